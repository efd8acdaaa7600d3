//! Elevation files and ground images: GeoTIFF, PNG and JPEG with a world file, SRTM tiles, grids in
//! text, mosaics, and sets of map tiles.
//!
//! Opening a file reads its header alone. A [`Pyramid`] then reads its pixels, at any scale and
//! where they are needed.

mod ascii_grid;
mod bands;
mod blocks;
mod geotiff;
mod height_options;
mod hgt;
mod in_memory;
mod old_prj;
mod opening;
mod pages;
mod picture;
mod pixel;
mod pyramid;
mod sidecar;
#[cfg(test)]
pub mod tests;
mod tile_sets;
mod tiles;
mod vrt;
mod xyz;

pub use bands::Levels;
pub use height_options::{Encoding, HeightOptions, HeightUnit};
pub use pages::PageCache;
pub use pixel::{Pixel, halve};
pub use pyramid::{Level, Pyramid};
pub use tile_sets::{DEEPEST_ZOOM, on_world_square};

use super::cache::{CacheKey, DiskCache};
use super::source::{Opener, Source};
use super::web::Client;
use crate::base::{Error, Result};
use crate::crs::Crs;
use crate::files::extension;
use crate::foreign;
use crate::geometry::Bounds;
use crate::text::encoding::preview;
use crate::text::xml;
use bands::{Bands, Samples};
use glam::{DAffine2, DVec2};
use rayon::prelude::*;
use std::fmt::Display;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// Pixels along one side of a file.
pub const MAX_SIDE: usize = 1 << 21;
/// Pixels in one file.
pub const MAX_PIXELS: u64 = 1 << 36;
/// What must be unpacked at once: a strip or a tile of a TIFF, or the whole of any other file.
pub const MAX_BLOCK_BYTES: u64 = 2 << 30;

#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Heights,
    Image,
}

/// What it takes to open rasters, besides their names.
#[derive(Default)]
pub struct Access {
    pub cache: Arc<DiskCache>,
    pub client: Arc<Client>,
    pub heights: HeightOptions,
    /// The deepest zooms of sets of tiles, where the user has stated them.
    pub terrain_max_zoom: Option<u8>,
    pub texture_max_zoom: Option<u8>,
    /// `None` if the lines are not on Earth.
    pub focus: Option<Focus>,
}

impl Access {
    fn max_zoom(&self, role: Role) -> Option<u8> {
        if role == Role::Heights {
            self.terrain_max_zoom
        } else {
            self.texture_max_zoom
        }
    }
}

/// Where a tile service is tried out, `on_world_square`.
pub struct Focus {
    /// The extent of the lines.
    pub lines: Bounds,
    /// What the views look at, and points along the lines.
    pub places: Vec<DVec2>,
}

pub struct Raster {
    /// For messages. That of an address has no keys in it.
    pub path: PathBuf,
    pub columns: usize,
    pub rows: usize,
    /// The pixels that may hold data. Only a set of tiles has others, since it spans the world.
    pub extent: Bounds,
    /// From pixel coordinates, in which the first pixel spans 0 to 1, to those of `crs`.
    pub to_world: DAffine2,
    pub crs: Option<Crs>,
    pub is_remote: bool,
    /// It changes whenever the pixels may. Without it, nothing that is made from them is cached.
    pub version: Option<CacheKey>,
    bands: Bands,
    /// The full one, and then the overviews from the largest on.
    resolutions: Vec<Resolution>,
    /// Whether the tiles of a template are behind it, which may change while the document that
    /// names them does not.
    is_template: bool,
    /// Whether a block that is absent is to be taken from the next resolution.
    pub is_tile_set: bool,
}

/// The whole raster at one size.
struct Resolution {
    size: [usize; 2],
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
    overviews: Vec<Resolution>,
}

/// Pixels in a grid of rectangles, each of which is unpacked by itself.
trait Blocks: Send + Sync {
    fn block_size(&self) -> [usize; 2];

