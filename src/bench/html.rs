//! Users' text and pictures inside a page.

use base64::Engine;
use std::fmt::{self, Display, Write};

/// Prints as text, in an element or in a quoted attribute.
pub struct Text<'a>(pub &'a str);

impl Display for Text<'_> {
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

fn base64(bytes: &[u8]) -> String {
    base64::engine::general_purpose::STANDARD.encode(bytes)
}

pub fn png_address(png: &[u8]) -> String {
    format!("data:image/png;base64,{}", base64(png))
}

pub fn image(png: &[u8], description: &str) -> String {
    format!(
        "<img alt=\"{}\" src=\"{}\">",
        Text(description),
        png_address(png)
    )
}

/// A chart, if there is one, with a link that saves it under `name`.
pub fn chart(svg: Option<String>, name: &str, caption: &str) -> String {
    let Some(svg) = svg else { return String::new() };
    let link = format!(
        "<a download=\"{name}.svg\" href=\"data:image/svg+xml;base64,{}\">SVG</a>",
        base64(svg.as_bytes())
    );
    format!(
        "<figure>\n{svg}<figcaption>{} {link}</figcaption></figure>\n",
        Text(caption)
    )
}
