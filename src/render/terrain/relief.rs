//! Makes the *relief* of a tile of heights: the texture that hill shading reads, with slopes that
//! can be filtered. It is `relief` in `shaders/terrain/ground.glsl`. A tile is a square of
//! `STORED_SIDE` samples a side, its border included, in rows from south to north.

use crate::ground::{HeightTile, MIP_LEVELS, STORED_SIDE};
use glam::Vec4;
use half::f16;
use half::slice::{HalfBitsSliceExt, HalfFloatSliceExt};

/// Slopes, as rise over run, are clamped to this, which a half float still holds.
const STEEPEST: f32 = 1e3;

/// Returns the texels of each mip level in turn. A texel is four half floats: the slope eastwards,
/// the slope northwards, the height in kilometres, and 1 where there is data or 0 beyond it. `cell`
/// is the distance between the tile's samples, in metres.
pub fn texels(tile: &HeightTile, cell: f64) -> Vec<u16> {
    const LAST: usize = STORED_SIDE - 1;
    // A slope is the difference between the samples on either side, which are two cells apart.
    let per_metre = (0.5 / cell) as f32;
    let row_at = |row: usize| &tile.heights[row * STORED_SIDE..][..STORED_SIDE];
    let mut texels: Vec<[f32; 4]> = Vec::with_capacity(tile.heights.len() * 4 / 3);
    for row in 0..STORED_SIDE {
        let [south, here, north] = [row.saturating_sub(1), row, (row + 1).min(LAST)].map(row_at);
        texels.extend((0..STORED_SIDE).map(|column| {
            let rises = [
                here[(column + 1).min(LAST)] - here[column.saturating_sub(1)],
                north[column] - south[column],
            ];
            let [eastwards, northwards] =
                rises.map(|rise| (rise * per_metre).clamp(-STEEPEST, STEEPEST));
            [
                eastwards,
                northwards,
                here[column] / 1000.0,
                f32::from(!tile.is_beyond(row * STORED_SIDE + column)),
            ]
        }));
    }
    // Each texel of a mip level is the mean of four of the level before.
    for finer_side in (0..MIP_LEVELS - 1).map(|level| STORED_SIDE >> level) {
        let first = texels.len() - finer_side * finer_side;
        for row in (0..finer_side).step_by(2) {
            for corner in (first + row * finer_side..).step_by(2).take(finer_side / 2) {
                let sum: Vec4 = [0, 1, finer_side, finer_side + 1]
                    .map(|step| Vec4::from(texels[corner + step]))
                    .iter()
                    .sum();
                texels.push((sum / 4.0).into());
            }
        }
    }
    let mut halves = vec![0; 4 * texels.len()];
    halves
        .reinterpret_cast_mut::<f16>()
        .convert_from_f32_slice(texels.as_flattened());
    halves
}
