//! The cases of what every method of drawing lines must get right: coverage, the choice of
//! vertices, and lines on hidden ground.

use crate::base::Result;
use crate::camera::{Lens, View};
use crate::check::case_run::ErrorLimit::{Ink, Mean, WorstBlock, WrongPixels};
use crate::check::case_run::{CaseRun, ErrorLimit};
use crate::check::lines::{Line, winding_streets};
use crate::check::reference::Reference;
use crate::check::scenes::{
    BERN, HILLS, Heights, line_feature, line_map, lines_only, map_of, plain_style, view,
};
use crate::geometry::Length;
use crate::render::{DrawOptions, Method};
use glam::DVec2;
use std::sync::LazyLock;

const SIZE: [u32; 2] = [241, 157];
const STREET_WIDTH: f64 = 5.0;

/// A view of the streets, with the share of each pixel that they cover.
struct StreetView {
    name: String,
    view: View,
    exact: Vec<f64>,
}

/// The views on flat ground and on hills. All methods draw them, so the references are worked out
/// only once.
static STREET_VIEWS: LazyLock<[(Option<Heights>, [StreetView; 2]); 2]> = LazyLock::new(|| {
    [(None, "flat"), (Some(HILLS), "hills")].map(|(heights, ground)| {
        let views = [
            ("from above", view([0.0, 0.0], 300.0, 25.0, 0.0, SIZE)),
            ("at 80°", view([10.0, -60.0], 220.0, 330.0, 80.0, SIZE)),
        ];
        let street_views = views.map(|(angle, view)| StreetView {
            name: format!("{ground} {angle}"),
            view,
            exact: Reference::new(&view, heights).coverage(&winding_streets(), STREET_WIDTH),
        });
        (heights, street_views)
    })
});

pub fn lines_by(method: Method) -> DrawOptions {
    DrawOptions {
        method,
        ..lines_only()
    }
}

fn limits_of(method: Method, has_hills: bool, is_grazing: bool) -> [ErrorLimit; 3] {
    match (method, has_hills, is_grazing) {
        // A quad overlaps its neighbours, and lies level on a slope.
        (_, true, true) if method.is_forward() => [Mean(0.04), WrongPixels(0.03), Ink(0.25)],
        _ if method.is_forward() => [Mean(0.009), WrongPixels(0.001), Ink(0.1)],
        (_, _, false) => [Mean(0.0015), WrongPixels(0.0), WorstBlock(0.08)],
        (Method::Binned, _, true) => [Mean(0.0025), WrongPixels(0.0005), WorstBlock(0.15)],
        // The paper's methods give a pixel the ink of its nearest segment alone, which is too
        // little in the distance.
        (_, _, true) => [Mean(0.006), WrongPixels(0.001), WorstBlock(0.3)],
    }
}

/// Draws winding streets with one method, on flat ground and on hills, from above and at 80°.
pub fn streets_by(method: Method, run: &mut CaseRun<'_>) -> Result<()> {
    let mut lines: Vec<(&str, Line)> = Vec::new();
    for street in winding_streets() {
        let side = if street[0][0] < 0.0 { "west" } else { "east" };
        if method == Method::Anvs {
            // `anvs` draws all levels of detail at once. A line of one segment has only one level.
            lines.extend(street.windows(2).map(|ends| (side, ends.to_vec())));
        } else {
            lines.push((side, street));
        }
    }
    // Two classes with the same look make each pixel go through its loop over classes.
    let look = format!("width = '{STREET_WIDTH}m'\ncolor = 'white'");
    let style = format!("field = 'side'\n[[class]]\nmatch = 'west'\n{look}\n[[class]]\n{look}");
    for (heights, street_views) in &*STREET_VIEWS {
        let features = lines
            .iter()
            .map(|(side, line)| line_feature(line).with("side", *side));
        let mut renderer = run.renderer(map_of(features, &style, *heights)?)?;
        for StreetView { name, view, exact } in street_views {
            let limits = limits_of(method, heights.is_some(), view.camera.tilt > 0.0);
            let picture = renderer.render(view, &lines_by(method))?;
            run.compare_coverage(name, &picture, exact, &limits);
        }
    }
    Ok(())
}

