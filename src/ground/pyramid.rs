//! A pyramid of the least and the greatest heights in ever larger blocks of a grid. It bounds the terrain's patches,
//! and the distance from an eye to the ground.
//!
//! A block of level `n` is 2^n cells wide. Neighbouring blocks share the samples on their border.

use glam::USizeVec2;
use rayon::prelude::*;

/// The least and the greatest height.
pub type HeightRange = [f32; 2];

/// Finer levels would take more memory than they save time, so their blocks are read from the samples.
const FINEST_STORED_LEVEL: u32 = 2;

pub struct HeightPyramid {
    /// Columns and rows of samples.
    size: USizeVec2,
    /// From `FINEST_STORED_LEVEL` up to a single block, each row by row.
    levels: Vec<Vec<HeightRange>>,
}

/// The range of a rectangle of a table that has `size` columns and rows. What lies beyond the table is left out.
fn range_of_rectangle<T>(
    items: &[T],
    size: USizeVec2,
    first: USizeVec2,
    side: usize,
    range_of: impl Fn(&T) -> HeightRange,
) -> HeightRange {
    let end = (first + side).min(size);
    let ranges = (first.y..end.y).flat_map(|row| &items[row * size.x..][first.x..end.x]).map(range_of);
    ranges.fold([f32::MAX, f32::MIN], |[least, greatest], [low, high]| [least.min(low), greatest.max(high)])
}

impl HeightPyramid {
    pub fn new(samples: &[f32], size: USizeVec2) -> Self {
        let mut pyramid = Self { size, levels: Vec::new() };
        while pyramid.levels.last().is_none_or(|level| level.len() > 1) {
            let level = FINEST_STORED_LEVEL + pyramid.levels.len() as u32;
            let blocks = pyramid.blocks(level);
            let range = |index: usize| {
                let block = USizeVec2::new(index % blocks.x, index / blocks.x);
                match pyramid.levels.last() {
                    Some(finer) => range_of_rectangle(finer, pyramid.blocks(level - 1), block * 2, 2, |&range| range),
                    None => pyramid.range_of_samples(samples, level, block),
                }
            };
            let ranges = (0..blocks.element_product()).into_par_iter().map(range).collect();
            pyramid.levels.push(ranges);
        }
        pyramid
    }

    /// The level that has a single block.
    pub fn top_level(&self) -> u32 {
        FINEST_STORED_LEVEL + self.levels.len() as u32 - 1
    }

    /// The columns and rows of a level's blocks.
    pub fn blocks(&self, level: u32) -> USizeVec2 {
        (self.size - 1).map(|cells| cells.div_ceil(1 << level))
    }

    /// `samples` are those that the pyramid was made from. Any level above the top is the top.
    pub fn range(&self, samples: &[f32], level: u32, block: USizeVec2) -> HeightRange {
        let level = level.min(self.top_level());
        match level.checked_sub(FINEST_STORED_LEVEL) {
            Some(stored) => self.levels[stored as usize][block.y * self.blocks(level).x + block.x],
            None => self.range_of_samples(samples, level, block),
        }
    }

    fn range_of_samples(&self, samples: &[f32], level: u32, block: USizeVec2) -> HeightRange {
        range_of_rectangle(samples, self.size, block * (1 << level), (1 << level) + 1, |&height| [height; 2])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_block_has_the_range_of_the_samples_in_it_and_on_its_border() {
        let mut random = fastrand::Rng::with_seed(8);
        for _ in 0..30 {
            let size = USizeVec2::new(random.usize(2..70), random.usize(2..40));
            let samples: Vec<f32> = (0..size.element_product()).map(|_| random.f32()).collect();
            let pyramid = HeightPyramid::new(&samples, size);
            assert_eq!(pyramid.blocks(pyramid.top_level()), USizeVec2::ONE);
            for level in 1..=pyramid.top_level() + 1 {
                let block = pyramid.blocks(level).map(|count| random.usize(..count));
                let is_within = |at: usize, block: usize| (block << level..=(block + 1) << level).contains(&at);
                let within =
                    (0..samples.len()).filter(|at| is_within(at % size.x, block.x) && is_within(at / size.x, block.y));
                let heights = within.map(|at| samples[at]);
                let expected = [heights.clone().fold(f32::MAX, f32::min), heights.fold(f32::MIN, f32::max)];
                assert_eq!(pyramid.range(&samples, level, block), expected);
            }
        }
    }
}
