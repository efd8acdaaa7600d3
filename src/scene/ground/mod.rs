//! Heights and the ground image, on regular grids in the scene's metres. Rows run from south to north.

mod frame;
mod heights;
mod image;
mod load;
mod source;
#[cfg(test)]
mod tests;
mod voids;
mod warp;

pub use frame::Frame;

use crate::geometry::Bounds;
use glam::DVec2;

/// With no heights, the ground is a plane at height 0.
#[derive(Default)]
pub struct Ground {
    pub heights: Option<HeightField>,
    pub image: Option<GroundImage>,
}

/// A bilinear surface with no voids. Its outermost samples, and all the plane beyond them, are at `rim_height`.
pub struct HeightField {
    /// Where the first sample lies.
    pub origin: DVec2,
    /// Metres between samples.
    pub cell: f64,
    pub columns: usize,
    pub rows: usize,
    pub samples: Vec<f32>,
    pub rim_height: f32,
    /// The part that holds real heights, without the margin that eases them to the rim.
    pub surveyed: Bounds,
}

pub struct GroundImage {
    /// The outer edges of the texels.
    pub bounds: Bounds,
    pub columns: usize,
    pub rows: usize,
    /// sRGB, premultiplied in linear light. Alpha is 0 where no file covers the ground.
    pub texels: Vec<[u8; 4]>,
}

impl HeightField {
    /// The lowest and the highest sample. Reads them all.
    #[cfg(test)]
    pub fn range(&self) -> (f32, f32) {
        let widen = |(low, high): (f32, f32), (lower, higher): (f32, f32)| (low.min(lower), high.max(higher));
        let rim = (self.rim_height, self.rim_height);
        self.samples.iter().map(|&height| (height, height)).fold(rim, widen)
    }

    /// The finest terrain mesh has this many quads along the side of a cell.
    pub const SUBDIVISIONS: u32 = 4;

    /// The height of that mesh, whose quads are split from south-west to north-east. It is what is drawn near the eye.
    pub fn mesh_height_at(&self, point: DVec2) -> f64 {
        let step = self.cell / f64::from(Self::SUBDIVISIONS);
        let place = (point - self.origin) / step;
        let (corner, share) = (place.floor(), place - place.floor());
        let at = |offset: DVec2| self.height_at(self.origin + (corner + offset) * step);
        let (first, middle) = (at(DVec2::ZERO), at(if share.x > share.y { DVec2::X } else { DVec2::Y }));
        first + (middle - first) * share.max_element() + (at(DVec2::ONE) - middle) * share.min_element()
    }

    pub fn height_at(&self, point: DVec2) -> f64 {
        let last = DVec2::new((self.columns - 1) as f64, (self.rows - 1) as f64);
        let position = ((point - self.origin) / self.cell).clamp(DVec2::ZERO, last);
        let corner = position.floor().min(last - 1.0);
        let share = position - corner;
        let first = corner.y as usize * self.columns + corner.x as usize;
        let along_row = |at: usize| self.samples[at] as f64 * (1.0 - share.x) + self.samples[at + 1] as f64 * share.x;
        along_row(first) * (1.0 - share.y) + along_row(first + self.columns) * share.y
    }
}
