//! Levels of detail: every way in which a line may be simplified, and the test that picks one for a
//! view.
//!
//! This follows section 3 of Amiraghdam, Diehl and Pajarola, "LOCALIS: Locally-adaptive Line
//! Simplification for GPU-based Geographic Vector Data Visualization". `docs/design/guarantees.md`
//! says where the code departs from the paper, and why. `build.rs` lists the steps.
//!
//! | Word | Meaning |
//! |---|---|
//! | baseline | A segment that can be drawn in place of the vertices between its ends |
//! | splitter | The vertex that splits a baseline into two finer ones |
//! | generator | The end of a baseline that brought it about, by splitting a coarser one |
//! | dependee | A place that a line would be moved across if a vertex were dropped |
//! | e\*, d\* | A point's saturated error, and the radius of the disc in which that is tested |
//! | proxy | A record that is tested in place of points that all depend on each other |
//! | pinned | Included in every view |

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
pub use tree::{ErrorGauge, MAX_DEPTH};

use crate::base::array::Array;
use crate::geometry::Grid;
use bytemuck::{Pod, Zeroable};
use glam::IVec2;
use paths::PathPiece;
use std::ops::Range;

/// The most source vertices that one `Lod` can have. Cutting at junctions can double them, and a
/// point's index has 31 bits.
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
    /// two points, which are equal if its source part lies on one spot.
    pub line_starts: Array<u32>,
    /// The source part of each line, numbered through all layers. The numbers never fall.
    pub line_parts: Array<u32>,
    /// The source vertices that have no point of their own, since they snap onto the one before, in
    /// rising order.
    pub repeats: Array<u32>,
    /// The points that stand for no source vertex, in rising order.
    pub added: Array<u32>,
    /// The lines that start where their part comes back onto the map, in rising order. Any other
    /// line starts where the line before it ends, if both are of the same part.
    pub cut_lines: Array<u32>,
    /// The closures of all rings, in the order of their parts.
    pub closures: Array<Closure>,
}

/// A run of pinned points that leads from where a ring leaves the map to where it comes back, so
/// that the ring can be filled. The points belong to no line.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub struct Closure {
    pub part: u32,
    pub first: u32,
    pub last: u32,
}

/// A member of the paper's set T: a baseline or an original segment. A segment is drawn when its
/// generator is included and its splitter is not.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Segment {
    /// The indices of the end points, with `a < b`.
    pub a: u32,
    pub b: u32,
    /// Either `a` or `b`. The baseline of a whole line has `None`, which counts as included.
    pub generator: Option<u32>,
    /// The point that splits this baseline, or `None` for an original segment.
    pub splitter: Option<u32>,
}

impl Segment {
    /// A segment that every selection draws: it has neither a generator nor a splitter.
    #[inline]
    pub fn fixed(a: u32, b: u32) -> Self {
        Self {
            a,
            b,
            generator: None,
            splitter: None,
        }
    }

    #[inline]
    pub fn ends(self, points: &[Point]) -> [IVec2; 2] {
        [self.a, self.b].map(|end| points[end as usize].position)
    }

    /// The records from `Point::tested` for the generator and the splitter.
    #[inline]
    pub fn tested(self, points: &[Point]) -> (Option<Point>, Option<Point>) {
        let tested = |index| Point::tested(points, index);
        (self.generator.map(tested), self.splitter.map(tested))
    }

    /// The generator as packed records hold it: 0 for none, 1 for `a` and 2 for `b`.
    #[inline]
    pub fn generator_bits(self) -> u32 {
        self.generator.map_or(0, |end| 1 + u32::from(end == self.b))
    }
}

impl Lod {
    pub fn line_count(&self) -> usize {
        self.line_parts.len()
    }

    /// The number of points that the lines have, without the proxies and the closures.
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

    /// Visits the 2n - 3 segments that a line of n points can ever show. Each segment comes after
    /// the two that it splits into.
    #[inline]
    pub fn for_each_segment(&self, line: usize, mut visit: impl FnMut(Segment)) {
        let (depths, starts) = (&self.depths[..], &self.line_starts[..]);
        let depth = |point: u32| depths[point as usize];
        let piece = PathPiece {
            first: starts[line],
            last: starts[line + 1] - 1,
        };
        tree::for_each_baseline(piece, depth, |a, b, splitter| {
            visit(Segment {
                a,
                b,
                generator: tree::generator(a, b, depth),
                splitter,
            });
        });
    }
}