    /// Whole rows of the block's width, bands interleaved, down to the raster's last row at least.
    fn decode(&self, across: usize, down: usize) -> Result<Samples>;

    /// Whether the file leaves this block out. Finding that out must cost less than unpacking it.
    fn is_absent(&self, _across: usize, _down: usize) -> Result<bool> {
        Ok(false)
    }

    /// Otherwise a block that is left out holds zeros, unless the file has a no-data value.
    fn lacks_data_where_absent(&self) -> bool {
        false
    }
}

#[derive(Clone)]
pub struct Window {
    pub columns: Range<usize>,
    pub rows: Range<usize>,
}

impl Window {
    pub fn pixel_count(&self) -> usize {
        self.columns.len() * self.rows.len()
    }

    fn spans(&self) -> [Range<usize>; 2] {
        [self.columns.clone(), self.rows.clone()]
    }

    fn of_spans([columns, rows]: [Range<usize>; 2]) -> Self {
        Self { columns, rows }
    }

    /// The cells that it touches of a grid whose cells have this size, row by row.
    fn cells(&self, [width, height]: [usize; 2]) -> impl Iterator<Item = [usize; 2]> + use<> {
        let across = self.columns.start / width..self.columns.end.div_ceil(width);
        let down = self.rows.start / height..self.rows.end.div_ceil(height);
        down.flat_map(move |down| across.clone().map(move |across| [across, down]))
    }

    /// The part of it that lies in one such cell.
    fn within_cell(&self, cell: [usize; 2], size: [usize; 2]) -> Self {
        let spans = self.spans();
        Self::of_spans([0, 1].map(|axis| {
            spans[axis].start.max(cell[axis] * size[axis])
                ..spans[axis].end.min((cell[axis] + 1) * size[axis])
        }))
    }

    /// Where a row of a part of it lies among its pixels.
    fn run_of(&self, part: &Self, row: usize) -> Range<usize> {
        let first =
            (row - self.rows.start) * self.columns.len() + part.columns.start - self.columns.start;
        first..first + part.columns.len()
    }
}

impl Raster {
    fn new(
        path: &Path,
        to_world: DAffine2,
        crs: Option<Crs>,
        bands: Bands,
        resolutions: Vec<Resolution>,
    ) -> Self {
        let [columns, rows] = resolutions[0].size;
        Self {
            path: path.to_owned(),
            columns,
            rows,
            extent: Bounds {
                min: DVec2::ZERO,
                max: DVec2::new(columns as f64, rows as f64),
            },
            to_world,
            crs,
            is_remote: false,
            version: None,
            bands,
            resolutions,
            is_template: false,
            is_tile_set: false,
        }
    }

    /// Whether the file says what its heights are measured in.
    pub fn states_its_unit(&self) -> bool {
        self.bands.stated_unit().is_some()
    }

    /// Chooses whether heights below 0 are raised to 0.
    pub fn set_sea_level(&mut self, is_held: bool) {
        self.bands.holds_sea_level = is_held;
    }

    pub fn is_colour_image(&self) -> bool {
        self.bands.is_colour_image()
    }

    /// The range of the samples, for images of more than 8 bits, where it decides what is white.
    /// About `most_pixels` are looked at, and at least one block.
    pub fn measure_levels(&self, most_pixels: usize) -> Result<Levels> {
        if !self.bands.needs_levels() {
            return Ok(Levels::NONE);
        }
        let has_enough =
            |resolution: &&Resolution| resolution.size[0] * resolution.size[1] >= 1 << 20;
        let Resolution {
            size: [columns, rows],
            pixels,
            ..
        } = self
            .resolutions
            .iter()
            .rfind(has_enough)
            .unwrap_or(&self.resolutions[0]);
        let [width, height] = pixels.block_size();
        let (across, down) = (columns.div_ceil(width), rows.div_ceil(height));
        // An odd step does not keep to one column of blocks.
        let step = (columns * rows / most_pixels) | 1;
        let measure = |block| {
            let samples = pixels.decode(block % across, block / across)?;
            let columns = width.min(columns - block % across * width);
            let rows = 0..height.min(rows - block / across * height);
            let runs = rows.map(|row| {
                self.bands
                    .levels(&samples, row * width..row * width + columns)
            });
            Ok(runs.fold(Levels::NONE, Levels::union))
        };
        let blocks = (0..across * down)
            .into_par_iter()
            .step_by(step)
            .map(measure);
        blocks
            .try_reduce(|| Levels::NONE, |a, b| Ok(a.union(b)))
            .map_err(|error: Error| error.in_file(&self.path))
    }
}

