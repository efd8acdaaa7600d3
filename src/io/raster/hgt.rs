//! SRTM tiles: big-endian 16-bit heights over one degree, whose name gives the south-west corner.

use super::bands::{Bands, Depth, Samples};
use super::{Blocks, Header, damaged};
use crate::base::{Error, Result};
use crate::io::source::{Deferred, Opener, Source};
use glam::{DAffine2, DVec2};
use std::path::Path;

/// Columns and rows, at 3 and at 1 arc second. Tiles far from the equator may have half the
/// columns.
const SIZES: [[usize; 2]; 3] = [[1201, 1201], [3601, 3601], [1801, 3601]];

struct Tile {
    bytes: TileBytes,
    size: [usize; 2],
}

enum TileBytes {
    Open(Source),
    Packed(Deferred),
}

pub fn open(source: Source) -> Result<Header> {
    header(&source.path.clone(), source.length, TileBytes::Open(source))
}

/// Leaves the tile packed until it is read, if its packing states a size that a tile can have.
pub fn open_later(path: &Path, opener: &mut Opener) -> Result<Header> {
    match opener.stated_length(path)? {
        length if size_of_tile(length).is_some() => {
            header(path, length, TileBytes::Packed(opener.defer(path)))
        }
        _ => open(opener.open(path)?),
    }
}

/// Whether `path` is a gzipped file on a disk that states the size of one tile.
pub fn is_packed_alone(path: &Path, opener: &mut Opener) -> bool {
    let is_packed = path
        .metadata()
        .is_ok_and(|file| file.is_file() && size_of_tile(file.len()).is_none());
    is_packed
        && opener
            .stated_length(path)
            .is_ok_and(|length| size_of_tile(length).is_some())
}

fn size_of_tile(bytes: u64) -> Option<[usize; 2]> {
    SIZES
        .into_iter()
        .find(|[columns, rows]| (2 * columns * rows) as u64 == bytes)
}

fn header(path: &Path, length: u64, bytes: TileBytes) -> Result<Header> {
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
    let step = DVec2::new(1.0 / (columns - 1) as f64, -1.0 / (rows - 1) as f64);
    Ok(Header {
        columns,
        rows,
        to_world: Some(DAffine2::from_scale_angle_translation(
            step,
            0.0,
            corner + DVec2::Y - step / 2.0,
        )),
        crs: Ok(Some("EPSG:4326".into())),
        bands: Bands {
            no_data: Some(i16::MIN.into()),
            own_unit: Some(1.0),
            ..Bands::usual(1, Depth::Other)
        },
        pixels: Box::new(Tile { bytes, size }),
        mask: None,
        overviews: Vec::new(),
    })
}

fn south_west(name: &str) -> Option<DVec2> {
    let name = name.get(..7)?.to_ascii_uppercase();
    let degrees = |text: &str, positive, negative| match text.strip_prefix(positive) {
        Some(digits) => digits.parse::<u8>().ok().map(f64::from),
        None => text
            .strip_prefix(negative)?
            .parse::<u8>()
            .ok()
            .map(|degrees| -f64::from(degrees)),
    };
    let corner = DVec2::new(
        degrees(name.get(3..)?, 'E', 'W')?,
        degrees(name.get(..3)?, 'N', 'S')?,
    );
    (corner.x.abs() <= 180.0 && (-90.0..90.0).contains(&corner.y)).then_some(corner)
}

impl Blocks for Tile {
    fn block_size(&self) -> [usize; 2] {
        self.size
    }

    fn decode(&self, _: usize, _: usize) -> Result<Samples> {
        let bytes = match &self.bytes {
            TileBytes::Open(source) => source.bytes()?,
            TileBytes::Packed(file) => file.opener()?.open(&file.path)?.bytes()?,
        };
        if size_of_tile(bytes.len() as u64) != Some(self.size) {
            return Err(damaged("the tile is not of its stated size"));
        }
        Ok(Samples::Wide(
            bytes
                .as_chunks()
                .0
                .iter()
                .map(|pair| i16::from_be_bytes(*pair).into())
                .collect(),
        ))
    }
}
