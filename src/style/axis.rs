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
    /// Equal stretches of the ramp hold equally many features.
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
        for (name, scale) in Self::NAMES {
            if typed.len() >= 3 && name.starts_with(&typed)
                || typed == "logarithmic" && name == "log"
            {
                return Ok(scale);
            }
        }
        let names = Self::NAMES.map(|(name, _)| name).join(", ");
        Err(Error::invalid_argument(
            format!("there is no scale {text:?}"),
            format!("Use one of: {names}"),
        ))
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
#[derive(Clone, Debug, Default, PartialEq)]
pub struct ScaledField {
    pub name: String,
    /// If no scale is given, a field of numbers is linear, and any other is one of categories.
    pub scale: Option<Scale>,
    /// The numbers at the two ends of the scale. By default they are the field's least and
    /// greatest.
    pub range: Option<[f64; 2]>,
}

/// Maps the numbers of a field to shares from 0 to 1, piece by piece between its knots.
#[derive(Clone, Debug, PartialEq)]
pub struct ValueAxis {
    is_logarithmic: bool,
    /// Pairs of a number and its share. Both rise, and there is at least one pair.
    knots: Vec<(f64, f64)>,
}

impl ScaledField {
    /// A field with the default scale and range.
    pub fn named(name: &str) -> Self {
        Self {
            name: name.into(),
            ..Self::default()
        }
    }
}

/// The finite number that a value of `column` spells, if any.
pub(super) fn number_in(column: &Column, text: &str) -> Option<f64> {
    plain_text(text, column.kind)
        .parse()
        .ok()
        .filter(|number: &f64| number.is_finite())
}

/// Returns the distinct numbers in some columns, rising, each with how many features have it. Also
/// returns how many features have a value that is no number.
pub(super) fn counted_numbers(columns: &[&Column]) -> (Vec<(f64, usize)>, usize) {
    let mut numbers = Vec::new();
    let mut others = 0;
    for column in columns {
        for (text, count) in value_counts(column, &[]) {
            match number_in(column, text) {
                _ if count == 0 => {}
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

impl ValueAxis {
    /// `columns` are the field in each feature layer. Returns `None` for a field of categories.
    pub(super) fn new(field: &ScaledField, columns: &[&Column]) -> Result<Option<Self>> {
        let (mut numbers, others) = counted_numbers(columns);
        let count =
            |numbers: &[(f64, usize)]| numbers.iter().map(|(_, count)| *count as f64).sum::<f64>();
        let is_numeric = !numbers.is_empty()
            && count(&numbers) >= NUMERIC_SHARE * (count(&numbers) + others as f64);
        let scale = match field.scale {
            None if is_numeric || field.range.is_some() => Scale::Linear,
            None | Some(Scale::Categories) => return Ok(None),
            Some(scale) => scale,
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

    /// Maps a number to the space in which the axis is linear. Halving keeps the difference of any
    /// two numbers finite.
    fn straightened(&self, number: f64) -> f64 {
        if self.is_logarithmic {
            number.ln()
        } else {
            number / 2.0
        }
    }

    /// The two knots around the first one for which `is_before` is false. Beyond an end of the
    /// axis, both are that end.
    fn knots_around(&self, is_before: impl Fn(&(f64, f64)) -> bool) -> [(f64, f64); 2] {
        let next = self.knots.partition_point(is_before);
        [next.saturating_sub(1), next.min(self.knots.len() - 1)].map(|index| self.knots[index])
    }

    /// The share, from 0 to 1, of a number. Numbers beyond the ends get the ends' shares. On a log
    /// scale, a number of 0 or less has none.
    pub fn share_of(&self, number: f64) -> Option<f64> {
        if self.is_logarithmic && number <= 0.0 {
            return None;
        }
        let [low, high] = self.knots_around(|knot| knot.0 <= number);
        let [start, here, end] = [low.0, number, high.0].map(|number| self.straightened(number));
        Some(if start == end {
            low.1
        } else {
            low.1 + (high.1 - low.1) * ((here - start) / (end - start))
        })
    }

    fn number_at(&self, share: f64) -> f64 {
        let [low, high] = self.knots_around(|knot| knot.1 <= share);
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

    /// Up to `count` labels for a legend, with their shares, from end to end.
    pub fn ticks(&self, count: usize) -> Vec<(f64, String)> {
        let mut ticks: Vec<_> = (0..count).map(|index| self.tick(index, count)).collect();
        ticks.dedup_by(|next, kept| next.1 == kept.1);
        ticks
    }

    /// One of `count` evenly spread labels, with just the digits that tell it from its neighbours.
    fn tick(&self, index: usize, count: usize) -> (f64, String) {
        let step = 1.0 / (count - 1) as f64;
        let share = index as f64 * step;
        let number = self.number_at(share);
        let gaps = [share - step, share + step].map(|other| (self.number_at(other) - number).abs());
        let gap = gaps
            .into_iter()
            .filter(|gap| *gap > 0.0)
            .fold(f64::INFINITY, f64::min);
        if gap.is_infinite() {
            return (0.5, number.to_string());
        }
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
        match self.share_of(shown) {
            Some(share_of_label) if !is_end => (share_of_label, label),
            _ => (share, label),
        }
    }
}
