//! How one block of a table is packed. `docs/design/file-format.md` describes the bytes.
//!
//! An item is taken as a row of integers, its *lanes*. Down a lane, neighbours mostly differ
//! little, so their differences have high bytes of zero. Gathering the bytes of each rank into a
//! *plane* lets Zstandard see that.

use std::cell::RefCell;
use zstd::bulk::{Compressor, Decompressor};

/// A higher compression level gains under 2 %, and takes half as long again.
const ZSTD_LEVEL: i32 = 1;
/// The flag in a lane's mode byte that says that the lane holds differences. The other bits count
/// the low zero bits that were dropped.
const DIFFERENCES: u8 = 0x80;

thread_local! {
    static COMPRESSOR: RefCell<Compressor<'static>> =
        RefCell::new(Compressor::new(ZSTD_LEVEL).expect("the level is valid"));
    static DECOMPRESSOR: RefCell<Decompressor<'static>> = RefCell::default();
}

/// The sizes of an item and of its lanes, in bytes.
#[derive(Clone, Copy)]
pub struct ItemShape {
    item: usize,
    lane: usize,
}

impl ItemShape {
    pub const fn of<T>() -> Self {
        Self {
            item: size_of::<T>(),
            lane: align_of::<T>(),
        }
    }

    fn lanes(self) -> usize {
        self.item / self.lane
    }

    /// The largest size that a block of this many bytes can have once it is packed.
    pub fn most_packed(self, bytes: usize) -> usize {
        zstd::zstd_safe::compress_bound(self.lanes() + bytes)
    }
}

/// Defines a module with `pack` and `unpack` for lanes of one width.
macro_rules! lanes_of {
    ($module:ident, $unsigned:ty, $signed:ty) => {
        mod $module {
            use super::DIFFERENCES;

            const BITS: u32 = <$unsigned>::BITS;

            /// Small steps of either sign get small numbers.
            fn zigzag(step: $unsigned) -> $unsigned {
                step << 1 ^ (step as $signed >> (BITS - 1)) as $unsigned
            }

            /// Appends the planes of one lane of all items, and returns its mode.
            pub fn pack(items: &[u8], lanes: usize, lane: usize, planes: &mut Vec<u8>) -> u8 {
                let all: &[$unsigned] = bytemuck::cast_slice(items);
                let mut values: Vec<_> = all.chunks_exact(lanes).map(|item| item[lane]).collect();
                let zeros = values
                    .iter()
                    .fold(0, |all, value| all | value)
                    .trailing_zeros()
                    % BITS;
                for value in &mut values {
                    *value = (*value as $signed >> zeros) as $unsigned;
                }
                let later_steps = values
                    .array_windows()
                    .map(|&[one, next]| zigzag(next.wrapping_sub(one)));
                let steps: Vec<_> = std::iter::once(zigzag(values[0]))
                    .chain(later_steps)
                    .collect();
                let spare_bits = |values: &[$unsigned]| {
                    values
                        .iter()
                        .map(|value| value.leading_zeros())
                        .sum::<u32>()
                };
                let takes_steps = BITS > 8 && spare_bits(&steps) > spare_bits(&values);
                let kept = if takes_steps { steps } else { values };
                for shift in (0..BITS).step_by(8) {
                    planes.extend(kept.iter().map(|value| (value >> shift) as u8));
                }
                zeros as u8 | if takes_steps { DIFFERENCES } else { 0 }
            }

            pub fn unpack(planes: &[u8], mode: u8, lanes: usize, lane: usize, items: &mut [u8]) {
                let all: &mut [$unsigned] = bytemuck::cast_slice_mut(items);
                let mut values: Vec<$unsigned> = vec![0; all.len() / lanes];
                for (plane, shift) in planes.chunks_exact(values.len()).zip((0..BITS).step_by(8)) {
                    for (value, &byte) in values.iter_mut().zip(plane) {
                        *value |= <$unsigned>::from(byte) << shift;
                    }
                }
                let zeros = u32::from(mode & !DIFFERENCES) % BITS;
                let mut sum: $unsigned = 0;
                for (item, value) in all.chunks_exact_mut(lanes).zip(values) {
                    sum = sum.wrapping_add(value >> 1 ^ (value & 1).wrapping_neg());
                    item[lane] = if mode & DIFFERENCES == 0 { value } else { sum } << zeros;
                }
            }
        }
    };
}

lanes_of!(of_1, u8, i8);
lanes_of!(of_2, u16, i16);
lanes_of!(of_4, u32, i32);
lanes_of!(of_8, u64, i64);

/// Packs a block. `items` must hold at least one item, and be aligned as their type is.
pub fn pack(items: &[u8], shape: ItemShape) -> Vec<u8> {
    let pack_lane = [of_1::pack, of_2::pack, of_4::pack, of_8::pack][shape.lane.ilog2() as usize];
    let mut plain = Vec::with_capacity(shape.lanes() + items.len());
    plain.resize(shape.lanes(), 0);
    for lane in 0..shape.lanes() {
        plain[lane] = pack_lane(items, shape.lanes(), lane, &mut plain);
    }
    COMPRESSOR
        .with_borrow_mut(|compressor| compressor.compress(&plain))
        .expect("any bytes can be packed")
}

/// Unpacks a block into `items`. Returns `None` if the block holds more or fewer items, or is no
/// block at all.
pub fn unpack(packed: &[u8], shape: ItemShape, items: &mut [u8]) -> Option<()> {
    let unpack_lane =
        [of_1::unpack, of_2::unpack, of_4::unpack, of_8::unpack][shape.lane.ilog2() as usize];
    let length = shape.lanes() + items.len();
    let plain =
        DECOMPRESSOR.with_borrow_mut(|decompressor| decompressor.decompress(packed, length));
    let plain = plain.ok().filter(|plain| plain.len() == length)?;
    let (modes, planes) = plain.split_at(shape.lanes());
    for (lane, (&mode, planes)) in modes
        .iter()
        .zip(planes.chunks_exact(items.len() / shape.lanes()))
        .enumerate()
    {
        unpack_lane(planes, mode, shape.lanes(), lane, items);
    }
    Some(())
}
