//! Pictures against the brute-force reference, beyond the cases of `localis check`: widths,
//! precision and crests.

use crate::support::stage::{Heights, Stage, from_above, plain_style, style_by_line, view};
use crate::support::workspace::Line;
use localis::check::difference::Difference;
use localis::check::reference::Reference;

/// Neither side is a multiple of the renderer's tiles of 4 x 4 pixels.
const SIZE: [u32; 2] = [241, 158];

const SLOPE_OF_60_DEGREES: Heights = |x, _| 1200.0 + x * 3f64.sqrt();

#[test]
fn ink_equals_the_styled_width_in_metres_and_in_pixels() {
    let widths = [0.3, 1.0, 3.0, 16.0]
        .map(|width| [(width, "m"), (width, "px")])
        .concat();
    let lines: Vec<Line> = (0..8)
        .map(|row| f64::from(row) * 1e3)
        .map(|y| vec![[-300.0, y - 93.0], [300.0, y + 93.0]])
        .collect();
    let style = style_by_line(
        widths
            .iter()
            .map(|(width, unit)| format!("width = '{width}{unit}'\ncolor = '#fff'")),
    );
    let mut stage = Stage::new(&lines, &style, None);
    for (row, (width, unit)) in widths.into_iter().enumerate() {
        let ink: f64 = stage
            .alpha(&from_above([0.0, row as f64 * 1e3], 1.0, SIZE))
            .iter()
            .sum();
        let drawn = ink / (f64::from(SIZE[0]) * 1f64.hypot(0.31));
        assert!(
            (drawn / width - 1.0).abs() < 0.01,
            "{width}{unit} is drawn {drawn} wide"
        );
    }
}

#[test]
fn pixel_widths_hold_on_a_steep_slope_and_at_a_grazing_angle() {
    let ends = [[-40.0, -55.0], [35.0, 70.0]];
    let cases = [
        (Some(SLOPE_OF_60_DEGREES), [(0.0, 0.0), (70.0, 50.0)]),
        (None, [(100.0, 80.0), (20.0, 80.0)]),
    ];
    for (heights, cameras) in cases {
        let mut stage = Stage::new(&[ends.to_vec()], &plain_style("1px", ""), heights);
        for width in [1.0, 7.0] {
            stage.set_style(&plain_style(&format!("{width}px"), ""));
            for (heading, tilt) in cameras {
                let view = view([0.0, 0.0], 250.0, heading, tilt, SIZE);
                let exact = Reference::new(&view, heights).screen_coverage(ends, width);
                let difference = Difference::new(&stage.alpha(&view), &exact);
                assert!(
                    (difference.ink - 1.0).abs() < 0.02 && difference.wrong == 0.0,
                    "{width} px, {view:?}: {difference:?}"
                );
            }
        }
    }
}

#[test]
fn a_line_of_3_cm_is_true_in_the_corner_of_400_km() {
    let corner = 199_990.0;
    let lines = [
        vec![[-200e3, -200e3], [-199e3, -200e3]],
        vec![
            [corner - 0.4, corner - 0.2],
            [corner + 0.1, corner + 0.25],
            [corner + 0.45, corner + 0.1],
        ],
        // This one passes through the frame, with both of its ends far away.
        vec![[-200e3, corner - 2.0], [200e3, corner - 0.25]],
        vec![
            [corner + 0.5 - 300e3, corner - 0.125 - 30.0],
            [corner + 0.5 + 10.0, corner - 0.125 + 0.001],
        ],
    ];
    let view = from_above([corner, corner], 0.005, SIZE);
    let alpha = Stage::new(&lines, &plain_style("0.03m", ""), None).alpha(&view);
    let difference = Difference::new(&alpha, &Reference::new(&view, None).coverage(&lines, 0.03));
    assert!(
        difference.mean < 0.002 && difference.worst < 0.15,
        "{difference:?}"
    );
}

#[test]
fn no_line_bleeds_across_a_ridge() {
    // A ridge at y = 0 hides the valley behind it, and a higher hill rises beyond that.
    let heights: Heights =
        |_, y| 60.0 * (-(y / 50.0).powi(2)).exp() + 170.0 * (-((y - 400.0) / 110.0).powi(2)).exp();
    let across = |y: f64| vec![[-300.0, y], [300.0, y + 5.0]];
    let view = view([0.0, 0.0], 300.0, 0.0, 85.0, SIZE);
    let hidden = [across(60.0), across(120.0), across(200.0)];
    assert!(
        Stage::new(&hidden, &plain_style("6m", ""), Some(heights))
            .alpha(&view)
            .iter()
            .all(|&alpha| alpha == 0.0)
    );

    let over_the_ridge = [vec![[-20.0, -100.0], [25.0, 100.0]]];
    let alpha = Stage::new(&over_the_ridge, &plain_style("6m", ""), Some(heights)).alpha(&view);
    let reference = Reference::new(&view, Some(heights));
    for (index, _) in (0..).zip(&alpha).filter(|(_, alpha)| **alpha > 0.0) {
        // The mesh's crest may stand a fraction of a pixel higher than the true one.
        let below = glam::DVec2::new(
            f64::from(index % SIZE[0]) + 0.5,
            f64::from(index / SIZE[0]) + 0.8,
        );
        assert!(
            reference
                .ground_at(below)
                .is_some_and(|ground| ground.y < 50.0),
            "ink at {below}"
        );
    }
    assert!(alpha.iter().sum::<f64>() > 100.0);
}

#[test]
fn a_crest_seen_edge_on_catches_no_hidden_line_of_pixel_width() {
    let heights: Heights = |_, y| 30.0 * (-(y / 120.0).powi(2)).exp();
    let mut stage = Stage::new(
        &[vec![[-300.0, 130.0], [300.0, 140.0]]],
        &plain_style("7px", ""),
        Some(heights),
    );
    for step in 0..8 {
        let view = view(
            [0.0, 0.0],
            300.0,
            f64::from(step),
            87.6 + 0.2 * f64::from(step),
            SIZE,
        );
        assert_eq!(stage.alpha(&view).iter().sum::<f64>(), 0.0, "{view:?}");
    }
}

#[test]
fn a_camera_2_cm_above_rough_ground_sees_that_ground() {
    let saddles: Heights = |x, y| 2000.0 + 1.5 * (x * 1.3).sin() * (y * 1.1).sin();
    let mut stage = Stage::new(
        &[vec![[-50.0, 0.0], [50.0, 0.0]]],
        &plain_style("40m", ""),
        Some(saddles),
    );
    for step in 0..12 {
        let view = view(
            [f64::from(step) * 0.37, f64::from(step) * 0.83],
            0.02,
            0.0,
            0.0,
            [16, 16],
        );
        assert!(
            stage.alpha(&view).iter().all(|&alpha| alpha == 1.0),
            "{view:?}"
        );
    }
}
