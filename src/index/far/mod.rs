//! Far levels: for each octave of scale, few segments that draw nearly the picture of many.
//!
//! Simplification never removes a line's ends, so from afar a network is millions of pieces that
//! are smaller than a pixel. But any set of segments that lies within a fraction of a pixel of the
//! source, and the source of it, looks the same. A level joins the pieces into strokes, drops what
//! runs beside a stroke that is kept, and simplifies the rest. Each far segment notes how much line
//! it stands for, so no ink is lost.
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

use super::NO_CLASS;
use crate::base::Step;
use crate::lod::Lod;
use rayon::prelude::*;
use scale::LONGEST;
use stretch::{Tiles, add_lines};
use survey::{ExactCounts, Survey};
use thinning::Thinner;

/// A level is worth its memory if it has at most this share of the segments that it stands in for,
const WORTHWHILE_SHARE: f64 = 0.7;
/// and saves this many more.
const LEAST_SAVING: usize = 256;
/// Joining is tried once the exact hierarchy draws this many segments of smooth lines for each of a
/// rough one.
const SMOOTH_PER_ROUGH: usize = 3;
/// The other way round is enough where it draws no more than one in this many of the source's
/// segments.
const CHEAP_SHARE: usize = 8;
/// A level is made from the one that is this many before it, whose error takes at most a quarter of
/// its own.
const SOURCE_STEP: u8 = 2;
/// Long segments are cut up for a level. That may make this many stretches, or else twice the
/// segments that there were.
const MOST_CUTS: usize = 1 << 20;

/// The segments of one level for one kind of line of one group.
pub struct FarSet {
    pub group: u8,
    pub level: u8,
    pub is_rough: bool,
    pub segments: Vec<FarSegment>,
}

pub struct FarLevels {
    /// Group by group. The last set of each is the smooth one of the last level, which is the same
    /// for all.
    pub sets: Vec<FarSet>,
    /// For each line, the first level at which it is among the smooth lines, or `NO_LEVEL`.
    pub smooth_from: Vec<u8>,
    /// For each group, the first level that has its rough lines too, or `NO_LEVEL`. All later ones
    /// have them.
    pub rough_from: Vec<u8>,
}

impl FarLevels {
    /// Leaves out the lines of the group `NO_CLASS`. `tints` has one for each line, or is empty.
    /// The result is the same on any number of threads.
    pub fn build(lod: &Lod, line_groups: &[u8], tints: &[u8], last_level: u8) -> Self {
        let _step = Step::begin("Thinning far levels", 0);
        let mut groups: Vec<Vec<u32>> = Vec::new();
        for (line, &group) in (0..)
            .zip(line_groups)
            .filter(|(_, group)| **group != NO_CLASS)
        {
            groups.resize_with(groups.len().max(usize::from(group) + 1), Vec::new);
            groups[usize::from(group)].push(line);
        }
        let thin_group = |(group, lines): (usize, &Vec<u32>)| {
            Group {
                lod,
                tints,
                number: group as u8,
                survey: Survey::new(lod, lines),
                last_level,
            }
            .thin()
        };
        let thinned: Vec<_> = groups.par_iter().enumerate().map(thin_group).collect();
        let mut levels = Self {
            sets: Vec::new(),
            smooth_from: vec![NO_LEVEL; line_groups.len()],
            rough_from: Vec::new(),
        };
        for ThinnedGroup {
            sets,
            smooth_from,
            rough_from,
        } in thinned
        {
            levels.sets.extend(sets);
            levels.rough_from.push(rough_from);
            smooth_from
                .into_iter()
                .for_each(|(line, level)| levels.smooth_from[line as usize] = level);
        }
        levels
    }
}

struct Group<'a> {
    lod: &'a Lod,
    tints: &'a [u8],
    number: u8,
    survey: Survey<'a>,
    last_level: u8,
}

struct ThinnedGroup {
    sets: Vec<FarSet>,
    smooth_from: Vec<(u32, u8)>,
    rough_from: u8,
}

impl ThinnedGroup {
    const NONE: Self = Self {
        sets: Vec::new(),
        smooth_from: Vec::new(),
        rough_from: NO_LEVEL,
    };
}

fn is_worthwhile(far_count: usize, exact_count: usize) -> bool {
    (far_count + LEAST_SAVING) as f64 <= WORTHWHILE_SHARE * exact_count as f64
}

