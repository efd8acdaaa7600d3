//! Finds the tiles of the ground that a view shows, and gets them into the pools on the device.
//!
//! The heights and the ground's image are each a pyramid of tiles. A *pool* is an image array with
//! one *resident* tile in each *slot*. A view's *cut* is the patches of its mesh, its tiles of
//! heights, and bounds on how high and how near its ground is.
//!
//! A *still*, a single picture, waits for all its tiles. A window's ground is *streaming*: it takes
//! what has arrived and can be uploaded without waiting, requests the rest, and draws with coarser
//! tiles meanwhile.

use super::pools::TilePools;
use super::tile_table::TileTable;
use crate::base::{Result, lock};
use crate::camera::{Camera, View};
use crate::ground::{Budget, Cut, Ground, TileChoice, TileKey};
use crate::map::Map;
use crate::render::sway::POSES;
use crate::streaming::{Planner, Priority};
use foldhash::{HashMap, HashSet};
use glam::DVec2;
use std::sync::{Arc, Mutex};

/// A still takes in this many tiles of the image at a time, so that the host never holds them all.
const TILES_AT_ONCE: usize = 32;
/// Two cameras are near each other if they differ by no more than this share of their *range*, the
/// metres from the eye to the point that it looks at.
const NEAR_SHARE: f64 = 0.1;

/// What one view shows of the ground.
pub struct VisibleGround {
    /// The patches of the mesh, and the tiles of heights.
    pub cut: Cut,
    /// The tiles of the ground's image.
    image: TileChoice,
    last_table: Mutex<Option<CachedTable>>,
}

/// A view's table of slots, and what it was made for.
struct CachedTable {
    table: Arc<TileTable>,
    /// `TilePools::admitted_count` at that time. Once that changes, tiles may have lost their
    /// slots.
    admitted_count: u64,
    shows_image: bool,
}

impl VisibleGround {
    pub fn new(cut: Cut, image: TileChoice) -> Arc<Self> {
        Arc::new(Self {
            cut,
            image,
            last_table: Mutex::default(),
        })
    }
}

/// All that a `VisibleGround` depends on.
#[derive(PartialEq)]
struct ViewKey {
    camera: Camera,
    size: [u32; 2],
    exaggeration: f64,
    /// How many requests for tiles have ended, after each of which a streaming ground may look
    /// different. Any other ground has `None`.
    arrivals: Option<u64>,
}

impl ViewKey {
    /// Whether two views share most of their tiles, so that keeping both costs little memory.
    /// `metres_per_unit` is that of the scene's coordinates. A turn counts as the arc at the range.
    fn is_near(&self, other: &Self, metres_per_unit: f64) -> bool {
        let [own, others] = [self.camera, other.camera];
        let shift = DVec2::from(own.look_at).distance(others.look_at.into()) * metres_per_unit;
        let turn = (own.heading - others.heading)
            .hypot(own.tilt - others.tilt)
            .to_radians()
            * own.range;
        let farthest = shift.max(turn).max((own.range - others.range).abs());
        farthest <= NEAR_SHARE * own.range && self.arrivals == other.arrivals
    }
}

/// The ground of the last few views, the oldest first. A benchmark goes round `POSES` poses of the
/// camera, and a GPU would lower its clocks while the host worked each of them out again. Keeping
/// them saves no work of the device, so it does not flatter the times.
#[derive(Default)]
struct RecentViews(Vec<(ViewKey, Arc<VisibleGround>)>);

impl RecentViews {
    fn find(&self, key: &ViewKey) -> Option<Arc<VisibleGround>> {
        self.0
            .iter()
            .find(|(known, _)| known == key)
            .map(|(_, visible)| visible.clone())
    }

    fn add(&mut self, key: ViewKey, visible: Arc<VisibleGround>, metres_per_unit: f64) {
        self.0
            .retain(|(known, _)| key.is_near(known, metres_per_unit));
        if self.0.len() == POSES {
            self.0.remove(0);
        }
        self.0.push((key, visible));
    }
}

