//! A frame's cost follows its pixels, and the far levels that make it so do not show.

use crate::support::maps::prepared;
use crate::support::stage::{BERN, Heights, Stage, from_above, plain_style, view};
use crate::support::workspace::Line;
use localis::check::difference::{Difference, block_error};
use localis::check::lines::{contours, islands, streets};
use localis::check::scenes::at_default_tolerance;
use localis::{Length, Lens, Scene, Style};

const SIZE: [u32; 2] = [96, 64];
const HILLS: Heights = |x, y| 100.0 + 14.0 * (x / 47.0).sin() * (y / 61.0).cos();

/// The demo grows in area with its points, so the larger one is the denser wherever both fill the
/// same frame.
#[test]
fn eight_times_the_points_in_the_same_pixels_draw_hardly_more_segments() {
    let [small, large] = [60_000, 480_000].map(|points| {
        let mut scene = Scene::demo(points, 1).unwrap();
        scene.set_style(&Style::parse(&plain_style("1px", "")).unwrap());
        let map = prepared(scene);
        let mut whole = map.view("country").unwrap();
        whole.size = [40, 30];
        let mut stage = Stage::of(map);
        let mut counts = Vec::new();
        for (width, keys) in [
            ("1px", ""),
            // A class that fades out is never drawn as a tone.
            ("6m", "casing = '#000'\nfade_out = 1e6"),
            ("8m", "min_pixels = 2\ndash = [3, 1]"),
        ] {
            stage.set_style(&plain_style(width, keys));
            for tilt in [0.0, 75.0] {
                // Over an octave of range, a view meets the coarse and the fine end of a level.
                let mut count = 0;
                for factor in [3.0, 3.6, 4.2, 5.0] {
                    let mut view = whole;
                    view.camera.tilt = tilt;
                    view.camera.range *= factor;
                    count += stage.segments_drawn(&view);
                }
                counts.push(count);
            }
        }
        counts
    });

    assert!(
        small
            .iter()
            .zip(&large)
            .all(|(&small, &large)| small > 0 && large < 2 * small),
        "{small:?} {large:?}"
    );
}

#[test]
fn far_levels_draw_nearly_the_exact_picture_in_any_style_with_few_segments() {
    let styles = [
        ("1px", ""),
        ("0.4m", ""),
        ("4px", "casing = '#000'"),
        ("1m", "min_pixels = 1\nfade_out = 30"),
        ("0.6px", "dash = [2, 2]"),
    ];
    for (name, lines) in [
        ("streets", streets(150)),
        ("contours", contours(500)),
        ("islands", islands(30_000)),
    ] {
        let mut stage = Stage::new(&lines, &plain_style("1px", ""), Some(HILLS));
        // A ring that is shorter than a dash is all dash, whereas a far segment for many of them
        // has gaps too.
        let styles = styles
            .into_iter()
            .filter(|(_, keys)| name != "islands" || !keys.contains("dash"));
        // Counting the exact segments is slow, so only the first and thinnest style at each tilt
        // does.
        let mut exact_counts = [None; 2];
        for (round, (width, keys)) in styles.enumerate() {
            stage.set_style(&plain_style(width, keys));
            let mut exact = view([0.0, 0.0], 1100.0, 30.0, [0.0, 50.0][round % 2], SIZE);
            let mut far = at_default_tolerance(exact);
            if round == 0 {
                far.lens = Some(Lens::new(BERN, 200.0, Length::Metres(0.0)));
            }
            exact.lens = far.lens;
            let [drawn, truth] = [far, exact].map(|view| stage.alpha(&view));
            let ink = Difference::new(&drawn, &truth).ink;
            let error = block_error(&drawn, &truth, SIZE[0]);
            let few = stage.segments_drawn(&far);
            let all = *exact_counts[round % 2].get_or_insert_with(|| stage.segments_drawn(&exact));
            println!("{name}, {width}: {ink} {error} {few} of {all}");
            assert!(
                (ink - 1.0).abs() < 0.08 && error < 0.03 && few < all / 3,
                "{name}, {width}: {ink} {error} {few}"
            );
        }
    }
}

#[test]
fn in_200_steps_of_zoom_the_ink_never_jumps() {
    let mut stage = Stage::new(&streets(60), &plain_style("1px", ""), None);
    let view_at = |step| from_above([130.0, 40.0], 40.0 * 0.98f64.powi(step), [64, 48]);
    stage.assert_zoom_keeps_the_ink(view_at);
    for step in [0, 199] {
        let exact = view_at(step);
        let [few, all] =
            [at_default_tolerance(exact), exact].map(|view| stage.segments_drawn(&view));
        assert_eq!(
            few < all / 4,
            step == 0,
            "the zoom runs from far levels to exact lines: {few} of {all}"
        );
    }
}

