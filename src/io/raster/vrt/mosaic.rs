//! The pixels of a VRT mosaic. A source file is opened only when a block that it reaches is read.

use crate::base::Result;
use crate::files::extension;

use crate::geometry::Bounds;
use crate::io::raster::blocks::{for_each_in_mask, for_each_run};
use crate::io::raster::{
    BlockSamples, PixelWindow, RasterBlocks, RasterHeader, as_vector, check_size, damaged, is_vrt,
    read_header,
};
use crate::io::source::DeferredFile;
use glam::DVec2;
use std::sync::Arc;

/// The most bands of a VRT that are read. An image has no use for more.
pub const MAX_BANDS: usize = 4;
/// The most samples in one block. It is enough for a whole SRTM tile, which is unpacked whole
/// whenever it is read.
const MAX_BLOCK_SAMPLES: usize = 1 << 24;

/// A rectangle of one source file, and where it goes in the mosaic.
pub struct MosaicPiece {
    pub file: DeferredFile,
    /// The rectangle in the file's pixels, or `None` for the whole file.
    pub from: Option<Bounds>,
    /// The rectangle in the mosaic's pixels. With `None`, the piece lies at the origin in its own
    /// size.
    pub to: Option<Bounds>,
    pub copies: Vec<BandCopy>,
}

/// Copies one band of a piece into one band of the mosaic, as `sample * scale + offset`.
pub struct BandCopy {
    /// The index of the source's band, or `None` for the source's mask.
    pub from_band: Option<usize>,
    pub to_band: usize,
    /// Samples of this value are not copied, and leave what lies beneath them.
    pub no_data: Option<f32>,
    /// Whether the pixels that the source masks are not copied either.
    pub uses_mask: bool,
    pub scale: f64,
    pub offset: f64,
}

pub struct VrtMosaic {
    size: [usize; 2],
    block: [usize; 2],
    bands: usize,
    /// Whether samples are rounded to whole numbers.
    holds_integers: bool,
    /// Later pieces lie on top of earlier ones.
    pieces: Vec<MosaicPiece>,
}

impl VrtMosaic {
    /// `pieces` must not be empty.
    pub fn new(
        size: [usize; 2],
        bands: usize,
        holds_integers: bool,
        pieces: Vec<MosaicPiece>,
    ) -> Self {
        // With blocks of the size of the first piece, most source files are read only once.
        let tile = pieces[0].to.map_or(size, |area| {
            area.size().to_array().map(|side| side.round() as usize)
        });
        let longest = (MAX_BLOCK_SAMPLES / bands).isqrt();
        let is_huge = tile.iter().any(|side| *side > longest);
        let block =
            [0, 1].map(|axis| if is_huge { 1024 } else { tile[axis].max(256) }.min(size[axis]));
        Self {
            size,
            block,
            bands,
            holds_integers,
            pieces,
        }
    }

    /// The pieces that may cover a pixel of a block.
    fn pieces_in(&self, block: [usize; 2]) -> impl Iterator<Item = &MosaicPiece> {
        let size = as_vector(self.block);
        let min = size * as_vector(block);
        let centres = Bounds {
            min: min + 0.5,
            max: min + size - 0.5,
        };
        self.pieces
            .iter()
            .filter(move |piece| piece.to.is_none_or(|to| to.intersects(centres)))
    }

