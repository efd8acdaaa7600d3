//! The forward baseline: every original segment in view is a quad on the terrain, culled by chunk
//! on the host.

use crate::base::{Result, Step};
use crate::gpu::Binding::Read;
use crate::gpu::{Bindings, Buffer, Depth, Device, DeviceArray, Element, Graphics};
use crate::index::{Chunk, Chunks};
use crate::map::Map;
use crate::render::constants::CHUNK_QUADS;
use crate::render::context::{Call, Context};
use crate::render::frame::{Frame, Specialization};
use crate::render::method::{IndexSize, LineMethod};
use crate::render::options::Method;
use crate::render::shaders::{QUADS_FRAG, QUADS_VERT};
use crate::render::shared::{SharedBuffers, ensure_room_for_index};
use crate::render::terrain::Terrain;
use glam::DVec3;
use std::ops::Range;
use std::sync::Arc;

const _: () = assert!(Chunks::SEGMENTS == CHUNK_QUADS as usize);

/// The chunks are bounded by heights of which at least this many span the lines.
const HEIGHTS_ACROSS: f64 = 1024.0;

pub struct Quads {
    bindings: Bindings,
    points: Arc<DeviceArray>,
    segments: DeviceArray,
    indices: Arc<Buffer>,
    chunks: Vec<Chunk>,
    /// Unlike the deferred methods, this one needs the heights themselves.
    terrain: Arc<Terrain>,
}

/// Chunks of one class that follow each other, and so take one draw call.
struct Draw {
    class: u32,
    chunks: Range<u32>,
}

fn is_in_view(chunk: &Chunk, frame: &Frame<'_>) -> bool {
    let width = &frame.widths[usize::from(chunk.class)];
    let [lowest, highest] = chunk.heights.map(|height| height * frame.view.exaggeration);
    let min = chunk.bounds.min.extend(lowest) - frame.pose.eye;
    let max = chunk.bounds.max.extend(highest) - frame.pose.eye;
    // These are the metres that a pixel spans at the nearest and at the farthest point of the
    // chunk's box.
    let least_scale = min.max(-max).max(DVec3::ZERO).length() / frame.pose.focal;
    let most_scale = max.max(-min).length() / frame.pose.focal;
    // A soft edge adds a pixel.
    let margin = DVec3::new(1.0, 1.0, 0.0)
        * (width.to_metres(width.radius_bound(most_scale), most_scale) + most_scale);
    width.radius_at(least_scale) > 0.0 && frame.frustum.meets(min - margin, max + margin)
}

impl Quads {
    pub fn new(
        device: &Arc<Device>,
        map: &Map,
        terrain: &Arc<Terrain>,
        buffers: &mut SharedBuffers,
    ) -> Result<Self> {
        let _step = Step::begin("Sorting segments into chunks", 0);
        let lod = buffers.whole_lod(device, map, Method::Quads)?;
        let line_classes = map.lines().line_classes(lod)?;
        let spacing = map.lines().bounds().size().max_element() / HEIGHTS_ACROSS;
        let Chunks { segments, chunks } = map.ground().with_streaming(false).checked(|ground| {
            Chunks::build(lod, &line_classes, |area| ground.range_in(area, spacing))
        })?;
        let bytes: &[u8] = bytemuck::cast_slice(&segments);
        let missing = buffers.missing_point_bytes(lod) + bytes.len();
        ensure_room_for_index(
            device,
            Method::Quads,
            lod.points.bytes().len() + bytes.len(),
            missing,
        )?;
        let points = buffers.points(device, lod)?;
        let segments = DeviceArray::with_contents(device, "segments", Element::Word, bytes)?;
        let bindings = Bindings::new(device, "quads", &[Read(&points), Read(&segments)])?;
        Ok(Self {
            bindings,
            points,
            segments,
            indices: buffers.quad_indices(device)?,
            chunks,
            terrain: terrain.clone(),
        })
    }

    /// The numbers of the chunks that a frame has to draw, in order.
    fn chunks_in_view(&self, frame: &Frame<'_>) -> Vec<u32> {
        (0..)
            .zip(&self.chunks)
            .filter(|(_, chunk)| is_in_view(chunk, frame))
            .map(|(index, _)| index)
            .collect()
    }

    fn draws(&self, chunks: &[u32]) -> Vec<Draw> {
        let mut draws: Vec<Draw> = Vec::new();
        for &index in chunks {
            let class = u32::from(self.chunks[index as usize].class);
            match draws.last_mut() {
                Some(last) if last.class == class && last.chunks.end == index => {
                    last.chunks.end += 1
                }
                _ => draws.push(Draw {
                    class,
                    chunks: index..index + 1,
                }),
            }
        }
        draws
    }
}

impl LineMethod for Quads {
    fn record(&self, context: &Context<'_>) {
        let chunks = self.chunks_in_view(context.frame);
        let sets = [self.terrain.bindings(), &self.bindings];
        let workload = context.workload_of_quads(chunks.len() as u32);
        context.draw_lines(Depth::Test, workload, |graphics, run, counts_tests| {
            let draws = self.draws(&chunks[run.start as usize..run.end as usize]);
            let constants = [counts_tests];
            let call = Call::new(&QUADS_FRAG, &sets, Specialization::PENS).constants(&constants);
            for of_class in draws.chunk_by(|one, next| one.class == next.class) {
                context.bind_graphics(
                    call.push(&of_class[0].class),
                    Graphics {
                        vertex: &QUADS_VERT,
                        ..graphics
                    },
                );
                of_class.iter().for_each(|draw| {
                    context
                        .commands
                        .draw_indexed(&self.indices, draw.chunks.clone())
                });
            }
        })
    }

    fn bytes(&self) -> u64 {
        self.points.buffer.bytes + self.segments.buffer.bytes + self.indices.bytes
    }

    fn index_size(&self) -> IndexSize {
        IndexSize {
            entries: self.segments.length as u64,
            bytes: self.segments.buffer.bytes,
        }
    }
}
