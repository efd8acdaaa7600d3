//! Reads a frame's lists back from the device, so that a test can count the work of single
//! invocations. `shaders/binned/list_records.glsl` describes the lists and their slices.

use super::StreamedMap;
use crate::gpu::Buffer;
use crate::gpu::tests::read_back;
use crate::render::bins::{BinLists, QueueCounts};
use crate::render::constants::{QUEUE_FILL_SLICES, QUEUE_SLICES};
use std::collections::HashMap;

impl StreamedMap {
    fn records_of(&self, buffer: &Buffer) -> Vec<[u32; 4]> {
        let bytes = read_back(&self.costs.device, buffer, buffer.bytes as usize);
        bytemuck::pod_collect_to_vec(&bytes)
    }

    fn most_entries_in(&self, bins: &BinLists, slice_queue: u32) -> [u32; 2] {
        let queues = self.records_of(&self.allocation().queues.buffer);
        let slice_count = QueueCounts(bytemuck::cast_slice(&queues)).of(slice_queue);
        let lists = self.records_of(&bins.arrays.lists.buffer);
        let slices = self.records_of(&bins.arrays.slices.buffer);
        let mut in_slice = 0;
        let mut in_blocks: HashMap<u32, u32> = HashMap::new();
        for &[block, first_run, _, counts] in &slices[..slice_count as usize] {
            let runs = &lists[first_run as usize..][..counts as usize & 0xff];
            let entries: u32 = runs.iter().map(|run| run[1]).sum();
            in_slice = in_slice.max(entries);
            *in_blocks.entry(block).or_default() += entries;
        }
        [in_slice, in_blocks.into_values().max().unwrap_or(0)]
    }

    /// For the lines and for the fills of the last frame: the most entries of any slice, and the
    /// most of any block.
    pub fn most_entries(&self) -> [[u32; 2]; 2] {
        let allocation = self.allocation();
        let fills = allocation.fills.as_ref().expect("the map has fills");
        [
            self.most_entries_in(&allocation.lines.bins, QUEUE_SLICES),
            self.most_entries_in(&fills.bins, QUEUE_FILL_SLICES),
        ]
    }
}
