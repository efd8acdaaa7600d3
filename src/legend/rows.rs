//! The rows of a legend, for whoever draws them.

use crate::map::Map;
use crate::style::{Color, ColorKey, Look, Palette, SheetStyle, category_color};

/// The most letters of a label.
const LONGEST_LABEL: usize = 40;
/// About how many labels a ramp gets.
const TICKS: usize = 5;
/// About how many widths are shown where an attribute sets the width.
const WIDTHS: usize = 4;

pub enum Row {
    Heading(String),
    Swatch(Swatch, String),
    /// A ramp's colours from left to right, and its labels, each with its share of the ramp's
    /// length.
    Ramp(Vec<Color>, Vec<(f64, String)>),
    Note(String),
}

/// A patch of a fill, or a stretch of a line, which shows a look beside its label.
#[derive(Default)]
pub struct Swatch {
    pub fill: Option<Color>,
    /// The line's stripes, as in `Look`. The list is empty where there is no line.
    pub stripes: Vec<(f32, Color)>,
    pub dash: Vec<f32>,
    /// The line's width in pixels.
    pub pixels: f64,
}

impl Row {
    /// A row with a swatch of a look. Its line is as wide as it is drawn at this scale, but never
    /// faded or too thin to see.
    fn of_look(look: &Look, metres_a_pixel: f64, label: String) -> Self {
        let rule = Look {
            hidden: false,
            fade_out: f32::INFINITY,
            ..look.clone()
        }
        .width_rule(true);
        let pixels =
            2.0 * rule.to_metres(rule.radius_at(metres_a_pixel), metres_a_pixel) / metres_a_pixel;
        let stripes = if look.has_line() {
            look.stripes.clone()
        } else {
            Vec::new()
        };
        let least = if stripes.len() > 1 { 3.0 } else { 1.0 };
        let swatch = Swatch {
            fill: look.fill,
            stripes,
            dash: look.dash.clone(),
            pixels: pixels.max(least),
        };
        Self::Swatch(swatch, label)
    }

    fn patch(color: Color, label: String) -> Self {
        Self::Swatch(
            Swatch {
                fill: Some(color),
                ..Swatch::default()
            },
            label,
        )
    }
}

/// Text from a file, which may be long or hold line breaks, as one short line.
pub fn one_line(text: &str) -> String {
    let letters = text
        .chars()
        .map(|letter| if letter.is_control() { ' ' } else { letter });
    let ellipsis = (text.chars().count() > LONGEST_LABEL).then_some('…');
    letters.take(LONGEST_LABEL).chain(ellipsis).collect()
}

/// The name of the attribute that sets the colours, and its ramp or its categories.
fn color_rows(palette: Palette) -> Vec<Row> {
    let mut rows = vec![Row::Heading(one_line(&palette.by.field.name))];
    match palette.key {
        ColorKey::Numbers(axis) => {
            let colors = (0..=127).map(|step| palette.by.ramp.color_at(f64::from(step) / 127.0));
            rows.push(Row::Ramp(colors.collect(), axis.ticks(TICKS)));
        }
        ColorKey::Categories { names, unnamed } => {
            for (category, name) in names.iter().enumerate() {
                rows.push(Row::patch(category_color(category), one_line(name)));
            }
            if *unnamed > 0 {
                rows.push(Row::Note(format!("{unnamed} more, in the same colours")));
            }
        }
    }
    rows
}

/// The rows that say what a style's colours and widths stand for. There are none unless they come
/// from a field.
pub fn key_rows(own: &SheetStyle, metres_a_pixel: f64) -> Vec<Row> {
    let mut rows = Vec::new();
    if let Some(palette) = own.palette() {
        rows = color_rows(palette);
        if own.lacks_values {
            rows.push(Row::patch(palette.by.missing, "No value".into()));
        }
    }
    if let Some(by) = &own.style.width_by
        && let Some(class) = own.used_classes().find(|class| class.look.has_line())
    {
        rows.push(Row::Heading(one_line(&by.field.name)));
        for (share, label) in own.width_ticks(WIDTHS) {
            let mut look = Look {
                fill: None,
                ..class.look.clone()
            };
            by.widen(&mut look, share);
            if let Some(palette) = own.palette() {
                look.stripes[0].1 = palette.by.missing;
            }
            rows.push(Row::of_look(&look, metres_a_pixel, label));
        }
    }
    rows
}

/// All rows of a map's legend, from the top down.
pub fn of_map(map: &Map, metres_a_pixel: f64) -> Vec<Row> {
    let sheet = map.styles();
    let mut rows = Vec::new();
    for (place, own) in sheet.styles().iter().enumerate() {
        if own.is_hidden {
            continue;
        }
        let layers = map.features().outlines().zip(sheet.layer_styles());
        let names: Vec<_> = layers
            .filter(|(_, style)| **style == place)
            .map(|(layer, _)| layer.file_name())
            .collect();
        let files = one_line(&names.join(", "));
        let keys = key_rows(own, metres_a_pixel);
        let classes: Vec<_> = own
            .used_classes()
            .filter(|class| !class.look.hidden)
            .collect();
        match classes[..] {
            // A built-in name such as "Lines" would say less than the file's.
            [only] if keys.is_empty() && own.style.is_built_in() && !own.style.is_thematic() => {
                rows.push(Row::of_look(&only.look, metres_a_pixel, files))
            }
            _ => {
                if sheet.styles().len() > 1 {
                    rows.push(Row::Heading(files));
                }
                let has_own_colors =
                    own.palette().is_none() && (keys.is_empty() || classes.len() > 1);
                if has_own_colors {
                    for class in classes {
                        rows.push(Row::of_look(
                            &class.look,
                            metres_a_pixel,
                            one_line(&class.name),
                        ));
                    }
                }
            }
        }
        rows.extend(keys);
    }
    rows
}

impl Swatch {
    /// The rectangles that draw the swatch in a box of this size, each over those before it. A
    /// rectangle is its left, top, right and bottom.
    pub fn rectangles(&self, [width, height]: [f32; 2]) -> Vec<([f32; 4], Color)> {
        let mut rectangles = Vec::new();
        if let Some(fill) = self.fill {
            rectangles.push(([0.0, 0.0, width, height], fill));
            if let Some(&(_, outline)) = self.stripes.first() {
                let (right, bottom) = (width - 1.0, height - 1.0);
                let sides = [
                    [0.0, 0.0, width, 1.0],
                    [0.0, bottom, width, height],
                    [0.0, 1.0, 1.0, bottom],
                    [right, 1.0, width, bottom],
                ];
                rectangles.extend(sides.map(|side| (side, outline)));
            }
            return rectangles;
        }
        let thickness = (self.pixels as f32).min(height);
        let middle = ((height - thickness) / 2.0).round() + thickness / 2.0;
        let pattern_length: f32 = self.dash.iter().sum();
        // A pattern is fitted into the box two to six times.
        let unit = (pattern_length * thickness).clamp(width / 6.0, width / 2.0) / pattern_length;
        let mut stretches = Vec::new();
        if self.dash.is_empty() {
            stretches.push([0.0, width]);
        }
        let mut left = 0.0;
        for &[on, off] in self.dash.as_chunks().0.iter().cycle() {
            stretches.push([left, (left + on * unit).min(width)]);
            left += (on + off) * unit;
            if left >= width {
                break;
            }
        }
        let mut radius = thickness / 2.0;
        for &(share, color) in self.stripes.iter().rev() {
            for &[left, right] in &stretches {
                rectangles.push(([left, middle - radius, right, middle + radius], color));
            }
            radius -= share * thickness / 2.0;
        }
        rectangles
    }
}
