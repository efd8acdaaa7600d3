//! Maps with fills on the command line: OpenStreetMap files, `.localis` files, the demo, and what
//! is said about them.

use crate::support::maps::{load_map, prepared, view_within};
use crate::support::workspace::{Workspace, assert_has, items, shared_data};
use localis::{Camera, Feature, LoadOptions, Scene, Style};

const VILLAGE: &[u8] = include_bytes!("../fixtures/lines/village.osm.pbf");
const VIEW: &str = "--size 96x64 --lines-only";

fn has_color(pixels: &[[u8; 4]], color: u32) -> bool {
    pixels.contains(&(color << 8 | 0xff).to_be_bytes())
}

#[test]
fn a_whole_map_is_drawn_alike_from_the_flag_a_scene_and_a_localis_file() {
    let workspace = Workspace::new();
    workspace.write("village.osm.pbf", VILLAGE);
    let said = workspace
        .succeeds(&format!(
            "render village.osm.pbf --osm-map {VIEW} -o flag.png"
        ))
        .stderr;
    assert_has(
        &said,
        &["left out: 1 relation that the extract has cut, 1 closed way that"],
    );
    let picture = workspace.read_picture("flag.png");
    let [forest, water, building] = [0x93b585, 0x8bbbdc, 0xa8958a];
    assert!(
        [forest, water, building]
            .into_iter()
            .all(|color| has_color(&picture, color))
    );

    workspace.write(
        "scene.toml",
        "lines = [{ path = 'village.osm.pbf', osm_map = true }]",
    );
    workspace.succeeds("build scene.toml -o map.localis");
    let said = workspace
        .succeeds(&format!("-v render map.localis {VIEW} -o stored.png"))
        .stderr;
    assert!(
        said.contains("Opening map.localis") && !said.contains("Making the tone"),
        "{said}"
    );
    assert!(workspace.read_picture("stored.png") == picture);

    let said = workspace.succeeds("info village.osm.pbf").stderr;
    assert_has(&said, &["only its roads are read; --osm-map adds"]);
    assert!(
        !workspace
            .succeeds("info village.osm.pbf --osm-key highway")
            .stderr
            .contains("--osm-map")
    );
    workspace.write(
        "both.toml",
        "lines = [{ path = 'village.osm.pbf', osm_map = true, osm_key = 'a' }]",
    );
    workspace.fails(
        "info both.toml",
        &["both.toml", "line 1", "takes no `osm_key`"],
    );
}

fn first_camera(features: impl IntoIterator<Item = Feature>, style: &str) -> Camera {
    let mut scene = Scene::from_features(features, &LoadOptions::default()).unwrap();
    scene.set_style(&Style::parse(style).unwrap());
    prepared(scene).default_view().camera
}

#[test]
fn the_first_view_frames_the_areas_and_not_a_river_that_runs_on() {
    let lake = Feature::polygon([[
        [0.0, 0.0],
        [100.0, 0.0],
        [120.0, 30.0],
        [100.0, 60.0],
        [0.0, 60.0],
    ]]);
    let camera = first_camera(
        [lake, Feature::line([[0.0, 0.0], [9000.0, 0.0]])],
        "[[class]]\nfill = 'blue'\nwidth = '1px'",
    );
    assert!(
        camera.look_at == [60.0, 30.0] && camera.range < 200.0,
        "{camera:?}"
    );

    let house = |[x, y]: [f64; 2]| Feature::polygon([[[x, y], [x + 9.0, y], [x, y + 9.0]]]);
    let town = (0..6400).map(|at| [at % 80, at / 80].map(|step| 20.0 * f64::from(step)));
    let camera = first_camera(
        town.chain([[90e3, 0.0]]).map(house),
        "[[class]]\nfill = 'red'",
    );
    assert!(
        (790.0..900.0).contains(&camera.look_at[0]) && camera.range < 3000.0,
        "{camera:?}"
    );
}