impl Group<'_> {
    fn thin(&self) -> ThinnedGroup {
        let counts = |level| self.survey.exact_counts(level);
        let source_segments = counts(0).smooth + counts(0).rough;
        if !is_worthwhile(0, source_segments) {
            return ThinnedGroup::NONE;
        }
        // Where lines are not crowded, only joining saves segments, and only among the smooth
        // lines.
        let joining_may_pay = |&level: &u8| {
            let ExactCounts { smooth, rough } = counts(level);
            let is_cheap_to_try = (smooth + rough) * CHEAP_SHARE <= source_segments;
            smooth >= SMOOTH_PER_ROUGH * rough
                || is_cheap_to_try && SMOOTH_PER_ROUGH * smooth >= rough
        };
        let joined_from = (0..LEVELS).find(joining_may_pay).unwrap_or(NO_LEVEL);
        let tried_from = self
            .survey
            .first_crowded_level()
            .min(joined_from)
            .min(self.last_level);
        let most_cuts = MOST_CUTS.max(2 * source_segments) as f64;
        let cut_from = level_with_error(self.survey.length() / (LONGEST * most_cuts));
        let rough = (tried_from.max(cut_from)..=self.last_level)
            .into_par_iter()
            .map(|level| self.rough_set(level));
        let smooth = (0..SOURCE_STEP)
            .into_par_iter()
            .flat_map_iter(|step| self.smooth_sets(tried_from + step));
        let mut sets: Vec<_> = smooth.chain(rough).collect();
        sets.sort_unstable_by_key(|set| (set.level, !set.is_rough));

        let pays = |level: &&[FarSet]| {
            let exact = |set: &FarSet| {
                if set.is_rough {
                    counts(set.level).rough
                } else {
                    counts(set.level).smooth
                }
            };
            is_worthwhile(
                level.iter().map(|set| set.segments.len()).sum(),
                level.iter().map(exact).sum(),
            )
        };
        let first_level = sets
            .chunk_by(|one, next| one.level == next.level)
            .find(pays)
            .map(|level| level[0].level);
        let Some(first_level) = first_level else {
            return ThinnedGroup::NONE;
        };
        sets.retain(|set| set.level >= first_level);
        let from = |(line, level): (u32, u8)| (line, level.clamp(first_level, self.last_level));
        let rough_from = sets
            .iter()
            .find(|set| set.is_rough)
            .map_or(NO_LEVEL, |set| set.level);
        ThinnedGroup {
            sets,
            smooth_from: self.survey.smooth_levels().map(from).collect(),
            rough_from,
        }
    }

    /// At the last level every line counts as smooth.
    fn lines_where(&self, is_wanted: impl Fn(u8) -> bool) -> Vec<u32> {
        let wanted = self
            .survey
            .smooth_levels()
            .filter(|&(_, level)| is_wanted(level.min(self.last_level)));
        wanted.map(|(line, _)| line).collect()
    }

    /// Rough lines get fewer from level to level, so each level is made from the source.
    fn rough_set(&self, level: u8) -> FarSet {
        let mut tiles = Tiles::new();
        add_lines(
            &mut tiles,
            self.lod,
            &self.lines_where(|smooth_from| smooth_from > level),
            self.tints,
            level,
        );
        FarSet {
            group: self.number,
            level,
            is_rough: true,
            segments: thin_tiles(tiles, level).1,
        }
    }

    /// Every `SOURCE_STEP`th level. Each is made from the one before, and from the lines that have
    /// become smooth since.
    fn smooth_sets(&self, first_level: u8) -> impl Iterator<Item = FarSet> {
        let mut kept = Tiles::new();
        let thin_level = move |level: u8| {
            let is_new =
                |smooth_from: u8| level == first_level || smooth_from + SOURCE_STEP > level;
            let lines = self.lines_where(|smooth_from| smooth_from <= level && is_new(smooth_from));
            add_lines(&mut kept, self.lod, &lines, self.tints, level);
            let segments;
            (kept, segments) = thin_tiles(std::mem::take(&mut kept), level);
            FarSet {
                group: self.number,
                level,
                is_rough: false,
                segments,
            }
        };
        (first_level..=self.last_level)
            .step_by(SOURCE_STEP.into())
            .map(thin_level)
    }
}

/// Returns what is kept, in the tiles of the level that is made from it, and the segments to draw.
fn thin_tiles(tiles: Tiles, level: u8) -> (Tiles, Vec<FarSegment>) {
    let thin = |thinner: &mut Thinner, (tile, stretches): (_, Vec<_>)| {
        (tile, thinner.thin(&stretches, tile, level))
    };
    let mut coarser = Tiles::new();
    let mut all_segments = Vec::new();
    for (tile, (kept, segments)) in tiles
        .into_par_iter()
        .map_init(Thinner::new, thin)
        .collect::<Vec<_>>()
    {
        coarser
            .entry(tile.map(|index| index >> SOURCE_STEP))
            .or_default()
            .extend(kept);
        all_segments.extend(segments);
    }
    (coarser, all_segments)
}
