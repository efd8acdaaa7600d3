//! Descriptor set 0, which `common/frame.glsl` declares: what every pass knows of the frame.

use super::constants::{MAX_PENS, STYLE_TEXELS, TABLE_DASHES, TABLE_GROUP_PENS, TABLE_PENS, TABLE_REACHES};
use super::frame::Frame;
use super::pens::{self, Dashes, Pen};
use crate::error::Result;
use crate::gpu::{Binding, Bindings, Buffer, Commands, Device, DeviceArray, Element, Image, ImageShape, Sampler, Use};
use crate::lod::{ERROR_CODES, Selection};
use crate::style::{MAX_CLASSES, StyleSheet};
use ash::vk;
use bytemuck::{Pod, Zeroable};
use glam::{DVec2, IVec2, Vec2};
use std::mem::offset_of;
use std::sync::Arc;

const PENS: usize = MAX_PENS as usize;
const RECORD_BYTES: usize = Element::Record as usize;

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
    pub padding: u32,
}

/// This is `Reach` in `common/reach.glsl`.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub struct Reach {
    pub outside_lens: u32,
    pub inside_lens: u32,
    pub padding: [u32; 2],
}

#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
struct Tables {
    reaches: [Reach; ERROR_CODES],
    pens: [Pen; PENS],
    /// The pen of each group of clusters.
    group_pens: [Pen; PENS],
    dashes: [Dashes; PENS],
}

const _: () = {
    assert!(MAX_CLASSES == PENS);
    assert!(offset_of!(Tables, reaches) == RECORD_BYTES * TABLE_REACHES as usize && size_of::<Reach>() == RECORD_BYTES);
    assert!(offset_of!(Tables, pens) == RECORD_BYTES * TABLE_PENS as usize && size_of::<Pen>() == RECORD_BYTES);
    assert!(offset_of!(Tables, group_pens) == RECORD_BYTES * TABLE_GROUP_PENS as usize);
    assert!(
        offset_of!(Tables, dashes) == RECORD_BYTES * TABLE_DASHES as usize && size_of::<Dashes>() == 3 * RECORD_BYTES
    );
};

impl FrameUniforms {
    fn new(frame: &Frame<'_>) -> Self {
        let Frame { pose, selection, grid, widths, .. } = frame;
        // A width in pixels is the same at any scale.
        let pixel_radii = widths.iter().filter(|width| width.in_pixels).map(|width| width.radius_bound(1.0) as f32);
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
            widest_reach: 0.5 + pixel_radii.fold(0.0, f32::max),
            lens_cell: selection.lens.as_ref().map_or(IVec2::ZERO, |lens| lens.centre),
            lens_radius: selection.lens.as_ref().map_or(0, |lens| lens.radius),
            padding: 0,
        }
    }
}

impl Tables {
    fn new(frame: &Frame<'_>) -> Box<Self> {
        let mut tables = bytemuck::zeroed_box::<Self>();
        let Selection { reach: outside, lens, .. } = &frame.selection;
        let inside = lens.as_ref().map_or(outside, |lens| &lens.reach);
        for (code, record) in tables.reaches.iter_mut().enumerate() {
            *record = Reach { outside_lens: outside[code], inside_lens: inside[code], padding: [0; 2] };
        }
        for (class, (look, width)) in frame.styles.looks().zip(&frame.widths).enumerate() {
            tables.pens[class] = Pen::new(class, width, !look.dash.is_empty());
            tables.dashes[class] = Dashes::new(look, frame.grid.cell);
        }
        for (pen, &class) in tables.group_pens.iter_mut().zip(frame.group_classes) {
            *pen = tables.pens[usize::from(class)];
        }
        tables
    }
}

pub struct FrameSet {
    pub bindings: Bindings,
    uniforms: Buffer,
    tables: DeviceArray,
    style_texture: Image,
    _sampler: Sampler,
}

impl FrameSet {
    pub fn new(device: &Arc<Device>, styles: &StyleSheet) -> Result<Self> {
        let uniforms =
            Buffer::on_device(device, "frame", size_of::<FrameUniforms>(), vk::BufferUsageFlags::UNIFORM_BUFFER)?;
        let tables =
            DeviceArray::new(device, "reaches, pens and dashes", Element::Record, size_of::<Tables>() / RECORD_BYTES)?;
        let shape = ImageShape::mipmapped(vk::Format::R16G16B16A16_SFLOAT, [STYLE_TEXELS, MAX_PENS]);
        let style_texture = Image::texture(device, "styles", ImageShape { rows_are_layers: true, ..shape })?;
        let sampler = Sampler::trilinear(device, 1.0)?;
        let bindings =
            [Binding::Uniform(&uniforms), Binding::Read(&tables), Binding::Texture(&style_texture, &sampler)];
        let bindings = Bindings::new(device, "frame", &bindings)?;
        let set = Self { bindings, uniforms, tables, style_texture, _sampler: sampler };
        set.paint_styles(styles)?;
        Ok(set)
    }

    /// Uploads the stripes of each class.
    pub fn paint_styles(&self, styles: &StyleSheet) -> Result<()> {
        let mut texels: Vec<_> = styles.looks().flat_map(pens::style_row).collect();
        texels.resize(STYLE_TEXELS as usize * PENS, [0; 4]);
        self.style_texture.upload(bytemuck::cast_slice(&texels))
    }

    pub fn bytes(&self) -> u64 {
        self.uniforms.bytes + self.tables.buffer.bytes
    }

    pub fn update(&self, commands: &Commands<'_>, frame: &Frame<'_>) {
        commands.update(&self.uniforms, &[FrameUniforms::new(frame)]);
        commands.update(&self.tables.buffer, std::slice::from_ref(&*Tables::new(frame)));
        commands.barrier(Use::TRANSFER, Use::ANY);
    }
}
