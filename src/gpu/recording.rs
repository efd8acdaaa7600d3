//! The command buffers of one run, and the timestamps in them.
//!
//! A run has one buffer, unless it is split into *parts* that are submitted one by one. The device
//! may idle between two parts, and Vulkan does not promise that its clock runs on from one to the
//! next. So a pass is timed in each part by itself, and those times are added up.

use super::Device;
use super::owned::Owned;
use crate::base::Result;
use ash::vk::{self, PipelineStageFlags2 as Stage};
use std::sync::Arc;

/// An ordinary frame needs one query pool of this size.
const TIMESTAMPS_A_POOL: usize = 32;

pub(super) struct Recording {
    pool: Owned<vk::CommandPool>,
    /// The first `part_count` buffers are those of this run, and the others are kept for a later
    /// one.
    buffers: Vec<vk::CommandBuffer>,
    part_count: usize,
    query_pools: Vec<Owned<vk::QueryPool>>,
    /// For each timestamp, the pass that has run since the one before. The first timestamp of a
    /// part has none.
    timed_passes: Vec<Option<usize>>,
    pub name: String,
}

impl Recording {
    pub fn new(device: &Arc<Device>, name: &str) -> Result<Self> {
        Ok(Self {
            pool: device.new_command_pool(name)?,
            buffers: Vec::new(),
            part_count: 0,
            query_pools: Vec::new(),
            timed_passes: Vec::new(),
            name: name.into(),
        })
    }

    /// Forgets the last run and begins the first part of the next.
    ///
    /// # Safety
    /// The device has ended the last run.
    pub unsafe fn restart(&mut self) -> Result<vk::CommandBuffer> {
        // SAFETY: the caller has promised that no buffer of the pool is pending.
        unsafe {
            self.pool
                .device
                .reset_command_pool(*self.pool, Default::default())
        }?;
        self.part_count = 0;
        self.timed_passes.clear();
        self.begin_part()
    }

    /// Begins another buffer. The earlier ones stay open until `end`.
    pub fn begin_part(&mut self) -> Result<vk::CommandBuffer> {
        let device = &self.pool.device;
        if self.part_count == self.buffers.len() {
            let info = vk::CommandBufferAllocateInfo::default()
                .command_pool(*self.pool)
                .command_buffer_count(1);
            // SAFETY: the pool is alive, and `&mut self` keeps other threads from it.
            let buffer = unsafe { device.allocate_command_buffers(&info) }?[0];
            device.name(buffer, &self.name);
            self.buffers.push(buffer);
        }
        let buffer = self.buffers[self.part_count];
        let begin = vk::CommandBufferBeginInfo::default()
            .flags(vk::CommandBufferUsageFlags::ONE_TIME_SUBMIT);
        // SAFETY: the buffer is new, or has not been begun since `restart` reset its pool.
        unsafe { device.begin_command_buffer(buffer, &begin) }?;
        self.part_count += 1;
        Ok(buffer)
    }

    /// Writes a timestamp into the newest part. The time since the timestamp before counts towards
    /// `pass`.
    ///
    /// # Safety
    /// The part is being recorded, and is outside any rendering.
    pub unsafe fn write_timestamp(&mut self, pass: Option<usize>) -> Result<()> {
        let device = &self.pool.device;
        let buffer = self.buffers[self.part_count - 1];
        let pool_index = self.timed_passes.len() / TIMESTAMPS_A_POOL;
        let query = (self.timed_passes.len() % TIMESTAMPS_A_POOL) as u32;
        if pool_index == self.query_pools.len() {
            let info = vk::QueryPoolCreateInfo::default()
                .query_type(vk::QueryType::TIMESTAMP)
                .query_count(TIMESTAMPS_A_POOL as u32);
            // SAFETY: the adapter has checked that the queue family has timestamps.
            let pool = unsafe { device.create_query_pool(&info, None) }?;
            self.query_pools.push(Owned::new(device, &self.name, pool));
        }
        let pool = *self.query_pools[pool_index];
        // SAFETY: the caller's promise allows both commands. A pool is reset before its first query
        // of each run.
        unsafe {
            if query == 0 {
                device.cmd_reset_query_pool(buffer, pool, 0, TIMESTAMPS_A_POOL as u32);
            }
            device
                .sync
                .cmd_write_timestamp2(buffer, Stage::ALL_COMMANDS, pool, query);
        }
        self.timed_passes.push(pass);
        Ok(())
    }