/// The device must choose the very vertices that the host chooses, inside the lens and outside.
pub fn lens(run: &mut CaseRun<'_>) -> Result<()> {
    let mut random = fastrand::Rng::with_seed(3);
    let mut zigzags: Vec<Line> = Vec::new();
    for row in -4..=4 {
        let points = (-30..=30).map(|step| {
            [
                f64::from(step) * 7.0,
                f64::from(row) * 30.0 + 14.0 * random.f64(),
            ]
        });
        zigzags.push(points.collect());
    }
    let map = line_map(&zigzags, &plain_style("3m", ""), None)?;
    let lens = Some(Lens::new(BERN, 60.0, Length::Metres(0.0)));
    let view = View {
        tolerance: Length::Pixels(7.0),
        lens,
        ..view([0.0, 0.0], 260.0, 15.0, 40.0, SIZE)
    };

    let simplified = map.simplify(&view)?;
    let kept_share = simplified.kept_vertices() as f64 / simplified.source_vertices() as f64;
    run.require(
        (0.1..0.6).contains(&kept_share),
        "the view keeps nearly all vertices, or none",
    );
    let mut kept: Vec<Line> = simplified.features().flatten().collect();
    for point in kept.iter_mut().flatten() {
        *point = [point[0] - BERN[0], point[1] - BERN[1]];
    }
    let exact = Reference::new(&view, None).coverage(&kept, 3.0);
    let mut renderer = run.renderer(map)?;
    for method in [Method::Binned, Method::Avd] {
        let picture = renderer.render(&view, &lines_by(method))?;
        run.compare_coverage(
            &method.to_string(),
            &picture,
            &exact,
            &[Mean(0.003), WrongPixels(0.0), WorstBlock(0.1)],
        );
    }
    Ok(())
}

/// A straight line of 64 segments. They must be short, since quads follow the ground only at their
/// ends.
fn road(start: [f64; 2], end: [f64; 2]) -> Line {
    (0..=64)
        .map(|step| {
            DVec2::from(start)
                .lerp(end.into(), f64::from(step) / 64.0)
                .into()
        })
        .collect()
}

/// A ridge at y = 0 hides three roads in the valley behind it, and a higher hill with a fourth
/// rises beyond that.
pub fn hidden_ground(run: &mut CaseRun<'_>) -> Result<()> {
    let heights: Heights =
        |_, y| 60.0 * (-(y / 50.0).powi(2)).exp() + 170.0 * (-((y - 400.0) / 110.0).powi(2)).exp();
    let mut lines = vec![road([-20.0, -100.0], [25.0, 100.0])];
    for y in [60.0, 120.0, 200.0, 340.0] {
        lines.push(road([-300.0, y], [300.0, y + 5.0]));
    }
    let view = view([0.0, 0.0], 300.0, 0.0, 85.0, [161, 105]);
    let exact = Reference::new(&view, Some(heights)).coverage(&lines, 6.0);
    let mut renderer = run.line_renderer(&lines, &plain_style("6m", ""), Some(heights))?;
    for method in [Method::Binned, Method::Avd, Method::Quads] {
        let picture = renderer.render(&view, &lines_by(method))?;
        // A quad lies level, and so is too narrow on the far slope.
        let limits = if method == Method::Quads {
            [Mean(0.015), Ink(0.6)]
        } else {
            [Mean(0.002), WrongPixels(0.001)]
        };
        run.compare_coverage(&method.to_string(), &picture, &exact, &limits);
        // Sum the ink at the sides of the frame's lower part. The hidden roads would run right
        // across it, whereas the road that leads away from the camera keeps to its middle.
        let mut hidden_ink: f64 = 0.0;
        for row in picture.pixels.chunks(161).skip(45) {
            for pixel in row[..55].iter().chain(&row[105..]) {
                hidden_ink += f64::from(pixel[3]) / 255.0;
            }
        }
        run.measure(
            &format!("pixels of hidden roads, {method}"),
            hidden_ink,
            0.0,
        );
    }
    Ok(())
}
