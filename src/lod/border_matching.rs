//! Finds the borders that two rings have in common although their coordinates differ by rounding.
//!
//! A border starts from a seed: two edges whose ends lie much closer together than the edges are long. A walk along
//! both rings then pairs their vertices for as long as these stay about as close, however short the edges get.

use super::junctions::Place;
use super::paths::Paths;
use super::place_index::PlaceIndex;
use crate::array::span;
use crate::geometry::{GridBox, distance_squared, morton, orientation};
use foldhash::HashSet;
use glam::IVec2;
use rayon::prelude::*;
use std::ops::{ControlFlow, Range};

/// A walk goes on over offsets of up to this many times the largest that it has met.
const OFFSET_GROWTH: f64 = 4.0;
/// The search for an edge's match looks at no more nodes and edges than this.
const SEARCH_BUDGET: u32 = 1024;
/// This many edges that follow each other in Morton order share the start of their searches.
const EDGES_A_BATCH: usize = 32;

#[derive(Default)]
pub struct Matches {
    /// Vertices of two rings that stand for the same corner of their border. The earlier vertex comes first.
    pub vertices: HashSet<[u32; 2]>,
    /// Paths that cross each other along such a border. The earlier path comes first.
    pub crossing_paths: HashSet<[u32; 2]>,
}

/// The largest offset, in cells, that counts as rounding along a border of `length` cells. The square root keeps long
/// borders that run side by side apart: 20 m allow 0.9 m, and 1 km allows 6 m.
fn largest_rounding(length: f64, cell: f64) -> f64 {
    (length / 16.0).min((length / cell).sqrt() / 5.0)
}

/// The result is the same on any number of threads.
pub fn find(paths: &Paths) -> Matches {
    let mut matches = Matches::default();
    for seed in seeds(paths) {
        let [one, other] = seed.map(|edge| Ring::through(paths, edge[0]));
        let [starts, ends] = [0, 1].map(|end| seed.map(|edge| edge[end]));
        if one.path == other.path || (matches.has(starts) && matches.has(ends)) {
            continue;
        }
        let mut walk = Walk { rings: [one, other], length: 0.0, largest_offset: distance(paths, starts) };
        let is_reversed = seed[1][1] < seed[1][0];
        matches.add(starts);
        walk.step(starts, ends, &mut matches);
        walk.go_on(ends, [true, !is_reversed], &mut matches);
        walk.go_on(starts, [false, is_reversed], &mut matches);
    }
    matches
}

impl Matches {
    fn has(&self, [a, b]: [u32; 2]) -> bool {
        self.vertices.contains(&[a.min(b), a.max(b)])
    }

    fn add(&mut self, [a, b]: [u32; 2]) {
        self.vertices.insert([a.min(b), a.max(b)]);
    }
}

#[inline]
fn distance(paths: &Paths, vertices: [u32; 2]) -> f64 {
    let [a, b] = vertices.map(|vertex| paths.positions[vertex as usize]);
    (distance_squared(a, b) as f64).sqrt()
}

/// The source segment that starts at a vertex, without the points that were added to it.
#[inline]
fn edge_from(paths: &Paths, start: u32) -> [u32; 2] {
    let mut end = start + 1;
    while paths.is_added(end as usize) {
        end += 1;
    }
    [start, end]
}

/// The middle and the first vertex of each edge of the rings, in Morton order. An edge that several rings share
/// exactly is listed once.
fn edge_middles(paths: &Paths) -> Vec<Place> {
    let mut middles = Vec::new();
    for (_, vertices) in paths.iter().filter(|(path, _)| paths.is_ring(*path)) {
        let mut start = None;
        for end in vertices.filter(|&vertex| !paths.is_added(vertex)) {
            if let Some(start) = start.replace(end) {
                let middle = (paths.positions[start] + paths.positions[end]) >> 1;
                middles.push((morton::encode(middle), start as u32));
            }
        }
    }
    middles.par_sort_unstable();
    middles.dedup_by(|later, kept| {
        later.0 == kept.0 && {
            let [[a, b], other] =
                [later.1, kept.1].map(|start| edge_from(paths, start).map(|end| paths.positions[end as usize]));
            other == [a, b] || other == [b, a]
        }
    });
    middles.into_iter().map(|(key, vertex)| Place { position: morton::decode(key), vertex }).collect()
}

