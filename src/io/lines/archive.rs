//! Zip archives. Each line file inside, in any folder, is a layer.

use super::{OpenFile, ReadOptions, choose_layer, damaged, extension, geopackage, read_source, shapefile};
use crate::error::{Error, Result};
use crate::features::layer::Layer;
use crate::limits::MAX_UNZIPPED_BYTES;
use ::shapefile::ShapeType;
use ::shapefile::header::Header;
use std::io::{Read, Write};
use std::path::{Path, PathBuf};
use zip::ZipArchive;
use zip::result::ZipError;

/// The first group that the archive has a file of gives its layers: downloads carry their metadata as `.json`.
const EXTENSIONS: [&[&str]; 2] = [&["shp", "gpkg", "fgb", "geojson", "geojsonl", "geojsons", "gpx", "pbf"], &["json"]];

struct Archive {
    path: PathBuf,
    zip: ZipArchive<Box<dyn super::Stream>>,
    /// Each file's index and name, without the shadows that macOS adds.
    files: Vec<(usize, String)>,
}

pub fn read(source: OpenFile, options: &ReadOptions) -> Result<Layer> {
    let mut archive = Archive::open(source)?;
    let of = |extensions: &[&str]| -> Vec<(usize, String)> {
        archive
            .files
            .iter()
            .filter(|file| extensions.contains(&extension(Path::new(&file.1)).as_str()))
            .cloned()
            .collect()
    };
    let Some(mut layers) = EXTENSIONS.into_iter().map(of).find(|layers| !layers.is_empty()) else {
        return Err(Error::invalid_data(
            "the archive holds no line file",
            "Give a zip with a .shp, .gpkg or .geojson file in it",
        ));
    };
    layers.sort_by(|a, b| a.1.cmp(&b.1));
    let holds_points: Vec<bool> = layers.iter().map(|layer| archive.holds_points(layer.0)).collect();
    // A lone GeoPackage or GPX file has layers of its own, which the option then means.
    let is_container =
        matches!(&layers[..], [only] if matches!(extension(Path::new(&only.1)).as_str(), "gpkg" | "gpx"));
    let (outer, inner) = if is_container { (None, options.layer.clone()) } else { (options.layer.as_deref(), None) };
    let names = layer_names(&layers);
    let wanted = outer.map(|wanted| layers.iter().position(|layer| layer.1 == wanted).map_or(wanted, |at| names[at]));
    let (index, name) = &layers[choose_layer(names.iter().copied().zip(holds_points), wanted)?];
    let main = archive.unpack(*index, name)?;
    let shown = main.path.clone();
    let layer = match extension(Path::new(name)).as_str() {
        "shp" => shapefile::read_parts(main, |side| {
            let wanted = format!("{}.{side}", without_extension(name)).to_lowercase();
            let file = archive.files.iter().find(|file| file.1.to_lowercase() == wanted).cloned();
            file.map(|(index, name)| archive.unpack(index, &name)).transpose()
        }),
        // SQLite reads only real files.
        "gpkg" => {
            let failed = |error| Error::writing(&std::env::temp_dir(), error);
            let mut copy = tempfile::NamedTempFile::new().map_err(failed)?;
            copy.write_all(&main.into_bytes()?).map_err(failed)?;
            geopackage::read(copy.path(), shown.clone(), inner.as_deref())
        }
        _ => read_source(main, &ReadOptions { layer: inner, ..options.clone() }),
    };
    layer.map_err(|error| error.in_file(&shown))
}

fn without_extension(name: &str) -> &str {
    name.rsplit_once('.').map_or(name, |parts| parts.0)
}

/// Stems where those tell the files apart, else whole names.
fn layer_names(files: &[(usize, String)]) -> Vec<&str> {
    let stems: Vec<&str> =
        files.iter().map(|file| without_extension(file.1.rsplit('/').next().unwrap_or(""))).collect();
    let are_distinct = stems.iter().collect::<foldhash::HashSet<_>>().len() == stems.len();
    if are_distinct { stems } else { files.iter().map(|file| file.1.as_str()).collect() }
}

impl Archive {
    fn open(source: OpenFile) -> Result<Self> {
        let zip = ZipArchive::new(source.stream).map_err(failed)?;
        let names =
            zip.file_names().enumerate().filter_map(|(index, name)| Some((index, name.ok()?.replace('\\', "/"))));
        let is_shadow = |name: &str| name.split('/').any(|part| part == "__MACOSX" || part.starts_with("._"));
        let files = names.filter(|file| !is_shadow(&file.1)).collect();
        Ok(Self { path: source.path, zip, files })
    }

    fn holds_points(&mut self, index: usize) -> bool {
        use ShapeType::*;
        let header = self.zip.by_index(index).ok().and_then(|mut file| Header::read_from(&mut file).ok());
        header.is_some_and(|header| {
            matches!(header.shape_type, Point | PointM | PointZ | Multipoint | MultipointM | MultipointZ)
        })
    }

    fn unpack(&mut self, index: usize, name: &str) -> Result<OpenFile> {
        let path = self.path.join(name.trim_start_matches('/'));
        let file = self.zip.by_index(index).map_err(failed)?;
        let stated = file.size();
        if stated > MAX_UNZIPPED_BYTES {
            let cause = format!("it unpacks to {stated} bytes, and the limit is {MAX_UNZIPPED_BYTES}");
            return Err(Error::too_large(cause, "Unpack the archive yourself, and give the file in it").in_file(&path));
        }
        // The buffer grows with what really comes out. One byte more than stated lets the reader check the CRC.
        let mut bytes = Vec::new();
        match file.take(stated + 1).read_to_end(&mut bytes) {
            Ok(length) if length as u64 == stated => Ok(OpenFile::in_memory(path, bytes)),
            Err(error) if error.kind() == std::io::ErrorKind::OutOfMemory => {
                Err(Error::too_large("it is too large to unpack in memory", "Unpack the archive yourself")
                    .in_file(&path))
            }
            _ => Err(damaged("it is damaged inside the archive").in_file(&path)),
        }
    }
}

fn failed(error: ZipError) -> Error {
    match error {
        ZipError::UnsupportedArchive(_) | ZipError::CompressionMethodNotSupported(_) | ZipError::InvalidPassword => {
            Error::unsupported(
                format!("it cannot be unpacked here ({error})"),
                "Unpack the archive yourself, and give the file in it",
            )
        }
        _ => damaged(format!("the archive is truncated or damaged ({error})")),
    }
}
