//! Draws a figure as SVG, from the top down. A figure needs no style sheet, so it can be set into a
//! paper as it is.

use super::html::{Escaped, png_address};

/// The width of a chart, in units that are a pixel on a screen. At the width of a paper's column,
/// the lettering is then about 7 points.
pub const WIDTH: f64 = 400.0;
pub const INK: &str = "#1c2128";
pub const GRID: &str = "#dde1e5";
const FAINT_INK: &str = "#57606a";
const FONT_SIZE: f64 = 12.0;
const SMALL_FONT_SIZE: f64 = 10.0;
pub const LINE_HEIGHT: f64 = 16.0;
/// The blank border around all that is drawn.
const MARGIN: f64 = 8.0;
/// Bold letters are up to this many times as wide.
const BOLD_WIDTH: f64 = 1.1;

/// The point of a text that lies at the given x.
#[derive(Clone, Copy)]
pub enum Anchor {
    Start,
    Middle,
    End,
}

/// A sign that a legend explains.
#[derive(Clone, Copy)]
pub enum Symbol<'a> {
    Swatch(&'a str),
    Dot(&'a str),
    HollowDot(&'a str),
    ErrorBar,
}

/// A symbol, and what it means.
pub type LegendEntry<'a> = (Symbol<'a>, &'a str);

/// About the width of a letter of Helvetica, as a share of the font's size. No font is at hand to
/// measure.
fn letter_width(letter: char) -> f64 {
    match letter {
        ' ' | ',' | '.' | ':' | ';' | '\'' | '/' | '(' | ')' | 'f' | 'i' | 'j' | 'l' | 'r'
        | 't' | 'I' => 0.32,
        'm' | 'w' | 'M' | 'W' | '%' | '@' | '\u{1100}'.. => 1.0,
        _ if letter.is_uppercase() => 0.74,
        _ => 0.57,
    }
}

pub fn text_width(text: &str) -> f64 {
    FONT_SIZE * text.chars().map(letter_width).sum::<f64>()
}

/// The text, or as much of its start as fits into `room` with an ellipsis.
pub fn shortened(text: &str, room: f64) -> String {
    if text_width(text) <= room {
        return text.to_owned();
    }
    let mut kept = String::new();
    for letter in text.chars() {
        if text_width(&kept) + FONT_SIZE * (letter_width(letter) + letter_width('…')) > room {
            break;
        }
        kept.push(letter);
    }
    kept + "…"
}

/// Escapes text for an XML element. XML cannot hold most control characters, nor U+FFFE and U+FFFF,
/// so those become spaces.
fn xml(text: &str) -> String {
    let is_forbidden =
        |letter: char| letter.is_control() || matches!(letter, '\u{fffe}' | '\u{ffff}');
    Escaped(&text.replace(is_forbidden, " ")).to_string()
}

pub struct Svg {
    /// The top of the room that is still free. Whoever draws something moves it down.
    pub y: f64,
    width: f64,
    title: String,
    elements: String,
}

impl Svg {
    /// A figure that begins with its title.
    pub fn new(width: f64, title: &str) -> Self {
        let mut svg = Self {
            y: 0.0,
            width,
            title: title.to_owned(),
            elements: String::new(),
        };
        svg.heading(title);
        svg
    }

    /// Draws text that is centred on `y`.
    pub fn text(&mut self, place: [f64; 2], anchor: Anchor, text: &str) {
        let anchor = ["start", "middle", "end"][anchor as usize];
        self.styled_text(place, &format!("text-anchor=\"{anchor}\""), text);
    }

    /// Draws text that reads upwards, centred on the place.
    pub fn vertical_text(&mut self, [x, y]: [f64; 2], text: &str) {
        self.styled_text(
            [x, y],
            &format!("text-anchor=\"middle\" transform=\"rotate(-90 {x:.1} {y:.1})\""),
            text,
        );
    }

    /// Adds a line in bold.
    pub fn heading(&mut self, text: &str) {
        let text = shortened(text, self.width / BOLD_WIDTH);
        self.styled_text(
            [0.0, self.y + LINE_HEIGHT / 2.0],
            "font-weight=\"bold\"",
            &text,
        );
        self.y += LINE_HEIGHT + 2.0;
    }

    /// Adds small print, in as many lines as it needs. A word that is longer than a line is cut
    /// short.
    pub fn paragraph(&mut self, text: &str) {
        let room = self.width * FONT_SIZE / SMALL_FONT_SIZE;
        let mut lines: Vec<String> = Vec::new();
        for word in text.split_whitespace() {
            match lines.last_mut() {
                Some(line) if text_width(line) + text_width(" ") + text_width(word) <= room => {
                    *line += &format!(" {word}")
                }
                _ => lines.push(shortened(word, room)),
            }
        }
        let style = format!("font-size=\"{SMALL_FONT_SIZE}\" fill=\"{FAINT_INK}\"");
        for line in lines {
            self.styled_text([0.0, self.y + SMALL_FONT_SIZE / 2.0], &style, &line);
            self.y += SMALL_FONT_SIZE + 3.0;
        }
    }

    fn styled_text(&mut self, [x, y]: [f64; 2], attributes: &str, text: &str) {
        let baseline = y + 0.35 * FONT_SIZE;
        self.elements += &format!(
            "<text x=\"{x:.1}\" y=\"{baseline:.1}\" {attributes}>{}</text>\n",
            xml(text)
        );
    }

    pub fn line(&mut self, points: &[[f64; 2]], color: &str, width: f64) {
        let points: Vec<_> = points
            .iter()
            .map(|[x, y]| format!("{x:.1},{y:.1}"))
            .collect();
        self.elements += &format!(
            "<polyline points=\"{}\" fill=\"none\" stroke=\"{color}\" stroke-width=\"{width}\"/>\n",
            points.join(" ")
        );
    }

    /// Draws a horizontal bar, centred on `y`.
    pub fn bar(&mut self, [left, right]: [f64; 2], y: f64, color: &str) {
        let (top, width) = (y - 5.5, right - left);
        self.elements += &format!(
            "<rect x=\"{left:.2}\" y=\"{top:.1}\" width=\"{width:.2}\" height=\"11\" \
             fill=\"{color}\"/>\n"
        );
    }

    pub fn dot(&mut self, [x, y]: [f64; 2], color: &str, is_filled: bool) {
        let fill = if is_filled { color } else { "white" };
        self.elements += &format!(
            "<circle cx=\"{x:.1}\" cy=\"{y:.1}\" r=\"3\" fill=\"{fill}\" stroke=\"{color}\" \
             stroke-width=\"1.4\"/>\n"
        );
    }

    /// Draws a horizontal or a vertical line between two points, with a cap at each end.
    pub fn error_bar(&mut self, ends: [[f64; 2]; 2], is_horizontal: bool) {
        let [dx, dy] = if is_horizontal {
            [0.0, 3.0]
        } else {
            [3.0, 0.0]
        };
        let mut points = ends.map(|[x, y]| [[x - dx, y - dy], [x + dx, y + dy], [x, y]]);
        points[1].reverse();
        self.line(points.as_flattened(), INK, 1.0);
    }

    /// Draws a PNG file in a thin frame. Its top left corner is at the place.
    pub fn image(&mut self, [x, y]: [f64; 2], [width, height]: [f64; 2], png: &[u8]) {
        let area = format!("x=\"{x:.1}\" y=\"{y:.1}\" width=\"{width:.1}\" height=\"{height:.1}\"");
        self.elements += &format!("<image {area} xlink:href=\"{}\"/>\n", png_address(png));
        self.elements += &format!("<rect {area} fill=\"none\" stroke=\"{GRID}\"/>\n");
    }

    /// Adds symbols with their meanings, in as many lines as they need.
    pub fn legend(&mut self, entries: &[LegendEntry<'_>]) {
        let mut x: f64 = 0.0;
        for &(symbol, meaning) in entries {
            let width = 15.0 + text_width(meaning);
            if x > 0.0 && x + width > self.width {
                x = 0.0;
                self.y += LINE_HEIGHT;
            }
            let y = self.y + LINE_HEIGHT / 2.0;
            match symbol {
                Symbol::Swatch(color) => self.bar([x, x + 11.0], y, color),
                Symbol::Dot(color) => self.dot([x + 5.5, y], color, true),
                Symbol::HollowDot(color) => self.dot([x + 5.5, y], color, false),
                Symbol::ErrorBar => self.error_bar([[x, y], [x + 11.0, y]], true),
            }
            self.text([x + 15.0, y], Anchor::Start, meaning);
            x += width + 12.0;
        }
        self.y += LINE_HEIGHT + 4.0;
    }

    /// Returns the `svg` element, on white.
    pub fn finish(self) -> String {
        let [width, height] = [self.width + 2.0 * MARGIN, self.y.ceil() + 2.0 * MARGIN];
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" \
             xmlns:xlink=\"http://www.w3.org/1999/xlink\" viewBox=\"0 0 {width} {height}\" \
             width=\"{width}\" height=\"{height}\" role=\"img\" \
             font-family=\"Helvetica, Arial, sans-serif\" font-size=\"{FONT_SIZE}\" \
             fill=\"{INK}\">\n\
             <title>{}</title>\n<rect width=\"{width}\" height=\"{height}\" fill=\"white\"/>\n\
             <g transform=\"translate({MARGIN} {MARGIN})\">\n{}</g>\n</svg>\n",
            xml(&self.title),
            self.elements
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_is_cut_to_its_room_and_holds_only_what_xml_allows() {
        assert_eq!(shortened("horizon", 88.0), "horizon");
        assert_eq!(shortened("WWWWWWWWWWWWWW", 88.0), "WWWWWW…");
        assert_eq!(shortened("東京都千代田区丸の内", 88.0), "東京都千代田…");
        assert_eq!(xml("<a>&\u{1}\u{ffff}"), "&lt;a&gt;&amp;  ");
    }
}
