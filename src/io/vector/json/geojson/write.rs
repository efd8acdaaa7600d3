//! Writes a GeoJSON feature collection, one feature a line, with every digit of each coordinate.

use crate::base::{Error, Result};
use crate::crs::Crs;
use crate::features::table::Column;
use crate::files::output::Staged;
use crate::io::vector::WRITE_GPKG;
use crate::io::vector::curve::geometry_type::*;
use crate::io::vector::kept::{KeptFeatures, KeptPart, members, positions_of, type_of, values_of};
use std::io::{self, Write};
use std::path::Path;

pub fn write(path: &Path, kept_features: &KeptFeatures) -> Result<()> {
    for column in kept_features.sources().flat_map(|layer| &layer.columns) {
        check_is_finite(column)?;
    }
    if kept_features.has_m() {
        let path = path.display();
        log::warn!(
            "{path}: M values are kept in a member `m`, which other programs ignore. They read \
             the M values of a .gpkg file"
        );
    }
    let staged = Staged::write(path, |file| {
        file.write_all(br#"{"type":"FeatureCollection","#)?;
        if let Some(name) = crs_name(kept_features.crs.as_ref()) {
            write!(
                file,
                r#""crs":{{"type":"name","properties":{{"name":{}}}}},"#,
                serde_json::Value::from(name)
            )?;
        }
        file.write_all(br#""features":["#)?;
        let mut text = Vec::new();
        let mut separator = "\n";
        let mut slots = Vec::new();
        for (layer, feature) in kept_features.rows() {
            text.clear();
            write!(text, r#"{separator}{{"type":"Feature","properties":{{"#)?;
            let columns = kept_features
                .fields
                .iter()
                .filter_map(|field| field.columns[layer]);
            separated(&mut text, columns, |text, column| {
                write_json(text, &column.name)?;
                text.push(b':');
                match column.get(feature) {
                    Some(value) if column.kind.is_quoted() => write_json(text, value),
                    value => text.write_all(value.unwrap_or("null").as_bytes()),
                }
            })?;
            text.extend_from_slice(br#"},"geometry":"#);
            let has_m = !kept_features.layers[layer].source.m.is_empty();
            let parts = kept_features.parts(layer, feature, &mut slots);
            write_geometry(&mut text, parts, has_m)?;
            text.push(b'}');
            file.write_all(&text)?;
            separator = ",\n";
        }
        file.write_all(b"\n]}\n")
    });
    staged?.commit()
}

/// The name for the `crs` member, which RFC 7946 dropped but GDAL and QGIS still honour. WGS84
/// needs none.
fn crs_name(crs: Option<&Crs>) -> Option<String> {
    match crs {
        Some(crs) if crs.citable_code() == Some(4326) => None,
        Some(crs) => Some(crs.urn().unwrap_or_else(|| crs.to_wkt())),
        // With no member, a GIS would take plain metres for degrees.
        None => Some(r#"LOCAL_CS["Undefined Cartesian SRS",UNIT["metre",1]]"#.to_owned()),
    }
}

/// Fails if a column holds an infinity, which JSON lacks. Browsers refuse a file with `Infinity`,
/// and GDAL one with a number that is too large.
fn check_is_finite(column: &Column) -> Result<()> {
    let holds_infinity =
        |json: &str| json.contains("1e999") && json.parse::<serde_json::Value>().is_err();
    if !column.kind.is_quoted() && values_of(column).any(holds_infinity) {
        let cause = format!(
            "the field {:?} has an infinite number, which GeoJSON cannot hold",
            column.name
        );
        return Err(Error::unsupported(cause, WRITE_GPKG));
    }
    Ok(())
}

fn write_geometry(text: &mut Vec<u8>, parts: &[KeptPart], has_m: bool) -> io::Result<()> {
    if parts.is_empty() {
        return text.write_all(b"null");
    }
    let kind = type_of(parts);
    let name = match kind {
        LINE_STRING => "LineString",
        MULTI_LINE_STRING => "MultiLineString",
        POLYGON => "Polygon",
        MULTI_POLYGON => "MultiPolygon",
        _ => {
            text.extend(br#"{"type":"GeometryCollection","geometries":"#);
            array(text, members(parts), |text, member| {
                write_geometry(text, member, has_m)
            })?;
            return text.write_all(b"}");
        }
    };
    write!(text, r#"{{"type":"{name}","coordinates":"#)?;
    match kind {
        LINE_STRING => write_part(text, &parts[0]),
        MULTI_POLYGON => array(text, members(parts), |text, rings| {
            array(text, rings, write_part)
        }),
        _ => array(text, parts, write_part),
    }?;
    // RFC 7946 allows no fourth number in a position, but it allows further members.
    if has_m {
        text.extend(br#","m":"#);
        array(text, positions_of(parts).map(|at| at.w), write_json)?;
    }
    text.write_all(b"}")
}

fn write_part(text: &mut Vec<u8>, part: &KeptPart) -> io::Result<()> {
    array(text, &part.positions, |text, at| {
        let axes = if at.z.is_finite() { 3 } else { 2 };
        write_json(text, &at.to_array()[..axes])
    })
}

fn write_json(text: &mut Vec<u8>, value: impl serde::Serialize) -> io::Result<()> {
    Ok(serde_json::to_writer(text, &value)?)
}

fn array<T>(
    text: &mut Vec<u8>,
    items: impl IntoIterator<Item = T>,
    write_item: impl FnMut(&mut Vec<u8>, T) -> io::Result<()>,
) -> io::Result<()> {
    text.push(b'[');
    separated(text, items, write_item)?;
    text.write_all(b"]")
}

/// Writes the items with commas between them.
fn separated<T>(
    text: &mut Vec<u8>,
    items: impl IntoIterator<Item = T>,
    mut write_item: impl FnMut(&mut Vec<u8>, T) -> io::Result<()>,
) -> io::Result<()> {
    for (index, item) in items.into_iter().enumerate() {
        if index > 0 {
            text.push(b',');
        }
        write_item(text, item)?;
    }
    Ok(())
}
