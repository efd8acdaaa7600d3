//! Elevation files and ground images: GeoTIFF, PNG and JPEG with a world file, SRTM tiles, grids in text, and mosaics.
//!
//! Opening a file reads its header alone. Its pixels are then read a few rows at a time, in parallel.

mod ascii_grid;
mod bands;
mod geotiff;
mod hgt;
mod in_memory;
mod old_prj;
mod picture;
mod sidecar;
#[cfg(test)]
pub mod tests;
mod tiles;
mod vrt;
mod xyz;

pub use bands::Levels;

use super::foreign;
use super::source::{Opener, Source, extension};
use super::text::encoding::preview;
use super::xml;
use crate::crs::{Crs, vertical};
use crate::error::{Error, Result};
use bands::{Bands, Samples};
use glam::DAffine2;
use rayon::prelude::*;
use std::fmt::Display;
use std::ops::Range;
use std::path::{Path, PathBuf};

/// Pixels along one side of a file.
pub const MAX_SIDE: usize = 1 << 21;
/// Pixels in one file.
pub const MAX_PIXELS: u64 = 1 << 36;
/// What must be unpacked at once: a strip or a row of tiles of a TIFF, or the whole of any other file.
pub const MAX_BLOCK_BYTES: u64 = 2 << 30;

#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Heights,
    Image,
}

pub struct Raster {
    pub path: PathBuf,
    pub columns: usize,
    pub rows: usize,
    /// From pixel coordinates, in which the first pixel spans 0 to 1, to those of `crs`.
    pub to_world: DAffine2,
    pub crs: Option<Crs>,
    bands: Bands,
    pixels: Box<dyn Blocks>,
    /// 0 where there is no data.
    mask: Option<Box<dyn Blocks>>,
}

/// What a format's reader finds in the file itself. Side files may add to it.
struct Header {
    columns: usize,
    rows: usize,
    to_world: Option<DAffine2>,
    /// An error here matters only if no side file gives the system.
    crs: Result<Option<String>>,
    bands: Bands,
    pixels: Box<dyn Blocks>,
    mask: Option<Box<dyn Blocks>>,
}

/// Pixels in a grid of rectangles, each of which is unpacked by itself.
trait Blocks: Send + Sync {
    fn block_size(&self) -> [usize; 2];

    /// Whole rows of the block's width, bands interleaved, down to the raster's last row at least.
    fn decode(&self, across: usize, down: usize) -> Result<Samples>;
}

#[derive(Clone)]
pub struct Window {
    pub columns: Range<usize>,
    pub rows: Range<usize>,
}

impl Raster {
    /// The rasters in a file, a zip archive or a folder.
    pub fn open_all(path: &Path, role: Role) -> Result<Vec<Self>> {
        let mut opener = Opener::default();
        let files = if path.is_dir() { tiles::in_folder(path, role)? } else { vec![path.to_owned()] };
        let mut rasters = Vec::new();
        for file in &files {
            let mut open = || {
                if extension(file) == "hgt" && hgt::is_packed_alone(file, &mut opener) {
                    return Ok(vec![Self::open(file, None, &mut opener)?]);
                }
                let source = opener.open(file)?;
                if !source.start()?.starts_with(b"PK\x03\x04") {
                    return Ok(vec![Self::open(file, Some(source), &mut opener)?]);
                }
                let members = tiles::in_archive(file, opener.enter(source)?, role, &mut opener)?;
                members
                    .iter()
                    .map(|member| Self::open(member, None, &mut opener).map_err(|error| error.in_file(member)))
                    .collect()
            };
            rasters.extend(open().map_err(|error: Error| error.in_file(file))?);
        }
        Ok(rasters)
    }

    /// `source` is the file at `path`, if that is open already.
    fn open(path: &Path, source: Option<Source>, opener: &mut Opener) -> Result<Self> {
        let mut header = read_header(path, source, opener)?;
        if let Ok(Some(definition)) = &header.crs {
            header.bands.system_unit = vertical::of_definition(definition).or(header.bands.system_unit);
        }
        let Header { columns, rows, to_world, crs, bands, pixels, mask } = header;
        let to_world = to_world.ok_or_else(|| {
            Error::invalid_data(
                "it does not say where on the ground it lies",
                "Put its world file beside it, or place it with gdal_translate -a_ullr or gdalwarp",
            )
        })?;
        check_placement(to_world, "Mend its world file, or place it with gdal_translate -a_ullr")?;
        let crs = crs?.filter(|text| !crate::crs::is_undefined(text)).as_deref().map(Crs::parse).transpose()?;
        Ok(Self { path: path.to_owned(), columns, rows, to_world, crs, bands, pixels, mask })
    }

    /// Reading costs least in multiples of this many rows, counted from the first.
    pub fn block_rows(&self) -> usize {
        self.pixels.block_size()[1]
    }

    /// Whether the file says what its heights are measured in.
    pub fn states_its_unit(&self) -> bool {
        self.bands.own_unit.or(self.bands.system_unit).is_some()
    }

