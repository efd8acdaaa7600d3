//! The features of one feature layer, as its file gave them: held in memory, or in batches in a
//! `.localis` file.

use super::batch::{BatchTables, Reading};
use crate::base::limits::MAX_BUILT_POINTS;
use crate::base::{Error, Result, parallel};
use crate::features::batches::{Fields, widen_fields};
use crate::features::layer::Layer;
use crate::features::table::{Column, Kind};
use crate::style::Traits;
use crate::table::{Table, TableFile, TableLocation, damaged};
use bytemuck::{Pod, Zeroable};
use serde::{Deserialize, Serialize};
use std::ops::Add;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// About how many points a batch has. Picking a feature reads its whole batch, but a larger batch
/// would repeat fewer values.
pub const BATCH_POINTS: usize = 1 << 18;

/// The contents of a file's source section, which every later localis must be able to read.
pub struct SourceSection {
    pub sources: Vec<Source>,
    /// The definition of the scene's CRS.
    pub crs: Option<String>,
    pub metres_per_unit: f64,
    pub credit: Option<String>,
}

/// The JSON of the source section. Each version of the format has its own description `L` of a
/// layer.
#[derive(Serialize, Deserialize)]
pub(super) struct SourceDescription<L> {
    pub crs: Option<String>,
    pub metres_per_unit: f64,
    pub credit: Option<String>,
    pub layers: Vec<L>,
}

impl<L> SourceDescription<L> {
    pub fn into_section(self, open: impl Fn(L) -> Result<Source>) -> Result<SourceSection> {
        if self.metres_per_unit <= 0.0 || self.layers.is_empty() {
            return Err(damaged("its source section has no layer or no scale"));
        }
        Ok(SourceSection {
            sources: self.layers.into_iter().map(open).collect::<Result<_>>()?,
            crs: self.crs,
            metres_per_unit: self.metres_per_unit,
            credit: self.credit,
        })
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
    /// Where the JSON text of the batch's `BatchTables` lies.
    tables: TableLocation,
    /// How many features and parts the layer's earlier batches hold.
    features_before: u64,
    parts_before: u64,
}

/// A feature layer, as a file describes it. The names of the fields are part of the `.localis`
/// format.
#[derive(Clone, Default, Serialize, Deserialize)]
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
/// the rest.
#[derive(Clone)]
pub struct LayerSummary {
    /// One feature for each set of values that `columns` have together. The features have no
    /// vertices.
    pub layer: Layer,
    /// The numbers of the columns by which the features are told apart.
    pub columns: Vec<usize>,
    /// How many of the layer's features each feature stands for.
    pub weights: Vec<u32>,
    /// The traits of the layer's geometry. Present only if the layer has no thematic style.
    pub traits: Option<Traits>,
}

/// One feature layer, in memory or in a `.localis` file.
#[derive(Clone)]
pub struct Source {
    /// The whole layer if that is held in memory. Otherwise a layer with no features, but with the
    /// path, the CRS and the columns, and with one Z value if the layer has any.
    pub outline: Layer,
    pub counts: Counts,
    pub summary: Option<Arc<LayerSummary>>,
    is_held: bool,
    stored: Option<(TableFile, LayerDescription)>,
}

/// Some features of a layer that follow each other.
pub struct Batch {
    pub layer: Layer,
    /// The numbers of the batch's first feature and first part, within its layer.
    pub first_feature: usize,
    pub first_part: usize,
}

impl Source {
    pub fn held(layer: Layer) -> Self {
        Self {
            counts: Counts::of(&layer),
            outline: layer,
            summary: None,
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
            summary: None,
            is_held: false,
            stored: Some((table_file.clone(), description)),
        }
    }

    pub fn is_held(&self) -> bool {
        self.is_held
    }

    /// Where the batches lie, or `None` if the layer is held in memory.
    fn in_table_file(&self) -> Option<&(TableFile, LayerDescription)> {
        if self.is_held {
            None
        } else {
            self.stored.as_ref()
        }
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
        let tables: BatchTables<TableLocation> = table_file.json(entry.tables)?;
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

    /// Returns the batch that holds a part of this layer, and the number of that part's feature in
    /// the batch.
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
        if next == 0 || next > batch.layer.feature_count() {
            return Err(
                damaged("its index names a part that it does not have").in_file(&self.outline.path)
            );
        }
        Ok((batch, next - 1))
    }

    /// Reads the whole layer. The caller must have checked that it has fewer than 2^32 vertices,
    /// and fits in memory.
    pub fn whole(&self) -> Result<Layer> {
        if self.is_held {
            return Ok(self.outline.clone());
        }
        let batches = parallel::try_map(0..self.batch_count(), |number| {
            Ok(self.batch(number, Reading::All)?.layer)
        })?;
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

    /// Writes the layer to `table_file`, unless it lies there already, and returns its description.
    pub(super) fn put(&self, table_file: &TableFile) -> Result<LayerDescription> {
        let mut description = match &self.stored {
            Some((file, description)) if file.is_same(table_file) => description.clone(),
            _ => {
                let mut writer = SourceWriter::new(table_file);
                if self.is_held {
                    for batch in self.outline.batches(BATCH_POINTS) {
                        writer.add(&batch)?;
                    }
                } else {
                    for batch in self.batches(Reading::All) {
                        writer.add(&batch?.layer)?;
                    }
                }
                writer.describe()?
            }
        };
        description.crs = self.outline.crs.clone();
        Ok(description)
    }
}

/// Writes the batches of a feature layer, as they come, to a table file on disk.
pub struct SourceWriter<'a> {
    table_file: &'a TableFile,
    entries: Vec<BatchEntry>,
    /// Describes the batches so far, except that its fields and its table of batches are still
    /// empty.
    description: LayerDescription,
    fields: Fields,
    /// The file that the batches come from.
    path: PathBuf,
}

impl<'a> SourceWriter<'a> {
    pub fn new(table_file: &'a TableFile) -> Self {
        Self {
            table_file,
            entries: Vec::new(),
            description: LayerDescription::default(),
            fields: Fields::default(),
            path: PathBuf::new(),
        }
    }

    pub fn add(&mut self, batch: &Layer) -> Result<()> {
        let LayerDescription {
            crs,
            counts,
            greatest_z,
            ..
        } = &mut self.description;
        self.entries.push(BatchEntry {
            tables: self
                .table_file
                .put_json(&BatchTables::put(batch, self.table_file)?)?,
            features_before: counts.features as u64,
            parts_before: counts.parts as u64,
        });
        *counts = *counts + Counts::of(batch);
        widen_fields(&mut self.fields, batch);
        // `max` passes over the NaN of a vertex that has no Z value.
        let sizes = batch.z.iter().map(|z| z.abs().max(0.0));
        *greatest_z = sizes.chain(*greatest_z).reduce(f64::max);
        *crs = batch.crs.clone();
        self.path = batch.path.clone();
        counts
            .check_limit()
            .map_err(|error| error.in_file(&batch.path))
    }

    fn describe(&self) -> Result<LayerDescription> {
        Ok(LayerDescription {
            batches: self.table_file.put(self.entries.clone())?,
            fields: self.fields.to_vec(),
            ..self.description.clone()
        })
    }

    pub fn finish(self) -> Result<Source> {
        Ok(Source::stored(
            self.table_file,
            &self.path,
            self.describe()?,
        ))
    }
}
