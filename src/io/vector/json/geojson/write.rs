//! Writes a feature collection, one feature a line, with every digit of each coordinate.

use crate::base::{Error, Result};
use crate::crs::Crs;
use crate::features::table::Column;
use crate::files::output::Staged;
use crate::io::vector::curve::geometry_type::*;
use crate::io::vector::kept::{KeptFeatures, KeptLayer, Part, Shape, members, type_of};
use std::io::{self, Write};
use std::path::Path;

pub fn write(path: &Path, kept_features: &KeptFeatures) -> Result<()> {
    kept_features
        .layers
        .iter()
        .flat_map(|layer| &layer.source.columns)
        .try_for_each(check_is_finite)?;
    if kept_features
        .layers
        .iter()
        .any(|layer| !layer.source.m.is_empty())
    {
        let path = path.display();
        log::warn!(
            "{path}: M values are kept in a member `m`, which other programs ignore. They read a .gpkg file's"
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
        let mut shape = Shape::default();
        let mut text = Vec::new();
        let mut separator = "\n";
        for (index, layer) in kept_features.layers.iter().enumerate() {
            for feature in 0..layer.source.feature_count() {
                text.clear();
                write!(text, r#"{separator}{{"type":"Feature","properties":{{"#)?;
                let columns = kept_features
                    .fields
                    .iter()
                    .filter_map(|field| field.columns[index]);
                separated(&mut text, columns, |text, column| {
                    serde_json::to_writer(&mut *text, &column.name)?;
                    text.push(b':');
                    match column.get(feature) {
                        Some(value) if column.kind.is_quoted() => {
                            Ok(serde_json::to_writer(text, value)?)
                        }
                        value => text.write_all(value.unwrap_or("null").as_bytes()),
                    }
                })?;
                text.extend_from_slice(br#"},"geometry":"#);
                layer.gather(feature, &mut shape);
                Geometry {
                    layer,
                    shape: &shape,
                }
                .write(&mut text, &shape.parts)?;
                text.push(b'}');
                file.write_all(&text)?;
                separator = ",\n";
            }
        }
        file.write_all(b"\n]}\n")
    });
    staged?.commit()
}

/// The member that RFC 7946 dropped but GDAL and QGIS still honour. WGS84 needs none.
fn crs_name(crs: Option<&Crs>) -> Option<String> {
    match crs {
        Some(crs) if crs.citable_code() == Some(4326) => None,
        Some(crs) => Some(crs.urn().unwrap_or_else(|| crs.to_wkt())),
        // With no member, a GIS would take plain metres for degrees.
        None => Some(r#"LOCAL_CS["Undefined Cartesian SRS",UNIT["metre",1]]"#.to_owned()),
    }
}

/// JSON has no infinity. Browsers refuse a file with `Infinity`, and GDAL one with a number that is
/// too large.
fn check_is_finite(column: &Column) -> Result<()> {
    let holds_infinity =
        |json: &str| json.contains("1e999") && json.parse::<serde_json::Value>().is_err();
    if !column.kind.is_quoted()
        && (0..column.value_count() as u32)
            .filter_map(|code| column.value(code))
            .any(holds_infinity)
    {
        let cause = format!(
            "the field {:?} has an infinite number, which GeoJSON cannot hold",
            column.name
        );
        return Err(Error::unsupported(cause, "Write a .gpkg file"));
    }
    Ok(())
}

struct Geometry<'a> {
    layer: &'a KeptLayer<'a>,
    shape: &'a Shape,
}

impl Geometry<'_> {
    fn write(&self, text: &mut Vec<u8>, parts: &[Part]) -> io::Result<()> {
        if parts.is_empty() {
            return text.write_all(b"null");
        }
        let open = |text: &mut Vec<u8>, kind: &str, content: &str| {
            write!(text, r#"{{"type":"{kind}","{content}":"#)
        };
        let line = |text: &mut Vec<u8>, part: &Part| self.positions(text, part);
        let polygon = |text: &mut Vec<u8>, rings: &[Part]| array(text, rings, line);
        match type_of(parts) {
            LINE_STRING => {
                open(text, "LineString", "coordinates").and_then(|()| line(text, &parts[0]))?
            }
            MULTI_LINE_STRING => open(text, "MultiLineString", "coordinates")
                .and_then(|()| array(text, parts, line))?,
            POLYGON => open(text, "Polygon", "coordinates").and_then(|()| polygon(text, parts))?,
            MULTI_POLYGON => open(text, "MultiPolygon", "coordinates")
                .and_then(|()| array(text, members(parts), polygon))?,
            _ => {
                open(text, "GeometryCollection", "geometries")?;
                array(text, members(parts), |text, member| {
                    self.write(text, member)
                })?;
                return text.write_all(b"}");
            }
        }
        // RFC 7946 allows no fourth number in a position, but it allows further members.
        let measures = &self.layer.source.m;
        if !measures.is_empty() {
            text.extend_from_slice(br#","m":"#);
            let vertices = parts
                .iter()
                .flat_map(|part| &self.shape.vertices[part.1.clone()]);
            array(text, vertices, |text, &vertex| {
                Ok(serde_json::to_writer(text, &measures[vertex])?)
            })?;
        }
        text.write_all(b"}")
    }

    fn positions(&self, text: &mut Vec<u8>, part: &Part) -> io::Result<()> {
        array(
            text,
            &self.shape.vertices[part.1.clone()],
            |text, &vertex| {
                let z = self
                    .layer
                    .source
                    .z
                    .get(vertex)
                    .copied()
                    .filter(|z| z.is_finite());
                let numbers = self.layer.vertices[vertex].to_array().into_iter().chain(z);
                array(text, numbers, |text, number| {
                    Ok(serde_json::to_writer(text, &number)?)
                })
            },
        )
    }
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
