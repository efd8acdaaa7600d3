//! The sections that can be made again from the source. A section of another version is passed
//! over, never converted.

use super::batch::{BatchTables, Reading};
use super::source::LayerSummary;
use crate::base::Result;
use crate::features::layer::Layer;
use crate::index::fills::FillIndex;
use crate::index::{MapLod, Tree};
use crate::style::Traits;
use crate::table::{Table, TableFile, TableLocation};
use serde::{Deserialize, Serialize};
use std::sync::Arc;

/// An index, and the group of each source part that it was sorted by. The tables lie in the table
/// file of the index's tree. The serialized names are part of the `.localis` format.
#[derive(Clone, Serialize, Deserialize)]
pub struct Grouped<T> {
    pub index: T,
    pub part_groups: Table<u8>,
    /// The tint of each part. Empty if no part has one, and always in a file.
    pub part_tints: Table<u8>,
    /// The groups of the parts of all layers' summaries. Only an index from a file has them.
    #[serde(rename = "digest_groups")]
    pub summary_groups: Table<u8>,
}

impl<T> Grouped<T> {
    pub fn new(index: T, part_groups: Table<u8>, part_tints: Table<u8>) -> Self {
        Self {
            index,
            part_groups,
            part_tints,
            summary_groups: Table::default(),
        }
    }
}

/// The index of the lines.
pub type Grouping = Grouped<Tree>;
/// The index of the fills.
pub type Filling = Grouped<FillIndex>;

/// The preprocess that a file holds. Each part is `None` where it is missing or out of date.
#[derive(Clone, Default)]
pub struct Derived {
    pub map_lod: Option<Arc<MapLod>>,
    pub grouping: Option<Grouping>,
    pub filling: Option<Filling>,
}

/// A layer's summary, as a file describes it.
#[derive(Serialize, Deserialize)]
pub(super) struct SummaryDescription {
    tables: BatchTables<TableLocation>,
    columns: Vec<usize>,
    weights: Table<u32>,
    traits: Option<Traits>,
}

impl SummaryDescription {
    /// Rises whenever the same input would give another summary.
    pub const VERSION: u32 = 1;

    pub fn put(summary: &LayerSummary, table_file: &TableFile) -> Result<Self> {
        // A summary's parts have no vertices, so their starts are never read.
        let layer = Layer {
            part_starts: Default::default(),
            ..summary.layer.clone()
        };
        Ok(Self {
            tables: BatchTables::put(&layer, table_file)?,
            columns: summary.columns.clone(),
            weights: table_file.put(summary.weights.clone())?,
            traits: summary.traits.clone(),
        })
    }

    /// `outline` gives the summary its path and its coordinate system.
    pub fn read(self, table_file: &TableFile, outline: &Layer) -> Result<LayerSummary> {
        Ok(LayerSummary {
            layer: self.tables.read(
                table_file,
                Reading::Attributes,
                &outline.path,
                outline.crs.clone(),
            )?,
            columns: self.columns,
            weights: table_file.all(&self.weights)?.to_vec(),
            traits: self.traits,
        })
    }
}
