//! Filling voids with a membrane stretched from their edges: coarse to fine, relaxing at each
//! level. Every new height is a mean of known ones, so there can be no spike or pit.

use crate::io::raster::{Pixel, halve};

const MOST_SWEEPS: usize = 32;
/// Bounds the samples that are relaxed at once, in sweeps over the whole table. Large voids are
/// smooth from the coarser levels already.
const WORK: usize = 6;

/// The indices of the voids, which are NaN.
pub fn find(heights: &[f32]) -> Vec<usize> {
    (0..heights.len())
        .filter(|&at| heights[at].is_nan())
        .collect()
}

/// Replaces each NaN, unless all are.
pub fn fill(heights: &mut [f32], columns: usize) {
    let voids = find(heights);
    if voids.is_empty() || voids.len() == heights.len() {
        return;
    }
    let mut coarse = halve(heights, columns, Pixel::mean);
    fill(&mut coarse, columns.div_ceil(2));
    for &at in &voids {
        heights[at] = enlarged(&coarse, columns.div_ceil(2), [at % columns, at / columns]);
    }
    relax(heights, columns, &voids);
}

/// The height at a sample of the level that is twice as fine. That lies a quarter of the way from
/// its own coarse sample to the next on its side. Level after level, this converges on a surface
/// with no creases.
#[inline]
pub fn enlarged(coarse: &[f32], columns: usize, [column, row]: [usize; 2]) -> f32 {
    let pair = |at: usize, count: usize| {
        let next = if at.is_multiple_of(2) {
            (at / 2).saturating_sub(1)
        } else {
            (at / 2 + 1).min(count - 1)
        };
        [at / 2, next]
    };
    let [own, next] = pair(column, columns);
    let [near, far] = pair(row, coarse.len() / columns).map(|row| {
        let row = &coarse[row * columns..];
        row[own] + 0.25 * (row[next] - row[own])
    });
    near + 0.25 * (far - near)
}

/// Moves the heights at these indices towards the mean of their four neighbours. Each sweep does
/// the samples on one colour of a chessboard, and then those on the other.
pub fn relax(heights: &mut [f32], columns: usize, places: &[usize]) {
    let mut stencils = Vec::with_capacity(places.len());
    for colour in 0..2 {
        for &at in places {
            if (at % columns + at / columns) % 2 == colour {
                stencils.push((
                    at as u32,
                    neighbours(at, columns, heights.len()).map(|next| next as u32),
                ));
            }
        }
    }
    for _ in 0..(WORK * heights.len() / places.len().max(1)).min(MOST_SWEEPS) {
        for (at, around) in &stencils {
            let [west, east, south, north] = around.map(|next| heights[next as usize]);
            heights[*at as usize] = ((west + east) + (south + north)) / 4.0;
        }
    }
}

/// The samples to the west, east, south and north of `at`, in a grid of `count` samples. At the
/// grid's edge, `at` itself stands in.
fn neighbours(at: usize, columns: usize, count: usize) -> [usize; 4] {
    let column = at % columns;
    [
        at - usize::from(column > 0),
        at + usize::from(column + 1 < columns),
        at.checked_sub(columns).unwrap_or(at),
        if at + columns < count {
            at + columns
        } else {
            at
        },
    ]
}

/// Marks the seeds, and the voids that can be reached from them without crossing data.
pub fn flood(heights: &[f32], columns: usize, mut seeds: Vec<usize>) -> Vec<bool> {
    let mut is_reached = vec![false; heights.len()];
    for &seed in &seeds {
        is_reached[seed] = true;
    }
    while let Some(at) = seeds.pop() {
        for next in neighbours(at, columns, heights.len()) {
            if !is_reached[next] && heights[next].is_nan() {
                is_reached[next] = true;
                seeds.push(next);
            }
        }
    }
    is_reached
}
