//! Line files of every format, to and from a `Layer`.

mod archive;
mod bytes;
mod csv;
mod curve;
mod flatgeobuf;
mod format;
mod geopackage;
mod geoparquet;
mod gpx;
mod json;
mod kept;
mod kml;
mod osm;
mod rings;
mod shapefile;
#[cfg(test)]
mod tests;
mod wkb;
mod wkt;

use super::source::{Opener, Source, extension, unpacked_name};
use crate::crs::Crs;
use crate::error::{Error, Result};
use crate::features::builder::Builder;
use crate::features::layer::Layer;
use crate::limits::MAX_NESTING;
use crate::progress::Step;
use crate::settings::{LAYER, OSM_MAP};
use format::Format;
use kept::KeptFeatures;
use std::fmt::Display;
use std::path::{Path, PathBuf};

#[derive(Clone, Debug, Default)]
pub struct ReadOptions {
    /// Which layer of a container that has several.
    pub layer: Option<String>,
    /// The key that an OpenStreetMap way must have; `highway` by default.
    pub osm_key: Option<String>,
    /// Whether an OpenStreetMap file is read as a whole map. A key is then not used.
    pub osm_map: bool,
}

/// Fails if the file holds nothing to draw.
pub fn read(path: &Path, options: &ReadOptions) -> Result<Layer> {
    let _step = Step::begin(format!("Reading {}", path.file_name().unwrap_or_default().display()), 0);
    if path.is_dir() {
        let is_folder = || Error::invalid_argument("it is a folder", "Give the line file in it, such as its .shp");
        return Err(super::foreign::identify(path, &[]).unwrap_or_else(is_folder).in_file(path));
    }
    let read = || {
        let mut opener = Opener::default();
        let source = opener.open(path)?;
        let format = Format::of(&source)?;
        if options.layer.is_some() && !format.has_layers() {
            log::warn!("{}: it has only one layer, so none is picked", path.display());
        }
        let may_be_osm = matches!(format, Format::Zip | Format::OsmPbf | Format::OsmXml);
        if options.osm_key.is_some() && !may_be_osm {
            log::warn!("{}: it is no OpenStreetMap file, so the key is not used", path.display());
        }
        if options.osm_map && !may_be_osm {
            log::warn!("{}: it is no OpenStreetMap file, so {OSM_MAP} is not used", path.display());
        }
        match format {
            Format::Zip => archive::read(source, &mut opener, options),
            _ => read_source(source, &mut opener, options),
        }
    };
    read().map_err(|error| error.in_file(path))
}

/// `opener` finds the files beside `source`.
fn read_source(source: Source, opener: &mut Opener, options: &ReadOptions) -> Result<Layer> {
    let layer = options.layer.as_deref();
    let osm_choice = match options.osm_key.as_deref() {
        _ if options.osm_map => osm::Choice::WholeMap,
        Some(key) => osm::Choice::Key(key),
        None => osm::Choice::Roads,
    };
    match Format::of(&source)? {
        Format::Shapefile => shapefile::read(source, opener),
        Format::GeoPackage => geopackage::read(&source, layer),
        Format::FlatGeobuf => flatgeobuf::read(&source),
        Format::GeoParquet => geoparquet::read(&source),
        Format::Json => json::read(&source, layer),
        Format::Csv => csv::read(&source, opener),
        Format::Gpx => gpx::read(&source, layer),
        Format::Kml => kml::read(&source.path, [Ok(source.clone())], layer),
        Format::OsmPbf => osm::read_pbf(&source, osm_choice),
        Format::OsmXml => osm::read_xml(&source, osm_choice),
        Format::Zip => Err(Error::unsupported("it is an archive within an archive", "Unpack the outer one")),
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
fn defining_text(organisation: &str, code: impl Display, wkt: Option<&str>) -> Option<String> {
    let is_known = ["EPSG", "ESRI", "IGNF", "OGC"].iter().any(|known| organisation.eq_ignore_ascii_case(known));
    let cited = Some(format!("{}:{code}", organisation.to_uppercase()))
        .filter(|cited| is_known && !cited.ends_with(":0") && !cited.ends_with(':') && !cited.contains(":-"));
    match wkt.filter(|wkt| !wkt.is_empty()) {
        Some(wkt) if cited.as_deref().is_none_or(|cited| !cited.starts_with("EPSG") || Crs::parse(cited).is_err()) => {
            Some(wkt.to_owned())
        }
        _ => cited,
    }
}

/// The file beside `path` that has the same stem and the given extension, in lower or in upper case.
fn find_beside(opener: &Opener, path: &Path, extension: &str) -> Option<PathBuf> {
    let spellings = [extension.to_owned(), extension.to_uppercase()];
    spellings.iter().find_map(|extension| opener.find(&unpacked_name(path).with_extension(extension)))
}

/// The text of a short side file, such as a `.prj`.
fn read_note(opener: &mut Opener, path: Option<PathBuf>) -> Result<Option<String>> {
    path.map(|path| Ok(super::text::code_page::decode_note(&opener.open(&path)?.start()?))).transpose()
}

/// Every file that reading `path` may open, so that none of them is overwritten.
pub fn files_of(path: &Path) -> Vec<PathBuf> {
    let mut files = vec![path.to_owned()];
    if shapefile::PARTS.contains(&extension(path).as_str()) {
        files.extend(shapefile::side_files(path, &shapefile::PARTS).into_iter().filter(|side| side != path));
    } else if csv::EXTENSIONS.contains(&extension(path).as_str()) {
        files.extend(csv::SIDE_FILES.iter().filter_map(|side| find_beside(&Opener::default(), path, side)));
    }
    files
}

type Writer = fn(&Path, &KeptFeatures) -> Result<()>;

fn writer_for(path: &Path) -> Result<Writer> {
    match path.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
        Some("shp") => Ok(shapefile::write),
        Some("geojson" | "json") => Ok(json::write_geojson),
        Some("gpkg") => Ok(geopackage::write),
        Some("fgb") => Ok(flatgeobuf::write),
        _ => {
            let remedy = "End the name in .gpkg, .fgb, .shp or .geojson";
            Err(Error::unsupported("lines cannot be written in this format", remedy).in_file(path))
        }
    }
}

/// Writes one feature for each feature of the layers, in order, with the vertices that are `kept`.
pub fn write(path: &Path, layers: &[Layer], kept: &[&[bool]]) -> Result<()> {
    let write = writer_for(path)?;
    let _step = Step::begin(format!("Writing {}", path.file_name().unwrap_or_default().display()), 0);
    write(path, &KeptFeatures::new(layers, kept)?).map_err(|error| error.in_file(path))
}

/// Fails unless `write` knows the format, so that a command can refuse before it does the work.
pub fn check_output(path: &Path) -> Result<()> {
    writer_for(path).map(drop)
}

/// Every file that `write` replaces or removes.
pub fn outputs_of(path: &Path) -> Vec<PathBuf> {
    if extension(path) == "shp" { shapefile::outputs_of(path) } else { vec![path.to_owned()] }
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
