//! The report's charts. Their colours are Okabe and Ito's, which differ for all kinds of colour
//! vision.

use super::axis::{Axis, tick_label};
use super::interval::Estimate;
use super::results::{Dataset, Measurement, Ratio, Results};
use super::svg::{Anchor, GRID, INK, Svg, Symbol, WIDTH, shortened, text_width};
use super::table::rounded;
use crate::render::family_of_pass;

const TERRAIN: &str = "#c9cdc2";
const BINNED: &str = "#0072b2";
const BASELINE: &str = "#e69f00";
/// The passes of `binned`, in order. That of the uniforms is too short to show, and those of the
/// fills are one.
pub const PASSES: [(&str, &str); 7] = [
    ("fills", "#e6c229"),
    ("bounds", "#999999"),
    ("cull", "#56b4e9"),
    ("select", "#009e73"),
    ("bin", "#d55e00"),
    ("lists", "#cc79a7"),
    ("lines", BINNED),
];
const INTERVAL: (Symbol<'static>, &str) = (Symbol::ErrorBar, "95 % interval");
const COVERAGE_ERROR: &str = "Mean coverage error (% of a pixel)";

const ROW_HEIGHT: f64 = 15.0;
/// Rows have their names left of this span, and their numbers right of it.
const PLOT: [f64; 2] = [96.0, WIDTH - 48.0];
const TICK_LENGTH: f64 = 4.0;

struct Row<T> {
    name: String,
    number: f64,
    item: T,
}

struct Group<T> {
    heading: String,
    rows: Vec<Row<T>>,
}

/// Adds a level axis that spans `ends`, with a label at each tick's x, and its title.
fn add_level_axis(svg: &mut Svg, ends: [f64; 2], ticks: &[(f64, String)], title: &str) {
    let y = svg.y;
    svg.line(&ends.map(|x| [x, y]), INK, 1.0);
    let mut free_from = f64::NEG_INFINITY;
    for (x, label) in ticks {
        svg.line(&[[*x, y], [*x, y + TICK_LENGTH]], INK, 1.0);
        let half_width = text_width(label) / 2.0 + 2.0;
        if x - half_width >= free_from {
            svg.text([*x, y + 13.0], Anchor::Middle, label);
            free_from = x + half_width;
        }
    }
    svg.text([(ends[0] + ends[1]) / 2.0, y + 30.0], Anchor::Middle, title);
    svg.y += 44.0;
}

/// Adds rows over a level axis. `draw` gets each row's item and its y.
fn add_rows<T>(
    svg: &mut Svg,
    groups: Vec<Group<T>>,
    axis: &Axis,
    title: &str,
    draw: impl Fn(&mut Svg, T, f64),
) {
    for Group { heading, rows } in groups {
        svg.heading(&heading);
        let [top, bottom] = [svg.y, svg.y + ROW_HEIGHT * rows.len() as f64];
        for &tick in &axis.ticks {
            svg.line(
                &[[axis.place(tick), top], [axis.place(tick), bottom]],
                GRID,
                1.0,
            );
        }
        for Row { name, number, item } in rows {
            let middle = svg.y + ROW_HEIGHT / 2.0;
            svg.text(
                [PLOT[0] - 8.0, middle],
                Anchor::End,
                &shortened(&name, PLOT[0] - 8.0),
            );
            svg.text([WIDTH, middle], Anchor::End, &rounded(number));
            draw(svg, item, middle);
            svg.y += ROW_HEIGHT;
        }
        svg.y += 4.0;
    }
    let ticks: Vec<(f64, String)> = axis
        .ticks
        .iter()
        .map(|&tick| (axis.place(tick), tick_label(tick)))
        .collect();
    add_level_axis(svg, PLOT, &ticks, title);
}

fn color_of(one: &Measurement) -> &'static str {
    if one.is_binned() { BINNED } else { BASELINE }
}

