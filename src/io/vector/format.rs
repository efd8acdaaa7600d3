//! Tells the vector formats apart by their first bytes, since downloads often have the wrong name.

use super::options::{ChoiceKinds, ReadOptions};
use super::{csv, damaged, shapefile};
use crate::base::settings::{TERRAIN, TEXTURE};
use crate::base::{Error, Result};
use crate::files::extension;
use crate::foreign;
use crate::io::missing_feature;
use crate::io::raster;
use crate::io::source::{GZIP_MAGIC, Opener, Source};
use crate::text::encoding::preview;
use crate::text::xml;
use std::path::Path;

/// The remedy for a file of an unknown format.
pub const KNOWN: &str = "Give a shapefile, or a GeoJSON, TopoJSON, Esri JSON, GeoPackage, \
    FlatGeobuf, GeoParquet, KML, GPX, CSV or OpenStreetMap file";

const CONVERT_TILE: &str = "Convert its folder of tiles with `ogr2ogr lines.gpkg FOLDER/ZOOM`, \
    or this one with `ogr2ogr lines.gpkg FILE`";

#[derive(Clone, Copy, PartialEq)]
pub enum VectorFormat {
    Shapefile,
    Zip,
    GeoPackage,
    FlatGeobuf,
    GeoParquet,
    /// GeoJSON, TopoJSON or Esri JSON.
    Json,
    Csv,
    Gpx,
    Kml,
    OsmPbf,
    OsmXml,
}

impl VectorFormat {
    /// The format of `source`. For any other kind of file, the error says what that seems to be.
    pub fn of(source: &Source) -> Result<Self> {
        let start = source.start()?;
        let extension = extension(&source.path);
        let text = preview(&start);
        let opens_json = text.trim_start().starts_with(['{', '[', '\u{1e}']);
        let opens_json_object = text
            .trim_start_matches(|letter: char| letter.is_whitespace() || letter == '[')
            .starts_with('{');
        let is_raster = || raster::is_raster(&source.path, &start);
        let is_named_csv = csv::EXTENSIONS.contains(&extension.as_str());
        match (&start[..], xml::root_name(&text).as_deref()) {
            _ if shapefile::is_side_file(&source.path) => Ok(Self::Shapefile),
            ([], _) => Err(damaged("the file is empty")),
            ([0, 0, 0x27, 0x0a, ..], _) => Ok(Self::Shapefile),
            ([b'P', b'K', 1..=8, ..], _) => Ok(Self::Zip),
            ([b'f', b'g', b'b', 3, ..], _) => Ok(Self::FlatGeobuf),
            ([b'P', b'A', b'R', b'1', ..], _) => Ok(Self::GeoParquet),
            ([0, 0, _, _, rest @ ..], _) if rest.starts_with(b"\x0a\x09OSMHeader") => {
                Ok(Self::OsmPbf)
            }
            _ if start.starts_with(b"SQLite format 3") => Ok(Self::GeoPackage),
            (_, Some("gpx")) => Ok(Self::Gpx),
            (_, Some("kml" | "document" | "folder" | "placemark")) => Ok(Self::Kml),
            (_, Some("osm")) => Ok(Self::OsmXml),
            ([1..=127, 0, 1..=127, 0, ..] | [0, 1..=127, 0, 1..=127, ..], _) if !is_raster() => {
                Err(foreign::not_read(
                    "UTF-16 text with no byte-order mark",
                    "Save it as UTF-8",
                ))
            }
            _ if is_named_csv && !opens_json_object && csv::holds_geometry(&text) => Ok(Self::Csv),
            _ if opens_json => Ok(Self::Json),
            _ if is_raster() => Err(raster_given()),
            _ if let Some(error) = foreign::styles::identify(&source.path, &start) => Err(error),
            _ if let Some(error) = foreign::identify(&source.path, &start) => Err(error),
            // A vector tile starts with the tag of its first layer.
            ([0x1a, ..], _) if extension == "pbf" => {
                Err(foreign::not_read("a Mapbox vector tile", CONVERT_TILE))
            }
            (_, Some(root)) => Err(Error::unsupported(
                format!("it is XML of an unknown kind, <{root}>"),
                KNOWN,
            )),
            _ if is_named_csv || csv::holds_geometry(&text) => Ok(Self::Csv),
            // The content shows no format. The parser that the extension stands for can say more.
            _ => match extension.as_str() {
                name if name.contains("json") => Ok(Self::Json),
                "gpx" => Ok(Self::Gpx),
                "kml" => Ok(Self::Kml),
                "osm" => Ok(Self::OsmXml),
                name @ ("shp" | "gpkg" | "fgb" | "parquet" | "pbf" | "zip" | "kmz") => {
                    Err(damaged(format!(
                        "it is damaged, or no .{name} file: it does not start as one does"
                    )))
                }
                _ => Err(Error::invalid_data(
                    "it is not a line file of a known format",
                    KNOWN,
                )),
            },
        }
    }

    /// The error for a format whose Cargo feature is off. An archive gets its own from `Opener`.
    pub fn not_built(self) -> Error {
        match self {
            Self::GeoPackage => missing_feature("a GeoPackage", "sqlite"),
            Self::FlatGeobuf => missing_feature("a FlatGeobuf file", "flatgeobuf"),
            Self::GeoParquet => missing_feature("a Parquet table", "parquet"),
            _ => missing_feature("an .osm.pbf file", "osm-pbf"),
        }
    }

    /// Fails if `options` choose a layer or OpenStreetMap features that a file of this format
    /// cannot give.
    pub fn check_choices(self, options: &ReadOptions, path: &Path) -> Result<()> {
        if !self.may_be_osm() {
            options.refuse_osm_choice("it is no OpenStreetMap file", path)?;
        }
        // A FlatGeobuf file names its layer in its header, so its reader does the check.
        if !self.has_layers() && self != Self::FlatGeobuf {
            options.check_only_layer(path, None)?;
        }
        Ok(())
    }

    fn may_be_osm(self) -> bool {
        matches!(self, Self::Zip | Self::OsmPbf | Self::OsmXml)
    }

    fn has_layers(self) -> bool {
        matches!(
            self,
            Self::Zip | Self::GeoPackage | Self::Gpx | Self::Kml | Self::Json
        )
    }
}

/// The choices that the file at `path` may offer, by its first bytes. A gzipped file may offer any.
pub fn choices_in(path: &Path) -> ChoiceKinds {
    // Opening a pipe would take bytes from whoever reads it later.
    if path.is_file()
        && let Ok(source) = Opener::default().open_as_it_is(path)
    {
        if source
            .start()
            .is_ok_and(|start| start.starts_with(&GZIP_MAGIC))
        {
            return ChoiceKinds {
                layer: true,
                osm: true,
            };
        }
        if let Ok(format) = VectorFormat::of(&source) {
            return ChoiceKinds {
                layer: format.has_layers(),
                osm: format.may_be_osm(),
            };
        }
    }
    ChoiceKinds::default()
}

/// The error for a raster that was given in the place of a vector file.
pub fn raster_given() -> Error {
    Error::invalid_data(
        "it is a raster, not lines",
        format!("Give it with {TERRAIN} or {TEXTURE}"),
    )
}
