//! TileJSON: a document that gives a tile set's template, its zooms and its extent.

use super::{DEEPEST_ZOOM, StatedCoverage, stated_bounds};
use crate::base::{Error, Result};
use crate::io::raster::Encoding;
use crate::io::source::Source;
use serde_json::Value;

/// The longest document that is read.
const MAX_BYTES: u64 = 4 << 20;
/// Servers that do not know their deepest zoom state this one, or a deeper one.
const DEFAULT_ZOOM: u8 = 22;

/// Whether a file that starts with these bytes is meant as TileJSON.
pub fn is_tilejson(start: &[u8]) -> bool {
    let text = String::from_utf8_lossy(start);
    text.trim_start_matches('\u{feff}')
        .trim_start()
        .starts_with('{')
        && (text.contains("\"tiles\"") || text.contains("\"tilejson\""))
}

/// Returns the first of the document's templates, and what it says of the tiles. The template may
/// be relative to the document, and may hold keys.
pub fn read(source: &Source) -> Result<(String, StatedCoverage)> {
    let remedy = "Give the address of its tiles, as in https://example.org/{z}/{x}/{y}.png";
    if source.length > MAX_BYTES {
        let cause = format!("it is TileJSON of over {} MiB", MAX_BYTES >> 20);
        return Err(Error::too_large(cause, remedy));
    }
    let bytes = source.bytes()?;
    let json = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&bytes);
    let document: Value = serde_json::from_slice(json).map_err(|error| {
        Error::invalid_data(format!("its TileJSON is damaged: {error}"), remedy)
    })?;
    if document["vector_layers"].get(0).is_some() {
        return Err(Error::unsupported(
            "it is the TileJSON of vector tiles",
            "Use a service of raster tiles",
        ));
    }
    let Some(template) = document["tiles"][0].as_str() else {
        return Err(Error::invalid_data("its TileJSON names no tiles", remedy));
    };
    let row_field = if document["scheme"] == "tms" {
        "{-y}"
    } else {
        "{y}"
    };
    let first_zoom = zoom_in(&document["minzoom"]).unwrap_or(0);
    let stated = StatedCoverage {
        first_zoom,
        deepest_zoom: zoom_in(&document["maxzoom"])
            .filter(|zoom| (first_zoom..DEFAULT_ZOOM).contains(zoom)),
        bounds: serde_json::from_value(document["bounds"].clone())
            .ok()
            .and_then(stated_bounds),
        encoding: document["encoding"].as_str().and_then(Encoding::named),
    };
    Ok((template.replace("{y}", row_field), stated))
}

/// Reads a zoom from a number, or from a string, as converters from MBTiles write it.
fn zoom_in(value: &Value) -> Option<u8> {
    let number = value.as_f64().or_else(|| value.as_str()?.parse().ok())?;
    Some((number as u8).min(DEEPEST_ZOOM))
}
