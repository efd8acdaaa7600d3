//! The fast path. Each frame bounds the visible ground, selects the segments that the view shows, sorts them into
//! lists for tiles of the screen, and draws each pixel from its tile's list. `binned.glsl` describes the records.

mod lists;
mod pyramid;

#[cfg(test)]
pub use lists::{Bins, BinsBlock};

use super::constants::*;
use super::context::{Call, Context};
use super::frame::{Features, Output};
use super::method::{IndexSize, LineMethod, SegmentCounts};
use super::shaders::*;
use super::targets::Targets;
use super::uploads::Uploads;
use crate::error::Result;
use crate::gpu::{Buffer, Depth, Device, DeviceArray, Element, Graphics, Primitives, Use};
use crate::index::Clusters;
use crate::progress::Step;
use crate::scene::map::Map;
use ash::vk::BufferUsageFlags as Usage;
use bytemuck::{Pod, Zeroable};
use lists::{Lists, Room};
use std::mem::offset_of;
use std::sync::Arc;

const _: () = assert!(Clusters::CLUSTER_SEGMENTS == CLUSTER as usize && Clusters::FAN_OUT == FAN_OUT as usize);

#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub struct Queue {
    pub groups_x: u32,
    pub groups_y: u32,
    pub groups_z: u32,
    pub count: u32,
    pub instance_count: u32,
    pub first_vertex: u32,
    pub first_instance: u32,
    pub padding: u32,
}

#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub struct CullStep {
    pub level: u32,
    pub root_count: u32,
    pub parent_start: u32,
    pub survivor_start: u32,
    pub survivor_end: u32,
}

#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub struct SelectStep {
    pub cluster_queue: u32,
    pub first_cluster: u32,
}

#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub struct Dots {
    pub radius: f32,
    pub piece_room: u32,
}

/// What does not depend on the frame's size.
struct Lines {
    points: Arc<DeviceArray>,
    quad_indices: Arc<Buffer>,
    segments: DeviceArray,
    nodes: DeviceArray,
    survivors: DeviceArray,
    queues: Buffer,
    level_starts: Vec<u32>,
    class_count: u32,
}

pub struct Binned {
    device: Arc<Device>,
    /// Missing only after an error.
    lists: Option<Lists>,
    lines: Lines,
}

fn count(counters: &[u32], queue: u32) -> u32 {
    bytemuck::cast_slice::<u32, Queue>(counters)[queue as usize].count
}

/// The room that a frame asked for. A list that overflowed hides some of what the later ones need.
fn wanted(counters: &[u32]) -> Room {
    let pairs = (0..MAX_PYRAMID_LEVELS).map(|level| count(counters, QUEUE_PYRAMID + level)).max().unwrap_or(0);
    Room { pieces: count(counters, QUEUE_VISIBLE), pairs, list: count(counters, QUEUE_LIST).saturating_add(1) }
}

impl Binned {
    pub fn new(device: &Arc<Device>, map: &Map, targets: &Targets, uploads: &mut Uploads) -> Result<Self> {
        let _step = Step::begin("Uploading the lines", 0);
        let Clusters { segments, nodes, level_starts } = &map.clusters;
        let bytes = uploads.missing_point_bytes(map) + segments.bytes().len() + nodes.bytes().len();
        device.ensure_room("the lines of binned", bytes as u64)?;
        let upload = |name, bytes| DeviceArray::with_contents(device, name, Element::Record, bytes);
        let queue_usage = Usage::STORAGE_BUFFER | Usage::INDIRECT_BUFFER;
        let lines = Lines {
            points: uploads.points(device, map)?,
            quad_indices: uploads.quad_indices(device)?,
            segments: upload("segments", segments.bytes())?,
            nodes: upload("nodes", nodes.bytes())?,
            survivors: DeviceArray::new(device, "surviving nodes", Element::Record, map.clusters.nodes.len())?,
            queues: Buffer::on_device(device, "queues", QUEUES as usize * size_of::<Queue>(), queue_usage)?,
            level_starts: level_starts.to_vec(),
            class_count: map.classes.len() as u32,
        };
        let mut binned = Self { device: device.clone(), lists: None, lines };
        binned.resize(targets)?;
        Ok(binned)
    }

    fn lists(&self) -> &Lists {
        self.lists.as_ref().expect("a method that failed is resized or dropped before its next frame")
    }

    fn rebuild_lists(&mut self, targets: &Targets, room: Room) -> Result<()> {
        self.lists = None;
        self.lists = Some(Lists::new(&self.device, &self.lines, targets, room)?);
        Ok(())
    }

