//! Writes small labels on a finished picture, and paints the rectangles behind them.

use super::Picture;
use ab_glyph::{Font, FontRef, PxScaleFont, ScaleFont, point};

/// The colour that labels are written in, and below it the colour that they are written on.
pub const INK: [u8; 4] = [16, 16, 16, 255];
pub const PAPER: [u8; 4] = [255, 255, 255, 200];

/// One size of the built-in typeface.
pub struct Lettering(PxScaleFont<FontRef<'static>>);

impl Lettering {
    /// The typeface in a size that suits the picture.
    pub fn for_picture(picture: &Picture) -> Self {
        let font = FontRef::try_from_slice(epaint_default_fonts::UBUNTU_LIGHT)
            .expect("the built-in font is whole");
        Self(font.into_scaled((picture.size[1] as f32 / 60.0).max(13.0)))
    }

    pub fn height(&self) -> i32 {
        self.0.height().ceil() as i32
    }

    pub fn width(&self, text: &str) -> i32 {
        text.chars()
            .map(|letter| self.0.h_advance(self.0.glyph_id(letter)))
            .sum::<f32>()
            .ceil() as i32
    }

    /// Writes dark text with its top left corner at `corner`.
    pub fn write(&self, picture: &mut Picture, text: &str, corner: [i32; 2]) {
        let mut caret = point(corner[0] as f32, corner[1] as f32 + self.0.ascent().round());
        for letter in text.chars() {
            let mut glyph = self.0.scaled_glyph(letter);
            glyph.position = caret;
            caret.x += self.0.h_advance(glyph.id);
            let Some(outline) = self.0.outline_glyph(glyph) else {
                continue;
            };
            let first = outline.px_bounds().min;
            outline.draw(|x, y, cover| {
                // The typeface is light, and its thin strokes need the help.
                let alpha = (cover.powf(0.7) * 255.0) as u8;
                picture.paint(
                    [first.x as i32 + x as i32, first.y as i32 + y as i32],
                    [1, 1],
                    [INK[0], INK[1], INK[2], alpha],
                );
            });
        }
    }
}

impl Picture {
    /// Lays a colour over a rectangle, of which any part may lie outside the picture.
    pub(crate) fn paint(&mut self, corner: [i32; 2], size: [i32; 2], color: [u8; 4]) {
        let [columns, rows] = [0, 1].map(|axis| {
            corner[axis].max(0)..(corner[axis] + size[axis]).min(self.size[axis] as i32)
        });
        for row in rows {
            for column in columns.clone() {
                let pixel =
                    &mut self.pixels[row as usize * self.size[0] as usize + column as usize];
                let over = f32::from(color[3]) / 255.0;
                let under = f32::from(pixel[3]) / 255.0 * (1.0 - over);
                let mix = |channel: usize| {
                    (f32::from(color[channel]) * over + f32::from(pixel[channel]) * under)
                        / (over + under)
                };
                *pixel = [mix(0), mix(1), mix(2), (over + under) * 255.0]
                    .map(|value| value.round() as u8);
            }
        }
    }

    /// Does what `paint` does, for a rectangle whose sides need not be whole pixels from `origin`.
    pub(crate) fn paint_smoothly(
        &mut self,
        origin: [i32; 2],
        [left, top, right, bottom]: [f32; 4],
        color: [u8; 4],
    ) {
        let covered = |pixel: i32, from: f32, to: f32| {
            (to.min(pixel as f32 + 1.0) - from.max(pixel as f32)).max(0.0)
        };
        for row in top.floor() as i32..bottom.ceil() as i32 {
            for column in left.floor() as i32..right.ceil() as i32 {
                let alpha =
                    f32::from(color[3]) * covered(column, left, right) * covered(row, top, bottom);
                self.paint(
                    [origin[0] + column, origin[1] + row],
                    [1, 1],
                    [color[0], color[1], color[2], alpha.round() as u8],
                );
            }
        }
    }

    /// Prints the credit, if there is one, in the bottom right corner.
    pub fn show_credit(&mut self) {
        let Some(credit) = self.credit.clone() else {
            return;
        };
        let lettering = Lettering::for_picture(self);
        let margin = lettering.height() / 4;
        let size = [
            lettering.width(&credit) + 4 * margin,
            lettering.height() + 2 * margin,
        ];
        let corner = [self.size[0] as i32 - size[0], self.size[1] as i32 - size[1]];
        self.paint(corner, size, PAPER);
        lettering.write(self, &credit, [corner[0] + 2 * margin, corner[1] + margin]);
    }
}