fn upper_end(estimate: Estimate) -> f64 {
    estimate.interval().map_or(estimate.value, |[_, high]| high)
}

/// A group for each view, with a row for each measurement that has a number.
fn by_view<'a>(
    results: &'a Results,
    dataset: &'a Dataset,
    number: impl Fn(&Measurement) -> Option<f64>,
) -> Vec<Group<&'a Measurement>> {
    let mut groups = Vec::new();
    for (view, measured) in results.views_of(dataset) {
        let mut rows = Vec::new();
        for item in measured {
            if let Some(number) = number(item) {
                rows.push(Row {
                    name: results.label(item),
                    number,
                    item,
                });
            }
        }
        if !rows.is_empty() {
            groups.push(Group {
                heading: view.name.clone(),
                rows,
            });
        }
    }
    groups
}

/// An axis that holds the length of each row. It is `None` if there are no rows.
fn axis_for<T>(groups: &[Group<T>], length: impl Fn(&Row<T>) -> f64) -> Option<Axis> {
    let most = groups
        .iter()
        .flat_map(|group| &group.rows)
        .map(length)
        .reduce(f64::max)?;
    Some(Axis::linear(most, PLOT))
}

/// A group of dots for each pair of methods. The ratios of one pair follow each other.
pub fn ratios(ratios: &[&Ratio], title: &str) -> Option<Svg> {
    let mut groups = Vec::new();
    let mut ends: Vec<f64> = Vec::new();
    for pair in ratios.chunk_by(|one, next| one.has_methods_of(next)) {
        let has_one_view = pair.iter().filter(|ratio| ratio.view.is_some()).count() == 1;
        let mut rows = Vec::new();
        for &ratio in pair {
            if ratio.view.is_some() || !has_one_view {
                let name = ratio.view.clone().unwrap_or("geom. mean".into());
                rows.push(Row {
                    name,
                    number: ratio.ratio,
                    item: ratio,
                });
                ends.extend(ratio.interval.unwrap_or([ratio.ratio; 2]));
            }
        }
        groups.push(Group {
            heading: format!("{}, {}", pair[0].name(), pair[0].thicknesses()),
            rows,
        });
    }
    if groups.is_empty() {
        return None;
    }
    let axis = Axis::around_one(&ends, PLOT);
    let mut svg = Svg::new(WIDTH, title);
    svg.legend(&[
        (Symbol::Dot(BASELINE), "a view"),
        (Symbol::Dot(INK), "all views"),
        (Symbol::HollowDot(BASELINE), "may be 1"),
        INTERVAL,
    ]);
    add_rows(
        &mut svg,
        groups,
        &axis,
        "Ratio of line times (×, logarithmic)",
        |svg, ratio, y| {
            svg.line(
                &[-0.5, 0.5].map(|side| [axis.place(1.0), y + side * ROW_HEIGHT]),
                BINNED,
                1.5,
            );
            if let Some([low, high]) = ratio.interval {
                svg.error_bar([axis.place(low), y], [axis.place(high), y], true);
            }
            let color = if ratio.view.is_some() { BASELINE } else { INK };
            svg.dot(
                [axis.place(ratio.ratio), y],
                color,
                ratio.estimate().is_decisive(),
            );
        },
    );
    Some(svg)
}

/// The paper's Figure 13. The lines come first, so that their bars start from one edge.
pub fn frame_times(results: &Results, dataset: &Dataset) -> Option<Svg> {
    let groups = by_view(results, dataset, |one| Some(one.lines_ms));
    let axis = axis_for(&groups, |row| {
        upper_end(row.item.line_time()).max(row.item.lines_ms + row.item.terrain_ms)
    })?;
    let mut svg = Svg::new(WIDTH, "Frame time, with the milliseconds of the lines");
    svg.legend(&[
        (Symbol::Swatch(BINNED), "binned"),
        (Symbol::Swatch(BASELINE), "a baseline"),
        (Symbol::Swatch(TERRAIN), "terrain"),
        INTERVAL,
    ]);
    add_rows(&mut svg, groups, &axis, "Frame time (ms)", |svg, one, y| {
        svg.bar(
            [
                axis.place(one.lines_ms),
                axis.place(one.lines_ms + one.terrain_ms),
            ],
            y,
            TERRAIN,
        );
        svg.bar(
            [axis.place(0.0), axis.place(one.lines_ms)],
            y,
            color_of(one),
        );
        if let Some([low, high]) = one.lines_ms_interval {
            svg.error_bar([axis.place(low), y], [axis.place(high), y], true);
        }
    });
    Some(svg)
}

