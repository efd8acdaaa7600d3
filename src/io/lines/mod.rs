//! Line files of every format, to and from a `Layer`.

mod archive;
mod bytes;
mod curve;
mod flatgeobuf;
mod geojson;
mod geopackage;
mod gpx;
mod kept;
mod osm;
mod shapefile;
#[cfg(test)]
mod tests;
mod text;
mod wkb;

use crate::crs::Crs;
use crate::error::{Error, Result};
use crate::features::builder::Builder;
use crate::features::layer::Layer;
use crate::limits::MAX_NESTING;
use crate::progress::Step;
use crate::settings::{LAYER, TERRAIN, TEXTURE};
use kept::KeptFeatures;
use std::fmt::Display;
use std::fs::File;
use std::io::{self, BufReader, Cursor, Read, Seek};
use std::path::{Path, PathBuf};

#[derive(Clone, Debug, Default)]
pub struct ReadOptions {
    /// Which layer of a container that has several.
    pub layer: Option<String>,
    /// The key that an OpenStreetMap way must have; `highway` by default.
    pub osm_key: Option<String>,
}

#[derive(Clone, Copy, PartialEq)]
enum Format {
    Shapefile,
    Zip,
    GeoPackage,
    FlatGeobuf,
    Osm,
    GeoJson,
    Gpx,
}

impl Format {
    /// By the first bytes, since downloads often have the wrong name.
    fn of(source: &mut OpenFile) -> Result<Self> {
        let mut start = Vec::new();
        source.fill(&mut start, source.length.min(1 << 13) as usize)?;
        source.seek(0)?;
        let text = text::preview(&start);
        let first_letter = text.trim_start().chars().next();
        let other = |what: &str, remedy: &str| Err(Error::invalid_data(format!("it is {what}"), remedy));
        let unread = |what: &str, remedy: &str| Err(Error::unsupported(format!("it is {what}"), remedy));
        match &start[..] {
            _ if shapefile::PARTS[1..].contains(&extension(&source.path).as_str()) => Ok(Self::Shapefile),
            [] => Err(damaged("the file is empty")),
            [0, 0, 0x27, 0x0a, ..] => Ok(Self::Shapefile),
            [b'P', b'K', ..] => Ok(Self::Zip),
            [b'f', b'g', b'b', 3, ..] => Ok(Self::FlatGeobuf),
            [0, 0, _, _, rest @ ..] if rest.starts_with(b"\x0a\x09OSMHeader") => Ok(Self::Osm),
            _ if start.starts_with(b"SQLite format 3") => Ok(Self::GeoPackage),
            _ if matches!(first_letter, Some('{' | '[' | '\u{1e}')) => Ok(Self::GeoJson),
            _ if first_letter == Some('<') && (text.contains("<gpx") || text.contains(":gpx ")) => Ok(Self::Gpx),
            _ if text.contains("<osm") => unread("OpenStreetMap XML", "Convert it with `osmium cat -o FILE.osm.pbf`"),
            _ if text.to_ascii_lowercase().contains("<html") => other("a web page", "Download the data itself"),
            [0x1f, 0x8b, ..] => unread("packed with gzip", "Unpack it first"),
            [b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..] => {
                Err(Error::invalid_data("it is a raster, not lines", format!("Give it with {TERRAIN} or {TEXTURE}")))
            }
            // Its parser can say more.
            _ if extension(&source.path).contains("json") => Ok(Self::GeoJson),
            _ => other(
                "damaged, or not a line file of a known format",
                "Give a shapefile, zipped or not, or a GeoJSON, GeoPackage, FlatGeobuf, GPX or .osm.pbf file",
            ),
        }
    }
}

/// Fails if the file holds nothing to draw.
pub fn read(path: &Path, options: &ReadOptions) -> Result<Layer> {
    let _step = Step::begin(format!("Reading {}", path.file_name().unwrap_or_default().display()), 0);
    if path.is_dir() {
        return Err(
            Error::invalid_argument("it is a folder", "Give the line file in it, such as its .shp").in_file(path)
        );
    }
    let read = || {
        let mut source = OpenFile::open(path)?;
        let format = Format::of(&mut source)?;
        if options.layer.is_some() && !matches!(format, Format::Zip | Format::GeoPackage | Format::Gpx) {
            log::warn!("{}: it has only one layer, so none is picked", path.display());
        }
        if options.osm_key.is_some() && !matches!(format, Format::Zip | Format::Osm) {
            log::warn!("{}: it is no .osm.pbf file, so the OpenStreetMap key is not used", path.display());
        }
        match format {
            Format::Shapefile => shapefile::read(path),
            Format::Zip => archive::read(source, options),
            Format::GeoPackage => geopackage::read(path, source.path, options.layer.as_deref()),
            _ => read_source(source, options),
        }
    };
    read().map_err(|error| error.in_file(path))
}

/// The formats that need nothing but their own bytes.
fn read_source(mut source: OpenFile, options: &ReadOptions) -> Result<Layer> {
    match Format::of(&mut source)? {
        Format::GeoJson => geojson::read(source),
        Format::FlatGeobuf => flatgeobuf::read(source),
        Format::Gpx => gpx::read(source, options.layer.as_deref()),
        Format::Osm => osm::read(source, options.osm_key.as_deref().unwrap_or("highway")),
        Format::Shapefile | Format::Zip | Format::GeoPackage => {
            Err(Error::invalid_data("its name does not fit its format", "Unpack the archive, and give the file in it"))
        }
    }
}

