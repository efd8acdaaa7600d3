//! Files of heights and ground images: GeoTIFF, PNG and JPEG with a world file, SRTM tiles, grids
//! in text, and GDAL's VRT mosaics.
//!
//! The reader of each format gives a [`RasterHeader`], which `sidecar` completes from the files
//! beside it, and which `io::opening` makes into a [`Raster`]. No pixel is read until then. A
//! [`RasterPyramid`] later reads the pixels, at any scale and only where they are needed, from the
//! [`RasterBlocks`] that the file stores them in. `bands` says what the stored samples mean.

pub(super) mod arc_info_prj;
mod ascii_grid;
mod bands;
mod blocks;
mod geotiff;
mod height_options;
pub(super) mod hgt;
mod in_memory;
pub(super) mod listing;
mod picture;
mod pixel;
mod pyramid;
mod pyramid_cache;
pub(super) mod sidecar;
mod vrt;
mod xyz;

pub use bands::{Bands, BlockSamples, SampleDepth, SampleRange};
pub use height_options::{Encoding, Formula, HeightOptions, HeightUnit, code_of_colour};
pub use picture::jpeg_decoder;
pub use pixel::{Pixel, enlarged_neighbour, halve};
pub use pyramid::RasterPyramid;
pub use pyramid_cache::{PyramidCache, RasterLevel};

use super::cache::CacheKey;
use super::source::{Opener, Source};
use crate::base::limits::MAX_COORDINATE;
use crate::base::{Error, Result, parallel};
use crate::crs::Crs;
use crate::files::extension;
use crate::foreign;
use crate::geometry::Bounds;
use crate::text::encoding::preview;
use crate::text::xml;
use glam::{DAffine2, DVec2};
use std::fmt::Display;
use std::ops::Range;
use std::path::{Path, PathBuf};

/// The most pixels along one side of a file.
const MAX_SIDE: usize = 1 << 21;
/// The most pixels in one file.
const MAX_PIXELS: u64 = 1 << 36;
/// The most bytes that are unpacked at once: a strip or a tile of a TIFF, or all of any other file.
const MAX_BLOCK_BYTES: u64 = 2 << 30;

/// What a raster is opened for.
#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Heights,
    Image,
}

/// An opened file of heights or colours, or a tile set. Its pixels are read through a
/// [`RasterPyramid`].
pub struct Raster {
    /// The raster's name in messages. For a web address, it has no keys in it.
    pub path: PathBuf,
    pub columns: usize,
    pub rows: usize,
    /// The pixels that may hold data. Only a tile set has others, since it spans the whole world.
    pub extent: Bounds,
    /// Maps pixel coordinates, in which the first pixel spans 0 to 1, to the coordinates of `crs`.
    pub to_world: DAffine2,
    pub crs: Option<Crs>,
    /// Whether the pixels come from a server.
    pub is_remote: bool,
    /// A hash that changes whenever the pixels may have. Without one, nothing that is made from the
    /// pixels is cached on the disk.
    pub version: Option<CacheKey>,
    pub(super) bands: Bands,
    /// The full resolution, and then the overviews from the largest on.
    pub(super) resolutions: Vec<RasterResolution>,
    /// Whether the pixels are the tiles of a template. These may change while the document that
    /// names them does not, so such a raster has no `version`.
    pub(super) is_template: bool,
    /// Whether this is a tile set, in which the next coarser resolution stands in for an absent
    /// block.
    pub is_tile_set: bool,
}

/// The whole raster at one of the sizes at which it is stored: the full size, or an overview.
pub struct RasterResolution {
    /// The number of columns and of rows.
    pub size: [usize; 2],
    pixels: Box<dyn RasterBlocks>,
    /// One band of the same size, which is 0 where there is no data.
    pub mask: Option<Box<dyn RasterBlocks>>,
}

impl RasterResolution {
    pub fn new(size: [usize; 2], pixels: impl RasterBlocks + 'static) -> Self {
        Self {
            size,
            pixels: Box::new(pixels),
            mask: None,
        }
    }
}

