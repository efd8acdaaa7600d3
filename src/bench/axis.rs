//! A chart's axis: round ticks that hold all of its values, and the place of a value between them.

/// More ticks than this would crowd their labels.
const MOST_TICKS: usize = 7;

/// Maps values to places along one direction.
pub struct Axis {
    pub ticks: Vec<f64>,
    is_logarithmic: bool,
    places: [f64; 2],
}

/// The numbers 1, 2 and 5 times each power of ten, rising, over nearly all that an `f64` holds.
fn round_numbers() -> impl DoubleEndedIterator<Item = f64> {
    (-300..300).flat_map(|power| [1.0, 2.0, 5.0].map(|digit| digit * 10f64.powi(power)))
}

impl Axis {
    /// An axis from zero to at least `most`.
    pub fn linear(most: f64, places: [f64; 2]) -> Self {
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
            places,
        }
    }

    /// A logarithmic axis that holds all the values, and 1 with room on both sides.
    pub fn around_one(values: &[f64], places: [f64; 2]) -> Self {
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
            places,
        }
    }

    pub fn place(&self, value: f64) -> f64 {
        let mut values = [self.ticks[0], self.ticks[self.ticks.len() - 1], value];
        if self.is_logarithmic {
            values = values.map(f64::ln);
        }
        let [first, last, value] = values;
        self.places[0] + (self.places[1] - self.places[0]) * (value - first) / (last - first)
    }
}

/// A round number, without the noise of its last digits, and with an exponent where it would be
/// long.
pub fn tick_label(value: f64) -> String {
    if value == 0.0 || (0.9e-3..1e5).contains(&value) {
        return (value as f32).to_string();
    }
    format!("{value:.1e}").replace(".0e", "e")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(axis: &Axis) -> String {
        axis.ticks
            .iter()
            .map(|&tick| tick_label(tick))
            .collect::<Vec<_>>()
            .join(" ")
    }

    #[test]
    fn axes_hold_their_values_between_round_ticks() {
        assert_eq!(labels(&Axis::linear(0.34, [0.0, 1.0])), "0 0.1 0.2 0.3 0.4");
        assert_eq!(
            labels(&Axis::linear(1.9e12, [0.0, 1.0])),
            "0 5e11 1e12 1.5e12 2e12"
        );
        assert_eq!(Axis::linear(0.0, [10.0, 20.0]).place(0.0), 10.0);
        let ratios = Axis::around_one(&[0.3, 4.2], [0.0, 1.0]);
        assert_eq!(labels(&ratios), "0.2 0.5 1 2 5");
        assert!((ratios.place(1.0) - 0.5).abs() < 1e-9);
    }

    #[test]
    fn a_wide_interval_gets_a_wide_axis_with_few_ticks() {
        assert_eq!(
            labels(&Axis::around_one(&[0.3, 7601.0], [0.0, 1.0])),
            "0.1 1 10 100 1000 10000"
        );
        assert_eq!(
            labels(&Axis::around_one(&[3e-7, 2e9], [0.0, 1.0])),
            "1e-8 1e-4 1 10000 1e8 1e12"
        );
    }
}
