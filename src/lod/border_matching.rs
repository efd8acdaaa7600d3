//! Finds the borders that two rings have in common although their coordinates differ by rounding.
//!
//! A border starts from a seed: two edges whose ends lie much closer together than the edges are
//! long. A walk along both rings then pairs their vertices for as long as these stay about as
//! close, however short the edges get.
//!
//! An *edge* is a source segment of a ring, given by its two vertices. `partners.rs` turns the
//! matches into shared trees.

use super::junctions::GridPlace;
use super::paths::Paths;
use super::place_index::PlaceIndex;
use crate::base::array::span;
use crate::base::parallel::{self, CollectVec};
use crate::geometry::{Grid, GridBox, grid_distance, morton, orientation};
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

/// Pairs of vertices, one of each of two rings, that stand for the same corner of their border. The
/// lower vertex of a pair comes first.
#[derive(Default)]
struct VertexMatches(HashSet<[u32; 2]>);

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

/// Returns the pairs of vertices that match. The result is the same on any number of threads.
pub fn find(paths: &Paths) -> HashSet<[u32; 2]> {
    let mut matches = VertexMatches::default();
    for [edge, other] in seeds(paths) {
        let rings = [
            RingPath::through(paths, edge[0]),
            RingPath::through(paths, other[0]),
        ];
        let (starts, ends) = ([edge[0], other[0]], [edge[1], other[1]]);
        if rings[0].vertices == rings[1].vertices || (matches.has(starts) && matches.has(ends)) {
            continue;
        }
        let mut walk = BorderWalk {
            paths,
            rings,
            length: 0.0,
            has_crossed: false,
            largest_offset: distance(paths, starts),
        };
        let is_reversed = other[1] < other[0];
        matches.add(starts);
        walk.step(starts, ends, &mut matches);
        walk.go_on(ends, [true, !is_reversed], &mut matches);
        walk.go_on(starts, [false, is_reversed], &mut matches);
    }
    matches.0
}

impl VertexMatches {
    fn has(&self, [a, b]: [u32; 2]) -> bool {
        self.0.contains(&[a.min(b), a.max(b)])
    }

    fn add(&mut self, [a, b]: [u32; 2]) {
        self.0.insert([a.min(b), a.max(b)]);
    }
}

/// The distance between two vertices, in cells.
#[inline]
fn distance(paths: &Paths, [a, b]: [u32; 2]) -> f64 {
    grid_distance(paths.position(a), paths.position(b))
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
struct EdgeMiddle {
    /// The Morton code of the middle's position.
    key: u64,
    /// The edge's first vertex.
    start: u32,
    /// The middle of a matching edge lies within this many cells.
    reach: i32,
}

impl EdgeMiddle {
    fn place(self) -> GridPlace {
        GridPlace {
            position: morton::decode(self.key),
            vertex: self.start,
        }
    }

    /// The part of the grid in which the middle of a matching edge can lie.
    fn area(self) -> GridBox {
        let GridBox { min, max } = GridBox::at(morton::decode(self.key)).grown(self.reach);
        GridBox {
            min: Grid::clamp(min),
            max: Grid::clamp(max),
        }
    }
}

/// The middles of all edges of the rings, in Morton order. An edge that several rings share exactly
/// is listed once.
fn edge_middles(paths: &Paths) -> Vec<EdgeMiddle> {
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
            middles.push(EdgeMiddle {
                key,
                start: start as u32,
                reach: reach as i32 + 1,
            });
        }
    }
    middles
        .par_sort_unstable_by_key(|middle| u128::from(middle.key) << 32 | u128::from(middle.start));
    middles.dedup_by(|later, earlier| {
        later.key == earlier.key && is_same_edge(paths, later.start, earlier.start)
    });
    middles
}

fn is_same_edge(paths: &Paths, one: u32, other: u32) -> bool {
    let [a, b] = paths.positions_of(edge_from(paths, one));
    let other = paths.positions_of(edge_from(paths, other));
    other == [a, b] || other == [b, a]
}

/// The middles that may have another within their reach. All points of a box lie between its
/// corners in Morton order, so a look at its two neighbours in that order rules most middles out.
fn crowded(middles: &[EdgeMiddle]) -> Vec<EdgeMiddle> {
    parallel::flat_map_indices(middles.len(), |index| {
        let GridBox { min, max } = middles[index].area();
        let is_crowded = (index > 0 && middles[index - 1].key >= morton::encode(min))
            || middles
                .get(index + 1)
                .is_some_and(|next| next.key <= morton::encode(max));
        is_crowded.then_some(middles[index])
    })
}

/// Returns each edge that matches an earlier edge, together with the first such edge. The ends of
/// the earlier edge are in the order of the ends that they match.
fn seeds(paths: &Paths) -> Vec<[[u32; 2]; 2]> {
    let middles = edge_middles(paths);
    let crowded = crowded(&middles);
    let index = PlaceIndex::new(middles.into_par_iter().map(EdgeMiddle::place).collect_vec());
    let batches = crowded.par_chunks(EDGES_A_BATCH);
    let seeds = batches.map_init(Default::default, |scratch, batch| {
        seeds_of_batch(paths, &index, batch, scratch)
    });
    seeds.collect_vec().into_iter().flatten().collect()
}

