//! Tests of choosing the scene's system, and of projecting lines into it.

use super::*;
use crate::features::{Feature, layer_of};

const DEGREES: Option<&str> = Some("EPSG:4326");

fn line(crs: Option<&str>, points: &[[f64; 2]]) -> Layer {
    let layer = layer_of([Feature::line(points.to_vec())], crs.map(String::from)).unwrap();
    Layer {
        path: "line.shp".into(),
        ..layer
    }
}

fn refusal(layers: &[Layer]) -> String {
    Placement::choose(layers, None).err().unwrap().to_string()
}

fn placed(crs: &str, points: &[[f64; 2]], wanted: Option<&str>) -> (String, Array<DVec2>) {
    let layers = [line(Some(crs), points)];
    let placement = Placement::choose(&layers, wanted).unwrap();
    (
        placement.crs.as_ref().unwrap().label(),
        placement.project(&layers[0]).unwrap().vertices,
    )
}

#[test]
fn a_system_that_is_true_to_scale_stays_and_feet_become_metres() {
    let (label, points) = placed(
        "EPSG:2263",
        &[[985_000.0, 210_000.0], [986_000.0, 210_000.0]],
        None,
    );
    assert_eq!(label, "EPSG:2263");
    assert!((points[0].distance(points[1]) - 304.8006).abs() < 1e-3);
}

#[test]
fn web_mercator_gives_true_lengths_also_as_the_scene() {
    // At 60° north, where it doubles them.
    let corner = [
        [1e6, 8_399_738.0],
        [1e6 + 2000.0, 8_399_738.0],
        [1e6 + 2000.0, 8_401_738.0],
    ];
    for wanted in [None, Some("EPSG:3857")] {
        let (label, points) = placed("EPSG:3857", &corner, wanted);
        assert_eq!(label == "EPSG:3857", wanted.is_some());
        for [start, end] in points.array_windows() {
            assert!((start.distance(*end) - 1001.7).abs() < 1.5, "{wanted:?}");
        }
    }
}

#[test]
fn lengths_are_true_and_north_is_up_anywhere() {
    // The lengths of 0.2° eastwards, on the ellipsoid.
    for (west, east, latitude, length) in [
        (179.9, -179.9, -16.8, 21_320.0),
        (179.9, 180.1, 65.0, 9_435.0),
        (15.5, 15.7, 78.2, 4_568.0),
        (-70.7, -70.5, -33.4, 18_606.0),
    ] {
        let (_, points) = placed(
            "EPSG:4326",
            &[[west, latitude], [east, latitude], [east, latitude + 0.1]],
            None,
        );
        let step = points[1] - points[0];
        assert!(step.distance(DVec2::X * length) < 2.0, "{west}: {step}");
        assert!((points[2] - points[1]).normalize().y > 0.999);
    }
    let (_, turned) = placed(
        "EPSG:2053",
        &[[95_000.0, 2_900_000.0], [94_000.0, 2_900_000.0]],
        None,
    );
    assert!(turned[1].x > turned[0].x + 990.0);
}

#[test]
fn a_ring_round_a_pole_is_a_circle() {
    for latitude in [89.0, -70.0] {
        let ring: Vec<[f64; 2]> = (-18..=18)
            .map(|step| [f64::from(step) * 10.0, latitude])
            .collect();
        let (_, points) = placed("EPSG:4326", &ring, None);
        let radius = (90.0 - f64::abs(latitude)) * 111_500.0;
        assert!(
            points
                .iter()
                .all(|point| (point.length() / radius - 1.0).abs() < 0.01),
            "{latitude}"
        );
    }
}

/// The points that are drawn for a line in degrees, in the pieces that the map's edges cut it into.
fn drawn(placement: &Placement, points: &[[f64; 2]]) -> Vec<Vec<DVec2>> {
    let Projected { vertices, added } = placement.project(&line(DEGREES, points)).unwrap();
    let mut pieces = Vec::new();
    let mut piece = Vec::new();
    for (index, vertex) in (0..).zip(vertices.iter()) {
        for point in added.iter().filter(|point| point.before == index) {
            if point.follows_cut {
                pieces.push(std::mem::take(&mut piece));
            }
            piece.push(point.position);
        }
        piece.push(*vertex);
    }
    pieces.push(piece);
    pieces
}

/// Checks the pieces of a line on a map of the world. `expected` has the longitudes at which each
/// piece starts and ends, and how many degrees of longitude it covers on its way.
fn assert_courses(points: &[[f64; 2]], expected: &[[i32; 3]]) {
    let world = Crs::parse("+proj=eqearth +over +datum=WGS84").unwrap();
    let to_degrees = world.transform_to_wgs84();
    let placement = Placement {
        crs: Some(world),
        metres_per_unit: 1.0,
    };
    let mut courses = Vec::new();
    for piece in drawn(&placement, points) {
        let longitudes: Vec<f64> = piece
            .iter()
            .map(|point| to_degrees.apply(*point).unwrap().x)
            .collect();
        assert!(
            longitudes.iter().all(|x| x.abs() < 180.001),
            "{points:?} leaves the world"
        );
        let way = longitudes.array_windows().map(|[a, b]| (b - a).abs()).sum();
        courses.push(
            [longitudes[0], longitudes[piece.len() - 1], way].map(|degrees| degrees.round() as i32),
        );
    }
    assert_eq!(courses, expected, "{points:?}");
}

