//! Resamples elevation rasters into the heights of a grid, across seams between files and around
//! voids.

use super::grid::SampleGrid;
use super::mosaic::RasterMosaic;
use super::warp::{Excerpt, FRACTION_BITS, Paint};
use glam::{I64Vec2, Vec2};

/// A sample whose pixels together weigh less than this has no height.
const LEAST_WEIGHT: f32 = 0.25;
/// A sample with more weight than this is complete, and no further raster adds to it.
const WHOLE_WEIGHT: f32 = 0.9999;
/// The factor on the weight of a raster beyond its own edge. It is small enough that three
/// neighbours at a corner do not add up to a whole weight.
const WEIGHT_BEYOND_EDGE: f32 = 0.3;
/// Positions are rounded to this many bits of a pixel, so that grids which agree give the very same
/// numbers.
const WEIGHT_BITS: u32 = 12;
/// Pixels by which a raster reaches over its edge, so that neighbours, whose transforms are
/// approximated apart, meet.
const EDGE_SLACK: f64 = 0.05;

/// The weight that marks a sample on a file's void. It is too small to change any sum.
const VOID: f32 = -f32::MIN_POSITIVE;

/// A sum of weighted heights, and the sum of the weights. Rasters that meet each add their side of
/// the seam.
pub type Sum = [f32; 2];

impl Paint for f32 {
    type Sample = Sum;

    fn is_full(sample: &Sum) -> bool {
        sample[1] > WHOLE_WEIGHT
    }

    #[inline]
    fn add(excerpt: &Excerpt<f32>, position: I64Vec2, sample: &mut Sum) {
        let position =
            (position + (1 << (FRACTION_BITS - WEIGHT_BITS - 1))) >> (FRACTION_BITS - WEIGHT_BITS);
        let corner = position >> WEIGHT_BITS;
        let share = (position - (corner << WEIGHT_BITS)).as_vec2() / (1 << WEIGHT_BITS) as f32;
        let is_inner = |at: i64, count: usize| at >= 0 && at + 2 < count as i64;
        let height = if is_inner(corner.x, excerpt.columns) && is_inner(corner.y, excerpt.rows) {
            interpolated(excerpt, [corner.x as usize, corner.y as usize], share)
        } else {
            extended_to_the_edge(excerpt, corner, share)
        };
        // Where rasters overlap, the one that has all four pixels needs no help from the edge of
        // the other.
        if height.is_nan() {
            add_what_is_known(excerpt, corner, share, sample)
        } else {
            *sample = [height, 1.0]
        }
    }
}

#[inline]
fn interpolated(excerpt: &Excerpt<f32>, [column, row]: [usize; 2], share: Vec2) -> f32 {
    let pixels = &excerpt.pixels[row * excerpt.columns + column..][..excerpt.columns + 2];
    let along = |at: usize| pixels[at] + (pixels[at + 1] - pixels[at]) * share.x;
    along(0) + (along(excerpt.columns) - along(0)) * share.y
}

/// The height near the edge of a raster's coarse level, or NaN anywhere else. The coarse levels of
/// neighbouring files do not lie on one grid, so their pixels cannot be mixed across the seam. Each
/// carries its slope on to its own edge instead.
#[cold]
fn extended_to_the_edge(excerpt: &Excerpt<f32>, corner: I64Vec2, share: Vec2) -> f32 {
    let position = corner.as_dvec2() + share.as_dvec2();
    let counts = [excerpt.columns, excerpt.rows];
    if !excerpt.is_reduced
        || counts.contains(&1)
        || excerpt.edges.distance_to(position) > EDGE_SLACK
    {
        return f32::NAN;
    }
    let first = [0, 1].map(|axis| (position[axis] as usize).min(counts[axis] - 2));
    let share = [0, 1].map(|axis| {
        let is_last = excerpt.edges.max[axis] < first[axis] as f64 + 1.5;
        let step = if is_last {
            excerpt.last_step[axis]
        } else {
            1.0
        };
        ((position[axis] - first[axis] as f64) / step) as f32
    });
    interpolated(excerpt, first, share.into())
}

