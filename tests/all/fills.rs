//! Filled polygons against the brute-force reference, and how their classes meet.

use crate::support::color::{are_close, assert_near, to_linear, to_srgb};
use crate::support::maps::{in_system, prepared};
use crate::support::stage::{Heights, Stage, from_above, view};
use crate::support::workspace::Line;
use fastrand::Rng;
use glam::DVec2;
use localis::check::difference::Difference;
use localis::check::polygons::{Polygon, contain, countryside, distance_to_rings, rectangle, star};
use localis::check::reference::Reference;
use localis::check::scenes::{RIDGES, at_default_tolerance, fill_map, fill_style};
use localis::{DrawOptions, Length, PickOptions, Style, View};

/// Neither side is a multiple of a screen tile, and the frame spans several of the largest bins.
const SIZE: [u32; 2] = [203, 134];
const WHITE: &str = "[[class]]\nfill = 'white'";

fn difference(
    stage: &mut Stage,
    view: &View,
    heights: Option<Heights>,
    polygons: &[(usize, Polygon)],
) -> Difference {
    let rings = || polygons.iter().flat_map(|(_, rings)| rings);
    let reference = Reference::new(view, heights);
    let exact = reference.area_coverage(
        |point| contain(polygons, point),
        |point| distance_to_rings(rings(), point),
    );
    Difference::new(&stage.alpha(view), &exact)
}

#[test]
fn a_polygon_100_km_wide_is_right_from_2_m_above_its_middle_and_its_edge() {
    let polygons = [(
        0,
        vec![vec![
            [-50e3, -37e3],
            [37e3, -50e3],
            [50e3, 37e3],
            [-37e3, 50e3],
        ]],
    )];
    let mut stage = Stage::of_fills(&polygons, WHITE, None);
    for place in [[0.0, 0.0], [43_500.0, -6500.0], [50e3, 37e3]] {
        for (heading, tilt) in [(0.0, 0.0), (200.0, 45.0), (310.0, 80.0)] {
            let range = 2.0 / f64::to_radians(tilt).cos();
            let view = at_default_tolerance(view(place, range, heading, tilt, SIZE));
            let difference = difference(&mut stage, &view, None, &polygons);
            // The horizon is one row of pixels, each of which is ground or sky.
            let is_right = if tilt < 60.0 {
                difference.worst < 0.05
            } else {
                difference.mean < 0.005
            };
            assert!(
                is_right && difference.wrong < 0.008,
                "{view:?}: {difference:?}"
            );
        }
    }
}

/// Plots of three classes in rows, which meet with no shared vertex, and beside them a mesh whose
/// cells share borders.
fn tiling() -> Vec<(usize, Polygon)> {
    let random = &mut Rng::with_seed(8);
    let turned = |ring: Line| {
        ring.into_iter()
            .map(|point| DVec2::from_angle(0.3).rotate(point.into()).into())
            .collect()
    };
    let mut polygons = Vec::new();
    for row in -60..0 {
        let mut west = -1200.0;
        while west < 1200.0 {
            let width = f64::min(1.0 + random.f64() * 40.0, 1200.0 - west);
            polygons.push((
                random.usize(..3),
                vec![turned(rectangle(
                    [west, f64::from(row) * 20.0],
                    [width, 20.0],
                ))],
            ));
            west += width;
        }
    }
    let vertex = |column: i32, row: i32| {
        let jitter = |seed: i32| {
            if row == 0 {
                0.0
            } else {
                (f64::from(column * 31 + row * 17 + seed) * 12.9).sin() * 4.0
            }
        };
        [
            f64::from(column) * 15.0 + jitter(0),
            f64::from(row) * 15.0 + jitter(5),
        ]
    };
    for (column, row) in (-20..20).flat_map(|column| (0..20).map(move |row| (4 * column, 4 * row)))
    {
        let sides = [(0, 0, 1, 0), (4, 0, 0, 1), (4, 4, -1, 0), (0, 4, 0, -1)];
        let ring = sides.into_iter().flat_map(|(x, y, east, north)| {
            (0..4).map(move |step| vertex(column + x + step * east, row + y + step * north))
        });
        polygons.push((random.usize(..3), vec![turned(ring.collect())]));
    }
    polygons
}

#[test]
fn no_ground_shows_between_neighbours() {
    let mut stage = Stage::of_fills(&tiling(), &fill_style(&["red", "lime", "blue"]), None);
    let mut views = [0.02, 1.0, 7.0]
        .map(|scale| from_above([3.0, 1.0], scale, SIZE))
        .to_vec();
    views.extend([
        from_above([0.0, 0.0], 25.0, [48, 48]),
        from_above([0.0, 0.0], 60.0, [16, 16]),
        view([0.0, 0.0], 200.0, 70.0, 55.0, SIZE),
    ]);
    for mut view in views {
        for tolerance in [Length::Pixels(0.5), Length::Metres(9.0)] {
            view.tolerance = tolerance;
            let least = stage.alpha(&view).into_iter().fold(1.0, f64::min);
            assert!(least >= 0.99, "{least} in {view:?}");
        }
    }
}

