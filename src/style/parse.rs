//! Reading a style file.

use super::{CASING_SHARE, Class, Color, Condition, Look, MAX_CLASSES, MAX_DASHES, Provenance, Style, Test, Wanted};
use crate::error::{Error, Result};
use crate::geometry::Length;
use crate::io::text::document::{Item, Table, Value};
use crate::io::text::read_text;
use std::path::Path;

const CLASS_KEYS: [&str; 13] = [
    "name",
    "match",
    "where",
    "fill",
    "width",
    "color",
    "casing",
    "stripes",
    "dash",
    "min_pixels",
    "max_growth",
    "fade_out",
    "hidden",
];
const MAX_STRIPES: usize = 32;
/// Keeps products and quotients of a style's numbers finite in the shaders.
const SIZES: std::ops::RangeInclusive<f64> = 1e-6..=1e6;

impl Style {
    /// Reads a style file, in UTF-8 or UTF-16.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        Self::parse_from(&read_text(path)?, Some(path)).map_err(|error| error.in_file(path))
    }

    /// Reads the text of a style file.
    pub fn parse(text: &str) -> Result<Self> {
        Self::parse_from(text, None)
    }

    fn parse_from(text: &str, path: Option<&Path>) -> Result<Self> {
        let root = Item::parse(text)?;
        let table = root.table(&["field", "class"], "")?;
        let field = table.optional("field", Item::text)?;
        let mut field_lines = Vec::from_iter(field.clone().zip(table.get("field").map(|item| item.line)));
        let mut classes = Vec::new();
        for item in table.get("class").into_iter().flat_map(Item::members) {
            if classes.len() == MAX_CLASSES {
                return Err(item.error(format!("there are more than {MAX_CLASSES} classes"), "Merge some"));
            }
            let keys = item.table(&CLASS_KEYS, "[[class]]")?;
            if let (Some(values), None) = (keys.get("match"), &field) {
                return Err(values.error("`match` needs a field", "Add field = \"NAME\" at the top of the file"));
            }
            let conditions = keys.optional("where", |item| item.entries("{ tunnel = [\"yes\"] }"))?.unwrap_or_default();
            field_lines.extend(conditions.iter().map(|item| (item.key.clone(), item.line)));
            classes.push(Class {
                name: keys.optional("name", Item::text)?.unwrap_or_else(|| format!("Class {}", classes.len() + 1)),
                look: look(&keys, path)?,
                values: keys.optional("match", values)?,
                conditions: conditions.iter().map(condition).collect::<Result<_>>()?,
            });
        }
        if classes.is_empty() {
            return Err(Error::invalid_data(
                "the style has no class",
                "Add a [[class]] with a width and a color, or with a fill",
            ));
        }
        Ok(Self { field, classes, provenance: Some(Provenance { path: path.map(Path::to_owned), field_lines }) })
    }
}

fn values(item: &Item) -> Result<Vec<Wanted>> {
    let wanted = |member: &Item| match &member.value {
        Value::Text(text) => Ok(Wanted::Text(text.clone())),
        Value::Integer(number) => Ok(Wanted::Integer(*number)),
        Value::Real(number) if number.is_finite() => Ok(Wanted::Real(*number)),
        Value::Boolean(flag) => Ok(Wanted::Boolean(*flag)),
        _ => Err(member.expected("a list of values", "[\"primary\", \"secondary\"]")),
    };
    item.members().iter().map(wanted).collect()
}

fn condition(item: &Item) -> Result<Condition> {
    let field = item.key.clone();
    if !matches!(item.value, Value::Table(_)) {
        return Ok(Condition { field, test: Test::OneOf(values(item)?) });
    }
    let table = item.table(&["min", "max", "not"], "")?;
    let end = |key| table.optional(key, |item| item.number("a number", "100", f64::is_finite));
    let test = match (end("min")?, end("max")?, table.optional("not", values)?) {
        (None, None, Some(values)) => Test::NoneOf(values),
        (None, None, None) | (_, _, Some(_)) => {
            let cause = format!("the condition on `{field}` must be either a range or `not`");
            return Err(item.error(cause, "Write it like { min = 0, max = 100 } or { not = [\"yes\"] }"));
        }
        (Some(min), Some(max), None) if min > max => {
            return Err(item.error(format!("min {min} is above max {max}"), "Swap them"));
        }
        (min, max, None) => Test::Between(min.unwrap_or(f64::NEG_INFINITY), max.unwrap_or(f64::INFINITY)),
    };
    Ok(Condition { field, test })
}

