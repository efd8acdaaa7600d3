//! The host's record of which tiles of the *tones* are on the device. Those are the prefiltered
//! images of distant fills and hairlines, and `sheets.rs` numbers their tiles.
//!
//! The device's *pool* is an array image, and each tile that is *resident* there has one array
//! layer, its *slot*. A tile is evicted only for one of a higher priority, and a *pinned* one
//! never.

use super::planner::{Planner, Priority};
use super::sheets::Sheets;
use foldhash::HashSet;
use std::cmp::Reverse;
use std::collections::BTreeMap;

pub struct ResidentTone {
    pub sheets: Sheets,
    /// The tiles that never leave.
    pub pinned: Vec<u32>,
    pub planner: Planner<u32>,
    /// The tiles that have a new slot or have lost theirs. The owner of the device's pool takes
    /// these before each frame.
    pub changes: BTreeMap<u32, Option<u32>>,
}

impl ResidentTone {
    /// An empty pool.
    pub fn new(sheets: Sheets, pinned: Vec<u32>, slot_count: u32) -> Self {
        Self {
            sheets,
            pinned,
            planner: Planner::new(slot_count),
            changes: BTreeMap::new(),
        }
    }

    /// Empties the pool and changes its size. Returns the tiles to fill it with again: first the
    /// pinned ones, and then as many as fit of the former residents of at least the priority
    /// `kept`.
    pub fn restart(&mut self, slot_count: u32, kept: Priority) -> Vec<(u32, Priority)> {
        let mut tiles = Vec::from_iter(self.pinned.iter().map(|&tile| (tile, Priority::PINNED)));
        for (&tile, resident) in self.planner.residents() {
            if (kept..Priority::PINNED).contains(&resident.priority) {
                tiles.push((tile, resident.priority));
            }
        }
        tiles.sort_unstable_by_key(|&(tile, priority)| Reverse((priority, tile)));
        tiles.truncate(slot_count as usize);
        self.planner = Planner::new(slot_count);
        self.changes.clear();
        tiles
    }

    /// The tiles that are read in place of the requested ones while those are missing.
    pub fn stand_ins_for(&self, requests: &[u32]) -> Vec<u32> {
        let mut seen = HashSet::from_iter(requests.iter().copied());
        let mut stand_ins = Vec::new();
        for &requested in requests {
            let mut tile = requested;
            while let Some(next) = self.sheets.stand_in_for(tile)
                && seen.insert(next)
            {
                stand_ins.push(next);
                tile = next;
            }
        }
        stand_ins
    }

    /// Keeps these tiles, and returns those that are missing, the coarsest first.
    pub fn plan(&mut self, tiles: &[u32], priority: Priority) -> Vec<u32> {
        let mut missing = self.planner.plan(tiles.iter().copied(), priority);
        missing.sort_unstable_by_key(|&tile| Reverse((self.level_of(tile), tile)));
        missing
    }

    /// The roots that are not pinned. A window pins them all.
    pub fn unpinned_root_count(&self) -> u32 {
        (self.sheets.root_tiles().len() - self.pinned.len()) as u32
    }

    fn level_of(&self, tile: u32) -> u32 {
        self.sheets.locate(tile).1.level
    }

    /// Gives a tile a slot. Returns `None` if the tile is resident already, or has no room.
    pub fn admit(&mut self, tile: u32, priority: Priority) -> Option<u32> {
        if self.planner.residents().contains_key(&tile) {
            return None;
        }
        // Level 0 is the finest. Among equal priorities the planner evicts the deepest tile first,
        // so a tile leaves before the coarser ones that stand in for it.
        let depth = u32::BITS - self.level_of(tile);
        let slot = self.planner.admit(tile, 1, priority, depth)?;
        for (evicted, _) in self.planner.take_evicted() {
            self.changes.insert(evicted, None);
        }
        self.changes.insert(tile, Some(slot));
        Some(slot)
    }
}
