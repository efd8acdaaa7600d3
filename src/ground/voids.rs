//! Filling voids with a membrane stretched from their edges: coarse to fine, relaxing at each level. Every new height
//! is a mean of known ones, so there can be no spike or pit.

use rayon::prelude::*;

/// Bounds the samples relaxed on one level. Large voids are smooth from the coarser levels already.
const WORK: usize = 1 << 23;

/// Replaces each NaN, unless all are.
pub fn fill(heights: &mut [f32], columns: usize) {
    let rows = heights.len() / columns;
    let voids_in = |row: &[f32]| (0..columns as u32).filter(|column| row[*column as usize].is_nan()).collect();
    let voids: Vec<Vec<u32>> = heights.par_chunks(columns).map(voids_in).collect();
    let count: usize = voids.iter().map(Vec::len).sum();
    if count == 0 || count == heights.len() {
        return;
    }
    let (mut coarse, coarse_columns) = halve(heights, columns);
    fill(&mut coarse, coarse_columns);
    heights.par_chunks_mut(columns).zip(&voids).enumerate().for_each(|(row, (heights, voids))| {
        // A sample lies a quarter of the way from its own coarse cell to the next on its side.
        let cells = |at: usize, count: usize| {
            [at / 2, if at.is_multiple_of(2) { at.saturating_sub(1) } else { (at + 1).min(count - 1) } / 2]
        };
        let [near, far] = cells(row, rows).map(|row| &coarse[row * coarse_columns..][..coarse_columns]);
        for &column in voids {
            let [own, next] = cells(column as usize, columns);
            let along = |row: &[f32]| row[own] + 0.25 * (row[next] - row[own]);
            heights[column as usize] = along(near) + 0.25 * (along(far) - along(near));
        }
    });
    for _ in 0..(WORK / count).clamp(1, 32) {
        relax(heights, columns, &voids);
    }
}

/// The mean of the known heights in each 2x2 cell.
fn halve(heights: &[f32], columns: usize) -> (Vec<f32>, usize) {
    let coarse_columns = columns.div_ceil(2);
    let mut coarse = vec![0.0; coarse_columns * (heights.len() / columns).div_ceil(2)];
    coarse.par_chunks_mut(coarse_columns).zip(heights.par_chunks(2 * columns)).for_each(|(coarse, pair)| {
        let (lower, upper) = (&pair[..columns], &pair[pair.len() - columns..]);
        for (column, mean) in coarse.iter_mut().enumerate() {
            let left = 2 * column;
            let right = (2 * column + 1).min(columns - 1);
            let known = [lower[left], lower[right], upper[left], upper[right]].into_iter().filter(|at| !at.is_nan());
            let (sum, count) = known.fold((0.0, 0.0), |(sum, count), height| (sum + height, count + 1.0));
            *mean = sum / count;
        }
    });
    (coarse, coarse_columns)
}

/// Moves each void to the mean of its neighbours: even rows, then odd ones, so that threads need not meet.
fn relax(heights: &mut [f32], columns: usize, voids: &[Vec<u32>]) {
    for parity in 0..2 {
        let mut moving = Vec::new();
        let mut fixed = Vec::new();
        for (row, samples) in heights.chunks_mut(columns).enumerate() {
            if row % 2 != parity {
                fixed.push(&*samples);
            } else if !voids[row].is_empty() {
                moving.push((row, samples));
            }
        }
        moving.into_par_iter().with_min_len(16).for_each(|(row, samples)| {
            let below = row.checked_sub(1).map(|row| fixed[row / 2]);
            let above = (row + 1 < voids.len()).then(|| fixed[row.div_ceil(2)]);
            for column in voids[row].iter().map(|column| *column as usize) {
                let beside = samples[column.saturating_sub(1)] + samples[(column + 1).min(columns - 1)];
                let [below, above] = [below, above].map(|row| row.map_or(samples[column], |row| row[column]));
                samples[column] = (beside + (below + above)) / 4.0;
            }
        });
    }
}
