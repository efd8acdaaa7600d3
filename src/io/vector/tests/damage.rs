//! Seeded damage to a sample of each format must give a sound layer or an error: no panic, and no
//! long wait.

use super::*;
use crate::crs::Transform;
use crate::io::fuzz::{self, Effort};

/// The name of each parser, with the files that are damaged for it. The file `wkb` is one bare
/// geometry.
const TARGETS: [(&str, &[&str]); 15] = [
    ("shp", &["roads.shp", "roads.shx", "rings.shp"]),
    ("dbf", &["roads.dbf", "roads.cpg"]),
    ("crs", &["roads.prj", "rings.prj"]),
    (
        "geojson",
        &["roads.geojson", "roads.geojsons", "shapes.geojson"],
    ),
    ("gpkg", &["roads.gpkg", "wkb"]),
    ("fgb", &["roads.fgb", "indexed.fgb", "shapes.fgb"]),
    ("gpx", &["roads.gpx"]),
    (
        "pbf",
        &[
            "plain.osm.pbf",
            "dense.osm.pbf",
            "roads.osm.pbf",
            "village.osm.pbf",
        ],
    ),
    ("zip", &["roads.shp.zip", "roads.kmz", "roads.csv.gz"]),
    ("kml", &["roads.kml"]),
    (
        "parquet",
        &["roads.parquet", "arrow.parquet", "overture.parquet"],
    ),
    ("csv", &["roads.csv", "roads.csvt"]),
    ("osm", &["roads.osm", "village.osm"]),
    ("topojson", &["fields.topojson"]),
    ("esri", &["fields.esri.json"]),
];

/// A folder with every file of `TARGETS`, undamaged.
fn samples() -> Folder {
    let folder = unpacked();
    let at = |name: &str| folder.at(name);
    for entry in fixture("").read_dir().unwrap().map(Result::unwrap) {
        std::fs::copy(entry.path(), folder.path().join(entry.file_name())).unwrap();
    }
    folder.put("roads.csv.gz", gzipped(&bytes_of(&at("roads.csv"))));
    let shapes = load(&at("shapes.fgb"));
    write_whole(&at("shapes.geojson"), &shapes);
    write_whole(
        &at("rings.shp"),
        &Layer {
            feature_starts: vec![0, 3].into(),
            part_kinds: vec![OUTER_RING, HOLE, OUTER_RING].into(),
            ..shapes
        },
    );
    // Most of a GeoPackage is SQLite's, so its geometries are also damaged alone, as one
    // collection.
    let database = rusqlite::Connection::open(at("roads.gpkg")).unwrap();
    let mut query = database
        .prepare("SELECT geom FROM shapes WHERE geom NOT NULL")
        .unwrap();
    let mut rows = query.query([]).unwrap();
    let mut collection = vec![1, 7, 0, 0, 0, 4, 0, 0, 0];
    while let Some(row) = rows.next().unwrap() {
        collection.extend(geopackage::wkb_in(row.get_ref_unwrap(0)).unwrap());
    }
    folder.put("wkb", collection);
    folder
}

/// Reads a file whole and in batches, checks that both agree and are sound, and says whether it
/// could be read.
fn try_reading(path: &Path) -> bool {
    let options = ReadOptions {
        osm_map: path.to_string_lossy().contains("village"),
        ..Default::default()
    };
    let (given, options) = match extension(path).as_str() {
        "" => return wkb::read(&bytes_of(path), &mut Builder::default()).is_ok(),
        "gpkg" => (path.to_owned(), layer_named("roads")),
        "csvt" => (path.with_extension("csv"), options),
        _ => (path.to_owned(), options),
    };
    let layer = read(&given, &options);
    // A damaged header may give any estimate, but no panic.
    estimate_points(&given, &options);
    match (&layer, batches_of(&given, &options, 3, 1 << 16)) {
        (Ok(layer), Ok(batches)) => Layer::concat(&batches).assert_same_as(layer),
        (Err(_), Err(error)) => assert!(error.path().is_some(), "{error}"),
        (whole, batches) => panic!(
            "read gives {:?}, but stream gives {:?}",
            whole.as_ref().err(),
            batches.err()
        ),
    }
    let Ok(layer) = layer else { return false };
    assert!(layer.vertices.iter().all(|vertex| vertex.is_finite()));
    assert!(layer.part_starts.is_sorted() && layer.feature_starts.is_sorted());
    assert_eq!(
        layer.part_starts[layer.part_kinds.len()] as usize,
        layer.vertices.len()
    );
    assert_eq!(
        layer.feature_starts[layer.feature_count()] as usize,
        layer.part_kinds.len()
    );
    assert!(
        [&layer.z, &layer.m]
            .iter()
            .all(|values| values.is_empty() || values.len() == layer.vertices.len())
    );
    assert!(
        layer
            .columns
            .iter()
            .all(|column| column.codes.len() == layer.feature_count())
    );
    if extension(path) == "prj" {
        let Some(Ok(crs)) = layer.crs.as_deref().map(Crs::parse) else {
            return false;
        };
        let there = Transform::quiet(&Crs::wgs84(), &crs);
        let back = Transform::quiet(&crs, &Crs::wgs84());
        let places = [
            there.apply(glam::DVec2::new(8.0, 47.0)),
            back.apply(layer.vertices[0]),
        ];
        assert!(
            places.into_iter().flatten().all(|place| place.is_finite()) && !crs.to_wkt().is_empty()
        );
    }
    true
}

fn damage_files(target: &str, names: &[&str], effort: Effort) {
    let folder = samples();
    let paths: Vec<PathBuf> = names.iter().map(|name| folder.at(name)).collect();
    assert!(
        paths.iter().all(|path| try_reading(path)),
        "the samples of {target} are sound"
    );
    fuzz::run(target, effort, move |random| {
        let path = &paths[random.usize(..paths.len())];
        let whole = bytes_of(path);
        save(path, fuzz::damage(&whole, random));
        let was_read = try_reading(path);
        save(path, whole);
        was_read
    });
}

#[test]
fn damage_gives_a_sound_layer_or_an_error() {
    for (target, names) in TARGETS {
        damage_files(target, names, Effort::Seeds(300));
    }
}

#[test]
fn a_parquet_page_with_too_many_values_is_refused_in_any_memory() {
    let mut bytes = bytes_of(&fixture("arrow.parquet"));
    // This is the count of values in the header of a data page, as twice the number.
    assert_eq!(bytes[286], 2 * 3);
    bytes[286] = 2 * 17;
    assert!(!try_reading(&Folder::new().put("a.parquet", bytes)));
}

/// Run it with `LOCALIS_FUZZ=fgb scripts/test --lib -- --ignored --nocapture ten_minutes`. Without
/// the variable, all run side by side.
#[test]
#[ignore = "takes ten minutes"]
fn ten_minutes_of_damage() {
    let wanted = std::env::var("LOCALIS_FUZZ").ok();
    std::thread::scope(|scope| {
        for (target, names) in TARGETS {
            if wanted.as_ref().is_none_or(|wanted| wanted == target) {
                scope.spawn(move || damage_files(target, names, Effort::TenMinutes));
            }
        }
    });
}
