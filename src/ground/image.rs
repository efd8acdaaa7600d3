//! Resamples image rasters into tiles of the ground's colours, in sRGB premultiplied by alpha.
//! Alpha is 0 where no file covers the ground.

use super::mosaic::RasterMosaic;
use super::tile_source::{TileMaker, TileSource};
use super::tiling::{MIP_LEVELS, STORED_SIDE, TileKey, Tiling};
use super::warp::{Excerpt, FRACTION_BITS, Paint};
use crate::base::Result;
use crate::geometry::Bounds;
use crate::io::raster::{Pixel, halve};
use glam::I64Vec2;

pub struct ImageTile {
    /// The texels of each mip level in turn, the finest first, border included.
    pub texels: Vec<[u8; 4]>,
}

pub struct ImageMaker {
    mosaic: RasterMosaic<[u8; 4]>,
    pub tiling: Tiling,
    /// The outer edges of the texels of level 0 that the rasters reach.
    pub bounds: Bounds,
}

impl ImageMaker {
    pub fn new(mosaic: RasterMosaic<[u8; 4]>) -> Self {
        let cells = mosaic.cells(false);
        let bounds = cells.covering(mosaic.bounds, 0).bounds();
        Self {
            tiling: cells.tiling(bounds),
            bounds,
            mosaic,
        }
    }

    /// Whether the image holds only no-data. Only small rasters are checked, since all of their
    /// pixels have to be read.
    pub fn is_known_to_be_empty(&self) -> Result<bool> {
        if !self.mosaic.is_small {
            return Ok(false);
        }
        // A thin line fades away on a coarse level, so a fine one has the last word.
        for level in [self.tiling.top, self.tiling.top.saturating_sub(3)] {
            let texels = self.mosaic.paint(&self.tiling.grid(level))?;
            if !texels.into_iter().all(Pixel::is_void) {
                return Ok(false);
            }
        }
        Ok(true)
    }
}

impl TileMaker for ImageMaker {
    type Tile = ImageTile;
    const NAME: &str = "ground image";
    /// Image tiles are kept on the host only on their way to the device.
    const KEPT_TILES: usize = 64;

    fn make(&self, key: TileKey, _: &TileSource<Self>) -> Result<ImageTile> {
        let mut level = self.mosaic.paint(&self.tiling.grid_of(key))?;
        let mut texels = Vec::with_capacity(level.len() * 4 / 3);
        for mip_level in 0..MIP_LEVELS {
            texels.extend_from_slice(&level);
            level = halve(&level, STORED_SIDE >> mip_level, Pixel::mean);
        }
        Ok(ImageTile { texels })
    }
}

/// Four channels, 16 bits apart, so that one multiplication weighs them all.
const LANES: u64 = 0x00ff_00ff_00ff_00ff;

/// Moves each channel of a colour into its lane.
#[inline]
fn spread(colour: [u8; 4]) -> u64 {
    let packed = u64::from(u32::from_le_bytes(colour));
    (packed | packed << 24) & LANES
}

/// The inverse of `spread`.
#[inline]
fn gather(lanes: u64) -> [u8; 4] {
    ((lanes | lanes >> 24) as u32).to_le_bytes()
}

/// Blends two spread colours. `share` is the weight of `to`, out of 256.
#[inline]
fn mix(from: u64, to: u64, share: u64) -> u64 {
    from.wrapping_mul(256 - share)
        .wrapping_add(to.wrapping_mul(share))
        .wrapping_add(0x0080_0080_0080_0080)
        >> 8
        & LANES
}

impl Paint for [u8; 4] {
    type Sample = Self;

    fn is_full(sample: &Self) -> bool {
        sample[3] == u8::MAX
    }

    #[inline]
    fn add(excerpt: &Excerpt<[u8; 4]>, position: I64Vec2, sample: &mut [u8; 4]) {
        // `x` and `y` are in 256ths of a pixel.
        let [x, y] = position
            .to_array()
            .map(|at| at.wrapping_add(1 << (FRACTION_BITS - 9)) >> (FRACTION_BITS - 8));
        let (column, row) = ((x >> 8) as usize, (y >> 8) as usize);
        let corners = if column < excerpt.columns - 1 && row < excerpt.rows - 1 {
            let pixels = &excerpt.pixels[row * excerpt.columns + column..][..excerpt.columns + 2];
            [
                pixels[0],
                pixels[1],
                pixels[excerpt.columns],
                pixels[excerpt.columns + 1],
            ]
        } else if let Some(corners) = edge_corners(excerpt, x, y) {
            corners
        } else {
            return;
        };
        let mut colour = corners[0];
        if corners[1..].iter().any(|corner| *corner != colour) {
            let (across, down) = (x as u64 & 0xff, y as u64 & 0xff);
            let along = |left, right| mix(spread(left), spread(right), across);
            colour = gather(mix(
                along(corners[0], corners[1]),
                along(corners[2], corners[3]),
                down,
            ));
        }
        *sample = if sample[3] == 0 {
            colour
        } else {
            over(*sample, colour)
        };
    }
}

/// The four pixels around a position at the raster's edge, or `None` beyond it. The outermost
/// pixels reach to the edge, and a little further, so that neighbouring files, whose transforms are
/// approximated apart, leave no gap. `x` and `y` are in 256ths of a pixel.
#[cold]
fn edge_corners(excerpt: &Excerpt<[u8; 4]>, x: i64, y: i64) -> Option<[[u8; 4]; 4]> {
    const SLACK: i64 = 12;
    let pair = |at: i64, axis: usize, count: usize| {
        let [first, last] =
            [excerpt.edges.min, excerpt.edges.max].map(|edge| (edge[axis] * 256.0).round() as i64);
        if !(first - SLACK..last + SLACK).contains(&at) {
            return None;
        }
        Some([0, 1].map(|step| ((at >> 8) + step).clamp(0, count as i64 - 1) as usize))
    };
    let [left, right] = pair(x, 0, excerpt.columns)?;
    let [first, second] = pair(y, 1, excerpt.rows)?;
    let pixel = |column: usize, row: usize| excerpt.pixels[row * excerpt.columns + column];
    Some([
        pixel(left, first),
        pixel(right, first),
        pixel(left, second),
        pixel(right, second),
    ])
}

/// Lays one premultiplied colour over another.
fn over(top: [u8; 4], beneath: [u8; 4]) -> [u8; 4] {
    let showing = |value: u8| ((u32::from(value) * u32::from(u8::MAX - top[3]) + 127) / 255) as u8;
    std::array::from_fn(|channel| top[channel].saturating_add(showing(beneath[channel])))
}