    /// Runs a shader over a level of the pyramid, in pieces of rows, which read memory in long runs.
    fn run_over(&self, context: &Context<'_>, call: Call<'_>, level: u32) -> Result<()> {
        context.bind_compute(call)?;
        let [columns, rows] = self.lists().pyramid.size(level);
        context.commands.dispatch([columns.div_ceil(GROUP), rows]);
        context.commands.barrier(Use::COMPUTE, Use::COMPUTE);
        Ok(())
    }

    /// Runs a shader over what an earlier one has queued.
    fn run_queue(&self, context: &Context<'_>, call: Call<'_>, queue: u32) -> Result<()> {
        context.bind_compute(call)?;
        context.commands.dispatch_indirect(&self.lines.queues, queue as usize * size_of::<Queue>());
        context.commands.barrier(Use::COMPUTE, Use::COMPUTE);
        Ok(())
    }

    fn bound(&self, context: &Context<'_>) -> Result<()> {
        let Lists { sets, pyramid, .. } = self.lists();
        self.run_over(context, Call::new(&BOUNDS_COMP, &[&sets.bins, &sets.bounds], Features::NONE), 0)?;
        for level in 1..=pyramid.top() {
            let sets = [&sets.bins, &sets.pyramid];
            self.run_over(context, Call::new(&PYRAMID_COMP, &sets, Features::NONE).push(&level), level)?;
        }
        Ok(())
    }

    fn cull(&self, context: &Context<'_>) -> Result<()> {
        let (Lists { sets, .. }, starts) = (self.lists(), &self.lines.level_starts);
        let (root_count, empty) = (starts[1], Queue { groups_y: 1, groups_z: 1, instance_count: 1, ..Queue::zeroed() });
        context.commands.update(&self.lines.queues, &[empty; QUEUES as usize]);
        context.commands.barrier(Use::TRANSFER, Use::COMPUTE);
        for (level, &[survivor_start, survivor_end]) in (0u32..).zip(starts.array_windows()) {
            let holds_clusters = [u32::from(level as usize + 2 == starts.len())];
            let parent_start = starts[level.saturating_sub(1) as usize];
            let step = CullStep { level, root_count, parent_start, survivor_start, survivor_end };
            let sets = [&sets.bins, &sets.cull];
            let call = Call::new(&CULL_COMP, &sets, Features::WIDTHS.and(Features::LENS))
                .constants(&holds_clusters)
                .push(&step);
            if level > 0 {
                self.run_queue(context, call, QUEUE_TREE + level - 1)?;
                continue;
            }
            context.bind_compute(call)?;
            context.commands.dispatch([root_count.div_ceil(GROUP).min(MAX_GROUPS), 1]);
            context.commands.barrier(Use::COMPUTE, Use::COMPUTE);
        }
        Ok(())
    }

    fn select(&self, context: &Context<'_>) -> Result<()> {
        let (Lists { sets, .. }, starts) = (self.lists(), &self.lines.level_starts);
        let level = starts.len() - 2;
        let fine = SelectStep { cluster_queue: QUEUE_TREE + level as u32, first_cluster: starts[level] };
        let coarse = SelectStep { cluster_queue: QUEUE_COARSE, first_cluster: starts[level + 1].saturating_sub(1) };
        let sets = [&sets.bins, &sets.select];
        let call = Call::new(&SELECT_COMP, &sets, Features::PENS.and(Features::LENS));
        for (step, has_fine_windows) in [(fine, true), (coarse, false)] {
            let constants = [context.frame.options.vertices, has_fine_windows].map(u32::from);
            self.run_queue(context, call.constants(&constants).push(&step), step.cluster_queue)?;
        }
        Ok(())
    }

    fn bin(&self, context: &Context<'_>) -> Result<()> {
        let Lists { sets, pyramid, words, count_bytes, .. } = self.lists();
        context.commands.zero(&words.buffer, *count_bytes);
        context.commands.barrier(Use::TRANSFER, Use::COMPUTE);
        for level in (1..=pyramid.top()).rev() {
            let (sets, reads_blocks) = ([&sets.bins, &sets.bin], [u32::from(level == 1)]);
            let call = Call::new(&BIN_COMP, &sets, Features::WIDTHS).constants(&reads_blocks).push(&level);
            self.run_queue(context, call, QUEUE_PYRAMID + level)?;
        }
        Ok(())
    }

