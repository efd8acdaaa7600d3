//! Writes FlatGeobuf with no spatial index, since that would put the features in another order.
//!
//! This builds the crate's tables directly. Its `FgbWriter` breaks up the polygons in a collection,
//! and has no feature without a geometry.

use crate::base::Result;
use crate::features::spelling::from_hexadecimal;
use crate::features::table::Kind;
use crate::files::output::Staged;
use crate::geometry::Bounds;
use crate::io::vector::curve::geometry_type::{COLLECTION, MULTI_LINE_STRING, MULTI_POLYGON};
use crate::io::vector::kept::{
    GeometrySummary, KeptFeatures, KeptPart, OutputField, members, positions_of, type_of,
};
use crate::io::vector::stem_of;
use flatbuffers::{FlatBufferBuilder, WIPOffset};
use flatgeobuf::{
    Column, ColumnArgs, ColumnType, Crs, CrsArgs, Feature, FeatureArgs, Geometry, GeometryArgs,
    GeometryType, Header, HeaderArgs,
};
use std::path::Path;

const MAGIC: &[u8] = b"fgb\x03fgb\0";

pub fn write(path: &Path, kept_features: &KeptFeatures) -> Result<()> {
    let summary = kept_features.summary();
    let kinds: Vec<Kind> = kept_features
        .fields
        .iter()
        .map(OutputField::binary_kind)
        .collect();
    let staged = Staged::write(path, |file| {
        let mut buffer = FlatBufferBuilder::new();
        add_header(&mut buffer, &stem_of(path), kept_features, &summary, &kinds);
        file.write_all(MAGIC)?;
        file.write_all(buffer.finished_data())?;
        let mut properties = Vec::new();
        let mut slots = Vec::new();
        for (layer, feature) in kept_features.rows() {
            buffer.reset();
            properties.clear();
            for ((field, &kind), number) in kept_features.fields.iter().zip(&kinds).zip(0u16..) {
                if let Some(text) = field.text(kind, layer, feature) {
                    properties.extend(number.to_le_bytes());
                    put_value(&mut properties, kind, &text);
                }
            }
            let parts = kept_features.parts(layer, feature, &mut slots);
            let arguments = FeatureArgs {
                geometry: summary
                    .type_for(parts)
                    .map(|kind| add_geometry(&mut buffer, parts, kind, &summary)),
                properties: Some(buffer.create_vector(&properties)),
                columns: None,
            };
            let root = Feature::create(&mut buffer, &arguments);
            buffer.finish_size_prefixed(root, None);
            file.write_all(buffer.finished_data())?;
        }
        Ok(())
    });
    staged?.commit()
}

fn column_type(kind: Kind) -> ColumnType {
    match kind {
        Kind::Integer | Kind::Key => ColumnType::Long,
        Kind::Integer16 => ColumnType::Short,
        Kind::Integer32 => ColumnType::Int,
        Kind::Real => ColumnType::Double,
        Kind::Real32 => ColumnType::Float,
        Kind::Boolean => ColumnType::Bool,
        Kind::Date | Kind::DateTime => ColumnType::DateTime,
        Kind::Binary => ColumnType::Binary,
        Kind::Json => ColumnType::Json,
        Kind::Text => ColumnType::String,
    }
}

/// Appends the value `text` in the encoding of `column_type(kind)`.
fn put_value(properties: &mut Vec<u8>, kind: Kind, text: &str) {
    match kind {
        Kind::Integer | Kind::Key => {
            properties.extend(text.parse::<i64>().unwrap_or_default().to_le_bytes())
        }
        Kind::Integer16 => properties.extend(text.parse::<i16>().unwrap_or_default().to_le_bytes()),
        Kind::Integer32 => properties.extend(text.parse::<i32>().unwrap_or_default().to_le_bytes()),
        Kind::Real => properties.extend(text.parse::<f64>().unwrap_or(f64::NAN).to_le_bytes()),
        Kind::Real32 => properties.extend(text.parse::<f32>().unwrap_or(f32::NAN).to_le_bytes()),
        Kind::Boolean => properties.push(u8::from(text == "true")),
        Kind::Binary => put_with_length(properties, &from_hexadecimal(text).unwrap_or_default()),
        Kind::Text | Kind::Date | Kind::DateTime | Kind::Json => {
            put_with_length(properties, text.as_bytes())
        }
    }
}

