//! Filling layers of an image array while frames are in flight.

use super::{Buffer, Device, Image, Submission, Transition, Use};
use crate::error::Result;
use ash::vk::{self, ImageLayout as Layout};
use std::collections::VecDeque;
use std::sync::Arc;

const READY: (Layout, Use) = (Layout::SHADER_READ_ONLY_OPTIMAL, Use::ANY);
const FILLING: (Layout, Use) = (Layout::TRANSFER_DST_OPTIMAL, Use::TRANSFER);
/// The host fills one while the device empties the other.
const STAGING_BUFFERS: usize = 2;
/// No texel is larger.
const ALIGNMENT: usize = 16;

/// What one layer of an array is to hold.
pub struct LayerContents<'a> {
    pub image: &'a Image,
    pub layer: u32,
    /// Those of each mip level in turn.
    pub texels: &'a [u8],
}

/// The copies go into the frames' queue, so they wait for the frames before them, and the host need not.
pub struct LayerUploader(VecDeque<(Submission, Buffer)>);

impl Image {
    /// An array that is ready for shaders. A layer holds nothing until a `LayerUploader` has filled it.
    pub fn array(device: &Arc<Device>, name: &str, shape: super::ImageShape) -> Result<Self> {
        let image = Self::new(device, name, shape, vk::ImageUsageFlags::SAMPLED | vk::ImageUsageFlags::TRANSFER_DST)?;
        Submission::run(device, name, |commands| commands.transition(&image, (Layout::UNDEFINED, Use::ANY), READY))?;
        Ok(image)
    }
}

impl LayerUploader {
    /// Each call of `upload` may bring up to `bytes`, in up to `layers` layers.
    pub fn new(device: &Arc<Device>, bytes: usize, layers: usize) -> Result<Self> {
        let staging = |_| {
            Ok((Submission::new(device, "layers")?, Buffer::for_upload(device, "staging", bytes + layers * ALIGNMENT)?))
        };
        (0..STAGING_BUFFERS).map(staging).collect::<Result<_>>().map(Self)
    }

    /// No layer is among them twice. The images must outlive the uploader.
    pub fn upload(&mut self, layers: &[LayerContents<'_>]) -> Result<()> {
        self.0.rotate_left(1);
        let (submission, staging) = &mut self.0[0];
        submission.wait()?;
        let mut images: Vec<&Image> = Vec::new();
        let mut copies = Vec::new();
        let mut offset = 0;
        for &LayerContents { image, layer, texels } in layers {
            staging.mapped()[offset..][..texels.len()].copy_from_slice(texels);
            let levels = 0..image.shape.mip_levels;
            let texels_in =
                |level| image.shape.extent(level).width as usize * image.shape.extent(level).height as usize;
            let texel_bytes = texels.len() / levels.clone().map(texels_in).sum::<usize>();
            for level in levels {
                let region = vk::BufferImageCopy::default()
                    .buffer_offset(offset as u64)
                    .image_subresource(image.shape.level(level).base_array_layer(layer).layer_count(1))
                    .image_extent(image.shape.extent(level));
                copies.push((image, region));
                offset += texel_bytes * texels_in(level);
            }
            offset = offset.next_multiple_of(ALIGNMENT);
            images.extend((!images.iter().any(|known| std::ptr::eq(*known, image))).then_some(image));
        }
        let all = |from, to| images.iter().map(|&image| Transition { image, from, to }).collect::<Vec<_>>();
        submission.submit(|commands| {
            commands.barrier_with(Use::ANY, Use::TRANSFER, &all(READY, FILLING));
            copies.iter().for_each(|&(image, region)| commands.copy_to_image(staging, image, region));
            commands.barrier_with(Use::TRANSFER, Use::ANY, &all(FILLING, READY));
            Ok(())
        })
    }
}
