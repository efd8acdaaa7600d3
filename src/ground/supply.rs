//! Tiles on demand: made on worker threads, either while the caller waits or for a later frame, and
//! kept for a while.

use super::tiling::TileKey;
use crate::base::{Error, Memo, Result, Step, lock};
use rayon::ThreadPool;
use rayon::prelude::*;
use std::collections::{HashMap, HashSet, VecDeque};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

/// The most tiles that are ordered for one frame, and so the most that the next one has to upload.
const MOST_WANTED: usize = 32;
const MOST_ASKED: usize = 16;
/// A tile that could not be made is not ordered again for this long.
const RETRY_AFTER: Duration = Duration::from_secs(20);

/// A tile depends only on its key, and never on which others have been made.
pub trait Maker: Send + Sync + Sized + 'static {
    type Tile: Send + Sync;
    const NAME: &str;
    /// Besides those for which room is made.
    const KEPT_TILES: usize;

    fn make(&self, key: TileKey, supply: &Supply<Self>) -> Result<Self::Tile>;
}

pub struct Supply<M: Maker> {
    pub maker: M,
    tiles: Memo<TileKey, Arc<M::Tile>>,
    /// They are not the global ones, which must not wait for a disk or a server.
    workers: Arc<ThreadPool>,
    orders: Mutex<Orders>,
    /// How many orders have ended.
    arrivals: AtomicU64,
}

#[derive(Default)]
struct Orders {
    /// By the last frame, the most urgent first.
    wanted: VecDeque<TileKey>,
    /// For single heights, the newest first.
    asked: VecDeque<TileKey>,
    in_work: HashSet<TileKey>,
    /// Jobs that the workers have been given, and that have not yet taken an order.
    idle_jobs: usize,
    failed: HashMap<TileKey, Instant>,
    /// Only the first is reported, since a source that fails once mostly fails for every tile.
    failure: Option<Error>,
    has_failed: bool,
}

impl Orders {
    fn is_open_to(&self, key: &TileKey) -> bool {
        !self.in_work.contains(key)
            && self
                .failed
                .get(key)
                .is_none_or(|time| time.elapsed() > RETRY_AFTER)
    }
}

impl<M: Maker> Supply<M> {
    pub fn new(maker: M, workers: Arc<ThreadPool>) -> Arc<Self> {
        Arc::new(Self {
            maker,
            tiles: Memo::new(M::KEPT_TILES),
            workers,
            orders: Mutex::default(),
            arrivals: AtomicU64::new(0),
        })
    }

    pub fn make_room_for(&self, tiles: usize) {
        self.tiles.make_room_for(tiles + M::KEPT_TILES);
    }

    pub fn find(&self, key: TileKey) -> Option<Arc<M::Tile>> {
        self.tiles.get(&key)
    }

    /// Makes the tile on this thread, unless it is kept.
    pub fn get(&self, key: TileKey) -> Result<Arc<M::Tile>> {
        self.find(key).map_or_else(
            || {
                let tile = Arc::new(self.maker.make(key, self)?);
                self.tiles.insert(key, tile.clone(), 1);
                Ok(tile)
            },
            Ok,
        )
    }

    /// Waits for the workers. The tiles come in any order.
    pub fn get_all(&self, keys: &[TileKey], step: &Step) -> Result<Vec<(TileKey, Arc<M::Tile>)>> {
        let with_tile = |&key: &TileKey| {
            self.get(key)
                .map(|tile| (key, tile))
                .inspect(|_| step.advance(1))
        };
        // A bridge hands them out in their order, so that the threads read near each other.
        self.workers
            .install(|| keys.iter().par_bridge().map(with_tile).collect())
    }

    pub fn begin_step(&self, tiles: usize) -> Step {
        Step::begin(format!("Reading the {}", M::NAME), tiles)
    }

    /// Orders the first of these, in place of those that the last frame wanted.
    pub fn want(self: &Arc<Self>, keys: impl IntoIterator<Item = TileKey>) {
        let mut orders = lock(&self.orders);
        orders.wanted = keys
            .into_iter()
            .filter(|key| orders.is_open_to(key))
            .take(MOST_WANTED)
            .collect();
        self.start_jobs(&mut orders);
    }

    /// Orders one tile, for when the workers have nothing else to do.
    pub fn ask_for(self: &Arc<Self>, key: TileKey) {
        let mut orders = lock(&self.orders);
        if orders.is_open_to(&key) && !orders.asked.contains(&key) {
            orders.asked.push_front(key);
            orders.asked.truncate(MOST_ASKED);
            self.start_jobs(&mut orders);
        }
    }

    fn start_jobs(self: &Arc<Self>, orders: &mut Orders) {
        while orders.idle_jobs < orders.wanted.len() + orders.asked.len() {
            orders.idle_jobs += 1;
            // Once the map is closed, its orders lapse.
            let supply = Arc::downgrade(self);
            self.workers.spawn(move || {
                supply
                    .upgrade()
                    .iter()
                    .for_each(|supply| supply.fill_an_order())
            });
        }
    }

    fn fill_an_order(&self) {
        let mut orders = lock(&self.orders);
        orders.idle_jobs -= 1;
        let Some(key) = orders
            .wanted
            .pop_front()
            .or_else(|| orders.asked.pop_front())
        else {
            return;
        };
        if !orders.in_work.insert(key) {
            return;
        }
        drop(orders);
        let made = self.get(key);
        let mut orders = lock(&self.orders);
        orders.in_work.remove(&key);
        orders
            .failed
            .retain(|_, time| time.elapsed() <= RETRY_AFTER);
        if let Err(error) = made {
            orders.failed.insert(key, Instant::now());
            if !std::mem::replace(&mut orders.has_failed, true) {
                orders.failure = Some(error);
            }
        }
        self.arrivals.fetch_add(1, Relaxed);
    }

    pub fn arrivals(&self) -> u64 {
        self.arrivals.load(Relaxed)
    }

    pub fn is_busy(&self) -> bool {
        let orders = lock(&self.orders);
        orders.wanted.len() + orders.asked.len() + orders.in_work.len() > 0
    }

    pub fn take_failure(&self) -> Option<Error> {
        lock(&self.orders).failure.take()
    }
}
