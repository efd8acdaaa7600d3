//! Reads a frame's lists back from the device, to count the work of single invocations.

use crate::camera::View;
use crate::geometry::Length;
use crate::gpu::tests::read_back;
use crate::gpu::{Buffer, Device};
use crate::render::bins::{BinLists, QueueCounts};
use crate::render::constants::{QUEUE_FILL_SLICES, QUEUE_SLICES};
use crate::render::{DrawOptions, Method, Renderer};
use crate::{PrepareOptions, Scene};
use std::collections::HashMap;
use std::sync::Arc;

fn records_of(device: &Arc<Device>, buffer: &Buffer) -> Vec<[u32; 4]> {
    bytemuck::pod_collect_to_vec(&read_back(device, buffer, buffer.bytes as usize))
}

/// The most entries that one slice has, and that one block has. `shaders/binned/list_records.glsl`
/// describes the records.
fn most_entries(device: &Arc<Device>, bins: &BinLists, slice_count: u32) -> [u32; 2] {
    let lists = records_of(device, &bins.arrays.lists.buffer);
    let slices = records_of(device, &bins.arrays.slices.buffer);
    let mut in_slice = 0;
    let mut in_blocks: HashMap<u32, u32> = HashMap::new();
    for &[block, first_run, _, counts] in &slices[..slice_count as usize] {
        let runs = &lists[first_run as usize..][..counts as usize & 0xff];
        let entries: u32 = runs.iter().map(|run| run[1]).sum();
        in_slice = in_slice.max(entries);
        *in_blocks.entry(block).or_default() += entries;
    }
    [in_slice, in_blocks.into_values().max().unwrap()]
}

#[test]
fn no_invocation_walks_more_than_128_entries_of_a_long_list() {
    let scene = Scene::demo_map(60_000, 1).unwrap();
    let map = scene.prepare(&PrepareOptions::default()).unwrap();
    let view = View {
        size: [96, 64],
        tolerance: Length::Metres(0.0),
        ..map.view("region").unwrap()
    };
    let mut renderer = Renderer::on_shared_device(map, None).unwrap();
    let options = DrawOptions {
        dynamic_thickness: false,
        ..DrawOptions::default()
    };
    renderer.render(&view, &options).unwrap();

    let device = renderer.device();
    let streamed = renderer.methods.streamed(Method::Binned).unwrap();
    let allocation = streamed.allocation();
    let queues = records_of(device, &allocation.queues.buffer);
    let counts = QueueCounts(bytemuck::cast_slice(&queues));
    let fills = allocation.fills.as_ref().unwrap();
    for (bins, queue) in [
        (&allocation.lines.bins, QUEUE_SLICES),
        (&fills.bins, QUEUE_FILL_SLICES),
    ] {
        let [in_slice, in_block] = most_entries(device, bins, counts.of(queue));
        assert!(in_slice <= 128 && in_block > 512, "{in_slice} {in_block}");
    }
}
