//! `Owned`, which names any plain Vulkan handle and destroys it on drop.

use super::Device;
use crate::base::Result;
use ash::vk;
use std::ops::Deref;
use std::sync::Arc;

pub trait Destroy: vk::Handle + Copy {
    /// # Safety
    /// The handle belongs to `device`, and nothing uses it any more.
    unsafe fn destroy(self, device: &ash::Device);
}

macro_rules! destroyed_by {
    ($($handle:ident => $function:ident,)*) => {$(
        impl Destroy for vk::$handle {
            unsafe fn destroy(self, device: &ash::Device) {
                // SAFETY: the caller's promise is the one that Vulkan asks for.
                unsafe { device.$function(self, None) }
            }
        }
    )*};
}

destroyed_by! {
    Buffer => destroy_buffer,
    BufferView => destroy_buffer_view,
    CommandPool => destroy_command_pool,
    DescriptorPool => destroy_descriptor_pool,
    DescriptorSetLayout => destroy_descriptor_set_layout,
    Fence => destroy_fence,
    Image => destroy_image,
    ImageView => destroy_image_view,
    Pipeline => destroy_pipeline,
    PipelineCache => destroy_pipeline_cache,
    PipelineLayout => destroy_pipeline_layout,
    QueryPool => destroy_query_pool,
    Sampler => destroy_sampler,
    Semaphore => destroy_semaphore,
    ShaderModule => destroy_shader_module,
}

pub struct Owned<T: Destroy> {
    handle: T,
    pub device: Arc<Device>,
}

impl<T: Destroy> Owned<T> {
    /// Takes over a handle that `device` has just created.
    pub(super) fn new(device: &Arc<Device>, name: &str, handle: T) -> Self {
        device.name(handle, name);
        Self {
            handle,
            device: device.clone(),
        }
    }
}

impl Device {
    /// A fence that is not signalled.
    pub(super) fn new_fence(self: &Arc<Self>, name: &str) -> Result<Owned<vk::Fence>> {
        // SAFETY: a plain fence needs nothing but a live device.
        let fence = unsafe { self.create_fence(&Default::default(), None) }?;
        Ok(Owned::new(self, name, fence))
    }

    /// A pool of command buffers for the device's one queue.
    pub(super) fn new_command_pool(self: &Arc<Self>, name: &str) -> Result<Owned<vk::CommandPool>> {
        let info =
            vk::CommandPoolCreateInfo::default().queue_family_index(self.adapter.queue_family);
        // SAFETY: the adapter has checked that the queue family exists.
        let pool = unsafe { self.create_command_pool(&info, None) }?;
        Ok(Owned::new(self, name, pool))
    }
}

impl<T: Destroy> Deref for Owned<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.handle
    }
}

impl<T: Destroy> Drop for Owned<T> {
    fn drop(&mut self) {
        // SAFETY: this is the handle's only owner, and the module's rule 2 says that no command
        // uses it.
        unsafe { self.handle.destroy(&self.device.raw) }
    }
}
