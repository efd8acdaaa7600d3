//! Finds where paths meet, and cuts them there.
//!
//! A junction is a place where a path ends or turns back, or that has other than two distinct
//! neighbours. All paths through any other place therefore run together from one junction to the
//! next.
//!
//! A *place* is a grid point that paths visit, and its *owner* is the first vertex that lies on it.
//! A *piece* runs from one junction to the next. An *arc* is a piece that gets a refinement tree;
//! other pieces along the same way copy that tree through the owners.

use super::paths::{PathPiece, Paths};
use crate::base::parallel::CollectVec;
use crate::geometry::morton;
use bytemuck::{Pod, Zeroable};
use glam::IVec2;
use rayon::prelude::*;

/// A grid point that paths visit, and the vertex that owns it.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub struct GridPlace {
    pub position: IVec2,
    pub vertex: u32,
}

/// A `GridPlace` while it is being sorted, with the Morton code of its position. Both types have
/// the same size, so that one vector can turn into the other.
#[repr(C, packed(4))]
#[derive(Clone, Copy, Pod, Zeroable)]
struct Visit {
    key: u64,
    vertex: u32,
}

/// How the paths connect.
pub struct Junctions {
    /// For each vertex, whether its path is cut there or ends there.
    pub is_junction: Vec<bool>,
    /// For each vertex, the first vertex in the same place, which decides for all vertices there.
    pub owners: Vec<u32>,
    /// All places, in Morton order. Empty for unconnected paths.
    pub places: Vec<GridPlace>,
}

impl Junctions {
    /// Treats every path by itself, so that only its ends are junctions.
    pub fn unconnected(paths: &Paths) -> Self {
        let mut is_junction = vec![false; paths.positions.len()];
        for (_, vertices) in paths.iter() {
            is_junction[vertices.start] = true;
            is_junction[vertices.end - 1] = true;
        }
        Self {
            is_junction,
            owners: (0..paths.positions.len() as u32).collect(),
            places: Vec::new(),
        }
    }

    /// Finds the junctions among all paths.
    pub fn connected(paths: &Paths) -> Self {
        let Self {
            mut is_junction,
            mut owners,
            ..
        } = Self::unconnected(paths);
        let positions = &paths.positions[..];
        for (_, vertices) in paths.iter() {
            for vertex in vertices.start + 1..vertices.end - 1 {
                is_junction[vertex] = positions[vertex - 1] == positions[vertex + 1];
            }
        }

        let mut visits = sorted_visits(positions);
        let neighbours = |visit: &Visit| {
            [
                positions[visit.vertex as usize - 1],
                positions[visit.vertex as usize + 1],
            ]
        };
        for group in visits
            .chunk_by_mut(|a, b| a.key == b.key)
            .filter(|group| group.len() > 1)
        {
            group.sort_unstable_by_key(|visit| visit.vertex);
            let is_meeting = group.iter().any(|visit| is_junction[visit.vertex as usize]) || {
                let [before, after] = neighbours(&group[0]);
                group[1..]
                    .iter()
                    .map(neighbours)
                    .any(|pair| pair != [before, after] && pair != [after, before])
            };
            for visit in &*group {
                is_junction[visit.vertex as usize] = is_meeting;
                owners[visit.vertex as usize] = group[0].vertex;
            }
        }
        visits.dedup_by_key(|visit| visit.key);
        visits.par_iter_mut().for_each(|visit| {
            *visit = bytemuck::cast(GridPlace {
                position: morton::decode(visit.key),
                vertex: visit.vertex,
            });
        });
        Self {
            is_junction,
            owners,
            places: bytemuck::cast_vec(visits),
        }
    }

    /// Returns every piece in order, and the path of each piece.
    pub fn pieces(&self, paths: &Paths) -> (Vec<PathPiece>, Vec<u32>) {
        let mut pieces = Vec::new();
        let mut piece_paths = Vec::new();
        for (path, vertices) in paths.iter() {
            let mut first = vertices.start as u32;
            for last in
                (first + 1..vertices.end as u32).filter(|&vertex| self.is_junction[vertex as usize])
            {
                pieces.push(PathPiece { first, last });
                piece_paths.push(path as u32);
                first = last;
            }
        }
        (pieces, piece_paths)
    }

    /// Whether the piece has vertices to decide on: it has an interior, and is the first to run
    /// this way.
    pub fn is_arc(&self, piece: PathPiece) -> bool {
        let second = piece.first + 1;
        second < piece.last && self.owners[second as usize] == second
    }
}

fn sorted_visits(positions: &[IVec2]) -> Vec<Visit> {
    let mut visits: Vec<Visit> = positions
        .par_iter()
        .enumerate()
        .map(|(vertex, &position)| Visit {
            key: morton::encode(position),
            vertex: vertex as u32,
        })
        .collect_vec();
    visits.par_sort_unstable_by_key(|visit| visit.key);
    visits
}