fn check_placement(to_world: DAffine2, remedy: &str) -> Result<()> {
    let (x, y) = (
        to_world.matrix2.x_axis.length(),
        to_world.matrix2.y_axis.length(),
    );
    let is_sound = [x, y].iter().all(|side| (1e-12..1e8).contains(side))
        && to_world.matrix2.determinant().abs() > 1e-3 * x * y
        && to_world.translation.length() < crate::base::limits::MAX_COORDINATE;
    if !is_sound {
        let cause = format!("its pixel size ({x:.3e} by {y:.3e}), shear or position is absurd");
        return Err(Error::invalid_data(cause, remedy));
    }
    Ok(())
}

/// Whether a path may lead to tiles whose zooms have to be searched for: an address, a template, or
/// TileJSON.
pub fn may_be_template(path: &Path) -> bool {
    !path.exists() || extension(path).ends_with("json")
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
    files.extend(
        files
            .iter()
            .flat_map(|file| sidecar::files_of(file))
            .collect::<Vec<_>>(),
    );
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

/// Whether a file of this name that starts with these bytes is a raster that we read. Rows of three
/// numbers may be anything, unless the name says so too.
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
                _ if start.is_empty() => Err(Error::invalid_data(
                    "the file is empty",
                    "Copy or download it again",
                )),
                Some(Format::Tiff) => geotiff::open(&source),
                Some(Format::Png) => picture::open_png(source),
                Some(Format::Jpeg) => picture::open_jpeg(source),
                Some(Format::Hgt) => hgt::open(source),
                Some(Format::AsciiGrid) => ascii_grid::open(source),
                Some(Format::Xyz) => xyz::open(&source),
                Some(Format::Vrt) => vrt::open(&source, opener),
                None if start.starts_with(b"SQLite format 3") => Err(foreign::not_read(
                    "a GeoPackage, or a packed MBTiles file",
                    foreign::CONVERT_RASTER,
                )),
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
        format!(
            "the file is truncated or damaged: {}",
            cause.trim_end_matches('.')
        ),
        "Copy or download it again",
    )
}

fn unsupported(what: impl Display) -> Error {
    Error::unsupported(
        format!("{what} is not supported"),
        "Convert it with gdal_translate -co COMPRESS=DEFLATE",
    )
}

/// `block_rows` rows, of `pixel_bytes` a pixel, are unpacked at once.
fn check_size(columns: usize, rows: usize, block_rows: usize, pixel_bytes: usize) -> Result<()> {
    if columns == 0 || rows == 0 {
        return Err(damaged("it has no pixels"));
    }
    if columns.max(rows) > MAX_SIDE || columns as u64 * rows as u64 > MAX_PIXELS {
        let cause = format!(
            "it has {columns}x{rows} pixels, and the limit is {MAX_SIDE} a side and {MAX_PIXELS} in all"
        );
        return Err(Error::too_large(
            cause,
            "Cut out the area that you need with gdal_translate -projwin",
        ));
    }
    if (columns as u64 * block_rows.min(rows) as u64).saturating_mul(pixel_bytes.max(4) as u64)
        > MAX_BLOCK_BYTES
    {
        let cause = format!(
            "more than {} GiB of it would have to be unpacked at once",
            MAX_BLOCK_BYTES >> 30
        );
        return Err(Error::too_large(
            cause,
            "Convert it to a tiled GeoTIFF with gdal_translate -co TILED=YES",
        ));
    }
    Ok(())
}
