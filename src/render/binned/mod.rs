//! The fast path. Each frame bounds the visible ground, selects the segments that the view shows, sorts them into
//! lists for tiles of the screen, and draws each pixel from its tile's list. `passes.rs` records that.

mod capacity;
mod lists;
mod passes;
mod pyramid;
mod queues;
mod tree;

pub(super) use {
    capacity::Capacity,
    lists::Binning,
    passes::SelectStep,
    pyramid::{BLOCK_LEVEL, Pyramid, TILE_LEVEL},
    queues::{COUNTER_BYTES, Queues, count},
};
#[cfg(test)]
pub use {lists::BinningBlock, passes::CullStep, pyramid::PyramidLevel, queues::Queue};

use super::constants::{QUEUE_FETCHED, QUEUE_PIECES, QUEUE_VISIBLE, QUEUE_WHOLE_FRAME};
use super::context::Context;
use super::method::{DrawnSegments, IndexSize, LineMethod};
use super::shared::SharedBuffers;
use super::stats::SegmentCounts;
use super::targets::Targets;
use crate::error::Result;
use crate::gpu::{Buffer, Commands, Device, DeviceArray};
use crate::map::Map;
use lists::Lists;
use passes::Passes;
use std::sync::Arc;
use tree::DeviceTree;

/// With less free memory than this, lists start small and grow only as far as frames need.
const SPARE_BYTES: u64 = 400 << 20;

pub struct Binned {
    /// They are missing only after an error.
    lists: Option<Lists>,
    tree: DeviceTree,
    /// The lists start as large as a dense view of this many points needs.
    pub expected_points: usize,
    device: Arc<Device>,
}

impl Binned {
    /// `other_bytes` are still to be uploaded beside the lines.
    pub fn new(
        device: &Arc<Device>,
        map: &Map,
        other_bytes: u64,
        targets: &Targets,
        buffers: &mut SharedBuffers,
    ) -> Result<Self> {
        let tree = DeviceTree::new(device, map.lines(), map.styles().class_count(), buffers)?;
        let has_room_to_spare = device.ensure_room("the lists", other_bytes + SPARE_BYTES).is_ok();
        let expected_points = if has_room_to_spare { tree.points.length } else { 0 };
        let mut binned = Self { lists: None, tree, expected_points, device: device.clone() };
        binned.resize(targets)?;
        Ok(binned)
    }

    /// The fills count in them too, so that one copy tells the host and the device of any overflow.
    pub fn queues(&self) -> &Queues {
        &self.tree.queues
    }

    pub fn points(&self) -> &DeviceArray {
        &self.tree.points
    }

    fn lists(&self) -> &Lists {
        self.lists.as_ref().expect("a method that failed is resized or dropped before its next frame")
    }

    fn rebuild_lists(&mut self, targets: &Targets, capacity: Capacity) -> Result<()> {
        // The old ones are freed first, since both may not fit.
        self.lists = None;
        self.lists = Some(Lists::new(&self.device, &self.tree, targets, capacity)?);
        Ok(())
    }
}

impl LineMethod for Binned {
    fn reset(&self, context: &Context<'_>) {
        self.tree.queues.empty_all(context.commands);
        self.lists().zero_counts(context.commands);
    }

    fn record(&self, context: &Context<'_>) {
        Passes { context, tree: &self.tree, lists: self.lists() }.record()
    }

    fn draw_triangle_if_whole(&self, commands: &Commands<'_>) {
        self.tree.queues.draw(commands, QUEUE_WHOLE_FRAME);
    }

    fn drawn_segments(&self) -> Option<DrawnSegments<'_>> {
        let Lists { sets, capacity, .. } = self.lists();
        Some(DrawnSegments {
            bindings: &sets.vertices,
            capacity: capacity.segments,
            quad_indices: &self.tree.quad_indices,
        })
    }

    fn resize(&mut self, targets: &Targets) -> Result<()> {
        let first_guess = Capacity::first_guess(targets.size, self.expected_points);
        self.rebuild_lists(targets, self.lists.as_ref().map_or(first_guess, |lists| lists.capacity.max(first_guess)))
    }

    fn bytes(&self) -> u64 {
        self.tree.bytes() + self.lists().bytes()
    }

    fn index_size(&self) -> IndexSize {
        let DeviceTree { segments, nodes, .. } = &self.tree;
        // A record holds two segments.
        IndexSize { entries: 2 * segments.length as u64, bytes: segments.buffer.bytes + nodes.buffer.bytes }
    }

    fn counters(&self) -> Option<&Buffer> {
        Some(&self.tree.queues.buffer)
    }

    fn segment_counts(&self, counters: &[u32]) -> SegmentCounts {
        let count = |queue| u64::from(count(counters, queue));
        SegmentCounts { fetched: Some(count(QUEUE_FETCHED)), drawn: Some(count(QUEUE_VISIBLE) - count(QUEUE_PIECES)) }
    }

    fn overflowed(&self, counters: &[u32]) -> bool {
        let capacity = self.lists().capacity;
        capacity.max(Capacity::wanted(counters)) != capacity
    }

    fn expect_overfull_lists(&mut self, targets: &Targets) -> Result<()> {
        let capacity = self.lists().capacity;
        self.rebuild_lists(targets, Capacity { overfull_lists: capacity.overfull_lists.max(1), ..capacity })
    }

    fn grow(&mut self, counters: &[u32], targets: &Targets) -> Result<()> {
        self.rebuild_lists(targets, self.lists().capacity.grown_for(Capacity::wanted(counters), &self.device))
    }
}
