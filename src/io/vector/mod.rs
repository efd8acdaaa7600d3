//! Reads vector files of every format into a feature `Layer`, whole or in batches, and writes
//! layers back.
//!
//! `format` tells the formats apart, and each reader puts its features into a `Sink`. Each writer
//! takes `KeptFeatures`.

// Some helpers serve only formats that are Cargo features.
#![cfg_attr(not(feature = "all-formats"), allow(dead_code))]

mod archive;
mod bytes;
mod cell;
mod csv;
mod curve;
mod estimate;
#[cfg(feature = "flatgeobuf")]
mod flatgeobuf;
mod format;
mod geodesic;
#[cfg(feature = "sqlite")]
mod geopackage;
#[cfg(feature = "parquet")]
mod geoparquet;
mod gpx;
mod json;
mod kept;
mod kml;
mod options;
mod osm;
mod parquet_folder;
mod rings;
mod shapefile;
mod sink;
mod spill;
#[cfg(all(test, feature = "all-formats"))]
mod tests;
mod wkb;
mod wkt;

pub use format::choices_in;
pub use options::{ChoiceKinds, ReadOptions};

use super::source::{Opener, Source};
use crate::base::limits::MAX_NESTING;
use crate::base::settings::LAYER;
use crate::base::{Error, Result, Step};
use crate::crs::Crs;
use crate::features::builder::Builder;
use crate::features::layer::{Layer, part_kind};
use crate::files::{extension, unpacked_name};
use format::VectorFormat;
use kept::KeptFeatures;
use sink::Sink;
use spill::ReadBudget;
use std::fmt::Display;
use std::path::{Path, PathBuf};

/// The coordinate system of the formats that are always in degrees.
const WGS84: &str = "EPSG:4326";
/// The remedy for what only a GeoPackage can hold.
const WRITE_GPKG: &str = "Write a .gpkg file";

/// How `stream` cuts a file into batches, and the memory and disk that it may use.
#[derive(Clone, Copy, Debug)]
pub struct Streaming<'a> {
    /// A batch ends at the first feature with which it has this many vertices, or this many
    /// features.
    pub batch_points: usize,
    /// The limit on memory, in bytes. The reader stays well below this, besides the batch that it
    /// is making.
    pub memory: u64,
    /// The folder for temporary files.
    pub temp_dir: &'a Path,
}

/// Reads the whole file or Parquet folder at `path`. Fails if it holds nothing to draw.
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
    // On its way out through the readers an error gets the input's name. An error of `take` is not
    // about the input, so it is kept aside.
    let mut refusal = None;
    let mut take = |batch| take(batch).inspect_err(|error| refusal = Some(error.clone()));
    let opener = Opener::within(memory / 8, temp_dir);
    let outcome = read_into(
        path,
        options,
        opener,
        &mut Sink::new(batch_points, ReadBudget { memory, temp_dir }, &mut take),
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
    if path.is_dir() {
        read_folder(path, options, &mut opener, sink)
    } else {
        read_file(path, options, &mut opener, sink)
    }
    .map_err(|error| error.in_file(path))
}

/// The only folders that can be read are tables of Parquet files.
#[cfg_attr(not(feature = "parquet"), allow(unused_variables))]
fn read_folder(
    path: &Path,
    options: &ReadOptions,
    opener: &mut Opener,
    sink: &mut Sink,
) -> Result<()> {
    let Some(parts) = parquet_folder::parts_in(path) else {
        return Err(
            crate::foreign::identify(path, &[]).unwrap_or(Error::invalid_argument(
                "it is a folder",
                "Give the line file in it, such as its .shp",
            )),
        );
    };
    VectorFormat::GeoParquet.check_choices(options, path)?;
    #[cfg(feature = "parquet")]
    return geoparquet::read_parts(path, &parts, opener, sink);
    #[cfg(not(feature = "parquet"))]
    Err(VectorFormat::GeoParquet.not_built())
}

fn read_file(
    path: &Path,
    options: &ReadOptions,
    opener: &mut Opener,
    sink: &mut Sink,
) -> Result<()> {
    let source = opener.open(path)?;
    match VectorFormat::of(&source)? {
        VectorFormat::Zip => archive::read(source, opener, options, sink),
        format => read_source(source, format, opener, options, sink),
    }
}

