//! Looks over the lines of a group, to tell at which levels thinning could pay.

use super::scale::{LEVELS, LONGEST, NO_LEVEL, error_of, level_with_error};
use crate::base::array::span;
use crate::geometry::morton;
use crate::lod::{ALWAYS, ERROR_CODES, Lod, Point, decode_error};
use rayon::prelude::*;
use std::sync::LazyLock;

/// No tolerance moves a smooth line by more than this many times the level's error.
const SMOOTH_ERROR: f64 = 2.0;
/// A smooth line is no longer than this many of the level's longest far segments.
const SMOOTH_LENGTH: f64 = 2.0;
/// Lines are crowded at a level if the squares of the level's error that hold any line hold this
/// many on average.
const CROWD: f64 = 1.5;
const SAMPLES: usize = 1 << 14;
/// A crowd is believed only if this many pairs of samples show it.
const LEAST_PAIRS: usize = 32;
const LINES_A_TASK: usize = 1 << 12;

/// An item for each level, and a last one for what is beyond all levels.
type ByLevel<T> = [T; LEVELS as usize + 1];

/// For each error code, the first level at which the exact hierarchy, too, would do without such a
/// point.
static DROPPED_FROM: LazyLock<[u8; ERROR_CODES]> = LazyLock::new(|| {
    std::array::from_fn(|code| {
        if code as u16 == ALWAYS {
            LEVELS
        } else {
            level_with_error(decode_error(code as u16))
        }
    })
});

pub struct LineSurvey<'a> {
    lod: &'a Lod,
    lines: &'a [u32],
    /// For each of the lines, its length in cells and the first level at which it is smooth.
    measures: Vec<(f32, u8)>,
    /// How many points the lines have after their first, indexed by the level from which their line
    /// is smooth, and then by the level that drops them.
    points: Box<ByLevel<ByLevel<u32>>>,
}

impl<'a> LineSurvey<'a> {
    pub fn new(lod: &'a Lod, lines: &'a [u32]) -> Self {
        let (points, starts) = (&lod.points[..], &lod.line_starts[..]);
        let dropped_from = &*DROPPED_FROM;
        let mut measures = vec![(0.0, 0); lines.len()];
        let tasks = lines
            .par_chunks(LINES_A_TASK)
            .zip(measures.par_chunks_mut(LINES_A_TASK));
        let counts = tasks.map(|(lines, measures)| {
            let mut counts = Box::<ByLevel<ByLevel<u32>>>::default();
            for (&line, measure) in lines.iter().zip(measures) {
                let range = span(starts, line as usize);
                let codes = (range.start + 1..range.end - 1)
                    .map(|point| Point::tested(points, point as u32).error_code());
                let error = decode_error(
                    codes
                        .clone()
                        .filter(|&code| code != ALWAYS)
                        .max()
                        .unwrap_or(0),
                );
                let length: f64 = points[range].array_windows().map(length_between).sum();
                let smooth_from = level_with_error(
                    (error / SMOOTH_ERROR).max(length / (SMOOTH_LENGTH * LONGEST)),
                );
                *measure = (length as f32, smooth_from);
                for code in codes.chain([ALWAYS]) {
                    counts[usize::from(smooth_from)]
                        [usize::from(dropped_from[usize::from(code)])] += 1;
                }
            }
            counts
        });
        let points = counts.reduce(Box::default, |mut all, more| {
            for (all, more) in all.as_flattened_mut().iter_mut().zip(more.as_flattened()) {
                *all += more;
            }
            all
        });
        Self {
            lod,
            lines,
            measures,
            points,
        }
    }

    /// Each line, with the first level at which it is smooth.
    pub fn smooth_levels(&self) -> impl Iterator<Item = (u32, u8)> {
        self.lines
            .iter()
            .zip(&self.measures)
            .map(|(&line, &(_, level))| (line, level))
    }

    /// How many segments the exact hierarchy draws within a level's error, either of the rough
    /// lines or of the smooth ones.
    pub fn exact_count(&self, level: u8, is_rough: bool) -> usize {
        let next_level = usize::from(level) + 1;
        let (smooth, rough) = self.points.split_at(next_level);
        let lines = if is_rough { rough } else { smooth };
        lines
            .iter()
            .flat_map(|points| &points[next_level..])
            .map(|&count| count as usize)
            .sum()
    }

    /// The length of all lines, in cells.
    pub fn length(&self) -> f64 {
        self.measures
            .iter()
            .map(|&(length, _)| f64::from(length))
            .sum()
    }

    /// The first level at which the lines are crowded, or `NO_LEVEL`.
    ///
    /// This is estimated from random points on the lines. The chance that two of them share a
    /// square is the length of line in the square around a random point, as a share of all the
    /// length.
    pub fn first_crowded_level(&self) -> u8 {
        let length = self.length();
        let samples = self.samples(length);
        for level in 0..LEVELS {
            // The square's side is the power of two that is next below the error.
            let side_bits = error_of(level).log2() as u32;
            let squares =
                samples.chunk_by(|one, next| one >> (2 * side_bits) == next >> (2 * side_bits));
            let pairs: usize = squares
                .map(|square| square.len() * (square.len() - 1))
                .sum();
            let length_in_square = length * pairs as f64 / (samples.len() as f64).powi(2);
            if pairs >= 2 * LEAST_PAIRS && length_in_square >= CROWD * f64::from(side_bits).exp2() {
                return level;
            }
        }
        NO_LEVEL
    }

    /// Random points on the lines, as sorted Morton codes. The seed is fixed, so that every build
    /// gives the same file.
    fn samples(&self, length: f64) -> Vec<u64> {
        let mut random = fastrand::Rng::with_seed(0);
        let mut distances: Vec<f64> = (0..SAMPLES).map(|_| random.f64() * length).collect();
        distances.sort_unstable_by(f64::total_cmp);
        let mut distances = distances.into_iter().peekable();
        let mut samples = Vec::with_capacity(SAMPLES);
        let mut line_start = 0.0;
        for (&line, &(line_length, _)) in self.lines.iter().zip(&self.measures) {
            let line_end = line_start + f64::from(line_length);
            let mut start = std::mem::replace(&mut line_start, line_end);
            if distances
                .peek()
                .is_none_or(|&distance| distance >= line_end)
            {
                continue;
            }
            for ends in self.lod.points[span(&self.lod.line_starts, line as usize)].array_windows()
            {
                let end = start + length_between(ends);
                while let Some(distance) = distances.next_if(|&distance| distance < end) {
                    let share = ((distance - start) / (end - start).max(1.0)).max(0.0);
                    let [a, b] = ends.map(|end| end.position.as_dvec2());
                    samples.push(morton::encode(a.lerp(b, share).as_ivec2()));
                }
                start = end;
            }
        }
        samples.sort_unstable();
        samples
    }
}

fn length_between([a, b]: &[Point; 2]) -> f64 {
    a.length_to(b).into()
}
