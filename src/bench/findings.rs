//! What the measurements come to: ratios, the doubts about them, and the table and the sentences that say so.

use super::interval::Estimate;
use super::results::{Dataset, MeanRatio, Measurement, Results, Skipped};
use super::table::{Table, range, rounded};

/// A device that works for less than this share of the time may lower its clocks.
const LEAST_BUSY_SHARE: f64 = 0.5;

fn ratio(one: &Measurement, binned: &Measurement) -> Estimate {
    match one.batch == binned.batch {
        true => Estimate::paired_ratio(&one.line_times, &binned.line_times),
        false => one.line_time().over(binned.line_time()),
    }
}

impl Results {
    /// The measurements of a data set that have a ratio, one list for each method.
    pub fn baselines<'a>(&'a self, dataset: &'a Dataset) -> Vec<Vec<&'a Measurement>> {
        let mut baselines: Vec<Vec<&Measurement>> = Vec::new();
        for one in self.views_of(dataset).flat_map(|(_, view)| view).filter(|one| one.over_binned.is_some()) {
            match baselines.iter_mut().find(|known| known[0].method == one.method) {
                Some(known) => known.push(one),
                None => baselines.push(vec![one]),
            }
        }
        baselines
    }

    fn mean_ratios(&self, dataset: &Dataset) -> Vec<MeanRatio> {
        let mean = |views: Vec<&Measurement>| {
            let ratios: Vec<_> = views.iter().filter_map(|one| one.ratio()).collect();
            let mean = Estimate::geometric_mean(&ratios);
            MeanRatio {
                method: views[0].method.clone(),
                thickness: views[0].thickness,
                geometric_mean: mean.value,
                interval: mean.interval(),
                worst: ratios.iter().map(|ratio| ratio.value).fold(f64::INFINITY, f64::min),
            }
        };
        self.baselines(dataset).into_iter().map(mean).collect()
    }

    pub(super) fn work_out_ratios(&mut self) {
        for index in 0..self.results.len() {
            let one = &self.results[index];
            let ratio = self.yardstick_for(one).map(|binned| ratio(one, binned));
            self.results[index].over_binned = ratio.map(|ratio| ratio.value);
            self.results[index].over_binned_interval = ratio.and_then(Estimate::interval);
        }
        for index in 0..self.datasets.len() {
            self.datasets[index].ratios = self.mean_ratios(&self.datasets[index]);
        }
    }

    /// Names the measurements that meet a condition, as in "avd in city and street; avs in city".
    fn list_where(&self, dataset: &Dataset, condition: impl Fn(&Measurement) -> bool) -> Option<String> {
        let places = self.baselines(dataset).into_iter().filter_map(|views| {
            let names: Vec<_> = views.iter().filter(|one| condition(one)).map(|one| one.view.as_str()).collect();
            (!names.is_empty()).then(|| format!("{} in {}", views[0].method, names.join(", ")))
        });
        Some(places.collect::<Vec<_>>().join("; ")).filter(|list| !list.is_empty())
    }

    /// A sentence for each baseline on how its line time compares with that of `binned`, and one on where it wins.
    pub fn findings(&self, dataset: &Dataset) -> Vec<String> {
        let finding = |MeanRatio { method, thickness, geometric_mean, interval, worst }: &MeanRatio| {
            let interval = interval.map_or(String::new(), |interval| format!("; 95 %: {}", range(Some(interval))));
            format!(
                "{method} over binned: {geometric_mean:.2} times (geometric mean{interval}), {worst:.2} in the worst view, \
                 both with {} thickness",
                thickness.name()
            )
        };
        let beats_binned =
            |one: &Measurement| one.ratio().is_some_and(|ratio| ratio.value < 1.0 && ratio.is_decisive());
        let losses = self.list_where(dataset, beats_binned).map(|list| format!("binned is slower than {list}"));
        dataset.ratios.iter().map(finding).chain(losses).collect()
    }

