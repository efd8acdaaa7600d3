//! The pass that draws the ground and the sky, and leaves the surface image for the line passes.

mod patches;
mod textures;

#[cfg(test)]
pub use patches::Patch;

use super::constants::PATCH_QUADS;
use super::context::{Call, Context, SCREEN};
use super::frame::{Frame, Specialization};
use super::shaders::{FILLED_FRAG, PLANE_FRAG, SHADING_FRAG, TERRAIN_FRAG, TERRAIN_VERT};
use super::stats::PassKind;
use super::targets;
use crate::error::Result;
use crate::geometry::Bounds;
use crate::gpu::{
    Attachment, Binding, Bindings, Buffer, Depth, Device, DeviceArray, Element, Graphics, Primitives, Sampler, Shader,
    Transition, Use,
};
use crate::ground::Ground;
use crate::progress::Step;
use ash::vk::{BufferUsageFlags as Usage, ImageLayout as Layout};
use bytemuck::{Pod, Zeroable};
use glam::{DVec2, IVec2, Vec2};
use patches::{Lattice, MOST_PATCHES, Mesh, PATCH_TRIANGLES};
use std::sync::Arc;
use textures::Textures;

/// This is `Ground` in `terrain/ground.glsl`, which describes the fields.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub struct GroundUniforms {
    pub eye_lattice: IVec2,
    pub eye_lattice_offset: Vec2,
    pub last_lattice: IVec2,
    pub image_at_eye: Vec2,
    pub image_per_metre: Vec2,
    pub lattice_step: f32,
    pub eye_height: f32,
    pub exaggeration: f32,
    pub plane_drop: f32,
    pub detail_height: f32,
    pub detail_range: f32,
    pub haze_rate: f32,
    padding: [f32; 3],
}

pub struct Terrain {
    bindings: Bindings,
    uniforms: Buffer,
    patches: DeviceArray,
    indices: Buffer,
    /// Without it the ground is only the plane.
    lattice: Option<Lattice>,
    image_bounds: Option<Bounds>,
    spreads_samples: bool,
    _textures: Textures,
}

/// The triangles turn counter-clockwise from above. All diagonals run one way, so that a patch can slide into the shape
/// of the next level.
fn patch_indices() -> Vec<u16> {
    let row = PATCH_QUADS as u16 + 1;
    let corners = (0..row - 1).flat_map(|y| (0..row - 1).map(move |x| y * row + x));
    corners.flat_map(|corner| [0, 1, row + 1, 0, row + 1, row].map(|step| corner + step)).collect()
}

impl Terrain {
    /// Heights, slopes and the image take four bytes a sample, and mip levels add a third to the last two.
    pub fn bytes_for(ground: &Ground) -> u64 {
        let (heights, image) = ground.grids();
        let samples = heights.map_or(0, |heights| heights.samples.len()) as u64;
        let texels = image.map_or(0, |image| image.texels.len()) as u64;
        4 * samples + 4 * (samples + texels) * 4 / 3
    }

    pub fn new(device: &Arc<Device>, ground: &Ground) -> Result<Self> {
        let _step = Step::begin("Uploading the ground", 0);
        let (heights, image) = ground.grids();
        let heights = heights.map(|heights| textures::reduced_to_fit(device, heights));
        let textures = Textures::new(device, heights.as_deref(), image)?;
        let uniforms = Buffer::on_device(device, "ground", size_of::<GroundUniforms>(), Usage::UNIFORM_BUFFER)?;
        let patches = DeviceArray::new(device, "terrain patches", Element::Record, MOST_PATCHES)?;
        let indices = Buffer::on_device(device, "patch indices", PATCH_TRIANGLES * 6, Usage::INDEX_BUFFER)?;
        indices.upload(bytemuck::cast_slice(&patch_indices()))?;
        let bindings = [&[Binding::Uniform(&uniforms)], &textures.bindings()[..], &[Binding::Read(&patches)]].concat();
        let bindings = Bindings::new(device, "ground", &bindings)?;
        Ok(Self {
            bindings,
            uniforms,
            patches,
            indices,
            lattice: heights.map(Lattice::new),
            image_bounds: image.map(|image| image.bounds),
            spreads_samples: Sampler::leaves_anisotropy_to_shaders(device),
            _textures: textures,
        })
    }

    /// The set that `terrain/ground.glsl` declares.
    pub fn bindings(&self) -> &Bindings {
        &self.bindings
    }

