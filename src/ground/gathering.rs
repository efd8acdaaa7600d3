//! Collects the tiles of heights that one view works with, and holds on to them, so that none is
//! evicted while the cut is made.

use super::height_tile::{HeightMaker, HeightRange, HeightTile, NO_HEIGHTS, union};
use super::tile_source::TileSource;
use super::tiling::{TileKey, Tiling};
use crate::base::Result;
use crate::geometry::Bounds;
use foldhash::{HashMap, HashSet};
use std::sync::Arc;

pub struct Gathering<'a> {
    source: &'a TileSource<HeightMaker>,
    /// Whether `gather` makes missing tiles and waits for them, or only notes them in `missing`.
    waits: bool,
    /// The tiles that count as missing even if the host has them.
    withheld: &'a HashSet<TileKey>,
    pub tiling: Tiling,
    /// The tiles gathered so far. The root is always among them.
    pub tiles: HashMap<TileKey, Arc<HeightTile>>,
    /// The tiles that were needed, and were not in memory.
    pub missing: HashSet<TileKey>,
}

impl<'a> Gathering<'a> {
    pub fn new(
        source: &'a TileSource<HeightMaker>,
        waits: bool,
        withheld: &'a HashSet<TileKey>,
    ) -> Result<Self> {
        let tiling = source.maker.base.tiling;
        let tiles = HashMap::from_iter([(tiling.root(), source.get(tiling.root())?)]);
        Ok(Self {
            source,
            waits,
            withheld,
            tiling,
            tiles,
            missing: HashSet::default(),
        })
    }

    pub fn gather(&mut self, keys: impl IntoIterator<Item = TileKey>) -> Result<()> {
        for key in keys {
            if self.tiles.contains_key(&key) || self.missing.contains(&key) {
                continue;
            }
            if let Some(tile) = self.source.find(key)
                && !self.withheld.contains(&key)
            {
                self.tiles.insert(key, tile);
            } else {
                self.missing.insert(key);
            }
        }
        if self.waits && !self.missing.is_empty() {
            let mut keys: Vec<_> = self.missing.drain().collect();
            keys.sort_by_key(TileKey::order);
            let step = self.source.begin_step(keys.len());
            self.tiles.extend(self.source.get_all(&keys, &step)?);
        }
        Ok(())
    }

    /// Bounds the surface of a level over an area, and up to half a cell of level 0 further east
    /// and north. For a tile that is missing or not `is_usable`, the nearest usable ancestor stands
    /// in. Also returns the coarsest level that was used. See `HeightTile::range_between` for
    /// `blocks_across`.
    pub fn range_in(
        &self,
        area: Bounds,
        level: u32,
        blocks_across: f64,
        is_usable: impl Fn(&TileKey) -> bool,
    ) -> (HeightRange, u32) {
        let mut range = NO_HEIGHTS;
        let mut coarsest = level;
        for wanted in self.tiling.keys_in(area, level) {
            let mut keys = self.tiling.lineage(wanted).filter(&is_usable);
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
