//! A flag that chooses what to read, or says where it lies, is obeyed or refused.

use crate::support::workspace::{Workspace, number};

const BESSEL_GRID: &str = "+proj=tmerc +lon_0=9 +x_0=3500000 +ellps=bessel";

fn workspace() -> Workspace {
    let workspace = Workspace::new();
    workspace.write(
        "degrees.geojson",
        r#"{"type":"LineString","coordinates":[[9,48],[9.01,48.01]]}"#,
    );
    for name in ["old.csv", "bare.csv"] {
        workspace.write(name, "LINESTRING (3500000 5318000, 3500700 5319000)");
    }
    workspace.write("old.prj", BESSEL_GRID);
    workspace
}

#[test]
fn lines_on_a_datum_with_no_shift_open_alone_and_meet_others_once_it_is_given() {
    let workspace = workspace();
    workspace.write("angles.csv", "LINESTRING (9 48, 9.01 48.01)");
    workspace.write("angles.prj", "+proj=longlat +ellps=bessel");
    workspace.write("same.toml", r#"lines = ["angles.csv", "old.csv"]"#);
    workspace.write("mixed.toml", r#"lines = ["degrees.geojson", "old.csv"]"#);
    for arguments in [
        "info old.csv",
        "info angles.csv",
        "info same.toml",
        "build angles.csv -o a.localis",
        "info a.localis",
    ] {
        assert_eq!(workspace.succeeds(arguments).stderr, "", "{arguments}");
    }
    for arguments in ["info mixed.toml", "info old.csv --crs 32632"] {
        workspace.fails(
            arguments,
            &["no shift to WGS84 is known", "+towgs84=", "--input-crs"],
        );
    }
    // The old Swiss datum has a shift, but not for Portugal.
    workspace.write("far.csv", "LINESTRING (-9 39, -8.99 39.01)");
    workspace.write(
        "ground.asc",
        "ncols 2\nnrows 2\nxllcorner -9.5\nyllcorner 38.5\ncellsize 0.5\n1 2 3 4",
    );
    workspace.write("ground.prj", "EPSG:4326");
    let far = "simplify far.csv --terrain ground.asc --tolerance 1px -o far.gpkg --input-crs";
    workspace.succeeds(&format!("{far} 4326"));
    workspace.fails(
        &format!("{far} 4150"),
        &["ground.asc", "no shift to WGS84 is known", "in this area"],
    );

    let shifted = format!("{BESSEL_GRID} +towgs84=598,74,418");
    let mut command =
        workspace.command("simplify mixed.toml --tolerance 0 -o out.geojson --input-crs");
    assert!(command.arg(shifted).output().unwrap().status.success());
    let written = workspace.read_json("out.geojson");
    // PROJ 9 gives 8.9997258 with this shift, and 9 without it.
    let longitude = number(&written["features"][1]["geometry"]["coordinates"][0][0]);
    assert!((longitude - 8.9997258).abs() < 1e-6, "{longitude}");
}

#[test]
fn a_flag_that_contradicts_every_file_is_refused_and_a_scenes_key_is_not() {
    let workspace = workspace();
    workspace.succeeds("build degrees.geojson -o built.localis");
    for input in ["degrees.geojson", "built.localis"] {
        for (flag, words) in [
            (
                "--input-crs 2056",
                &["EPSG:4326", "contradicts", "--input-crs"][..],
            ),
            ("--layer rivers", &["no layer \"rivers\"", "--layer"]),
            ("--osm-map", &["--osm-map cannot be used"]),
            ("--osm-key railway", &["--osm-key cannot be used"]),
        ] {
            workspace.fails(&format!("info {input} {flag}"), words);
        }
    }
    assert_eq!(
        workspace
            .succeeds("info degrees.geojson --input-crs 4326 --layer degrees")
            .stderr,
        ""
    );

    workspace.write("two.toml", r#"lines = ["degrees.geojson", "bare.csv"]"#);
    workspace.succeeds("info two.toml --input-crs 31467");
    workspace.fails(
        "info two.toml --input-crs 31467 --osm-map",
        &["--osm-map cannot be used"],
    );
    let keys =
        r#"path = "degrees.geojson", layer = "rivers", osm_map = true, input_crs = "EPSG:2056""#;
    workspace.write("stored.toml", format!("lines = [{{ {keys} }}]"));
    assert_eq!(
        workspace
            .succeeds("info stored.toml")
            .stderr
            .lines()
            .count(),
        3
    );
}

#[test]
fn a_built_file_obeys_the_choice_that_it_was_built_with() {
    let workspace = Workspace::new();
    workspace.write("a.osm", include_bytes!("../fixtures/lines/village.osm"));
    workspace.succeeds("build a.osm --osm-map -o a.localis");
    assert_eq!(workspace.succeeds("info a.localis --osm-map").stderr, "");
    workspace.fails(
        "info a.localis --osm-key highway",
        &["other features were chosen"],
    );
}