/// Finds the seeds of a few neighbouring edges. The last argument is scratch space for the
/// searches.
fn seeds_of_batch(
    paths: &Paths,
    index: &PlaceIndex,
    middles: &[EdgeMiddle],
    (start_nodes, pending): &mut (Vec<u32>, Vec<u32>),
) -> Vec<[[u32; 2]; 2]> {
    let areas = middles.iter().map(|middle| middle.area());
    index.narrow(areas.fold(GridBox::EMPTY, GridBox::union), start_nodes);
    let mut seeds = Vec::new();
    for middle in middles {
        let mut first: Option<[u32; 2]> = None;
        let area = middle.area();
        pending.clone_from(start_nodes);
        // A search that runs out of its budget keeps the match that it has found so far.
        _ = index.search(
            |bounds| area.intersects(bounds),
            pending,
            SEARCH_BUDGET,
            |other| {
                if area.contains(other.position)
                    && other.vertex < first.map_or(middle.start, |[a, b]| a.min(b))
                {
                    first = matching_ends(paths, middle.start, other.vertex).or(first);
                }
                ControlFlow::Continue(())
            },
        );
        seeds.extend(first.map(|other| [edge_from(paths, middle.start), other]));
    }
    seeds
}

/// Compares the edges that start at the vertices `own` and `other`. If they match, returns the ends
/// of the other edge in the order of the ends that they match.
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
struct RingPath {
    vertices: Range<usize>,
}

impl RingPath {
    fn through(paths: &Paths, vertex: u32) -> Self {
        let path = paths.starts.partition_point(|&start| start <= vertex) - 1;
        Self {
            vertices: span(&paths.starts, path),
        }
    }

    /// The next source vertex in one direction. A closed path goes on across its start.
    fn next(&self, paths: &Paths, vertex: u32, is_forwards: bool) -> Option<u32> {
        let [first, last] = [self.vertices.start, self.vertices.end - 1];
        let [start, end] = if is_forwards {
            [first, last]
        } else {
            [last, first]
        };
        let mut at = vertex as usize;
        if at == end && paths.positions[first] == paths.positions[last] {
            at = start;
        }
        while at != end {
            at = if is_forwards { at + 1 } else { at - 1 };
            if !paths.is_added(at) {
                return Some(at as u32);
            }
        }
        None
    }
}

/// A walk along the common border of two rings. Lengths are in cells, and each pair of vertices has
/// one of either ring.
struct BorderWalk<'a> {
    paths: &'a Paths,
    rings: [RingPath; 2],
    /// How far the walk has come.
    length: f64,
    /// Whether the two rings have crossed on the way. See `largest_rounding`.
    has_crossed: bool,
    /// The largest distance between the vertices of a pair so far.
    largest_offset: f64,
}

impl BorderWalk<'_> {
    /// Pairs the vertices that follow `pair` until the rings part, or until it meets a known match.
    fn go_on(&mut self, mut pair: [u32; 2], is_forwards: [bool; 2], matches: &mut VertexMatches) {
        let paths = self.paths;
        while let Some(a) = self.rings[0].next(paths, pair[0], is_forwards[0])
            && let Some(b) = self.rings[1].next(paths, pair[1], is_forwards[1])
        {
            // Where rounding has merged two vertices of one ring, only the other ring moves on.
            let mut next = [a, b];
            for other in [[a, pair[1]], [pair[0], b]] {
                if distance(paths, other) < distance(paths, next) {
                    next = other;
                }
            }
            let stride = distance(paths, [pair[0], next[0]]);
            let rounding = |length| largest_rounding(length, paths.grid.cell, self.has_crossed);
            let allowed_offset = rounding(self.length + stride)
                .min(OFFSET_GROWTH * self.largest_offset)
                .max(rounding(stride));
            if distance(paths, next) > allowed_offset || matches.has(next) {
                return;
            }
            self.step(pair, next, matches);
            pair = next;
        }
    }

    /// Records the match `to`, and the way there from the match `from`.
    fn step(&mut self, from: [u32; 2], to: [u32; 2], matches: &mut VertexMatches) {
        let paths = self.paths;
        matches.add(to);
        self.length += distance(paths, [from[0], to[0]]);
        self.largest_offset = self.largest_offset.max(distance(paths, to));
        self.has_crossed = self.has_crossed || cross(paths, [from[0], to[0]], [from[1], to[1]]);
    }
}

/// Whether two edges cross at a point inside both.
fn cross(paths: &Paths, one: [u32; 2], other: [u32; 2]) -> bool {
    let (one, other) = (paths.positions_of(one), paths.positions_of(other));
    straddles(one, other) && straddles(other, one)
}

/// Whether the ends of an edge lie strictly on either side of the line through `a` and `b`.
fn straddles(ends: [IVec2; 2], [a, b]: [IVec2; 2]) -> bool {
    orientation(a, b, ends[0]).signum() * orientation(a, b, ends[1]).signum() < 0
}
