//! The pass that outlines the lens.

use crate::camera::Lens;
use crate::render::context::{Call, Context};
use crate::render::frame::Specialization;
use crate::render::shaders::LENS_FRAG;
use crate::render::stats::PassKind;
use bytemuck::{Pod, Zeroable};
use glam::Vec2;

/// The push constants of `overlays/lens.frag`.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub struct LensRim {
    pub centre: Vec2,
    pub radius: f32,
    pub rim_pixels: f32,
}

pub fn record(context: &Context<'_>, lens: Lens) {
    let rim = LensRim {
        centre: context.frame.ground_position(lens.centre),
        radius: lens.radius as f32,
        rim_pixels: (context.targets.size[1] as f32 / 400.0).max(2.0),
    };
    let sets = [&context.targets.overlay_set];
    let call = Call::new(&LENS_FRAG, &sets, Specialization::NONE).push(&rim);
    context.pass("lens", PassKind::Overlay, || context.overlay(call))
}
