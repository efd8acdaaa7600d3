//! The scale bar of a finished picture.

use crate::camera::View;
use crate::map::Map;
use crate::picture::{INK, Lettering, PAPER, Picture};

/// The largest of 1, 2 and 5 times a power of ten that is at most `metres`, and its label.
pub fn round_length(metres: f64) -> (f64, String) {
    let power = 10f64.powf(metres.log10().floor());
    let length = [5.0, 2.0]
        .into_iter()
        .find(|digit| digit * power <= metres)
        .unwrap_or(1.0)
        * power;
    let (unit, name) = [(1e3, "km"), (1.0, "m"), (1e-2, "cm")]
        .into_iter()
        .find(|unit| length >= unit.0)
        .unwrap_or((1e-3, "mm"));
    (
        length,
        format!("{} {name}", (length / unit * 1e3).round() / 1e3),
    )
}

impl Picture {
    /// Draws a scale bar in the bottom left corner. `map` and `view` are those of the picture. In a
    /// tilted view the bar is true across the middle of the frame only, and says so.
    pub fn show_scale_bar(&mut self, map: &Map, view: &View) {
        let lettering = Lettering::for_picture(self);
        let margin = lettering.height() / 2;
        let stroke = (lettering.height() / 8).max(2);
        let metres_a_pixel = map.metres_a_pixel(view);
        let (length, label) = round_length(f64::from(self.size[0]) / 5.0 * metres_a_pixel);
        let label = if view.camera.tilt > 10.0 {
            format!("{label} at the centre")
        } else {
            label
        };
        let bar = (length / metres_a_pixel).round().min(self.size[0].into()) as i32;
        let size = [
            bar.max(lettering.width(&label)) + 2 * margin,
            lettering.height() + 2 * margin + stroke,
        ];
        let corner = [margin, self.size[1] as i32 - margin - size[1]];
        self.paint(corner, size, PAPER);
        let left = corner[0] + margin;
        let base = corner[1] + size[1] - margin;
        lettering.write(self, &label, [left, corner[1] + margin / 2]);
        self.paint([left, base - stroke], [bar, stroke], INK);
        for end in [left, left + bar - stroke] {
            self.paint([end, base - 3 * stroke], [stroke, 2 * stroke], INK);
        }
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_scale_bar_has_a_round_length() {
        let labels =
            [7300.0, 1999.0, 260.0, 0.31, 0.0042].map(|metres| super::round_length(metres).1);
        assert_eq!(labels, ["5 km", "1 km", "200 m", "20 cm", "2 mm"]);
    }
}
