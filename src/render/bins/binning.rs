//! The uniforms that tell the binning shaders the shape of the screen's pyramid of bins, and the
//! lengths of the arrays that they append to. They change only when those arrays are made anew.
//!
//! A *bin* is a square of the screen. The smallest are *tiles* of 4 x 4 pixels, and then *blocks*
//! of 4 x 4 tiles. A *pair* is a segment and a bin that it may colour. Each block lists its
//! segments, its *entries*, by *class*: their kind of line in the style.

use super::pyramid::{BLOCK_LEVEL, Pyramid, PyramidLevel, TILE_LEVEL};
use crate::gpu::{CodePaths, Device};
use crate::render::constants::{MAX_PYRAMID_LEVELS, OVERFULL_PIXEL_WORDS, TILE};
use crate::streaming::ListSizes;
use bytemuck::{Pod, Zeroable};

/// The segments that a block of 16 x 16 pixels may list, of all classes together. A pixel may go
/// through them twice, and through those of a class that is traced on the screen once more, and
/// lavapipe, Mesa's driver for CPUs, ends a shader's loops after 65,535 iterations.
const MOST_BLOCK_ENTRIES: u32 = 30_000;
/// The segments that a block may list of one class. A GPU's pixels would wait long for a longer
/// list, even if it is the only one. A longer list is *overfull*, and gets passes of its own.
const MOST_CLASS_ENTRIES: u32 = 4096;
/// A CPU device spends as long on starting an invocation as on a light item of a queue. So there an
/// invocation takes 2 to the power of this many items.
const CPU_ROUND_BITS: u32 = 3;
/// The scratch words of one overfull list, for all pixels of its block.
const OVERFULL_SCRATCH_WORDS: u32 = OVERFULL_PIXEL_WORDS * TILE.pow(4);

/// This is `Binning` in `shaders/binned/binning.glsl`, which describes the fields.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub struct Binning {
    pub tiles: PyramidLevel,
    pub blocks: PyramidLevel,
    pub top: PyramidLevel,
    pub below_top: PyramidLevel,
    pub top_level: u32,
    pub class_count: u32,
    pub longest_list: u32,
    pub overfull_start: u32,
    pub overfull_pairs_start: u32,
    pub traced_start: u32,
    pub segment_capacity: u32,
    pub pair_capacity: u32,
    pub list_capacity: u32,
    pub overfull_capacity: u32,
    pub traced_capacity: u32,
    pub round_bits: u32,
}

/// The whole uniform buffer.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub struct BinningBlock {
    pub binning: Binning,
    pub pyramid_levels: [PyramidLevel; MAX_PYRAMID_LEVELS as usize],
}

impl Binning {
    pub fn for_lines(
        device: &Device,
        pyramid: &Pyramid,
        class_count: u32,
        sizes: ListSizes,
    ) -> Self {
        // One array of words holds, in this order: a count for each block and class, the scratch of
        // the overfull lists, the pairs of those lists, and the pairs to be traced.
        // `shaders/binned/list_words.glsl` has the details.
        let overfull_start = pyramid.bin_count(BLOCK_LEVEL) * class_count.max(1);
        let overfull_pairs_start = overfull_start
            .saturating_add(sizes.overfull_lists.saturating_mul(OVERFULL_SCRATCH_WORDS));
        let overfull_pairs = if sizes.overfull_lists > 0 {
            sizes.pairs
        } else {
            0
        };
        Self {
            tiles: pyramid.level(TILE_LEVEL),
            blocks: pyramid.level(BLOCK_LEVEL),
            top: pyramid.level(pyramid.top_level()),
            below_top: pyramid.level(pyramid.top_level() - 1),
            top_level: pyramid.top_level(),
            class_count,
            longest_list: (MOST_BLOCK_ENTRIES / class_count.max(1)).min(MOST_CLASS_ENTRIES),
            overfull_start,
            overfull_pairs_start,
            traced_start: overfull_pairs_start.saturating_add(overfull_pairs),
            segment_capacity: sizes.segments,
            pair_capacity: sizes.pairs,
            list_capacity: sizes.list_records,
            overfull_capacity: sizes.overfull_lists,
            traced_capacity: sizes.traced,
            round_bits: if device.choices.paths == CodePaths::Cpu {
                CPU_ROUND_BITS
            } else {
                0
            },
        }
    }

    /// The fills have one list for all classes of a block, and no overfull lists. They lay out
    /// their array of words in their own way, and read none of the starts here.
    pub fn for_fills(device: &Device, pyramid: &Pyramid, sizes: ListSizes) -> Self {
        Self {
            longest_list: MOST_BLOCK_ENTRIES,
            ..Self::for_lines(device, pyramid, 0, sizes)
        }
    }
}
