//! Which terrain patches a frame draws: a quadtree cut by distance. `terrain.vert` blends between its levels.

use crate::render::constants::{PATCH_QUADS, SUBDIVISIONS};
use crate::render::frame::Frame;
use crate::scene::ground::HeightField;
use glam::{DVec2, DVec3, IVec2, USizeVec2};
use rayon::prelude::*;

const _: () = assert!(SUBDIVISIONS == HeightField::SUBDIVISIONS);

pub const PATCH_TRIANGLES: usize = 2 * (PATCH_QUADS * PATCH_QUADS) as usize;
pub const MOST_PATCHES: usize = 500_000 / PATCH_TRIANGLES;

/// A patch is used as far as this many of its own sides from the eye. Below 5.7, its finer neighbours would meet it
/// where it has already begun to slide.
const LEAST_RANGE: f64 = 6.0;
const USUAL_RANGE: f64 = 12.0;
/// A quad is about this many pixels wide at the end of its range, where that gives more detail than `USUAL_RANGE`.
const QUAD_PIXELS: f64 = 7.0;
/// The finest level whose patches have height ranges of their own.
const RANGE_LEVEL: u32 = 2;

/// The points that the finest patches have, over a height field.
pub struct Lattice {
    pub origin: DVec2,
    pub step: f64,
    pub last: IVec2,
    /// From `RANGE_LEVEL` to the root: the columns of patches, and the least and greatest height of each.
    ranges: Vec<(usize, Vec<[f32; 2]>)>,
}

#[derive(Default)]
pub struct Mesh {
    /// Lattice x, lattice y, level, 0. Nearest first.
    pub patches: Vec<[i32; 4]>,
    pub detail_height: f64,
    pub detail_range: f64,
}

/// The height range of each block of `side` items, which reach `overlap` items into the next block.
fn block_ranges<T: Sync>(
    (columns, items): (usize, &[T]),
    side: usize,
    overlap: usize,
    range_of: impl Fn(&T) -> [f32; 2] + Sync,
) -> (usize, Vec<[f32; 2]>) {
    let size = USizeVec2::new(columns, items.len() / columns);
    let blocks = (size - overlap + side - 1) / side;
    let range = |block: usize| {
        let first = USizeVec2::new(block % blocks.x, block / blocks.x) * side;
        let end = (first + side + overlap).min(size);
        let ranges = (first.y..end.y).flat_map(|row| &items[row * columns..][first.x..end.x]).map(&range_of);
        ranges.fold([f32::MAX, f32::MIN], |all, one| [all[0].min(one[0]), all[1].max(one[1])])
    };
    (blocks.x, (0..blocks.element_product()).into_par_iter().map(range).collect())
}

impl Lattice {
    pub fn new(field: &HeightField) -> Self {
        let cells = ((PATCH_QUADS << RANGE_LEVEL) / SUBDIVISIONS) as usize;
        let mut ranges = vec![block_ranges((field.columns, &field.samples), cells, 1, |&height| [height; 2])];
        while let Some((columns, level)) = ranges.last().filter(|(_, level)| level.len() > 1) {
            ranges.push(block_ranges((*columns, level), 2, 0, |&range| range));
        }
        let last = (IVec2::new(field.columns as i32, field.rows as i32) - 1) * SUBDIVISIONS as i32;
        Self { origin: field.origin, step: field.cell / f64::from(SUBDIVISIONS), last, ranges }
    }

    /// As fine as the triangle budget allows.
    pub fn mesh_for(&self, frame: &Frame<'_>) -> Mesh {
        let (side, detail_height) = (f64::from(PATCH_QUADS), 0.7 * frame.clearance);
        let mut range = USUAL_RANGE.max(frame.pose.focal / (side * QUAD_PIXELS));
        loop {
            let detail_range = range * side * self.step;
            // The least range always fits, but for the widest fields of view. Those lose their farthest patches.
            let most = if range > LEAST_RANGE { MOST_PATCHES + 1 } else { usize::MAX };
            let mut patches = self.cut(frame, detail_height, detail_range, most);
            if patches.len() <= MOST_PATCHES || range <= LEAST_RANGE {
                patches.sort_by(|one, other| one.0.total_cmp(&other.0));
                let patches = patches.into_iter().take(MOST_PATCHES).map(|(_, patch)| patch).collect();
                return Mesh { patches, detail_height, detail_range };
            }
            // Small steps keep the ground from jumping when a moving camera crosses the budget.
            range = (range * 0.96).max(LEAST_RANGE);
        }
    }

    /// The patches in view with their distances, but no more than `most`.
    fn cut(&self, frame: &Frame<'_>, detail_height: f64, detail_range: f64, most: usize) -> Vec<(f64, [i32; 4])> {
        let pose = &frame.pose;
        let (mut patches, mut open) = (Vec::new(), vec![(IVec2::ZERO, RANGE_LEVEL + self.ranges.len() as u32 - 1)]);
        while let Some((corner, level)) = open.pop().filter(|_| patches.len() < most) {
            let side = (PATCH_QUADS << level) as i32;
            let [lowest, highest] =
                self.height_range(corner, level).map(|height| f64::from(height) * frame.view.exaggeration);
            let place =
                |point: IVec2, height: f64| (self.origin + point.as_dvec2() * self.step).extend(height) - pose.eye;
            let (min, max) = (place(corner, lowest), place(corner + side, highest));
            if !frame.frustum.meets(min, max) {
                continue;
            }
            let distance = min.max(-max).max(DVec3::ZERO).with_z(detail_height).length();
            if level == 0 || distance >= detail_range * f64::from(1 << (level - 1)) {
                patches.push((distance, [corner.x, corner.y, level as i32, 0]));
                continue;
            }
            let children = [IVec2::ZERO, IVec2::X, IVec2::Y, IVec2::ONE].map(|step| corner + step * (side / 2));
            open.extend(
                children.into_iter().filter(|child| child.cmplt(self.last).all()).map(|child| (child, level - 1)),
            );
        }
        patches
    }

    fn height_range(&self, corner: IVec2, level: u32) -> [f32; 2] {
        let level = level.max(RANGE_LEVEL);
        let (columns, ranges) = &self.ranges[(level - RANGE_LEVEL) as usize];
        let block = corner.as_usizevec2() / (PATCH_QUADS << level) as usize;
        ranges[block.y * columns + block.x]
    }
}
