//! Tiny pictures against those kept in `tests/pictures`. They catch the changes that no other test
//! thought of.
//!
//! A picture that differs is written out. If it is the better one, copy it over the one that is
//! kept.

use crate::support::stage::{Heights, Stage, style_by_line, validating, view};
use crate::support::workspace::{Workspace, decode_png};
use localis::{DrawOptions, Length, Lens, Method, Picture, PrepareOptions, Renderer, Scene};
use std::path::Path;

const SIZE: [u32; 2] = [128, 80];
/// What rounding and texture filters may add to a channel.
const TOLERANCE: u8 = 3;
/// A pixel on a silhouette, or equally near to two segments, may fall the other way on another
/// driver.
const MOST_WRONG_PIXELS: usize = 4;

#[track_caller]
fn assert_is_as_kept(name: &str, picture: &Picture) {
    let kept_path =
        Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("tests/pictures/{name}.png"));
    let kept = std::fs::read(&kept_path).map_or(Vec::new(), decode_png);
    let is_wrong = |(kept, drawn): &(&[u8; 4], &[u8; 4])| {
        kept.iter()
            .zip(*drawn)
            .any(|(a, b)| a.abs_diff(*b) > TOLERANCE)
    };
    let wrong = kept.iter().zip(&picture.pixels).filter(is_wrong).count()
        + kept.len().abs_diff(picture.pixels.len());
    if wrong > MOST_WRONG_PIXELS {
        let drawn_path = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("{name}.png"));
        picture.save(&drawn_path).unwrap();
        panic!(
            "{wrong} pixels of {} differ from {}",
            drawn_path.display(),
            kept_path.display()
        );
    }
}

/// A GPU's paths take more samples of the demo's ground image, so each kind of path has pictures of
/// its own.
fn paths_of_the_default_device() -> &'static str {
    let devices = Workspace::new().succeeds("devices").stdout;
    let (_, from_default) = devices.split_once("(default)").unwrap();
    if from_default
        .split_once("the paths of a ")
        .unwrap()
        .1
        .starts_with("GPU")
    {
        "gpu"
    } else {
        "cpu"
    }
}

fn demo(name: &str, view_name: &str, method: Method) {
    let map = Scene::demo(30_000, 1)
        .unwrap()
        .prepare(&PrepareOptions::default())
        .unwrap();
    let mut view = map.view(view_name).unwrap();
    view.size = SIZE;
    let mut options = DrawOptions::default();
    options.method = method;
    let name = format!("{name}-{}", paths_of_the_default_device());
    assert_is_as_kept(
        &name,
        &Renderer::new(map, &validating())
            .unwrap()
            .render(&view, &options)
            .unwrap(),
    );
}

#[test]
fn the_demo_valley() {
    demo("valley", "valley", Method::Binned);
}

#[test]
fn a_street_as_the_paper_draws_it() {
    demo("street-avd", "street", Method::Avd);
}

#[test]
fn a_street_as_quads() {
    demo("street-quads", "street", Method::Quads);
}

#[test]
fn casings_dashes_glass_and_a_lens_on_hills() {
    let hills: Heights = |x, y| 100.0 + 14.0 * (x / 47.0).sin() * (y / 61.0).cos();
    let wave = |y: f64| {
        (-40..=40)
            .map(|step| {
                [
                    f64::from(step) * 4.0,
                    y + 9.0 * (f64::from(step) / 2.5).sin(),
                ]
            })
            .collect()
    };
    let lines = [
        wave(0.0),
        wave(-35.0),
        vec![[-60.0, -90.0], [20.0, 120.0]],
        wave(50.0),
    ];
    let style = style_by_line(
        [
            "width = '9m'\ncolor = '#fc4'\ncasing = '#420'",
            "width = '3m'\ncolor = '#000'\ndash = [3, 2]",
            "width = '16m'\ncolor = '#04f8'",
            "width = '2px'\ncolor = '#c02'",
        ]
        .map(String::from),
    );
    let mut view = view([0.0, 0.0], 150.0, 15.0, 45.0, SIZE);
    view.lens = Some(Lens::new(
        [view.camera.look_at[0] + 40.0, view.camera.look_at[1]],
        45.0,
        Length::Metres(25.0),
    ));
    let picture = Stage::new(&lines, &style, Some(hills))
        .renderer
        .render(&view, &DrawOptions::default())
        .unwrap();
    assert_is_as_kept("styles", &picture);
}
