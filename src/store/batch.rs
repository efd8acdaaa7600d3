//! The tables of some features that stand alone. They are stable: every later localis must read
//! them.

use crate::base::Result;
use crate::base::array::{Array, is_partition};
use crate::features::layer::{Layer, part_kind};
use crate::features::table::{Column, Kind, NULL};
use crate::table::{Item, Place, Table, TableFile, damaged};
use serde::{Deserialize, Serialize};
use std::path::Path;

/// What is wanted of a batch.
#[derive(Clone, Copy, PartialEq)]
pub enum Reading {
    All,
    /// It may come without its columns.
    Geometry,
    /// Its parts may come without their vertices.
    Attributes,
}

/// Where the tables of a format lie, which names them by an `At`.
pub trait Locations<At> {
    fn array<T: Item>(&self, at: &At) -> Result<Array<T>>;
}

impl Locations<Place> for TableFile {
    fn array<T: Item>(&self, at: &Place) -> Result<Array<T>> {
        self.all(&Table::Stored(*at))
    }
}

#[derive(Serialize, Deserialize)]
pub struct BatchTables<At> {
    vertices: At,
    z: At,
    m: At,
    part_starts: At,
    part_kinds: At,
    feature_starts: At,
    columns: Vec<ColumnTables<At>>,
}

#[derive(Serialize, Deserialize)]
struct ColumnTables<At> {
    name: String,
    kind: Kind,
    codes: At,
    value_starts: At,
    text: At,
}

fn put<T: Item>(table_file: &TableFile, items: &Array<T>) -> Result<Place> {
    Ok(table_file.put(items.clone())?.place().unwrap_or_default())
}

impl BatchTables<Place> {
    /// The table file has a file.
    pub fn put(batch: &Layer, table_file: &TableFile) -> Result<Self> {
        let column = |column: &Column| {
            Ok(ColumnTables {
                name: column.name.clone(),
                kind: column.kind,
                codes: put(table_file, &column.codes)?,
                value_starts: put(table_file, &column.value_starts)?,
                text: put(table_file, &column.text)?,
            })
        };
        Ok(Self {
            vertices: put(table_file, &batch.vertices)?,
            z: put(table_file, &batch.z)?,
            m: put(table_file, &batch.m)?,
            part_starts: put(table_file, &batch.part_starts)?,
            part_kinds: put(table_file, &batch.part_kinds)?,
            feature_starts: put(table_file, &batch.feature_starts)?,
            columns: batch.columns.iter().map(column).collect::<Result<_>>()?,
        })
    }
}

impl<At> BatchTables<At> {
    pub fn read(
        &self,
        from: &impl Locations<At>,
        reading: Reading,
        path: &Path,
        crs: Option<String>,
    ) -> Result<Layer> {
        let column = |column: &ColumnTables<At>| {
            Ok(Column {
                name: column.name.clone(),
                kind: column.kind,
                codes: from.array(&column.codes)?,
                value_starts: from.array(&column.value_starts)?,
                text: from.array(&column.text)?,
            })
        };
        let columns = self.columns.iter().filter(|_| reading != Reading::Geometry);
        let mut layer = Layer {
            crs,
            part_kinds: from.array(&self.part_kinds)?,
            feature_starts: from.array(&self.feature_starts)?,
            columns: columns.map(column).collect::<Result<_>>()?,
            ..Layer::empty(path)
        };
        if reading == Reading::Attributes {
            layer = layer.without_vertices();
        } else {
            layer.vertices = from.array(&self.vertices)?;
            layer.z = from.array(&self.z)?;
            layer.m = from.array(&self.m)?;
            layer.part_starts = from.array(&self.part_starts)?;
        }
        if !is_consistent(&layer) {
            return Err(
                damaged("the tables of its source section do not fit together").in_file(path),
            );
        }
        Ok(layer)
    }
}

fn is_consistent(layer: &Layer) -> bool {
    let column_fits = |column: &Column| {
        is_partition(&column.value_starts, column.text.len())
            && column.codes.len() == layer.feature_count()
            && {
                let values = column.value_count();
                column
                    .codes
                    .iter()
                    .all(|&code| code == NULL || (code as usize) < values)
            }
    };
    is_partition(&layer.part_starts, layer.vertices.len())
        && is_partition(&layer.feature_starts, layer.part_starts.len() - 1)
        && layer.part_kinds.len() == layer.part_starts.len() - 1
        && layer.part_kinds.iter().all(|&kind| kind <= part_kind::HOLE)
        && [&layer.z, &layer.m]
            .iter()
            .all(|values| values.is_empty() || values.len() == layer.vertices.len())
        && layer.columns.iter().all(column_fits)
}
