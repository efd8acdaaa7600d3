//! Between frames: learning what they lacked, making room for it within the budget, and bringing it
//! to the device.

use super::Paged;
use super::orders::{Key, Loaded, Order};
use super::resources::Resources;
use super::sizes::Sizes;
use crate::base::settings::DEVICE_MEMORY;
use crate::base::{Error, Result, size};
use crate::render::binned::{Capacity, count, requests};
use crate::render::constants::{
    MAX_TONE_TILES, QUEUE_MISSES, QUEUE_MISSES_AHEAD, QUEUE_REQUESTS, REQUEST_AHEAD, TONE_MISSES,
    TONE_REQUEST_COUNT, TONE_REQUESTS,
};
use crate::render::fills;
use crate::render::method::Sent;
use crate::render::pages::{Detail, Loader, PagePool, Paints, Rank, TonePool, Trouble};
use crate::render::stats::Verdict;
use crate::render::targets::Targets;
use rayon::prelude::*;
use std::sync::Arc;

/// The most that is loaded for one frame, which bounds the host's memory.
const MOST_ORDERS: usize = 4096;
/// A window sharpens once no more than one in this many of the pages that it has asked for is
/// missing.
const READY_AHEAD: u32 = 16;
/// A frame that is one step finer takes up to this many times the memory.
const FINER_COST: u64 = 3;
/// Frames look ahead while the pages that they want take up to this many tenths of the pool.
const TENTHS_AHEAD: u64 = 9;
/// With no budget given, the device keeps this share of its free memory for the ground and for
/// other programs.
const DEVICE_RESERVE: u64 = 8;
/// Frames that are waited for lose little by growing again. So beyond this many bytes, they get
/// only this share of their needs as room to spare.
const GENEROUS_BYTES: u64 = 80 << 20;
const THRIFTY_SPARE: u64 = 8;

/// The frames that have to fit the device together: those of one picture or timing, or of one
/// subject of a window.
#[derive(Default)]
pub struct Period {
    pub number: u64,
    /// That of its frames.
    pub detail: Detail,
    /// The most that any frame has asked for. One that lacks pages or has overflowed may ask too
    /// little or too much.
    pub asked: Sizes,
    /// The lists that whole frames have used.
    pub proven: Sizes,
    /// Whether the sizes have been cut down to those, after a look beyond the budget.
    pub has_shrunk: bool,
    /// Whether the pool has been emptied because its free room was in pieces. It then takes only
    /// pages that are needed, which lie without gaps, so that cannot happen again.
    pub is_packing: bool,
    /// What the last frame lacked, the most urgent first, and whether it was needed or only looked
    /// ahead to.
    pub missing: Vec<(Order, bool)>,
}

impl Paged {
    pub(super) fn begin_period(&mut self, detail: Detail) {
        self.period = Period {
            number: self.period.number + 1,
            detail,
            asked: self.fixed.least_sizes(),
            ..Period::default()
        };
    }

    fn rank(&self, is_needed: bool) -> Rank {
        Rank {
            period: self.period.number,
            is_needed,
        }
    }

    fn bytes_for(&self, sizes: Sizes) -> u64 {
        self.fixed.bytes_for(sizes, self.resources().frame_size)
    }

    /// The most that the device could give the lines and the fills.
    fn room_on_device(&self) -> u64 {
        let own = self
            .resources
            .as_ref()
            .map_or(0, |own| self.fixed.bytes_for(own.sizes, own.frame_size));
        let free = self.fixed.device.bytes_free();
        own + free - free / DEVICE_RESERVE
    }

    pub(super) fn budget(&self) -> u64 {
        self.fixed
            .device
            .allowance
            .unwrap_or(u64::MAX)
            .min(self.room_on_device())
    }

    fn is_beyond_allowance(&self) -> bool {
        self.fixed
            .device
            .allowance
            .is_some_and(|allowed| self.bytes_for(self.resources().sizes) > allowed)
    }

    pub(super) fn fits(&self, frame_size: [u32; 2], limit: u64) -> impl Fn(Sizes) -> bool {
        move |sizes| {
            self.fixed.bytes_for(sizes, frame_size) <= limit
                && self.fixed.check_reach(sizes, frame_size).is_ok()
        }
    }

