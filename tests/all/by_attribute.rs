//! Colours and widths from a field, and the legend that explains them.

use crate::support::color::{are_close, assert_near, is_near};
use crate::support::maps::{in_system, prepared, square, try_load};
use crate::support::stage::{Stage, from_above};
use crate::support::workspace::{Workspace, assert_has};
use localis::check::scenes::{line_feature, map_of};
use localis::{Feature, Length, LoadOptions, Scene};

const SIZE: [u32; 2] = [120, 120];
/// The ends and the middle of the ramp viridis.
const VIRIDIS: [[u8; 3]; 3] = [[0x44, 0x01, 0x54], [0x21, 0x91, 0x8c], [0xfd, 0xe7, 0x25]];
const GREY: [u8; 3] = [0x80; 3];

fn across(y: f64) -> Feature {
    line_feature(&[[-50.0, y], [50.0, y]])
}

#[test]
fn numbers_get_a_ramp_and_widths_and_the_higher_one_lies_on_top() {
    let features = [
        across(40.0).with("v", 1),
        across(20.0).with("v", 100),
        across(0.0).with("v", 10_000),
        across(-20.0),
        line_feature(&[[30.0, -50.0], [30.0, 50.0]]).with("v", 100),
    ];
    let keys = "color_by = { field = 'V', ramp = 'viridis', scale = 'log' }";
    let style = format!("{keys}\n[[class]]\nwidth = '8m'");
    let mut stage = Stage::of(map_of(features, &style, None).unwrap());
    let view = from_above([0.0, 0.0], 1.0, SIZE);
    let picture = stage.lines(&view);
    for (x, y, color) in [
        (0, 40, VIRIDIS[0]),
        (0, 20, VIRIDIS[1]),
        (0, 0, VIRIDIS[2]),
        (0, -20, GREY),
        (32, 40, VIRIDIS[1]),
        (30, 3, VIRIDIS[2]),
    ] {
        let pixel = picture.pixels[((60 - y) * 120 + 60 + x) as usize];
        assert_near(pixel, color, 3, format_args!("{x}, {y}"));
    }

    let widths = "width_by = { field = 'v', scale = 'quantiles', widths = ['2m', '17m'] }";
    stage.set_style(&format!("{keys}\n{widths}\n[[class]]"));
    let alpha = stage.alpha(&view);
    let width_at = |y: usize| {
        (y - 10..y + 10)
            .map(|row| alpha[row * 120 + 60])
            .sum::<f64>()
            .round()
    };
    assert_eq!([20, 40, 60, 80].map(width_at), [2.0, 10.0, 17.0, 2.0]);
}

#[test]
fn polygons_are_filled_by_category() {
    let mut options = in_system("EPSG:2056");
    options.color_by = Some("kind".into());
    let districts = [(-40.0, "wood"), (-20.0, "town"), (0.0, "wood"), (20.0, " ")]
        .map(|(x, kind)| square([x, -10.0], 20.0).with("kind", kind));
    let mut stage = Stage::of(prepared(Scene::from_features(districts, &options).unwrap()));
    let picture = stage.lines(&from_above([0.0, 0.0], 1.0, SIZE));
    for (column, color) in [
        (30, [0x1f, 0x77, 0xb4]),
        (50, [0xff, 0x7f, 0x0e]),
        (70, [0x1f, 0x77, 0xb4]),
        (90, GREY),
    ] {
        assert_near(picture.pixels[60 * 120 + column], color, 3, column);
    }
}

/// Rows of short features, end to end. Their field `v` rises from west to east in `steps` steps.
fn field_of_rows(steps: i32) -> Vec<Feature> {
    let piece = |index: i32| {
        let [x, y] = [index % 120 * 20, index / 120 * 8].map(f64::from);
        line_feature(&[[x, y], [x + 10.0, y + 1.0], [x + 20.0, y]])
            .with("v", index % 120 * steps / 120)
    };
    (0..120 * 300).map(piece).collect()
}

