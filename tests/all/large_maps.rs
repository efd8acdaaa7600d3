//! Maps that are built by regions and drawn from pages, with the regions and the pools made tiny.

use crate::support::color::are_close;
use crate::support::maps::{by_regions, load_map, try_load};
use crate::support::stage::{BERN, Stage, from_above, lines_only, plain_style, validating, view};
use crate::support::workspace::{Workspace, geojson_feature};
use localis::check::difference::block_error;
use localis::check::lines::streets;
use localis::check::polygons::star;
use localis::check::scenes::fill_style;
use localis::{
    ErrorKind, Length, LoadOptions, Map, PickOptions, PrepareOptions, Renderer, Scene, View,
};
use serde_json::json;

const SIZE: [u32; 2] = [160, 120];

fn styled(workspace: &Workspace, style: &str) -> LoadOptions {
    let mut options = LoadOptions::default();
    options.style = Some(workspace.write("style.toml", style));
    options.cache_dir = Some(workspace.path("cache"));
    options
}

/// A stage that may use `memory` bytes of the device for lines and fills.
fn within(map: &Map, memory: u64) -> Stage {
    Stage {
        renderer: Renderer::on_shared_device(map.clone(), Some(memory)).unwrap(),
    }
}

fn at(tolerance: Length, mut view: View) -> View {
    view.tolerance = tolerance;
    view
}

/// Large polygons with holes, which cross many borders, and houses between them.
fn write_polygons(workspace: &Workspace) -> std::path::PathBuf {
    let random = &mut fastrand::Rng::with_seed(8);
    let mut polygon = |(class, radius, vertices): (usize, f64, u32)| {
        let centre = BERN.map(|middle| middle + 700.0 * random.f64() - 350.0);
        let mut rings = vec![star(random, centre, radius, vertices)];
        if class == 1 {
            rings.push(star(random, centre, radius / 2.0, vertices / 2));
        }
        for ring in &mut rings {
            ring.push(ring[0]);
        }
        geojson_feature("Polygon", json!(rings), json!({"class": class}))
    };
    let kinds = [(1, 120.0, 200); 6].into_iter().chain([(0, 4.0, 5); 1500]);
    workspace.write_features("areas.geojson", "EPSG:2056", kinds.map(&mut polygon))
}

#[test]
fn tiny_regions_give_the_pictures_and_the_picks_of_one() {
    let workspace = Workspace::new();
    let lines = (
        workspace.write_lines("streets.geojson", &streets(70)),
        plain_style("1.5m", ""),
    );
    for (input, style) in [
        lines,
        (
            write_polygons(&workspace),
            fill_style(&["#ff000080", "#0000ff80"]),
        ),
    ] {
        let options = styled(&workspace, &style);
        let maps = [load_map(&input, &options), by_regions(&input, 900, options)];
        let mut stages = maps.clone().map(Stage::of);
        let exact = [
            view([30.0, -80.0], 250.0, 40.0, 55.0, SIZE),
            from_above([0.0; 2], 4.0, SIZE),
        ];
        let far =
            [6.0, 70.0].map(|scale| at(Length::Pixels(0.5), from_above([0.0; 2], scale, SIZE)));
        for (view, bound) in exact
            .map(|view| (view, 2e-4))
            .into_iter()
            .chain(far.map(|view| (view, 0.01)))
        {
            let [whole, cut] = stages.each_mut().map(|stage| stage.alpha(&view));
            let error = block_error(&whole, &cut, SIZE[0]);
            assert!(
                whole.iter().sum::<f64>() > 10.0 && error < bound,
                "{error} for {view:?}"
            );
        }

        let pixels = (0..300).map(|at| {
            [
                f64::from(at % 20) * 8.0 + 0.3,
                f64::from(at / 20) * 8.0 + 0.6,
            ]
        });
        let [whole, cut] = maps.each_ref().map(|map| {
            let pick = |pixel| map.pick(&exact[0], pixel, &PickOptions::default()).unwrap();
            Vec::from_iter(pixels.clone().map(pick))
        });
        assert!(whole == cut && whole.iter().flatten().count() > 50);
    }
}