/// The pools, and what decides which tiles they hold.
pub struct TileSupply {
    pools: TilePools,
    recent: RecentViews,
    /// The priority of the present frame's tiles. It rises with each frame, so that the tiles that
    /// were used longest ago are evicted first.
    priority: Priority,
}

/// The slots of those of `keys` that are resident.
fn slots_of(slots: &Planner<TileKey>, keys: &[TileKey]) -> HashMap<TileKey, u32> {
    keys.iter()
        .filter_map(|key| Some((*key, slots.residents().get(key)?.range.start)))
        .collect()
}

impl TileSupply {
    pub fn new(pools: TilePools) -> Self {
        Self {
            pools,
            recent: RecentViews::default(),
            priority: Priority::needed_in(0),
        }
    }

    /// Chooses the patches and the tiles for a view, with no more tiles than `budget`.
    pub fn visible_ground(
        &mut self,
        map: &Map,
        view: &View,
        budget: Budget,
    ) -> Result<Arc<VisibleGround>> {
        let ground = map.ground();
        let View {
            camera,
            size,
            exaggeration,
            ..
        } = *view;
        let arrivals = if ground.is_streaming() {
            Some(ground.arrivals())
        } else {
            None
        };
        let key = ViewKey {
            camera,
            size,
            exaggeration,
            arrivals,
        };
        if let Some(visible) = self.recent.find(&key) {
            return Ok(visible);
        }
        let cut = if ground.is_streaming() {
            self.cut_within_uploads(map, view, budget)?
        } else {
            ground.cut(view, map.metres_per_unit(), budget)?
        };
        let image = ground.choose_image(&cut, budget);
        let visible = VisibleGround::new(cut, image);
        self.recent.add(key, visible.clone(), map.metres_per_unit());
        Ok(visible)
    }

    /// A cut whose new tiles of heights can all be uploaded without waiting for the device.
    ///
    /// A cut's bounds on the ground hold only if all of its tiles are drawn, so it is made again
    /// without those that have to stay behind. Those are then requested like any missing tile,
    /// arrive at once, and so bring about another frame. The `root`, the one coarsest tile, is
    /// never withheld, since it stands in for all others.
    fn cut_within_uploads(&mut self, map: &Map, view: &View, budget: Budget) -> Result<Cut> {
        let room = self.pools.free_uploads()?.heights;
        let root = map.ground().height_tiling().map(|tiling| tiling.root());
        let residents = self.pools.height_slots.residents();
        let mut withheld: HashSet<TileKey> = HashSet::default();
        loop {
            let cut = map
                .ground()
                .cut_without(view, map.metres_per_unit(), budget, &withheld)?;
            // The coarsest tiles come first, so those are the ones that get the room.
            let missing = cut
                .height_tiles
                .iter()
                .map(|(key, _)| *key)
                .filter(|key| !residents.contains_key(key));
            let too_many: Vec<TileKey> = missing
                .skip(room)
                .filter(|key| Some(*key) != root)
                .collect();
            if too_many.is_empty() {
                return Ok(cut);
            }
            withheld.extend(too_many);
        }
    }

    /// Uploads the tiles of a view that the pools lack, and returns the table of their slots.
    pub fn make_resident(
        &mut self,
        ground: &Ground,
        visible: &VisibleGround,
        shows_image: bool,
    ) -> Result<Arc<TileTable>> {
        let mut last_table = lock(&visible.last_table);
        // A streaming ground has to renew its requests in each frame.
        if let Some(last) = &*last_table
            && !ground.is_streaming()
            && last.admitted_count == self.pools.admitted_count
            && last.shows_image == shows_image
        {
            return Ok(last.table.clone());
        }
        self.priority.epoch += 1;
        let height_slots = self.supply_heights(ground, &visible.cut)?;
        let image_slots = if shows_image {
            self.supply_image(ground, &visible.image)?
        } else {
            HashMap::default()
        };
        let table = Arc::new(TileTable::new(
            &visible.cut.heights,
            &height_slots,
            &visible.image,
            &image_slots,
        ));
        *last_table = Some(CachedTable {
            table: table.clone(),
            admitted_count: self.pools.admitted_count,
            shows_image,
        });
        Ok(table)
    }