#[test]
fn a_line_across_the_antimeridian_is_cut_there_however_it_is_written() {
    assert_courses(
        &[[-74.0, 40.0], [140.0, 36.0]],
        &[[-74, -180, 106], [180, 140, 40]],
    );
    assert_courses(
        &[[140.0, 36.0], [-74.0, 40.0]],
        &[[140, 180, 40], [-180, -74, 106]],
    );
    let crossings: [&[[f64; 2]]; 5] = [
        &[[170.0, 0.0], [190.0, 10.0]],
        &[[170.0, 0.0], [180.0, 5.0], [-170.0, 10.0]],
        &[[170.0, 0.0], [-180.0, 5.0], [-170.0, 10.0]],
        &[[170.0, 0.0], [180.0, 5.0], [-180.0, 5.0], [-170.0, 10.0]],
        &[[170.0, 0.0], [180.000_000_4, 5.0], [190.0, 10.0]],
    ];
    for points in crossings {
        assert_courses(points, &[[170, 180, 10], [-180, -170, 10]]);
        let mut backwards = points.to_vec();
        backwards.reverse();
        assert_courses(&backwards, &[[-170, -180, 10], [180, 170, 10]]);
    }
    assert_courses(&[[180.0, 0.0], [-170.0, 10.0]], &[[-180, -170, 10]]);
    assert_courses(
        &[
            [170.0, 0.0],
            [180.0, 1.0],
            [-180.0, 2.0],
            [180.0, 3.0],
            [170.0, 0.0],
        ],
        &[[170, 170, 20]],
    );
    let cut_island = [
        [180.0, 0.0],
        [180.0, -1.0],
        [170.0, 0.0],
        [180.0, 1.0],
        [-180.0, 2.0],
        [180.0, 0.0],
    ];
    assert_courses(&cut_island, &[[180, 180, 20]]);
}

#[test]
fn the_edges_of_the_world_and_of_what_was_cut_there_are_drawn_as_they_stand() {
    let half_of_antarctica = [
        [-180.0, -80.0],
        [0.0, -71.0],
        [0.0, -89.999],
        [-180.0, -89.999],
        [-180.0, -80.0],
    ];
    assert_courses(&half_of_antarctica, &[[-180, -180, 360]]);
    assert_courses(&[[170.0, -89.999], [-170.0, -89.999]], &[[170, -170, 340]]);
    assert_courses(&[[-180.0, 66.0], [180.0, 66.0]], &[[-180, 180, 360]]);
    assert_courses(
        &[
            [-180.0, 60.0],
            [180.0, 60.0],
            [180.0, -60.0],
            [-180.0, -60.0],
        ],
        &[[-180, -180, 720]],
    );
    assert_courses(
        &[[0.0, -70.0], [180.0, -84.0], [-180.0, -84.0], [0.0, -70.0]],
        &[[0, 0, 720]],
    );
    assert_courses(&[[-180.0, 0.0], [100.0, 0.0]], &[[-180, 100, 280]]);
}

#[test]
fn the_added_points_follow_a_segment_closely_and_alike_in_both_directions() {
    // The second runs through the map's centre, so its middle lies on its chord.
    for [start, end] in [
        [[-123.0, 49.0], [-95.0, 70.0]],
        [[-80.0, -60.0], [80.0, 60.0]],
    ] {
        let placement = Placement::choose(&[line(DEGREES, &[start, end])], None).unwrap();
        let points = drawn(&placement, &[start, end]).concat();
        assert!(
            points
                .iter()
                .rev()
                .eq(&drawn(&placement, &[end, start]).concat())
        );
        for step in 0..200 {
            let exact = placement
                .locate_lonlat(DVec2::from(start).lerp(end.into(), f64::from(step) / 199.0))
                .unwrap();
            let is_near = points.array_windows().any(|&[a, b]| {
                let share = (exact - a).dot(b - a) / a.distance_squared(b);
                exact.distance(a.lerp(b, share.clamp(0.0, 1.0))) < 0.11
            });
            assert!(is_near, "{start:?} at {step}");
        }
    }
}

#[test]
fn numbers_with_no_system_are_degrees_or_metres() {
    let degrees = [[9.0, 47.0], [9.1, 47.0]];
    let metres = [[2.6e6, 1.2e6], [2.7e6, 1.2e6]];
    let swiss = Some("EPSG:2056");
    for (own, points, given, expected) in [
        (None, degrees, None, DEGREES),
        (None, metres, None, None),
        (None, metres, Some("2056"), swiss),
        (DEGREES, metres, swiss, swiss),
        (Some("nonsense"), metres, swiss, swiss),
        (DEGREES, degrees, swiss, DEGREES),
    ] {
        let mut layer = line(own, &points);
        assume_crs(&mut layer, given).unwrap();
        assert_eq!(layer.crs.as_deref(), expected, "{own:?} {points:?}");
    }
    let mixed = [line(DEGREES, &degrees), line(None, &metres)];
    assert!(refusal(&mixed).contains("`LoadOptions::input_crs`"));
}

#[test]
fn a_latitude_past_the_pole_is_reported_by_feature() {
    let message = refusal(&[line(DEGREES, &[[9.0, 47.0], [9.0, 95.0]])]);
    assert!(
        message.starts_with(
            "line.shp: feature 1 of 1 has a vertex at 9.0, 95.0, which is no place on Earth"
        ),
        "{message}"
    );
}
