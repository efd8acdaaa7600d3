//! Where several lines of a class share a pixel, it has the ink of their union.

use crate::support::stage::{Stage, from_above, plain_style};
use crate::support::workspace::Line;
use localis::Method;
use localis::check::difference::Difference;
use localis::check::lines::parallel_rows;

const SIZE: [u32; 2] = [64, 48];

/// Straight lines at an angle, in pieces of 3 m.
fn hatching(spacing: f64, angle: f64) -> Vec<Line> {
    let (sin, cos) = angle.sin_cos();
    let point = |along: f64, across: f64| [along * cos - across * sin, along * sin + across * cos];
    let count = (45.0 / spacing) as i32;
    (-count..=count)
        .map(|row| {
            (-15..=15)
                .map(|step| point(f64::from(step) * 3.0, f64::from(row) * spacing))
                .collect()
        })
        .collect()
}

/// Metres between the cases that share a stage. No view of one case shows another.
const CASE_SPACING: f64 = 1024.0;

/// One stage for several sets of lines, which it lays out from west to east.
fn stage_of_cases(cases: &[Vec<Line>]) -> Stage {
    let mut lines: Vec<Line> = Vec::new();
    for (case, own) in cases.iter().enumerate() {
        let east = CASE_SPACING * case as f64;
        lines.extend(
            own.iter()
                .map(|line| line.iter().map(|[x, y]| [x + east, *y]).collect()),
        );
    }
    Stage::new(&lines, &plain_style("1m", ""), None)
}

/// The alpha of one of the cases of `stage_of_cases`, from above at a metre a pixel.
fn alpha_of_case(stage: &mut Stage, case: usize) -> Vec<f64> {
    stage.alpha(&from_above([CASE_SPACING * case as f64, 0.0], 1.0, SIZE))
}

#[test]
fn lines_that_touch_are_solid_and_thin_ones_add_up() {
    let angles = [0.0, 0.3, 0.785, 1.9];
    let sizes = [(1.05, 1.05), (0.4, 0.4), (0.25, 0.3), (0.05, 0.25)];
    let cases = sizes.map(|(_, spacing)| angles.map(|angle| hatching(spacing, angle)));
    let mut stage = stage_of_cases(cases.as_flattened());
    for (row, (width, spacing)) in sizes.into_iter().enumerate() {
        stage.set_style(&plain_style(&format!("{width}m"), ""));
        for (column, angle) in angles.iter().enumerate() {
            let alpha = alpha_of_case(&mut stage, row * angles.len() + column);
            let mean = alpha.iter().sum::<f64>() / alpha.len() as f64;
            assert!(
                (mean - width / spacing).abs() < 0.01,
                "{width} at {spacing}, {angle}: {mean}"
            );
            // At the corner of a tile, a pixel can lack a sliver from a segment that ends just
            // outside.
            let palest = alpha.iter().copied().fold(1.0, f64::min);
            assert!(
                width < spacing || palest > 0.98,
                "{width}, {angle}: {palest}"
            );
        }
    }
}

#[test]
fn the_papers_methods_keep_the_ink_of_the_nearest_line() {
    let mut stage = Stage::new(&hatching(0.3, 0.0), &plain_style("0.25m", ""), None);
    let picture = stage.lines_by(&from_above([0.0, 0.0], 1.0, SIZE), Method::Avs);
    assert!(
        picture
            .pixels
            .iter()
            .all(|pixel| pixel[3].abs_diff(64) <= 1)
    );
}

#[test]
fn joints_and_retraced_lines_count_once() {
    let at = |along: f64| [along, 0.375 * along];
    let in_steps = |step: f64| {
        (0..=(96.0 / step) as i32)
            .map(|count| at(f64::from(count) * step - 48.0))
            .collect::<Line>()
    };
    let there_and_back = vec![at(-48.0), at(48.0), at(-56.0), at(64.0)];
    let cases = [
        vec![in_steps(96.0)],
        vec![in_steps(0.125)],
        vec![in_steps(3.0), in_steps(0.5), there_and_back],
    ];
    let mut stage = stage_of_cases(&cases);
    for width in ["0.2m", "1px", "5m"] {
        stage.set_style(&plain_style(width, ""));
        let in_one_piece = alpha_of_case(&mut stage, 0);
        for case in 1..cases.len() {
            let difference = Difference::new(&alpha_of_case(&mut stage, case), &in_one_piece);
            assert!(
                difference.worst < 0.01,
                "{width}, case {case}: {difference:?}"
            );
        }
    }
}

#[test]
fn a_translucent_class_is_never_more_opaque_than_its_color() {
    let lines = [hatching(0.7, 0.2), hatching(0.9, 1.3)].concat();
    let style = plain_style("2m", "").replace("#ffffff", "#ffffff80");
    let picture = Stage::new(&lines, &style, None).lines(&from_above([0.0, 0.0], 1.0, SIZE));
    assert!(picture.pixels.iter().all(|pixel| pixel[3] == 128));
}

/// The same line is drawn in few pieces and in so many that its blocks' lists are overfull.
#[test]
fn an_overfull_list_gives_the_ink_of_any_other() {
    let view = from_above([0.0, 0.0], 1.0, SIZE);
    let mut stages =
        [24, 3072].map(|pieces| Stage::new(&parallel_rows(pieces), &plain_style("1m", ""), None));
    for (width, keys) in [("0.3m", "casing = '#f00'"), ("2px", "dash = [2, 1]")] {
        let [(few, usual), (many, more)] = stages.each_mut().map(|stage| {
            stage.set_style(&plain_style(width, keys));
            (stage.alpha(&view), stage.measure(&view).dispatches)
        });
        assert_eq!(
            more,
            usual + 2,
            "the passes for overfull lists run only where there are any"
        );
        let difference = Difference::new(&many, &few);
        assert!(
            difference.mean < 0.001 && (difference.ink - 1.0).abs() < 0.01,
            "{width}: {difference:?}"
        );
    }
}
