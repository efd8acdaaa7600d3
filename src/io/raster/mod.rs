//! Elevation files and ground images: GeoTIFF, PNG and JPEG with a world file, and SRTM tiles.
//!
//! Opening a file reads its header alone. Its pixels are then read a few rows at a time, in parallel.

mod bands;
mod geotiff;
mod hgt;
mod in_memory;
mod picture;
mod sidecar;
#[cfg(test)]
pub mod tests;
mod xml;

pub use bands::Levels;

use crate::crs::Crs;
use crate::error::{Error, Result};
use bands::{Bands, Samples};
use glam::DAffine2;
use rayon::prelude::*;
use std::fmt::Display;
use std::io::Read;
use std::ops::Range;
use std::path::{Path, PathBuf};

/// Pixels along one side of a file.
pub const MAX_SIDE: usize = 1 << 21;
/// Pixels in one file.
pub const MAX_PIXELS: u64 = 1 << 36;
/// What must be unpacked at once: a strip or a row of tiles of a TIFF, or the whole of any other file.
pub const MAX_BLOCK_BYTES: u64 = 2 << 30;

const HEIGHT_EXTENSIONS: [&str; 4] = ["tif", "tiff", "hgt", "zip"];
const IMAGE_EXTENSIONS: [&str; 5] = ["tif", "tiff", "png", "jpg", "jpeg"];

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
    /// The rasters in a file, a zip archive of SRTM tiles, or a folder.
    pub fn open_all(path: &Path, role: Role) -> Result<Vec<Self>> {
        let files = if path.is_dir() { tiles_in(path, role)? } else { vec![path.to_owned()] };
        let mut rasters = Vec::new();
        for file in &files {
            for header in headers(file).map_err(|error| error.in_file(file))? {
                rasters.push(Self::complete(file, header).map_err(|error| error.in_file(file))?);
            }
        }
        Ok(rasters)
    }

    fn complete(path: &Path, mut header: Header) -> Result<Self> {
        sidecar::apply(path, &mut header)?;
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
        let mut result = for_each_run(&*self.pixels, window, pixels, |samples, run, out| match samples {
            Samples::Absent if self.bands.no_data.is_some() => out.fill(void),
            _ => convert(samples, run, out),
        });
        if let (Ok(()), Some(mask)) = (&result, &self.mask) {
            result = for_each_run(&**mask, window, pixels, |samples, run, out| {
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

/// Unpacks the blocks under `window` side by side. `visit` gets a run of a block's pixels and their place in `pixels`.
fn for_each_run<T: Send>(
    blocks: &dyn Blocks,
    window: &Window,
    pixels: &mut [T],
    visit: impl Fn(&Samples, Range<usize>, &mut [T]) + Sync,
) -> Result<()> {
    let [width, height] = blocks.block_size();
    let across = window.columns.start / width..window.columns.end.div_ceil(width);
    let down = window.rows.start / height..window.rows.end.div_ceil(height);
    let mut runs: Vec<Vec<(usize, &mut [T])>> = (0..across.len() * down.len()).map(|_| Vec::new()).collect();
    for (row, mut rest) in window.rows.clone().zip(pixels.chunks_mut(window.columns.len())) {
        for block in across.clone() {
            let first = window.columns.start.max(block * width);
            let length = window.columns.end.min((block + 1) * width) - first;
            let out = rest.split_off_mut(..length).expect("the runs add up to a row");
            let index = (row / height - down.start) * across.len() + block - across.start;
            runs[index].push((row % height * width + first % width, out));
        }
    }
    runs.into_par_iter().enumerate().try_for_each(|(index, runs)| {
        let samples = blocks.decode(across.start + index % across.len(), down.start + index / across.len())?;
        runs.into_iter().for_each(|(start, out)| visit(&samples, start..start + out.len(), out));
        Ok(())
    })
}

/// Every file that reading `path` may open.
pub fn files_of(path: &Path) -> Vec<PathBuf> {
    let mut files = match path.is_dir() {
        true => [Role::Heights, Role::Image].into_iter().flat_map(|role| tiles_in(path, role)).flatten().collect(),
        false => vec![path.to_owned()],
    };
    files.extend(files.iter().flat_map(|file| sidecar::files_of(file)).collect::<Vec<_>>());
    files
}

fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

fn tiles_in(folder: &Path, role: Role) -> Result<Vec<PathBuf>> {
    let extensions: &[&str] = if role == Role::Heights { &HEIGHT_EXTENSIONS } else { &IMAGE_EXTENSIONS };
    let mut tiles = Vec::new();
    for entry in std::fs::read_dir(folder).map_err(|error| Error::reading(folder, error))? {
        let entry = entry.map_err(|error| Error::reading(folder, error))?;
        let path = entry.path();
        let is_hidden = entry.file_name().to_string_lossy().starts_with('.');
        let extension = extension(&path);
        // The archive that the tiles came in, or that of the roads, often lies beside them.
        let is_tile = || path.is_file() && (extension != "zip" || hgt::may_hold_tiles(&path));
        if !is_hidden && extensions.contains(&extension.as_str()) && is_tile() {
            tiles.push(path);
        }
    }
    if tiles.is_empty() {
        let cause = format!("the folder holds no tile (.{})", extensions.join(", ."));
        return Err(Error::not_found(cause, "Name the folder that the tiles themselves are in").in_file(folder));
    }
    tiles.sort();
    Ok(tiles)
}

fn headers(path: &Path) -> Result<Vec<Header>> {
    let mut start = Vec::new();
    let read = std::fs::File::open(path).and_then(|file| file.take(4).read_to_end(&mut start));
    read.map_err(|error| Error::reading(path, error))?;
    let header = match &start[..] {
        b"PK\x03\x04" => return hgt::open_zip(path),
        _ if extension(path) == "hgt" => hgt::open(path),
        b"II*\0" | b"MM\0*" | b"II+\0" | b"MM\0+" => geotiff::open(path),
        b"\x89PNG" => picture::open_png(path),
        [0xff, 0xd8, ..] => picture::open_jpeg(path),
        [] => Err(Error::invalid_data("the file is empty", "Copy or download it again")),
        _ => Err(Error::unsupported(
            "it is not a GeoTIFF, PNG, JPEG or SRTM .hgt file",
            "Convert it with gdal_translate",
        )),
    };
    Ok(vec![header?])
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
