//! The source's parts on the grid: what the rest of the preprocess works on.

use crate::array::span;
use crate::geometry::Grid;
use glam::{DVec2, IVec2};
use std::ops::Range;

/// One path for each source part. A path has no vertex twice in a row, except that a part which lies on one spot
/// becomes two equal vertices. A part with no vertices stays empty.
pub struct Paths {
    pub grid: Grid,
    pub positions: Vec<IVec2>,
    /// For each vertex, a hash of its coordinates before snapping, or `MIXED` if it stands for several that differ.
    pub marks: Vec<u16>,
    /// The first vertex of each path, then the number of vertices.
    pub starts: Vec<u32>,
    /// The source vertices that snapped onto the one before them, in rising order.
    pub repeats: Vec<u32>,
    source_count: u32,
}

impl Paths {
    pub fn new(grid: Grid) -> Self {
        Self { grid, positions: Vec::new(), marks: Vec::new(), starts: vec![0], repeats: Vec::new(), source_count: 0 }
    }

    /// Appends parts, given in metres. `part_starts` ends with the number of vertices.
    pub fn extend(&mut self, vertices: &[DVec2], part_starts: &[u32]) {
        self.positions.reserve(vertices.len());
        self.marks.reserve(vertices.len());
        for part in 0..part_starts.len() - 1 {
            let start = self.positions.len();
            let mut previous = None;
            for &vertex in &vertices[span(part_starts, part)] {
                let position = self.grid.snap(vertex);
                if previous.replace(position) == Some(position) {
                    self.repeats.push(self.source_count);
                    if let Some(first) = self.marks.last_mut().filter(|first| **first != mark(vertex)) {
                        *first = MIXED;
                    }
                } else {
                    self.positions.push(position);
                    self.marks.push(mark(vertex));
                }
                self.source_count += 1;
            }
            if self.positions.len() == start + 1 {
                self.positions.push(self.positions[start]);
                self.marks.push(self.marks[start]);
            }
            self.starts.push(self.positions.len() as u32);
        }
    }

    /// The index and the vertices of each path that has any.
    pub fn iter(&self) -> impl Iterator<Item = (usize, Range<usize>)> {
        (0..self.starts.len() - 1).map(|path| (path, span(&self.starts, path))).filter(|(_, range)| !range.is_empty())
    }
}

pub const MIXED: u16 = 0;

fn mark(vertex: DVec2) -> u16 {
    // Adding zero makes -0 the same as 0. The factor is 2^64 over the golden ratio, which mixes all bits into the top.
    let mix =
        |hash: u64, value: f64| (hash.rotate_left(32) ^ (value + 0.0).to_bits()).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    ((mix(mix(0, vertex.x), vertex.y) >> 48) as u16).max(MIXED + 1)
}

/// A stretch of a path from one junction to the next. Both ends belong to it.
#[derive(Clone, Copy, Debug)]
pub struct Piece {
    pub first: u32,
    pub last: u32,
}

impl Piece {
    pub fn vertices(self) -> Range<usize> {
        self.first as usize..self.last as usize + 1
    }

    pub fn interior(self) -> Range<usize> {
        self.first as usize + 1..self.last as usize
    }
}

/// Cuts pieces into runs of about equal work for threads, each with its own stretch of a table that has an item for
/// every vertex. The stretch starts at the run's first vertex and holds all its interior ones.
pub fn batches<'a, T>(mut pieces: &'a [Piece], mut table: &'a mut [T]) -> Vec<(&'a [Piece], &'a mut [T])> {
    const VERTICES: u32 = 1 << 14;
    let mut batches = Vec::new();
    let mut done = 0;
    while let Some(&Piece { first, .. }) = pieces.first() {
        let (batch, rest) = pieces.split_at(pieces.partition_point(|piece| piece.first < first + VERTICES));
        let last = batch[batch.len() - 1].last as usize;
        let stretch = table.split_off_mut(..last - done).expect("the table has an item for every vertex");
        batches.push((batch, &mut stretch[first as usize - done..]));
        pieces = rest;
        done = last;
    }
    batches
}
