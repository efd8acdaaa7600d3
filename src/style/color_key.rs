//! Which colour each value of a field gets. A value has a tint, which is a number, and a palette
//! gives that its colour. So another ramp needs no new index.

use super::Color;
use super::axis::{Axis, ScaledField, number_in};
use super::by_attribute::ColorBy;
use super::classify::{plain_text, value_counts};
use super::ramp::opaque;
use crate::base::Result;
use crate::base::classes::LIKE_TINTS;
use crate::features::table::Column;

/// How many tints there are. The records of segments have 7 bits for them.
pub const TINTS: u8 = 128;
/// The tint of an outline, which keeps its class's colour.
pub(super) const OWN_COLOR: u8 = 0;
pub(super) const MISSING: u8 = 1;
const FIRST: u8 = MISSING + LIKE_TINTS + 1;
/// The tints of categories are this far apart, so that far levels never take two for alike.
const CATEGORY_STEP: usize = LIKE_TINTS as usize + 1;
/// More colours than these cannot be told apart, so further categories repeat them.
const CATEGORY_COLORS: usize = 30;

/// Of `steps` numbers that are spread evenly from 0 to `last`, the one nearest to `value`.
pub(super) fn nearest_step(value: u8, last: u8, steps: u8) -> u8 {
    let size = f64::from(last) / f64::from(steps - 1);
    ((f64::from(value) / size).round() * size).round() as u8
}

/// The colour of the category with this place among the names. Strong colours come first, then pale
/// ones, then dark ones. None is grey, which stands for a missing value.
pub fn category_color(category: usize) -> Color {
    let strong = || {
        colorous::CATEGORY10
            .into_iter()
            .filter(|color| color.r != color.g || color.g != color.b)
    };
    let pale = colorous::PAIRED.into_iter().step_by(2).chain([
        colorous::SET3[0],
        colorous::SET3[7],
        colorous::SET2[5],
    ]);
    let darken = |color: colorous::Color| colorous::Color {
        r: color.r / 2,
        g: color.g / 2,
        b: color.b / 2,
    };
    let last = [colorous::DARK2[3], colorous::DARK2[0], colorous::SET3[11]];
    let mut all = strong().chain(pale).chain(last).chain(strong().map(darken));
    opaque(
        all.nth(category % CATEGORY_COLORS)
            .expect("there are that many"),
    )
}

#[derive(Debug, PartialEq)]
pub enum ColorKey {
    Numbers(Axis),
    Categories {
        /// The commonest is first.
        names: Vec<String>,
        /// How many more there are, which share the colours of those.
        unnamed: usize,
    },
}

impl ColorKey {
    /// `columns` are the field in each layer.
    pub(super) fn new(field: &ScaledField, columns: &[&Column]) -> Result<Self> {
        if let Some(axis) = Axis::new(field, columns)? {
            return Ok(Self::Numbers(axis));
        }
        let mut counts = foldhash::HashMap::default();
        for column in columns {
            for (text, count) in value_counts(column) {
                *counts.entry(plain_text(text, column.kind)).or_insert(0) += count;
            }
        }
        let mut counts: Vec<_> = counts
            .into_iter()
            .filter(|(name, count)| !name.is_empty() && *count > 0)
            .collect();
        counts.sort_unstable_by(|one, other| other.1.cmp(&one.1).then_with(|| one.0.cmp(&other.0)));
        let unnamed = counts.len().saturating_sub(CATEGORY_COLORS);
        Ok(Self::Categories {
            names: counts
                .into_iter()
                .take(CATEGORY_COLORS)
                .map(|(name, _)| name.into())
                .collect(),
            unnamed,
        })
    }

    pub(super) fn tint_of(&self, column: &Column, text: &str) -> u8 {
        let step = match self {
            Self::Numbers(axis) => {
                let share = number_in(column, text).and_then(|number| axis.share_of(number));
                share.map(|share| (share * f64::from(TINTS - 1 - FIRST)).round() as usize)
            }
            Self::Categories { names, .. } => {
                let name = plain_text(text, column.kind);
                let by_chance = || crc32fast::hash(name.as_bytes()) as usize % CATEGORY_COLORS;
                (!name.is_empty()).then(|| {
                    names
                        .iter()
                        .position(|known| *known == name)
                        .unwrap_or_else(by_chance)
                        * CATEGORY_STEP
                })
            }
        };
        step.map_or(MISSING, |step| FIRST + step as u8)
    }

    /// The tint that stands for this one where there is room for only `steps` colours.
    pub(super) fn coarsened(&self, tint: u8, steps: u8) -> u8 {
        let Some(step) = tint.checked_sub(FIRST) else {
            return tint;
        };
        match self {
            Self::Numbers(_) => FIRST + nearest_step(step, TINTS - 1 - FIRST, steps),
            Self::Categories { .. } => tint,
        }
    }
}

/// The colours of a style's tints.
#[derive(Clone, Copy, PartialEq)]
pub struct Palette<'a> {
    pub by: &'a ColorBy,
    pub key: &'a ColorKey,
}

impl Palette<'_> {
    pub(super) fn color(self, tint: u8) -> Color {
        let [red, green, blue, alpha] = match (tint.checked_sub(FIRST), self.key) {
            (None, _) => self.by.missing,
            (Some(step), ColorKey::Numbers(_)) => self
                .by
                .ramp
                .color_at(f64::from(step) / f64::from(TINTS - 1 - FIRST)),
            (Some(step), ColorKey::Categories { .. }) => {
                category_color(usize::from(step) / CATEGORY_STEP)
            }
        };
        [
            red,
            green,
            blue,
            (f64::from(alpha) * self.by.opacity).round() as u8,
        ]
    }

    /// `own` is the colour of the line's class.
    pub fn of_line(self, tint: u8, own: Color) -> Color {
        if tint == OWN_COLOR {
            own
        } else {
            self.color(tint)
        }
    }
}