/// Adds to `sample` those of the four pixels around it that lie in the raster and are no voids.
fn add_what_is_known(excerpt: &Excerpt<f32>, corner: I64Vec2, share: Vec2, sample: &mut Sum) {
    let (mut sum, mut weight) = (0.0, 0.0);
    let mut is_on_void = false;
    for (row, row_weight) in [(corner.y, 1.0 - share.y), (corner.y + 1, share.y)] {
        for (column, column_weight) in [(corner.x, 1.0 - share.x), (corner.x + 1, share.x)] {
            // A negative index wraps round to one beyond the excerpt.
            let (column, row) = (column as usize, row as usize);
            let own_weight = row_weight * column_weight;
            if row < excerpt.rows && column < excerpt.columns {
                let height = excerpt.pixels[row * excerpt.columns + column];
                if height.is_nan() {
                    is_on_void |= own_weight >= 0.25;
                } else {
                    sum += height * own_weight;
                    weight += own_weight;
                }
            }
        }
    }
    // Beyond the edge of a coarse level, the file that lies there must still be able to replace
    // this height.
    let position = corner.as_dvec2() + share.as_dvec2();
    if excerpt.is_reduced && excerpt.edges.distance_to(position) > EDGE_SLACK {
        sum *= WEIGHT_BEYOND_EDGE;
        weight *= WEIGHT_BEYOND_EDGE;
    }
    *sample = if weight > WHOLE_WEIGHT {
        [sum, weight]
    } else {
        [sample[0] + sum, sample[1] + weight]
    };
    if is_on_void && sample[1] < LEAST_WEIGHT {
        *sample = [0.0, VOID];
    }
}

/// The heights that the rasters give for a grid, before voids are filled.
pub struct Sampled {
    /// One for each sample, in metres. It is NaN where no raster has one.
    pub heights: Vec<f32>,
    /// How many samples lie on a file that has no data there.
    pub voids: usize,
    /// How many samples lie between files.
    pub gaps: usize,
}

/// The mean height of a sample, or NaN if it has too little weight.
pub fn height_of([sum, weight]: Sum) -> f32 {
    if weight >= LEAST_WEIGHT {
        sum / weight
    } else {
        f32::NAN
    }
}

impl Sampled {
    /// `sums` are what `mosaic` has painted into `grid`.
    pub fn new(sums: &[Sum], grid: &SampleGrid, mosaic: &RasterMosaic<f32>) -> Self {
        Self {
            heights: sums.iter().copied().map(height_of).collect(),
            voids: sums.iter().filter(|sum| sum[1] == VOID).count(),
            gaps: if mosaic.sources.len() > 1 {
                count_gaps(sums, grid.columns)
            } else {
                0
            },
        }
    }
}

/// Counts the samples that no file reaches, but that have files on both sides in their row or their
/// column.
fn count_gaps(sums: &[Sum], columns: usize) -> usize {
    let is_reached = |sum: &Sum| sum[1] != 0.0;
    // From the first to the last row in which a file reaches each column.
    let mut rows_of_column = vec![0..0; columns];
    for (row, sums) in sums.chunks(columns).enumerate() {
        for (rows, sum) in rows_of_column.iter_mut().zip(sums) {
            if is_reached(sum) {
                *rows = if rows.end == 0 { row } else { rows.start }..row + 1;
            }
        }
    }
    let mut gaps = 0;
    for (row, sums) in sums.chunks(columns).enumerate() {
        let inner = sums.iter().position(is_reached).unwrap_or(0)
            ..sums.iter().rposition(is_reached).unwrap_or(0);
        for (column, sum) in sums.iter().enumerate() {
            if !is_reached(sum)
                && (inner.contains(&column) || rows_of_column[column].contains(&row))
            {
                gaps += 1;
            }
        }
    }
    // A projection curves the edges of tiles, and the sliver along a hollow edge is no gap.
    if gaps > sums.len() / 50 { gaps } else { 0 }
}
