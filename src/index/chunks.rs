//! The index of the method `quads`: the original segments in chunks of one class and area, as a
//! tiled map renderer has them.

use super::hilbert;
use crate::base::array::span;
use crate::base::classes::NO_CLASS;
use crate::base::parallel;
use crate::geometry::Bounds;
use crate::lod::Lod;
use rayon::prelude::*;
use std::cmp::Reverse;

pub struct Chunks {
    /// The first point of each segment. Each chunk is padded to `Chunks::SEGMENTS` with
    /// `Chunks::NO_SEGMENT`.
    pub segments: Vec<u32>,
    /// The chunks in the order of drawing, from the class at the bottom up.
    pub chunks: Vec<Chunk>,
}

pub struct Chunk {
    pub class: u8,
    /// The box around the segments, in metres.
    pub bounds: Bounds,
    /// The least and the greatest height of the ground within `bounds`.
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
        let mut keys: Vec<_> = line_classes
            .par_iter()
            .enumerate()
            .filter(|(_, class)| **class != NO_CLASS)
            .flat_map_iter(|(line, &class)| {
                span(starts, line).skip(1).map(move |b| {
                    let on_curve = curve.between(points[b - 1].position, points[b].position);
                    (Reverse(class), on_curve, b as u32 - 1)
                })
            })
            .collect();
        keys.par_sort_unstable();

        let runs: Vec<_> = keys
            .chunk_by(|one, next| one.0 == next.0)
            .flat_map(|class| class.chunks(Self::SEGMENTS))
            .collect();
        let padded = runs.iter().flat_map(|run| {
            (0..Self::SEGMENTS).map(|at| run.get(at).map_or(Self::NO_SEGMENT, |key| key.2))
        });
        let chunks = parallel::map(&runs, |run| {
            let ends = run.iter().flat_map(|&(_, _, a)| [a, a + 1]);
            let bounds =
                Bounds::around(ends.map(|end| lod.grid.to_metres(points[end as usize].position)));
            let (Reverse(class), ..) = run[0];
            Chunk {
                class,
                bounds,
                heights: heights_in(bounds),
            }
        });
        Self {
            segments: padded.collect(),
            chunks,
        }
    }
}
