//! Buffers, and the large arrays that shaders reach through `arrays.glsl`.

use super::memory::Memory;
use super::owned::Owned;
use super::{ArrayKind, Device};
use crate::base::settings::DEVICE;
use crate::base::{Error, Result};
use ash::vk::{self, BufferUsageFlags as Usage};
use gpu_allocator::MemoryLocation::{self, CpuToGpu, GpuOnly, GpuToCpu};
use std::sync::Arc;

pub struct Buffer {
    pub(super) raw: Owned<vk::Buffer>,
    pub(super) memory: Memory,
    pub bytes: u64,
}

impl Buffer {
    /// `bytes` must be positive, and within the limit of the device.
    pub(super) fn new(
        device: &Arc<Device>,
        name: &str,
        bytes: usize,
        usage: Usage,
        location: MemoryLocation,
    ) -> Result<Self> {
        let bytes = bytes as u64;
        let info = vk::BufferCreateInfo::default().size(bytes).usage(usage);
        // SAFETY: the size is positive and within the device's limit. The buffer and the memory are
        // both new, and the memory fits the requirements.
        unsafe {
            let raw = Owned::new(device, name, device.create_buffer(&info, None)?);
            let requirements = device.get_buffer_memory_requirements(*raw);
            let memory = Memory::new(device, name, requirements, location, true)?;
            let block = &memory.allocation;
            device.bind_buffer_memory(*raw, block.memory(), block.offset())?;
            Ok(Self { raw, memory, bytes })
        }
    }

    /// A device-local buffer, which can be both the source and the target of copies.
    pub fn on_device(device: &Arc<Device>, name: &str, bytes: usize, usage: Usage) -> Result<Self> {
        let usage = usage | Usage::TRANSFER_SRC | Usage::TRANSFER_DST;
        Self::new(device, name, bytes, usage, GpuOnly)
    }

    pub fn for_upload(device: &Arc<Device>, name: &str, bytes: usize) -> Result<Self> {
        Self::new(device, name, bytes, Usage::TRANSFER_SRC, CpuToGpu)
    }

    pub fn for_download(device: &Arc<Device>, name: &str, bytes: usize) -> Result<Self> {
        Self::new(device, name, bytes, Usage::TRANSFER_DST, GpuToCpu)
    }

    /// The memory of an upload or download buffer. The allocator picks coherent memory, so nothing
    /// needs flushing.
    pub fn mapped(&mut self) -> &mut [u8] {
        &mut self
            .memory
            .allocation
            .mapped_slice_mut()
            .expect("the buffer is host-visible")[..self.bytes as usize]
    }
}

/// What a shader loads from an array at a time. Each variant's value is its size in bytes.
#[derive(Clone, Copy)]
pub enum Element {
    /// A `uint`.
    Word = 4,
    /// A `uvec4`.
    Record = 16,
}

/// A device-local array: a storage or a texel buffer, as the device's [`ArrayKind`] says.
pub struct DeviceArray {
    pub(super) view: Option<Owned<vk::BufferView>>,
    pub buffer: Buffer,
    /// The number of elements.
    pub length: usize,
}

impl DeviceArray {
    /// The most elements that one array can have.
    pub fn longest(device: &Device, element: Element) -> usize {
        let adapter = &device.adapter;
        let size = element as u64;
        let reach = match device.choices.arrays {
            ArrayKind::Storage => u64::from(adapter.limits.max_storage_buffer_range) / size,
            ArrayKind::Texel => u64::from(adapter.limits.max_texel_buffer_elements),
        };
        reach
            .min(adapter.largest_allocation / size)
            .min(i32::MAX as u64) as usize
    }

    /// Fails where `length` elements are more than one array can have.
    pub fn ensure_reach(
        device: &Device,
        name: &str,
        element: Element,
        length: usize,
    ) -> Result<()> {
        let longest = Self::longest(device, element);
        if length <= longest {
            return Ok(());
        }
        let needed = length * element as usize;
        let limit = longest * element as usize;
        let device = &device.adapter.name;
        Err(Error::out_of_device_memory(
            format!(
                "no room for {name} on {device}: {needed} bytes are needed and a buffer may have \
                 {limit} bytes"
            ),
            format!("Use less data or a smaller frame, or choose another {DEVICE}"),
        ))
    }

    /// Whether a shader can reach all of the array through a storage buffer.
    pub fn fits_window(&self) -> bool {
        // Every device allows a storage buffer of this size.
        self.buffer.bytes <= 1 << 27
    }

    /// An array of `length` elements, whose contents are undefined.
    pub fn new(device: &Arc<Device>, name: &str, element: Element, length: usize) -> Result<Self> {
        Self::ensure_reach(device, name, element, length)?;
        let is_texel = device.choices.arrays == ArrayKind::Texel;
        let mut usage = Usage::STORAGE_BUFFER;
        if is_texel {
            usage |= Usage::UNIFORM_TEXEL_BUFFER | Usage::STORAGE_TEXEL_BUFFER;
        }
        let buffer = Buffer::on_device(device, name, length.max(1) * element as usize, usage)?;
        let mut view = None;
        if is_texel {
            let format = match element {
                Element::Word => vk::Format::R32_UINT,
                Element::Record => vk::Format::R32G32B32A32_UINT,
            };
            let info = vk::BufferViewCreateInfo::default()
                .buffer(*buffer.raw)
                .format(format)
                .range(vk::WHOLE_SIZE);
            // SAFETY: the length is checked above, and every device offers both formats for both
            // kinds of texel buffer.
            let raw = unsafe { device.create_buffer_view(&info, None) }?;
            view = Some(Owned::new(device, name, raw));
        }
        Ok(Self {
            view,
            buffer,
            length,
        })
    }
}