pub fn coverage_errors(results: &Results, dataset: &Dataset) -> Option<Svg> {
    let groups = by_view(results, dataset, |one| Some(100.0 * one.coverage_error));
    let axis = axis_for(&groups, |row| row.number)?;
    let mut svg = Svg::new(WIDTH, "Difference from the reference");
    svg.legend(&[
        (Symbol::Swatch(BINNED), "binned"),
        (Symbol::Swatch(BASELINE), "a baseline"),
    ]);
    add_rows(&mut svg, groups, &axis, COVERAGE_ERROR, |svg, one, y| {
        svg.bar(
            [axis.place(0.0), axis.place(100.0 * one.coverage_error)],
            y,
            color_of(one),
        );
    });
    Some(svg)
}

pub fn pass_time(one: &Measurement, pass: &str) -> f64 {
    let own = one
        .passes
        .iter()
        .filter(|(name, _)| family_of_pass(name) == pass);
    own.filter_map(|(_, time)| time.as_f64())
        .fold(0.0, |sum, time| sum + time)
}

pub fn passes(results: &Results, dataset: &Dataset) -> Option<Svg> {
    let groups = by_view(results, dataset, |one| {
        one.is_binned().then_some(one.lines_ms)
    });
    let axis = axis_for(&groups, |row| {
        PASSES
            .iter()
            .map(|(pass, _)| pass_time(row.item, pass))
            .sum()
    })?;
    let mut svg = Svg::new(WIDTH, "The passes of binned");
    svg.legend(&PASSES.map(|(pass, color)| (Symbol::Swatch(color), pass)));
    add_rows(&mut svg, groups, &axis, "Line time (ms)", |svg, one, y| {
        let mut start = 0.0;
        for (pass, color) in PASSES {
            let end = start + pass_time(one, pass);
            svg.bar([axis.place(start), axis.place(end)], y, color);
            start = end;
        }
    });
    Some(svg)
}

pub fn sweep_times(measured: &[&Measurement]) -> Option<Svg> {
    sweep(measured, "Time", "Line time (ms)", Measurement::line_time)
}

pub fn sweep_errors(measured: &[&Measurement]) -> Option<Svg> {
    sweep(measured, "Error", COVERAGE_ERROR, |one| {
        Estimate::new(100.0 * one.coverage_error, None)
    })
}

