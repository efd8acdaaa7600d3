//! What the renderer asks of a way to draw lines.

use super::context::Context;
use super::frame::Frame;
use super::stats::SegmentCounts;
use super::targets::Targets;
use crate::error::Result;
use crate::gpu::{Bindings, Buffer, Commands};
use crate::map::Map;
use crate::style::WidthRule;

/// The size of what a method keeps to find segments.
#[derive(Clone, Copy, Debug)]
pub struct IndexSize {
    /// How often it lists a segment.
    pub entries: u64,
    pub bytes: u64,
}

/// The segments that a frame has drawn, for the pass that puts dots on their ends.
pub struct DrawnSegments<'a> {
    /// Set 2 of `overlays/vertices.vert`.
    pub bindings: &'a Bindings,
    /// The most segments that there can be.
    pub capacity: u32,
    pub quad_indices: &'a Buffer,
}

/// The renderer calls the functions that take `&mut self` only while no frame is in flight.
pub trait LineMethod: Send {
    /// Adapts to new render targets.
    fn resize(&mut self, _targets: &Targets) -> Result<()> {
        Ok(())
    }

    /// Returns false if these widths need a new index.
    fn suits(&self, _widths: &[WidthRule]) -> bool {
        true
    }

    /// Records the transfers that its passes start from. A barrier follows.
    fn reset(&self, _context: &Context<'_>) {}

    /// Whether it has any fill to draw in this frame.
    fn draws_fills(&self, _frame: &Frame<'_>) -> bool {
        false
    }

    /// Records the passes of the fills, once the surface is ready. Where the frame shows its ground, they leave an
    /// image for that to be shaded with, and this returns a set of the surface and that image.
    fn record_fills(&self, _context: &Context<'_>) -> Option<&Bindings> {
        None
    }

    /// Takes the colours of the fills from a map that differs from its own only in its looks.
    fn repaint_fills(&mut self, _map: &Map) -> Result<()> {
        Ok(())
    }

    /// Records its passes. The surface is ready for shaders, and the colour target for blending.
    fn record(&self, context: &Context<'_>);

    /// Draws a triangle after its passes, unless one of their buffers has overflowed.
    fn draw_triangle_if_whole(&self, commands: &Commands<'_>) {
        commands.draw_triangle();
    }

    /// It is `None` for a method that makes no list of what it draws.
    fn drawn_segments(&self) -> Option<DrawnSegments<'_>> {
        None
    }

    /// The size of all buffers that it uses.
    fn bytes(&self) -> u64;

    fn index_size(&self) -> IndexSize;

    /// A buffer that is read back after each frame, and given to the functions below.
    fn counters(&self) -> Option<&Buffer> {
        None
    }

    fn segment_counts(&self, _counters: &[u32]) -> SegmentCounts {
        SegmentCounts::default()
    }

    /// Whether a buffer was too small, so that the frame lacks lines.
    fn overflowed(&self, _counters: &[u32]) -> bool {
        false
    }

    /// Adds the passes that only a very dense frame needs, as that frame's overflow would.
    fn expect_overfull_lists(&mut self, _targets: &Targets) -> Result<()> {
        Ok(())
    }

    /// Makes room for the frame that overflowed.
    fn grow(&mut self, _counters: &[u32], _targets: &Targets) -> Result<()> {
        Ok(())
    }
}
