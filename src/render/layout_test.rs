//! Compares each struct that the host shares with shaders against the compiled SPIR-V, member by member.

use super::binned::{Bins, BinsBlock, CullStep, Dots, Queue, SelectStep};
use super::frame::Uniforms;
use super::lens::LensRim;
use super::paper::QuadtreeGrid;
use super::terrain::GroundUniforms;
use std::collections::{BTreeMap, BTreeSet};
use std::mem::offset_of;

type Members = Vec<(String, usize)>;

/// The size, and the members in order.
macro_rules! host {
    ($host:ty: $($member:ident)*) => {
        (size_of::<$host>(), vec![$((stringify!($member).to_owned(), offset_of!($host, $member))),*])
    };
}

/// By their names in GLSL.
fn host_structs() -> BTreeMap<&'static str, (usize, Members)> {
    let one_word = |member: &str| (size_of::<u32>(), vec![(member.to_owned(), 0)]);
    BTreeMap::from([
        (
            "Frame",
            host!(Uniforms: eye_cell eye_cell_offset right tilt half_size focal inverse_focal cell clearance near_plane
                widest_reach lens_cell lens_radius),
        ),
        (
            "Ground",
            host!(GroundUniforms: eye_lattice eye_lattice_offset last_lattice image_at_eye image_per_metre lattice_step
                eye_height exaggeration plane_drop detail_height detail_range haze_rate),
        ),
        (
            "Bins",
            host!(Bins: tiles blocks top below_top top_level class_count crowd mask_start crowd_start piece_room pair_room list_room),
        ),
        ("Queue", host!(Queue: groups_x groups_y groups_z count instance_count first_vertex first_instance padding)),
        ("frame_block", one_word("frame_uniforms")),
        ("bins_block", host!(BinsBlock: bins_uniforms pyramid_levels)),
        ("Queues", one_word("queues")),
        ("CullStep", host!(CullStep: level root_count parent_start survivor_start survivor_end)),
        ("SelectStep", host!(SelectStep: cluster_queue first_cluster)),
        ("PyramidStep", one_word("level")),
        ("CrowdStep", one_word("round_number")),
        ("QuadClass", one_word("class_index")),
        ("HeatScale", one_word("stops")),
        ("Dots", host!(Dots: radius piece_room)),
        ("QuadtreeGrid", host!(QuadtreeGrid: eye_leaf eye_within_leaf cells leaves_per_metre depth)),
        ("WindowSize", (size_of::<[f32; 2]>(), vec![("window_size".into(), 0)])),
        ("LensRim", host!(LensRim: centre radius rim_pixels)),
    ])
}

/// Each struct that has offsets: its name, its members, and its stride where it is an array's element.
fn shader_structs(spirv: &[u8]) -> Vec<(String, Members, Option<usize>)> {
    // Numbers from the SPIR-V specification.
    const NAME: u32 = 5;
    const MEMBER_NAME: u32 = 6;
    const TYPE_ARRAY: u32 = 28;
    const DECORATE: u32 = 71;
    const MEMBER_DECORATE: u32 = 72;
    const ARRAY_STRIDE: u32 = 6;
    const OFFSET: u32 = 35;

    let text = |words: &[u32]| String::from_utf8_lossy(bytemuck::cast_slice(words)).trim_end_matches('\0').to_owned();
    let words: Vec<u32> = bytemuck::pod_collect_to_vec(spirv);
    let (mut names, mut member_names) = (BTreeMap::new(), BTreeMap::new());
    let (mut structs, mut strides) = (BTreeMap::<u32, Members>::new(), BTreeMap::new());
    let mut rest = &words[5..];
    while let Some(instruction) = rest.first().and_then(|first| rest.split_off(..(first >> 16) as usize)) {
        match (instruction[0] & 0xffff, &instruction[1..]) {
            (NAME, [id, name @ ..]) => drop(names.insert(*id, text(name))),
            (MEMBER_NAME, [id, member, name @ ..]) => drop(member_names.insert((*id, *member), text(name))),
            (MEMBER_DECORATE, &[id, member, OFFSET, offset]) => {
                structs.entry(id).or_default().push((member_names[&(id, member)].clone(), offset as usize));
            }
            (DECORATE, &[array, ARRAY_STRIDE, stride]) => drop(strides.insert(array, stride as usize)),
            (TYPE_ARRAY, &[array, element, _]) => strides.extend(strides.get(&array).map(|&stride| (element, stride))),
            _ => {}
        }
    }
    structs.into_iter().map(|(id, members)| (names[&id].clone(), members, strides.get(&id).copied())).collect()
}

#[test]
fn every_shared_struct_has_the_same_offsets_on_both_sides() {
    let (host, mut seen) = (host_structs(), BTreeSet::new());
    for shader in super::shaders::ALL {
        let structs = [shader.with_storage_arrays, shader.with_texel_arrays].map(shader_structs).concat();
        // The blocks of `arrays.glsl` hold nothing but one array of records or words.
        for (name, members, stride) in structs.into_iter().filter(|(_, members, _)| members[0].0 != "items") {
            let (size, expected) =
                host.get(&*name).unwrap_or_else(|| panic!("{name} in {} is not listed", shader.name));
            assert_eq!(&members, expected, "{name} in {}", shader.name);
            assert_eq!(stride.unwrap_or(*size), *size, "the stride of {name} in {}", shader.name);
            seen.insert(name);
        }
    }
    assert!(seen.iter().eq(host.keys()), "only {seen:?} are in the shaders");
}
