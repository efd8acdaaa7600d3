//! The method `binned`, with the fills beneath its lines. It holds on the device only what its
//! frames ask for.
//!
//! `resources.rs` has what that is, `supply.rs` how it follows the frames, and `binned/` and
//! `fills/` the passes.

mod orders;
mod resources;
mod sizes;
mod supply;

use super::binned::{self, Capacity, Queues, count};
use super::constants::{
    QUEUE_FETCHED, QUEUE_FILL_EDGES, QUEUE_FILL_UNDRAWN, QUEUE_PIECES, QUEUE_VISIBLE,
    QUEUE_WHOLE_FRAME,
};
use super::context::Context;
use super::display::FrameClock;
use super::fills;
use super::frame::Frame;
use super::method::{DrawnSegments, IndexSize, LineMethod, Sent};
use super::pages::{Detail, Loader, PagePool, Paints, Rank, Sharpness, TonePool, TreeKind};
use super::stats::{SegmentCounts, Verdict};
use super::targets::Targets;
use crate::base::Result;
use crate::gpu::{Bindings, Buffer, Commands, Device};
use crate::index::Node;
use crate::map::Map;
use orders::{Key, Loaded, Order};
use rayon::prelude::*;
use resources::{Fixed, Resources};
use sizes::Sizes;
use std::sync::Arc;
use supply::Period;

/// A map whose pages would take up to this many bytes, and a quarter of the budget, is loaded whole
/// at the start.
const SMALL_MAP_BYTES: u64 = 24 << 20;
/// About what a segment takes in a page, with its points.
const BYTES_A_SEGMENT: u64 = 40;

pub struct Paged {
    /// They are missing only after an error, upon which the method is dropped.
    resources: Option<Resources>,
    fixed: Fixed,
    period: Period,
    /// Whether a whole frame has just been drawn beyond the budget, so that its needs are known.
    is_measured: bool,
    /// The rest serves a window. The loader is started with its first order.
    sharpness: Sharpness,
    loader: Option<Loader<Key, Order, Result<Loaded>>>,
    has_new_orders: bool,
    /// Those among the loader's orders that a frame cannot do without.
    needed_keys: foldhash::HashSet<Key>,
}

impl Paged {
    /// `other_bytes` are those that the renderer holds for the lines itself.
    pub fn new(
        device: &Arc<Device>,
        map: &Map,
        targets: &Targets,
        quad_indices: Arc<Buffer>,
        other_bytes: u64,
    ) -> Result<Self> {
        let mut paged = Self {
            resources: None,
            fixed: Fixed::new(device, map, quad_indices, other_bytes)?,
            period: Period::default(),
            is_measured: false,
            sharpness: Sharpness::new(false),
            loader: None,
            has_new_orders: false,
            needed_keys: Default::default(),
        };
        paged.begin_period(Detail::default());
        let mut pool = PagePool::new(device, &paged.fixed.trees, paged.fixed.trees.root_records())?;
        if BYTES_A_SEGMENT * paged.index_size().entries <= SMALL_MAP_BYTES.min(paged.budget() / 4) {
            paged.load_all_pages(&mut pool)?;
        }
        paged.sharpness = Sharpness::new(pool.holds_all());
        let sizes = paged.first_sizes(
            Sizes {
                records: pool.capacity(),
                ..paged.fixed.least_sizes()
            },
            targets,
        );
        let paints = map
            .fills()
            .map(|fills| Paints::new(fills, map.styles()))
            .transpose()?;
        paged.resources = Some(Resources::new(&paged.fixed, pool, paints, sizes, targets)?);
        Ok(paged)
    }

    fn load_all_pages(&self, pool: &mut PagePool) -> Result<()> {
        let trees = &self.fixed.trees;
        while !pool.holds_all() {
            let orders = pool.request_all();
            let pages = orders
                .par_iter()
                .map(|order| trees.load(order))
                .collect::<Result<Vec<_>>>()?;
            pool.grow(
                &self.fixed.device,
                pool.capacity() + pages.iter().map(PagePool::size_of).sum::<u32>(),
            )?;
            orders
                .iter()
                .zip(&pages)
                .for_each(|(order, page)| _ = pool.place(order, page, Rank::UNUSED));
            pool.flush()?;
        }
        Ok(())
    }

    /// `sizes` with lists that most frames of a new size will fit, or with the least if those are
    /// beyond the budget.
    fn first_sizes(&self, sizes: Sizes, targets: &Targets) -> Sizes {
        let guess = Capacity::first_guess(targets.size, self.fixed.trees.map_lod.point_count);
        let guessed = sizes.max(Sizes {
            lines: guess,
            fills: guess,
            ..Sizes::default()
        });
        let least = Sizes {
            lines: Capacity::LEAST,
            fills: Capacity::LEAST,
            ..sizes
        };
        let fits = self.fits(targets.size, self.budget());
        [guessed, sizes]
            .into_iter()
            .find(|&sizes| fits(sizes))
            .unwrap_or(least)
    }

    fn resources(&self) -> &Resources {
        self.resources
            .as_ref()
            .expect("a method that failed is dropped before its next frame")
    }

    /// What a frame reports starts with this many bytes of the tone's words. The queues follow.
    fn tone_report_bytes(&self) -> usize {
        self.fixed
            .fill_tables
            .as_ref()
            .map_or(0, |_| TonePool::REPORT_BYTES)
    }
}

