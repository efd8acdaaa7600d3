//! Reading a style file.

use super::by_attribute::{ColorBy, WidthBy};
use super::subclass::Fineness;
use super::values::{FINITE, SIZES, color, flag, number, whole_number, width};
use super::{
    CASING_SHARE, Class, Color, FieldCondition, Look, MAX_CLASSES, MAX_DASHES, Provenance, Style,
    Test, Wanted,
};
use crate::base::{Error, Result};
use crate::foreign;
use crate::geometry::Length;
use crate::text::document::{TomlItem, TomlTable, TomlValue};
use crate::text::read_text;
use std::path::Path;

const STYLE_KEYS: [&str; 9] = [
    "field",
    "class",
    "merge_casings",
    "stack_by",
    "max_level",
    "color_by",
    "fill_steps",
    "width_by",
    "width_steps",
];
const CLASS_KEYS: [&str; 16] = [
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
    "min_screen_pixels",
    "max_pixels",
    "max_growth",
    "fade_out",
    "hidden",
    "level",
];
const MAX_STRIPES: usize = 32;

impl Style {
    /// Reads a style file, in UTF-8 or UTF-16. The errors are those of [`Style::parse`], with the
    /// file's name, and those of reading a file.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let style = read_text(path).and_then(|text| Self::parse_from(&text, Some(path)));
        style.map_err(|error| foreign::styles::explain(path, error.in_file(path)))
    }

    /// Parses the text of a style file. A mistake is an
    /// [`ErrorKind::InvalidData`](crate::ErrorKind::InvalidData), whose message gives the line.
    ///
    /// Whether the features have the fields that the style names is checked only when it is
    /// applied.
    pub fn parse(text: &str) -> Result<Self> {
        Self::parse_from(text, None)
    }

    fn parse_from(text: &str, path: Option<&Path>) -> Result<Self> {
        Self::from_table(&TomlItem::parse(text)?, path, false)
    }

    /// Reads a style that is written out in a scene file.
    pub(crate) fn in_scene(table: &TomlItem, scene: &Path) -> Result<Self> {
        Self::from_table(table, Some(scene), true)
    }

    fn from_table(root: &TomlItem, path: Option<&Path>, is_in_scene: bool) -> Result<Self> {
        let table = root.table(&STYLE_KEYS, "")?;
        let field = table.optional("field", TomlItem::text)?;
        let mut field_lines = Vec::new();
        if let (Some(name), Some(item)) = (&field, table.get("field")) {
            field_lines.push((name.clone(), item.line));
        }
        let mut classes = Vec::new();
        for item in table.get("class").into_iter().flat_map(TomlItem::members) {
            if classes.len() == MAX_CLASSES {
                return Err(item.error(
                    format!("there are more than {MAX_CLASSES} classes"),
                    "Merge some",
                ));
            }
            let keys = item.table(&CLASS_KEYS, "[[class]]")?;
            if let (Some(values), None) = (keys.get("match"), &field) {
                return Err(values.error(
                    "`match` needs a field",
                    "Add field = \"NAME\" at the top of the file",
                ));
            }
            let conditions = keys
                .optional("where", |item| item.entries("{ tunnel = [\"yes\"] }"))?
                .unwrap_or_default();
            field_lines.extend(conditions.iter().map(|item| (item.key.clone(), item.line)));
            classes.push(Class {
                name: keys
                    .optional("name", TomlItem::text)?
                    .unwrap_or_else(|| format!("Class {}", classes.len() + 1)),
                look: look(&keys)?,
                values: keys.optional("match", values)?,
                conditions: conditions.iter().map(condition).collect::<Result<_>>()?,
                level: whole_number(
                    &keys,
                    "level",
                    "a whole number from -100 to 100",
                    "-1",
                    -100.0..=100.0,
                )?
                .map(|level| level as i8),
            });
        }
        if classes.is_empty() {
            return Err(Error::invalid_data(
                "the style has no class",
                "Add a [[class]] with a width and a color, or with a fill",
            ));
        }
        let color_by = table.optional("color_by", ColorBy::read)?;
        let width_by = table.optional("width_by", WidthBy::read)?;
        if let (Some(by), Some(item)) = (&color_by, table.get("color_by")) {
            field_lines.push((by.field.name.clone(), item.line));
        }
        if let (Some(by), Some(item)) = (&width_by, table.get("width_by")) {
            field_lines.push((by.field.name.clone(), item.line));
        }
        let stack_by = table.list("stack_by", TomlItem::text)?;
        Ok(Self {
            field,
            classes,
            merge_casings: flag(&table, "merge_casings", !stack_by.is_empty())?,
            stack_by,
            color_by,
            width_by,
            fineness: fineness(&table)?,
            provenance: Some(Provenance {
                path: path.map(Path::to_owned),
                is_in_scene,
                field_lines,
            }),
        })
    }
}

