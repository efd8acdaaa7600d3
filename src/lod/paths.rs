//! The source's parts, snapped to the grid. They are the input of `Lod::build`.
//!
//! A *vertex* here is an index into `Paths::positions`. It stands for one or more *source vertices*
//! that snap to the same grid point, or for none if placement added it.

use crate::base::array::{Array, span};
use crate::geometry::{AddedPoint, Grid};
use glam::{DVec2, IVec2};
use std::ops::Range;

/// One path for each source part, or for each stretch of a part that the map's edge cuts. A path
/// has no vertex twice in a row, except that a part which lies on one spot becomes two equal
/// vertices. A part with no vertices stays empty.
pub struct Paths {
    pub grid: Grid,
    pub positions: Vec<IVec2>,
    /// For each vertex, a hash of its coordinates before snapping, or `MIXED` if it stands for
    /// several that differ. Marks tell lines that meet from lines that only pass within a cell.
    pub marks: Vec<u16>,
    /// The first of the source vertices that each vertex stands for, then their number. An added
    /// point stands for none.
    pub source_starts: Vec<u32>,
    /// The first vertex of each path, then the number of vertices.
    pub starts: Vec<u32>,
    /// The source part of each path.
    pub parts: Vec<u32>,
    /// For each source part, whether it is a polygon's ring or is cut from one. Parts beyond the
    /// end of the vector are lines.
    pub ring_parts: Vec<bool>,
    /// The source vertices as their files have them, layer by layer. Empty unless all layers are in
    /// one coordinate system.
    pub source_coordinates: Vec<Array<DVec2>>,
}

impl Paths {
    pub fn new(grid: Grid) -> Self {
        Self {
            grid,
            positions: Vec::new(),
            marks: Vec::new(),
            source_starts: vec![0],
            starts: vec![0],
            parts: Vec::new(),
            ring_parts: Vec::new(),
            source_coordinates: Vec::new(),
        }
    }

    /// Snaps lines, given in metres, to the finest grid that holds them.
    #[cfg(test)]
    pub fn of_lines(lines: &[Vec<DVec2>]) -> Self {
        let mut paths = Self::new(Grid::around(crate::geometry::Bounds::around(
            lines.concat(),
        )));
        for line in lines {
            paths.extend(line, &[0, line.len() as u32], &[]);
        }
        paths
    }

    /// Appends a layer's parts, given in metres. `part_starts` ends with the number of vertices.
    pub fn extend(&mut self, vertices: &[DVec2], part_starts: &[u32], added: &[AddedPoint]) {
        self.reserve(vertices.len() + added.len());
        let first_part = self.parts.last().map_or(0, |last| last + 1);
        let mut added = added.iter().peekable();
        for (index, part) in (0..part_starts.len() - 1).zip(first_part..) {
            for vertex in span(part_starts, index) {
                while let Some(point) = added.next_if(|point| point.before as usize == vertex) {
                    if point.follows_cut {
                        self.end_path(part);
                    }
                    self.move_to(self.grid.snap(point.position));
                }
                self.move_to(self.grid.snap(vertices[vertex]));
                let last = self.positions.len() - 1;
                let own = mark(vertices[vertex]);
                self.marks[last] = if self.is_added(last) || self.marks[last] == own {
                    own
                } else {
                    MIXED
                };
                self.source_starts[last + 1] += 1;
            }
            self.end_path(part);
        }
    }

    /// Appends a part of one path that other `Paths` have already snapped. `source_counts` says how
    /// many source vertices each position stands for.
    pub fn add_part(&mut self, positions: &[IVec2], marks: &[u16], source_counts: &[u32]) {
        let mut end = self.source_starts[self.positions.len()];
        self.source_starts.extend(source_counts.iter().map(|count| {
            end += count;
            end
        }));
        self.positions.extend(positions);
        self.marks.extend(marks);
        self.end_path(self.parts.len() as u32);
    }

    pub fn reserve(&mut self, vertices: usize) {
        self.positions.reserve(vertices);
        self.marks.reserve(vertices);
        self.source_starts.reserve(vertices);
    }

    /// The vertices of the path that is being appended.
    fn open_path(&self) -> &[IVec2] {
        &self.positions[self.starts[self.parts.len()] as usize..]
    }

    /// Appends a vertex unless the open path already ends there. The vertex counts as added until
    /// the caller assigns it a source vertex.
    #[inline]
    fn move_to(&mut self, position: IVec2) {
        if self.open_path().last() != Some(&position) {
            self.push(position, ADDED);
        }
    }

    #[inline]
    fn push(&mut self, position: IVec2, mark: u16) {
        self.source_starts
            .push(self.source_starts[self.positions.len()]);
        self.positions.push(position);
        self.marks.push(mark);
    }

