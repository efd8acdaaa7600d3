//! The index of filled polygons: their edges for near views, and their tone for far ones.
//! `docs/design/fills.md` has the design.
//!
//! A point is inside a group's polygons where the winding number of the group's edges is not zero.
//! Outer rings are turned to count 1 and holes to count -1, so polygons that overlap add up and
//! never cancel.

mod edges;
mod layout;
mod pyramid;
mod rings;
mod scan;
#[cfg(test)]
mod tests;
mod tile;
mod tone;

pub use edges::Edge;
pub use layout::{TONE_TILE, ToneLayout, ToneTile};
pub use rings::MOST_SMALL_POINTS;
pub use scan::Stack;
pub use tone::Tone;

use super::clusters::{Clusters, TreePurpose};
use super::map_lod::MapLod;
use super::tree::Tree;
use crate::base::Result;
use crate::geometry::{Bounds, GridBox};
use crate::table::{Table, TableFile};
use rings::RingSurvey;
use serde::{Deserialize, Serialize};

/// The names of the fields are part of the `.localis` format.
#[derive(Clone, Serialize, Deserialize)]
pub struct FillIndex {
    /// The small rings, and every segment that any simplification of the large ones can have.
    pub edges: Tree,
    /// The tone's tables lie in the table file of `edges`.
    pub tone: Tone,
    pub bounds: GridBox,
    /// The bounds without the few polygons that stick far out of the rest.
    pub bulk: GridBox,
}

impl FillIndex {
    /// Rises whenever stored tables are wrong, or are to be read otherwise. A tone states its own
    /// layout, so one that is finer or coarser than today's is still read.
    pub const VERSION: u32 = 2;

    /// Builds the index in `table_file`. `groups` lies there too, and has a group or `NO_CLASS` for
    /// each source part. Returns `None` if no part with a group has a vertex. After each region,
    /// `region_done` is told how many points it had.
    pub fn build(
        map_lod: &MapLod,
        groups: &Table<u8>,
        table_file: &TableFile,
        region_done: impl Fn(usize),
    ) -> Result<Option<Self>> {
        let mut survey = RingSurvey::EMPTY;
        let edges = Tree::build(map_lod, TreePurpose::Fills, table_file, |region| {
            let (rings, of_region) = rings::survey(region, &region.look_up(table_file, groups)?);
            survey = survey.clone().joined(of_region);
            let clusters = Clusters::of_rings(&region.lod, &rings);
            region_done(region.lod.point_count());
            Ok((clusters, Vec::new()))
        })?;
        if survey.edges == 0 {
            return Ok(None);
        }
        let tone = Tone::build(map_lod, &edges, &survey)?;
        Ok(Some(Self {
            bulk: bounds_of_bulk(&edges)?,
            bounds: survey.bounds,
            edges,
            tone,
        }))
    }

    /// Copies the index to another table file. See `Tree::put` for `new_places`.
    pub fn put(&self, table_file: &TableFile, new_places: &[u32]) -> Result<Self> {
        Ok(Self {
            edges: self.edges.put(table_file, new_places)?,
            tone: self.tone.put(&self.edges.table_file, table_file)?,
            ..*self
        })
    }
}

/// The box that leaves out, on each side, the outermost few of a sample of the clusters.
fn bounds_of_bulk(edges: &Tree) -> Result<GridBox> {
    const SAMPLES: usize = 4096;
    const ONE_STRAY_IN: usize = 25;
    let mut boxes = Vec::new();
    for node in edges.some_clusters(SAMPLES)? {
        boxes.push(Bounds {
            min: node.min.into(),
            max: node.max.into(),
        });
    }
    let strays = boxes.len() / ONE_STRAY_IN;
    let bulk = Bounds::of_bulk(boxes, strays);
    Ok(GridBox::around([bulk.min.as_ivec2(), bulk.max.as_ivec2()]))
}