    fn uniforms(&self, frame: &Frame<'_>, mesh: &Mesh) -> GroundUniforms {
        let eye = frame.pose.eye;
        let exaggeration = frame.view.exaggeration;
        let plane_height =
            self.lattice.as_ref().map_or(0.0, |lattice| f64::from(lattice.field.rim_height) * exaggeration);
        let mut uniforms = GroundUniforms {
            lattice_step: 1.0,
            eye_height: eye.z as f32,
            exaggeration: exaggeration as f32,
            plane_drop: (eye.z - plane_height) as f32,
            detail_height: mesh.detail_height as f32,
            detail_range: mesh.detail_range as f32,
            // Distant ridges pale, and a map seen from far above does not.
            haze_rate: (70e3 + 8.0 * frame.clearance).recip() as f32,
            ..Zeroable::zeroed()
        };
        if let Some(lattice) = &self.lattice {
            let nearest = ((eye.truncate() - lattice.field.origin) / lattice.step)
                .round()
                .clamp(DVec2::ZERO, lattice.last.into());
            uniforms.eye_lattice = nearest.as_ivec2();
            uniforms.eye_lattice_offset = (lattice.place_of(nearest) - eye.truncate()).as_vec2();
            uniforms.last_lattice = lattice.last;
            uniforms.lattice_step = lattice.step as f32;
        }
        if let Some(bounds) = self.image_bounds {
            uniforms.image_at_eye = ((eye.truncate() - bounds.min) / bounds.size()).as_vec2();
            uniforms.image_per_metre = bounds.size().recip().as_vec2();
        }
        uniforms
    }

    /// Leaves the surface ready for shaders and the colour target in its layout for blending. Its first barrier serves
    /// all that the frame has uploaded before. Returns the number of triangles.
    ///
    /// With `awaits_fills` the ground is not shaded, and `record_filled` has to follow.
    pub fn record(&self, context: &Context<'_>, awaits_fills: bool) -> u64 {
        let Context { commands, frame, targets, .. } = *context;
        let mesh = self.lattice.as_ref().map_or(Mesh::default(), |lattice| lattice.mesh_for(frame));
        let uniforms = self.uniforms(frame, &mesh);
        let unused = (Layout::UNDEFINED, Use::ANY);
        let drawing = (Layout::COLOR_ATTACHMENT_OPTIMAL, Use::COLOR_TARGET);
        context.pass("terrain", PassKind::Terrain, || {
            commands.update(&self.uniforms, &[uniforms]);
            commands.update(&self.patches.buffer, &mesh.patches);
            let testing = (Layout::DEPTH_STENCIL_ATTACHMENT_OPTIMAL, Use::DEPTH_TARGET);
            let images = [(&*targets.color, drawing), (&targets.surface, drawing), (&targets.depth, testing)];
            commands.barrier_with(
                Use::TRANSFER,
                Use::ANY,
                &images.map(|(image, to)| Transition { image, from: unused, to }),
            );
            let [color, surface, depth] =
                [&*targets.color, &targets.surface, &targets.depth].map(|image| Attachment { image, clears: true });
            commands.render(&[surface], Some(depth), || self.draw(context, &mesh, uniforms.plane_drop > 0.0));
            commands.transition(&targets.surface, drawing, (Layout::SHADER_READ_ONLY_OPTIMAL, Use::ANY));
            if !awaits_fills {
                commands.render(&[color], None, || {
                    if !frame.options.lines_only {
                        self.shade(context, &SHADING_FRAG, &targets.overlay_set)
                    }
                });
            }
            (mesh.patches.len() * PATCH_TRIANGLES) as u64
        })
    }

    /// `fills` is a set of the surface and the image of the fills.
    pub fn record_filled(&self, context: &Context<'_>, fills: &Bindings) {
        let color = Attachment { image: &context.targets.color, clears: true };
        context.pass("shading", PassKind::Terrain, || {
            context.commands.render(&[color], None, || self.shade(context, &FILLED_FRAG, fills))
        })
    }

    fn draw(&self, context: &Context<'_>, mesh: &Mesh, is_above_plane: bool) {
        let sets = [&self.bindings];
        let call = |shader| Call::new(shader, &sets, Specialization::NONE);
        let screen = Graphics { target: targets::SURFACE, depth: Depth::TestAndWrite, ..SCREEN };
        if !mesh.patches.is_empty() {
            let patches = Graphics { vertex: &TERRAIN_VERT, primitives: Primitives::FrontTriangles, ..screen };
            context.bind_graphics(call(&TERRAIN_FRAG), patches);
            context.commands.draw_indexed(&self.indices, 0..mesh.patches.len() as u32);
        }
        if is_above_plane {
            context.bind_graphics(call(&PLANE_FRAG), screen);
            context.commands.draw_triangle();
        }
    }

    fn shade(&self, context: &Context<'_>, shader: &'static Shader, inputs: &Bindings) {
        let constants = [self.image_bounds.is_some(), self.spreads_samples].map(u32::from);
        let sets = [&self.bindings, inputs];
        context.bind_graphics(Call::new(shader, &sets, Specialization::NONE).constants(&constants), SCREEN);
        context.commands.draw_triangle();
    }
}
