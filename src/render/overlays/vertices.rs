//! Puts a dot on each vertex that the main method, `binned`, has drawn, to show what simplification
//! has kept. The dots lie on the terrain, and hills hide them.

use crate::gpu::{Bindings, Buffer, Depth, Graphics};
use crate::render::constants::CHUNK_QUADS;
use crate::render::context::{Call, Context, Output};
use crate::render::drawn_kind::DrawnKind;
use crate::render::pass::PassKind;
use crate::render::shaders::{VERTICES_FRAG, VERTICES_VERT};
use bytemuck::{Pod, Zeroable};

/// The push constants of `shaders/overlays/vertices.vert`.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub struct Dots {
    /// A dot's radius in pixels. It grows with the frame's height, by a factor that is tuned.
    pub radius: f32,
    pub segment_capacity: u32,
}

pub struct VertexDots<'a> {
    /// The descriptor set with the list of this frame's visible segments.
    pub segments: &'a Bindings,
    /// The most segments that the list can hold. Only the device knows how many it has.
    pub segment_capacity: u32,
    /// The index buffer for one instance of `CHUNK_QUADS` quads.
    pub indices: &'a Buffer,
}

impl DrawnKind for VertexDots<'_> {
    fn record(&self, context: &Context<'_>) {
        let Self {
            segments,
            segment_capacity,
            indices,
        } = *self;
        let dots = Dots {
            radius: (context.targets.size[1] as f32 / 400.0).max(1.8),
            segment_capacity,
        };
        let call = Call::new(&VERTICES_FRAG, &[context.ground_set, segments]).push(&dots);
        // Each end of each segment has a quad. The shader clips away those beyond the list's end.
        let workload = context.workload_of_quads((2 * segment_capacity).div_ceil(CHUNK_QUADS));
        context.pass("vertices", PassKind::Overlay, || {
            context.blend(
                Output::Colors,
                Depth::Test,
                workload,
                |graphics, instances| {
                    context.bind_graphics(
                        call,
                        Graphics {
                            vertex: &VERTICES_VERT,
                            ..graphics
                        },
                    );
                    context.commands.draw_indexed(indices, instances);
                },
            )
        })
    }
}