/// A value of each method against the tolerance. The tolerances are evenly spaced, in the order in
/// which they were given.
fn sweep(
    measured: &[&Measurement],
    subject: &str,
    quantity: &str,
    value: fn(&Measurement) -> Estimate,
) -> Option<Svg> {
    const LEFT: f64 = 64.0;
    const HEIGHT: f64 = 190.0;
    let methods: Vec<&[&Measurement]> = measured
        .chunk_by(|one, next| one.method == next.method)
        .collect();
    let tolerances = methods.first()?;
    let mut svg = Svg::new(
        WIDTH,
        &format!("{subject} by tolerance, in the view {}", tolerances[0].view),
    );
    let mut legend: Vec<(Symbol<'_>, &str)> = methods
        .iter()
        .map(|steps| (Symbol::Dot(color_of(steps[0])), steps[0].method.as_str()))
        .collect();
    if measured.iter().any(|one| value(one).interval().is_some()) {
        legend.push(INTERVAL);
    }
    svg.legend(&legend);

    let [top, bottom] = [svg.y + 8.0, svg.y + 8.0 + HEIGHT];
    let axis = Axis::linear(
        measured
            .iter()
            .map(|one| upper_end(value(one)))
            .fold(0.0, f64::max),
        [bottom, top],
    );
    svg.upright_text([6.0, (top + bottom) / 2.0], quantity);
    for &tick in &axis.ticks {
        let y = axis.place(tick);
        svg.line(&[[LEFT, y], [WIDTH, y]], GRID, 1.0);
        svg.line(&[[LEFT - TICK_LENGTH, y], [LEFT, y]], INK, 1.0);
        svg.text([LEFT - 7.0, y], Anchor::End, &tick_label(tick));
    }
    svg.line(&[[LEFT, top], [LEFT, bottom]], INK, 1.0);

    let mut ticks: Vec<(f64, String)> = Vec::new();
    for (step, one) in tolerances.iter().enumerate() {
        ticks.push((
            LEFT + (WIDTH - LEFT) * (step as f64 + 0.5) / tolerances.len() as f64,
            one.tolerance.clone(),
        ));
    }
    svg.y = bottom;
    add_level_axis(
        &mut svg,
        [LEFT, WIDTH],
        &ticks,
        "Tolerance (px on the screen, or m on the ground)",
    );
    for steps in &methods {
        let points: Vec<[f64; 2]> = steps
            .iter()
            .zip(&ticks)
            .map(|(one, (x, _))| [*x, axis.place(value(one).value)])
            .collect();
        svg.line(&points, color_of(steps[0]), 1.5);
        for (one, point) in steps.iter().zip(points) {
            if let Some([low, high]) = value(one).interval() {
                svg.error_bar(
                    [point[0], axis.place(low)],
                    [point[0], axis.place(high)],
                    false,
                );
            }
            svg.dot(point, color_of(one), true);
        }
    }
    Some(svg)
}

#[cfg(test)]
mod tests {
    use super::super::results::ViewFacts;
    use super::*;

    /// The x of both ends of the last error bar, which is the only line of six points.
    fn last_error_bar(svg: Option<Svg>) -> [f64; 2] {
        let text = svg.unwrap().finish();
        let lines = text
            .split("points=\"")
            .skip(1)
            .map(|rest| rest.split('"').next().unwrap());
        let bar = lines
            .filter(|points| points.split(' ').count() == 6)
            .last()
            .unwrap();
        let numbers: Vec<f64> = bar
            .split([' ', ','])
            .map(|number| number.parse().unwrap())
            .collect();
        [numbers[0], numbers[10]]
    }

    #[test]
    fn an_interval_far_beyond_its_value_is_drawn_whole() {
        let one = Measurement {
            lines_ms: 10.0,
            lines_ms_interval: Some([1.25, 80.0]),
            ..Default::default()
        };
        let dataset = Dataset {
            views: vec![ViewFacts::default()],
            ..Default::default()
        };
        let results = Results {
            results: vec![one],
            ..Default::default()
        };
        // The axis runs from 0 to 80 ms.
        assert_eq!(
            last_error_bar(frame_times(&results, &dataset)),
            [PLOT[0] + 4.0, PLOT[1]]
        );

        let wide = Ratio {
            view: Some("city".into()),
            ratio: 10.0,
            interval: Some([0.02, 5000.0]),
            ..Default::default()
        };
        let [low, high] =
            last_error_bar(ratios(&[&wide], "Ratios")).map(|x| (x - PLOT[0]) / (PLOT[1] - PLOT[0]));
        // The axis has six decades, from 0.01.
        assert!(
            (6.0 * low - 2f64.log10()).abs() < 0.01 && (6.0 * high - 5e5f64.log10()).abs() < 0.01,
            "{low}, {high}"
        );
    }
}
