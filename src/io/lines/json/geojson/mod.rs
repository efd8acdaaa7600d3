//! GeoJSON: RFC 7946 and its forerunner with a `crs` member; a collection, a lone feature or geometry, or a sequence of
//! them. It is streamed through `serde_json` into the layer's arrays, with no tree of the document in between.

mod coordinates;
mod object;
mod write;

pub use write::write;

use super::stated_crs;
use crate::error::{Error, Result};
use crate::features::layer::Layer;
use crate::io::lines::damaged;
use object::{Document, Object};
use serde::de::DeserializeSeed;
use serde_json::error::Category;
use std::path::Path;

pub fn read(path: &Path, text: &str) -> Result<Layer> {
    let mut document = Document::default();
    let mut parser = serde_json::Deserializer::from_str(text);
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
    let crs = stated_crs(document.crs.as_ref(), &document.builder.vertices)?;
    document.builder.finish(path.to_owned(), crs, document.attributes.finish())
}
