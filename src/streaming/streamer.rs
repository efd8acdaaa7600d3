//! Follows the frames of a map's lines and fills: learns from each what it lacked, and plans the
//! loads and the sizes that the next one needs, within the budget of device memory.
//!
//! The lines and the fills (filled polygons) each have a tree, which is loaded in *pages*: the
//! children of one node. Distant fills and hairlines are drawn from the tiles of images, the
//! *tones*. Pages and tiles are the *parts* that stay on the device in two *pools*. A *prefetch*
//! loads a page that no frame needs yet. Each frame also fills *lists* of what it draws, which must
//! be long enough. A frame is *whole* if it lacked no page and overflowed no list, and only then
//! may it be shown. For a missing tile a coarser one stands in. A frame is *complete* if drawing it
//! again would not make it better.
//!
//! After each frame the renderer calls [`Streamer::review`], loads what that returns, asks
//! [`Streamer::plan_sizes`] whether anything has to grow or shrink, and admits the loaded parts.
//!
//! The *allowance* is the user's limit on memory, if there is one. The *budget* is the lesser of
//! that and the room on the device. Two kinds of caller keep to it in different ways:
//!
//! - A *window* never waits. While pages are late or have no room, it draws a coarser picture.
//! - A *still*, a picture off screen, is drawn again until it is complete. A frame that is not
//!   whole can only guess what the view needs, and may guess too much. So a still whose guess is
//!   beyond the allowance is *measured*: it grows beyond the allowance until a frame is complete,
//!   and then shrinks to what that frame has used. Only if that is still too much does it fail.

use super::clock::FrameClock;
use super::coarsening::{Coarsener, FrameDetail};
use super::pages::{PageRequest, ResidentPages};
use super::planner::Priority;
use super::sheets::Sheets;
use super::sizes::{MemoryCosts, Sizes};
use super::tone::ResidentTone;
use crate::base::Result;
use crate::index::Page;
use foldhash::HashSet;

/// A request for a page has this bit if the frame can do without the page, and only prefetches it.
/// The other bits are the address of the page's parent node.
pub const PREFETCH_BIT: u32 = 1 << 31;

/// The most parts that are loaded for one frame, which bounds the host's memory.
const MOST_LOADS: usize = 4096;
/// A coarse window goes back to sharp frames once it has prefetched nearly all their pages: all but
/// one in this many of its requests.
const REQUESTS_PER_MISSING_PREFETCH: usize = 16;
/// A frame with half the error is taken to need up to this many times the memory. A window that is
/// coarse for lack of memory sharpens while it moves only if that much would fit.
const FINER_COST: u64 = 3;
/// Pages are prefetched only while the present frames' pages take up to this many tenths of the
/// pool.
const TENTHS_TO_PREFETCH_INTO: u64 = 9;
/// Growing again costs a still only one more frame, which nobody sees. So beyond `GENEROUS_BYTES`
/// it gets only one part in `THRIFTY_SPARE` of its needs as room to spare.
const GENEROUS_BYTES: u64 = 80 << 20;
const THRIFTY_SPARE: u64 = 8;
/// The pool of pages is to have one part in this many to spare. The free room of a pool that is
/// nearly full would soon be in pieces that are too small for a page.
const POOL_SPARE: u32 = 6;

/// What a frame that has ended reports of its needs.
#[derive(Default)]
pub struct Feedback<'a> {
    /// How coarsely the frame was drawn, and whether for a window.
    pub detail: FrameDetail,
    /// Pages get serial numbers as they become resident. This is the newest when the frame was
    /// recorded. A request whose address now lies in a newer page is stale, since the address
    /// belonged to another page then.
    pub newest_page: u64,
    /// The lengths that the frame's lists would have needed. The sizes of the pools are 0.
    pub lists: Sizes,
    /// The pages that the frame wanted, resident or not. See `PREFETCH_BIT`.
    pub page_requests: &'a [u32],
    pub lacks_pages: bool,
    /// How many of the pages that the frame prefetched were not resident.
    pub missing_prefetches: usize,
    /// The numbers of the tone's tiles that the frame wanted, as far as the device could list them.
    pub tile_requests: &'a [u32],
    /// How many tiles the frame wanted, listed or not.
    pub wanted_tile_count: u32,
    pub lacks_tiles: bool,
}

