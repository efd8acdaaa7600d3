//! The logical device and its one queue.

use super::pool::MemoryPool;
use super::{Adapter, CodePaths, DeviceChoices, Instance, Purpose};
use crate::base::{Result, lock};
use ash::{ext, khr, vk};
use std::collections::HashMap;
use std::ffi::CString;
use std::mem::ManuallyDrop;
use std::ops::Deref;
use std::sync::{Arc, Mutex, MutexGuard};

/// An open device. It dereferences to ash's table of functions.
pub struct Device {
    pub raw: ash::Device,
    pub adapter: Adapter,
    pub choices: DeviceChoices,
    pub(super) purpose: Purpose,
    pub(super) rendering: khr::dynamic_rendering::Device,
    pub(super) sync: khr::synchronization2::Device,
    pub debug: Option<ext::debug_utils::Device>,
    pub instance: Arc<Instance>,
    /// SPIR-V that takes the place of a built-in shader, by that shader's name.
    pub(super) replaced_shaders: Mutex<HashMap<&'static str, Vec<u32>>>,
    queue: Mutex<vk::Queue>,
    pool: ManuallyDrop<Mutex<MemoryPool>>,
}

/// Lavapipe allocates and frees tens of megabytes for the triangles of each frame. glibc would hand
/// those back to the system each time, at a tenth of the frame's time, unless it has seen a block
/// this large freed. No page of it is touched.
fn keep_freed_memory() {
    drop(std::hint::black_box(Vec::<u8>::with_capacity(31 << 20)));
}

impl Device {
    pub fn new(instance: Arc<Instance>, adapter: Adapter, purpose: Purpose) -> Result<Arc<Self>> {
        let choices = adapter.choices();
        if choices.paths == CodePaths::Cpu {
            keep_freed_memory();
        }
        let queues = [vk::DeviceQueueCreateInfo::default()
            .queue_family_index(adapter.queue_family)
            .queue_priorities(&[1.0])];
        let extensions: Vec<_> = adapter
            .extensions_for(purpose)
            .iter()
            .map(|name| name.as_ptr())
            .collect();
        let features = vk::PhysicalDeviceFeatures::default()
            .large_points(true)
            .fragment_stores_and_atomics(true);
        let mut rendering =
            vk::PhysicalDeviceDynamicRenderingFeatures::default().dynamic_rendering(true);
        let mut synchronization =
            vk::PhysicalDeviceSynchronization2Features::default().synchronization2(true);
        let mut reconvergence = vk::PhysicalDeviceShaderMaximalReconvergenceFeaturesKHR::default()
            .shader_maximal_reconvergence(true);
        let mut statistics = vk::PhysicalDevicePipelineExecutablePropertiesFeaturesKHR::default()
            .pipeline_executable_info(true);
        let mut info = vk::DeviceCreateInfo::default()
            .queue_create_infos(&queues)
            .enabled_extension_names(&extensions)
            .enabled_features(&features)
            .push_next(&mut rendering)
            .push_next(&mut synchronization);
        if adapter.reconverges {
            info = info.push_next(&mut reconvergence);
        }
        if adapter.gives_statistics_for(purpose) {
            info = info.push_next(&mut statistics);
        }
        // SAFETY: the adapter belongs to the instance and offers all that is asked for.
        let raw = unsafe { instance.raw.create_device(adapter.raw, &info, None) }?;
        // SAFETY: this queue was asked for above.
        let queue = unsafe { raw.get_device_queue(adapter.queue_family, 0) };
        let device = Self {
            pool: ManuallyDrop::new(Mutex::new(MemoryPool::new(&instance, &adapter, &raw)?)),
            rendering: khr::dynamic_rendering::Device::new(&instance.raw, &raw),
            sync: khr::synchronization2::Device::new(&instance.raw, &raw),
            debug: instance
                .has_debug_utils
                .then(|| ext::debug_utils::Device::new(&instance.raw, &raw)),
            raw,
            adapter,
            choices,
            purpose,
            instance,
            replaced_shaders: Mutex::default(),
            queue: Mutex::new(queue),
        };
        device.name(queue, "queue");
        Ok(Arc::new(device))
    }

    /// Makes later pipelines use this SPIR-V in place of the built-in shaders of these names. It
    /// must come from shaderc, and have the bindings and the constants of the shader that it
    /// replaces.
    #[cfg(feature = "shader-reload")]
    pub fn replace_shaders(&self, code_by_name: HashMap<&'static str, Vec<u32>>) {
        *lock(&self.replaced_shaders) = code_by_name;
    }

    /// Locks the queue, since Vulkan wants calls on it to come from one thread at a time.
    pub fn queue(&self) -> MutexGuard<'_, vk::Queue> {
        lock(&self.queue)
    }

    pub(super) fn pool(&self) -> MutexGuard<'_, MemoryPool> {
        lock(&self.pool)
    }

    /// Gives an object the name that RenderDoc and the validation layers show.
    pub fn name(&self, handle: impl vk::Handle, name: &str) {
        let (Some(debug), Ok(name)) = (&self.debug, CString::new(name)) else {
            return;
        };
        let info = vk::DebugUtilsObjectNameInfoEXT::default()
            .object_handle(handle)
            .object_name(&name);
        // SAFETY: callers pass a live handle of this device. A name that fails to stick harms
        // nothing.
        let _ = unsafe { debug.set_debug_utils_object_name(&info) };
    }
}

impl Deref for Device {
    type Target = ash::Device;

    fn deref(&self) -> &ash::Device {
        &self.raw
    }
}

impl Drop for Device {
    fn drop(&mut self) {
        // SAFETY: every child holds an `Arc` of this device, so none is left, and the pool is not
        // used again.
        unsafe {
            ManuallyDrop::drop(&mut self.pool);
            self.raw.destroy_device(None);
        }
    }
}
