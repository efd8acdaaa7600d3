//! Copies between the host and the device. Each waits until it is done, except a `Download`.

use super::{Buffer, Device, DeviceArray, Element, Image, Submission, Use};
use crate::base::Result;
use ash::vk::ImageLayout as Layout;
use bytemuck::Pod;
use std::marker::PhantomData;
use std::ops::Deref;
use std::sync::Arc;

/// A buffer is uploaded through a staging buffer of at most this size.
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
    /// Fills the first mip level, filters the others down from it, and leaves the image ready for
    /// shaders. All of `texels` is staged at once, so this suits small images.
    pub fn upload(&self, texels: &[u8]) -> Result<()> {
        let device = &self.raw.device;
        let mut staging = Buffer::for_upload(device, "staging", texels.len())?;
        staging.mapped().copy_from_slice(texels);
        Submission::run(device, "upload", |commands| {
            let filling = (Layout::TRANSFER_DST_OPTIMAL, Use::TRANSFER);
            commands.transition(self, (Layout::UNDEFINED, Use::ANY), filling);
            commands.copy_to_image(&staging, self, self.shape.region(0));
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
        let [width, height] = image.shape.size;
        let bytes = width as usize * height as usize * size_of::<T>();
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
