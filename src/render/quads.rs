//! The forward baseline: every original segment in view is a quad on the terrain, culled by chunk on the host.

use super::constants::CHUNK_SEGMENTS;
use super::context::{Call, Context};
use super::frame::{Features, Frame};
use super::method::{IndexSize, LineMethod};
use super::pens;
use super::shaders::{QUADS_FRAG, QUADS_VERT};
use super::uploads::Uploads;
use crate::error::Result;
use crate::gpu::Binding::Read;
use crate::gpu::{Bindings, Buffer, Depth, Device, DeviceArray, Element, Graphics};
use crate::index::{Chunk, Chunks};
use crate::progress::Step;
use crate::scene::map::Map;
use glam::DVec3;
use std::ops::Range;
use std::sync::Arc;

const _: () = assert!(Chunks::SEGMENTS == CHUNK_SEGMENTS as usize);

pub struct Quads {
    bindings: Bindings,
    points: Arc<DeviceArray>,
    segments: DeviceArray,
    indices: Arc<Buffer>,
    chunks: Vec<Chunk>,
}

fn is_in_view(chunk: &Chunk, frame: &Frame<'_>) -> bool {
    let (look, pose) = (&frame.looks[usize::from(chunk.class)], &frame.pose);
    let [lowest, highest] = chunk.heights.map(|height| height * frame.view.exaggeration);
    let (min, max) = (chunk.bounds.min.extend(lowest) - pose.eye, chunk.bounds.max.extend(highest) - pose.eye);
    let [nearest, farthest] =
        [min.max(-max).max(DVec3::ZERO), max.max(-min)].map(|corner| corner.length() / pose.focal);
    let width = look.width.value() * if pens::is_in_pixels(look) { farthest } else { 1.0 };
    let margin = DVec3::new(1.0, 1.0, 0.0) * (width.max(f64::from(look.min_pixels) * farthest) / 2.0 + farthest);
    pens::is_drawn(look) && nearest < f64::from(look.fade_out) && frame.frustum.meets(min - margin, max + margin)
}

impl Quads {
    pub fn new(device: &Arc<Device>, map: &Map, uploads: &mut Uploads) -> Result<Self> {
        let _step = Step::begin("Sorting segments into chunks", 0);
        let Chunks { segments, chunks } = Chunks::build(&map.lod, &map.line_classes, |point| map.height_at(point));
        let bytes: &[u8] = bytemuck::cast_slice(&segments);
        device.ensure_room("the lines of quads", (uploads.missing_point_bytes(map) + bytes.len()) as u64)?;
        let points = uploads.points(device, map)?;
        let segments = DeviceArray::with_contents(device, "segments", Element::Word, bytes)?;
        let bindings = Bindings::new(device, "quads", &[Read(&points), Read(&segments)])?;
        Ok(Self { bindings, points, segments, indices: uploads.quad_indices(device)?, chunks })
    }

    /// Runs of neighbouring chunks, with their classes.
    fn draws(&self, frame: &Frame<'_>) -> Vec<(u32, Range<u32>)> {
        let mut draws: Vec<(u32, Range<u32>)> = Vec::new();
        for (index, chunk) in (0..).zip(&self.chunks).filter(|(_, chunk)| is_in_view(chunk, frame)) {
            match draws.last_mut() {
                Some((class, run)) if *class == u32::from(chunk.class) && run.end == index => run.end += 1,
                _ => draws.push((chunk.class.into(), index..index + 1)),
            }
        }
        draws
    }
}

impl LineMethod for Quads {
    fn record(&self, context: &Context<'_>) -> Result<()> {
        let (draws, sets) = (self.draws(context.frame), [context.terrain.bindings(), &self.bindings]);
        context.commands.pass("lines", || {
            context.lines(Depth::Test, |graphics, counts_tests| {
                let constants = [counts_tests];
                for runs in draws.chunk_by(|one, next| one.0 == next.0) {
                    let call = Call::new(&QUADS_FRAG, &sets, Features::PENS).constants(&constants).push(&runs[0].0);
                    context.bind_graphics(call, Graphics { vertex: &QUADS_VERT, ..graphics })?;
                    runs.iter().for_each(|(_, run)| context.commands.draw_indexed(&self.indices, run.clone()));
                }
                Ok(())
            })
        })
    }

    fn bytes(&self) -> u64 {
        self.points.buffer.bytes + self.segments.buffer.bytes + self.indices.bytes
    }

    fn index_size(&self) -> IndexSize {
        IndexSize { entries: self.segments.length as u64, bytes: self.segments.buffer.bytes }
    }
}
