//! Writing into a GeoPackage that holds other things, and shapefiles that cannot hold everything.

use super::*;
use rusqlite::Connection;

const MIXED: &str = "name;WKT\nroad;LINESTRING(0 0,1 1)\nlake;POLYGON((0 0,9 0,9 9,0 0))\nnothing;\n\
                     both;GEOMETRYCOLLECTION(LINESTRING(5 5,6 6),POLYGON((0 0,1 0,1 1,0 0)))";

fn try_write(path: &Path, layer: &Layer) -> Result<()> {
    write(
        path,
        std::slice::from_ref(layer),
        &[&vec![true; layer.vertices.len()]],
    )
}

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
        let path = folder.path().join("roads.gpkg");
        let shapes = read(&path, &layer_named("shapes")).unwrap();
        let notes =
            "CREATE TABLE notes (text, road REFERENCES roads ON DELETE CASCADE); INSERT INTO notes VALUES ('a', 1);
                     INSERT INTO gpkg_spatial_ref_sys VALUES ('theirs', 100000, 'NONE', 100000, 'theirs', NULL)";
        Connection::open(&path)
            .unwrap()
            .execute_batch(&format!("{notes}; PRAGMA journal_mode = {journal}"))
            .unwrap();
        let files_before = folder.path().read_dir().unwrap().count();

        let source = Layer {
            crs: Some("+proj=laea +lat_0=5 +datum=WGS84".into()),
            ..from_bytes(MIXED).unwrap()
        };
        for _ in 0..2 {
            try_write(&path, &source).unwrap();
        }
        let ours = read(&path, &layer_named("roads")).unwrap();
        assert_same_geometry(&ours, &source);
        assert!(ours.crs.unwrap().contains("Lambert_Azimuthal"));
        read(&path, &layer_named("shapes"))
            .unwrap()
            .assert_same_as(&shapes);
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
        assert_eq!(folder.path().read_dir().unwrap().count(), files_before);
    }
}

#[test]
fn a_database_that_cannot_be_added_to_stays_as_it_is() {
    let folder = unpacked();
    let source = from_bytes(MIXED).unwrap();
    let package = std::fs::read(folder.path().join("roads.gpkg")).unwrap();
    let [plain, notes, cut] =
        ["plain.gpkg", "notes.gpkg", "cut.gpkg"].map(|name| folder.path().join(name));
    std::fs::write(&notes, &package).unwrap();
    std::fs::write(&cut, &package[..package.len() / 2]).unwrap();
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
        let before = std::fs::read(&path).unwrap();
        let message = try_write(&path, &source).unwrap_err().to_string();
        assert!(
            message.contains(expected) && std::fs::read(&path).unwrap() == before,
            "{message}"
        );
    }
}

#[test]
fn lines_and_polygons_get_a_shapefile_each_and_spare_a_strangers() {
    let folder = unpacked();
    let at = |name: &str| folder.path().join(name);
    let source = from_bytes(MIXED).unwrap();
    for _ in 0..2 {
        try_write(&at("a.shp"), &source).unwrap();
    }
    let [lines, polygons] = ["a.shp", "a_polygons.shp"].map(|name| load(&at(name)));
    assert_eq!(
        (values(&lines, "name"), &lines.part_kinds[..]),
        (vec!["road", "nothing", "both"], &[LINE; 2][..])
    );
    assert_eq!(
        (values(&polygons, "name"), &polygons.part_kinds[..]),
        (vec!["lake", "both"], &[OUTER_RING; 2][..])
    );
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
    assert!(
        try_write(&at("b.shp"), &source)
            .unwrap_err()
            .to_string()
            .contains("another program wrote")
    );
    assert!(!at("b.shp").exists() && load(&at("b_polygons.shp")).part_kinds[0] == LINE);
}

#[test]
fn text_that_a_shapefile_would_cut_is_refused() {
    let folder = TempDir::new().unwrap();
    for text in ["é".repeat(128), "a\\u0000b".to_owned()] {
        let feature = format!(
            r#"{{"properties":{{"a":"{text}"}},"geometry":{{"type":"LineString","coordinates":[[1,2],[3,4]]}}}}"#
        );
        let message = try_write(&folder.path().join("a.shp"), &from_bytes(feature).unwrap())
            .unwrap_err()
            .to_string();
        assert!(
            message.contains("the field \"a\"") && message.contains(".gpkg"),
            "{message}"
        );
    }
    assert_eq!(folder.path().read_dir().unwrap().count(), 0);
}

#[test]
fn parts_that_no_gis_could_read_are_left_out() {
    let folder = TempDir::new().unwrap();
    for (geometry, lengths) in [
        (
            r#""MultiLineString","coordinates":[[[1,2]],[[1,2],[3,4]]]"#,
            [0, 2],
        ),
        (
            r#""MultiPolygon","coordinates":[[[[0,0],[9,9]],[[5,1],[8,4],[8,1]]],[[[0,0],[9,0],[9,9]],[[5,1]]]]"#,
            [0, 4],
        ),
    ] {
        let source = from_bytes(format!(
            r#"{{"type":"LineString","coordinates":[[1,2]]}} {{"type":{geometry}}}"#
        ))
        .unwrap();
        for name in ["a.gpkg", "a.fgb", "a.shp", "a.geojson"] {
            try_write(&folder.path().join(name), &source).unwrap();
            let layer = load(&folder.path().join(name));
            assert_eq!(
                (&layer.feature_starts[..], &layer.part_starts[..]),
                (&[0, 0, 1][..], &lengths[..]),
                "{name}"
            );
        }
    }
}

#[test]
fn infinity_is_refused_for_geojson() {
    let folder = TempDir::new().unwrap();
    let geometry = r#"{"type":"LineString","coordinates":[[1,2],[3,4]]}"#;
    for (value, is_refused) in [
        ("-Infinity", true),
        (r#"{"b":Infinity}"#, true),
        (r#"["1e999"]"#, false),
    ] {
        let source = from_bytes(format!(
            r#"{{"properties":{{"a":{value}}},"geometry":{geometry}}}"#
        ))
        .unwrap();
        let outcome = try_write(&folder.path().join("a.geojson"), &source);
        assert_eq!(
            outcome.is_err_and(|error| error.to_string().contains("an infinite number")),
            is_refused,
            "{value}"
        );
    }
}

#[test]
fn metres_with_no_system_do_not_come_back_as_degrees() {
    let folder = TempDir::new().unwrap();
    try_write(
        &folder.path().join("a.geojson"),
        &from_bytes("LINESTRING(0 0,1 1)").unwrap(),
    )
    .unwrap();
    assert_eq!(load(&folder.path().join("a.geojson")).crs, None);
}
