//! The guarantees of simplification, through the public API, on realistic and on awkward lines.

use crate::support::maps::{by_regions, lines_at, lines_in};
use crate::support::topology::{Damage, Original, textbook_douglas_peucker};
use crate::support::workspace::{Line, Workspace, shared_data};
use glam::{DVec2, DVec3};
use localis::check::lines::distance_to_segment;
use localis::{Length, Lens, LoadOptions, Map, PrepareOptions, Scene, View};
use std::path::Path;

fn prepare(path: &Path, topology: bool) -> Map {
    let mut options = PrepareOptions::default();
    options.topology = topology;
    Scene::load(path, &LoadOptions::default())
        .unwrap()
        .prepare(&options)
        .unwrap()
}

/// The map of lines that are given in metres from Bern, by way of a GeoJSON file.
fn prepare_lines(lines: &[Line], topology: bool) -> Map {
    prepare(
        &Workspace::new().write_lines("lines.geojson", lines),
        topology,
    )
}

fn vertex_count(lines: &[Line]) -> f64 {
    lines.iter().map(Vec::len).sum::<usize>() as f64
}

/// Wavy lines a few metres apart, like the contours of a steep slope.
fn contours(count: usize) -> Vec<Line> {
    let mut random = fastrand::Rng::with_seed(5);
    let mut vertex = |line: usize, step: usize| {
        let x = step as f64 * 10.0 + random.f64() * 4.0;
        let wave = 90.0 * (x / 170.0 + line as f64 / 30.0).sin() + 25.0 * (x / 47.0).sin();
        [x, line as f64 * 14.0 + wave + random.f64() * 3.0]
    };
    (0..count)
        .map(|line| (0..300).map(|step| vertex(line, step)).collect())
        .collect()
}

/// Checks that simplifying adds no crossing and loses no junction: at a tolerance of 60 m, and for
/// tilted cameras at 0.2 to 40 px with no lens, a finer one and a coarser one.
fn check_topology(map: &Map) {
    let source = lines_at(map, 0.0);
    let (all, original) = (vertex_count(&source), Original::new(source));
    let coarse = lines_at(map, 60.0);
    assert_eq!(original.damage(&coarse), Damage::default());
    println!(
        "at 60 m, {:.1} % of the vertices are kept",
        100.0 * vertex_count(&coarse) / all
    );
    assert!(vertex_count(&coarse) < 0.75 * all);

    let mut view = map.default_view();
    let lens = |tolerance| Some(Lens::new(view.camera.look_at, 700.0, tolerance));
    let (finer, coarser) = (lens(Length::Metres(0.0)), lens(Length::Metres(200.0)));
    for (pixels, lens, tilt) in [
        (0.2, coarser, 80.0),
        (3.0, None, 60.0),
        (3.0, coarser, 45.0),
        (40.0, finer, 70.0),
    ] {
        view.tolerance = Length::Pixels(pixels);
        view.lens = lens;
        (view.camera.tilt, view.camera.range) = (tilt, 5000.0);
        view.camera.heading += 100.0;
        let lines = lines_in(map, &view);
        assert!(vertex_count(&lines) < all);
        assert_eq!(original.damage(&lines), Damage::default(), "{view:?}");
    }
}

#[test]
fn the_demo_keeps_its_topology_and_loses_it_without() {
    let mut options = PrepareOptions::default();
    check_topology(&Scene::demo(60_000, 2).unwrap().prepare(&options).unwrap());
    options.topology = false;
    let plain = Scene::demo(60_000, 2).unwrap().prepare(&options).unwrap();
    let damage = Original::new(lines_at(&plain, 0.0)).damage(&lines_at(&plain, 60.0));
    assert!(
        damage.new_crossings > 0 && damage.lost_junctions > 0,
        "{damage:?}"
    );
}

#[test]
fn dense_parallel_lines_keep_their_topology() {
    check_topology(&prepare_lines(&contours(80), true));
}

#[test]
fn liechtenstein_keeps_its_topology() {
    if let Some(scene) = shared_data("liechtenstein/scene.toml") {
        check_topology(&prepare(&scene, true));
    }
}

