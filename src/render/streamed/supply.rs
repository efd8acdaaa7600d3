//! Between two frames: loads the pages and the tiles of the tone that frames have lacked, makes
//! room for them, and sends them to the device.
//!
//! A *page* is a piece of the tree of the lines or of the fills, and a *tone* is an image that
//! stands in for distant fills or hairlines. Either kind of *part* is *needed* by a frame, or only
//! a *prefetch* for later ones.
//!
//! A *still*, a picture off screen, waits for its parts. A window hands them to a loader's threads,
//! and takes before each frame whatever has arrived.

use super::{Allocation, StreamedMap};
use crate::base::{Error, Result, parallel};
use crate::index::Page;
use crate::render::pools::PaintedTile;
use crate::render::targets::Targets;
use crate::streaming::{
    FrameDetail, Job, Load, Loader, PageKey, PageRequest, Part, ResidentPages, without_panic,
};
use foldhash::HashSet;
use std::sync::Arc;
use std::time::{Duration, Instant};

/// The loader's threads mostly wait for the disk, or share the cores with the frames.
const LOADER_THREADS: usize = 3;

/// Identifies the page or tile to load, so that repeated requests can be merged.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum PartKey {
    Page(PageKey),
    ToneTile(u32),
}

enum LoadedPart {
    Page(PageRequest, Page),
    ToneTile(PaintedTile),
}

#[derive(Default)]
pub struct PendingLoads {
    /// What the review of the last frame has asked for, until `supply` starts to load it.
    pub planned: Option<Vec<Load>>,
    /// A window's loader, which is started with its first job.
    loader: Option<Loader<PartKey, LoadedPart>>,
    /// The loader's jobs that a frame cannot do without. The others are prefetches.
    needed: HashSet<PartKey>,
    pub painting_time: Duration,
}

impl PendingLoads {
    /// Whether the loader has yet to begin on a part that is needed.
    pub fn is_behind(&self) -> bool {
        self.loader
            .as_ref()
            .is_some_and(|loader| loader.is_behind(|key| self.needed.contains(key)))
    }
}

impl StreamedMap {
    /// Says that the frames from here on are waited for, and have to fit the device together.
    pub fn begin_still(&mut self) {
        self.streamer.begin_epoch(FrameDetail::default());
        self.loads.painting_time = Duration::ZERO;
    }

    /// Waits until the parts that a window's last frame needed can be supplied.
    pub fn wait_for_loader(&self) {
        if let Some(loader) = &self.loads.loader {
            loader.wait_for(|key| self.loads.needed.contains(key));
        }
    }

    /// Takes the parts that have been loaded, resizes the device's pools and lists if need be, and
    /// uploads the parts. Frames may be in flight. If anything has to change its size, `drain` is
    /// called first, and must wait for them.
    pub fn supply(
        &mut self,
        targets: &Targets,
        mut drain: impl FnMut() -> Result<()>,
    ) -> Result<()> {
        if self.pinned_tiles().len() > self.streamer.tone.pinned.len() {
            drain()?;
            self.renew_tones(targets)?;
        }
        let arrived = if self.streamer.serves_window() {
            self.start_loading()?;
            self.collect_from_loader()?
        } else {
            self.load_and_wait()?
        };
        if arrived.is_empty() && self.streamer.is_content(&self.costs) {
            return Ok(());
        }

        let mut pages = Vec::new();
        let mut tiles = Vec::new();
        for (part, is_needed) in arrived {
            match part {
                LoadedPart::Page(request, page) => pages.push((request, page, is_needed)),
                // A tile in the colours of an earlier style is dropped.
                LoadedPart::ToneTile(tile) => {
                    if Arc::ptr_eq(&self.paints, &tile.paints) {
                        tiles.push((tile, self.streamer.priority(is_needed)));
                    }
                }
            }
        }
        let Some(sizes) =
            self.streamer
                .plan_sizes(&pages, self.usual_lists().pairs, &self.costs)?
        else {
            // A window has no room for these parts, and goes on with coarser frames.
            return Ok(());
        };
        if sizes != self.streamer.sizes {
            drain()?;
            self.allocate(sizes, targets)?;
        }

        let allocation = self.allocation.as_mut().expect("a frame has run");
        self.streamer.admit_pages(&pages);
        allocation.pages.apply(&mut self.streamer.pages)?;
        if let Some(pool) = &mut allocation.tone {
            pool.admit(&mut self.streamer.tone, &tiles)?;
        }
        Ok(())
    }

