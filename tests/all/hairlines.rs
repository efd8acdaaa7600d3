//! Crowded lines that are far thinner than a pixel are drawn as a tone, which has their ink.

use crate::support::color::are_close;
use crate::support::stage::{Heights, Stage, from_above, plain_style, style_by_line, view};
use crate::support::workspace::Line;
use localis::Length;
use localis::check::difference::{Difference, block_error};
use localis::check::lines::{contours, streets};
use localis::check::scenes::at_default_tolerance;

const SIZE: [u32; 2] = [64, 48];
const HILLS: Heights = |x, y| 100.0 + 14.0 * (x / 47.0).sin() * (y / 61.0).cos();

/// The outlines of 100 x 100 squares of 10 m around the origin, each a line of its own.
fn squares() -> Vec<Line> {
    let mut lines = Vec::new();
    for row in -50..50 {
        for column in -50..50 {
            let corners = [[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]];
            let place = |[x, y]: [i32; 2]| [column + x, row + y].map(|step| 10.0 * f64::from(step));
            lines.push(corners.map(place).to_vec());
        }
    }
    lines
}

/// The pixels within 6 of the picture's middle.
fn middle_of<T: Copy>(pixels: &[T]) -> Vec<T> {
    let rows = pixels.chunks(SIZE[0] as usize).skip(18).take(12);
    rows.flat_map(|row| &row[26..38]).copied().collect()
}

#[test]
fn an_even_grid_is_an_even_tone_with_its_true_ink() {
    let mut stage = Stage::new(&squares(), &plain_style("1m", ""), None);
    for width in [0.1, 1.5] {
        stage.set_style(&plain_style(&format!("{width}m"), ""));
        let truth = 1.0 - (1.0 - width / 10.0f64).powi(2);
        for (scale, heading) in [(17.0, 0.0), (23.0, 30.0), (30.0, 0.0), (47.0, 75.0)] {
            let mut far = at_default_tolerance(from_above([0.0, 0.0], scale, SIZE));
            far.camera.heading = heading;
            let alpha = middle_of(&stage.alpha(&far));
            let mean = alpha.iter().sum::<f64>() / alpha.len() as f64;
            let squares: f64 = alpha.iter().map(|one| (one - mean).powi(2)).sum();
            let deviation = (squares / alpha.len() as f64).sqrt();
            assert!(
                (mean / truth - 1.0).abs() < 0.05 && deviation < 0.1 * mean,
                "{width} m at {scale} m a pixel: {mean} for {truth}, deviation {deviation}"
            );
            assert_eq!(stage.segments_drawn(&far), 0);
        }
    }
}

#[test]
fn a_tone_has_the_ink_of_the_source_on_hills_and_under_dashes() {
    for (name, lines) in [("streets", streets(150)), ("contours", contours(500))] {
        let mut stage = Stage::new(&lines, &plain_style("1m", ""), Some(HILLS));
        for (tilt, keys) in [(0.0, "casing = '#f00'"), (60.0, "dash = [3, 1]")] {
            stage.set_style(&plain_style("0.3m", keys));
            let exact = view([0.0, 0.0], 1100.0, 30.0, tilt, [96, 64]);
            let far = at_default_tolerance(exact);
            let [drawn, truth] = [far, exact].map(|view| stage.alpha(&view));
            let ink = Difference::new(&drawn, &truth).ink;
            let error = block_error(&drawn, &truth, 96);
            println!("{name} at {tilt}: ink {ink}, error {error}");
            assert!(
                (ink - 1.0).abs() < 0.05 && error < 0.005,
                "{name}: {ink} {error}"
            );
            assert_eq!(stage.segments_drawn(&far), 0, "{name}");
        }
    }
}

#[test]
fn a_tone_keeps_the_ink_at_a_grazing_angle() {
    let mut stage = Stage::new(&streets(150), &plain_style("0.3m", ""), None);
    let exact = view([0.0, 0.0], 150.0, 30.0, 84.0, [96, 64]);
    let far = at_default_tolerance(exact);
    let [drawn, truth] = [far, exact].map(|view| stage.alpha(&view));
    let ink = Difference::new(&drawn, &truth).ink;
    let error = block_error(&drawn, &truth, 96);
    assert!((ink - 1.0).abs() < 0.05 && error < 0.005, "{ink} {error}");
    let [few, all] = [far, exact].map(|view| stage.segments_drawn(&view));
    assert!(4 * few < all, "{few} of {all}");
}

