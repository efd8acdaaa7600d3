//! The pass that shows tests per pixel, and its legend. The scale is fixed, so that any two heatmaps compare.

use crate::error::Result;
use crate::picture::{Lettering, Picture};
use crate::render::constants::HEAT_STOPS;
use crate::render::context::{Call, Context};
use crate::render::frame::Specialization;
use crate::render::shaders::HEATMAP_FRAG;
use crate::render::stats::PassKind;

/// Lightness rises all the way, so the scale reads in grey and without colour vision too.
const COLORS: [[u8; 4]; HEAT_STOPS as usize] = [
    [12, 12, 28, 255],
    [36, 36, 108, 255],
    [84, 44, 148, 255],
    [140, 52, 152, 255],
    [196, 68, 124, 255],
    [236, 104, 84, 255],
    [252, 156, 56, 255],
    [252, 212, 84, 255],
    [255, 255, 212, 255],
];

/// Each stop of the scale: its label and its sRGB colour.
pub fn scale() -> impl Iterator<Item = (String, [u8; 4])> {
    let label = |stop: usize| format!("{}{}", (1 << stop) / 2, if stop + 1 == COLORS.len() { "+" } else { "" });
    COLORS.into_iter().enumerate().map(move |(stop, color)| (label(stop), color))
}

pub fn record(context: &Context<'_>) -> Result<()> {
    let sets = [&context.targets.overlay_set];
    let call = Call::new(&HEATMAP_FRAG, &sets, Specialization::NONE).push(&COLORS);
    context.pass("heatmap", PassKind::Overlay, || context.overlay(call))
}

/// Paints the legend in the bottom left corner, if the picture has room.
pub fn add_legend(picture: &mut Picture) {
    let lettering = Lettering::for_picture(picture);
    let line = lettering.height();
    let swatch = lettering.width("128+") + 4;
    let margin = line / 2;
    let size = [swatch * COLORS.len() as i32 + line, 4 * line];
    let top = picture.size[1] as i32 - size[1];
    if top < size[1] || size[0] > picture.size[0] as i32 {
        return;
    }
    picture.paint([0, top], size, [255, 255, 255, 235]);
    lettering.write(picture, "Distance tests per pixel", [margin, top + margin / 2]);
    for (left, (label, color)) in (margin..).step_by(swatch as usize).zip(scale()) {
        picture.paint([left, top + margin + line], [swatch, line], color);
        lettering.write(picture, &label, [left + (swatch - lettering.width(&label)) / 2, top + margin + 2 * line]);
    }
}
