//! Compares each struct that the host shares with shaders against the compiled SPIR-V, member by
//! member. Each `#[repr(C)]` struct mirrors one in GLSL by hand, and nothing else would notice a
//! member that has moved. A new shared struct must be added to `host_structs`.

use super::spirv::instructions;
use crate::render::baselines::QuadtreeGrid;
use crate::render::binned::HairlineTone;
use crate::render::bins::{
    Binning, BinningBlock, CullStep, PyramidLevel, Queue, SelectStep, ToneStart,
};
use crate::render::constants::QUEUES;
use crate::render::fills::FillFrame;
use crate::render::frame_set::FrameUniforms;
use crate::render::overlays::lens::LensRim;
use crate::render::overlays::vertices::Dots;
use crate::render::terrain::{GroundUniforms, PyramidUniforms};
use std::collections::{BTreeMap, BTreeSet};
use std::mem::offset_of;

/// The name of each member of a struct with its offset in bytes, in order.
type MemberOffsets = Vec<(String, usize)>;

/// The size of a host's struct in bytes, and the `MemberOffsets` of the members that are named.
macro_rules! host {
    ($host:ty: $($member:ident)*) => {{
        let members = vec![$((stringify!($member).to_owned(), offset_of!($host, $member))),*];
        (size_of::<$host>(), members)
    }};
}

/// The size and the members of each struct that the host shares, by the struct's name in GLSL.
fn host_structs() -> BTreeMap<&'static str, (usize, MemberOffsets)> {
    // A block with one member, at offset 0. A size is checked only for the elements of an array, so
    // it does no harm that some of these members are larger than a word.
    let one_word = |member: &str| (size_of::<u32>(), vec![(member.to_owned(), 0)]);
    BTreeMap::from([
        (
            "Frame",
            host!(FrameUniforms: eye_cell eye_cell_offset right tilt half_size focal inverse_focal
                cell clearance near_plane widest_reach lens_cell lens_radius last_far_level
                far_units_per_depth hairline_radius_per_depth codes_outside_lens codes_inside_lens
                depth_slack haze_rate haze_color rough_from tone_units_per_depth),
        ),
        (
            "Ground",
            host!(GroundUniforms: of_heights of_image sun blank_color zenith_color eye_lattice
                eye_lattice_offset last_lattice eye_texel eye_texel_offset texels_per_metre
                image_south_west image_north_east lattice_step inverse_lattice_step eye_height
                exaggeration plane_drop detail_height detail_range tile_height),
        ),
        (
            "Binning",
            host!(Binning: tiles blocks top below_top top_level class_count longest_list
                overfull_start overfull_pairs_start traced_start segment_capacity pair_capacity
                list_capacity overfull_capacity traced_capacity round_bits),
        ),
        (
            "Pyramid",
            host!(PyramidUniforms: table_bits first_entry inverse_reach finest top),
        ),
        (
            "PyramidLevel",
            host!(PyramidLevel: first_record padded_columns size),
        ),
        (
            "Queue",
            host!(Queue: workgroups_x workgroups_y workgroups_z count instance_count first_vertex
                first_instance padding),
        ),
        ("ground_block", one_word("ground")),
        ("frame_block", one_word("frame")),
        ("binning_block", host!(BinningBlock: binning pyramid_levels)),
        // The host has no struct for this buffer: an array of queues, and then one of any length.
        (
            "Queues",
            (
                0,
                vec![
                    ("queues".into(), 0),
                    ("requests".into(), size_of::<Queue>() * QUEUES as usize),
                ],
            ),
        ),
        ("QueuesToRead", one_word("queues")),
        (
            "CullStep",
            host!(CullStep: tree_level first_root root_count first_queue parent_start
                survivor_start survivor_end far_start codes_ahead),
        ),
        ("SelectStep", host!(SelectStep: cluster_queue first_cluster)),
        (
            "FillFrame",
            host!(FillFrame: tone_start tone_at_eye tone_per_metre error_code_shifts slot_count
                last_tone_level),
        ),
        ("fill_frame_block", one_word("fill_frame")),
        (
            "ToneStart",
            host!(ToneStart: inverse_depths lens_centre lens_radius),
        ),
        ("BoundsStep", one_word("tone_start")),
        (
            "HairlineTone",
            host!(HairlineTone: at_eye size band_starts sheets_end),
        ),
        // The host has no struct for this buffer either: the arguments of a draw, and then an
        // array.
        (
            "RidgeSquares",
            (
                0,
                vec![
                    ("square_count".into(), 0),
                    ("other_arguments".into(), 4),
                    ("squares".into(), 16),
                ],
            ),
        ),
        ("PyramidStep", one_word("level")),
        ("OverfullStep", one_word("round_number")),
        ("QuadClass", one_word("class_index")),
        ("Dots", host!(Dots: radius segment_capacity)),
        (
            "QuadtreeGrid",
            host!(QuadtreeGrid: eye_leaf eye_within_leaf cells leaves_per_metre depth),
        ),
        // The host has no struct for these push constants, which are four floats.
        (
            "MapArea",
            (
                size_of::<[f32; 4]>(),
                vec![("corner".into(), 0), ("size".into(), 8)],
            ),
        ),
        ("LensRim", host!(LensRim: centre radius rim_pixels)),
    ])
}

