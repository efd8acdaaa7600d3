//! SRTM tiles: big-endian 16-bit heights over one degree, whose name gives the south-west corner.

use super::bands::{Bands, Depth, Samples};
use super::{Blocks, Header, damaged, extension};
use crate::error::{Error, Result};
use glam::{DAffine2, DVec2};
use std::fs::File;
use std::io::{BufReader, Read};
use std::path::{Path, PathBuf};
use zip::ZipArchive;

/// Columns and rows, at 3 and at 1 arc second. Tiles far from the equator may have half the columns.
const SIZES: [[usize; 2]; 3] = [[1201, 1201], [3601, 3601], [1801, 3601]];

struct Tile {
    path: PathBuf,
    /// Its place in the zip archive at `path`.
    member: Option<usize>,
    size: [usize; 2],
}

pub fn open(path: &Path) -> Result<Header> {
    let bytes = path.metadata().map_err(|error| Error::reading(path, error))?.len();
    header(path, None, &path.file_name().unwrap_or_default().to_string_lossy(), bytes)
}

pub fn open_zip(path: &Path) -> Result<Vec<Header>> {
    let mut archive = archive(path)?;
    let mut headers = Vec::new();
    for index in 0..archive.len() {
        let member = archive.by_index_raw(index).map_err(damaged)?;
        if let Some(name) = tile_name(&String::from_utf8_lossy(member.name_raw())) {
            headers.push(header(path, Some(index), name, member.size())?);
        }
    }
    if headers.is_empty() {
        return Err(Error::invalid_data(
            "the archive holds no SRTM .hgt file",
            "Unpack it, and name the raster inside",
        ));
    }
    Ok(headers)
}

/// Also true of a damaged archive, so that it is reported and not passed over.
pub fn may_hold_tiles(path: &Path) -> bool {
    let holds_tile = |mut archive: ZipArchive<_>| {
        (0..archive.len()).any(|index| match archive.by_index_raw(index) {
            Ok(member) => tile_name(&String::from_utf8_lossy(member.name_raw())).is_some(),
            Err(_) => true,
        })
    };
    archive(path).map_or(true, holds_tile)
}

fn archive(path: &Path) -> Result<ZipArchive<BufReader<File>>> {
    ZipArchive::new(BufReader::new(File::open(path).map_err(|error| Error::reading(path, error))?)).map_err(damaged)
}

fn tile_name(member: &str) -> Option<&str> {
    member.rsplit(['/', '\\']).next().filter(|name| !name.starts_with('.') && extension(Path::new(name)) == "hgt")
}

fn header(path: &Path, member: Option<usize>, name: &str, bytes: u64) -> Result<Header> {
    let corner = south_west(name).ok_or_else(|| {
        Error::invalid_data(format!("the name {name:?} does not say where the tile lies"), "Name it like N47E009.hgt")
    })?;
    let size = SIZES.into_iter().find(|[columns, rows]| (2 * columns * rows) as u64 == bytes);
    let size @ [columns, rows] =
        size.ok_or_else(|| damaged(format!("{bytes} bytes are not 1201x1201 or 3601x3601 heights")))?;
    let step = DVec2::new(1.0 / (columns - 1) as f64, -1.0 / (rows - 1) as f64);
    Ok(Header {
        columns,
        rows,
        to_world: Some(DAffine2::from_scale_angle_translation(step, 0.0, corner + DVec2::Y - step / 2.0)),
        crs: Ok(Some("EPSG:4326".into())),
        bands: Bands { no_data: Some(i16::MIN.into()), ..Bands::usual(1, Depth::Other) },
        pixels: Box::new(Tile { path: path.to_owned(), member, size }),
        mask: None,
    })
}

fn south_west(name: &str) -> Option<DVec2> {
    let name = name.get(..7)?.to_ascii_uppercase();
    let degrees = |text: &str, positive, negative| match text.strip_prefix(positive) {
        Some(digits) => digits.parse::<u8>().ok().map(f64::from),
        None => text.strip_prefix(negative)?.parse::<u8>().ok().map(|degrees| -f64::from(degrees)),
    };
    let corner = DVec2::new(degrees(name.get(3..)?, 'E', 'W')?, degrees(name.get(..3)?, 'N', 'S')?);
    (corner.x.abs() <= 180.0 && (-90.0..90.0).contains(&corner.y)).then_some(corner)
}

impl Blocks for Tile {
    fn block_size(&self) -> [usize; 2] {
        self.size
    }

    fn decode(&self, _: usize, _: usize) -> Result<Samples> {
        let length = 2 * self.size[0] * self.size[1];
        let mut bytes = Vec::new();
        // Asking for one byte more reaches the end of a zipped tile, where its checksum is tested.
        let mut read = |source: &mut dyn Read| source.take(length as u64 + 1).read_to_end(&mut bytes).map_err(damaged);
        let found = match self.member {
            Some(index) => read(&mut archive(&self.path)?.by_index(index).map_err(damaged)?)?,
            None => read(&mut File::open(&self.path).map_err(|error| Error::reading(&self.path, error))?)?,
        };
        if found != length {
            return Err(damaged("the tile is not of its stated size"));
        }
        Ok(Samples::Wide(bytes.as_chunks().0.iter().map(|pair| i16::from_be_bytes(*pair).into()).collect()))
    }
}
