//! Memory for egui's painter. The painter's own binding to the allocator marks images as linear,
//! which lets them share a memory page with a buffer. Some GPUs then corrupt one with the other.

use super::{Buffer, Device, Image, ImageShape};
use ash::vk;
use egui_ash_renderer::allocator::Allocator;
use egui_ash_renderer::{RendererError, RendererResult};
use gpu_allocator::MemoryLocation::CpuToGpu;
use std::sync::Arc;

pub(super) struct GuiAllocator(pub Arc<Device>);

/// The owner of a buffer or an image, which the painter keeps beside the raw handle.
pub(super) enum Resource {
    Buffer(Buffer),
    Image { _owner: Image },
}

impl Allocator for GuiAllocator {
    type Allocation = Resource;

    /// The painter asks for no empty buffer.
    fn create_buffer(
        &mut self,
        _: &ash::Device,
        size: usize,
        usage: vk::BufferUsageFlags,
    ) -> RendererResult<(vk::Buffer, Resource)> {
        let buffer = Buffer::new(&self.0, "panel", size, usage, CpuToGpu)
            .map_err(|_| vk::Result::ERROR_OUT_OF_HOST_MEMORY)?;
        Ok((*buffer.raw, Resource::Buffer(buffer)))
    }

    /// egui is told the largest side that the device allows, and keeps to it.
    fn create_image(
        &mut self,
        _: &ash::Device,
        width: u32,
        height: u32,
    ) -> RendererResult<(vk::Image, Resource)> {
        // The painter's views have this format.
        let shape = ImageShape::plain(vk::Format::R8G8B8A8_SRGB, [width, height]);
        let image = Image::texture(&self.0, "panel", shape)
            .map_err(|_| vk::Result::ERROR_OUT_OF_DEVICE_MEMORY)?;
        Ok((*image.raw, Resource::Image { _owner: image }))
    }

    /// Drops the owner. The painter frees a buffer only once the frame that used it has ended.
    fn destroy_buffer(
        &mut self,
        _: &ash::Device,
        _: vk::Buffer,
        _: Resource,
    ) -> RendererResult<()> {
        Ok(())
    }

    /// Drops the owner. Textures change only while no painted frame is in flight.
    fn destroy_image(&mut self, _: &ash::Device, _: vk::Image, _: Resource) -> RendererResult<()> {
        Ok(())
    }

    fn update_buffer<T: Copy>(
        &mut self,
        _: &ash::Device,
        resource: &mut Resource,
        data: &[T],
    ) -> RendererResult<()> {
        if let Resource::Buffer(buffer) = resource
            && let Some(target) = buffer.mapped().get_mut(..size_of_val(data))
        {
            // SAFETY: the target has exactly the bytes of `data`, and is device memory, so the two
            // cannot overlap.
            unsafe {
                target
                    .as_mut_ptr()
                    .copy_from_nonoverlapping(data.as_ptr().cast(), target.len())
            };
            return Ok(());
        }
        Err(RendererError::Allocator(
            "a buffer is too small, or not mapped".into(),
        ))
    }
}
