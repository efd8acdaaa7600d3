//! Makes the ground's tiles on demand, and keeps the recent ones in the host's memory.
//!
//! A still waits for its tiles, with `get_all`. A window only requests them, and draws with coarser
//! ones until they have arrived.

use super::tiling::TileKey;
use crate::base::{Error, Memo, Result, Step, lock};
use crate::streaming::{Job, Loader, without_panic};
use rayon::ThreadPool;
use rayon::prelude::*;
use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::{Duration, Instant};

/// The most tiles that are requested for one frame, and so the most that the next one has to
/// upload.
const MOST_REQUESTS: usize = 32;
/// A tile that could not be made is not requested again for this long.
const RETRY_AFTER: Duration = Duration::from_secs(20);

/// Makes tiles of heights, or of the ground's image. A tile depends only on its key, and never on
/// which others have been made.
pub trait TileMaker: Send + Sync + Sized + 'static {
    type Tile: Send + Sync;
    /// What the progress bar calls the tiles.
    const NAME: &str;
    /// How many tiles stay in memory besides those that `TileSource::make_room_for` was told of.
    const KEPT_TILES: usize;

    /// `source` gives the coarser tiles that this one may be made from.
    fn make(&self, key: TileKey, source: &TileSource<Self>) -> Result<Self::Tile>;
}

pub struct TileSource<M: TileMaker> {
    pub maker: M,
    tiles: Memo<TileKey, Arc<M::Tile>>,
    /// Each job puts its tile into `tiles` itself, so that only its failure is left to collect.
    loader: Loader<TileKey, ()>,
    failures: Mutex<Failures>,
}

#[derive(Default)]
struct Failures {
    /// When each tile has failed, for those within `RETRY_AFTER`.
    recent: HashMap<TileKey, Instant>,
    /// Only the first error is reported, since a source that fails once mostly fails for every
    /// tile.
    unreported: Option<Error>,
    has_failed: bool,
}

impl<M: TileMaker> TileSource<M> {
    pub fn new(maker: M, workers: Arc<ThreadPool>) -> Arc<Self> {
        Arc::new(Self {
            maker,
            tiles: Memo::new(M::KEPT_TILES),
            loader: Loader::new(workers),
            failures: Mutex::default(),
        })
    }

    /// Lets at least this many tiles stay in memory together.
    pub fn make_room_for(&self, tiles: usize) {
        self.tiles.make_room_for(tiles + M::KEPT_TILES);
    }

    /// The tile, if it is in memory.
    pub fn find(&self, key: TileKey) -> Option<Arc<M::Tile>> {
        self.tiles.get(&key)
    }

    /// The tile from memory, or else made on this thread.
    pub fn get(&self, key: TileKey) -> Result<Arc<M::Tile>> {
        if let Some(tile) = self.find(key) {
            return Ok(tile);
        }
        let tile = Arc::new(self.maker.make(key, self)?);
        self.tiles.insert(key, tile.clone(), 1);
        Ok(tile)
    }

    /// Makes tiles on the workers, and waits for them. They come in any order.
    pub fn get_all(&self, keys: &[TileKey], step: &Step) -> Result<Vec<(TileKey, Arc<M::Tile>)>> {
        // A bridge hands the keys out in their order, so that the threads read near each other.
        let tiles = keys.iter().par_bridge().map(|&key| {
            let tile = without_panic(|| self.get(key))?;
            step.advance(1);
            Ok((key, tile))
        });
        self.loader.workers.install(|| tiles.collect())
    }

    pub fn begin_step(&self, tiles: usize) -> Step {
        Step::begin(format!("Reading the {}", M::NAME), tiles)
    }

    /// Requests the first few of these tiles, in place of those that the last frame requested.
    pub fn request(self: &Arc<Self>, keys: impl IntoIterator<Item = TileKey>) {
        let failures = self.failures();
        let keys = keys
            .into_iter()
            .filter(|key| !failures.recent.contains_key(key));
        self.loader
            .request(keys.map(|key| (key, self.job_for(key))), MOST_REQUESTS);
    }

    /// Requests one tile, for when the workers have nothing else to do.
    pub fn request_when_idle(self: &Arc<Self>, key: TileKey) {
        if !self.failures().recent.contains_key(&key) {
            self.loader.request_when_idle(key, self.job_for(key));
        }
    }

    fn job_for(self: &Arc<Self>, key: TileKey) -> Job<()> {
        // A waiting job must not keep a map alive that has been closed.
        let source = Arc::downgrade(self);
        Box::new(move || {
            source
                .upgrade()
                .map_or(Ok(()), |source| source.get(key).map(drop))
        })
    }

    /// The failures, with those of the jobs that have ended since the last call.
    fn failures(&self) -> MutexGuard<'_, Failures> {
        let mut failures = lock(&self.failures);
        failures
            .recent
            .retain(|_, time| time.elapsed() <= RETRY_AFTER);
        for (key, outcome) in self.loader.collect(|_, _| true) {
            if let Err(error) = outcome {
                failures.recent.insert(key, Instant::now());
                if !failures.has_failed {
                    failures.unreported = Some(error);
                }
                failures.has_failed = true;
            }
        }
        failures
    }

    /// How many requests have ended so far. A window draws again when this changes.
    pub fn arrivals(&self) -> u64 {
        self.loader.ended_count()
    }

    pub fn is_busy(&self) -> bool {
        self.loader.is_busy()
    }

    /// The first error of a requested tile. It is given only once.
    pub fn take_failure(&self) -> Option<Error> {
        self.failures().unreported.take()
    }
}
