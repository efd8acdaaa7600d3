//! The cases of the kinds of line that take code paths of their own in the method `binned`.

use crate::base::Result;
use crate::camera::View;
use crate::check::case_run::CaseRun;
use crate::check::case_run::ErrorLimit::{
    Ink, Mean, MeanBlock, WorstBlock, WorstPixel, WrongPixels,
};
use crate::check::lines::{Line, contours, streets};
use crate::check::reference::Reference;
use crate::check::scenes::{
    at_default_tolerance, from_above, lines_only, plain_style, trails_on_hills, view,
};
use crate::geometry::Length;
use crate::style::Style;

/// Draws one long line from many cameras. A segment that a screen tile's list lacks, or a seam at a
/// tile's border, shows as one bad pixel.
pub fn straight_line(run: &mut CaseRun<'_>) -> Result<()> {
    let lines: [Line; 1] = [vec![[-90_000.0, -37_000.0], [90_000.0, 37_000.0]]];
    let mut renderer = run.line_renderer(&lines, &plain_style("2m", ""), None)?;
    let mut random = fastrand::Rng::with_seed(2);
    for round in 0..24 {
        let range = 8.0 * 100f64.powf(random.f64());
        let tilt = [0.0, 35.0, 60.0][round % 3];
        let view = view(
            [random.f64(), random.f64()],
            range,
            random.f64() * 360.0,
            tilt,
            [133, 90],
        );
        let exact = Reference::new(&view, None).coverage(&lines, 2.0);
        let name = format!("from {range:.0} m at {tilt}°");
        run.compare_coverage(
            &name,
            &renderer.render(&view, &lines_only())?,
            &exact,
            &[WorstPixel(0.05)],
        );
    }
    Ok(())
}

/// A pixel that several lines share must have the ink of their union.
pub fn dense_lines(run: &mut CaseRun<'_>) -> Result<()> {
    const SIZE: [u32; 2] = [64, 48];
    for (name, lines, width) in [
        ("streets", streets(90), 1.0),
        ("streets", streets(90), 3.0),
        ("contours", contours(130), 1.5),
    ] {
        let mut renderer =
            run.line_renderer(&lines, &plain_style(&format!("{width}m"), ""), None)?;
        for view in [
            from_above([20.0, 10.0], 10.0, SIZE),
            view([150.0, 0.0], 260.0, 20.0, 80.0, SIZE),
        ] {
            let exact = Reference::new(&view, None).coverage(&lines, width);
            for tolerance in [Length::Metres(0.0), Length::Pixels(0.5)] {
                let picture = renderer.render(&View { tolerance, ..view }, &lines_only())?;
                let name = format!(
                    "{name} of {width} m at {}°, tolerance {tolerance}",
                    view.camera.tilt
                );
                run.compare_coverage(&name, &picture, &exact, &[Ink(0.08), MeanBlock(0.03)]);
            }
        }
    }
    Ok(())
}

/// In a far level few segments stand for many, and must keep their ink. The slanting view blends
/// from one far level into the next.
pub fn far_levels(run: &mut CaseRun<'_>) -> Result<()> {
    let lines = streets(150);
    let mut renderer = run.line_renderer(&lines, &plain_style("0.6m", ""), None)?;
    // Hairlines are drawn as a tone, unless their class fades out somewhere.
    for (form, keys) in [("the tone", ""), ("far levels", "fade_out = 1e6")] {
        renderer.set_style(&Style::parse(&plain_style("0.6m", keys))?)?;
        for tilt in [0.0, 50.0] {
            let exact_view = view([0.0, 0.0], 1100.0, 30.0, tilt, [65, 47]);
            let far_view = at_default_tolerance(exact_view);
            let exact = Reference::new(&far_view, None).coverage(&lines, 0.6);
            let picture = renderer.render(&far_view, &lines_only())?;
            run.compare_coverage(
                &format!("{form} at {tilt}°"),
                &picture,
                &exact,
                &[Ink(0.08), MeanBlock(0.01), WorstBlock(0.1)],
            );

            let few = renderer.draw(&far_view, &lines_only())?.segments.drawn;
            let all = renderer.draw(&exact_view, &lines_only())?.segments.drawn;
            run.require(
                few.unwrap_or(0) < all.unwrap_or(0) / 3,
                "nearly as many segments are drawn as at full detail",
            );
        }
    }
    Ok(())
}

/// On hills, a line whose width is in pixels is traced on the screen, and must be an even stroke.
pub fn traced_lines(run: &mut CaseRun<'_>) -> Result<()> {
    let (lines, heights) = trails_on_hills();
    let mut renderer = run.line_renderer(&lines, &plain_style("8px", ""), Some(heights))?;
    // No hill hides the lines at this tilt, though some slopes are nearly edge-on.
    let view = view([0.0, 0.0], 500.0, 0.0, 58.0, [241, 137]);
    for width in [8.0, 1.5, 1.0] {
        renderer.set_style(&Style::parse(&plain_style(&format!("{width}px"), ""))?)?;
        let exact = Reference::new(&view, Some(heights)).stroke_coverage(&lines, width);
        let picture = renderer.render(&view, &lines_only())?;
        run.compare_coverage(
            &format!("{width} px"),
            &picture,
            &exact,
            &[Ink(0.05), WrongPixels(0.0005)],
        );
    }
    Ok(())
}

/// The dash pattern repeats every 16 m from the line's start, and its first 12 m are inked.
pub fn dashes(run: &mut CaseRun<'_>) -> Result<()> {
    let line: Line = (0..2000)
        .map(|step| [f64::from(step) * 7.0 - 6400.0, f64::from(step % 2) * 1e-3])
        .collect();
    let mut renderer = run.line_renderer(&[line], &plain_style("4m", "dash = [3, 1]"), None)?;
    for (heading, tilt) in [(0.0, 0.0), (50.0, 45.0)] {
        let view = view([-1003.0, 0.0], 50.0, heading, tilt, [161, 105]);
        let exact = Reference::new(&view, None).area_coverage(
            |ground| ground.y.abs() < 2.0 && ground.x.rem_euclid(16.0) < 12.0,
            |ground| ground.y.abs() - 2.0,
        );
        let picture = renderer.render(&view, &lines_only())?;
        run.compare_coverage(
            &format!("at {tilt}°"),
            &picture,
            &exact,
            &[Mean(0.001), WorstPixel(0.3)],
        );
    }
    Ok(())
}
