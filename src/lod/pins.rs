//! Pins the few vertices without which lines would collapse or lose a junction. A pinned vertex has
//! the error code `ALWAYS`, so every view includes it.

use super::junctions::Junctions;
use super::paths::{MIXED, PathPiece, Paths};
use super::point::ALWAYS;
use super::tree::RefinementNode;
use rayon::prelude::*;
use std::cmp::Reverse;

/// Twins are different pieces between the same two junctions. Pins the root of each twin but the
/// straightest, so that only one of them can become a single segment.
pub fn keep_twins_apart(
    paths: &Paths,
    junctions: &Junctions,
    pieces: &[PathPiece],
    nodes: &mut [RefinementNode],
) {
    const NO_ROOT: u32 = u32::MAX;
    // Each piece as a key of its two junctions, and the root of its tree.
    let mut links: Vec<(u64, u32)> = pieces
        .par_iter()
        .filter(|piece| piece.interior().is_empty() || junctions.is_arc(**piece))
        .map(|piece| {
            let [a, b] =
                [piece.first, piece.last].map(|end| u64::from(junctions.owners[end as usize]));
            let root = piece
                .interior()
                .find(|&vertex| nodes[vertex].depth == 1 && !paths.is_added(vertex));
            (
                a.min(b) << 32 | a.max(b),
                root.map_or(NO_ROOT, |root| root as u32),
            )
        })
        .collect();
    links.par_sort_unstable_by_key(|link| link.0);
    for twins in links
        .chunk_by(|a, b| a.0 == b.0)
        .filter(|twins| twins.len() > 1)
    {
        let roots = twins.iter().map(|twin| twin.1);
        // A twin with no root is a single segment already, so it sorts first.
        let straightest = roots
            .clone()
            .min_by_key(|&root| (root != NO_ROOT).then(|| (nodes[root as usize].error, root)));
        for root in roots.filter(|&root| root != NO_ROOT && Some(root) != straightest) {
            nodes[root as usize].error = ALWAYS;
        }
    }
}

/// Lines that only pass within a cell of each other meet on the grid, but not in the source's
/// coordinates, where any new segment from there might cross the other line. So the segments at
/// such a junction stay as they are.
pub fn keep_near_misses_apart(
    paths: &Paths,
    junctions: &Junctions,
    pieces: &[PathPiece],
    nodes: &mut [RefinementNode],
) {
    let owner = |vertex: u32| junctions.owners[vertex as usize] as usize;
    let ends = || {
        pieces
            .iter()
            .flat_map(|piece| [(piece.first, piece.first + 1), (piece.last, piece.last - 1)])
    };
    let mut is_near_miss = vec![false; nodes.len()];
    for (end, _) in ends() {
        let mark = paths.marks[end as usize];
        is_near_miss[owner(end)] |= mark == MIXED || mark != paths.marks[owner(end)];
    }
    for (_, neighbour) in ends().filter(|&(end, _)| is_near_miss[owner(end)]) {
        // If it is an added point, saturation pins the source vertex behind it.
        nodes[owner(neighbour)].error = ALWAYS;
    }
}

/// Pins the ends of each source segment that has an added point on a junction, or on another line's
/// source vertex. An added point is never written, but the written line has to pass through it all
/// the same.
pub fn keep_ends_of_cut_segments(
    paths: &Paths,
    junctions: &Junctions,
    nodes: &mut [RefinementNode],
) {
    let owner = |vertex: usize| junctions.owners[vertex] as usize;
    let mixed_places: foldhash::HashSet<usize> = (0..paths.positions.len())
        .filter(|&vertex| paths.is_added(vertex) != paths.is_added(owner(vertex)))
        .map(owner)
        .collect();
    for (_, vertices) in paths.iter() {
        let sources = paths.source_starts[vertices.start]..paths.source_starts[vertices.end];
        for added in vertices.clone().filter(|&vertex| paths.is_added(vertex)) {
            if junctions.is_junction[added] || mixed_places.contains(&owner(added)) {
                let next = paths.source_starts[added];
                for end in (next.saturating_sub(1)..=next).filter(|source| sources.contains(source))
                {
                    nodes[owner(paths.vertex_for(end, vertices.clone()))].error = ALWAYS;
                }
            }
        }
    }
}

/// Makes every closed path, and every arc that returns to its start, keep three distinct places if
/// it has as many.
pub fn keep_rings_open(
    paths: &Paths,
    junctions: &Junctions,
    arcs: &[PathPiece],
    nodes: &mut [RefinementNode],
) {
    let positions = &paths.positions[..];
    let candidates = arcs
        .iter()
        .map(|arc| arc.vertices())
        .chain(paths.iter().map(|(_, vertices)| vertices));
    let mut pinned = Vec::new();
    for ring in
        candidates.filter(|vertices| positions[vertices.start] == positions[vertices.end - 1])
    {
        pinned.clear();
        while pinned.len() < 3 {
            // What is pinned already comes first; then what is high in its tree, which drags in the
            // fewest others.
            let best = ring
                .clone()
                .filter(|&vertex| !paths.is_added(vertex))
                .map(|vertex| junctions.owners[vertex] as usize)
                .filter(|&vertex| !pinned.contains(&positions[vertex]))
                .min_by_key(|&vertex| {
                    let RefinementNode { error, depth } = nodes[vertex];
                    (error != ALWAYS, depth, Reverse(error))
                });
            let Some(vertex) = best else { break };
            nodes[vertex].error = ALWAYS;
            pinned.push(positions[vertex]);
        }
    }
}
