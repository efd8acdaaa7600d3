//! The base: the coarse levels of the heights, which are made at once and stay in memory.
//!
//! What needs all of the ground is decided here: the fill of large voids, the margin that eases the
//! edge down to a level rim, and which voids lie beyond the data. Finer tiles inherit all three
//! from their parents.

use super::grid::SampleGrid;
use super::tiling::{Cells, STORED_SIDE, TileKey, Tiling};
use super::voids;
use crate::io::raster::{Pixel, halve};

/// Samples along the side of the base's data, at most.
pub const BASE_SIDE: usize = 512;
/// The mean slope of the margin where the edge is highest.
const MARGIN_SLOPE: f64 = 0.25;
/// Samples of the base that lie level with the rim all round. They keep the top level's outermost
/// samples level too.
const LEVEL_SAMPLES: f64 = 16.0;

/// Heights with no voids.
pub struct Samples {
    pub heights: Vec<f32>,
    /// Whether each is invented, and is not enclosed by data.
    pub is_beyond: Vec<bool>,
}

pub struct Base {
    pub tiling: Tiling,
    /// The finest level that is here.
    pub level: u32,
    /// The height of the outermost samples, and of all the plane beyond them.
    pub rim_height: f32,
    pub highest: f32,
    /// From `level` to the top.
    levels: Vec<Samples>,
}

impl Base {
    /// `known` are the heights of `inner`, a grid of this level of the cells. Not all of them are
    /// NaN.
    pub fn new(cells: Cells, level: u32, inner: &SampleGrid, known: &[f32]) -> Self {
        let SampleGrid {
            columns,
            rows,
            cell,
            ..
        } = *inner;
        let mut filled = known.to_vec();
        voids::fill(&mut filled, columns);
        let edge_rows = filled[..columns]
            .iter()
            .chain(&filled[(rows - 1) * columns..]);
        let edge = edge_rows.chain(
            filled
                .chunks(columns)
                .flat_map(|row| [&row[0], &row[columns - 1]]),
        );
        let (rim_height, top_of_edge) = edge.fold((f32::MAX, f32::MIN), |(low, high), at| {
            (low.min(*at), high.max(*at))
        });
        let margin = (f64::from(top_of_edge - rim_height) / MARGIN_SLOPE / cell.x).floor();
        let margin = margin.min((columns.max(rows) / 4) as f64).max(2.0);

        let tiling = cells.tiling(inner.bounds().grown((margin + LEVEL_SAMPLES) * cell.x));
        let outer = tiling.grid(level);
        let offset = ((inner.origin - outer.origin) / cell)
            .round()
            .as_usizevec2();
        let padded = |inner: &[f32]| {
            let mut padded = vec![f32::NAN; outer.sample_count()];
            let inner_rows = padded
                .chunks_mut(outer.columns)
                .skip(offset.y)
                .zip(inner.chunks(columns));
            inner_rows.for_each(|(row, inner)| row[offset.x..][..columns].copy_from_slice(inner));
            padded
        };
        let mut heights = padded(&filled);
        voids::fill(&mut heights, outer.columns);
        let beyond = |at: usize, first: usize, count: usize| {
            first.saturating_sub(at) + (at + 1).saturating_sub(first + count)
        };
        for (row, heights) in heights.chunks_mut(outer.columns).enumerate() {
            for (column, height) in heights.iter_mut().enumerate() {
                let [across, up] = [
                    beyond(column, offset.x, columns),
                    beyond(row, offset.y, rows),
                ];
                if across + up > 0 {
                    let share = 1.0
                        - (((across * across + up * up) as f32).sqrt() / margin as f32).min(1.0);
                    *height =
                        rim_height + (*height - rim_height) * share * share * (3.0 - 2.0 * share);
                }
            }
        }
        let known = padded(known);
        let is_beyond = voids::flood(|at| known[at].is_nan(), known.len(), outer.columns, vec![0]);

        let highest = heights.iter().copied().fold(rim_height, f32::max);
        let mut levels = vec![Samples { heights, is_beyond }];
        for finer_level in level..tiling.top {
            let Samples { heights, is_beyond } = &levels[levels.len() - 1];
            let columns = tiling.grid(finer_level).columns;
            levels.push(Samples {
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

    /// The samples of a tile on one of the base's levels.
    pub fn samples_of(&self, key: TileKey) -> Samples {
        let Samples { heights, is_beyond } = &self.levels[(key.level - self.level) as usize];
        let whole = self.tiling.grid(key.level);
        let first = ((self.tiling.grid_of(key).origin - whole.origin) / whole.cell)
            .round()
            .as_i64vec2();
        let span = |first: i64, count: usize| {
            (first..first + STORED_SIDE as i64)
                .map(move |at| at.clamp(0, count as i64 - 1) as usize)
        };
        let places = || {
            span(first.y, whole.rows).flat_map(|row| {
                span(first.x, whole.columns).map(move |column| row * whole.columns + column)
            })
        };
        Samples {
            heights: places().map(|at| heights[at]).collect(),
            is_beyond: places().map(|at| is_beyond[at]).collect(),
        }
    }
}
