//! The pass that puts a dot on each vertex that is drawn.

use crate::gpu::{Depth, Graphics};
use crate::render::constants::CHUNK_QUADS;
use crate::render::context::{Call, Context};
use crate::render::frame::{Output, Specialization};
use crate::render::method::DrawnSegments;
use crate::render::shaders::{VERTICES_FRAG, VERTICES_VERT};
use crate::render::stats::PassKind;
use crate::render::terrain::Terrain;
use bytemuck::{Pod, Zeroable};

/// The push constants of `overlays/vertices.vert`.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub struct Dots {
    pub radius: f32,
    pub segment_capacity: u32,
}

pub fn record(context: &Context<'_>, terrain: &Terrain, segments: DrawnSegments<'_>) {
    let dots = Dots {
        radius: (context.targets.size[1] as f32 / 400.0).max(1.8),
        segment_capacity: segments.capacity,
    };
    let sets = [terrain.bindings(), segments.bindings];
    let call = Call::new(&VERTICES_FRAG, &sets, Specialization::NONE).push(&dots);
    let workload = context.workload_of_quads((2 * segments.capacity).div_ceil(CHUNK_QUADS));
    context.pass("vertices", PassKind::Overlay, || {
        context.blend(Output::Colors, Depth::Test, workload, |graphics, chunks| {
            context.bind_graphics(
                call,
                Graphics {
                    vertex: &VERTICES_VERT,
                    ..graphics
                },
            );
            context.commands.draw_indexed(segments.quad_indices, chunks);
        })
    })
}
