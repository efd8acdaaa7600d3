//! Medians and their ratios, each with a 95 % confidence interval.
//!
//! Frames that follow each other are alike, since clocks and other programs change slowly. So they
//! do not count as independent samples. The samples are cut into a few consecutive runs, and the
//! scatter of those runs' medians gives the interval: the method of batch means. It is worked out
//! on logarithms, since noise multiplies a time.

/// Student's t for 95 %, with 1 to 9 degrees of freedom. N runs have N - 1 degrees of freedom.
const STUDENT: [f64; 9] = [
    12.706, 4.303, 3.182, 2.776, 2.571, 2.447, 2.365, 2.306, 2.262,
];
/// The median of normal samples scatters this many times as widely as their mean.
const MEDIAN_OVER_MEAN: f64 = 1.253;
/// With fewer samples, the 95th percentile would be just the slowest.
const LEAST_FOR_PERCENTILE: usize = 20;

/// A positive value with its 95 % confidence interval.
#[derive(Clone, Copy, Debug)]
pub struct Estimate {
    pub value: f64,
    /// The logarithm of the factor from the value to either end of its interval. It is `None` if
    /// there was only one sample.
    margin: Option<f64>,
}

fn sorted(samples: &[f64]) -> Vec<f64> {
    let mut sorted = samples.to_vec();
    sorted.sort_by(f64::total_cmp);
    sorted
}

pub fn median(samples: &[f64]) -> f64 {
    let sorted = sorted(samples);
    (sorted[(sorted.len() - 1) / 2] + sorted[sorted.len() / 2]) / 2.0
}

pub fn minimum(samples: &[f64]) -> f64 {
    samples.iter().copied().fold(f64::INFINITY, f64::min)
}

/// Returns a percentile by nearest rank. `samples` must not be empty.
pub fn percentile(samples: &[f64], percent: usize) -> f64 {
    sorted(samples)[(samples.len() * percent).div_ceil(100) - 1]
}

/// Returns the 95th percentile, if there are enough samples for one.
pub fn percentile_95(samples: &[f64]) -> Option<f64> {
    (samples.len() >= LEAST_FOR_PERCENTILE).then(|| percentile(samples, 95))
}

/// Cuts the samples into at most ten runs, and returns the logarithm of each run's median.
fn run_medians(samples: &[f64]) -> impl Iterator<Item = f64> {
    let runs = samples.len().min(STUDENT.len() + 1);
    (0..runs).map(move |run| {
        median(&samples[run * samples.len() / runs..(run + 1) * samples.len() / runs]).ln()
    })
}

/// Returns the half-width of the interval, from the logarithms of the runs' medians. Returns `None`
/// for fewer than two runs, or if a time was zero.
fn margin_of(logarithms: impl Iterator<Item = f64>) -> Option<f64> {
    let logarithms: Vec<_> = logarithms.collect();
    let student = STUDENT[logarithms.len().checked_sub(2)?];
    let count = logarithms.len() as f64;
    let mean = logarithms.iter().sum::<f64>() / count;
    let variance = logarithms
        .iter()
        .map(|logarithm| (logarithm - mean).powi(2))
        .sum::<f64>()
        / (count - 1.0);
    let margin = MEDIAN_OVER_MEAN * student * (variance / count).sqrt();
    margin.is_finite().then_some(margin)
}

impl Estimate {
    pub fn new(value: f64, interval: Option<[f64; 2]>) -> Self {
        Self {
            value,
            margin: interval.map(|[low, high]| (high / low).ln() / 2.0),
        }
    }

    pub fn median_of(samples: &[f64]) -> Self {
        Self {
            value: median(samples),
            margin: margin_of(run_medians(samples)),
        }
    }

    /// The ratio of two medians whose samples come from the same rounds. What slowed both does not
    /// count as noise.
    pub fn paired_ratio(above: &[f64], below: &[f64]) -> Self {
        let differences = run_medians(above)
            .zip(run_medians(below))
            .map(|(above, below)| above - below);
        Self {
            value: median(above) / median(below),
            margin: margin_of(differences),
        }
    }

    /// The ratio of two estimates that were measured apart. Its interval cannot cover how the
    /// machine drifted between them.
    pub fn over(self, other: Self) -> Self {
        Self {
            value: self.value / other.value,
            margin: self.margin.zip(other.margin).map(|(a, b)| a.hypot(b)),
        }
    }

    pub fn geometric_mean(all: &[Self]) -> Self {
        let count = all.len() as f64;
        let squares: Option<f64> = all
            .iter()
            .map(|estimate| Some(estimate.margin?.powi(2)))
            .sum();
        Self {
            value: (all.iter().map(|estimate| estimate.value.ln()).sum::<f64>() / count).exp(),
            margin: squares.map(|sum| sum.sqrt() / count),
        }
    }

    pub fn interval(self) -> Option<[f64; 2]> {
        self.margin
            .map(|margin| [self.value / margin.exp(), self.value * margin.exp()])
    }

    /// Whether the interval of a ratio leaves out 1, so that it tells which side is the larger.
    pub fn is_decisive(self) -> bool {
        self.margin
            .is_some_and(|margin| self.value.ln().abs() > margin)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_percentile_takes_twenty_samples() {
        let samples: Vec<_> = (1..=40).rev().map(f64::from).collect();
        assert_eq!(
            (median(&samples), minimum(&samples), percentile_95(&samples)),
            (20.5, 1.0, Some(38.0))
        );
        assert_eq!(
            [percentile_95(&samples[20..]), percentile_95(&samples[21..])],
            [Some(19.0), None]
        );
    }

    #[test]
    fn the_interval_holds_the_true_ratio_19_times_in_20() {
        let mut random = fastrand::Rng::with_seed(1);
        for rounds in [3, 20, 400] {
            let mut hits = 0;
            let mut margins = 0.0;
            for _ in 0..1000 {
                // Each method has noise of its own that lingers from round to round, and the
                // machine slows down.
                let [slow, fast] = [3.0, 1.0].map(|time: f64| {
                    let lingering = if rounds == 400 { 0.8 } else { 0.0 };
                    let mut noise = 0.0;
                    let sample = |round: usize| {
                        noise = lingering * noise + 0.2 * (random.f64() + random.f64() - 1.0);
                        time * (noise + 0.1 * round as f64 / rounds as f64).exp()
                    };
                    (0..rounds).map(sample).collect::<Vec<_>>()
                });
                let ratio = Estimate::paired_ratio(&slow, &fast);
                hits += usize::from(
                    ratio
                        .interval()
                        .is_some_and(|[low, high]| (low..high).contains(&3.0)),
                );
                margins += ratio.margin.unwrap();
            }
            assert!(
                (930..=990).contains(&hits),
                "{rounds} rounds: {hits}, with margins of {}",
                margins / 1e3
            );
        }
    }

    #[test]
    fn noise_or_a_single_frame_decides_nothing() {
        let is_decisive =
            |above: &[f64]| Estimate::paired_ratio(above, &[10.0; 3][..above.len()]).is_decisive();
        assert!(is_decisive(&[11.0, 11.1, 10.9]) && is_decisive(&[9.0, 9.1, 8.9]));
        assert!(!is_decisive(&[11.0, 14.0, 9.0]) && !is_decisive(&[50.0]));
    }
}
