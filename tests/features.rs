//! A format that is a Cargo feature gets an error that names the feature, exactly if the build
//! lacks it. Unlike `all`, these tests run with any set of features.

use localis::{Feature, LoadOptions, Map, PrepareOptions, Result, Scene};
use std::path::{Path, PathBuf};

const SQLITE: (&str, bool) = ("sqlite", cfg!(feature = "sqlite"));
const FLATGEOBUF: (&str, bool) = ("flatgeobuf", cfg!(feature = "flatgeobuf"));
const OSM_PBF: (&str, bool) = ("osm-pbf", cfg!(feature = "osm-pbf"));
const PARQUET: (&str, bool) = ("parquet", cfg!(feature = "parquet"));
const WEB: (&str, bool) = ("web", cfg!(feature = "web"));
const ZIP: (&str, bool) = ("zip", cfg!(feature = "zip"));

#[track_caller]
fn assert_named_if_lacking<T>(outcome: Result<T>, (feature, is_built): (&str, bool)) {
    let remark = format!("lacks the feature `{feature}`");
    let message = outcome.err().map(|error| error.to_string());
    let is_named = message.as_ref().is_some_and(|text| text.contains(&remark));
    assert_eq!(is_named, !is_built, "{feature}: {message:?}");
}

fn put(folder: &Path, name: &str, content: &str) -> PathBuf {
    std::fs::write(folder.join(name), content).unwrap();
    folder.join(name)
}

fn one_line(terrain: Vec<PathBuf>) -> Result<Map> {
    let mut options = LoadOptions::default();
    options.terrain = terrain;
    let line = Feature::line([[9.0, 47.0], [9.01, 47.0]]);
    Scene::from_features([line], &options)?.prepare(&PrepareOptions::default())
}

#[test]
fn reading_lines() {
    for (feature, name, start) in [
        (SQLITE, "a.gpkg", "SQLite format 3"),
        (FLATGEOBUF, "a.fgb", "fgb\x03"),
        (OSM_PBF, "a.pbf", "\0\0\0\0\n\tOSMHeader"),
        (PARQUET, "a.parquet", "PAR1"),
    ] {
        let folder = tempfile::tempdir().unwrap();
        let path = put(folder.path(), name, start);
        assert_named_if_lacking(Scene::load(path, &LoadOptions::default()), feature);
        if feature == PARQUET {
            // A folder of Parquet files is one table.
            assert_named_if_lacking(Scene::load(folder.path(), &LoadOptions::default()), feature);
        }
    }
}

#[test]
fn writing_lines() {
    let folder = tempfile::tempdir().unwrap();
    let map = one_line(Vec::new()).unwrap();
    let simplified = map.simplify(&map.default_view()).unwrap();
    for (feature, name) in [(SQLITE, "a.gpkg"), (FLATGEOBUF, "a.fgb")] {
        assert_named_if_lacking(simplified.write(folder.path().join(name)), feature);
    }
}

#[test]
fn reading_the_ground() {
    let folder = tempfile::tempdir().unwrap();
    let put = |name, content| put(folder.path(), name, content);
    let address = "http://me:KEY@localhost/KEY/a.tif?KEY";
    let tilejson = format!(r#"{{"tiles": ["{address}"]}}"#);
    let mut sources = vec![
        (SQLITE, put("a.mbtiles", "SQLite format 3")),
        (ZIP, put("a.zip", "PK\x03\x04")),
    ];
    // A build with the feature would ask a server that this test has not started.
    if !cfg!(feature = "web") {
        sources.extend([(WEB, address.into()), (WEB, put("a.json", &tilejson))]);
    }
    for (feature, path) in sources {
        let error = one_line(vec![path]).unwrap_err();
        assert!(error.path().is_some(), "{error}");
        assert!(!error.to_string().contains("KEY"), "{error}");
        assert_named_if_lacking::<()>(Err(error), feature);
    }
}
