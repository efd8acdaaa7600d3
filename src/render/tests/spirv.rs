//! Checks the compiled shaders for mistakes that a software driver would forgive, and that only a
//! GPU would show. A test that counts what it has found does so to be sure that its search works.

use crate::gpu::{Appending, ArrayKind, Shader};
use crate::render::shaders::{
    ALL, HAIRLINES_VERT, LINES_VERT, OVERFULL_COMP, PAINT_VERT, RIDGES_VERT, STRIPS_VERT,
};
use std::collections::{HashMap, HashSet};

// Numbers from the SPIR-V specification. All are opcodes, but for the decoration `INVARIANT`, the
// storage class `PUSH_CONSTANT` and the execution mode `MAXIMALLY_RECONVERGES`.
const EXECUTION_MODE: u32 = 16;
const CONSTANT: u32 = 43;
const VARIABLE: u32 = 59;
const LOAD: u32 = 61;
const ACCESS_CHAIN: u32 = 65;
const MEMBER_DECORATE: u32 = 72;
const COMPOSITE_CONSTRUCT: u32 = 80;
const ATOMIC_LOAD: u32 = 227;
const INVARIANT: u32 = 18;
const ATOMIC_CHANGES: std::ops::RangeInclusive<u32> = 229..=242;
const SUBGROUP_OPERATIONS: std::ops::RangeInclusive<u32> = 333..=366;
const PUSH_CONSTANT: u32 = 9;
const MAXIMALLY_RECONVERGES: u32 = 6023;

/// Splits a SPIR-V module into its instructions: each is an opcode with its operands.
pub fn instructions(spirv: &[u8]) -> Vec<(u32, Vec<u32>)> {
    let words: Vec<u32> = bytemuck::pod_collect_to_vec(spirv);
    let mut instructions = Vec::new();
    // The header takes five words. An instruction's first word has its length and its opcode.
    let mut rest = &words[5..];
    while let Some(first) = rest.first() {
        let length = (first >> 16) as usize;
        instructions.push((first & 0xffff, rest[1..length].to_vec()));
        rest = &rest[length..];
    }
    instructions
}

/// The instructions of one variant of a shader. Each has four: for arrays in storage
/// buffers or in texel buffers, and *plain* or *reconverging*. This is the plain one for storage
/// buffers.
fn plain_instructions(shader: &Shader) -> Vec<(u32, Vec<u32>)> {
    instructions(shader.code_for(ArrayKind::Storage, Appending::Invocation))
}

/// An index into push constants must be the same for all invocations. AMD's drivers just take the
/// first invocation's index.
#[test]
fn push_constants_are_read_at_constant_indices_only() {
    let mut reads = 0;
    for shader in ALL {
        for spirv in [shader.plain, shader.reconverging].concat() {
            let mut constants = HashSet::new();
            let mut pushed = HashSet::new();
            for (opcode, operands) in instructions(spirv) {
                match (opcode, &operands[..]) {
                    (CONSTANT, &[_, id, ..]) => drop(constants.insert(id)),
                    (VARIABLE, &[_, id, PUSH_CONSTANT]) => drop(pushed.insert(id)),
                    (ACCESS_CHAIN, [_, id, base, indices @ ..]) if pushed.contains(base) => {
                        assert!(
                            indices.iter().all(|index| constants.contains(index)),
                            "{}",
                            shader.name
                        );
                        pushed.insert(*id);
                        reads += 1;
                    }
                    _ => {}
                }
            }
        }
    }
    assert!(reads > 50, "{reads}");
}

/// In its reconverging variant a shader may append to a list with one atomic for a whole subgroup.
/// That is right only if the invocations are together again after a branch, so such a variant must
/// ask for maximal reconvergence. The plain one, for devices without that, must use neither.
#[test]
fn invocations_work_together_only_where_they_are_sure_to_reconverge() {
    let mut with_subgroups = 0;
    for shader in ALL {
        for kind in [ArrayKind::Storage, ArrayKind::Texel] {
            let [plain, reconverging] =
                [Appending::Invocation, Appending::Subgroup].map(|appending| {
                    let code = instructions(shader.code_for(kind, appending));
                    let uses_subgroups = code
                        .iter()
                        .any(|(opcode, _)| SUBGROUP_OPERATIONS.contains(opcode));
                    let mut modes = code.iter().filter(|(opcode, _)| *opcode == EXECUTION_MODE);
                    (
                        uses_subgroups,
                        modes.any(|(_, operands)| operands[1] == MAXIMALLY_RECONVERGES),
                    )
                });
            assert_eq!(plain, (false, false), "{}", shader.name);
            assert_ne!(reconverging, (true, false), "{}", shader.name);
            with_subgroups += usize::from(reconverging.0);
        }
    }
    assert!(with_subgroups >= 2);
}

