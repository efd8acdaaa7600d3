//! The features of one line file, as it gave them: held in memory, or in batches in a `.localis`
//! file.

use super::batch::{BatchTables, Reading};
use crate::base::limits::MAX_BUILT_POINTS;
use crate::base::{Error, Result};
use crate::features::batches::{Fields, widen_fields};
use crate::features::layer::Layer;
use crate::features::table::{Column, Kind};
use crate::style::Traits;
use crate::table::{Place, Table, TableFile, damaged};
use bytemuck::{Pod, Zeroable};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use std::ops::Add;
use std::path::Path;
use std::sync::Arc;

/// Picking a feature reads its batch, and a larger one would repeat fewer values.
pub const BATCH_POINTS: usize = 1 << 18;

/// The stable section of a file.
pub struct SourceSection {
    pub sources: Vec<Source>,
    /// The definition of the scene's CRS.
    pub crs: Option<String>,
    pub metres_per_unit: f64,
    pub credit: Option<String>,
}

impl SourceSection {
    pub(super) fn checked(self) -> Result<Self> {
        let is_sound = self.metres_per_unit > 0.0 && !self.sources.is_empty();
        if is_sound {
            Ok(self)
        } else {
            Err(damaged("its source section has no layer or no scale"))
        }
    }
}

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct Counts {
    pub features: usize,
    pub parts: usize,
    pub vertices: usize,
}

impl Counts {
    fn of(layer: &Layer) -> Self {
        Self {
            features: layer.feature_count(),
            parts: layer.part_kinds.len(),
            vertices: layer.vertices.len(),
        }
    }

    pub fn check_limit(self) -> Result<()> {
        if self.features.max(self.parts).max(self.vertices) <= MAX_BUILT_POINTS {
            return Ok(());
        }
        let cause = format!(
            "the lines have more than {MAX_BUILT_POINTS} points or features, which is the limit"
        );
        Err(Error::too_large(
            cause,
            "Use fewer files, or cut out the area that you need",
        ))
    }
}

impl Add for Counts {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            features: self.features.saturating_add(other.features),
            parts: self.parts.saturating_add(other.parts),
            vertices: self.vertices.saturating_add(other.vertices),
        }
    }
}

#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
struct BatchEntry {
    /// The place of the JSON text of its `BatchTables`.
    offset: u64,
    length: u64,
    /// What the batches before it hold.
    features_before: u64,
    parts_before: u64,
}

/// A layer, as a file describes it.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct LayerDescription {
    crs: Option<String>,
    #[serde(flatten)]
    counts: Counts,
    fields: Vec<(String, Kind)>,
    /// The greatest size of a Z value, if there are any.
    greatest_z: Option<f64>,
    batches: Table<BatchEntry>,
}

/// A few features that stand for all of a layer's, so that a style can be applied without reading
/// those.
#[derive(Clone)]
pub struct Digest {
    /// One feature for each set of values that the columns below have together. They have no
    /// vertices.
    pub layer: Layer,
    pub columns: Vec<usize>,
    /// How many features each stands for.
    pub weights: Vec<u32>,
    /// They are there if the layer has no thematic style.
    pub traits: Option<Traits>,
}

#[derive(Clone)]
pub struct Source {
    /// The whole layer if that is held. Otherwise it has no features, but the path, the CRS and the
    /// columns, and a Z value if the layer has any.
    pub outline: Layer,
    pub counts: Counts,
    pub digest: Option<Arc<Digest>>,
    is_held: bool,
    stored: Option<(TableFile, LayerDescription)>,
}

pub struct Batch {
    pub layer: Layer,
    /// These count within the source.
    pub first_feature: usize,
    pub first_part: usize,
}

impl Source {
    pub fn held(layer: Layer) -> Self {
        Self {
            counts: Counts::of(&layer),
            outline: layer,
            digest: None,
            is_held: true,
            stored: None,
        }
    }

    pub(super) fn stored(
        table_file: &TableFile,
        path: &Path,
        description: LayerDescription,
    ) -> Self {
        let outline = Layer {
            crs: description.crs.clone(),
            z: Vec::from_iter(description.greatest_z).into(),
            columns: description
                .fields
                .iter()
                .map(|(name, kind)| Column::without_values(name, *kind, 0))
                .collect(),
            ..Layer::empty(path)
        };
        Self {
            outline,
            counts: description.counts,
            digest: None,
            is_held: false,
            stored: Some((table_file.clone(), description)),
        }
    }

    pub fn is_held(&self) -> bool {
        self.is_held
    }

    /// Its batches, unless it is held.
    fn in_table_file(&self) -> Option<&(TableFile, LayerDescription)> {
        self.stored.as_ref().filter(|_| !self.is_held)
    }

    /// A layer that is held is one batch.
    pub fn batch_count(&self) -> usize {
        self.in_table_file()
            .map_or(1, |(_, description)| description.batches.len())
    }

    pub fn batch(&self, number: usize, reading: Reading) -> Result<Batch> {
        let Some((table_file, description)) = self.in_table_file() else {
            return Ok(Batch {
                layer: self.outline.clone(),
                first_feature: 0,
                first_part: 0,
            });
        };
        let entry = table_file.reader(&description.batches).get(number)?;
        let tables: BatchTables<Place> = table_file.json(&Table::Stored(Place {
            offset: entry.offset,
            items: entry.length,
        }))?;
        let mut layer = tables.read(
            table_file,
            reading,
            &self.outline.path,
            self.outline.crs.clone(),
        )?;
        // Styles take the heights as a field, which each batch must have if the layer has it.
        if reading == Reading::All && layer.z.is_empty() && description.greatest_z.is_some() {
            layer.z = vec![f64::NAN; layer.vertices.len()].into();
        }
        if reading != Reading::Geometry {
            layer = layer.conformed_to(&description.fields);
        }
        Ok(Batch {
            layer,
            first_feature: entry.features_before as usize,
            first_part: entry.parts_before as usize,
        })
    }

