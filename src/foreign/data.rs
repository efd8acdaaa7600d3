//! The formats of vector and raster data that localis does not read. A sound file of one is named
//! as what it is, with the command that converts it.

use super::signature::Signature::{Extension, Magic, Root, Words, XmlWith};
use super::signature::{self, ForeignFormat};
use crate::base::Error;
use std::path::Path;

/// The remedy for a vector format that GDAL reads.
pub const CONVERT_LINES: &str = "Convert it with `ogr2ogr lines.gpkg FILE`";
/// The remedy for a raster format that GDAL reads.
pub const CONVERT_RASTER: &str = "Convert it with `gdal_translate FILE raster.tif`";

const FORMATS: &[ForeignFormat] = &[
    (
        "packed with bzip2",
        "Unpack it with `bunzip2 -k FILE`",
        &[Magic(4, b"1AY&SY")],
    ),
    (
        "packed with xz",
        "Unpack it with `unxz -k FILE`",
        &[Magic(0, b"\xfd7zXZ\0")],
    ),
    (
        "packed with zstd",
        "Unpack it with `unzstd FILE`",
        &[Magic(0, b"\x28\xb5\x2f\xfd")],
    ),
    (
        "a 7z archive",
        "Unpack it with `7z x FILE`",
        &[Magic(0, b"7z\xbc\xaf")],
    ),
    (
        "a RAR archive",
        "Unpack it with `7z x FILE`",
        &[Magic(0, b"Rar!")],
    ),
    (
        "a tar archive",
        "Unpack it with `tar -xf FILE`",
        &[Magic(257, b"ustar")],
    ),
    (
        "a .localis file that is packed or piped",
        "Give it as a plain file",
        &[Magic(0, b"\x89LOCALIS")],
    ),
    (
        "UTF-32 text",
        "Save it as UTF-8",
        &[Magic(0, b"\xff\xfe\0\0"), Magic(0, b"\0\0\xfe\xff")],
    ),
    (
        "a Git LFS pointer",
        "Fetch the data with `git lfs pull`",
        &[Magic(0, b"version https://git-lfs")],
    ),
    (
        "a web page",
        "Download the data itself",
        &[Root("html"), Words(&["<!doctype", "html"])],
    ),
    (
        "a server's error report",
        "Read it, and mend the request",
        &[
            Root("exceptionreport"),
            Root("serviceexceptionreport"),
            Root("error"),
        ],
    ),
    (
        "an Esri File Geodatabase",
        "Convert its .gdb folder with `ogr2ogr lines.gpkg FOLDER.gdb`",
        &[
            Extension("gdb"),
            Extension("gdbtable"),
            Extension("gdbtablx"),
        ],
    ),
    (
        "an Access database or Personal Geodatabase",
        CONVERT_LINES,
        &[Magic(4, b"Standard Jet"), Magic(4, b"Standard ACE")],
    ),
    (
        "an AutoCAD DXF drawing",
        CONVERT_LINES,
        &[
            Magic(0, b"AutoCAD Binary DXF"),
            Words(&["0", "section"]),
            Extension("dxf"),
        ],
    ),
    (
        "an AutoCAD DWG drawing",
        "Save it as DXF, and convert that with `ogr2ogr lines.gpkg FILE.dxf`",
        &[Magic(0, b"AC10")],
    ),
    (
        "a MicroStation DGN drawing",
        CONVERT_LINES,
        &[Extension("dgn")],
    ),
    (
        "a Garmin TCX activity",
        "Convert it with `gpsbabel -i gtrnctr -f FILE -o gpx -F track.gpx`",
        &[Root("trainingcenterdatabase"), Extension("tcx")],
    ),
    (
        "a Garmin FIT activity",
        "Convert it with `gpsbabel -i garmin_fit -f FILE -o gpx -F track.gpx`",
        &[Magic(8, b".FIT")],
    ),
    (
        "an IGC flight log",
        "Convert it with `gpsbabel -i igc -f FILE -o gpx -F track.gpx`",
        &[Extension("igc")],
    ),
    (
        "an NMEA log",
        "Convert it with `gpsbabel -i nmea -f FILE -o gpx -F track.gpx`",
        &[Magic(0, b"$GP"), Magic(0, b"$GN"), Extension("nmea")],
    ),
    (
        "GML",
        CONVERT_LINES,
        &[Root("featurecollection"), Extension("gml")],
    ),
    ("GeoRSS", CONVERT_LINES, &[Root("rss"), Root("feed")]),
    (
        "an INTERLIS transfer file",
        CONVERT_LINES,
        &[Root("transfer"), Extension("itf")],
    ),
    (
        "an OGR virtual layer",
        CONVERT_LINES,
        &[Root("ogrvrtdatasource")],
    ),
    (
        "a MapInfo file",
        CONVERT_LINES,
        &[Words(&["!table"]), Extension("mif"), Extension("mid")],
    ),
    (
        "an Arc/Info export file",
        CONVERT_LINES,
        &[Extension("e00")],
    ),
    (
        "an Arrow or Feather file",
        CONVERT_LINES,
        &[Magic(0, b"ARROW1"), Extension("arrows")],
    ),
    (
        "a set of map tiles",
        CONVERT_LINES,
        &[Magic(0, b"PMTiles"), Extension("mbtiles"), Extension("mvt")],
    ),
    (
        "a spreadsheet",
        "Save it as CSV, with a column of WKT",
        &[Extension("xlsx"), Extension("xls"), Extension("ods")],
    ),
    (
        "an OpenStreetMap change file",
        "Apply it to an extract with `osmium apply-changes`",
        &[Root("osmchange")],
    ),
    (
        "an OpenStreetMap o5m file",
        "Convert it with `osmium cat FILE -o lines.osm.pbf`",
        &[Magic(3, b"o5m2")],
    ),
    (
        "an SVG drawing",
        "Export the map's lines as GeoPackage or GeoJSON",
        &[Root("svg")],
    ),
    (
        "a PDF document",
        "If it is a GeoPDF, convert it with `ogr2ogr` or `gdal_translate`",
        &[Magic(0, b"%PDF")],
    ),
    (
        "a JPEG 2000 image",
        CONVERT_RASTER,
        &[Magic(4, b"jP  "), Magic(0, b"\xff\x4f\xff\x51")],
    ),
    ("a WebP image", CONVERT_RASTER, &[Magic(8, b"WEBP")]),
    ("a GIF image", CONVERT_RASTER, &[Magic(0, b"GIF8")]),
    ("a BMP image", CONVERT_RASTER, &[Extension("bmp")]),
    (
        "an ECW or MrSID image",
        CONVERT_RASTER,
        &[Extension("ecw"), Extension("sid")],
    ),
    (
        "an Erdas Imagine raster",
        CONVERT_RASTER,
        &[Magic(0, b"EHFA_HEADER")],
    ),
    (
        "a netCDF or HDF file",
        CONVERT_RASTER,
        &[
            Magic(0, b"CDF\x01"),
            Magic(0, b"CDF\x02"),
            Magic(0, b"\x89HDF"),
            Magic(0, b"\x0e\x03\x13\x01"),
        ],
    ),
    ("a GRIB file", CONVERT_RASTER, &[Magic(0, b"GRIB")]),
    ("a DTED tile", CONVERT_RASTER, &[Magic(0, b"UHL1")]),
    ("a USGS DEM file", CONVERT_RASTER, &[Extension("dem")]),
    (
        "a Surfer grid",
        CONVERT_RASTER,
        &[Magic(0, b"DSAA"), Magic(0, b"DSBB"), Magic(0, b"DSRB")],
    ),
    ("a GRASS ASCII grid", CONVERT_RASTER, &[Words(&["north:"])]),
    (
        "an Arc/Info binary grid or coverage",
        "Convert its folder with `gdal_translate` or `ogr2ogr`",
        &[Extension("adf")],
    ),
    (
        "a raw raster with a header file",
        CONVERT_RASTER,
        &[
            Extension("bil"),
            Extension("bip"),
            Extension("bsq"),
            Extension("flt"),
            Extension("hdr"),
            Extension("sdat"),
        ],
    ),
    (
        "a LAS point cloud",
        "Make a grid of it with `pdal translate FILE raster.tif`",
        &[Magic(0, b"LASF")],
    ),
    // Each application of GML names its root element itself. This comes last, so that all other
    // content outranks it.
    ("GML", CONVERT_LINES, &[XmlWith("opengis.net/gml")]),
];

/// The error for a file that is of one of the `FORMATS`, by its first bytes `start` or else by its
/// name.
pub fn identify(path: &Path, start: &[u8]) -> Option<Error> {
    signature::identify(FORMATS, path, start)
}
