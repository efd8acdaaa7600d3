//! The report's charts. Their colours are Okabe and Ito's, which differ for all kinds of colour vision.

use super::interval::Estimate;
use super::results::{Dataset, Measurement, Results};
use super::svg::{Anchor, Axis, GRID, INK, Svg, WIDTH, tick_label};
use super::table::rounded;
use crate::render::family_of_pass;

const TERRAIN: &str = "#c9cdc2";
const BINNED: &str = "#0072b2";
const BASELINE: &str = "#e69f00";
/// The passes of `binned`, in order. That of the uniforms is too short to show, and those of the fills are one.
pub const PASSES: [(&str, &str); 7] = [
    ("fills", "#e6c229"),
    ("bounds", "#999999"),
    ("cull", "#56b4e9"),
    ("select", "#009e73"),
    ("bin", "#d55e00"),
    ("lists", "#cc79a7"),
    ("lines", BINNED),
];

const ROW_HEIGHT: f64 = 15.0;
/// Rows have their names left of this, and their numbers right of it.
const PLOT: [f64; 2] = [96.0, WIDTH - 48.0];
const LONGEST_NAME: usize = 14;

struct Row<T> {
    name: String,
    number: f64,
    item: T,
}

/// A heading, and the rows under it.
type Group<T> = (String, Vec<Row<T>>);

/// Adds rows along a level axis, from `top` down. `draw` gets each row's item and its y.
fn finish_rows<T>(
    mut svg: Svg,
    top: f64,
    groups: Vec<Group<T>>,
    (axis, title): (&Axis, &str),
    draw: impl Fn(&mut Svg, T, f64),
) -> String {
    let mut y = top;
    for (heading, rows) in groups {
        svg.heading(y + 11.0, &heading);
        y += 20.0;
        let bottom = y + ROW_HEIGHT * rows.len() as f64;
        axis.ticks.iter().for_each(|&tick| svg.line(&[[axis.place(tick), y], [axis.place(tick), bottom]], GRID, 1.0));
        for Row { mut name, number, item } in rows {
            if name.chars().count() > LONGEST_NAME {
                name = name.chars().take(LONGEST_NAME - 1).chain(['…']).collect();
            }
            let middle = y + ROW_HEIGHT / 2.0;
            svg.text([PLOT[0] - 8.0, middle], Anchor::End, &name);
            svg.text([WIDTH - 2.0, middle], Anchor::End, &rounded(number));
            draw(&mut svg, item, middle);
            y += ROW_HEIGHT;
        }
    }
    y += 4.0;
    svg.line(&PLOT.map(|x| [x, y]), INK, 1.0);
    for &tick in &axis.ticks {
        svg.line(&[[axis.place(tick), y], [axis.place(tick), y + 4.0]], INK, 1.0);
        svg.text([axis.place(tick), y + 13.0], Anchor::Middle, &tick_label(tick));
    }
    svg.text([(PLOT[0] + PLOT[1]) / 2.0, y + 30.0], Anchor::Middle, title);
    svg.finish(y + 40.0, title)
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
    let row = |item: &'a Measurement| Some(Row { name: results.label(item), number: number(item)?, item });
    let groups =
        results.views_of(dataset).map(|(view, all)| (view.name.clone(), all.into_iter().filter_map(row).collect()));
    groups.filter(|(_, rows): &Group<_>| !rows.is_empty()).collect()
}

fn axis_for<T>(groups: &[Group<T>], length: impl Fn(&Row<T>) -> f64) -> Option<Axis> {
    groups.iter().flat_map(|(_, rows)| rows).map(length).reduce(f64::max).map(|most| Axis::linear(most, PLOT))
}

/// Each baseline's line time over that of `binned`.
pub fn ratios(results: &Results, dataset: &Dataset) -> Option<String> {
    let group = |views: Vec<&Measurement>| {
        let row = |name: &str, ratio: Estimate, is_mean| Row {
            name: name.into(),
            number: ratio.value,
            item: (ratio, is_mean),
        };
        let mut rows: Vec<_> = views.iter().filter_map(|one| Some(row(&one.view, one.ratio()?, false))).collect();
        let ratios: Vec<_> = rows.iter().map(|row| row.item.0).collect();
        rows.extend((rows.len() > 1).then(|| row("geom. mean", Estimate::geometric_mean(&ratios), true)));
        (format!("{}, {} thickness", views[0].method, views[0].thickness.name()), rows)
    };
    let groups: Vec<_> = results.baselines(dataset).into_iter().map(group).collect();
    groups.first()?;
    let all = groups.iter().flat_map(|(_, rows)| rows).map(|row| row.item.0);
    let axis = Axis::around_one(all.flat_map(|ratio| ratio.interval().unwrap_or([ratio.value; 2])), PLOT);
    Some(finish_rows(
        Svg::default(),
        0.0,
        groups,
        (&axis, "Line time over that of binned"),
        |svg, (ratio, is_mean), y| {
            svg.line(&[-0.5, 0.5].map(|side| [axis.place(1.0), y + side * ROW_HEIGHT]), BINNED, 1.5);
            if let Some([low, high]) = ratio.interval() {
                svg.error_bar([axis.place(low), y], [axis.place(high), y], true);
            }
            svg.dot([axis.place(ratio.value), y], if is_mean { INK } else { BASELINE }, ratio.is_decisive());
        },
    ))
}

