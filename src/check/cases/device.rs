//! The cases that test the device's memory, its ordering of work and its clock.

use super::methods::lines_by;
use crate::base::Result;
use crate::camera::View;
use crate::check::case_run::ErrorLimit::{Ink, Mean, WorstBlock, WorstPixel, WrongPixels};
use crate::check::case_run::{CaseRun, STEP, colors_of};
use crate::check::lines::{parallel_rows, streets};
use crate::check::polygons::countryside;
use crate::check::reference::Reference;
use crate::check::scenes::{
    RIDGES, at_default_tolerance, from_above, line_feature, line_map, lines_only, map_of,
    plain_style, polygon_feature, view,
};
use crate::map::Map;
use crate::picture::Picture;
use crate::render::{DrawOptions, Method};
use std::time::Instant;

/// Tours a map that has room on the device for little more than one view, so that pages of lines
/// evict each other.
pub fn paging(run: &mut CaseRun<'_>) -> Result<()> {
    const BUDGET: u64 = 1 << 20;
    let lines = streets(200);
    let map = line_map(&lines, &plain_style("1m", ""), None)?;
    let whole_map = from_above([0.0, 0.0], 8.0, [97, 65]);
    let mut roomy = run.renderer(map.clone())?;
    roomy.load(&whole_map, &lines_only())?;
    run.measure(
        "the budget over the whole map",
        BUDGET as f64 / roomy.line_bytes(Method::Binned) as f64,
        0.3,
    );
    drop(roomy);

    let mut renderer = run.renderer_within(map, BUDGET)?;
    let mut random = fastrand::Rng::with_seed(4);
    for stop in 0..12 {
        let (sin, cos) = (f64::from(stop % 8) * 0.785).sin_cos();
        let centre = [250.0 * cos, 250.0 * sin];
        let view = view(centre, 40.0, random.f64() * 360.0, 30.0, [97, 65]);
        let exact = Reference::new(&view, None).coverage(&lines, 1.0);
        let picture = renderer.render(&view, &lines_only())?;
        run.compare_coverage(
            &format!("stop {stop}"),
            &picture,
            &exact,
            &[Mean(0.015), WrongPixels(0.0), WorstBlock(0.1)],
        );
        run.require(
            renderer.line_bytes(Method::Binned) <= BUDGET,
            "the lines take more than their budget",
        );
    }
    Ok(())
}

/// The lines have so many segments that the first frames overflow their lists, and some lists
/// become too long for a pixel to walk.
pub fn growing_lists(run: &mut CaseRun<'_>) -> Result<()> {
    let mut renderer = run.line_renderer(&parallel_rows(3072), &plain_style("0.3m", ""), None)?;
    let view = from_above([0.0, 0.0], 1.0, [65, 47]);
    renderer.load(&view, &lines_only())?;
    let first_guess = renderer.line_bytes(Method::Binned);
    let picture = renderer.render(&view, &lines_only())?;
    run.require(
        renderer.line_bytes(Method::Binned) > first_guess,
        "no list has grown",
    );
    let exact = Reference::new(&view, None).coverage(&parallel_rows(1), 0.3);
    run.compare_coverage(
        "overfull lists",
        &picture,
        &exact,
        &[Ink(0.03), WorstBlock(0.05), WorstPixel(0.25)],
    );
    Ok(())
}

/// Dense lines and fills on ridges, in a view that needs exact lines, far levels and the passes
/// that draw the ridges.
fn busy_scene() -> Result<(Map, View)> {
    const STYLE: &str = "field = 'class'\n[[class]]\nmatch = 0\nfill = '#2060c0a0'\n\
        [[class]]\nwidth = '1m'\ncolor = '#402000'";
    let (lines, polygons) = (streets(120), countryside());
    let features = lines
        .iter()
        .map(|line| line_feature(line))
        .chain(polygons.iter().map(polygon_feature));
    let view = at_default_tolerance(view([10.0, -40.0], 420.0, 350.0, 70.0, [321, 181]));
    Ok((map_of(features, STYLE, Some(RIDGES))?, view))
}

fn turned_away(mut view: View) -> View {
    view.camera.heading += 130.0;
    view
}

/// Requires two frames of one view to be the same, but for one step of a channel. The order of a
/// screen tile's list decides whether a pixel blends two far levels that give it the same ink, and
/// blending equal values may still round.
fn require_same(run: &mut CaseRun<'_>, label: &str, picture: &Picture, expected: &Picture) {
    let expected: Vec<_> = colors_of(expected).into_iter().map(Some).collect();
    run.compare_colors(label, picture, &expected, &[WorstPixel(STEP)]);
}

