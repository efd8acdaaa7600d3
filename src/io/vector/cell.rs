//! Recognises and reads a geometry in a table's cell of text: WKT, hexadecimal WKB or GeoJSON.

use super::{json, wkt};
use crate::base::Result;
use crate::base::limits::MAX_NESTING;
use crate::features::builder::Builder;

/// The members that a GeoJSON geometry may start with.
const GEOJSON_MEMBERS: [&str; 5] = ["type", "coordinates", "geometries", "crs", "bbox"];

/// The length in bytes of the geometry that `text` starts with, if it starts with one. Quotes may
/// be doubled, as in a CSV file.
pub fn length_of_geometry(text: &str) -> Option<usize> {
    let Some(inside) = text.strip_prefix('{') else {
        return wkt::length_of_geometry(text);
    };
    let first_member = inside
        .trim_start()
        .strip_prefix('"')?
        .trim_start_matches('"');
    if !GEOJSON_MEMBERS
        .iter()
        .any(|member| first_member.starts_with(member))
    {
        return None;
    }
    let mut depth = 0;
    let mut length = text.len();
    for (at, brace) in text.match_indices(['{', '}']) {
        depth = if brace == "{" { depth + 1 } else { depth - 1 };
        if depth == 0 || depth > MAX_NESTING {
            length = at + 1;
            break;
        }
    }
    // A whole feature is a sign of a GeoJSON file with something before it, and not of a table.
    let object = &text[..length];
    (object.contains("\"coordinates\"") && !object.contains("\"Feature")).then_some(length)
}

/// Whether the geometry in `text` is a point or several, and so has nothing to draw.
pub fn is_point(text: &str) -> bool {
    if text.starts_with('{') {
        return !text.contains("LineString\"") && !text.contains("Polygon\"");
    }
    wkt::is_point(text)
}

/// Adds the geometry in `text` to the open feature, and gives the EPSG code that it names, if any.
pub fn read(text: &str, builder: &mut Builder) -> Result<Option<u32>> {
    if text.starts_with('{') {
        return json::read_geojson_geometry(text, builder).map(|()| None);
    }
    wkt::read(text, builder)
}
