//! Binary line generalisation trees (van Oosterom and van den Bos, 1989), built by Douglas-Peucker refinement.
//!
//! A tree is kept as the depth of each vertex: 0 at the line's ends, 1 at the root. A vertex's baseline joins the
//! nearest shallower vertex on either side.

use super::paths::{Piece, batches};
use super::point::{ALWAYS, encode_error};
use crate::geometry::{distance_squared, orientation};
use crate::progress::Step;
use glam::IVec2;
use rayon::prelude::*;

/// Deeper spans are split in the middle, since splitting at the farthest vertex is quadratic at worst.
const MAX_FARTHEST_DEPTH: u8 = 64;

#[derive(Clone, Copy)]
pub struct Node {
    /// The code of the largest distance from this vertex's baseline to any vertex that the baseline spans.
    pub error: u16,
    pub depth: u8,
}

/// A node for every vertex. Those that are not inside one of `arcs` get depth 0 and are pinned.
pub fn build(positions: &[IVec2], arcs: &[Piece]) -> Vec<Node> {
    let step = Step::begin("Building refinement trees", positions.len());
    let mut nodes = vec![Node { error: ALWAYS, depth: 0 }; positions.len()];
    batches(arcs, &mut nodes).into_par_iter().for_each_init(Vec::new, |spans, (arcs, nodes)| {
        let offset = arcs[0].first as usize;
        for arc in arcs {
            spans.push((arc.first as usize, arc.last as usize, 1));
            while let Some((left, right, depth)) = spans.pop() {
                let (farthest, error_squared) = farthest(&positions[left..=right]);
                let halve = depth > MAX_FARTHEST_DEPTH || error_squared == 0.0;
                let splitter = if halve { left.midpoint(right) } else { left + farthest };
                nodes[splitter - offset] = Node { error: encode_error(error_squared), depth };
                spans.extend(
                    [(left, splitter, depth + 1), (splitter, right, depth + 1)].iter().filter(|s| s.1 - s.0 > 1),
                );
            }
        }
        step.advance(nodes.len());
    });
    nodes
}

/// The first of the vertices that lie farthest from the segment between the span's ends, and its squared distance.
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

/// Visits every baseline of a piece as `(left, right, splitter)`, children before their parent. The original segments
/// are among them, with no splitter.
#[inline]
pub fn for_each_baseline(piece: Piece, depth: impl Fn(u32) -> u8, mut visit: impl FnMut(u32, u32, Option<u32>)) {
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

/// No tree is deeper: halving 2^31 vertices takes 31 more levels.
pub const MAX_DEPTH: u8 = MAX_FARTHEST_DEPTH + 32;

/// For each vertex inside an arc, its parent. The root and all other vertices get `NO_PARENT`.
pub fn parents(nodes: &[Node], arcs: &[Piece]) -> Vec<u32> {
    let depth = |vertex: u32| nodes[vertex as usize].depth;
    let mut parents = vec![NO_PARENT; nodes.len()];
    batches(arcs, &mut parents).into_par_iter().for_each(|(arcs, parents)| {
        for &arc in arcs {
            for_each_baseline(arc, depth, |left, right, splitter| {
                if let Some(splitter) = splitter {
                    parents[(splitter - arcs[0].first) as usize] = generator(left, right, depth).unwrap_or(NO_PARENT);
                }
            });
        }
    });
    parents
}

pub const NO_PARENT: u32 = u32::MAX;

/// The end of a baseline that brought it about: the deeper one. The baseline between a line's ends has none.
#[inline]
pub fn generator(left: u32, right: u32, depth: impl Fn(u32) -> u8) -> Option<u32> {
    let deeper = if depth(left) > depth(right) { left } else { right };
    (depth(deeper) > 0).then_some(deeper)
}
