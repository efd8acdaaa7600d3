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

pub fn figure(png: &[u8], caption: &str) -> String {
    let data = base64::engine::general_purpose::STANDARD.encode(png);
    let caption = Text(caption);
    format!(
        "<figure><img alt=\"{caption}\" src=\"data:image/png;base64,{data}\"><figcaption>{caption}</figcaption></figure>\n"
    )
}
