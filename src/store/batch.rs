//! The tables of a *batch*: some features of one layer that can be read by themselves. Their format
//! is stable: every later localis must read them.

use crate::base::Result;
use crate::base::array::{Array, is_partition};
use crate::features::layer::{Layer, part_kind};
use crate::features::table::{Column, Kind, NULL};
use crate::table::{Table, TableFile, TableItem, TableLocation, damaged};
use serde::{Deserialize, Serialize};
use std::path::Path;

/// Which tables of a batch are wanted.
#[derive(Clone, Copy, PartialEq)]
pub enum Reading {
    All,
    /// The batch may come without its columns.
    Geometry,
    /// The batch's parts may come without their vertices.
    Attributes,
}

/// Reads the arrays of one version of the file format, which locates each array by an `At`.
pub trait ArrayReader<At> {
    fn array<T: TableItem>(&self, at: &At) -> Result<Array<T>>;
}

impl ArrayReader<TableLocation> for TableFile {
    fn array<T: TableItem>(&self, at: &TableLocation) -> Result<Array<T>> {
        self.all(&Table::Stored(*at))
    }
}

/// Where the arrays of a `Layer` lie. The names of the fields are part of the `.localis` format.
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

impl BatchTables<TableLocation> {
    /// Writes the arrays of a batch to `file`, which must be on disk.
    pub fn put(batch: &Layer, file: &TableFile) -> Result<Self> {
        let columns = batch.columns.iter().map(|column| {
            Ok(ColumnTables {
                name: column.name.clone(),
                kind: column.kind,
                codes: file.store(&column.codes)?,
                value_starts: file.store(&column.value_starts)?,
                text: file.store(&column.text)?,
            })
        });
        Ok(Self {
            vertices: file.store(&batch.vertices)?,
            z: file.store(&batch.z)?,
            m: file.store(&batch.m)?,
            part_starts: file.store(&batch.part_starts)?,
            part_kinds: file.store(&batch.part_kinds)?,
            feature_starts: file.store(&batch.feature_starts)?,
            columns: columns.collect::<Result<_>>()?,
        })
    }
}

impl<At> BatchTables<At> {
    /// Reads the batch as a layer with this `path` and `crs`, and checks that its arrays fit
    /// together.
    pub fn read(
        &self,
        from: &impl ArrayReader<At>,
        reading: Reading,
        path: &Path,
        crs: Option<String>,
    ) -> Result<Layer> {
        let mut layer = Layer {
            crs,
            part_kinds: from.array(&self.part_kinds)?,
            feature_starts: from.array(&self.feature_starts)?,
            ..Layer::empty(path)
        };
        if reading != Reading::Geometry {
            for column in &self.columns {
                layer.columns.push(Column {
                    name: column.name.clone(),
                    kind: column.kind,
                    codes: from.array(&column.codes)?,
                    value_starts: from.array(&column.value_starts)?,
                    text: from.array(&column.text)?,
                });
            }
        }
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
