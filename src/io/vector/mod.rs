//! Line files of every format, to and from a `Layer`.

mod archive;
mod bytes;
mod cell;
mod csv;
mod curve;
mod estimate;
mod flatgeobuf;
mod format;
mod geodesic;
mod geopackage;
mod geoparquet;
mod gpx;
mod json;
mod kept;
mod kml;
mod options;
mod osm;
mod rings;
mod scratch;
mod shapefile;
mod sink;
#[cfg(test)]
mod tests;
mod wkb;
mod wkt;

pub use format::choices_in;
pub use options::{Choices, ReadOptions};

use super::source::{Opener, Source};
use crate::base::limits::MAX_NESTING;
use crate::base::settings::LAYER;
use crate::base::{Error, Result, Step};
use crate::crs::Crs;
use crate::features::builder::Builder;
use crate::features::layer::Layer;
use crate::files::{extension, unpacked_name};
use format::Format;
use kept::KeptFeatures;
use scratch::Room;
use sink::Sink;
use std::fmt::Display;
use std::path::{Path, PathBuf};

/// How `stream` cuts a file, and what it may use.
#[derive(Clone, Copy, Debug)]
pub struct Streaming<'a> {
    /// A batch ends at the first feature with which it has this many vertices, or this many
    /// features.
    pub batch_points: usize,
    /// Bytes. The reader stays well below this, besides the batch that it is making.
    pub memory: u64,
    /// For temporary files.
    pub temp_dir: &'a Path,
}

/// Fails if the file holds nothing to draw.
pub fn read(path: &Path, options: &ReadOptions) -> Result<Layer> {
    Sink::whole(|sink| read_into(path, options, Opener::default(), sink))
}

/// Hands `take` the features that `read` gives, in batches that stand alone. A batch may hold
/// nothing to draw, and a later one may have more columns or wider kinds. Damage may be found after
/// some batches have been taken.
///
/// Text formats are read whole and then cut, so `memory` does not bound them.
pub fn stream(
    path: &Path,
    options: &ReadOptions,
    streaming: &Streaming<'_>,
    take: &mut dyn FnMut(Layer) -> Result<()>,
) -> Result<()> {
    let &Streaming {
        batch_points,
        memory,
        temp_dir,
    } = streaming;
    // On its way out through the readers an error gets the input's name, so that of `take` is kept
    // aside.
    let mut refusal = None;
    let mut take = |batch| take(batch).inspect_err(|error| refusal = Some(error.clone()));
    let opener = Opener::within(memory / 8, temp_dir);
    let outcome = read_into(
        path,
        options,
        opener,
        &mut Sink::new(batch_points, Room { memory, temp_dir }, &mut take),
    );
    refusal.map_or(outcome, Err)
}

/// About how many vertices reading gives, from headers and small samples. It is 0 for a pipe, and
/// for a file that cannot be opened.
pub fn estimate_points(path: &Path, options: &ReadOptions) -> u64 {
    estimate::points(path, options).unwrap_or(0)
}

fn read_into(
    path: &Path,
    options: &ReadOptions,
    mut opener: Opener,
    sink: &mut Sink,
) -> Result<()> {
    let _step = Step::begin(
        format!("Reading {}", path.file_name().unwrap_or_default().display()),
        0,
    );
    if let Some(parts) = geoparquet::parts_in(path) {
        Format::GeoParquet.check_choices(options, path)?;
        return geoparquet::read_parts(path, &parts, &mut opener, sink)
            .map_err(|error| error.in_file(path));
    }
    if path.is_dir() {
        let is_folder = || {
            Error::invalid_argument(
                "it is a folder",
                "Give the line file in it, such as its .shp",
            )
        };
        return Err(crate::foreign::identify(path, &[])
            .unwrap_or_else(is_folder)
            .in_file(path));
    }
    let mut read = || {
        let source = opener.open(path)?;
        match Format::of(&source)? {
            Format::Zip => archive::read(source, &mut opener, options, sink),
            _ => read_source(source, &mut opener, options, sink),
        }
    };
    read().map_err(|error| error.in_file(path))
}

/// `opener` finds the files beside `source`.
fn read_source(
    source: Source,
    opener: &mut Opener,
    options: &ReadOptions,
    sink: &mut Sink,
) -> Result<()> {
    let layer = options.layer.as_deref();
    let format = Format::of(&source)?;
    format.check_choices(options, &source.path)?;
    match format {
        Format::Shapefile => shapefile::read(source, opener, sink),
        Format::GeoPackage => geopackage::read(&source, layer, opener.temp_dir(), sink),
        Format::FlatGeobuf => flatgeobuf::read(&source, options, sink),
        Format::GeoParquet => geoparquet::read(&source, sink),
        Format::Json => sink.finish_with(json::read(&source, options)?),
        Format::Csv => sink.finish_with(csv::read(&source, opener)?),
        Format::Gpx => sink.finish_with(gpx::read(&source, layer)?),
        Format::Kml => sink.finish_with(kml::read(
            &source.path.clone(),
            vec![source],
            opener,
            layer,
        )?),
        Format::OsmPbf => osm::read_pbf(&source, options.osm_choice(), sink),
        Format::OsmXml => osm::read_xml(&source, options.osm_choice(), sink),
        Format::Zip => Err(Error::unsupported(
            "it is an archive within an archive",
            "Unpack the outer one",
        )),
    }
}

