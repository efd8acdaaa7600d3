//! GeoJSON, GeoPackage, FlatGeobuf, GPX, `.osm.pbf` and zip archives, and what all formats share.

use super::*;
use crate::features::table::Kind;
use glam::DVec2;

#[test]
fn every_format_gives_the_roads_that_gdal_wrote_into_it() {
    let source = load(&fixture("roads.geojson"));
    assert_starts(&source, &[0, 4, 6, 9, 11], &[0, 1, 3, 4]);
    assert_eq!(
        (source.vertices[1], source.z[1]),
        (DVec2::new(9.521, 47.1405), 456.5)
    );
    for name in [
        "roads.shp.zip",
        "roads.gpkg.zip",
        "roads.fgb",
        "roads.geojsons",
        "roads.gpx",
        "roads.kml",
        "roads.kmz",
        "roads.parquet",
        "arrow.parquet",
        "roads.csv",
    ] {
        let wanted = if name == "roads.gpx" {
            "tracks"
        } else {
            name.split('.').next().unwrap()
        };
        let layer = load_layer(&fixture(name), wanted);
        assert_same_geometry(&layer, &source);
        assert_eq!(crs_label(&layer), "EPSG:4326", "{name}");
        assert_eq!(
            values(&layer, "name"),
            ["Städtle", "Rue \"A\" & <B>", "Äule"],
            "{name}"
        );
        assert_eq!(
            values(&layer, "highway"),
            ["primary", "path", "service"],
            "{name}"
        );
        assert_eq!(values(&layer, "lanes"), ["2", "-", "-1"], "{name}");
        if name != "roads.gpx" && !name.contains(".km") {
            assert_eq!(values(&layer, "width"), ["7.25", "0.5", "3.0"], "{name}");
            // FlatGeobuf has no plain dates.
            let time = if name == "roads.fgb" { "T00:00:00" } else { "" };
            assert_eq!(
                values(&layer, "built")[..2],
                [&format!("1984-05-31{time}"), "-"],
                "{name}"
            );
        }
    }
    assert_eq!(load(&fixture("indexed.fgb")).vertices.len(), 11);
}

#[test]
fn polygons_collections_and_arcs_are_read() {
    let package = load_layer(&fixture("roads.gpkg.zip"), "SHAPES");
    let flat = load(&fixture("shapes.fgb"));
    assert_eq!(package.feature_starts[..], [0, 3, 4, 4, 5, 6]);
    for layer in [package, flat] {
        assert_eq!(layer.crs.as_deref(), Some("EPSG:2056"));
        assert_eq!(
            layer.part_kinds[..],
            [OUTER_RING, HOLE, OUTER_RING, LINE, LINE, OUTER_RING]
        );
        assert_eq!(layer.z[layer.vertices_of(3)], [1.0, 3.0]);
        assert_eq!(layer.m[layer.vertices_of(3)], [2.0, 4.0]);
        let arc = &layer.vertices[layer.vertices_of(4)][1..];
        assert_eq!(
            (arc.len(), arc[0], arc[46]),
            (47, DVec2::new(-10.0, 0.0), DVec2::new(10.0, 0.0))
        );
        assert!(
            arc.iter().all(|point| (point.length() - 10.0).abs() < 1e-9)
                && arc.is_sorted_by_key(|point| point.x)
        );
        let circle = &layer.vertices[layer.vertices_of(5)];
        assert!(
            circle
                .iter()
                .all(|point| (point.distance(DVec2::new(32.0, 0.0)) - 2.0).abs() < 1e-9)
        );
        assert!(
            circle.iter().any(|point| point.y > 1.99) && circle.iter().any(|point| point.y < -1.99)
        );
    }
}

