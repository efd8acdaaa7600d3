//! Copies between the host and the device. Each waits until it is done, except a `Download`.

use super::{Buffer, Device, DeviceArray, Element, Image, Submission, Use};
use crate::base::Result;
use ash::vk::{self, ImageLayout as Layout};
use bytemuck::Pod;
use std::marker::PhantomData;
use std::ops::Deref;
use std::sync::Arc;

/// Uploads go through a staging buffer of at most this size.
const STAGING_BYTES: usize = 16 << 20;

impl Buffer {
    /// Copies `bytes` to the start of the buffer, and waits for that.
    pub fn upload(&self, bytes: &[u8]) -> Result<()> {
        let device = &self.raw.device;
        let mut staging = Self::for_upload(device, "staging", bytes.len().clamp(4, STAGING_BYTES))?;
        for (index, chunk) in bytes.chunks(STAGING_BYTES).enumerate() {
            staging.mapped()[..chunk.len()].copy_from_slice(chunk);
            Submission::run(device, "upload", |commands| {
                commands.barrier(Use::ANY, Use::TRANSFER);
                commands.copy_buffer(&staging, self, index * STAGING_BYTES, chunk.len());
                commands.barrier(Use::TRANSFER, Use::ANY);
            })?;
        }
        Ok(())
    }
}

impl DeviceArray {
    pub fn with_contents(
        device: &Arc<Device>,
        name: &str,
        element: Element,
        bytes: &[u8],
    ) -> Result<Self> {
        let length = bytes.len().div_ceil(element as usize);
        let array = Self::new(device, name, element, length)?;
        array.buffer.upload(bytes)?;
        Ok(array)
    }
}

impl Image {
    /// Fills the image row by row, makes its mip levels, and leaves it ready for shaders.
    pub fn upload(&self, texels: &[u8]) -> Result<()> {
        let device = &self.raw.device;
        let extent = self.shape.extent(0);
        let row_bytes = texels.len() / extent.height as usize;
        let band_rows = (STAGING_BYTES / row_bytes).min(extent.height as usize);
        let mut staging = Buffer::for_upload(device, "staging", band_rows * row_bytes)?;
        let filling = (Layout::TRANSFER_DST_OPTIMAL, Use::TRANSFER);
        Submission::run(device, "upload", |commands| {
            commands.transition(self, (Layout::UNDEFINED, Use::ANY), filling)
        })?;
        for first_row in (0..extent.height as usize).step_by(band_rows) {
            let rows = band_rows.min(extent.height as usize - first_row);
            let band = &texels[first_row * row_bytes..][..rows * row_bytes];
            staging.mapped()[..band.len()].copy_from_slice(band);
            let region = vk::BufferImageCopy::default()
                .image_subresource(self.shape.level(0))
                .image_offset(vk::Offset3D::default().y(first_row as i32))
                .image_extent(extent.height(rows as u32));
            Submission::run(device, "upload", |commands| {
                commands.copy_to_image(&staging, self, region)
            })?;
        }
        Submission::run(device, "mip levels", |commands| {
            let filled = (Layout::TRANSFER_SRC_OPTIMAL, Use::TRANSFER);
            for level in 0..self.shape.mip_levels {
                if level > 0 {
                    commands.make_mip_level(self, level);
                }
                let range = self.shape.whole().base_mip_level(level).level_count(1);
                commands.transition_raw(*self.raw, range, filling, filled);
            }
            commands.transition(self, filled, (Layout::SHADER_READ_ONLY_OPTIMAL, Use::ANY));
        })
    }

    /// Waits for all earlier commands and reads the first mip level. `T` is one texel. The image
    /// keeps its `layout`.
    pub fn download<T: Pod>(&self, layout: Layout) -> Result<Vec<T>> {
        Download::start(self, layout)?.finish()
    }
}

/// A copy of an image's first mip level on its way to the host. `T` is one texel, and `I` keeps the
/// image alive.
///
/// The copy sees all commands that were submitted before it, and no later one.
pub struct Download<I, T> {
    /// The submission waits when it is dropped, so it is declared before what it copies from and
    /// to.
    submission: Submission,
    target: Buffer,
    _image: I,
    _texel: PhantomData<T>,
}

impl<I: Deref<Target = Image>, T: Pod> Download<I, T> {
    /// Submits the copy, and does not wait. The image is in `layout` before and after.
    pub fn start(image: I, layout: Layout) -> Result<Self> {
        let bytes = image.shape.size[0] as usize * image.shape.size[1] as usize * size_of::<T>();
        let before = (layout, Use::ANY);
        let during = (Layout::TRANSFER_SRC_OPTIMAL, Use::TRANSFER);
        let target = Buffer::for_download(&image.raw.device, "download", bytes)?;
        let mut submission = Submission::new(&image.raw.device, "download")?;
        submission.submit(|commands| {
            commands.transition(&image, before, during);
            commands.copy_from_image(&image, &target);
            commands.transition(&image, during, before);
            commands.barrier(Use::TRANSFER, Use::HOST);
            Ok(())
        })?;
        Ok(Self {
            submission,
            target,
            _image: image,
            _texel: PhantomData,
        })
    }

    /// Waits for the copy, and for nothing that was submitted after it.
    pub fn finish(mut self) -> Result<Vec<T>> {
        self.submission.wait()?;
        Ok(bytemuck::pod_collect_to_vec(self.target.mapped()))
    }
}