/// The ids of the variables that a shader reaches, by the kind of access.
#[derive(Default)]
struct Accesses {
    plain_loads: HashSet<u32>,
    atomic_loads: HashSet<u32>,
    atomic_changes: HashSet<u32>,
}

fn accesses_of(shader: &Shader) -> Accesses {
    // The variable that each pointer leads into. In all these instructions, operand 1 is the result
    // and operand 2 the pointer.
    let mut variables = HashMap::new();
    let mut accesses = Accesses::default();
    for (opcode, operands) in plain_instructions(shader) {
        let variable = operands
            .get(2)
            .and_then(|pointer| variables.get(pointer).copied());
        match opcode {
            ACCESS_CHAIN => drop(variables.insert(operands[1], variable.unwrap_or(operands[2]))),
            LOAD => accesses.plain_loads.extend(variable),
            ATOMIC_LOAD => accesses.atomic_loads.extend(variable),
            _ if ATOMIC_CHANGES.contains(&opcode) => accesses.atomic_changes.extend(variable),
            _ => {}
        }
    }
    accesses
}

/// A plain load of a word that another invocation changes is a data race. Compute shaders keep such
/// words apart by their indices, which this test cannot see. The exception is one word of
/// `overfull.comp`, which must be loaded atomically.
#[test]
fn pixels_load_only_atomically_from_an_array_that_they_change() {
    let mut with_atomics = 0;
    for shader in ALL.iter().filter(|shader| shader.name.ends_with(".frag")) {
        let accesses = accesses_of(shader);
        assert!(
            accesses.atomic_changes.is_disjoint(&accesses.plain_loads),
            "{}",
            shader.name
        );
        with_atomics += accesses
            .atomic_changes
            .intersection(&accesses.atomic_loads)
            .count();
    }
    assert!(with_atomics > 0);
    assert!(!accesses_of(&OVERFULL_COMP).atomic_loads.is_empty());
}

/// A device need not clip a point sprite by its depth, so no shader may rely on that to leave one
/// out. This takes each vector of four that ends in the constant 1 for a position.
#[test]
fn every_point_has_a_depth_of_zero() {
    const ONE: u32 = 1f32.to_bits();
    for shader in [
        &HAIRLINES_VERT,
        &LINES_VERT,
        &PAINT_VERT,
        &RIDGES_VERT,
        &STRIPS_VERT,
    ] {
        let mut constants = HashMap::new();
        let mut depths_of_positions = Vec::new();
        for (opcode, operands) in plain_instructions(shader) {
            match (opcode, &operands[..]) {
                (CONSTANT, &[_, id, value]) => drop(constants.insert(id, value)),
                (COMPOSITE_CONSTRUCT, [_, _, _, _, z, w]) if constants.get(w) == Some(&ONE) => {
                    depths_of_positions.push(constants.get(z).copied());
                }
                _ => {}
            }
        }
        assert!(!depths_of_positions.is_empty(), "{}", shader.name);
        assert!(
            depths_of_positions.iter().all(|&depth| depth == Some(0)),
            "{}",
            shader.name
        );
    }
}

/// Two pipelines draw the squares of the screen in which the terrain's ridges are antialiased, and
/// the second reads the pixels of the first. Only an invariant position is sure to be the same in
/// both. The position is member 0 of `gl_PerVertex`.
#[test]
fn the_squares_of_ridges_have_invariant_positions() {
    let is_invariant = plain_instructions(&RIDGES_VERT)
        .iter()
        .any(|(opcode, operands)| *opcode == MEMBER_DECORATE && operands[1..] == [0, INVARIANT]);
    assert!(is_invariant);
}
