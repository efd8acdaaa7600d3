//! From the numbers of a field to shares between 0 and 1, and back for the legend.

use super::classify::{plain_text, value_counts};
use crate::base::{Error, Result};
use crate::features::table::Column;

/// A field is one of numbers if at least this share of its values are. The rest, such as a speed
/// limit of "none", are missing.
const NUMERIC_SHARE: f64 = 0.9;
/// Quantiles are told apart to one in this many.
const QUANTILE_STEPS: f64 = 256.0;

/// How the values of a field are spread over colours or widths.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scale {
    Linear,
    Logarithmic,
    /// Each part of the ramp has as many features.
    Quantiles,
    /// Each value has a colour of its own.
    Categories,
}

impl Scale {
    pub const NAMES: [(&str, Self); 4] = [
        ("linear", Self::Linear),
        ("log", Self::Logarithmic),
        ("quantiles", Self::Quantiles),
        ("categories", Self::Categories),
    ];

    pub fn parse(text: &str) -> Result<Self> {
        let typed = text.trim().to_lowercase();
        let is_meant = |name: &str| {
            typed.len() >= 3
                && (name.starts_with(&typed) || typed == "logarithmic" && name == "log")
        };
        Self::NAMES
            .into_iter()
            .find(|(name, _)| is_meant(name))
            .map(|(_, scale)| scale)
            .ok_or_else(|| {
                let names = Self::NAMES.map(|(name, _)| name).join(", ");
                Error::invalid_argument(
                    format!("there is no scale {text:?}"),
                    format!("Use one of: {names}"),
                )
            })
    }

    pub fn name(self) -> &'static str {
        Self::NAMES
            .into_iter()
            .find(|(_, scale)| *scale == self)
            .expect("each has a name")
            .0
    }
}

/// A field, and how its values are to be spread.
#[derive(Clone, Debug, PartialEq)]
pub struct ScaledField {
    pub name: String,
    /// Without one, numbers are linear and all else is categories.
    pub scale: Option<Scale>,
    /// The numbers at the two ends. Without them, they are the field's least and greatest.
    pub range: Option<[f64; 2]>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Axis {
    is_logarithmic: bool,
    /// Numbers with their shares. Both rise, and there is at least one.
    knots: Vec<(f64, f64)>,
}

pub(super) fn number_in(column: &Column, text: &str) -> Option<f64> {
    plain_text(text, column.kind)
        .parse()
        .ok()
        .filter(|number: &f64| number.is_finite())
}

/// Each number of some columns with how many features have it, rising, and how many have a value
/// that is no number.
pub(super) fn counted_numbers(columns: &[&Column]) -> (Vec<(f64, usize)>, usize) {
    let mut numbers = Vec::new();
    let mut others = 0;
    for column in columns {
        for (text, count) in value_counts(column)
            .into_iter()
            .filter(|(_, count)| *count > 0)
        {
            match number_in(column, text) {
                Some(number) => numbers.push((number, count)),
                None if plain_text(text, column.kind).is_empty() => {}
                None => others += count,
            }
        }
    }
    numbers.sort_unstable_by(|one, other| one.0.total_cmp(&other.0));
    let total = |same: &[(f64, usize)]| (same[0].0, same.iter().map(|(_, count)| count).sum());
    (
        numbers
            .chunk_by(|one, next| one.0 == next.0)
            .map(total)
            .collect(),
        others,
    )
}

impl Axis {
    /// `columns` are the field in each layer. It is `None` for a field of categories.
    pub(super) fn new(field: &ScaledField, columns: &[&Column]) -> Result<Option<Self>> {
        let (mut numbers, others) = counted_numbers(columns);
        let count =
            |numbers: &[(f64, usize)]| numbers.iter().map(|(_, count)| *count as f64).sum::<f64>();
        let is_numeric = !numbers.is_empty()
            && count(&numbers) >= NUMERIC_SHARE * (count(&numbers) + others as f64);
        let scale = field
            .scale
            .or((is_numeric || field.range.is_some()).then_some(Scale::Linear));
        let Some(scale) = scale.filter(|scale| *scale != Scale::Categories) else {
            return Ok(None);
        };
        let is_logarithmic = scale == Scale::Logarithmic;
        numbers.retain(|(number, _)| !is_logarithmic || *number > 0.0);
        let Some([least, most]) = field
            .range
            .or_else(|| Some([numbers.first()?.0, numbers.last()?.0]))
        else {
            let wanted = if is_logarithmic {
                "numbers above 0"
            } else {
                "numbers"
            };
            let cause = format!(
                "the field `{}` has no {wanted} for a {} scale",
                field.name,
                scale.name()
            );
            return Err(Error::invalid_data(
                cause,
                "Choose another field, or another scale",
            ));
        };
        let mut knots = vec![(least, 0.0)];
        if scale == Scale::Quantiles {
            numbers.retain(|(number, _)| (least..=most).contains(number));
            // The features of one number take the middle of their ranks, and the two ends take the
            // ends of the ramp.
            let half_at =
                |end: Option<&(f64, usize)>| end.map_or(0.0, |(_, count)| *count as f64 / 2.0);
            let mut before = -half_at(numbers.first());
            let span = count(&numbers) + before - half_at(numbers.last());
            for &(number, count) in &numbers {
                let share = (before + count as f64 / 2.0) / span;
                before += count as f64;
                if number < most && share >= knots[knots.len() - 1].1 + 1.0 / QUANTILE_STEPS {
                    knots.push((number, share));
                }
            }
        }
        knots.push((most, 1.0));
        if least == most {
            knots = vec![(least, 0.5)];
        }
        Ok(Some(Self {
            is_logarithmic,
            knots,
        }))
    }