#[test]
fn tiny_regions_keep_the_topology_along_their_borders() {
    let workspace = Workspace::new();
    workspace.succeeds("simplify --demo-points 40k --seed 3 --tolerance 0 -o roads.fgb");
    let inputs = [
        workspace.path("roads.fgb"),
        workspace.write_lines("contours.geojson", &contours(60)),
    ];
    for input in inputs
        .into_iter()
        .chain(shared_data("liechtenstein/scene.toml"))
    {
        let [whole, cut] = [
            prepare(&input, true),
            by_regions(&input, 400, LoadOptions::default()),
        ];
        check_topology(&cut);
        assert!(lines_at(&cut, 0.0) == lines_at(&whole, 0.0));
        assert!(
            vertex_count(&lines_at(&cut, 60.0)) > vertex_count(&lines_at(&whole, 60.0)),
            "no border pins a vertex"
        );
    }
}

#[test]
#[ignore = "checks the line file, .localis file or scene that LOCALIS_INPUT names"]
fn any_input_keeps_its_topology() {
    check_topology(&prepare(
        Path::new(&std::env::var_os("LOCALIS_INPUT").expect("LOCALIS_INPUT is set")),
        true,
    ));
}

#[test]
fn lines_in_degrees_do_not_come_to_cross_in_degrees() {
    // The short line starts 3 m north of the parallel. On the map, the long line's chord runs 30 m
    // north of it.
    let text = r#"{"type": "MultiLineString",
        "coordinates": [[[9, 47], [9.2, 47.001], [9.4, 47]], [[9.2, 47.00003], [9.2, 46.9]]]}"#;
    for (text, kept) in [(text.to_owned(), 3), (text.replace("47.00003", "46.99"), 2)] {
        let map = prepare(&Workspace::new().write("lines.geojson", text), true);
        assert_eq!(lines_at(&map, 500.0)[0].len(), kept);
    }
}

#[test]
fn without_topology_it_is_douglas_peucker() {
    // Contours traced from a raster have vertices that are a hair apart, and the textbook may
    // choose either.
    let mut lines = contours(60);
    lines[0] = lines[0]
        .iter()
        .flat_map(|&[x, y]| [[x, y], [x, y + 1e-6]])
        .collect();
    let map = prepare_lines(&lines, false);
    let (source, ours) = (lines_at(&map, 0.0), lines_at(&map, 25.0));
    let (mut textbook, mut shared) = (0.0, 0.0);
    for (source, ours) in source.iter().zip(&ours) {
        let kept = textbook_douglas_peucker(source, 25.0);
        textbook += kept.len() as f64;
        shared += kept
            .iter()
            .filter(|&&vertex| ours.contains(&source[vertex]))
            .count() as f64;
    }
    assert!(
        shared > 0.995 * textbook && vertex_count(&ours) < 1.1 * textbook,
        "{shared} {textbook} {}",
        vertex_count(&ours)
    );
}

#[test]
fn on_flat_ground_no_vertex_in_the_frame_strays_further_than_the_tolerance() {
    let map = prepare_lines(&contours(80), false);
    let source = lines_at(&map, 0.0);
    for (range, tilt, fov, pixels) in [
        (900.0, 0.0, 100.0, 6.0),
        (600.0, 55.0, 45.0, 4.0),
        (200.0, 80.0, 110.0, 9.0),
    ] {
        let mut view = map.default_view();
        (view.camera.range, view.camera.tilt, view.camera.fov) = (range, tilt, fov);
        view.tolerance = Length::Pixels(pixels);
        let (level, down) = f64::to_radians(tilt).sin_cos();
        let (forward, up) = (DVec3::new(0.0, level, -down), DVec3::new(0.0, down, level));
        let eye = DVec2::from(view.camera.look_at).extend(0.0) - forward * range;
        let project = |point: [f64; 2]| {
            let offset = DVec2::from(point).extend(0.0) - eye;
            let scale = 540.0 / f64::to_radians(fov / 2.0).tan() / offset.dot(forward);
            if scale <= 0.0 {
                return None;
            }
            Some(DVec2::new(offset.x, offset.dot(up)) * scale)
        };
        let mut worst = 0.0f64;
        for (source, line) in source.iter().zip(lines_in(&map, &view)) {
            let drawn: Vec<_> = line
                .windows(2)
                .filter_map(|pair| Some([project(pair[0])?, project(pair[1])?]))
                .collect();
            let pixels = source.iter().filter_map(|&vertex| project(vertex));
            for pixel in pixels.filter(|pixel| pixel.x.abs() <= 960.0 && pixel.y.abs() <= 540.0) {
                worst = worst.max(
                    drawn
                        .iter()
                        .map(|&segment| distance_to_segment(pixel, segment))
                        .fold(f64::MAX, f64::min),
                );
            }
        }
        assert!(
            worst <= pixels && worst > 0.2 * pixels,
            "{worst} px at a tolerance of {pixels}"
        );
    }
}

