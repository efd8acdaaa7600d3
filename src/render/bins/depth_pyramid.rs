//! The *depth pyramid*, which bounds the ground that each *bin*, a square of the screen, shows. The
//! lines and the fills both test their segments against it, and one pass makes it for both.
//!
//! Its array has a section with a record for each bin. A map with fills has two more sections: the
//! narrower bounds that the fills need, and their *anchors*, the places on the ground at which they
//! count the rings around them. `shaders/binned/bounds.comp` describes the records.

use super::dispatcher::Dispatcher;
use super::lists::ArrayShape;
use super::pyramid::{BLOCK_LEVEL, Pyramid, TILE_LEVEL};
use crate::base::Result;
use crate::gpu::Binding::{Read, Write};
use crate::gpu::{Bindings, Device, DeviceArray, Submission, Use};
use crate::render::frame::Specialization;
use crate::render::shaders::{BOUNDS_COMP, PYRAMID_COMP};
use crate::render::targets::Targets;
use bytemuck::{Pod, Zeroable};
use glam::Vec2;
use std::sync::Arc;

/// Where the fills pass from their edges to their prefiltered image. This is `ToneStart` in
/// `shaders/fills/tone_start.glsl`, which describes the fields.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub struct ToneStart {
    pub inverse_depths: [f32; 2],
    pub lens_centre: Vec2,
    pub lens_radius: f32,
    pub padding: [u32; 3],
}

pub struct DepthPyramid {
    pub array: DeviceArray,
    /// Descriptor set 2 of both shaders.
    bindings: Bindings,
}

impl DepthPyramid {
    pub fn shape(frame_size: [u32; 2], has_fills: bool) -> ArrayShape {
        let sections = if has_fills { 3 } else { 1 };
        ArrayShape::records("depth pyramid", sections * Pyramid::new(frame_size).records)
    }

    pub fn new(device: &Arc<Device>, shape: ArrayShape, targets: &Targets) -> Result<Self> {
        let array = shape.make(device)?;
        // No pass writes the bins that pad the pyramid, so they are emptied once, here.
        Submission::run(device, "new depth pyramid", |commands| {
            commands.zero(&array.buffer, array.buffer.bytes);
            commands.barrier(Use::TRANSFER, Use::ANY);
        })?;
        let bindings = [Write(&array), Read(&array), targets.surface_binding()];
        Ok(Self {
            bindings: Bindings::new(device, "depth pyramid", &bindings)?,
            array,
        })
    }

    /// Bounds the smallest bins from the surface image, and then each coarser level from the one
    /// below. `run` is the dispatcher of the lines. `tone_start` is `None` for a frame that draws
    /// no fills from their edges, which leaves their sections as they are.
    pub fn record<'a>(&'a self, run: &Dispatcher<'a>, tone_start: Option<ToneStart>) {
        let has_edges = [tone_start.is_some().into()];
        let mut bound_tiles = run.call(&BOUNDS_COMP, &self.bindings).constants(&has_edges);
        if tone_start.is_some() {
            bound_tiles = bound_tiles.specialized_by(Specialization::LENS);
        }
        let tone_start = tone_start.unwrap_or(ToneStart::zeroed());
        run.over_bins(bound_tiles.push(&tone_start), TILE_LEVEL);
        run.wait();
        let join_children = run
            .call(&PYRAMID_COMP, &self.bindings)
            .constants(&has_edges);
        for level in BLOCK_LEVEL..=run.lists.pyramid.top_level() {
            run.over_bins(join_children.push(&level), level);
            run.wait();
        }
    }
}
