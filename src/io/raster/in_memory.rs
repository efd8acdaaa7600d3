//! Heights and images that are held in memory, as rasters like any other.

use super::{
    Bands, BlockSamples, FnBlocks, Raster, RasterResolution, SampleDepth, check_placement,
};
use crate::base::{HEIGHTS_IN_MEMORY, Result};
use crate::crs::Crs;
use glam::DAffine2;
use std::path::Path;

/// Reading copies a block, so a block is only this many rows.
const BLOCK_ROWS: usize = 16;

/// Serves `items`, which are whole rows of `columns`, as blocks. `copy` makes the samples of some
/// rows.
pub fn in_memory<T: Send + Sync + 'static>(
    items: Vec<T>,
    columns: usize,
    copy: fn(&[T]) -> BlockSamples,
) -> RasterResolution {
    let size = [columns, items.len() / columns];
    let blocks = FnBlocks([columns, BLOCK_ROWS], move |[_, down]| {
        Ok(items
            .chunks(columns * BLOCK_ROWS)
            .nth(down)
            .map_or(BlockSamples::Absent, copy))
    });
    RasterResolution::new(size, blocks)
}

impl Raster {
    /// A raster of heights in metres, which are whole rows of `columns`. `columns` is not zero.
    pub fn of_heights(
        heights: Vec<f32>,
        columns: usize,
        to_world: DAffine2,
        crs: Option<Crs>,
    ) -> Result<Self> {
        let name = Path::new(HEIGHTS_IN_MEMORY);
        check_placement(to_world, "Check its corner and its spacing")
            .map_err(|error| error.in_file(name))?;
        let full = in_memory(heights, columns, |rows| BlockSamples::Wide(rows.into()));
        Ok(Self::new(
            name,
            to_world,
            crs,
            Bands::of_metres(),
            vec![full],
        ))
    }

    /// An image in sRGB with straight alpha, in the scene's own coordinates.
    pub fn of_texels(texels: Vec<[u8; 4]>, columns: usize, to_world: DAffine2) -> Self {
        let full = in_memory(texels, columns, |rows| {
            BlockSamples::Bytes(rows.as_flattened().into())
        });
        Self::new(
            Path::new("<image>"),
            to_world,
            None,
            Bands::usual(4, SampleDepth::Bits(8)),
            vec![full],
        )
    }
}