#[test]
fn awkward_lines_neither_overflow_the_stack_nor_collapse() {
    let zigzag: Line = (0..300_000)
        .map(|i| [f64::from(i) * 0.1, f64::from(i * (i % 2 * 2 - 1)) * 0.01])
        .collect();
    let spiral: Line = (0..200_000)
        .map(|i| (DVec2::from_angle(f64::from(i) * 0.05) * f64::from(i) * 0.002).into())
        .collect();
    let square: Line = [[0.0, 0.0], [9.0, 0.0], [9.0, 9.0], [0.0, 9.0]]
        .into_iter()
        .cycle()
        .take(8001)
        .collect();
    let workspace = Workspace::new();
    for (line, least) in [
        (zigzag, 2),
        (spiral, 2),
        (square, 4),
        (vec![[5.0, 5.0]; 50], 2),
    ] {
        let path = workspace.write_lines("line.geojson", std::slice::from_ref(&line));
        for topology in [true, false] {
            let map = prepare(&path, topology);
            let (source, simplified) =
                (lines_at(&map, 0.0).remove(0), lines_at(&map, 1e5).remove(0));
            assert_eq!(source.len(), line.len());
            assert_eq!(
                (simplified.first(), simplified.last()),
                (source.first(), source.last())
            );
            assert!(
                simplified.len() >= least && (topology || simplified.len() <= 4),
                "{}",
                simplified.len()
            );
        }
    }
}

#[test]
fn a_junction_between_vertices_that_share_a_cell_survives_in_the_output() {
    let main = vec![
        [0.0, 0.0],
        [50.0, 1.0],
        [50.0, 1.0],
        [50.00001, 1.0],
        [70.0, 1.0],
        [100.0, 0.0],
        [100.0, 0.0],
    ];
    let map = prepare_lines(&[main, vec![[50.00001, 1.0], [50.0, 90.0]]], true);
    let (source, lines) = (lines_at(&map, 0.0), lines_at(&map, 10.0));
    assert_eq!(lines[0], [0, 1, 3, 4, 5].map(|vertex| source[0][vertex]));
    assert_eq!(lines[1], source[1]);
}

#[test]
fn lines_that_pass_within_a_cell_do_not_come_to_cross() {
    // The chord of the first line would cut off the tip of the second, which pokes into its bend by
    // 0.05 mm.
    let bend = vec![[0.0, 0.0], [1.0, 4.0], [100.0, 0.0]];
    let tip = vec![[0.0, -50.0], [0.00005, 0.00005], [50.0, -50.0]];
    let map = prepare_lines(&[bend, tip], true);
    assert_eq!(
        Original::new(lines_at(&map, 0.0)).damage(&lines_at(&map, 10.0)),
        Damage::default()
    );
}

#[test]
fn vertices_that_share_a_cell_do_not_form_a_loop() {
    let hairpin = vec![
        [-20.0, 90.0],
        [0.0, 1.0],
        [0.00005, 0.0],
        [-0.00005, 0.0],
        [1.0, 1.0],
        [20.0, 90.0],
    ];
    let reversed = hairpin.iter().rev().copied().collect();
    let map = prepare_lines(&[hairpin, reversed], true);
    let lines = lines_at(&map, 10.0);
    assert_eq!(lines[0].len(), 3);
    assert!(lines[0].iter().eq(lines[1].iter().rev()));
    assert_eq!(
        lines_at(&map, 0.01),
        lines_at(&map, 0.0),
        "between two original segments, all of them stay"
    );
}

#[test]
fn a_view_with_a_bad_number_is_refused() {
    let map = prepare_lines(&contours(1), true);
    let changes: [fn(&mut View); 4] = [
        |view| view.camera.range = f64::NAN,
        |view| view.size = [0, 10],
        |view| view.tolerance = Length::Pixels(-1.0),
        |view| view.lens = Some(Lens::new([0.0, 0.0], -5.0, Length::Metres(1.0))),
    ];
    for change in changes {
        let mut view = map.default_view();
        change(&mut view);
        assert!(map.simplify(&view).is_err(), "{view:?}");
    }
}
