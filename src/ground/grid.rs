//! The regular grid of samples that rasters are resampled to.

use crate::geometry::Bounds;
use glam::DVec2;

/// Cells in the scene's metres, with a sample in the middle of each. Rows run from south to north.
#[derive(Clone, Copy, Debug)]
pub struct SampleGrid {
    /// Where the first sample lies.
    pub origin: DVec2,
    pub cell: DVec2,
    pub columns: usize,
    pub rows: usize,
}

impl SampleGrid {
    pub fn point(&self, column: usize, row: usize) -> DVec2 {
        self.origin + DVec2::new(column as f64, row as f64) * self.cell
    }

    pub fn sample_count(&self) -> usize {
        self.columns * self.rows
    }

    /// The outer edges of the grid's cells.
    pub fn bounds(&self) -> Bounds {
        Bounds {
            min: self.origin - self.cell / 2.0,
            max: self.point(self.columns, self.rows) - self.cell / 2.0,
        }
    }

    /// The columns and the rows whose samples are within a cell of `area`.
    pub fn samples_near(&self, area: Bounds) -> [std::ops::Range<usize>; 2] {
        let first = ((area.min - self.origin) / self.cell).as_usizevec2();
        let last = ((area.max - self.origin) / self.cell + 2.0).as_usizevec2();
        [
            first.x.min(self.columns)..last.x.min(self.columns),
            first.y.min(self.rows)..last.y.min(self.rows),
        ]
    }
}
