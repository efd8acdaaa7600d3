//! The pass that outlines the lens.

use super::context::{Call, Context};
use super::frame::Features;
use super::shaders::LENS_FRAG;
use crate::error::Result;
use crate::scene::camera::Lens;
use bytemuck::{Pod, Zeroable};
use glam::{DVec2, Vec2};

#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub struct LensRim {
    pub centre: Vec2,
    pub radius: f32,
    pub rim_pixels: f32,
}

pub fn record(context: &Context<'_>, lens: Lens) -> Result<()> {
    let frame = context.frame;
    let rim = LensRim {
        centre: frame.ground_of(DVec2::from(lens.centre) * frame.map.placement.metres_per_unit),
        radius: lens.radius as f32,
        rim_pixels: (frame.view.size[1] as f32 / 400.0).max(2.0),
    };
    context.commands.pass("lens", || {
        context.overlay(Call::new(&LENS_FRAG, &[&context.targets.overlay_set], Features::NONE).push(&rim))
    })
}
