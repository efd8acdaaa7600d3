//! The shape of the pyramid of bins over a frame.
//!
//! A *bin* is a square of the screen. Level 0 has the *tiles* of 4 x 4 pixels, level 1 the *blocks*
//! of 4 x 4 tiles, and so on, until a level has no more than 64 bins. An array with a record for
//! each bin holds the levels one after another. `shaders/binned/binning.glsl` does the same sums.

use crate::render::constants::{MAX_FRAME_SIDE, MAX_PYRAMID_LEVELS, TILE};
use bytemuck::{Pod, Zeroable};

pub const TILE_LEVEL: u32 = 0;
pub const BLOCK_LEVEL: u32 = 1;
/// Shaders hold a set of the top level's bins as the bits of a 64-bit mask.
const MOST_TOP_BINS: u32 = 64;
const _: () =
    assert!(MAX_FRAME_SIDE.div_ceil(TILE.pow(MAX_PYRAMID_LEVELS)).pow(2) <= MOST_TOP_BINS);

/// Where one level lies in an array of bins. Its rows and columns are padded with empty bins, so
/// that every bin of the level above has all 16 of its children.
#[repr(C)]
#[derive(Clone, Copy, Default, Pod, Zeroable)]
pub struct PyramidLevel {
    pub first_record: u32,
    pub padded_columns: u32,
    /// The columns and rows of bins, without the padding.
    pub size: [u32; 2],
}

pub struct Pyramid {
    /// The levels, from the tiles up.
    pub levels: Vec<PyramidLevel>,
    /// The records of all bins, padding included.
    pub records: u32,
}

impl Pyramid {
    pub fn new(frame_size: [u32; 2]) -> Self {
        let mut pyramid = Self {
            levels: Vec::new(),
            records: 0,
        };
        let mut size = frame_size;
        // At least three levels: see `top_level`.
        while pyramid.levels.len() < 3 || size[0] * size[1] > MOST_TOP_BINS {
            size = size.map(|side| side.div_ceil(TILE));
            let [padded_columns, padded_rows] = size.map(|side| side.next_multiple_of(TILE));
            pyramid.levels.push(PyramidLevel {
                first_record: pyramid.records,
                padded_columns,
                size,
            });
            pyramid.records += padded_columns * padded_rows;
        }
        pyramid
    }

    /// The same shape, in the next section of an array that has several records for each bin.
    pub fn in_next_section(mut self) -> Self {
        for level in &mut self.levels {
            level.first_record += self.records;
        }
        self
    }

    /// The number of the coarsest level. It is at least 2, so that the level below it is no finer
    /// than the blocks.
    pub fn top_level(&self) -> u32 {
        self.levels.len() as u32 - 1
    }

    pub fn level(&self, level: u32) -> PyramidLevel {
        self.levels[level as usize]
    }

    pub fn bin_count(&self, level: u32) -> u32 {
        self.level(level).size.iter().product()
    }
}
