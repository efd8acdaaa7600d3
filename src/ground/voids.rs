//! Filling voids with a membrane stretched from their edges: coarse to fine, relaxing at each
//! level. Every new height is a mean of known ones, so there can be no spike or pit.

use crate::io::raster::{Pixel, halve};

const MOST_SWEEPS: usize = 32;
/// Bounds the samples that are relaxed at once, in sweeps over the whole table. Large voids are
/// smooth from the coarser levels already.
const WORK: usize = 6;

/// The places of the voids.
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
        [
            at / 2,
            if at.is_multiple_of(2) {
                (at / 2).saturating_sub(1)
            } else {
                (at / 2 + 1).min(count - 1)
            },
        ]
    };
    let [own, next] = pair(column, columns);
    let [near, far] = pair(row, coarse.len() / columns).map(|row| {
        let row = &coarse[row * columns..];
        row[own] + 0.25 * (row[next] - row[own])
    });
    near + 0.25 * (far - near)
}

/// Moves the heights at these places towards the mean of their neighbours, like the colours of a
/// chessboard in turn.
pub fn relax(heights: &mut [f32], columns: usize, places: &[usize]) {
    let with_neighbours = |&at: &usize| {
        let column = at % columns;
        let west = at - usize::from(column > 0);
        let east = at + usize::from(column + 1 < columns);
        let south = at.checked_sub(columns).unwrap_or(at);
        let north = if at + columns < heights.len() {
            at + columns
        } else {
            at
        };
        [at, west, east, south, north].map(|place| place as u32)
    };
    let of_colour = |colour: usize| {
        places
            .iter()
            .filter(move |&&at| (at % columns + at / columns) % 2 == colour)
    };
    let stencils: Vec<_> = of_colour(0)
        .chain(of_colour(1))
        .map(with_neighbours)
        .collect();
    for _ in 0..(WORK * heights.len() / places.len().max(1)).min(MOST_SWEEPS) {
        for stencil in &stencils {
            let [_, west, east, south, north] = stencil.map(|place| heights[place as usize]);
            heights[stencil[0] as usize] = ((west + east) + (south + north)) / 4.0;
        }
    }
}

/// Marks the voids that can be reached from the seeds without crossing data.
pub fn flood(
    is_void: impl Fn(usize) -> bool,
    count: usize,
    columns: usize,
    mut seeds: Vec<usize>,
) -> Vec<bool> {
    let mut is_reached = vec![false; count];
    seeds.iter().for_each(|&seed| is_reached[seed] = true);
    while let Some(at) = seeds.pop() {
        let column = at % columns;
        let beside = [
            (column > 0).then(|| at - 1),
            (column + 1 < columns).then(|| at + 1),
        ];
        for next in beside
            .into_iter()
            .chain([at.checked_sub(columns), Some(at + columns)])
            .flatten()
        {
            if next < count && !is_reached[next] && is_void(next) {
                is_reached[next] = true;
                seeds.push(next);
            }
        }
    }
    is_reached
}
