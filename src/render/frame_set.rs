//! Descriptor set 0, which every pass of a frame has: the camera, and the look of each class of
//! lines. `shaders/common/frame.glsl` declares it.
//!
//! A *class* is a kind of line in the style. The *lens* is a circle on the ground in which lines
//! are simplified to another tolerance, and *far levels* are coarse copies of the lines for the
//! distance.

use super::constants::{
    MAX_PENS, NO_FAR_LEVEL, STYLE_TEXELS, TRACE_REACH_PERCENT, WINDOW_BINDINGS,
};
use super::frame::{Frame, Specialization};
use super::frame_tables::{FrameTables, ReachWindow};
use super::pens;
use crate::base::Result;
use crate::gpu::{
    Binding, Bindings, Buffer, Commands, Device, Image, ImageShape, Layering, Sampler,
};
use crate::style::StyleSheet;
use ash::vk;
use bytemuck::{Pod, Zeroable};
use glam::{DVec2, IVec2, Vec2};
use std::sync::Arc;

const _: () = assert!(WINDOW_BINDINGS == crate::gpu::WINDOW_BINDINGS);

/// *Tracing* follows lines over the terrain's G-buffer to find them on the screen. It takes a pixel
/// to see ground that lies up to this many of its own widths before or behind its depth.
const TRACE_SLACK: f64 = 2.0;
/// The colour that distant things fade to, in linear light, unless the scene has a background.
const HAZE: [f32; 4] = [0.66, 0.74, 0.84, 1.0];

/// This is `Frame` in `shaders/common/frame.glsl`, which describes the fields. A *cell* is a step
/// of the fixed-point grid that all points lie on. The *codes* bound the tables in
/// `FrameTables::reaches`.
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
    pub rough_from: u32,
    pub tone_units_per_depth: f32,
    pub padding: [u32; 2],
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
        let (outside_lens, inside_lens) = ReachWindow::of(selection);
        let mut uniforms = Self {
            eye_cell: selection.eye,
            eye_cell_offset: (grid.to_metres(selection.eye) - pose.eye.truncate()).as_vec2(),
            right: pose.right.truncate().as_vec2(),
            // The sine and cosine of the camera's angle from straight down.
            tilt: DVec2::new(pose.up.z, -pose.forward.z).as_vec2(),
            half_size: pose.middle().as_vec2(),
            focal: pose.focal as f32,
            inverse_focal: pose.focal.recip() as f32,
            cell: grid.cell as f32,
            clearance: pose.clearance as f32,
            // The clearance is the eye's height above the ground.
            near_plane: (pose.clearance / 100.0) as f32,
            // The most pixels from which a width in pixels colours a pixel. It is raised below.
            widest_reach: 0.5,
            codes_outside_lens: outside_lens.first_and_last_code,
            // The share by which a line's inverse depth may differ from its pixel's. With no
            // tracing that is next to nothing.
            depth_slack: 1e-6,
            haze_rate: frame.haze_rate() as f32,
            haze_color: frame.background().unwrap_or(HAZE),
            rough_from: NO_FAR_LEVEL,
            ..Self::zeroed()
        };
        if let (Some(lens), Some(window)) = (&selection.lens, inside_lens) {
            uniforms.lens_cell = lens.centre;
            uniforms.lens_radius = lens.radius;
            uniforms.codes_inside_lens = window.first_and_last_code;
        }
        if let Some(far) = &frame.far_choice {
            uniforms.last_far_level = far.last_level.into();
            uniforms.far_units_per_depth = far.units_per_depth as f32;
            uniforms.hairline_radius_per_depth = far.hairline_radius_per_depth as f32;
            uniforms.rough_from = far.rough_from.into();
        }
        if let Some(tones) = &frame.hairlines {
            uniforms.tone_units_per_depth = tones.units_per_depth as f32;
        }
        if frame.specialization.has(Specialization::TRACES) {
            uniforms.widest_reach = TRACE_REACH_PERCENT as f32 / 100.0;
            uniforms.depth_slack = (TRACE_SLACK / pose.focal) as f32;
        }
        for width in widths.iter().filter(|width| width.in_pixels) {
            // A radius in pixels is the same at any scale. The soft edge adds half a pixel.
            uniforms.widest_reach = uniforms
                .widest_reach
                .max(width.radius_bound(1.0) as f32 + 0.5);
        }
        uniforms
    }
}

pub struct FrameSet {
    pub bindings: Bindings,
    uniforms: Buffer,
    tables: FrameTables,
    /// A row of colours for each class. See `pens::style_row`.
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
        let tables = FrameTables::new(device)?;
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

    /// Uploads the row of colours of each class. This is needed only when a style's colours change.
    pub fn paint_styles(&self, styles: &StyleSheet) -> Result<()> {
        let mut texels = Vec::new();
        for class in styles.drawn() {
            texels.extend(pens::style_row(&class));
        }
        texels.resize(STYLE_TEXELS as usize * MAX_PENS as usize, [0; 4]);
        self.style_texture.upload(bytemuck::cast_slice(&texels))
    }

    pub fn bytes(&self) -> u64 {
        self.uniforms.bytes + self.tables.bytes()
    }

    /// Records the transfers of a frame's uniforms and tables. A barrier must follow.
    pub fn update(&self, commands: &Commands<'_>, frame: &Frame<'_>) {
        commands.update(&self.uniforms, &[FrameUniforms::new(frame)]);
        self.tables.update(commands, frame);
    }
}
