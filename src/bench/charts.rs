//! The report's charts, as SVG. Their colours are Okabe and Ito's, which can be told apart with any
//! kind of colour vision.

use super::axis::{ChartAxis, tick_label};
use super::interval::Estimate;
use super::results::{Dataset, Measurement, Results};
use super::svg::{Anchor, GRID, INK, LegendEntry, Svg, Symbol, WIDTH, shortened, text_width};
use super::table::rounded;
use crate::render::family_of_pass;

const TERRAIN: &str = "#c9cdc2";
const BINNED: &str = "#0072b2";
const BASELINE: &str = "#e69f00";
/// The families of passes of `binned` in the order of a frame, each with its colour. The pass that
/// uploads the uniforms is too short to show, and the passes that only the fills have count as one.
pub const PASSES: [(&str, &str); 7] = [
    ("fills", "#e6c229"),
    ("bounds", "#999999"),
    ("cull", "#56b4e9"),
    ("select", "#009e73"),
    ("bin", "#d55e00"),
    ("lists", "#cc79a7"),
    ("lines", BINNED),
];
const INTERVAL: LegendEntry<'static> = (Symbol::ErrorBar, "95 % interval");
const BINNED_BAR: LegendEntry<'static> = (Symbol::Swatch(BINNED), "binned");
const BASELINE_BAR: LegendEntry<'static> = (Symbol::Swatch(BASELINE), "a baseline");
const COVERAGE_ERROR: &str = "Mean coverage error (% of a pixel)";

const ROW_HEIGHT: f64 = 15.0;
/// The x of both ends of the axis. Rows have their names left of this span, and their numbers right
/// of it.
const PLOT: [f64; 2] = [96.0, WIDTH - 48.0];
const TICK_LENGTH: f64 = 4.0;

