//! What a program does with no files: scenes from memory, styles from text, and errors by their
//! kind.

use crate::support::maps::{in_system, prepared, unstyled_map};
use crate::support::stage::{
    BERN, Heights, Stage, TERRAIN_REACH, map_from_files, plain_style, style_by_line, validating,
    view,
};
use crate::support::workspace::{Line, Workspace, items};
use localis::check::scenes::line_feature;
use localis::{
    DeviceOptions, DrawOptions, Error, ErrorKind, Feature, HeightGrid, Length, LoadOptions, Method,
    PickOptions, PrepareOptions, Renderer, Scene, Style,
};

const SIZE: [u32; 2] = [160, 120];
const HILLS: Heights = |x, y| 100.0 + 0.05 * x + 14.0 * (x / 47.0).sin() * (y / 61.0).cos();

fn waves() -> Vec<Line> {
    let wave = |y: f64| {
        (-30..=30)
            .map(|step| {
                [
                    f64::from(step) * 5.0,
                    y + 8.0 * (f64::from(step) / 3.0).sin(),
                ]
            })
            .collect()
    };
    vec![
        wave(-40.0),
        wave(0.0),
        wave(40.0),
        vec![[-30.0, -90.0], [50.0, 110.0]],
    ]
}

#[test]
fn a_scene_in_memory_gives_the_picture_of_the_same_files() {
    let style = style_by_line([
        "width = '5m'\ndash = [3, 1]",
        "width = '2px'\ncolor = 'blue'",
        "width = '8m'\ncasing = 'black'",
    ]);
    let feature = |(id, line): (i32, Line)| line_feature(&line).with("id", id);
    let mut scene =
        Scene::from_features((0..).zip(waves()).map(feature), &in_system("EPSG:2056")).unwrap();
    scene.set_style(&Style::parse(&style).unwrap());
    let metres = || (0..600).map(|step| f64::from(step) * 2.0 + 1.0 - TERRAIN_REACH);
    let heights = metres()
        .rev()
        .flat_map(|y| metres().map(move |x| HILLS(x, y) as f32))
        .collect();
    let north_west = [BERN[0] - TERRAIN_REACH + 1.0, BERN[1] + TERRAIN_REACH - 1.0];
    scene
        .set_heights(HeightGrid::new(north_west, [2.0, 2.0], 600, heights))
        .unwrap();

    let view = view([0.0, 0.0], 200.0, 30.0, 50.0, SIZE);
    let from_memory = Stage::of(prepared(scene)).shaded(&view);
    let from_files = Stage::of(map_from_files(
        &waves(),
        &style,
        Some(HILLS),
        LoadOptions::default(),
    ))
    .shaded(&view);
    assert!(from_memory == from_files);
    assert!(
        from_memory
            .pixels
            .iter()
            .filter(|pixel| pixel[2] > 200 && pixel[0] < 50)
            .count()
            > 100,
        "the blue line shows"
    );
}

#[test]
fn features_keep_their_parts_and_attributes_through_a_file() {
    let square = |side: f64| {
        [[-side, -side], [side, -side], [side, side], [-side, side]]
            .map(|[x, y]| [9.0 + x, 47.0 + y])
    };
    let features = [
        Feature::multi_polygon([vec![square(0.5), square(0.25)], vec![square(0.125)]])
            .with("name", "draft")
            .with("name", "Lake \"A\""),
        Feature::multi_line([[[8.0, 46.0], [8.5, 46.0]], [[8.0, 48.0], [8.5, 48.0]]])
            .with("lanes", 2)
            .with("lit", true),
    ];
    let map = unstyled_map(features, "EPSG:4326");
    let workspace = Workspace::new();
    map.save(workspace.path("a.localis")).unwrap();
    let written = workspace.simplify("a.localis --tolerance 0");
    let (lake, roads) = (&written[0], &written[1]);
    assert_eq!(
        [&lake["geometry"]["type"], &roads["geometry"]["type"]],
        ["MultiPolygon", "MultiLineString"]
    );
    let rings = |polygon: usize| items(&lake["geometry"]["coordinates"][polygon]);
    assert_eq!(
        [rings(0).len(), rings(1).len(), items(&rings(0)[1]).len()],
        [2, 1, 5]
    );
    assert_eq!(lake["properties"]["name"], "Lake \"A\"");
    assert_eq!(
        (&roads["properties"]["lanes"], &roads["properties"]["lit"]),
        (&2.into(), &true.into())
    );
}