    /// Uploads the cut's missing tiles. Returns the slots of the cut's tiles, and of no others,
    /// since its bounds hold only for those.
    fn supply_heights(&mut self, ground: &Ground, cut: &Cut) -> Result<HashMap<TileKey, u32>> {
        if ground.is_streaming() {
            ground.request_missing(cut);
        }
        let keys: Vec<TileKey> = cut.height_tiles.iter().map(|(key, _)| *key).collect();
        // `plan` protects the resident ones from eviction, and returns the rest.
        let missing = HashSet::from_iter(
            self.pools
                .height_slots
                .plan(keys.iter().copied(), self.priority),
        );
        let new_tiles: Vec<_> = cut
            .height_tiles
            .iter()
            .filter(|(key, _)| missing.contains(key))
            .collect();
        let cell = ground.height_tiling().map_or(1.0, |tiling| tiling.cell.x);
        self.pools.add_heights(&new_tiles, cell, self.priority)?;
        Ok(slots_of(&self.pools.height_slots, &keys))
    }

    /// Uploads the chosen tiles of the image, or with a streaming ground those that it can. Returns
    /// the slots of those that are resident now.
    fn supply_image(
        &mut self,
        ground: &Ground,
        choice: &TileChoice,
    ) -> Result<HashMap<TileKey, u32>> {
        let Some(source) = ground.image_tiles() else {
            return Ok(HashMap::default());
        };
        let pools = &mut self.pools;
        let mut wanted = choice.with_ancestors.clone();
        if !ground.is_streaming() {
            // A still needs no coarser tiles to stand in, and making the coarsest may take reading
            // a whole file.
            wanted.retain(|key| choice.used.contains(key));
        }
        let mut missing = pools
            .image_slots
            .plan(wanted.iter().copied(), self.priority);
        if ground.is_streaming() {
            let room = pools.free_uploads()?.image;
            let arrived: Vec<_> = missing
                .iter()
                .filter_map(|&key| Some((key, source.find(key)?)))
                .take(room)
                .collect();
            pools.add_image(&arrived, self.priority)?;
            missing.retain(|key| !pools.image_slots.residents().contains_key(key));
            source.request(missing);
        } else if !missing.is_empty() {
            // `step` reports the progress.
            let step = source.begin_step(missing.len());
            for keys in missing.chunks(TILES_AT_ONCE) {
                pools.add_image(&source.get_all(keys, &step)?, self.priority)?;
            }
        }
        Ok(slots_of(&pools.image_slots, &wanted))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::camera::Pose;
    use crate::render::sway::swayed;

    #[test]
    fn the_poses_of_a_timing_are_kept_and_are_forgotten_after_a_jump() {
        let view = View::new(Camera::new([0.0, 0.0], 900.0));
        let key_of = |view: View| ViewKey {
            camera: view.camera,
            size: view.size,
            exaggeration: 1.0,
            arrivals: None,
        };
        let cut = Cut::empty(Pose::new(&view, 1.0, &|_: DVec2| 0.0));
        let visible = VisibleGround::new(cut, TileChoice::default());
        let mut recent = RecentViews::default();
        for pose in 0..2 * POSES {
            let key = key_of(swayed(&view, pose, 2.0, 1.0));
            assert_eq!(recent.find(&key).is_some(), pose >= POSES, "{pose}");
            if pose < POSES {
                recent.add(key, visible.clone(), 1.0);
            }
        }
        recent.add(key_of(swayed(&view, 1, 3.0, 1.0)), visible.clone(), 1.0);
        assert!(recent.0.len() == POSES && recent.find(&key_of(view)).is_none());
        recent.add(
            key_of(View::new(Camera::new([500.0, 0.0], 900.0))),
            visible,
            1.0,
        );
        assert_eq!(recent.0.len(), 1);
    }
}
