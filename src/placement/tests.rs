use super::*;

fn line(crs: Option<&str>, points: &[[f64; 2]]) -> Layer {
    Layer {
        path: "line.shp".into(),
        crs: crs.map(str::to_owned),
        vertices: points
            .iter()
            .map(|point| DVec2::from(*point))
            .collect::<Vec<_>>()
            .into(),
        z: Array::default(),
        m: Array::default(),
        part_starts: vec![0, points.len() as u32].into(),
        part_kinds: vec![crate::features::layer::part_kind::LINE].into(),
        feature_starts: vec![0, 1].into(),
        columns: Vec::new(),
        is_sample: false,
    }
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
        assert!(
            points
                .windows(2)
                .all(|pair| (pair[0].distance(pair[1]) - 1001.7).abs() < 1.5),
            "{wanted:?}"
        );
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
        assert!(
            (points[1] - points[0]).distance(DVec2::X * length) < 2.0,
            "{west}: {}",
            points[1] - points[0]
        );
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

/// The pieces in which a line in degrees is drawn on a map of the world, as longitudes and
/// latitudes.
fn on_world_map(points: &[[f64; 2]]) -> Vec<Vec<DVec2>> {
    let world = Crs::parse("+proj=eqearth +over +datum=WGS84").unwrap();
    let to_degrees = Transform::quiet(&world, &Crs::wgs84());
    let placement = Placement {
        crs: Some(world),
        metres_per_unit: 1.0,
    };
    let Projected { vertices, added } =
        placement.project(&line(Some("EPSG:4326"), points)).unwrap();
    let mut pieces = vec![Vec::new()];
    for (index, vertex) in vertices.iter().enumerate() {
        let before = added.iter().filter(|point| point.before as usize == index);
        for (position, follows_cut) in before
            .map(|point| (point.position, point.follows_cut))
            .chain([(*vertex, false)])
        {
            pieces.extend(follows_cut.then(Vec::new));
            pieces
                .last_mut()
                .unwrap()
                .push(to_degrees.apply(position).unwrap());
        }
    }
    pieces
}

/// The longitudes at which each piece starts and ends, and how many degrees of longitude it covers
/// on its way.
fn courses(points: &[[f64; 2]]) -> Vec<[i32; 3]> {
    let course = |piece: Vec<DVec2>| {
        assert!(
            piece.iter().all(|place| place.x.abs() < 180.001),
            "{points:?} leaves the world"
        );
        let way: f64 = piece
            .windows(2)
            .map(|pair| (pair[1].x - pair[0].x).abs())
            .sum();
        [piece[0].x, piece[piece.len() - 1].x, way].map(|degrees| degrees.round() as i32)
    };
    on_world_map(points).into_iter().map(course).collect()
}

#[test]
fn a_line_across_the_antimeridian_is_cut_there_however_it_is_written() {
    assert_eq!(
        courses(&[[-74.0, 40.0], [140.0, 36.0]]),
        [[-74, -180, 106], [180, 140, 40]]
    );
    assert_eq!(
        courses(&[[140.0, 36.0], [-74.0, 40.0]]),
        [[140, 180, 40], [-180, -74, 106]]
    );
    let crossings: [&[[f64; 2]]; 5] = [
        &[[170.0, 0.0], [190.0, 10.0]],
        &[[170.0, 0.0], [180.0, 5.0], [-170.0, 10.0]],
        &[[170.0, 0.0], [-180.0, 5.0], [-170.0, 10.0]],
        &[[170.0, 0.0], [180.0, 5.0], [-180.0, 5.0], [-170.0, 10.0]],
        &[[170.0, 0.0], [180.000_000_4, 5.0], [190.0, 10.0]],
    ];
    for points in crossings {
        assert_eq!(
            courses(points),
            [[170, 180, 10], [-180, -170, 10]],
            "{points:?}"
        );
        let backwards: Vec<_> = points.iter().rev().copied().collect();
        assert_eq!(
            courses(&backwards),
            [[-170, -180, 10], [180, 170, 10]],
            "{backwards:?}"
        );
    }
    assert_eq!(courses(&[[180.0, 0.0], [-170.0, 10.0]]), [[-180, -170, 10]]);
    assert_eq!(
        courses(&[
            [170.0, 0.0],
            [180.0, 1.0],
            [-180.0, 2.0],
            [180.0, 3.0],
            [170.0, 0.0]
        ]),
        [[170, 170, 20]]
    );
    let cut_island = [
        [180.0, 0.0],
        [180.0, -1.0],
        [170.0, 0.0],
        [180.0, 1.0],
        [-180.0, 2.0],
        [180.0, 0.0],
    ];
    assert_eq!(courses(&cut_island), [[180, 180, 20]]);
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
    assert_eq!(courses(&half_of_antarctica), [[-180, -180, 360]]);
    assert_eq!(
        courses(&[[170.0, -89.999], [-170.0, -89.999]]),
        [[170, -170, 340]]
    );
    assert_eq!(
        courses(&[[-180.0, 66.0], [180.0, 66.0]]),
        [[-180, 180, 360]]
    );
    assert_eq!(
        courses(&[
            [-180.0, 60.0],
            [180.0, 60.0],
            [180.0, -60.0],
            [-180.0, -60.0]
        ]),
        [[-180, -180, 720]]
    );
    assert_eq!(
        courses(&[[0.0, -70.0], [180.0, -84.0], [-180.0, -84.0], [0.0, -70.0]]),
        [[0, 0, 720]]
    );
    assert_eq!(courses(&[[-180.0, 0.0], [100.0, 0.0]]), [[-180, 100, 280]]);
}

#[test]
fn the_added_points_follow_a_segment_closely_and_alike_in_both_directions() {
    // The second runs through the map's centre, so its middle lies on its chord.
    for [start, end] in [
        [[-123.0, 49.0], [-95.0, 70.0]],
        [[-80.0, -60.0], [80.0, 60.0]],
    ] {
        let layer = line(Some("EPSG:4326"), &[start, end]);
        let placement = Placement::choose(std::slice::from_ref(&layer), None).unwrap();
        let drawn = |layer: &Layer| {
            let Projected { vertices, added } = placement.project(layer).unwrap();
            [vertices[0]]
                .into_iter()
                .chain(added.iter().map(|point| point.position))
                .chain([vertices[1]])
                .collect::<Vec<_>>()
        };
        let points = drawn(&layer);
        assert!(
            points
                .iter()
                .rev()
                .eq(&drawn(&line(Some("EPSG:4326"), &[end, start])))
        );
        for step in 0..200 {
            let exact = placement
                .locate_lonlat(DVec2::from(start).lerp(end.into(), f64::from(step) / 199.0))
                .unwrap();
            let distance = |pair: &[DVec2]| {
                let share =
                    (exact - pair[0]).dot(pair[1] - pair[0]) / pair[0].distance_squared(pair[1]);
                exact.distance(pair[0].lerp(pair[1], share.clamp(0.0, 1.0)))
            };
            assert!(
                points
                    .windows(2)
                    .map(distance)
                    .fold(f64::INFINITY, f64::min)
                    < 0.11,
                "{start:?} at {step}"
            );
        }
    }
}

#[test]
fn numbers_with_no_system_are_degrees_or_metres() {
    let assumed = |own, points: &[[f64; 2]], given| {
        let mut layer = line(own, points);
        assume_crs(&mut layer, given).map(|_| layer.crs).unwrap()
    };
    let degrees = [[9.0, 47.0], [9.1, 47.0]];
    let metres = [[2.6e6, 1.2e6], [2.7e6, 1.2e6]];
    assert_eq!(assumed(None, &degrees, None).as_deref(), Some("EPSG:4326"));
    assert_eq!(assumed(None, &metres, None), None);
    for own in [None, Some("EPSG:4326"), Some("nonsense")] {
        assert_eq!(
            assumed(own, &metres, Some("2056")).as_deref(),
            Some("EPSG:2056")
        );
    }
    assert_eq!(
        assumed(Some("EPSG:4326"), &degrees, Some("2056")).as_deref(),
        Some("EPSG:4326")
    );
    let mixed = Placement::choose(
        &[line(Some("EPSG:4326"), &degrees), line(None, &metres)],
        None,
    );
    assert!(
        mixed
            .err()
            .unwrap()
            .to_string()
            .contains("`LoadOptions::input_crs`")
    );
}

#[test]
fn a_latitude_past_the_pole_is_reported_by_feature() {
    let message = Placement::choose(
        &[line(Some("EPSG:4326"), &[[9.0, 47.0], [9.0, 95.0]])],
        None,
    )
    .err()
    .unwrap()
    .to_string();
    assert!(
        message.starts_with(
            "line.shp: feature 1 of 1 has a vertex at 9.0, 95.0, which is no place on Earth"
        ),
        "{message}"
    );
}
