//! Filled polygons. Their edges go down a pyramid of bins as the segments of `binned` do, and winding numbers go with
//! them. Far away a prefiltered tone takes their place. `shaders/fills/fill_frame.glsl` lists the passes.

mod frame;
mod lists;
mod passes;
mod tone;
mod tree;

#[cfg(test)]
pub use {frame::FillFrame, passes::FillCullStep};

use super::binned::{Binned, Capacity, count};
use super::constants::{
    MAX_PYRAMID_LEVELS, QUEUE_FILL_EDGES, QUEUE_FILL_LIST_RECORDS, QUEUE_FILL_PAIRS, QUEUE_FILL_UNDRAWN,
};
use super::context::Context;
use super::frame::Frame;
use super::method::{DrawnSegments, IndexSize, LineMethod};
use super::shared::SharedBuffers;
use super::stats::SegmentCounts;
use super::targets::Targets;
use crate::error::Result;
use crate::gpu::{Bindings, Buffer, Commands, Device};
use crate::map::{FillSet, Map};
use lists::Lists;
use passes::Passes;
use std::sync::Arc;
use tree::DeviceFills;

/// `binned`, with fills beneath its lines.
pub struct Filled {
    /// They are missing only after an error.
    lists: Option<Lists>,
    fills: DeviceFills,
    lines: Binned,
    device: Arc<Device>,
}

/// What a frame asked for, as `Capacity::wanted` has it for the lines.
fn wanted(counters: &[u32]) -> Capacity {
    Capacity {
        segments: count(counters, QUEUE_FILL_EDGES),
        pairs: (0..MAX_PYRAMID_LEVELS).map(|level| count(counters, QUEUE_FILL_PAIRS + level)).max().unwrap_or(0),
        list_records: count(counters, QUEUE_FILL_LIST_RECORDS),
        overfull_lists: 0,
        traced: 0,
    }
}

impl Filled {
    pub fn new(
        device: &Arc<Device>,
        map: &Map,
        set: &Arc<FillSet>,
        targets: &Targets,
        buffers: &mut SharedBuffers,
    ) -> Result<Self> {
        let lines = Binned::new(device, map, DeviceFills::bytes_for(set), targets, buffers)?;
        let fills = DeviceFills::new(device, set, map.styles())?;
        let mut filled = Self { lists: None, fills, lines, device: device.clone() };
        filled.resize_lists(targets)?;
        Ok(filled)
    }

    fn lists(&self) -> &Lists {
        self.lists.as_ref().expect("a method that failed is resized or dropped before its next frame")
    }

    fn resize_lists(&mut self, targets: &Targets) -> Result<()> {
        let first_guess = Capacity::first_guess(targets.size, self.lines.expected_points);
        self.rebuild_lists(targets, self.lists.as_ref().map_or(first_guess, |lists| lists.capacity.max(first_guess)))
    }

    fn rebuild_lists(&mut self, targets: &Targets, capacity: Capacity) -> Result<()> {
        // The old ones are freed first, since both may not fit.
        self.lists = None;
        self.lists = Some(Lists::new(&self.device, &self.fills, &self.lines, targets, capacity)?);
        Ok(())
    }

    fn fills_overflowed(&self, counters: &[u32]) -> bool {
        let capacity = self.lists().capacity;
        capacity.max(wanted(counters)) != capacity
    }
}

impl LineMethod for Filled {
    fn reset(&self, context: &Context<'_>) {
        self.lines.reset(context);
        if self.draws_fills(context.frame) {
            let slot_count = self.fills.update(context.commands, context.frame);
            self.lists().zero_words(context.commands, slot_count);
        }
    }

    fn draws_fills(&self, frame: &Frame<'_>) -> bool {
        frame.classes.iter().any(|class| class.look.shown_fill().is_some())
    }

    fn record_fills(&self, context: &Context<'_>) -> Option<&Bindings> {
        Passes { context, fills: &self.fills, lists: self.lists(), queues: self.lines.queues() }.record();
        context.frame.shows_ground().then_some(&self.lists().sets.shading)
    }

    fn repaint_fills(&mut self, map: &Map) -> Result<()> {
        self.fills.tone.paint(&self.fills.set, map.styles())
    }

    fn record(&self, context: &Context<'_>) {
        self.lines.record(context)
    }

    fn draw_triangle_if_whole(&self, commands: &Commands<'_>) {
        self.lines.draw_triangle_if_whole(commands)
    }

    fn drawn_segments(&self) -> Option<DrawnSegments<'_>> {
        self.lines.drawn_segments()
    }

    fn resize(&mut self, targets: &Targets) -> Result<()> {
        self.lines.resize(targets)?;
        self.resize_lists(targets)
    }

    fn bytes(&self) -> u64 {
        self.lines.bytes() + self.fills.bytes() + self.lists().bytes()
    }

    fn index_size(&self) -> IndexSize {
        let of_lines = self.lines.index_size();
        IndexSize {
            // A record holds two segments.
            entries: of_lines.entries + 2 * self.fills.segments.length as u64,
            bytes: of_lines.bytes + self.fills.bytes(),
        }
    }

    fn counters(&self) -> Option<&Buffer> {
        self.lines.counters()
    }

    fn segment_counts(&self, counters: &[u32]) -> SegmentCounts {
        let of_lines = self.lines.segment_counts(counters);
        let edges = count(counters, QUEUE_FILL_EDGES) - count(counters, QUEUE_FILL_UNDRAWN);
        SegmentCounts { drawn: of_lines.drawn.map(|drawn| drawn + u64::from(edges)), ..of_lines }
    }

    fn overflowed(&self, counters: &[u32]) -> bool {
        self.lines.overflowed(counters) || self.fills_overflowed(counters)
    }

    fn expect_overfull_lists(&mut self, targets: &Targets) -> Result<()> {
        self.lines.expect_overfull_lists(targets)
    }

    fn grow(&mut self, counters: &[u32], targets: &Targets) -> Result<()> {
        if self.lines.overflowed(counters) {
            self.lines.grow(counters, targets)?;
        }
        if self.fills_overflowed(counters) {
            self.rebuild_lists(targets, self.lists().capacity.grown_for(wanted(counters), &self.device))?;
        }
        Ok(())
    }
}