    pub fn is_colour_image(&self) -> bool {
        self.bands.is_colour_image()
    }

    /// Metres, row by row; NaN where there is no data.
    pub fn read_heights(&self, window: &Window, heights: &mut [f32]) -> Result<()> {
        self.read(window, heights, f32::NAN, |samples, run, out| self.bands.heights(samples, run, out))
    }

    /// sRGB times alpha, row by row.
    pub fn read_colours(&self, window: &Window, levels: Levels, colours: &mut [[u8; 4]]) -> Result<()> {
        self.read(window, colours, [0; 4], |samples, run, out| self.bands.colours(samples, run, levels, out))
    }

    /// The range of the samples, for images of more than 8 bits, where it decides what is white.
    pub fn measure_levels(&self) -> Result<Levels> {
        if !self.bands.needs_levels() {
            return Ok(Levels::NONE);
        }
        let [width, height] = self.pixels.block_size();
        let (across, down) = (self.columns.div_ceil(width), self.rows.div_ceil(height));
        // An odd step does not keep to one column of blocks.
        let step = ((self.columns * self.rows) >> 26) | 1;
        let measure = |block| {
            let samples = self.pixels.decode(block % across, block / across)?;
            let columns = width.min(self.columns - block % across * width);
            let rows = 0..height.min(self.rows - block / across * height);
            let runs = rows.map(|row| self.bands.levels(&samples, row * width..row * width + columns));
            Ok(runs.fold(Levels::NONE, Levels::union))
        };
        let blocks = (0..across * down).into_par_iter().step_by(step).map(measure);
        blocks.try_reduce(|| Levels::NONE, |a, b| Ok(a.union(b))).map_err(|error: Error| error.in_file(&self.path))
    }

    fn read<T: Copy + Send + Sync>(
        &self,
        window: &Window,
        pixels: &mut [T],
        void: T,
        convert: impl Fn(&Samples, Range<usize>, &mut [T]) + Sync,
    ) -> Result<()> {
        let mut result = for_each_run(&*self.pixels, window, pixels, 1, |samples, run, out| match samples {
            Samples::Absent if self.bands.no_data.is_some() => out.fill(void),
            _ => convert(samples, run, out),
        });
        if let (Ok(()), Some(mask)) = (&result, &self.mask) {
            result = for_each_run(&**mask, window, pixels, 1, |samples, run, out| {
                out.iter_mut().zip(run).filter(|(_, at)| samples.get(*at) == 0.0).for_each(|(pixel, _)| *pixel = void);
            });
        }
        result.map_err(|error| error.in_file(&self.path))
    }
}

fn check_placement(to_world: DAffine2, remedy: &str) -> Result<()> {
    let (x, y) = (to_world.matrix2.x_axis.length(), to_world.matrix2.y_axis.length());
    let is_sound = [x, y].iter().all(|side| (1e-12..1e8).contains(side))
        && to_world.matrix2.determinant().abs() > 1e-3 * x * y
        && to_world.translation.length() < crate::limits::MAX_COORDINATE;
    if !is_sound {
        let cause = format!("its pixel size ({x:.3e} by {y:.3e}), shear or position is absurd");
        return Err(Error::invalid_data(cause, remedy));
    }
    Ok(())
}

/// Unpacks the blocks under `window` side by side. `visit` gets a run of a block's pixels and their place in `pixels`,
/// which has `stride` items for each.
fn for_each_run<T: Send>(
    blocks: &dyn Blocks,
    window: &Window,
    pixels: &mut [T],
    stride: usize,
    visit: impl Fn(&Samples, Range<usize>, &mut [T]) + Sync,
) -> Result<()> {
    let [width, height] = blocks.block_size();
    let across = window.columns.start / width..window.columns.end.div_ceil(width);
    let down = window.rows.start / height..window.rows.end.div_ceil(height);
    let mut runs: Vec<Vec<(usize, &mut [T])>> = (0..across.len() * down.len()).map(|_| Vec::new()).collect();
    for (row, mut rest) in window.rows.clone().zip(pixels.chunks_mut(window.columns.len() * stride)) {
        for block in across.clone() {
            let first = window.columns.start.max(block * width);
            let length = window.columns.end.min((block + 1) * width) - first;
            let out = rest.split_off_mut(..length * stride).expect("the runs add up to a row");
            let index = (row / height - down.start) * across.len() + block - across.start;
            runs[index].push((row % height * width + first % width, out));
        }
    }
    runs.into_par_iter().enumerate().try_for_each(|(index, runs)| {
        let samples = blocks.decode(across.start + index % across.len(), down.start + index / across.len())?;
        runs.into_iter().for_each(|(start, out)| visit(&samples, start..start + out.len() / stride, out));
        Ok(())
    })
}