fn put_with_length(properties: &mut Vec<u8>, bytes: &[u8]) {
    properties.extend((bytes.len() as u32).to_le_bytes());
    properties.extend_from_slice(bytes);
}

fn add_header(
    buffer: &mut FlatBufferBuilder,
    name: &str,
    kept_features: &KeptFeatures,
    summary: &GeometrySummary,
    kinds: &[Kind],
) {
    let mut columns = Vec::new();
    for (field, &kind) in kept_features.fields.iter().zip(kinds) {
        let column = ColumnArgs {
            name: Some(buffer.create_string(field.name)),
            type_: column_type(kind),
            primary_key: kept_features.is_key(field),
            ..Default::default()
        };
        columns.push(Column::create(buffer, &column));
    }
    let crs = kept_features.crs.as_ref().map(|crs| {
        let system = CrsArgs {
            org: crs.citable_code().map(|_| buffer.create_string("EPSG")),
            code: crs.citable_code().unwrap_or(0) as i32,
            wkt: Some(buffer.create_string(&crs.to_wkt())),
            ..Default::default()
        };
        Crs::create(buffer, &system)
    });
    let Bounds { min, max } = summary.bounds;
    let header = HeaderArgs {
        name: Some(buffer.create_string(name)),
        envelope: Some(buffer.create_vector(&[min.x, min.y, max.x, max.y])),
        geometry_type: GeometryType(summary.geometry_type.unwrap_or(0) as u8),
        has_z: summary.has_z,
        has_m: summary.has_m,
        columns: Some(buffer.create_vector(&columns)),
        features_count: kept_features.rows().count() as u64,
        index_node_size: 0,
        crs,
        ..Default::default()
    };
    let root = Header::create(buffer, &header);
    buffer.finish_size_prefixed(root, None);
}

/// Adds `parts` as one geometry of the `geometry_type` `kind`, with the dimensions that `summary`
/// has.
fn add_geometry<'a>(
    buffer: &mut FlatBufferBuilder<'a>,
    parts: &[KeptPart],
    kind: u32,
    summary: &GeometrySummary,
) -> WIPOffset<Geometry<'a>> {
    let mut geometry = GeometryArgs {
        type_: GeometryType(kind as u8),
        ..Default::default()
    };
    if kind == MULTI_POLYGON || kind == COLLECTION {
        let members: Vec<_> = members(parts)
            .map(|member| add_geometry(buffer, member, type_of(member), summary))
            .collect();
        geometry.parts = Some(buffer.create_vector(&members));
        return Geometry::create(buffer, &geometry);
    }
    let mut add_axes = |axes: &[usize]| {
        let numbers = positions_of(parts).flat_map(|at| axes.iter().map(move |&axis| at[axis]));
        buffer.create_vector(&Vec::from_iter(numbers))
    };
    geometry.xy = Some(add_axes(&[0, 1]));
    geometry.z = summary.has_z.then(|| add_axes(&[2]));
    geometry.m = summary.has_m.then(|| add_axes(&[3]));
    // GDAL 3.6 needs the ends of a multiple line that has only one.
    if parts.len() > 1 || kind == MULTI_LINE_STRING {
        let mut ends = Vec::new();
        for part in parts {
            ends.push(ends.last().unwrap_or(&0) + part.positions.len() as u32);
        }
        geometry.ends = Some(buffer.create_vector(&ends));
    }
    Geometry::create(buffer, &geometry)
}
