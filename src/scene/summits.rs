//! A pyramid of the greatest heights, which bounds the distance from an eye to the nearest ground.

use super::ground::HeightField;
use crate::geometry::Bounds;
use glam::{DVec2, DVec3, USizeVec2};
use rayon::prelude::*;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// Cells along the side of a block in the finest level.
const FINEST_BLOCK: usize = 2;
/// The most blocks that one query opens. Stopping early gives a bound that is smaller, and so still true.
const BUDGET: usize = 512;

pub struct Summits {
    origin: DVec2,
    cell: f64,
    extent: DVec2,
    rim_height: f64,
    /// From the finest to a single block.
    levels: Vec<Level>,
}

struct Level {
    size: USizeVec2,
    heights: Vec<f32>,
}

/// The greatest of each 2x2 items of a table, and of `overlap` more rows and columns.
fn halve(heights: &[f32], size: USizeVec2, overlap: usize) -> Level {
    let halved = (size - overlap + 1) / 2;
    let greatest = |index: usize| {
        let first = USizeVec2::new(index % halved.x, index / halved.x) * 2;
        let end = (first + 2 + overlap).min(size);
        (first.y..end.y).flat_map(|row| &heights[row * size.x..][first.x..end.x]).copied().fold(f32::MIN, f32::max)
    };
    Level { size: halved, heights: (0..halved.element_product()).into_par_iter().map(greatest).collect() }
}

impl Summits {
    pub fn new(field: &HeightField) -> Self {
        let size = USizeVec2::new(field.columns, field.rows);
        // Neighbouring blocks share the samples on their border.
        let mut levels = vec![halve(&field.samples, size, 1)];
        while let Some(level) = levels.last().filter(|level| level.heights.len() > 1) {
            levels.push(halve(&level.heights, level.size, 0));
        }
        let extent = (size - 1).as_dvec2() * field.cell;
        Self { origin: field.origin, cell: field.cell, extent, rim_height: field.rim_height.into(), levels }
    }

    pub fn highest(&self) -> f64 {
        self.rim_height.max(self.levels[self.levels.len() - 1].heights[0].into())
    }

    /// No ground is nearer than this to an eye above it.
    pub fn clearance(&self, eye: DVec3, exaggeration: f64) -> f64 {
        let position = eye.truncate() - self.origin;
        let distance = |across: f64, height: f64| across.hypot((eye.z - height * exaggeration).max(0.0));
        // The bits of positive floats sort as the floats do.
        let candidate = |level: usize, block: USizeVec2| {
            let side = (FINEST_BLOCK << level) as f64 * self.cell;
            let area = Bounds { min: block.as_dvec2() * side, max: (block + 1).as_dvec2() * side };
            let Level { size, heights } = &self.levels[level];
            let bound = distance(area.distance_to(position), heights[block.y * size.x + block.x].into());
            Reverse((bound.to_bits(), level, block.to_array()))
        };
        let mut nearest_first = BinaryHeap::from([candidate(self.levels.len() - 1, USizeVec2::ZERO)]);
        let mut bound = 0.0;
        for _ in 0..BUDGET {
            let Some(Reverse((bits, level, block))) = nearest_first.pop() else { break };
            bound = f64::from_bits(bits);
            let Some(finer) = level.checked_sub(1) else { break };
            let children =
                [[0, 0], [1, 0], [0, 1], [1, 1]].map(|step| USizeVec2::from(block) * 2 + USizeVec2::from(step));
            let children = children.into_iter().filter(|child| child.cmplt(self.levels[finer].size).all());
            nearest_first.extend(children.map(|child| candidate(finer, child)));
        }
        bound.min(distance(position.min(self.extent - position).min_element().max(0.0), self.rim_height))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_clearance_is_never_too_large_and_rarely_much_too_small() {
        let mut random = fastrand::Rng::with_seed(3);
        let (columns, rows, origin) = (38, 21, DVec2::new(-50.0, 70.0));
        let mut samples = vec![5.0; columns * rows];
        (0..60).for_each(|_| {
            samples[random.usize(1..rows - 1) * columns + random.usize(1..columns - 1)] = random.f32() * 40.0
        });
        let field =
            HeightField { origin, cell: 10.0, columns, rows, samples, rim_height: 5.0, surveyed: Bounds::EMPTY };
        let summits = Summits::new(&field);
        for _ in 0..100 {
            let eye = (origin + DVec2::new(random.f64() * 500.0, random.f64() * 300.0) - 50.0)
                .extend(81.0 + random.f64() * 99.0);
            let ground =
                (0..120 * 80).map(|at| origin + DVec2::new(f64::from(at % 120), f64::from(at / 120)) * 5.0 - 100.0);
            let nearest = ground.map(|at| eye.distance(at.extend(2.0 * field.height_at(at)))).fold(f64::MAX, f64::min);
            let clearance = summits.clearance(eye, 2.0);
            assert!(clearance <= nearest && clearance > nearest - 30.0, "{clearance} for {nearest}");
        }
    }
}
