//! The uniforms that tell the terrain's shaders where the eye is over the heights and the ground's
//! image, and how the ground is lit.
//!
//! A 32-bit float cannot hold a place in a large map to a pixel. So the eye's place is split into
//! whole steps, which shaders subtract as integers, and a small offset in metres. The *lattice* is
//! the finest grid that the mesh's vertices lie on, and gives the steps over the heights. Over the
//! image the steps are its finest texels.

use super::tile_table::{PyramidUniforms, TileTable};
use crate::ground::{Cut, Ground};
use crate::render::frame::Frame;
use bytemuck::{Pod, Zeroable};
use glam::{DVec2, IVec2, Vec2};

// These colours are in linear light. A scene's background colour replaces them all.
/// The sky straight above.
const ZENITH: [f32; 4] = [0.16, 0.33, 0.68, 1.0];
/// The ground of a scene with no heights.
const PLAIN_GROUND: [f32; 4] = [0.46, 0.48, 0.40, 1.0];
/// The ground around the heights. It is unlike the colour of any height, so that their edge shows.
const BEYOND_THE_DATA: [f32; 4] = [0.60, 0.61, 0.63, 1.0];

/// This is `Ground` in `shaders/terrain/ground.glsl`, which describes the fields.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub struct GroundUniforms {
    pub of_heights: PyramidUniforms,
    pub of_image: PyramidUniforms,
    pub sun: [f32; 4],
    pub blank_color: [f32; 4],
    pub zenith_color: [f32; 4],
    pub eye_lattice: IVec2,
    pub eye_lattice_offset: Vec2,
    pub last_lattice: IVec2,
    pub eye_texel: IVec2,
    pub eye_texel_offset: Vec2,
    pub texels_per_metre: Vec2,
    pub image_south_west: Vec2,
    pub image_north_east: Vec2,
    pub lattice_step: f32,
    pub inverse_lattice_step: f32,
    pub eye_height: f32,
    pub exaggeration: f32,
    pub plane_drop: f32,
    pub detail_height: f32,
    pub detail_range: f32,
    pub tile_height: f32,
}

impl GroundUniforms {
    /// `cut` is the view's choice of the mesh and the tiles, and `table` says where those tiles
    /// are. The fields for heights or an image that the ground lacks keep placeholders.
    pub fn new(frame: &Frame<'_>, ground: &Ground, cut: &Cut, table: &TileTable) -> Self {
        let eye = frame.pose.eye;
        let from_eye = |point: DVec2| (point - eye.truncate()).as_vec2();
        let exaggeration = frame.view.exaggeration;
        let blank = if ground.has_heights() {
            BEYOND_THE_DATA
        } else {
            PLAIN_GROUND
        };
        let sun = frame.lighting.sun.unwrap_or_default().direction();
        let mut uniforms = Self {
            sun: sun.as_vec3().extend(0.0).into(),
            blank_color: frame.background().unwrap_or(blank),
            zenith_color: frame.background().unwrap_or(ZENITH),
            inverse_lattice_step: 1.0,
            eye_height: eye.z as f32,
            exaggeration: exaggeration as f32,
            // The flat plane around the terrain lies at the height of its rim.
            plane_drop: (eye.z - ground.rim_height() * exaggeration) as f32,
            detail_height: cut.mesh.detail_height as f32,
            detail_range: cut.mesh.detail_range as f32,
            tile_height: cut.eye_height as f32,
            of_heights: table.heights,
            of_image: table.image,
            ..Zeroable::zeroed()
        };
        // A *tiling* is the grid of a pyramid of tiles, laid on the map. The eye may be outside it,
        // so its nearest point is clamped.
        if let Some(tiling) = ground.height_tiling() {
            let steps = (eye.truncate() - tiling.place_of(DVec2::ZERO)) / tiling.lattice_step();
            let nearest = steps
                .round()
                .clamp(DVec2::ZERO, tiling.last_lattice().into());
            uniforms.eye_lattice = nearest.as_ivec2();
            uniforms.eye_lattice_offset = from_eye(tiling.place_of(nearest));
            uniforms.last_lattice = tiling.last_lattice();
            uniforms.lattice_step = tiling.lattice_step() as f32;
            uniforms.inverse_lattice_step = tiling.lattice_step().recip() as f32;
        }
        if let Some((tiling, bounds)) = ground.image_tiling() {
            let nearest = ((eye.truncate() - tiling.corner) / tiling.cell)
                .round()
                .clamp(DVec2::ZERO, tiling.cells.into());
            uniforms.eye_texel = nearest.as_ivec2();
            uniforms.eye_texel_offset = from_eye(tiling.corner + nearest * tiling.cell);
            uniforms.texels_per_metre = tiling.cell.recip().as_vec2();
            let in_cells = |point: DVec2| {
                (((point - tiling.corner) / tiling.cell).round() - nearest).as_vec2()
            };
            uniforms.image_south_west = in_cells(bounds.min);
            uniforms.image_north_east = in_cells(bounds.max);
        }
        uniforms
    }
}
