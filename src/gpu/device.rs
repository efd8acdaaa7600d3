//! The logical device, its one queue and its memory.

use super::adapter::NEEDED_EXTENSIONS;
use super::{Adapter, ArrayKind, Instance};
use crate::error::{Error, Result};
use crate::settings::DEVICE;
use ash::{ext, khr, vk};
use gpu_allocator::vulkan::{Allocation, AllocationCreateDesc, AllocationScheme, Allocator, AllocatorCreateDesc};
use gpu_allocator::{AllocationSizes, MemoryLocation};
use std::ffi::{CStr, CString};
use std::mem::ManuallyDrop;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// Larger resources get their own allocation, so that freeing them returns their memory.
const BLOCK_BYTES: u64 = 32 << 20;

pub struct Device {
    pub raw: ash::Device,
    pub adapter: Adapter,
    pub array_kind: ArrayKind,
    pub(super) rendering: khr::dynamic_rendering::Device,
    pub(super) sync: khr::synchronization2::Device,
    pub debug: Option<ext::debug_utils::Device>,
    pub instance: Arc<Instance>,
    queue: Mutex<vk::Queue>,
    allocator: ManuallyDrop<Arc<Mutex<Allocator>>>,
    bytes_in_use: AtomicU64,
}

/// Memory that returns to the allocator on drop.
pub(super) struct Memory {
    device: Arc<Device>,
    pub allocation: Allocation,
}

impl Device {
    /// `presents` enables swapchains.
    pub fn new(instance: Arc<Instance>, adapter: Adapter, array_kind: ArrayKind, presents: bool) -> Result<Arc<Self>> {
        let queues =
            [vk::DeviceQueueCreateInfo::default().queue_family_index(adapter.queue_family).queue_priorities(&[1.0])];
        let mut extensions = NEEDED_EXTENSIONS.map(CStr::as_ptr).to_vec();
        extensions.extend(presents.then_some(khr::swapchain::NAME.as_ptr()));
        extensions.extend(adapter.has_memory_budget.then_some(ext::memory_budget::NAME.as_ptr()));
        let features = vk::PhysicalDeviceFeatures {
            sampler_anisotropy: adapter.features.sampler_anisotropy,
            large_points: vk::TRUE,
            ..Default::default()
        };
        let mut rendering = vk::PhysicalDeviceDynamicRenderingFeatures::default().dynamic_rendering(true);
        let mut synchronization = vk::PhysicalDeviceSynchronization2Features::default().synchronization2(true);
        let info = vk::DeviceCreateInfo::default()
            .queue_create_infos(&queues)
            .enabled_extension_names(&extensions)
            .enabled_features(&features)
            .push_next(&mut rendering)
            .push_next(&mut synchronization);
        // SAFETY: the adapter belongs to the instance and offers all that is asked for.
        let raw = unsafe { instance.raw.create_device(adapter.raw, &info, None) }?;
        // SAFETY: this queue was asked for above.
        let queue = unsafe { raw.get_device_queue(adapter.queue_family, 0) };
        let allocator = Allocator::new(&AllocatorCreateDesc {
            instance: instance.raw.clone(),
            device: raw.clone(),
            physical_device: adapter.raw,
            debug_settings: Default::default(),
            // RenderDoc hides this feature on some drivers.
            buffer_device_address: false,
            allocation_sizes: AllocationSizes::new(BLOCK_BYTES, BLOCK_BYTES),
        })
        .map_err(|error| {
            Error::device(format!("cannot manage device memory: {error}"), format!("Choose another {DEVICE}"))
        })?;
        let device = Self {
            rendering: khr::dynamic_rendering::Device::new(&instance.raw, &raw),
            sync: khr::synchronization2::Device::new(&instance.raw, &raw),
            debug: instance.has_debug_utils.then(|| ext::debug_utils::Device::new(&instance.raw, &raw)),
            raw,
            adapter,
            array_kind,
            instance,
            queue: Mutex::new(queue),
            allocator: ManuallyDrop::new(Arc::new(Mutex::new(allocator))),
            bytes_in_use: AtomicU64::new(0),
        };
        device.name(queue, "queue");
        Ok(Arc::new(device))
    }

