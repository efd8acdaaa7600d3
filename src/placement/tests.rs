use super::*;

fn line(crs: Option<&str>, points: &[[f64; 2]]) -> Layer {
    Layer {
        path: "line.shp".into(),
        crs: crs.map(str::to_owned),
        vertices: points.iter().map(|point| DVec2::from(*point)).collect::<Vec<_>>().into(),
        z: Array::default(),
        m: Array::default(),
        part_starts: vec![0, points.len() as u32].into(),
        part_kinds: vec![crate::features::layer::part_kind::LINE].into(),
        feature_starts: vec![0, 1].into(),
        columns: Vec::new(),
    }
}

fn placed(crs: &str, points: &[[f64; 2]], wanted: Option<&str>) -> (String, Array<DVec2>) {
    let layers = [line(Some(crs), points)];
    let placement = Placement::choose(&layers, wanted).unwrap();
    (placement.crs.as_ref().unwrap().label(), placement.project(&layers[0]).unwrap().vertices)
}

#[test]
fn a_system_that_is_true_to_scale_stays_and_feet_become_metres() {
    let (label, points) = placed("EPSG:2263", &[[985_000.0, 210_000.0], [986_000.0, 210_000.0]], None);
    assert_eq!(label, "EPSG:2263");
    assert!((points[0].distance(points[1]) - 304.8006).abs() < 1e-3);
}

#[test]
fn web_mercator_gives_true_lengths_also_as_the_scene() {
    // At 60° north, where it doubles them.
    let corner = [[1e6, 8_399_738.0], [1e6 + 2000.0, 8_399_738.0], [1e6 + 2000.0, 8_401_738.0]];
    for wanted in [None, Some("EPSG:3857")] {
        let (label, points) = placed("EPSG:3857", &corner, wanted);
        assert_eq!(label == "EPSG:3857", wanted.is_some());
        assert!(points.windows(2).all(|pair| (pair[0].distance(pair[1]) - 1001.7).abs() < 1.5), "{wanted:?}");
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
        let (_, points) = placed("EPSG:4326", &[[west, latitude], [east, latitude], [east, latitude + 0.1]], None);
        assert!((points[1] - points[0]).distance(DVec2::X * length) < 2.0, "{west}: {}", points[1] - points[0]);
        assert!((points[2] - points[1]).normalize().y > 0.999);
    }
    let (_, turned) = placed("EPSG:2053", &[[95_000.0, 2_900_000.0], [94_000.0, 2_900_000.0]], None);
    assert!(turned[1].x > turned[0].x + 990.0);
}

#[test]
fn a_ring_round_a_pole_is_a_circle() {
    for latitude in [89.0, -70.0] {
        let ring: Vec<[f64; 2]> = (-18..=18).map(|step| [f64::from(step) * 10.0, latitude]).collect();
        let (_, points) = placed("EPSG:4326", &ring, None);
        let radius = (90.0 - f64::abs(latitude)) * 111_500.0;
        assert!(points.iter().all(|point| (point.length() / radius - 1.0).abs() < 0.01), "{latitude}");
    }
}

#[test]
fn a_world_map_has_both_edges_and_no_streak() {
    let tour =
        [[-180.0, -90.0], [180.0, -90.0], [180.0, 0.0], [60.0, 80.0], [-60.0, 10.0], [-179.0, 0.0], [179.0, 0.0]];
    let (_, points) = placed("EPSG:4326", &tour, None);
    assert!(points[0].x < -1e7 && points[1].x > 1e7);
    assert!(points[5].distance(points[6]) < 250e3);
    let (_, frame) = placed("EPSG:4326", &[[-180.0, 60.0], [180.0, 60.0], [180.0, -60.0], [0.0, -60.0]], None);
    assert!(frame[1].x - frame[0].x > 2e7);
}

#[test]
fn numbers_with_no_system_are_degrees_or_metres() {
    let assumed = |own, points: &[[f64; 2]], given| {
        let mut layer = line(own, points);
        assume_crs(&mut layer, given).map(|()| layer.crs).unwrap()
    };
    let degrees = [[9.0, 47.0], [9.1, 47.0]];
    let metres = [[2.6e6, 1.2e6], [2.7e6, 1.2e6]];
    assert_eq!(assumed(None, &degrees, None).as_deref(), Some("EPSG:4326"));
    assert_eq!(assumed(None, &metres, None), None);
    for own in [None, Some("EPSG:4326"), Some("nonsense")] {
        assert_eq!(assumed(own, &metres, Some("2056")).as_deref(), Some("EPSG:2056"));
    }
    assert_eq!(assumed(Some("EPSG:4326"), &degrees, Some("2056")).as_deref(), Some("EPSG:4326"));
    let mixed = Placement::choose(&[line(Some("EPSG:4326"), &degrees), line(None, &metres)], None);
    assert!(mixed.err().unwrap().to_string().contains("`LoadOptions::input_crs`"));
}

#[test]
fn a_latitude_past_the_pole_is_reported_by_feature() {
    let message =
        Placement::choose(&[line(Some("EPSG:4326"), &[[9.0, 47.0], [9.0, 95.0]])], None).err().unwrap().to_string();
    assert!(
        message.starts_with("line.shp: feature 1 of 1 has a vertex at 9.0, 95.0, which is no place on Earth"),
        "{message}"
    );
}
