//! Choosing the grid that rasters are resampled to.

use super::placed::PlacedRaster;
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

/// What a grid gave up to stay within its limit.
#[derive(Debug, PartialEq)]
pub enum Loss {
    None,
    Surroundings,
    Detail,
}

impl SampleGrid {
    /// As fine as `sources[0]`, and on its very pixels where they are aligned with the scene. If that takes more
    /// than `limit` samples a side, ground far from the lines goes first, and then detail.
    pub fn fit(sources: &[PlacedRaster], lines: Bounds, limit: usize, is_square: bool) -> (Self, Loss) {
        let finest = &sources[0];
        let mut cell = finest.pixel_size;
        if is_square || !finest.is_aligned() {
            // Towards the poles a degree of longitude shrinks, but the data get no finer.
            cell = DVec2::splat(cell.min_element().max(cell.max_element() / 2.0));
        }
        let whole = sources.iter().fold(Bounds::EMPTY, |area, source| area.union(source.footprint));
        let needed = lines.grown(0.1 * lines.size().max_element()).intersection(whole);
        let needed = if needed.is_empty() { whole } else { needed };
        // Snapping to the pixels may add a cell at each end.
        let is_exact = finest.is_aligned() && (whole.size() / cell).max_element() <= limit as f64 + 1e-6;
        let room = (if is_exact && sources.len() == 1 && cell == finest.pixel_size { limit } else { limit - 2 }) as f64;
        let coarsening = (needed.size() / cell / room).max_element();
        let mut loss = Loss::None;
        if coarsening > 1.0 + 1e-9 {
            cell *= coarsening;
            loss = Loss::Detail;
        } else if (whole.size() / cell / room).max_element() > 1.0 + 1e-9 {
            loss = Loss::Surroundings;
        }
        let size = whole.size().min(cell * room);
        let min = (needed.centre() - size / 2.0).min(whole.max - size).max(whole.min);
        let anchor = finest.scene_at(DVec2::ZERO).filter(|_| finest.is_aligned()).unwrap_or(min);
        let first = ((min - anchor) / cell + 1e-4).floor();
        let counts =
            (((min + size - anchor) / cell - 1e-4).ceil() - first).clamp(DVec2::ONE, DVec2::splat(limit as f64));
        (
            Self { origin: anchor + (first + 0.5) * cell, cell, columns: counts.x as usize, rows: counts.y as usize },
            loss,
        )
    }

    pub fn point(&self, column: usize, row: usize) -> DVec2 {
        self.origin + DVec2::new(column as f64, row as f64) * self.cell
    }

    /// The outer edges of the cells.
    pub fn bounds(&self) -> Bounds {
        Bounds { min: self.origin - self.cell / 2.0, max: self.point(self.columns, self.rows) - self.cell / 2.0 }
    }

    /// The columns and the rows whose samples are within a cell of `area`.
    pub fn samples_near(&self, area: Bounds) -> [std::ops::Range<usize>; 2] {
        let first = (area.min - self.origin) / self.cell;
        let last = (area.max - self.origin) / self.cell + 2.0;
        let span = |axis: usize, count: usize| (first[axis] as usize).min(count)..(last[axis] as usize).min(count);
        [span(0, self.columns), span(1, self.rows)]
    }
}
