//! Device memory: how much is left, and allocating it for buffers and images.

use super::Device;
use crate::base::settings::DEVICE;
use crate::base::{Error, Result};
use ash::vk;
use gpu_allocator::MemoryLocation;
use gpu_allocator::vulkan::{Allocation, AllocationCreateDesc, AllocationScheme};
use std::sync::Arc;

/// Memory that returns to the allocator on drop.
pub(super) struct Memory {
    device: Arc<Device>,
    pub allocation: Allocation,
    /// The index of its heap in `Adapter::heaps`. Buffers for uploads and downloads have none: the
    /// allocator places them.
    heap: Option<usize>,
}

impl Memory {
    /// `linear` is true for a buffer, and false for an image with optimal tiling. The two kinds may
    /// share no memory page.
    pub fn new(
        device: &Arc<Device>,
        name: &str,
        requirements: vk::MemoryRequirements,
        location: MemoryLocation,
        linear: bool,
    ) -> Result<Self> {
        let mut description = AllocationCreateDesc {
            name,
            requirements,
            location,
            linear,
            allocation_scheme: AllocationScheme::GpuAllocatorManaged,
        };
        if location != MemoryLocation::GpuOnly {
            let memory = Self::allocate(device, &description, None);
            return Ok(memory.ok_or(vk::Result::ERROR_OUT_OF_HOST_MEMORY)?);
        }
        // With no location, the allocator takes the first type that the bits allow.
        description.location = MemoryLocation::Unknown;
        let free = device.bytes_free_in_heaps();
        for (index, heap) in device.adapter.heaps.iter().enumerate() {
            description.requirements.memory_type_bits =
                requirements.memory_type_bits & heap.memory_types;
            if requirements.size <= free[index]
                && let Some(memory) = Self::allocate(device, &description, Some(index))
            {
                return Ok(memory);
            }
        }
        Err(device.no_room(name, requirements.size, free.into_iter().max().unwrap_or(0)))
    }

    fn allocate(
        device: &Arc<Device>,
        description: &AllocationCreateDesc,
        heap: Option<usize>,
    ) -> Option<Self> {
        let mut pool = device.pool();
        let mut allocation = pool.allocator.allocate(description).ok()?;
        pool.bytes_in_use += allocation.size();
        if let Some(heap) = heap {
            pool.bytes_in_heaps[heap] += allocation.size();
        }
        drop(pool);
        // Many drivers hand out zeros, which would hide a read of what nothing has written.
        if device.instance.validates()
            && let Some(bytes) = allocation.mapped_slice_mut()
        {
            fastrand::Rng::with_seed(description.requirements.size).fill(bytes);
        }
        Some(Self {
            device: device.clone(),
            allocation,
            heap,
        })
    }
}

impl Drop for Memory {
    fn drop(&mut self) {
        let mut pool = self.device.pool();
        pool.bytes_in_use -= self.allocation.size();
        if let Some(heap) = self.heap {
            pool.bytes_in_heaps[heap] -= self.allocation.size();
        }
        // Freeing fails only for memory of another allocator.
        let _ = pool.allocator.free(std::mem::take(&mut self.allocation));
    }
}

impl Device {
    /// The bytes that all buffers and images of this device take.
    pub fn bytes_in_use(&self) -> u64 {
        self.pool().bytes_in_use
    }

    /// The free bytes of each usable heap. Where the driver gives a budget, that counts other
    /// programs too.
    fn bytes_free_in_heaps(&self) -> Vec<u64> {
        let heaps = self.adapter.heaps.iter();
        if !self.adapter.has_memory_budget {
            return heaps
                .zip(&self.pool().bytes_in_heaps)
                .map(|(heap, &used)| heap.bytes.saturating_sub(used))
                .collect();
        }
        let mut budget = vk::PhysicalDeviceMemoryBudgetPropertiesEXT::default();
        let mut properties = vk::PhysicalDeviceMemoryProperties2::default().push_next(&mut budget);
        // SAFETY: the adapter has the extension.
        unsafe {
            self.instance
                .raw
                .get_physical_device_memory_properties2(self.adapter.raw, &mut properties)
        };
        heaps
            .map(|heap| {
                budget.heap_budget[heap.index].saturating_sub(budget.heap_usage[heap.index])
            })
            .collect()
    }

    pub fn bytes_free(&self) -> u64 {
        self.bytes_free_in_heaps().iter().sum()
    }

    /// Fails where several resources of this many bytes together cannot fit.
    pub fn ensure_room(&self, what: &str, bytes: u64) -> Result<()> {
        let free = self.bytes_free();
        if bytes <= free {
            Ok(())
        } else {
            Err(self.no_room(what, bytes, free))
        }
    }

    pub fn no_room(&self, what: &str, bytes: u64, free: u64) -> Error {
        Error::out_of_device_memory(
            format!(
                "no room for {what} on {}: {bytes} bytes are needed and {free} bytes are free",
                self.adapter.name
            ),
            format!(
                "Use less data or a smaller frame, or choose a device with more memory through \
                 {DEVICE}"
            ),
        )
    }
}
