//! A device's memory allocator, with the count of what it has handed out.

use super::{Adapter, Instance};
use crate::base::settings::DEVICE;
use crate::base::{Error, Result};
use gpu_allocator::AllocationSizes;
use gpu_allocator::vulkan::{Allocator, AllocatorCreateDesc};

/// Larger resources get their own allocation, so that freeing them returns their memory.
const BLOCK_BYTES: u64 = 32 << 20;

pub(super) struct MemoryPool {
    pub allocator: Allocator,
    /// For each heap in `Adapter::heaps`, the bytes there of the buffers and images that shaders
    /// use.
    pub bytes_in_heaps: Vec<u64>,
    /// The bytes of all buffers and images, with those for uploads and downloads.
    pub bytes_in_use: u64,
}

impl MemoryPool {
    pub fn new(instance: &Instance, adapter: &Adapter, device: &ash::Device) -> Result<Self> {
        let allocator = Allocator::new(&AllocatorCreateDesc {
            instance: instance.raw.clone(),
            device: device.clone(),
            physical_device: adapter.raw,
            debug_settings: Default::default(),
            // RenderDoc hides this feature on some drivers.
            buffer_device_address: false,
            allocation_sizes: AllocationSizes::new(BLOCK_BYTES, BLOCK_BYTES),
        })
        .map_err(|error| {
            Error::device(
                format!("cannot manage device memory: {error}"),
                format!("Choose another {DEVICE}"),
            )
        })?;
        Ok(Self {
            allocator,
            bytes_in_heaps: vec![0; adapter.heaps.len()],
            bytes_in_use: 0,
        })
    }
}