    /// The halves keep the difference of any two numbers finite.
    fn straightened(&self, number: f64) -> f64 {
        if self.is_logarithmic {
            number.ln()
        } else {
            number / 2.0
        }
    }

    /// It is `None` for a number that the scale has no place for. Those beyond the ends get the
    /// ends.
    pub fn share_of(&self, number: f64) -> Option<f64> {
        if self.is_logarithmic && number <= 0.0 {
            return None;
        }
        let next = self.knots.partition_point(|knot| knot.0 <= number);
        let [low, high] =
            [next.saturating_sub(1), next.min(self.knots.len() - 1)].map(|index| self.knots[index]);
        let [start, here, end] = [low.0, number, high.0].map(|number| self.straightened(number));
        Some(if start == end {
            low.1
        } else {
            low.1 + (high.1 - low.1) * ((here - start) / (end - start))
        })
    }

    fn number_at(&self, share: f64) -> f64 {
        let next = self.knots.partition_point(|knot| knot.1 <= share);
        let [low, high] =
            [next.saturating_sub(1), next.min(self.knots.len() - 1)].map(|index| self.knots[index]);
        if low == high {
            return low.0;
        }
        let part = (share - low.1) / (high.1 - low.1);
        let straight = self.straightened(low.0) * (1.0 - part) + self.straightened(high.0) * part;
        if self.is_logarithmic {
            straight.exp()
        } else {
            straight * 2.0
        }
    }

    /// Up to `count` labels with their shares, from end to end. Each has the digits that tell it
    /// from its neighbours.
    pub fn ticks(&self, count: usize) -> Vec<(f64, String)> {
        let step = 1.0 / (count - 1) as f64;
        let tick = |index: usize| {
            let share = index as f64 * step;
            let number = self.number_at(share);
            let gaps =
                [share - step, share + step].map(|other| (self.number_at(other) - number).abs());
            let gap = gaps.into_iter().filter(|gap| *gap > 0.0).reduce(f64::min);
            let Some(gap) = gap.filter(|gap| gap.is_finite()) else {
                return (0.5, number.to_string());
            };
            // The two ends are values of the data, and get a digit more.
            let is_end = index == 0 || index + 1 == count;
            let power = (gap / if is_end { 30.0 } else { 3.0 }).log10().floor() as i32;
            let rounded = (number / 10f64.powi(power)).round() * 10f64.powi(power) + 0.0;
            let shown: f64 = format!("{rounded:.*}", (-power).max(0) as usize)
                .parse()
                .unwrap_or(number);
            let is_plain = shown == 0.0 || (1e-5..1e10).contains(&shown.abs());
            let label = if is_plain {
                shown.to_string()
            } else {
                format!("{shown:.2e}")
            };
            (
                self.share_of(shown).filter(|_| !is_end).unwrap_or(share),
                label,
            )
        };
        let mut ticks: Vec<_> = (0..count).map(tick).collect();
        ticks.dedup_by(|next, kept| next.1 == kept.1);
        ticks
    }
}
