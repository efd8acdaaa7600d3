//! Rules that only a GPU would show to be broken, checked in the compiled shaders.

use crate::gpu::{Appending, ArrayKind};
use crate::render::shaders::ALL;
use std::collections::HashSet;

// Numbers from the SPIR-V specification.
const EXECUTION_MODE: u32 = 16;
const CONSTANT: u32 = 43;
const VARIABLE: u32 = 59;
const ACCESS_CHAIN: u32 = 65;
const SUBGROUP_OPERATIONS: std::ops::RangeInclusive<u32> = 333..=366;
const PUSH_CONSTANT: u32 = 9;
const MAXIMALLY_RECONVERGES: u32 = 6023;

/// Each opcode with its operands.
pub fn instructions(spirv: &[u8]) -> Vec<(u32, Vec<u32>)> {
    let words: Vec<u32> = bytemuck::pod_collect_to_vec(spirv);
    let mut rest = &words[5..];
    let next = || rest.first().and_then(|first| rest.split_off(..(first >> 16) as usize));
    std::iter::from_fn(next).map(|words| (words[0] & 0xffff, words[1..].to_vec())).collect()
}

/// An index into push constants must be the same for all invocations. AMD's drivers just take that of the first.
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
                        assert!(indices.iter().all(|index| constants.contains(index)), "{}", shader.name);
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

#[test]
fn invocations_work_together_only_where_they_are_sure_to_reconverge() {
    let mut with_subgroups = 0;
    for shader in ALL {
        for kind in [ArrayKind::Storage, ArrayKind::Texel] {
            let [plain, reconverging] = [Appending::Invocation, Appending::Subgroup].map(|appending| {
                let code = instructions(shader.code_for(kind, appending));
                let uses_subgroups = code.iter().any(|(opcode, _)| SUBGROUP_OPERATIONS.contains(opcode));
                let mut modes = code.iter().filter(|(opcode, _)| *opcode == EXECUTION_MODE);
                (uses_subgroups, modes.any(|(_, operands)| operands[1] == MAXIMALLY_RECONVERGES))
            });
            assert_eq!(plain, (false, false), "{}", shader.name);
            assert_ne!(reconverging, (true, false), "{}", shader.name);
            with_subgroups += usize::from(reconverging.0);
        }
    }
    assert!(with_subgroups >= 2);
}
