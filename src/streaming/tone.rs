//! The host's record of which tiles of the tone are on the device.
//!
//! The *tone* is a pyramid of prefiltered images of all filled polygons, which is drawn where they
//! are too small to be drawn from their edges. Its tiles are numbered from the finest pyramid level
//! to the coarsest. The device's *pool* is an array image, and each tile that is *resident* there
//! has one array layer, its *slot*. A tile is evicted only for one of a higher priority, and a
//! *pinned* one never.

use super::planner::{Planner, Priority};
use crate::index::fills::ToneLayout;
use foldhash::HashSet;
use std::cmp::Reverse;
use std::collections::BTreeMap;

pub struct ResidentTone {
    layout: ToneLayout,
    pub planner: Planner<u32>,
    /// The tiles that have a new slot or have lost theirs. The owner of the device's pool takes
    /// these before each frame.
    pub changes: BTreeMap<u32, Option<u32>>,
}

impl ResidentTone {
    /// An empty pool.
    pub fn new(layout: ToneLayout, slot_count: u32) -> Self {
        Self {
            layout,
            planner: Planner::new(slot_count),
            changes: BTreeMap::new(),
        }
    }

    /// Empties the pool and changes its size. Returns the tiles to fill it with again: first those
    /// that are alone on their pyramid level, which are pinned so that every other tile has a
    /// resident ancestor to stand in for it, and then as many as fit of the former residents of at
    /// least the priority `kept`.
    pub fn restart(&mut self, slot_count: u32, kept: Priority) -> Vec<(u32, Priority)> {
        let mut tiles: Vec<_> = self
            .layout
            .lone_tiles()
            .map(|tile| (tile, Priority::PINNED))
            .collect();
        for (&tile, resident) in self.planner.residents() {
            if (kept..Priority::PINNED).contains(&resident.priority) {
                tiles.push((tile, resident.priority));
            }
        }
        tiles.sort_unstable_by_key(|&(tile, priority)| Reverse((priority, tile)));
        tiles.truncate(slot_count as usize);
        *self = Self::new(self.layout, slot_count);
        tiles
    }

    /// Keeps the tiles that a frame has requested, and their ancestors. Returns those of them that
    /// are missing, the coarsest first.
    pub fn plan(&mut self, requests: &[u32], priority: Priority) -> Vec<u32> {
        let mut with_ancestors = HashSet::default();
        for &requested in requests {
            let mut next = Some(requested);
            while let Some(tile) = next
                && with_ancestors.insert(tile)
            {
                next = self.layout.parent_of(tile);
            }
        }
        let mut missing = self.planner.plan(with_ancestors, priority);
        missing.sort_unstable_by_key(|&tile| Reverse(tile));
        missing
    }

    /// Gives a tile a slot. Returns `None` if the tile is resident already, or has no room.
    pub fn admit(&mut self, tile: u32, priority: Priority) -> Option<u32> {
        if self.planner.residents().contains_key(&tile) {
            return None;
        }
        // Level 0 is the finest. Among equal priorities the planner evicts the deepest tile first,
        // so a tile leaves before the ancestors that stand in for it.
        let depth = self.layout.level_count() - self.layout.tile(tile).level;
        let slot = self.planner.admit(tile, 1, priority, depth)?;
        for (evicted, _) in self.planner.take_evicted() {
            self.changes.insert(evicted, None);
        }
        self.changes.insert(tile, Some(slot));
        Some(slot)
    }
}
