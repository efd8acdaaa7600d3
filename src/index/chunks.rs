//! The index of `quads`: the original segments in chunks of one class and place, as a tiled map
//! renderer has them.

use super::{NO_CLASS, hilbert};
use crate::base::array::span;
use crate::geometry::Bounds;
use crate::lod::Lod;
use rayon::prelude::*;
use std::cmp::Reverse;

pub struct Chunks {
    /// The first point of each segment. Each chunk is filled up with `Chunks::NO_SEGMENT`.
    pub segments: Vec<u32>,
    /// From the lowest class up: the order of drawing.
    pub chunks: Vec<Chunk>,
}

pub struct Chunk {
    pub class: u8,
    /// Metres.
    pub bounds: Bounds,
    pub heights: [f64; 2],
}

impl Chunks {
    pub const SEGMENTS: usize = 256;
    const NO_SEGMENT: u32 = u32::MAX;

    /// `heights_in` gives the least and the greatest height in an area.
    pub fn build(
        lod: &Lod,
        line_classes: &[u8],
        heights_in: impl Fn(Bounds) -> [f64; 2] + Sync,
    ) -> Self {
        let (points, starts) = (&lod.points[..], &lod.line_starts[..]);
        let curve = hilbert::Curve::over(points);
        let keys = line_classes
            .par_iter()
            .enumerate()
            .filter(|(_, class)| **class != NO_CLASS)
            .flat_map_iter(|(line, &class)| {
                let place =
                    move |b: usize| curve.between(points[b - 1].position, points[b].position);
                span(starts, line)
                    .skip(1)
                    .map(move |b| (Reverse(class), place(b), b as u32 - 1))
            });
        let mut keys: Vec<_> = keys.collect();
        keys.par_sort_unstable();

        let runs: Vec<_> = keys
            .chunk_by(|one, next| one.0 == next.0)
            .flat_map(|class| class.chunks(Self::SEGMENTS))
            .collect();
        let describe = |run: &&[(Reverse<u8>, u32, u32)]| {
            let ends = run
                .iter()
                .flat_map(|key| [key.2, key.2 + 1])
                .map(|end| lod.grid.to_metres(points[end as usize].position));
            let bounds = Bounds::around(ends);
            Chunk {
                class: run[0].0.0,
                bounds,
                heights: heights_in(bounds),
            }
        };
        let filled = runs.iter().flat_map(|run| {
            (0..Self::SEGMENTS).map(|at| run.get(at).map_or(Self::NO_SEGMENT, |key| key.2))
        });
        Self {
            segments: filled.collect(),
            chunks: runs.par_iter().map(describe).collect(),
        }
    }
}
