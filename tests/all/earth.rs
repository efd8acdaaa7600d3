//! The guarantees on the Earth itself: for files in degrees or in a stretched projection, and for
//! long segments.

use crate::support::maps::{by_regions, lines_at, unstyled_map};
use crate::support::topology::Original;
use crate::support::workspace::{Line, Workspace, geojson_feature};
use glam::{DVec2, DVec3};
use localis::{Feature, LoadOptions, Map};
use serde_json::json;

const EQUATOR_RADIUS: f64 = 6_378_137.0;

fn in_one_piece(lines: &[Line], crs: &str) -> Map {
    unstyled_map(lines.iter().cloned().map(Feature::line), crs)
}

/// Maps of the same lines in one piece, and in regions of a few vertices each.
fn whole_and_cut(lines: &[Line], crs: &str) -> [Map; 2] {
    let workspace = Workspace::new();
    let features = lines
        .iter()
        .map(|line| geojson_feature("LineString", json!(line), json!({})));
    let file = workspace.write_features("lines.geojson", &format!("EPSG:{crs}"), features);
    let points = lines.iter().map(Vec::len).sum::<usize>() as u64;
    [
        in_one_piece(lines, crs),
        by_regions(&file, points / 12, LoadOptions::default()),
    ]
}

/// A longitude and latitude as a point on the WGS84 ellipsoid, in metres from its centre. A chord
/// of 100 km is shorter than its geodesic by one metre.
fn in_space(degrees: DVec2) -> DVec3 {
    let (sine, cosine) = degrees.y.to_radians().sin_cos();
    let across = EQUATOR_RADIUS / (1.0 - 0.006_694_38 * sine * sine).sqrt();
    (DVec2::from_angle(degrees.x.to_radians()) * cosine).extend(sine * (1.0 - 0.006_694_38))
        * across
}

fn to_web_mercator([longitude, latitude]: [f64; 2]) -> [f64; 2] {
    [longitude.to_radians(), latitude.to_radians().tan().asinh()]
        .map(|radians| radians * EQUATOR_RADIUS)
}

fn from_web_mercator(point: DVec2) -> DVec2 {
    DVec2::new(
        point.x / EQUATOR_RADIUS,
        (point.y / EQUATOR_RADIUS).sinh().atan(),
    )
    .map(f64::to_degrees)
}

/// The metres from the worst dropped vertex to the segment that stands for it, which is straight in
/// the file's numbers.
fn worst_distance(source: &Line, kept: &Line, to_degrees: fn(DVec2) -> DVec2) -> f64 {
    let mut next = 0;
    let mut worst = 0f64;
    for vertex in source {
        if kept.get(next) == Some(vertex) {
            next += 1;
            continue;
        }
        let [start, end] = [kept[next - 1], kept[next]].map(DVec2::from);
        let dropped = in_space(to_degrees((*vertex).into()));
        let distance = |share: f64| in_space(to_degrees(start.lerp(end, share))).distance(dropped);
        // Each round searches the segment more finely, around the nearest place so far.
        let mut best = 0.5;
        for step in (1..16).map(|round| 0.25f64.powi(round)) {
            let near = (-4..=4).map(|steps| (best + f64::from(steps) * step).clamp(0.0, 1.0));
            // The bits of distances are in the order of their values.
            best = near.min_by_key(|&share| distance(share).to_bits()).unwrap();
        }
        worst = worst.max(distance(best));
    }
    assert_eq!(next, kept.len(), "only source vertices are written");
    worst
}

/// Lines that wander in steps of up to `stride` degrees, and wrap round at the antimeridian.
fn wandering(
    random: &mut fastrand::Rng,
    start: impl Fn(&mut fastrand::Rng) -> DVec2,
    stride: f64,
) -> Vec<Line> {
    let line = |_| {
        let mut place = start(random);
        let mut heading = random.f64() * 7.0;
        let step = |_| {
            heading += random.f64() - 0.5;
            place += DVec2::from_angle(heading) * stride * random.f64().powi(3);
            [
                (place.x + 180.0).rem_euclid(360.0) - 180.0,
                place.y.clamp(-89.0, 89.0),
            ]
        };
        (0..60).map(step).collect()
    };
    (0..12).map(line).collect()
}

