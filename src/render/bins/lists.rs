//! The arrays that the lines, or the fills, fill anew in each frame on their way to the pixels.
//!
//! Their lengths start from a guess, and grow when a frame overflows them. A `ListPlan` says what
//! they would take before anything is allocated, so that they can be fitted into a budget.

use super::binning::{Binning, BinningBlock};
use super::pyramid::{BLOCK_LEVEL, Pyramid};
use super::queues::Queues;
use crate::base::Result;
use crate::gpu::{Buffer, Commands, Device, DeviceArray, Element, Submission, Use};
use crate::render::constants::{SLICE_ENTRIES, TILE};
use crate::streaming::ListSizes;
use ash::vk::BufferUsageFlags as Usage;
use std::sync::Arc;

/// Lengths that are enough for most views of a frame of this size, and do not outweigh a small map.
pub fn first_guess([width, height]: [u32; 2], map_points: usize) -> ListSizes {
    // Coarse copies of distant lines keep a frame down to a few pairs of a segment and a bin for
    // each tile of 4 x 4 pixels. All ratios here are rough: a wrong guess costs only memory, or a
    // frame that is drawn again. The 64 is the length in `ListSizes::LEAST`.
    const PAIRS_A_TILE: u32 = 3;
    const POINTS_A_PAIR: u32 = 10;
    let points = map_points.min(u32::MAX as usize) as u32;
    let tiles = width.div_ceil(TILE) * height.div_ceil(TILE);
    let pairs = (points / POINTS_A_PAIR).clamp(tiles, PAIRS_A_TILE * tiles);
    ListSizes {
        segments: (pairs * 2 / 3).min(points).max(64),
        pairs: pairs + 64,
        list_records: 2 * pairs + 64,
        ..ListSizes::default()
    }
}

/// An array that is yet to be made. Its elements are words of 4 bytes, or records of four words.
pub struct ArrayShape {
    /// The array's name in RenderDoc and in errors.
    pub name: &'static str,
    pub element: Element,
    pub length: u64,
}

impl ArrayShape {
    pub fn records(name: &'static str, length: u32) -> Self {
        Self {
            name,
            element: Element::Record,
            length: length.into(),
        }
    }

    pub fn words(name: &'static str, length: u64) -> Self {
        Self {
            name,
            element: Element::Word,
            length,
        }
    }

    /// Room for all slices that lists of this many records can have. A block's first slice comes
    /// free, and any two slices in a row hold more than `SLICE_ENTRIES` records.
    pub fn slices(name: &'static str, pyramid: &Pyramid, list_records: u32) -> Self {
        let further = list_records / (SLICE_ENTRIES / 2);
        Self::records(name, pyramid.bin_count(BLOCK_LEVEL) + further)
    }

    pub fn bytes(&self) -> u64 {
        self.element as u64 * self.length
    }

    /// Fails if the array is longer than the device's shaders can address.
    pub fn check_limit(&self, device: &Device) -> Result<()> {
        DeviceArray::ensure_reach(device, self.name, self.element, self.length as usize)
    }

    pub fn make(&self, device: &Arc<Device>) -> Result<DeviceArray> {
        DeviceArray::new(device, self.name, self.element, self.length as usize)
    }
}

/// The arrays, as shapes or on the device. A *bin* is a square of the screen on any level of a
/// pyramid, whose two finest levels are *tiles* of 4 x 4 pixels and *blocks* of 4 x 4 tiles.
pub struct ListArrays<Array> {
    /// The nodes of the tree that culling keeps. There is a place for each that the pool can hold.
    pub survivors: Array,
    /// The segments of lines, or the edges of fills, that are selected and in view.
    pub segments: Array,
    /// More about the two ends of each segment. The fills leave this empty.
    pub ends: Array,
    /// The pairs of a segment and a bin that it touches, on two levels at a time.
    pub pairs: Array,
    /// Counts and scratch words, which a frame starts by zeroing in part.
    pub words: Array,
    /// The lists that the pixels read.
    pub lists: Array,
    /// The slices into which those lists are cut.
    pub slices: Array,
    /// For each block, the plane on which its segments are set up. The fills leave this empty.
    pub planes: Array,
    /// The tiles or blocks that have anything to draw.
    pub sprites: Array,
}