/// What has come of a frame.
#[derive(Clone, Copy, Debug)]
pub struct Verdict {
    /// The frame is a whole picture of the map, though perhaps a coarse one.
    pub is_shown: bool,
    /// Drawing the frame again would not make it better.
    pub is_complete: bool,
    /// The frame is coarse for lack of memory.
    pub is_held_back: bool,
}

impl Verdict {
    pub const COMPLETE: Self = Self {
        is_shown: true,
        is_complete: true,
        is_held_back: false,
    };
}

#[derive(Clone, Copy)]
pub enum Part {
    Page(PageRequest),
    /// A tile of the tone, by its number.
    ToneTile(u32),
}

/// A missing part that is to be loaded.
pub struct Load {
    pub part: Part,
    /// False for a prefetch.
    pub is_needed: bool,
}

/// An *epoch* is the frames that have to fit the device together: those of one still, those that a
/// benchmark times in turn, or those in which a window draws one picture at one coarseness. No part
/// that they need is evicted during the epoch, so each of them comes nearer to being whole.
#[derive(Default)]
struct Epoch {
    number: u64,
    /// The detail of the epoch's frames.
    detail: FrameDetail,
    /// The most that any of the frames has asked for. One that is not whole may ask too little or
    /// too much.
    asked: Sizes,
    /// The most that whole frames have asked of the lists, which is exact.
    proven: Sizes,
    /// What a window's frames would use beyond that, if there is room.
    wished: Sizes,
    /// Whether the still has been measured, and `asked` cut down to `proven`.
    has_shrunk: bool,
    /// Whether the pool of pages has been emptied because its free room was in pieces. From then on
    /// it takes no prefetches. The needed pages lie without gaps, so that cannot happen again.
    is_packing: bool,
}

pub struct Streamer {
    pub pages: ResidentPages,
    pub tone: ResidentTone,
    /// The sizes that the pools and the lists have on the device. The renderer keeps them up to
    /// date.
    pub sizes: Sizes,
    /// No frame can do with less than this.
    least_sizes: Sizes,
    epoch: Epoch,
    /// Whether the last frame has measured a still: it was complete, but beyond the allowance.
    is_measured: bool,
    /// Chooses how coarse a window's frames are.
    coarsener: Coarsener,
}

impl Streamer {
    pub fn new(pages: ResidentPages, least_sizes: Sizes) -> Self {
        let mut streamer = Self {
            coarsener: Coarsener::new(pages.holds_all()),
            sizes: Sizes {
                page_records: pages.planner.capacity(),
                ..least_sizes
            },
            pages,
            tone: ResidentTone::new(Sheets::default(), Vec::new(), 0),
            least_sizes,
            epoch: Epoch::default(),
            is_measured: false,
        };
        streamer.begin_epoch(FrameDetail::default());
        streamer
    }

    /// Changes to other tones, none of whose tiles is resident. The `pinned` tiles are never to
    /// leave. Returns the sizes that the device then has to take.
    pub fn set_sheets(&mut self, sheets: Sheets, pinned: Vec<u32>) -> Sizes {
        self.least_sizes.tone_tiles = pinned.len() as u32;
        self.epoch.asked.tone_tiles = self.least_sizes.tone_tiles;
        let tone_tiles = self.sizes.tone_tiles.max(self.least_sizes.tone_tiles);
        self.tone = ResidentTone::new(sheets, pinned, tone_tiles);
        Sizes {
            tone_tiles,
            ..self.sizes
        }
    }

