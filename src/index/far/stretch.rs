//! A *stretch* is what thinning works on: a straight piece that stands for some of the source's
//! lines.

use super::scale::{FarTile, LONGEST, error_of, tile_of};
use crate::base::array::span;
use crate::base::classes::UNTINTED;
use crate::base::parallel;
use crate::geometry::distance_squared;
use crate::lod::{Lod, Point, decode_error, encode_error};
use glam::IVec2;
use std::collections::BTreeMap;

/// A source vertex is passed over if its error is within this share of the level's.
const PASSED_OVER: f64 = 0.125;
const LINES_A_TASK: usize = 1 << 12;

/// All lengths are in cells.
#[derive(Clone, Copy, Debug)]
pub struct LineStretch {
    pub ends: [IVec2; 2],
    /// The length along the source line at each end, which gives dashes their phase. The values
    /// wrap around.
    pub along: [u32; 2],
    /// The length of all the lines that the stretch stands for.
    pub length: f32,
    /// The largest distance from the lines to the stretch, and from the stretch to the lines.
    pub error: f32,
    /// The mean and the variance of the lines' distances to the left of the stretch.
    pub shift: f32,
    pub variance: f32,
    /// The tint of the longest of the lines, or `UNTINTED`.
    pub tint: u8,
}

/// The stretches of a level, by the tile that they start in. Stretches that follow each other along
/// a line stay in order.
pub type Tiles = BTreeMap<FarTile, Vec<LineStretch>>;

impl LineStretch {
    pub fn reversed(mut self) -> Self {
        self.ends.reverse();
        self.along.reverse();
        self.shift = -self.shift;
        self
    }

    /// The change of `along` from start to end, which is negative if the stretch runs against its
    /// source line.
    pub fn along_step(&self) -> i32 {
        self.along[1].wrapping_sub(self.along[0]) as i32
    }

    /// Cuts the stretch into equal parts that are no longer than `longest`, and visits each.
    fn for_each_part(self, longest: f64, mut visit: impl FnMut(Self)) {
        let squared = distance_squared(self.ends[0], self.ends[1]) as f64;
        if squared <= longest * longest {
            return visit(self);
        }
        let parts = (squared.sqrt() / longest).ceil();
        let [a, b] = self.ends.map(|end| end.as_dvec2());
        let along = f64::from(self.along_step());
        for part in 0..parts as u32 {
            let shares = [part, part + 1].map(|cut| f64::from(cut) / parts);
            visit(Self {
                ends: shares.map(|share| a.lerp(b, share).round().as_ivec2()),
                along: shares
                    .map(|share| self.along[0].wrapping_add_signed((share * along) as i32)),
                length: self.length / parts as f32,
                // The cuts are rounded to the grid.
                error: self.error + 1.0,
                ..self
            });
        }
    }
}

/// Adds source lines to a level's tiles. `tints` has a tint for each line of `lod`, or is empty.
pub fn add_lines(tiles: &mut Tiles, lod: &Lod, lines: &[u32], tints: &[u8], level: u8) {
    let (points, starts) = (&lod.points[..], &lod.line_starts[..]);
    let error = error_of(level);
    let least_kept_code = encode_error((PASSED_OVER * error).powi(2));
    let tasks = parallel::map(lines.chunks(LINES_A_TASK), |lines| {
        let mut stretches = Vec::new();
        for &line in lines {
            let range = span(starts, line as usize);
            let mut start = range.start;
            let mut length = 0.0;
            let mut worst_code = 0;
            for end in range.start + 1..range.end {
                length += points[end - 1].length_to(&points[end]) as f32;
                let code = Point::tested(points, end as u32).error_code();
                if code < least_kept_code && end + 1 < range.end {
                    worst_code = worst_code.max(code);
                    continue;
                }
                let stretch = LineStretch {
                    ends: [points[start].position, points[end].position],
                    along: [points[start].along, points[end].along],
                    length,
                    error: decode_error(worst_code) as f32,
                    shift: 0.0,
                    variance: 0.0,
                    tint: tints.get(line as usize).copied().unwrap_or(UNTINTED),
                };
                stretch.for_each_part(LONGEST * error, |part| stretches.push(part));
                (start, length, worst_code) = (end, 0.0, 0);
            }
        }
        stretches
    });
    let tile = |stretch: &LineStretch| tile_of(stretch.ends[0], level);
    for stretches in tasks {
        for run in stretches.chunk_by(|one, next| tile(one) == tile(next)) {
            tiles
                .entry(tile(&run[0]))
                .or_default()
                .extend_from_slice(run);
        }
    }
}