#[test]
fn a_translucent_class_is_evenly_opaque_where_its_polygons_overlap_or_abut() {
    let mut polygons: Vec<_> = tiling().into_iter().map(|(_, rings)| (0, rings)).collect();
    polygons.extend(countryside());
    let mut stage = Stage::of_fills(&polygons, &fill_style(&["#3060c080"]), None);
    for view in [
        from_above([0.0, 0.0], 3.0, SIZE),
        from_above([0.0, 0.0], 60.0, [16, 16]),
    ] {
        let pixels = stage.lines(&at_default_tolerance(view)).pixels;
        assert!(
            pixels.iter().all(|pixel| pixel[3].abs_diff(128) <= 1),
            "{view:?}"
        );
    }
}

/// Adding areas alone would make the rim twice as opaque, and show the lower class in it.
#[test]
fn a_border_that_lies_on_another_is_drawn_once() {
    let ring = star(&mut Rng::with_seed(1), [0.0, 0.0], 60.0, 9);
    // One stage holds the ring alone, and east of it on a copy of its own class and on a copy of
    // the class beneath.
    let mut polygons = vec![(0, vec![ring.clone()])];
    let pairs = [(1024.0, 0), (2048.0, 1)];
    for (east, lower_class) in pairs {
        let moved: Line = ring.iter().map(|[x, y]| [x + east, *y]).collect();
        polygons.extend([(0, vec![moved.clone()]), (lower_class, vec![moved])]);
    }
    let mut stage = Stage::of_fills(&polygons, &fill_style(&["red", "blue"]), None);
    let alone = stage.alpha(&from_above([0.0, 0.0], 1.0, SIZE));
    for (east, _) in pairs {
        let difference = Difference::new(&stage.alpha(&from_above([east, 0.0], 1.0, SIZE)), &alone);
        assert!(
            difference.mean < 0.0005 && difference.worst < 0.25,
            "{difference:?}"
        );
    }
}

#[test]
fn classes_lie_in_their_order_beneath_all_lines_and_end_under_their_outlines() {
    let style = "field = 'class'\n[[class]]\nmatch = 0\nfill = '#ff000080'\n\
        [[class]]\nmatch = 1\nfill = 'blue'\nwidth = '3px'\ncolor = 'lime'";
    let lower = star(&mut Rng::with_seed(4), [0.0, 0.0], 60.0, 70);
    let mut stage = Stage::of_fills(
        &[
            (0, vec![rectangle([0.0, -99.0], [99.0, 198.0])]),
            (1, vec![lower]),
        ],
        style,
        None,
    );
    let mut view = from_above([0.0, 0.0], 1.0, [200, 134]);
    view.tolerance = Length::Metres(14.0);
    let pixels = stage.lines(&view).pixels;
    let opacity = 128.0 / 255.0;
    let mixed =
        to_srgb(to_linear([255, 0, 0]) * opacity + to_linear([0, 0, 255]) * (1.0 - opacity));
    assert_near(pixels[67 * 200 + 90], [0, 0, 255], 0, "the lower class");
    assert_near(pixels[67 * 200 + 110], mixed, 1, "both classes");
    assert!(
        pixels[67 * 200 + 120..67 * 200 + 170].contains(&[0, 255, 0, 255]),
        "the outline is not over the upper fill"
    );
    // West of the upper class, blue never meets the bare ground or lacks opacity: the outline
    // always lies between.
    for (index, pixel) in pixels
        .iter()
        .enumerate()
        .filter(|(index, pixel)| index % 200 < 99 && pixel[2] > 0)
    {
        assert!(
            pixel[3] == 255
                && [index - 1, index - 200, index + 200]
                    .iter()
                    .all(|&beside| pixels[beside][3] > 0)
        );
    }
}

/// Houses of 6 x 4 m cover a fifth of a square of 2 km. Half of it has a class beneath them.
fn suburb() -> Vec<(usize, Polygon)> {
    let random = &mut Rng::with_seed(6);
    let cells = (0..200).flat_map(|column| {
        (0..167).map(move |row| [f64::from(column) * 10.0, f64::from(row) * 12.0])
    });
    let house = |[x, y]: [f64; 2]| {
        (
            0,
            vec![rectangle(
                [x + 4.0 * random.f64(), y + 8.0 * random.f64()],
                [6.0, 4.0],
            )],
        )
    };
    cells
        .map(house)
        .chain([(1, vec![rectangle([1000.0, 0.0], [1000.0, 2004.0])])])
        .collect()
}