    fn end_path(&mut self, part: u32) {
        if let [only] = *self.open_path() {
            self.push(only, self.marks[self.marks.len() - 1]);
        }
        self.starts.push(self.positions.len() as u32);
        self.parts.push(part);
    }

    #[inline]
    pub fn position(&self, vertex: u32) -> IVec2 {
        self.positions[vertex as usize]
    }

    #[inline]
    pub fn positions_of<const N: usize>(&self, vertices: [u32; N]) -> [IVec2; N] {
        vertices.map(|vertex| self.position(vertex))
    }

    /// Whether a vertex stands for no source vertex.
    #[inline]
    pub fn is_added(&self, vertex: usize) -> bool {
        self.source_starts[vertex] == self.source_starts[vertex + 1]
    }

    /// The coordinates of the first source vertex that a vertex stands for, if they are known.
    pub fn source_coordinates_of(&self, vertex: usize) -> Option<DVec2> {
        let mut source = self.source_starts[vertex] as usize;
        for layer in &self.source_coordinates {
            if source < layer.len() {
                return Some(layer[source]);
            }
            source -= layer.len();
        }
        None
    }

    pub fn is_ring(&self, path: usize) -> bool {
        self.ring_parts.get(self.parts[path] as usize) == Some(&true)
    }

    /// The vertex among `near` that stands for a source vertex.
    pub fn vertex_for(&self, source: u32, near: Range<usize>) -> usize {
        near.start + self.source_starts[near].partition_point(|&start| start <= source) - 1
    }

    /// The source vertices that snapped onto the one before them, in rising order.
    pub fn repeats(&self) -> Vec<u32> {
        self.source_starts
            .array_windows()
            .flat_map(|&[first, end]| first + 1..end)
            .collect()
    }

    /// Each source part, with its paths.
    pub fn by_part(&self) -> impl Iterator<Item = (u32, Range<usize>)> {
        self.parts
            .chunk_by(|one, next| one == next)
            .scan(0, |end, parts| {
                *end += parts.len();
                Some((parts[0], *end - parts.len()..*end))
            })
    }

    /// The index and the vertices of each path that has any.
    pub fn iter(&self) -> impl Iterator<Item = (usize, Range<usize>)> {
        (0..self.starts.len() - 1)
            .map(|path| (path, span(&self.starts, path)))
            .filter(|(_, range)| !range.is_empty())
    }
}

/// The mark of a vertex that stands for source vertices with different coordinates.
pub const MIXED: u16 = 0;
/// The mark of every added point.
const ADDED: u16 = 1;

/// Hashes the coordinates of a source vertex to a mark other than `MIXED` and `ADDED`.
fn mark(vertex: DVec2) -> u16 {
    // Adding zero makes -0 the same as 0. The factor is 2^64 over the golden ratio, which mixes all
    // bits into the top.
    let mix = |hash: u64, value: f64| {
        (hash.rotate_left(32) ^ (value + 0.0).to_bits()).wrapping_mul(0x9e37_79b9_7f4a_7c15)
    };
    ((mix(mix(0, vertex.x), vertex.y) >> 48) as u16).max(ADDED + 1)
}

/// A stretch of a path from one junction to the next. Both ends belong to it.
#[derive(Clone, Copy, Debug)]
pub struct PathPiece {
    pub first: u32,
    pub last: u32,
}

impl PathPiece {
    pub fn vertices(self) -> Range<usize> {
        self.first as usize..self.last as usize + 1
    }

    pub fn interior(self) -> Range<usize> {
        self.first as usize + 1..self.last as usize
    }
}

/// Groups pieces into batches of about equal work for threads. `table` has an item for every
/// vertex, and each batch gets its own slice of it, which starts at the batch's first vertex and
/// holds all interior vertices of its pieces.
pub fn batches<'a, T>(
    mut pieces: &'a [PathPiece],
    mut table: &'a mut [T],
) -> Vec<(&'a [PathPiece], &'a mut [T])> {
    const VERTICES: u32 = 1 << 14;
    let mut batches = Vec::new();
    let mut done = 0;
    while let Some(&PathPiece { first, .. }) = pieces.first() {
        let (batch, rest) =
            pieces.split_at(pieces.partition_point(|piece| piece.first < first + VERTICES));
        let last = batch[batch.len() - 1].last as usize;
        let stretch = table
            .split_off_mut(..last - done)
            .expect("the table has an item for every vertex");
        batches.push((batch, &mut stretch[first as usize - done..]));
        pieces = rest;
        done = last;
    }
    batches
}