#[test]
fn files_that_share_a_style_are_judged_together_and_keep_their_own_styles_when_built() {
    let workspace = Workspace::new();
    for (name, west) in [("lake", 0), ("wood", 40)] {
        let ring = format!("{west} 1000, {} 1000, {west} 1030, {west} 1000", west + 30);
        workspace.write(
            &format!("{name}.csv"),
            format!("kind,wkt\n{name},\"POLYGON (({ring}))\"\n"),
        );
    }
    let class = |name: &str, fill: &str| {
        format!("[[class]]\nname = '{name}'\nmatch = '{name}'\nfill = '{fill}'\n")
    };
    workspace.write(
        "cover.toml",
        format!(
            "field = 'kind'\n{}{}{}",
            class("lake", "blue"),
            class("wood", "lime"),
            class("ice", "red")
        ),
    );
    workspace.write(
        "scene.toml",
        "lines = ['lake.csv', 'wood.csv']\nstyle = 'cover.toml'",
    );
    let said = workspace.succeeds("build scene.toml -o map.localis").stderr;
    let warning = "class \"ice\" matches nothing in lake.csv, wood.csv. \
        The commonest values of `kind` are \"lake\" (1), \"wood\" (1).";
    assert!(
        said.contains(warning) && said.matches("nothing").count() == 1,
        "{said}"
    );

    workspace.write("red.toml", "[[class]]\nfill = 'red'");
    workspace.write(
        "built.toml",
        "lines = [{ path = 'map.localis', style = ['red.toml', 'cover.toml'] }]",
    );
    let picture = workspace.render(&format!("render built.toml {VIEW}"));
    assert_eq!(
        [0xff0000, 0x00ff00, 0x0000ff].map(|color| has_color(&picture, color)),
        [true, true, false]
    );
    workspace.write(
        "three.toml",
        "lines = [{ path = 'map.localis', style = ['red.toml', 'red.toml', 'red.toml'] }]",
    );
    workspace.fails("info three.toml", &["three.toml", "3 styles"]);

    let said = workspace
        .succeeds(&format!(
            "render scene.toml {VIEW} --method quads -o quads.png"
        ))
        .stderr;
    assert_eq!(said.matches("draw lines only").count(), 1, "{said}");
    assert!(
        workspace
            .read_picture("quads.png")
            .iter()
            .all(|pixel| pixel[3] == 0)
    );
}

#[test]
fn the_demo_gets_areas_and_keeps_its_roads() {
    let features = |scene: Scene| {
        let map = prepared(scene);
        let simplified = map.simplify(&view_within(&map, 0.0)).unwrap();
        simplified.features().collect::<Vec<_>>()
    };
    let [roads, whole] =
        [Scene::demo(6000, 1), Scene::demo_map(6000, 1)].map(|scene| features(scene.unwrap()));
    assert!(whole.starts_with(&roads) && whole.len() > 2 * roads.len());
    assert!(
        whole[roads.len()..]
            .iter()
            .flatten()
            .all(|ring| ring.len() >= 5 && ring.first() == ring.last())
    );
}

/// The expected counts are those of GDAL's layer `multipolygons`.
#[test]
fn liechtenstein_has_the_areas_that_gdal_finds() {
    let Some(path) = shared_data("liechtenstein/liechtenstein.osm.pbf") else {
        return;
    };
    let mut options = LoadOptions::default();
    options.osm_map = true;
    let map = load_map(path, &options);
    let workspace = Workspace::new();
    map.simplify(&view_within(&map, 0.0))
        .unwrap()
        .write(workspace.path("map.geojson"))
        .unwrap();
    let written = workspace.read_json("map.geojson");
    let count = |key: &str| {
        let all = items(&written["features"])
            .iter()
            .map(|feature| &feature["properties"]);
        all.filter(|tags| tags["area"] == "yes" && tags[key].is_string())
            .count()
    };
    assert_eq!(
        ["building", "leisure", "amenity"].map(count),
        [17_717, 452, 678]
    );
}
