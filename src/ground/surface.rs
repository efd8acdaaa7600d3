//! The ground as cameras and picking see it: a height at each place.

use super::height_tile::{HeightMaker, HeightTile, NO_HEIGHTS, union};
use super::image::ImageMaker;
use super::tile_source::TileSource;
use super::tiling::{SUBDIVISIONS, TileKey, Tiling};
use crate::base::{Error, Result, lock};
use crate::camera::Relief;
use crate::geometry::Bounds;
use glam::DVec2;
use std::sync::{Arc, Mutex};

/// The heights and the image of a map. With no heights, the ground is a plane at height 0. All
/// places and heights are in metres.
///
/// By default it waits for each tile that a question needs, so its answers never depend on what was
/// asked before. A streaming ground never waits: it answers from the finest tiles that it has, and
/// requests the others.
#[derive(Clone, Default)]
pub struct Ground {
    pub(super) heights: Option<Arc<TileSource<HeightMaker>>>,
    pub(super) image: Option<Arc<TileSource<ImageMaker>>>,
    pub(super) is_streaming: bool,
    /// `Relief` cannot return an error. So a tile's failure is noted here, and a coarser tile
    /// answers.
    pub(super) failure: Arc<Mutex<Option<Error>>>,
}

/// A tile of heights with its place in the tiling.
struct PlacedTile {
    tiling: Tiling,
    key: TileKey,
    tile: Arc<HeightTile>,
}

impl PlacedTile {
    /// A point's position in the tile, in cells.
    fn position_of(&self, point: DVec2) -> DVec2 {
        let area = self.tiling.lattice_bounds();
        (point.clamp(area.min, area.max) - self.tiling.bounds_of(self.key).min)
            / self.tiling.cell_at(self.key.level)
    }

    /// On level 0 this is the height of the finest mesh, which is what is drawn near the eye. That
    /// mesh's quads are split from south-west to north-east.
    fn height_at(&self, point: DVec2) -> f64 {
        let position = self.position_of(point);
        if self.key.level > 0 {
            return self.tile.height_at(position);
        }
        let steps = f64::from(SUBDIVISIONS);
        let corner = (position * steps).floor();
        let share = position * steps - corner;
        let at = |offset: DVec2| self.tile.height_at((corner + offset) / steps);
        let first = at(DVec2::ZERO);
        let middle = at(if share.x > share.y {
            DVec2::X
        } else {
            DVec2::Y
        });
        first
            + (middle - first) * share.max_element()
            + (at(DVec2::ONE) - middle) * share.min_element()
    }
}

impl Relief for Ground {
    fn height_at(&self, point: DVec2) -> f64 {
        self.locate(point, 0.0, false)
            .map_or(0.0, |found| found.height_at(point))
    }

    fn height_within(&self, point: DVec2, spacing: f64) -> f64 {
        self.locate(point, spacing, true)
            .map_or(0.0, |found| found.height_at(point))
    }
}

impl Ground {
    pub fn without_image(&self) -> Self {
        Self {
            image: None,
            ..self.clone()
        }
    }

    pub fn without_heights(&self) -> Self {
        Self {
            heights: None,
            ..self.clone()
        }
    }

    pub fn with_streaming(&self, is_streaming: bool) -> Self {
        Self {
            is_streaming,
            ..self.clone()
        }
    }

    pub fn is_streaming(&self) -> bool {
        self.is_streaming
    }

    pub fn has_heights(&self) -> bool {
        self.heights.is_some()
    }

    pub fn height_tiling(&self) -> Option<Tiling> {
        Some(self.heights.as_ref()?.maker.base.tiling)
    }

    /// The image's tiling, and the outer edges of the image.
    pub fn image_tiling(&self) -> Option<(Tiling, Bounds)> {
        let maker = &self.image.as_ref()?.maker;
        Some((maker.tiling, maker.bounds))
    }

    pub fn image_tiles(&self) -> Option<&Arc<TileSource<ImageMaker>>> {
        self.image.as_ref()
    }