    fn job_for(&self, part: Part) -> (PartKey, Job<LoadedPart>) {
        match part {
            Part::Page(request) => {
                let trees = self.trees.clone();
                (
                    PartKey::Page(request.key),
                    Box::new(move || Ok(LoadedPart::Page(request, trees.load(&request)?))),
                )
            }
            Part::ToneTile(number) => {
                let paints = self.paints.clone();
                (
                    PartKey::ToneTile(number),
                    Box::new(move || Ok(LoadedPart::ToneTile(paints.paint(number)?))),
                )
            }
        }
    }

    /// Loads the planned parts on all cores. Each is returned with whether it is needed.
    fn load_and_wait(&mut self) -> Result<Vec<(LoadedPart, bool)>> {
        let loads = self.loads.planned.take().unwrap_or_default();
        let load_all = |loads: Vec<Load>| {
            let jobs = loads
                .iter()
                .map(|load| (self.job_for(load.part), load.is_needed));
            parallel::try_map(jobs, |((_, job), is_needed)| {
                Ok((without_panic(job)?, is_needed))
            })
        };
        let (tiles, pages): (Vec<Load>, Vec<Load>) = loads
            .into_iter()
            .partition(|load| matches!(load.part, Part::ToneTile(_)));
        let mut arrived = load_all(pages)?;
        if !tiles.is_empty() {
            let start = Instant::now();
            arrived.extend(load_all(tiles)?);
            self.loads.painting_time += start.elapsed();
        }
        Ok(arrived)
    }

    /// How long the present still has waited for tiles of the tones to be painted.
    pub fn painting_time(&self) -> Duration {
        self.loads.painting_time
    }

    /// Gives the planned parts to the loader, in place of those of the frame before.
    fn start_loading(&mut self) -> Result<()> {
        let Some(loads) = self.loads.planned.take() else {
            return Ok(());
        };
        self.loads.needed.clear();
        let mut jobs = Vec::new();
        for load in loads {
            let (key, job) = self.job_for(load.part);
            if load.is_needed {
                self.loads.needed.insert(key);
            }
            jobs.push((key, job));
        }
        if self.loads.loader.is_none() && !jobs.is_empty() {
            let threads = rayon::ThreadPoolBuilder::new()
                .num_threads(LOADER_THREADS)
                .thread_name(|_| "pages".into());
            self.loads.loader = Some(Loader::new(
                threads.build().map_err(Error::no_thread)?.into(),
            ));
        }
        if let Some(loader) = &self.loads.loader {
            loader.request(jobs, usize::MAX);
        }
        Ok(())
    }

    /// Takes from the loader as much as can go to the device without waiting for a frame, and first
    /// what is needed. Each part is returned with whether it is needed.
    fn collect_from_loader(&mut self) -> Result<Vec<(LoadedPart, bool)>> {
        let PendingLoads {
            loader: Some(loader),
            needed,
            ..
        } = &self.loads
        else {
            return Ok(Vec::new());
        };
        let Allocation { pages, tone, .. } = self.allocation.as_mut().expect("a frame has run");
        let mut free_records = pages.free_upload_records()?;
        let mut free_tiles = tone
            .as_mut()
            .map_or(Ok(0), |tone| tone.free_upload_tiles())?;
        // Takes a part's size off the free staging memory, if it fits. An error needs no room.
        let mut take_room = |outcome: &Result<LoadedPart>| {
            let (free, size) = match outcome {
                Ok(LoadedPart::Page(_, page)) => {
                    (&mut free_records, ResidentPages::size_of(page) as usize)
                }
                Ok(LoadedPart::ToneTile(_)) => (&mut free_tiles, 1),
                Err(_) => return true,
            };
            let fits = size <= *free;
            if fits {
                *free -= size;
            }
            fits
        };

        let mut arrived = Vec::new();
        for (_, outcome) in
            loader.collect(|key, outcome| needed.contains(key) && take_room(outcome))
        {
            arrived.push((outcome?, true));
        }
        for (_, outcome) in
            loader.collect(|key, outcome| !needed.contains(key) && take_room(outcome))
        {
            // A prefetch that fails is dropped, since a damaged page matters only once it is
            // needed.
            if let Ok(part) = outcome
                && !self.streamer.refuses_prefetches()
            {
                arrived.push((part, false));
            }
        }
        Ok(arrived)
    }
}
