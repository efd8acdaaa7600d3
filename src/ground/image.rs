//! From image files to the ground's colours.

use super::grid::SampleGrid;
use super::placed::PlacedRaster;
use super::warp::{FRACTION_BITS, Paint, Strip, warp};
use crate::error::Result;
use crate::geometry::Bounds;
use crate::io::raster::{Levels, Raster, Window};
use crate::progress::Step;
use crate::srgb;
use glam::I64Vec2;
use rayon::prelude::*;

pub struct GroundImage {
    /// The outer edges of the texels.
    pub bounds: Bounds,
    pub columns: usize,
    pub rows: usize,
    /// sRGB, premultiplied in linear light. Alpha is 0 where no file covers the ground.
    pub texels: Vec<[u8; 4]>,
}

/// Pixels and samples are sRGB times alpha.
struct Colours(Levels);

/// Four channels, 16 bits apart, so that one multiplication weighs them all.
const LANES: u64 = 0x00ff_00ff_00ff_00ff;

#[inline]
fn spread(colour: [u8; 4]) -> u64 {
    let packed = u64::from(u32::from_le_bytes(colour));
    (packed | packed << 24) & LANES
}

#[inline]
fn gather(lanes: u64) -> [u8; 4] {
    ((lanes | lanes >> 24) as u32).to_le_bytes()
}

/// `share` is out of 256.
#[inline]
fn mix(from: u64, to: u64, share: u64) -> u64 {
    from.wrapping_mul(256 - share).wrapping_add(to.wrapping_mul(share)).wrapping_add(0x0080_0080_0080_0080) >> 8 & LANES
}

impl Paint for Colours {
    type Pixel = [u8; 4];
    type Sample = [u8; 4];

    fn read(&self, raster: &Raster, window: &Window, pixels: &mut [[u8; 4]]) -> Result<()> {
        raster.read_colours(window, self.0, pixels)
    }

    fn mean<'a>(rows: impl Iterator<Item = &'a [[u8; 4]]>) -> [u8; 4] {
        let mut sums = [0u64; 4];
        let mut count = 0;
        for pixel in rows.flatten() {
            sums = std::array::from_fn(|channel| sums[channel] + u64::from(pixel[channel]));
            count += 1;
        }
        sums.map(|sum| ((sum + count / 2) / count) as u8)
    }

    #[inline]
    fn add(strip: &Strip<[u8; 4]>, position: I64Vec2, sample: &mut [u8; 4]) {
        // In 256ths of a pixel from here on.
        let [x, y] = position.to_array().map(|at| at.wrapping_add(1 << (FRACTION_BITS - 9)) >> (FRACTION_BITS - 8));
        let (column, row) = ((x >> 8) as usize, (y >> 8) as usize);
        let corners = if column < strip.columns - 1 && row < strip.rows - 1 {
            let pixels = &strip.pixels[row * strip.columns + column..][..strip.columns + 2];
            [pixels[0], pixels[1], pixels[strip.columns], pixels[strip.columns + 1]]
        } else {
            match edge_corners(strip, x, y) {
                Some(corners) => corners,
                None => return,
            }
        };
        let mut colour = corners[0];
        if corners[1..].iter().any(|corner| *corner != colour) {
            let (across, down) = (x as u64 & 0xff, y as u64 & 0xff);
            let along = |left, right| mix(spread(left), spread(right), across);
            colour = gather(mix(along(corners[0], corners[1]), along(corners[2], corners[3]), down));
        }
        *sample = if sample[3] == 0 { colour } else { over(*sample, colour) };
    }
}

/// The outermost pixels reach to the strip's edge. At the raster's own edge they reach a little further, so that
/// neighbouring files, whose transforms are approximated apart, leave no gap.
#[cold]
fn edge_corners(strip: &Strip<[u8; 4]>, x: i64, y: i64) -> Option<[[u8; 4]; 4]> {
    let pair = |at: i64, count: usize, continues: [bool; 2]| {
        let last = count as i64 - 1;
        let [before, after] = continues.map(|continues| if continues { 128 } else { 128 + 12 });
        (-before..(last << 8) + after).contains(&at).then(|| [0, 1].map(|step| ((at >> 8) + step).clamp(0, last)))
    };
    let [left, right] = pair(x, strip.columns, [false; 2])?;
    let [first, second] = pair(y, strip.rows, strip.continues)?;
    let pixel = |column: i64, row: i64| strip.pixels[row as usize * strip.columns + column as usize];
    Some([pixel(left, first), pixel(right, first), pixel(left, second), pixel(right, second)])
}

fn over(top: [u8; 4], beneath: [u8; 4]) -> [u8; 4] {
    let showing = |value: u8| ((u32::from(value) * u32::from(u8::MAX - top[3]) + 127) / 255) as u8;
    std::array::from_fn(|channel| top[channel].saturating_add(showing(beneath[channel])))
}

/// From sRGB times alpha to the sRGB of linear light times alpha.
fn premultiplied_in_light(value: u8, alpha: u8) -> u8 {
    let straight = (f32::from(value) / f32::from(alpha.max(1))).min(1.0);
    let light = srgb::to_linear(straight) * f32::from(alpha) / 255.0;
    (srgb::from_linear(light) * 255.0 + 0.5) as u8
}

pub fn mosaic(sources: &[PlacedRaster], grid: &SampleGrid, step: &Step) -> Result<GroundImage> {
    // One white for all tiles, or their seams would show.
    let measure = |levels: Levels, source: &PlacedRaster| source.raster.measure_levels().map(|own| levels.union(own));
    let colours = Colours(sources.iter().try_fold(Levels::NONE, measure)?);
    let mut texels = vec![[0; 4]; grid.columns * grid.rows];
    sources.iter().try_for_each(|source| warp(&colours, source, grid, &mut texels, step))?;
    let table: Vec<u8> = (0..=u16::MAX).map(|both| premultiplied_in_light(both as u8, (both >> 8) as u8)).collect();
    texels.par_chunks_mut(grid.columns).for_each(|row| {
        for texel in row.iter_mut().filter(|texel| (1..u8::MAX).contains(&texel[3])) {
            let of_alpha = &table[usize::from(texel[3]) << 8..];
            texel[..3].iter_mut().for_each(|value| *value = of_alpha[usize::from(*value)]);
        }
    });
    Ok(GroundImage { bounds: grid.bounds(), columns: grid.columns, rows: grid.rows, texels })
}
