//! What rests on the device's memory, its ordering of work and its clock.

use crate::base::Result;
use crate::camera::{Camera, View};
use crate::check::color::Rgb;
use crate::check::lines::{parallel_rows, streets};
use crate::check::polygons::countryside;
use crate::check::reference::Reference;
use crate::check::scenes::{
    RIDGES, at_default_tolerance, from_above, line_feature, line_map, lines_only, map_of,
    plain_style, polygon_feature, view,
};
use crate::check::trial::Limit::{Ink, Mean, WorstBlock, WorstPixel, WrongPixels};
use crate::check::trial::{Limit, STEP, Trial};
use crate::map::Map;
use crate::picture::Picture;
use crate::render::{DrawOptions, Method};
use std::time::Instant;

/// The order of a tile's list decides whether a pixel blends two far levels that give it the same
/// ink. Blending equal values may still round, and so tip a channel by one step.
const SAME_PICTURE: Limit = WorstPixel(STEP);

/// A tour of a map that has room on the device for little more than one view, so that pages take
/// each other's places.
pub fn paging(trial: &mut Trial<'_>) -> Result<()> {
    const BUDGET: u64 = 1 << 20;
    let lines = streets(200);
    let map = line_map(&lines, &plain_style("1m", ""), None)?;
    let whole_map = from_above([0.0, 0.0], 8.0, [97, 65]);
    let mut roomy = trial.renderer(map.clone())?;
    roomy.load(&whole_map, &lines_only())?;
    trial.measure(
        "the budget over the whole map",
        BUDGET as f64 / roomy.line_bytes(Method::Binned) as f64,
        0.3,
    );
    drop(roomy);

    let mut renderer = trial.renderer_within(map, BUDGET)?;
    let mut random = fastrand::Rng::with_seed(4);
    for stop in 0..12 {
        let (sin, cos) = (f64::from(stop % 8) * 0.785).sin_cos();
        let centre = [250.0 * cos, 250.0 * sin];
        let view = view(centre, 40.0, random.f64() * 360.0, 30.0, [97, 65]);
        let exact = Reference::new(&view, None).coverage(&lines, 1.0);
        let picture = renderer.render(&view, &lines_only())?;
        trial.compare_coverage(
            &format!("stop {stop}"),
            &picture,
            &exact,
            &[Mean(0.015), WrongPixels(0.0), WorstBlock(0.1)],
        );
        trial.require(
            renderer.line_bytes(Method::Binned) <= BUDGET,
            "the lines take more than their budget",
        );
    }
    Ok(())
}

/// The lines come in so many pieces that the first frames overflow their lists, and some lists
/// become too long for a pixel to walk.
pub fn growing_lists(trial: &mut Trial<'_>) -> Result<()> {
    let mut renderer = trial.renderer(line_map(
        &parallel_rows(3072),
        &plain_style("0.3m", ""),
        None,
    )?)?;
    let view = from_above([0.0, 0.0], 1.0, [65, 47]);
    renderer.load(&view, &lines_only())?;
    let first_guess = renderer.line_bytes(Method::Binned);
    let picture = renderer.render(&view, &lines_only())?;
    trial.require(
        renderer.line_bytes(Method::Binned) > first_guess,
        "no list has grown",
    );
    let exact = Reference::new(&view, None).coverage(&parallel_rows(1), 0.3);
    trial.compare_coverage(
        "overfull lists",
        &picture,
        &exact,
        &[Ink(0.03), WorstBlock(0.05), WorstPixel(0.25)],
    );
    Ok(())
}

/// Dense lines and fills on ridges, in a view that takes exact lines, far levels and the passes of
/// the ridges.
fn busy_scene() -> Result<(Map, View)> {
    const STYLE: &str = "field = 'class'\n[[class]]\nmatch = 0\nfill = '#2060c0a0'\n[[class]]\nwidth = '1m'\ncolor = '#402000'";
    let (lines, polygons) = (streets(120), countryside());
    let features = lines
        .iter()
        .map(|line| line_feature(line))
        .chain(polygons.iter().map(polygon_feature));
    let view = at_default_tolerance(view([10.0, -40.0], 420.0, 350.0, 70.0, [321, 181]));
    Ok((map_of(features, STYLE, Some(RIDGES))?, view))
}

