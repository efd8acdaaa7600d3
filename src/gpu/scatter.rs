//! Writes many small pieces of a buffer while frames are in flight.

use super::staging::{Staging, StagingBatch};
use super::{Buffer, Device, Use};
use crate::base::Result;
use ash::vk;
use std::sync::Arc;

/// This many submissions can be under way at once, each with up to this many bytes.
const MOST_BATCHES: usize = 16;
const BATCH_BYTES: usize = 2 << 20;

/// Uploads pieces of buffers. The copies go into the frames' queue, so the device runs them after
/// the frames before them, and the host need not wait.
pub struct Scatterer {
    staging: Staging,
}

impl Scatterer {
    pub fn new(device: &Arc<Device>) -> Self {
        Self {
            staging: Staging::new(device, "pieces", MOST_BATCHES),
        }
    }

    /// The bytes that `writes` calls of `write` can take together without waiting for the device.
    /// Each call may leave its last batch nearly empty.
    pub fn free_bytes(&mut self, writes: usize) -> Result<usize> {
        Ok((self.staging.free_batches()? + 1).saturating_sub(writes) * BATCH_BYTES)
    }

    /// Copies pieces into `target`. Each piece comes with its offset in bytes, and none may overlap
    /// another. The target must outlive the copies.
    pub fn write(&mut self, target: &Buffer, pieces: &[(usize, &[u8])]) -> Result<()> {
        let mut batch = Vec::new();
        let mut bytes = 0;
        for &(mut offset, mut piece) in pieces {
            while !piece.is_empty() {
                let (taken, rest) = piece.split_at(piece.len().min(BATCH_BYTES - bytes));
                batch.push((offset, taken));
                bytes += taken.len();
                offset += taken.len();
                piece = rest;
                if bytes == BATCH_BYTES {
                    self.write_batch(target, &batch, bytes)?;
                    batch.clear();
                    bytes = 0;
                }
            }
        }
        if bytes > 0 {
            self.write_batch(target, &batch, bytes)?;
        }
        Ok(())
    }

    /// Submits the copies of pieces that have `bytes` together, which is at most `BATCH_BYTES`.
    fn write_batch(
        &mut self,
        target: &Buffer,
        pieces: &[(usize, &[u8])],
        bytes: usize,
    ) -> Result<()> {
        let StagingBatch { submission, buffer } =
            self.staging.next_batch(bytes.next_power_of_two())?;
        let mut regions = Vec::new();
        let mut end = 0;
        for &(offset, piece) in pieces {
            buffer.mapped()[end..][..piece.len()].copy_from_slice(piece);
            regions.push(vk::BufferCopy {
                src_offset: end as u64,
                dst_offset: offset as u64,
                size: piece.len() as u64,
            });
            end += piece.len();
        }
        submission.submit(|commands| {
            commands.barrier(Use::ANY, Use::TRANSFER);
            commands.copy_regions(buffer, target, &regions);
            commands.barrier(Use::TRANSFER, Use::ANY);
            Ok(())
        })
    }

    /// Waits for all copies.
    pub fn wait(&mut self) -> Result<()> {
        self.staging.wait()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::gpu::journal;
    use crate::gpu::tests::{described_device, read_back};

    #[test]
    fn pieces_arrive_whole_across_batches_and_the_free_bytes_need_no_wait() {
        let device = described_device(|_| {});
        let bytes = MOST_BATCHES * BATCH_BYTES;
        let target = Buffer::on_device(&device, "target", bytes, Default::default()).unwrap();
        let mut scatterer = Scatterer::new(&device);
        let mut data = vec![0; bytes];
        fastrand::Rng::with_seed(1).fill(&mut data);
        // No piece but the last ends with a batch.
        const PIECE_BYTES: usize = 700_004;
        let pieces: Vec<(usize, &[u8])> = (0..)
            .step_by(PIECE_BYTES)
            .zip(data.chunks(PIECE_BYTES))
            .collect();
        let _busy = journal::pretend_to_be_busy();
        assert_eq!(scatterer.free_bytes(1).unwrap(), bytes);
        let ((), events) = journal::record(|| scatterer.write(&target, &pieces).unwrap());
        assert_eq!(
            (journal::waits(&events), scatterer.free_bytes(1).unwrap()),
            (0, 0)
        );
        assert!(read_back(&device, &target, bytes) == data);
        device.instance.check().unwrap();
    }
}
