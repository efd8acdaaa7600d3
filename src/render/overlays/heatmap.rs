//! The pass that shows tests per pixel, and its legend. The scale is fixed, so that any two
//! heatmaps compare.

use crate::picture::{Lettering, Picture};
use crate::render::context::{Call, Context};
use crate::render::frame::Specialization;
use crate::render::shaders::HEATMAP_FRAG;
use crate::render::stats::PassKind;
use crate::render::tables::HEAT_COLORS;

/// Each stop of the scale: its label and its sRGB colour.
pub fn scale() -> impl Iterator<Item = (String, [u8; 4])> {
    let label = |stop: usize| {
        format!(
            "{}{}",
            (1 << stop) / 2,
            if stop + 1 == HEAT_COLORS.len() {
                "+"
            } else {
                ""
            }
        )
    };
    HEAT_COLORS
        .into_iter()
        .enumerate()
        .map(move |(stop, color)| (label(stop), color))
}

pub fn record(context: &Context<'_>) {
    let sets = [&context.targets.overlay_set];
    let call = Call::new(&HEATMAP_FRAG, &sets, Specialization::NONE);
    context.pass("heatmap", PassKind::Overlay, || context.overlay(call))
}

/// Paints the legend in the bottom left corner, if the picture has room.
pub fn add_legend(picture: &mut Picture) {
    let lettering = Lettering::for_picture(picture);
    let line = lettering.height();
    let swatch = lettering.width("128+") + 4;
    let margin = line / 2;
    let size = [swatch * HEAT_COLORS.len() as i32 + line, 4 * line];
    let top = picture.size[1] as i32 - size[1];
    if top < size[1] || size[0] > picture.size[0] as i32 {
        return;
    }
    picture.paint([0, top], size, [255, 255, 255, 235]);
    lettering.write(
        picture,
        "Distance tests per pixel",
        [margin, top + margin / 2],
    );
    for (left, (label, color)) in (margin..).step_by(swatch as usize).zip(scale()) {
        picture.paint([left, top + margin + line], [swatch, line], color);
        lettering.write(
            picture,
            &label,
            [
                left + (swatch - lettering.width(&label)) / 2,
                top + margin + 2 * line,
            ],
        );
    }
}
