//! Zip archives. Each line file inside, in any folder, is a layer. A KMZ is one layer, made of its
//! `doc.kml` and the files that this links to.

use super::sink::Sink;
use super::{ReadOptions, choose_layer, format, kml, read_source};
use crate::base::{Error, Result};
use crate::files::{extension, unpacked_name};
use crate::foreign;
use crate::io::raster;
use crate::io::source::{Opener, Source};
use ::shapefile::ShapeType;
use ::shapefile::header::Header;
use std::path::{Path, PathBuf};

/// The first group that the archive has a file of gives its layers: downloads carry their metadata
/// as `.json` or `.csv`, and a preview as `.kml`.
const EXTENSIONS: [&[&str]; 5] = [
    &[
        "shp", "gpkg", "fgb", "geojson", "geojsonl", "geojsons", "gpx", "pbf",
    ],
    &["parquet", "geoparquet", "topojson", "osm"],
    &["kml"],
    &["json"],
    &["csv", "tsv", "wkt"],
];
/// Files that have layers of their own, which the option means if such a file is alone.
const CONTAINERS: [&str; 4] = ["gpkg", "gpx", "topojson", "json"];

pub fn read(
    source: Source,
    opener: &mut Opener,
    options: &ReadOptions,
    sink: &mut Sink,
) -> Result<()> {
    let archive = source.path.clone();
    let members = opener.enter(source)?;
    let of = |extensions: &[&str]| -> Vec<&PathBuf> {
        members
            .iter()
            .filter(|member| extensions.contains(&extension(member).as_str()))
            .collect()
    };
    let Some(files) = EXTENSIONS
        .into_iter()
        .map(of)
        .find(|files| !files.is_empty())
    else {
        return Err(holds_no_lines(&archive, &members, opener));
    };
    if extension(files[0]) == "kml" {
        format::Format::Kml.check_choices(options, &archive)?;
        let named_doc = files.iter().filter(|file| {
            file.file_stem()
                .is_some_and(|stem| stem.eq_ignore_ascii_case("doc"))
        });
        let main = named_doc.min_by_key(|file| file.components().count());
        let roots = main.map_or(&files[..], std::slice::from_ref);
        let roots = roots
            .iter()
            .map(|file| opener.open(file))
            .collect::<Result<_>>()?;
        return sink.finish_with(kml::read(
            &archive,
            roots,
            opener,
            options.layer.as_deref(),
        )?);
    }
    let whole_names: Vec<String> = files
        .iter()
        .map(|file| name_within(&archive, file))
        .collect();
    let stems: Vec<String> = files
        .iter()
        .map(|file| {
            unpacked_name(file)
                .file_stem()
                .unwrap_or_default()
                .to_string_lossy()
                .into()
        })
        .collect();
    let are_distinct = stems.iter().collect::<foldhash::HashSet<_>>().len() == stems.len();
    let names = if are_distinct { &stems } else { &whole_names };
    let wanted = options.layer.as_deref();
    let (outer, inner) = match &files[..] {
        [only]
            if CONTAINERS.contains(&extension(only).as_str())
                && (wanted != Some(&names[0]) || extension(only) == "gpkg") =>
        {
            (None, options.layer.clone())
        }
        _ => (
            wanted.map(|wanted| {
                whole_names
                    .iter()
                    .position(|name| name == wanted)
                    .map_or(wanted, |at| &names[at])
            }),
            None,
        ),
    };
    let holds_points: Vec<bool> = files
        .iter()
        .map(|file| holds_points(&opener.peek(file, 100)))
        .collect();
    let file = files[choose_layer(names.iter().map(String::as_str).zip(holds_points), outer)?];
    let options = ReadOptions {
        layer: inner,
        ..options.clone()
    };
    read_source(opener.open(file)?, opener, &options, sink).map_err(|error| error.in_file(file))
}

fn name_within(archive: &Path, member: &Path) -> String {
    let parts = member.strip_prefix(archive).unwrap_or(member).iter();
    parts
        .map(|part| part.to_string_lossy())
        .collect::<Vec<_>>()
        .join("/")
}

fn holds_points(mut start: &[u8]) -> bool {
    use ShapeType::*;
    Header::read_from(&mut start).is_ok_and(|header| {
        matches!(
            header.shape_type,
            Point | PointM | PointZ | Multipoint | MultipointM | MultipointZ
        )
    })
}

/// Says what the archive holds instead.
fn holds_no_lines(archive: &Path, members: &[PathBuf], opener: &mut Opener) -> Error {
    let by_name = || {
        members
            .iter()
            .find_map(|member| foreign::identify(member, &[]))
    };
    let by_content = |member: &PathBuf| match opener.peek(member, 4096) {
        start if raster::is_raster(member, &start) => Some(format::is_raster()),
        start if start.starts_with(b"PK") => Some(Error::unsupported(
            "it holds further archives",
            "Unpack it, and give one of those",
        )),
        start => foreign::identify(member, &start),
    };
    let known = foreign::identify(archive, &[])
        .or_else(by_name)
        .or_else(|| members.iter().take(100).find_map(by_content));
    known.unwrap_or_else(|| Error::invalid_data("the archive holds no line file", format::KNOWN))
}
