//! Works out the ratios of the methods' line times: each baseline over `binned`, and each of the
//! paper's methods over the next.

use super::interval::Estimate;
use super::results::{Dataset, MeanRatio, Measurement, Ratio, Results};
use crate::base::array::distinct;

/// The paper's methods. Each leaves out one thing that the method before it does.
const EXPERIMENTS: [&str; 4] = ["avd", "avs", "anvs", "onvs"];

/// Divides one measurement's line time by that of another in the same view. Returns `None` if the
/// device's clock has given a time of zero.
fn ratio_in_view(measurement: &Measurement, other: &Measurement) -> Option<Ratio> {
    let paired = measurement.batch == other.batch;
    let estimate = if paired {
        Estimate::paired_ratio(&measurement.line_times, &other.line_times)
    } else {
        measurement.line_time().over(other.line_time())
    };
    if !estimate.value.is_normal() {
        return None;
    }
    Some(Ratio {
        dataset: measurement.dataset.clone(),
        view: Some(measurement.view.clone()),
        method: measurement.method.clone(),
        against: other.method.clone(),
        thickness: measurement.thickness,
        against_thickness: other.thickness,
        ratio: estimate.value,
        interval: estimate.interval(),
        paired,
    })
}

/// Adds the ratios of one pair of methods in its views, and then their geometric mean.
fn add_with_mean(ratios: &mut Vec<Ratio>, in_views: Vec<Ratio>) {
    let Some(first) = in_views.first() else {
        return;
    };
    let estimates: Vec<_> = in_views.iter().map(Ratio::estimate).collect();
    let mean = Estimate::geometric_mean(&estimates);
    let paired = in_views.iter().all(|ratio| ratio.paired);
    let mean = Ratio {
        view: None,
        ratio: mean.value,
        interval: mean.interval(),
        paired,
        ..first.clone()
    };
    ratios.extend(in_views);
    ratios.push(mean);
}