    /// The height of the plane around the terrain.
    pub fn rim_height(&self) -> f64 {
        self.heights
            .as_ref()
            .map_or(0.0, |heights| heights.maker.base.rim_height.into())
    }

    /// Fails if a tile that `work` needed could not be made.
    pub fn checked<T>(&self, work: impl FnOnce(&Self) -> T) -> Result<T> {
        let own = Self {
            failure: Arc::default(),
            ..self.clone()
        };
        let result = work(&own);
        lock(&own.failure).take().map_or(Ok(result), Err)
    }

    /// Counts the tile requests that have ended. It grows whenever a streaming ground may look
    /// different.
    pub fn arrivals(&self) -> u64 {
        self.heights
            .as_ref()
            .map_or(0, |heights| heights.arrivals())
            + self.image.as_ref().map_or(0, |image| image.arrivals())
    }

    /// Whether any requested tile has yet to arrive.
    pub fn is_busy(&self) -> bool {
        self.heights
            .as_ref()
            .is_some_and(|heights| heights.is_busy())
            || self.image.as_ref().is_some_and(|image| image.is_busy())
    }

    /// An error that arose while nobody was waiting for a tile. Each is given once.
    pub fn take_failure(&self) -> Option<Error> {
        let own = lock(&self.failure).take();
        own.or_else(|| self.heights.as_ref()?.take_failure())
            .or_else(|| self.image.as_ref()?.take_failure())
    }

    /// The height that the data gives. It is `None` beyond the data, where the ground is made up.
    pub fn surveyed_height_at(&self, point: DVec2) -> Option<f64> {
        let found = self.locate(point, 0.0, false)?;
        let position = found.position_of(point);
        (!found.tile.is_beyond_at(position)).then(|| found.tile.height_at(position))
    }

    /// About the least and the greatest height in an area, from samples that are at most `spacing`
    /// apart.
    pub fn range_in(&self, area: Bounds, spacing: f64) -> [f64; 2] {
        let Some(tiling) = self.height_tiling() else {
            return [0.0; 2];
        };
        let mut range = NO_HEIGHTS;
        for key in tiling.keys_in(area, tiling.level_for(spacing)) {
            if let Some(found) = self.tile_or_ancestor(key, false) {
                let (min, max) = (found.position_of(area.min), found.position_of(area.max));
                let [low, high] = found.tile.range_between(min, max, 8.0);
                // The finer levels have peaks that this one has smoothed away.
                let allowance = (tiling.cell_at(found.key.level).x - tiling.cell.x) as f32;
                range = union(range, [low - allowance, high + allowance]);
            }
        }
        range.map(f64::from)
    }

    /// The tile under a point whose samples are at most `spacing` metres apart, or its stand-in.
    fn locate(&self, point: DVec2, spacing: f64, may_request: bool) -> Option<PlacedTile> {
        let tiling = self.height_tiling()?;
        // The plane needs no detail.
        let level = if tiling.lattice_bounds().distance_to(point) > 0.0 {
            tiling.top
        } else {
            tiling.level_for(spacing)
        };
        self.tile_or_ancestor(tiling.key_at(point, level), may_request)
    }

    /// The wanted tile, or else its finest ancestor that can be had. With `may_request`, a
    /// streaming ground requests the next finer tile than the one that it gives.
    fn tile_or_ancestor(&self, wanted: TileKey, may_request: bool) -> Option<PlacedTile> {
        let source = self.heights.as_ref()?;
        let base = &source.maker.base;
        let tiling = base.tiling;
        for key in tiling.lineage(wanted) {
            let mut tile = source.find(key);
            // A tile of the base needs no raster, so even a streaming ground makes it at once.
            if tile.is_none()
                && (key.level >= base.level || !self.is_streaming && lock(&self.failure).is_none())
            {
                match source.get(key) {
                    Ok(made) => tile = Some(made),
                    Err(error) => *lock(&self.failure) = Some(error),
                }
            }
            if let Some(tile) = tile {
                if self.is_streaming && may_request && key != wanted {
                    source.request_when_idle(wanted.ancestor(key.level - 1));
                }
                return Some(PlacedTile { tiling, key, tile });
            }
        }
        None
    }
}
