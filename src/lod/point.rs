//! A point as the GPU reads it, and the codes for its saturated error e* and distance d*.
//!
//! The error is coded logarithmically in 12 bits. The distance is a small floating-point number,
//! with 5 bits of exponent above 14 bits of mantissa. Both round up, which only adds detail.

use bytemuck::{Pod, Zeroable};
use glam::IVec2;

#[repr(C)]
#[derive(Clone, Copy, Debug, PartialEq, Pod, Zeroable)]
pub struct Point {
    pub position: IVec2,
    /// With `PROXY` set, the other bits are the index of the proxy that is tested in this point's
    /// place. Otherwise bits 19..31 are the error code and bits 0..19 the code of d*.
    pub detail: u32,
    /// The length along the point's stroke (see `phases.rs`), in cells. The value wraps around, and
    /// falls along a part that runs against its stroke.
    pub along: u32,
}

/// The flag in `Point::detail` of a point that has a proxy.
pub const PROXY: u32 = 1 << 31;
/// How many error codes there are. Code 0 is an error of exactly zero.
pub const ERROR_CODES: usize = 4096;
/// The error code of a pinned point: one that every selection includes.
pub const ALWAYS: u16 = ERROR_CODES as u16 - 1;
/// The `detail` of a pinned point.
pub const PINNED: u32 = (ALWAYS as u32) << RADIUS_BITS;
/// The largest d*, in cells. This is longer than the grid's diagonal, so a disc of this size needs
/// to grow no further.
pub const MAX_RADIUS: u32 = MANTISSA << 18;

/// The error doubles over this many codes.
pub const CODES_AN_OCTAVE: u32 = 128;

const STEPS_PER_OCTAVE: f64 = CODES_AN_OCTAVE as f64;
const RADIUS_BITS: u32 = 19;
const MANTISSA_BITS: u32 = 14;
const MANTISSA: u32 = (1 << MANTISSA_BITS) - 1;

impl Point {
    /// The length of the source line between two points of one line, in cells.
    pub fn length_to(&self, other: &Self) -> u32 {
        (other.along.wrapping_sub(self.along) as i32).unsigned_abs()
    }

    /// The record that decides whether point `index` is included: its proxy if it has one, else
    /// itself.
    #[inline]
    pub fn tested(points: &[Point], index: u32) -> Point {
        let point = points[index as usize];
        point.proxy().map_or(point, |proxy| points[proxy as usize])
    }

    /// The index of the point's proxy, if it has one.
    #[inline]
    pub fn proxy(self) -> Option<u32> {
        (self.detail & PROXY != 0).then_some(self.detail & !PROXY)
    }

    /// The code of e*. Valid only for a record from `tested`.
    #[inline]
    pub fn error_code(self) -> u16 {
        (self.detail >> RADIUS_BITS) as u16
    }

    /// The radius d*, in cells. Valid only for a record from `tested`.
    #[inline]
    pub fn radius(self) -> u32 {
        (self.detail & MANTISSA) << ((self.detail >> MANTISSA_BITS) & 31)
    }
}

/// Makes a `Point::detail`. Rounds `radius` up, but not beyond `MAX_RADIUS`.
#[inline]
pub fn pack_detail(error_code: u16, radius: u64) -> u32 {
    if error_code == ALWAYS {
        return PINNED;
    }
    let radius = radius.min(MAX_RADIUS.into()) as u32;
    let mut exponent = (u32::BITS - radius.leading_zeros()).saturating_sub(MANTISSA_BITS);
    if radius > MANTISSA << exponent {
        exponent += 1;
    }
    u32::from(error_code) << RADIUS_BITS
        | exponent << MANTISSA_BITS
        | radius.div_ceil(1 << exponent)
}

/// The least code whose error is no smaller than the root of `cells_squared`.
#[inline]
pub fn encode_error(cells_squared: f64) -> u16 {
    if cells_squared == 0.0 {
        return 0;
    }
    // The cast rounds down, and takes all errors under one cell to the first step.
    let steps = (cells_squared.log2() * (STEPS_PER_OCTAVE / 2.0) + 1.0 + 1e-9) as u16;
    (steps + 1).min(ALWAYS - 1)
}

/// The largest error that has this code, in cells.
pub fn decode_error(code: u16) -> f64 {
    match code {
        0 => 0.0,
        ALWAYS => f64::INFINITY,
        _ => (f64::from(code - 1) / STEPS_PER_OCTAVE).exp2(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn point_with(error_code: u16, radius: u64) -> Point {
        Point {
            detail: pack_detail(error_code, radius),
            ..Point::zeroed()
        }
    }

    #[test]
    fn codes_round_outwards_and_only_a_little() {
        let mut random = fastrand::Rng::with_seed(1);
        let edges = (0..32).flat_map(|bit| [(1 << bit) - 1, 1 << bit, (1 << bit) + 1]);
        for value in edges.chain((0..20_000).map(|_| random.u64(..3 << 30) >> random.u32(..32))) {
            let code = encode_error((value as f64).powi(2));
            let point = point_with(code, value);
            assert_eq!(point.error_code(), code);
            assert!(
                (value..=value + (value >> 12)).contains(&point.radius().into()),
                "{value}"
            );
            assert!(
                (value as f64..=value as f64 * 1.0055).contains(&decode_error(code)),
                "{value}"
            );
        }
        assert_eq!(point_with(7, u64::MAX).radius(), MAX_RADIUS);
        assert_eq!(encode_error(1e-19), 1);
    }
}
