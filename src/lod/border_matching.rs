//! Finds the borders that two rings have in common although their coordinates differ by rounding.
//!
//! A border starts from a seed: two edges whose ends lie much closer together than the edges are
//! long. A walk along both rings then pairs their vertices for as long as these stay about as
//! close, however short the edges get.

use super::junctions::Place;
use super::paths::Paths;
use super::place_index::PlaceIndex;
use crate::base::array::span;
use crate::geometry::{Grid, GridBox, distance_squared, morton, orientation};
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

/// Pairs of vertices of two rings that stand for the same corner of their border. The earlier
/// vertex comes first.
#[derive(Default)]
struct Matches(HashSet<[u32; 2]>);

/// The largest offset, in cells, that counts as rounding along a border of `length` cells.
///
/// Two roundings of one border soon cross each other. Until they do, the square root keeps borders
/// apart that only run side by side: 20 m allow 0.9 m, and 1 km allows 6 m.
#[inline]
fn largest_rounding(length: f64, cell: f64, has_crossed: bool) -> f64 {
    let share = length / 16.0;
    if has_crossed {
        share
    } else {
        share.min((length / cell).sqrt() / 5.0)
    }
}

/// The pairs of vertices that match. The result is the same on any number of threads.
pub fn find(paths: &Paths) -> HashSet<[u32; 2]> {
    let mut matches = Matches::default();
    for seed in seeds(paths) {
        let [one, other] = seed.map(|edge| Ring::through(paths, edge[0]));
        let [starts, ends] = [0, 1].map(|end| seed.map(|edge| edge[end]));
        if one.path == other.path || (matches.has(starts) && matches.has(ends)) {
            continue;
        }
        let mut walk = Walk {
            rings: [one, other],
            length: 0.0,
            has_crossed: false,
            largest_offset: distance(paths, starts),
        };
        let is_reversed = seed[1][1] < seed[1][0];
        matches.add(starts);
        walk.step(starts, ends, &mut matches);
        walk.go_on(ends, [true, !is_reversed], &mut matches);
        walk.go_on(starts, [false, is_reversed], &mut matches);
    }
    matches.0
}

impl Matches {
    fn has(&self, [a, b]: [u32; 2]) -> bool {
        self.0.contains(&[a.min(b), a.max(b)])
    }

