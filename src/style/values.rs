//! Reading and writing the kinds of value that several keys of style files and scene files take.

use super::Color;
use crate::base::Result;
use crate::geometry::Length;
use crate::text::document::{TomlItem, TomlTable, TomlValue};
use std::fmt::{Debug, Display};
use std::ops::RangeInclusive;
use toml_writer::ToTomlValue;

type Numbers = RangeInclusive<f64>;

/// The widths and lengths that a style may give. The limits keep their products and quotients
/// finite in the shaders.
pub const SIZES: Numbers = 1e-6..=1e6;
pub const FINITE: Numbers = f64::MIN..=f64::MAX;

/// The number at `key`, if the table has that key. For a number that is not `allowed`, the error
/// says what is `wanted` and shows the `example`.
pub fn number(
    table: &TomlTable,
    key: &str,
    wanted: &str,
    example: &str,
    allowed: Numbers,
) -> Result<Option<f64>> {
    table.optional(key, |item| {
        item.number(wanted, example, |number| allowed.contains(&number))
    })
}

/// Does what `number` does, and also refuses fractions.
pub fn whole_number(
    table: &TomlTable,
    key: &str,
    wanted: &str,
    example: &str,
    allowed: Numbers,
) -> Result<Option<i64>> {
    let is_allowed = |number: f64| number.fract() == 0.0 && allowed.contains(&number);
    table.optional(key, |item| {
        Ok(item.number(wanted, example, is_allowed)? as i64)
    })
}

/// The boolean at `key`, or `default` if the table lacks that key.
pub fn flag(table: &TomlTable, key: &str, default: bool) -> Result<bool> {
    table.get(key).map_or(Ok(default), TomlItem::boolean)
}

pub fn width(item: &TomlItem) -> Result<Length> {
    match item.text().unwrap_or_default().parse::<Length>() {
        Ok(length) if SIZES.contains(&length.value()) => Ok(length),
        _ => Err(item.expected(
            "a length above 0 and up to a million, with its unit",
            "\"12m\" or \"2.5px\"",
        )),
    }
}

pub fn color(item: &TomlItem) -> Result<Color> {
    match &item.value {
        TomlValue::Text(text)
            if text.is_ascii()
                && let Ok(color) = csscolorparser::parse(text) =>
        {
            Ok(color.to_rgba8())
        }
        _ => Err(item.expected("a colour", "\"#e8505b\", \"#e8505b80\" or \"tomato\"")),
    }
}

/// A line `key = value` for each key that has a value. The values must be TOML already.
pub fn key_lines<const N: usize>(entries: [(&str, Option<String>); N]) -> String {
    entries
        .into_iter()
        .filter_map(|(key, value)| Some(format!("{key} = {}\n", value?)))
        .collect()
}

/// The TOML for a number or an array of numbers, whose debug form is valid TOML.
pub fn literal(value: Option<impl Debug>) -> Option<String> {
    value.map(|value| format!("{value:?}"))
}

/// The TOML for a number or a boolean, or `None` if it is the default, which need not be written.
pub fn unless_default<T: PartialEq + Display>(value: T, default: T) -> Option<String> {
    (value != default).then(|| value.to_string())
}

pub fn color_text([red, green, blue, alpha]: Color) -> String {
    match alpha {
        u8::MAX => format!("\"#{red:02x}{green:02x}{blue:02x}\""),
        _ => format!("\"#{red:02x}{green:02x}{blue:02x}{alpha:02x}\""),
    }
}

pub fn quoted(text: &str) -> String {
    text.to_toml_value()
}
