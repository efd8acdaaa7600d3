//! Joins the stretches of a tile into strokes.

use super::stretch::LineStretch;
use crate::geometry::strokes;
use glam::Vec2;

/// Visits the stretches of each stroke, all turned the stroke's way. The longest stroke comes
/// first.
pub fn for_each_stroke(stretches: &[LineStretch], mut visit: impl FnMut(&[LineStretch])) {
    // A run is a series of stretches that follow each other, with ends numbered as in
    // `geometry::strokes`.
    let runs: Vec<_> = stretches
        .chunk_by(|one, next| one.ends[1] == next.ends[0])
        .collect();
    let leaving = |end: u32| {
        let stretch = match runs[end as usize / 2] {
            [.., last] if end % 2 == 1 => last.reversed(),
            run => run[0],
        };
        (stretch.ends[0], step_of(&stretch))
    };
    // Stroke by stroke, the end at which each run is entered.
    let mut entries = Vec::with_capacity(runs.len());
    // The length of each stroke, and its range of `entries`.
    let mut strokes = Vec::new();
    strokes::for_each(runs.len(), leaving, |stroke| {
        let mut length = 0.0;
        for &entry in stroke {
            length += runs[entry as usize / 2]
                .iter()
                .map(|stretch| step_of(stretch).length())
                .sum::<f32>();
        }
        let first = entries.len() as u32;
        entries.extend_from_slice(stroke);
        strokes.push((length, first, entries.len() as u32));
    });
    strokes.sort_unstable_by_key(|&(length, first, _)| (!f32::to_bits(length), first));

    let mut stroke = Vec::new();
    for (_, first, end) in strokes {
        stroke.clear();
        for &entry in &entries[first as usize..end as usize] {
            let run = runs[entry as usize / 2];
            match entry % 2 {
                0 => stroke.extend_from_slice(run),
                _ => stroke.extend(run.iter().rev().map(|stretch| stretch.reversed())),
            }
        }
        visit(&stroke);
    }
}

fn step_of(stretch: &LineStretch) -> Vec2 {
    (stretch.ends[1] - stretch.ends[0]).as_vec2()
}
