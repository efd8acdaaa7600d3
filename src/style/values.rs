//! The values that several keys take: widths, colours and text, as they are read and written.

use super::Color;
use crate::base::Result;
use crate::geometry::Length;
use crate::text::document::{Item, Value};
use toml_writer::ToTomlValue;

/// Keeps products and quotients of a style's numbers finite in the shaders.
pub const SIZES: std::ops::RangeInclusive<f64> = 1e-6..=1e6;

pub fn width(item: &Item) -> Result<Length> {
    let length = item
        .text()
        .ok()
        .and_then(|text| text.parse::<Length>().ok());
    length
        .filter(|length| SIZES.contains(&length.value()))
        .ok_or_else(|| {
            item.expected(
                "a length above 0 and up to a million, with its unit",
                "\"12m\" or \"2.5px\"",
            )
        })
}

pub fn color(item: &Item) -> Result<Color> {
    let parsed = match &item.value {
        Value::Text(text) if text.is_ascii() => csscolorparser::parse(text).ok(),
        _ => None,
    };
    let example = "\"#e8505b\", \"#e8505b80\" or \"tomato\"";
    parsed
        .map(|color| color.to_rgba8())
        .ok_or_else(|| item.expected("a colour", example))
}

pub fn color_text([red, green, blue, alpha]: Color) -> String {
    let alpha = if alpha == u8::MAX {
        String::new()
    } else {
        format!("{alpha:02x}")
    };
    format!("\"#{red:02x}{green:02x}{blue:02x}{alpha}\"")
}

pub fn quoted(text: &str) -> String {
    text.to_toml_value()
}
