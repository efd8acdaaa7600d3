//! How large the buffers are that a frame fills. They start from a guess, and grow when a frame overflows them.

use super::queues::count;
use crate::gpu::{Device, DeviceArray, Element};
use crate::render::constants::{
    MAX_PYRAMID_LEVELS, QUEUE_LIST_RECORDS, QUEUE_OVERFULL, QUEUE_PAIRS, QUEUE_TRACED, QUEUE_VISIBLE, TILE,
};

/// A pair has two words, and the array of pairs holds two levels at a time.
pub const WORDS_FOR_A_PAIR: u32 = 4;
/// The first guess allows this many pairs for each tile, but only one for this many points of the map.
const PAIRS_A_TILE: u32 = 9;
const POINTS_A_PAIR: u32 = 10;
/// A buffer that overflows gets half as much again as was asked for, or beyond this many spare items a quarter.
const MOST_SPARE: u32 = 1 << 20;

#[derive(Clone, Copy, PartialEq, Eq)]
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
    /// With far levels a frame needs no more than a few pairs for each tile. This is enough for most views, and
    /// does not outweigh a small data set.
    pub fn first_guess([width, height]: [u32; 2], points: usize) -> Self {
        let tiles = width.div_ceil(TILE) * height.div_ceil(TILE);
        let expected = (points as u32 / POINTS_A_PAIR).clamp(tiles, PAIRS_A_TILE * tiles);
        Self {
            segments: (expected * 2 / 3).min(points as u32).max(64),
            pairs: expected + 64,
            list_records: 2 * expected + 64,
            overfull_lists: 0,
            traced: 0,
        }
    }

    /// What a frame asked for. Where one buffer overflowed, the later ones may need more than they asked.
    pub fn wanted(counters: &[u32]) -> Self {
        Self {
            segments: count(counters, QUEUE_VISIBLE),
            pairs: (0..MAX_PYRAMID_LEVELS).map(|level| count(counters, QUEUE_PAIRS + level)).max().unwrap_or(0),
            // The first record is never handed out.
            list_records: count(counters, QUEUE_LIST_RECORDS).saturating_add(1),
            overfull_lists: count(counters, QUEUE_OVERFULL),
            traced: count(counters, QUEUE_TRACED),
        }
    }

    pub fn max(self, other: Self) -> Self {
        Self {
            segments: self.segments.max(other.segments),
            pairs: self.pairs.max(other.pairs),
            list_records: self.list_records.max(other.list_records),
            overfull_lists: self.overfull_lists.max(other.overfull_lists),
            traced: self.traced.max(other.traced),
        }
    }

    /// Adds room to spare where the device allows it, so that a moving camera does not overflow again at once.
    pub fn grown_for(self, wanted: Self, device: &Device) -> Self {
        let most_records = DeviceArray::longest(device, Element::Record) as u32;
        let most_pairs = DeviceArray::longest(device, Element::Word) as u32 / WORDS_FOR_A_PAIR;
        let grow = |capacity: u32, wanted: u32, most: u32| match wanted > capacity {
            true => wanted.saturating_add((wanted / 2).min(MOST_SPARE).max(wanted / 4)).min(most).max(wanted),
            false => capacity,
        };
        Self {
            segments: grow(self.segments, wanted.segments, most_records),
            pairs: grow(self.pairs, wanted.pairs.max(wanted.segments), most_pairs),
            list_records: grow(self.list_records, wanted.list_records, most_records),
            overfull_lists: grow(self.overfull_lists, wanted.overfull_lists, u32::MAX),
            traced: grow(self.traced, wanted.traced, most_pairs),
        }
    }
}