#[test]
fn no_dropped_vertex_is_further_from_the_written_line_than_the_tolerance() {
    let mut random = fastrand::Rng::with_seed(13);
    let world = wandering(
        &mut random,
        |random| DVec2::new(random.f64() * 360.0, random.f64() * 170.0 - 85.0),
        2.0,
    );
    let arctic = wandering(
        &mut random,
        |random| DVec2::new(random.f64() * 360.0, 80.0 + random.f64() * 9.0),
        2.0,
    );
    let country = wandering(
        &mut random,
        |random| DVec2::new(179.0 + random.f64() * 2.0, 60.0 + random.f64()),
        0.1,
    );
    for (lines, tolerances) in [
        (world, [1e3, 5e4]),
        (arctic, [1e2, 1e4]),
        (country, [1e1, 1e3]),
    ] {
        let stretched: Vec<Line> = lines
            .iter()
            .map(|line| line.iter().copied().map(to_web_mercator).collect())
            .collect();
        for (lines, crs, to_degrees) in [
            (&lines, "4326", (|place| place) as fn(DVec2) -> DVec2),
            (&stretched, "3857", from_web_mercator),
        ] {
            for (map, tolerance) in whole_and_cut(lines, crs)
                .iter()
                .flat_map(|map| tolerances.map(|own| (map, own)))
            {
                let kept = lines_at(map, tolerance);
                let worst = lines
                    .iter()
                    .zip(&kept)
                    .map(|(source, kept)| worst_distance(source, kept, to_degrees))
                    .fold(0.0, f64::max);
                assert!(
                    (0.3 * tolerance..=tolerance).contains(&worst),
                    "{crs} at {tolerance} m: {worst} m"
                );
            }
        }
    }
}

#[test]
fn a_later_layer_keeps_the_tolerance_in_the_system_that_it_is_written_in() {
    let workspace = Workspace::new();
    let rhumb_line: Line = (0..=100)
        .map(|step| [3e4, 6e4].map(|metres| f64::from(step) * metres))
        .collect();
    workspace.write(
        "a.geojson",
        json!({"type": "LineString", "coordinates": [[0, 1], [1, 2]]}).to_string(),
    );
    workspace.write(
        "b.geojson",
        json!({"type": "LineString", "crs": "EPSG:3857", "coordinates": rhumb_line}).to_string(),
    );
    workspace.write(
        "scene.toml",
        "lines = ['a.geojson', 'b.geojson']\ncrs = 'EPSG:3857'",
    );
    let written = |tolerance: &str| -> Line {
        let features = workspace.simplify(&format!("scene.toml --tolerance {tolerance}"));
        serde_json::from_value(features[1]["geometry"]["coordinates"].clone()).unwrap()
    };
    let worst = worst_distance(&written("0"), &written("1km"), |place| place);
    assert!((300.0..=1000.0).contains(&worst), "{worst} m");
}

#[test]
fn a_great_circle_stays_one_in_a_file_of_degrees() {
    let [from, to] = [[-9.1, 38.7], [24.9, 60.2]].map(|place| in_space(place.into()).normalize());
    let on_the_way = |step: u8| {
        let point = from.lerp(to, f64::from(step) / 99.0).normalize();
        [
            point.y.atan2(point.x).to_degrees(),
            point.z.asin().to_degrees(),
        ]
    };
    let flight: Line = (0..100).map(on_the_way).collect();
    let kept = lines_at(&in_one_piece(std::slice::from_ref(&flight), "4326"), 1000.0).remove(0);
    assert!(
        worst_distance(&flight, &kept, |place| place) <= 1000.0 && kept.len() < 40,
        "{}",
        kept.len()
    );
}

