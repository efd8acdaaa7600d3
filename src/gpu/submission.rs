//! Records and submits commands, and waits for them. A `Submission` has the command buffers, the
//! fence and the timestamps of its last run, so each frame in flight needs one.

#[cfg(test)]
use super::journal::{self, Event};
use super::owned::Owned;
use super::recording::Recording;
use super::{Commands, Device, Purpose};
use crate::base::Result;
use ash::vk;
use std::cell::RefCell;
use std::sync::Arc;

pub struct Submission {
    recording: RefCell<Recording>,
    fence: Owned<vk::Fence>,
    /// Whether the last run has been submitted, and is not yet known to have ended.
    running: bool,
    /// Whether the last recording was submitted, and not abandoned.
    has_run: bool,
}

impl Submission {
    pub fn new(device: &Arc<Device>, name: &str) -> Result<Self> {
        Ok(Self {
            recording: Recording::new(device, name)?.into(),
            fence: device.new_fence(name)?,
            running: false,
            has_run: false,
        })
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

    /// Calls `record` with commands that record nothing.
    pub fn rehearse<T>(device: &Device, record: impl FnOnce(&Commands<'_>) -> T) -> T {
        record(&Commands::new(device, None))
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
        self.has_run = false;
        let device = &*self.fence.device;
        // SAFETY: the last run has ended, so the fence, the buffers and the queries are free.
        let first_part = unsafe {
            device.reset_fences(&[*self.fence])?;
            self.recording.get_mut().restart()?
        };
        let commands = Commands::new(device, Some((&self.recording, first_part)));
        if device.purpose == Purpose::Compiling {
            commands.abandon();
        }
        let recorded = record(&commands)?;
        if !commands.finish()? {
            return Ok(recorded);
        }
        // SAFETY: `Commands` has recorded to the end, and ends each rendering and label that it
        // begins.
        let parts = unsafe { self.recording.get_mut().end() }?;
        self.submit_parts(&parts, signals)?;
        self.running = true;
        self.has_run = true;
        Ok(recorded)
    }

    /// Each part gets a call of its own, since a driver may hand all buffers of one call to the
    /// device as one job. The fence of the last covers all.
    fn submit_parts(
        &self,
        parts: &[vk::CommandBuffer],
        signals: &[vk::SemaphoreSubmitInfo<'_>],
    ) -> Result<()> {
        let device = &self.fence.device;
        let queue = device.queue();
        for (index, &part) in parts.iter().enumerate() {
            let (signals, fence) = if index + 1 == parts.len() {
                (signals, *self.fence)
            } else {
                Default::default()
            };
            let buffers = [vk::CommandBufferSubmitInfo::default().command_buffer(part)];
            let info = vk::SubmitInfo2::default()
                .command_buffer_infos(&buffers)
                .signal_semaphore_infos(signals);
            // SAFETY: the queue is locked. `drop` waits for the fence, and after a failure this
            // waits for the queue.
            if let Err(failure) = unsafe { device.sync.queue_submit2(*queue, &[info], fence) } {
                // SAFETY: the queue is locked.
                let _ = unsafe { device.queue_wait_idle(*queue) };
                return Err(failure.into());
            }
            #[cfg(test)]
            journal::note(Event::Submitted(self.recording.borrow().name.clone()));
        }
        Ok(())
    }

    /// Whether the last run has yet to end. This does not wait.
    pub fn is_running(&mut self) -> Result<bool> {
        #[cfg(test)]
        if journal::seems_busy() {
            return Ok(self.running);
        }
        if self.running {
            // SAFETY: the fence is alive, and no other thread uses it.
            self.running = !unsafe { self.fence.device.get_fence_status(*self.fence) }?;
        }
        Ok(self.running)
    }

    pub fn wait(&mut self) -> Result<()> {
        if std::mem::take(&mut self.running) {
            #[cfg(test)]
            journal::note(Event::Waited(self.recording.borrow().name.clone()));
            // SAFETY: the fence was submitted.
            unsafe {
                self.fence
                    .device
                    .wait_for_fences(&[*self.fence], true, u64::MAX)
            }?;
        }
        Ok(())
    }

    /// Waits, and gives the milliseconds of each pass of the last run.
    pub fn pass_times(&mut self) -> Result<Vec<f64>> {
        assert!(self.has_run, "nothing was submitted");
        self.wait()?;
        // SAFETY: all parts were submitted, as was just checked.
        unsafe { self.recording.get_mut().pass_times() }
    }
}

impl Drop for Submission {
    fn drop(&mut self) {
        // A lost device has ended its commands too.
        let _ = self.wait();
    }
}
