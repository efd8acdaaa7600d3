//! How the ground is cut into tiles. A tile of any level has the same number of cells, and each
//! level's are twice as wide as those of the level before. The top level has one tile.

use super::grid::SampleGrid;
use super::placed::PlacedRaster;
use crate::geometry::Bounds;
use glam::{DVec2, IVec2, UVec2};

/// Cells along the side of a tile.
pub const TILE_SIDE: u32 = 256;
/// A tile also holds this many samples of its neighbours all round, so that it can be filtered by
/// itself.
pub const BORDER: u32 = 8;
pub const STORED_SIDE: usize = (TILE_SIDE + 2 * BORDER) as usize;
/// The mip levels of a tile's texture. `STORED_SIDE` halves evenly from each to the next.
pub const MIP_LEVELS: u32 = 5;
/// The finest terrain mesh has this many quads along the side of a cell, so that a close view
/// follows its curve.
pub const SUBDIVISIONS: u32 = 4;
/// The most cells along a side of the data. With the margin, the mesh's lattice then still fits 31
/// bits.
const MAX_CELLS: f64 = (1 << 26) as f64;
/// The corner of a tiling lies a multiple of this many of its top level's cells from the anchor. So
/// the levels, and their mip levels, have the same cells wherever the data ends.
pub const ALIGNMENT: usize = 1 << (MIP_LEVELS - 1);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct TileKey {
    /// 0 is the finest level, and `Tiling::top` the coarsest.
    pub level: u32,
    /// Tiles east and north of the tiling's corner.
    pub place: UVec2,
}

impl TileKey {
    /// The tile that holds this one on `level`, which must not be finer than its own.
    pub fn ancestor(self, level: u32) -> Self {
        Self {
            level,
            place: self.place >> (level - self.level),
        }
    }

    pub fn children(self) -> [Self; 4] {
        [UVec2::ZERO, UVec2::X, UVec2::Y, UVec2::ONE].map(|step| Self {
            level: self.level - 1,
            place: self.place * 2 + step,
        })
    }

    /// A key to sort tiles by: coarse ones first, and then row after row from the north, as files
    /// are written.
    pub fn order(&self) -> impl Ord + use<> {
        (std::cmp::Reverse((self.level, self.place.y)), self.place.x)
    }
}

/// The endless grid of level 0, which depends on the finest raster's pixels and not on its extent.
#[derive(Clone, Copy)]
pub struct Cells {
    /// A corner of any one cell, in metres.
    pub anchor: DVec2,
    pub size: DVec2,
}

impl Cells {
    /// Cells as fine as the finest raster, and its very pixels where those are aligned with the
    /// scene. They are coarser only if `area` would need more than `MAX_CELLS`.
    pub fn of(finest: &PlacedRaster, area: Bounds, are_square: bool) -> Self {
        let mut size = finest.pixel_size;
        if are_square || !finest.is_aligned() {
            // Towards the poles a degree of longitude shrinks, but the data get no finer.
            size = DVec2::splat(size.min_element().max(size.max_element() / 2.0));
        }
        let mut anchor = DVec2::ZERO;
        if finest.is_aligned() {
            anchor = finest.scene_at(DVec2::ZERO).unwrap_or_default();
        } else {
            // The size is an estimate. With only six bits of it, copies of the same data get the
            // same grid.
            size = size.map(|side| f64::from_bits(side.to_bits() >> 46 << 46));
        }
        Self {
            anchor,
            size: size * ((area.size() / size).max_element() / MAX_CELLS).max(1.0),
        }
    }

    pub fn size_at(&self, level: u32) -> DVec2 {
        self.size * f64::from(1u32 << level)
    }

    /// The cells of a level that an area touches.
    pub fn covering(&self, area: Bounds, level: u32) -> SampleGrid {
        let cell = self.size_at(level);
        let first = ((area.min - self.anchor) / cell + 1e-4).floor();
        let counts = (((area.max - self.anchor) / cell - 1e-4).ceil() - first).max(DVec2::ONE);
        SampleGrid {
            origin: self.anchor + (first + 0.5) * cell,
            cell,
            columns: counts.x as usize,
            rows: counts.y as usize,
        }
    }

    /// The finest level on which an area spans at most this many cells.
    pub fn level_to_fit(&self, area: Bounds, most: usize) -> u32 {
        ((area.size() / self.size).max_element() / most as f64)
            .log2()
            .ceil()
            .max(0.0) as u32
    }

