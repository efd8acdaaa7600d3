//! Host-visible buffers that uploads pass through, within a bound on their memory.
//!
//! The copies go into the frames' queue, behind the frames in flight. So a buffer stays in use for
//! a frame or two, and a caller that must not wait for a frame asks first how many are free.

use super::{Buffer, Device, Submission};
use crate::base::Result;
use std::collections::VecDeque;
use std::sync::Arc;

/// The copies of one submission, and the buffer that they read.
pub(super) struct StagingBatch {
    /// The submission waits when it is dropped, so it is declared before its buffer.
    pub submission: Submission,
    pub buffer: Buffer,
}

pub(super) struct Staging {
    /// The batch that was submitted longest ago is first. Another is made only while all are in
    /// use.
    batches: VecDeque<StagingBatch>,
    most_batches: usize,
    name: &'static str,
    device: Arc<Device>,
}

impl Staging {
    pub fn new(device: &Arc<Device>, name: &'static str, most_batches: usize) -> Self {
        Self {
            batches: VecDeque::new(),
            most_batches,
            name,
            device: device.clone(),
        }
    }

    /// How many calls of `next_batch` would not wait.
    pub fn free_batches(&mut self) -> Result<usize> {
        let mut free = self.most_batches - self.batches.len();
        for batch in &mut self.batches {
            if batch.submission.is_running()? {
                break;
            }
            free += 1;
        }
        Ok(free)
    }

    /// A batch to fill and submit, whose buffer has at least `bytes`. Waits for the oldest if none
    /// is free.
    pub fn next_batch(&mut self, bytes: usize) -> Result<&mut StagingBatch> {
        let is_oldest_free = match self.batches.front_mut() {
            Some(oldest) => !oldest.submission.is_running()?,
            None => false,
        };
        if is_oldest_free || self.batches.len() == self.most_batches {
            self.batches.rotate_left(1);
        } else {
            self.batches.push_back(StagingBatch {
                submission: Submission::new(&self.device, self.name)?,
                buffer: Buffer::for_upload(&self.device, "staging", bytes)?,
            });
        }
        let batch = self.batches.back_mut().expect("a batch was just put there");
        batch.submission.wait()?;
        if batch.buffer.bytes < bytes as u64 {
            batch.buffer = Buffer::for_upload(&self.device, "staging", bytes)?;
        }
        Ok(batch)
    }

    /// Waits for all copies.
    pub fn wait(&mut self) -> Result<()> {
        self.batches
            .iter_mut()
            .try_for_each(|batch| batch.submission.wait())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::gpu::journal;
    use crate::gpu::tests::described_device;

    #[test]
    fn a_busy_device_gets_more_batches_up_to_the_bound_and_only_then_a_wait() {
        let device = described_device(|_| {});
        let mut staging = Staging::new(&device, "copies", 3);
        let _busy = journal::pretend_to_be_busy();
        for (free, waits) in [(3, 0), (2, 0), (1, 0), (0, 1), (0, 1)] {
            assert_eq!(staging.free_batches().unwrap(), free);
            let ((), events) = journal::record(|| {
                staging
                    .next_batch(64)
                    .unwrap()
                    .submission
                    .submit(|_| Ok(()))
                    .unwrap()
            });
            assert_eq!(journal::waits(&events), waits);
        }
        assert_eq!(staging.batches.len(), 3);
        staging.wait().unwrap();
        assert_eq!(staging.free_batches().unwrap(), 3);
        device.instance.check().unwrap();
    }
}