fn turned_away(view: &View) -> View {
    View {
        camera: Camera {
            heading: view.camera.heading + 130.0,
            ..view.camera
        },
        ..*view
    }
}

fn colors_of(picture: &Picture) -> Vec<Option<Rgb>> {
    picture
        .pixels
        .iter()
        .map(|&[red, green, blue, _]| Some([red, green, blue]))
        .collect()
}

/// A long frame is drawn in bands, each in a submission of its own, and must give the same picture.
pub fn split_frame(trial: &mut Trial<'_>) -> Result<()> {
    let (map, view) = busy_scene()?;
    let mut renderer = trial.renderer(map)?;
    let options = DrawOptions::default();
    let whole = renderer.render(&view, &options)?;
    // No band may get the right pixels by keeping those of the frame before.
    renderer.draw(&turned_away(&view), &options)?;
    renderer.most_steps = 5000;
    let split = renderer.render(&view, &options)?;
    trial.compare_colors(
        "against one submission",
        &split,
        &colors_of(&whole),
        &[SAME_PICTURE],
    );
    Ok(())
}

/// Invocations append to the lists in another order in each frame, and the picture must not depend
/// on that.
pub fn races(trial: &mut Trial<'_>) -> Result<()> {
    const FRAMES: usize = 40;
    let (map, view) = busy_scene()?;
    let mut renderer = trial.renderer(map)?;
    let options = DrawOptions::default();

    let first = renderer.render(&view, &options)?;
    let mut most_unlike = (0, first.clone());
    for frame in 1..FRAMES {
        // Another frame is still in flight, and leaves other contents in every buffer.
        if frame % 2 == 0 {
            renderer.submit(&turned_away(&view), &options)?;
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
        if difference > most_unlike.0 {
            most_unlike = (difference, picture);
        }
    }
    trial.compare_colors(
        &format!("of {FRAMES} equal frames"),
        &most_unlike.1,
        &colors_of(&first),
        &[SAME_PICTURE],
    );
    Ok(())
}

/// The device's time for a frame can be no more than the host's clock shows from its start to its
/// end, and not much less than the host has waited for it.
pub fn timestamps(trial: &mut Trial<'_>) -> Result<()> {
    /// What a wait may take besides the frame: the system's scheduler and the driver.
    const LATENCY_MS: f64 = 3.0;
    /// Frames grow until they take this long, so that the latency counts for little.
    const LONG_ENOUGH_MS: f64 = 40.0;
    let options = DrawOptions {
        method: Method::Avd,
        ..lines_only()
    };
    let mut renderer = trial.renderer(line_map(&streets(120), &plain_style("40m", ""), None)?)?;
    // Other programs can only lengthen the host's times, so each bound takes the frame that comes
    // nearest to it.
    let mut most_over_host: f64 = 0.0;
    let mut least_under_wait = f64::INFINITY;
    let mut are_passes_timed = true;
    // Every device has images of 4096 pixels a side.
    for side in [64, 256, 1024, 4096] {
        let view = from_above([0.0, 0.0], 600.0 / f64::from(side), [side, side]);
        renderer.draw(&view, &options)?;
        let mut shortest_wait_ms = f64::INFINITY;
        least_under_wait = f64::INFINITY;
        for _ in 0..5 {
            let start = Instant::now();
            renderer.submit(&view, &options)?;
            let submitted = Instant::now();
            let report = renderer.finish()?.expect("a frame was submitted");
            let [host_ms, wait_ms] =
                [start, submitted].map(|since| since.elapsed().as_secs_f64() * 1e3);
            most_over_host = most_over_host.max(report.total_ms() / host_ms);
            least_under_wait =
                least_under_wait.min((wait_ms - LATENCY_MS).max(0.0) / report.total_ms());
            shortest_wait_ms = shortest_wait_ms.min(wait_ms);
            are_passes_timed &= report.lines_ms() > 0.0 && report.terrain_ms() > 0.0;
        }
        if shortest_wait_ms > LONG_ENOUGH_MS {
            break;
        }
    }
    trial.require(
        are_passes_timed,
        "the lines or the terrain have taken no time",
    );
    trial.measure("the device's time over the host's", most_over_host, 1.1);
    trial.measure(
        "the host's wait over the device's time",
        least_under_wait,
        2.0,
    );
    Ok(())
}
