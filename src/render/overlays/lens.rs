//! Outlines the *lens*: a circle on the ground inside which lines are simplified to another
//! tolerance.

use crate::camera::Lens;
use crate::render::context::{Call, Context};
use crate::render::drawn_kind::DrawnKind;
use crate::render::frame::Frame;
use crate::render::shaders::LENS_FRAG;
use bytemuck::{Pod, Zeroable};
use glam::Vec2;

/// One of the things that a frame draws. It is also the push constants of
/// `shaders/overlays/lens.frag`.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub struct LensRim {
    /// Metres from the eye, to the camera's right and ahead.
    pub centre: Vec2,
    /// The lens's radius in metres.
    pub radius: f32,
    /// The width of the outline. It grows with the frame's height, by a factor that is tuned.
    pub rim_pixels: f32,
}

impl LensRim {
    pub fn new(frame: &Frame<'_>, lens: Lens) -> Self {
        Self {
            centre: frame.ground_position(lens.centre),
            radius: lens.radius as f32,
            rim_pixels: (frame.view.size[1] as f32 / 400.0).max(2.0),
        }
    }
}

impl DrawnKind for LensRim {
    fn record(&self, context: &Context<'_>) {
        context.overlay(
            "lens",
            Call::new(&LENS_FRAG, &[&context.targets.overlay_set]).push(self),
        )
    }
}
