//! Making maps from files and from features in memory, and simplifying them. No device is needed.

use super::workspace::{Line, Workspace};
use localis::check::scenes::{BERN, near_bern};
use localis::{Feature, Length, LoadOptions, Map, PrepareOptions, Scene, View};
use std::path::Path;

/// A square polygon. Its south-west corner is given in metres from Bern.
pub fn square([x, y]: [f64; 2], side: f64) -> Feature {
    let ring = [
        [x, y],
        [x + side, y],
        [x + side, y + side],
        [x, y + side],
        [x, y],
    ];
    Feature::polygon([ring.map(near_bern)])
}

/// Converts a line in Swiss coordinates to metres from Bern.
pub fn from_bern(line: Line) -> Line {
    line.iter()
        .map(|[x, y]| [x - BERN[0], y - BERN[1]])
        .collect()
}

/// The options for lines whose coordinates are in the system `crs`.
pub fn in_system(crs: &str) -> LoadOptions {
    let mut options = LoadOptions::default();
    options.input_crs = Some(crs.into());
    options
}

#[track_caller]
pub fn prepared(scene: Scene) -> Map {
    scene.prepare(&PrepareOptions::default()).unwrap()
}

/// Loads and prepares a line file, a scene file or a `.localis` file.
pub fn try_load(path: impl AsRef<Path>, options: &LoadOptions) -> localis::Result<Map> {
    Scene::load(path, options)?.prepare(&PrepareOptions::default())
}

#[track_caller]
pub fn load_map(path: impl AsRef<Path>, options: &LoadOptions) -> Map {
    try_load(path, options).unwrap()
}

/// The map of features in the system `crs`, in the built-in style. For a style of the test's own,
/// use `localis::check::scenes::map_of`.
pub fn unstyled_map(features: impl IntoIterator<Item = Feature>, crs: &str) -> Map {
    prepared(Scene::from_features(features, &in_system(crs)).unwrap())
}

/// Builds a line file or a scene into a `.localis` file whose regions have about `region_points`
/// points each, and opens that file.
pub fn by_regions(input: &Path, region_points: u64, mut options: LoadOptions) -> Map {
    let workspace = Workspace::new();
    let output = workspace.path("regions.localis");
    let mut small = options.clone();
    small.memory = Some(110 * region_points);
    Scene::build(input, &output, &small, &PrepareOptions::default()).unwrap();
    options.input_crs = None;
    load_map(output, &options)
}

/// The map's default view, with a tolerance in metres.
pub fn view_within(map: &Map, metres: f64) -> View {
    let mut view = map.default_view();
    view.tolerance = Length::Metres(metres);
    view
}

/// Every line and ring of the map, simplified for a view.
pub fn lines_in(map: &Map, view: &View) -> Vec<Line> {
    map.simplify(view).unwrap().features().flatten().collect()
}

/// Every line and ring of the map, simplified to a tolerance in metres.
pub fn lines_at(map: &Map, metres: f64) -> Vec<Line> {
    lines_in(map, &view_within(map, metres))
}