fn fineness(table: &TomlTable) -> Result<Fineness> {
    let count = |key, least: u8, most: u8| {
        let wanted = format!("a whole number from {least} to {most}");
        whole_number(table, key, &wanted, "4", least.into()..=most.into())
            .map(|count| count.map_or(most, |count| count as u8))
    };
    Ok(Fineness {
        max_level: count("max_level", 1, Fineness::FINEST.max_level)?,
        width_steps: count("width_steps", 2, Fineness::FINEST.width_steps)?,
        fill_steps: count("fill_steps", 2, Fineness::FINEST.fill_steps)?,
    })
}

fn values(item: &TomlItem) -> Result<Vec<Wanted>> {
    let wanted = |member: &TomlItem| match &member.value {
        TomlValue::Text(text) => Ok(Wanted::Text(text.clone())),
        TomlValue::Integer(number) => Ok(Wanted::Integer(*number)),
        TomlValue::Real(number) if number.is_finite() => Ok(Wanted::Real(*number)),
        TomlValue::Boolean(flag) => Ok(Wanted::Boolean(*flag)),
        _ => Err(member.expected("a list of values", "[\"primary\", \"secondary\"]")),
    };
    item.members().iter().map(wanted).collect()
}

fn condition(item: &TomlItem) -> Result<FieldCondition> {
    let field = item.key.clone();
    if !matches!(item.value, TomlValue::Table(_)) {
        return Ok(FieldCondition {
            field,
            test: Test::OneOf(values(item)?),
        });
    }
    let table = item.table(&["min", "max", "not"], "")?;
    let end = |key| number(&table, key, "a number", "100", FINITE);
    let test = match (end("min")?, end("max")?, table.optional("not", values)?) {
        (None, None, Some(values)) => Test::NoneOf(values),
        (None, None, None) | (_, _, Some(_)) => {
            let cause = format!("the condition on `{field}` must be either a range or `not`");
            return Err(item.error(
                cause,
                "Write it like { min = 0, max = 100 } or { not = [\"yes\"] }",
            ));
        }
        (Some(min), Some(max), None) if min > max => {
            return Err(item.error(format!("min {min} is above max {max}"), "Swap them"));
        }
        (min, max, None) => Test::Between(
            min.unwrap_or(f64::NEG_INFINITY),
            max.unwrap_or(f64::INFINITY),
        ),
    };
    Ok(FieldCondition { field, test })
}

