//! Draws the tones that stand in for *hairlines*, lines that are far thinner than a pixel.
//! `hairline_plan.rs` describes their sides, bands and octaves.

use crate::gpu::{Bindings, Graphics, Primitives};
use crate::render::bins::{BLOCK_LEVEL, Dispatcher};
use crate::render::constants::HAIRLINE_OCTAVES;
use crate::render::far_choice::ToneChoice;
use crate::render::pools::TonePaints;
use crate::render::shaders::{HAIRLINES_FRAG, HAIRLINES_VERT};
use bytemuck::{Pod, Zeroable};
use glam::Vec2;

/// The two sides, as indices of `HairlinePlan::sides`.
pub const UNDER: usize = 0;
pub const OVER: usize = 1;

/// This is `HairlineTone` in `shaders/tone/hairline_tone.glsl`, which describes the fields.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub struct HairlineTone {
    pub at_eye: Vec2,
    pub size: Vec2,
    pub band_starts: u32,
    pub sheets_end: u32,
}

/// Draws one side's tone, with a point for each block of the screen. `set` has the pool of the
/// tones.
pub fn draw_hairlines(
    run: &Dispatcher<'_>,
    set: Option<&Bindings>,
    paints: &TonePaints,
    side: usize,
    graphics: Graphics,
) {
    let (context, frame) = (run.context, run.context.frame);
    let (Some(ToneChoice { plan, .. }), Some(set)) = (&frame.hairlines, set) else {
        return;
    };
    let bands = &plan.sides[side];
    if bands.is_empty() {
        return;
    }
    let corner = frame.grid.to_metres(plan.area.min);
    let bands_so_far: usize = plan.sides[..=side].iter().map(Vec::len).sum();
    let tone = HairlineTone {
        at_eye: ((frame.pose.eye.truncate() - corner) / frame.grid.cell).as_vec2(),
        size: (plan.area.max - plan.area.min).as_vec2(),
        band_starts: bands.iter().map(|band| 1 << band.first_octave).sum(),
        sheets_end: paints.first_hairline_sheet(frame.options.dynamic_thickness)
            + bands_so_far as u32 * HAIRLINE_OCTAVES,
    };
    let counts_tests = [frame.options.heatmap.into()];
    let call = run.call(&HAIRLINES_FRAG, set).constants(&counts_tests);
    let points = Graphics {
        vertex: &HAIRLINES_VERT,
        primitives: Primitives::Points,
        ..graphics
    };
    context.bind_graphics(call.push(&tone), points);
    context
        .commands
        .draw(run.lists.pyramid.bin_count(BLOCK_LEVEL));
}
