//! What a frame asks of each kind of thing that it draws over the ground.
//!
//! The ground is drawn first, and leaves the *surface image*, which says for each pixel where the
//! ground is. A *ridge* is an edge at which ground hides other ground or the sky.
//!
//! `docs/design/adding-a-drawn-kind.md` has a worked example.

use super::context::Context;
use super::frame::Frame;
use crate::gpu::Bindings;

/// When in the frame a kind is drawn. Kinds of one stage are drawn in the order of their list.
#[derive(Clone, Copy)]
pub enum Stage<'a> {
    /// Before the ground is lit. The kind paints an image of its own, which the ground then takes
    /// its colour from. The descriptor set holds the surface image and that image. A frame has at
    /// most one such kind, and only if it shows its ground.
    Unlit(&'a Bindings),
    /// Over the lit ground, and before ridges are antialiased. This suits whatever lies on the
    /// ground, since the edge at which a ridge hides it is smoothed too.
    Draped,
    /// After ridges are antialiased. This suits whatever may reach across a ridge, which that pass
    /// would only smear.
    OnScreen,
}

/// One kind of thing in one frame, such as the fills, the lines or the rim of the lens. A kind
/// borrows whatever has to last longer than the frame.
pub trait DrawnKind {
    fn stage(&self, _frame: &Frame<'_>) -> Stage<'_> {
        Stage::OnScreen
    }

    /// Records the transfers that the kind's passes start from, such as its uniforms. They run at
    /// the start of the frame, where one barrier serves all kinds.
    fn prepare(&self, _context: &Context<'_>) {}

    /// Records the kind's passes, each inside `Context::pass` so that it is timed. The surface
    /// image is ready for shaders to read, and the colour target for blending.
    fn record(&self, context: &Context<'_>);
}
