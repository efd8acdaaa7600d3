//! The command line: usage, scenes and flags, `info`, and the guard over inputs.

use crate::support::workspace::{Line, Workspace, assert_has, items};
use serde_json::json;

/// A road with a side road that starts in its middle.
fn roads() -> Vec<Line> {
    let main = (0..=100)
        .map(|step| [f64::from(step) * 10.0, f64::from(step % 2)])
        .collect();
    vec![main, vec![[500.0, 0.0], [501.0, 200.0], [500.0, 400.0]]]
}

fn with_roads() -> Workspace {
    let workspace = Workspace::new();
    workspace.write_lines("roads.geojson", &roads());
    workspace
}

/// The number of vertices that `simplify` writes for each feature.
fn kept(workspace: &Workspace, arguments: &str) -> Vec<usize> {
    let features = workspace.simplify(arguments);
    features
        .iter()
        .map(|feature| items(&feature["geometry"]["coordinates"]).len())
        .collect()
}

#[test]
fn info_counts_lines_after_cutting_them_at_junctions() {
    let info = with_roads().info("roads.geojson");
    let expected = json!({
    "features": 2, "source_points": 104, "lines": 3, "points": 105, "segments": 102,
        "all_segments": 201, "crs": "EPSG:2056", "fields": ["id"], "grid_cell": 1.0 / 4096.0,
        "bounds": [2_600_000.0, 1_200_000.0, 2_601_000.0, 1_200_400.0],
    });
    for (key, value) in expected.as_object().unwrap() {
        assert_eq!(&info[key], value, "{key}");
    }
}

#[test]
fn tolerance_lens_and_topology_flags_take_effect() {
    let workspace = with_roads();
    workspace.write_lines(
        "bends.geojson",
        &[0.0, 900.0].map(|y| vec![[0.0, y], [50.0, y + 1.0], [100.0, y]]),
    );
    for (arguments, expected) in [
        ("roads.geojson --tolerance 0", [101, 3]),
        ("roads.geojson --tolerance 5m", [3, 2]),
        ("roads.geojson --tolerance 5m --no-topology", [2, 2]),
        (
            "bends.geojson --tolerance 5m --lens 2600050,1200000,80,0",
            [3, 2],
        ),
        (
            "bends.geojson --tolerance 0 --lens 2600050,1200000,80m,5m",
            [2, 3],
        ),
    ] {
        assert_eq!(kept(&workspace, arguments), expected, "{arguments}");
    }
}

#[test]
fn flags_override_the_scene_and_views_follow_a_new_crs() {
    let workspace = with_roads();
    let views =
        "[views.far]\nrange = 90000\n[views.near]\nlook_at = [2600500, 1200200]\nrange = 300";
    workspace.write("scene.toml", format!("lines = ['roads.geojson']\n{views}"));
    let (coarse, fine) = ([3, 2], [101, 3]);
    for (flags, expected) in [
        ("", coarse),
        ("--view near", fine),
        ("--view near --crs EPSG:32632", fine),
        ("--range 300 --heading -30", fine),
        ("--view near --size 64x36", coarse),
        ("--view near --look-at -5,-5", coarse),
        ("--view near --look-at-lonlat 8.5,47.4", coarse),
        ("--range 300 --look-at-lonlat 7.445,46.952", fine),
    ] {
        assert_eq!(
            kept(&workspace, &format!("scene.toml {flags}")),
            expected,
            "{flags}"
        );
    }
    workspace.fails(
        "simplify scene.toml --view neer -o out.shp",
        &["scene.toml", "the nearest is `near`"],
    );
}

#[test]
fn lines_of_several_files_share_their_junctions() {
    let workspace = Workspace::new();
    workspace.write_lines("main.geojson", &roads()[..1]);
    workspace.write_lines("side.geojson", &roads()[1..]);
    workspace.succeeds("build side.geojson -o side.localis");
    workspace.write("scene.toml", "lines = ['main.geojson', 'side.localis']");
    workspace.succeeds("build scene.toml -o both.localis");
    for input in ["scene.toml", "both.localis"] {
        assert_eq!(kept(&workspace, &format!("{input} --tolerance 5m")), [3, 2]);
    }
}

