//! What every pass knows of the frame: descriptor set 0, which `frame.glsl` declares.

use super::constants::{MAX_PENS, STYLE_TEXELS, TABLE_DASHES, TABLE_GROUP_PENS, TABLE_PENS};
use super::options::DrawOptions;
use super::pens::{self, Dashes, Pen};
use crate::error::Result;
use crate::gpu::{Binding, Bindings, Buffer, Commands, Device, DeviceArray, Element, Image, ImageShape, Sampler, Use};
use crate::lod::{ERROR_CODES, Selection};
use crate::scene::camera::{Pose, View};
use crate::scene::map::Map;
use crate::scene::style::{Look, MAX_CLASSES};
use ash::vk;
use bytemuck::{Pod, Zeroable};
use glam::{DVec2, DVec3, IVec2, Vec2};
use std::mem::offset_of;
use std::sync::Arc;

const PENS: usize = MAX_PENS as usize;
const _: () = assert!(MAX_CLASSES == PENS);

/// The specialization constants of `frame.glsl`, as bits.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Features(u32);

impl Features {
    pub const NONE: Self = Self(0);
    pub const LENS: Self = Self(1);
    pub const DYNAMIC_WIDTHS: Self = Self(2);
    pub const PIXEL_WIDTHS: Self = Self(4);
    pub const DASHES: Self = Self(8);
    pub const WIDTHS: Self = Self::DYNAMIC_WIDTHS.and(Self::PIXEL_WIDTHS);
    pub const PENS: Self = Self::WIDTHS.and(Self::DASHES);

    pub const fn and(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    fn when(self, condition: bool) -> Self {
        if condition { self } else { Self::NONE }
    }

    /// Leaves out what a shader has no use for, so that it is not compiled again when that changes.
    pub fn constants(self, used: Self) -> [u32; 4] {
        std::array::from_fn(|bit| (self.0 & used.0) >> bit & 1)
    }
}

/// What the line pass writes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Output {
    Colors,
    /// How many segments each pixel fetched.
    Tests,
}

/// The inward normals of the four planes through the eye that bound the frame.
pub struct Frustum([DVec3; 4]);

impl Frustum {
    fn new(pose: &Pose) -> Self {
        let [wide, high] = pose.size.map(|side| pose.forward * (f64::from(side) / 2.0 + 1.0) / pose.focal);
        Self([wide + pose.right, wide - pose.right, high + pose.up, high - pose.up])
    }

    /// Whether a box, measured from the eye, may be in view.
    pub fn meets(&self, min: DVec3, max: DVec3) -> bool {
        self.0.iter().all(|&normal| normal.dot(DVec3::select(normal.cmpgt(DVec3::ZERO), max, min)) >= 0.0)
    }
}

/// One frame, as the host works it out. Nothing in it grows with the lines.
pub struct Frame<'a> {
    pub map: &'a Map,
    pub view: &'a View,
    pub options: &'a DrawOptions,
    pub output: Output,
    /// One for each class, from `pens::as_drawn`.
    pub looks: Vec<Look>,
    pub pose: Pose,
    pub frustum: Frustum,
    /// Metres from the eye down to the ground.
    pub clearance: f64,
    pub features: Features,
    selection: Selection,
}

#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub struct Uniforms {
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
    padding: u32,
}

#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
struct Tables {
    reaches: [[u32; 4]; ERROR_CODES],
    pens: [Pen; PENS],
    /// The pen of each group of clusters.
    group_pens: [Pen; PENS],
    dashes: [Dashes; PENS],
}

const _: () = {
    assert!(offset_of!(Tables, pens) == 16 * TABLE_PENS as usize && size_of::<Pen>() == 16);
    assert!(offset_of!(Tables, group_pens) == 16 * TABLE_GROUP_PENS as usize);
    assert!(offset_of!(Tables, dashes) == 16 * TABLE_DASHES as usize && size_of::<Dashes>() == 3 * 16);
};

impl<'a> Frame<'a> {
    pub fn new(map: &'a Map, view: &'a View, options: &'a DrawOptions, looks: &[Look]) -> Self {
        let output = if options.heatmap { Output::Tests } else { Output::Colors };
        let looks = options.looks_as_drawn(looks);
        let (pose, selection) = (map.pose(view), map.selection(view));
        let any = |test: fn(&Look) -> bool| looks.iter().any(test);
        let features = (Features::LENS.when(selection.lens.is_some()))
            .and(Features::DYNAMIC_WIDTHS.when(any(pens::has_dynamic_width)))
            .and(Features::PIXEL_WIDTHS.when(any(pens::is_in_pixels)))
            .and(Features::DASHES.when(any(|look| !look.dash.is_empty())));
        let clearance = pose.eye.z - map.height_at(pose.eye.truncate()) * view.exaggeration;
        Self { map, view, options, output, looks, pose, frustum: Frustum::new(&pose), clearance, features, selection }
    }

