//! The styles and projects of other programs. A file of one that is given as a style or a scene is
//! named as what it is.

use super::signature::Signature::{Extension, Keys, Root, RootWith};
use super::signature::{self, ForeignFormat};
use crate::base::Error;
use crate::text::document::TomlItem;
use crate::text::encoding::preview;
use crate::text::read_text;
use std::io::Read;
use std::path::Path;

/// How much of a file is searched for signatures. A style's layers may follow a long list of its
/// sources.
const BYTES_TO_LOOK_AT: u64 = 1 << 16;

const WRITE_A_STYLE: &str = "Write its classes as a style in TOML, such as [[class]] with \
    width = \"3m\" and color = \"red\" on the next lines. \"Save the style\" in the viewer writes \
    one to start from";
const GIVE_ITS_LAYERS: &str =
    "Give the files of its layers, or list them in a scene in TOML: lines = [\"roads.gpkg\"]";

const FORMATS: &[ForeignFormat] = &[
    (
        "a QGIS project",
        GIVE_ITS_LAYERS,
        &[
            RootWith("qgis", "projectname="),
            Extension("qgs"),
            Extension("qgz"),
        ],
    ),
    (
        "a QGIS layer definition",
        GIVE_ITS_LAYERS,
        &[Root("qlr"), Extension("qlr")],
    ),
    (
        "a QGIS style (QML)",
        WRITE_A_STYLE,
        &[Root("qgis"), Root("qgis_style"), Extension("qml")],
    ),
    (
        "an OGC Styled Layer Descriptor (SLD)",
        WRITE_A_STYLE,
        &[
            Root("styledlayerdescriptor"),
            Root("featuretypestyle"),
            Root("userstyle"),
            Extension("sld"),
        ],
    ),
    (
        "a Mapnik style",
        WRITE_A_STYLE,
        &[RootWith("map", "symbolizer"), RootWith("map", "srs=")],
    ),
    (
        "an ArcGIS layer file",
        WRITE_A_STYLE,
        &[
            Keys(&["layerdefinitions"]),
            Extension("lyrx"),
            Extension("lyr"),
        ],
    ),
    ("an ArcGIS style", WRITE_A_STYLE, &[Extension("stylx")]),
    (
        "an ArcGIS project",
        GIVE_ITS_LAYERS,
        &[Extension("aprx"), Extension("mxd"), Extension("mapx")],
    ),
    (
        "a MapLibre or Mapbox style",
        WRITE_A_STYLE,
        &[
            Keys(&["version", "sources"]),
            Keys(&["version", "layers", "paint"]),
        ],
    ),
    (
        "a GeoStyler style",
        WRITE_A_STYLE,
        &[Keys(&["rules", "symbolizers"])],
    ),
    (
        "a CartoCSS style",
        WRITE_A_STYLE,
        &[Extension("mss"), Extension("mml")],
    ),
    ("a MapCSS style", WRITE_A_STYLE, &[Extension("mapcss")]),
    ("a style in CSS", WRITE_A_STYLE, &[Extension("css")]),
    (
        "a style in YAML",
        WRITE_A_STYLE,
        &[Extension("ysld"), Extension("yaml"), Extension("yml")],
    ),
    ("a MapServer mapfile", WRITE_A_STYLE, &[Extension("map")]),
];

/// The error for a file that is of one of the `FORMATS`, by its first bytes `start` or else by its
/// name.
pub fn identify(path: &Path, start: &[u8]) -> Option<Error> {
    signature::identify(FORMATS, path, start)
}

/// What to report for a style or scene file that has failed to load with `error`. If the file is no
/// TOML and its true format is known, the new error names that. Otherwise it is `error`.
pub fn explain(path: &Path, error: Error) -> Error {
    // A pipe cannot be read again, and opening it might wait for ever.
    if !path.is_file() || read_text(path).is_ok_and(|text| TomlItem::parse(&text).is_ok()) {
        return error;
    }
    let mut start = Vec::new();
    if std::fs::File::open(path)
        .and_then(|file| file.take(BYTES_TO_LOOK_AT).read_to_end(&mut start))
        .is_err()
    {
        return error;
    }
    if let Some(named) = identify(path, &start) {
        return named;
    }
    let language = match preview(&start).trim_start().chars().next() {
        Some('{') => "JSON",
        Some('<') => "XML",
        _ => return error,
    };
    let cause = format!("it is {language}, and styles and scenes are written in TOML");
    Error::unsupported(cause, "Check that this is the file that you meant").in_file(path)
}
