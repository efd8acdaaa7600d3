//! The base: the coarse levels of the heights, which are made at once and stay in memory.
//!
//! What needs all of the ground is decided here: the fill of large voids, the margin that eases the
//! edge down to a level rim, and which voids lie beyond the data. Finer tiles inherit all three
//! from their parents.

use super::grid::SampleGrid;
use super::tiling::{Cells, STORED_SIDE, TileKey, Tiling};
use super::voids;
use crate::io::raster::{Pixel, halve};
use glam::I64Vec2;

/// The most samples along a side of the base's data, not counting the margin.
pub const BASE_SIDE: usize = 512;
/// The mean slope of the margin where the data's edge is highest.
const MARGIN_SLOPE: f64 = 0.25;
/// How many samples of the base lie flat at the rim's height, all round the margin. They keep the
/// outermost samples of the top level flat too.
const RIM_SAMPLES: f64 = 16.0;

/// The heights of a grid in metres, row by row, with all voids filled.
#[derive(Default)]
pub struct FilledHeights {
    pub heights: Vec<f32>,
    /// For each height, whether it lies beyond the data: it is invented, and no data encloses it.
    pub is_beyond: Vec<bool>,
}

pub struct Base {
    pub tiling: Tiling,
    /// The finest level of the tiling that the base holds.
    pub level: u32,
    /// The height of the outermost samples, and of all the plane beyond them.
    pub rim_height: f32,
    pub highest: f32,
    /// The heights of each level, from `level` to the tiling's top.
    levels: Vec<FilledHeights>,
}

impl Base {
    /// `known` holds the heights of `inner`, which is a grid on `level` of `cells`. A void is NaN,
    /// and at least one height must be known.
    pub fn new(cells: Cells, level: u32, inner: &SampleGrid, known: &[f32]) -> Self {
        let (columns, rows, cell) = (inner.columns, inner.rows, inner.cell);
        let mut filled = known.to_vec();
        voids::fill(&mut filled, columns);
        let sides = filled
            .chunks(columns)
            .flat_map(|row| [&row[0], &row[columns - 1]]);
        let last_row = &filled[(rows - 1) * columns..];
        let (mut rim_height, mut top_of_edge) = (f32::MAX, f32::MIN);
        for &height in filled[..columns].iter().chain(last_row).chain(sides) {
            rim_height = rim_height.min(height);
            top_of_edge = top_of_edge.max(height);
        }
        // The margin's width, in samples.
        let margin = (f64::from(top_of_edge - rim_height) / MARGIN_SLOPE / cell.x).floor();
        let margin = margin.min((columns.max(rows) / 4) as f64).max(2.0);

        let tiling = cells.tiling(inner.bounds().grown((margin + RIM_SAMPLES) * cell.x));
        let outer = tiling.grid(level);
        let offset = ((inner.origin - outer.origin) / cell)
            .round()
            .as_usizevec2();
        let padded = |inner: &[f32]| {
            let mut padded = vec![f32::NAN; outer.sample_count()];
            for (row, values) in (offset.y..).zip(inner.chunks(columns)) {
                padded[row * outer.columns + offset.x..][..columns].copy_from_slice(values);
            }
            padded
        };
        let mut heights = padded(&filled);
        voids::fill(&mut heights, outer.columns);
        for (row, heights) in heights.chunks_mut(outer.columns).enumerate() {
            for (column, height) in heights.iter_mut().enumerate() {
                let across = distance_outside(column, offset.x, columns);
                let up = distance_outside(row, offset.y, rows);
                if across + up > 0 {
                    let share = 1.0
                        - (((across * across + up * up) as f32).sqrt() / margin as f32).min(1.0);
                    *height =
                        rim_height + (*height - rim_height) * share * share * (3.0 - 2.0 * share);
                }
            }
        }
        let known = padded(known);
        let is_beyond = voids::flood(&known, outer.columns, vec![0]);

        let highest = heights.iter().copied().fold(rim_height, f32::max);
        let mut levels = vec![FilledHeights { heights, is_beyond }];
        for finer_level in level..tiling.top {
            let FilledHeights { heights, is_beyond } = &levels[levels.len() - 1];
            let columns = tiling.grid(finer_level).columns;
            levels.push(FilledHeights {
                heights: halve(heights, columns, Pixel::mean),
                is_beyond: halve(is_beyond, columns, |four| {
                    four.into_iter().filter(|is_beyond| *is_beyond).count() > 2
                }),
            });
        }
        Self {
            tiling,
            level,
            rim_height,
            highest,
            levels,
        }
    }

    /// The heights of a tile, border included. Its level must be one of the base's.
    pub fn samples_of(&self, key: TileKey) -> FilledHeights {
        let FilledHeights { heights, is_beyond } = &self.levels[(key.level - self.level) as usize];
        let whole = self.tiling.grid(key.level);
        let first = ((self.tiling.grid_of(key).origin - whole.origin) / whole.cell)
            .round()
            .as_i64vec2();
        let last = I64Vec2::new(whole.columns as i64, whole.rows as i64) - 1;
        let mut tile = FilledHeights::default();
        for row in first.y..first.y + STORED_SIDE as i64 {
            for column in first.x..first.x + STORED_SIDE as i64 {
                let at = row.clamp(0, last.y) as usize * whole.columns
                    + column.clamp(0, last.x) as usize;
                tile.heights.push(heights[at]);
                tile.is_beyond.push(is_beyond[at]);
            }
        }
        tile
    }
}

/// By how many samples `at` misses the run of `count` samples that starts at `first`.
fn distance_outside(at: usize, first: usize, count: usize) -> usize {
    first.saturating_sub(at) + (at + 1).saturating_sub(first + count)
}
