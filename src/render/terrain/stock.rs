//! Getting the tiles of a view onto the device.

use super::pools::Pools;
use super::table::{Table, add_pyramid};
use crate::base::Result;
use crate::camera::{Camera, View};
use crate::ground::{Budget, Choice, Cut, Ground, TileKey};
use crate::map::Map;
use crate::render::sway::POSES;
use foldhash::{HashMap, HashSet};
use glam::DVec2;
use std::sync::Arc;

/// A frame that waits takes in this many tiles of the image at a time, so that the host never holds
/// them all.
const TILES_AT_ONCE: usize = 32;
/// Two cameras are near each other if they differ by no more than this share of the range.
const NEAR_SHARE: f64 = 0.1;

/// What a view shows of the ground.
pub struct Scenery {
    pub cut: Cut,
    pub image: Choice,
}

/// All that the scenery depends on.
#[derive(PartialEq)]
struct SceneryKey {
    camera: Camera,
    size: [u32; 2],
    exaggeration: f64,
    /// It is `None` unless the ground is streaming.
    arrivals: Option<u64>,
}

impl SceneryKey {
    /// Whether two views share most of their tiles, so that keeping both costs little memory.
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

/// The sceneries of the last few views, the oldest first. A timing goes round a few poses, and a
/// GPU would lower its clocks while the host cut each of them again. Keeping them saves no work of
/// the device.
#[derive(Default)]
struct RecentViews(Vec<(SceneryKey, Arc<Scenery>)>);

impl RecentViews {
    fn find(&self, key: &SceneryKey) -> Option<Arc<Scenery>> {
        self.0
            .iter()
            .find(|(known, _)| known == key)
            .map(|(_, scenery)| scenery.clone())
    }

    fn add(&mut self, key: SceneryKey, scenery: Arc<Scenery>, metres_per_unit: f64) {
        self.0
            .retain(|(known, _)| key.is_near(known, metres_per_unit));
        if self.0.len() == POSES {
            self.0.remove(0);
        }
        self.0.push((key, scenery));
    }
}

pub struct Stock {
    pub pools: Pools,
    recent: RecentViews,
}

impl Stock {
    pub fn new(pools: Pools) -> Self {
        Self {
            pools,
            recent: RecentViews::default(),
        }
    }

    pub fn scenery(&mut self, map: &Map, view: &View, budget: Budget) -> Result<Arc<Scenery>> {
        let ground = map.ground();
        let View {
            camera,
            size,
            exaggeration,
            ..
        } = *view;
        let key = SceneryKey {
            camera,
            size,
            exaggeration,
            arrivals: ground.is_streaming().then(|| ground.arrivals()),
        };
        if let Some(scenery) = self.recent.find(&key) {
            return Ok(scenery);
        }
        let cut = if ground.is_streaming() {
            self.cut_within_uploads(map, view, budget)?
        } else {
            ground.cut(view, map.metres_per_unit(), budget)?
        };
        let scenery = Arc::new(Scenery {
            image: ground.choose_image(&cut, budget),
            cut,
        });
        self.recent.add(key, scenery.clone(), map.metres_per_unit());
        Ok(scenery)
    }

    /// A cut whose new heights can be uploaded without waiting for the device.
    ///
    /// A cut's bounds hold only if all of its tiles are drawn, so it is made again without those
    /// that have to stay behind. They are then ordered like any missing tile, arrive at once, and
    /// so bring about another frame.
    fn cut_within_uploads(&mut self, map: &Map, view: &View, budget: Budget) -> Result<Cut> {
        let room = self.pools.free_uploads()?.heights;
        let root = map.ground().height_tiling().map(|tiling| tiling.root());
        let mut withheld: HashSet<TileKey> = HashSet::default();
        loop {
            let cut = map
                .ground()
                .cut_without(view, map.metres_per_unit(), budget, &withheld)?;
            // The coarsest tiles are first.
            let absent = cut
                .height_tiles
                .iter()
                .map(|(key, _)| *key)
                .filter(|key| !self.pools.height_slots.contains(key));
            let too_many: Vec<TileKey> =
                absent.skip(room).filter(|key| Some(*key) != root).collect();
            if too_many.is_empty() {
                return Ok(cut);
            }
            withheld.extend(too_many);
        }
    }