/// The wider class joins the tone two octaves after the thinner one.
#[test]
fn in_200_steps_of_zoom_the_ink_passes_from_tone_to_segments_without_a_jump() {
    let style = "field = 'id'
        [[class]]\nname = 'wide'\nwhere = { id = { max = 3000 } }\nwidth = '2m'\ncolor = '#fff'
        [[class]]\nname = 'thin'\nwidth = '0.5m'\ncolor = '#fff'";
    let mut stage = Stage::new(&streets(60), style, None);
    let view_at = |step| from_above([130.0, 40.0], 24.0 * 0.985f64.powi(step), SIZE);
    stage.assert_zoom_keeps_the_ink(view_at);
    for step in [0, 199] {
        let far = at_default_tolerance(view_at(step));
        assert_eq!(stage.segments_drawn(&far) == 0, step == 0);
    }
}

/// Two wide lines lie on each other across the grid, which is above both, between them, or beneath.
#[test]
fn hairlines_keep_their_place_among_wider_lines() {
    let band: Line = vec![[-900.0, 0.0], [900.0, 0.0]];
    let lines = [vec![band.clone(), band], squares()].concat();
    let top = "name = 'top'\nmatch = [0]\nwidth = '2000m'\ncolor = '#ff000080'";
    let bottom = "name = 'bottom'\nmatch = [1]\nwidth = '2000m'\ncolor = '#0000ff'";
    let grid = "name = 'grid'\nwidth = '1.5m'\ncolor = '#00ff00'";
    for (order, is_tone) in [
        ([grid, top, bottom], true),
        ([top, grid, bottom], false),
        ([top, bottom, grid], true),
    ] {
        let style = format!("field = 'id'\n[[class]]\n{}", order.join("\n[[class]]\n"));
        let mut stage = Stage::new(&lines, &style, None);
        let exact = from_above([0.0, 0.0], 20.0, SIZE);
        let far = at_default_tolerance(exact);
        let [drawn, truth] = [far, exact].map(|view| {
            let pixels = middle_of(&stage.lines(&view).pixels);
            let sum = |channel| {
                pixels
                    .iter()
                    .map(|pixel| usize::from(pixel[channel]))
                    .sum::<usize>()
            };
            [0, 1, 2, 3].map(|channel| (sum(channel) / pixels.len()) as u8)
        });
        assert!(
            are_close(&drawn, &truth, 8),
            "{order:?}: {drawn:?} {truth:?}"
        );
        assert_eq!(stage.segments_drawn(&far) < 5, is_tone, "{order:?}");
    }
}

#[test]
fn a_new_style_gives_the_picture_of_a_new_renderer() {
    let far = at_default_tolerance(from_above([0.0, 0.0], 20.0, SIZE));
    let mut stage = Stage::new(&squares(), &plain_style("1px", ""), None);
    let mut earlier = stage.lines(&far);
    for style in [
        plain_style("1m", ""),
        plain_style("1m", "").replace("#ffffff", "#20c040"),
        plain_style("0.2m", ""),
        plain_style("1px", ""),
    ] {
        stage.set_style(&style);
        let picture = stage.lines(&far);
        assert!(picture.pixels != earlier.pixels, "{style}");
        let fresh = Stage::new(&squares(), &style, None).lines(&far);
        assert!(picture.pixels == fresh.pixels, "{style}");
        earlier = picture;
    }
}

#[test]
fn a_tone_has_the_colours_by_a_field() {
    let style = "color_by = { field = 'id', ramp = 'viridis' }\n[[class]]\nwidth = '1.5m'";
    let mut stage = Stage::new(&squares(), style, None);
    let exact = from_above([0.0, 0.0], 20.0, SIZE);
    let far = at_default_tolerance(exact);
    let [drawn, truth] = [far, exact].map(|view| stage.lines(&view).pixels);
    for row in [2, 24, 45] {
        let at = row * SIZE[0] as usize + 32;
        assert!(
            are_close(&drawn[at], &truth[at], 10),
            "{:?} {:?}",
            drawn[at],
            truth[at]
        );
    }
    assert_eq!(stage.segments_drawn(&far), 0);
}

#[test]
fn lone_hairlines_and_coarse_tolerances_keep_their_segments() {
    let mut far = at_default_tolerance(from_above([0.0, 0.0], 20.0, SIZE));
    let lone: Line = vec![[-500.0, 3.0], [500.0, 3.0]];
    let mut stage = Stage::new(&[lone], &style_by_line(["width = '1m'"]), None);
    assert_eq!(stage.segments_drawn(&far), 1);
    far.tolerance = Length::Pixels(4.0);
    let mut stage = Stage::new(&squares(), &plain_style("1m", ""), None);
    assert!(stage.segments_drawn(&far) > 0);
}
