//! A segment of a far level, as it is stored. `unpack_far_segment` in
//! `shaders/binned/tree_records.glsl` reads it.

use super::scale::error_of;
use crate::base::classes::UNTINTED;
use crate::geometry::Grid;
use bytemuck::{Pod, Zeroable};
use glam::{DVec2, IVec2};

/// The largest spread that can be stored, as a multiple of the level's error.
const WIDEST_SPREAD: f64 = 2.0;
/// The most by which a source line is taken to be longer than its chord, as a multiple of the
/// chord.
const LONGEST_DETOUR: f64 = 3.0;
/// The weight is stored as the bits of a float from this bit up.
const WEIGHT_SHIFT: u32 = 18;

/// A far segment refers to no other record, so a page of them can be drawn by itself.
#[repr(C)]
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
pub struct FarSegment {
    /// The start, on the grid.
    start: [i32; 2],
    /// From the lowest bit: the step east and north in the level's units (12 bits each, signed),
    /// the spread (4), and the lower part of the level (4).
    step_and_spread: u32,
    /// From the lowest bit: the rest of the level (1), the weight (9), the detour (7), and the
    /// length along the source line at the start in steps of 8 units (15). In a tinted class, the
    /// tint takes the place of the detour.
    weight_and_along: u32,
}

/// A code that is finer for small shares: the share is its square.
fn root_code(share: f64, most_code: u32) -> u32 {
    (share.clamp(0.0, 1.0).sqrt() * f64::from(most_code) + 0.5) as u32
}

impl FarSegment {
    /// All lengths and positions are in cells. `along` is the length along the source line at each
    /// end. `length` is the length of all lines that the segment stands for, and `spread` is the
    /// width of the band that they run in.
    pub fn new(
        level: u8,
        mut ends: [DVec2; 2],
        mut along: [u32; 2],
        length: f64,
        spread: f64,
    ) -> Self {
        if (along[1].wrapping_sub(along[0]) as i32) < 0 {
            ends.reverse();
            along.reverse();
        }
        let unit = f64::from(1u32 << level);
        let limit = Grid::LIMIT >> level;
        let in_units = |end: DVec2| {
            (end / unit)
                .round()
                .as_ivec2()
                .clamp(IVec2::splat(-limit), IVec2::splat(limit - 1))
        };
        let mut start = in_units(ends[0]);
        let mut step = in_units(ends[1]) - start;
        // Lines that have a length must leave ink, however small they are. The end stays within the
        // rounding's share.
        if step == IVec2::ZERO && length > 0.0 {
            start.x = ((ends[0].x / unit).floor() as i32).clamp(-limit, limit - 2);
            step.x = 1;
        }
        let chord = (step.as_dvec2().length() * unit).max(1.0);
        let weight = (length / chord).max(1.0) as f32;
        let weight = ((weight.to_bits() - 1f32.to_bits() + (1 << (WEIGHT_SHIFT - 1)))
            >> WEIGHT_SHIFT)
            .min(511);
        let spread = root_code(spread / (WIDEST_SPREAD * error_of(level)), 15);
        let detour = root_code(
            (f64::from(along[1].wrapping_sub(along[0])) / chord - 1.0) / LONGEST_DETOUR,
            127,
        );
        let along = (((u64::from(along[0]) >> level) + 4) / 8) as u32;
        let level_bits = u32::from(level);
        Self {
            start: (start << level_bits).to_array(),
            step_and_spread: step.x as u32 & 0xfff
                | (step.y as u32 & 0xfff) << 12
                | spread << 24
                | level_bits << 28,
            weight_and_along: level_bits >> 4 | weight << 1 | detour << 10 | along << 17,
        }
    }

    /// Stores `tint` in place of the detour, unless it is `UNTINTED`.
    pub fn tinted(mut self, tint: u8) -> Self {
        if tint != UNTINTED {
            self.weight_and_along = self.weight_and_along & !(127 << 10) | u32::from(tint) << 10;
        }
        self
    }

    pub fn level(&self) -> u8 {
        (self.step_and_spread >> 28 | (self.weight_and_along & 1) << 4) as u8
    }

    pub fn ends(&self) -> [IVec2; 2] {
        let bits = self.step_and_spread as i32;
        let step = IVec2::new(bits << 20, bits << 8) >> 20u32;
        let start = IVec2::from(self.start);
        [start, start + (step << u32::from(self.level()))]
    }

    /// The width of the band in which the segment's lines run, in cells.
    pub fn spread(&self) -> f64 {
        (f64::from(self.step_and_spread >> 24 & 15) / 15.0).powi(2)
            * WIDEST_SPREAD
            * error_of(self.level())
    }

    /// This means nothing unless the segment was `tinted`.
    pub fn tint(&self) -> u8 {
        (self.weight_and_along >> 10 & 127) as u8
    }

    /// The length of the lines that the segment stands for, over its own length.
    pub fn weight(&self) -> f32 {
        f32::from_bits(((self.weight_and_along >> 1 & 511) << WEIGHT_SHIFT) + 1f32.to_bits())
    }
}
