//! The index of `binned`: each segment once, in clusters of like class, error and place, under a wide, shallow tree.
//! The segments of the far levels are in the same tree.

mod leaves;
mod node;
pub mod record;

pub use node::Node;

use super::LEFT_OUT;
use super::duplicates::without_duplicates;
use super::far::FarLevels;
use crate::array::{Array, span};
use crate::lod::{Lod, Segment};
use crate::progress::Step;
use leaves::{Leaves, Purpose};
use node::Extents;
use std::collections::BTreeMap;

/// A level this small is tested whole.
const MOST_ROOTS: usize = 4096;

#[derive(Clone)]
pub struct Clusters {
    /// A narrow record takes one of these places, and a wide one or a far segment two. A cluster starts at an even
    /// place, so that shaders can read the array in 16-byte records.
    pub segments: Array<[u32; 2]>,
    /// Level by level, from the roots to the clusters. On each level the nodes of far segments come last.
    pub nodes: Array<Node>,
    /// The first node of each level, then the number of nodes.
    pub level_starts: Array<u32>,
    /// For each group, the first far level that has its rough lines too, or `NO_LEVEL`.
    pub rough_from: Array<u8>,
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
    /// Rises whenever the same input would give other arrays, or they are to be read otherwise.
    pub const VERSION: u32 = 3;
    pub const CLUSTER_SEGMENTS: usize = leaves::CLUSTER_SEGMENTS;
    pub const FAN_OUT: usize = 16;

    /// Leaves out the lines of the group `LEFT_OUT`, those that repeat another, and the segments that no selection
    /// draws. `tints` has one for each line, or is empty.
    pub fn build(lod: &Lod, line_groups: &[u8], tints: &[u8]) -> Self {
        let line_groups = without_duplicates(lod, line_groups);
        let FarLevels { sets, smooth_from, rough_from } = FarLevels::build(lod, &line_groups, tints);
        let _step = Step::begin("Clustering segments", 0);
        let mut leaves = Leaves::new(lod, Purpose::Lines);
        let far_count: usize = sets.iter().map(|set| set.segments.len()).sum();
        leaves.segments.reserve(2 * (lod.point_count() + far_count));
        leaves.add_exact(&line_groups, &smooth_from);
        sets.into_iter().for_each(|set| leaves.add_far(set));
        Self { rough_from: rough_from.into(), ..Self::over(leaves, Purpose::Lines) }
    }

    /// The small rings that are filled, and the edges of the large ones, with an end level of 1 where their ring is
    /// reversed. `rings` has one for each source part.
    pub(super) fn of_rings(lod: &Lod, rings: &[Ring]) -> Self {
        let _step = Step::begin("Clustering edges", 0);
        let ring_of = |part: &u32| match rings[*part as usize] {
            Ring { small: Some(_), .. } => (LEFT_OUT, 0),
            Ring { group, is_reversed, .. } => (group, u8::from(is_reversed)),
        };
        let (line_groups, reversals): (Vec<u8>, Vec<u8>) = lod.line_parts.iter().map(ring_of).unzip();
        let mut leaves = Leaves::new(lod, Purpose::Fills);
        leaves.add_exact(&line_groups, &reversals);
        for closure in lod.closures.iter() {
            let (group, reversal) = ring_of(&closure.part);
            if group != LEFT_OUT {
                leaves.add_pinned(closure.first, closure.last, group, reversal);
            }
        }
        let mut small_rings = BTreeMap::<u8, Vec<_>>::new();
        for ring in rings {
            if let Some([a, b]) = ring.small {
                let whole = Segment { a, b, generator: None, splitter: None };
                small_rings.entry(ring.group).or_default().push((whole, ring.is_reversed.into()));
            }
        }
        small_rings.into_iter().for_each(|(group, rings)| leaves.add_rings(group, &rings));
        Self::over(leaves, Purpose::Fills)
    }

    fn over(leaves: Leaves<'_>, purpose: Purpose) -> Self {
        let mut levels = vec![leaves.clusters];
        while let Some(parents) = levels.last().and_then(|level| parents_of(level, purpose)) {
            levels.push(parents);
        }
        let mut nodes = Vec::new();
        let mut level_starts = vec![0];
        while let Some(level) = levels.pop() {
            let next = (nodes.len() + level.len()) as u32;
            let offset = if levels.is_empty() { 0 } else { next };
            nodes.extend(level.into_iter().map(|node| Node { first: node.first + offset, ..node }));
            level_starts.push(next);
        }
        Self {
            segments: leaves.segments.into(),
            nodes: nodes.into(),
            level_starts: level_starts.into(),
            rough_from: Array::default(),
        }
    }

    pub fn first_cluster(&self) -> usize {
        self.level_starts[self.level_starts.len() - 2] as usize
    }

    /// It is the number of nodes if there are no far segments.
    pub fn first_far_cluster(&self) -> usize {
        self.first_cluster() + self.nodes[self.first_cluster()..].partition_point(|node| !node.is_far())
    }

