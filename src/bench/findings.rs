//! Puts the measurements into words and tables, for the terminal and the report: what was found,
//! and what doubts there are about it.

use super::flight_results::flights_to_text;
use super::results::{Dataset, Ratio, Results};
use super::table::{TextTable, range, rounded, two_decimals};
use crate::base::array::distinct;

/// A device that works for less than this share of the time may lower its clocks.
const LEAST_BUSY_SHARE: f64 = 0.5;

impl Results {
    /// Names the views whose ratios meet a condition, as in "avd in city, street; avs over anvs in
    /// city". A method that is named alone is compared with `binned`. The text is empty if no ratio
    /// meets the condition.
    fn list_where(&self, dataset: &Dataset, condition: fn(&Ratio) -> bool) -> String {
        let found: Vec<_> = self
            .ratios_of(dataset)
            .filter(|ratio| ratio.view.is_some() && condition(ratio))
            .collect();
        let mut places = Vec::new();
        for pair in found.chunk_by(|first, next| first.has_methods_of(next)) {
            let name = if pair[0].is_against_binned() {
                pair[0].method.clone()
            } else {
                pair[0].name()
            };
            let views: Vec<_> = pair
                .iter()
                .filter_map(|ratio| ratio.view.as_deref())
                .collect();
            places.push(format!("{name} in {}", views.join(", ")));
        }
        places.join("; ")
    }

    /// A sentence for each pair of methods on how their line times compare, and one on where
    /// `binned` loses.
    pub fn findings(&self, dataset: &Dataset) -> Vec<String> {
        let mut findings = Vec::new();
        for mean in self.ratios_of(dataset).filter(|ratio| ratio.view.is_none()) {
            let interval = match mean.interval {
                Some(_) => format!("; 95 %: {}", range(mean.interval)),
                None => String::new(),
            };
            let [least, most] = self.span_of_views(mean);
            let span = if mean.is_against_binned() {
                format!("{least:.2} in the worst view, ")
            } else if least < most {
                format!("{least:.2} to {most:.2} in the views, ")
            } else {
                String::new()
            };
            findings.push(format!(
                "{}: {:.2} times (geometric mean{interval}), {span}{}",
                mean.name(),
                mean.ratio,
                mean.thicknesses()
            ));
        }
        let losses = self.list_where(dataset, |ratio| {
            ratio.is_against_binned() && ratio.ratio < 1.0 && ratio.estimate().is_decisive()
        });
        if !losses.is_empty() {
            findings.push(format!("binned is slower than {losses}"));
        }
        findings
    }

    /// Returns a sentence for each reason why the measured times may not be trusted.
    pub fn warnings(&self, dataset: &Dataset) -> Vec<String> {
        let mut warnings = Vec::new();
        // Two of the paper's methods may well do the same work, so only a tie with `binned` is
        // blamed on noise.
        let ties = self.list_where(dataset, |ratio| {
            ratio.is_against_binned() && !ratio.estimate().is_decisive()
        });
        if !ties.is_empty() {
            warnings.push(format!(
                "the noise is too large to rank binned against {ties}. Close other programs, or \
                 give more --seconds"
            ));
        }
        let least = self
            .measurements_of(dataset)
            .map(|measurement| measurement.busy_share)
            .fold(1.0, f64::min);
        if least < LEAST_BUSY_SHARE {
            warnings.push(format!(
                "the device was at work for as little as {:.0} % of the time, so its clocks may \
                 have been low. Lock them, or choose a larger --size",
                100.0 * least
            ));
        }
        warnings
    }

    /// Sentences on the methods that did not run, or not as they were meant to.
    pub fn caveats(&self, dataset: &Dataset) -> Vec<String> {
        let mut caveats = Vec::new();
        for skipped in &self.skipped {
            if skipped.dataset == dataset.name {
                let place = skipped
                    .view
                    .as_ref()
                    .map_or(String::new(), |view| format!(" in {view}"));
                caveats.push(format!(
                    "{} did not run{place}: {}",
                    skipped.method, skipped.reason
                ));
            }
        }
        let unpaired = self.list_where(dataset, |ratio| !ratio.paired);
        if !unpaired.is_empty() {
            caveats.push(format!(
                "Timed apart from the method that it is set against, for lack of device memory, \
                 so no interval covers the drift between: {unpaired}."
            ));
        }
        let mut still_views: Vec<&str> = Vec::new();
        for measurement in self.results.iter().chain(&self.sweep) {
            if measurement.dataset == dataset.name
                && measurement.motion_pixels < self.settings.motion_pixels
            {
                still_views.push(&measurement.view);
            }
        }
        if !still_views.is_empty() {
            let list = distinct(still_views).join(", ");
            caveats.push(format!(
                "Timed with a still camera, for lack of device memory: {list}."
            ));
        }
        caveats
    }

