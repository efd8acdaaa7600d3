//! Joins runs of line into strokes: lines that go on through junctions, as a pen would draw them.
//! After Thomson and Richardson, "The 'good continuation' principle of perceptual organization
//! applied to the generalization of road networks".
//!
//! A *run* is a piece of line between two junctions. Run `n` has the ends `2n` and `2n + 1`.
//! Strokes let dashes go on across features, and give the far levels long lines to keep.

use glam::{IVec2, Vec2};

/// At a junction of more runs, only this many at a time are compared, which keeps the work linear.
const MOST_COMPARED: usize = 8;
const NO_PARTNER: u32 = u32::MAX;

/// Visits each stroke, as the list of the ends at which it enters its runs. `leaving` returns the
/// position of an end, and the step from there into its run.
pub fn for_each(
    run_count: usize,
    leaving: impl Fn(u32) -> (IVec2, Vec2),
    mut visit: impl FnMut(&[u32]),
) {
    let partners = pair_ends(run_count, leaving);
    let mut is_taken = vec![false; run_count];
    let mut entries = Vec::new();
    let all_ends = 0..partners.len() as u32;
    // Strokes with a free end come first. The runs that remain form rings, which may start
    // anywhere.
    let free_ends = all_ends
        .clone()
        .filter(|&end| partners[end as usize] == NO_PARTNER);
    for mut entry in free_ends.chain(all_ends) {
        entries.clear();
        while entry != NO_PARTNER && !is_taken[entry as usize / 2] {
            is_taken[entry as usize / 2] = true;
            entries.push(entry);
            entry = partners[entry as usize ^ 1];
        }
        if !entries.is_empty() {
            visit(&entries);
        }
    }
}

/// Returns, for each end of a run, the end that its stroke goes on with, or `NO_PARTNER`. The
/// straightest pair at a junction is joined first.
fn pair_ends(run_count: usize, leaving: impl Fn(u32) -> (IVec2, Vec2)) -> Vec<u32> {
    let key = |place: IVec2| u64::from(place.x as u32) << 32 | u64::from(place.y as u32);
    let mut ends: Vec<_> = (0..2 * run_count as u32)
        .map(|end| (key(leaving(end).0), end))
        .collect();
    ends.sort_unstable();

    let mut partners = vec![NO_PARTNER; ends.len()];
    let mut unpaired = Vec::new();
    let junctions = ends
        .chunk_by(|one, next| one.0 == next.0)
        .filter(|ends| ends.len() > 1);
    for junction in junctions.flat_map(|ends| ends.chunks(MOST_COMPARED)) {
        unpaired.clear();
        unpaired.extend(
            junction
                .iter()
                .map(|&(_, end)| (end, leaving(end).1.normalize_or_zero())),
        );
        while let Some([earlier, later]) = straightest_pair(&unpaired) {
            let one = unpaired.swap_remove(later).0;
            let other = unpaired.swap_remove(earlier).0;
            partners[one as usize] = other;
            partners[other as usize] = one;
        }
    }
    partners
}

/// The indices of the two ends whose directions are most nearly opposite, in rising order.
fn straightest_pair(ends: &[(u32, Vec2)]) -> Option<[usize; 2]> {
    let cosine = |&[a, b]: &[usize; 2]| ends[a].1.dot(ends[b].1);
    (0..ends.len())
        .flat_map(|later| (0..later).map(move |earlier| [earlier, later]))
        .min_by(|one, other| cosine(one).total_cmp(&cosine(other)))
}