/// A straight row of tiny segments is one solid line. It runs through many far levels on its way to
/// the horizon.
#[test]
fn no_gap_opens_between_levels_and_no_line_moves_by_half_a_pixel() {
    let at = |step: i32| [0.0, 0.05 * 1.0005f64.powi(step) * 400.0];
    let lines: Vec<Line> = (0..14_000)
        .map(|step| vec![at(step), at(step + 1)])
        .collect();
    let mut stage = Stage::new(&lines, &plain_style("1.5px", ""), None);
    for (range, heading) in [(150.0, 3.0), (400.0, 17.0), (900.0, 340.0)] {
        let exact = view([0.0, 400.0], range, heading, 70.0, [96, 160]);
        let far = at_default_tolerance(exact);
        let [drawn, truth] = [far, exact].map(|view| stage.alpha(&view));
        let rows = drawn
            .chunks(96)
            .zip(truth.chunks(96))
            .filter(|(_, truth)| truth.iter().sum::<f64>() > 1.4);
        let ink_and_middle = |row: &[f64]| {
            let ink: f64 = row.iter().sum();
            [
                ink,
                (0..)
                    .zip(row)
                    .map(|(column, ink)| f64::from(column) * ink)
                    .sum::<f64>()
                    / ink,
            ]
        };
        assert!(rows.clone().count() > 60);
        for ([ink, middle], [true_ink, true_middle]) in
            rows.map(|(a, b)| (ink_and_middle(a), ink_and_middle(b)))
        {
            assert!(
                (ink / true_ink - 1.0).abs() < 0.1 && (middle - true_middle).abs() < 0.5,
                "{exact:?}: {ink} {true_ink}"
            );
        }
        assert!(stage.segments_drawn(&far) < stage.segments_drawn(&exact) / 10);
    }
}

#[test]
fn a_coarse_tolerance_or_lens_still_shows_what_it_does_to_a_long_line() {
    let bow: Line = (-30..=30)
        .map(|step| [f64::from(step) * 9.0, 600.0 - 0.1 * f64::from(step * step)])
        .collect();
    let mut stage = Stage::new(
        &[streets(150), vec![bow]].concat(),
        &plain_style("1px", ""),
        None,
    );
    let fine = at_default_tolerance(from_above([0.0, 200.0], 15.0, SIZE));
    let (mut coarse, mut with_lens) = (fine, fine);
    coarse.tolerance = Length::Pixels(20.0);
    with_lens.lens = Some(Lens::new(BERN, 1000.0, Length::Metres(200.0)));
    let all = stage.segments_drawn(&from_above([0.0, 200.0], 15.0, SIZE));
    let at_top_of_bow = [fine, coarse, with_lens].map(|view| {
        assert!(stage.segments_drawn(&view) < all / 4);
        stage.alpha(&view)[5 * SIZE[0] as usize + 48] > 0.0
    });
    assert_eq!(at_top_of_bow, [true, false, false]);
}

#[test]
fn laps_of_one_track_are_drawn_once() {
    let laps = [[0.0, 0.0], [90.0, 0.0], [90.0, 70.0], [0.0, 70.0]].repeat(500);
    let mut stage = Stage::new(&[laps], &plain_style("2m", ""), None);
    let view = at_default_tolerance(from_above([45.0, 35.0], 2.0, SIZE));
    assert_eq!(stage.segments_drawn(&view), 4);
}

#[test]
fn a_full_hd_frame_has_few_barriers_and_sends_little() {
    let mut stage = Stage::new(&streets(150), &plain_style("1m", ""), None);
    let view = at_default_tolerance(from_above([0.0, 0.0], 4.0, [1920, 1080]));
    let stats = stage.measure(&view);
    assert!(
        (10..=20).contains(&stats.barriers) && (100..12_000).contains(&stats.uploaded_bytes),
        "{stats:?}"
    );
}

/// The demo's style also traces its lines, and its hills have ridges to antialias.
#[test]
fn a_full_hd_frame_of_a_whole_map_has_few_barriers() {
    let map = prepared(Scene::demo_map(30_000, 1).unwrap());
    let mut city = map.view("city").unwrap();
    city.size = [1920, 1080];
    let mut stage = Stage::of(map);
    let stats = stage.renderer.measure_once(&city, &Default::default());
    let stats = stats.unwrap();
    let names = Vec::from_iter(stats.passes.iter().map(|(name, _)| *name));
    assert!(
        ["fill_select", "trace", "ridges"]
            .iter()
            .all(|name| names.contains(name))
            && stats.barriers <= 26,
        "{stats:?}"
    );
}