/// The index of the layer to read. Each comes with its name, and whether it holds only points.
fn choose_layer<'a>(
    layers: impl Iterator<Item = (&'a str, bool)>,
    wanted: Option<&str>,
) -> Result<usize> {
    let layers: Vec<_> = layers.collect();
    let drawable: Vec<usize> = (0..layers.len())
        .filter(|&index| !layers[index].1)
        .collect();
    let list = drawable
        .iter()
        .map(|&index| format!("{:?}", layers[index].0))
        .collect::<Vec<_>>()
        .join(", ");
    let named = |wanted: &str| {
        let exact = layers.iter().position(|layer| layer.0 == wanted);
        exact.or_else(|| {
            layers
                .iter()
                .position(|layer| layer.0.to_lowercase() == wanted.to_lowercase())
        })
    };
    match (wanted, &drawable[..]) {
        (Some(wanted), _) if let Some(index) = named(wanted) => Ok(index),
        (_, []) => {
            let holds = if layers.is_empty() {
                "no layer of features"
            } else {
                "only points"
            };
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
    let is_known = ["EPSG", "ESRI", "IGNF", "OGC"]
        .iter()
        .any(|known| organisation.eq_ignore_ascii_case(known));
    let cited = Some(format!("{}:{code}", organisation.to_uppercase())).filter(|cited| {
        is_known && !cited.ends_with(":0") && !cited.ends_with(':') && !cited.contains(":-")
    });
    match wkt.filter(|wkt| !wkt.is_empty()) {
        Some(wkt)
            if cited
                .as_deref()
                .is_none_or(|cited| !cited.starts_with("EPSG") || Crs::parse(cited).is_err()) =>
        {
            Some(wkt.to_owned())
        }
        _ => cited,
    }
}

/// The file beside `path` that has the same stem and the given extension, in lower or in upper
/// case.
fn find_beside(opener: &Opener, path: &Path, extension: &str) -> Option<PathBuf> {
    let spellings = [extension.to_owned(), extension.to_uppercase()];
    spellings
        .iter()
        .find_map(|extension| opener.find(&unpacked_name(path).with_extension(extension)))
}

/// The text of a short side file, such as a `.prj`.
fn read_note(opener: &mut Opener, path: Option<PathBuf>) -> Result<Option<String>> {
    let Some(path) = path else { return Ok(None) };
    let text =
        crate::text::encoding::preview(&opener.open(&path)?.start()?).replace(['\0', '\u{1a}'], "");
    Ok(Some(text.trim().to_owned()).filter(|text| !text.is_empty()))
}

/// Every file that reading `path` may open, so that none of them is overwritten.
pub fn files_of(path: &Path) -> Vec<PathBuf> {
    let mut files = vec![path.to_owned()];
    files.extend(geoparquet::parts_in(path).unwrap_or_default());
    if shapefile::PARTS.contains(&extension(path).as_str()) {
        files.extend(
            shapefile::side_files(path, &shapefile::PARTS)
                .into_iter()
                .filter(|side| side != path),
        );
    } else if csv::EXTENSIONS.contains(&extension(path).as_str()) {
        files.extend(
            csv::SIDE_FILES
                .iter()
                .filter_map(|side| find_beside(&Opener::default(), path, side)),
        );
    }
    files
}

type Writer = fn(&Path, &KeptFeatures) -> Result<()>;

fn writer_for(path: &Path) -> Result<Writer> {
    match path
        .extension()
        .unwrap_or_default()
        .to_ascii_lowercase()
        .to_str()
    {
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
    let _step = Step::begin(
        format!("Writing {}", path.file_name().unwrap_or_default().display()),
        0,
    );
    let features = KeptFeatures::new(layers, kept)?;
    write(path, &features).map_err(|error| error.in_file(path))?;
    match features.degenerate_part_count() {
        0 => {}
        1 => log::warn!(
            "{}: 1 part has too few points to be a line or a ring, and is left out",
            path.display()
        ),
        count => {
            log::warn!(
                "{}: {count} parts have too few points to be lines or rings, and are left out",
                path.display()
            )
        }
    }
    Ok(())
}

/// Fails unless `write` knows the format, so that a command can refuse before it does the work.
pub fn check_output(path: &Path) -> Result<()> {
    writer_for(path).map(drop)
}

/// Every file that `write` replaces or removes for these layers. With no layers, the files that it
/// always does.
pub fn outputs_of(path: &Path, layers: &[Layer]) -> Vec<PathBuf> {
    if extension(path) == "shp" {
        shapefile::outputs_of(path, layers)
    } else {
        vec![path.to_owned()]
    }
}

fn damaged(cause: impl Display) -> Error {
    Error::invalid_data(
        cause,
        "Copy or download the file again, or export it afresh",
    )
}

/// The error for a download that holds only some of the features that were asked for.
fn cut_short(evidence: impl Display) -> Error {
    Error::invalid_data(
        format!("the server cut it short, so features are missing ({evidence})"),
        "Download it in smaller pieces, or with `ogr2ogr`, which asks for every page. To use just this part, remove \
         that note from the file",
    )
}

/// The error for a format whose text is UTF-8 by its standard.
fn not_utf8(builder: &Builder) -> Error {
    Error::invalid_data(
        format!(
            "feature {} has text that is not UTF-8",
            builder.feature_number()
        ),
        "Export it again from its source, with that source's encoding stated",
    )
}

fn too_deep(builder: &Builder) -> Error {
    Error::too_large(
        format!(
            "feature {} nests more than {MAX_NESTING} deep, which is the limit",
            builder.feature_number()
        ),
        "Flatten it, as with `ogr2ogr -explodecollections`",
    )
}
