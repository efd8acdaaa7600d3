//! Reads a rectangle of pixels from the blocks that a file is packed in.

use super::{
    BlockSamples, Pixel, PixelWindow, Raster, RasterBlocks, RasterResolution, SampleRange,
};
use crate::base::Result;
use std::ops::Range;
use std::sync::Arc;

/// Gives the samples of a block, by unpacking it or from a cache.
pub type BlockDecoder<'a> = &'a dyn Fn([usize; 2]) -> Result<Arc<BlockSamples>>;

/// Calls `visit` for each row of each block under `window`, with the block's samples, the indices
/// of the row's pixels in the block, and their indices in the window.
pub fn for_each_run(
    block_size: [usize; 2],
    decode: BlockDecoder,
    window: &PixelWindow,
    mut visit: impl FnMut(&BlockSamples, Range<usize>, Range<usize>),
) -> Result<()> {
    let [width, height] = block_size;
    for block in window.cells(block_size) {
        let samples = decode(block)?;
        let part = window.within_cell(block, block_size);
        for row in part.rows.clone() {
            let start = row % height * width + part.columns.start % width;
            visit(
                &samples,
                start..start + part.columns.len(),
                window.run_of(&part, row),
            );
        }
    }
    Ok(())
}

/// Calls `visit` with the index in `window` and the sample of each pixel of a mask.
pub fn for_each_in_mask(
    mask: &dyn RasterBlocks,
    window: &PixelWindow,
    mut visit: impl FnMut(usize, f32),
) -> Result<()> {
    let decode = |block| mask.decode(block).map(Arc::new);
    for_each_run(
        mask.block_size(),
        &decode,
        window,
        |samples, run, places| {
            for (at, place) in run.zip(places) {
                visit(place, samples.get(at));
            }
        },
    )
}

impl Raster {
    /// The value of every pixel of a block that the file leaves out.
    pub(super) fn absent_pixel<P: Pixel>(&self, range: SampleRange) -> P {
        let mut pixel = [P::VOID];
        if self.bands.no_data.is_none() && !self.resolutions[0].pixels.lacks_data_where_absent() {
            P::CONVERT(&self.bands, &BlockSamples::Absent, 0..1, range, &mut pixel);
        }
        pixel[0]
    }

    /// Reads a window of one of the raster's resolutions, row by row, and applies its mask.
    /// `decode` gives that resolution's blocks.
    pub(super) fn read<P: Pixel>(
        &self,
        resolution: &RasterResolution,
        decode: BlockDecoder,
        window: &PixelWindow,
        range: SampleRange,
    ) -> Result<Vec<P>> {
        let mut pixels = vec![self.absent_pixel(range); window.pixel_count()];
        for_each_run(
            resolution.pixels.block_size(),
            decode,
            window,
            |samples, run, places| {
                if !matches!(samples, BlockSamples::Absent) {
                    P::CONVERT(&self.bands, samples, run, range, &mut pixels[places]);
                }
            },
        )?;
        if let Some(mask) = &resolution.mask {
            for_each_in_mask(&**mask, window, |place, sample| {
                // The mask of a VRT is NaN where none of its sources lies.
                if sample == 0.0 || sample.is_nan() {
                    pixels[place] = P::VOID;
                }
            })?;
        }
        Ok(pixels)
    }
}
