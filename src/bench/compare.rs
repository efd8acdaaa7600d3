//! Two runs side by side, as the paper has its two systems. Each method is compared by itself, in
//! time and in quality.

use super::conditions::{Difference, differences};
use super::interval::Estimate;
use super::results::{Measurement, Results};
use super::table::{Table, range, rounded};
use crate::base::array::distinct;
use crate::base::{Error, Result};
use std::path::Path;

/// Coverage errors count as equal within this share of the larger, or within `LEAST_ERROR_STEP`.
/// Drivers that round differently are that far apart.
const ERROR_SHARE: f64 = 0.02;
const LEAST_ERROR_STEP: f64 = 1e-5;
/// Inks count as equal where their distances from 1 differ by less than this.
const INK_STEP: f64 = 0.005;

/// The same data set, view and method in both runs.
struct Pair<'a> {
    label: String,
    a: &'a Measurement,
    b: &'a Measurement,
}

impl Pair<'_> {
    fn time_ratio(&self) -> Estimate {
        self.a.line_time().over(self.b.line_time())
    }
}

fn measurements(results: &Results) -> impl Iterator<Item = &Measurement> {
    results.results.iter().chain(&results.static_binned)
}

fn find_pairs<'a>(a: &'a Results, b: &'a Results) -> Vec<Pair<'a>> {
    // A file may have another name on the other machine.
    let has_one_dataset = a.datasets.len() <= 1 && b.datasets.len() <= 1;
    let mut pairs = Vec::new();
    for one in measurements(a) {
        let label = a.label(one);
        let twin = measurements(b).find(|other| {
            other.view == one.view
                && b.label(other) == label
                && (has_one_dataset || other.dataset == one.dataset)
        });
        if let Some(other) = twin {
            pairs.push(Pair {
                label,
                a: one,
                b: other,
            });
        }
    }
    pairs
}

fn time_verdict(ratio: Estimate) -> &'static str {
    if ratio.interval().is_none() {
        "too few frames"
    } else if !ratio.is_decisive() {
        "within the noise"
    } else if ratio.value < 1.0 {
        "A is faster"
    } else {
        "B is faster"
    }
}

/// Which run is closer to the reference, by the coverage error and by the ink of each view. A mean
/// would let a gain in one view hide a loss in another.
fn quality_verdict(pairs: &[&Pair<'_>]) -> &'static str {
    let mut is_a_closer = false;
    let mut is_b_closer = false;
    for Pair { a, b, .. } in pairs {
        let error_step =
            (ERROR_SHARE * a.coverage_error.max(b.coverage_error)).max(LEAST_ERROR_STEP);
        is_a_closer |= a.coverage_error < b.coverage_error - error_step;
        is_b_closer |= b.coverage_error < a.coverage_error - error_step;
        if let (Some(ink_a), Some(ink_b)) = (a.ink, b.ink) {
            is_a_closer |= (ink_a - 1.0).abs() < (ink_b - 1.0).abs() - INK_STEP;
            is_b_closer |= (ink_b - 1.0).abs() < (ink_a - 1.0).abs() - INK_STEP;
        }
    }
    match (is_a_closer, is_b_closer) {
        (false, false) => "the same",
        (true, false) => "A is better",
        (false, true) => "B is better",
        (true, true) => "mixed",
    }
}

fn table_of_views(pairs: &[Pair<'_>]) -> Table {
    let times = [
        "lines ms A",
        "B",
        "A / B",
        "interval",
        "terrain ms A",
        "B",
        "tests/px A",
        "B",
    ];
    let mut table = Table::new(
        ["data set", "view", "method"],
        times
            .into_iter()
            .chain(["coverage error A", "B", "ink A", "B"]),
    );
    for pair in pairs {
        let Pair { label, a, b } = pair;
        let ratio = pair.time_ratio();
        let mut row = vec![a.dataset.clone(), a.view.clone(), label.clone()];
        row.extend([a.lines_ms, b.lines_ms, ratio.value].map(rounded));
        row.push(range(ratio.interval()));
        row.extend(
            [
                a.terrain_ms,
                b.terrain_ms,
                a.tests_per_pixel,
                b.tests_per_pixel,
            ]
            .map(rounded),
        );
        row.extend([a.coverage_error, b.coverage_error].map(|error| format!("{error:.4}")));
        row.extend([a.ink, b.ink].map(|ink| ink.map_or("-".into(), |ink| format!("{ink:.2}"))));
        table.rows.push(row);
    }
    table
}

fn table_of_methods(pairs: &[Pair<'_>]) -> Table {
    let numbers = [
        "views",
        "time A / B",
        "interval",
        "speed",
        "coverage error A",
        "B",
        "quality",
    ];
    let mut table = Table::new(["data set", "method"], numbers);
    for (dataset, label) in distinct(pairs.iter().map(|pair| (&pair.a.dataset, &pair.label))) {
        let own: Vec<&Pair<'_>> = pairs
            .iter()
            .filter(|pair| pair.a.dataset == *dataset && pair.label == *label)
            .collect();
        let mut ratios: Vec<Estimate> = Vec::new();
        let mut mean_errors = [0.0; 2];
        for pair in &own {
            ratios.push(pair.time_ratio());
            mean_errors[0] += pair.a.coverage_error / own.len() as f64;
            mean_errors[1] += pair.b.coverage_error / own.len() as f64;
        }
        let mean = Estimate::geometric_mean(&ratios);
        let mut row = vec![
            dataset.clone(),
            label.clone(),
            own.len().to_string(),
            rounded(mean.value),
        ];
        row.extend([range(mean.interval()), time_verdict(mean).into()]);
        row.extend(mean_errors.map(|error| format!("{error:.4}")));
        row.push(quality_verdict(&own).into());
        table.rows.push(row);
    }
    table
}

/// The text that sets two runs side by side. Each path is a `results.json` or its folder.
pub fn compare(paths: [&Path; 2]) -> Result<String> {
    let (a, b) = (Results::read(paths[0])?, Results::read(paths[1])?);
    let pairs = find_pairs(&a, &b);
    if pairs.is_empty() {
        let cause = format!(
            "it shares no data set, view and method with {}",
            paths[0].display()
        );
        return Err(
            Error::invalid_data(cause, "Compare two runs of the same command").in_file(paths[1]),
        );
    }
    let unmatched =
        (measurements(&a).count() + measurements(&b).count()).saturating_sub(2 * pairs.len());
    if unmatched > 0 {
        log::warn!("{unmatched} results are in only one of the two runs, and are left out");
    }

    let mut text = format!("A: {}\nB: {}\n", a.machine(), b.machine());
    let mut other_work: Vec<String> = Vec::new();
    for Difference {
        subject,
        values: [in_a, in_b],
        changes_work,
    } in differences(&a, &b)
    {
        text += &format!("The runs differ in {subject}: {in_a} in A; {in_b} in B\n");
        if changes_work {
            other_work.push(subject);
        }
    }
    if !other_work.is_empty() {
        log::warn!(
            "the two runs differ in {}, so they did different work",
            other_work.join(", ")
        );
    }
    Ok(format!(
        "{text}\n{}\n\nEach method, over its views. An interval is at 95 %, and covers no drift between the runs.\n{}",
        table_of_views(&pairs).to_text(),
        table_of_methods(&pairs).to_text()
    ))
}
