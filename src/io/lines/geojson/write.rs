//! Writes a feature collection, one feature a line, with every digit of each coordinate.

use crate::crs::Crs;
use crate::error::Result;
use crate::features::layer::part_kind::{HOLE, LINE};
use crate::features::table::Kind;
use crate::files::output::Staged;
use crate::io::lines::kept::{KeptFeatures, KeptLayer, Shape};
use std::io::{self, Write};
use std::ops::Range;
use std::path::Path;

type Part = (u8, Range<usize>);

pub fn write(path: &Path, kept_features: &KeptFeatures) -> Result<()> {
    if kept_features.layers.iter().any(|layer| !layer.source.m.is_empty()) {
        log::warn!("{}: GeoJSON has no place for M values; write a .shp file to keep them", path.display());
    }
    if kept_features.crs.is_none() {
        log::warn!(
            "{}: the lines have no coordinate system, but other programs will take them as WGS84",
            path.display()
        );
    }
    let staged = Staged::write(path, |file| {
        file.write_all(br#"{"type":"FeatureCollection","#)?;
        if let Some(name) = kept_features.crs.as_ref().and_then(crs_name) {
            write!(file, r#""crs":{{"type":"name","properties":{{"name":{}}}}},"#, serde_json::Value::from(name))?;
        }
        file.write_all(br#""features":["#)?;
        let mut shape = Shape::default();
        let mut text = Vec::new();
        let mut separator = "\n";
        for (index, layer) in kept_features.layers.iter().enumerate() {
            for feature in 0..layer.source.feature_count() {
                text.clear();
                write!(text, r#"{separator}{{"type":"Feature","properties":{{"#)?;
                let columns = kept_features.fields.iter().filter_map(|field| field.columns[index]);
                separated(&mut text, columns, |text, column| {
                    serde_json::to_writer(&mut *text, &column.name)?;
                    text.push(b':');
                    match (column.get(feature), column.kind) {
                        (Some(value), Kind::Text | Kind::Date) => Ok(serde_json::to_writer(text, value)?),
                        (value, _) => text.write_all(value.unwrap_or("null").as_bytes()),
                    }
                })?;
                text.extend_from_slice(br#"},"geometry":"#);
                layer.gather(feature, &mut shape);
                Geometry { layer, shape: &shape }.write(&mut text, &shape.parts)?;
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
fn crs_name(crs: &Crs) -> Option<String> {
    match crs.epsg() {
        Some(4326) => None,
        Some(code) => Some(format!("urn:ogc:def:crs:EPSG::{code}")),
        None => Some(crs.definition().to_owned()),
    }
}

struct Geometry<'a> {
    layer: &'a KeptLayer<'a>,
    shape: &'a Shape,
}

impl Geometry<'_> {
    fn write(&self, text: &mut Vec<u8>, parts: &[Part]) -> io::Result<()> {
        let members = || parts.chunk_by(|_, next| next.0 == HOLE);
        let lines = parts.iter().filter(|part| part.0 == LINE).count();
        let count = members().count();
        if parts.is_empty() {
            return text.write_all(b"null");
        } else if lines != 0 && lines != parts.len() && count > 1 {
            text.extend_from_slice(br#"{"type":"GeometryCollection","geometries":"#);
            array(text, members(), |text, member| self.write(text, member))?;
        } else {
            let multi = if count > 1 { "Multi" } else { "" };
            let kind = if lines > 0 { "LineString" } else { "Polygon" };
            write!(text, r#"{{"type":"{multi}{kind}","coordinates":"#)?;
            let member = |text: &mut Vec<u8>, member: &[Part]| match lines {
                0 => array(text, member, |text, ring| self.positions(text, ring)),
                _ => self.positions(text, &member[0]),
            };
            if count > 1 { array(text, members(), member)? } else { member(text, parts)? }
        }
        text.write_all(b"}")
    }

    fn positions(&self, text: &mut Vec<u8>, part: &Part) -> io::Result<()> {
        array(text, &self.shape.vertices[part.1.clone()], |text, &vertex| {
            let z = self.layer.source.z.get(vertex).copied().filter(|z| z.is_finite());
            let numbers = self.layer.vertices[vertex].to_array().into_iter().chain(z);
            array(text, numbers, |text, number| Ok(serde_json::to_writer(text, &number)?))
        })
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
