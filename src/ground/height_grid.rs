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
    /// The coordinate system of `north_west` and `spacing`. The default is the system of the
    /// scene's first lines.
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
        let (spacing, columns, count) = (self.spacing, self.columns, self.heights.len());
        if columns < 2 || count / columns < 2 || !count.is_multiple_of(columns) {
            return Err(Error::invalid_argument(
                format!("{count} heights in rows of {columns} make no grid"),
                "Give whole rows, and at least two rows and two columns",
            ));
        }
        let [across, down] = spacing;
        if !(across > 0.0 && down > 0.0) {
            return Err(Error::invalid_argument(
                format!("the height grid's spacing is {across} by {down}"),
                "Give two distances above 0, and the rows from north to south",
            ));
        }
        let crs = self
            .crs
            .as_deref()
            .or(default_crs)
            .map(Crs::parse)
            .transpose()?;
        // A raster's height lies in the middle of its pixel.
        let step = DVec2::new(across, -down);
        let corner = DVec2::from(self.north_west) - step / 2.0;
        let to_world = DAffine2::from_scale_angle_translation(step, 0.0, corner);
        Raster::of_heights(self.heights, columns, to_world, crs)
    }
}

impl fmt::Debug for HeightGrid {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("HeightGrid")
            .field("north_west", &self.north_west)
            .field("spacing", &self.spacing)
            .field("columns", &self.columns)
            .field("crs", &self.crs)
            .finish_non_exhaustive()
    }
}