    /// A tiling that covers an area.
    pub fn tiling(&self, area: Bounds) -> Tiling {
        // The alignment and the rounding may add `ALIGNMENT + 1` cells, so room is left for them.
        let top = self.level_to_fit(area, TILE_SIDE as usize - ALIGNMENT - 1);
        let step = self.size_at(top) * ALIGNMENT as f64;
        let corner = self.anchor + ((area.min - self.anchor) / step + 1e-9).floor() * step;
        let top_cells = ((area.max - corner) / self.size_at(top) - 1e-6)
            .ceil()
            .max(DVec2::ONE);
        Tiling {
            corner,
            cell: self.size,
            cells: top_cells.as_uvec2() << top,
            top,
        }
    }
}

/// A pyramid of tiles over a bounded area.
#[derive(Clone, Copy, Debug)]
pub struct Tiling {
    /// The south-west corner of the first cell, in metres.
    pub corner: DVec2,
    /// The size in metres of a cell of level 0. Each cell has a sample in its middle.
    pub cell: DVec2,
    /// Columns and rows of level 0.
    pub cells: UVec2,
    /// The coarsest level, whose only tile is the root.
    pub top: u32,
}

impl Tiling {
    pub fn root(&self) -> TileKey {
        TileKey {
            level: self.top,
            place: UVec2::ZERO,
        }
    }

    /// A tile and then each of its ancestors, up to the root.
    pub fn lineage(&self, key: TileKey) -> impl Iterator<Item = TileKey> + use<> {
        (key.level..=self.top).map(move |level| key.ancestor(level))
    }

    pub fn cell_at(&self, level: u32) -> DVec2 {
        self.cell * f64::from(1u32 << level)
    }

    pub fn tile_count(&self) -> usize {
        let tiles_at = |level: u32| self.cells.map(|cells| cells.div_ceil(TILE_SIDE << level));
        (0..=self.top)
            .map(|level| tiles_at(level).as_usizevec2().element_product())
            .sum()
    }

    /// The coarsest level whose samples are at most `spacing` apart, or else the finest.
    pub fn level_for(&self, spacing: f64) -> u32 {
        ((spacing / self.cell.x).log2() as u32).min(self.top)
    }

    /// All cells of a level.
    pub fn grid(&self, level: u32) -> SampleGrid {
        let [columns, rows] = (self.cells >> level).as_usizevec2().to_array();
        SampleGrid {
            origin: self.corner + self.cell_at(level) / 2.0,
            cell: self.cell_at(level),
            columns,
            rows,
        }
    }

    pub fn bounds_of(&self, key: TileKey) -> Bounds {
        let side = self.cell_at(key.level) * f64::from(TILE_SIDE);
        Bounds {
            min: self.corner + key.place.as_dvec2() * side,
            max: self.corner + (key.place + 1).as_dvec2() * side,
        }
    }

    /// The samples that a tile holds, its border included.
    pub fn grid_of(&self, key: TileKey) -> SampleGrid {
        let cell = self.cell_at(key.level);
        let origin = self.bounds_of(key).min + (0.5 - f64::from(BORDER)) * cell;
        SampleGrid {
            origin,
            cell,
            columns: STORED_SIDE,
            rows: STORED_SIDE,
        }
    }

    /// The tile that a point lies in, or else the nearest.
    pub fn key_at(&self, point: DVec2, level: u32) -> TileKey {
        let cell = ((point - self.corner) / self.cell)
            .as_uvec2()
            .min(self.cells - 1);
        TileKey {
            level,
            place: (cell >> level) / TILE_SIDE,
        }
    }

    /// The tiles of a level under an area.
    pub fn keys_in(&self, area: Bounds, level: u32) -> impl Iterator<Item = TileKey> + use<> {
        let [first, last] = [area.min, area.max].map(|corner| self.key_at(corner, level).place);
        (first.y..=last.y).flat_map(move |y| {
            (first.x..=last.x).map(move |x| TileKey {
                level,
                place: UVec2::new(x, y),
            })
        })
    }

    /// Metres between the vertices of the finest mesh. They form the lattice, which starts at the
    /// first sample.
    pub fn lattice_step(&self) -> f64 {
        self.cell.x / f64::from(SUBDIVISIONS)
    }

    /// The point of the lattice at the last sample.
    pub fn last_lattice(&self) -> IVec2 {
        ((self.cells - 1) * SUBDIVISIONS).as_ivec2()
    }

    /// Where a point of the lattice lies, in metres.
    pub fn place_of(&self, lattice: DVec2) -> DVec2 {
        self.corner + self.cell / 2.0 + lattice * self.lattice_step()
    }

    /// The area that the mesh covers.
    pub fn lattice_bounds(&self) -> Bounds {
        Bounds {
            min: self.place_of(DVec2::ZERO),
            max: self.place_of(self.last_lattice().into()),
        }
    }
}
