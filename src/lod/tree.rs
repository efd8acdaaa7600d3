//! Binary line generalisation trees (van Oosterom and van den Bos, 1989), built by Douglas-Peucker
//! refinement.
//!
//! A tree is kept as the depth of each vertex: 0 at the line's ends, 1 at the root. A vertex's
//! baseline joins the nearest shallower vertex on either side.

use super::partners::Partners;
use super::paths::{Paths, Piece, batches};
use super::point::{ALWAYS, encode_error};
use crate::base::Step;
use crate::geometry::{distance_squared, orientation};
use glam::IVec2;
use rayon::prelude::*;
use std::ops::Range;

/// Deeper spans are split in the middle, since splitting at the farthest vertex is quadratic at
/// worst.
const MAX_FARTHEST_DEPTH: u8 = 64;

#[derive(Clone, Copy)]
pub struct Node {
    /// The code of the largest distance from this vertex's baseline to any vertex that the baseline
    /// spans.
    pub error: u16,
    pub depth: u8,
}

/// A second measure of error, beside the scene's. For a run of source vertices it gives the one
/// that is farthest from the segment between their ends, and its distance in metres. An infinite
/// distance pins the vertex that splits them.
pub type Gauge<'a> = &'a (dyn Fn(Range<usize>) -> (usize, f64) + Sync);

/// A node for every vertex. Those that are not inside one of `arcs` get depth 0 and are pinned.
pub fn build(
    paths: &Paths,
    arcs: &[Piece],
    partners: &Partners,
    gauge: Option<Gauge>,
) -> Vec<Node> {
    let step = Step::begin("Building refinement trees", paths.positions.len());
    let mut nodes = vec![
        Node {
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
    batches(arcs, &mut nodes)
        .into_par_iter()
        .for_each_init(Vec::new, |spans, (arcs, nodes)| {
            for &arc in arcs.iter().filter(|&&arc| !partners.is_follower(arc)) {
                refiner.refine(
                    arc,
                    &mut nodes[(arc.first - arcs[0].first) as usize..],
                    spans,
                );
            }
            step.advance(nodes.len());
        });
    refiner.leaders_depths = partners.depths(|place| nodes[place as usize].depth);
    let followers: Vec<Piece> = arcs
        .iter()
        .copied()
        .filter(|&arc| partners.is_follower(arc))
        .collect();
    batches(&followers, &mut nodes)
        .into_par_iter()
        .for_each_init(Vec::new, |spans, (arcs, nodes)| {
            for &arc in arcs {
                refiner.refine(
                    arc,
                    &mut nodes[(arc.first - arcs[0].first) as usize..],
                    spans,
                );
            }
        });
    nodes
}

struct Refiner<'a> {
    paths: &'a Paths,
    partners: &'a Partners,
    gauge: Option<Gauge<'a>>,
    /// What `Partners::depths` gives. It is empty until the arcs that follow no other have their
    /// trees.
    leaders_depths: Vec<u8>,
}

impl Refiner<'_> {
    /// `nodes` starts at the arc's first vertex. `spans` is scratch space.
    #[inline]
    fn refine(&self, arc: Piece, nodes: &mut [Node], spans: &mut Vec<(usize, usize, u8)>) {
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
            nodes[splitter - arc.first as usize] = Node { error, depth };
            spans.extend(
                [(left, splitter, depth + 1), (splitter, right, depth + 1)]
                    .iter()
                    .filter(|s| s.1 - s.0 > 1),
            );
        }
    }
}

/// The vertex that splits a baseline, and the code of the baseline's error.
///
/// An added point splits only a stretch of one source segment. So the source vertices alone form a
/// tree too, and it is their baselines that `simplify` writes.
#[inline]
fn split(
    paths: &Paths,
    left: usize,
    right: usize,
    depth: u8,
    gauge: Option<Gauge>,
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
        if let Some((source, metres)) =
            gauge.map(|gauge| gauge(starts[left] as usize..starts[right + 1] as usize))
            && (metres / paths.grid.cell).powi(2) > error_squared
        {
            error_squared = (metres / paths.grid.cell).powi(2);
            splitter = vertex_for(source as u32);
        }
    }
    if depth > MAX_FARTHEST_DEPTH || error_squared == 0.0 {
        splitter = match inner_sources.is_empty() {
            true => left.midpoint(right),
            false => vertex_for(inner_sources.start.midpoint(inner_sources.end - 1)),
        };
    }
    (
        splitter,
        if error_squared.is_finite() {
            encode_error(error_squared)
        } else {
            ALWAYS
        },
    )
}

/// The first of the vertices that lie farthest from the segment between the span's ends, and its
/// squared distance.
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
    piece: Piece,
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

/// No tree is deeper: halving 2^31 source vertices takes 31 more levels, and the points added to a
/// segment as many.
pub const MAX_DEPTH: u8 = MAX_FARTHEST_DEPTH + 2 * 31;

/// For each vertex inside an arc, its parent. The root and all other vertices get `NO_PARENT`.
pub fn parents(nodes: &[Node], arcs: &[Piece]) -> Vec<u32> {
    let depth = |vertex: u32| nodes[vertex as usize].depth;
    let mut parents = vec![NO_PARENT; nodes.len()];
    batches(arcs, &mut parents)
        .into_par_iter()
        .for_each(|(arcs, parents)| {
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