    fn make_lists(&self, context: &Context<'_>) -> Result<()> {
        let Lists { sets, .. } = self.lists();
        let entries = [&sets.bins, &sets.entries];
        self.run_over(context, Call::new(&BLOCKS_COMP, &[&sets.bins, &sets.blocks], Features::DASHES), 1)?;
        self.run_queue(context, Call::new(&ENTRIES_COMP, &entries, Features::DASHES), QUEUE_PYRAMID + 1)?;
        for round in 0..3u32 {
            self.run_queue(context, Call::new(&CROWD_COMP, &entries, Features::PENS).push(&round), QUEUE_CROWDS)?;
        }
        self.run_queue(context, Call::new(&TILES_COMP, &[&sets.bins, &sets.tiles], Features::NONE), QUEUE_BLOCKS)?;
        context.commands.barrier(Use::COMPUTE, Use::ANY);
        Ok(())
    }

    fn draw(&self, context: &Context<'_>) -> Result<()> {
        let (Lists { sets, pyramid, .. }, commands) = (self.lists(), context.commands);
        context.lines(Depth::None, |graphics, counts_tests| {
            let points = Graphics { vertex: &BINNED_VERT, primitives: Primitives::Points, ..graphics };
            context.bind_graphics(
                Call::new(&BINNED_FRAG, &[&sets.draw], Features::PENS).constants(&[counts_tests]),
                points,
            )?;
            commands.set_viewport(pyramid.size(0).map(|tiles| tiles * TILE));
            commands.draw_indirect(
                &self.lines.queues,
                QUEUE_SPOTS as usize * size_of::<Queue>() + offset_of!(Queue, count),
            );
            Ok(())
        })
    }

    fn show_vertices(&self, context: &Context<'_>) -> Result<()> {
        let Lists { sets, room, .. } = self.lists();
        let dots = Dots { radius: (context.targets.size[1] as f32 / 400.0).max(1.8), piece_room: room.pieces };
        let sets = [context.terrain.bindings(), &sets.vertices];
        context.lines(Depth::Test, |graphics, _| {
            let call = Call::new(&VERTICES_FRAG, &sets, Features::NONE).push(&dots);
            context.bind_graphics(call, Graphics { vertex: &VERTICES_VERT, ..graphics })?;
            context.commands.draw_indexed(&self.lines.quad_indices, 0..(2 * room.pieces).div_ceil(CHUNK_SEGMENTS));
            Ok(())
        })
    }
}

impl LineMethod for Binned {
    fn record(&self, context: &Context<'_>) -> Result<()> {
        let commands = context.commands;
        commands.pass("bounds", || self.bound(context))?;
        commands.pass("cull", || self.cull(context))?;
        commands.pass("select", || self.select(context))?;
        commands.pass("bin", || self.bin(context))?;
        commands.pass("lists", || self.make_lists(context))?;
        commands.pass("lines", || self.draw(context))?;
        if context.frame.options.vertices && context.frame.output == Output::Colors {
            commands.pass("vertices", || self.show_vertices(context))?;
        }
        Ok(())
    }

    fn resize(&mut self, targets: &Targets) -> Result<()> {
        let first_guess = Room::first_guess(targets.size, self.lines.points.length);
        self.rebuild_lists(targets, self.lists.as_ref().map_or(first_guess, |lists| lists.room.max(first_guess)))
    }

    fn bytes(&self) -> u64 {
        let Lines { points, segments, nodes, survivors, queues, .. } = &self.lines;
        let arrays = [&**points, segments, nodes, survivors].map(|array| array.buffer.bytes);
        arrays.iter().sum::<u64>() + queues.bytes + self.lists().bytes
    }

    fn index_size(&self) -> IndexSize {
        let Lines { segments, nodes, .. } = &self.lines;
        IndexSize { entries: 2 * segments.length as u64, bytes: segments.buffer.bytes + nodes.buffer.bytes }
    }

    fn counters(&self) -> Option<&Buffer> {
        Some(&self.lines.queues)
    }

    fn segment_counts(&self, counters: &[u32]) -> SegmentCounts {
        let [fetched, drawn] = [QUEUE_FETCHED, QUEUE_VISIBLE].map(|queue| Some(count(counters, queue).into()));
        SegmentCounts { fetched, drawn }
    }

    fn overflowed(&self, counters: &[u32]) -> bool {
        self.lists().room.max(wanted(counters)) != self.lists().room
    }

    fn grow(&mut self, counters: &[u32], targets: &Targets) -> Result<()> {
        self.rebuild_lists(targets, self.lists().room.grown_for(wanted(counters), &self.device))
    }
}