/// Every file that reading `path` may open.
pub fn files_of(path: &Path) -> Vec<PathBuf> {
    let mut files = match path.is_dir() {
        true => std::fs::read_dir(path)
            .into_iter()
            .flatten()
            .flatten()
            .map(|entry| entry.path())
            .filter(|file| tiles::has_raster_name(file))
            .collect(),
        false => vec![path.to_owned()],
    };
    files.extend(
        files
            .iter()
            .filter(|file| extension(file) == "vrt" && file.is_file())
            .flat_map(|file| vrt::files_of(file))
            .collect::<Vec<_>>(),
    );
    files.extend(files.iter().flat_map(|file| sidecar::files_of(file)).collect::<Vec<_>>());
    files
}

#[derive(Clone, Copy, PartialEq)]
enum Format {
    Tiff,
    Png,
    Jpeg,
    Hgt,
    AsciiGrid,
    Xyz,
    Vrt,
}

impl Format {
    fn of(path: &Path, start: &[u8]) -> Option<Self> {
        let text = || preview(start);
        match (start, extension(path).as_str()) {
            (_, "hgt") => Some(Self::Hgt),
            ([b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..], _) => Some(Self::Tiff),
            ([0x89, b'P', b'N', b'G', ..], _) => Some(Self::Png),
            ([0xff, 0xd8, ..], _) => Some(Self::Jpeg),
            _ if ascii_grid::has_header(&text()) => Some(Self::AsciiGrid),
            _ if xml::root_name(&text()).as_deref() == Some("vrtdataset") => Some(Self::Vrt),
            _ if foreign::identify(path, start).is_some() => None,
            (_, "xyz") => Some(Self::Xyz),
            (_, "asc") if !xyz::has_points(&text()) => Some(Self::AsciiGrid),
            _ => xyz::has_points(&text()).then_some(Self::Xyz),
        }
    }
}

/// Whether a file of this name that starts with these bytes is a raster that we read. Rows of three numbers may be
/// anything, unless the name says so too.
pub(super) fn is_raster(path: &Path, start: &[u8]) -> bool {
    Format::of(path, start).is_some_and(|format| format != Format::Xyz || extension(path) == "xyz")
}

/// What the file and its side files say. `source` is the file at `path`, if that is open already.
fn read_header(path: &Path, source: Option<Source>, opener: &mut Opener) -> Result<Header> {
    let mut header = match source {
        // A folder may hold hundreds of packed tiles, of which the lines touch a few.
        None if extension(path) == "hgt" => hgt::open_later(path, opener),
        _ => {
            let source = source.map_or_else(|| opener.open(path), Ok)?;
            let start = source.start()?;
            match Format::of(path, &start) {
                _ if start.is_empty() => Err(Error::invalid_data("the file is empty", "Copy or download it again")),
                Some(Format::Tiff) => geotiff::open(&source),
                Some(Format::Png) => picture::open_png(source),
                Some(Format::Jpeg) => picture::open_jpeg(source),
                Some(Format::Hgt) => hgt::open(source),
                Some(Format::AsciiGrid) => ascii_grid::open(source),
                Some(Format::Xyz) => xyz::open(&source),
                Some(Format::Vrt) => vrt::open(&source, opener),
                None if start.starts_with(b"SQLite format 3") => {
                    Err(foreign::not_read("a GeoPackage or MBTiles file", foreign::CONVERT_RASTER))
                }
                None => Err(foreign::identify(path, &start).unwrap_or_else(|| {
                    Error::unsupported(
                        "it is not a GeoTIFF, PNG, JPEG, VRT, .hgt, .asc or .xyz file",
                        foreign::CONVERT_RASTER,
                    )
                })),
            }
        }
    }?;
    sidecar::apply(path, opener, &mut header)?;
    Ok(header)
}

fn damaged(cause: impl Display) -> Error {
    let cause = cause.to_string();
    let cause = cause.split_whitespace().collect::<Vec<_>>().join(" ");
    Error::invalid_data(
        format!("the file is truncated or damaged: {}", cause.trim_end_matches('.')),
        "Copy or download it again",
    )
}

fn unsupported(what: impl Display) -> Error {
    Error::unsupported(format!("{what} is not supported"), "Convert it with gdal_translate -co COMPRESS=DEFLATE")
}

/// `block_rows` rows, of `pixel_bytes` a pixel, are unpacked at once.
fn check_size(columns: usize, rows: usize, block_rows: usize, pixel_bytes: usize) -> Result<()> {
    if columns == 0 || rows == 0 {
        return Err(damaged("it has no pixels"));
    }
    if columns.max(rows) > MAX_SIDE || columns as u64 * rows as u64 > MAX_PIXELS {
        let cause =
            format!("it has {columns}x{rows} pixels, and the limit is {MAX_SIDE} a side and {MAX_PIXELS} in all");
        return Err(Error::too_large(cause, "Cut out the area that you need with gdal_translate -projwin"));
    }
    if (columns as u64 * block_rows.min(rows) as u64).saturating_mul(pixel_bytes.max(4) as u64) > MAX_BLOCK_BYTES {
        let cause = format!("more than {} GiB of it would have to be unpacked at once", MAX_BLOCK_BYTES >> 30);
        return Err(Error::too_large(cause, "Convert it to a tiled GeoTIFF with gdal_translate -co TILED=YES"));
    }
    Ok(())
}
