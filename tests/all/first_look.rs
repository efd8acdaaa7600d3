//! What a file looks like with no style.

use crate::support::maps::{square, unstyled_map};
use crate::support::stage::{Stage, from_above};
use crate::support::workspace::{Workspace, geojson_feature};
use localis::PickOptions;
use localis::check::scenes::line_feature;
use serde_json::json;

#[test]
fn dense_lines_let_the_ground_show_and_a_lone_track_is_bold() {
    let rows = (0..600)
        .map(|row| line_feature(&[[0.0, f64::from(row) * 5.0], [3000.0, f64::from(row) * 5.0]]));
    // A stray line far away must not make the rest look sparse.
    let stray = line_feature(&[[9e4, 9e4], [9.1e4, 9e4]]);
    let mut stage = Stage::of(unstyled_map(rows.chain([stray]), "EPSG:2056"));
    for scale in [0.5, 4.0, 20.0] {
        let alpha = stage.alpha(&from_above([1500.0, 1500.0], scale, [120, 120]));
        let mean = alpha.iter().sum::<f64>() / alpha.len() as f64;
        assert!((0.1..0.4).contains(&mean), "{mean} at {scale} m a pixel");
    }
    let mut random = fastrand::Rng::with_seed(1);
    let lap = [[0.0, 0.0], [900.0, 0.0], [900.0, 600.0], [0.0, 600.0]];
    let laps: Vec<_> = (0..200)
        .map(|corner| lap[corner % 4].map(|own| own + 0.2 * random.f64()))
        .collect();
    let mut stage = Stage::of(unstyled_map([line_feature(&laps)], "EPSG:2056"));
    let alpha = stage.alpha(&from_above([450.0, 0.0], 5.0, [120, 120]));
    assert!(alpha[60..].iter().step_by(120).sum::<f64>() > 4.0);
}

#[test]
fn polygons_get_a_light_fill_and_a_dark_outline() {
    let squares = [square([0.0, 0.0], 100.0), square([100.0, 0.0], 100.0)];
    let mut stage = Stage::of(unstyled_map(squares, "EPSG:2056"));
    let picture = stage.lines(&from_above([100.5, 50.0], 1.0, [120, 60]));
    let [inside, border] = [30, 59].map(|column| picture.pixels[30 * 120 + column]);
    assert!(
        (60..130).contains(&inside[3]) && inside[..3].iter().all(|channel| *channel > 180),
        "{inside:?}"
    );
    assert!(border[3] == 255 && border[1] < 60, "{border:?}");
}

#[test]
fn contours_have_heavier_index_lines() {
    let contours = (0..12).map(|step| {
        let y = f64::from(step) * 50.0;
        line_feature(&[[0.0, y], [900.0, y]]).with("ELEV", 400 + 10 * step)
    });
    let map = unstyled_map(contours, "EPSG:2056");
    let class_at = |y: f64| {
        map.pick(
            &from_above([450.0, y], 1.0, [64, 64]),
            [32.0; 2],
            &PickOptions::default(),
        )
        .unwrap()
        .unwrap()
        .class
    };
    assert_eq!(
        [0.0, 50.0, 200.0, 250.0].map(class_at),
        ["Index contour", "Contour", "Contour", "Index contour"]
    );
}

#[test]
fn files_differ_in_colour_and_unused_heights_are_named_once() {
    let workspace = Workspace::new();
    for (name, y, z) in [("a", 20.0, 500.0), ("b", -20.0, 0.0)] {
        let tracks = [2.6e6 - 50.0, 2.6e6 + 49.0].map(|x| {
            let coordinates = json!([[x, 1.2e6 + y, z], [x + 99.0, 1.2e6 + y, 1.1 * z]]);
            geojson_feature("LineString", coordinates, json!({}))
        });
        workspace.write_features(&format!("{name}.geojson"), "EPSG:2056", tracks);
    }
    workspace.write("scene.toml", "lines = ['a.geojson', 'b.geojson']");
    let outcome = workspace.succeeds(
        "render scene.toml --look-at 2600000,1200000 --range 32 --fov 90 --size 64x64 \
         -o a.png",
    );
    assert!(
        outcome.stderr.lines().count() == 1
            && outcome
                .stderr
                .contains("a.geojson: its Z values are not used"),
        "{outcome:?}"
    );
    let picture = workspace.read_picture("a.png");
    let [one, other] = [12, 52].map(|row| picture[row * 64 + 32]);
    assert!(
        one[0] > other[0] + 100 && other[2] > one[2] + 100,
        "{one:?} {other:?}"
    );
}
