//! How classes, colours, patterns and dynamic thickness are drawn.

use crate::support::color::{alpha_of, are_close};
use crate::support::stage::{
    BERN, Stage, from_above, lines_only, plain_style, style_by_line, view,
};
use crate::support::workspace::Line;
use localis::{Length, Lens, Picture};

const SIZE: [u32; 2] = [128, 96];

fn at(picture: &Picture, column: u32, row: u32) -> [u8; 4] {
    picture.pixels[(row * picture.size[0] + column) as usize]
}

fn eastwards(y: f64) -> Line {
    vec![[-1e5, y], [1e5, y]]
}

#[test]
fn a_translucent_line_that_doubles_back_is_drawn_once() {
    let zigzag = (0..40)
        .map(|step| {
            [
                f64::from(step % 2) * 70.0 - 35.0,
                f64::from(step % 20) * 2.3 - 20.0,
            ]
        })
        .collect();
    let style = "[[class]]\nname = 'glass'\nwidth = '7m'\ncolor = '#ff000080'";
    let picture = Stage::new(&[zigzag], style, None).lines(&from_above([0.0, 0.0], 1.0, SIZE));
    assert_eq!(picture.pixels.iter().map(|pixel| pixel[3]).max(), Some(128));
    assert_eq!(at(&picture, 64, 48), [255, 0, 0, 128]);
}

#[test]
fn a_soft_edge_blends_with_the_line_beneath_in_linear_light() {
    let style = style_by_line([
        "width = '5m'\ncolor = '#f00'",
        "width = '40m'\ncolor = '#00f'",
    ]);
    let picture = Stage::new(&[eastwards(0.0), eastwards(1.0)], &style, None).lines(&from_above(
        [0.0, 0.0],
        1.0,
        SIZE,
    ));
    assert!((30..64).all(|row| at(&picture, 9, row)[3] == 255));
    assert_eq!(
        [at(&picture, 9, 47), at(&picture, 9, 40)],
        [[255, 0, 0, 255], [0, 0, 255, 255]]
    );
    // Half of each, which sRGB writes as 188.
    let [red, _, blue, _] = at(&picture, 9, 45);
    assert!(
        red.abs_diff(188) <= 1 && blue.abs_diff(188) <= 1,
        "{red} {blue}"
    );
}

#[test]
fn stripes_run_from_the_centre_and_fade_to_their_mean() {
    let style = "[[class]]\nname = 'flag'\nwidth = '40m'\n\
        stripes = [[0.25, '#f00'], [0.25, '#0f0'], [0.5, '#00f']]";
    let mut stage = Stage::new(&[eastwards(0.0)], style, None);
    let near = stage.lines(&from_above([0.0, 0.0], 1.0, SIZE));
    for (offset, color) in [
        (1, [255, 0, 0, 255]),
        (7, [0, 255, 0, 255]),
        (16, [0, 0, 255, 255]),
        (21, [0; 4]),
    ] {
        assert_eq!(
            [at(&near, 9, 48 + offset), at(&near, 9, 47 - offset)],
            [color; 2]
        );
    }
    let far = at(&stage.lines(&from_above([0.0, 40.0], 80.0, SIZE)), 64, 48);
    assert!(are_close(&far, &[137, 137, 188, 128], 2), "{far:?}");
}

#[test]
fn a_casing_does_not_cross_a_junction_of_its_own_class() {
    let lines = [eastwards(0.0), vec![[0.0, 0.0], [0.0, 100.0]]];
    let picture = Stage::new(&lines, &plain_style("20m", "casing = '#000'"), None)
        .lines(&from_above([0.0, 0.0], 1.0, SIZE));
    assert!((20..50).all(|row| at(&picture, 64, row) == [255; 4]));
    assert!(at(&picture, 20, 38)[0] < 128 && at(&picture, 20, 38)[3] == 255);
}

#[test]
fn each_of_128_classes_has_its_own_colour_and_covers_those_after_it() {
    let lines: Vec<Line> = (0..128)
        .map(|id| vec![[-200.0, 0.0], [f64::from(id) * 2.0 - 126.0, 0.0]])
        .collect();
    let style =
        style_by_line((0..128).map(|id| format!("width = '2m'\ncolor = '#{:02x}8040'", id * 2)));
    let picture = Stage::new(&lines, &style, None).lines(&from_above([0.0, 0.0], 0.25, [1040, 16]));
    for id in 0..128 {
        assert!(
            at(&picture, 16 + id * 8, 8)[0].abs_diff(id as u8 * 2) <= 1,
            "class {id}"
        );
    }
}

#[test]
fn dynamic_thickness_grows_to_its_limit_and_fades_out() {
    let style = style_by_line([
        "width = '10m'\ncolor = '#fff'\nmin_pixels = 3\nmax_growth = 6",
        "width = '10m'\ncolor = '#fff'\nfade_out = 8",
    ]);
    let mut stage = Stage::new(&[eastwards(0.0), eastwards(9e4)], &style, None);
    // Each case is the line's y, the metres a pixel, whether thickness is dynamic, and the width
    // that is expected in pixels.
    for (y, scale, is_dynamic, pixels) in [
        (0.0, 1.0, true, 10.0),
        (0.0, 10.0, true, 3.0),
        (0.0, 40.0, true, 1.5),
        (9e4, 4.0, true, 2.5),
        (9e4, 6.0, true, 10.0 / 12.0),
        (9e4, 8.0, true, 0.0),
        (0.0, 10.0, false, 1.0),
        (9e4, 10.0, false, 1.0),
    ] {
        let mut options = lines_only();
        options.dynamic_thickness = is_dynamic;
        let alpha = alpha_of(
            &stage
                .draw(&from_above([0.0, y], scale, SIZE), &options)
                .pixels,
        );
        let drawn: f64 = alpha[64..].iter().step_by(SIZE[0] as usize).sum();
        assert!(
            (drawn - pixels).abs() < 0.02,
            "{drawn} px at {scale} m a pixel"
        );
    }
}

