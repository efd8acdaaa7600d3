//! The counters through which the passes hand work on. `shaders/binned/queues.glsl` lists them.

use crate::base::Result;
use crate::gpu::{Buffer, Commands, Device};
use crate::render::constants::{QUEUE_MISSES_AHEAD, QUEUE_REQUESTS, QUEUE_WHOLE_FRAME, QUEUES};
use ash::vk::BufferUsageFlags as Usage;
use bytemuck::{Pod, Zeroable};
use std::mem::offset_of;
use std::sync::Arc;

/// The first three words are the arguments of an indirect dispatch, and the next four those of an
/// indirect draw.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub struct Queue {
    pub workgroups_x: u32,
    pub workgroups_y: u32,
    pub workgroups_z: u32,
    pub count: u32,
    pub instance_count: u32,
    pub first_vertex: u32,
    pub first_instance: u32,
    pub padding: u32,
}

const COUNTER_BYTES: usize = size_of::<[Queue; QUEUES as usize]>();

/// The number of items in a queue, from a copy of all queues.
pub fn count(counters: &[u32], queue: u32) -> u32 {
    bytemuck::cast_slice::<u32, Queue>(&counters[..COUNTER_BYTES / size_of::<u32>()])
        [queue as usize]
        .count
}

/// The requests of a frame, from a copy of all queues and of those.
pub fn requests(counters: &[u32]) -> &[u32] {
    &counters[COUNTER_BYTES / size_of::<u32>()..][..count(counters, QUEUE_REQUESTS) as usize]
}

pub struct Queues {
    pub buffer: Buffer,
}

impl Queues {
    /// With the requests of up to this many nodes. Each can make one for its frame, and one when
    /// looking ahead.
    pub fn bytes_for(nodes: u32) -> u64 {
        (COUNTER_BYTES + 2 * size_of::<u32>() * nodes as usize) as u64
    }

    pub fn new(device: &Arc<Device>, nodes: u32) -> Result<Self> {
        let usage = Usage::STORAGE_BUFFER | Usage::INDIRECT_BUFFER;
        Ok(Self {
            buffer: Buffer::on_device(device, "queues", Self::bytes_for(nodes) as usize, usage)?,
        })
    }

    /// A barrier must follow.
    pub fn empty_all(&self, commands: &Commands<'_>, looks_ahead: bool) {
        let empty = Queue {
            workgroups_y: 1,
            workgroups_z: 1,
            instance_count: 1,
            ..Queue::zeroed()
        };
        let mut queues = [empty; QUEUES as usize];
        queues[QUEUE_WHOLE_FRAME as usize].count = 3;
        commands.update(
            &self.buffer,
            &queues[..if looks_ahead {
                QUEUES
            } else {
                QUEUE_MISSES_AHEAD
            } as usize],
        );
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
