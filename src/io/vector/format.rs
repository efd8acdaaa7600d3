//! Tells the formats apart by their first bytes, since downloads often have the wrong name.

use super::options::{Choices, ReadOptions};
use super::{csv, damaged, shapefile};
use crate::base::settings::{TERRAIN, TEXTURE};
use crate::base::{Error, Result};
use crate::files::extension;
use crate::foreign;
use crate::io::raster;
use crate::io::source::{GZIP_MAGIC, Opener, Source};
use crate::text::encoding::preview;
use crate::text::xml;
use std::path::Path;

pub const KNOWN: &str = "Give a shapefile, or a GeoJSON, TopoJSON, Esri JSON, GeoPackage, FlatGeobuf, GeoParquet, \
                         KML, GPX, CSV or OpenStreetMap file";

const CONVERT_TILE: &str = "Convert its folder of tiles with `ogr2ogr lines.gpkg FOLDER/ZOOM`, or this one with `ogr2ogr \
                            lines.gpkg FILE`";

#[derive(Clone, Copy, PartialEq)]
pub enum Format {
    Shapefile,
    Zip,
    GeoPackage,
    FlatGeobuf,
    GeoParquet,
    /// GeoJSON, TopoJSON or Esri's.
    Json,
    Csv,
    Gpx,
    Kml,
    OsmPbf,
    OsmXml,
}

impl Format {
    pub fn of(source: &Source) -> Result<Self> {
        let start = source.start()?;
        let extension = extension(&source.path);
        let text = preview(&start);
        let opens_json = matches!(text.trim_start().chars().next(), Some('{' | '[' | '\u{1e}'));
        let opens_json_object = text
            .trim_start_matches(|letter: char| letter.is_whitespace() || letter == '[')
            .starts_with('{');
        let is_named_csv = csv::EXTENSIONS.contains(&extension.as_str());
        match (&start[..], xml::root_name(&text).as_deref()) {
            _ if shapefile::PARTS[1..].contains(&extension.as_str()) => Ok(Self::Shapefile),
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
            ([1..=127, 0, 1..=127, 0, ..] | [0, 1..=127, 0, 1..=127, ..], _)
                if !raster::is_raster(&source.path, &start) =>
            {
                Err(foreign::not_read(
                    "UTF-16 text with no byte-order mark",
                    "Save it as UTF-8",
                ))
            }
            _ if is_named_csv && !opens_json_object && csv::holds_geometry(&text) => Ok(Self::Csv),
            _ if opens_json => Ok(Self::Json),
            _ if raster::is_raster(&source.path, &start) => Err(is_raster()),
            _ if let Some(error) = crate::foreign::styles::identify(&source.path, &start) => {
                Err(error)
            }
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
            // The parser that the name stands for can say more.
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

    /// Fails if a choice cannot apply to a file of this format.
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

/// The choices that a file may offer, by its first bytes. A packed file may offer any.
pub fn choices_in(path: &Path) -> Choices {
    // Opening a pipe would take bytes from whoever reads it later.
    let source = if path.is_file() {
        Opener::default().open_as_it_is(path).ok()
    } else {
        None
    };
    let Some(source) = source else {
        return Choices::default();
    };
    match Format::of(&source) {
        _ if source
            .start()
            .is_ok_and(|start| start.starts_with(&GZIP_MAGIC)) =>
        {
            Choices {
                layer: true,
                osm: true,
            }
        }
        Ok(format) => Choices {
            layer: format.has_layers(),
            osm: format.may_be_osm(),
        },
        Err(_) => Choices::default(),
    }
}

pub fn is_raster() -> Error {
    Error::invalid_data(
        "it is a raster, not lines",
        format!("Give it with {TERRAIN} or {TEXTURE}"),
    )
}
