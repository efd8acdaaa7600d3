//! Puts text and pictures into the report's HTML: escaping, and files embedded as data addresses.

use base64::Engine;
use std::fmt::{self, Display, Write};

/// Prints its text with HTML's special characters escaped, for an element or a quoted attribute.
pub struct Escaped<'a>(pub &'a str);

impl Display for Escaped<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.chars().try_for_each(|letter| match letter {
            '&' => formatter.write_str("&amp;"),
            '<' => formatter.write_str("&lt;"),
            '>' => formatter.write_str("&gt;"),
            '"' => formatter.write_str("&quot;"),
            '\'' => formatter.write_str("&#39;"),
            _ => formatter.write_char(letter),
        })
    }
}

pub fn base64(bytes: &[u8]) -> String {
    base64::engine::general_purpose::STANDARD.encode(bytes)
}

pub fn png_address(png: &[u8]) -> String {
    format!("data:image/png;base64,{}", base64(png))
}

pub fn image(png: &[u8], description: &str) -> String {
    format!(
        "<img alt=\"{}\" src=\"{}\">",
        Escaped(description),
        png_address(png)
    )
}