    /// Copies a piece into the samples of a block. Each pixel takes the nearest one of the source,
    /// as in GDAL.
    fn lay(&self, piece: &MosaicPiece, block: [usize; 2], samples: &mut [f32]) -> Result<()> {
        let source = open(&piece.file)?;
        let source_size = as_vector(source.full.size);
        let at_origin = |max| Bounds {
            min: DVec2::ZERO,
            max,
        };
        let from = piece.from.unwrap_or(at_origin(source_size));
        let to = piece.to.unwrap_or(at_origin(from.size()));
        // Along each axis, the pixels of the block that the piece covers, with their pixels in the
        // source.
        let pairs = [0, 1].map(|axis| {
            let first = block[axis] * self.block[axis];
            let mut pairs = Vec::new();
            for at in 0..self.block[axis].min(self.size[axis] - first) {
                let share = ((first + at) as f64 + 0.5 - to.min[axis]) / to.size()[axis];
                let own = from.min[axis] + share * from.size()[axis] + 1e-9;
                if (0.0..1.0).contains(&share) && (0.0..source_size[axis]).contains(&own) {
                    pairs.push((at, own as usize));
                }
            }
            pairs
        });
        if pairs.iter().any(Vec::is_empty) {
            return Ok(());
        }
        let window =
            PixelWindow::from_fn(|axis| pairs[axis][0].1..pairs[axis][pairs[axis].len() - 1].1 + 1);
        let is_masked = piece
            .copies
            .iter()
            .any(|copy| copy.uses_mask || copy.from_band.is_none());
        let (values, is_valid) = read_bands(&source, &window, is_masked)?;
        let [columns, rows] = &pairs;
        for copy in &piece.copies {
            if copy.from_band >= Some(source.bands.count) {
                return Err(damaged("the mosaic asks for a band that it lacks"));
            }
            for (row, source_row) in rows {
                for (column, source_column) in columns {
                    let pixel = (source_row - window.rows.start) * window.columns.len()
                        + source_column
                        - window.columns.start;
                    let is_valid = is_valid.get(pixel) != Some(&false);
                    let value = match copy.from_band {
                        Some(band) => values[pixel * source.bands.count + band],
                        None => 255.0 * f32::from(is_valid),
                    };
                    if !value.is_nan()
                        && Some(value) != copy.no_data
                        && (is_valid || !copy.uses_mask)
                    {
                        let value = (f64::from(value) * copy.scale + copy.offset) as f32;
                        let index = (row * self.block[0] + column) * self.bands + copy.to_band;
                        samples[index] = if self.holds_integers {
                            value.round()
                        } else {
                            value
                        };
                    }
                }
            }
        }
        Ok(())
    }
}

/// Reads the header of a source file.
fn open(file: &DeferredFile) -> Result<RasterHeader> {
    let mut opener = file.opener()?;
    if extension(&file.path) == "hgt" {
        return read_header(&file.path, None, &mut opener);
    }
    let source = opener.open(&file.path)?;
    // A mosaic that named itself would never end.
    if is_vrt(&file.path, &source.start()?) {
        return Err(super::not_plain("within a VRT"));
    }
    read_header(&file.path, Some(source), &mut opener)
}

/// Returns the samples of all bands in a window, interleaved, and whether each pixel has data. The
/// second list is empty unless `is_masked`.
fn read_bands(
    source: &RasterHeader,
    window: &PixelWindow,
    is_masked: bool,
) -> Result<(Vec<f32>, Vec<bool>)> {
    let RasterHeader { bands, full, .. } = source;
    let rows = window.rows.len();
    check_size([window.columns.len(), rows], rows, 4 * bands.count)?;
    let mut values = vec![bands.no_data.unwrap_or(0.0); window.pixel_count() * bands.count];
    let decode = |block| full.pixels.decode(block).map(Arc::new);
    for_each_run(
        full.pixels.block_size(),
        &decode,
        window,
        |samples, run, places| {
            if !matches!(samples, BlockSamples::Absent) {
                let out = &mut values[places.start * bands.count..places.end * bands.count];
                for (value, at) in out.iter_mut().zip(run.start * bands.count..) {
                    *value = samples.get(at);
                }
            }
        },
    )?;
    let mut is_valid = Vec::new();
    if is_masked {
        is_valid.extend(values.chunks(bands.count).map(|pixel| {
            bands.alpha.is_none_or(|band| pixel[band] != 0.0)
                && pixel.iter().any(|value| Some(*value) != bands.no_data)
                && !bands.is_no_data_pixel(|band| pixel[band])
        }));
        if let Some(mask) = &full.mask {
            for_each_in_mask(&**mask, window, |place, sample| {
                is_valid[place] &= sample != 0.0
            })?;
        }
    }
    Ok((values, is_valid))
}

impl RasterBlocks for VrtMosaic {
    fn block_size(&self) -> [usize; 2] {
        self.block
    }

    fn is_absent(&self, block: [usize; 2]) -> Result<bool> {
        Ok(self.pieces_in(block).next().is_none())
    }

    fn lacks_data_where_absent(&self) -> bool {
        true
    }

    /// The samples that no piece covers are NaN, and so become voids.
    fn decode(&self, block: [usize; 2]) -> Result<BlockSamples> {
        let mut samples = vec![f32::NAN; self.block[0] * self.block[1] * self.bands];
        for piece in self.pieces_in(block) {
            self.lay(piece, block, &mut samples)
                .map_err(|error| error.in_file(&piece.file.path))?;
        }
        Ok(BlockSamples::Wide(samples))
    }
}
