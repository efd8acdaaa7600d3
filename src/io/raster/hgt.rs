//! SRTM tiles: big-endian 16-bit heights over one degree, whose name gives the south-west corner.

use super::{Bands, BlockSamples, FnBlocks, RasterHeader, RasterResolution, damaged, north_up};
use crate::base::{Error, Result};
use crate::io::source::{Opener, Source};
use glam::DVec2;
use std::path::Path;

/// The columns and rows of a tile, at 3 and at 1 arc second. Tiles far from the equator may have
/// half the columns.
const SIZES: [[usize; 2]; 3] = [[1201, 1201], [3601, 3601], [1801, 3601]];

pub fn open(source: Source) -> Result<RasterHeader> {
    header(&source.path.clone(), source.length, move || source.bytes())
}

/// Opens a tile that may be zipped or gzipped. If its packing states a size that a tile can have,
/// it stays packed until its pixels are read.
pub fn open_later(path: &Path, opener: &mut Opener) -> Result<RasterHeader> {
    let length = opener.stated_length(path)?;
    if size_of_tile(length).is_none() {
        return open(opener.open(path)?);
    }
    let file = opener.defer(path);
    header(path, length, move || {
        file.opener()?.open(&file.path)?.bytes()
    })
}

/// Whether `path` is a gzipped file on a disk that states the size of one tile.
pub fn is_gzipped_tile(path: &Path, opener: &mut Opener) -> bool {
    path.metadata()
        .is_ok_and(|file| file.is_file() && size_of_tile(file.len()).is_none())
        && opener
            .stated_length(path)
            .is_ok_and(|length| size_of_tile(length).is_some())
}

/// The columns and rows of a tile of this many bytes, if a tile can have so many.
fn size_of_tile(bytes: u64) -> Option<[usize; 2]> {
    SIZES
        .into_iter()
        .find(|[columns, rows]| (2 * columns * rows) as u64 == bytes)
}

/// The header of a tile of `length` bytes, which `read` gives once they are needed.
fn header(
    path: &Path,
    length: u64,
    read: impl Fn() -> Result<Vec<u8>> + Send + Sync + 'static,
) -> Result<RasterHeader> {
    let name = &path.file_name().unwrap_or_default().to_string_lossy();
    let corner = south_west(name).ok_or_else(|| {
        Error::invalid_data(
            format!("the name {name:?} does not say where the tile lies"),
            "Name it like N47E009.hgt",
        )
    })?;
    let size @ [columns, rows] = size_of_tile(length).ok_or_else(|| {
        damaged(format!(
            "{length} bytes are not 1201x1201 or 3601x3601 heights"
        ))
    })?;
    let whole = FnBlocks(size, move |_| {
        let bytes = read()?;
        if bytes.len() as u64 != length {
            return Err(damaged("the tile is not of its stated size"));
        }
        let pairs = bytes.as_chunks().0.iter();
        Ok(BlockSamples::Wide(
            pairs.map(|pair| i16::from_be_bytes(*pair).into()).collect(),
        ))
    });
    // The centres of the outermost pixels lie on whole degrees.
    let step = DVec2::new(1.0 / (columns - 1) as f64, -1.0 / (rows - 1) as f64);
    let to_world = north_up(step, corner + DVec2::Y - step / 2.0);
    let mut header = RasterHeader::new(
        RasterResolution::new(size, whole),
        Bands::of_metres(),
        Some(to_world),
    );
    header.bands.no_data = Some(i16::MIN.into());
    header.crs = Ok(Some("EPSG:4326".into()));
    Ok(header)
}

/// The longitude and latitude that a name such as `N47E009.hgt` stands for.
fn south_west(name: &str) -> Option<DVec2> {
    let name = name.get(..7)?.to_ascii_uppercase();
    let corner = DVec2::new(
        degrees(name.get(3..)?, 'E', 'W')?,
        degrees(name.get(..3)?, 'N', 'S')?,
    );
    (corner.x.abs() <= 180.0 && (-90.0..90.0).contains(&corner.y)).then_some(corner)
}

/// Parses whole degrees that follow one of two letters, which gives their sign.
fn degrees(text: &str, positive: char, negative: char) -> Option<f64> {
    let size = f64::from(
        text.strip_prefix([positive, negative])?
            .parse::<u8>()
            .ok()?,
    );
    Some(if text.starts_with(positive) {
        size
    } else {
        -size
    })
}
