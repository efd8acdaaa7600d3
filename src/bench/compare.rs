//! `localis bench --compare`: sets two runs, A and B, side by side, as the paper does its two
//! machines. Each method is compared with itself, in time and in quality.

use super::conditions::differences;
use super::interval::Estimate;
use super::results::{Measurement, Results};
use super::table::{TextTable, range, rounded, two_decimals};
use crate::base::array::distinct;
use crate::base::{Error, Result};
use std::path::Path;

/// Coverage errors count as equal within this share of the larger, or within `LEAST_ERROR_STEP`.
/// Drivers that round differently are that far apart.
const ERROR_SHARE: f64 = 0.02;
const LEAST_ERROR_STEP: f64 = 1e-5;
/// Two pictures count as equal in ink if the distances of their `ink` from the ideal of 1 differ by
/// less than this.
const INK_STEP: f64 = 0.005;

/// The measurements of the same data set, view and method in both runs.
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

fn find_pairs<'a>(a: &'a Results, b: &'a Results) -> Vec<Pair<'a>> {
    // A file may have another name on the other machine.
    let has_one_dataset = a.datasets.len() <= 1 && b.datasets.len() <= 1;
    let mut pairs = Vec::new();
    for measurement in a.all_but_sweep() {
        let label = a.label(measurement);
        let counterpart = b.all_but_sweep().find(|other| {
            other.view == measurement.view
                && b.label(other) == label
                && (has_one_dataset || other.dataset == measurement.dataset)
        });
        if let Some(other) = counterpart {
            pairs.push(Pair {
                label,
                a: measurement,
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

fn table_of_views(pairs: &[Pair<'_>]) -> TextTable {
    let numbers = [
        "lines ms A",
        "B",
        "A / B",
        "interval",
        "terrain ms A",
        "B",
        "tests/px A",
        "B",
        "coverage error A",
        "B",
        "ink A",
        "B",
    ];
    let mut table = TextTable::new(&["data set", "view", "method"], &numbers);
    for pair in pairs {
        let Pair { label, a, b } = pair;
        let ratio = pair.time_ratio();
        table.rows.push(vec![
            a.dataset.clone(),
            a.view.clone(),
            label.clone(),
            rounded(a.lines_ms),
            rounded(b.lines_ms),
            rounded(ratio.value),
            range(ratio.interval()),
            rounded(a.terrain_ms),
            rounded(b.terrain_ms),
            rounded(a.tests_per_pixel),
            rounded(b.tests_per_pixel),
            format!("{:.4}", a.coverage_error),
            format!("{:.4}", b.coverage_error),
            two_decimals(a.ink),
            two_decimals(b.ink),
        ]);
    }
    table
}

fn table_of_methods(pairs: &[Pair<'_>]) -> TextTable {
    let numbers = [
        "views",
        "time A / B",
        "interval",
        "speed",
        "coverage error A",
        "B",
        "quality",
    ];
    let mut table = TextTable::new(&["data set", "method"], &numbers);
    for (dataset, label) in distinct(pairs.iter().map(|pair| (&pair.a.dataset, &pair.label))) {
        let views: Vec<_> = pairs
            .iter()
            .filter(|pair| pair.a.dataset == *dataset && pair.label == *label)
            .collect();
        let mut ratios = Vec::new();
        let (mut error_a, mut error_b) = (0.0, 0.0);
        for pair in &views {
            ratios.push(pair.time_ratio());
            error_a += pair.a.coverage_error / views.len() as f64;
            error_b += pair.b.coverage_error / views.len() as f64;
        }
        let mean = Estimate::geometric_mean(&ratios);
        table.rows.push(vec![
            dataset.clone(),
            label.clone(),
            views.len().to_string(),
            rounded(mean.value),
            range(mean.interval()),
            time_verdict(mean).into(),
            format!("{error_a:.4}"),
            format!("{error_b:.4}"),
            quality_verdict(&views).into(),
        ]);
    }
    table
}

/// Returns the text that sets two runs side by side. Each path is a `results.json` or its folder.
pub fn compare(path_a: &Path, path_b: &Path) -> Result<String> {
    let (a, b) = (Results::read(path_a)?, Results::read(path_b)?);
    let pairs = find_pairs(&a, &b);
    if pairs.is_empty() {
        let cause = format!(
            "it shares no data set, view and method with {}",
            path_a.display()
        );
        return Err(
            Error::invalid_data(cause, "Compare two runs of the same command").in_file(path_b),
        );
    }
    let unmatched =
        (a.all_but_sweep().count() + b.all_but_sweep().count()).saturating_sub(2 * pairs.len());
    if unmatched > 0 {
        log::warn!("{unmatched} results are in only one of the two runs, and are left out");
    }

    let mut text = format!("A: {}\nB: {}\n", a.machine(), b.machine());
    let mut other_work = Vec::new();
    for (name, changes_work, [in_a, in_b]) in differences(&a, &b) {
        text += &format!("The runs differ in {name}: {in_a} in A; {in_b} in B\n");
        if changes_work {
            other_work.push(name);
        }
    }
    if !other_work.is_empty() {
        log::warn!(
            "the two runs differ in {}, so they did different work",
            other_work.join(", ")
        );
    }
    Ok(format!(
        "{text}\n{}\n\nEach method, over its views. An interval is at 95 %, and covers no drift \
         between the runs.\n{}",
        table_of_views(&pairs).to_text(),
        table_of_methods(&pairs).to_text()
    ))
}
