//! Reads GeoJSON: RFC 7946 and its forerunner with a `crs` member; a collection, a lone feature or
//! geometry, or a sequence of them. It is streamed through `serde_json` into the layer's arrays,
//! with no tree of the document in between.

mod coordinates;
mod object;
mod write;

pub use write::write;

use super::stated_crs;
use crate::base::{Error, Result};
use crate::features::builder::Builder;
use crate::features::layer::Layer;
use crate::io::vector::{cut_short, damaged};
use object::{GeoJsonDocument, ObjectVisitor, Paging};
use serde::de::DeserializeSeed;
use serde_json::error::Category;
use std::path::Path;

/// Gives the layer, and the name that the file has for it.
pub fn read(path: &Path, text: &str) -> Result<(Layer, Option<String>)> {
    let mut document = GeoJsonDocument::default();
    let mut parser = serde_json::Deserializer::from_str(text);
    while parser.end().is_err() {
        if let Err(error) = ObjectVisitor::new(&mut document, false).deserialize(&mut parser) {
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
    let Paging {
        has_more,
        matched,
        returned,
    } = document.paging;
    if has_more {
        return Err(cut_short("`exceededTransferLimit` is true"));
    }
    if let Some(returned) = returned
        && returned < matched
    {
        return Err(cut_short(format_args!(
            "`numberMatched` is {matched}, and `numberReturned` {returned}"
        )));
    }
    let crs = stated_crs(document.crs.as_ref(), &document.builder.vertices)?;
    let layer = document
        .builder
        .finish(path.to_owned(), crs, document.attributes.finish())?;
    Ok((layer, document.name))
}

/// Adds the parts of one geometry, as a table's cell holds it.
pub fn read_geometry(text: &str, builder: &mut Builder) -> Result<()> {
    let mut document = GeoJsonDocument {
        builder: std::mem::take(builder),
        ..GeoJsonDocument::default()
    };
    let mut parser = serde_json::Deserializer::from_str(text);
    let outcome = ObjectVisitor::new(&mut document, true)
        .deserialize(&mut parser)
        .and_then(|()| parser.end());
    *builder = document.builder;
    outcome.map_err(|error| {
        let invalid = Error::invalid_data(
            format!("its geometry is not valid GeoJSON: {error}"),
            "Mend that row",
        );
        document.failure.unwrap_or(invalid)
    })
}
