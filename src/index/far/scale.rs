//! The sizes that go with each far level. Every level is twice as coarse as the one before.

use crate::geometry::Grid;
use glam::{I64Vec2, IVec2};

/// Level `n` measures in units of 2^n cells, and strays from the source by no more than this many
/// of them.
pub const ERROR_UNITS: u32 = 40;
/// Rounding a far segment's ends to whole units takes this much of the error.
const ROUNDING_UNITS: f64 = 1.5;
/// The share of a level's error that is left for thinning.
pub const ROOM: f64 = 1.0 - ROUNDING_UNITS / ERROR_UNITS as f64;
/// No far segment is longer than this many times its level's error, so the ink that it stands for
/// stays close by.
pub const LONGEST: f64 = 48.0;
/// The number of far levels. The last level's error is about the width of the whole grid.
pub const LEVELS: u8 = 26;
/// Stands in place of a first level where there is none.
pub const NO_LEVEL: u8 = 31;
/// A level is thinned in square tiles of 2^14 units, which is small enough for what a tile keeps to
/// stay in the cache.
pub const TILE_BITS: u32 = 14;

/// The row and the column of a tile.
pub type FarTile = [u32; 2];

/// A level's error, in cells.
pub fn error_of(level: u8) -> f64 {
    (u64::from(ERROR_UNITS) << level) as f64
}

/// The first level whose error is at least this many cells, or else the last.
pub fn level_with_error(cells: f64) -> u8 {
    let units = (cells / f64::from(ERROR_UNITS))
        .ceil()
        .clamp(1.0, u32::MAX.into()) as u64;
    (units.next_power_of_two().ilog2() as u8).min(LEVELS - 1)
}

pub fn tile_of(position: IVec2, level: u8) -> FarTile {
    let tile = (position.as_i64vec2() + i64::from(Grid::LIMIT)) >> (TILE_BITS + u32::from(level));
    [tile.y as u32, tile.x as u32]
}

/// The grid position of a tile's south-west corner.
pub fn corner_of([row, column]: FarTile, level: u8) -> IVec2 {
    let from_corner = I64Vec2::new(column.into(), row.into()) << (TILE_BITS + u32::from(level));
    (from_corner - i64::from(Grid::LIMIT)).as_ivec2()
}