/// The paper's Figure 13. The lines come first, so that their bars start from one edge.
pub fn frame_times(results: &Results, dataset: &Dataset) -> Option<String> {
    let groups = by_view(results, dataset, |one| Some(one.lines_ms));
    let axis = axis_for(&groups, |row| row.item.lines_ms + row.item.terrain_ms)?;
    let mut svg = Svg::default();
    svg.key(&[("lines of binned", BINNED), ("lines of a baseline", BASELINE), ("terrain", TERRAIN)]);
    Some(finish_rows(svg, 16.0, groups, (&axis, "Frame time (ms)"), |svg, one, y| {
        svg.bar([one.lines_ms, one.lines_ms + one.terrain_ms].map(|time| axis.place(time)), y, TERRAIN);
        svg.bar([0.0, one.lines_ms].map(|time| axis.place(time)), y, color_of(one));
        if let Some([low, high]) = one.lines_ms_interval {
            svg.error_bar([axis.place(low), y], [axis.place(high), y], true);
        }
    }))
}

pub fn coverage_errors(results: &Results, dataset: &Dataset) -> Option<String> {
    let groups = by_view(results, dataset, |one| Some(100.0 * one.coverage_error));
    let axis = axis_for(&groups, |row| row.number)?;
    let mut svg = Svg::default();
    svg.key(&[("binned", BINNED), ("a baseline", BASELINE)]);
    Some(finish_rows(svg, 16.0, groups, (&axis, "Mean coverage error (% of a pixel)"), |svg, one, y| {
        svg.bar([0.0, 100.0 * one.coverage_error].map(|error| axis.place(error)), y, color_of(one));
    }))
}

pub fn pass_time(one: &Measurement, pass: &str) -> f64 {
    let own = one.passes.iter().filter(|(name, _)| family_of_pass(name) == pass);
    own.filter_map(|(_, time)| time.as_f64()).fold(0.0, |sum, time| sum + time)
}

pub fn passes(results: &Results, dataset: &Dataset) -> Option<String> {
    let groups = by_view(results, dataset, |one| one.is_binned().then_some(one.lines_ms));
    let axis = axis_for(&groups, |row| PASSES.iter().map(|(pass, _)| pass_time(row.item, pass)).sum())?;
    let mut svg = Svg::default();
    svg.key(&PASSES);
    Some(finish_rows(svg, 16.0, groups, (&axis, "Line time (ms)"), |svg, one, y| {
        let mut start = 0.0;
        for (pass, color) in PASSES {
            let end = start + pass_time(one, pass);
            svg.bar([axis.place(start), axis.place(end)], y, color);
            start = end;
        }
    }))
}

/// A value of each method against the tolerance. The tolerances are evenly spaced, in the order in which they were
/// given.
pub fn sweep(measured: &[&Measurement], title: &str, value: impl Fn(&Measurement) -> Estimate) -> Option<String> {
    const LEFT: f64 = 44.0;
    const HEIGHTS: [f64; 2] = [190.0, 40.0];
    let methods: Vec<_> = measured.chunk_by(|one, next| one.method == next.method).collect();
    let tolerances = methods.first()?;
    let axis = Axis::linear(measured.iter().map(|one| upper_end(value(one))).fold(0.0, f64::max), HEIGHTS);
    let x_of = |step: usize| LEFT + (WIDTH - LEFT) * (step as f64 + 0.5) / tolerances.len() as f64;

    let mut svg = Svg::default();
    svg.key(&methods.iter().map(|steps| (steps[0].method.as_str(), color_of(steps[0]))).collect::<Vec<_>>());
    svg.heading(26.0, title);
    for &tick in &axis.ticks {
        svg.line(&[LEFT, WIDTH].map(|x| [x, axis.place(tick)]), if tick == 0.0 { INK } else { GRID }, 1.0);
        svg.text([LEFT - 6.0, axis.place(tick)], Anchor::End, &tick_label(tick));
    }
    for (step, one) in tolerances.iter().enumerate() {
        svg.text([x_of(step), HEIGHTS[0] + 13.0], Anchor::Middle, &one.tolerance);
    }
    svg.text([(LEFT + WIDTH) / 2.0, HEIGHTS[0] + 30.0], Anchor::Middle, "Tolerance");
    for steps in &methods {
        let points: Vec<_> =
            steps.iter().enumerate().map(|(step, one)| [x_of(step), axis.place(value(one).value)]).collect();
        svg.line(&points, color_of(steps[0]), 1.5);
        for (one, point) in steps.iter().zip(points) {
            if let Some([low, high]) = value(one).interval() {
                svg.error_bar([point[0], axis.place(low)], [point[0], axis.place(high)], false);
            }
            svg.dot(point, color_of(one), true);
        }
    }
    Some(svg.finish(HEIGHTS[0] + 40.0, title))
}