/// Each edge that matches an earlier one, with the first such. The ends of the second edge are in the order of the
/// ends that they match.
fn seeds(paths: &Paths) -> Vec<[[u32; 2]; 2]> {
    let index = PlaceIndex::new(edge_middles(paths));
    let batches = index.places().par_chunks(EDGES_A_BATCH);
    let seeds = batches.map_init(<[Vec<u32>; 2]>::default, |[starts, pending], middles| {
        let mut reaches = [0.0; EDGES_A_BATCH];
        let mut areas = [GridBox::EMPTY; EDGES_A_BATCH];
        for (at, middle) in middles.iter().enumerate() {
            reaches[at] = largest_rounding(distance(paths, edge_from(paths, middle.vertex)), paths.grid.cell);
            areas[at] = GridBox::around([middle.position]).grown(reaches[at] as i32 + 1);
        }
        index.narrow(areas.into_iter().fold(GridBox::EMPTY, GridBox::union), starts);
        let mut seeds = Vec::new();
        for (at, middle) in middles.iter().enumerate() {
            let mut first: Option<[u32; 2]> = None;
            pending.clone_from(starts);
            // A search that runs out of its budget keeps the match that it has found so far.
            _ = index.search(&areas[at], pending, SEARCH_BUDGET, |other| {
                if other.vertex < first.map_or(middle.vertex, |[a, b]| a.min(b)) {
                    first = matching_ends(paths, middle.vertex, other.vertex, reaches[at]).or(first);
                }
                ControlFlow::Continue(())
            });
            seeds.extend(first.map(|other| [edge_from(paths, middle.vertex), other]));
        }
        seeds
    });
    seeds.flatten_iter().collect()
}

/// The ends of the edge from `other`, in the order in which they lie within `reach` of those of the edge from `own`.
fn matching_ends(paths: &Paths, own: u32, other: u32, reach: f64) -> Option<[u32; 2]> {
    let [start, end] = edge_from(paths, own);
    let [a, b] = edge_from(paths, other);
    [[a, b], [b, a]].into_iter().find(|&[a, b]| distance(paths, [start, a]).max(distance(paths, [end, b])) <= reach)
}

/// A path that is a ring, or a part of one.
struct Ring<'a> {
    paths: &'a Paths,
    path: u32,
    vertices: Range<usize>,
}

impl<'a> Ring<'a> {
    fn through(paths: &'a Paths, vertex: u32) -> Self {
        let path = paths.starts.partition_point(|&start| start <= vertex) - 1;
        Self { paths, path: path as u32, vertices: span(&paths.starts, path) }
    }

    /// The next source vertex in one direction. A closed path goes on across its start.
    fn next(&self, vertex: u32, is_forwards: bool) -> Option<u32> {
        let [first, last] = [self.vertices.start, self.vertices.end - 1];
        let [start, end] = if is_forwards { [first, last] } else { [last, first] };
        let mut at = vertex as usize;
        if at == end && self.paths.positions[first] == self.paths.positions[last] {
            at = start;
        }
        while at != end {
            at = if is_forwards { at + 1 } else { at - 1 };
            if !self.paths.is_added(at) {
                return Some(at as u32);
            }
        }
        None
    }
}

/// A walk along the border of two rings. Its lengths are in cells, and each pair has a vertex of either ring.
struct Walk<'a> {
    rings: [Ring<'a>; 2],
    length: f64,
    largest_offset: f64,
}

impl Walk<'_> {
    /// Pairs vertices until the rings part, or until a pair comes that is known.
    fn go_on(&mut self, mut pair: [u32; 2], is_forwards: [bool; 2], matches: &mut Matches) {
        let paths = self.rings[0].paths;
        while let [Some(a), Some(b)] = [0, 1].map(|side| self.rings[side].next(pair[side], is_forwards[side])) {
            // Where rounding has merged two vertices of one ring, only the other ring moves on.
            let mut next = [a, b];
            for other in [[a, pair[1]], [pair[0], b]] {
                if distance(paths, other) < distance(paths, next) {
                    next = other;
                }
            }
            let stride = distance(paths, [pair[0], next[0]]);
            let as_before =
                largest_rounding(self.length + stride, paths.grid.cell).min(OFFSET_GROWTH * self.largest_offset);
            if distance(paths, next) > as_before.max(largest_rounding(stride, paths.grid.cell)) || matches.has(next) {
                return;
            }
            self.step(pair, next, matches);
            pair = next;
        }
    }

    fn step(&mut self, from: [u32; 2], to: [u32; 2], matches: &mut Matches) {
        let paths = self.rings[0].paths;
        matches.add(to);
        self.length += distance(paths, [from[0], to[0]]);
        self.largest_offset = self.largest_offset.max(distance(paths, to));
        let [one, other] = [0, 1].map(|side| [from[side], to[side]].map(|end| paths.positions[end as usize]));
        if straddles(one, other) && straddles(other, one) {
            let [a, b] = [self.rings[0].path, self.rings[1].path];
            matches.crossing_paths.insert([a.min(b), a.max(b)]);
        }
    }
}

/// Whether the ends of an edge lie strictly on either side of the line through `a` and `b`.
fn straddles(ends: [IVec2; 2], [a, b]: [IVec2; 2]) -> bool {
    orientation(a, b, ends[0]).signum() * orientation(a, b, ends[1]).signum() < 0
}