    /// Sentences on why the figures may not be trusted.
    pub fn warnings(&self, dataset: &Dataset) -> Vec<String> {
        let mut warnings = Vec::new();
        if let Some(list) = self.list_where(dataset, |one| one.ratio().is_some_and(|ratio| !ratio.is_decisive())) {
            warnings.push(format!(
                "the noise is too large to rank binned against {list}. Close other programs, or give more --seconds"
            ));
        }
        let busy_shares = self.views_of(dataset).flat_map(|(_, view)| view).map(|one| one.busy_share);
        if let Some(least) = busy_shares.reduce(f64::min).filter(|&share| share < LEAST_BUSY_SHARE) {
            warnings.push(format!(
                "the device was at work for as little as {:.0} % of the time, so its clocks may have been low. Lock them, \
                 or choose a larger --size",
                100.0 * least
            ));
        }
        warnings
    }

    /// Sentences on the methods that did not run, or not interleaved with `binned`.
    pub fn caveats(&self, dataset: &Dataset) -> Vec<String> {
        let skipped = self.skipped.iter().filter(|skipped| skipped.dataset == dataset.name);
        let sentence = |Skipped { method, view, reason, .. }: &Skipped| {
            format!(
                "{method} did not run{}: {reason}",
                view.as_ref().map_or(String::new(), |view| format!(" in {view}"))
            )
        };
        let is_apart = |one: &Measurement| self.yardstick_for(one).is_some_and(|binned| binned.batch != one.batch);
        let apart = self.list_where(dataset, is_apart).map(|list| {
            format!(
                "Timed apart from binned, for lack of device memory, so no interval covers the drift between: {list}."
            )
        });
        skipped.map(sentence).chain(apart).collect()
    }

    pub fn table(&self, dataset: &Dataset) -> Table {
        let numbers = [
            "frames",
            "lines ms",
            "ms interval",
            "over binned",
            "ratio interval",
            "terrain ms",
            "coverage error",
            "ink",
            "tests/px",
            "bytes/point",
        ];
        let mut table = Table::new(["view", "method"], numbers);
        table.rows.extend(self.views_of(dataset).flat_map(|(_, view)| view).map(|one| {
            vec![
                one.view.clone(),
                self.label(one),
                one.frames.to_string(),
                rounded(one.lines_ms),
                range(one.lines_ms_interval),
                one.over_binned.map_or("-".into(), rounded),
                range(one.over_binned_interval),
                rounded(one.terrain_ms),
                format!("{:.4}", one.coverage_error),
                one.ink.map_or("-".into(), |ink| format!("{ink:.2}")),
                format!("{:.2}", one.tests_per_pixel),
                format!("{:.1}", one.gpu_line_bytes as f64 / dataset.source_points as f64),
            ]
        }));
        table
    }

    pub fn to_text(&self) -> String {
        let mut text = self.machine();
        for dataset in &self.datasets {
            text +=
                &format!("\n\n{}: {} points\n{}", dataset.name, dataset.source_points, self.table(dataset).to_text());
            text.extend(self.findings(dataset).iter().chain(&self.caveats(dataset)).map(|line| format!("\n{line}")));
        }
        text
    }
}

#[cfg(test)]
mod tests {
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
        let views = vec![ViewFacts { name: "city".into(), ..Default::default() }];
        let mut results = Results {
            datasets: vec![Dataset { views, ..Default::default() }],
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
        assert_eq!(results.findings(dataset).last().unwrap(), "binned is slower than avs in city");
        assert!(matches!(&results.warnings(dataset)[..], [only] if only.contains("against quads in city. ")));
        assert!(matches!(&results.caveats(dataset)[..], [only] if only.ends_with(": avs in city.")));
        results.results[1].busy_share = 0.2;
        assert!(results.warnings(&results.datasets[0])[1].contains("20 %"));
    }
}
