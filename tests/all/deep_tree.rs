//! A map that is large enough for a cluster tree of three levels, drawn and picked from its
//! `.localis` file.

use crate::support::localis_file::description;
use crate::support::stage::{Stage, from_above, plain_style, view};
use crate::support::workspace::{Line, Workspace};
use localis::check::difference::Difference;
use localis::check::reference::Reference;
use localis::check::scenes::line_feature;
use localis::{LoadOptions, PickOptions, PrepareOptions, Scene, Style};

const ROWS: usize = 1200;
/// Metres between rows, and between the points of a row.
const SPACING: f64 = 20.0;

/// Rows that never touch, with a bend at every point.
fn rows() -> Vec<Line> {
    let mut random = fastrand::Rng::with_seed(9);
    let mut point = |column: usize, row: usize| {
        [
            column as f64 * SPACING,
            row as f64 * SPACING + random.f64() * 8.0,
        ]
    };
    (0..ROWS)
        .map(|row| (0..ROWS).map(|column| point(column, row)).collect())
        .collect()
}

#[test]
fn a_tree_of_three_levels_loses_no_segment() {
    let lines = rows();
    let workspace = Workspace::new();
    let features = lines.iter().map(|line| line_feature(line));
    let mut without_topology = PrepareOptions::default();
    without_topology.topology = false;
    let built = Scene::from_features(features, &LoadOptions::default())
        .unwrap()
        .prepare(&without_topology)
        .unwrap();
    built.save(workspace.path("rows.localis")).unwrap();
    assert_eq!(
        description(&workspace.read("rows.localis"), "clusters")["index"]["level_count"],
        3
    );

    let mut scene = Scene::load(workspace.path("rows.localis"), &LoadOptions::default()).unwrap();
    scene.set_style(&Style::parse(&plain_style("5m", "")).unwrap());
    let mut stage = Stage::of(scene.prepare(&without_topology).unwrap());
    let mut random = fastrand::Rng::with_seed(1);
    let side = ROWS as f64 * SPACING;
    let corners = [
        [0.0, 0.0],
        [side, 0.0],
        [0.0, side],
        [side, side],
        [side / 2.0; 2],
    ];
    let anywhere: Vec<_> = (0..7)
        .map(|_| [random.f64() * side, random.f64() * side])
        .collect();
    for centre in corners.into_iter().chain(anywhere) {
        let view = view(centre, 200.0, random.f64() * 360.0, 30.0, [96, 64]);
        let is_near = |point: &&[f64; 2]| {
            (point[0] - centre[0])
                .abs()
                .max((point[1] - centre[1]).abs())
                < 300.0
        };
        let near: Vec<Line> = lines
            .iter()
            .map(|line| line.iter().filter(is_near).copied().collect())
            .collect();
        let difference = Difference::new(
            &stage.alpha(&view),
            &Reference::new(&view, None).coverage(&near, 5.0),
        );
        assert!(
            difference.mean < 0.005 && difference.wrong == 0.0,
            "{centre:?}: {difference:?}"
        );

        let row = random.usize(..ROWS);
        let over_a_point = from_above(lines[row][random.usize(..ROWS)], 1.0, [10, 10]);
        let picked = stage
            .renderer
            .map()
            .pick(&over_a_point, [5.0, 5.0], &PickOptions::default())
            .unwrap();
        assert_eq!(picked.map(|picked| picked.feature), Some(row));
    }

    // A view of the whole map draws every one of the source's segments.
    let whole = from_above([side / 2.0; 2], side / 500.0, [512, 512]);
    let drawn = stage.renderer.segments_drawn(&whole, &Default::default());
    assert_eq!(drawn.unwrap(), Some((ROWS * (ROWS - 1)) as u64));
}