    /// Lets the frames from here on evict the parts of all earlier ones.
    pub fn begin_epoch(&mut self, detail: FrameDetail) {
        let number = self.epoch.number + 1;
        self.epoch = Epoch {
            number,
            detail,
            asked: self.least_sizes,
            ..Epoch::default()
        };
    }

    /// The priority of the parts that the present epoch requests.
    pub fn priority(&self, is_needed: bool) -> Priority {
        Priority {
            epoch: self.epoch.number,
            is_needed,
        }
    }

    /// Only a window numbers its pictures.
    pub fn serves_window(&self) -> bool {
        self.epoch.detail.picture.is_some()
    }

    /// How coarsely a window is to draw its next frame. See `FrameDetail::picture`.
    pub fn detail_for_window(&mut self, picture: u64, clock: FrameClock) -> FrameDetail {
        self.coarsener
            .next_frame(picture, self.pages.holds_all(), clock)
    }

    /// Judges a frame that has ended, and returns the parts to load for it, the most urgent first.
    /// `is_loader_behind` says that even the parts of earlier frames are still waiting to be
    /// loaded, so that a window had better get coarser.
    pub fn review(
        &mut self,
        feedback: &Feedback<'_>,
        is_loader_behind: bool,
        costs: &impl MemoryCosts,
    ) -> (Verdict, Vec<Load>) {
        let Feedback {
            detail,
            mut lists,
            lacks_pages,
            ..
        } = *feedback;
        let is_in_window = detail.picture.is_some();
        if is_in_window && !detail.draws_the_same_as(self.epoch.detail) {
            self.begin_epoch(detail);
        }
        let is_whole = self.sizes.holds(lists) && !lacks_pages;
        let is_complete = is_whole && !feedback.lacks_tiles;
        // Tracing drops pairs, so a frame that had no room for all of it may ask for too many
        // records. That must not make a window coarse, and so counts only as a wish.
        let guessed_records = std::mem::take(&mut lists.lines.list_records);
        if is_in_window && !self.sizes.holds(lists) {
            self.epoch.wished.lines.list_records = guessed_records;
        } else {
            lists.lines.list_records = guessed_records;
        }
        // Once the true needs are known, a frame that lacks pages must not inflate them again.
        if !(lacks_pages && self.epoch.has_shrunk) {
            self.epoch.asked = self.epoch.asked.max(lists);
        }
        if is_whole {
            self.epoch.proven = self.epoch.proven.max(lists);
        }

        // A frame that found all its parts has nothing to load. Going through its requests would
        // only tell how much room they take, which matters only where memory is short.
        let is_short_of_room = costs.is_beyond_allowance() || self.coarsener.is_held_back();
        let mut loads = Vec::new();
        if !is_complete || feedback.missing_prefetches > 0 || is_short_of_room {
            loads = self.plan_loads(feedback);
        }

        let mut verdict = Verdict {
            is_shown: is_whole,
            is_complete,
            is_held_back: false,
        };
        if !is_in_window {
            // A measured still is drawn once more, after `plan_sizes` has shrunk it.
            self.is_measured = is_complete && costs.is_beyond_allowance();
            verdict.is_complete &= !self.is_measured;
            return (verdict, loads);
        }
        let may_prefetch = self.has_room_to_prefetch();
        if is_whole {
            // With no room to prefetch, waiting for prefetches would be in vain.
            let has_prefetched = !may_prefetch
                || REQUESTS_PER_MISSING_PREFETCH * feedback.missing_prefetches
                    <= feedback.page_requests.len();
            let has_room_to_spare = self.coarsener.is_held_back()
                && FINER_COST * costs.bytes_for(self.epoch.asked) <= costs.budget();
            self.coarsener
                .note_whole(detail, has_prefetched, has_room_to_spare);
        } else if lacks_pages {
            self.coarsener.note_late_pages(detail, is_loader_behind);
        }
        verdict.is_complete &= self.coarsener.is_final(detail);
        verdict.is_held_back = self.coarsener.is_held_back() && detail.coarseness > 0;
        loads.retain(|load| load.is_needed || may_prefetch);
        (verdict, loads)
    }

