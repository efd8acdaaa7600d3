//! The stable section: the lines as their files gave them. Every later version of localis must read it.

use super::container::{Arrays, Container, NewSection, Span, damaged, is_partition, too_new};
use crate::error::Result;
use crate::features::layer::{Layer, part_kind};
use crate::features::table::{Column, Kind, NULL};
use serde::{Deserialize, Serialize};
use std::path::Path;

const NAME: &str = "source";
const VERSION: u32 = 1;

#[derive(Clone)]
pub struct SourceSection {
    pub layers: Vec<Layer>,
    /// The definition of the scene's CRS.
    pub crs: Option<String>,
    pub metres_per_unit: f64,
    pub credit: Option<String>,
}

#[derive(Serialize, Deserialize)]
struct Description {
    crs: Option<String>,
    metres_per_unit: f64,
    credit: Option<String>,
    layers: Vec<LayerDescription>,
}

#[derive(Serialize, Deserialize)]
struct LayerDescription {
    crs: Option<String>,
    vertices: Span,
    z: Span,
    m: Span,
    part_starts: Span,
    part_kinds: Span,
    feature_starts: Span,
    columns: Vec<ColumnDescription>,
}

#[derive(Serialize, Deserialize)]
struct ColumnDescription {
    name: String,
    kind: Kind,
    codes: Span,
    value_starts: Span,
    text: Span,
}

impl SourceSection {
    pub(super) fn to_section(&self) -> NewSection<'_> {
        let mut arrays = Arrays::default();
        let layers = self.layers.iter().map(|layer| LayerDescription {
            crs: layer.crs.clone(),
            vertices: arrays.add(&layer.vertices),
            z: arrays.add(&layer.z),
            m: arrays.add(&layer.m),
            part_starts: arrays.add(&layer.part_starts),
            part_kinds: arrays.add(&layer.part_kinds),
            feature_starts: arrays.add(&layer.feature_starts),
            columns: (layer.columns.iter())
                .map(|column| ColumnDescription {
                    name: column.name.clone(),
                    kind: column.kind,
                    codes: arrays.add(&column.codes),
                    value_starts: arrays.add(&column.value_starts),
                    text: arrays.add(&column.text),
                })
                .collect(),
        });
        let crs = self.crs.clone();
        let credit = self.credit.clone();
        let layers = layers.collect();
        arrays.into_section(NAME, VERSION, &Description { crs, metres_per_unit: self.metres_per_unit, credit, layers })
    }

    pub(super) fn read(container: &Container, path: &Path) -> Result<Self> {
        let section = container.section(NAME).ok_or_else(|| damaged("it has no source section"))?;
        if section.version > VERSION {
            return Err(too_new("source section", section.version, VERSION));
        }
        let column = |column: ColumnDescription| {
            Ok(Column {
                name: column.name,
                kind: column.kind,
                codes: section.array(column.codes)?,
                value_starts: section.array(column.value_starts)?,
                text: section.array(column.text)?,
            })
        };
        let layer = |layer: LayerDescription| {
            Ok(Layer {
                path: path.to_owned(),
                crs: layer.crs,
                vertices: section.array(layer.vertices)?,
                z: section.array(layer.z)?,
                m: section.array(layer.m)?,
                part_starts: section.array(layer.part_starts)?,
                part_kinds: section.array(layer.part_kinds)?,
                feature_starts: section.array(layer.feature_starts)?,
                columns: layer.columns.into_iter().map(column).collect::<Result<_>>()?,
            })
        };
        let Description { crs, metres_per_unit, credit, layers } = section.description()?;
        let layers: Vec<Layer> = layers.into_iter().map(layer).collect::<Result<_>>()?;
        if metres_per_unit <= 0.0 || layers.is_empty() || !layers.iter().all(is_consistent) {
            return Err(damaged("the tables of its source section do not fit together"));
        }
        Ok(Self { layers, crs, metres_per_unit, credit })
    }
}

fn is_consistent(layer: &Layer) -> bool {
    let column_fits = |column: &Column| {
        is_partition(&column.value_starts, column.text.len()) && column.codes.len() == layer.feature_count() && {
            let values = column.value_count();
            column.codes.iter().all(|&code| code == NULL || (code as usize) < values)
        }
    };
    is_partition(&layer.part_starts, layer.vertices.len())
        && is_partition(&layer.feature_starts, layer.part_starts.len() - 1)
        && layer.part_kinds.len() == layer.part_starts.len() - 1
        && layer.part_kinds.iter().all(|&kind| kind <= part_kind::HOLE)
        && [&layer.z, &layer.m].iter().all(|values| values.is_empty() || values.len() == layer.vertices.len())
        && layer.columns.iter().all(column_fits)
}