    /// Vulkan wants calls on a queue to come from one thread at a time.
    pub fn queue(&self) -> MutexGuard<'_, vk::Queue> {
        self.queue.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn allocator(&self) -> Arc<Mutex<Allocator>> {
        Arc::clone(&self.allocator)
    }

    pub fn name(&self, handle: impl vk::Handle, name: &str) {
        let (Some(debug), Ok(name)) = (&self.debug, CString::new(name)) else { return };
        let info = vk::DebugUtilsObjectNameInfoEXT::default().object_handle(handle).object_name(&name);
        // SAFETY: callers pass a live handle of this device. A name that fails to stick harms nothing.
        let _ = unsafe { debug.set_debug_utils_object_name(&info) };
    }

    pub(super) fn allocate(
        self: &Arc<Self>,
        name: &str,
        requirements: vk::MemoryRequirements,
        location: MemoryLocation,
        linear: bool,
    ) -> Result<Memory> {
        if location == MemoryLocation::GpuOnly {
            self.ensure_room(name, requirements.size)?;
        }
        let allocation_scheme = AllocationScheme::GpuAllocatorManaged;
        let description = AllocationCreateDesc { name, requirements, location, linear, allocation_scheme };
        let allocation = self.allocator.lock().unwrap_or_else(PoisonError::into_inner).allocate(&description);
        let allocation = allocation.map_err(|_| vk::Result::ERROR_OUT_OF_DEVICE_MEMORY)?;
        self.bytes_in_use.fetch_add(allocation.size(), Relaxed);
        Ok(Memory { device: self.clone(), allocation })
    }

    /// All buffers and images of this device.
    pub fn bytes_in_use(&self) -> u64 {
        self.bytes_in_use.load(Relaxed)
    }

    /// What is left of the device-local heap, counting other programs where the driver tells of them.
    pub fn bytes_free(&self) -> u64 {
        let (heap, size) = self.adapter.heap;
        if !self.adapter.has_memory_budget {
            return size.saturating_sub(self.bytes_in_use());
        }
        let mut budget = vk::PhysicalDeviceMemoryBudgetPropertiesEXT::default();
        let mut properties = vk::PhysicalDeviceMemoryProperties2::default().push_next(&mut budget);
        // SAFETY: the adapter has the extension.
        unsafe { self.instance.raw.get_physical_device_memory_properties2(self.adapter.raw, &mut properties) };
        budget.heap_budget[heap].saturating_sub(budget.heap_usage[heap])
    }

    pub fn ensure_room(&self, what: &str, bytes: u64) -> Result<()> {
        let free = self.bytes_free();
        if bytes <= free {
            return Ok(());
        }
        Err(Error::out_of_device_memory(
            format!("no room for {what} on {}: {bytes} bytes are needed and {free} bytes are free", self.adapter.name),
            format!("Use less data or a smaller frame, or choose a device with more memory through {DEVICE}"),
        ))
    }
}

impl Drop for Memory {
    fn drop(&mut self) {
        self.device.bytes_in_use.fetch_sub(self.allocation.size(), Relaxed);
        let mut allocator = self.device.allocator.lock().unwrap_or_else(PoisonError::into_inner);
        // It fails only for memory of another allocator.
        let _ = allocator.free(std::mem::take(&mut self.allocation));
    }
}

impl Drop for Device {
    fn drop(&mut self) {
        // SAFETY: every child holds an `Arc` of this device, so none is left, and the allocator is not used again.
        unsafe {
            ManuallyDrop::drop(&mut self.allocator);
            self.raw.destroy_device(None);
        }
    }
}
