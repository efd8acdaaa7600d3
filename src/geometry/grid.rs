//! The fixed-point grid on which lines are simplified and drawn.

use super::{Bounds, GridBox};
use glam::{DVec2, IVec2};
use serde::{Deserialize, Serialize};

/// A grid of square cells. Their side is a power of two of metres, so that converting to and from
/// cells rounds only once.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Grid {
    /// Where cell (0, 0) lies, in metres. A multiple of `cell`.
    pub origin: DVec2,
    /// The side of a cell, in metres.
    pub cell: f64,
}

impl Grid {
    /// Coordinates lie in `-LIMIT..LIMIT`, so that a difference fits 32 bits and an orientation 64
    /// bits.
    pub const LIMIT: i32 = 1 << 30;
    const FINEST_CELL: f64 = 1.0 / 4096.0;

    /// The finest grid that holds `bounds`, centred on them.
    pub fn around(bounds: Bounds) -> Self {
        let mut cell = Self::FINEST_CELL;
        if bounds.is_empty() {
            return Self {
                origin: DVec2::ZERO,
                cell,
            };
        }
        // Rounding the origin and the vertices takes up to a cell on each side.
        while bounds.size().max_element() / 2.0 > cell * f64::from(Self::LIMIT - 2) {
            cell *= 2.0;
        }
        Self {
            origin: (bounds.centre() / cell).round() * cell,
            cell,
        }
    }

    /// The nearest grid point. What lies beyond the grid goes to its edge.
    #[inline]
    pub fn snap(&self, metres: DVec2) -> IVec2 {
        // Adding a half and casting, which cuts towards zero, is faster than `round`: on x86-64
        // that is a call into the C library.
        let cells = self.to_cells(metres);
        Self::clamp((cells + DVec2::splat(0.5).copysign(cells)).as_ivec2())
    }

    /// Moves a position that lies beyond the grid to its edge.
    #[inline]
    pub fn clamp(position: IVec2) -> IVec2 {
        position.clamp(IVec2::splat(-Self::LIMIT), IVec2::splat(Self::LIMIT - 1))
    }

    /// Converts metres to cells, without rounding or clamping.
    #[inline]
    pub fn to_cells(self, metres: DVec2) -> DVec2 {
        (metres - self.origin) / self.cell
    }

    #[inline]
    pub fn to_metres(self, position: IVec2) -> DVec2 {
        self.origin + position.as_dvec2() * self.cell
    }

    pub fn box_to_metres(self, area: GridBox) -> Bounds {
        Bounds {
            min: self.to_metres(area.min),
            max: self.to_metres(area.max),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_cell_is_the_finest_that_holds_the_data() {
        for (width, cell) in [
            (0.0, 1.0 / 4096.0),
            (400e3, 1.0 / 4096.0),
            (524_288.0, 1.0 / 2048.0),
            (4e7, 1.0 / 32.0),
        ] {
            let corners = [
                DVec2::new(2.6e6 + 0.3, -7.1),
                DVec2::new(2.6e6 + 0.3 + width, 5.0),
            ];
            let grid = Grid::around(Bounds::around(corners));
            assert_eq!(grid.cell, cell);
            for corner in corners {
                let error = grid.to_metres(grid.snap(corner)) - corner;
                assert!(error.abs().max_element() <= cell / 2.0);
            }
        }
    }
}