    /// Takes note of what a frame has counted.
    pub(super) fn review_frame(&mut self, counters: &[u32], sent: Sent) -> Verdict {
        let (of_tone, counters) = counters.split_at(self.tone_report_bytes() / size_of::<u32>());
        let of_tone = Some(of_tone).filter(|_| sent.has_fills);
        let detail = sent.detail;
        let in_window = detail.subject.is_some();
        if in_window
            && (detail.subject, detail.coarseness)
                != (self.period.detail.subject, self.period.detail.coarseness)
        {
            self.begin_period(detail);
        }
        let lists = Sizes {
            lines: Capacity::wanted(counters),
            fills: fills::Lists::wanted(counters),
            ..Sizes::default()
        };
        let has_overflowed = !self.resources().sizes.holds(lists);
        let lacks_pages = count(counters, QUEUE_MISSES) > 0;
        let lacks_tiles = of_tone.is_some_and(|words| words[TONE_MISSES as usize] > 0);
        let misses_ahead = detail
            .steps_ahead
            .map_or(0, |_| count(counters, QUEUE_MISSES_AHEAD));
        let is_whole = !has_overflowed && !lacks_pages;
        if !(lacks_pages && self.period.has_shrunk) {
            self.period.asked = self.period.asked.max(lists);
        }
        if is_whole {
            self.period.proven = self.period.proven.max(lists);
        }

        // A frame that has found all that it wanted costs the host nothing more.
        let is_short_of_room = self.is_beyond_allowance() || self.sharpness.is_held_back();
        let is_loader_behind = self
            .loader
            .as_ref()
            .is_some_and(|loader| loader.is_behind(|key| self.is_needed(key)));
        self.period.missing.clear();
        if !is_whole || lacks_tiles || misses_ahead > 0 || is_short_of_room {
            self.note_requests(requests(counters), of_tone, sent.serial);
        }
        let is_complete = is_whole && !lacks_tiles;
        if !in_window {
            self.is_measured = is_complete && self.is_beyond_allowance();
            return Verdict {
                is_shown: is_whole,
                is_complete: is_complete && !self.is_measured,
                is_held_back: false,
            };
        }

        if is_whole {
            let is_ready_ahead = READY_AHEAD * misses_ahead <= count(counters, QUEUE_REQUESTS)
                || !self.has_room_ahead();
            let has_room_to_spare = self.sharpness.is_held_back()
                && FINER_COST * self.bytes_for(self.period.asked) <= self.budget();
            self.sharpness
                .note_shown(detail, is_ready_ahead, has_room_to_spare);
        } else {
            let trouble = if lacks_pages {
                Trouble::MissingPages { is_loader_behind }
            } else {
                Trouble::SmallLists
            };
            self.sharpness.note_lost(detail, trouble);
        }
        self.has_new_orders = true;
        let is_held_back = self.sharpness.is_held_back() && detail.coarseness > 0;
        Verdict {
            is_shown: is_whole,
            is_complete: is_complete && self.sharpness.is_final(detail),
            is_held_back,
        }
    }

    fn is_needed(&self, key: &Key) -> bool {
        self.needed_keys.contains(key)
    }

    fn has_room_ahead(&self) -> bool {
        let pool = &self.resources().pool;
        !self.period.is_packing
            && 10 * u64::from(pool.records_from(self.rank(false)))
                <= TENTHS_AHEAD * u64::from(pool.capacity())
    }

    fn note_requests(&mut self, requests: &[u32], of_tone: Option<&[u32]>, serial: u64) {
        let [ahead, needed] = [false, true].map(|is_needed| self.rank(is_needed));
        let Resources { pool, tone, .. } = self.resources.as_mut().expect("a frame has run");
        let mut missing = Vec::new();
        let mut note_pages = |is_needed: bool, missing: &mut Vec<_>| {
            let own = requests
                .iter()
                .filter(|&&request| (request & REQUEST_AHEAD == 0) == is_needed);
            let rank = if is_needed { needed } else { ahead };
            let orders =
                own.filter_map(|request| pool.request(request & !REQUEST_AHEAD, rank, serial));
            missing.extend(orders.map(|order| (Order::Page(order), is_needed)));
        };
        note_pages(true, &mut missing);
        let mut layers = 0;
        if let Some((tone, words)) = tone.as_mut().zip(of_tone) {
            let count = words[TONE_REQUEST_COUNT as usize];
            let orders = tone.request(
                &words[TONE_REQUESTS as usize..][..count.min(MAX_TONE_TILES) as usize],
                needed,
            );
            layers = count.max(tone.layers_from(needed) + orders.len() as u32);
            missing.extend(orders.into_iter().map(|order| (Order::Tile(order), true)));
        }
        note_pages(false, &mut missing);
        let mut seen = foldhash::HashSet::default();
        missing.retain(|(order, _)| seen.insert(order.key()));
        missing.truncate(MOST_ORDERS);
        self.period.asked = self.period.asked.max(Sizes {
            records: pool.records_from(needed),
            layers,
            ..Sizes::default()
        });
        self.period.missing = missing;
    }