    fn add(&mut self, [a, b]: [u32; 2]) {
        self.0.insert([a.min(b), a.max(b)]);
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

/// The middle of an edge of a ring.
#[derive(Clone, Copy)]
struct Middle {
    /// The Morton code of its position.
    key: u64,
    /// The edge's first vertex.
    start: u32,
    /// The middle of a matching edge lies within this many cells.
    reach: i32,
}

impl Middle {
    fn place(self) -> Place {
        Place {
            position: morton::decode(self.key),
            vertex: self.start,
        }
    }

    /// The part of the grid that is within reach.
    fn area(self) -> GridBox {
        let GridBox { min, max } = GridBox::around([morton::decode(self.key)]).grown(self.reach);
        GridBox {
            min: min.max(IVec2::splat(-Grid::LIMIT)),
            max: max.min(IVec2::splat(Grid::LIMIT - 1)),
        }
    }
}

/// The middles of all edges of the rings, in Morton order. An edge that several rings share exactly
/// is listed once.
fn edge_middles(paths: &Paths) -> Vec<Middle> {
    let mut middles = Vec::new();
    for (_, vertices) in paths.iter().filter(|(path, _)| paths.is_ring(*path)) {
        let mut start = None;
        for end in vertices.filter(|&vertex| !paths.is_added(vertex)) {
            let Some(start) = start.replace(end) else {
                continue;
            };
            let key = morton::encode((paths.positions[start] + paths.positions[end]) >> 1);
            let reach = largest_rounding(
                distance(paths, [start as u32, end as u32]),
                paths.grid.cell,
                true,
            );
            middles.push(Middle {
                key,
                start: start as u32,
                reach: reach as i32 + 1,
            });
        }
    }
    middles
        .par_sort_unstable_by_key(|middle| u128::from(middle.key) << 32 | u128::from(middle.start));
    middles.dedup_by(|later, kept| {
        later.key == kept.key && is_same_edge(paths, later.start, kept.start)
    });
    middles
}

fn is_same_edge(paths: &Paths, one: u32, other: u32) -> bool {
    let [[a, b], other] =
        [one, other].map(|start| edge_from(paths, start).map(|end| paths.positions[end as usize]));
    other == [a, b] || other == [b, a]
}

/// The middles that may have another within their reach. All points of a box lie between its
/// corners in Morton order, so a look at its two neighbours in that order rules most middles out.
fn crowded(middles: &[Middle]) -> Vec<Middle> {
    let indices = (0..middles.len()).into_par_iter().filter(|&index| {
        let GridBox { min, max } = middles[index].area();
        (index > 0 && middles[index - 1].key >= morton::encode(min))
            || middles
                .get(index + 1)
                .is_some_and(|next| next.key <= morton::encode(max))
    });
    indices.map(|index| middles[index]).collect()
}

/// Each edge that matches an earlier one, with the first such. The ends of the second edge are in
/// the order of the ends that they match.
fn seeds(paths: &Paths) -> Vec<[[u32; 2]; 2]> {
    let middles = edge_middles(paths);
    let crowded = crowded(&middles);
    let index = PlaceIndex::new(middles.into_par_iter().map(Middle::place).collect());
    let seeds = crowded.par_chunks(EDGES_A_BATCH).map_init(
        <[Vec<u32>; 2]>::default,
        |[starts, pending], middles| {
            index.narrow(
                middles
                    .iter()
                    .map(|middle| middle.area())
                    .fold(GridBox::EMPTY, GridBox::union),
                starts,
            );
            let mut seeds = Vec::new();
            for middle in middles {
                let mut first: Option<[u32; 2]> = None;
                pending.clone_from(starts);
                // A search that runs out of its budget keeps the match that it has found so far.
                _ = index.search(&middle.area(), pending, SEARCH_BUDGET, |other| {
                    if other.vertex < first.map_or(middle.start, |[a, b]| a.min(b)) {
                        first = matching_ends(paths, middle.start, other.vertex).or(first);
                    }
                    ControlFlow::Continue(())
                });
                seeds.extend(first.map(|other| [edge_from(paths, middle.start), other]));
            }
            seeds
        },
    );
    seeds.flatten_iter().collect()
}

/// The ends of the edge from `other`, in the order in which they match those of the edge from
/// `own`, if they do.
fn matching_ends(paths: &Paths, own: u32, other: u32) -> Option<[u32; 2]> {
    let [start, end] = edge_from(paths, own);
    let [a, b] = edge_from(paths, other);
    let reach = largest_rounding(
        distance(paths, [start, end]),
        paths.grid.cell,
        cross(paths, [start, end], [a, b]),
    );
    [[a, b], [b, a]]
        .into_iter()
        .find(|&[a, b]| distance(paths, [start, a]).max(distance(paths, [end, b])) <= reach)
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
        Self {
            paths,
            path: path as u32,
            vertices: span(&paths.starts, path),
        }
    }

    /// The next source vertex in one direction. A closed path goes on across its start.
    fn next(&self, vertex: u32, is_forwards: bool) -> Option<u32> {
        let [first, last] = [self.vertices.start, self.vertices.end - 1];
        let [start, end] = if is_forwards {
            [first, last]
        } else {
            [last, first]
        };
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

/// A walk along the border of two rings. Its lengths are in cells, and each pair has a vertex of
/// either ring.
struct Walk<'a> {
    rings: [Ring<'a>; 2],
    length: f64,
    has_crossed: bool,
    largest_offset: f64,
}

impl Walk<'_> {
    /// Pairs vertices until the rings part, or until a pair comes that is known.
    fn go_on(&mut self, mut pair: [u32; 2], is_forwards: [bool; 2], matches: &mut Matches) {
        let paths = self.rings[0].paths;
        while let [Some(a), Some(b)] =
            [0, 1].map(|side| self.rings[side].next(pair[side], is_forwards[side]))
        {
            // Where rounding has merged two vertices of one ring, only the other ring moves on.
            let mut next = [a, b];
            for other in [[a, pair[1]], [pair[0], b]] {
                if distance(paths, other) < distance(paths, next) {
                    next = other;
                }
            }
            let stride = distance(paths, [pair[0], next[0]]);
            let as_before =
                largest_rounding(self.length + stride, paths.grid.cell, self.has_crossed)
                    .min(OFFSET_GROWTH * self.largest_offset);
            if distance(paths, next)
                > as_before.max(largest_rounding(stride, paths.grid.cell, self.has_crossed))
                || matches.has(next)
            {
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
        self.has_crossed = self.has_crossed || cross(paths, [from[0], to[0]], [from[1], to[1]]);
    }
}

fn cross(paths: &Paths, one: [u32; 2], other: [u32; 2]) -> bool {
    let [one, other] = [one, other].map(|edge| edge.map(|end| paths.positions[end as usize]));
    straddles(one, other) && straddles(other, one)
}

/// Whether the ends of an edge lie strictly on either side of the line through `a` and `b`.
fn straddles(ends: [IVec2; 2], [a, b]: [IVec2; 2]) -> bool {
    orientation(a, b, ends[0]).signum() * orientation(a, b, ends[1]).signum() < 0
}
