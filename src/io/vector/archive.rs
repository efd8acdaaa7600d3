//! Reads features from zip archives. Each vector file inside, in any folder, is one feature layer.
//! A KMZ is one layer, made of its `doc.kml` and the files that this links to.

use super::format::{self, VectorFormat};
use super::sink::Sink;
use super::{ReadOptions, choose_layer, kml, read_source, stem_of};
use crate::base::{Error, Result};
use crate::files::extension;
use crate::foreign;
use crate::io::raster;
use crate::io::source::{Opener, Source};
use ::shapefile::ShapeType;
use ::shapefile::header::Header;
use std::path::{Path, PathBuf};

/// The extensions of the members that may be layers, in groups by priority. Only the first group
/// that the archive has a file of is used, because downloads carry their metadata as `.json` or
/// `.csv`, and a preview as `.kml`.
const EXTENSIONS: [&[&str]; 5] = [
    &[
        "shp", "gpkg", "fgb", "geojson", "geojsonl", "geojsons", "gpx", "pbf",
    ],
    &["parquet", "geoparquet", "topojson", "osm"],
    &["kml"],
    &["json"],
    &["csv", "tsv", "wkt"],
];
/// Formats that have layers of their own. If such a file is alone in the archive,
/// `ReadOptions::layer` names a layer within it.
const CONTAINERS: [&str; 4] = ["gpkg", "gpx", "topojson", "json"];

pub fn read(
    source: Source,
    opener: &mut Opener,
    options: &ReadOptions,
    sink: &mut Sink,
) -> Result<()> {
    let archive = source.path.clone();
    let members = opener.enter(source)?;
    let mut files: Vec<&PathBuf> = Vec::new();
    for group in EXTENSIONS {
        if files.is_empty() {
            files.extend(
                members
                    .iter()
                    .filter(|member| group.contains(&extension(member).as_str())),
            );
        }
    }
    if files.is_empty() {
        return Err(holds_no_lines(&archive, &members, opener));
    }
    let mut wanted = options.layer.as_deref();
    if extension(files[0]) == "kml" {
        VectorFormat::Kml.check_choices(options, &archive)?;
        let named_doc = files.iter().filter(|file| {
            file.file_stem()
                .unwrap_or_default()
                .eq_ignore_ascii_case("doc")
        });
        if let Some(&main) = named_doc.min_by_key(|file| file.components().count()) {
            files = vec![main];
        }
        let roots = files
            .iter()
            .map(|file| opener.open(file))
            .collect::<Result<_>>()?;
        return sink.finish_with(kml::read(&archive, roots, opener, wanted)?);
    }
    let whole_names: Vec<String> = files
        .iter()
        .map(|file| name_within(&archive, file))
        .collect();
    let stems: Vec<String> = files.iter().map(|file| stem_of(file)).collect();
    let are_distinct = stems.iter().collect::<foldhash::HashSet<_>>().len() == stems.len();
    let names = if are_distinct { &stems } else { &whole_names };
    let mut inner_options = options.clone();
    if let [only] = files[..]
        && CONTAINERS.contains(&extension(only).as_str())
        && (wanted != Some(&names[0]) || extension(only) == "gpkg")
    {
        // The name is meant for a layer within the only member.
        wanted = None;
    } else {
        inner_options.layer = None;
    }
    if let Some(at) = whole_names.iter().position(|name| wanted == Some(name)) {
        wanted = Some(&names[at]);
    }
    let only_points = files
        .iter()
        .map(|file| holds_points(&opener.peek(file, 100)));
    let file = files[choose_layer(names.iter().zip(only_points), wanted)?];
    let member = opener.open(file)?;
    VectorFormat::of(&member)
        .and_then(|format| read_source(member, format, opener, &inner_options, sink))
        .map_err(|error| error.in_file(file))
}

/// The path of `member` inside `archive`, with `/` between its folders on every system.
fn name_within(archive: &Path, member: &Path) -> String {
    let parts = member.strip_prefix(archive).unwrap_or(member).iter();
    parts
        .map(|part| part.to_string_lossy())
        .collect::<Vec<_>>()
        .join("/")
}

/// Whether `start`, a file's first bytes, is the header of a shapefile of points.
fn holds_points(mut start: &[u8]) -> bool {
    use ShapeType::*;
    Header::read_from(&mut start).is_ok_and(|header| {
        matches!(
            header.shape_type,
            Point | PointM | PointZ | Multipoint | MultipointM | MultipointZ
        )
    })
}

/// The error for an archive with no vector file. It says what the archive holds instead, if that is
/// known.
fn holds_no_lines(archive: &Path, members: &[PathBuf], opener: &mut Opener) -> Error {
    let by_content = |member: &PathBuf| match opener.peek(member, 4096) {
        start if raster::is_raster(member, &start) => Some(format::raster_given()),
        start if start.starts_with(b"PK") => Some(Error::unsupported(
            "it holds further archives",
            "Unpack it, and give one of those",
        )),
        start => foreign::identify(member, &start),
    };
    let known = foreign::identify(archive, &[])
        .or_else(|| {
            members
                .iter()
                .find_map(|member| foreign::identify(member, &[]))
        })
        .or_else(|| members.iter().take(100).find_map(by_content));
    known.unwrap_or_else(|| Error::invalid_data("the archive holds no line file", format::KNOWN))
}
