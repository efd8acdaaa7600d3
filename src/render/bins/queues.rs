//! The counters through which one pass on the device tells the next how much work it has.
//!
//! A *queue* is only a count. Its items lie in an array of their own. A shader that appends an item
//! also raises the queue's number of workgroups, so the queue can serve as the arguments of an
//! indirect dispatch or draw. `shaders/binned/queues.glsl` lists the queues.
//!
//! One buffer holds all queues of the lines and the fills, and then the frame's requests for
//! *pages*: the children of a node in their trees, which are loaded on demand. A request is one
//! word. So one copy tells the host all that a frame has lacked.

use crate::base::Result;
use crate::gpu::{Buffer, Commands, Device};
use crate::render::constants::{
    MAX_PYRAMID_LEVELS, QUEUE_MISSES_AHEAD, QUEUE_REQUESTS, QUEUE_WHOLE_FRAME, QUEUES,
};
use ash::vk::BufferUsageFlags as Usage;
use bytemuck::{Pod, Zeroable};
use std::mem::offset_of;
use std::sync::Arc;

/// The first three words are the arguments of an indirect dispatch, and the next four those of an
/// indirect draw, with `count` as its number of vertices.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub struct Queue {
    pub workgroups_x: u32,
    pub workgroups_y: u32,
    pub workgroups_z: u32,
    /// The items that shaders have tried to append. That may be more than their array holds.
    pub count: u32,
    pub instance_count: u32,
    pub first_vertex: u32,
    pub first_instance: u32,
    pub padding: u32,
}

const ALL_QUEUE_BYTES: usize = size_of::<[Queue; QUEUES as usize]>();

pub struct Queues {
    pub buffer: Buffer,
}

impl Queues {
    /// The buffer's size, with room for the requests of this many nodes. A node can request the
    /// page of its children twice: for the frame itself, and as a *prefetch* for later frames.
    pub fn bytes_for(nodes: u32) -> u64 {
        (ALL_QUEUE_BYTES + 2 * size_of::<u32>() * nodes as usize) as u64
    }

    pub fn new(device: &Arc<Device>, nodes: u32) -> Result<Self> {
        let usage = Usage::STORAGE_BUFFER | Usage::INDIRECT_BUFFER;
        Ok(Self {
            buffer: Buffer::on_device(device, "queues", Self::bytes_for(nodes) as usize, usage)?,
        })
    }

    /// Records the transfer that empties the queues. A barrier must follow. The last queues serve
    /// only a frame that prefetches.
    pub fn empty_all(&self, commands: &Commands<'_>, prefetches: bool) {
        let empty = Queue {
            workgroups_y: 1,
            workgroups_z: 1,
            instance_count: 1,
            ..Queue::zeroed()
        };
        let mut queues = [empty; QUEUES as usize];
        // These are the vertices of the triangle that copies the frame for a window. A shader that
        // finds a page missing or a list full sets them to 0.
        queues[QUEUE_WHOLE_FRAME as usize].count = 3;
        let used = if prefetches {
            QUEUES
        } else {
            QUEUE_MISSES_AHEAD
        };
        commands.update(&self.buffer, &queues[..used as usize]);
    }

    /// Dispatches as many workgroups as a queue's items need.
    pub fn dispatch(&self, commands: &Commands<'_>, queue: u32) {
        commands.dispatch_indirect(&self.buffer, queue as usize * size_of::<Queue>());
    }

    /// Draws a vertex for each item of a queue.
    pub fn draw(&self, commands: &Commands<'_>, queue: u32) {
        commands.draw_indirect(
            &self.buffer,
            queue as usize * size_of::<Queue>() + offset_of!(Queue, count),
        );
    }
}

/// The host's copy of the buffer of queues, from a frame that has ended.
pub struct QueueCounts<'a>(pub &'a [u8]);

impl<'a> QueueCounts<'a> {
    pub fn of(&self, queue: u32) -> u32 {
        bytemuck::cast_slice::<u8, Queue>(&self.0[..ALL_QUEUE_BYTES])[queue as usize].count
    }

    /// The largest count among the queues that start at `first_queue`. They count the pairs of a
    /// segment and a square of the screen, with one queue for each size of square.
    pub fn most_pairs(&self, first_queue: u32) -> u32 {
        (0..MAX_PYRAMID_LEVELS)
            .map(|level| self.of(first_queue + level))
            .max()
            .unwrap_or(0)
    }

    pub fn page_requests(&self) -> &'a [u32] {
        &bytemuck::cast_slice(&self.0[ALL_QUEUE_BYTES..])[..self.of(QUEUE_REQUESTS) as usize]
    }
}
