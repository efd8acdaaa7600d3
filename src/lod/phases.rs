//! Lets the length along a path go on into the next path of its stroke, so that a dashed line of
//! many short features is dashed like one line.

use super::paths::Paths;
use crate::base::array::span;
use crate::base::parallel;
use crate::geometry::{grid_distance, strokes};
use rayon::prelude::*;

/// Where a path lies along its stroke.
#[derive(Clone, Copy)]
pub struct Phase {
    /// The length along the stroke at the path's first vertex, in cells.
    at_start: f64,
    /// 1 if the path runs with its stroke, and -1 if it runs against it.
    direction: f64,
}

impl Phase {
    /// Converts a length from the path's own start to the length along the stroke, which wraps
    /// around at 32 bits.
    pub fn along(self, length: f64) -> u32 {
        (self.at_start + self.direction * length) as i64 as u32
    }
}

/// Returns the phase of each path.
pub fn of_paths(paths: &Paths) -> Vec<Phase> {
    let count = paths.parts.len();
    let vertices = |path: usize| &paths.positions[span(&paths.starts, path)];
    // Rings have no ends to join, and may be millions.
    let mut open: Vec<usize> = (0..count)
        .filter(|&path| vertices(path).first() != vertices(path).last())
        .collect();
    // Dashes must not depend on the order of the features.
    let course = |path: usize| vertices(path).iter().map(|vertex| vertex.to_array());
    open.par_sort_unstable_by(|&one, &other| course(one).cmp(course(other)));
    let lengths: Vec<f64> = parallel::map_indices(open.len(), |index| {
        let segments = vertices(open[index]).array_windows();
        segments.map(|&[a, b]| grid_distance(a, b)).sum()
    });
    let leaving = |end: u32| {
        let positions = vertices(open[end as usize / 2]);
        let [from, to] = if end.is_multiple_of(2) {
            [positions[0], positions[1]]
        } else {
            [
                positions[positions.len() - 1],
                positions[positions.len() - 2],
            ]
        };
        (from, to.as_vec2() - from.as_vec2())
    };
    let mut phases = vec![
        Phase {
            at_start: 0.0,
            direction: 1.0
        };
        count
    ];
    strokes::for_each(open.len(), leaving, |entries| {
        let mut before = 0.0;
        for &entry in entries {
            let run = entry as usize / 2;
            let after = before + lengths[run];
            let (at_start, direction) = if entry.is_multiple_of(2) {
                (before, 1.0)
            } else {
                (after, -1.0)
            };
            phases[open[run]] = Phase {
                at_start,
                direction,
            };
            before = after;
        }
    });
    phases
}
