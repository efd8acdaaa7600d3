//! The heights of the ground, as one grid.

use super::grid::SampleGrid;
use super::pyramid::{HeightPyramid, HeightRange};
use crate::geometry::Bounds;
use glam::{DVec2, DVec3, USizeVec2};
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// The search for the nearest ground ends at blocks of this level of the pyramid, which are two cells wide.
const FINEST_SEARCH_LEVEL: u32 = 1;
/// The most blocks that one search opens. Stopping early gives a bound that is smaller, and so still true.
const MOST_SEARCH_STEPS: usize = 512;

/// A bilinear surface with no voids. Its outermost samples, and all the plane beyond them, are at `rim_height`.
pub struct HeightField {
    /// Where the first sample lies.
    pub origin: DVec2,
    /// Metres between samples.
    pub cell: f64,
    pub columns: usize,
    pub rows: usize,
    pub samples: Vec<f32>,
    pub rim_height: f32,
    /// The part that holds real heights, without the margin that eases them to the rim.
    pub surveyed: Bounds,
    pyramid: HeightPyramid,
}

impl HeightField {
    /// The finest terrain mesh has this many quads along the side of a cell.
    pub const SUBDIVISIONS: u32 = 4;

    /// The grid's cells are square.
    pub fn new(grid: SampleGrid, samples: Vec<f32>, rim_height: f32, surveyed: Bounds) -> Self {
        let SampleGrid { origin, cell, columns, rows } = grid;
        let pyramid = HeightPyramid::new(&samples, USizeVec2::new(columns, rows));
        Self { origin, cell: cell.x, columns, rows, samples, rim_height, surveyed, pyramid }
    }

    pub fn height_at(&self, point: DVec2) -> f64 {
        let last = DVec2::new((self.columns - 1) as f64, (self.rows - 1) as f64);
        let position = ((point - self.origin) / self.cell).clamp(DVec2::ZERO, last);
        let corner = position.floor().min(last - 1.0);
        let share = position - corner;
        let first = corner.y as usize * self.columns + corner.x as usize;
        let along_row = |at: usize| self.samples[at] as f64 * (1.0 - share.x) + self.samples[at + 1] as f64 * share.x;
        along_row(first) * (1.0 - share.y) + along_row(first + self.columns) * share.y
    }

    /// The height of the finest mesh, which is what is drawn near the eye. Its quads are split from south-west to
    /// north-east.
    pub fn mesh_height_at(&self, point: DVec2) -> f64 {
        let step = self.cell / f64::from(Self::SUBDIVISIONS);
        let place = (point - self.origin) / step;
        let corner = place.floor();
        let share = place - corner;
        let at = |offset: DVec2| self.height_at(self.origin + (corner + offset) * step);
        let first = at(DVec2::ZERO);
        let middle = at(if share.x > share.y { DVec2::X } else { DVec2::Y });
        first + (middle - first) * share.max_element() + (at(DVec2::ONE) - middle) * share.min_element()
    }

    /// A block of 2 to this power of cells holds the whole field.
    pub fn top_level(&self) -> u32 {
        self.pyramid.top_level()
    }

    /// The least and the greatest height in a block that is 2 to the power of `level` cells wide.
    pub fn block_range(&self, level: u32, block: USizeVec2) -> HeightRange {
        self.pyramid.range(&self.samples, level, block)
    }

    /// The least and the greatest height of all.
    pub fn range(&self) -> HeightRange {
        self.block_range(self.top_level(), USizeVec2::ZERO)
    }

    pub fn highest(&self) -> f64 {
        self.rim_height.max(self.range()[1]).into()
    }

    /// No ground is nearer than this to an eye above it. The pyramid's blocks are opened, the nearest first.
    pub fn least_distance(&self, eye: DVec3, exaggeration: f64) -> f64 {
        let position = eye.truncate() - self.origin;
        let distance = |across: f64, height: f32| across.hypot((eye.z - f64::from(height) * exaggeration).max(0.0));
        let candidate = |level: u32, block: USizeVec2| {
            let side = f64::from(1 << level) * self.cell;
            let area = Bounds { min: block.as_dvec2() * side, max: (block + 1).as_dvec2() * side };
            let [_, greatest] = self.block_range(level, block);
            // The bits of positive floats sort as the floats do.
            Reverse((distance(area.distance_to(position), greatest).to_bits(), level, block.to_array()))
        };
        let mut nearest_first = BinaryHeap::from([candidate(self.top_level(), USizeVec2::ZERO)]);
        let mut bound = 0.0;
        for _ in 0..MOST_SEARCH_STEPS {
            let Some(Reverse((bits, level, block))) = nearest_first.pop() else { break };
            bound = f64::from_bits(bits);
            if level == FINEST_SEARCH_LEVEL {
                break;
            }
            let first_child = USizeVec2::from(block) * 2;
            let children = [[0, 0], [1, 0], [0, 1], [1, 1]].map(|step| first_child + USizeVec2::from(step));
            let children = children.into_iter().filter(|child| child.cmplt(self.pyramid.blocks(level - 1)).all());
            nearest_first.extend(children.map(|child| candidate(level - 1, child)));
        }
        let extent = (USizeVec2::new(self.columns, self.rows) - 1).as_dvec2() * self.cell;
        let to_rim = position.min(extent - position).min_element().max(0.0);
        bound.min(distance(to_rim, self.rim_height))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_least_distance_is_never_too_large_and_rarely_much_too_small() {
        let mut random = fastrand::Rng::with_seed(3);
        let grid = SampleGrid { origin: DVec2::new(-50.0, 70.0), cell: DVec2::splat(10.0), columns: 38, rows: 21 };
        let SampleGrid { origin, columns, rows, .. } = grid;
        let mut samples = vec![5.0; columns * rows];
        for _ in 0..60 {
            samples[random.usize(1..rows - 1) * columns + random.usize(1..columns - 1)] = random.f32() * 40.0;
        }
        let field = HeightField::new(grid, samples, 5.0, Bounds::EMPTY);
        for _ in 0..100 {
            let place = origin + DVec2::new(random.f64() * 500.0, random.f64() * 300.0) - 50.0;
            let eye = place.extend(81.0 + random.f64() * 99.0);
            let ground =
                (0..120 * 80).map(|at| origin + DVec2::new(f64::from(at % 120), f64::from(at / 120)) * 5.0 - 100.0);
            let nearest = ground.map(|at| eye.distance(at.extend(2.0 * field.height_at(at)))).fold(f64::MAX, f64::min);
            let bound = field.least_distance(eye, 2.0);
            assert!(bound <= nearest && bound > nearest - 30.0, "{bound} for {nearest}");
        }
    }
}
