//! The tables and the sentences that say what the measurements come to, and what doubts there are
//! about them.

use super::flight_results::flights_to_text;
use super::results::{Dataset, Measurement, Ratio, Results, Skipped};
use super::table::{Table, range, rounded};
use crate::base::array::distinct;

/// A device that works for less than this share of the time may lower its clocks.
const LEAST_BUSY_SHARE: f64 = 0.5;

impl Results {
    /// Names the views whose ratios meet a condition, as in "avd in city, street; avs over anvs in
    /// city". A method that stands alone is set against `binned`.
    fn list_where(&self, dataset: &Dataset, condition: impl Fn(&Ratio) -> bool) -> Option<String> {
        let found: Vec<&Ratio> = self
            .ratios_of(dataset)
            .filter(|ratio| ratio.view.is_some() && condition(ratio))
            .collect();
        let mut places: Vec<String> = Vec::new();
        for pair in found.chunk_by(|one, next| one.has_methods_of(next)) {
            let name = if pair[0].is_against_binned() {
                pair[0].method.clone()
            } else {
                pair[0].name()
            };
            let views: Vec<&str> = pair
                .iter()
                .filter_map(|ratio| ratio.view.as_deref())
                .collect();
            places.push(format!("{name} in {}", views.join(", ")));
        }
        if places.is_empty() {
            None
        } else {
            Some(places.join("; "))
        }
    }

    /// A sentence for each pair of methods on how their line times compare, and one on where
    /// `binned` loses.
    pub fn findings(&self, dataset: &Dataset) -> Vec<String> {
        let mut findings = Vec::new();
        for mean in self.ratios_of(dataset).filter(|ratio| ratio.view.is_none()) {
            let interval = mean.interval.map_or(String::new(), |_| {
                format!("; 95 %: {}", range(mean.interval))
            });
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
        if let Some(list) = losses {
            findings.push(format!("binned is slower than {list}"));
        }
        findings
    }

    /// Sentences on why the figures may not be trusted.
    pub fn warnings(&self, dataset: &Dataset) -> Vec<String> {
        let mut warnings = Vec::new();
        // Two of the paper's methods may well do the same work, so only a tie with `binned` is
        // blamed on noise.
        if let Some(list) = self.list_where(dataset, |ratio| {
            ratio.is_against_binned() && !ratio.estimate().is_decisive()
        }) {
            warnings.push(format!(
                "the noise is too large to rank binned against {list}. Close other programs, or give more --seconds"
            ));
        }
        let busy_shares = self
            .views_of(dataset)
            .flat_map(|(_, view)| view)
            .map(|one| one.busy_share);
        if let Some(least) = busy_shares
            .reduce(f64::min)
            .filter(|&share| share < LEAST_BUSY_SHARE)
        {
            warnings.push(format!(
                "the device was at work for as little as {:.0} % of the time, so its clocks may have been low. Lock them, \
                 or choose a larger --size",
                100.0 * least
            ));
        }
        warnings
    }

    /// Sentences on the methods that did not run, or not as they were meant to.
    pub fn caveats(&self, dataset: &Dataset) -> Vec<String> {
        let mut caveats = Vec::new();
        for Skipped {
            method,
            view,
            reason,
            ..
        } in self
            .skipped
            .iter()
            .filter(|one| one.dataset == dataset.name)
        {
            let place = view
                .as_ref()
                .map_or(String::new(), |view| format!(" in {view}"));
            caveats.push(format!("{method} did not run{place}: {reason}"));
        }
        if let Some(list) = self.list_where(dataset, |ratio| !ratio.paired) {
            caveats.push(format!(
                "Timed apart from the method that it is set against, for lack of device memory, so no interval \
                 covers the drift between: {list}."
            ));
        }
        let mut still_views: Vec<&str> = Vec::new();
        for one in self.results.iter().chain(&self.sweep) {
            if one.dataset == dataset.name && one.motion_pixels < self.settings.motion_pixels {
                still_views.push(&one.view);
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

    fn row_of(&self, one: &Measurement, dataset: &Dataset, has_binned: bool) -> Vec<String> {
        let mut row = vec![one.view.clone(), self.label(one), one.frames.to_string()];
        row.extend([rounded(one.lines_ms), range(one.lines_ms_interval)]);
        if has_binned {
            row.extend([
                one.over_binned.map_or("-".into(), rounded),
                range(one.over_binned_interval),
            ]);
        }
        row.extend([
            rounded(one.terrain_ms),
            format!("{:.4}", one.coverage_error),
            one.ink.map_or("-".into(), |ink| format!("{ink:.2}")),
            format!("{:.2}", one.tests_per_pixel),
            format!(
                "{:.1}",
                one.gpu_line_bytes as f64 / dataset.source_points as f64
            ),
        ]);
        row
    }

    pub fn table(&self, dataset: &Dataset) -> Table {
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
        let mut table = Table::new(["view", "method"], numbers);
        for one in self.views_of(dataset).flat_map(|(_, view)| view) {
            table.rows.push(self.row_of(one, dataset, has_binned));
        }
        table
    }

    /// The ratios between baselines in each view, if there are any. Those against `binned` are in
    /// `table`.
    pub fn table_of_paper_ratios(&self, dataset: &Dataset) -> Option<Table> {
        let mut table = Table::new(["methods", "view"], ["ratio", "interval"]);
        for ratio in self
            .ratios_of(dataset)
            .filter(|ratio| !ratio.is_against_binned())
        {
            if let Some(view) = &ratio.view {
                let methods = format!("{}/{}", ratio.method, ratio.against);
                table.rows.push(vec![
                    methods,
                    view.clone(),
                    rounded(ratio.ratio),
                    range(ratio.interval),
                ]);
            }
        }
        if table.rows.is_empty() {
            None
        } else {
            Some(table)
        }
    }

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
            if let Some(table) = self.table_of_paper_ratios(dataset) {
                text += &format!("\n\n{}\n", table.to_text());
            }
            text.extend(
                self.findings(dataset)
                    .iter()
                    .chain(&self.caveats(dataset))
                    .map(|line| format!("\n{line}")),
            );
        }
        text + &flights_to_text(&self.flights)
    }
}

#[cfg(test)]
mod tests {
    use super::super::interval::Estimate;
    use super::super::results::{Thickness, ViewFacts};
    use super::*;

    fn measured(method: &str, thickness: Thickness, batch: usize, times: [f64; 3]) -> Measurement {
        let time = Estimate::median_of(&times);
        let (lines_ms, lines_ms_interval, line_times) = (time.value, time.interval(), times.into());
        let (method, view) = (method.into(), "city".into());
        Measurement {
            method,
            view,
            thickness,
            batch,
            lines_ms,
            lines_ms_interval,
            line_times,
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
        let ratios: Vec<_> = results.results.iter().map(|one| one.over_binned).collect();
        assert_eq!(ratios, [None, Some(3.0), Some(1.1), Some(0.5)]);
        let dataset = &results.datasets[0];
        assert_eq!(
            results.findings(dataset).last().unwrap(),
            "binned is slower than avs in city"
        );
        assert!(
            matches!(&results.warnings(dataset)[..], [only] if only.contains("against quads in city. "))
        );
        assert!(
            matches!(&results.caveats(dataset)[..], [only] if only.ends_with(": avs in city; avd over avs in city."))
        );
        results.results[1].busy_share = 0.2;
        assert!(results.warnings(&results.datasets[0])[1].contains("20 %"));
        results.settings.motion_pixels = 2.0;
        assert!(
            results.caveats(&results.datasets[0])[1]
                .ends_with("still camera, for lack of device memory: city.")
        );
    }
}
