//! Drawing a chart as SVG. It needs no style sheet, so it can be saved and set into a paper as it is.

use super::html::Text;

/// In units that are a pixel on a screen. At the width of a paper's column, the lettering is then about 7 points.
pub const WIDTH: f64 = 400.0;
pub const INK: &str = "#1c2128";
pub const GRID: &str = "#dde1e5";
const FONT_SIZE: f64 = 12.0;

#[derive(Clone, Copy)]
pub enum Anchor {
    Start,
    Middle,
    End,
}

/// Maps values to places along one direction, and has round values for its ticks.
pub struct Axis {
    pub ticks: Vec<f64>,
    is_logarithmic: bool,
    places: [f64; 2],
}

/// The numbers 1, 2 and 5 times each power of ten, rising, over all that a chart can show.
fn round_numbers() -> impl DoubleEndedIterator<Item = f64> {
    (-9..9).flat_map(|power| [1.0, 2.0, 5.0].map(|digit| digit * 10f64.powi(power)))
}

impl Axis {
    /// From zero to at least `most`.
    pub fn linear(most: f64, places: [f64; 2]) -> Self {
        let most = if most > 0.0 && most < 1e9 { most } else { 1.0 };
        let step = round_numbers().find(|step| step * 5.0 >= most).unwrap_or(most);
        let ticks = (0..=(most / step).ceil() as u32).map(|tick| f64::from(tick) * step).collect();
        Self { ticks, is_logarithmic: false, places }
    }

    /// It holds 1 with room on both sides, and the values as far as they lie within a factor of 100 from that.
    pub fn around_one(values: impl Iterator<Item = f64>, places: [f64; 2]) -> Self {
        let (least, most) = values.fold((0.5f64, 2f64), |(least, most), value| (least.min(value), most.max(value)));
        let first = round_numbers().rfind(|&tick| tick <= least.max(0.01)).unwrap_or(least);
        let last = round_numbers().find(|&tick| tick >= most.min(100.0)).unwrap_or(most);
        Self {
            ticks: round_numbers().filter(|tick| (first..=last).contains(tick)).collect(),
            is_logarithmic: true,
            places,
        }
    }

    /// A value beyond the axis lies at its end.
    pub fn place(&self, value: f64) -> f64 {
        let [first, last, value] = [self.ticks[0], self.ticks[self.ticks.len() - 1], value]
            .map(|at| if self.is_logarithmic { at.ln() } else { at });
        self.places[0] + (self.places[1] - self.places[0]) * ((value - first) / (last - first)).clamp(0.0, 1.0)
    }
}

/// A round number, without the noise of its last digits.
pub fn tick_label(value: f64) -> String {
    (value as f32).to_string()
}

#[derive(Default)]
pub struct Svg(String);

impl Svg {
    /// The text is centred on `y`.
    pub fn text(&mut self, [x, y]: [f64; 2], anchor: Anchor, text: &str) {
        self.styled_text([x, y], ["start", "middle", "end"][anchor as usize], "normal", text);
    }

    pub fn heading(&mut self, y: f64, text: &str) {
        self.styled_text([0.0, y], "start", "bold", text);
    }

    fn styled_text(&mut self, [x, y]: [f64; 2], anchor: &str, weight: &str, text: &str) {
        let baseline = y + 0.35 * FONT_SIZE;
        // XML has no way to write most control characters.
        let text = text.replace(char::is_control, " ");
        self.0 += &format!(
            "<text x=\"{x:.1}\" y=\"{baseline:.1}\" text-anchor=\"{anchor}\" font-weight=\"{weight}\">{}</text>\n",
            Text(&text)
        );
    }

    pub fn line(&mut self, points: &[[f64; 2]], color: &str, width: f64) {
        let points: Vec<_> = points.iter().map(|[x, y]| format!("{x:.1},{y:.1}")).collect();
        self.0 += &format!(
            "<polyline points=\"{}\" fill=\"none\" stroke=\"{color}\" stroke-width=\"{width}\"/>\n",
            points.join(" ")
        );
    }

    /// A level bar, centred on `y`.
    pub fn bar(&mut self, [left, right]: [f64; 2], y: f64, color: &str) {
        let (top, width) = (y - 5.5, right - left);
        self.0 +=
            &format!("<rect x=\"{left:.2}\" y=\"{top:.1}\" width=\"{width:.2}\" height=\"11\" fill=\"{color}\"/>\n");
    }

    pub fn dot(&mut self, [x, y]: [f64; 2], color: &str, is_filled: bool) {
        let fill = if is_filled { color } else { "white" };
        self.0 += &format!(
            "<circle cx=\"{x:.1}\" cy=\"{y:.1}\" r=\"3\" fill=\"{fill}\" stroke=\"{color}\" stroke-width=\"1.4\"/>\n"
        );
    }

    /// It is level or upright, and has a cap at each end.
    pub fn error_bar(&mut self, from: [f64; 2], to: [f64; 2], is_level: bool) {
        let [dx, dy] = if is_level { [0.0, 3.0] } else { [3.0, 0.0] };
        let cap = |[x, y]: [f64; 2]| [[x - dx, y - dy], [x + dx, y + dy], [x, y]];
        let mut points = [cap(from), cap(to)];
        points[1].reverse();
        self.line(points.as_flattened(), INK, 1.0);
    }

    /// Swatches with their names, in a row along the top.
    pub fn key(&mut self, entries: &[(&str, &str)]) {
        let mut x = 0.0;
        for (name, color) in entries {
            self.bar([x, x + 11.0], 8.0, color);
            self.text([x + 14.0, 8.0], Anchor::Start, name);
            x += 28.0 + 0.48 * FONT_SIZE * name.len() as f64;
        }
    }

    pub fn finish(self, height: f64, title: &str) -> String {
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" viewBox=\"0 0 {WIDTH} {height}\" width=\"{WIDTH}\" height=\"{height}\" \
             role=\"img\" font-family=\"Helvetica, Arial, sans-serif\" font-size=\"{FONT_SIZE}\" fill=\"{INK}\">\n\
             <title>{}</title>\n{}</svg>\n",
            Text(title),
            self.0
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn axes_hold_their_values_between_round_ticks() {
        let labels = |axis: &Axis| axis.ticks.iter().map(|&tick| tick_label(tick)).collect::<Vec<_>>().join(" ");
        assert_eq!(labels(&Axis::linear(0.34, [0.0, 1.0])), "0 0.1 0.2 0.3 0.4");
        assert_eq!(Axis::linear(0.0, [10.0, 20.0]).place(0.0), 10.0);
        let ratios = Axis::around_one([0.3, 4.2].into_iter(), [0.0, 1.0]);
        assert_eq!(labels(&ratios), "0.2 0.5 1 2 5");
        assert!((ratios.place(1.0) - 0.5).abs() < 1e-9);
    }
}
