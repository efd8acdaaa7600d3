//! The forward baseline, which draws lines as ordinary renderers do: each segment of the source is
//! a quad that lies on the terrain.
//!
//! Nothing is simplified. The segments are sorted into *chunks*, each of one class of the style and
//! one small area. The host leaves out the chunks that are out of view, and draws each of the
//! others as one instance of `shaders/baselines/quads.vert`.

use super::loading::{DevicePoints, Loading};
use super::{Baseline, Method};
use crate::base::{Result, Step};
use crate::gpu::Binding::Read;
use crate::gpu::{Bindings, Buffer, Depth, DeviceArray, Element, Graphics};
use crate::index::{Chunk, Chunks};
use crate::render::constants::CHUNK_QUADS;
use crate::render::context::{Call, Context, chunk_indices};
use crate::render::frame::{Frame, Specialization};
use crate::render::line_method::{IndexSize, LineMethod};
use crate::render::shaders::{QUADS_FRAG, QUADS_VERT};
use glam::DVec3;
use std::sync::Arc;

const _: () = assert!(Chunks::SEGMENTS == CHUNK_QUADS as usize);

/// A chunk's lowest and highest ground come from a coarse copy of the heights, which has at least
/// this many samples across the map.
const HEIGHTS_ACROSS: f64 = 1024.0;

pub fn describe(_: Method) -> Baseline {
    Baseline {
        title: "Plain quads",
        has_dynamic_thickness: true,
        indexes_by_width: false,
        is_forward: true,
        load,
    }
}

struct Quads {
    bindings: Bindings,
    points: Arc<DevicePoints>,
    /// The index of each segment's first point, chunk by chunk.
    segments: DeviceArray,
    /// The index buffer for the quads of one chunk.
    indices: Buffer,
    chunks: Vec<Chunk>,
}

fn load(loading: &mut Loading<'_>) -> Result<Box<dyn LineMethod>> {
    let Loading { device, map, .. } = *loading;
    let _step = Step::begin("Sorting segments into chunks", 0);
    let lod = loading.whole_lod()?;
    let line_classes = map.lines().line_classes(lod)?;
    let spacing = map.lines().bounds().size().max_element() / HEIGHTS_ACROSS;
    // The bounds need the true heights, so this ground waits for its tiles.
    let ground = map.ground().with_streaming(false);
    let Chunks { segments, chunks } = ground.checked(|ground| {
        Chunks::build(lod, &line_classes, |area| ground.range_in(area, spacing))
    })?;
    let bytes: &[u8] = bytemuck::cast_slice(&segments);
    loading.ensure_room(bytes.len(), 0)?;
    let points = loading.points(lod)?;
    let segments = DeviceArray::with_contents(device, "segments", Element::Word, bytes)?;
    let bindings = Bindings::new(device, "quads", &[Read(&points.0), Read(&segments)])?;
    Ok(Box::new(Quads {
        bindings,
        points,
        segments,
        indices: chunk_indices(device)?,
        chunks,
    }))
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
    // The box grows by the lines' radius, and by a pixel for their soft edge.
    let margin = DVec3::new(1.0, 1.0, 0.0)
        * (width.to_metres(width.radius_bound(most_scale), most_scale) + most_scale);
    // A radius of 0 at the nearest point means that the class is hidden, or has faded out.
    width.radius_at(least_scale) > 0.0 && frame.frustum.meets(min - margin, max + margin)
}

impl LineMethod for Quads {
    fn record(&self, context: &Context<'_>) {
        // These are the class and the number of each chunk to draw.
        let mut in_view: Vec<(u32, u32)> = Vec::new();
        for (number, chunk) in (0..).zip(&self.chunks) {
            if is_in_view(chunk, context.frame) {
                in_view.push((chunk.class.into(), number));
            }
        }
        // A draw has one class, so all lanes load the same pen.
        let call = Call::new(&QUADS_FRAG, &[context.ground_set, &self.bindings])
            .specialized_by(Specialization::PENS)
            .with_windows(context.pipelines.device.choices.prefers_windows());
        let workload = context.workload_of_quads(in_view.len() as u32);
        // A long frame is drawn in several pieces, each with a range of `in_view`. `counts_tests`
        // is 1 if the frame shows a heatmap of each pixel's work.
        context.draw_lines(Depth::Test, workload, |graphics, piece, counts_tests| {
            let graphics = Graphics {
                vertex: &QUADS_VERT,
                ..graphics
            };
            let to_draw = &in_view[piece.start as usize..piece.end as usize];
            for of_class in to_draw.chunk_by(|(class, _), (next, _)| class == next) {
                let (class, _) = of_class[0];
                context.bind_graphics(call.constants(&[counts_tests]).push(&class), graphics);
                // Chunks that follow each other take one draw call.
                for run in of_class.chunk_by(|(_, number), (_, next)| number + 1 == *next) {
                    let (_, first) = run[0];
                    context
                        .commands
                        .draw_indexed(&self.indices, first..first + run.len() as u32);
                }
            }
        })
    }

    fn bytes(&self) -> u64 {
        self.points.0.buffer.bytes + self.segments.buffer.bytes + self.indices.bytes
    }

    fn index_size(&self) -> IndexSize {
        IndexSize {
            entries: self.segments.length as u64,
            bytes: self.segments.buffer.bytes,
        }
    }
}