impl Results {
    /// Lists the pairs of methods to compare, as numerator and denominator. Each baseline is
    /// compared with `binned`, and each of the paper's methods with the next that has run. `quads`
    /// is not from the paper, and is compared with `avd` only if `binned` has not run.
    fn pairs_of<'a>(&'a self, dataset: &'a Dataset) -> Vec<[&'a str; 2]> {
        let methods = distinct(
            self.measurements_of(dataset)
                .map(|measurement| measurement.method.as_str()),
        );
        let mut pairs = Vec::new();
        for &method in &methods {
            if method != "binned" && methods.contains(&"binned") {
                pairs.push([method, "binned"]);
            }
        }
        let experiments: Vec<&str> = EXPERIMENTS
            .into_iter()
            .filter(|method| methods.contains(method))
            .collect();
        pairs.extend(experiments.array_windows::<2>());
        if !methods.contains(&"binned") {
            pairs.push(["quads", "avd"]);
        }
        pairs
    }

    fn find_ratios(&self, dataset: &Dataset) -> Vec<Ratio> {
        let mut ratios = Vec::new();
        for [method, against] in self.pairs_of(dataset) {
            let mut in_views = Vec::new();
            for (_, measured) in self.views_of(dataset) {
                let Some(measurement) = measured
                    .iter()
                    .find(|measurement| measurement.method == method)
                else {
                    continue;
                };
                let other = match against {
                    "binned" => self.comparable_binned(measurement),
                    _ => measured
                        .iter()
                        .copied()
                        .find(|other| other.method == against),
                };
                in_views.extend(other.and_then(|other| ratio_in_view(measurement, other)));
            }
            add_with_mean(&mut ratios, in_views);
        }
        ratios
    }

    /// Returns the mean ratio of each baseline over `binned`, for `Dataset::ratios`.
    fn means_over_binned(&self, dataset: &Dataset) -> Vec<MeanRatio> {
        let mut means = Vec::new();
        for mean in self
            .ratios_of(dataset)
            .filter(|ratio| ratio.view.is_none() && ratio.is_against_binned())
        {
            means.push(MeanRatio {
                method: mean.method.clone(),
                thickness: mean.thickness,
                geometric_mean: mean.ratio,
                interval: mean.interval,
                worst: self.span_of_views(mean)[0],
            });
        }
        means
    }

    /// The least and the greatest of the ratios that went into a mean.
    pub fn span_of_views(&self, mean: &Ratio) -> [f64; 2] {
        let mut span = [f64::INFINITY, 0.0];
        for ratio in &self.ratios {
            if ratio.view.is_some() && ratio.dataset == mean.dataset && ratio.has_methods_of(mean) {
                span = [span[0].min(ratio.ratio), span[1].max(ratio.ratio)];
            }
        }
        span
    }

    /// Fills in `ratios`, and the copies of them that measurements and data sets hold.
    pub(super) fn work_out_ratios(&mut self) {
        self.ratios = self
            .datasets
            .iter()
            .flat_map(|dataset| self.find_ratios(dataset))
            .collect();
        for measurement in &mut self.results {
            let over_binned = self
                .ratios
                .iter()
                .find(|ratio| ratio.is_of(measurement) && ratio.is_against_binned());
            measurement.over_binned = over_binned.map(|ratio| ratio.ratio);
            measurement.over_binned_interval = over_binned.and_then(|ratio| ratio.interval);
        }
        for index in 0..self.datasets.len() {
            self.datasets[index].ratios = self.means_over_binned(&self.datasets[index]);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::results::ViewFacts;
    use super::*;

    /// Makes results from (view, method, factor). Each method takes its factor times a time that
    /// all methods of a round share, and that drifts fivefold.
    fn results_of(factors: &[(&str, &str, f64)]) -> Results {
        let views = ["city", "street"]
            .map(|name| ViewFacts {
                name: name.into(),
                ..Default::default()
            })
            .into();
        let mut results = Results {
            datasets: vec![Dataset {
                views,
                ..Default::default()
            }],
            ..Default::default()
        };
        for &(view, method, factor) in factors {
            results.results.push(Measurement {
                view: view.into(),
                method: method.into(),
                line_times: vec![factor, 2.0 * factor, 5.0 * factor],
                ..Default::default()
            });
        }
        results.work_out_ratios();
        results
    }

    fn listed(results: &Results) -> Vec<String> {
        let mut lines = Vec::new();
        for ratio in &results.ratios {
            let view = ratio.view.as_deref().unwrap_or("all");
            lines.push(format!("{} in {view}: {:.2}", ratio.name(), ratio.ratio));
        }
        lines
    }

    #[test]
    fn the_papers_ratios_need_no_binned_and_pair_their_rounds() {
        let results = results_of(&[
            ("city", "onvs", 1.0),
            ("city", "anvs", 2.0),
            ("city", "avs", 3.0),
            ("city", "avd", 6.0),
            ("street", "avd", 8.0),
            ("street", "avs", 1.0),
        ]);
        let expected = [
            "avd over avs in city: 2.00",
            "avd over avs in street: 8.00",
            "avd over avs in all: 4.00",
            "avs over anvs in city: 1.50",
            "avs over anvs in all: 1.50",
            "anvs over onvs in city: 2.00",
            "anvs over onvs in all: 2.00",
        ];
        assert_eq!(listed(&results), expected);
        // The drift slowed both methods of each round alike, so it widens no interval.
        assert!(results.ratios.iter().all(|ratio| {
            ratio
                .interval
                .is_some_and(|[low, high]| high / low < 1.0001)
        }));
        assert_eq!(results.span_of_views(&results.ratios[2]), [2.0, 8.0]);
    }

    #[test]
    fn a_method_meets_the_next_that_has_run_and_a_time_of_zero_gives_no_ratio() {
        let results = results_of(&[
            ("city", "quads", 2.0),
            ("city", "avd", 4.0),
            ("city", "onvs", 1.0),
        ]);
        let listed = listed(&results);
        assert_eq!(
            [&listed[0], &listed[2]],
            [
                "avd over onvs in city: 4.00",
                "quads over avd in city: 0.50"
            ]
        );
        assert!(
            results_of(&[("city", "binned", 0.0), ("city", "avd", 4.0)])
                .ratios
                .is_empty()
        );
    }
}