/// What a format's reader finds in the file itself. Side files may add to it.
pub struct RasterHeader {
    pub full: RasterResolution,
    /// Smaller copies of `full`, from the largest on.
    pub overviews: Vec<RasterResolution>,
    pub bands: Bands,
    pub to_world: Option<DAffine2>,
    /// The coordinate system, as text for `Crs::parse`. An error here matters only if no side file
    /// gives the system.
    pub crs: Result<Option<String>>,
}

impl RasterHeader {
    /// The header of a file that has no overviews, and names no coordinate system.
    fn new(full: RasterResolution, bands: Bands, to_world: Option<DAffine2>) -> Self {
        Self {
            full,
            overviews: Vec::new(),
            bands,
            to_world,
            crs: Ok(None),
        }
    }
}

/// Pixels in a grid of rectangular blocks, each of which is unpacked by itself. A block is named by
/// its column and its row in that grid.
pub trait RasterBlocks: Send + Sync {
    /// The width and the height of a block in pixels.
    fn block_size(&self) -> [usize; 2];

    /// Unpacks a block into whole rows of the block's width, with the bands interleaved. Rows below
    /// the raster's last one may be left out.
    fn decode(&self, block: [usize; 2]) -> Result<BlockSamples>;

    /// Whether the file leaves this block out. Finding that out must cost less than unpacking it.
    fn is_absent(&self, _block: [usize; 2]) -> Result<bool> {
        Ok(false)
    }

    /// Whether an absent block always means no data. If not, it holds zeros, unless the file has a
    /// no-data value.
    fn lacks_data_where_absent(&self) -> bool {
        false
    }
}

/// Blocks of a size, of which none is absent, with the function that unpacks one.
pub struct FnBlocks<F: Fn([usize; 2]) -> Result<BlockSamples>>(pub [usize; 2], pub F);

impl<F: Fn([usize; 2]) -> Result<BlockSamples> + Send + Sync> RasterBlocks for FnBlocks<F> {
    fn block_size(&self) -> [usize; 2] {
        self.0
    }

    fn decode(&self, block: [usize; 2]) -> Result<BlockSamples> {
        self.1(block)
    }
}

/// A rectangle of pixels.
#[derive(Clone)]
pub struct PixelWindow {
    pub columns: Range<usize>,
    pub rows: Range<usize>,
}

impl PixelWindow {
    pub fn pixel_count(&self) -> usize {
        self.columns.len() * self.rows.len()
    }

    /// The columns for axis 0, and the rows for axis 1.
    fn span(&self, axis: usize) -> Range<usize> {
        [&self.columns, &self.rows][axis].clone()
    }

    /// The window that has `span(axis)` along each axis.
    pub(super) fn from_fn(span: impl Fn(usize) -> Range<usize>) -> Self {
        Self {
            columns: span(0),
            rows: span(1),
        }
    }

    /// The part of this window that lies within `limits(axis)` along each axis. It may be empty.
    fn clipped(&self, limits: impl Fn(usize) -> Range<usize>) -> Self {
        Self::from_fn(|axis| {
            let (own, limits) = (self.span(axis), limits(axis));
            own.start.max(limits.start)..own.end.min(limits.end)
        })
    }

    /// The cells that this window touches, row by row, in a grid whose cells have this size.
    fn cells(&self, [width, height]: [usize; 2]) -> impl Iterator<Item = [usize; 2]> + use<> {
        let across = self.columns.start / width..self.columns.end.div_ceil(width);
        let down = self.rows.start / height..self.rows.end.div_ceil(height);
        down.flat_map(move |down| across.clone().map(move |across| [across, down]))
    }

    /// The part of this window that lies in one cell of a grid whose cells have this size.
    fn within_cell(&self, cell: [usize; 2], size: [usize; 2]) -> Self {
        self.clipped(|axis| cell[axis] * size[axis]..(cell[axis] + 1) * size[axis])
    }

