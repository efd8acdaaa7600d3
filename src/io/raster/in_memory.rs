//! Heights and images that are held in memory, as rasters like any other.

use super::bands::{Bands, Depth, Samples};
use super::{Blocks, Raster, Resolution, check_placement};
use crate::base::{HEIGHTS_IN_MEMORY, Result};
use crate::crs::Crs;
use glam::DAffine2;
use std::path::Path;

/// Reading copies a block, so a block is only this many rows.
const BLOCK_ROWS: usize = 16;

pub(super) struct Rows {
    pub columns: usize,
    pub heights: Vec<f32>,
}

impl Blocks for Rows {
    fn block_size(&self) -> [usize; 2] {
        [self.columns, BLOCK_ROWS]
    }

    fn decode(&self, _: usize, down: usize) -> Result<Samples> {
        Ok(self
            .heights
            .chunks(self.columns * BLOCK_ROWS)
            .nth(down)
            .map_or(Samples::Absent, |rows| Samples::Wide(rows.into())))
    }
}

struct Texels {
    columns: usize,
    texels: Vec<[u8; 4]>,
}

impl Blocks for Texels {
    fn block_size(&self) -> [usize; 2] {
        [self.columns, BLOCK_ROWS]
    }

    fn decode(&self, _: usize, down: usize) -> Result<Samples> {
        let rows = self.texels.chunks(self.columns * BLOCK_ROWS).nth(down);
        Ok(rows.map_or(Samples::Absent, |rows| {
            Samples::Bytes(rows.as_flattened().into())
        }))
    }
}

impl Raster {
    /// `heights` are whole rows of `columns`, which is not zero.
    pub fn of_heights(
        heights: Vec<f32>,
        columns: usize,
        to_world: DAffine2,
        crs: Option<Crs>,
    ) -> Result<Self> {
        let name = Path::new(HEIGHTS_IN_MEMORY);
        check_placement(to_world, "Check its corner and its spacing")
            .map_err(|error| error.in_file(name))?;
        let size = [columns, heights.len() / columns];
        let bands = Bands {
            own_unit: Some(1.0),
            ..Bands::usual(1, Depth::Other)
        };
        let full = Resolution {
            size,
            pixels: Box::new(Rows { columns, heights }),
            mask: None,
        };
        Ok(Self::new(name, to_world, crs, bands, vec![full]))
    }

    /// An image in sRGB with straight alpha, in the scene's own coordinates.
    pub fn of_texels(texels: Vec<[u8; 4]>, columns: usize, to_world: DAffine2) -> Self {
        let size = [columns, texels.len() / columns];
        let full = Resolution {
            size,
            pixels: Box::new(Texels { columns, texels }),
            mask: None,
        };
        Self::new(
            Path::new("<image>"),
            to_world,
            None,
            Bands::usual(4, Depth::Bits(8)),
            vec![full],
        )
    }
}
