//! A chart's axis: round ticks that hold all of its values, and the place of a value between them.

/// More ticks than this would crowd their labels.
const MOST_TICKS: usize = 7;

/// Maps values to coordinates of a figure, along x or along y.
pub struct ChartAxis {
    /// The values that get a tick, in rising order. There are at least two.
    pub ticks: Vec<f64>,
    is_logarithmic: bool,
    /// The coordinates of the first and the last tick.
    ends: [f64; 2],
}

/// The numbers 1, 2 and 5 times each power of ten, rising, over nearly all that an `f64` holds.
fn round_numbers() -> impl DoubleEndedIterator<Item = f64> {
    (-300..300).flat_map(|power| [1.0, 2.0, 5.0].map(|digit| digit * 10f64.powi(power)))
}

impl ChartAxis {
    /// An axis from zero to at least `most`.
    pub fn linear(most: f64, ends: [f64; 2]) -> Self {
        let most = if most.is_normal() && most > 0.0 {
            most
        } else {
            1.0
        };
        let step = round_numbers()
            .find(|step| step * 5.0 >= most)
            .unwrap_or(most);
        let ticks = (0..=(most / step).ceil() as u32)
            .map(|tick| f64::from(tick) * step)
            .collect();
        Self {
            ticks,
            is_logarithmic: false,
            ends,
        }
    }

    /// A logarithmic axis for ratios. It holds all the values, and at least the span from 0.5 to 2.
    pub fn around_one(values: &[f64], ends: [f64; 2]) -> Self {
        let mut least: f64 = 0.5;
        let mut most: f64 = 2.0;
        for &value in values {
            if value.is_normal() && value > 0.0 {
                least = least.min(value);
                most = most.max(value);
            }
        }
        let first = round_numbers()
            .rfind(|&tick| tick <= least)
            .unwrap_or(least);
        let last = round_numbers().find(|&tick| tick >= most).unwrap_or(most);
        let mut ticks: Vec<f64> = round_numbers()
            .filter(|tick| (first..=last).contains(tick))
            .collect();
        let mut decades: f64 = 1.0;
        while ticks.len() > MOST_TICKS {
            let steps =
                (least.log10() / decades).floor() as i32..=(most.log10() / decades).ceil() as i32;
            ticks = steps
                .map(|step| 10f64.powi(step * decades as i32))
                .collect();
            decades += 1.0;
        }
        Self {
            ticks,
            is_logarithmic: true,
            ends,
        }
    }

    /// Returns the coordinate at which a value lies.
    pub fn place(&self, value: f64) -> f64 {
        let scaled = |value: f64| {
            if self.is_logarithmic {
                value.ln()
            } else {
                value
            }
        };
        let first = scaled(self.ticks[0]);
        let last = scaled(self.ticks[self.ticks.len() - 1]);
        self.ends[0] + (self.ends[1] - self.ends[0]) * (scaled(value) - first) / (last - first)
    }
}

/// Formats a tick's value without the noise of its last digits, and with an exponent where it would
/// be long.
pub fn tick_label(value: f64) -> String {
    if value == 0.0 || (0.9e-3..1e5).contains(&value) {
        return (value as f32).to_string();
    }
    format!("{value:.1e}").replace(".0e", "e")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(axis: &ChartAxis) -> String {
        axis.ticks
            .iter()
            .map(|&tick| tick_label(tick))
            .collect::<Vec<_>>()
            .join(" ")
    }

    #[test]
    fn axes_hold_their_values_between_round_ticks() {
        assert_eq!(
            labels(&ChartAxis::linear(0.34, [0.0, 1.0])),
            "0 0.1 0.2 0.3 0.4"
        );
        assert_eq!(
            labels(&ChartAxis::linear(1.9e12, [0.0, 1.0])),
            "0 5e11 1e12 1.5e12 2e12"
        );
        assert_eq!(ChartAxis::linear(0.0, [10.0, 20.0]).place(0.0), 10.0);
        let ratios = ChartAxis::around_one(&[0.3, 4.2], [0.0, 1.0]);
        assert_eq!(labels(&ratios), "0.2 0.5 1 2 5");
        assert!((ratios.place(1.0) - 0.5).abs() < 1e-9);
    }

    #[test]
    fn a_wide_interval_gets_a_wide_axis_with_few_ticks() {
        assert_eq!(
            labels(&ChartAxis::around_one(&[0.3, 7601.0], [0.0, 1.0])),
            "0.1 1 10 100 1000 10000"
        );
        assert_eq!(
            labels(&ChartAxis::around_one(&[3e-7, 2e9], [0.0, 1.0])),
            "1e-8 1e-4 1 10000 1e8 1e12"
        );
    }
}
