//! Which terrain patches a frame draws: a quadtree cut by distance. `terrain.vert` blends between its levels.

use crate::ground::HeightField;
use crate::render::constants::{PATCH_QUADS, SUBDIVISIONS};
use crate::render::frame::Frame;
use bytemuck::{Pod, Zeroable};
use glam::{DVec2, DVec3, IVec2};
use std::sync::Arc;

const _: () = assert!(SUBDIVISIONS == HeightField::SUBDIVISIONS);

pub const PATCH_TRIANGLES: usize = 2 * (PATCH_QUADS * PATCH_QUADS) as usize;
pub const MOST_PATCHES: usize = 500_000 / PATCH_TRIANGLES;

/// A patch is used as far as this many of its own sides from the eye. Below 5.7, its finer neighbours would meet it
/// where it has already begun to slide.
const LEAST_RANGE: f64 = 6.0;
const USUAL_RANGE: f64 = 12.0;
/// A quad is about this many pixels wide at the end of its range, where that gives more detail than `USUAL_RANGE`.
const QUAD_PIXELS: f64 = 7.0;
/// Finer patches are culled by the heights of their ancestor on this level.
const FINEST_BOUNDED_LEVEL: u32 = 2;
/// A patch of level 0 covers a block of this level of the height field's pyramid.
const FIRST_BLOCK_LEVEL: u32 = (PATCH_QUADS / SUBDIVISIONS).ilog2();

/// This is `Patch` in `terrain/patch.glsl`.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub struct Patch {
    /// The lattice point at its south-west.
    corner: IVec2,
    level: u32,
    padding: u32,
}

impl Patch {
    pub fn new(corner: IVec2, level: u32) -> Self {
        Self { corner, level, padding: 0 }
    }

    /// In steps of the lattice.
    fn side(self) -> i32 {
        (PATCH_QUADS << self.level) as i32
    }
}

/// The vertices of the finest patches, over a height field.
pub struct Lattice {
    pub field: Arc<HeightField>,
    /// Metres between its points.
    pub step: f64,
    /// The point at its north-east.
    pub last: IVec2,
}

#[derive(Default)]
pub struct Mesh {
    /// The nearest are first, so that they hide the others early.
    pub patches: Vec<Patch>,
    /// These two are described in `terrain/ground.glsl`.
    pub detail_height: f64,
    pub detail_range: f64,
}

impl Lattice {
    pub fn new(field: Arc<HeightField>) -> Self {
        let last = (IVec2::new(field.columns as i32, field.rows as i32) - 1) * SUBDIVISIONS as i32;
        Self { step: field.cell / f64::from(SUBDIVISIONS), last, field }
    }

    /// Where a point of the lattice lies, in metres.
    pub fn place_of(&self, point: DVec2) -> DVec2 {
        self.field.origin + point * self.step
    }

    /// The finest mesh that the budget of triangles allows.
    pub fn mesh_for(&self, frame: &Frame<'_>) -> Mesh {
        let side = f64::from(PATCH_QUADS);
        let detail_height = 0.7 * frame.clearance;
        let mut range = USUAL_RANGE.max(frame.pose.focal / (side * QUAD_PIXELS));
        loop {
            let detail_range = range * side * self.step;
            // The least range always fits, but for the widest fields of view. Those lose their farthest patches.
            let most = if range > LEAST_RANGE { MOST_PATCHES + 1 } else { usize::MAX };
            let mut patches = self.cut(frame, detail_height, detail_range, most);
            if patches.len() <= MOST_PATCHES || range <= LEAST_RANGE {
                patches.sort_by(|(one, _), (other, _)| one.total_cmp(other));
                let patches = patches.into_iter().take(MOST_PATCHES).map(|(_, patch)| patch).collect();
                return Mesh { patches, detail_height, detail_range };
            }
            // Small steps keep the ground from jumping when a moving camera crosses the budget.
            range = (range * 0.96).max(LEAST_RANGE);
        }
    }

    /// The patches in view with their distances, but no more than `most`.
    fn cut(&self, frame: &Frame<'_>, detail_height: f64, detail_range: f64, most: usize) -> Vec<(f64, Patch)> {
        let root_level = self.field.top_level().saturating_sub(FIRST_BLOCK_LEVEL).max(FINEST_BOUNDED_LEVEL);
        let mut patches = Vec::new();
        let mut open = vec![Patch::new(IVec2::ZERO, root_level)];
        while let Some(patch) = open.pop().filter(|_| patches.len() < most) {
            let [lowest, highest] = self.height_range(patch).map(|height| f64::from(height) * frame.view.exaggeration);
            let min = self.place_of(patch.corner.into()).extend(lowest) - frame.pose.eye;
            let max = self.place_of((patch.corner + patch.side()).into()).extend(highest) - frame.pose.eye;
            if !frame.frustum.meets(min, max) {
                continue;
            }
            let distance = min.max(-max).max(DVec3::ZERO).with_z(detail_height).length();
            if patch.level == 0 || distance >= detail_range * f64::from(1 << (patch.level - 1)) {
                patches.push((distance, patch));
                continue;
            }
            let corners =
                [IVec2::ZERO, IVec2::X, IVec2::Y, IVec2::ONE].map(|step| patch.corner + step * (patch.side() / 2));
            let on_the_lattice = corners.into_iter().filter(|corner| corner.cmplt(self.last).all());
            open.extend(on_the_lattice.map(|corner| Patch::new(corner, patch.level - 1)));
        }
        patches
    }

    fn height_range(&self, patch: Patch) -> [f32; 2] {
        let level = patch.level.max(FINEST_BOUNDED_LEVEL);
        let block = patch.corner.as_usizevec2() / (PATCH_QUADS << level) as usize;
        self.field.block_range(FIRST_BLOCK_LEVEL + level, block)
    }
}