    pub fn batches(&self, reading: Reading) -> impl Iterator<Item = Result<Batch>> {
        (0..self.batch_count()).map(move |number| self.batch(number, reading))
    }

    /// The batch that has a part, and the number in it of that part's feature.
    pub fn batch_with_part(&self, part: usize, reading: Reading) -> Result<(Batch, usize)> {
        let mut number = 0;
        if let Some((table_file, description)) = self.in_table_file() {
            let next = table_file
                .reader(&description.batches)
                .partition_point(|entry| entry.parts_before <= part as u64)?;
            number = next.wrapping_sub(1);
        }
        let batch = self.batch(number, reading)?;
        let next = batch
            .layer
            .feature_starts
            .partition_point(|&start| start as usize + batch.first_part <= part);
        match next
            .checked_sub(1)
            .filter(|&feature| feature < batch.layer.feature_count())
        {
            Some(feature) => Ok((batch, feature)),
            None => {
                Err(damaged("its index names a part that it does not have")
                    .in_file(&self.outline.path))
            }
        }
    }

    /// It has fewer than 2^32 vertices, and room in memory.
    pub fn whole(&self) -> Result<Layer> {
        if self.is_held {
            return Ok(self.outline.clone());
        }
        let batches = (0..self.batch_count())
            .into_par_iter()
            .map(|number| Ok(self.batch(number, Reading::All)?.layer));
        let batches = batches.collect::<Result<Vec<_>>>()?;
        let counts = batches
            .iter()
            .map(Counts::of)
            .fold(Counts::default(), Add::add);
        if batches.is_empty()
            || (counts.parts, counts.vertices) != (self.counts.parts, self.counts.vertices)
        {
            return Err(
                damaged("its batches do not add up to its layer").in_file(&self.outline.path)
            );
        }
        Ok(Layer::concat(&batches))
    }

    pub fn hold(&mut self) -> Result<()> {
        self.outline = self.whole()?;
        self.is_held = true;
        Ok(())
    }

    /// Describes it as it lies on this table file, on which it is put unless it is there already.
    pub(super) fn put(&self, table_file: &TableFile) -> Result<LayerDescription> {
        let mut writer = SourceWriter::new(table_file);
        let description = match &self.stored {
            Some((own, description)) if own.is_same(table_file) => description.clone(),
            _ if self.is_held => {
                self.outline
                    .batches(BATCH_POINTS)
                    .try_for_each(|batch| writer.add(&batch))?;
                writer.describe()?
            }
            _ => {
                self.batches(Reading::All)
                    .try_for_each(|batch| writer.add(&batch?.layer))?;
                writer.describe()?
            }
        };
        Ok(LayerDescription {
            crs: self.outline.crs.clone(),
            ..description
        })
    }
}

/// Puts the batches of a layer on a table file that has a file, as they come.
pub struct SourceWriter<'a> {
    table_file: &'a TableFile,
    entries: Vec<BatchEntry>,
    counts: Counts,
    fields: Fields,
    greatest_z: Option<f64>,
    /// The path and the CRS of the batches.
    outline: Layer,
}

impl<'a> SourceWriter<'a> {
    pub fn new(table_file: &'a TableFile) -> Self {
        let (entries, counts, fields) = Default::default();
        Self {
            table_file,
            entries,
            counts,
            fields,
            greatest_z: None,
            outline: Layer::empty(Path::new("")),
        }
    }

    pub fn add(&mut self, batch: &Layer) -> Result<()> {
        let Place {
            offset,
            items: length,
        } = self
            .table_file
            .put_json(&BatchTables::put(batch, self.table_file)?)?
            .place()
            .expect("the table_file has a file");
        let [features_before, parts_before] =
            [self.counts.features, self.counts.parts].map(|count| count as u64);
        self.entries.push(BatchEntry {
            offset,
            length,
            features_before,
            parts_before,
        });
        self.counts = self.counts + Counts::of(batch);
        widen_fields(&mut self.fields, batch);
        // `max` passes over the NaN of a vertex that has none.
        self.greatest_z = batch
            .z
            .iter()
            .map(|z| z.abs().max(0.0))
            .chain(self.greatest_z)
            .reduce(f64::max);
        self.outline = Layer {
            crs: batch.crs.clone(),
            ..Layer::empty(&batch.path)
        };
        self.counts
            .check_limit()
            .map_err(|error| error.in_file(&batch.path))
    }

    fn describe(&self) -> Result<LayerDescription> {
        let Self {
            table_file,
            entries,
            counts,
            fields,
            greatest_z,
            outline,
        } = self;
        let batches = table_file.put(entries.clone())?;
        Ok(LayerDescription {
            crs: outline.crs.clone(),
            counts: *counts,
            fields: fields.to_vec(),
            greatest_z: *greatest_z,
            batches,
        })
    }

    pub fn finish(self) -> Result<Source> {
        Ok(Source::stored(
            self.table_file,
            &self.outline.path,
            self.describe()?,
        ))
    }
}
