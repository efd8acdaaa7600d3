//! `Map::pick` finds what the picture shows.

use crate::support::maps::{prepared, unstyled_map};
use crate::support::stage::{
    Heights, Stage, from_above, lines_only, make_map, plain_style, style_by_line, view,
};
use crate::support::workspace::{Line, Workspace};
use localis::check::scenes::near_bern;
use localis::{Feature, Length, LoadOptions, Map, PickOptions, Scene, Style, Value, View};

const SIZE: [u32; 2] = [120, 90];

fn within(reach: f64) -> PickOptions {
    let mut options = PickOptions::default();
    options.reach = reach;
    options
}

fn feature_at(map: &Map, view: &View, pixel: [f64; 2], reach: f64) -> Option<usize> {
    map.pick(view, pixel, &within(reach))
        .unwrap()
        .map(|picked| picked.feature)
}

/// This also checks that the host's rule for widths agrees with the shaders' rule.
#[test]
fn each_pixel_gives_the_feature_that_colours_it_at_every_kind_of_width() {
    let hills: Heights = |x, y| 100.0 + 9.0 * (x / 67.0).sin() * (y / 81.0).cos();
    let classes = [
        ([255, 0, 0], "width = '7px'"),
        ([0, 255, 0], "width = '0.5m'\nmin_pixels = 8"),
        ([0, 0, 255], "width = '2m'\nmin_pixels = 30\nmax_growth = 7"),
        ([255, 255, 0], "width = '30m'\nfade_out = 3"),
        ([0, 255, 255], "width = '12m'"),
        ([255, 0, 255], "width = '50m'\nhidden = true"),
    ];
    let line = |turn: f64| {
        (-20..=20).map(f64::from).map(move |step| {
            let (along, across) = (step * 14.0, 25.0 + 6.0 * (step / 2.0).sin());
            [
                along * turn.cos() - across * turn.sin(),
                along * turn.sin() + across * turn.cos(),
            ]
        })
    };
    let lines: Vec<Line> = (0..6)
        .map(|index| line(f64::from(index) * 1.1).collect())
        .collect();
    let style =
        style_by_line(classes.map(|([red, green, blue], keys)| {
            format!("color = 'rgb({red},{green},{blue})'\n{keys}")
        }));
    let mut stage = Stage::new(&lines, &style, Some(hills));

    for (tilt, dynamic_thickness) in [(0.0, true), (55.0, true), (30.0, false)] {
        let mut view = view([0.0, 0.0], 200.0, 40.0, tilt, SIZE);
        view.tolerance = Length::Pixels(5.0);
        let (mut drawing, mut picking) = (lines_only(), within(0.0));
        (drawing.dynamic_thickness, picking.dynamic_thickness) =
            (dynamic_thickness, dynamic_thickness);
        let picture = stage.draw(&view, &drawing);
        let mut found = [0; 6];
        for (at, pixel) in (0..).zip(&picture.pixels) {
            let drawn = classes
                .iter()
                .position(|([red, green, blue], _)| *pixel == [*red, *green, *blue, 255]);
            // A pixel on an edge may be either.
            if drawn.is_some() || pixel[3] == 0 {
                let centre = [at % SIZE[0], at / SIZE[0]].map(|index| f64::from(index) + 0.5);
                let picked = stage.renderer.map().pick(&view, centre, &picking).unwrap();
                assert_eq!(
                    picked.map(|picked| picked.feature),
                    drawn,
                    "{centre:?} at a tilt of {tilt}"
                );
                if let Some(feature) = drawn {
                    found[feature] += 1;
                }
            }
        }
        assert!(
            !dynamic_thickness || found[..5].iter().all(|&pixels| pixels > 30),
            "{found:?}"
        );
    }
}

#[test]
fn within_reach_the_nearest_edge_wins_and_the_sky_has_nothing() {
    let lines = [
        vec![[-900.0, 10.0], [900.0, 10.0]],
        vec![[-900.0, -20.0], [900.0, -20.0]],
    ];
    let map = make_map(
        &lines,
        &style_by_line(["width = '2m'", "width = '20m'"]),
        None,
    );
    // Row 45 is y = 0. The first line's edge is at row 36, and the second's at row 55.
    let above = from_above([0.0, 0.0], 1.0, SIZE);
    let found = [(38.9, 3.0), (39.1, 3.0), (45.4, 20.0), (45.6, 20.0)]
        .map(|(row, reach)| feature_at(&map, &above, [60.0, row], reach));
    assert_eq!(found, [Some(0), None, Some(0), Some(1)]);
    assert_eq!(
        feature_at(
            &map,
            &view([0.0, 0.0], 100.0, 0.0, 85.0, SIZE),
            [60.0, 2.0],
            1000.0
        ),
        None
    );
}

#[test]
fn a_picked_feature_has_its_file_its_class_and_its_attributes() {
    let workspace = Workspace::new();
    // The second line of the first file cuts the first in two.
    workspace.write_lines(
        "a.geojson",
        &[
            vec![[-50.0, 0.0], [0.0, 0.0], [50.0, 0.0]],
            vec![[0.0, 0.0], [0.0, 40.0]],
        ],
    );
    let features = [
        Feature::line([]).with("mixed", "text"),
        Feature::polygon([[[-30.0, -10.0], [30.0, -10.0], [0.0, -40.0]].map(near_bern)])
            .with("name", "Pond")
            .with("depth", 2.5)
            .with("fish", 7)
            .with("frozen", false)
            .with("mixed", 3),
    ];
    let pond = unstyled_map(features, "EPSG:2056");
    pond.save(workspace.path("b.localis")).unwrap();
    let mut scene = Scene::load(
        workspace.write("scene.toml", "lines = ['a.geojson', 'b.localis']"),
        &LoadOptions::default(),
    )
    .unwrap();
    scene.set_style(&Style::parse(&plain_style("2m", "")).unwrap());
    let map = prepared(scene);

    let pick = |pixel| {
        map.pick(
            &from_above([0.0, 0.0], 1.0, SIZE),
            pixel,
            &PickOptions::default(),
        )
        .unwrap()
        .unwrap()
    };
    for (pixel, feature) in [([30.0, 45.0], 0), ([90.0, 45.0], 0), ([60.0, 20.0], 1)] {
        let road = pick(pixel);
        assert_eq!(
            (road.layer, road.feature, road.attribute("id")),
            (0, feature, Some(&Value::Integer(feature as i64)))
        );
    }
    let pond = pick([70.0, 56.0]);
    assert_eq!(
        (
            pond.layer,
            pond.feature,
            &*pond.class,
            pond.position.map(f64::round)
        ),
        (1, 1, "line", near_bern([10.0, -11.0]))
    );
    let expected: [(&str, Value); 5] = [
        ("mixed", 3.into()),
        ("name", "Pond".into()),
        ("depth", 2.5.into()),
        ("fish", 7.into()),
        ("frozen", false.into()),
    ];
    assert_eq!(
        pond.attributes,
        expected.map(|(name, value)| (name.to_owned(), value))
    );
}
