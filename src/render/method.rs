//! What the renderer asks of a way to draw lines.

use super::context::Context;
use super::display::FrameClock;
use super::frame::Frame;
use super::pages::Detail;
use super::stats::{SegmentCounts, Verdict};
use super::targets::Targets;
use crate::base::Result;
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

/// What a method has to know of a frame once that has ended.
#[derive(Clone, Copy, Default)]
pub struct Sent {
    pub detail: Detail,
    /// That of the newest page that it could find.
    pub serial: u64,
    pub has_fills: bool,
}

/// A frame is in flight during no function that takes `&mut self` and `Targets`, unless that says
/// so.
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

    /// Records the passes of the fills, once the surface is ready. Where the frame shows its
    /// ground, they leave an image for that to be shaded with, and this returns a set of the
    /// surface and that image.
    fn record_fills(&self, _context: &Context<'_>) -> Option<&Bindings> {
        None
    }

    /// Takes the colours of the fills from a map that differs from its own only in its looks.
    fn repaint_fills(&mut self, _map: &Map, _targets: &Targets) -> Result<()> {
        Ok(())
    }

    /// Records its passes. The surface is ready for shaders, and the colour target for blending.
    fn record(&self, context: &Context<'_>);

    /// Draws a triangle after its passes, unless one of their buffers has overflowed or a page is
    /// missing.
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

    /// The room that the next frame's report needs.
    fn report_bytes(&self) -> usize {
        0
    }

    /// Records the copy of what its passes have counted, which the functions below are then given.
    fn record_report(&self, context: &Context<'_>, _report: &Buffer) -> Sent {
        Sent {
            detail: context.frame.detail,
            ..Sent::default()
        }
    }

    fn segment_counts(&self, _report: &[u32]) -> SegmentCounts {
        SegmentCounts::default()
    }

    fn review(&mut self, _report: &[u32], _sent: Sent) -> Verdict {
        Verdict {
            is_shown: true,
            is_complete: true,
            is_held_back: false,
        }
    }

    /// Adds the passes that only a very dense frame needs, as that frame's overflow would.
    fn expect_overfull_lists(&mut self, _targets: &Targets) -> Result<()> {
        Ok(())
    }

    /// The frames from here on are waited for, and have to fit the device together.
    fn begin_waiting(&mut self) {}

    /// How to draw a window's next frame. See `Detail::subject`.
    fn detail_for_window(&mut self, _subject: u64, clock: FrameClock) -> Detail {
        Detail {
            clock: Some(clock),
            ..Detail::default()
        }
    }

    /// Makes room for what frames have lacked, and brings it to the device. Frames may be in
    /// flight, and `drain` waits for them.
    fn supply(&mut self, _targets: &Targets, _drain: &mut dyn FnMut() -> Result<()>) -> Result<()> {
        Ok(())
    }

    /// Waits until what a window's last frame lacked can be supplied.
    fn wait_for_pages(&self) {}
}
