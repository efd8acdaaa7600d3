//! The index of filled polygons: their edges for near views, and their tone for far ones.
//! `docs/fills.md` has the design.
//!
//! A place is inside a group's polygons where the winding number of its edges is not zero. Outer
//! rings are turned to count 1 and holes to count -1, so polygons that overlap add up and never
//! cancel.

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
pub use layout::{TONE_TILE, ToneLayout};
pub use rings::MOST_SMALL_POINTS;
pub use scan::Stack;
pub use tone::Tone;

use super::clusters::{Clusters, Purpose};
use super::map_lod::MapLod;
use super::tree::Tree;
use crate::base::Result;
use crate::geometry::GridBox;
use crate::table::{Table, TableFile};
use glam::IVec2;
use rings::Survey;
use serde::{Deserialize, Serialize};

#[derive(Clone, Serialize, Deserialize)]
pub struct FillIndex {
    /// The small rings, and every segment that any simplification of the large ones can have.
    pub edges: Tree,
    /// It lies on the table file of the edges.
    pub tone: Tone,
    pub bounds: GridBox,
    /// The bounds without what few polygons stick far out of the rest.
    pub bulk: GridBox,
}

impl FillIndex {
    /// Rises whenever the same input would give other tables, or they are to be read otherwise.
    pub const VERSION: u32 = 2;

    /// `groups` has a group or `NO_CLASS` for each source part. It lies on `table_file`, and so
    /// will the index. That is `None` if no part with a group has a vertex. `region_done` is told
    /// of each region's points.
    pub fn build(
        map_lod: &MapLod,
        groups: &Table<u8>,
        table_file: &TableFile,
        region_done: impl Fn(usize),
    ) -> Result<Option<Self>> {
        let mut survey = Survey::EMPTY;
        let edges = Tree::build(map_lod, Purpose::Fills, table_file, |region| {
            let (rings, own) = rings::survey(region, &region.look_up(table_file, groups)?);
            survey = survey.clone().joined(own);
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

    /// As `Tree::put`.
    pub fn put(&self, table_file: &TableFile, new_places: &[u32]) -> Result<Self> {
        let edges = self.edges.put(table_file, new_places)?;
        Ok(Self {
            edges,
            tone: self.tone.put(&self.edges.table_file, table_file)?,
            ..*self
        })
    }
}

fn bounds_of_bulk(edges: &Tree) -> Result<GridBox> {
    const SAMPLES: usize = 4096;
    const ONE_STRAY_IN: usize = 25;
    let samples = edges.some_clusters(SAMPLES)?;
    let nth_least =
        |values: &mut Vec<i32>| *values.select_nth_unstable(samples.len() / ONE_STRAY_IN).1;
    let min = IVec2::from(
        [0, 1].map(|axis| nth_least(&mut samples.iter().map(|node| node.min[axis]).collect())),
    );
    let max = -IVec2::from(
        [0, 1].map(|axis| nth_least(&mut samples.iter().map(|node| -node.max[axis]).collect())),
    );
    Ok(GridBox::around([min, max]))
}
