//! What is read as it stands but is probably not meant gets a warning, and what is sound gets none.

use crate::support::workspace::Workspace;

/// An ASCII grid of 20 by 20 heights, 10 m apart. With `west` at 0 it lies around the line of
/// `with_grids`.
fn grid(west: u32, height: impl Fn(u32, u32) -> i32) -> String {
    let heights: Vec<String> = (0..400)
        .map(|at| height(at % 20, at / 20).to_string())
        .collect();
    format!(
        "ncols 20\nnrows 20\nxllcorner {}\nyllcorner 1200000\ncellsize 10\n{}",
        2_600_000 + west,
        heights.join(" ")
    )
}

const SIMPLIFY: &str = "simplify a.csv --terrain tiles --tolerance 1px -o out.gpkg";

fn with_grids(files: &[(&str, String)], crs: &str) -> Workspace {
    let workspace = Workspace::new();
    std::fs::create_dir(workspace.path("tiles")).unwrap();
    for (name, text) in files {
        workspace.write(&format!("tiles/{name}.asc"), text);
        workspace.write(&format!("tiles/{name}.prj"), crs);
    }
    workspace.write("a.csv", "LINESTRING (2600020 1200020, 2600180 1200180)");
    workspace.write("a.prj", crs);
    workspace
}

#[test]
fn heights_that_may_be_feet_are_refused_until_their_unit_is_given() {
    for (height, crs, reason) in [
        (500, "EPSG:2263", "its coordinates are in feet"),
        (14_000, "EPSG:2056", "reach 14000"),
    ] {
        let workspace = with_grids(&[("a", grid(0, |_, _| height))], crs);
        workspace.fails(SIMPLIFY, &["a.asc", reason, "--terrain-unit"]);
        for unit in ["ft", "m"] {
            assert_eq!(
                workspace
                    .succeeds(&format!("{SIMPLIFY} --terrain-unit {unit}"))
                    .stderr,
                ""
            );
        }
    }
    let in_feet = with_grids(&[("a", grid(0, |_, _| 500))], "EPSG:2263+6360");
    in_feet.fails(
        &format!("{SIMPLIFY} --terrain-unit m"),
        &["a.asc", "states a unit"],
    );
}

#[test]
fn doubtful_heights_get_a_warning() {
    let hill = |x: u32, y: u32| (500 + x + y) as i32;
    let with_voids = grid(0, |x, y| if x < 10 && y < 4 { -9999 } else { hill(x, y) });
    for (files, crs, expected) in [
        (
            &[
                ("a", grid(0, hill)),
                ("b", grid(200, hill)),
                ("copy", grid(0, hill)),
            ][..],
            "EPSG:2056",
            "",
        ),
        (&[("a", grid(0, hill))], "EPSG:2263+6360", ""),
        (
            &[("a_dem", grid(0, hill)), ("a_num", grid(0, |_, _| 7))],
            "EPSG:2056",
            "passed over a_num.asc",
        ),
        (
            &[("a", grid(0, |_, _| 507)), ("b", grid(0, |_, _| 7))],
            "EPSG:2056",
            "they disagree by about 500 m",
        ),
        (
            &[("a", with_voids)],
            "EPSG:2056",
            "10.0 % of the terrain (4000 m²) is voids",
        ),
        (
            &[("a", grid(0, hill)), ("b", grid(400, hill))],
            "EPSG:2056",
            "33.3 % of the terrain (40000 m²) is voids and gaps",
        ),
    ] {
        let warnings = with_grids(files, crs).succeeds(SIMPLIFY).stderr;
        assert!(
            warnings.contains(expected)
                && warnings.lines().count() == usize::from(!expected.is_empty()),
            "{expected}: {warnings}"
        );
    }
}

#[test]
fn a_lost_fix_gets_a_warning_and_a_graticule_none() {
    let workspace = Workspace::new();
    let warnings = |coordinates: &str| {
        workspace.write(
            "a.geojson",
            format!(r#"{{"type":"LineString","coordinates":{coordinates}}}"#),
        );
        workspace.succeeds("info a.geojson").stderr
    };
    assert!(
        warnings("[[1.5,42.5],[1.501,42.5],[0,0],[1.502,42.5]]")
            .contains("remove point 3 of that line")
    );
    assert_eq!(warnings("[[-20,0],[-10,0],[0,0],[10,0]]"), "");
}
