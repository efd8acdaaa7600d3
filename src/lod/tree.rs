//! Binary line generalisation trees (van Oosterom and van den Bos, 1989), built by Douglas-Peucker
//! refinement.
//!
//! A tree is kept as the depth of each vertex: 0 at the line's ends, 1 at the root. A vertex's
//! baseline joins the nearest shallower vertex on either side.

use super::partners::Partners;
use super::paths::{PathPiece, Paths, batches};
use super::point::{ALWAYS, encode_error};
use crate::base::{Step, parallel};
use crate::geometry::{distance_squared, orientation};
use glam::IVec2;
use rayon::prelude::*;
use std::ops::Range;

/// Deeper spans are split in the middle, since splitting at the farthest vertex is quadratic at
/// worst.
const MAX_FARTHEST_DEPTH: u8 = 64;

/// A vertex's part in its tree.
#[derive(Clone, Copy)]
pub struct RefinementNode {
    /// The code of the largest distance from this vertex's baseline to any vertex that the baseline
    /// spans.
    pub error: u16,
    pub depth: u8,
}

/// A second measure of error, beside the distance in the scene. For a run of source vertices, the
/// function returns the one that is farthest from the segment between the run's ends, and its
/// distance in metres. An infinite distance pins the vertex that splits the run.
pub type ErrorGauge<'a> = &'a (dyn Fn(Range<usize>) -> (usize, f64) + Sync);

/// Builds the trees of all `arcs`, and returns a node for every vertex. A vertex that is not inside
/// an arc gets depth 0 and is pinned.
pub fn build(
    paths: &Paths,
    arcs: &[PathPiece],
    partners: &Partners,
    gauge: Option<ErrorGauge>,
) -> Vec<RefinementNode> {
    let step = Step::begin("Building refinement trees", paths.positions.len());
    let mut nodes = vec![
        RefinementNode {
            error: ALWAYS,
            depth: 0
        };
        paths.positions.len()
    ];
    let mut refiner = Refiner {
        paths,
        partners,
        gauge,
        leaders_depths: Vec::new(),
    };
    refiner.refine_all(
        arcs,
        &mut nodes,
        |arc| !partners.is_follower(arc),
        |done| step.advance(done),
    );
    refiner.leaders_depths = partners.depths(|place| nodes[place as usize].depth);
    let followers = Vec::from_iter(
        arcs.iter()
            .copied()
            .filter(|&arc| partners.is_follower(arc)),
    );
    refiner.refine_all(&followers, &mut nodes, |_| true, drop);
    nodes
}

struct Refiner<'a> {
    paths: &'a Paths,
    partners: &'a Partners,
    gauge: Option<ErrorGauge<'a>>,
    /// The result of `Partners::depths`. Empty until the arcs that follow no other have their
    /// trees.
    leaders_depths: Vec<u8>,
}

impl Refiner<'_> {
    /// Builds the trees of the wanted `arcs` in parallel. `report` is told how many vertices each
    /// batch spans.
    fn refine_all(
        &self,
        arcs: &[PathPiece],
        nodes: &mut [RefinementNode],
        is_wanted: impl Fn(PathPiece) -> bool + Sync,
        report: impl Fn(usize) + Sync,
    ) {
        batches(arcs, nodes)
            .into_par_iter()
            .for_each_init(Vec::new, |spans, (arcs, nodes)| {
                for &arc in arcs.iter().filter(|&&arc| is_wanted(arc)) {
                    self.refine(
                        arc,
                        &mut nodes[(arc.first - arcs[0].first) as usize..],
                        spans,
                    );
                }
                report(nodes.len());
            });
    }

    /// Builds the tree of one arc. `nodes` starts at the arc's first vertex. `spans` is scratch
    /// space for the baselines that are still to be split, as `(left, right, depth)`.
    #[inline]
    fn refine(
        &self,
        arc: PathPiece,
        nodes: &mut [RefinementNode],
        spans: &mut Vec<(usize, usize, u8)>,
    ) {
        spans.push((arc.first as usize, arc.last as usize, 1));
        while let Some((left, right, depth)) = spans.pop() {
            // The error is the baseline's, so it holds whichever vertex splits that.
            let (mut splitter, error) = split(self.paths, left, right, depth, self.gauge);
            if let Some(common) = self.partners.splitter(left, right, &self.leaders_depths)
                && depth <= MAX_FARTHEST_DEPTH
                && !self.paths.is_added(common)
            {
                splitter = common;
            }
            nodes[splitter - arc.first as usize] = RefinementNode { error, depth };
            for (from, to) in [(left, splitter), (splitter, right)] {
                if to - from > 1 {
                    spans.push((from, to, depth + 1));
                }
            }
        }
    }
}