fn look(keys: &Table, path: Option<&Path>) -> Result<Look> {
    let plain = Look::default();
    let number = |key, wanted, example, allowed: fn(f64) -> bool| {
        keys.optional(key, |item| item.number(wanted, example, allowed).map(|number| number as f32))
    };
    let min_pixels = number("min_pixels", "a number from 0 to 1000", "2", |pixels| (0.0..=1000.0).contains(&pixels))?;
    let min_pixels = min_pixels.unwrap_or(plain.min_pixels);
    let max_growth = number("max_growth", "a factor of 1 or more", "8", |growth| growth >= 1.0)?;
    let fade_out = number("fade_out", "metres per pixel, above 0", "20", |scale| scale >= *SIZES.start())?;
    let stripes = match (keys.get("stripes"), keys.optional("color", color)?, keys.optional("casing", color)?) {
        (Some(item), None, None) => stripes(item)?,
        (Some(item), ..) => {
            return Err(item.error("`stripes` takes the place of `color` and `casing`", "Remove one or the other"));
        }
        (None, core, None) => vec![(1.0, core.unwrap_or(plain.stripes[0].1))],
        (None, core, Some(casing)) => vec![(1.0 - CASING_SHARE, core.unwrap_or([255; 4])), (CASING_SHARE, casing)],
    };
    let fill = keys.optional("fill", color)?;
    let width = keys.optional("width", width)?;
    let outline_key = ["color", "casing", "stripes", "dash"].into_iter().find_map(|key| keys.get(key));
    if let Some(item) = outline_key.filter(|_| fill.is_some() && width.is_none()) {
        let file = path.map(|path| format!("{}: ", path.display())).unwrap_or_default();
        let Item { line, key, .. } = item;
        log::warn!("{file}line {line}: `{key}` is not used, since a fill with no `width` has no outline");
    }
    Ok(Look {
        fill,
        width: width.unwrap_or(if fill.is_some() { Length::Pixels(0.0) } else { plain.width }),
        stripes,
        dash: keys.optional("dash", dash)?.unwrap_or_default(),
        min_pixels,
        max_growth: max_growth.unwrap_or(super::default_growth(min_pixels)),
        fade_out: fade_out.unwrap_or(plain.fade_out),
        hidden: keys.optional("hidden", Item::boolean)?.unwrap_or(false),
    })
}

fn width(item: &Item) -> Result<Length> {
    let length = item.text().ok().and_then(|text| text.parse::<Length>().ok());
    length
        .filter(|length| SIZES.contains(&length.value()))
        .ok_or_else(|| item.expected("a length above 0 and up to a million, with its unit", "\"12m\" or \"2.5px\""))
}

fn color(item: &Item) -> Result<Color> {
    let parsed = match &item.value {
        Value::Text(text) if text.is_ascii() => csscolorparser::parse(text).ok(),
        _ => None,
    };
    let example = "\"#e8505b\", \"#e8505b80\" or \"tomato\"";
    parsed.map(|color| color.to_rgba8()).ok_or_else(|| item.expected("a colour", example))
}

fn stripes(item: &Item) -> Result<Vec<(f32, Color)>> {
    let example = "[[0.7, \"white\"], [0.3, \"black\"]]";
    let stripe = |member: &Item| match member.members() {
        [share, paint] => {
            Ok((share.number("shares above 0", example, |share| share > 0.0 && share <= 1e6)?, color(paint)?))
        }
        _ => Err(member.expected("pairs of a share and a colour", example)),
    };
    let stripes = item.members().iter().map(stripe).collect::<Result<Vec<_>>>()?;
    if !(1..=MAX_STRIPES).contains(&stripes.len()) {
        return Err(item.expected(&format!("1 to {MAX_STRIPES} stripes"), example));
    }
    // Shares that add up already are left alone, so that saving and reading again changes nothing.
    let total: f64 = stripes.iter().map(|stripe| stripe.0).sum();
    let total = if (total - 1.0).abs() < 1e-6 { 1.0 } else { total };
    Ok(stripes.into_iter().map(|(share, color)| (((share / total) as f32).max(1e-9), color)).collect())
}

fn dash(item: &Item) -> Result<Vec<f32>> {
    let length = |member: &Item| {
        let allowed = |length| length == 0.0 || SIZES.contains(&(length as f32 as f64));
        member.number("lengths of 0 or more, in line widths", "[3, 2]", allowed).map(|length| length as f32)
    };
    let mut dash = item.members().iter().map(length).collect::<Result<Vec<_>>>()?;
    // As in SVG, an odd list is repeated.
    if dash.len() % 2 == 1 {
        dash.extend_from_within(..);
    }
    if dash.len() > MAX_DASHES {
        return Err(item.expected(&format!("at most {} pairs of lengths", MAX_DASHES / 2), "[3, 2]"));
    }
    if !dash.is_empty() && dash.iter().all(|length| *length == 0.0) {
        return Err(item.error("every length of `dash` is 0", "Write it like [3, 2], or remove it"));
    }
    Ok(dash)
}