#[test]
fn polygons_smaller_than_a_pixel_keep_their_true_tone_at_every_distance() {
    let mut stage = Stage::of_fills(&suburb(), &fill_style(&["white"]), None);
    for scale in [8.0, 20.0, 31.0, 33.0, 40.0, 70.0, 150.0, 400.0] {
        let mut cases = vec![(0.0, 0.5), (0.37 * scale, 0.5)];
        if scale > 100.0 {
            cases.push((0.0, 6.0));
        }
        for (nudge, tolerance) in cases {
            let side = (2600.0 / scale) as u32 + 4;
            let mut view = from_above([1000.0 + nudge, 1002.0], scale, [side, side]);
            view.tolerance = Length::Pixels(tolerance);
            let alpha = stage.alpha(&view);
            let ink = alpha.iter().sum::<f64>() * scale * scale / (33_400.0 * 24.0);
            assert!(
                (ink - 1.0).abs() < 0.03,
                "{ink} of the true ink at {scale} m a pixel"
            );
            // The houses lie at random, so a pixel of some dozens of them is only near the mean.
            let middle_row = &alpha[(side / 2 * side) as usize..][..side as usize];
            let within = &middle_row[middle_row.len() * 3 / 10..middle_row.len() * 7 / 10];
            let unevenness =
                within.iter().map(|alpha| (alpha - 0.2).abs()).sum::<f64>() / within.len() as f64;
            assert!(
                scale < 40.0 || unevenness < 0.8 / scale + 0.004,
                "{unevenness} at {scale} m a pixel"
            );
        }
    }
    // At full detail one block has too many edges for its list, and falls back on the tone.
    let alpha = stage.alpha(&from_above([1000.0, 1002.0], 100.0, [16, 16]));
    assert!(
        alpha.iter().all(|alpha| (alpha - 0.2).abs() < 0.02),
        "{alpha:?}"
    );
}

/// On slanted hills, neighbouring pixels take different numbers of samples of the tone.
#[test]
fn the_tone_is_even_on_hills_at_a_slant() {
    let mut polygons = suburb().split_off(20_000);
    // A pixel on a facet that is seen edge-on covers 3.5 km of the map.
    polygons.push((2, vec![rectangle([-2700.0, -2700.0], [5400.0, 5400.0])]));
    let style = "field = 'class'\n[[class]]\nmatch = [0, 1]\nfill = 'red'\nhidden = true\n\
        [[class]]\nfill = '#ffffff60'";
    let mut stage = Stage::of_fills(&polygons, style, Some(RIDGES));
    for tilt in [55.0, 65.0] {
        let mut view = at_default_tolerance(view([0.0, 0.0], 7000.0, 0.0, tilt, [12, 6]));
        view.camera.fov = 3.0;
        let alpha = stage.alpha(&view);
        assert!(
            alpha
                .iter()
                .all(|alpha| (alpha * 255.0 - 96.0).abs() <= 1.0),
            "{alpha:?}"
        );
    }
}

#[test]
fn a_new_style_gives_the_picture_of_a_fresh_start() {
    let polygons: Vec<_> = suburb().into_iter().rev().take(3000).collect();
    let first = fill_style(&["red", "blue"]);
    let mut stage = Stage::of_fills(&polygons, &first, None);
    let views =
        [3.0, 90.0].map(|scale| at_default_tolerance(from_above([1900.0, 900.0], scale, [40, 30])));
    let mut before = views.map(|view| stage.lines(&view).pixels);
    for style in [
        fill_style(&["#00ff0080", "gold"]),
        first.replace("fill = 'red'", "fill = 'red'\nhidden = true"),
        first
            .replace("[0]", "[2]")
            .replace("[1]", "[0]")
            .replace("[2]", "[1]"),
        "[[class]]\nwidth = '1px'".into(),
        "[[class]]\nfill = 'teal'".into(),
    ] {
        stage.set_style(&style);
        let mut fresh = Stage::of_fills(&polygons, &style, None);
        let now = views.map(|view| stage.lines(&view).pixels);
        for ((view, now), before) in views.iter().zip(&now).zip(&before) {
            let expected = fresh.lines(view).pixels;
            assert!(
                now != before && are_close(now.as_flattened(), expected.as_flattened(), 2),
                "{style}"
            );
        }
        before = now;
    }
}

fn pass_names(stage: &mut Stage, view: &View) -> Vec<&'static str> {
    let stats = stage
        .renderer
        .measure_once(view, &DrawOptions::default())
        .unwrap();
    stats.passes.iter().map(|pass| pass.0).collect()
}

