//! Which tiles a view needs. The level at a place depends only on its distance from the eye, so the
//! host and the shaders agree on it without a word, and it changes smoothly as the eye moves.

use super::tiling::{TileKey, Tiling};
use crate::camera::{Frustum, Pose};
use crate::geometry::Bounds;
use foldhash::HashSet;
use glam::{DVec2, DVec3, UVec2};
use std::ops::RangeInclusive;

/// A level is used until this many of its cells fall on a pixel that faces the ground.
const CELLS_PER_PIXEL: f64 = 1.6;
/// A smaller frame gets the tiles of this focal length, in pixels. They are few anyway.
const LEAST_FOCAL: f64 = 512.0;
/// The shaders' floats may put a distance off by this share.
const ROUNDING: f64 = 1e-3;
/// The tiles of each level are listed in a rectangle, and these have this many entries for each
/// tile of the budget.
pub const ENTRIES_PER_TILE: usize = 64;

/// A box that may hold ground. Its heights are exaggerated.
#[derive(Clone, Copy)]
pub struct Region {
    pub area: Bounds,
    pub heights: [f64; 2],
}

impl Region {
    pub fn is_in(&self, frustum: &Frustum, eye: DVec3) -> bool {
        !self.area.is_empty()
            && frustum.meets(
                self.area.min.extend(self.heights[0]) - eye,
                self.area.max.extend(self.heights[1]) - eye,
            )
    }

    pub fn distance_to(&self, point: DVec3) -> f64 {
        let [low, high] = self.heights;
        self.area
            .distance_to(point.truncate())
            .hypot((low - point.z).max(point.z - high).max(0.0))
    }
}

/// How fine the heights or the image are, and the tiles that this takes.
#[derive(Default)]
pub struct Choice {
    /// Level 0 is used to this distance, and each further level twice as far.
    pub reach: f64,
    /// Those that the shaders read.
    pub used: HashSet<TileKey>,
    /// The same with all their ancestors, which stand in for them. The coarsest are first.
    pub with_ancestors: Vec<TileKey>,
}

/// All that a choice of tiles depends on.
pub struct Chooser<'a> {
    pub tiling: &'a Tiling,
    pub pose: &'a Pose,
    /// It stands in for the eye's height above any point.
    pub eye_height: f64,
    /// Without one, all of each region counts.
    pub frustum: Option<&'a Frustum>,
}

impl Chooser<'_> {
    /// The finest tiles for these regions of which no more than `budget` are needed.
    pub fn choose(&self, regions: &[Region], budget: usize) -> Choice {
        let mut reach =
            CELLS_PER_PIXEL * self.pose.focal.max(LEAST_FOCAL) * self.tiling.cell.min_element();
        loop {
            let mut used = HashSet::default();
            self.descend(self.tiling.root(), regions, reach, budget, &mut used);
            let ancestors = |&key: &TileKey| {
                (key.level..=self.tiling.top).map(move |level| key.ancestor(level))
            };
            let all: HashSet<_> = used
                .iter()
                .flat_map(ancestors)
                .chain([self.tiling.root()])
                .collect();
            let mut with_ancestors: Vec<_> = all.into_iter().collect();
            with_ancestors.sort_by_key(TileKey::order);
            let choice = Choice {
                reach,
                used,
                with_ancestors,
            };
            if choice.with_ancestors.len() <= budget
                && choice.entry_count() <= budget * ENTRIES_PER_TILE
            {
                return choice;
            }
            reach *= 0.93;
        }
    }

    /// The levels that some point of an area is drawn with.
    pub fn levels_in(&self, area: Bounds, reach: f64) -> RangeInclusive<u32> {
        let eye = self.pose.eye.truncate();
        let level_at = |across: f64, rounding: f64| {
            let share = across.hypot(self.eye_height) * (1.0 + rounding) / reach;
            ((share.log2() + 1.0) as u32).min(self.tiling.top)
        };
        let farthest = DVec2::max(area.max - eye, eye - area.min).length();
        level_at(area.distance_to(eye), -ROUNDING)..=level_at(farthest, ROUNDING)
    }

    /// It stops early once the budget is exceeded.
    fn descend(
        &self,
        key: TileKey,
        regions: &[Region],
        reach: f64,
        budget: usize,
        used: &mut HashSet<TileKey>,
    ) {
        let bounds = self.tiling.bounds_of(key);
        let clipped = regions.iter().map(|region| Region {
            area: region.area.intersection(bounds),
            ..*region
        });
        let counts = |region: &Region| {
            self.frustum.map_or(!region.area.is_empty(), |frustum| {
                region.is_in(frustum, self.pose.eye)
            })
        };
        let regions: Vec<_> = clipped.filter(counts).collect();
        if regions.is_empty() || used.len() > budget {
            return;
        }
        let levels = self.levels_in(
            regions
                .iter()
                .fold(Bounds::EMPTY, |all, region| all.union(region.area)),
            reach,
        );
        if *levels.start() < key.level {
            key.children()
                .into_iter()
                .for_each(|child| self.descend(child, &regions, reach, budget, used));
        } else {
            used.extend(levels.map(|level| key.ancestor(level)));
        }
    }
}

impl Choice {
    /// The columns and rows of a table that holds any level's window. They are powers of two.
    pub fn table_size(&self) -> UVec2 {
        self.windows()
            .fold(UVec2::ONE, |size, (_, [first, last])| {
                size.max(last - first + 1)
            })
            .map(u32::next_power_of_two)
    }

    /// Of such tables for all levels.
    pub fn entry_count(&self) -> usize {
        self.table_size().as_usizevec2().element_product() * self.windows().count()
    }

    /// Each level that has tiles, with the first and the last place of the rectangle around them.
    pub fn windows(&self) -> impl Iterator<Item = (u32, [UVec2; 2])> {
        self.with_ancestors
            .chunk_by(|one, next| one.level == next.level)
            .map(|keys| {
                let around = |[first, last]: [UVec2; 2], key: &TileKey| {
                    [first.min(key.place), last.max(key.place)]
                };
                (keys[0].level, keys.iter().fold([keys[0].place; 2], around))
            })
    }
}