/// Reads a plain file or a member of an archive. `opener` finds the files beside `source`.
fn read_source(
    source: Source,
    format: VectorFormat,
    opener: &mut Opener,
    options: &ReadOptions,
    sink: &mut Sink,
) -> Result<()> {
    let layer = options.layer.as_deref();
    format.check_choices(options, &source.path)?;
    match format {
        VectorFormat::Shapefile => shapefile::read(source, opener, sink),
        #[cfg(feature = "sqlite")]
        VectorFormat::GeoPackage => geopackage::read(&source, layer, opener.temp_dir(), sink),
        #[cfg(feature = "flatgeobuf")]
        VectorFormat::FlatGeobuf => flatgeobuf::read(&source, options, sink),
        #[cfg(feature = "parquet")]
        VectorFormat::GeoParquet => geoparquet::read(&source, sink),
        VectorFormat::Json => sink.finish_with(json::read(&source, options)?),
        VectorFormat::Csv => sink.finish_with(csv::read(&source, opener)?),
        VectorFormat::Gpx => sink.finish_with(gpx::read(&source, layer)?),
        VectorFormat::Kml => sink.finish_with(kml::read(
            &source.path.clone(),
            vec![source],
            opener,
            layer,
        )?),
        #[cfg(feature = "osm-pbf")]
        VectorFormat::OsmPbf => osm::pbf::read(&source, options.osm_choice(), sink),
        VectorFormat::OsmXml => osm::xml::read(&source, options.osm_choice(), sink),
        VectorFormat::Zip => Err(Error::unsupported(
            "it is an archive within an archive",
            "Unpack the outer one",
        )),
        #[allow(unreachable_patterns)]
        _ => Err(format.not_built()),
    }
}