impl<Array> ListArrays<Array> {
    fn all(&self) -> [&Array; 9] {
        let Self {
            survivors,
            segments,
            ends,
            pairs,
            words,
            lists,
            slices,
            planes,
            sprites,
        } = self;
        [
            survivors, segments, ends, pairs, words, lists, slices, planes, sprites,
        ]
    }
}

/// The arrays that the passes of both the lines and the fills use.
#[derive(Clone, Copy)]
pub struct SharedArrays<'a> {
    pub depth_pyramid: &'a DeviceArray,
    /// The loaded parts of both trees of bounding boxes.
    pub pages: &'a DeviceArray,
    pub queues: &'a Queues,
}

/// All that decides the arrays of the lines, or of the fills.
pub struct ListPlan {
    pub pyramid: Pyramid,
    /// The uniforms that tell shaders the pyramid's shape and the arrays' lengths.
    pub binning: Binning,
    pub shapes: ListArrays<ArrayShape>,
}

impl ListPlan {
    /// The size of the arrays and their uniforms.
    pub fn bytes(&self) -> u64 {
        let arrays = self.shapes.all().map(ArrayShape::bytes);
        arrays.iter().sum::<u64>() + size_of::<BinningBlock>() as u64
    }

    /// Fails if any array is longer than the device's shaders can address.
    pub fn check_limits(&self, device: &Device) -> Result<()> {
        for shape in self.shapes.all() {
            shape.check_limit(device)?;
        }
        Ok(())
    }

    pub fn make(self, device: &Arc<Device>) -> Result<BinLists> {
        let Self {
            pyramid,
            binning,
            shapes,
        } = self;
        let arrays = ListArrays {
            survivors: shapes.survivors.make(device)?,
            segments: shapes.segments.make(device)?,
            ends: shapes.ends.make(device)?,
            pairs: shapes.pairs.make(device)?,
            words: shapes.words.make(device)?,
            lists: shapes.lists.make(device)?,
            slices: shapes.slices.make(device)?,
            planes: shapes.planes.make(device)?,
            sprites: shapes.sprites.make(device)?,
        };
        let uniforms = Buffer::on_device(
            device,
            "binning",
            size_of::<BinningBlock>(),
            Usage::UNIFORM_BUFFER,
        )?;
        let pyramid_levels =
            std::array::from_fn(|level| pyramid.levels.get(level).copied().unwrap_or_default());
        Submission::run(device, "new lists", |commands| {
            commands.update(
                &uniforms,
                &[BinningBlock {
                    binning,
                    pyramid_levels,
                }],
            );
            commands.barrier(Use::TRANSFER, Use::ANY);
        })?;
        Ok(BinLists {
            pyramid,
            binning,
            uniforms,
            arrays,
        })
    }
}

/// A `ListPlan` on the device.
pub struct BinLists {
    pub pyramid: Pyramid,
    pub binning: Binning,
    /// The buffer that holds `binning`.
    pub uniforms: Buffer,
    pub arrays: ListArrays<DeviceArray>,
}

impl BinLists {
    /// Whether shaders can reach all of each array through a storage buffer.
    pub fn fit_windows(&self) -> bool {
        self.arrays.all().iter().all(|array| array.fits_window())
    }

    /// Widens the viewport to whole blocks, so that no point of the last row or column is clipped.
    pub fn set_viewport_to_blocks(&self, commands: &Commands<'_>) {
        let blocks = self.pyramid.level(BLOCK_LEVEL).size;
        commands.set_viewport(blocks.map(|count| count * TILE * TILE));
    }

    /// Records the transfer that zeroes the first `count` words. A barrier must follow.
    pub fn zero_words(&self, commands: &Commands<'_>, count: u32) {
        commands.zero(
            &self.arrays.words.buffer,
            Element::Word as u64 * u64::from(count),
        );
    }
}
