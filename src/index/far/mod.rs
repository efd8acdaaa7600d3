//! Far levels: for each octave of scale, few segments that draw nearly the picture of many.
//!
//! Simplification never removes a line's ends, so from afar a network is millions of pieces that
//! are smaller than a pixel. But any set of segments looks the same as the source if each lies
//! within a fraction of a pixel of the other. A far level joins the pieces into strokes, drops what
//! runs beside a stroke that is kept, and simplifies the rest. Each far segment notes how much line
//! it stands for, so no ink is lost. In this folder, a level is always a far level.
//!
//! A line is *smooth* at a level if simplifying could hardly move it there, and otherwise *rough*.
//! The two kinds are thinned apart, since a view with a coarse tolerance has to draw the rough ones
//! from the exact hierarchy.

mod bundle;
mod chord_grid;
mod scale;
mod segment;
mod sleeve;
mod stretch;
mod strokes;
mod survey;
#[cfg(test)]
mod tests;
mod thinning;

pub use scale::{ERROR_UNITS, LEVELS, NO_LEVEL, error_of, level_with_error};
pub use segment::FarSegment;

use crate::base::Step;
use crate::base::classes::NO_CLASS;
use crate::base::parallel::{self, CollectVec};
use crate::lod::Lod;
use rayon::prelude::*;
use scale::LONGEST;
use stretch::{Tiles, add_lines};
use survey::LineSurvey;
use thinning::TileThinner;

/// A level is worth its memory if it has at most this share of the segments that it stands in for,
/// even with `LEAST_SAVING` added to its own.
const WORTHWHILE_SHARE: f64 = 0.7;
const LEAST_SAVING: usize = 256;
/// Joining is tried once the exact hierarchy draws this many segments of smooth lines for each
/// segment of a rough line.
const SMOOTH_PER_ROUGH: usize = 3;
/// Where the exact hierarchy draws no more than one in this many of the source's segments, trying
/// is cheap, and the inverse of `SMOOTH_PER_ROUGH` is enough.
const CHEAP_SHARE: usize = 8;
/// A level is made from the level that is this many before it, whose error is only a quarter as
/// large.
const SOURCE_STEP: u8 = 2;
/// Long segments are cut up for a level. That may make this many stretches, or twice the source's
/// segments if that is more.
const MOST_CUTS: usize = 1 << 20;

/// The segments of one level for one kind of line of one group.
pub struct FarSet {
    pub group: u8,
    pub level: u8,
    pub is_rough: bool,
    pub segments: Vec<FarSegment>,
}

pub struct FarLevels {
    /// The sets, group by group. Each group ends with the smooth set of the last level, and that
    /// level is the same for all groups.
    pub sets: Vec<FarSet>,
    /// For each line, the first level at which it is among the smooth lines, or `NO_LEVEL`.
    pub smooth_from: Vec<u8>,
    /// For each group, the first level that has its rough lines too, or `NO_LEVEL`. All later
    /// levels have them as well.
    pub rough_from: Vec<u8>,
}

impl FarLevels {
    /// Thins the lines of each group but `NO_CLASS`. `tints` has a tint for each line, or is empty.
    /// The result is the same on any number of threads.
    pub fn build(lod: &Lod, line_groups: &[u8], tints: &[u8], last_level: u8) -> Self {
        let _step = Step::begin("Thinning far levels", 0);
        let mut groups: Vec<Vec<u32>> = Vec::new();
        for (line, &group) in (0..).zip(line_groups) {
            if group != NO_CLASS {
                groups.resize_with(groups.len().max(usize::from(group) + 1), Vec::new);
                groups[usize::from(group)].push(line);
            }
        }
        let thinned = parallel::map(groups.iter().enumerate(), |(number, lines)| {
            let group = GroupThinner {
                lod,
                tints,
                number: number as u8,
                survey: LineSurvey::new(lod, lines),
                last_level,
            };
            let sets = group.thin();
            // A group with no sets has no line that a far segment stands in for.
            let mut smooth_from = Vec::new();
            if let Some(first) = sets.first() {
                let levels = group.survey.smooth_levels();
                smooth_from.extend(
                    levels.map(|(line, level)| (line, level.clamp(first.level, last_level))),
                );
            }
            (sets, smooth_from)
        });
        let mut levels = Self {
            sets: Vec::new(),
            smooth_from: vec![NO_LEVEL; line_groups.len()],
            rough_from: Vec::new(),
        };
        for (sets, smooth_from) in thinned {
            let first_rough = sets.iter().find(|set| set.is_rough);
            levels
                .rough_from
                .push(first_rough.map_or(NO_LEVEL, |set| set.level));
            levels.sets.extend(sets);
            for (line, level) in smooth_from {
                levels.smooth_from[line as usize] = level;
            }
        }
        levels
    }
}

