//! Widths that are measured on the screen, on hills and at a slant.

use crate::support::maps::unstyled_map;
use crate::support::stage::{Stage, plain_style, view};
use localis::check::difference::Difference;
use localis::check::scenes::{line_feature, trails_on_hills};

const SIZE: [u32; 2] = [240, 136];

fn ridge(_: f64, y: f64) -> f64 {
    120.0 * (-(y / 90.0).powi(2)).exp()
}

/// The sizes of the 8-connected patches of ink.
fn patches(alpha: &[f64]) -> Vec<usize> {
    let width = SIZE[0] as usize;
    let mut is_left: Vec<bool> = alpha.iter().map(|alpha| *alpha > 0.25).collect();
    let mut sizes = Vec::new();
    while let Some(start) = is_left.iter().position(|is_left| *is_left) {
        let mut open = vec![start];
        sizes.push(0);
        while let Some(at) = open.pop() {
            if at < is_left.len() && std::mem::take(&mut is_left[at]) {
                *sizes.last_mut().unwrap() += 1;
                open.extend(
                    [1, width - 1, width, width + 1]
                        .iter()
                        .flat_map(|step| [at + step, at.wrapping_sub(*step)]),
                );
            }
        }
    }
    sizes
}

#[test]
fn a_width_in_pixels_on_hills_has_no_specks_and_holds_still() {
    let (lines, hills) = trails_on_hills();
    let mut stage = Stage::new(&lines, &plain_style("8px", ""), Some(hills));
    for width in [8.0, 1.5, 1.0] {
        stage.set_style(&plain_style(&format!("{width}px"), ""));
        let [one, turned] =
            [20.0, 20.01].map(|heading| stage.alpha(&view([0.0, 0.0], 500.0, heading, 72.0, SIZE)));
        let sizes = patches(&one);
        assert!(
            !sizes.is_empty() && sizes.iter().all(|size| *size > 4),
            "{width} px: {sizes:?}"
        );
        let flicker = Difference::new(&one, &turned);
        assert!(flicker.worst < 0.25, "{width} px: {flicker:?}");
    }
}

#[test]
fn a_trail_on_the_skyline_keeps_its_width_and_one_behind_the_ridge_is_hidden() {
    let lines = [0.0, 130.0].map(|y| vec![[-550.0, y], [550.0, y]]);
    let mut stage = Stage::new(&lines, &plain_style("6px", ""), Some(ridge));
    let alpha = stage.alpha(&view([0.0, 0.0], 450.0, 0.0, 90.0, SIZE));
    for column in 0..SIZE[0] as usize {
        let ink: f64 = alpha[column..].iter().step_by(SIZE[0] as usize).sum();
        assert!((ink - 6.0).abs() < 0.1, "column {column} has {ink}");
    }
}

#[test]
fn min_screen_pixels_holds_at_any_tilt_where_min_pixels_does_not() {
    let road = line_feature(&[[-5e3, 0.0], [5e3, 0.0]]).with("highway", "motorway");
    let mut stage = Stage::of(unstyled_map([road], "EPSG:2056"));
    let widths = |stage: &mut Stage| {
        let mut at_tilt = |tilt| {
            stage.alpha(&view([0.0, 0.0], 3000.0, 0.0, tilt, SIZE))[120..]
                .iter()
                .step_by(240)
                .sum::<f64>()
        };
        [0.0, 60.0, 80.0].map(|tilt| (at_tilt(tilt) * 10.0).round() / 10.0)
    };
    assert_eq!(widths(&mut stage), [4.0, 3.0, 3.0]);
    for (key, expected) in [
        ("min_screen_pixels", [3.0; 3]),
        ("min_pixels", [3.0, 1.5, 0.5]),
    ] {
        stage.set_style(&plain_style("1m", &format!("{key} = 3")));
        assert_eq!(widths(&mut stage), expected, "{key}");
    }
}
