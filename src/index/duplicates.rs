//! Finds lines that retrace another one point for point: laps of a track, and the border that two
//! polygons share.

use crate::base::array::span;
use crate::base::classes::NO_CLASS;
use crate::base::parallel;
use crate::lod::{Lod, Point};
use rayon::prelude::*;
use std::hash::BuildHasher;

/// Returns `line_groups`, with `NO_CLASS` for each line that coincides in every selection with an
/// earlier line of its group.
pub fn without_duplicates(lod: &Lod, line_groups: &[u8]) -> Vec<u8> {
    let (points, starts) = (&lod.points[..], &lod.line_starts[..]);
    // A line's positions, each with the detail that decides whether it is included. They start at
    // the end that sorts first, so that a line equals its reverse.
    let course = |line: u32| {
        let range = span(starts, line as usize);
        let position = |index: usize| points[index].position.to_array();
        let is_reversed = range
            .clone()
            .rev()
            .map(position)
            .lt(range.clone().map(position));
        (0..range.len()).map(move |step| {
            let index = if is_reversed {
                range.end - 1 - step
            } else {
                range.start + step
            };
            (position(index), Point::tested(points, index as u32).detail)
        })
    };
    let hasher = foldhash::quality::FixedState::default();
    let hash = |line: u32| {
        let mut hash = u64::from(line_groups[line as usize]);
        for point in course(line) {
            hash = hasher.hash_one((hash, point));
        }
        hash
    };
    let mut hashed: Vec<(u64, u32)> = parallel::flat_map_indices(line_groups.len(), |line| {
        let is_drawn = line_groups[line] != NO_CLASS;
        is_drawn.then(|| (hash(line as u32), line as u32))
    });
    hashed.par_sort_unstable();

    let mut groups = line_groups.to_vec();
    for alike in hashed.chunk_by(|one, next| one.0 == next.0) {
        let first = alike[0].1;
        for &(_, line) in &alike[1..] {
            if groups[line as usize] == groups[first as usize] && course(line).eq(course(first)) {
                groups[line as usize] = NO_CLASS;
            }
        }
    }
    groups
}
