//! Makes the pools and the lists of a streamed map on the device, and makes them anew when a frame
//! needs other sizes or a style has other colours. No frame may be in flight during any of this.
//!
//! The *pools* keep parts of the map from frame to frame, so they keep what they can. Those parts
//! are *pages* of the trees of the lines and the fills, and tiles of the *tones*, the images that
//! stand in for distant fills and hairlines. The *lists* of visible segments hold nothing between
//! frames. The *budget* is the device memory that all of these may take.

use super::{Allocation, StreamedMap};
use crate::base::{Result, parallel};
use crate::map::Map;
use crate::render::binned::LineLists;
use crate::render::bins::{DepthPyramid, Queues, SharedArrays};
use crate::render::fills::FillLists;
use crate::render::pools::{PagePool, TonePaints, TonePool};
use crate::render::targets::Targets;
use crate::streaming::{ListSizes, MemoryCosts, Priority, ResidentPages, Sizes};

/// A new pool of the tone is filled this many tiles at a time, which bounds the host's memory.
const TILES_AT_ONCE: usize = 64;

impl StreamedMap {
    /// Whether the tones have the right colours for a map that differs from this one only in its
    /// looks.
    pub fn is_painted_for(&self, map: &Map) -> bool {
        self.paints.suit(map)
    }

    /// Whether the tones serve frames with this `DrawOptions::dynamic_thickness`.
    pub fn serves(&self, dynamic_thickness: bool) -> bool {
        self.paints.thicknesses.contains(&dynamic_thickness)
    }

    /// Takes the colours of the tones from a map that differs from this one only in its looks. They
    /// then serve the kinds of thickness that they did, and any that is `added`.
    pub fn repaint(&mut self, map: &Map, added: Option<bool>, targets: &Targets) -> Result<()> {
        let mut thicknesses = self.paints.thicknesses.clone();
        thicknesses.extend(added);
        self.paints = TonePaints::new(map, thicknesses)?;
        self.renew_tones(targets)
    }

    /// The tiles of the tones that must never leave the device.
    pub(super) fn pinned_tiles(&self) -> Vec<u32> {
        self.paints.pinned_tiles(self.streamer.serves_window())
    }

    /// Makes the pool of the tones anew, for the present paints.
    pub(super) fn renew_tones(&mut self, targets: &Targets) -> Result<()> {
        let mut sizes = self.streamer.sizes;
        let pinned = self.pinned_tiles();
        if self.paints.sheets != self.costs.sheets || pinned != self.streamer.tone.pinned {
            self.costs.sheets = self.paints.sheets.clone();
            sizes = self.streamer.set_sheets(self.paints.sheets.clone(), pinned);
            // The tiles that the last frame has asked for have other numbers now.
            self.loads.planned = None;
        }
        if let Some(allocation) = &mut self.allocation {
            allocation.tone = None;
        }
        self.allocate(sizes, targets)
    }

    /// Adds the passes for *overfull* lists, those too long for a pixel to walk, as the overflow of
    /// a very dense frame would. Frames record those passes once there is room for one such list.
    pub fn expect_overfull_lists(&mut self, targets: &Targets) -> Result<()> {
        let mut sizes = self.streamer.sizes;
        sizes.lines.overfull_lists = sizes.lines.overfull_lists.max(1);
        self.allocate(sizes, targets)
    }

    /// Changes to these sizes. On the way the device holds no more than the budget, unless the
    /// sizes themselves are beyond it.
    pub(super) fn allocate(&mut self, sizes: Sizes, targets: &Targets) -> Result<()> {
        let device = &self.costs.device.clone();
        let most_bytes = self.costs.budget().max(self.costs.bytes_for(sizes));
        // The old lists are freed first, since the old and the new ones may not fit together.
        let (pages, mut tone) = match self.allocation.take() {
            Some(Allocation { pages, tone, .. }) => (Some(pages), tone),
            None => (None, None),
        };
        if sizes.tone_tiles != self.streamer.sizes.tone_tiles {
            tone = None;
        }
        let pages = self.resized_page_pool(pages, sizes, most_bytes)?;
        if tone.is_none() {
            tone = self.new_tone_pool(sizes.tone_tiles)?;
        }

        let queues = Queues::new(device, ResidentPages::most_nodes(sizes.page_records))?;
        let depth_pyramid = DepthPyramid::new(device, self.costs.depth_pyramid(), targets)?;
        let shared = SharedArrays {
            depth_pyramid: &depth_pyramid.array,
            pages: &pages.pages,
            queues: &queues,
        };
        let lines = LineLists::new(
            device,
            self.costs.line_lists(sizes),
            shared,
            targets,
            tone.as_ref(),
        )?;
        let mut fills = None;
        if let (Some(tables), Some(tone)) = (&self.fill_tables, &tone) {
            let plan = self.costs.fill_lists(sizes);
            fills = Some(FillLists::new(device, plan, shared, targets, tables, tone)?);
        }
        let uses_windows = device.choices.prefers_windows()
            && shared.depth_pyramid.fits_window()
            && lines.bins.fit_windows()
            && fills.iter().all(|fills| fills.bins.fit_windows());
        self.allocation = Some(Allocation {
            lines,
            fills,
            queues,
            pages,
            tone,
            depth_pyramid,
            uses_windows,
        });
        self.streamer.sizes = sizes;
        self.costs.held_bytes = self.costs.bytes_for(sizes);
        Ok(())
    }

    /// A pool that grows keeps its pages, if the old and the new one fit `most_bytes` together.
    /// After any other change it has only the trees' roots, and frames request the rest again.
    fn resized_page_pool(
        &mut self,
        old: Option<PagePool>,
        sizes: Sizes,
        most_bytes: u64,
    ) -> Result<PagePool> {
        let device = &self.costs.device;
        let residents = &mut self.streamer.pages;
        let (old_records, records) = (residents.planner.capacity(), sizes.page_records);
        if let Some(mut pool) = old {
            if records == old_records {
                return Ok(pool);
            }
            let without_lists = sizes.with_lists(ListSizes::LEAST, ListSizes::LEAST);
            let with_both_pools =
                self.costs.bytes_for(without_lists) + PagePool::bytes_for(old_records);
            if records > old_records && with_both_pools <= most_bytes {
                pool.grow(device, records)?;
                residents.planner.grow_to(records);
                return Ok(pool);
            }
            *residents = ResidentPages::new(&self.trees, records, residents.newest_serial)?;
        }
        let mut pool = PagePool::new(device, records)?;
        pool.apply(residents)?;
        Ok(pool)
    }

    /// Returns `None` if the map has no tone. The tiles that the last frames have shown are
    /// painted at once, and the rest when frames miss them.
    fn new_tone_pool(&mut self, slots: u32) -> Result<Option<TonePool>> {
        // An *epoch* is the frames of one picture. This priority takes in the present and the last.
        let shown_lately =
            Priority::needed_in(self.streamer.priority(true).epoch.saturating_sub(1));
        let (paints, residents) = (&self.paints, &mut self.streamer.tone);
        if paints.sheets.tile_count() == 0 {
            return Ok(None);
        }
        let mut pool = TonePool::new(&self.costs.device, &paints.sheets, slots)?;
        for tiles in residents.restart(slots, shown_lately).chunks(TILES_AT_ONCE) {
            let painted = parallel::try_map(tiles, |&(tile, priority)| {
                Ok((paints.paint(tile)?, priority))
            })?;
            pool.admit(residents, &painted)?;
        }
        Ok(Some(pool))
    }
}
