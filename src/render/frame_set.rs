//! Descriptor set 0, which `common/frame.glsl` declares: what every pass knows of the frame.

use super::constants::{MAX_PENS, STYLE_TEXELS, TRACE_REACH_PERCENT};
use super::frame::{Frame, Specialization};
use super::pens;
use super::tables::{ReachWindow, Tables};
use crate::base::Result;
use crate::gpu::{
    Binding, Bindings, Buffer, Commands, Device, Image, ImageShape, Layering, Sampler,
};
use crate::style::StyleSheet;
use ash::vk;
use bytemuck::{Pod, Zeroable};
use glam::{DVec2, IVec2, Vec2};
use std::sync::Arc;

/// Tracing takes a pixel to see ground that lies this many times its own width before or behind its
/// facet.
const TRACE_SLACK: f64 = 2.0;
/// In linear light.
const HAZE: [f32; 4] = [0.66, 0.74, 0.84, 1.0];

/// This is `Frame` in `common/frame.glsl`, which describes the fields.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub struct FrameUniforms {
    pub eye_cell: IVec2,
    pub eye_cell_offset: Vec2,
    pub right: Vec2,
    pub tilt: Vec2,
    pub half_size: Vec2,
    pub focal: f32,
    pub inverse_focal: f32,
    pub cell: f32,
    pub clearance: f32,
    pub near_plane: f32,
    pub widest_reach: f32,
    pub lens_cell: IVec2,
    pub lens_radius: u32,
    pub last_far_level: u32,
    pub far_units_per_depth: f32,
    pub hairline_radius_per_depth: f32,
    pub codes_outside_lens: [u32; 2],
    pub codes_inside_lens: [u32; 2],
    pub depth_slack: f32,
    pub haze_rate: f32,
    pub haze_color: [f32; 4],
}

impl FrameUniforms {
    fn new(frame: &Frame<'_>) -> Self {
        let Frame {
            pose,
            selection,
            grid,
            widths,
            ..
        } = frame;
        // A width in pixels is the same at any scale.
        let pixel_radii = widths
            .iter()
            .filter(|width| width.in_pixels)
            .map(|width| width.radius_bound(1.0) as f32);
        let (outside_lens, inside_lens) = ReachWindow::of(selection);
        let traces = frame.specialization.has(Specialization::TRACES);
        let least_reach = if traces {
            TRACE_REACH_PERCENT as f32 / 100.0
        } else {
            0.5
        };
        let far = frame.far_choice.as_ref();
        Self {
            eye_cell: selection.eye,
            eye_cell_offset: (grid.to_metres(selection.eye) - pose.eye.truncate()).as_vec2(),
            right: pose.right.truncate().as_vec2(),
            tilt: DVec2::new(pose.up.z, -pose.forward.z).as_vec2(),
            half_size: pose.middle().as_vec2(),
            focal: pose.focal as f32,
            inverse_focal: pose.focal.recip() as f32,
            cell: grid.cell as f32,
            clearance: frame.clearance as f32,
            near_plane: (frame.clearance / 100.0) as f32,
            widest_reach: pixel_radii
                .map(|radius| radius + 0.5)
                .fold(least_reach, f32::max),
            lens_cell: selection
                .lens
                .as_ref()
                .map_or(IVec2::ZERO, |lens| lens.centre),
            lens_radius: selection.lens.as_ref().map_or(0, |lens| lens.radius),
            last_far_level: far.map_or(0, |far| far.last_level.into()),
            far_units_per_depth: far.map_or(0.0, |far| far.units_per_depth as f32),
            hairline_radius_per_depth: far.map_or(0.0, |far| far.hairline_radius_per_depth as f32),
            codes_outside_lens: outside_lens.first_and_last_code,
            codes_inside_lens: inside_lens.map_or([0; 2], |window| window.first_and_last_code),
            depth_slack: if traces {
                (TRACE_SLACK / pose.focal) as f32
            } else {
                1e-6
            },
            haze_rate: frame.haze_rate() as f32,
            haze_color: frame.background().unwrap_or(HAZE),
        }
    }
}

pub struct FrameSet {
    pub bindings: Bindings,
    uniforms: Buffer,
    tables: Tables,
    style_texture: Image,
    _sampler: Sampler,
}

impl FrameSet {
    pub fn new(device: &Arc<Device>, styles: &StyleSheet) -> Result<Self> {
        let uniforms = Buffer::on_device(
            device,
            "frame",
            size_of::<FrameUniforms>(),
            vk::BufferUsageFlags::UNIFORM_BUFFER,
        )?;
        let tables = Tables::new(device)?;
        let shape =
            ImageShape::mipmapped(vk::Format::R16G16B16A16_SFLOAT, [STYLE_TEXELS, MAX_PENS]);
        let style_texture = Image::texture(
            device,
            "styles",
            ImageShape {
                layering: Layering::Rows,
                ..shape
            },
        )?;
        let sampler = Sampler::trilinear(device)?;
        let bindings = [
            Binding::Uniform(&uniforms),
            Binding::Read(&tables.classes),
            Binding::Texture(&style_texture, &sampler),
            Binding::Read(&tables.reaches),
        ];
        let bindings = Bindings::new(device, "frame", &bindings)?;
        let set = Self {
            bindings,
            uniforms,
            tables,
            style_texture,
            _sampler: sampler,
        };
        set.paint_styles(styles)?;
        Ok(set)
    }

    /// Uploads the stripes or the tints of each class.
    pub fn paint_styles(&self, styles: &StyleSheet) -> Result<()> {
        let mut texels: Vec<_> = styles
            .drawn()
            .flat_map(|class| pens::style_row(&class).collect::<Vec<_>>())
            .collect();
        texels.resize(STYLE_TEXELS as usize * MAX_PENS as usize, [0; 4]);
        self.style_texture.upload(bytemuck::cast_slice(&texels))
    }

    pub fn bytes(&self) -> u64 {
        self.uniforms.bytes + self.tables.bytes()
    }

    /// A barrier must follow.
    pub fn update(&self, commands: &Commands<'_>, frame: &Frame<'_>) {
        commands.update(&self.uniforms, &[FrameUniforms::new(frame)]);
        self.tables.update(commands, frame);
    }
}