/// The index of the layer to read of a file that has several. Each of `layers` is a name, and
/// whether that layer holds only points. With no name `wanted`, just one layer may have lines or
/// polygons.
fn choose_layer(
    layers: impl IntoIterator<Item = (impl AsRef<str>, bool)>,
    wanted: Option<&str>,
) -> Result<usize> {
    let mut drawable = Vec::new();
    let mut quoted_names = Vec::new();
    let mut in_other_case = None;
    let mut is_empty = true;
    for (index, (name, has_only_points)) in layers.into_iter().enumerate() {
        let name = name.as_ref();
        is_empty = false;
        if wanted == Some(name) {
            return Ok(index);
        } else if wanted.is_some_and(|wanted| is_same_name(wanted, name)) {
            in_other_case.get_or_insert(index);
        }
        if !has_only_points {
            drawable.push(index);
            quoted_names.push(format!("{name:?}"));
        }
    }
    let list = quoted_names.join(", ");
    match (wanted, &drawable[..]) {
        _ if let Some(index) = in_other_case => Ok(index),
        (_, []) => {
            let holds = if is_empty {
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

/// Whether two names of layers are the same, whatever their case.
fn is_same_name(first: &str, second: &str) -> bool {
    first.to_lowercase() == second.to_lowercase()
}

/// A file's name without its extension and `.gz`. GIS programs take it for the name of the file's
/// only layer.
fn stem_of(path: &Path) -> String {
    unpacked_name(path)
        .file_stem()
        .unwrap_or_default()
        .to_string_lossy()
        .into()
}

/// The `part_kind` of a polygon's ring, in a format that lists the outer ring first.
fn ring_kind(index: usize) -> u8 {
    if index == 0 {
        part_kind::OUTER_RING
    } else {
        part_kind::HOLE
    }
}

/// The definition to use for a coordinate system that a file gives both as a code and as WKT. A
/// known EPSG code comes first, then the WKT, then any other sound code.
fn defining_text(organisation: &str, code: impl Display, wkt: Option<&str>) -> Option<String> {
    let organisation = organisation.to_ascii_uppercase();
    let cited = format!("{organisation}:{code}");
    let is_sound = ["EPSG", "ESRI", "IGNF", "OGC"].contains(&&*organisation)
        && !cited.ends_with(":0")
        && !cited.ends_with(':')
        && !cited.contains(":-");
    if let Some(wkt) = wkt
        && !wkt.is_empty()
        && !(is_sound && organisation == "EPSG" && Crs::parse(&cited).is_ok())
    {
        return Some(wkt.to_owned());
    }
    is_sound.then_some(cited)
}

/// The file beside `path` that has the same stem and the given extension, in lower or in upper
/// case.
fn find_beside(opener: &Opener, path: &Path, extension: &str) -> Option<PathBuf> {
    let spellings = [extension.to_owned(), extension.to_uppercase()];
    spellings
        .iter()
        .find_map(|extension| opener.find(&unpacked_name(path).with_extension(extension)))
}

/// The text of a short side file, such as a `.prj`. It is `None` if there is no file, or if that is
/// blank.
fn read_side_file(opener: &mut Opener, path: Option<PathBuf>) -> Result<Option<String>> {
    let Some(path) = path else { return Ok(None) };
    let text =
        crate::text::encoding::preview(&opener.open(&path)?.start()?).replace(['\0', '\u{1a}'], "");
    Ok(Some(text.trim().to_owned()).filter(|text| !text.is_empty()))
}

/// Every file that reading `path` may open, so that none of them is overwritten.
pub fn files_of(path: &Path) -> Vec<PathBuf> {
    let mut files = vec![path.to_owned()];
    files.extend(parquet_folder::parts_in(path).unwrap_or_default());
    let extension = &*extension(path);
    if shapefile::PARTS.contains(&extension) {
        let side_files = shapefile::side_files(path, &shapefile::PARTS);
        files.extend(side_files.into_iter().filter(|side| side != path));
    } else if csv::EXTENSIONS.contains(&extension) {
        for side in csv::SIDE_FILES {
            files.extend(find_beside(&Opener::default(), path, side));
        }
    }
    files
}

type WriteFn = fn(&Path, &KeptFeatures) -> Result<()>;

/// The writer of the format that the extension of `path` stands for.
fn writer_for(path: &Path) -> Result<WriteFn> {
    let error = match path
        .extension()
        .unwrap_or_default()
        .to_ascii_lowercase()
        .to_str()
    {
        Some("shp") => return Ok(shapefile::write),
        Some("geojson" | "json") => return Ok(json::write_geojson),
        #[cfg(feature = "sqlite")]
        Some("gpkg") => return Ok(geopackage::write),
        #[cfg(not(feature = "sqlite"))]
        Some("gpkg") => VectorFormat::GeoPackage.not_built(),
        #[cfg(feature = "flatgeobuf")]
        Some("fgb") => return Ok(flatgeobuf::write),
        #[cfg(not(feature = "flatgeobuf"))]
        Some("fgb") => VectorFormat::FlatGeobuf.not_built(),
        _ => Error::unsupported(
            "lines cannot be written in this format",
            "End the name in .gpkg, .fgb, .shp or .geojson",
        ),
    };
    Err(error.in_file(path))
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
    let path = path.display();
    match features.degenerate_part_count() {
        0 => {}
        1 => {
            log::warn!("{path}: 1 part has too few points to be a line or a ring, and is left out")
        }
        count => log::warn!(
            "{path}: {count} parts have too few points to be lines or rings, and are left out"
        ),
    }
    Ok(())
}

/// Fails unless `write` knows the format, so that a command can refuse before it does the work.
pub fn check_output(path: &Path) -> Result<()> {
    writer_for(path).map(drop)
}

/// Every file that `write` replaces or removes for these layers. With no layers, it gives the files
/// that `write` replaces whatever the layers hold.
pub fn outputs_of(path: &Path, layers: &[Layer]) -> Vec<PathBuf> {
    if extension(path) == "shp" {
        shapefile::outputs_of(path, layers)
    } else {
        vec![path.to_owned()]
    }
}

/// The error for a file that breaks the rules of its format.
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
        "Download it in smaller pieces, or with `ogr2ogr`, which asks for every page. To use \
         just this part, remove that note from the file",
    )
}

/// The error for other text in a format whose text is UTF-8 by its standard.
fn not_utf8(builder: &Builder) -> Error {
    Error::invalid_data(
        format!(
            "feature {} has text that is not UTF-8",
            builder.feature_number()
        ),
        "Export it again from its source, with that source's encoding stated",
    )
}

/// The error for a geometry that nests deeper than `MAX_NESTING`.
fn too_deep(builder: &Builder) -> Error {
    Error::too_large(
        format!(
            "feature {} nests more than {MAX_NESTING} deep, which is the limit",
            builder.feature_number()
        ),
        "Flatten it, as with `ogr2ogr -explodecollections`",
    )
}
