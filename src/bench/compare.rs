//! Two runs side by side, as the paper has its two systems.

use super::interval::Estimate;
use super::results::{Measurement, Results};
use super::table::{Table, range, rounded};
use crate::error::{Error, Result};
use std::path::Path;

pub fn compare(paths: [&Path; 2]) -> Result<String> {
    let (a, b) = (Results::read(paths[0])?, Results::read(paths[1])?);
    // A file may have another name on the other machine.
    let has_one_dataset = a.datasets.len() <= 1 && b.datasets.len() <= 1;
    let is_like = |one: &Measurement, other: &Measurement| {
        (&one.view, &one.method) == (&other.view, &other.method) && (has_one_dataset || one.dataset == other.dataset)
    };
    let pairs: Vec<_> =
        a.results.iter().filter_map(|one| Some((one, b.results.iter().find(|other| is_like(one, other))?))).collect();
    if pairs.is_empty() {
        let cause = format!("it shares no data set, view and method with {}", paths[0].display());
        return Err(Error::invalid_data(cause, "Compare two runs of the same command").in_file(paths[1]));
    }

    let numbers = ["lines ms A", "B", "A / B", "interval", "terrain ms A", "B", "tests/px A", "B"];
    let mut table = Table::new(["data set", "view", "method"], numbers);
    let mut ratios = Vec::new();
    for (one, other) in &pairs {
        let ratio = one.line_time().over(other.line_time());
        let mut row = Vec::from([&one.dataset, &one.view, &one.method].map(String::clone));
        row.extend([one.lines_ms, other.lines_ms, ratio.value].map(rounded));
        row.push(range(ratio.interval()));
        row.extend([one.terrain_ms, other.terrain_ms, one.tests_per_pixel, other.tests_per_pixel].map(rounded));
        table.rows.push(row);
        ratios.push(ratio);
    }
    let points = |results: &Results| results.datasets.iter().map(|dataset| dataset.source_points).collect::<Vec<_>>();
    if (a.size, &a.settings.tolerance, points(&a)) != (b.size, &b.settings.tolerance, points(&b)) {
        log::warn!("the two runs differ in frame size, tolerance or data, so they did different work");
    }
    let unmatched = (a.results.len() + b.results.len()).saturating_sub(2 * pairs.len());
    if unmatched > 0 {
        log::warn!("{unmatched} results are in only one of the two runs, and are left out");
    }
    let mean = Estimate::geometric_mean(&ratios);
    let interval = mean.interval().map_or(String::new(), |interval| {
        format!("; 95 %: {}, but for any drift between the runs", range(Some(interval)))
    });
    Ok(format!(
        "A: {}\nB: {}\n\n{}\nLine time of A over B: {:.2} (geometric mean{interval})",
        a.machine(),
        b.machine(),
        table.to_text(),
        mean.value
    ))
}