    /// Ends all parts, and returns them in the order in which they have to be submitted.
    ///
    /// # Safety
    /// The parts are being recorded, and no rendering or label is open in them.
    pub unsafe fn end(&mut self) -> Result<Vec<vk::CommandBuffer>> {
        let parts = &self.buffers[..self.part_count];
        for &part in parts {
            // SAFETY: that is the caller's promise.
            unsafe { self.pool.device.end_command_buffer(part) }?;
        }
        Ok(parts.to_vec())
    }

    /// The milliseconds that each pass took, in the order in which the passes were recorded.
    ///
    /// # Safety
    /// All parts have been submitted, or this would wait for ever.
    pub unsafe fn pass_times(&self) -> Result<Vec<f64>> {
        let device = &self.pool.device;
        let mut ticks = vec![0u64; self.timed_passes.len()];
        let flags = vk::QueryResultFlags::TYPE_64 | vk::QueryResultFlags::WAIT;
        for (pool, ticks) in self
            .query_pools
            .iter()
            .zip(ticks.chunks_mut(TIMESTAMPS_A_POOL))
        {
            // SAFETY: the run has written each of these queries.
            unsafe { device.get_query_pool_results(**pool, 0, ticks, flags) }?;
        }
        let adapter = &device.adapter;
        Ok(times_by_pass(
            &ticks,
            &self.timed_passes,
            adapter.timestamp_bits,
            adapter.limits.timestamp_period,
        ))
    }
}

/// Adds up the milliseconds of each pass. The device's counter wraps after `valid_bits`, and ticks
/// every `tick_nanoseconds`.
fn times_by_pass(
    ticks: &[u64],
    timed_passes: &[Option<usize>],
    valid_bits: u32,
    tick_nanoseconds: f32,
) -> Vec<f64> {
    let mut times: Vec<f64> = Vec::new();
    for (index, timed_pass) in timed_passes.iter().enumerate() {
        let Some(pass) = *timed_pass else { continue };
        let elapsed = ticks[index].wrapping_sub(ticks[index - 1]) & (u64::MAX >> (64 - valid_bits));
        times.resize(times.len().max(pass + 1), 0.0);
        times[pass] += elapsed as f64 * f64::from(tick_nanoseconds) / 1e6;
    }
    times
}

#[cfg(test)]
mod tests {
    use super::times_by_pass;

    #[test]
    fn a_narrow_counter_may_wrap_within_a_pass() {
        assert_eq!(
            times_by_pass(&[(1 << 36) - 1000, 24_000], &[None, Some(0)], 36, 80.0),
            [2.0]
        );
        assert_eq!(
            times_by_pass(&[5, 3_000_005], &[None, Some(0)], 64, 1.0),
            [3.0]
        );
    }

    #[test]
    fn a_pass_has_its_time_in_all_parts_and_none_of_the_time_between_them() {
        // The device idles before the second part, and its clock starts anew before the third.
        let ticks = [10, 12, 15, 900, 904, 0, 5, 6];
        let timed_passes = [
            None,
            Some(0),
            Some(1),
            None,
            Some(1),
            None,
            Some(1),
            Some(2),
        ];
        assert_eq!(
            times_by_pass(&ticks, &timed_passes, 64, 1e6),
            [2.0, 12.0, 1.0]
        );
    }
}