    fn has_room_to_prefetch(&self) -> bool {
        let wanted = u64::from(self.pages.planner.units_from(self.priority(false)));
        !self.epoch.is_packing
            && 10 * wanted <= TENTHS_TO_PREFETCH_INTO * u64::from(self.sizes.page_records)
    }

    /// Whether a prefetched page that arrives now has to be dropped.
    pub fn refuses_prefetches(&self) -> bool {
        self.epoch.is_packing
    }

    /// Protects the resident parts that a frame has requested, notes the room that they take, and
    /// returns the missing ones: the needed pages, then the tone's tiles, then the prefetches.
    fn plan_loads(&mut self, feedback: &Feedback<'_>) -> Vec<Load> {
        let needed = self.priority(true);
        let mut loads = Vec::new();
        let mut needed_keys = HashSet::default();
        for request in self.plan_pages(feedback, true) {
            needed_keys.insert(request.key);
            loads.push(Load {
                part: Part::Page(request),
                is_needed: true,
            });
        }
        let asked = Sizes {
            page_records: self.pages.planner.units_from(needed),
            tone_tiles: self.plan_tiles(feedback, &mut loads),
            ..Sizes::default()
        };
        for request in self.plan_pages(feedback, false) {
            if !needed_keys.contains(&request.key) {
                loads.push(Load {
                    part: Part::Page(request),
                    is_needed: false,
                });
            }
        }
        self.epoch.asked = self.epoch.asked.max(asked);
        loads.truncate(MOST_LOADS);
        loads
    }

    /// Adds the missing tiles of the tones to `loads`, and returns the slots that the frame needs.
    /// A window shows its frames before all tiles have come, so it first prefetches their
    /// stand-ins, as far as the pool has room.
    fn plan_tiles(&mut self, feedback: &Feedback<'_>, loads: &mut Vec<Load>) -> u32 {
        let [needed, prefetched] = [true, false].map(|is_needed| self.priority(is_needed));
        let missing = self.tone.plan(feedback.tile_requests, needed);
        let mut stand_ins = Vec::new();
        if self.serves_window() {
            let wanted = self.tone.stand_ins_for(feedback.tile_requests);
            stand_ins = self.tone.plan(&wanted, prefetched);
            let taken = self.tone.planner.units_from(prefetched) + missing.len() as u32;
            self.epoch.wished.tone_tiles = taken + stand_ins.len() as u32;
            stand_ins.truncate(self.sizes.tone_tiles.saturating_sub(taken) as usize);
        }
        for (tiles, is_needed) in [(&stand_ins, false), (&missing, true)] {
            loads.extend(tiles.iter().map(|&tile| Load {
                part: Part::ToneTile(tile),
                is_needed,
            }));
        }
        let mut slots = self.tone.planner.units_from(needed) + missing.len() as u32;
        slots = slots.max(feedback.wanted_tile_count);
        // A still that shows a tone counts the roots too, so that its budget also holds a window.
        if feedback.wanted_tile_count > 0 {
            slots += self.tone.unpinned_root_count();
        }
        slots
    }

    /// The missing pages among those that a frame needs, or among those that it prefetches.
    fn plan_pages(&mut self, feedback: &Feedback<'_>, is_needed: bool) -> Vec<PageRequest> {
        let requests = feedback
            .page_requests
            .iter()
            .filter(|&request| (request & PREFETCH_BIT == 0) == is_needed);
        let addresses = requests.map(|request| request & !PREFETCH_BIT);
        self.pages
            .plan(addresses, self.priority(is_needed), feedback.newest_page)
    }

    /// Whether the present sizes will do, as long as no part arrives.
    pub fn is_content(&self, costs: &impl MemoryCosts) -> bool {
        self.sizes.holds(self.epoch.asked) && !costs.is_beyond_allowance()
    }

