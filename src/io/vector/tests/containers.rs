//! Writing into a GeoPackage that holds other things, and shapefiles that cannot hold everything.

use super::*;
use rusqlite::Connection;

const MIXED: &str = "name;WKT\nroad;LINESTRING(0 0,1 1)\n\
    lake;POLYGON((0 0,9 0,9 9,0 0))\nnothing;\n\
    both;GEOMETRYCOLLECTION(LINESTRING(5 5,6 6),POLYGON((0 0,1 0,1 1,0 0)))";

fn texts(path: &Path, sql: &str) -> Vec<String> {
    let database = Connection::open(path).unwrap();
    database
        .prepare(sql)
        .unwrap()
        .query_map([], |row| row.get(0))
        .unwrap()
        .map(Result::unwrap)
        .collect()
}

#[test]
fn only_our_own_table_of_a_geopackage_is_replaced() {
    for journal in ["DELETE", "WAL"] {
        let folder = unpacked();
        let path = folder.at("roads.gpkg");
        let shapes = load_layer(&path, "shapes");
        let notes = "CREATE TABLE notes (text, road REFERENCES roads ON DELETE CASCADE);
            INSERT INTO notes VALUES ('a', 1);
            INSERT INTO gpkg_spatial_ref_sys
            VALUES ('theirs', 100000, 'NONE', 100000, 'theirs', NULL)";
        Connection::open(&path)
            .unwrap()
            .execute_batch(&format!("{notes}; PRAGMA journal_mode = {journal}"))
            .unwrap();
        let files_before = folder.file_count();

        let source = Layer {
            crs: Some("+proj=laea +lat_0=5 +datum=WGS84".into()),
            ..try_parse(MIXED).unwrap()
        };
        for _ in 0..2 {
            write_whole(&path, &source);
        }
        let ours = load_layer(&path, "roads");
        assert_same_geometry(&ours, &source);
        assert!(ours.crs.unwrap().contains("Lambert_Azimuthal"));
        load_layer(&path, "shapes").assert_same_as(&shapes);
        assert_eq!(texts(&path, "SELECT text FROM notes"), ["a"]);
        assert_eq!(
            texts(
                &path,
                "SELECT definition FROM gpkg_spatial_ref_sys WHERE srs_id = 100000"
            ),
            ["theirs"]
        );
        assert!(
            texts(
                &path,
                "SELECT name FROM sqlite_master WHERE name LIKE 'rtree_roads%'"
            )
            .is_empty()
        );
        assert_eq!(texts(&path, "PRAGMA integrity_check"), ["ok"]);
        assert_eq!(folder.file_count(), files_before);
    }
}

#[test]
fn a_database_that_cannot_be_added_to_stays_as_it_is() {
    let folder = unpacked();
    let source = parse(MIXED);
    let package = bytes_of(&folder.at("roads.gpkg"));
    let plain = folder.at("plain.gpkg");
    let notes = folder.put("notes.gpkg", &package);
    let cut = folder.put("cut.gpkg", &package[..package.len() / 2]);
    for path in [&plain, &notes] {
        Connection::open(path)
            .unwrap()
            .execute_batch("CREATE TABLE notes (text)")
            .unwrap();
    }
    for (path, expected) in [
        (plain, "no GeoPackage"),
        (notes, "no layer of features"),
        (cut, "cannot be read and kept"),
    ] {
        let before = bytes_of(&path);
        assert_refused(try_write(&path, &source), expected);
        assert!(bytes_of(&path) == before, "{expected}");
    }
}

#[test]
fn lines_and_polygons_get_a_shapefile_each_and_spare_a_strangers() {
    let folder = unpacked();
    let at = |name: &str| folder.at(name);
    let source = parse(MIXED);
    for _ in 0..2 {
        write_whole(&at("a.shp"), &source);
    }
    let [lines, polygons] = ["a.shp", "a_polygons.shp"].map(|name| load(&at(name)));
    assert_eq!(values(&lines, "name"), ["road", "nothing", "both"]);
    assert_eq!(lines.part_kinds[..], [LINE; 2]);
    assert_eq!(values(&polygons, "name"), ["lake", "both"]);
    assert_eq!(polygons.part_kinds[..], [OUTER_RING; 2]);
    assert!(
        outputs_of(&at("a.shp"), std::slice::from_ref(&source)).contains(&at("a_polygons.dbf"))
    );

    for part in ["shp", "dbf"] {
        std::fs::rename(
            at(&format!("roads.{part}")),
            at(&format!("b_polygons.{part}")),
        )
        .unwrap();
    }
    assert_refused(try_write(&at("b.shp"), &source), "another program wrote");
    assert!(!at("b.shp").exists() && load(&at("b_polygons.shp")).part_kinds[0] == LINE);
}

#[test]
fn text_that_a_shapefile_would_cut_is_refused() {
    let folder = Folder::new();
    for text in ["é".repeat(128), "a\\u0000b".to_owned()] {
        let feature = format!(r#"{{"properties":{{"a":"{text}"}},"geometry":{LINE_JSON}}}"#);
        let message = message_of(try_write(&folder.at("a.shp"), &parse(feature)));
        assert!(
            message.contains("the field \"a\"") && message.contains(".gpkg"),
            "{message}"
        );
    }
    assert_eq!(folder.file_count(), 0);
}

#[test]
fn parts_that_no_gis_could_read_are_left_out() {
    let folder = Folder::new();
    for (geometry, lengths) in [
        (
            r#""MultiLineString","coordinates":[[[1,2]],[[1,2],[3,4]]]"#,
            [0, 2],
        ),
        (
            concat!(
                r#""MultiPolygon","coordinates":[[[[0,0],[9,9]],[[5,1],[8,4],[8,1]]],"#,
                "[[[0,0],[9,0],[9,9]],[[5,1]]]]"
            ),
            [0, 4],
        ),
    ] {
        let source = parse(format!(
            r#"{{"type":"LineString","coordinates":[[1,2]]}} {{"type":{geometry}}}"#
        ));
        for name in ["a.gpkg", "a.fgb", "a.shp", "a.geojson"] {
            write_whole(&folder.at(name), &source);
            assert_starts(&load(&folder.at(name)), &lengths, &[0, 0, 1]);
        }
    }
}

#[test]
fn infinity_is_refused_for_geojson() {
    let folder = Folder::new();
    for (value, is_refused) in [
        ("-Infinity", true),
        (r#"{"b":Infinity}"#, true),
        (r#"["1e999"]"#, false),
    ] {
        let source = parse(format!(
            r#"{{"properties":{{"a":{value}}},"geometry":{LINE_JSON}}}"#
        ));
        let outcome = try_write(&folder.at("a.geojson"), &source);
        assert_eq!(
            outcome.is_err_and(|error| error.to_string().contains("an infinite number")),
            is_refused,
            "{value}"
        );
    }
}

#[test]
fn metres_with_no_system_do_not_come_back_as_degrees() {
    let folder = Folder::new();
    write_whole(&folder.at("a.geojson"), &parse("LINESTRING(0 0,1 1)"));
    assert_eq!(load(&folder.at("a.geojson")).crs, None);
}
