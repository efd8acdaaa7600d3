//! Levels of detail: every way in which a line may be simplified, and the test that picks one for a
//! view.
//!
//! This follows section 3 of Amiraghdam, Diehl and Pajarola, "LOCALIS: Locally-adaptive Line
//! Simplification for GPU-based Geographic Vector Data Visualization". `docs/guarantees.md` says
//! where it departs from it, and why.

mod border_matching;
#[cfg(test)]
pub mod brute_force;
mod build;
mod closures;
mod dependees;
mod inclusion;
mod junctions;
mod partners;
mod paths;
mod phases;
mod pins;
mod place_index;
mod point;
mod saturation;
#[cfg(test)]
mod tests;
mod tolerance;
mod tree;

pub use build::{Rules, count_lines_and_points};
pub use closures::ClosingWay;
pub use inclusion::Selection;
pub use paths::Paths;
#[cfg(test)]
pub use point::pack_detail;
pub use point::{
    ALWAYS, CODES_AN_OCTAVE, ERROR_CODES, MAX_RADIUS, PROXY, Point, decode_error, encode_error,
};
pub use tolerance::{Circle, Observer};
pub use tree::{Gauge, MAX_DEPTH};

use crate::base::array::Array;
use crate::geometry::Grid;
use bytemuck::{Pod, Zeroable};
use paths::Piece;
use std::ops::Range;

/// The most source vertices. Cutting at junctions can double them, and a point's index has 31 bits.
pub const MAX_VERTICES: usize = 1 << 30;

/// Lines that run from junction to junction, with a refinement tree over each.
#[derive(Clone)]
pub struct Lod {
    pub grid: Grid,
    /// Every line's points in order, then the proxies, then the points of the closures.
    pub points: Array<Point>,
    /// For each point of a line, its depth in the line's tree: 0 at both ends.
    pub depths: Array<u8>,
    /// The first point of each line, then the number of points that lines have. A line has at least
    /// two, and they are equal if its source part lies on one spot.
    pub line_starts: Array<u32>,
    /// The source part of each line, numbered through all layers. It never falls.
    pub line_parts: Array<u32>,
    /// The source vertices that have no point of their own, since they snap onto the one before.
    /// Rising.
    pub repeats: Array<u32>,
    /// The points that stand for no source vertex. Rising.
    pub added: Array<u32>,
    /// The lines that start where their part comes back onto the map. Any other starts where the
    /// one before it ends, if that is of the same part. Rising.
    pub cut_lines: Array<u32>,
    /// In the order of their parts.
    pub closures: Array<Closure>,
}

/// A run of pinned points that leads from where a ring leaves the map to where it comes back, so
/// that it can be filled. They belong to no line.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub struct Closure {
    pub part: u32,
    pub first: u32,
    pub last: u32,
}

/// A member of the paper's set T. It is drawn when its generator is included and its splitter is
/// not.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Segment {
    /// Point indices, with `a < b`.
    pub a: u32,
    pub b: u32,
    /// `a` or `b`. `None` counts as included.
    pub generator: Option<u32>,
    /// `None` for an original segment.
    pub splitter: Option<u32>,
}

impl Lod {
    pub fn line_count(&self) -> usize {
        self.line_parts.len()
    }

    /// Those of the lines alone.
    pub fn point_count(&self) -> usize {
        self.depths.len()
    }

    /// The lines that a source part was cut into.
    pub fn lines_of(&self, part: usize) -> Range<usize> {
        let first_line_of = |part: usize| {
            self.line_parts
                .partition_point(|&other| (other as usize) < part)
        };
        first_line_of(part)..first_line_of(part + 1)
    }

    /// Visits the 2n - 3 segments that a line of n points can ever show. Each comes after the two
    /// that it splits into.
    #[inline]
    pub fn for_each_segment(&self, line: usize, mut visit: impl FnMut(Segment)) {
        let (depths, starts) = (&self.depths[..], &self.line_starts[..]);
        let depth = |point: u32| depths[point as usize];
        tree::for_each_baseline(
            Piece {
                first: starts[line],
                last: starts[line + 1] - 1,
            },
            depth,
            |a, b, splitter| {
                visit(Segment {
                    a,
                    b,
                    generator: tree::generator(a, b, depth),
                    splitter,
                });
            },
        );
    }
}
