//! Colours each pixel by how many segments it has fetched and tested, which shows what a method of
//! drawing lines costs.
//!
//! The passes of the lines and the fills leave those counts in `Targets::tests`. The scale is
//! fixed, so that any two heatmaps can be compared.

use crate::picture::{Lettering, Picture};
use crate::render::context::{Call, Context};
use crate::render::drawn_kind::DrawnKind;
use crate::render::frame_tables::HEAT_COLORS;
use crate::render::shaders::HEATMAP_FRAG;

pub struct Heatmap;

impl DrawnKind for Heatmap {
    fn record(&self, context: &Context<'_>) {
        context.overlay(
            "heatmap",
            Call::new(&HEATMAP_FRAG, &[&context.targets.overlay_set]),
        )
    }
}

/// The label and the sRGB colour of each stop of the scale: 0, 1, 2, 4 and so on.
pub fn scale() -> impl Iterator<Item = (String, [u8; 4])> {
    HEAT_COLORS.into_iter().enumerate().map(|(stop, color)| {
        let or_more = if stop + 1 == HEAT_COLORS.len() {
            "+"
        } else {
            ""
        };
        (format!("{}{or_more}", (1 << stop) / 2), color)
    })
}

/// Paints the scale into the bottom left corner of a finished picture, if that has room.
pub fn add_legend(picture: &mut Picture) {
    let lettering = Lettering::for_picture(picture);
    let line_height = lettering.height();
    // "128+" is the widest label. All lengths here are in pixels.
    let swatch_width = lettering.width("128+") + 4;
    let margin = line_height / 2;
    let size = [
        swatch_width * HEAT_COLORS.len() as i32 + line_height,
        4 * line_height,
    ];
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
    for (left, (label, color)) in (margin..).step_by(swatch_width as usize).zip(scale()) {
        picture.paint(
            [left, top + margin + line_height],
            [swatch_width, line_height],
            color,
        );
        let indent = (swatch_width - lettering.width(&label)) / 2;
        lettering.write(
            picture,
            &label,
            [left + indent, top + margin + 2 * line_height],
        );
    }
}