/// Makes the far levels of one group's lines.
struct GroupThinner<'a> {
    lod: &'a Lod,
    tints: &'a [u8],
    number: u8,
    survey: LineSurvey<'a>,
    last_level: u8,
}

fn is_worthwhile(far_count: usize, exact_count: usize) -> bool {
    (far_count + LEAST_SAVING) as f64 <= WORTHWHILE_SHARE * exact_count as f64
}

impl GroupThinner<'_> {
    /// Returns the sets of all levels from the first that is worth its memory, or none.
    fn thin(&self) -> Vec<FarSet> {
        let count = |level, is_rough| self.survey.exact_count(level, is_rough);
        let source_segments = count(0, false) + count(0, true);
        if !is_worthwhile(0, source_segments) {
            return Vec::new();
        }
        // Where lines are not crowded, only joining saves segments, and only among the smooth
        // lines.
        let joined_from = (0..LEVELS).find(|&level| {
            let (smooth, rough) = (count(level, false), count(level, true));
            let is_cheap_to_try = (smooth + rough) * CHEAP_SHARE <= source_segments;
            smooth >= SMOOTH_PER_ROUGH * rough
                || is_cheap_to_try && SMOOTH_PER_ROUGH * smooth >= rough
        });
        let tried_from = self
            .survey
            .first_crowded_level()
            .min(joined_from.unwrap_or(NO_LEVEL))
            .min(self.last_level);
        let most_cuts = MOST_CUTS.max(2 * source_segments) as f64;
        let cut_from = level_with_error(self.survey.length() / (LONGEST * most_cuts));
        let rough_levels = tried_from.max(cut_from)..=self.last_level;
        let (mut sets, rough) = parallel::join(
            || parallel::flat_map(0..SOURCE_STEP, |step| self.smooth_sets(tried_from + step)),
            || parallel::map(rough_levels, |level| self.rough_set(level)),
        );
        sets.extend(rough);
        sets.sort_unstable_by_key(|set| (set.level, !set.is_rough));

        let mut useless_sets = 0;
        for level in sets.chunk_by(|one, next| one.level == next.level) {
            let far_count = level.iter().map(|set| set.segments.len()).sum();
            let exact_count = level.iter().map(|set| count(set.level, set.is_rough)).sum();
            if is_worthwhile(far_count, exact_count) {
                break;
            }
            useless_sets += level.len();
        }
        sets.split_off(useless_sets)
    }

    /// The lines whose first smooth level `is_wanted`. At the last level every line counts as
    /// smooth.
    fn lines_where(&self, is_wanted: impl Fn(u8) -> bool) -> Vec<u32> {
        let wanted = self
            .survey
            .smooth_levels()
            .filter(|&(_, level)| is_wanted(level.min(self.last_level)));
        wanted.map(|(line, _)| line).collect()
    }

    /// Thins the rough lines of one level. They get fewer from level to level, so each level is
    /// made from the source.
    fn rough_set(&self, level: u8) -> FarSet {
        let mut tiles = Tiles::new();
        let lines = self.lines_where(|smooth_from| smooth_from > level);
        add_lines(&mut tiles, self.lod, &lines, self.tints, level);
        FarSet {
            group: self.number,
            level,
            is_rough: true,
            segments: thin_tiles(tiles, level).1,
        }
    }

    /// Thins the smooth lines of every `SOURCE_STEP`th level. Each level is made from the one
    /// before, and from the lines that have become smooth since.
    fn smooth_sets(&self, first_level: u8) -> Vec<FarSet> {
        let mut sets = Vec::new();
        let mut tiles = Tiles::new();
        for level in (first_level..=self.last_level).step_by(SOURCE_STEP.into()) {
            let new_lines = self.lines_where(|smooth_from| {
                smooth_from <= level && (level == first_level || smooth_from + SOURCE_STEP > level)
            });
            add_lines(&mut tiles, self.lod, &new_lines, self.tints, level);
            let segments;
            (tiles, segments) = thin_tiles(tiles, level);
            sets.push(FarSet {
                group: self.number,
                level,
                is_rough: false,
                segments,
            });
        }
        sets
    }
}

/// Thins all tiles of a level. Returns the kept stretches, in the tiles of the level that is made
/// from them, and the segments to draw.
fn thin_tiles(tiles: Tiles, level: u8) -> (Tiles, Vec<FarSegment>) {
    let thinned = Vec::from_iter(tiles)
        .into_par_iter()
        .map_init(TileThinner::default, |thinner, (tile, stretches)| {
            (tile, thinner.thin(&stretches, tile, level))
        });
    let mut coarser = Tiles::new();
    let mut all_segments = Vec::new();
    for (tile, (kept, segments)) in thinned.collect_vec() {
        coarser
            .entry(tile.map(|index| index >> SOURCE_STEP))
            .or_default()
            .extend(kept);
        all_segments.extend(segments);
    }
    (coarser, all_segments)
}