/// A long frame is drawn in bands, each in a submission of its own. It must give the same picture
/// as one submission does.
pub fn split_frame(run: &mut CaseRun<'_>) -> Result<()> {
    let (map, view) = busy_scene()?;
    let mut renderer = run.renderer(map)?;
    let options = DrawOptions::default();
    let whole = renderer.render(&view, &options)?;
    // Draw another view first, so that no band gets the right pixels by keeping the old ones.
    renderer.draw(&turned_away(view), &options)?;
    renderer.most_steps = 5000;
    let (split, report) = renderer.render_and_report(&view, &options)?;
    run.require(report.overhead.splits > 1, "the frame was not split");
    require_same(run, "against one submission", &split, &whole);
    Ok(())
}

/// Shader invocations append to the lists in another order in each frame, and the picture must not
/// depend on that order.
pub fn races(run: &mut CaseRun<'_>) -> Result<()> {
    const FRAMES: usize = 40;
    let (map, view) = busy_scene()?;
    let mut renderer = run.renderer(map)?;
    let options = DrawOptions::default();

    let first = renderer.render(&view, &options)?;
    let (mut largest_difference, mut most_unlike) = (0, first.clone());
    for frame in 1..FRAMES {
        // Every second frame follows a frame of another view that is still in flight, and that
        // leaves other contents in every buffer.
        if frame % 2 == 0 {
            renderer.submit(&turned_away(view), &options)?;
        }
        renderer.submit(&view, &options)?;
        let picture = match renderer.finish()? {
            Some(report) if report.verdict.is_complete => renderer.picture(1)?,
            _ => renderer.render(&view, &options)?,
        };
        let channels = picture
            .pixels
            .as_flattened()
            .iter()
            .zip(first.pixels.as_flattened());
        let difference = channels
            .map(|(ours, theirs)| ours.abs_diff(*theirs))
            .max()
            .unwrap_or(0);
        if difference > largest_difference {
            (largest_difference, most_unlike) = (difference, picture);
        }
    }
    require_same(
        run,
        &format!("of {FRAMES} equal frames"),
        &most_unlike,
        &first,
    );
    Ok(())
}

/// The device's time for a frame can be no more than the host's clock shows from its start to its
/// end, and not much less than the host has waited for it.
pub fn timestamps(run: &mut CaseRun<'_>) -> Result<()> {
    /// The time that a wait may take besides the frame, for the system's scheduler and the driver.
    const LATENCY_MS: f64 = 3.0;
    /// Frames grow until they take this long, so that the latency counts for little.
    const LONG_ENOUGH_MS: f64 = 40.0;
    let options = lines_by(Method::Avd);
    let mut renderer = run.line_renderer(&streets(120), &plain_style("40m", ""), None)?;
    // Other programs can only lengthen the host's times, so each bound takes the frame that comes
    // nearest to it.
    let mut device_over_host: f64 = 0.0;
    let mut wait_over_device = f64::INFINITY;
    let mut are_passes_timed = true;
    // Every Vulkan device allows images of 4096 pixels a side.
    for side in [64, 256, 1024, 4096] {
        let view = from_above([0.0, 0.0], 600.0 / f64::from(side), [side, side]);
        renderer.draw(&view, &options)?;
        let mut shortest_wait_ms = f64::INFINITY;
        wait_over_device = f64::INFINITY;
        for _ in 0..5 {
            let start = Instant::now();
            renderer.submit(&view, &options)?;
            let submitted = Instant::now();
            let report = renderer.finish()?.expect("a frame was submitted");
            let [host_ms, wait_ms] =
                [start, submitted].map(|since| since.elapsed().as_secs_f64() * 1e3);
            device_over_host = device_over_host.max(report.total_ms() / host_ms);
            wait_over_device =
                wait_over_device.min((wait_ms - LATENCY_MS).max(0.0) / report.total_ms());
            shortest_wait_ms = shortest_wait_ms.min(wait_ms);
            are_passes_timed &= report.lines_ms() > 0.0 && report.terrain_ms() > 0.0;
        }
        if shortest_wait_ms > LONG_ENOUGH_MS {
            break;
        }
    }
    run.require(
        are_passes_timed,
        "the lines or the terrain have taken no time",
    );
    run.measure("the device's time over the host's", device_over_host, 1.1);
    run.measure(
        "the host's wait over the device's time",
        wait_over_device,
        2.0,
    );
    Ok(())
}
