//! Fills the layers of an image array while frames are in flight.

use super::staging::{Staging, StagingBatch};
use super::{Device, Image, Submission, Transition, Use};
use crate::base::Result;
use ash::vk::{self, ImageLayout as Layout};
use std::sync::Arc;

const READY: (Layout, Use) = (Layout::SHADER_READ_ONLY_OPTIMAL, Use::ANY);
const FILLING: (Layout, Use) = (Layout::TRANSFER_DST_OPTIMAL, Use::TRANSFER);
/// This many uploads can be under way at once, which bounds their memory.
const MOST_BATCHES: usize = 8;
/// Each layer's texels start at a multiple of this many bytes. No texel is larger.
const ALIGNMENT: usize = 16;

/// What one layer of an array is to hold.
pub struct LayerContents<'a> {
    pub image: &'a Image,
    pub layer: u32,
    /// The texels of each mip level in turn, the finest first.
    pub texels: &'a [u8],
}

/// Uploads layers of image arrays. The copies go into the frames' queue, so the device runs them
/// after the frames before them, and the host need not wait.
pub struct LayerUploader {
    staging: Staging,
    batch_bytes: usize,
}

impl Image {
    /// An array that is ready for shaders. A layer holds nothing until a `LayerUploader` has filled
    /// it.
    pub fn array(device: &Arc<Device>, name: &str, shape: super::ImageShape) -> Result<Self> {
        let usage = vk::ImageUsageFlags::SAMPLED | vk::ImageUsageFlags::TRANSFER_DST;
        let image = Self::new(device, name, shape, usage)?;
        Submission::run(device, name, |commands| {
            commands.transition(&image, (Layout::UNDEFINED, Use::ANY), READY)
        })?;
        Ok(image)
    }
}

impl LayerUploader {
    /// Each call of `upload` may bring up to `bytes`, in up to `layers` layers.
    pub fn new(device: &Arc<Device>, bytes: usize, layers: usize) -> Self {
        Self {
            staging: Staging::new(device, "layers", MOST_BATCHES),
            batch_bytes: bytes + layers * ALIGNMENT,
        }
    }

    /// How many calls of `upload` would not wait for the device.
    pub fn free_uploads(&mut self) -> Result<usize> {
        self.staging.free_batches()
    }

    /// Submits the copies. No layer may be listed twice, and the images must outlive the uploader.
    pub fn upload(&mut self, layers: &[LayerContents<'_>]) -> Result<()> {
        let StagingBatch { submission, buffer } = self.staging.next_batch(self.batch_bytes)?;
        let mut images: Vec<&Image> = Vec::new();
        let mut copies = Vec::new();
        let mut offset = 0;
        for &LayerContents {
            image,
            layer,
            texels,
        } in layers
        {
            buffer.mapped()[offset..][..texels.len()].copy_from_slice(texels);
            let shape = image.shape;
            let levels = 0..shape.mip_levels;
            let texels_in =
                |level| (shape.extent(level).width * shape.extent(level).height) as usize;
            let texel_bytes = texels.len() / levels.clone().map(texels_in).sum::<usize>();
            for level in levels {
                let mut region = shape.region(level).buffer_offset(offset as u64);
                region.image_subresource =
                    shape.level(level).base_array_layer(layer).layer_count(1);
                copies.push((image, region));
                offset += texel_bytes * texels_in(level);
            }
            offset = offset.next_multiple_of(ALIGNMENT);
            if !images.iter().any(|known| std::ptr::eq(*known, image)) {
                images.push(image);
            }
        }
        let transitions = |from, to| {
            images
                .iter()
                .map(|&image| Transition { image, from, to })
                .collect::<Vec<_>>()
        };
        submission.submit(|commands| {
            commands.barrier_with(Use::ANY, Use::TRANSFER, &transitions(READY, FILLING));
            for (image, region) in copies {
                commands.copy_to_image(buffer, image, region);
            }
            commands.barrier_with(Use::TRANSFER, Use::ANY, &transitions(FILLING, READY));
            Ok(())
        })
    }
}
