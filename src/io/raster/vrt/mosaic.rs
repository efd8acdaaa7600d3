//! The pixels of a mosaic. A source is opened only when a block that it reaches is read.

use crate::base::{Error, Result};
use crate::files::extension;
use crate::foreign::CONVERT_RASTER;
use crate::geometry::Bounds;
use crate::io::raster::bands::Samples;
use crate::io::raster::blocks::for_each_run;
use crate::io::raster::{Blocks, Format, Header, Window, check_size, damaged, read_header};
use crate::io::source::Deferred;
use glam::DVec2;

/// An image has no use for more.
pub const MAX_BANDS: usize = 4;
/// The most samples in one block. It is enough for a whole SRTM tile, which is unpacked whole
/// whenever it is read.
const MAX_BLOCK_SAMPLES: usize = 1 << 24;

/// A rectangle of one file, and where it goes. Both are in pixels, and `None` stands for all of the
/// file's.
pub struct Piece {
    pub file: Deferred,
    pub from: Option<Bounds>,
    pub to: Option<Bounds>,
    pub copies: Vec<BandCopy>,
}

pub struct BandCopy {
    /// `None` for the source's mask.
    pub from_band: Option<usize>,
    pub to_band: usize,
    /// Samples of this value leave what is beneath them, as do those that the source masks if
    /// `uses_mask`.
    pub no_data: Option<f32>,
    pub uses_mask: bool,
    pub scale: f64,
    pub offset: f64,
}

pub struct Mosaic {
    size: [usize; 2],
    block: [usize; 2],
    bands: usize,
    holds_integers: bool,
    /// Later ones lie on top.
    pieces: Vec<Piece>,
}

