//! The tiles of heights that one view works with. It holds on to them, so that they cannot change
//! under it.

use super::height_tile::{HeightMaker, HeightRange, HeightTile, NO_HEIGHTS, union};
use super::supply::Supply;
use super::tiling::{TileKey, Tiling};
use crate::base::Result;
use crate::geometry::Bounds;
use foldhash::{HashMap, HashSet};
use std::sync::Arc;

pub struct Gathering<'a> {
    supply: &'a Supply<HeightMaker>,
    waits: bool,
    /// The tiles that count as missing even if the host has them.
    withheld: &'a HashSet<TileKey>,
    pub tiling: Tiling,
    /// The root is always among them.
    pub tiles: HashMap<TileKey, Arc<HeightTile>>,
    /// Those that were needed, and were not there.
    pub missing: HashSet<TileKey>,
}

impl<'a> Gathering<'a> {
    pub fn new(
        supply: &'a Supply<HeightMaker>,
        waits: bool,
        withheld: &'a HashSet<TileKey>,
    ) -> Result<Self> {
        let tiling = supply.maker.base.tiling;
        let tiles = [(tiling.root(), supply.get(tiling.root())?)]
            .into_iter()
            .collect();
        Ok(Self {
            supply,
            waits,
            withheld,
            tiling,
            tiles,
            missing: HashSet::default(),
        })
    }

    pub fn gather(&mut self, keys: impl IntoIterator<Item = TileKey>) -> Result<()> {
        for key in keys {
            if !self.tiles.contains_key(&key) && !self.missing.contains(&key) {
                match self.supply.find(key) {
                    Some(tile) if !self.withheld.contains(&key) => {
                        drop(self.tiles.insert(key, tile))
                    }
                    _ => drop(self.missing.insert(key)),
                }
            }
        }
        if self.waits && !self.missing.is_empty() {
            let mut keys: Vec<_> = self.missing.drain().collect();
            keys.sort_by_key(TileKey::order);
            self.tiles.extend(
                self.supply
                    .get_all(&keys, &self.supply.begin_step(keys.len()))?,
            );
        }
        Ok(())
    }

    /// Bounds the surface of a level over an area, and up to half a cell of level 0 further east
    /// and north. Where a tile is not among those that count, the nearest ancestor that is stands
    /// in. Also returns the coarsest level that was used.
    pub fn range_in(
        &self,
        area: Bounds,
        level: u32,
        blocks_across: f64,
        counts: impl Fn(&TileKey) -> bool,
    ) -> (HeightRange, u32) {
        let mut range = NO_HEIGHTS;
        let mut coarsest = level;
        for wanted in self.tiling.keys_in(area, level) {
            let mut keys = (level..=self.tiling.top)
                .map(|level| wanted.ancestor(level))
                .filter(&counts);
            let (key, tile) = keys
                .find_map(|key| Some((key, self.tiles.get(&key)?)))
                .expect("the root is there");
            let corner = self.tiling.bounds_of(key).min;
            let [min, max] =
                [area.min, area.max].map(|point| (point - corner) / self.tiling.cell_at(key.level));
            range = union(range, tile.range_between(min, max, blocks_across));
            coarsest = coarsest.max(key.level);
        }
        (range, coarsest)
    }
}