#[test]
fn wrong_usage_is_status_2() {
    let workspace = with_roads();
    let flags = [
        "--tolerance 5",
        "--tolerance -1m",
        "--size 0x10",
        "--tilt 91",
        "--range nan",
        "--range -4",
        "--fov 180",
        "--look-at 1",
        "--look-at-lonlat 47,120",
        "--lens 1,2,0,1m",
        "--exaggeration -1",
        "--seed 2",
    ];
    for flag in flags {
        let outcome = workspace.run(&format!("simplify roads.geojson -o out.shp {flag}"));
        assert_eq!(outcome.status, Some(2), "{flag}");
        assert_has(&outcome.stderr, &[flag.split(' ').next().unwrap()]);
    }
}

#[test]
fn no_input_is_ever_overwritten() {
    let workspace = with_roads();
    workspace.succeeds("simplify roads.geojson --tolerance 0 -o roads.shp");
    workspace.succeeds("build roads.shp -o roads.localis");
    workspace.write(
        "scene.toml",
        "lines = ['roads.shp']\nterrain = ['heights.geojson']",
    );
    workspace.write("heights.geojson", "not read, and yet an input");
    std::fs::hard_link(workspace.path("roads.dbf"), workspace.path("linked.dbf")).unwrap();
    let names = [
        "roads.geojson",
        "roads.shp",
        "roads.dbf",
        "roads.localis",
        "heights.geojson",
    ];
    let before = names.map(|name| workspace.read(name));
    for command in [
        "simplify roads.geojson -o ./roads.geojson",
        "simplify roads.shp -o roads.shp",
        "simplify roads.shp -o linked.shp",
        "simplify scene.toml -o roads.shp",
        "simplify scene.toml -o heights.geojson",
        "build roads.localis -o roads.localis",
    ] {
        workspace.fails(command, &["it is an input"]);
    }
    workspace.fails("build roads.shp -o roads.dbf", &[".localis files only"]);
    assert!(before == names.map(|name| workspace.read(name)));
    workspace.fails(
        "build roads.shp -o nowhere/a.localis",
        &["a.localis", "folder"],
    );
    workspace.fails("simplify roads.shp -o a.png", &["a.png", ".geojson"]);
}

#[test]
fn a_closed_stdout_is_no_error() {
    let workspace = with_roads();
    for arguments in ["info roads.geojson", "completions bash", "--help"] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let output = workspace
            .command(arguments)
            .stdout(writer)
            .output()
            .unwrap();
        assert!(
            output.status.success() && output.stderr.is_empty(),
            "{arguments}: {output:?}"
        );
    }
}

#[test]
fn every_command_shows_an_example_and_completes() {
    let workspace = Workspace::new();
    let help = workspace.succeeds("--help").stdout;
    let completions = workspace.succeeds("completions bash").stdout;
    let listed = help
        .lines()
        .skip_while(|line| *line != "Commands:")
        .skip(1)
        .take_while(|line| !line.is_empty());
    let commands: Vec<&str> = listed
        .filter_map(|line| line[2..].split(' ').next())
        .filter(|name| !["", "help"].contains(name))
        .collect();
    assert!(commands.contains(&"simplify"), "{help}");
    for command in commands {
        let help = workspace.succeeds(&format!("{command} --help")).stdout;
        assert!(
            help.split("Example")
                .nth(1)
                .is_some_and(|rest| rest.contains(&format!("localis {command}"))),
            "{help}"
        );
        assert!(completions.contains(command));
    }
    assert!(
        workspace
            .succeeds("--version")
            .stdout
            .contains(env!("CARGO_PKG_VERSION"))
    );
}
