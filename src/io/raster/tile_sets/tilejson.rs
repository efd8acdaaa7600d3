//! TileJSON: a document that gives a service's template, its zooms and its extent.

use super::{DEEPEST_ZOOM, stated_bounds};
use crate::base::{Error, Result};
use crate::geometry::Bounds;
use crate::io::raster::Encoding;
use crate::io::source::Source;
use serde_json::Value;

const MAX_BYTES: u64 = 4 << 20;
/// Servers that do not know their deepest zoom state this one, or a deeper one.
const DEFAULT_ZOOM: u8 = 22;

pub struct TileJson {
    /// The first of the templates, which may be relative to the document. It may hold keys.
    pub template: String,
    pub first_zoom: u8,
    pub deepest_zoom: Option<u8>,
    /// `on_world_square`.
    pub bounds: Option<Bounds>,
    pub encoding: Option<Encoding>,
}

/// Whether a file that starts with these bytes is meant as TileJSON.
pub fn is_tilejson(start: &[u8]) -> bool {
    let text = String::from_utf8_lossy(start);
    text.trim_start_matches('\u{feff}')
        .trim_start()
        .starts_with('{')
        && (text.contains("\"tiles\"") || text.contains("\"tilejson\""))
}

impl TileJson {
    pub fn read(source: &Source) -> Result<Self> {
        let remedy = "Give the address of its tiles, as in https://example.org/{z}/{x}/{y}.png";
        if source.length > MAX_BYTES {
            return Err(Error::too_large(
                format!("it is TileJSON of over {} MiB", MAX_BYTES >> 20),
                remedy,
            ));
        }
        let bytes = source.bytes()?;
        let document: Value =
            serde_json::from_slice(bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&bytes))
                .map_err(|error| {
                    Error::invalid_data(format!("its TileJSON is damaged: {error}"), remedy)
                })?;
        if document["vector_layers"]
            .as_array()
            .is_some_and(|layers| !layers.is_empty())
        {
            return Err(Error::unsupported(
                "it is the TileJSON of vector tiles",
                "Use a service of raster tiles",
            ));
        }
        let Some(template) = document["tiles"][0].as_str() else {
            return Err(Error::invalid_data("its TileJSON names no tiles", remedy));
        };
        let first_zoom = zoom_in(&document["minzoom"]).unwrap_or(0);
        let deepest_zoom =
            zoom_in(&document["maxzoom"]).filter(|zoom| (first_zoom..DEFAULT_ZOOM).contains(zoom));
        Ok(Self {
            template: if document["scheme"] == "tms" {
                template.replace("{y}", "{-y}")
            } else {
                template.to_owned()
            },
            first_zoom,
            deepest_zoom,
            bounds: serde_json::from_value(document["bounds"].clone())
                .ok()
                .and_then(stated_bounds),
            encoding: document["encoding"]
                .as_str()
                .and_then(|name| Encoding::parse(name).ok()),
        })
    }
}

/// Converters from MBTiles leave the number in quotes.
fn zoom_in(value: &Value) -> Option<u8> {
    let number = value.as_f64().or_else(|| value.as_str()?.parse().ok())?;
    Some((number as u8).min(DEEPEST_ZOOM))
}
