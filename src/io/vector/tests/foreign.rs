//! A sound file of a format that we lack is named as what it is.

use super::*;
use crate::base::ErrorKind;

#[test]
fn other_formats_are_named_with_the_command_that_converts_them() {
    let folder = Folder::new();
    let at = |name: &str| folder.at(name);
    let gml = br#"<?xml version="1.0"?><!-- <gpx> -->
    <a:Roads xmlns:gml="http://www.opengis.net/gml/3.2"/>"#;
    for (name, bytes) in [
        ("drawing", &b"  0\r\nSECTION\r\n  2\r\nHEADER\r\n"[..]),
        ("roads.xml", gml),
        ("ride", b"<TrainingCenterDatabase></TrainingCenterDatabase>"),
        ("roads.osm.bz2", b"BZh91AY&SY...."),
        ("overpass.json", br#"{"osm3s":{},"elements":[]}"#),
    ] {
        folder.put(name, bytes);
    }
    std::fs::create_dir(at("roads.gdb")).unwrap();
    zip_of(
        &at("gdb.zip"),
        &[("roads.gdb/a00000001.gdbtable", b"\x03\0\0\0")],
    );
    zip_of(&at("gml.zip"), &[("roads.xml", gml)]);
    // The method of compression stands in the member's own header and in the directory.
    zip_of(&at("bzip2.zip"), &[("roads.geojson", b"{}")]);
    edit(&at("bzip2.zip"), |bytes| {
        let directory = bytes
            .windows(4)
            .position(|window| window == b"PK\x01\x02")
            .unwrap();
        bytes[8] = 12;
        bytes[directory + 10] = 12;
    });
    for (name, format, command) in [
        ("drawing", "DXF", "ogr2ogr"),
        ("roads.xml", "GML", "ogr2ogr"),
        ("gml.zip", "GML", "ogr2ogr"),
        ("ride", "TCX", "gpsbabel"),
        ("roads.osm.bz2", "bzip2", "bunzip2"),
        ("overpass.json", "Overpass", "[out:xml]"),
        ("roads.gdb", "File Geodatabase", "ogr2ogr"),
        ("gdb.zip", "File Geodatabase", "ogr2ogr"),
        ("bzip2.zip", "bzip2", "unzip"),
    ] {
        let error = try_load(&at(name)).err().expect(name);
        let message = error.to_string().replace(name, "");
        assert!(
            error.kind() == ErrorKind::Unsupported
                && message.contains(format)
                && message.contains(command),
            "{error}"
        );
    }
}