    /// The indices of one row of `part`, among the pixels of this window taken row by row.
    fn run_of(&self, part: &Self, row: usize) -> Range<usize> {
        let first =
            (row - self.rows.start) * self.columns.len() + part.columns.start - self.columns.start;
        first..first + part.columns.len()
    }
}

fn as_vector([x, y]: [usize; 2]) -> DVec2 {
    DVec2::new(x as f64, y as f64)
}

/// The placement of a raster that is not rotated. `step` is the signed size of a pixel, and
/// `corner` is the outer corner of the first pixel.
pub fn north_up(step: DVec2, corner: DVec2) -> DAffine2 {
    DAffine2::from_scale_angle_translation(step, 0.0, corner)
}

impl Raster {
    pub(super) fn new(
        path: &Path,
        to_world: DAffine2,
        crs: Option<Crs>,
        bands: Bands,
        resolutions: Vec<RasterResolution>,
    ) -> Self {
        let [columns, rows] = resolutions[0].size;
        Self {
            path: path.to_owned(),
            columns,
            rows,
            extent: Bounds {
                min: DVec2::ZERO,
                max: as_vector([columns, rows]),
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

    /// Measures the range of the samples, if this is an image whose bit depth does not say what is
    /// white. About `most_pixels` are looked at, and at least one block.
    pub fn measure_sample_range(&self, most_pixels: usize) -> Result<SampleRange> {
        if !self.bands.needs_sample_range() {
            return Ok(SampleRange::NONE);
        }
        // The smallest overview of at least a megapixel is enough.
        let mut resolutions = self.resolutions.iter();
        let smallest =
            resolutions.rfind(|resolution| resolution.size[0] * resolution.size[1] >= 1 << 20);
        let RasterResolution {
            size: [columns, rows],
            pixels,
            ..
        } = smallest.unwrap_or(&self.resolutions[0]);
        let [width, height] = pixels.block_size();
        let (across, down) = (columns.div_ceil(width), rows.div_ceil(height));
        // An odd step does not keep to one column of blocks.
        let step = (columns * rows / most_pixels) | 1;
        let ranges = parallel::try_map((0..across * down).step_by(step), |index| {
            let samples = pixels.decode([index % across, index / across])?;
            let used_columns = width.min(columns - index % across * width);
            let mut range = SampleRange::NONE;
            for row in 0..height.min(rows - index / across * height) {
                self.bands.widen_range(
                    &samples,
                    row * width..row * width + used_columns,
                    &mut range,
                );
            }
            Ok(range)
        });
        let ranges = ranges.map_err(|error| error.in_file(&self.path))?;
        Ok(ranges
            .into_iter()
            .fold(SampleRange::NONE, |a, b| a.union(b)))
    }
}

/// Refuses a placement whose pixels are absurdly small, large, sheared or far away.
pub fn check_placement(to_world: DAffine2, remedy: &str) -> Result<()> {
    let (x, y) = (to_world.x_axis.length(), to_world.y_axis.length());
    let is_sound = [x, y].iter().all(|side| (1e-12..1e8).contains(side))
        && to_world.matrix2.determinant().abs() > 1e-3 * x * y
        && to_world.translation.length() < MAX_COORDINATE;
    if !is_sound {
        let cause = format!("its pixel size ({x:.3e} by {y:.3e}), shear or position is absurd");
        return Err(Error::invalid_data(cause, remedy));
    }
    Ok(())
}

/// Every file that reading `path` may open: the rasters in a folder, the sources of a VRT, and the
/// side files of them all.
pub fn files_of(path: &Path) -> Vec<PathBuf> {
    let mut files = vec![path.to_owned()];
    if path.is_dir() {
        let entries = path.read_dir().into_iter().flatten().flatten();
        files = entries.map(|entry| entry.path()).collect();
        files.retain(|file| listing::has_raster_name(file));
    }
    for file in files.clone() {
        if extension(&file) == "vrt" && file.is_file() {
            files.extend(vrt::files_of(&file));
        }
    }
    for file in files.clone() {
        files.extend(sidecar::files_of(&file));
    }
    files
}

#[derive(Clone, Copy, PartialEq)]
enum RasterFormat {
    Tiff,
    Png,
    Jpeg,
    Hgt,
    AsciiGrid,
    Xyz,
    Vrt,
}

impl RasterFormat {
    /// Recognises a format by a file's first bytes, or by its name where those say too little.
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
    RasterFormat::of(path, start)
        .is_some_and(|format| format != RasterFormat::Xyz || extension(path) == "xyz")
}

pub(super) fn is_vrt(path: &Path, start: &[u8]) -> bool {
    RasterFormat::of(path, start) == Some(RasterFormat::Vrt)
}

/// Reads what a raster file and its side files say. `source` is the file at `path`, if that is open
/// already.
pub fn read_header(
    path: &Path,
    source: Option<Source>,
    opener: &mut Opener,
) -> Result<RasterHeader> {
    let mut header = match source {
        Some(source) => read_own_header(source, opener),
        // A folder may hold hundreds of packed SRTM tiles, of which the map touches a few.
        None if extension(path) == "hgt" => hgt::open_later(path, opener),
        None => read_own_header(opener.open(path)?, opener),
    }?;
    sidecar::apply(path, opener, &mut header)?;
    Ok(header)
}

fn read_own_header(source: Source, opener: &Opener) -> Result<RasterHeader> {
    let start = source.start()?;
    match RasterFormat::of(&source.path, &start) {
        _ if start.is_empty() => Err(Error::invalid_data(
            "the file is empty",
            "Copy or download it again",
        )),
        Some(RasterFormat::Tiff) => geotiff::open(&source),
        Some(RasterFormat::Png) => picture::open_png(source),
        Some(RasterFormat::Jpeg) => picture::open_jpeg(source),
        Some(RasterFormat::Hgt) => hgt::open(source),
        Some(RasterFormat::AsciiGrid) => ascii_grid::open(source),
        Some(RasterFormat::Xyz) => xyz::open(&source),
        Some(RasterFormat::Vrt) => vrt::open(&source, opener),
        None if start.starts_with(b"SQLite format 3") => Err(foreign::not_read(
            "a GeoPackage, or a packed MBTiles file",
            foreign::CONVERT_RASTER,
        )),
        None => Err(foreign::identify(&source.path, &start).unwrap_or_else(|| {
            Error::unsupported(
                "it is not a GeoTIFF, PNG, JPEG, VRT, .hgt, .asc or .xyz file",
                foreign::CONVERT_RASTER,
            )
        })),
    }
}

/// The error for a damaged raster. `cause` may be another crate's error, and is made into one line.
pub fn damaged(cause: impl Display) -> Error {
    let cause = cause
        .to_string()
        .split_whitespace()
        .collect::<Vec<_>>()
        .join(" ");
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

/// Refuses an image that has no pixels or too many. `block_rows` of its rows are unpacked at once,
/// at `pixel_bytes` for each pixel.
fn check_size([columns, rows]: [usize; 2], block_rows: usize, pixel_bytes: usize) -> Result<()> {
    if columns == 0 || rows == 0 {
        return Err(damaged("it has no pixels"));
    }
    if columns.max(rows) > MAX_SIDE || columns as u64 * rows as u64 > MAX_PIXELS {
        return Err(Error::too_large(
            format!(
                "it has {columns}x{rows} pixels, and the limit is {MAX_SIDE} a side and \
                 {MAX_PIXELS} in all"
            ),
            "Cut out the area that you need with gdal_translate -projwin",
        ));
    }
    let block_pixels = columns as u64 * block_rows.min(rows) as u64;
    if block_pixels.saturating_mul(pixel_bytes.max(4) as u64) > MAX_BLOCK_BYTES {
        return Err(Error::too_large(
            format!(
                "more than {} GiB of it would have to be unpacked at once",
                MAX_BLOCK_BYTES >> 30
            ),
            "Convert it to a tiled GeoTIFF with gdal_translate -co TILED=YES",
        ));
    }
    Ok(())
}
