//! What the renderer asks of a *method*: a way to draw lines.
//!
//! `docs/design/adding-a-method.md` has a worked example.

use super::context::Context;
use super::targets::Targets;
use crate::base::Result;
use crate::style::WidthRule;

/// The size of the index, which is what a method keeps in order to find segments.
#[derive(Clone, Copy, Debug)]
pub struct IndexSize {
    /// How many references to segments the index holds. One segment may be listed many times.
    pub entries: u64,
    pub bytes: u64,
}

/// A method with the lines of one map on the device.
pub trait LineMethod: Send {
    /// Records the method's passes, the last of them with `Context::draw_lines`. The surface image,
    /// which says where each pixel's ground is, is ready for shaders to read, and the colour target
    /// for blending.
    fn record(&self, context: &Context<'_>);

    /// Adapts to new render targets, after the frame's size has changed. No frame is in flight.
    fn resize(&mut self, _targets: &Targets) -> Result<()> {
        Ok(())
    }

    /// Whether the index can draw these widths, one for each class of lines in the style. If not,
    /// the method is loaded anew.
    fn suits(&self, _widths: &[WidthRule]) -> bool {
        true
    }

    /// The size of all buffers and images that the method uses on the device.
    fn bytes(&self) -> u64;

    fn index_size(&self) -> IndexSize;
}
