//! Joins the stretches of a tile into strokes.

use super::stretch::Stretch;
use crate::geometry::strokes;
use glam::Vec2;
use std::ops::Range;

/// A run is a series of stretches that follow each other. Run `n` has the ends `2n` and `2n + 1`.
pub struct Strokes<'a> {
    runs: Vec<&'a [Stretch]>,
    /// Stroke by stroke, the end at which each run is entered.
    entries: Vec<u32>,
    /// The range of `entries` of each stroke, the longest first.
    strokes: Vec<(f32, Range<u32>)>,
}

impl<'a> Strokes<'a> {
    pub fn join(stretches: &'a [Stretch]) -> Self {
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
        let mut entries = Vec::with_capacity(runs.len());
        let mut strokes = Vec::new();
        strokes::for_each(runs.len(), leaving, |own| {
            let run_length = |&entry: &u32| {
                runs[entry as usize / 2]
                    .iter()
                    .map(|stretch| step_of(stretch).length())
                    .sum::<f32>()
            };
            let first = entries.len() as u32;
            entries.extend_from_slice(own);
            strokes.push((
                own.iter().map(run_length).sum::<f32>(),
                first..entries.len() as u32,
            ));
        });
        strokes.sort_unstable_by_key(|(length, range)| (!length.to_bits(), range.start));
        Self {
            runs,
            entries,
            strokes,
        }
    }

    /// Visits the stretches of each stroke, all turned its way. The longest stroke is first.
    pub fn for_each(&self, mut visit: impl FnMut(&[Stretch])) {
        let mut stroke = Vec::new();
        for (_, range) in &self.strokes {
            stroke.clear();
            for &entry in &self.entries[range.start as usize..range.end as usize] {
                let run = self.runs[entry as usize / 2];
                match entry % 2 {
                    0 => stroke.extend_from_slice(run),
                    _ => stroke.extend(run.iter().rev().map(|stretch| stretch.reversed())),
                }
            }
            visit(&stroke);
        }
    }
}

fn step_of(stretch: &Stretch) -> Vec2 {
    (stretch.ends[1] - stretch.ends[0]).as_vec2()
}
