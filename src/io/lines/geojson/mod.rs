//! GeoJSON: RFC 7946 and its forerunner with a `crs` member; a collection, a lone feature or geometry, or a sequence of
//! them. It is streamed through `serde_json` into the layer's arrays, with no tree of the document in between.

mod coordinates;
mod object;
mod write;

pub(super) use write::write;

use super::{OpenFile, damaged, text};
use crate::error::{Error, Result};
use crate::features::layer::Layer;
use crate::settings::INPUT_CRS;
use object::{Document, Object};
use serde::de::DeserializeSeed;
use serde_json::Value;
use serde_json::error::Category;

pub fn read(source: OpenFile) -> Result<Layer> {
    let path = source.path.clone();
    let text = mend(text::decode(source)?);
    let mut document = Document::default();
    let mut parser = serde_json::Deserializer::from_str(&text);
    while parser.end().is_err() {
        if let Err(error) = Object::top(&mut document).deserialize(&mut parser) {
            let number = document.builder.feature_count() + 1;
            return Err(document.failure.unwrap_or_else(|| match error.classify() {
                Category::Eof => damaged(format!("the file is truncated, at feature {number}")),
                _ => Error::invalid_data(
                    format!("it is not valid GeoJSON at feature {number}: {error}"),
                    "Mend it there, or export it afresh",
                ),
            }));
        }
    }
    let crs = match &document.crs {
        Some(Value::Null) => None,
        Some(member) => Some(crs_in(member).ok_or_else(|| {
            Error::coordinate_system(
                "its `crs` member names no coordinate system",
                format!("Remove the member, and set {INPUT_CRS}"),
            )
        })?),
        // The standard says WGS84, but many files hold projected numbers and do not say so.
        None => {
            let vertices = &document.builder.vertices;
            let degrees = vertices.iter().filter(|vertex| vertex.x.abs() <= 360.0 && vertex.y.abs() <= 90.001).count();
            (2 * degrees > vertices.len()).then(|| "EPSG:4326".to_owned())
        }
    };
    document.builder.finish(path, crs, document.attributes.finish())
}

fn crs_in(member: &Value) -> Option<String> {
    let named = ["name", "urn", "href", "code"].into_iter().find_map(|key| member.get("properties")?.get(key));
    match named.unwrap_or(member) {
        Value::String(name) => Some(name.clone()),
        Value::Number(code) => Some(format!("EPSG:{code}")),
        _ => None,
    }
}

/// Drops the record separators of RFC 8142, and turns the `NaN` and `Infinity` that Python and GDAL write into null.
fn mend(text: String) -> String {
    const FOREIGN: [(&str, &str); 4] = [("\u{1e}", " "), ("NaN", "null"), ("-Infinity", "null"), ("Infinity", "null")];
    if !FOREIGN.iter().any(|(word, _)| text.contains(word)) {
        return text;
    }
    let mut mended = String::with_capacity(text.len());
    let mut is_quoted = false;
    let mut is_escaped = false;
    let mut copied = 0;
    for (at, byte) in text.bytes().enumerate() {
        match byte {
            _ if is_escaped => is_escaped = false,
            b'\\' => is_escaped = is_quoted,
            b'"' => is_quoted = !is_quoted,
            0x1e | b'N' | b'-' | b'I' if !is_quoted && at >= copied => {
                if let Some((word, replacement)) = FOREIGN.iter().find(|(word, _)| text[at..].starts_with(word)) {
                    mended.extend([&text[copied..at], replacement]);
                    copied = at + word.len();
                }
            }
            _ => {}
        }
    }
    mended + &text[copied..]
}