#[test]
fn a_file_too_large_for_memory_takes_another_style_but_is_not_simplified() {
    let workspace = Workspace::new();
    let input = workspace.write_lines("streets.geojson", &streets(40));
    let mut options = styled(&workspace, &plain_style("2m", ""));
    options.memory = Some(100_000);
    let refusal = Scene::load(&input, &options).unwrap_err();
    assert!(
        refusal.kind() == ErrorKind::TooLarge && refusal.to_string().contains("`Scene::build`"),
        "{refusal}"
    );
    Scene::build(
        &input,
        workspace.path("a.localis"),
        &options,
        &PrepareOptions::default(),
    )
    .unwrap();
    let large = load_map(workspace.path("a.localis"), &options);
    let view = from_above([0.0; 2], 5.0, SIZE);
    assert_eq!(
        large.simplify(&view).unwrap_err().kind(),
        ErrorKind::TooLarge
    );

    options.memory = None;
    let mut stages = [large, load_map(workspace.path("a.localis"), &options)].map(Stage::of);
    let split =
        "[[class]]\nwhere = { id = { max = 900 } }\ncolor = 'red'\n[[class]]\ncolor = 'blue'";
    for (style, color) in [
        (split, [255, 0, 0, 255]),
        (
            "color_by = { field = 'id', ramp = 'viridis' }\n[[class]]\nwidth = '9m'",
            [68, 1, 84, 255],
        ),
    ] {
        let [on_disk, in_memory] = stages.each_mut().map(|stage| {
            stage.set_style(style);
            stage.lines(&view)
        });
        assert!(
            on_disk == in_memory
                && on_disk
                    .pixels
                    .iter()
                    .any(|pixel| are_close(pixel, &color, 23)),
            "{style}"
        );
    }
    assert!(workspace.list("cache").is_empty());
}

#[test]
fn a_picture_is_the_same_under_any_budget_that_holds_it_and_the_error_names_one() {
    let workspace = Workspace::new();
    workspace.write(
        "scene.toml",
        "lines = [{ demo = { points = 25000, areas = true } }]",
    );
    workspace.succeeds("build scene.toml --memory 3M -o map.localis");
    let map = load_map(workspace.path("map.localis"), &LoadOptions::default());
    let mut view = map.default_view();
    view.size = SIZE;
    view.camera.tilt = 60.0;
    view.camera.range /= 4.0;
    let expected = Stage::of(map.clone()).lines(&view);

    let mut device = validating();
    device.memory = Some(100 << 10);
    let refusal = Renderer::new(map.clone(), &device)
        .unwrap()
        .render(&view, &lines_only())
        .unwrap_err();
    assert_eq!(refusal.kind(), ErrorKind::OutOfDeviceMemory);
    let message = refusal.to_string();
    let (_, rest) = message.split_once("the view needs ").unwrap();
    let (size, _) = rest.split_once(' ').unwrap();
    let unit: u64 = if size.ends_with('K') {
        1 << 10
    } else {
        1 << 20
    };
    let needed = unit * size[..size.len() - 1].parse::<u64>().unwrap();
    assert!(
        within(&map, needed - unit)
            .renderer
            .render(&view, &lines_only())
            .is_err()
    );
    let mut stage = within(&map, needed);
    let mut elsewhere = view;
    elsewhere.camera.range /= 30.0;
    stage.lines(&elsewhere);
    assert!(stage.lines(&view) == expected);
    assert!(
        stage
            .renderer
            .measure(&view, &lines_only())
            .unwrap()
            .gpu_line_bytes
            <= needed
    );
    let words = [
        "avd keeps its whole index",
        "--device-memory allows 100K",
        "--method binned",
    ];
    workspace.fails(
        "render map.localis --method avd --device-memory 100K --size 64x48 -o a.png",
        &words,
    );
}

#[test]
fn damage_is_reported_by_the_view_that_needs_its_page_and_by_no_other() {
    let workspace = Workspace::new();
    let options = styled(&workspace, &plain_style("1m", ""));
    let input = workspace.write_lines("streets.geojson", &streets(110));
    let path = workspace.path("a.localis");
    Scene::build(input, &path, &options, &PrepareOptions::default()).unwrap();
    let whole = workspace.read("a.localis");
    let views = [
        from_above([-250.0, -250.0], 0.3, SIZE),
        from_above([0.0; 2], 7.0, SIZE),
    ];
    // The budget keeps the map from being loaded whole at the start.
    let draw = |view: &View| {
        within(&try_load(&path, &options)?, 5 << 20)
            .renderer
            .render(view, &lines_only())
    };
    let expected = views.each_ref().map(|view| draw(view).unwrap());
    let mut refusals = [0; 2];
    for eighth in 1..8 {
        let mut flipped = whole.clone();
        flipped[eighth * whole.len() / 8] ^= 4;
        workspace.write("a.localis", flipped);
        for ((view, expected), refusals) in views.iter().zip(&expected).zip(&mut refusals) {
            match draw(view) {
                Ok(picture) => assert!(picture == *expected),
                Err(error) => {
                    assert!(
                        error.path() == Some(&path)
                            && error.to_string().contains("fails its checksum"),
                        "{error}"
                    );
                    *refusals += 1;
                }
            }
        }
    }
    assert!(refusals[0] < refusals[1], "{refusals:?}");
}

#[test]
fn lines_beyond_memory_are_told_to_be_built_first() {
    let workspace = Workspace::new();
    workspace.fails(
        "render --demo-points 200M -o a.png",
        &["too many to preprocess in memory", "`localis build`"],
    );
    assert!(
        workspace
            .succeeds("build --demo-points 9k --memory 300K -o a.localis")
            .stdout
            .contains(" regions")
    );
}