#[test]
fn dashes_keep_their_place_on_the_ground_and_fade_to_their_mean() {
    // The pattern repeats every 16 m from the line's start, and its first 12 m are inked. The
    // vertices come and go with the tolerance.
    let line = (0..2000)
        .map(|step| [f64::from(step) * 7.0 - 6400.0, f64::from(step % 2) * 1e-3])
        .collect();
    let mut stage = Stage::new(&[line], &plain_style("4m", "dash = [3, 1]"), None);
    for (centre, scale, tolerance) in [(0.0, 0.5, 0.0), (5.0, 0.5, 1.0), (-1003.0, 0.25, 1.0)] {
        let mut view = from_above([centre, 0.0], scale, SIZE);
        view.tolerance = Length::Metres(tolerance);
        let picture = stage.lines(&view);
        for column in 0..SIZE[0] {
            let along = (centre + (f64::from(column) - 63.5) * scale).rem_euclid(16.0);
            assert!(
                at(&picture, column, 48)[3].abs_diff(if along < 12.0 { 255 } else { 0 }) < 64,
                "{along} m into the pattern"
            );
        }
    }
    let far = stage.lines(&from_above([0.0, 5.0], 10.0, SIZE));
    assert!(
        (0..SIZE[0])
            .all(|column| at(&far, column, 48)[3].abs_diff((255.0 * 0.4 * 0.75) as u8) <= 1)
    );
}

#[test]
fn the_lens_refines_what_is_inside_and_shows_its_rim() {
    let peak = |y: f64| vec![[-6.0, y], [0.5, y + 2.7], [7.0, y]];
    let mut stage = Stage::new(&[peak(0.0), peak(-40.0)], &plain_style("1m", ""), None);
    let mut view = from_above([0.0, 0.0], 1.0, SIZE);
    view.tolerance = Length::Metres(10.0);
    view.lens = Some(Lens::new(BERN, 25.0, Length::Metres(0.0)));
    let picture = stage.lines(&view);
    assert!(
        at(&picture, 64, 45)[3] > 100
            && at(&picture, 64, 85)[3] == 0
            && at(&picture, 64, 87)[3] > 100
    );
    let [red, green, ..] = at(&stage.shaded(&view), 64, 23);
    assert!(red > 200 && green < 60);
}

#[test]
fn the_picture_does_not_depend_on_earlier_frames_or_on_the_order_of_lists() {
    let mut random = fastrand::Rng::with_seed(5);
    let mut point = || {
        [
            f64::from(random.i32(-40..40)),
            f64::from(random.i32(-30..30)),
        ]
    };
    let lines: Vec<Line> = (0..1500).map(|_| vec![point(), point()]).collect();
    let style = plain_style("0.05m", "casing = '#f00'\ndash = [60, 20]");
    let near = view([0.0, 0.0], 90.0, 10.0, 50.0, SIZE);
    let far = from_above([0.0, 0.0], 9.0, [30, 21]);
    let mut stage = Stage::new(&lines, &style, None);
    let first = [stage.lines(&near), stage.lines(&far)];
    assert!(first[0] == stage.lines(&near));

    let mut other = Stage::new(&lines.into_iter().rev().collect::<Vec<_>>(), &style, None);
    assert!(first[1] == other.lines(&far) && first[0] == other.lines(&near));
}

/// The renderer's lists of segments start far too short for this crowd, and one screen tile's list
/// is longer than a shader may loop.
#[test]
fn no_line_is_dropped_from_a_crowd() {
    let dash = |x: f64, y: f64| vec![[x, y], [x + 0.01, y]];
    let crowd = (0..90_000).map(|index| {
        dash(
            f64::from(index % 300) * 0.02 + 2.0,
            f64::from(index / 300) * 0.02 + 2.0,
        )
    });
    let loners = [dash(35.0, 35.0), dash(-205.0, 105.0)];
    let lines: Vec<Line> = crowd.chain(loners).collect();
    let mut stage = Stage::new(&lines, &plain_style("1px", ""), None);
    let far = from_above([0.0, 0.0], 10.0, [64, 64]);
    let alpha = stage.alpha(&far);
    let inked: Vec<_> = (0..64 * 64)
        .filter(|&pixel| alpha[pixel] > 0.9)
        .map(|pixel| (pixel % 64, pixel / 64))
        .collect();
    assert_eq!(inked, [(11, 21), (35, 28), (32, 31)]);

    // This view leaves entries that would show in an empty tile of the crowd's block.
    stage.alpha(&from_above([-100.0, -100.0], 4.0, [64, 64]));
    assert!(stage.alpha(&far) == alpha);
}
