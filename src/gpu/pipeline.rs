//! Compute and graphics pipelines. Vertex shaders fetch their own data, so there is no vertex
//! input.

use super::owned::Owned;
use super::{Appending, ArrayKind, Device, PipelineCache, SetLayout};
use crate::base::{Result, lock};
use ash::vk::{self, PrimitiveTopology as Topology, ShaderStageFlags as Stage};
use std::hash::{Hash, Hasher};
use std::sync::Arc;

/// Every pipeline has room for this many bytes of push constants, in all of its stages.
const PUSH_BYTES: u32 = 64;

/// SPIR-V from `build.rs`.
pub struct Shader {
    pub name: &'static str,
    /// The code for any device: first with storage arrays, then with texel arrays.
    pub plain: [&'static [u8]; 2],
    /// The same two variants for a device whose subgroups reconverge. Most shaders have the same
    /// code as in `plain`.
    pub reconverging: [&'static [u8]; 2],
}

/// A shader is known by its name, which is its path.
impl PartialEq for Shader {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}

impl Eq for Shader {}

impl Hash for Shader {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.name.hash(state);
    }
}

/// What every kind of pipeline is made from.
#[derive(Clone, Copy)]
pub struct Program<'a> {
    pub name: &'a str,
    /// The layouts of the sets that will be bound, from set 0 on.
    pub sets: &'a [SetLayout],
    /// Specialization constants, from id 0 on. A `bool` is 0 or 1.
    pub constants: &'a [u32],
    pub cache: Option<&'a PipelineCache>,
}

/// How a pipeline uses the depth attachment. Depth is reversed: nearer is greater, and 0 is
/// infinitely far.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Depth {
    /// There is no depth attachment.
    None,
    Test,
    TestAndWrite,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Primitives {
    Points,
    Triangles,
    /// Only the triangles that are counter-clockwise on the screen.
    FrontTriangles,
}

/// All state of a graphics pipeline but its fragment shader and its [`Program`].
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Graphics {
    pub vertex: &'static Shader,
    pub target: vk::Format,
    pub depth: Depth,
    /// Whether premultiplied colour is laid over what the target holds.
    pub blends: bool,
    pub primitives: Primitives,
}

pub struct Pipeline {
    pub(super) raw: Owned<vk::Pipeline>,
    pub(super) layout: Owned<vk::PipelineLayout>,
    pub(super) bind_point: vk::PipelineBindPoint,
    pub(super) stages: Stage,
    _set_layouts: Vec<SetLayout>,
}

impl Shader {
    /// The variant of the code that a device with these choices runs.
    pub fn code_for(&self, arrays: ArrayKind, appending: Appending) -> &'static [u8] {
        let variants = if appending == Appending::Subgroup {
            self.reconverging
        } else {
            self.plain
        };
        variants[usize::from(arrays == ArrayKind::Texel)]
    }

    fn module(&self, device: &Arc<Device>) -> Result<Owned<vk::ShaderModule>> {
        let words: Vec<u32> = match lock(&device.replaced_shaders).get(self.name) {
            Some(words) => words.clone(),
            None => bytemuck::pod_collect_to_vec(
                self.code_for(device.choices.arrays, device.choices.appending),
            ),
        };
        let info = vk::ShaderModuleCreateInfo::default().code(&words);
        // SAFETY: shaderc made the code, for a Vulkan version that the device has.
        let module = unsafe { device.create_shader_module(&info, None) }?;
        Ok(Owned::new(device, self.name, module))
    }
}

fn creation_flags(device: &Device) -> vk::PipelineCreateFlags {
    if device.adapter.gives_statistics_for(device.purpose) {
        vk::PipelineCreateFlags::CAPTURE_STATISTICS_KHR
    } else {
        vk::PipelineCreateFlags::empty()
    }
}

