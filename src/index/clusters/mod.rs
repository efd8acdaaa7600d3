//! Each segment of one region once, in clusters of like class, error and place. The segments of the
//! far levels are among them.

mod leaves;
mod node;
pub mod record;

pub use leaves::{CLUSTER_SEGMENTS, Purpose};
pub use node::{Extents, Node};

use super::NO_CLASS;
use super::duplicates::without_duplicates;
use super::far::FarLevels;
use crate::base::Step;
use crate::lod::{Lod, Segment};
use leaves::Leaves;
use std::collections::BTreeMap;

pub struct Clusters {
    /// A narrow record takes one of these places, and a wide one or a far segment two. A cluster
    /// starts at an even place.
    pub segments: Vec<[u32; 2]>,
    /// Those of one family follow each other.
    pub nodes: Vec<Node>,
}

/// A source part, as a tree of fills takes it.
#[derive(Clone, Copy)]
pub struct Ring {
    pub group: u8,
    /// Whether it is an outer ring that turns clockwise, or a hole that turns the other way.
    pub is_reversed: bool,
    /// The first and the last point of a ring that is indexed in one piece.
    pub small: Option<[u32; 2]>,
}

impl Clusters {
    /// Leaves out the lines of the group `NO_CLASS`, those that repeat another, and the segments
    /// that no selection draws. `tints` has one for each line, or is empty. All regions of a map
    /// have the same last far level.
    pub fn of_lines(lod: &Lod, line_groups: &[u8], tints: &[u8], last_level: u8) -> Self {
        let line_groups = without_duplicates(lod, line_groups);
        let FarLevels {
            sets,
            smooth_from,
            rough_from,
        } = FarLevels::build(lod, &line_groups, tints, last_level);
        let _step = Step::begin("Clustering segments", 0);
        let mut leaves = Leaves::new(lod, Purpose::Lines);
        let far_count: usize = sets.iter().map(|set| set.segments.len()).sum();
        leaves.segments.reserve(2 * (lod.point_count() + far_count));
        leaves.add_exact(&line_groups, &smooth_from);
        leaves
            .clusters
            .iter_mut()
            .for_each(|cluster| cluster.rough_from = rough_from[usize::from(cluster.group)]);
        sets.into_iter().for_each(|set| leaves.add_far(set));
        Self {
            segments: leaves.segments,
            nodes: leaves.clusters,
        }
    }

    /// The small rings that are filled, and the edges of the large ones, with an end level of 1
    /// where their ring is reversed. `rings` has one for each source part.
    pub(super) fn of_rings(lod: &Lod, rings: &[Ring]) -> Self {
        let _step = Step::begin("Clustering edges", 0);
        let ring_of = |part: &u32| match rings[*part as usize] {
            Ring { small: Some(_), .. } => (NO_CLASS, 0),
            Ring {
                group, is_reversed, ..
            } => (group, u8::from(is_reversed)),
        };
        let (line_groups, reversals): (Vec<u8>, Vec<u8>) =
            lod.line_parts.iter().map(ring_of).unzip();
        let mut leaves = Leaves::new(lod, Purpose::Fills);
        leaves.add_exact(&line_groups, &reversals);
        for closure in lod.closures.iter() {
            let (group, reversal) = ring_of(&closure.part);
            if group != NO_CLASS {
                leaves.add_pinned(closure.first, closure.last, group, reversal);
            }
        }
        let mut small_rings = BTreeMap::<u8, Vec<_>>::new();
        for ring in rings {
            if let Some([a, b]) = ring.small {
                let whole = Segment {
                    a,
                    b,
                    generator: None,
                    splitter: None,
                };
                small_rings
                    .entry(ring.group)
                    .or_default()
                    .push((whole, ring.is_reversed.into()));
            }
        }
        small_rings
            .into_iter()
            .for_each(|(group, rings)| leaves.add_rings(group, &rings));
        Self {
            segments: leaves.segments,
            nodes: leaves.clusters,
        }
    }
}
