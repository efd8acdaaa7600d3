//! Selects the terrain patches that a view draws: a quadtree cut by distance. `terrain.vert` blends
//! between its levels.

use super::detail::GroundBox;
use super::gathering::Gathering;
use super::tiling::{SUBDIVISIONS, TILE_SIDE, Tiling};
use crate::base::Result;
use crate::camera::Pose;
use crate::geometry::Bounds;
use bytemuck::{Pod, Zeroable};
use glam::IVec2;

/// Quads along the side of a patch.
pub const PATCH_QUADS: u32 = 16;
const PATCH_TRIANGLES: usize = 2 * (PATCH_QUADS * PATCH_QUADS) as usize;
pub const MOST_PATCHES: usize = 500_000 / PATCH_TRIANGLES;

/// A patch is used up to its range from the eye, which is counted in the patch's own sides. Below a
/// range of 5.7, its finer neighbours would meet it where it has already begun to slide into the
/// shape of its parent.
const LEAST_RANGE: f64 = 6.0;
const USUAL_RANGE: f64 = 12.0;
/// A quad is about this many pixels wide at the end of its range, where that gives more detail than
/// `USUAL_RANGE`.
const QUAD_PIXELS: f64 = 7.0;
/// A patch is culled by heights that lie a quad apart, before its finer tiles are read. The finer
/// heights may rise and fall by this many quads more.
const HIDDEN_RELIEF: f64 = 2.0;

/// A square of the mesh. This is `Patch` in `terrain/patch.glsl`.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub struct Patch {
    /// The lattice point at the patch's south-west corner.
    corner: IVec2,
    /// A quad is 2 to this power steps of the lattice wide.
    level: u32,
    /// 1 if all of the patch lies beyond its range, and so has slid into its parent's shape. Three
    /// quarters of its triangles then have no area, and are left out.
    has_slid: u32,
}

impl Patch {
    pub fn new(corner: IVec2, level: u32) -> Self {
        Self {
            corner,
            level,
            has_slid: 0,
        }
    }

    /// The patch's side, in steps of the lattice.
    fn side(self) -> i32 {
        (PATCH_QUADS << self.level) as i32
    }

    pub(super) fn bounds(self, tiling: &Tiling) -> Bounds {
        let far_corner = self
            .corner
            .saturating_add(IVec2::splat(self.side()))
            .min(tiling.last_lattice());
        Bounds {
            min: tiling.place_of(self.corner.into()),
            max: tiling.place_of(far_corner.into()),
        }
    }

    /// The tile level whose cells are as wide as the patch's quads.
    fn tile_level(self, tiling: &Tiling) -> u32 {
        self.level
            .saturating_sub(SUBDIVISIONS.ilog2())
            .min(tiling.top)
    }

    /// The cells of the patch's samples, without the last row and column, which the bounds of a
    /// tile take in anyway.
    fn cells(self, tiling: &Tiling) -> Bounds {
        let Bounds { min, max } = self.bounds(tiling);
        Bounds {
            min: min - 0.25 * tiling.cell,
            max: max - 0.75 * tiling.cell,
        }
    }
}

#[derive(Default)]
pub struct Mesh {
    /// The patches that have slid are last. Otherwise the nearest are first, so that they hide the
    /// others early.
    pub patches: Vec<Patch>,
    /// This and `detail_range` are described in `terrain/ground.glsl`.
    pub detail_height: f64,
    pub detail_range: f64,
}

impl Mesh {
    pub fn first_slid(&self) -> usize {
        self.patches.partition_point(|patch| patch.has_slid == 0)
    }

    pub fn triangles(&self) -> usize {
        self.first_slid() * PATCH_TRIANGLES
            + (self.patches.len() - self.first_slid()) * PATCH_TRIANGLES / 4
    }

    /// The finest mesh that the budget of triangles allows. Some of its patches may turn out not to
    /// be in view.
    pub(super) fn select(
        heights: &mut Gathering<'_>,
        pose: &Pose,
        exaggeration: f64,
    ) -> Result<Self> {
        let side = f64::from(PATCH_QUADS);
        let mut range = USUAL_RANGE.max(pose.focal / (side * QUAD_PIXELS));
        let mut mesh = Self {
            detail_height: 0.7 * pose.clearance,
            ..Self::default()
        };
        loop {
            mesh.detail_range = range * side * heights.tiling.lattice_step();
            // The least range always fits, but for the widest fields of view. Those lose their
            // farthest patches.
            let most = if range > LEAST_RANGE {
                MOST_PATCHES
            } else {
                usize::MAX
            };
            if let Some(mut patches) = mesh.descend(heights, pose, exaggeration, most)? {
                patches.sort_by(|(one, _), (other, _)| one.total_cmp(other));
                patches.truncate(MOST_PATCHES);
                mesh.patches = patches.into_iter().map(|(_, patch)| patch).collect();
                mesh.patches.sort_by_key(|patch| patch.has_slid);
                return Ok(mesh);
            }
            // Small steps keep the ground from jumping when a moving camera crosses the budget.
            range = (range * 0.96).max(LEAST_RANGE);
        }
    }

    /// The patches in view with their distances, or `None` if they are more than `most`. The
    /// quadtree is walked a level at a time, so that each level's tiles are read in parallel.
    fn descend(
        &self,
        heights: &mut Gathering<'_>,
        pose: &Pose,
        exaggeration: f64,
        most: usize,
    ) -> Result<Option<Vec<(f64, Patch)>>> {
        let tiling = heights.tiling;
        let frustum = pose.frustum();
        let root_level = tiling.top + (TILE_SIDE * SUBDIVISIONS / PATCH_QUADS).ilog2();
        let mut patches = Vec::new();
        let mut open = vec![Patch::new(IVec2::ZERO, root_level)];
        while !open.is_empty() && patches.len() + open.len() / 4 <= most {
            open.retain(|patch| patch.corner.cmplt(tiling.last_lattice()).all());
            heights.gather(
                open.iter().map(|patch| {
                    tiling.key_at(patch.cells(&tiling).min, patch.tile_level(&tiling))
                }),
            )?;
            for mut patch in std::mem::take(&mut open) {
                let (cells, level) = (patch.cells(&tiling), patch.tile_level(&tiling));
                let ([low, high], level) = heights.range_in(cells, level, 1.0, |_| true);
                let allowance = HIDDEN_RELIEF * (tiling.cell_at(level).x - tiling.cell.x);
                let range = [f64::from(low) - allowance, f64::from(high) + allowance];
                let around = GroundBox {
                    area: patch.bounds(&tiling),
                    heights: range.map(|height| height * exaggeration),
                };
                if !around.is_in(&frustum, pose.eye) {
                    continue;
                }
                let distance = around
                    .area
                    .distance_to(pose.eye.truncate())
                    .hypot(self.detail_height);
                if patch.level == 0
                    || distance >= self.detail_range * f64::from(1 << (patch.level - 1))
                {
                    let has_slid = distance >= self.detail_range * f64::from(1 << patch.level);
                    patch.has_slid = has_slid.into();
                    patches.push((distance, patch));
                } else {
                    let steps = [IVec2::ZERO, IVec2::X, IVec2::Y, IVec2::ONE];
                    open.extend(steps.map(|step| {
                        Patch::new(patch.corner + step * (patch.side() / 2), patch.level - 1)
                    }));
                }
            }
        }
        Ok((open.is_empty() && patches.len() <= most).then_some(patches))
    }
}
