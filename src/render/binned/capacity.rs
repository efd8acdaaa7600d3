//! How large the buffers are that a frame fills. They start from a guess, and grow when a frame
//! overflows them.

use super::queues::count;
use crate::render::constants::{
    MAX_PYRAMID_LEVELS, QUEUE_LIST_RECORDS, QUEUE_OVERFULL, QUEUE_PAIRS, QUEUE_TRACED,
    QUEUE_VISIBLE, TILE,
};
use bytemuck::{Pod, Zeroable};

/// A pair has two words, and the array of pairs holds two levels at a time.
pub const WORDS_FOR_A_PAIR: u32 = 4;
/// The first guess allows this many pairs for each tile, but only one for this many points of the
/// map.
const PAIRS_A_TILE: u32 = 3;
const POINTS_A_PAIR: u32 = 10;

#[repr(C)]
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Pod, Zeroable)]
pub struct Capacity {
    /// Visible segments.
    pub segments: u32,
    /// Pairs on any one level of the pyramid.
    pub pairs: u32,
    /// Records of the lists of all blocks together.
    pub list_records: u32,
    /// Until a frame has needed one, the passes for overfull lists are not recorded.
    pub overfull_lists: u32,
    /// Pairs of a segment and a tile that are to be traced. Only some styles have any.
    pub traced: u32,
}

impl Capacity {
    pub const LEAST: Self = Self {
        segments: 64,
        pairs: 64,
        list_records: 64,
        overfull_lists: 0,
        traced: 0,
    };

    /// With far levels a frame needs no more than a few pairs for each tile. This is enough for
    /// most views, and does not outweigh a small data set.
    pub fn first_guess([width, height]: [u32; 2], points: usize) -> Self {
        let points = points.min(u32::MAX as usize) as u32;
        let tiles = width.div_ceil(TILE) * height.div_ceil(TILE);
        let expected = (points / POINTS_A_PAIR).clamp(tiles, PAIRS_A_TILE * tiles);
        Self {
            segments: (expected * 2 / 3).min(points).max(64),
            pairs: expected + 64,
            list_records: 2 * expected + 64,
            overfull_lists: 0,
            traced: 0,
        }
    }

    /// What a frame asked for. Where one buffer overflowed, the later ones may need more than they
    /// asked.
    pub fn wanted(counters: &[u32]) -> Self {
        Self {
            segments: count(counters, QUEUE_VISIBLE),
            pairs: (0..MAX_PYRAMID_LEVELS)
                .map(|level| count(counters, QUEUE_PAIRS + level))
                .max()
                .unwrap_or(0),
            // The first record is never handed out.
            list_records: count(counters, QUEUE_LIST_RECORDS).saturating_add(1),
            overfull_lists: count(counters, QUEUE_OVERFULL),
            traced: count(counters, QUEUE_TRACED),
        }
    }
}