#[test]
fn heights_in_degrees_lie_under_lines_in_degrees_and_voids_are_filled() {
    let mut scene = Scene::from_features(
        [Feature::line([[8.99, 47.0], [9.01, 47.0]])],
        &in_system("EPSG:4326"),
    )
    .unwrap();
    // The ground rises northwards by 100 m every thousandth of a degree, which is 111.2 m.
    let mut heights: Vec<f32> = (0..41 * 41)
        .map(|at| 5000.0 - 100.0 * (at / 41) as f32)
        .collect();
    heights[20 * 41 + 23] = f32::NAN;
    scene
        .set_heights(HeightGrid::new([8.98, 47.02], [0.001, 0.001], 41, heights))
        .unwrap();
    let map = prepared(scene);
    let mut view = map.default_view();
    (view.camera.range, view.camera.fov, view.size) = (1000.0, 90.0, [200, 200]);
    // Half way up the frame, a ray goes 1 m north for every 2 m down, and meets that slope 345 m
    // north of the middle.
    let mut options = PickOptions::default();
    options.reach = 200.0;
    let picked = map.pick(&view, [100.0, 50.0], &options).unwrap().unwrap();
    let expected = 1000.0 / (2.0 + 100.0 / 111.2);
    assert!(
        (picked.position[1] - view.camera.look_at[1] - expected).abs() < 1.0,
        "{picked:?}"
    );
    // The void is 228 m east of the middle. A ray towards it would pass on if there were a pit.
    let picked = map.pick(&view, [122.8, 100.0], &options).unwrap().unwrap();
    assert!(
        (picked.position[0] - view.camera.look_at[0] - 228.0).abs() < 5.0,
        "{picked:?}"
    );
}

#[test]
fn a_new_style_on_a_live_renderer_gives_the_picture_of_a_fresh_one() {
    let styles = [
        plain_style("6m", ""),
        // In turn, these styles change the looks, split the class, narrow the lines, merge the
        // classes, and leave lines out.
        "[[class]]\nwidth = '9m'\ncolor = 'red'\ncasing = 'black'\ndash = [2, 1]".to_owned(),
        style_by_line([
            "width = '9m'\ncolor = 'red'",
            "width = '14m'\ncolor = 'green'",
            "width = '4m'",
            "width = '7m'\ncolor = '#00f8'",
        ]),
        style_by_line([
            "width = '1m'\ncolor = 'red'",
            "width = '1m'\ncolor = 'green'",
            "width = '1m'",
            "width = '1m'\ncolor = 'blue'",
        ]),
        plain_style("3m", ""),
        style_by_line(["width = '5m'\ncolor = 'gold'"]),
    ];
    let view = view([0.0, 0.0], 200.0, 30.0, 50.0, SIZE);
    let pictures = |stage: &mut Stage| {
        [Method::Binned, Method::Avd, Method::Quads].map(|method| stage.lines_by(&view, method))
    };
    let mut live = Stage::new(&waves(), &styles[0], None);
    let mut earlier = pictures(&mut live);
    for style in &styles[1..] {
        live.set_style(style);
        let now = pictures(&mut live);
        assert!(
            now == pictures(&mut Stage::new(&waves(), style, None)),
            "{style}"
        );
        assert!(
            now.iter()
                .zip(&earlier)
                .all(|(now, earlier)| now != earlier),
            "{style}"
        );
        earlier = now;
    }

    let error = live
        .renderer
        .set_style(&Style::parse("field = 'di'\n[[class]]").unwrap())
        .unwrap_err();
    assert!(
        error.to_string().contains("the nearest is `id`") && pictures(&mut live) == earlier,
        "{error}"
    );
}

