//! The shape of the pyramid of bins over a frame. `shaders/binned/binning.glsl` describes it.

use crate::gpu::Commands;
use crate::render::constants::{MAX_FRAME_SIDE, MAX_PYRAMID_LEVELS, TILE, WORKGROUP_SIZE};
use bytemuck::{Pod, Zeroable};

pub const TILE_LEVEL: u32 = 0;
pub const BLOCK_LEVEL: u32 = 1;
/// The top level's bins are the bits of a 64-bit mask.
const MOST_TOP_BINS: u32 = 64;

const _: () =
    assert!(MAX_FRAME_SIDE.div_ceil(TILE.pow(MAX_PYRAMID_LEVELS)).pow(2) <= MOST_TOP_BINS);

/// Rows and columns are padded with empty bins, so that every bin has all its children.
#[repr(C)]
#[derive(Clone, Copy, Default, Pod, Zeroable)]
pub struct PyramidLevel {
    pub first_record: u32,
    pub padded_columns: u32,
    /// Columns and rows of bins.
    pub size: [u32; 2],
}

pub struct Pyramid {
    /// From the tiles up.
    pub levels: Vec<PyramidLevel>,
    /// The length of the depth pyramid's array.
    pub records: u32,
}

impl Pyramid {
    pub fn new(frame_size: [u32; 2]) -> Self {
        let mut pyramid = Self {
            levels: Vec::new(),
            records: 0,
        };
        let mut size = frame_size;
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

    /// It is at least 2, so that the level below it is no finer than the blocks.
    pub fn top_level(&self) -> u32 {
        self.levels.len() as u32 - 1
    }

    pub fn level(&self, level: u32) -> PyramidLevel {
        self.levels[level as usize]
    }

    /// An invocation for each bin of a level. A workgroup takes a piece of one row, and so reads
    /// memory in long runs.
    pub fn dispatch(&self, commands: &Commands<'_>, level: u32) {
        let [columns, rows] = self.level(level).size;
        commands.dispatch([columns.div_ceil(WORKGROUP_SIZE), rows]);
    }

    pub fn bin_count(&self, level: u32) -> u32 {
        self.level(level).size.iter().product()
    }
}