    /// A point of the scene, in metres from the eye in the turned frame.
    pub fn ground_of(&self, point: DVec2) -> Vec2 {
        let (offset, right) = (point - self.pose.eye.truncate(), self.pose.right.truncate());
        DVec2::new(offset.dot(right), offset.dot(right.perp())).as_vec2()
    }

    fn uniforms(&self) -> Uniforms {
        let Self { map, pose, selection, looks, .. } = self;
        Uniforms {
            eye_cell: selection.eye,
            eye_cell_offset: (map.lod.grid.to_metres(selection.eye) - pose.eye.truncate()).as_vec2(),
            right: pose.right.truncate().as_vec2(),
            tilt: DVec2::new(pose.up.z, -pose.forward.z).as_vec2(),
            half_size: Vec2::from(pose.size.map(|side| side as f32 / 2.0)),
            focal: pose.focal as f32,
            inverse_focal: pose.focal.recip() as f32,
            cell: map.lod.grid.cell as f32,
            clearance: self.clearance as f32,
            near_plane: (self.clearance / 100.0) as f32,
            widest_reach: 0.5 + looks.iter().map(pens::pixel_radius).fold(0.0, f32::max),
            lens_cell: selection.lens.as_ref().map_or(IVec2::ZERO, |lens| lens.centre),
            lens_radius: selection.lens.as_ref().map_or(0, |lens| lens.radius),
            padding: 0,
        }
    }

    fn tables(&self) -> Box<Tables> {
        let (Selection { reach, lens, .. }, mut tables) = (&self.selection, bytemuck::zeroed_box::<Tables>());
        let inside = lens.as_ref().map_or(reach, |lens| &lens.reach);
        tables.reaches.iter_mut().enumerate().for_each(|(code, record)| *record = [reach[code], inside[code], 0, 0]);
        for (class, look) in self.looks.iter().enumerate() {
            (tables.pens[class], tables.dashes[class]) =
                (Pen::new(class, look), Dashes::new(look, self.map.lod.grid.cell));
        }
        for (pen, &class) in tables.group_pens.iter_mut().zip(&self.map.group_classes) {
            *pen = tables.pens[usize::from(class)];
        }
        tables
    }
}

/// The objects behind descriptor set 0.
pub struct FrameSet {
    pub bindings: Bindings,
    uniforms: Buffer,
    tables: DeviceArray,
    styles: Image,
    _sampler: Sampler,
}

impl FrameSet {
    pub fn new(device: &Arc<Device>, looks: &[Look]) -> Result<Self> {
        let uniforms = Buffer::on_device(device, "frame", size_of::<Uniforms>(), vk::BufferUsageFlags::UNIFORM_BUFFER)?;
        let tables = DeviceArray::new(device, "reaches, pens and dashes", Element::Record, size_of::<Tables>() / 16)?;
        let shape = ImageShape::mipmapped(vk::Format::R16G16B16A16_SFLOAT, [STYLE_TEXELS, MAX_PENS]);
        let styles = Image::texture(device, "styles", ImageShape { rows_are_layers: true, ..shape })?;
        let sampler = Sampler::trilinear(device, 1.0)?;
        let bindings = [Binding::Uniform(&uniforms), Binding::Read(&tables), Binding::Texture(&styles, &sampler)];
        let bindings = Bindings::new(device, "frame", &bindings)?;
        let set = Self { bindings, uniforms, tables, styles, _sampler: sampler };
        set.paint_styles(looks)?;
        Ok(set)
    }

    pub fn paint_styles(&self, looks: &[Look]) -> Result<()> {
        let mut texels: Vec<_> = looks.iter().flat_map(pens::style_row).collect();
        texels.resize(STYLE_TEXELS as usize * PENS, [0; 4]);
        self.styles.upload(bytemuck::cast_slice(&texels))
    }

    pub fn bytes(&self) -> u64 {
        self.uniforms.bytes + self.tables.buffer.bytes
    }

    pub fn update(&self, commands: &Commands<'_>, frame: &Frame<'_>) {
        commands.update(&self.uniforms, &[frame.uniforms()]);
        commands.update(&self.tables.buffer, std::slice::from_ref(&*frame.tables()));
        commands.barrier(Use::TRANSFER, Use::ANY);
    }
}