/// Lines on a lattice of whole degrees have long segments that overlap, and added points that fall
/// on each other.
#[test]
fn long_segments_gain_no_crossing_and_lose_no_junction_in_the_written_file() {
    for seed in 0..24 {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut line = |length: usize| {
            let mut place = [random.i32(0..6), random.i32(50..56)];
            let step = |_| {
                let axis = random.usize(..2);
                place[axis] += [-2, -1, 1, 2][random.usize(..4)];
                place[1 - axis] += [0, 0, -2, 2][random.usize(..4)];
                place.map(f64::from)
            };
            (0..length).map(step).collect()
        };
        let lines: Vec<Line> = [3, 3, 5, 8, 8].map(&mut line).into();
        for (map, tolerance) in whole_and_cut(&lines, "4326")
            .iter()
            .flat_map(|map| [1.0, 5e4, 1e6].map(|own| (map, own)))
        {
            let kept = lines_at(map, tolerance);
            assert!(
                lines.iter().zip(&kept).all(|(source, kept)| worst_distance(
                    source,
                    kept,
                    |place| place
                ) <= tolerance),
                "{seed}"
            );
            assert_eq!(
                Original::new(lines.clone()).damage(&kept),
                Default::default(),
                "{seed} at {tolerance} m"
            );
        }
    }
}

#[test]
fn a_lone_vertex_between_two_crossings_of_added_points_stays() {
    let lines = [
        vec![[0.0, 50.0], [2.0, 50.0], [4.0, 50.0]],
        vec![[1.0, 49.0], [1.0, 50.0], [3.0, 50.0], [3.0, 51.0]],
        vec![[0.0, 0.0], [2.0, 0.0], [2.0, 2.0]],
        vec![[1.0, -1.0], [1.0, 0.0], [2.0, 1.0]],
    ];
    assert_eq!(lines_at(&in_one_piece(&lines, "4326"), 1e6)[2], lines[2]);
}

#[test]
fn the_corners_of_a_polygon_stay_on_a_pole_that_the_scene_shows_as_a_point() {
    let mut wedge: Line = (0..=90)
        .map(|longitude| [f64::from(longitude), -80.0])
        .collect();
    wedge.extend([
        [90.0, -85.0],
        [90.0, -90.0],
        [0.0, -90.0],
        [0.0, -85.0],
        [0.0, -80.0],
    ]);
    let kept = lines_at(&in_one_piece(&[wedge], "4326"), 1e5).remove(0);
    assert!(
        kept.len() < 20 && kept.contains(&[90.0, -90.0]) && kept.contains(&[0.0, -90.0]),
        "{kept:?}"
    );
}

#[test]
fn a_long_segment_is_drawn_as_the_dense_line_that_it_means() {
    let workspace = Workspace::new();
    let ink = |name: &str, flags: &str, lines: Vec<Line>| {
        let frame = vec![
            [-180.0, -60.0],
            [180.0, -60.0],
            [180.0, 80.0],
            [-180.0, 80.0],
            [-180.0, -60.0],
        ];
        workspace.write(
            name,
            json!({"type": "MultiLineString", "coordinates": ([lines, vec![frame]].concat())})
                .to_string(),
        );
        // The stored form has to keep the cut and the added points too.
        workspace.succeeds(&format!("build {name} {flags} -o a.localis"));
        workspace
            .render("render a.localis --size 240x120 --tolerance 0.05px --lines-only")
            .iter()
            .map(|pixel| i32::from(pixel[3]))
            .collect::<Vec<_>>()
    };
    let dense = |from: [f64; 2], to: [f64; 2]| {
        (0..=200)
            .map(|step| {
                DVec2::from(from)
                    .lerp(to.into(), f64::from(step) / 200.0)
                    .into()
            })
            .collect()
    };
    let expected = ink(
        "dense.geojson",
        "--memory 2K",
        vec![
            dense([-100.0, -40.0], [-180.0, 10.0]),
            dense([180.0, 10.0], [100.0, 60.0]),
        ],
    );
    let drawn = ink(
        "long.geojson",
        "",
        vec![vec![[-100.0, -40.0], [100.0, 60.0]]],
    );
    assert!(expected.iter().filter(|alpha| **alpha > 128).count() > 300);
    assert!(
        drawn
            .iter()
            .zip(&expected)
            .all(|(a, b)| (a - b).abs() <= 32)
    );
    workspace.succeeds("simplify a.localis --tolerance 1km -o out.geojson");
    assert_eq!(workspace.info("out.geojson")["source_points"], 7);
}
