//! Tests of the formats that are Cargo features. Unlike `tests`, these run in every build.

use super::*;

#[test]
fn an_error_names_a_feature_exactly_if_the_build_lacks_it() {
    let folder = tempfile::tempdir().unwrap();
    for (feature, is_built, name, start) in [
        (
            "sqlite",
            cfg!(feature = "sqlite"),
            "a.gpkg",
            "SQLite format 3",
        ),
        (
            "flatgeobuf",
            cfg!(feature = "flatgeobuf"),
            "a.fgb",
            "fgb\x03",
        ),
        (
            "osm-pbf",
            cfg!(feature = "osm-pbf"),
            "a.pbf",
            "\0\0\0\0\n\tOSMHeader",
        ),
        ("parquet", cfg!(feature = "parquet"), "a.parquet", "PAR1"),
    ] {
        let path = folder.path().join(name);
        std::fs::write(&path, start).unwrap();
        let mut outcomes = vec![read(&path, &ReadOptions::default()).map(drop)];
        match feature {
            "sqlite" | "flatgeobuf" => outcomes.push(check_output(&path)),
            "parquet" => {
                // A folder is a table only if it holds no other vector file.
                let table = tempfile::tempdir().unwrap();
                std::fs::copy(&path, table.path().join(name)).unwrap();
                outcomes.push(read(table.path(), &ReadOptions::default()).map(drop));
            }
            _ => {}
        }
        for outcome in outcomes {
            let remark = format!("lacks the feature `{feature}`");
            assert_eq!(
                outcome.is_err_and(|error| error.to_string().contains(&remark)),
                !is_built,
                "{name}"
            );
        }
    }
}