    /// Returns the main table of a data set, with a row for each view and method.
    pub fn table(&self, dataset: &Dataset) -> TextTable {
        let has_binned = self.ratios_of(dataset).any(Ratio::is_against_binned);
        let mut numbers = vec!["frames", "lines ms", "ms interval"];
        if has_binned {
            numbers.extend(["over binned", "ratio interval"]);
        }
        numbers.extend([
            "terrain ms",
            "coverage error",
            "ink",
            "tests/px",
            "bytes/point",
        ]);
        let mut table = TextTable::new(&["view", "method"], &numbers);
        for measurement in self.measurements_of(dataset) {
            let mut row = vec![
                measurement.view.clone(),
                self.label(measurement),
                measurement.frames.to_string(),
                rounded(measurement.lines_ms),
                range(measurement.lines_ms_interval),
            ];
            if has_binned {
                row.push(measurement.over_binned.map_or("-".into(), rounded));
                row.push(range(measurement.over_binned_interval));
            }
            let bytes_a_point = measurement.gpu_line_bytes as f64 / dataset.source_points as f64;
            row.extend([
                rounded(measurement.terrain_ms),
                format!("{:.4}", measurement.coverage_error),
                two_decimals(measurement.ink),
                format!("{:.2}", measurement.tests_per_pixel),
                format!("{bytes_a_point:.1}"),
            ]);
            table.rows.push(row);
        }
        table
    }

    /// Returns the ratios between two baselines in each view. The table may have no rows. The
    /// ratios against `binned` are in `table`.
    pub fn table_of_paper_ratios(&self, dataset: &Dataset) -> TextTable {
        let mut table = TextTable::new(&["methods", "view"], &["ratio", "interval"]);
        for ratio in self.ratios_of(dataset) {
            if let Some(view) = &ratio.view
                && !ratio.is_against_binned()
            {
                let methods = format!("{}/{}", ratio.method, ratio.against);
                table.rows.push(vec![
                    methods,
                    view.clone(),
                    rounded(ratio.ratio),
                    range(ratio.interval),
                ]);
            }
        }
        table
    }

    /// Returns the summary that `localis bench` prints.
    pub fn to_text(&self) -> String {
        let mut text = self.machine();
        if let Some(choices) = self.choices {
            text += &format!("\nWith {choices}");
        }
        for dataset in &self.datasets {
            text += &format!(
                "\n\n{}: {} points\n{}",
                dataset.name,
                dataset.source_points,
                self.table(dataset).to_text()
            );
            let table = self.table_of_paper_ratios(dataset);
            if !table.rows.is_empty() {
                text += &format!("\n\n{}\n", table.to_text());
            }
            for line in [self.findings(dataset), self.caveats(dataset)].concat() {
                text += &format!("\n{line}");
            }
        }
        text + &flights_to_text(&self.flights)
    }
}

#[cfg(test)]
mod tests {
    use super::super::interval::Estimate;
    use super::super::results::{Measurement, Thickness, ViewFacts};
    use super::*;

    fn measured(method: &str, thickness: Thickness, batch: usize, times: [f64; 3]) -> Measurement {
        let time = Estimate::median_of(&times);
        Measurement {
            method: method.into(),
            view: "city".into(),
            thickness,
            batch,
            lines_ms: time.value,
            lines_ms_interval: time.interval(),
            line_times: times.into(),
            busy_share: 1.0,
            ..Default::default()
        }
    }

    #[test]
    fn like_is_set_against_like_and_doubts_are_named() {
        let views = vec![ViewFacts {
            name: "city".into(),
            ..Default::default()
        }];
        let mut results = Results {
            datasets: vec![Dataset {
                views,
                ..Default::default()
            }],
            results: vec![
                measured("binned", Thickness::Dynamic, 0, [10.0, 20.0, 30.0]),
                measured("avd", Thickness::Dynamic, 0, [30.0, 60.0, 90.0]),
                measured("quads", Thickness::Dynamic, 0, [30.0, 22.0, 10.0]),
                measured("avs", Thickness::Static, 1, [40.0; 3]),
            ],
            static_binned: vec![measured("binned", Thickness::Static, 0, [80.0; 3])],
            ..Default::default()
        };
        results.work_out_ratios();
        let ratios: Vec<_> = results
            .results
            .iter()
            .map(|measurement| measurement.over_binned)
            .collect();
        assert_eq!(ratios, [None, Some(3.0), Some(1.1), Some(0.5)]);
        let dataset = &results.datasets[0];
        assert_eq!(
            results.findings(dataset).last().unwrap(),
            "binned is slower than avs in city"
        );
        let warnings = results.warnings(dataset);
        assert!(matches!(&warnings[..], [only] if only.contains("against quads in city. ")));
        let ending = ": avs in city; avd over avs in city.";
        assert!(matches!(&results.caveats(dataset)[..], [only] if only.ends_with(ending)));
        results.results[1].busy_share = 0.2;
        assert!(results.warnings(&results.datasets[0])[1].contains("20 %"));
        results.settings.motion_pixels = 2.0;
        assert!(
            results.caveats(&results.datasets[0])[1]
                .ends_with("still camera, for lack of device memory: city.")
        );
    }
}
