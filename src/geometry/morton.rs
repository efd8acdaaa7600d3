//! Morton codes. Sorting by them follows the Z-order curve, which keeps most neighbours in the
//! plane close together.

use super::Grid;
use glam::IVec2;

/// Interleaves the bits of both coordinates, counted from the grid's corner.
#[inline]
pub fn encode(position: IVec2) -> u64 {
    spread((position.x + Grid::LIMIT) as u32) | spread((position.y + Grid::LIMIT) as u32) << 1
}

#[inline]
pub fn decode(key: u64) -> IVec2 {
    IVec2::new(gather(key) as i32, gather(key >> 1) as i32) - Grid::LIMIT
}

/// `MASKS[i]` has runs of 2^i ones and 2^i zeros.
const MASKS: [u64; 6] = [
    0x5555_5555_5555_5555,
    0x3333_3333_3333_3333,
    0x0f0f_0f0f_0f0f_0f0f,
    0x00ff_00ff_00ff_00ff,
    0x0000_ffff_0000_ffff,
    0x0000_0000_ffff_ffff,
];

/// Moves bit `n` of `value` to bit `2n`.
#[inline]
fn spread(value: u32) -> u64 {
    let step = |bits: u64, round: usize| (bits | bits << (1 << round)) & MASKS[round];
    step(step(step(step(step(value.into(), 4), 3), 2), 1), 0)
}

/// Moves bit `2n` of `key` to bit `n`, and drops the odd bits.
#[inline]
fn gather(key: u64) -> u32 {
    let step = |bits: u64, round: usize| (bits | bits >> (1 << round)) & MASKS[round + 1];
    step(step(step(step(step(key & MASKS[0], 0), 1), 2), 3), 4) as u32
}
