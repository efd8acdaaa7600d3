//! The GPU selects the segments that `simplify` writes, and the selection changes smoothly.

use crate::support::maps::{from_bern, lines_in};
use crate::support::stage::{BERN, Heights, Stage, from_above, plain_style, view};
use crate::support::workspace::Line;
use localis::{Length, Lens, Method};

/// Random walks that cross and meet, and one that is long enough to need wide segment records.
fn tangle() -> Vec<Line> {
    let mut random = fastrand::Rng::with_seed(11);
    let walk = |_| {
        let mut point = [random.i32(-60..60), random.i32(-60..60)];
        let step = |_| {
            point = point.map(|axis| axis + random.i32(-4..=4));
            point.map(|axis| f64::from(axis) * 3.0)
        };
        (0..25).map(step).collect()
    };
    let wave = |step: i32| {
        [
            f64::from(step) * 0.01 - 200.0,
            300.0 + 30.0 * (f64::from(step) * 5e-4).sin(),
        ]
    };
    (0..60)
        .map(walk)
        .chain([(0..40_000).map(wave).collect()])
        .collect()
}

/// The lines are hairlines and the tolerances coarse, so one vertex more or less would change many
/// pixels.
#[test]
fn the_picture_at_a_tolerance_is_that_of_the_simplified_lines() {
    let style = plain_style("0.8m", "");
    let hills: Heights = |x, y| 50.0 + 20.0 * (x / 90.0).sin() * (y / 70.0).cos();
    let mut stage = Stage::new(&tangle(), &style, Some(hills));
    // Each case is the view's tolerance, and that within its lens.
    let cases = [
        (Length::Pixels(4.0), None),
        (Length::Pixels(9.0), Some(Length::Metres(0.0))),
        (Length::Metres(1.0), Some(Length::Pixels(30.0))),
        (Length::Metres(40.0), None),
    ];
    for (round, (tolerance, lens)) in (0..).zip(cases) {
        let mut view = view(
            [0.0, 60.0],
            520.0,
            f64::from(round) * 100.0,
            60.0 - f64::from(round) * 20.0,
            [400, 400],
        );
        let exact = view;
        view.tolerance = tolerance;
        view.lens = lens.map(|tolerance| Lens::new(BERN, 110.0, tolerance));
        let lines: Vec<Line> = lines_in(stage.renderer.map(), &view)
            .into_iter()
            .map(from_bern)
            .collect();
        let mut of_simplified = Stage::new(&lines, &style, Some(hills));
        let expected = of_simplified.lines(&exact);
        let mut wrong_pixels = |view| {
            stage
                .lines(view)
                .pixels
                .iter()
                .zip(&expected.pixels)
                .filter(|(a, b)| a[3].abs_diff(b[3]) > 1)
                .count()
        };
        assert_eq!(wrong_pixels(&view), 0, "{view:?}");
        assert!(
            wrong_pixels(&exact) > 50,
            "{view:?} simplifies too little to tell"
        );

        let drawn = stage.lines_by(&view, Method::Avd);
        assert!(
            drawn
                .pixels
                .iter()
                .zip(&expected.pixels)
                .all(|(a, b)| a[3] < 64 || b[3] > 0),
            "avd draws a stray line"
        );
        // avd looks only at the quadtree's leaf under a pixel's centre, so it loses soft edges, but
        // not the middle of a line. Where lines crowd, it has the ink of only one.
        let of_nearest = of_simplified.lines_by(&exact, Method::Avd);
        let pairs = drawn
            .pixels
            .iter()
            .zip(&expected.pixels)
            .zip(&of_nearest.pixels);
        let middles: Vec<_> = pairs
            .filter(|((_, b), c)| b[3] > 128 && b[3] == c[3])
            .map(|(pair, _)| pair)
            .collect();
        let kept = middles
            .iter()
            .filter(|(a, b)| a[3].abs_diff(b[3]) <= 1)
            .count();
        assert!(
            middles.len() > 300 && kept == middles.len(),
            "avd draws {kept} of {}",
            middles.len()
        );
    }
}

/// The ink of each column gives a line's width there, and its centre of mass the line's place.
#[test]
fn in_a_slow_zoom_no_line_jumps_and_no_width_steps() {
    let mut random = fastrand::Rng::with_seed(4);
    let line = (-4000..4000)
        .map(f64::from)
        .map(|x| {
            [
                x * 5.0,
                60.0 * (x / 170.0).sin() + 6.0 * (x / 13.0).sin() + random.f64(),
            ]
        })
        .collect();
    let mut stage = Stage::new(
        &[line],
        &plain_style("12m", "min_pixels = 2\nmax_growth = 4\nfade_out = 90"),
        None,
    );
    let mut earlier: Option<(f64, f64)> = None;
    for step in 0..200 {
        let scale = 3.0 * 1.015f64.powi(step);
        let mut view = from_above([700.0, 0.0], scale, [33, 64]);
        view.tolerance = Length::Pixels(0.5);
        let alpha = stage.alpha(&view);
        let column = || (0..64).map(|row| (f64::from(row) - 31.5, alpha[row as usize * 33 + 16]));
        let width: f64 = column().map(|(_, ink)| ink).sum();
        let metres = scale * column().map(|(row, ink)| row * ink).sum::<f64>() / width;
        if let Some((earlier_width, earlier_metres)) = earlier.replace((width, metres)) {
            assert!(
                (metres - earlier_metres).abs() < scale
                    && (width / earlier_width - 1.0).abs() < 0.1,
                "at {scale} m a pixel"
            );
        }
    }
}
