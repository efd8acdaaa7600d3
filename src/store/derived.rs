//! The sections that can be made again from the source. One of another version is passed over,
//! never converted.

use super::batch::{BatchTables, Reading};
use super::source::{Digest, Source};
use crate::base::Result;
use crate::features::layer::Layer;
use crate::index::fills::FillIndex;
use crate::index::{MapLod, Tree};
use crate::style::Traits;
use crate::table::{Place, Table, TableFile};
use serde::{Deserialize, Serialize};
use std::sync::Arc;

/// An index, and the group of each source part that it was sorted by. The tables lie on the table
/// file of its tree.
#[derive(Clone, Serialize, Deserialize)]
pub struct Grouped<T> {
    pub index: T,
    pub part_groups: Table<u8>,
    /// The tint of each part, or none. A file keeps none.
    pub part_tints: Table<u8>,
    /// The groups of the parts of all digests. Only an index from a file has them.
    pub digest_groups: Table<u8>,
}

impl<T> Grouped<T> {
    pub fn new(index: T, (part_groups, part_tints): (Table<u8>, Table<u8>)) -> Self {
        Self {
            index,
            part_groups,
            part_tints,
            digest_groups: Table::default(),
        }
    }
}

pub type Grouping = Grouped<Tree>;
pub type Filling = Grouped<FillIndex>;

/// The preprocess that a file holds. Each part is `None` where it is missing or out of date.
#[derive(Clone, Default)]
pub struct Derived {
    pub map_lod: Option<Arc<MapLod>>,
    pub grouping: Option<Grouping>,
    pub filling: Option<Filling>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct DigestDescription {
    tables: BatchTables<Place>,
    columns: Vec<usize>,
    weights: Table<u32>,
    traits: Option<Traits>,
}

impl DigestDescription {
    /// Rises whenever the same input would give another digest.
    pub const VERSION: u32 = 1;

    pub fn put(
        Digest {
            layer,
            columns,
            weights,
            traits,
        }: &Digest,
        table_file: &TableFile,
    ) -> Result<Self> {
        // Its parts have no vertices, so their starts are never read.
        let tables = BatchTables::put(
            &Layer {
                part_starts: Default::default(),
                ..layer.clone()
            },
            table_file,
        )?;
        Ok(Self {
            tables,
            columns: columns.clone(),
            weights: table_file.put(weights.clone())?,
            traits: traits.clone(),
        })
    }

    pub fn read(self, table_file: &TableFile, Source { outline, .. }: &Source) -> Result<Digest> {
        let layer = self.tables.read(
            table_file,
            Reading::Attributes,
            &outline.path,
            outline.crs.clone(),
        )?;
        let weights = table_file.all(&self.weights)?.to_vec();
        Ok(Digest {
            layer,
            columns: self.columns,
            weights,
            traits: self.traits,
        })
    }
}
