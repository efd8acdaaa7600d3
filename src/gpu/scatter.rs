//! Writing many small pieces of a buffer while frames are in flight.

use super::{Buffer, Device, Submission, Use};
use crate::error::Result;
use ash::vk;
use std::collections::VecDeque;
use std::sync::Arc;

/// With this many, the one that is taken next has long been copied from.
const STAGING_BUFFERS: usize = 4;
/// One submission takes pieces until it has this many bytes.
const BATCH_BYTES: usize = 4 << 20;

/// The copies go into the frames' queue, so they wait for the frames before them, and the host need not.
pub struct Scatterer {
    staging: VecDeque<(Submission, Option<Buffer>)>,
    device: Arc<Device>,
}

impl Scatterer {
    pub fn new(device: &Arc<Device>) -> Result<Self> {
        let slot = |_| Ok((Submission::new(device, "pieces")?, None));
        Ok(Self { staging: (0..STAGING_BUFFERS).map(slot).collect::<Result<_>>()?, device: device.clone() })
    }

    /// Each piece comes with its offset in bytes, and none overlaps another. The target must outlive the copies.
    pub fn write(&mut self, target: &Buffer, mut pieces: &[(usize, &[u8])]) -> Result<()> {
        while !pieces.is_empty() {
            let mut bytes = 0;
            let fills_batch = |(_, piece): &(usize, &[u8])| {
                bytes += piece.len();
                bytes >= BATCH_BYTES
            };
            let (batch, rest) =
                pieces.split_at(pieces.iter().position(fills_batch).map_or(pieces.len(), |last| last + 1));
            self.write_batch(target, batch, bytes)?;
            pieces = rest;
        }
        Ok(())
    }

    fn write_batch(&mut self, target: &Buffer, pieces: &[(usize, &[u8])], bytes: usize) -> Result<()> {
        self.staging.rotate_left(1);
        let (submission, staging) = &mut self.staging[0];
        submission.wait()?;
        let staging = match staging.take().filter(|buffer| buffer.bytes >= bytes as u64) {
            Some(buffer) => staging.insert(buffer),
            None => staging.insert(Buffer::for_upload(&self.device, "staging", bytes.max(1).next_power_of_two())?),
        };
        let mut regions = Vec::new();
        let mut end = 0;
        for &(offset, piece) in pieces.iter().filter(|(_, piece)| !piece.is_empty()) {
            staging.mapped()[end..][..piece.len()].copy_from_slice(piece);
            regions.push(vk::BufferCopy {
                src_offset: end as u64,
                dst_offset: offset as u64,
                size: piece.len() as u64,
            });
            end += piece.len();
        }
        submission.submit(|commands| {
            commands.barrier(Use::ANY, Use::TRANSFER);
            commands.copy_regions(staging, target, &regions);
            commands.barrier(Use::TRANSFER, Use::ANY);
            Ok(())
        })
    }

    pub fn wait(&mut self) -> Result<()> {
        self.staging.iter_mut().try_for_each(|(submission, _)| submission.wait())
    }
}