/// A fill in the colour of bare ground cannot be told from it. These hills lie where the tint is
/// the same at any height.
#[test]
fn fills_are_lit_and_hazed_with_the_ground_in_passes_of_their_own() {
    let polygons = [(0, vec![rectangle([-90e3, -90e3], [180e3, 180e3])])];
    let view = view([0.0, 0.0], 300.0, 20.0, 80.0, SIZE);
    let polder: Heights = |x, y| -10.0 + 9.0 * (x / 47.0).sin() * (y / 61.0).cos();
    let mut stage = Stage::of_fills(
        &polygons,
        "[[class]]\nwidth = '1m'\nhidden = true",
        Some(polder),
    );
    let bare = stage.shaded(&view).pixels;
    let plain_passes = pass_names(&mut stage, &view);
    let [lowland, beyond, red] = ["#a2c097", "#cbcdd0", "red"].map(|fill| {
        stage.set_style(&format!("[[class]]\nfill = '{fill}'"));
        stage.shaded(&view).pixels
    });
    let passes = pass_names(&mut stage, &view);
    // The data ends within the view. In each column, one pixel is on that edge.
    let unlike = (0..bare.len()).filter(|&at| {
        !are_close(&lowland[at], &bare[at], 2) && !are_close(&beyond[at], &bare[at], 2)
    });
    assert!(unlike.count() <= 2 * SIZE[0] as usize);
    assert_near(
        lowland[bare.len() - 1],
        *bare[bare.len() - 1].first_chunk().unwrap(),
        2,
        "the filled ground",
    );
    assert!(red[0] == bare[0] && red[red.len() - 1][1] < 30);
    assert!(passes.contains(&"fill_select") && passes.contains(&"fills"));
    assert!(
        !plain_passes
            .iter()
            .any(|name| name.starts_with("fill") || *name == "shading")
    );
}

#[test]
fn picking_finds_the_polygon_that_shows() {
    let polygons = [
        (
            1,
            vec![
                rectangle([-400.0, -60.0], [800.0, 120.0]),
                rectangle([-50.0, -10.0], [20.0, 20.0]),
            ],
        ),
        (0, vec![rectangle([0.0, -30.0], [60.0, 60.0])]),
        (0, vec![rectangle([20.0, -5.0], [10.0, 10.0])]),
    ];
    let view = from_above([0.0, 0.0], 1.0, [200, 140]);
    let found = |style: &str| {
        let map = fill_map(&polygons, style, None).unwrap();
        let pick = |[x, y]: [f64; 2]| {
            map.pick(&view, [100.0 + x, 70.0 - y], &PickOptions::default())
                .unwrap()
        };
        [
            [-80.0, 0.0],
            [-40.0, 0.0],
            [10.0, 0.0],
            [25.0, 0.0],
            [0.0, 65.0],
        ]
        .map(|at| pick(at).map(|picked| picked.feature))
    };
    let style = fill_style(&["red", "blue"]);
    assert_eq!(found(&style), [Some(0), None, Some(1), Some(2), None]);
    assert_eq!(
        found(&style.replace("'red'", "'red'\nhidden = true")),
        [Some(0), None, Some(0), Some(0), None]
    );
}

#[test]
fn rings_that_the_edge_of_the_world_cuts_are_filled_up_to_it() {
    use localis::{Camera, Feature, Scene};
    let across = [[150.0, 0.0], [-150.0, 0.0], [-150.0, 50.0], [150.0, 50.0]];
    let round_the_pole = (0..12).map(|step| [f64::from(step) * 30.0 - 165.0, -60.0]);
    let features = [
        Feature::polygon([across]),
        Feature::polygon([round_the_pole]),
        Feature::line([[0.0, 80.0], [1.0, 0.0]]),
    ];
    let mut scene = Scene::from_features(features, &in_system("EPSG:4326")).unwrap();
    scene.set_style(&Style::parse(WHITE).unwrap());
    let map = prepared(scene);
    let mut stage = Stage::of(map.clone());
    let inside = [
        [179.5, 25.0],
        [-179.5, 25.0],
        [160.0, 40.0],
        [0.0, -75.0],
        [179.0, -70.0],
    ]
    .map(|place| (place, 255));
    let outside = [
        [0.0, 25.0],
        [140.0, 25.0],
        [179.5, 60.0],
        [-179.5, -20.0],
        [0.0, -50.0],
    ]
    .map(|place| (place, 0));
    for ([longitude, latitude], alpha) in inside.into_iter().chain(outside) {
        let mut view = View::new(Camera::new(map.locate(longitude, latitude).unwrap(), 1e4));
        view.size = [8, 8];
        assert_eq!(
            stage.lines(&view).pixels[36][3],
            alpha,
            "{longitude}, {latitude}"
        );
        assert_eq!(
            map.pick(&view, [4.0, 4.0], &PickOptions::default())
                .unwrap()
                .is_some(),
            alpha > 0
        );
    }
}