impl Mosaic {
    /// There is at least one piece.
    pub fn new(size: [usize; 2], bands: usize, holds_integers: bool, pieces: Vec<Piece>) -> Self {
        // Blocks of the tiles' own size read most tiles only once.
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

    fn pieces_in(&self, across: usize, down: usize) -> impl Iterator<Item = &Piece> {
        let size = DVec2::from(self.block.map(|side| side as f64));
        let min = size * DVec2::new(across as f64, down as f64);
        let centres = Bounds {
            min: min + 0.5,
            max: min + size - 0.5,
        };
        self.pieces
            .iter()
            .filter(move |piece| piece.to.is_none_or(|to| to.intersects(centres)))
    }

    /// Copies the nearest pixel, as GDAL does, into a block whose first pixel is `corner`.
    fn lay(&self, piece: &Piece, corner: [usize; 2], samples: &mut [f32]) -> Result<()> {
        let source = open(&piece.file)?;
        let source_size = [source.columns, source.rows];
        let from = piece.from.unwrap_or(Bounds {
            min: DVec2::ZERO,
            max: DVec2::from(source_size.map(|side| side as f64)),
        });
        let to = piece.to.unwrap_or(Bounds {
            min: DVec2::ZERO,
            max: from.size(),
        });
        // Along an axis, each pixel of the block that the piece covers, with its pixel in the
        // source.
        let pairs = |axis: usize| -> Vec<(usize, usize)> {
            let pair = |at: usize| {
                let share = ((corner[axis] + at) as f64 + 0.5 - to.min[axis]) / to.size()[axis];
                let own = from.min[axis] + share * from.size()[axis] + 1e-9;
                ((0.0..1.0).contains(&share) && (0.0..source_size[axis] as f64).contains(&own))
                    .then_some((at, own as usize))
            };
            (0..self.block[axis].min(self.size[axis] - corner[axis]))
                .filter_map(pair)
                .collect()
        };
        let [columns, rows] = [0, 1].map(pairs);
        let span = |pairs: &[(usize, usize)]| Some(pairs.first()?.1..pairs.last()?.1 + 1);
        let (Some(source_columns), Some(source_rows)) = (span(&columns), span(&rows)) else {
            return Ok(());
        };
        let window = Window {
            columns: source_columns,
            rows: source_rows,
        };
        let is_masked = piece
            .copies
            .iter()
            .any(|copy| copy.uses_mask || copy.from_band.is_none());
        let (values, is_valid) = read_bands(&source, &window, is_masked)?;
        for copy in &piece.copies {
            if copy
                .from_band
                .is_some_and(|band| band >= source.bands.count)
            {
                return Err(damaged("the mosaic asks for a band that it lacks"));
            }
            for (&(row, source_row), &(column, source_column)) in rows
                .iter()
                .flat_map(|row| columns.iter().map(move |column| (row, column)))
            {
                let pixel = (source_row - window.rows.start) * window.columns.len() + source_column
                    - window.columns.start;
                let is_valid = is_valid.get(pixel) != Some(&false);
                let value = copy.from_band.map_or(255.0 * f32::from(is_valid), |band| {
                    values[pixel * source.bands.count + band]
                });
                if !value.is_nan() && Some(value) != copy.no_data && (is_valid || !copy.uses_mask) {
                    let value = (f64::from(value) * copy.scale + copy.offset) as f32;
                    samples[(row * self.block[0] + column) * self.bands + copy.to_band] =
                        if self.holds_integers {
                            value.round()
                        } else {
                            value
                        };
                }
            }
        }
        Ok(())
    }
}

fn open(file: &Deferred) -> Result<Header> {
    let mut opener = file.opener()?;
    let source = (extension(&file.path) != "hgt")
        .then(|| opener.open(&file.path))
        .transpose()?;
    // A mosaic that named itself would never end.
    if let Some(source) = &source
        && Format::of(&file.path, &source.start()?) == Some(Format::Vrt)
    {
        return Err(Error::unsupported(
            "it is a VRT within a VRT, and only a plain mosaic is read",
            CONVERT_RASTER,
        ));
    }
    read_header(&file.path, source, &mut opener)
}

/// All bands in a window, interleaved. If `is_masked`, also whether each pixel has data.
fn read_bands(source: &Header, window: &Window, is_masked: bool) -> Result<(Vec<f32>, Vec<bool>)> {
    let bands = &source.bands;
    let pixel_count = window.columns.len() * window.rows.len();
    check_size(
        window.columns.len(),
        window.rows.len(),
        window.rows.len(),
        4 * bands.count,
    )?;
    let mut values = vec![0.0; pixel_count * bands.count];
    for_each_run(
        &*source.pixels,
        window,
        &mut values,
        bands.count,
        |samples, run, out| match samples {
            Samples::Absent => out.fill(bands.no_data.unwrap_or(0.0)),
            _ => out
                .iter_mut()
                .zip(run.start * bands.count..)
                .for_each(|(value, at)| *value = samples.get(at)),
        },
    )?;
    let has_data = |pixel: &[f32]| {
        bands.alpha.is_none_or(|band| pixel[band] != 0.0)
            && pixel.iter().any(|value| Some(*value) != bands.no_data)
            && !bands.is_no_data_pixel(|band| pixel[band])
    };
    let mut is_valid: Vec<bool> = if is_masked {
        values.chunks(bands.count).map(has_data).collect()
    } else {
        Vec::new()
    };
    if let Some(mask) = source.mask.as_ref().filter(|_| is_masked) {
        for_each_run(&**mask, window, &mut is_valid, 1, |samples, run, out| {
            out.iter_mut()
                .zip(run)
                .for_each(|(is_valid, at)| *is_valid &= samples.get(at) != 0.0);
        })?;
    }
    Ok((values, is_valid))
}

impl Blocks for Mosaic {
    fn block_size(&self) -> [usize; 2] {
        self.block
    }

    fn is_absent(&self, across: usize, down: usize) -> Result<bool> {
        Ok(self.pieces_in(across, down).next().is_none())
    }

    fn lacks_data_where_absent(&self) -> bool {
        true
    }

    /// What no piece covers is NaN: a void, or transparent.
    fn decode(&self, across: usize, down: usize) -> Result<Samples> {
        let corner = [across * self.block[0], down * self.block[1]];
        let mut samples = vec![f32::NAN; self.block[0] * self.block[1] * self.bands];
        for piece in self.pieces_in(across, down) {
            self.lay(piece, corner, &mut samples)
                .map_err(|error| error.in_file(&piece.file.path))?;
        }
        Ok(Samples::Wide(samples))
    }
}
