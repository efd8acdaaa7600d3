//! The ground: heights and an image, on regular grids in the scene's metres. Rows run from south to north.
//!
//! Cameras, selection and picking ask [`Ground`] the few questions below, and never see how its heights are kept. Only
//! the terrain pass reads the grids themselves.

mod field;
mod grid;
mod height_grid;
mod heights;
mod image;
mod load;
mod placed;
mod plausibility;
mod pyramid;
#[cfg(test)]
mod tests;
mod voids;
mod warp;

pub use field::HeightField;
pub use grid::SampleGrid;
pub use height_grid::HeightGrid;
pub use image::GroundImage;

use crate::camera::Relief;
use glam::{DVec2, DVec3};
use std::sync::Arc;

/// With no heights, the ground is a plane at height 0. All places and heights are in metres.
#[derive(Clone, Default)]
pub struct Ground {
    heights: Option<Arc<HeightField>>,
    image: Option<Arc<GroundImage>>,
}

impl Relief for Ground {
    fn height_at(&self, point: DVec2) -> f64 {
        self.heights.as_ref().map_or(0.0, |heights| heights.mesh_height_at(point))
    }
}

impl Ground {
    pub fn new(heights: Option<HeightField>, image: Option<GroundImage>) -> Self {
        Self { heights: heights.map(Arc::new), image: image.map(Arc::new) }
    }

    pub fn without_image(&self) -> Self {
        Self { image: None, ..self.clone() }
    }

    pub fn has_heights(&self) -> bool {
        self.heights.is_some()
    }

    /// No ground is higher than this.
    pub fn highest(&self) -> f64 {
        self.heights.as_ref().map_or(0.0, |heights| heights.highest())
    }

    /// No ground is nearer than this to an eye above it, if all heights are multiplied by `exaggeration`.
    pub fn least_distance(&self, eye: DVec3, exaggeration: f64) -> f64 {
        self.heights.as_ref().map_or(eye.z, |heights| heights.least_distance(eye, exaggeration))
    }

    /// The height that the data gives. It is `None` beyond the data, where the ground is made up.
    pub fn surveyed_height_at(&self, point: DVec2) -> Option<f64> {
        let heights = self.heights.as_ref().filter(|heights| heights.surveyed.distance_to(point) == 0.0)?;
        Some(heights.height_at(point))
    }

    /// The grids, for the terrain pass to upload.
    pub fn grids(&self) -> (Option<&Arc<HeightField>>, Option<&GroundImage>) {
        (self.heights.as_ref(), self.image.as_deref())
    }
}