    /// Uploads what the pools lack. A streaming ground uploads what it can without waiting, and
    /// orders the rest.
    pub fn supply(
        &mut self,
        ground: &Ground,
        scenery: &Scenery,
        shows_image: bool,
    ) -> Result<Table> {
        let height_slots = self.supply_heights(ground, &scenery.cut)?;
        let image_slots = if shows_image {
            self.supply_image(ground, &scenery.image)?
        } else {
            HashMap::default()
        };
        let mut entries = Vec::new();
        let heights = add_pyramid(&mut entries, &scenery.cut.heights, |key| {
            height_slots.get(key).copied()
        });
        let image = add_pyramid(&mut entries, &scenery.image, |key| {
            image_slots.get(key).copied()
        });
        Ok(Table {
            heights,
            image,
            entries,
        })
    }

    /// Returns the slots of the cut's tiles, and of no others: its bounds hold only for those.
    fn supply_heights(&mut self, ground: &Ground, cut: &Cut) -> Result<HashMap<TileKey, u32>> {
        if ground.is_streaming() {
            ground.order(cut);
        }
        let pools = &mut self.pools;
        let absent: Vec<_> = cut
            .height_tiles
            .iter()
            .filter(|(key, _)| pools.height_slots.find(key).is_none())
            .collect();
        pools.add_heights(
            &absent,
            ground.height_tiling().map_or(1.0, |tiling| tiling.cell.x),
        )?;
        Ok(cut
            .height_tiles
            .iter()
            .filter_map(|(key, _)| Some((*key, pools.height_slots.find(key)?)))
            .collect())
    }

    fn supply_image(&mut self, ground: &Ground, choice: &Choice) -> Result<HashMap<TileKey, u32>> {
        let Some(supply) = ground.image_tiles() else {
            return Ok(HashMap::default());
        };
        let pools = &mut self.pools;
        // A frame that waits needs no stand-ins, and the coarsest of those may take reading all of
        // a file.
        let is_wanted = |key: &&TileKey| ground.is_streaming() || choice.used.contains(key);
        let wanted: Vec<TileKey> = choice
            .with_ancestors
            .iter()
            .filter(is_wanted)
            .copied()
            .collect();
        let absent: Vec<TileKey> = wanted
            .iter()
            .filter(|key| pools.image_slots.find(key).is_none())
            .copied()
            .collect();
        if ground.is_streaming() {
            let room = pools.free_uploads()?.image;
            let arrived: Vec<_> = absent
                .iter()
                .filter_map(|&key| Some((key, supply.find(key)?)))
                .take(room)
                .collect();
            pools.add_image(&arrived)?;
            supply.want(
                absent
                    .into_iter()
                    .filter(|key| pools.image_slots.find(key).is_none()),
            );
        } else if !absent.is_empty() {
            let step = supply.begin_step(absent.len());
            absent
                .chunks(TILES_AT_ONCE)
                .try_for_each(|keys| pools.add_image(&supply.get_all(keys, &step)?))?;
        }
        Ok(wanted
            .into_iter()
            .filter_map(|key| Some((key, pools.image_slots.find(&key)?)))
            .collect())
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
        let key_of = |view: View| SceneryKey {
            camera: view.camera,
            size: view.size,
            exaggeration: 1.0,
            arrivals: None,
        };
        let cut = Cut::empty(Pose::new(&view, 1.0, &|_: DVec2| 0.0));
        let scenery = Arc::new(Scenery {
            cut,
            image: Choice::default(),
        });
        let mut recent = RecentViews::default();
        for pose in 0..2 * POSES {
            let key = key_of(swayed(&view, pose, 2.0, 1.0));
            assert_eq!(recent.find(&key).is_some(), pose >= POSES, "{pose}");
            if pose < POSES {
                recent.add(key, scenery.clone(), 1.0);
            }
        }
        recent.add(key_of(swayed(&view, 1, 3.0, 1.0)), scenery.clone(), 1.0);
        assert!(recent.0.len() == POSES && recent.find(&key_of(view)).is_none());
        recent.add(
            key_of(View::new(Camera::new([500.0, 0.0], 900.0))),
            scenery,
            1.0,
        );
        assert_eq!(recent.0.len(), 1);
    }
}