    /// Chooses the sizes of the pools and the lists for the next frame. They must hold the epoch's
    /// *needs*, and also hold its *wishes* if the budget allows.
    ///
    /// Each page that has `arrived` comes with whether it is needed, or only a prefetch.
    /// `usual_pairs` is a length that serves most views for a list of *pairs*: of a segment, and a
    /// square of the screen that it may colour.
    ///
    /// Returns `None` if a window has no room, and is to go on coarser without those pages.
    pub fn plan_sizes(
        &mut self,
        arrived: &[(PageRequest, Page, bool)],
        usual_pairs: u32,
        costs: &impl MemoryCosts,
    ) -> Result<Option<Sizes>> {
        let [needed_records, wanted_records] = self.page_records_with(arrived);
        let mut wishes = Sizes {
            page_records: wanted_records.saturating_add(wanted_records / POOL_SPARE),
            ..self.epoch.wished
        };
        // Only styles with widths on the screen use the list `traced`, so it starts empty. Each
        // growth costs a window the two frames in flight, so there it gets a generous length at
        // once.
        if self.serves_window() && self.epoch.asked.lines.traced > self.sizes.lines.traced {
            wishes.lines.traced = usual_pairs;
        }

        let is_measured = std::mem::take(&mut self.is_measured);
        let mut needs = self.epoch.asked;
        needs.page_records = needs.page_records.max(needed_records);
        if is_measured {
            let proven = self.epoch.proven;
            needs = needs
                .with_lists(proven.lines, proven.fills)
                .max(self.least_sizes);
            self.epoch.has_shrunk = true;
        }
        self.epoch.asked = needs;

        let within = |most_bytes: u64| {
            self.sizes
                .planned(needs, wishes, |sizes| costs.fits(sizes, most_bytes))
        };
        let planned = if is_measured || self.serves_window() {
            within(costs.budget())
        } else {
            let needed_bytes = costs.bytes_for(needs);
            let with_spare = needed_bytes + needed_bytes / THRIFTY_SPARE;
            let thrifty = with_spare.max(GENEROUS_BYTES).max(costs.held_bytes());
            // A still that seems not to fit may go beyond the allowance, in order to be measured.
            within(costs.budget().min(thrifty)).or_else(|| within(costs.room_on_device()))
        };
        if planned.is_some() {
            return Ok(planned);
        }
        let can_go_coarser = self.serves_window() && self.coarsener.note_no_room(self.epoch.detail);
        if !can_go_coarser {
            return Err(costs.no_room(needs));
        }
        // The coarser frames are free to evict the pages that this epoch has needed.
        self.begin_epoch(self.epoch.detail);
        Ok(None)
    }

    /// The records of the pool that the epoch's pages would take, together with those that have
    /// `arrived`: first without the prefetched ones, and then with them.
    fn page_records_with(&self, arrived: &[(PageRequest, Page, bool)]) -> [u32; 2] {
        let mut needed = self.pages.planner.units_from(self.priority(true));
        let mut wanted = self.pages.planner.units_from(self.priority(false));
        for (request, page, is_needed) in arrived {
            // A page whose parent has been evicted meanwhile will be dropped.
            if self.pages.priority_of_parent(request.key).is_some() {
                let records = ResidentPages::size_of(page);
                wanted = wanted.saturating_add(records);
                if *is_needed {
                    needed = needed.saturating_add(records);
                }
            }
        }
        [needed, wanted]
    }

    /// Makes the pages resident that `plan_sizes` has made room for.
    pub fn admit_pages(&mut self, arrived: &[(PageRequest, Page, bool)]) {
        let mut is_fragmented = false;
        for (request, page, is_needed) in arrived {
            let has_room = self.pages.admit(request, page, self.priority(*is_needed));
            is_fragmented |= *is_needed && !has_room;
        }
        // The needed pages fit the pool together, but not into the gaps between the residents. So
        // the pool starts again, with only the trees' top pages, which never leave.
        if is_fragmented {
            self.pages.evict_all_but_roots();
            self.epoch.is_packing = true;
        }
    }
}
