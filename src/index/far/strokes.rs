//! Joins stretches into strokes: lines that run on through junctions, as a pen would draw them. After Thomson and
//! Richardson, "The 'good continuation' principle of perceptual organization applied to the generalization of road
//! networks".

use super::stretch::Stretch;
use glam::{IVec2, Vec2};
use std::ops::Range;

/// At a junction of more lines, only this many at a time are compared, which keeps the work linear.
const MOST_COMPARED: usize = 8;
const NO_PARTNER: u32 = u32::MAX;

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
        let runs: Vec<_> = stretches.chunk_by(|one, next| one.ends[1] == next.ends[0]).collect();
        let partners = pair_ends(&runs);
        let mut is_taken = vec![false; runs.len()];
        let mut entries = Vec::with_capacity(runs.len());
        let mut strokes = Vec::new();
        let all_ends = 0..partners.len() as u32;
        // What is left after the strokes that have a free end is rings, which may start anywhere.
        for mut entry in all_ends.clone().filter(|&end| partners[end as usize] == NO_PARTNER).chain(all_ends) {
            let first = entries.len() as u32;
            let mut length = 0.0;
            while entry != NO_PARTNER && !std::mem::replace(&mut is_taken[entry as usize / 2], true) {
                entries.push(entry);
                length += runs[entry as usize / 2].iter().map(|stretch| step_of(stretch).length()).sum::<f32>();
                entry = partners[entry as usize ^ 1];
            }
            if entries.len() as u32 > first {
                strokes.push((length, first..entries.len() as u32));
            }
        }
        strokes.sort_unstable_by_key(|(length, range)| (!length.to_bits(), range.start));
        Self { runs, entries, strokes }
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

/// For each end of a run, the end that its stroke goes on with. The straightest pair at a junction is joined first.
fn pair_ends(runs: &[&[Stretch]]) -> Vec<u32> {
    let leaving = |end: u32| match runs[end as usize / 2] {
        [.., last] if end % 2 == 1 => last.reversed(),
        run => run[0],
    };
    let key = |place: IVec2| u64::from(place.x as u32) << 32 | u64::from(place.y as u32);
    let mut ends: Vec<_> = (0..2 * runs.len() as u32).map(|end| (key(leaving(end).ends[0]), end)).collect();
    ends.sort_unstable();

    let mut partners = vec![NO_PARTNER; ends.len()];
    let mut open = Vec::new();
    let junctions = ends.chunk_by(|one, next| one.0 == next.0).filter(|ends| ends.len() > 1);
    for junction in junctions.flat_map(|ends| ends.chunks(MOST_COMPARED)) {
        open.clear();
        open.extend(junction.iter().map(|&(_, end)| (end, step_of(&leaving(end)).normalize_or_zero())));
        loop {
            let pairs = (0..open.len()).flat_map(|later| (0..later).map(move |earlier| [earlier, later]));
            let cosine = |pair: &[usize; 2]| open[pair[0]].1.dot(open[pair[1]].1);
            let Some([earlier, later]) = pairs.min_by(|one, other| cosine(one).total_cmp(&cosine(other))) else {
                break;
            };
            let one = open.swap_remove(later).0;
            let other = open.swap_remove(earlier).0;
            partners[one as usize] = other;
            partners[other as usize] = one;
        }
    }
    partners
}
