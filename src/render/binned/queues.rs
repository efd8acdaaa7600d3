//! The counters through which the passes hand work on. `shaders/binned/queues.glsl` lists them.

use crate::error::Result;
use crate::gpu::{Buffer, Commands, Device};
use crate::render::constants::{QUEUE_WHOLE_FRAME, QUEUES};
use ash::vk::BufferUsageFlags as Usage;
use bytemuck::{Pod, Zeroable};
use std::mem::offset_of;
use std::sync::Arc;

/// The first three words are the arguments of an indirect dispatch, and the next four those of an indirect draw.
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

pub const COUNTER_BYTES: usize = size_of::<[Queue; QUEUES as usize]>();

/// The number of items in a queue, from a copy of all queues.
pub fn count(counters: &[u32], queue: u32) -> u32 {
    bytemuck::cast_slice::<u32, Queue>(counters)[queue as usize].count
}

pub struct Queues {
    pub buffer: Buffer,
}

impl Queues {
    pub fn new(device: &Arc<Device>) -> Result<Self> {
        let usage = Usage::STORAGE_BUFFER | Usage::INDIRECT_BUFFER;
        Ok(Self { buffer: Buffer::on_device(device, "queues", COUNTER_BYTES, usage)? })
    }

    /// A barrier must follow.
    pub fn empty_all(&self, commands: &Commands<'_>) {
        let empty = Queue { workgroups_y: 1, workgroups_z: 1, instance_count: 1, ..Queue::zeroed() };
        let mut queues = [empty; QUEUES as usize];
        queues[QUEUE_WHOLE_FRAME as usize].count = 3;
        commands.update(&self.buffer, &queues);
    }

    /// Dispatches as many workgroups as a queue's items need.
    pub fn dispatch(&self, commands: &Commands<'_>, queue: u32) {
        commands.dispatch_indirect(&self.buffer, queue as usize * size_of::<Queue>());
    }

    /// Draws a vertex for each item of a queue.
    pub fn draw(&self, commands: &Commands<'_>, queue: u32) {
        commands.draw_indirect(&self.buffer, queue as usize * size_of::<Queue>() + offset_of!(Queue, count));
    }
}
