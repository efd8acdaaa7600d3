//! Sorts the segments of one region into clusters of one group, like error and small area. Each
//! segment is in one cluster, and the segments of the far levels have clusters too.

mod leaves;
mod node;
pub mod record;

pub use leaves::{CLUSTER_SEGMENTS, TreePurpose};
pub use node::{Extents, Node};

use super::duplicates::without_duplicates;
use super::far::FarLevels;
use crate::base::Step;
use crate::base::classes::NO_CLASS;
use crate::lod::{Lod, Segment};
use leaves::Leaves;
use std::collections::BTreeMap;

pub struct Clusters {
    /// The records of all clusters. A narrow record takes one item, and a wide record or a far
    /// segment takes two. Each cluster starts at an even index.
    pub segments: Vec<[u32; 2]>,
    /// The clusters. Those of one family (see `TreePurpose::family_of`) follow each other.
    pub nodes: Vec<Node>,
}

/// What the tree of the fills needs to know of a source part.
#[derive(Clone, Copy)]
pub struct FillRing {
    pub group: u8,
    /// Whether the part is an outer ring that turns clockwise, or a hole that turns the other way.
    pub is_reversed: bool,
    /// The first and the last point of a ring that is indexed in one piece.
    pub small: Option<[u32; 2]>,
}

impl Clusters {
    /// Clusters a region's lines and their far levels. Leaves out the lines of the group
    /// `NO_CLASS`, the lines that repeat another, and the segments that no selection draws. `tints`
    /// has a tint for each line, or is empty. `last_level` is the last far level, which must be the
    /// same for all regions of a map.
    pub fn of_lines(lod: &Lod, line_groups: &[u8], tints: &[u8], last_level: u8) -> Self {
        let line_groups = without_duplicates(lod, line_groups);
        let far = FarLevels::build(lod, &line_groups, tints, last_level);
        let _step = Step::begin("Clustering segments", 0);
        let mut leaves = Leaves::new(lod, TreePurpose::Lines);
        let far_count: usize = far.sets.iter().map(|set| set.segments.len()).sum();
        leaves.segments.reserve(2 * (lod.point_count() + far_count));
        leaves.add_exact(&line_groups, &far.smooth_from);
        for cluster in &mut leaves.clusters {
            cluster.rough_from = far.rough_from[usize::from(cluster.group)];
        }
        for set in far.sets {
            leaves.add_far(set);
        }
        Self {
            segments: leaves.segments,
            nodes: leaves.clusters,
        }
    }

    /// Clusters the small rings that are filled, and the edges of the large ones. A record's end
    /// level is 1 if its ring is reversed. `rings` has an item for each source part.
    pub(super) fn of_rings(lod: &Lod, rings: &[FillRing]) -> Self {
        let _step = Step::begin("Clustering edges", 0);
        let ring_of = |part: &u32| match rings[*part as usize] {
            FillRing { small: Some(_), .. } => (NO_CLASS, 0),
            FillRing {
                group, is_reversed, ..
            } => (group, u8::from(is_reversed)),
        };
        let (line_groups, reversals): (Vec<u8>, Vec<u8>) =
            lod.line_parts.iter().map(ring_of).unzip();
        let mut leaves = Leaves::new(lod, TreePurpose::Fills);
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
                let record = (Segment::fixed(a, b), ring.is_reversed.into());
                small_rings.entry(ring.group).or_default().push(record);
            }
        }
        for (group, rings) in small_rings {
            leaves.add_rings(group, &rings);
        }
        Self {
            segments: leaves.segments,
            nodes: leaves.clusters,
        }
    }
}
