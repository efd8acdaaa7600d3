//! The index of filled polygons: their edges for near views, and their tone for far ones. `docs/fills.md` has the
//! design.
//!
//! A place is inside a group's polygons where the winding number of its edges is not zero. Outer rings are turned to
//! count 1 and holes to count -1, so polygons that overlap add up and never cancel.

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
use super::levels::Levels;
use super::tree::Tree;
use crate::error::Result;
use crate::geometry::GridBox;
use crate::table::{Shelf, Table};
use glam::IVec2;
use rings::Survey;
use serde::{Deserialize, Serialize};

#[derive(Clone, Serialize, Deserialize)]
pub struct FillIndex {
    /// The small rings, and every segment that any simplification of the large ones can have.
    pub edges: Tree,
    /// It lies on the shelf of the edges.
    pub tone: Tone,
    pub bounds: GridBox,
    /// The bounds without what few polygons stick far out of the rest.
    pub bulk: GridBox,
}

impl FillIndex {
    /// Rises whenever the same input would give other tables, or they are to be read otherwise.
    pub const VERSION: u32 = 2;

    /// `groups` has a group or `LEFT_OUT` for each source part. It lies on `shelf`, and so will the index. That is
    /// `None` if no part with a group has a vertex. `region_done` is told of each region's points.
    pub fn build(
        levels: &Levels,
        groups: &Table<u8>,
        shelf: &Shelf,
        region_done: impl Fn(usize),
    ) -> Result<Option<Self>> {
        let mut survey = Survey::EMPTY;
        let edges = Tree::build(levels, Purpose::Fills, shelf, |region| {
            let (rings, own) = rings::survey(region, &region.look_up(shelf, groups)?);
            survey = survey.clone().joined(own);
            let clusters = Clusters::of_rings(&region.lod, &rings);
            region_done(region.lod.point_count());
            Ok((clusters, Vec::new()))
        })?;
        if survey.edges == 0 {
            return Ok(None);
        }
        let tone = Tone::build(levels, &edges, &survey)?;
        Ok(Some(Self { bulk: bounds_of_bulk(&edges)?, bounds: survey.bounds, edges, tone }))
    }

    /// As `Tree::put`.
    pub fn put(&self, shelf: &Shelf, new_places: &[u32]) -> Result<Self> {
        let edges = self.edges.put(shelf, new_places)?;
        Ok(Self { edges, tone: self.tone.put(&self.edges.shelf, shelf)?, ..*self })
    }
}

fn bounds_of_bulk(edges: &Tree) -> Result<GridBox> {
    const SAMPLES: usize = 4096;
    const ONE_STRAY_IN: usize = 25;
    let samples = edges.some_clusters(SAMPLES)?;
    let nth_least = |values: &mut Vec<i32>| *values.select_nth_unstable(samples.len() / ONE_STRAY_IN).1;
    let min = IVec2::from([0, 1].map(|axis| nth_least(&mut samples.iter().map(|node| node.min[axis]).collect())));
    let max = -IVec2::from([0, 1].map(|axis| nth_least(&mut samples.iter().map(|node| -node.max[axis]).collect())));
    Ok(GridBox::around([min, max]))
}
