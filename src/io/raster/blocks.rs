//! Reading a rectangle of pixels from the blocks that a file is packed in.

use super::bands::{Levels, Samples};
use super::pixel::Pixel;
use super::{Blocks, Raster, Resolution, Window};
use crate::base::Result;
use std::ops::Range;
use std::sync::Arc;

/// Gives a block of a resolution's pixels, which it may have kept.
pub type Decoder<'a> = &'a dyn Fn([usize; 2]) -> Result<Arc<Samples>>;

/// Unpacks the blocks under `window`. `visit` gets a run of a block's pixels and their place in
/// `pixels`, which has `stride` items for each.
pub fn for_each_run<T>(
    blocks: &dyn Blocks,
    window: &Window,
    pixels: &mut [T],
    stride: usize,
    visit: impl Fn(&Samples, Range<usize>, &mut [T]),
) -> Result<()> {
    let decode = |[across, down]: [usize; 2]| blocks.decode(across, down).map(Arc::new);
    visit_runs(blocks.block_size(), &decode, window, pixels, stride, visit)
}

fn visit_runs<T>(
    size @ [width, height]: [usize; 2],
    decode: Decoder<'_>,
    window: &Window,
    pixels: &mut [T],
    stride: usize,
    visit: impl Fn(&Samples, Range<usize>, &mut [T]),
) -> Result<()> {
    for block in window.cells(size) {
        let samples = decode(block)?;
        let part = window.within_cell(block, size);
        for row in part.rows.clone() {
            let start = row % height * width + part.columns.start % width;
            let place = window.run_of(&part, row);
            visit(
                &samples,
                start..start + place.len(),
                &mut pixels[place.start * stride..place.end * stride],
            );
        }
    }
    Ok(())
}

impl Raster {
    /// What the pixels of a block are that the file leaves out.
    pub(super) fn absent_pixel<P: Pixel>(&self, levels: Levels) -> P {
        let mut pixel = [P::VOID];
        if self.bands.no_data.is_none() && !self.resolutions[0].pixels.lacks_data_where_absent() {
            P::convert(&self.bands, &Samples::Absent, 0..1, levels, &mut pixel);
        }
        pixel[0]
    }

    /// Fills `pixels` row by row.
    pub(super) fn read<P: Pixel>(
        &self,
        resolution: &Resolution,
        decode: Decoder<'_>,
        window: &Window,
        levels: Levels,
        pixels: &mut [P],
    ) -> Result<()> {
        let absent = self.absent_pixel(levels);
        visit_runs(
            resolution.pixels.block_size(),
            decode,
            window,
            pixels,
            1,
            |samples, run, out| match samples {
                Samples::Absent => out.fill(absent),
                _ => P::convert(&self.bands, samples, run, levels, out),
            },
        )?;
        let Some(mask) = &resolution.mask else {
            return Ok(());
        };
        for_each_run(&**mask, window, pixels, 1, |samples, run, out| {
            for (pixel, at) in out.iter_mut().zip(run) {
                // A mosaic's mask is NaN where none of its sources lies.
                if samples.get(at) == 0.0 || samples.get(at).is_nan() {
                    *pixel = P::VOID;
                }
            }
        })
    }
}
