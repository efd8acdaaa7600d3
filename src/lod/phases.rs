//! Lets the length along a path go on into the next, so that a dashed line of many short features
//! is dashed like one.

use super::paths::Paths;
use crate::base::array::span;
use crate::geometry::{distance_squared, strokes};
use rayon::prelude::*;

/// How the length along a path is counted, in cells.
#[derive(Clone, Copy)]
pub struct Phase {
    at_start: f64,
    /// -1 where the path runs against its stroke.
    direction: f64,
}

impl Phase {
    /// At a length from the path's own start. It wraps around.
    pub fn along(self, length: f64) -> u32 {
        (self.at_start + self.direction * length) as i64 as u32
    }
}

/// One for each path.
pub fn of_paths(paths: &Paths) -> Vec<Phase> {
    let count = paths.parts.len();
    let vertices = |path: usize| &paths.positions[span(&paths.starts, path)];
    let length = |path| {
        vertices(path)
            .array_windows()
            .map(|&[a, b]| (distance_squared(a, b) as f64).sqrt())
            .sum()
    };
    let lengths: Vec<f64> = (0..count).into_par_iter().map(length).collect();
    // Rings have no ends to join, and may be millions.
    let mut open: Vec<usize> = (0..count)
        .filter(|&path| vertices(path).first() != vertices(path).last())
        .collect();
    // Dashes must not depend on the order of the features.
    let course = |path: usize| vertices(path).iter().map(|vertex| vertex.to_array());
    open.par_sort_unstable_by(|&one, &other| course(one).cmp(course(other)));
    let leaving = |end: u32| {
        let own = vertices(open[end as usize / 2]);
        let [from, to] = if end.is_multiple_of(2) {
            [own[0], own[1]]
        } else {
            [own[own.len() - 1], own[own.len() - 2]]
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
            let path = open[entry as usize / 2];
            let after = before + lengths[path];
            phases[path] = match entry % 2 {
                0 => Phase {
                    at_start: before,
                    direction: 1.0,
                },
                _ => Phase {
                    at_start: after,
                    direction: -1.0,
                },
            };
            before = after;
        }
    });
    phases
}