#[test]
fn a_container_lists_its_layers() {
    let folder = unpacked();
    let package = folder.at(if cfg!(windows) {
        "100% #1 ä.gpkg"
    } else {
        "100% #1 ä?.gpkg"
    });
    std::fs::rename(folder.at("roads.gpkg"), &package).unwrap();
    assert!(
        message_of(try_load(&package)).ends_with(
            r#"2 layers to draw: "roads", "shapes". Pick one with `LoadOptions::layer`."#
        )
    );
    assert!(message_of(read(&package, &layer_named("rails"))).ends_with(
        r#"no layer "rails". Pick one of "roads", "shapes" with `LoadOptions::layer`."#
    ));

    let [shp, dbf] = ["roads.shp", "roads.dbf"].map(|name| bytes_of(&folder.at(name)));
    let mut points = shp.clone();
    points[32] = 1;
    let mut files = vec![
        ("__MACOSX/a b/._é.shp", &b"shadow"[..]),
        ("a b/é.SHP", &shp),
        ("a b/é.dbf", &dbf),
        ("stops.shp", &points),
    ];
    let archive = folder.at("download.zip");
    zip_of(&archive, &files);
    assert_eq!(values(&load(&archive), "name")[0], "Städtle");
    files.push(("rails.shp", &shp));
    zip_of(&archive, &files);
    assert_refused(try_load(&archive), r#"2 layers to draw: "é", "rails""#);
    assert!(load_layer(&archive, "rails").columns.is_empty());
}

#[test]
fn a_geopackage_that_is_being_edited_shows_its_newest_rows_and_an_endless_view_ends() {
    let folder = unpacked();
    let path = folder.at("roads.gpkg");
    let editor = rusqlite::Connection::open(&path).unwrap();
    editor
        .execute_batch("PRAGMA journal_mode = WAL; UPDATE roads SET name = 'New' WHERE lanes = 2")
        .unwrap();
    assert_eq!(values(&load_layer(&path, "roads"), "name")[0], "New");
    let endless = "DROP TABLE shapes; CREATE VIEW shapes AS
        WITH RECURSIVE forever(n) AS (SELECT 1 UNION ALL SELECT n FROM forever)
        SELECT NULL AS geom FROM forever";
    editor.execute_batch(endless).unwrap();
    drop(editor);
    assert_refused(read(&path, &layer_named("shapes")), "runs too long");
    assert!(!folder.at("roads.gpkg-shm").exists());
}

#[test]
fn osm_ways_are_chosen_by_key_and_break_at_missing_nodes() {
    for path in ["roads.osm.pbf", "plain.osm.pbf", "roads.osm"].map(fixture) {
        let roads = load(&path);
        assert_starts(&roads, &[0, 4, 6, 8], &[0, 1, 3]);
        assert_eq!(
            (roads.vertices[1], roads.vertices[4]),
            (DVec2::new(9.521, 47.1405), DVec2::new(9.519, 47.141))
        );
        assert_eq!(
            ["osm_id", "name", "tunnel"].map(|field| values(&roads, field)),
            [["10", "12"], ["Städtle", "-"], ["-", "yes"]]
        );
        assert_eq!(
            read(&path, &with_key("railway")).unwrap().vertices[0],
            DVec2::new(-0.5, -1.25)
        );
        assert_refused(
            read(&path, &with_key("power")),
            r#"no way with the key "power""#,
        );
    }
}

#[test]
fn osm_blocks_may_come_in_any_order() {
    let whole = bytes_of(&fixture("dense.osm.pbf"));
    let mut starts: Vec<usize> = osmpbf::BlobReader::new_seekable(io::Cursor::new(&whole))
        .unwrap()
        .map(|blob| blob.unwrap().offset().unwrap().0 as usize)
        .collect();
    starts.push(whole.len());
    let [header, nodes, ways] = [0, 1, 2].map(|block| &whole[starts[block]..starts[block + 1]]);
    assert_same_geometry(&parse([header, ways, nodes].concat()), &parse(&whole));
    assert_eq!(
        parse([header, ways, nodes, nodes, nodes, nodes, ways].concat()).feature_count(),
        4
    );
}

#[test]
fn geojson_is_read_in_all_its_forms() {
    let feature = format!(r#"{{"geometry":{LINE_JSON},"properties":null,"type":"Feature"}}"#);
    let utf16 = little_endian_utf16(&format!("\u{feff}{feature}"));
    let forms = [
        LINE_JSON.to_owned(),
        r#"{"coordinates":[[[1.0,2e0],[3,4]],[]],"bbox":[1,2,3,4],"type":"MultiLineString"}"#
            .to_owned(),
        format!("\u{feff}\r\n{feature}\r\n"),
        format!("\u{1e}{feature}\n"),
        format!("[{feature}]"),
        format!(r#"{{"features":[{feature}],"type":"FeatureCollection"}}"#),
        format!(
            r#"{{"type":"GeometryCollection",
                        "geometries":[{{"type":"Point","coordinates":[5,6]}},{LINE_JSON}]}}"#
        ),
    ];
    for bytes in forms.iter().map(String::as_bytes).chain([&utf16[..]]) {
        let layer = parse(bytes);
        assert_eq!(points(&layer), [[1.0, 2.0], [3.0, 4.0]]);
        assert_eq!(layer.feature_count(), 1);
        assert_eq!(layer.crs.as_deref(), Some("EPSG:4326"));
    }
    assert_eq!(parse(format!("{feature}\n{feature}\n")).feature_count(), 2);
    let projected = r#"{"type":"LineString","coordinates":[[2600000,1200000],[2600001,1200000]]"#;
    assert_eq!(parse(format!("{projected}}}")).crs, None);
    for crs in [
        r#"{"type":"name","properties":{"name":"urn:ogc:def:crs:EPSG::2056"}}"#,
        r#"{"type":"EPSG","properties":{"code":2056}}"#,
    ] {
        let layer = parse(format!(r#"{projected},"crs":{crs}}}"#));
        assert_eq!(crs_label(&layer), "EPSG:2056");
    }
}

#[test]
fn geojson_values_keep_their_kinds_when_written_again() {
    let rows = [
        r#""n":1,"mixed":"7","list":[1,{"a":"NaN"}],"big":9007199254740993"#,
        r#""n":2.5,"mixed":7,"late":"é\n","big":NaN"#,
    ];
    let features = rows.map(|row| {
        format!(
            r#"{{"type":"Feature","id":"way/1","properties":{{{row}}},"geometry":{LINE_JSON}}}"#
        )
    });
    let folder = Folder::new();
    let path = folder.at("out.geojson");
    write_whole(&path, &parse(features.concat()));
    let layer = load(&path);
    let kinds: Vec<Kind> = layer.columns.iter().map(|column| column.kind).collect();
    assert_eq!(
        kinds,
        [
            Kind::Real,
            Kind::Json,
            Kind::Json,
            Kind::Integer,
            Kind::Text,
            Kind::Text
        ]
    );
    assert_eq!(
        ["n", "mixed", "list", "big", "id", "late"].map(|field| values(&layer, field)),
        [
            ["1", "2.5"],
            ["\"7\"", "7"],
            [r#"[1,{"a":"NaN"}]"#, "-"],
            ["9007199254740993", "-"],
            ["way/1"; 2],
            ["-", "é\n"]
        ]
    );
}

#[test]
fn what_cannot_be_drawn_says_why() {
    let second = |coordinates: &str| {
        format!(r#"{LINE_JSON} {{"type":"LineString","coordinates":{coordinates}}}"#)
    };
    let nested = r#"{"type":"GeometryCollection","geometries":["#.repeat(100_000);
    for (text, expected) in [
        (
            second("[[0,0],[NaN,1]]").as_str(),
            "feature 2 of 2 has a vertex at NaN, 1.0",
        ),
        (
            &second("[[0,0],[1e300,1]]"),
            "feature 2 of 2 has a vertex at 1e300",
        ),
        (
            &second("[[0,0],[1e999,1]]"),
            "at feature 2: number out of range",
        ),
        (&second("[[[0,0],[1,1]]]"), "not those of a LineString"),
        (&second("[[0,0],1]"), "nested unevenly"),
        (&LINE_JSON[..40], "truncated"),
        (&nested, "nests more than 32 deep"),
        (
            r#"{"type":"MultiPoint","coordinates":[[1,2],[3,4]]}"#,
            "only points (2)",
        ),
        (
            r#"{"type":"FeatureCollection","features":[]}"#,
            "no features",
        ),
        (r#"{"type":"Topology","arcs":[]}"#, "no layer of features"),
        (r#"<gpx><wpt lat="1" lon="2"/></gpx>"#, "only points (1)"),
        (
            r#"<gpx><rte><rtept lat="1" lon="2"/><rtept lat="x" lon="2"/></rte></gpx>"#,
            r#"line 1: lat="x" is not a number"#,
        ),
        (
            r#"<gpx><rte><rtept lat="1" lon="2"/><rtept lat="2" lon="2"/></rte>"#,
            "truncated",
        ),
        ("<!DOCTYPE html><html>", "a web page"),
    ] {
        assert_refused(try_parse(text), expected);
    }
    let collections = [1, 7, 0, 0, 0, 1, 0, 0, 0].repeat(100_000);
    assert_refused(
        wkb::read(&collections, &mut Builder::default()),
        "nests more than",
    );
}

#[test]
fn a_gpx_point_with_no_position_is_passed_over() {
    for lost in [
        r#"<trkpt lat="" lon=""><ele>9</ele></trkpt>"#,
        "<trkpt/>",
        r#"<trkpt lat="NaN" lon="NaN"/>"#,
    ] {
        let text = format!(
            r#"<gpx><trk><trkseg>
                        <trkpt lat="1" lon="2"/>{lost}<trkpt lat="3" lon="4"/>
                        </trkseg></trk></gpx>"#
        );
        let layer = parse(text);
        assert_eq!(
            (points(&layer), layer.z.len()),
            (vec![[2.0, 1.0], [4.0, 3.0]], 0),
            "{lost}"
        );
    }
}

#[test]
fn an_empty_geojson_geometry_is_none() {
    for geometry in ["{}", r#"{"type":null,"coordinates":[]}"#] {
        let layer = parse(format!(
            r#"{{"type":"Feature","geometry":{geometry}}} {LINE_JSON}"#
        ));
        assert_eq!(layer.feature_starts[..], [0, 0, 1]);
    }
}

#[test]
fn a_geopackage_has_its_generated_columns() {
    let folder = unpacked();
    let path = folder.at("roads.gpkg");
    let generated =
        "ALTER TABLE roads ADD COLUMN shout TEXT GENERATED ALWAYS AS (upper(highway)) VIRTUAL";
    let database = rusqlite::Connection::open(&path).unwrap();
    database.execute_batch(generated).unwrap();
    let by_a_gis = "ALTER TABLE roads ADD COLUMN size GENERATED ALWAYS AS (length(geom));
        PRAGMA writable_schema = ON;
                    UPDATE sqlite_schema SET sql = replace(sql, 'length(geom)', 'ST_Length(geom)')";
    database.execute_batch(by_a_gis).unwrap();
    assert_eq!(
        values(&load_layer(&path, "roads"), "shout"),
        ["PRIMARY", "PATH", "SERVICE"]
    );
}

#[test]
fn every_truncation_of_a_binary_format_is_refused() {
    for name in ["dense.osm.pbf", "roads.fgb", "roads.parquet"] {
        let whole = bytes_of(&fixture(name));
        // A `.pbf` that ends between two blocks is a whole file, but this one has its ways in its
        // last block.
        assert!(
            (0..whole.len())
                .step_by(3)
                .all(|length| try_parse(&whole[..length]).is_err()),
            "{name}"
        );
        assert!(
            name.ends_with("fgb") || try_parse([&whole[..], &[0, 0]].concat()).is_err(),
            "{name}"
        );
    }
}

#[test]
fn gpx_is_read_in_its_declared_encoding() {
    let text = b"<?xml version='1.0' encoding='ISO-8859-2'?>\
        <gpx><metadata><name>no</name></metadata><trk><name>\xa3\xf3d\xbc</name>\
        <trkseg><trkpt lat='1' lon='2'><name>no</name></trkpt><trkpt lat='3' lon='4'/></trkseg>\
        </trk></gpx>";
    assert_eq!(values(&parse(text), "name"), ["Łódź"]);
}

#[test]
fn an_archive_that_claims_too_much_is_refused_unread() {
    let folder = Folder::new();
    let path = folder.at("bomb.zip");
    let mut zip = zip::ZipWriter::new(File::create(&path).unwrap());
    zip.start_file(
        "roads.geojson",
        zip::write::SimpleFileOptions::default().large_file(true),
    )
    .unwrap();
    io::Write::write_all(&mut zip, &[b' '; 0x1234]).unwrap();
    zip.finish().unwrap();
    edit(&path, |bytes| {
        let size = bytes
            .windows(8)
            .rposition(|window| window == 0x1234u64.to_le_bytes())
            .unwrap();
        bytes[size + 5] = 1;
    });
    assert_refused(try_load(&path), "and the limit is 4294967296");
}