    /// Loads what the last frame lacked and waits for that, or for a window takes what has arrived
    /// meanwhile. Each comes with whether it is needed.
    fn fetch(&mut self) -> Result<Vec<(Loaded, bool)>> {
        let trees = self.fixed.trees.clone();
        if self.period.detail.subject.is_none() {
            let missing = std::mem::take(&mut self.period.missing).into_par_iter();
            return missing
                .map(|(order, is_needed)| Ok((order.load(&trees)?, is_needed)))
                .collect();
        }
        if std::mem::take(&mut self.has_new_orders) {
            let has_room_ahead = self.has_room_ahead();
            let mut missing = std::mem::take(&mut self.period.missing);
            missing.retain(|(_, is_needed)| *is_needed || has_room_ahead);
            self.needed_keys = missing
                .iter()
                .filter(|(_, is_needed)| *is_needed)
                .map(|(order, _)| order.key())
                .collect();
            if self.loader.is_none() && !missing.is_empty() {
                self.loader = Some(Loader::start(move |order: Order| order.load(&trees))?);
            }
            self.loader.iter().for_each(|loader| {
                loader.order(missing.drain(..).map(|(order, _)| (order.key(), order)))
            });
        }
        let mut arrived = Vec::new();
        for (key, loaded) in self.collect_what_can_be_sent()? {
            // Damage is reported only where it is in the way.
            match (loaded, self.is_needed(&key)) {
                (Err(error), true) => return Err(error),
                (_, false) if self.period.is_packing => {}
                (loaded, is_needed) => {
                    arrived.extend(loaded.ok().map(|loaded| (loaded, is_needed)))
                }
            }
        }
        Ok(arrived)
    }

    /// Takes from the loader as much as can go to the device without waiting for a frame, and first
    /// what is needed.
    fn collect_what_can_be_sent(&mut self) -> Result<Vec<(Key, Result<Loaded>)>> {
        let Some(loader) = &self.loader else {
            return Ok(Vec::new());
        };
        let Resources { pool, tone, .. } = self.resources.as_mut().expect("a frame has run");
        let mut free_records = pool.free_upload_records()?;
        let mut free_tiles = tone.as_mut().map_or(Ok(0), TonePool::free_upload_tiles)?;
        let mut takes_room = |loaded: &Result<Loaded>| {
            let (free, wanted) = match loaded {
                Ok(Loaded::Page(_, page)) => (&mut free_records, PagePool::size_of(page) as usize),
                Ok(Loaded::Tile(..)) => (&mut free_tiles, 1),
                Err(_) => return true,
            };
            let fits = wanted <= *free;
            if fits {
                *free -= wanted;
            }
            fits
        };
        let mut collected =
            loader.collect(|key, loaded| self.needed_keys.contains(key) && takes_room(loaded));
        collected.extend(loader.collect(|_, loaded| takes_room(loaded)));
        Ok(collected)
    }

    pub(super) fn wait_for_loader(&self) {
        self.loader
            .iter()
            .for_each(|loader| loader.wait_for(|key| self.is_needed(key)));
    }

    /// `drain` waits for the frames in flight, which it must before anything changes its size.
    pub(super) fn supply_frames(
        &mut self,
        targets: &Targets,
        drain: &mut dyn FnMut() -> Result<()>,
    ) -> Result<()> {
        let arrived = self.fetch()?;
        let resources = self.resources();
        let current = resources.sizes;
        if arrived.is_empty() && current.holds(self.period.asked) && !self.is_beyond_allowance() {
            return Ok(());
        }
        let records_with = |wanted: &dyn Fn(bool) -> bool, rank| {
            let sizes = arrived
                .iter()
                .filter(|(_, is_needed)| wanted(*is_needed))
                .map(|(loaded, _)| match loaded {
                    Loaded::Page(order, page) if resources.pool.awaits(order) => {
                        PagePool::size_of(page)
                    }
                    _ => 0,
                });
            Sizes {
                records: sizes.fold(resources.pool.records_from(rank), u32::saturating_add),
                ..Sizes::default()
            }
        };
        let needed = records_with(&|is_needed| is_needed, self.rank(true));
        // A pool that is nearly full would soon be in pieces.
        let wanted = records_with(&|_| true, self.rank(false)).records;
        let mut wishes = Sizes {
            records: wanted.saturating_add(wanted / 6),
            ..Sizes::default()
        };
        // The list of traced pairs starts empty. A window that descends would lose two frames to
        // each small growth.
        if self.period.detail.subject.is_some()
            && self.period.asked.lines.traced > current.lines.traced
        {
            wishes.lines.traced =
                Capacity::first_guess(targets.size, self.fixed.trees.map_lod.point_count).pairs;
        }
        self.period.asked = self.period.asked.max(needed);

        let Some(sizes) = self.plan(wishes)? else {
            return Ok(());
        };
        if sizes != current {
            drain()?;
            self.resize_to(sizes, targets, None)?;
        }
        self.place(arrived)
    }