/// Returns the vertex that splits a baseline, and the code of the baseline's error.
///
/// An added point splits only a stretch of one source segment. So the source vertices alone form a
/// tree too, and it is their baselines that `simplify` writes.
#[inline]
fn split(
    paths: &Paths,
    left: usize,
    right: usize,
    depth: u8,
    gauge: Option<ErrorGauge>,
) -> (usize, u16) {
    let (offset, mut error_squared) = farthest(&paths.positions[left..=right]);
    let mut splitter = left + offset;
    let starts = &paths.source_starts[..];
    let inner_sources = starts[left + 1]..starts[right];
    let vertex_for = |source: u32| {
        paths.vertex_for(
            source.clamp(inner_sources.start, inner_sources.end - 1),
            left..right,
        )
    };
    if !inner_sources.is_empty() {
        if paths.is_added(splitter) {
            let ends = [starts[splitter].saturating_sub(1), starts[splitter]].map(vertex_for);
            splitter = std::cmp::min_by_key(ends[0], ends[1], |end| end.abs_diff(splitter));
        }
        if let Some(gauge) = gauge {
            let (source, metres) = gauge(starts[left] as usize..starts[right + 1] as usize);
            let gauged_squared = (metres / paths.grid.cell).powi(2);
            if gauged_squared > error_squared {
                error_squared = gauged_squared;
                splitter = vertex_for(source as u32);
            }
        }
    }
    if depth > MAX_FARTHEST_DEPTH || error_squared == 0.0 {
        splitter = if inner_sources.is_empty() {
            left.midpoint(right)
        } else {
            vertex_for(inner_sources.start.midpoint(inner_sources.end - 1))
        };
    }
    let error = if error_squared.is_finite() {
        encode_error(error_squared)
    } else {
        ALWAYS
    };
    (splitter, error)
}

/// Returns the index of the first of the vertices that lie farthest from the segment between the
/// span's ends, and its squared distance.
fn farthest(span: &[IVec2]) -> (usize, f64) {
    let a = span[0];
    let b = span[span.len() - 1];
    let direction = (b - a).as_i64vec2();
    let length_squared = direction.length_squared();
    let per_length_squared = 1.0 / length_squared as f64;
    let mut best = (1, 0.0);
    for (index, &vertex) in span[..span.len() - 1].iter().enumerate().skip(1) {
        let along = direction.dot((vertex - a).as_i64vec2());
        let squared = if along <= 0 {
            distance_squared(a, vertex) as f64
        } else if along >= length_squared {
            distance_squared(b, vertex) as f64
        } else {
            (orientation(a, b, vertex) as f64).powi(2) * per_length_squared
        };
        if squared > best.1 {
            best = (index, squared);
        }
    }
    best
}

/// Visits every baseline of a piece as `(left, right, splitter)`, children before their parent. The
/// original segments are among them, with no splitter.
#[inline]
pub fn for_each_baseline(
    piece: PathPiece,
    depth: impl Fn(u32) -> u8,
    mut visit: impl FnMut(u32, u32, Option<u32>),
) {
    // The vertices whose right neighbour in the tree is still to come. Their depths rise strictly.
    let mut open = [piece.first; MAX_DEPTH as usize + 2];
    let mut top = 0;
    for right in piece.first + 1..=piece.last {
        visit(right - 1, right, None);
        while top > 0 && depth(open[top]) >= depth(right) {
            visit(open[top - 1], right, Some(open[top]));
            top -= 1;
        }
        top += 1;
        open[top] = right;
    }
}

/// The greatest depth of any tree. Past `MAX_FARTHEST_DEPTH`, halving 2^31 source vertices takes
/// 31 more tree levels, and halving the points added to a segment takes as many.
pub const MAX_DEPTH: u8 = MAX_FARTHEST_DEPTH + 2 * 31;

/// Returns the parent of each vertex inside an arc. Roots and all other vertices get `NO_PARENT`.
pub fn parents(nodes: &[RefinementNode], arcs: &[PathPiece]) -> Vec<u32> {
    let depth = |vertex: u32| nodes[vertex as usize].depth;
    let mut parents = vec![NO_PARENT; nodes.len()];
    parallel::for_each(batches(arcs, &mut parents), |(arcs, parents)| {
        for &arc in arcs {
            for_each_baseline(arc, depth, |left, right, splitter| {
                if let Some(splitter) = splitter {
                    parents[(splitter - arcs[0].first) as usize] =
                        generator(left, right, depth).unwrap_or(NO_PARENT);
                }
            });
        }
    });
    parents
}

pub const NO_PARENT: u32 = u32::MAX;

/// The end of a baseline that brought it about: the deeper one. The baseline between a line's ends
/// has none.
#[inline]
pub fn generator(left: u32, right: u32, depth: impl Fn(u32) -> u8) -> Option<u32> {
    let deeper = if depth(left) > depth(right) {
        left
    } else {
        right
    };
    (depth(deeper) > 0).then_some(deeper)
}
