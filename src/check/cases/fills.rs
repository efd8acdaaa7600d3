//! The cases of filled polygons, near and far, and of translucent colours that lie on each other.

use crate::base::Result;
use crate::camera::View;
use crate::check::case_run::ErrorLimit::{
    Ink, Mean, MeanBlock, WorstBlock, WorstPixel, WrongPixels,
};
use crate::check::case_run::{CaseRun, ErrorLimit};
use crate::check::color::{to_linear, to_srgb};
use crate::check::ground_colors::BARE_GROUND;
use crate::check::lines::{Line, distance_to_segment};
use crate::check::polygons::{contain, countryside, distance_to_rings, rectangle, star};
use crate::check::reference::Reference;
use crate::check::scenes::{
    Heights, RIDGES, at_default_tolerance, fill_map, fill_style, from_above, line_feature,
    lines_only, map_of, polygon_feature, view,
};
use crate::render::DrawOptions;
use glam::{DVec2, DVec3};
use std::sync::LazyLock;

/// The frame is wide enough for several bins of the top level of binning.
const SIZE: [u32; 2] = [203, 134];

/// A view of the countryside, with the share of each pixel that its polygons cover.
struct CountryView {
    view: View,
    limits: [ErrorLimit; 2],
    exact: Vec<f64>,
}

fn country_view(view: View, heights: Option<Heights>, limits: [ErrorLimit; 2]) -> CountryView {
    let polygons = countryside();

    let exact = Reference::new(&view, heights).area_coverage(
        |point| contain(&polygons, point),
        |point| distance_to_rings(polygons.iter().flat_map(|(_, rings)| rings), point),
    );
    CountryView {
        view,
        limits,
        exact,
    }
}

/// The views on each ground. The cases of both forms of array draw them, so the references are
/// worked out only once.
static COUNTRY_VIEWS: LazyLock<[(Option<Heights>, Vec<CountryView>); 2]> = LazyLock::new(|| {
    let close = [Mean(0.001), WorstPixel(0.25)];
    let mut on_flat_ground = vec![country_view(
        view([10.0, -60.0], 220.0, 330.0, 80.0, SIZE),
        None,
        close,
    )];
    for scale in [0.05, 1.0, 4.0, 30.0] {
        on_flat_ground.push(country_view(
            at_default_tolerance(from_above([-97.0, -88.0], scale, SIZE)),
            None,
            close,
        ));
    }
    // Only pixels that a ridge runs through may be far off, since a pixel shows one facet of the
    // ground.
    let on_ridges = vec![
        country_view(
            view([0.0, 0.0], 400.0, 25.0, 0.0, SIZE),
            Some(RIDGES),
            [Mean(0.005), WrongPixels(0.0)],
        ),
        country_view(
            view([10.0, -40.0], 260.0, 350.0, 80.0, SIZE),
            Some(RIDGES),
            [Mean(0.005), WrongPixels(0.002)],
        ),
    ];
    [(None, on_flat_ground), (Some(RIDGES), on_ridges)]
});

/// Polygons that are large on the screen are drawn from their edges.
pub fn by_edges(run: &mut CaseRun<'_>) -> Result<()> {
    for (heights, country_views) in &*COUNTRY_VIEWS {
        let mut renderer =
            run.renderer(fill_map(&countryside(), &fill_style(&["white"]), *heights)?)?;
        let ground = if heights.is_some() { "ridges" } else { "flat" };
        for CountryView {
            view,
            limits,
            exact,
        } in country_views
        {
            let name = format!(
                "{ground} from {:.0} m at {}°",
                view.camera.range, view.camera.tilt
            );
            run.compare_coverage(&name, &renderer.render(view, &lines_only())?, exact, limits);
        }
    }
    Ok(())
}

/// The side of the square plot that each house stands on, in metres.
const PLOT: f64 = 10.0;
const PLOTS_A_SIDE: f64 = 200.0;

/// The side in metres of the house in the corner of a plot, by the plot's column and row. It
/// changes in waves, so that a tone that is drawn in the wrong place shows.
fn side_of_house(plot: DVec2) -> f64 {
    if plot.min_element() < 0.0 || plot.max_element() >= PLOTS_A_SIDE {
        return 0.0;
    }
    5.5 + 3.0 * (plot.x / 11.0).sin() * (plot.y / 17.0).cos()
}