fn look(keys: &TomlTable) -> Result<Look> {
    let plain = Look::default();
    let size = |key, wanted, example, allowed| {
        number(keys, key, wanted, example, allowed).map(|size| size.map(|size| size as f32))
    };
    let min_pixels =
        size("min_pixels", "a number from 0 to 1000", "2", 0.0..=1000.0)?.unwrap_or(0.0);
    let min_screen_pixels = size(
        "min_screen_pixels",
        "a number from 0 to 100",
        "3",
        0.0..=100.0,
    )?
    .unwrap_or(0.0);
    let max_pixels = size(
        "max_pixels",
        "a number from 0.01 to 1000",
        "2",
        0.01..=1000.0,
    )?;
    let max_growth = size(
        "max_growth",
        "a factor of 1 or more",
        "8",
        1.0..=f64::INFINITY,
    )?;
    let fade_out = size(
        "fade_out",
        "metres per pixel, above 0",
        "20",
        *SIZES.start()..=f64::INFINITY,
    )?;
    let stripes = match (
        keys.get("stripes"),
        keys.optional("color", color)?,
        keys.optional("casing", color)?,
    ) {
        (Some(item), None, None) => stripes(item)?,
        (Some(item), ..) => {
            return Err(item.error(
                "`stripes` takes the place of `color` and `casing`",
                "Remove one or the other",
            ));
        }
        (None, core, None) => vec![(1.0, core.unwrap_or(plain.stripes[0].1))],
        (None, core, Some(casing)) => vec![
            (1.0 - CASING_SHARE, core.unwrap_or([255; 4])),
            (CASING_SHARE, casing),
        ],
    };
    let fill = keys.optional("fill", color)?;
    let width = keys.optional("width", width)?;
    if let Some(item) = keys.get("max_pixels") {
        if !matches!(width, Some(Length::Metres(_))) {
            return Err(item.error(
                "`max_pixels` limits a width on the ground",
                "Give a `width` such as \"3m\"",
            ));
        }
        for other in ["min_pixels", "min_screen_pixels", "max_growth"] {
            if keys.get(other).is_some() {
                return Err(item.error(
                    format!("`max_pixels` does not go with `{other}`"),
                    "Remove one",
                ));
            }
        }
    }
    let has_line = fill.is_none()
        || ["color", "casing", "stripes", "dash"]
            .iter()
            .any(|key| keys.get(key).is_some());
    Ok(Look {
        fill,
        width: width.unwrap_or(if has_line {
            plain.width
        } else {
            Length::Pixels(0.0)
        }),
        stripes,
        dash: keys.optional("dash", dash)?.unwrap_or_default(),
        min_pixels,
        min_screen_pixels,
        max_pixels: max_pixels.unwrap_or(plain.max_pixels),
        max_growth: max_growth.unwrap_or(super::default_growth(min_pixels, min_screen_pixels)),
        fade_out: fade_out.unwrap_or(plain.fade_out),
        hidden: flag(keys, "hidden", false)?,
    })
}

fn stripes(item: &TomlItem) -> Result<Vec<(f32, Color)>> {
    let example = "[[0.7, \"white\"], [0.3, \"black\"]]";
    let mut stripes = Vec::new();
    for member in item.members() {
        let [share, paint] = member.members() else {
            return Err(member.expected("pairs of a share and a colour", example));
        };
        let share = share.number("shares above 0", example, |share| {
            share > 0.0 && share <= 1e6
        })?;
        stripes.push((share, color(paint)?));
    }
    if !(1..=MAX_STRIPES).contains(&stripes.len()) {
        return Err(item.expected(&format!("1 to {MAX_STRIPES} stripes"), example));
    }
    // Shares that add up already are left alone, so that saving and reading again changes nothing.
    let mut total: f64 = stripes.iter().map(|stripe| stripe.0).sum();
    if (total - 1.0).abs() < 1e-6 {
        total = 1.0;
    }
    Ok(stripes
        .into_iter()
        .map(|(share, color)| (((share / total) as f32).max(1e-9), color))
        .collect())
}

fn dash(item: &TomlItem) -> Result<Vec<f32>> {
    let allowed = |length| length == 0.0 || SIZES.contains(&(length as f32 as f64));
    let mut dash = Vec::new();
    for member in item.members() {
        dash.push(member.number("lengths of 0 or more, in line widths", "[3, 2]", allowed)? as f32);
    }
    // As in SVG, an odd list is repeated.
    if dash.len() % 2 == 1 {
        dash.extend_from_within(..);
    }
    if dash.len() > MAX_DASHES {
        return Err(item.expected(
            &format!("at most {} pairs of lengths", MAX_DASHES / 2),
            "[3, 2]",
        ));
    }
    if !dash.is_empty() && dash.iter().all(|length| *length == 0.0) {
        return Err(item.error(
            "every length of `dash` is 0",
            "Write it like [3, 2], or remove it",
        ));
    }
    Ok(dash)
}
