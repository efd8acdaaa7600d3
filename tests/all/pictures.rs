//! Tiny pictures against those kept in `tests/pictures`. They catch the changes that no other test
//! thought of.
//!
//! A picture that differs is written out. If it is the better one, copy it over the one that is
//! kept.

use crate::support::color::are_close;
use crate::support::maps::prepared;
use crate::support::stage::{Heights, Stage, style_by_line, view};
use crate::support::workspace::{Workspace, decode_png, in_repository};
use localis::{DrawOptions, Length, Lens, Method, Picture, Scene};
use std::path::Path;

const SIZE: [u32; 2] = [128, 80];
/// What rounding and texture filters may add to a channel.
const TOLERANCE: u8 = 3;
/// A pixel on a silhouette, or equally near to two segments, may fall the other way on another
/// driver.
const MOST_WRONG_PIXELS: usize = 4;

/// Compares each picture with the kept one of its name. All that differ are written out before the
/// test fails.
#[track_caller]
fn assert_are_as_kept(pictures: &[(String, Picture)]) {
    let mut failures = Vec::new();
    for (name, picture) in pictures {
        let kept_path = in_repository(&format!("tests/pictures/{name}.png"));
        let kept = std::fs::read(&kept_path).map_or(Vec::new(), decode_png);
        let pairs = kept.iter().zip(&picture.pixels);
        let wrong = pairs
            .filter(|(kept, drawn)| !are_close(*kept, *drawn, TOLERANCE))
            .count()
            + kept.len().abs_diff(picture.pixels.len());
        if wrong > MOST_WRONG_PIXELS {
            let drawn_path = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("{name}.png"));
            picture.save(&drawn_path).unwrap();
            failures.push(format!(
                "{wrong} pixels of {drawn_path:?} differ from {kept_path:?}"
            ));
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

/// Whether the renderer takes its code paths for a `gpu` or a `cpu`. The former take more samples
/// of the demo's ground image, so each has pictures of its own.
fn paths_of_the_default_device() -> String {
    let devices = Workspace::new().succeeds("devices").stdout;
    let (_, from_default) = devices.split_once("(default)").unwrap();
    let (_, paths) = from_default.split_once("the paths of a ").unwrap();
    paths[..3].to_lowercase()
}

#[test]
fn the_demo_valley_and_a_street_by_the_papers_method_and_as_quads() {
    let map = prepared(Scene::demo(30_000, 1).unwrap());
    let mut stage = Stage::of(map.clone());
    let paths = paths_of_the_default_device();
    let cases = [
        ("valley", "valley", Method::Binned),
        ("street-avd", "street", Method::Avd),
        ("street-quads", "street", Method::Quads),
    ];
    assert_are_as_kept(&cases.map(|(name, view_name, method)| {
        let mut view = map.view(view_name).unwrap();
        view.size = SIZE;
        let mut options = DrawOptions::default();
        options.method = method;
        (format!("{name}-{paths}"), stage.draw(&view, &options))
    }));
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
    let style = style_by_line([
        "width = '9m'\ncolor = '#fc4'\ncasing = '#420'",
        "width = '3m'\ncolor = '#000'\ndash = [3, 2]",
        "width = '16m'\ncolor = '#04f8'",
        "width = '2px'\ncolor = '#c02'",
    ]);
    let mut view = view([0.0, 0.0], 150.0, 15.0, 45.0, SIZE);
    view.lens = Some(Lens::new(
        [view.camera.look_at[0] + 40.0, view.camera.look_at[1]],
        45.0,
        Length::Metres(25.0),
    ));
    let picture = Stage::new(&lines, &style, Some(hills)).shaded(&view);
    assert_are_as_kept(&[("styles".into(), picture)]);
}
