//! Pins the few vertices without which lines would collapse.

use super::junctions::Network;
use super::paths::{MIXED, Paths, Piece};
use super::point::ALWAYS;
use super::tree::Node;
use rayon::prelude::*;
use std::cmp::Reverse;

/// Of the different pieces between the same two junctions, lets only the straightest become one segment.
pub fn keep_twins_apart(network: &Network, pieces: &[Piece], nodes: &mut [Node]) {
    const NO_ROOT: u32 = u32::MAX;
    let mut links: Vec<(u64, u32)> = pieces
        .par_iter()
        .filter(|piece| piece.interior().is_empty() || network.is_arc(**piece))
        .map(|piece| {
            let [a, b] = [piece.first, piece.last].map(|end| u64::from(network.owners[end as usize]));
            let root = piece.interior().find(|&vertex| nodes[vertex].depth == 1);
            (a.min(b) << 32 | a.max(b), root.map_or(NO_ROOT, |root| root as u32))
        })
        .collect();
    links.par_sort_unstable_by_key(|link| link.0);
    for twins in links.chunk_by(|a, b| a.0 == b.0).filter(|twins| twins.len() > 1) {
        let roots = twins.iter().map(|twin| twin.1);
        let straightest =
            roots.clone().min_by_key(|&root| (root != NO_ROOT).then(|| (nodes[root as usize].error, root)));
        for root in roots.filter(|&root| root != NO_ROOT && Some(root) != straightest) {
            nodes[root as usize].error = ALWAYS;
        }
    }
}

/// Lines that only pass within a cell of each other meet on the grid, but not in the source's coordinates, where any
/// new segment from there might cross the other line. So the segments at such a junction stay as they are.
pub fn keep_near_misses_apart(paths: &Paths, network: &Network, pieces: &[Piece], nodes: &mut [Node]) {
    let owner = |vertex: u32| network.owners[vertex as usize] as usize;
    let ends = || pieces.iter().flat_map(|piece| [(piece.first, piece.first + 1), (piece.last, piece.last - 1)]);
    let mut is_near_miss = vec![false; nodes.len()];
    for (end, _) in ends() {
        let mark = paths.marks[end as usize];
        is_near_miss[owner(end)] |= mark == MIXED || mark != paths.marks[owner(end)];
    }
    for (_, neighbour) in ends().filter(|&(end, _)| is_near_miss[owner(end)]) {
        nodes[owner(neighbour)].error = ALWAYS;
    }
}

/// Makes every closed path, and every arc that returns to its start, keep three distinct places if it has as many.
pub fn keep_rings_open(paths: &Paths, network: &Network, arcs: &[Piece], nodes: &mut [Node]) {
    let positions = &paths.positions[..];
    let candidates = arcs.iter().map(|arc| arc.vertices()).chain(paths.iter().map(|(_, vertices)| vertices));
    let mut kept = Vec::new();
    for ring in candidates.filter(|vertices| positions[vertices.start] == positions[vertices.end - 1]) {
        kept.clear();
        while kept.len() < 3 {
            // What is pinned already comes first; then what is high in its tree, which drags in the fewest others.
            let best = network.owners[ring.clone()]
                .iter()
                .map(|&owner| owner as usize)
                .filter(|&vertex| !kept.contains(&positions[vertex]))
                .min_by_key(|&vertex| {
                    (nodes[vertex].error != ALWAYS, nodes[vertex].depth, Reverse(nodes[vertex].error))
                });
            let Some(vertex) = best else { break };
            nodes[vertex].error = ALWAYS;
            kept.push(positions[vertex]);
        }
    }
}
