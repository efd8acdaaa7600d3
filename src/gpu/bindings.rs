//! Descriptor sets. Each is written once; a new buffer gets a new set, whose layout is compatible
//! with the old one.

use super::owned::Owned;
use super::{Buffer, Device, DeviceArray, Image, Sampler};
use crate::base::Result;
use ash::vk::{self, DescriptorType as Type};
use std::sync::Arc;

#[derive(Clone, Copy)]
pub enum Binding<'a> {
    Uniform(&'a Buffer),
    Storage(&'a Buffer),
    /// An array that the shader declares with `READ_RECORDS` or `READ_WORDS`.
    Read(&'a DeviceArray),
    /// An array that the shader declares with `WRITE_RECORDS` or `UPDATE_WORDS`.
    Write(&'a DeviceArray),
    Texture(&'a Image, &'a Sampler),
    /// Only mip level 0 of an image.
    FinestLevel(&'a Image, &'a Sampler),
    /// An image in the general layout, which the shader reads with `imageLoad`.
    Pixels(&'a Image),
}

/// Each texel buffer is bound once more, as a storage buffer, at a number that is higher by this.
/// `shaders/common/arrays.glsl` calls that its *window*.
pub const WINDOW_BINDINGS: u32 = 16;

impl Binding<'_> {
    fn descriptor_type(self) -> Type {
        match self {
            Self::Uniform(_) => Type::UNIFORM_BUFFER,
            Self::Read(array) if array.view.is_some() => Type::UNIFORM_TEXEL_BUFFER,
            Self::Write(array) if array.view.is_some() => Type::STORAGE_TEXEL_BUFFER,
            Self::Storage(_) | Self::Read(_) | Self::Write(_) => Type::STORAGE_BUFFER,
            Self::Texture(..) | Self::FinestLevel(..) => Type::COMBINED_IMAGE_SAMPLER,
            Self::Pixels(_) => Type::STORAGE_IMAGE,
        }
    }

    fn write(self, device: &Device, set: vk::DescriptorSet, number: u32) {
        let write = vk::WriteDescriptorSet::default()
            .dst_set(set)
            .dst_binding(number)
            .descriptor_type(self.descriptor_type());
        // SAFETY: the set is new, so no command uses it, and its layout was made from these same
        // bindings.
        let apply = |write: vk::WriteDescriptorSet<'_>| unsafe {
            device.update_descriptor_sets(&[write], &[])
        };
        match self {
            Self::Read(array) | Self::Write(array) if let Some(view) = &array.view => {
                apply(write.texel_buffer_view(&[**view]));
            }
            Self::Uniform(buffer)
            | Self::Storage(buffer)
            | Self::Read(DeviceArray { buffer, .. })
            | Self::Write(DeviceArray { buffer, .. }) => {
                // Only the window onto a texel buffer can be longer than the limit.
                let limit = device.adapter.limits.max_storage_buffer_range;
                apply(
                    write.buffer_info(&[vk::DescriptorBufferInfo::default()
                        .buffer(*buffer.raw)
                        .range(buffer.bytes.min(limit.into()))]),
                );
            }
            Self::Texture(image, sampler) => apply(write.image_info(&[vk::DescriptorImageInfo {
                sampler: *sampler.0,
                image_view: *image.view,
                image_layout: vk::ImageLayout::SHADER_READ_ONLY_OPTIMAL,
            }])),
            Self::FinestLevel(image, sampler) => {
                apply(write.image_info(&[vk::DescriptorImageInfo {
                    sampler: *sampler.0,
                    image_view: **image.finest_view.as_ref().unwrap_or(&image.view),
                    image_layout: vk::ImageLayout::SHADER_READ_ONLY_OPTIMAL,
                }]))
            }
            Self::Pixels(image) => apply(write.image_info(&[vk::DescriptorImageInfo {
                sampler: vk::Sampler::null(),
                image_view: *image.view,
                image_layout: vk::ImageLayout::GENERAL,
            }])),
        }
    }
}

/// The layout of a set. Each pipeline that was made with it holds on to it, since Vulkan lets a
/// driver read it whenever a set is bound for that pipeline.
#[derive(Clone)]
pub struct SetLayout(pub(super) Arc<Owned<vk::DescriptorSetLayout>>);

/// One descriptor set, with its own layout and pool. Its bindings are numbered in the order given.
pub struct Bindings {
    pub(super) set: vk::DescriptorSet,
    pub layout: SetLayout,
    _pool: Owned<vk::DescriptorPool>,
}

impl Bindings {
    pub fn new(device: &Arc<Device>, name: &str, bindings: &[Binding<'_>]) -> Result<Self> {
        let stages = vk::ShaderStageFlags::VERTEX
            | vk::ShaderStageFlags::FRAGMENT
            | vk::ShaderStageFlags::COMPUTE;
        let slot = vk::DescriptorSetLayoutBinding::default()
            .descriptor_count(1)
            .stage_flags(stages);
        let mut numbered = Vec::new();
        for (number, &binding) in (0..).zip(bindings) {
            numbered.push((number, binding));
            if let Binding::Read(array) | Binding::Write(array) = binding
                && array.view.is_some()
            {
                numbered.push((number + WINDOW_BINDINGS, Binding::Storage(&array.buffer)));
            }
        }
        let (mut slots, mut sizes) = (Vec::new(), Vec::new());
        for &(number, binding) in &numbered {
            let ty = binding.descriptor_type();
            slots.push(slot.binding(number).descriptor_type(ty));
            sizes.push(vk::DescriptorPoolSize {
                ty,
                descriptor_count: 1,
            });
        }
        let layout = vk::DescriptorSetLayoutCreateInfo::default().bindings(&slots);
        let pool = vk::DescriptorPoolCreateInfo::default()
            .max_sets(1)
            .pool_sizes(&sizes);
        // SAFETY: the pool is made to hold exactly one set of this layout.
        let (layout, pool, set) = unsafe {
            let layout = device.create_descriptor_set_layout(&layout, None)?;
            let layout = Owned::new(device, name, layout);
            let pool = Owned::new(device, name, device.create_descriptor_pool(&pool, None)?);
            let layouts = [*layout];
            let info = vk::DescriptorSetAllocateInfo::default()
                .descriptor_pool(*pool)
                .set_layouts(&layouts);
            (layout, pool, device.allocate_descriptor_sets(&info)?[0])
        };
        device.name(set, name);
        for (number, binding) in numbered {
            binding.write(device, set, number);
        }
        Ok(Self {
            set,
            layout: SetLayout(layout.into()),
            _pool: pool,
        })
    }
}
