//! From elevation files to a height field.

use super::field::HeightField;
use super::grid::SampleGrid;
use super::placed::PlacedRaster;
use super::voids;
use super::warp::{FRACTION_BITS, Paint, Strip, warp};
use crate::error::Result;
use crate::io::raster::{Raster, Window};
use crate::progress::Step;
use glam::I64Vec2;
use rayon::prelude::*;

/// A sample with less weight than this has no height.
const LEAST_WEIGHT: f32 = 0.25;
/// The most samples that the margin adds on each side.
pub const MAX_MARGIN: usize = 256;
/// The mean slope of the margin where the edge is highest.
const MARGIN_SLOPE: f64 = 0.25;
/// Positions are rounded to this many bits of a pixel, so that grids which agree give the very same numbers.
const WEIGHT_BITS: u32 = 12;

/// The weight of a sample that lies on a file's void. It is too small to change any sum.
const VOID: f32 = -f32::MIN_POSITIVE;

struct Heights;

/// A sum of weighted heights, and of the weights. Tiles that meet each add their side of the seam.
type Sum = [f32; 2];

impl Paint for Heights {
    type Pixel = f32;
    type Sample = Sum;

    fn read(&self, raster: &Raster, window: &Window, pixels: &mut [f32]) -> Result<()> {
        raster.read_heights(window, pixels)
    }

    fn mean<'a>(rows: impl Iterator<Item = &'a [f32]>) -> f32 {
        let known = rows.flatten().filter(|height| !height.is_nan());
        let (sum, count) = known.fold((0.0, 0.0), |(sum, count), height| (sum + f64::from(*height), count + 1.0));
        (sum / count) as f32
    }

    #[inline]
    fn add(strip: &Strip<f32>, position: I64Vec2, sample: &mut Sum) {
        const WHOLE: f32 = 0.9999;
        if sample[1] > WHOLE {
            return;
        }
        let position = (position + (1 << (FRACTION_BITS - WEIGHT_BITS - 1))) >> (FRACTION_BITS - WEIGHT_BITS);
        let corner = position >> WEIGHT_BITS;
        let share = (position - (corner << WEIGHT_BITS)).as_vec2() / (1 << WEIGHT_BITS) as f32;
        let (mut sum, mut weight) = (0.0, 0.0);
        let mut is_on_void = false;
        for (row, row_weight) in [(corner.y, 1.0 - share.y), (corner.y + 1, share.y)] {
            for (column, column_weight) in [(corner.x, 1.0 - share.x), (corner.x + 1, share.x)] {
                if (row as usize) < strip.rows && (column as usize) < strip.columns {
                    let height = strip.pixels[row as usize * strip.columns + column as usize];
                    if height.is_nan() {
                        is_on_void |= row_weight * column_weight >= 0.25;
                    } else {
                        sum += height * (row_weight * column_weight);
                        weight += row_weight * column_weight;
                    }
                }
            }
        }
        // Where tiles overlap, the one that has all four pixels needs no help from the edge of the other.
        *sample = if weight > WHOLE { [sum, weight] } else { [sample[0] + sum, sample[1] + weight] };
        if is_on_void && sample[1] < LEAST_WEIGHT {
            *sample = [0.0, VOID];
        }
    }
}

pub struct Mosaic {
    /// One for each sample of the grid; NaN where no source has one.
    pub heights: Vec<f32>,
    /// How many of those lie on a file that has no data there, and how many between files.
    pub voids: usize,
    pub gaps: usize,
}

pub fn mosaic(sources: &[PlacedRaster], grid: &SampleGrid, step: &Step) -> Result<Mosaic> {
    let mut sums = vec![[0.0; 2]; grid.columns * grid.rows];
    sources.iter().try_for_each(|source| warp(&Heights, source, grid, &mut sums, step))?;
    let voids = sums.par_iter().filter(|sum| sum[1] == VOID).count();
    let gaps = if sources.len() > 1 { count_gaps(&sums, grid.columns) } else { 0 };
    let heights =
        sums.into_par_iter().map(|[sum, weight]| if weight >= LEAST_WEIGHT { sum / weight } else { f32::NAN });
    Ok(Mosaic { heights: heights.collect(), voids, gaps })
}

/// The samples that no file reaches, but that have files on both sides of them in their row or their column.
fn count_gaps(sums: &[Sum], columns: usize) -> usize {
    let is_reached = |sum: &Sum| sum[1] != 0.0;
    let mut rows_of_column = vec![0..0; columns];
    for (row, sums) in sums.chunks(columns).enumerate() {
        for (rows, _) in rows_of_column.iter_mut().zip(sums).filter(|(_, sum)| is_reached(sum)) {
            *rows = if rows.end == 0 { row } else { rows.start }..row + 1;
        }
    }
    let in_row = |(row, sums): (usize, &[Sum])| {
        let inner = sums.iter().position(is_reached).unwrap_or(0)..sums.iter().rposition(is_reached).unwrap_or(0);
        let is_between = |column: usize| inner.contains(&column) || rows_of_column[column].contains(&row);
        (0..columns).filter(|&column| !is_reached(&sums[column]) && is_between(column)).count()
    };
    let gaps: usize = sums.par_chunks(columns).enumerate().map(in_row).sum();
    // A projection curves the edges of tiles, and the sliver along a hollow edge is no gap.
    if gaps > sums.len() / 50 { gaps } else { 0 }
}

impl HeightField {
    /// Fills the voids of `heights`, of which some must be known, and adds the margin. The grid's cells are square.
    pub fn with_margin(grid: &SampleGrid, mut heights: Vec<f32>) -> Self {
        voids::fill(&mut heights, grid.columns);
        let SampleGrid { columns, rows, .. } = *grid;
        let edge_rows = heights[..columns].iter().chain(&heights[(rows - 1) * columns..]);
        let edge = edge_rows.chain(heights.chunks(columns).flat_map(|row| [&row[0], &row[columns - 1]]));
        let (rim_height, highest) = edge.fold((f32::MAX, f32::MIN), |(low, high), at| (low.min(*at), high.max(*at)));
        let margin = (f64::from(highest - rim_height) / MARGIN_SLOPE / grid.cell.x) as usize;
        let margin = margin.min(columns.max(rows) / 4).clamp(2, MAX_MARGIN);

        let width = columns + 2 * margin;
        let mut samples = vec![f32::NAN; width * (rows + 2 * margin)];
        let inner_rows = samples[margin * width..].par_chunks_mut(width).zip(heights.par_chunks(columns));
        inner_rows.for_each(|(row, inner)| row[margin..margin + columns].copy_from_slice(inner));
        drop(heights);
        voids::fill(&mut samples, width);
        let beyond =
            |at: usize, count: usize| (margin.saturating_sub(at) + (at + 1).saturating_sub(margin + count)) as f32;
        samples.par_chunks_mut(width).enumerate().for_each(|(row, samples)| {
            let up = beyond(row, rows);
            let inner = if up == 0.0 { margin..margin + columns } else { 0..0 };
            for column in (0..inner.start).chain(inner.end..width) {
                let share = 1.0 - (beyond(column, columns).hypot(up) / margin as f32).min(1.0);
                samples[column] = rim_height + (samples[column] - rim_height) * share * share * (3.0 - 2.0 * share);
            }
        });
        let origin = grid.origin - margin as f64 * grid.cell;
        let padded = SampleGrid { origin, cell: grid.cell, columns: width, rows: rows + 2 * margin };
        Self::new(padded, samples, rim_height, grid.bounds())
    }
}