    /// The far level that serves all scales beyond its own. Each group that has far levels has this one, and last.
    pub fn last_far_level(&self) -> Option<u8> {
        self.nodes.last().filter(|node| node.is_far()).map(|node| node.level)
    }

    /// Goes down the tree into the nodes that are `wanted`, and visits each exact segment of such a cluster.
    pub fn search(&self, wanted: impl Fn(&Node) -> bool, mut visit: impl FnMut(&Node, Segment)) {
        self.search_records(|node| !node.is_far() && wanted(node), |node, (segment, _)| visit(node, segment));
    }

    /// As `search`, in a tree with no far segments. It gives each record with its end level.
    pub(super) fn search_records(&self, wanted: impl Fn(&Node) -> bool, mut visit: impl FnMut(&Node, (Segment, u8))) {
        let nodes = &self.nodes[..];
        let words = self.segments.as_flattened();
        let first_cluster = self.first_cluster();
        let mut open: Vec<usize> = span(&self.level_starts, 0).collect();
        while let Some(index) = open.pop() {
            let node = &nodes[index];
            if !wanted(node) {
                continue;
            }
            let first = node.first as usize;
            let count = usize::from(node.count);
            if index < first_cluster {
                open.extend(first..first + count);
                continue;
            }
            let records = words[4 * first..].chunks(if node.kind == Node::WIDE { 4 } else { 2 });
            records.take(count).for_each(|words| visit(node, record::unpack(words)));
        }
    }
}

/// `None` where another level would not pay. `first` counts from the start of `level`.
fn parents_of(level: &[Node], purpose: Purpose) -> Option<Vec<Node>> {
    let kind_above = |node: &Node| if node.is_far() { node.kind } else { Node::NARROW };
    let run_of = |node: &Node| purpose.run_of(node.generator_code, node.splitter_code, node.level);
    let key = |node: &Node| (node.group, kind_above(node), run_of(node));
    let families = level.chunk_by(|one, next| key(one) == key(next)).flat_map(|run| run.chunks(Clusters::FAN_OUT));
    let mut first = 0;
    let parents = families.map(|children| {
        let mut extents = Extents::EMPTY;
        children.iter().for_each(|child| extents.add_node(child));
        first += children.len();
        extents.node(first - children.len(), children.len(), children[0].group, kind_above(&children[0]))
    });
    (level.len() > MOST_ROOTS).then(|| parents.collect::<Vec<_>>()).filter(|parents| parents.len() <= level.len() / 4)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::{Bounds, Grid, GridBox};
    use crate::lod::{Paths, Rules};
    use glam::DVec2;
    use std::cell::Cell;

    #[test]
    fn a_search_finds_each_segment_in_a_box_and_looks_at_few_others() {
        let mut random = fastrand::Rng::with_seed(2);
        // The long line needs wide records, and the short ones together need a second level.
        let starts: Vec<u32> = [0].into_iter().chain((0..=1000).map(|line| 40_000 + 100 * line)).collect();
        let row =
            |(line, ends): (u32, &[u32])| (0..ends[1] - ends[0]).map(move |step| DVec2::new(step.into(), line.into()));
        let mut vertices: Vec<DVec2> = (0..).zip(starts.windows(2)).flat_map(row).collect();
        vertices.iter_mut().for_each(|vertex| vertex.y += 0.4 * random.f64());
        let mut paths = Paths::new(Grid::around(Bounds::around(vertices.iter().copied())));
        paths.extend(&vertices, &starts, &[]);
        let lod = Lod::build(paths, Rules::new(false), None);
        let clusters = Clusters::build(&lod, &vec![0; lod.line_count()], &[]);
        assert!(clusters.level_starts.len() > 2);

        let mut all = Vec::new();
        clusters.search(|_| true, |_, segment| all.push(segment));
        assert_eq!(all.iter().filter(|segment| segment.splitter.is_none()).count(), vertices.len() - lod.line_count());
        assert!(all.iter().any(|segment| segment.b - segment.a >= record::NARROW_SPAN));
        for _ in 0..20 {
            let area = GridBox::around([lod.points[random.usize(..lod.point_count())].position]).grown(5000);
            let meets = |segment: &Segment| {
                GridBox::around([segment.a, segment.b].map(|end| lod.points[end as usize].position)).intersects(area)
            };
            let tested_nodes = Cell::new(0);
            let is_wanted = |node: &Node| {
                tested_nodes.set(tested_nodes.get() + 1);
                GridBox { min: node.min, max: node.max }.intersects(area)
            };
            let mut found = Vec::new();
            clusters.search(is_wanted, |_, segment| found.push(segment));
            assert!(found.iter().filter(|segment| meets(segment)).eq(all.iter().filter(|segment| meets(segment))));
            assert!(found.len() < all.len() / 50 && tested_nodes.get() < clusters.nodes.len() / 4);
        }
    }
}