impl Pipeline {
    /// Makes the layout and the stages, and has `create` make the pipeline from them.
    fn new(
        device: &Arc<Device>,
        program: Program<'_>,
        bind_point: vk::PipelineBindPoint,
        shaders: &[(Stage, &Shader)],
        create: impl FnOnce(
            vk::PipelineCache,
            vk::PipelineLayout,
            &[vk::PipelineShaderStageCreateInfo<'_>],
        ) -> Result<Vec<vk::Pipeline>, (Vec<vk::Pipeline>, vk::Result)>,
    ) -> Result<Self> {
        let stages = shaders
            .iter()
            .fold(Stage::empty(), |all, (stage, _)| all | *stage);
        let set_layouts: Vec<_> = program.sets.iter().map(|layout| **layout.0).collect();
        let ranges = [vk::PushConstantRange {
            stage_flags: stages,
            offset: 0,
            size: PUSH_BYTES,
        }];
        let info = vk::PipelineLayoutCreateInfo::default()
            .set_layouts(&set_layouts)
            .push_constant_ranges(&ranges);
        // SAFETY: the set layouts are alive, and every device has 128 bytes of push constants.
        let layout = Owned::new(device, program.name, unsafe {
            device.create_pipeline_layout(&info, None)
        }?);

        let entries: Vec<_> = (0..program.constants.len() as u32)
            .map(|constant_id| vk::SpecializationMapEntry {
                constant_id,
                offset: constant_id * 4,
                size: 4,
            })
            .collect();
        let constants = vk::SpecializationInfo::default()
            .map_entries(&entries)
            .data(bytemuck::cast_slice(program.constants));
        let info = vk::PipelineShaderStageCreateInfo::default()
            .name(c"main")
            .specialization_info(&constants);
        // The modules must live until the pipeline has been created.
        let (mut modules, mut infos) = (Vec::new(), Vec::new());
        for &(stage, shader) in shaders {
            let module = shader.module(device)?;
            infos.push(info.stage(stage).module(*module));
            modules.push(module);
        }
        let cache = program
            .cache
            .map_or(vk::PipelineCache::null(), |cache| *cache.raw);
        let created = create(cache, *layout, &infos).map_err(|(_, error)| error)?;
        let raw = Owned::new(device, program.name, created[0]);
        Ok(Self {
            raw,
            layout,
            bind_point,
            stages,
            _set_layouts: program.sets.to_vec(),
        })
    }

    pub fn compute(device: &Arc<Device>, program: Program<'_>, shader: &Shader) -> Result<Self> {
        Self::new(
            device,
            program,
            vk::PipelineBindPoint::COMPUTE,
            &[(Stage::COMPUTE, shader)],
            |cache, layout, stages| {
                let info = vk::ComputePipelineCreateInfo::default()
                    .flags(creation_flags(device))
                    .stage(stages[0])
                    .layout(layout);
                // SAFETY: all that `info` points at lives until the call returns.
                unsafe { device.create_compute_pipelines(cache, &[info], None) }
            },
        )
    }

    pub fn graphics(
        device: &Arc<Device>,
        program: Program<'_>,
        fragment: &Shader,
        graphics: Graphics,
    ) -> Result<Self> {
        let vertex_input = vk::PipelineVertexInputStateCreateInfo::default();
        let (topology, cull_mode) = match graphics.primitives {
            Primitives::Points => (Topology::POINT_LIST, vk::CullModeFlags::NONE),
            Primitives::Triangles => (Topology::TRIANGLE_LIST, vk::CullModeFlags::NONE),
            Primitives::FrontTriangles => (Topology::TRIANGLE_LIST, vk::CullModeFlags::BACK),
        };
        let assembly = vk::PipelineInputAssemblyStateCreateInfo::default().topology(topology);
        let viewport = vk::PipelineViewportStateCreateInfo::default()
            .viewport_count(1)
            .scissor_count(1);
        let raster = vk::PipelineRasterizationStateCreateInfo::default()
            .cull_mode(cull_mode)
            .front_face(vk::FrontFace::COUNTER_CLOCKWISE)
            .line_width(1.0);
        let samples = vk::PipelineMultisampleStateCreateInfo::default()
            .rasterization_samples(vk::SampleCountFlags::TYPE_1);
        let depth = vk::PipelineDepthStencilStateCreateInfo::default()
            .depth_test_enable(graphics.depth != Depth::None)
            .depth_write_enable(graphics.depth == Depth::TestAndWrite)
            .depth_compare_op(vk::CompareOp::GREATER_OR_EQUAL);
        let blends = [vk::PipelineColorBlendAttachmentState::default()
            .blend_enable(graphics.blends)
            .src_color_blend_factor(vk::BlendFactor::ONE)
            .dst_color_blend_factor(vk::BlendFactor::ONE_MINUS_SRC_ALPHA)
            .src_alpha_blend_factor(vk::BlendFactor::ONE)
            .dst_alpha_blend_factor(vk::BlendFactor::ONE_MINUS_SRC_ALPHA)
            .color_write_mask(vk::ColorComponentFlags::RGBA)];
        let blending = vk::PipelineColorBlendStateCreateInfo::default().attachments(&blends);
        let dynamic = vk::PipelineDynamicStateCreateInfo::default()
            .dynamic_states(&[vk::DynamicState::VIEWPORT, vk::DynamicState::SCISSOR]);
        let depth_format = if graphics.depth == Depth::None {
            vk::Format::UNDEFINED
        } else {
            vk::Format::D32_SFLOAT
        };
        let mut formats = vk::PipelineRenderingCreateInfo::default()
            .color_attachment_formats(std::slice::from_ref(&graphics.target))
            .depth_attachment_format(depth_format);
        let shaders = [
            (Stage::VERTEX, graphics.vertex),
            (Stage::FRAGMENT, fragment),
        ];
        Self::new(
            device,
            program,
            vk::PipelineBindPoint::GRAPHICS,
            &shaders,
            |cache, layout, stages| {
                let info = vk::GraphicsPipelineCreateInfo::default()
                    .flags(creation_flags(device))
                    .stages(stages)
                    .vertex_input_state(&vertex_input)
                    .input_assembly_state(&assembly)
                    .viewport_state(&viewport)
                    .rasterization_state(&raster)
                    .multisample_state(&samples)
                    .depth_stencil_state(&depth)
                    .color_blend_state(&blending)
                    .dynamic_state(&dynamic)
                    .layout(layout)
                    .push_next(&mut formats);
                // SAFETY: all that `info` points at lives until the call returns.
                unsafe { device.create_graphics_pipelines(cache, &[info], None) }
            },
        )
    }
}
