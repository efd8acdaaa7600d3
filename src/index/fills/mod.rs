//! The index of filled polygons: their edges for near views, and their tone for far ones. `docs/fills.md` has the design.
//!
//! A place is inside a group's polygons where the winding number of its edges is not zero. Outer rings are turned to
//! count 1 and holes to count -1, so polygons that overlap add up and never cancel.

mod rings;
mod scan;
#[cfg(test)]
mod tests;
mod tone;

pub(super) use rings::Ring;
pub use tone::{Stack, Tone, ToneLayout};

use super::{Clusters, Node};
use crate::lod::{Lod, Segment};

#[derive(Clone)]
pub struct FillIndex {
    /// Every segment that any simplification of the rings can have.
    pub edges: Clusters,
    pub tone: Tone,
}

/// A segment of a ring.
#[derive(Clone, Copy)]
pub struct Edge {
    pub segment: Segment,
    /// What the winding number gains on the left of the way from `a` to `b`: 1 or -1.
    pub sign: i32,
}

impl FillIndex {
    /// Rises whenever the same input would give other arrays, or they are to be read otherwise.
    pub const VERSION: u32 = 1;

    /// `part_groups` has a group or `LEFT_OUT` for each source part.
    pub fn build(lod: &Lod, part_groups: &[u8], is_hole: impl Fn(usize) -> bool + Sync) -> Self {
        let (rings, survey) = rings::survey(lod, part_groups, is_hole);
        let edges = Clusters::of_rings(lod, &rings);
        let tone = Tone::build(lod, &edges, &survey);
        Self { edges, tone }
    }
}

impl Clusters {
    /// As `search`, in the tree of a `FillIndex`.
    pub fn search_edges(&self, wanted: impl Fn(&Node) -> bool, mut visit: impl FnMut(&Node, Edge)) {
        self.search_with_levels(wanted, |node, (segment, reversal)| {
            visit(node, Edge { segment, sign: 1 - 2 * i32::from(reversal) })
        });
    }
}
