//! The index of filled polygons: their edges for near views, and their tone for far ones. `docs/fills.md` has the
//! design.
//!
//! A place is inside a group's polygons where the winding number of its edges is not zero. Outer rings are turned to
//! count 1 and holes to count -1, so polygons that overlap add up and never cancel.

mod layout;
mod rings;
mod scan;
#[cfg(test)]
mod tests;
mod tone;

pub use layout::ToneLayout;
#[cfg(test)]
pub use rings::MOST_SMALL_POINTS;
pub use scan::Stack;
pub use tone::Tone;

use super::{Clusters, Node};
use crate::lod::{Lod, Point, Segment, Selection};
use glam::IVec2;

#[derive(Clone)]
pub struct FillIndex {
    /// The small rings, and every segment that any simplification of the large ones can have.
    pub edges: Clusters,
    pub tone: Tone,
}

/// An edge of a ring, followed northwards. So both polygons on it work with the very same numbers.
#[derive(Clone, Copy)]
pub struct Edge {
    pub south: IVec2,
    pub north: IVec2,
    /// What the winding number gains across it towards the east: 1 or -1.
    pub gain: i32,
    /// One of its ends, among the points.
    pub point: u32,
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
    /// In the tree of a `FillIndex`, visits the edges that a selection draws in the clusters that are `wanted`. With no
    /// selection they are those of the source.
    #[inline]
    pub fn search_edges(
        &self,
        points: &[Point],
        selection: Option<&Selection>,
        wanted: impl Fn(&Node) -> bool,
        mut visit: impl FnMut(&Node, Edge),
    ) {
        let may_be_drawn =
            |node: &Node| selection.map_or(node.splitter_code == 0, |own| own.may_include(node.generator_code));
        let visit_record = |node: &Node, (segment, reversal): (Segment, u8)| {
            let mut visit_edge = |point: u32, next: u32| {
                let [a, b] = [point, next].map(|end| points[end as usize].position);
                let gain = 2 * i32::from(reversal) - 1;
                let (south, north, gain) = if a.y < b.y { (a, b, gain) } else { (b, a, -gain) };
                visit(node, Edge { south, north, gain, point });
                next
            };
            if node.kind == Node::RINGS {
                let is_included = |point: &u32| selection.is_none_or(|own| own.includes(points, *point));
                (segment.a + 1..=segment.b).filter(is_included).fold(segment.a, visit_edge);
            } else if selection.map_or(segment.splitter.is_none(), |own| own.draws(points, segment)) {
                visit_edge(segment.a, segment.b);
            }
        };
        self.search_records(|node| may_be_drawn(node) && wanted(node), visit_record);
    }
}
