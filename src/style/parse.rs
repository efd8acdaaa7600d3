//! Reading a style file.

use super::by_attribute::{ColorBy, WidthBy};
use super::subclass::Fineness;
use super::values::{SIZES, color, width};
use super::{
    CASING_SHARE, Class, Color, Condition, Look, MAX_CLASSES, MAX_DASHES, Provenance, Style, Test,
    Wanted,
};
use crate::base::{Error, Result};
use crate::foreign;
use crate::geometry::Length;
use crate::text::document::{Item, Table, Value};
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
    /// Reads a style file, in UTF-8 or UTF-16.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let style = read_text(path).and_then(|text| Self::parse_from(&text, Some(path)));
        style.map_err(|error| foreign::styles::explain(path, error.in_file(path)))
    }

    /// Reads the text of a style file.
    pub fn parse(text: &str) -> Result<Self> {
        Self::parse_from(text, None)
    }

    fn parse_from(text: &str, path: Option<&Path>) -> Result<Self> {
        Self::from_table(&Item::parse(text)?, path, false)
    }

    /// Reads a style that is written out in a scene file.
    pub(crate) fn in_scene(table: &Item, scene: &Path) -> Result<Self> {
        Self::from_table(table, Some(scene), true)
    }

    fn from_table(root: &Item, path: Option<&Path>, is_in_scene: bool) -> Result<Self> {
        let table = root.table(&STYLE_KEYS, "")?;
        let field = table.optional("field", Item::text)?;
        let mut field_lines =
            Vec::from_iter(field.clone().zip(table.get("field").map(|item| item.line)));
        let mut classes = Vec::new();
        for item in table.get("class").into_iter().flat_map(Item::members) {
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
                    .optional("name", Item::text)?
                    .unwrap_or_else(|| format!("Class {}", classes.len() + 1)),
                look: look(&keys)?,
                values: keys.optional("match", values)?,
                conditions: conditions.iter().map(condition).collect::<Result<_>>()?,
                level: keys.optional("level", level)?,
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
        field_lines.extend(
            color_by
                .iter()
                .zip(table.get("color_by"))
                .map(|(by, item)| (by.field.name.clone(), item.line)),
        );
        field_lines.extend(
            width_by
                .iter()
                .zip(table.get("width_by"))
                .map(|(by, item)| (by.field.name.clone(), item.line)),
        );
        let stack_by = table.list("stack_by", Item::text)?;
        Ok(Self {
            field,
            classes,
            merge_casings: table
                .optional("merge_casings", Item::boolean)?
                .unwrap_or(!stack_by.is_empty()),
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

fn fineness(table: &Table) -> Result<Fineness> {
    let count = |key, least: u8, most: u8| -> Result<u8> {
        let Some(item) = table.get(key) else {
            return Ok(most);
        };
        let is_allowed = |count: f64| {
            count.fract() == 0.0 && (f64::from(least)..=f64::from(most)).contains(&count)
        };
        Ok(item.number(
            &format!("a whole number from {least} to {most}"),
            "4",
            is_allowed,
        )? as u8)
    };
    Ok(Fineness {
        max_level: count("max_level", 1, Fineness::FINEST.max_level)?,
        width_steps: count("width_steps", 2, Fineness::FINEST.width_steps)?,
        fill_steps: count("fill_steps", 2, Fineness::FINEST.fill_steps)?,
    })
}

fn level(item: &Item) -> Result<i8> {
    let is_allowed = |level: f64| level.fract() == 0.0 && level.abs() <= 100.0;
    item.number("a whole number from -100 to 100", "-1", is_allowed)
        .map(|level| level as i8)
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
        return Ok(Condition {
            field,
            test: Test::OneOf(values(item)?),
        });
    }
    let table = item.table(&["min", "max", "not"], "")?;
    let end = |key| table.optional(key, |item| item.number("a number", "100", f64::is_finite));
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
    Ok(Condition { field, test })
}

fn look(keys: &Table) -> Result<Look> {
    let plain = Look::default();
    let number = |key, wanted, example, allowed: fn(f64) -> bool| {
        keys.optional(key, |item| {
            item.number(wanted, example, allowed)
                .map(|number| number as f32)
        })
    };
    let min_pixels = number("min_pixels", "a number from 0 to 1000", "2", |pixels| {
        (0.0..=1000.0).contains(&pixels)
    })?;
    let min_pixels = min_pixels.unwrap_or(plain.min_pixels);
    let on_screen = number(
        "min_screen_pixels",
        "a number from 0 to 100",
        "3",
        |pixels| (0.0..=100.0).contains(&pixels),
    )?;
    let min_screen_pixels = on_screen.unwrap_or(plain.min_screen_pixels);
    let max_pixels = number("max_pixels", "a number from 0.01 to 1000", "2", |pixels| {
        (0.01..=1000.0).contains(&pixels)
    })?;
    let max_growth = number("max_growth", "a factor of 1 or more", "8", |growth| {
        growth >= 1.0
    })?;
    let fade_out = number("fade_out", "metres per pixel, above 0", "20", |scale| {
        scale >= *SIZES.start()
    })?;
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
        if let Some(other) = ["min_pixels", "min_screen_pixels", "max_growth"]
            .into_iter()
            .find(|key| keys.get(key).is_some())
        {
            return Err(item.error(
                format!("`max_pixels` does not go with `{other}`"),
                "Remove one",
            ));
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
        hidden: keys.optional("hidden", Item::boolean)?.unwrap_or(false),
    })
}

fn stripes(item: &Item) -> Result<Vec<(f32, Color)>> {
    let example = "[[0.7, \"white\"], [0.3, \"black\"]]";
    let stripe = |member: &Item| match member.members() {
        [share, paint] => Ok((
            share.number("shares above 0", example, |share| {
                share > 0.0 && share <= 1e6
            })?,
            color(paint)?,
        )),
        _ => Err(member.expected("pairs of a share and a colour", example)),
    };
    let stripes = item
        .members()
        .iter()
        .map(stripe)
        .collect::<Result<Vec<_>>>()?;
    if !(1..=MAX_STRIPES).contains(&stripes.len()) {
        return Err(item.expected(&format!("1 to {MAX_STRIPES} stripes"), example));
    }
    // Shares that add up already are left alone, so that saving and reading again changes nothing.
    let total: f64 = stripes.iter().map(|stripe| stripe.0).sum();
    let total = if (total - 1.0).abs() < 1e-6 {
        1.0
    } else {
        total
    };
    Ok(stripes
        .into_iter()
        .map(|(share, color)| (((share / total) as f32).max(1e-9), color))
        .collect())
}

fn dash(item: &Item) -> Result<Vec<f32>> {
    let length = |member: &Item| {
        let allowed = |length| length == 0.0 || SIZES.contains(&(length as f32 as f64));
        member
            .number("lengths of 0 or more, in line widths", "[3, 2]", allowed)
            .map(|length| length as f32)
    };
    let mut dash = item
        .members()
        .iter()
        .map(length)
        .collect::<Result<Vec<_>>>()?;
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