impl LineMethod for Paged {
    fn reset(&self, context: &Context<'_>) {
        let Context {
            commands, frame, ..
        } = *context;
        let Resources { lists, tone, .. } = self.resources();
        lists
            .queues
            .empty_all(commands, frame.detail.steps_ahead.is_some());
        lists.lines.zero_counts(commands);
        if let (Some(tables), Some(lists), Some(tone)) =
            (&self.fixed.fill_tables, &lists.fills, tone)
            && self.draws_fills(frame)
        {
            lists.zero_words(commands, tables.update(commands, frame));
            tone.reset(commands);
        }
    }

    fn draws_fills(&self, frame: &Frame<'_>) -> bool {
        self.fixed.fill_tables.is_some()
            && frame
                .classes
                .iter()
                .any(|class| class.look.shown_fill().is_some())
    }

    fn record_fills(&self, context: &Context<'_>) -> Option<&Bindings> {
        let Resources {
            lists: all, pool, ..
        } = self.resources();
        let (tables, lists) = self.fixed.fill_tables.as_ref().zip(all.fills.as_ref())?;
        let tree = &pool.tree(TreeKind::Fills);
        fills::Passes {
            context,
            tree,
            tone: tables.tone(),
            lists,
            queues: &all.queues,
        }
        .record();
        context.frame.shows_ground().then_some(&lists.sets.shading)
    }

    fn repaint_fills(&mut self, map: &Map, targets: &Targets) -> Result<()> {
        let Resources { tone, sizes, .. } = self.resources();
        let Some((fills, _)) = map.fills().zip(
            tone.as_ref()
                .filter(|tone| !tone.paints.serve(map.styles())),
        ) else {
            return Ok(());
        };
        self.resize_to(*sizes, targets, Some(Paints::new(fills, map.styles())?))
    }

    fn record(&self, context: &Context<'_>) {
        let Resources { lists, pool, .. } = self.resources();
        binned::Passes {
            context,
            tree: &pool.tree(TreeKind::Lines),
            queues: &lists.queues,
            lists: &lists.lines,
        }
        .record()
    }

    fn draw_triangle_if_whole(&self, commands: &Commands<'_>) {
        self.resources()
            .lists
            .queues
            .draw(commands, QUEUE_WHOLE_FRAME);
    }

    fn drawn_segments(&self) -> Option<DrawnSegments<'_>> {
        let binned::Lists { sets, capacity, .. } = &self.resources().lists.lines;
        Some(DrawnSegments {
            bindings: &sets.vertices,
            capacity: capacity.segments,
            quad_indices: &self.fixed.quad_indices,
        })
    }

    fn resize(&mut self, targets: &Targets) -> Result<()> {
        self.resize_to(
            self.first_sizes(self.resources().sizes, targets),
            targets,
            None,
        )
    }

    fn bytes(&self) -> u64 {
        let Resources {
            sizes, frame_size, ..
        } = *self.resources();
        self.fixed.bytes_for(sizes, frame_size) - self.fixed.other_bytes
    }

    /// That of the whole trees, wherever they are.
    fn index_size(&self) -> IndexSize {
        let trees = self.fixed.trees.trees.iter();
        let entries: usize = trees.clone().map(|tree| tree.entry_count()).sum();
        let nodes: usize = trees.map(|tree| tree.node_count()).sum();
        IndexSize {
            entries: entries as u64,
            bytes: (entries * size_of::<[u32; 2]>() + nodes * size_of::<Node>()) as u64,
        }
    }

    fn report_bytes(&self) -> usize {
        self.tone_report_bytes() + Queues::bytes_for(self.resources().pool.parent_count()) as usize
    }

    fn record_report(&self, context: &Context<'_>, report: &Buffer) -> Sent {
        let Resources {
            lists, pool, tone, ..
        } = self.resources();
        let has_fills = self.draws_fills(context.frame);
        let of_tone = self.tone_report_bytes();
        if let Some(tone) = tone.as_ref().filter(|_| has_fills) {
            context
                .commands
                .copy_buffer(&tone.words.buffer, report, 0, of_tone);
        }
        context.commands.copy_buffer(
            &lists.queues.buffer,
            report,
            of_tone,
            self.report_bytes() - of_tone,
        );
        Sent {
            detail: context.frame.detail,
            serial: pool.serial(),
            has_fills,
        }
    }

    fn segment_counts(&self, report: &[u32]) -> SegmentCounts {
        let count = |queue| {
            u64::from(count(
                &report[self.tone_report_bytes() / size_of::<u32>()..],
                queue,
            ))
        };
        let drawn = count(QUEUE_VISIBLE) - count(QUEUE_PIECES) + count(QUEUE_FILL_EDGES)
            - count(QUEUE_FILL_UNDRAWN);
        SegmentCounts {
            fetched: Some(count(QUEUE_FETCHED)),
            drawn: Some(drawn),
        }
    }

    fn expect_overfull_lists(&mut self, targets: &Targets) -> Result<()> {
        let lines = Capacity {
            overfull_lists: 1,
            ..Capacity::default()
        };
        self.resize_to(
            self.resources().sizes.max(Sizes {
                lines,
                ..Sizes::default()
            }),
            targets,
            None,
        )
    }

    fn begin_waiting(&mut self) {
        self.begin_period(Detail::default());
    }

    fn detail_for_window(&mut self, subject: u64, clock: FrameClock) -> Detail {
        let has_all_pages = self.resources().pool.holds_all();
        self.sharpness.next_frame(subject, has_all_pages, clock)
    }

    fn review(&mut self, report: &[u32], sent: Sent) -> Verdict {
        self.review_frame(report, sent)
    }

    fn supply(&mut self, targets: &Targets, drain: &mut dyn FnMut() -> Result<()>) -> Result<()> {
        self.supply_frames(targets, drain)
    }

    fn wait_for_pages(&self) {
        self.wait_for_loader();
    }
}
