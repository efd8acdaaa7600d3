//! The list of a frame's drawn kinds: what it draws over the ground, from the bottom to the top.
//!
//! A *method* is one way to draw lines, and `binned` is the main one. The *fills* are the filled
//! polygons. Three overlays explain the picture: a heatmap of each pixel's work, dots on the
//! vertices, and the rim of the *lens*, a circle in which lines are simplified differently.

use super::baselines::Method;
use super::context::Context;
use super::drawn_kind::{DrawnKind, Stage};
use super::frame::{Frame, Specialization};
use super::line_method::LineMethod;
use super::loaded::LoadedMethods;
use super::overlays;

/// The kinds that a frame draws with a method that is loaded.
pub fn drawn_kinds<'a>(
    frame: &Frame<'_>,
    method: Method,
    loaded: &'a LoadedMethods,
) -> Vec<Box<dyn DrawnKind + 'a>> {
    let mut kinds: Vec<Box<dyn DrawnKind>> = Vec::new();
    // Only `binned` streams the map, and only it has fills and a list of the vertices that it
    // draws.
    let streamed = loaded.streamed(method);
    if let Some(fills) = streamed.and_then(|map| map.fills(frame)) {
        kinds.push(Box::new(fills));
    }
    kinds.push(Box::new(MethodLines {
        method,
        loaded: loaded.get(method),
    }));
    if frame.options.heatmap {
        kinds.push(Box::new(overlays::heatmap::Heatmap));
    } else if frame.options.vertices
        && let Some(map) = streamed
    {
        kinds.push(Box::new(map.vertex_dots()));
    }
    if let Some(lens) = frame.view.lens
        && !frame.options.lines_only
    {
        kinds.push(Box::new(overlays::lens::LensRim::new(frame, lens)));
    }
    kinds
}

/// The lines, drawn by any method.
struct MethodLines<'a> {
    method: Method,
    loaded: &'a dyn LineMethod,
}

impl DrawnKind for MethodLines<'_> {
    fn stage(&self, frame: &Frame<'_>) -> Stage<'_> {
        // A traced line has its width on the screen and not on the ground, so a ridge does not cut
        // it off. It is therefore drawn after the ridges have been antialiased.
        if frame.specialization.has(Specialization::TRACES) {
            Stage::OnScreen
        } else {
            Stage::Draped
        }
    }

    fn record(&self, context: &Context<'_>) {
        context
            .commands
            .label(&self.method.to_string(), || self.loaded.record(context));
    }
}
