//! Heights that a program gives in memory.

use crate::base::{Error, Result};
use crate::crs::Crs;
use crate::io::raster::Raster;
use glam::{DAffine2, DVec2};
use std::fmt;

/// Heights on a regular grid, for [`Scene::set_heights`](crate::Scene::set_heights).
#[derive(Clone)]
#[non_exhaustive]
pub struct HeightGrid {
    /// Where the first height lies, which is the one furthest north and west.
    pub north_west: [f64; 2],
    /// The distance from one column to the next, eastwards, and from one row to the next,
    /// southwards. Both are positive.
    pub spacing: [f64; 2],
    /// The number of heights in a row.
    pub columns: usize,
    /// Metres, row by row from the north. NaN marks a void, which is filled from its edges.
    pub heights: Vec<f32>,
    /// The coordinate system of `north_west` and `spacing`. By default it is that of the scene's
    /// first lines.
    pub crs: Option<String>,
}

impl HeightGrid {
    /// A grid in the coordinates of the scene's lines.
    pub fn new(north_west: [f64; 2], spacing: [f64; 2], columns: usize, heights: Vec<f32>) -> Self {
        Self {
            north_west,
            spacing,
            columns,
            heights,
            crs: None,
        }
    }

    pub(crate) fn into_raster(self, default_crs: Option<&str>) -> Result<Raster> {
        let Self {
            north_west,
            spacing,
            columns,
            heights,
            crs,
        } = self;
        if columns < 2 || heights.len() / columns < 2 || !heights.len().is_multiple_of(columns) {
            let cause = format!(
                "{} heights in rows of {columns} make no grid",
                heights.len()
            );
            return Err(Error::invalid_argument(
                cause,
                "Give whole rows, and at least two rows and two columns",
            ));
        }
        if !spacing.iter().all(|&step| step > 0.0) {
            let cause = format!(
                "the height grid's spacing is {} by {}",
                spacing[0], spacing[1]
            );
            return Err(Error::invalid_argument(
                cause,
                "Give two distances above 0, and the rows from north to south",
            ));
        }
        let crs = crs.as_deref().or(default_crs).map(Crs::parse).transpose()?;
        // A raster's height lies in the middle of its pixel.
        let step = DVec2::new(spacing[0], -spacing[1]);
        let to_world =
            DAffine2::from_scale_angle_translation(step, 0.0, DVec2::from(north_west) - step / 2.0);
        Raster::of_heights(heights, columns, to_world, crs)
    }
}

impl fmt::Debug for HeightGrid {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = formatter.debug_struct("HeightGrid");
        fields
            .field("north_west", &self.north_west)
            .field("spacing", &self.spacing)
            .field("columns", &self.columns);
        fields.field("crs", &self.crs).finish_non_exhaustive()
    }
}
