//! Chooses the tiles that a view needs. The tile level at a place depends only on its distance from
//! the eye, so the host and the shaders agree on it with no exchange, and it changes smoothly as
//! the eye moves.

use super::tiling::{TileKey, Tiling};
use crate::camera::{Frustum, Pose};
use crate::geometry::Bounds;
use foldhash::HashSet;
use glam::{DVec2, DVec3, UVec2};
use std::ops::RangeInclusive;

/// A level is used until this many of its cells fall on a pixel that faces the ground.
const CELLS_PER_PIXEL: f64 = 1.6;
/// A frame with a shorter focal length gets the tiles of this one, in pixels. They are few anyway.
const LEAST_FOCAL: f64 = 512.0;
/// The shaders' floats may put a distance off by this share.
const ROUNDING: f64 = 1e-3;
/// The shaders find each level's tiles in a rectangular lookup table. These tables may have this
/// many entries for each tile of the budget.
pub const ENTRIES_PER_TILE: usize = 64;

/// A box that may hold ground, in metres.
#[derive(Clone, Copy)]
pub struct GroundBox {
    pub area: Bounds,
    /// The least and the greatest height, with the exaggeration applied.
    pub heights: [f64; 2],
}

impl GroundBox {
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

/// How fine the heights or the image are in one view, and the tiles that this takes.
#[derive(Default)]
pub struct TileChoice {
    /// Level 0 is used up to this many metres from the eye, and each further level twice as far.
    pub reach: f64,
    /// The tiles that the shaders read once all have arrived.
    pub used: HashSet<TileKey>,
    /// The used tiles and all their ancestors, which stand in for missing ones. The coarsest are
    /// first.
    pub with_ancestors: Vec<TileKey>,
}

/// All that a choice of tiles depends on.
pub struct Chooser<'a> {
    pub tiling: &'a Tiling,
    pub pose: &'a Pose,
    /// See `Cut::eye_height`.
    pub eye_height: f64,
    /// Ground outside the frustum needs no tiles. With `None`, all ground does.
    pub frustum: Option<&'a Frustum>,
}

impl Chooser<'_> {
    /// The finest choice for these boxes that needs at most `budget` tiles, ancestors included.
    pub fn choose(&self, boxes: &[GroundBox], budget: usize) -> TileChoice {
        let mut reach =
            CELLS_PER_PIXEL * self.pose.focal.max(LEAST_FOCAL) * self.tiling.cell.min_element();
        loop {
            let mut used = HashSet::default();
            self.descend(self.tiling.root(), boxes, reach, budget, &mut used);
            let mut all = HashSet::from_iter([self.tiling.root()]);
            for &key in &used {
                all.extend(self.tiling.lineage(key));
            }
            let mut with_ancestors = Vec::from_iter(all);
            with_ancestors.sort_by_key(TileKey::order);
            let choice = TileChoice {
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

    /// Adds to `used` the tiles that the boxes need within the tile `key`. Stops early once the
    /// budget is exceeded.
    fn descend(
        &self,
        key: TileKey,
        boxes: &[GroundBox],
        reach: f64,
        budget: usize,
        used: &mut HashSet<TileKey>,
    ) {
        let bounds = self.tiling.bounds_of(key);
        let mut inside = Vec::new();
        let mut around = Bounds::EMPTY;
        for &(mut part) in boxes {
            part.area = part.area.intersection(bounds);
            let is_seen = self
                .frustum
                .is_none_or(|frustum| part.is_in(frustum, self.pose.eye));
            if is_seen && !part.area.is_empty() {
                around = around.union(part.area);
                inside.push(part);
            }
        }
        if inside.is_empty() || used.len() > budget {
            return;
        }
        let levels = self.levels_in(around, reach);
        if *levels.start() < key.level {
            for child in key.children() {
                self.descend(child, &inside, reach, budget, used);
            }
        } else {
            used.extend(levels.map(|level| key.ancestor(level)));
        }
    }
}

impl TileChoice {
    /// The columns and rows of a lookup table that holds any level's window. Both are powers of
    /// two.
    pub fn table_size(&self) -> UVec2 {
        let mut size = UVec2::ONE;
        for (_, [first, last]) in self.windows() {
            size = size.max(last - first + 1);
        }
        size.map(u32::next_power_of_two)
    }

    /// The entries in the lookup tables of all levels together.
    pub fn entry_count(&self) -> usize {
        self.table_size().as_usizevec2().element_product() * self.windows().count()
    }

    /// Each level that has tiles, with its window: the first and the last place of the rectangle
    /// around them.
    pub fn windows(&self) -> impl Iterator<Item = (u32, [UVec2; 2])> {
        self.with_ancestors
            .chunk_by(|one, next| one.level == next.level)
            .map(|keys| {
                let (mut first, mut last) = (UVec2::MAX, UVec2::MIN);
                for key in keys {
                    first = first.min(key.place);
                    last = last.max(key.place);
                }
                (keys[0].level, [first, last])
            })
    }
}