    /// The sizes for the next frame. It is `None` if a window is to go on coarser.
    fn plan(&mut self, wishes: Sizes) -> Result<Option<Sizes>> {
        let Resources {
            sizes: current,
            frame_size,
            ..
        } = *self.resources();
        if std::mem::take(&mut self.is_measured) {
            let Period { asked, proven, .. } = self.period;
            self.period.asked = Sizes {
                lines: proven.lines,
                fills: proven.fills,
                ..asked
            }
            .max(self.fixed.least_sizes());
            self.period.has_shrunk = true;
            let needs = self.period.asked;
            return current
                .planned(needs, wishes, self.fits(frame_size, self.budget()))
                .map(Some)
                .ok_or_else(|| self.no_room(needs));
        }
        let needs = self.period.asked;
        let is_in_window = self.period.detail.subject.is_some();
        let needed_bytes = self.bytes_for(needs);
        let thrifty = self
            .bytes_for(current)
            .max(GENEROUS_BYTES)
            .max(needed_bytes + needed_bytes / THRIFTY_SPARE);
        let limit = if is_in_window {
            self.budget()
        } else {
            self.budget().min(thrifty)
        };
        let within_budget = current.planned(needs, wishes, self.fits(frame_size, limit));
        match within_budget {
            Some(sizes) => Ok(Some(sizes)),
            None if is_in_window && self.sharpness.note_no_room(self.period.detail) => {
                self.begin_period(self.period.detail);
                Ok(None)
            }
            None if is_in_window => Err(self.no_room(needs)),
            // Only a whole frame tells how much a view needs, so one is drawn beyond the budget.
            None => {
                let planned =
                    current.planned(needs, wishes, self.fits(frame_size, self.room_on_device()));
                planned.map(Some).ok_or_else(|| self.no_room(needs))
            }
        }
    }

    fn no_room(&self, needs: Sizes) -> Error {
        let device = &self.fixed.device;
        let bytes = self.bytes_for(needs);
        let room = self.room_on_device();
        match (
            self.fixed.check_reach(needs, self.resources().frame_size),
            device.allowance,
        ) {
            (Err(error), _) => error,
            (Ok(()), Some(allowed)) if bytes <= room => {
                let [needed, allowed] = [bytes, allowed].map(size::rounded_up);
                Error::out_of_device_memory(
                    format!(
                        "the view needs {needed} of device memory for its lines and fills, and {DEVICE_MEMORY} allows {allowed}"
                    ),
                    format!(
                        "Set it to {needed} or more, or use a smaller frame or a coarser tolerance"
                    ),
                )
            }
            _ => device.no_room("the lines and fills of this view", bytes, room),
        }
    }

    /// No frame is in flight.
    pub(super) fn resize_to(
        &mut self,
        sizes: Sizes,
        targets: &Targets,
        paints: Option<Arc<Paints>>,
    ) -> Result<()> {
        let limit = self.budget().max(self.fixed.bytes_for(sizes, targets.size));
        // What the last frames have shown is painted at once, and the rest as frames miss it.
        let kept = Rank {
            period: self.period.number.saturating_sub(1),
            is_needed: true,
        };
        let resources = self
            .resources
            .take()
            .expect("a method that failed is dropped");
        self.resources =
            Some(resources.resized(&self.fixed, sizes, targets, limit, (paints, kept))?);
        Ok(())
    }

    /// Puts pages and tiles into their pools, and sends them to the device.
    fn place(&mut self, arrived: Vec<(Loaded, bool)>) -> Result<()> {
        let ranks = [false, true].map(|is_needed| self.rank(is_needed));
        let Resources { pool, tone, .. } = self.resources.as_mut().expect("a frame has run");
        let mut has_room = true;
        for (loaded, is_needed) in arrived {
            let rank = ranks[usize::from(is_needed)];
            match loaded {
                Loaded::Page(order, page) => {
                    has_room &= pool.place(&order, &page, rank) || !is_needed
                }
                Loaded::Tile(order, texels) => tone
                    .as_mut()
                    .expect("only a tone has tiles")
                    .place(&order, texels, rank),
            }
        }
        if !has_room {
            // The pages that are needed fit the pool, but not between those that are there.
            pool.evict_all_but_roots();
            self.period.is_packing = true;
        }
        pool.flush()?;
        tone.as_mut().map_or(Ok(()), TonePool::flush)
    }
}
