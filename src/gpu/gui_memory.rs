//! Memory for egui's painter. The painter's own binding to the allocator marks images as linear,
//! which lets them share a memory page with a buffer. Some GPUs then corrupt one with the other.

use super::Device;
use super::memory::Memory;
use ash::vk;
use egui_ash_renderer::allocator::Allocator;
use egui_ash_renderer::{RendererError, RendererResult};
use gpu_allocator::MemoryLocation;
use std::sync::Arc;

pub(super) struct GuiAllocator(pub Arc<Device>);

impl Allocator for GuiAllocator {
    type Allocation = Memory;

    fn create_buffer(
        &mut self,
        device: &ash::Device,
        size: usize,
        usage: vk::BufferUsageFlags,
    ) -> RendererResult<(vk::Buffer, Memory)> {
        let info = vk::BufferCreateInfo::default()
            .size(size as u64)
            .usage(usage);
        // SAFETY: the painter asks for no empty buffer.
        let buffer = unsafe { device.create_buffer(&info, None) }?;
        let Ok(memory) = Memory::for_buffer(&self.0, "panel", buffer, MemoryLocation::CpuToGpu)
        else {
            // SAFETY: nothing has used the buffer.
            unsafe { device.destroy_buffer(buffer, None) };
            return Err(vk::Result::ERROR_OUT_OF_HOST_MEMORY.into());
        };
        Ok((buffer, memory))
    }

    fn create_image(
        &mut self,
        device: &ash::Device,
        width: u32,
        height: u32,
    ) -> RendererResult<(vk::Image, Memory)> {
        // The painter's views have this format.
        let shape = super::ImageShape::plain(vk::Format::R8G8B8A8_SRGB, [width, height]);
        let info =
            shape.create_info(vk::ImageUsageFlags::TRANSFER_DST | vk::ImageUsageFlags::SAMPLED);
        // SAFETY: the adapter has checked the format, and egui is told the largest side.
        let image = unsafe { device.create_image(&info, None) }?;
        let Ok(memory) = Memory::for_image(&self.0, "panel", image) else {
            // SAFETY: nothing has used the image.
            unsafe { device.destroy_image(image, None) };
            return Err(vk::Result::ERROR_OUT_OF_DEVICE_MEMORY.into());
        };
        Ok((image, memory))
    }

    fn destroy_buffer(
        &mut self,
        device: &ash::Device,
        buffer: vk::Buffer,
        _: Memory,
    ) -> RendererResult<()> {
        // SAFETY: the painter frees a buffer only once the frame that used it has ended.
        unsafe { device.destroy_buffer(buffer, None) };
        Ok(())
    }

    fn destroy_image(
        &mut self,
        device: &ash::Device,
        image: vk::Image,
        _: Memory,
    ) -> RendererResult<()> {
        // SAFETY: textures change only while no painted frame is in flight.
        unsafe { device.destroy_image(image, None) };
        Ok(())
    }

    fn update_buffer<T: Copy>(
        &mut self,
        _: &ash::Device,
        memory: &mut Memory,
        data: &[T],
    ) -> RendererResult<()> {
        let target = memory
            .allocation
            .mapped_slice_mut()
            .and_then(|bytes| bytes.get_mut(..size_of_val(data)));
        let target = target.ok_or_else(|| {
            RendererError::Allocator("a buffer is too small, or not mapped".into())
        })?;
        // SAFETY: the target has exactly the bytes of `data`, and is device memory, so the two
        // cannot overlap.
        unsafe {
            target
                .as_mut_ptr()
                .copy_from_nonoverlapping(data.as_ptr().cast(), target.len())
        };
        Ok(())
    }
}
