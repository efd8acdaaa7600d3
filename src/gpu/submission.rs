//! A command buffer with the fence and the timestamps of its last run. One for each frame in flight.

use super::commands::TIMESTAMPS;
#[cfg(test)]
use super::journal::{self, Event};
use super::owned::Owned;
use super::{Commands, Device, Purpose};
use crate::error::Result;
use ash::vk;
use std::sync::Arc;

pub struct Submission {
    buffer: vk::CommandBuffer,
    pool: Owned<vk::CommandPool>,
    fence: Owned<vk::Fence>,
    timestamps: Owned<vk::QueryPool>,
    timed_passes: u32,
    running: bool,
    name: String,
}

impl Submission {
    pub fn new(device: &Arc<Device>, name: &str) -> Result<Self> {
        let pool = vk::CommandPoolCreateInfo::default().queue_family_index(device.adapter.queue_family);
        let queries = vk::QueryPoolCreateInfo::default().query_type(vk::QueryType::TIMESTAMP).query_count(TIMESTAMPS);
        // SAFETY: the adapter has checked that the queue family exists and has timestamps.
        unsafe {
            let pool = Owned::new(device, name, device.raw.create_command_pool(&pool, None)?);
            let info = vk::CommandBufferAllocateInfo::default().command_pool(*pool).command_buffer_count(1);
            let buffer = device.raw.allocate_command_buffers(&info)?[0];
            device.name(buffer, name);
            let fence = Owned::new(device, name, device.raw.create_fence(&Default::default(), None)?);
            let timestamps = Owned::new(device, name, device.raw.create_query_pool(&queries, None)?);
            Ok(Self { buffer, pool, fence, timestamps, timed_passes: 0, running: false, name: name.into() })
        }
    }

    /// Records, submits and waits.
    pub fn run(device: &Arc<Device>, name: &str, record: impl FnOnce(&Commands<'_>)) -> Result<()> {
        let mut submission = Self::new(device, name)?;
        submission.submit(|commands| {
            record(commands);
            Ok(())
        })?;
        submission.wait()
    }

    /// Goes through a recording without making one.
    pub fn rehearse<T>(device: &Device, record: impl FnOnce(&Commands<'_>) -> T) -> T {
        record(&Commands::new(device, None, vk::QueryPool::null()))
    }

    /// Waits for the last run, then records the next, and submits it unless it is abandoned.
    pub fn submit<T>(&mut self, record: impl FnOnce(&Commands<'_>) -> Result<T>) -> Result<T> {
        self.submit_and_signal(&[], record)
    }

    pub(super) fn submit_and_signal<T>(
        &mut self,
        signals: &[vk::SemaphoreSubmitInfo<'_>],
        record: impl FnOnce(&Commands<'_>) -> Result<T>,
    ) -> Result<T> {
        self.wait()?;
        let device = &*self.pool.device;
        let begin = vk::CommandBufferBeginInfo::default().flags(vk::CommandBufferUsageFlags::ONE_TIME_SUBMIT);
        // SAFETY: the last run has ended, so the buffer, the fence and the queries are free.
        unsafe {
            device.raw.reset_fences(&[*self.fence])?;
            device.raw.reset_command_pool(*self.pool, vk::CommandPoolResetFlags::empty())?;
            device.raw.begin_command_buffer(self.buffer, &begin)?;
            device.raw.cmd_reset_query_pool(self.buffer, *self.timestamps, 0, TIMESTAMPS);
        }
        let commands = Commands::new(device, Some(self.buffer), *self.timestamps);
        if device.purpose == Purpose::Compiling {
            commands.abandon();
        }
        let recorded = record(&commands)?;
        if commands.raw.get().is_none() {
            return Ok(recorded);
        }
        self.timed_passes = commands.timed_passes.get();
        let buffers = [vk::CommandBufferSubmitInfo::default().command_buffer(self.buffer)];
        let info = vk::SubmitInfo2::default().command_buffer_infos(&buffers).signal_semaphore_infos(signals);
        // SAFETY: the queue is locked for the call, and `drop` waits for the commands.
        unsafe {
            device.raw.end_command_buffer(self.buffer)?;
            device.sync.queue_submit2(*device.queue(), &[info], *self.fence)?;
        }
        #[cfg(test)]
        journal::note(Event::Submitted(self.name.clone()));
        self.running = true;
        Ok(recorded)
    }

    /// Whether the last run has yet to end. This does not wait.
    pub fn is_running(&mut self) -> Result<bool> {
        #[cfg(test)]
        if journal::seems_busy() {
            return Ok(self.running);
        }
        if self.running {
            // SAFETY: the fence is alive, and no other thread uses it.
            self.running = !unsafe { self.pool.device.raw.get_fence_status(*self.fence) }?;
        }
        Ok(self.running)
    }

    pub fn wait(&mut self) -> Result<()> {
        if std::mem::take(&mut self.running) {
            #[cfg(test)]
            journal::note(Event::Waited(self.name.clone()));
            // SAFETY: the fence was submitted.
            unsafe { self.pool.device.raw.wait_for_fences(&[*self.fence], true, u64::MAX) }?;
        }
        Ok(())
    }

    /// Waits, and gives the milliseconds of each pass of the last run, which had at least one.
    pub fn pass_times(&mut self) -> Result<Vec<f64>> {
        self.wait()?;
        let device = &self.pool.device;
        let mut ticks = vec![0u64; self.timed_passes as usize + 1];
        let flags = vk::QueryResultFlags::TYPE_64 | vk::QueryResultFlags::WAIT;
        // SAFETY: the run has ended, and wrote each of these queries.
        unsafe { device.raw.get_query_pool_results(*self.timestamps, 0, &mut ticks, flags) }?;
        let bits = device.adapter.timestamp_bits;
        let period = device.adapter.limits.timestamp_period;
        Ok(ticks.windows(2).map(|pair| milliseconds(pair[0], pair[1], bits, period)).collect())
    }
}

/// The counter wraps after `valid_bits`, and ticks every `period` nanoseconds.
fn milliseconds(start: u64, end: u64, valid_bits: u32, period: f32) -> f64 {
    (end.wrapping_sub(start) & (u64::MAX >> (64 - valid_bits))) as f64 * f64::from(period) / 1e6
}

impl Drop for Submission {
    fn drop(&mut self) {
        // A lost device has ended its commands too.
        let _ = self.wait();
    }
}

#[cfg(test)]
mod tests {
    use super::milliseconds;

    #[test]
    fn a_narrow_counter_may_wrap_within_a_pass() {
        assert_eq!(milliseconds((1 << 36) - 1000, 24_000, 36, 80.0), 2.0);
        assert_eq!(milliseconds(5, 3_000_005, 64, 1.0), 3.0);
    }
}