/// The index of the layer to read. Each comes with its name, and whether it holds only points.
fn choose_layer<'a>(layers: impl Iterator<Item = (&'a str, bool)>, wanted: Option<&str>) -> Result<usize> {
    let layers: Vec<_> = layers.collect();
    let drawable: Vec<usize> = (0..layers.len()).filter(|&index| !layers[index].1).collect();
    let list = drawable.iter().map(|&index| format!("{:?}", layers[index].0)).collect::<Vec<_>>().join(", ");
    let named = |wanted: &str| {
        let exact = layers.iter().position(|layer| layer.0 == wanted);
        exact.or_else(|| layers.iter().position(|layer| layer.0.to_lowercase() == wanted.to_lowercase()))
    };
    match (wanted, &drawable[..]) {
        (Some(wanted), _) if let Some(index) = named(wanted) => Ok(index),
        (_, []) => {
            let holds = if layers.is_empty() { "no layer of features" } else { "only points" };
            Err(Error::invalid_data(
                format!("it holds {holds}, so there is nothing to draw"),
                "Give a file of lines or polygons",
            ))
        }
        (None, [only]) => Ok(*only),
        (None, _) => Err(Error::invalid_argument(
            format!("it has {} layers to draw: {list}", drawable.len()),
            format!("Pick one with {LAYER}"),
        )),
        (Some(wanted), _) => Err(Error::invalid_argument(
            format!("it has no layer {wanted:?}"),
            format!("Pick one of {list} with {LAYER}"),
        )),
    }
}

/// Of a system that a file gives both ways, the code if we know it, else the WKT.
fn defining_text(organisation: &str, code: i64, wkt: Option<&str>) -> Option<String> {
    let cited = (organisation.eq_ignore_ascii_case("EPSG") && code > 0).then(|| format!("EPSG:{code}"));
    match wkt.filter(|wkt| !wkt.is_empty()) {
        Some(wkt) if cited.as_deref().is_none_or(|cited| Crs::parse(cited).is_err()) => Some(wkt.to_owned()),
        _ => cited,
    }
}

/// Every file that reading `path` may open, so that none of them is overwritten.
pub fn files_of(path: &Path) -> Vec<PathBuf> {
    let mut files = vec![path.to_owned()];
    if shapefile::PARTS.contains(&extension(path).as_str()) {
        files.extend(shapefile::side_files(path, &shapefile::PARTS).into_iter().filter(|side| side != path));
    }
    files
}

/// Writes one feature for each feature of the layers, in order, with the vertices that are `kept`.
pub fn write(path: &Path, layers: &[Layer], kept: &[&[bool]]) -> Result<()> {
    check_output(path)?;
    let _step = Step::begin(format!("Writing {}", path.file_name().unwrap_or_default().display()), 0);
    let kept_features = KeptFeatures::new(layers, kept)?;
    let written = match extension(path).as_str() {
        "shp" => shapefile::write(path, &kept_features),
        _ => geojson::write(path, &kept_features),
    };
    written.map_err(|error| error.in_file(path))
}

/// Fails unless `write` knows the format, so that a command can refuse before it does the work.
pub fn check_output(path: &Path) -> Result<()> {
    match extension(path).as_str() {
        "shp" | "geojson" | "json" => Ok(()),
        _ => Err(Error::unsupported("lines cannot be written in this format", "End the name in .shp or .geojson")
            .in_file(path)),
    }
}

/// Every file that `write` replaces or removes.
pub fn outputs_of(path: &Path) -> Vec<PathBuf> {
    if extension(path) == "shp" { shapefile::outputs_of(path) } else { vec![path.to_owned()] }
}

fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_ascii_lowercase()
}

trait Stream: io::BufRead + Seek + Send {}
impl<T: io::BufRead + Seek + Send> Stream for T {}

/// An open file, or one that was unpacked from an archive.
struct OpenFile {
    /// For messages.
    path: PathBuf,
    length: u64,
    stream: Box<dyn Stream>,
}

impl OpenFile {
    fn open(path: &Path) -> Result<Self> {
        let open = || {
            let file = File::open(path)?;
            let length = file.metadata()?.len();
            Ok(Self { path: path.to_owned(), length, stream: Box::new(BufReader::with_capacity(1 << 17, file)) })
        };
        open().map_err(|error| Error::reading(path, error))
    }

    fn in_memory(path: PathBuf, bytes: Vec<u8>) -> Self {
        Self { path, length: bytes.len() as u64, stream: Box::new(Cursor::new(bytes)) }
    }

    /// Replaces `buffer` with the next `length` bytes.
    fn fill(&mut self, buffer: &mut Vec<u8>, length: usize) -> Result<()> {
        if length as u64 > self.length {
            return Err(self.failed(io::ErrorKind::UnexpectedEof.into()));
        }
        buffer.resize(length, 0);
        self.stream.read_exact(buffer).map_err(|error| self.failed(error))
    }

    fn seek(&mut self, position: u64) -> Result<()> {
        self.stream.seek(io::SeekFrom::Start(position)).map(drop).map_err(|error| self.failed(error))
    }

    fn into_bytes(mut self) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        self.stream.read_to_end(&mut bytes).map_err(|error| self.failed(error))?;
        Ok(bytes)
    }

    fn failed(&self, error: io::Error) -> Error {
        Error::reading(&self.path, error)
    }
}

fn damaged(cause: impl Display) -> Error {
    Error::invalid_data(cause, "Copy or download the file again, or export it afresh")
}

fn too_deep(builder: &Builder) -> Error {
    Error::too_large(
        format!("feature {} nests more than {MAX_NESTING} deep, which is the limit", builder.feature_count() + 1),
        "Flatten it, as with `ogr2ogr -explodecollections`",
    )
}
