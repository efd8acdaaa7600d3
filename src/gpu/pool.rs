//! A device's allocator.

use super::{Adapter, Instance};
use crate::base::settings::DEVICE;
use crate::base::{Error, Result};
use gpu_allocator::AllocationSizes;
use gpu_allocator::vulkan::{Allocator, AllocatorCreateDesc};

/// Larger resources get their own allocation, so that freeing them returns their memory.
const BLOCK_BYTES: u64 = 32 << 20;

/// The allocator, and what it has handed out.
pub(super) struct Pool {
    pub allocator: Allocator,
    /// For each of the adapter's usable heaps, the bytes of what shaders use there.
    pub bytes_in_heaps: Vec<u64>,
    pub bytes_in_use: u64,
}

impl Pool {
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