#[test]
fn each_failure_has_its_kind_and_advice_for_a_program() {
    let workspace = Workspace::new();
    let load = |name: &str, content: &[u8]| {
        Scene::load(workspace.write(name, content), &LoadOptions::default()).unwrap_err()
    };
    let line = || [Feature::line([[0.0, 0.0], [100.0, 50.0]])];
    let scene = || Scene::from_features(line(), &LoadOptions::default()).unwrap();
    let heights = |north_west, spacing, count| {
        let mut scene = scene();
        let set = scene.set_heights(HeightGrid::new(north_west, spacing, 3, vec![0.0; count]));
        set.and_then(|()| scene.prepare(&PrepareOptions::default()))
            .unwrap_err()
    };
    let map = prepared(scene());
    let mut renderer = Renderer::new(map.clone(), &validating()).unwrap();
    let mut draw = |size, method| {
        let (mut view, mut options) = (map.default_view(), DrawOptions::default());
        (view.size, options.method) = (size, method);
        renderer.render(&view, &options).unwrap_err()
    };
    let mut absent_device = DeviceOptions::default();
    absent_device.device = Some(99);
    let mut with_crs = LoadOptions::default();
    with_crs.crs = Some("EPSG:2056".into());
    let not_a_number = [Feature::line([[0.0, 0.0], [f64::NAN, 1.0]])];

    let cases: [(Error, ErrorKind, &str); 18] = [
        (
            Scene::load(workspace.path("absent.shp"), &LoadOptions::default()).unwrap_err(),
            ErrorKind::NotFound,
            "absent.shp",
        ),
        (
            map.save(workspace.path("absent/a.localis")).unwrap_err(),
            ErrorKind::NotFound,
            "folder",
        ),
        (
            load("cut.geojson", b"{\"type\": "),
            ErrorKind::InvalidData,
            "truncated",
        ),
        (
            load("empty.localis", b""),
            ErrorKind::InvalidData,
            "`Scene::build`",
        ),
        (
            load("heights.tif", b"II*\0"),
            ErrorKind::InvalidData,
            "`LoadOptions::terrain`",
        ),
        (
            load("roads.bz2", b"BZh91AY&SY"),
            ErrorKind::Unsupported,
            "bzip2",
        ),
        (
            Style::parse("[[class]]\nwidht = '1m'").unwrap_err(),
            ErrorKind::InvalidData,
            "line 2",
        ),
        (
            Scene::from_features([], &LoadOptions::default()).unwrap_err(),
            ErrorKind::InvalidData,
            "no features",
        ),
        (
            Scene::from_features(not_a_number, &LoadOptions::default()).unwrap_err(),
            ErrorKind::InvalidData,
            "feature 1 of 1",
        ),
        (
            Scene::from_features(line(), &with_crs).unwrap_err(),
            ErrorKind::CoordinateSystem,
            "`LoadOptions::input_crs`",
        ),
        (
            heights([0.0, 50.0], [50.0, 50.0], 7),
            ErrorKind::InvalidArgument,
            "7 heights",
        ),
        (
            heights([0.0, 50.0], [50.0, -50.0], 6),
            ErrorKind::InvalidArgument,
            "spacing",
        ),
        (
            heights([9000.0, 50.0], [50.0, 50.0], 6),
            ErrorKind::InvalidData,
            "miss the terrain",
        ),
        (
            "far".parse::<Length>().unwrap_err(),
            ErrorKind::InvalidArgument,
            "far",
        ),
        (
            map.pick(
                &map.default_view(),
                [f64::NAN, 0.0],
                &PickOptions::default(),
            )
            .unwrap_err(),
            ErrorKind::InvalidArgument,
            "NaN",
        ),
        (
            draw([70_000, 10], Method::Binned),
            ErrorKind::TooLarge,
            "`View::size`",
        ),
        (
            draw([10, 10], Method::Avd),
            ErrorKind::Unsupported,
            "`Method::Binned`",
        ),
        (
            Renderer::new(map.clone(), &absent_device).err().unwrap(),
            ErrorKind::NoDevice,
            "99",
        ),
    ];
    for (error, kind, words) in cases {
        let message = error.to_string();
        assert!(
            error.kind() == kind && message.contains(words) && !message.contains(" --"),
            "{error:?}"
        );
        assert!(
            error
                .path()
                .is_none_or(|path| path.starts_with(workspace.path(""))),
            "{error:?}"
        );
    }
}
