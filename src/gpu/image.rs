//! Images and samplers.

use super::Device;
use super::memory::Memory;
use super::owned::Owned;
use crate::base::Result;
use ash::vk::{self, ImageType, ImageUsageFlags as Usage, ImageViewType};
use gpu_allocator::MemoryLocation::GpuOnly;
use std::sync::Arc;

#[derive(Clone, Copy)]
pub struct ImageShape {
    pub format: vk::Format,
    pub size: [u32; 2],
    pub mip_levels: u32,
    pub layering: Layering,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Layering {
    None,
    /// Each row is a layer of a one-dimensional array, so that mipmaps do not mix rows.
    Rows,
    /// An array of this many layers, each of the shape's size.
    Array(u32),
}

impl ImageShape {
    pub fn plain(format: vk::Format, size: [u32; 2]) -> Self {
        Self {
            format,
            size,
            mip_levels: 1,
            layering: Layering::None,
        }
    }

    pub fn mipmapped(format: vk::Format, size: [u32; 2]) -> Self {
        Self {
            mip_levels: size[0].max(size[1]).ilog2() + 1,
            ..Self::plain(format, size)
        }
    }

    fn layer_count(&self) -> u32 {
        match self.layering {
            Layering::None => 1,
            Layering::Rows => self.size[1],
            Layering::Array(layers) => layers,
        }
    }

    /// The size of one layer's mip level.
    pub(super) fn extent(&self, level: u32) -> vk::Extent3D {
        let rows = if self.layering == Layering::Rows {
            1
        } else {
            self.size[1]
        };
        let [width, height] = [self.size[0], rows].map(|side| (side >> level).max(1));
        vk::Extent3D {
            width,
            height,
            depth: 1,
        }
    }

    fn aspect(&self) -> vk::ImageAspectFlags {
        if self.format == vk::Format::D32_SFLOAT {
            vk::ImageAspectFlags::DEPTH
        } else {
            vk::ImageAspectFlags::COLOR
        }
    }

    pub(super) fn level(&self, level: u32) -> vk::ImageSubresourceLayers {
        vk::ImageSubresourceLayers::default()
            .aspect_mask(self.aspect())
            .mip_level(level)
            .layer_count(self.layer_count())
    }

    /// A copy of all layers of a mip level, from or to the start of a buffer.
    pub(super) fn region(&self, level: u32) -> vk::BufferImageCopy {
        vk::BufferImageCopy::default()
            .image_subresource(self.level(level))
            .image_extent(self.extent(level))
    }

    pub(super) fn whole(&self) -> vk::ImageSubresourceRange {
        vk::ImageSubresourceRange::default()
            .aspect_mask(self.aspect())
            .level_count(self.mip_levels)
            .layer_count(self.layer_count())
    }
}

pub struct Image {
    pub(super) view: Owned<vk::ImageView>,
    /// The view of mip level 0 alone, for an image that has more levels.
    pub(super) finest_view: Option<Owned<vk::ImageView>>,
    pub(super) raw: Owned<vk::Image>,
    pub(super) _memory: Memory,
    pub shape: ImageShape,
}

impl Image {
    /// The caller checks the size against the device's limits.
    pub fn new(device: &Arc<Device>, name: &str, shape: ImageShape, usage: Usage) -> Result<Self> {
        let (image_type, view_type) = match shape.layering {
            Layering::None => (ImageType::TYPE_2D, ImageViewType::TYPE_2D),
            Layering::Rows => (ImageType::TYPE_1D, ImageViewType::TYPE_1D_ARRAY),
            Layering::Array(_) => (ImageType::TYPE_2D, ImageViewType::TYPE_2D_ARRAY),
        };
        let info = vk::ImageCreateInfo::default()
            .image_type(image_type)
            .format(shape.format)
            .extent(shape.extent(0))
            .mip_levels(shape.mip_levels)
            .array_layers(shape.layer_count())
            .samples(vk::SampleCountFlags::TYPE_1)
            .usage(usage);
        let view = vk::ImageViewCreateInfo::default()
            .view_type(view_type)
            .format(shape.format);
        // SAFETY: the adapter has checked the formats. The memory is new and fits the requirements,
        // and it is bound before the view is made.
        unsafe {
            let raw = Owned::new(device, name, device.create_image(&info, None)?);
            let requirements = device.get_image_memory_requirements(*raw);
            let memory = Memory::new(device, name, requirements, GpuOnly, false)?;
            let block = &memory.allocation;
            device.bind_image_memory(*raw, block.memory(), block.offset())?;
            let view = view.image(*raw).subresource_range(shape.whole());
            let mut finest_view = None;
            if shape.mip_levels > 1 {
                let finest = view.subresource_range(shape.whole().level_count(1));
                let raw = device.create_image_view(&finest, None)?;
                finest_view = Some(Owned::new(device, name, raw));
            }
            Ok(Self {
                view: Owned::new(device, name, device.create_image_view(&view, None)?),
                finest_view,
                raw,
                _memory: memory,
                shape,
            })
        }
    }

    /// An image for shaders to sample, which [`Self::upload`] fills.
    pub fn texture(device: &Arc<Device>, name: &str, shape: ImageShape) -> Result<Self> {
        let usage = Usage::SAMPLED | Usage::TRANSFER_SRC | Usage::TRANSFER_DST;
        Self::new(device, name, shape, usage)
    }
}

pub struct Sampler(pub(super) Owned<vk::Sampler>);

impl Sampler {
    fn new(device: &Arc<Device>, name: &str, info: vk::SamplerCreateInfo<'_>) -> Result<Self> {
        let clamp = vk::SamplerAddressMode::CLAMP_TO_EDGE;
        let info = info
            .address_mode_u(clamp)
            .address_mode_v(clamp)
            .address_mode_w(clamp)
            .max_lod(vk::LOD_CLAMP_NONE);
        // SAFETY: no sampler asks for an optional feature.
        Ok(Self(Owned::new(device, name, unsafe {
            device.create_sampler(&info, None)
        }?)))
    }

    /// A sampler that does not filter, for `texelFetch`.
    pub fn nearest(device: &Arc<Device>) -> Result<Self> {
        Self::new(device, "nearest", vk::SamplerCreateInfo::default())
    }

    pub fn trilinear(device: &Arc<Device>) -> Result<Self> {
        let info = vk::SamplerCreateInfo::default()
            .mag_filter(vk::Filter::LINEAR)
            .min_filter(vk::Filter::LINEAR)
            .mipmap_mode(vk::SamplerMipmapMode::LINEAR);
        Self::new(device, "trilinear", info)
    }
}
