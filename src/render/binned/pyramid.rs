//! The shape of the pyramid over the tiles of a frame.

use crate::render::constants::TILE;

/// The top level's nodes are bits of a 64-bit mask.
const MOST_TOP_NODES: u32 = 64;

pub struct Pyramid {
    /// First record, records a row, columns and rows of each level, from the tiles up. Rows and columns are padded
    /// with empty nodes, so that every parent has all its children.
    pub levels: Vec<[u32; 4]>,
    pub records: u32,
}

impl Pyramid {
    pub fn new(frame_size: [u32; 2]) -> Self {
        let (mut pyramid, mut size) = (Self { levels: Vec::new(), records: 0 }, frame_size);
        while pyramid.levels.len() < 3 || size[0] * size[1] > MOST_TOP_NODES {
            size = size.map(|side| side.div_ceil(TILE));
            let padded = size.map(|side| side.next_multiple_of(TILE));
            pyramid.levels.push([pyramid.records, padded[0], size[0], size[1]]);
            pyramid.records += padded[0] * padded[1];
        }
        pyramid
    }

    /// At least 2, so that the level below it is no finer than the blocks.
    pub fn top(&self) -> u32 {
        self.levels.len() as u32 - 1
    }

    pub fn node_count(&self, level: u32) -> u32 {
        self.size(level).iter().product()
    }

    pub fn size(&self, level: u32) -> [u32; 2] {
        let [_, _, columns, rows] = self.levels[level as usize];
        [columns, rows]
    }
}