#[test]
fn far_levels_keep_the_colours_and_more_colours_cost_no_more_tests() {
    let style = "color_by = { field = 'v', ramp = 'viridis' }\n[[class]]\nwidth = '12m'";
    let mut view = from_above([1200.0, 1200.0], 20.0, SIZE);
    view.tolerance = Length::Pixels(0.5);
    let [few, many] = [12, 120].map(|steps| {
        let mut stage = Stage::of(map_of(field_of_rows(steps), style, None).unwrap());
        let picture = stage.lines(&view);
        for (column, color) in [(0, VIRIDIS[0]), (119, VIRIDIS[2])] {
            let pixel = picture.pixels[60 * 120 + column];
            assert!(are_close(&pixel, &color, 11), "{pixel:?} for {color:?}");
        }
        stage.measure(&view)
    });
    assert!(
        many.segments_drawn.unwrap() < 36_000 / 2,
        "far levels are not in use: {many:?}"
    );
    assert!(
        many.tests_per_pixel < 1.5 * few.tests_per_pixel,
        "{many:?} {few:?}"
    );
    assert_eq!(many.dispatches, few.dispatches);
}

#[test]
fn a_file_that_is_saved_with_tints_draws_other_styles_as_any_other() {
    let workspace = Workspace::new();
    for (name, keys) in [("tinted", "color_by = 'v'"), ("plain", "")] {
        let map = map_of(field_of_rows(120), &format!("{keys}\n[[class]]"), None).unwrap();
        map.save(workspace.path(&format!("{name}.localis")))
            .unwrap();
    }
    assert!(workspace.read("tinted.localis") == workspace.read("plain.localis"));
    let mut options = LoadOptions::default();
    options.color_by = Some("w".into());
    let error = try_load(workspace.path("plain.localis"), &options).unwrap_err();
    assert_has(
        &error.to_string(),
        &["has no field `w`; the nearest is `v`"],
    );
}

#[test]
fn the_legend_and_the_scale_bar_are_drawn_whatever_the_values_say() {
    let workspace = Workspace::new();
    let values = [
        "<b>{0}%s</b>",
        "two\nlines\u{0}\u{202e}",
        &"long ".repeat(2000),
    ];
    let rows: String = (0..)
        .zip(values)
        .map(|(y, value)| {
            format!(
                "\"LINESTRING(2600000 120000{y},2600100 120000{y})\",\"{}\"\n",
                value.replace('\0', "")
            )
        })
        .collect();
    workspace.write("a.csv", format!("WKT,kind\n{rows}"));
    let command = "render a.csv --input-crs EPSG:2056 --color-by kind --look-at 2600000,1200900 \
        --range 150 --fov 90 --size 600x300";
    let picture = workspace.render(&format!(
        "{command} --lines-only --show-legend --show-scale-bar"
    ));
    let rows_with = |color| {
        (0..300)
            .filter(|row| {
                picture[row * 600..][..600]
                    .iter()
                    .any(|pixel| is_near(*pixel, color, 3))
            })
            .count()
    };
    let swatches = [[0x1f, 0x77, 0xb4], [0xff, 0x7f, 0x0e], [0x2c, 0xa0, 0x2c]].map(rows_with);
    assert!(
        swatches[0] > 8 && swatches == [swatches[0]; 3],
        "{swatches:?}"
    );
    assert!(
        (0..300).all(|row| picture[row * 600 + 400][3] == 0),
        "the long value is not cut short"
    );
    // At a metre a pixel the bar is 100 m long.
    let longest_stroke = |row: &[[u8; 4]]| {
        row.split(|pixel| !is_near(*pixel, [16; 3], 3))
            .map(<[_]>::len)
            .max()
    };
    assert_eq!(
        picture.chunks(600).filter_map(longest_stroke).max(),
        Some(100)
    );

    for (flag, words) in [
        ("--ramp rainbow", ["no ramp \"rainbow\"", "viridis"]),
        (
            "--color-scale log",
            ["a.csv", "`kind` has no numbers above 0"],
        ),
        ("--width-by kind", ["a.csv", "widths need numbers"]),
    ] {
        workspace.fails(&format!("{command} {flag} -o a.png"), &words);
    }
}
