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
    Field, KeptFeatures, KeptLayer, Part, Shape, Table, layer_name, members, type_of,
};
use flatbuffers::{FlatBufferBuilder, WIPOffset};
use flatgeobuf::{
    Column, ColumnArgs, ColumnType, Crs, CrsArgs, Feature, FeatureArgs, Geometry, GeometryArgs,
    GeometryType, Header, HeaderArgs,
};
use std::path::Path;

const MAGIC: &[u8] = b"fgb\x03fgb\0";

pub fn write(path: &Path, kept_features: &KeptFeatures) -> Result<()> {
    let table = kept_features.table();
    let kinds: Vec<Kind> = kept_features
        .fields
        .iter()
        .map(Field::binary_kind)
        .collect();
    let staged = Staged::write(path, |file| {
        let mut buffer = FlatBufferBuilder::new();
        add_header(
            &mut buffer,
            &layer_name(path),
            kept_features,
            &table,
            &kinds,
        );
        file.write_all(MAGIC)?;
        file.write_all(buffer.finished_data())?;
        let mut shape = Shape::default();
        let mut properties = Vec::new();
        for (index, layer) in kept_features.layers.iter().enumerate() {
            for feature in 0..layer.source.feature_count() {
                buffer.reset();
                properties.clear();
                for ((field, &kind), number) in kept_features.fields.iter().zip(&kinds).zip(0u16..)
                {
                    if let Some(text) = field.text(kind, index, feature) {
                        properties.extend(number.to_le_bytes());
                        put_value(&mut properties, kind, &text);
                    }
                }
                layer.gather(feature, &mut shape);
                let geometries = Geometries {
                    layer,
                    shape: &shape,
                    table: &table,
                };
                let geometry = table
                    .type_for(&shape.parts)
                    .map(|kind| geometries.add(&mut buffer, &shape.parts, kind));
                let properties = Some(buffer.create_vector(&properties));
                let root = Feature::create(
                    &mut buffer,
                    &FeatureArgs {
                        geometry,
                        properties,
                        columns: None,
                    },
                );
                buffer.finish_size_prefixed(root, None);
                file.write_all(buffer.finished_data())?;
            }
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
    table: &Table,
    kinds: &[Kind],
) {
    let column = |(field, kind): (&Field, &Kind)| {
        let name = Some(buffer.create_string(field.name));
        let primary_key = kept_features.is_key(field);
        Column::create(
            buffer,
            &ColumnArgs {
                name,
                type_: column_type(*kind),
                primary_key,
                ..Default::default()
            },
        )
    };
    let columns: Vec<_> = kept_features.fields.iter().zip(kinds).map(column).collect();
    let crs = kept_features.crs.as_ref().map(|crs| {
        let system = CrsArgs {
            org: crs.citable_code().map(|_| buffer.create_string("EPSG")),
            code: crs.citable_code().unwrap_or(0) as i32,
            wkt: Some(buffer.create_string(&crs.to_wkt())),
            ..Default::default()
        };
        Crs::create(buffer, &system)
    });
    let Bounds { min, max } = table.bounds;
    let header = HeaderArgs {
        name: Some(buffer.create_string(name)),
        envelope: Some(buffer.create_vector(&[min.x, min.y, max.x, max.y])),
        geometry_type: GeometryType(table.geometry_type.unwrap_or(0) as u8),
        has_z: table.has_z,
        has_m: table.has_m,
        columns: Some(buffer.create_vector(&columns)),
        features_count: kept_features.feature_count() as u64,
        index_node_size: 0,
        crs,
        ..Default::default()
    };
    let root = Header::create(buffer, &header);
    buffer.finish_size_prefixed(root, None);
}

struct Geometries<'a> {
    layer: &'a KeptLayer<'a>,
    shape: &'a Shape,
    table: &'a Table,
}

impl Geometries<'_> {
    fn add<'b>(
        &self,
        buffer: &mut FlatBufferBuilder<'b>,
        parts: &[Part],
        kind: u32,
    ) -> WIPOffset<Geometry<'b>> {
        let mut geometry = GeometryArgs {
            type_: GeometryType(kind as u8),
            ..Default::default()
        };
        if kind == MULTI_POLYGON || kind == COLLECTION {
            let members: Vec<_> = members(parts)
                .map(|member| self.add(buffer, member, type_of(member)))
                .collect();
            geometry.parts = Some(buffer.create_vector(&members));
        } else {
            let first = parts[0].1.start;
            let positions = self.shape.vertices[first..parts[parts.len() - 1].1.end]
                .iter()
                .map(|&vertex| self.layer.position(vertex));
            let mut numbers = |axes: &[usize]| {
                buffer.create_vector(
                    &positions
                        .clone()
                        .flat_map(|at| axes.iter().map(move |&axis| at[axis]))
                        .collect::<Vec<f64>>(),
                )
            };
            geometry.xy = Some(numbers(&[0, 1]));
            geometry.z = self.table.has_z.then(|| numbers(&[2]));
            geometry.m = self.table.has_m.then(|| numbers(&[3]));
            let ends: Vec<u32> = parts
                .iter()
                .map(|part| (part.1.end - first) as u32)
                .collect();
            // GDAL 3.6 needs the ends of a multiple line that has only one.
            geometry.ends =
                (ends.len() > 1 || kind == MULTI_LINE_STRING).then(|| buffer.create_vector(&ends));
        }
        Geometry::create(buffer, &geometry)
    }
}