fn is_in_a_house(ground: DVec2) -> bool {
    let plot = (ground / PLOT).floor();
    (ground - plot * PLOT).max_element() < side_of_house(plot)
}

/// Houses that are far smaller than a pixel are drawn from their *tone*: an image of the share of
/// the ground that they cover.
pub fn by_tone(run: &mut CaseRun<'_>) -> Result<()> {
    let mut houses = Vec::new();
    for index in 0..(PLOTS_A_SIDE * PLOTS_A_SIDE) as u32 {
        let plot = DVec2::new(
            f64::from(index) % PLOTS_A_SIDE,
            (f64::from(index) / PLOTS_A_SIDE).floor(),
        );
        houses.push((
            0,
            vec![rectangle((plot * PLOT).into(), [side_of_house(plot); 2])],
        ));
    }
    let mut renderer = run.renderer(fill_map(&houses, &fill_style(&["white"]), None)?)?;

    // The first frame is all tone. In the second, the tone takes over from the edges half way up.
    let middle = [PLOT * PLOTS_A_SIDE / 2.0; 2];
    for (view, is_all_tone) in [
        (from_above(middle, 47.0, [53, 47]), true),
        (view(middle, 1300.0, 30.0, 55.0, [65, 47]), false),
    ] {
        let view = at_default_tolerance(view);
        let exact = Reference::new(&view, None).area_coverage(is_in_a_house, |_| 0.0);
        let (picture, report) = renderer.render_and_report(&view, &lines_only())?;
        let name = format!("at {}°", view.camera.tilt);
        run.compare_coverage(
            &name,
            &picture,
            &exact,
            &[Ink(0.03), MeanBlock(0.02), WorstBlock(0.1)],
        );
        let has_edges = report
            .passes
            .iter()
            .any(|(pass, _)| pass.name == "fill_select");
        run.require(
            has_edges != is_all_tone,
            "the tone takes over at the wrong distance",
        );
    }
    Ok(())
}

/// Two translucent lines cross on a translucent fill, over the ground. All blend in linear light.
pub fn blending(run: &mut CaseRun<'_>) -> Result<()> {
    const STYLE: &str = "field = 'class'
        [[class]]\nmatch = 0\nwidth = '14m'\ncolor = '#ff200080'
        [[class]]\nmatch = 1\nwidth = '22m'\ncolor = '#0040ffc0'
        [[class]]\nmatch = 2\nfill = '#f0e00060'";
    let red_line: Line = vec![[-70.0, -30.0], [60.0, 35.0]];
    let blue_line: Line = vec![[-40.0, 40.0], [50.0, -45.0]];
    let field = [(
        2,
        vec![star(&mut fastrand::Rng::with_seed(4), [0.0, 0.0], 50.0, 9)],
    )];
    let features = [
        line_feature(&red_line).with("class", 0),
        line_feature(&blue_line).with("class", 1),
        polygon_feature(&field[0]),
    ];
    let mut renderer = run.renderer(map_of(features, STYLE, None)?)?;

    let view = view([0.0, 0.0], 150.0, 10.0, 20.0, [129, 97]);
    let color_at = |ground: DVec2| -> DVec3 {
        let mut color = BARE_GROUND;
        if contain(&field, ground) {
            color = color.lerp(to_linear([0xf0, 0xe0, 0x00]), f64::from(0x60) / 255.0);
        }
        for (line, radius, ink, alpha) in [
            (&blue_line, 11.0, [0x00, 0x40, 0xff], 0xc0),
            (&red_line, 7.0, [0xff, 0x20, 0x00], 0x80),
        ] {
            if distance_to_segment(ground, [line[0].into(), line[1].into()]) < radius {
                color = color.lerp(to_linear(ink), f64::from(alpha) / 255.0);
            }
        }
        color
    };
    let exact: Vec<_> = Reference::new(&view, None)
        .mean_colors(color_at)
        .into_iter()
        .map(|mean| mean.map(to_srgb))
        .collect();
    let picture = renderer.render(&view, &DrawOptions::default())?;
    run.compare_colors(
        "shaded",
        &picture,
        &exact,
        &[Mean(0.005), WorstBlock(0.02), WorstPixel(0.15)],
    );
    Ok(())
}
