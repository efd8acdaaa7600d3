//! The Hilbert curve. Unlike the Z-order curve it never jumps, so any run of a sorted list is
//! compact.

use crate::lod::Point;
use glam::IVec2;
use rayon::prelude::*;

/// How a quadrant is turned: bit 0 swaps the axes and bit 1 mirrors both.
type QuadrantTurn = usize;

/// Follows the curve through the low `bits` bits of `x` and `y`. Returns the position along the
/// curve, and the turn of the last quadrant.
const fn descend(mut turn: QuadrantTurn, x: usize, y: usize, mut bits: u32) -> (u32, QuadrantTurn) {
    let mut position = 0;
    while bits > 0 {
        bits -= 1;
        let (mut east, mut north) = ((x >> bits & 1) ^ turn >> 1, (y >> bits & 1) ^ turn >> 1);
        if turn & 1 == 1 {
            (east, north) = (north, east);
        }
        position = position << 2 | ((3 * east) ^ north) as u32;
        if north == 0 {
            turn ^= 1 | east << 1;
        }
    }
    (position, turn)
}

/// The results of `descend` for four bits at a time, indexed by turn, x and y.
static STEPS: [(u8, u8); 1024] = {
    let mut steps = [(0, 0); 1024];
    let mut index = 0;
    while index < steps.len() {
        let (position, turn) = descend(index >> 8, index >> 4 & 15, index & 15, 4);
        steps[index] = (position as u8, turn as u8);
        index += 1;
    }
    steps
};

/// The curve laid over a set of points, which lie around the grid's origin.
#[derive(Clone, Copy)]
pub struct Curve {
    /// The largest size of any coordinate, in cells.
    extent: i64,
    /// Shifting by this many bits fits the sum of two positions into 16 bits.
    shift: u32,
}

impl Curve {
    pub fn over(points: &[Point]) -> Self {
        let sizes = points
            .par_iter()
            .map(|point| point.position.abs().max_element());
        let extent = i64::from(sizes.max().unwrap_or(0));
        Self {
            extent,
            shift: (extent * 4 + 1).ilog2().saturating_sub(15),
        }
    }

    /// The position along the curve of the middle of two points.
    #[inline]
    pub fn between(self, a: IVec2, b: IVec2) -> u32 {
        let place = (a.as_i64vec2() + b.as_i64vec2() + 2 * self.extent) >> self.shift;
        position(place.x as u16, place.y as u16)
    }
}

#[inline]
fn position(x: u16, y: u16) -> u32 {
    let (mut position, mut turn) = (0, 0);
    for shift in [12, 8, 4, 0] {
        let step = STEPS[usize::from(turn & 3) << 8
            | usize::from(x >> shift & 15) << 4
            | usize::from(y >> shift & 15)];
        position = position << 8 | u32::from(step.0);
        turn = step.1;
    }
    position
}

#[cfg(test)]
mod tests {
    #[test]
    fn each_step_goes_to_a_neighbour() {
        for corner in [0, 0x4b40] {
            let mut cells: Vec<_> = (0..64 * 64)
                .map(|cell| (corner + cell % 64, corner + cell / 64))
                .collect();
            cells.sort_by_key(|&(x, y)| super::position(x, y));
            for [a, b] in cells.array_windows() {
                assert_eq!(a.0.abs_diff(b.0) + a.1.abs_diff(b.1), 1);
            }
        }
    }
}
