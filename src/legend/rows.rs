//! The rows of a legend, for whoever draws them.

use crate::map::Map;
use crate::style::{Color, ColorKey, Look, Palette, SheetStyle, category_color};

/// The most letters of a label.
const LONGEST_LABEL: usize = 40;
/// The labels along a ramp, and the widths that are shown.
const TICKS: usize = 5;
const WIDTHS: usize = 4;

pub enum Row {
    Heading(String),
    Sample(Sample, String),
    /// Its colours from left to right, and labels with their shares of its length.
    Ramp(Vec<Color>, Vec<(f64, String)>),
    Note(String),
}

/// A patch of a fill, or a stretch of a line.
pub struct Sample {
    pub fill: Option<Color>,
    /// As in `Look`. It is empty where there is no line.
    pub stripes: Vec<(f32, Color)>,
    pub dash: Vec<f32>,
    /// The line's width.
    pub pixels: f64,
}

impl Sample {
    /// As wide as it is drawn at a scale, but never faded or too thin to see.
    fn of(look: &Look, metres_a_pixel: f64) -> Self {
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
        Self {
            fill: look.fill,
            stripes,
            dash: look.dash.clone(),
            pixels: pixels.max(least),
        }
    }

    fn patch(color: Color) -> Self {
        Self {
            fill: Some(color),
            stripes: Vec::new(),
            dash: Vec::new(),
            pixels: 0.0,
        }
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

fn color_rows(palette: Palette<'_>) -> Vec<Row> {
    match palette.key {
        ColorKey::Numbers(axis) => {
            let colors = (0..=127).map(|step| palette.by.ramp.color_at(f64::from(step) / 127.0));
            vec![Row::Ramp(colors.collect(), axis.ticks(TICKS))]
        }
        ColorKey::Categories { names, unnamed } => {
            let row = |(category, name): (usize, &String)| {
                Row::Sample(Sample::patch(category_color(category)), one_line(name))
            };
            let note =
                (*unnamed > 0).then(|| Row::Note(format!("{unnamed} more, in the same colours")));
            names.iter().enumerate().map(row).chain(note).collect()
        }
    }
}

/// The rows that say what a style's colours and widths stand for. There are none unless they come
/// from a field.
pub fn key_rows(own: &SheetStyle, metres_a_pixel: f64) -> Vec<Row> {
    let mut rows = Vec::new();
    if let Some(palette) = own.palette() {
        rows.push(Row::Heading(one_line(&palette.by.field.name)));
        rows.extend(color_rows(palette));
        rows.extend(
            own.lacks_values
                .then(|| Row::Sample(Sample::patch(palette.by.missing), "No value".into())),
        );
    }
    if let Some((by, class)) = own
        .style
        .width_by
        .as_ref()
        .zip(own.used_classes().find(|class| class.look.has_line()))
    {
        rows.push(Row::Heading(one_line(&by.field.name)));
        for (share, label) in own.width_ticks(WIDTHS) {
            let mut look = Look {
                fill: None,
                ..class.look.clone()
            };
            by.widen(&mut look, share);
            look.stripes[0].1 = own
                .palette()
                .map_or(look.stripes[0].1, |palette| palette.by.missing);
            rows.push(Row::Sample(Sample::of(&look, metres_a_pixel), label));
        }
    }
    rows
}

/// All that is shown, from the top down.
pub fn of_map(map: &Map, metres_a_pixel: f64) -> Vec<Row> {
    let sheet = map.styles();
    let mut rows = Vec::new();
    for (place, own) in sheet
        .styles()
        .iter()
        .enumerate()
        .filter(|(_, own)| !own.is_hidden)
    {
        let layers = map
            .features()
            .outlines()
            .zip(sheet.layer_styles())
            .filter(|(_, style)| **style == place);
        let files = one_line(
            &layers
                .map(|(layer, _)| layer.file_name())
                .collect::<Vec<_>>()
                .join(", "),
        );
        let keys = key_rows(own, metres_a_pixel);
        let classes: Vec<_> = own
            .used_classes()
            .filter(|class| !class.look.hidden)
            .collect();
        let sample =
            |look: &Look, label: String| Row::Sample(Sample::of(look, metres_a_pixel), label);
        match classes[..] {
            // A built-in name such as "Lines" would say less than the file's.
            [only] if keys.is_empty() && own.style.is_built_in() && !own.style.is_thematic() => {
                rows.push(sample(&only.look, files))
            }
            _ => {
                rows.extend((sheet.styles().len() > 1).then_some(Row::Heading(files)));
                let has_own_colors =
                    own.palette().is_none() && (keys.is_empty() || classes.len() > 1);
                rows.extend(
                    classes
                        .iter()
                        .filter(|_| has_own_colors)
                        .map(|class| sample(&class.look, one_line(&class.name))),
                );
            }
        }
        rows.extend(keys);
    }
    rows
}

impl Sample {
    /// Rectangles from left, top, right and bottom that draw it in a box of this size, each over
    /// those before it.
    pub fn rectangles(&self, [width, height]: [f32; 2]) -> Vec<([f32; 4], Color)> {
        if let Some(fill) = self.fill {
            let outline = self.stripes.first().into_iter().flat_map(|&(_, color)| {
                let [right, bottom] = [width - 1.0, height - 1.0];
                [
                    [0.0, 0.0, width, 1.0],
                    [0.0, bottom, width, height],
                    [0.0, 1.0, 1.0, bottom],
                    [right, 1.0, width, bottom],
                ]
                .map(|side| (side, color))
            });
            return [([0.0, 0.0, width, height], fill)]
                .into_iter()
                .chain(outline)
                .collect();
        }
        let thickness = (self.pixels as f32).min(height);
        let middle = ((height - thickness) / 2.0).round() + thickness / 2.0;
        let period: f32 = self.dash.iter().sum();
        // A pattern is fitted into the box two to six times.
        let unit = (period * thickness).clamp(width / 6.0, width / 2.0) / period;
        let mut stretches = Vec::from_iter(self.dash.is_empty().then_some([0.0, width]));
        let mut left = 0.0;
        for &[on, off] in self.dash.as_chunks().0.iter().cycle() {
            stretches.push([left, (left + on * unit).min(width)]);
            left += (on + off) * unit;
            if left >= width {
                break;
            }
        }
        let mut rectangles = Vec::new();
        let mut radius = thickness / 2.0;
        for &(share, color) in self.stripes.iter().rev() {
            rectangles.extend(
                stretches
                    .iter()
                    .map(|&[left, right]| ([left, middle - radius, right, middle + radius], color)),
            );
            radius -= share * thickness / 2.0;
        }
        rectangles
    }
}
