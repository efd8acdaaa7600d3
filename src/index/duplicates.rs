//! Finds lines that retrace another one point for point: laps of a track, and the border that two
//! polygons share.

use super::NO_CLASS;
use crate::base::array::span;
use crate::lod::{Lod, Point};
use rayon::prelude::*;
use std::hash::BuildHasher;

/// The group of each line, but `NO_CLASS` for one that an earlier line of its group coincides with
/// in every selection.
pub fn without_duplicates(lod: &Lod, line_groups: &[u8]) -> Vec<u8> {
    let (points, starts) = (&lod.points[..], &lod.line_starts[..]);
    // A line's points, from whichever end comes first, each with what decides whether it is
    // included.
    let course = |line: u32| {
        let own = span(starts, line as usize);
        let place = |index: usize| points[index].position.to_array();
        let is_reversed = own.clone().rev().map(place).lt(own.clone().map(place));
        (0..own.len()).map(move |step| {
            let index = if is_reversed {
                own.end - 1 - step
            } else {
                own.start + step
            };
            (place(index), Point::tested(points, index as u32).detail)
        })
    };
    let hasher = foldhash::quality::FixedState::default();
    let hash = |line: u32| {
        course(line).fold(line_groups[line as usize].into(), |hash: u64, point| {
            hasher.hash_one((hash, point))
        })
    };
    let drawn = (0..line_groups.len() as u32)
        .into_par_iter()
        .filter(|&line| line_groups[line as usize] != NO_CLASS);
    let mut hashed: Vec<(u64, u32)> = drawn.map(|line| (hash(line), line)).collect();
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