/// One row of a chart. All values are in the unit of the chart's axis.
#[derive(Default)]
struct ChartRow {
    name: String,
    /// The value that is printed at the row's end.
    number: f64,
    /// The values at both ends of each bar, and its colour.
    bars: Vec<([f64; 2], &'static str)>,
    /// The ends of the error bar.
    interval: Option<[f64; 2]>,
    /// In a chart of ratios, the colour of a dot at `number` and whether the dot is filled.
    dot: Option<(&'static str, bool)>,
}

/// A heading, and the rows beneath it.
type RowGroup = (String, Vec<ChartRow>);

/// Adds a horizontal axis that spans `ends`, and its title. `ticks` holds each tick's x and label.
/// A label that would overlap the one before it is left out.
fn add_horizontal_axis(svg: &mut Svg, ends: [f64; 2], ticks: &[(f64, String)], title: &str) {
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

/// Adds one row, with its name, its number and its marks.
fn add_row(svg: &mut Svg, row: &ChartRow, axis: &ChartAxis) {
    let y = svg.y + ROW_HEIGHT / 2.0;
    let name_end = PLOT[0] - 8.0;
    svg.text([name_end, y], Anchor::End, &shortened(&row.name, name_end));
    svg.text([WIDTH, y], Anchor::End, &rounded(row.number));
    for (ends, color) in &row.bars {
        svg.bar(ends.map(|value| axis.place(value)), y, color);
    }
    if row.dot.is_some() {
        // At a ratio of 1 both methods are equally fast.
        svg.line(
            &[-0.5, 0.5].map(|side| [axis.place(1.0), y + side * ROW_HEIGHT]),
            BINNED,
            1.5,
        );
    }
    if let Some(interval) = row.interval {
        svg.error_bar(interval.map(|value| [axis.place(value), y]), true);
    }
    if let Some((color, is_filled)) = row.dot {
        svg.dot([axis.place(row.number), y], color, is_filled);
    }
    svg.y += ROW_HEIGHT;
}

/// Draws groups of rows over a horizontal axis. Returns `None` if there are no groups.
fn row_chart(
    title: &str,
    legend: &[LegendEntry<'_>],
    groups: &[RowGroup],
    axis: &ChartAxis,
    axis_title: &str,
) -> Option<Svg> {
    if groups.is_empty() {
        return None;
    }
    let mut svg = Svg::new(WIDTH, title);
    svg.legend(legend);
    let ticks: Vec<_> = axis
        .ticks
        .iter()
        .map(|&tick| (axis.place(tick), tick_label(tick)))
        .collect();
    for (heading, rows) in groups {
        svg.heading(heading);
        let bottom = svg.y + ROW_HEIGHT * rows.len() as f64;
        for &(x, _) in &ticks {
            svg.line(&[[x, svg.y], [x, bottom]], GRID, 1.0);
        }
        for row in rows {
            add_row(&mut svg, row, axis);
        }
        svg.y += 4.0;
    }
    add_horizontal_axis(&mut svg, PLOT, &ticks, axis_title);
    Some(svg)
}

fn color_of(measurement: &Measurement) -> &'static str {
    if measurement.is_binned() {
        BINNED
    } else {
        BASELINE
    }
}

/// Draws a bar chart with a group for each view. `row_of` gives a measurement's row without its
/// name, or `None` to leave the measurement out.
fn bar_chart(
    results: &Results,
    dataset: &Dataset,
    title: &str,
    legend: &[LegendEntry<'_>],
    axis_title: &str,
    row_of: fn(&Measurement) -> Option<ChartRow>,
) -> Option<Svg> {
    let mut groups = Vec::new();
    let mut most: f64 = 0.0;
    for (view, measured) in results.views_of(dataset) {
        let mut rows = Vec::new();
        for measurement in measured {
            let Some(mut row) = row_of(measurement) else {
                continue;
            };
            row.name = results.label(measurement);
            for ends in row.bars.iter().map(|bar| bar.0).chain(row.interval) {
                most = most.max(ends[1]);
            }
            rows.push(row);
        }
        if !rows.is_empty() {
            groups.push((view.name.clone(), rows));
        }
    }
    row_chart(
        title,
        legend,
        &groups,
        &ChartAxis::linear(most, PLOT),
        axis_title,
    )
}

/// Draws the ratios of line times, with a group of dots for each pair of methods. `against_binned`
/// chooses between the ratios over `binned` and those between two baselines.
pub fn ratios(results: &Results, dataset: &Dataset, against_binned: bool) -> Option<Svg> {
    let ratios: Vec<_> = results
        .ratios_of(dataset)
        .filter(|ratio| ratio.is_against_binned() == against_binned)
        .collect();
    let mut groups = Vec::new();
    let mut ends = Vec::new();
    for pair in ratios.chunk_by(|first, next| first.has_methods_of(next)) {
        let has_one_view = pair.iter().filter(|ratio| ratio.view.is_some()).count() == 1;
        let mut rows = Vec::new();
        for ratio in pair {
            let (name, color) = match &ratio.view {
                Some(view) => (view.as_str(), BASELINE),
                None if has_one_view => continue,
                None => ("geom. mean", INK),
            };
            rows.push(ChartRow {
                name: name.into(),
                number: ratio.ratio,
                bars: Vec::new(),
                interval: ratio.interval,
                dot: Some((color, ratio.estimate().is_decisive())),
            });
            ends.extend(ratio.interval.unwrap_or([ratio.ratio; 2]));
        }
        groups.push((
            format!("{}, {}", pair[0].name(), pair[0].thicknesses()),
            rows,
        ));
    }
    let title = if against_binned {
        "Each baseline over binned"
    } else {
        "The baselines over each other"
    };
    let legend = [
        (Symbol::Dot(BASELINE), "a view"),
        (Symbol::Dot(INK), "all views"),
        (Symbol::HollowDot(BASELINE), "may be 1"),
        INTERVAL,
    ];
    row_chart(
        title,
        &legend,
        &groups,
        &ChartAxis::around_one(&ends, PLOT),
        "Ratio of line times (×, logarithmic)",
    )
}

/// Draws the paper's Figure 13: the time of the lines, and that of the terrain after it. The lines
/// come first, so that their bars start from one edge.
pub fn frame_times(results: &Results, dataset: &Dataset) -> Option<Svg> {
    let title = "Frame time, with the milliseconds of the lines";
    let legend = [
        BINNED_BAR,
        BASELINE_BAR,
        (Symbol::Swatch(TERRAIN), "terrain"),
        INTERVAL,
    ];
    bar_chart(
        results,
        dataset,
        title,
        &legend,
        "Frame time (ms)",
        |measurement| {
            let number = measurement.lines_ms;
            Some(ChartRow {
                number,
                bars: vec![
                    ([number, number + measurement.terrain_ms], TERRAIN),
                    ([0.0, number], color_of(measurement)),
                ],
                interval: measurement.lines_ms_interval,
                ..Default::default()
            })
        },
    )
}

pub fn coverage_errors(results: &Results, dataset: &Dataset) -> Option<Svg> {
    let title = "Difference from the reference";
    let legend = [BINNED_BAR, BASELINE_BAR];
    bar_chart(
        results,
        dataset,
        title,
        &legend,
        COVERAGE_ERROR,
        |measurement| {
            let number = 100.0 * measurement.coverage_error;
            Some(ChartRow {
                number,
                bars: vec![([0.0, number], color_of(measurement))],
                ..Default::default()
            })
        },
    )
}

/// Returns the milliseconds that all passes of one family took together.
pub fn pass_time(measurement: &Measurement, family: &str) -> f64 {
    let mut sum = 0.0;
    for (name, time) in &measurement.passes {
        if family_of_pass(name) == family {
            sum += time.as_f64().unwrap_or(0.0);
        }
    }
    sum
}

/// Draws the line time of `binned` in each view, split into its families of passes.
pub fn passes(results: &Results, dataset: &Dataset) -> Option<Svg> {
    let title = "The passes of binned";
    let legend = PASSES.map(|(family, color)| (Symbol::Swatch(color), family));
    bar_chart(
        results,
        dataset,
        title,
        &legend,
        "Line time (ms)",
        |measurement| {
            if !measurement.is_binned() {
                return None;
            }
            let mut bars = Vec::new();
            let mut start = 0.0;
            for (family, color) in PASSES {
                let end = start + pass_time(measurement, family);
                bars.push(([start, end], color));
                start = end;
            }
            Some(ChartRow {
                number: measurement.lines_ms,
                bars,
                ..Default::default()
            })
        },
    )
}

pub fn sweep_times(results: &Results, dataset: &Dataset) -> Option<Svg> {
    sweep(
        &results.sweep_of(dataset),
        "Time",
        "Line time (ms)",
        Measurement::line_time,
    )
}

pub fn sweep_errors(results: &Results, dataset: &Dataset) -> Option<Svg> {
    sweep(
        &results.sweep_of(dataset),
        "Error",
        COVERAGE_ERROR,
        |measurement| Estimate::new(100.0 * measurement.coverage_error, None),
    )
}

/// Plots one quantity of each method against the tolerance. The tolerances are evenly spaced, in
/// the order in which they were given.
fn sweep(
    measured: &[&Measurement],
    quantity: &str,
    axis_title: &str,
    value: fn(&Measurement) -> Estimate,
) -> Option<Svg> {
    const LEFT: f64 = 64.0;
    const HEIGHT: f64 = 190.0;
    let methods: Vec<_> = measured
        .chunk_by(|first, next| first.method == next.method)
        .collect();
    let tolerances = methods.first()?;
    let mut svg = Svg::new(
        WIDTH,
        &format!(
            "{quantity} by tolerance, in the view {}",
            tolerances[0].view
        ),
    );
    let mut legend: Vec<_> = methods
        .iter()
        .map(|steps| (Symbol::Dot(color_of(steps[0])), steps[0].method.as_str()))
        .collect();
    if measured
        .iter()
        .any(|measurement| value(measurement).interval().is_some())
    {
        legend.push(INTERVAL);
    }
    svg.legend(&legend);

    let top = svg.y + 8.0;
    let bottom = top + HEIGHT;
    let mut most: f64 = 0.0;
    for measurement in measured {
        let estimate = value(measurement);
        most = most.max(estimate.interval().map_or(estimate.value, |[_, high]| high));
    }
    let axis = ChartAxis::linear(most, [bottom, top]);
    svg.vertical_text([6.0, (top + bottom) / 2.0], axis_title);
    for &tick in &axis.ticks {
        let y = axis.place(tick);
        svg.line(&[[LEFT, y], [WIDTH, y]], GRID, 1.0);
        svg.line(&[[LEFT - TICK_LENGTH, y], [LEFT, y]], INK, 1.0);
        svg.text([LEFT - 7.0, y], Anchor::End, &tick_label(tick));
    }
    svg.line(&[[LEFT, top], [LEFT, bottom]], INK, 1.0);

    let mut ticks = Vec::new();
    for (step, measurement) in tolerances.iter().enumerate() {
        ticks.push((
            LEFT + (WIDTH - LEFT) * (step as f64 + 0.5) / tolerances.len() as f64,
            measurement.tolerance.clone(),
        ));
    }
    svg.y = bottom;
    add_horizontal_axis(
        &mut svg,
        [LEFT, WIDTH],
        &ticks,
        "Tolerance (px on the screen, or m on the ground)",
    );
    for steps in &methods {
        let points: Vec<_> = steps
            .iter()
            .zip(&ticks)
            .map(|(measurement, (x, _))| [*x, axis.place(value(measurement).value)])
            .collect();
        svg.line(&points, color_of(steps[0]), 1.5);
        for (measurement, point) in steps.iter().zip(points) {
            if let Some(interval) = value(measurement).interval() {
                svg.error_bar(interval.map(|end| [point[0], axis.place(end)]), false);
            }
            svg.dot(point, color_of(measurement), true);
        }
    }
    Some(svg)
}

#[cfg(test)]
mod tests {
    use super::super::results::{Ratio, ViewFacts};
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
        let measurement = Measurement {
            lines_ms: 10.0,
            lines_ms_interval: Some([1.25, 80.0]),
            ..Default::default()
        };
        let dataset = Dataset {
            views: vec![ViewFacts::default()],
            ..Default::default()
        };
        let wide = Ratio {
            view: Some("city".into()),
            ratio: 10.0,
            interval: Some([0.02, 5000.0]),
            ..Default::default()
        };
        let results = Results {
            results: vec![measurement],
            ratios: vec![wide],
            ..Default::default()
        };
        // The axis runs from 0 to 80 ms.
        assert_eq!(
            last_error_bar(frame_times(&results, &dataset)),
            [PLOT[0] + 4.0, PLOT[1]]
        );

        let [low, high] = last_error_bar(ratios(&results, &dataset, false))
            .map(|x| (x - PLOT[0]) / (PLOT[1] - PLOT[0]));
        // The axis has six decades, from 0.01.
        assert!(
            (6.0 * low - 2f64.log10()).abs() < 0.01 && (6.0 * high - 5e5f64.log10()).abs() < 0.01,
            "{low}, {high}"
        );
    }
}