/// Each struct of a shader that has explicit offsets: its name, its members, and its stride in
/// bytes if it is an array's element.
fn shader_structs(spirv: &[u8]) -> Vec<(String, MemberOffsets, Option<usize>)> {
    // Numbers from the SPIR-V specification: five opcodes, and two decorations.
    const NAME: u32 = 5;
    const MEMBER_NAME: u32 = 6;
    const TYPE_ARRAY: u32 = 28;
    const DECORATE: u32 = 71;
    const MEMBER_DECORATE: u32 = 72;
    const ARRAY_STRIDE: u32 = 6;
    const OFFSET: u32 = 35;

    let text = |words: &[u32]| {
        String::from_utf8_lossy(bytemuck::cast_slice(words))
            .trim_end_matches('\0')
            .to_owned()
    };
    let mut names = BTreeMap::new();
    let mut member_names = BTreeMap::new();
    let mut structs = BTreeMap::<u32, MemberOffsets>::new();
    let mut strides = BTreeMap::new();
    for (opcode, operands) in instructions(spirv) {
        match (opcode, &operands[..]) {
            (NAME, [id, name @ ..]) => drop(names.insert(*id, text(name))),
            (MEMBER_NAME, [id, member, name @ ..]) => {
                drop(member_names.insert((*id, *member), text(name)))
            }
            (MEMBER_DECORATE, &[id, member, OFFSET, offset]) => {
                structs
                    .entry(id)
                    .or_default()
                    .push((member_names[&(id, member)].clone(), offset as usize));
            }
            (DECORATE, &[array, ARRAY_STRIDE, stride]) => {
                strides.insert(array, stride as usize);
            }
            // SPIR-V gives the stride to the array's type. This passes it on to the element's.
            (TYPE_ARRAY, &[array, element, _]) => {
                if let Some(&stride) = strides.get(&array) {
                    strides.insert(element, stride);
                }
            }
            _ => {}
        }
    }
    structs
        .into_iter()
        .map(|(id, members)| (names[&id].clone(), members, strides.get(&id).copied()))
        .collect()
}

#[test]
fn every_shared_struct_has_the_same_offsets_on_both_sides() {
    let host = host_structs();
    let mut seen = BTreeSet::new();
    for shader in crate::render::shaders::ALL {
        for (name, members, stride) in shader.plain.map(shader_structs).concat() {
            // The macros of `shaders/common/arrays.glsl` declare blocks whose only member is the
            // array `items`. Its elements are bit-packed, and `records.rs` tests those.
            if members[0].0 == "items" {
                continue;
            }
            let (size, expected) = host
                .get(&*name)
                .unwrap_or_else(|| panic!("{name} in {} is not listed", shader.name));
            assert_eq!(&members, expected, "{name} in {}", shader.name);
            assert_eq!(
                stride.unwrap_or(*size),
                *size,
                "the stride of {name} in {}",
                shader.name
            );
            seen.insert(name);
        }
    }
    assert!(
        seen.iter().eq(host.keys()),
        "only {seen:?} are in the shaders"
    );
}
