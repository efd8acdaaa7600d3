//! Which colour each value of a field gets. A value has a tint, which is a number, and a palette
//! gives that its colour. So another ramp needs no new index.

use super::Color;
use super::axis::{ScaledField, ValueAxis, number_in};
use super::by_attribute::ColorBy;
use super::classify::{plain_text, ranked_values};
use super::ramp::opaque;
use crate::base::Result;
use crate::base::classes::LIKE_TINTS;
use crate::features::table::Column;

/// How many tints there are. The records of segments have 7 bits for them.
pub const TINTS: u8 = 128;
/// The tint of an outline, which keeps its class's colour.
pub(super) const OWN_COLOR: u8 = 0;
/// The tint of a feature that has no usable value.
pub(super) const MISSING: u8 = 1;
/// The first tint that stands for a value. It is far enough from `MISSING` not to be taken for
/// alike.
const FIRST: u8 = MISSING + LIKE_TINTS + 1;
/// The tints of numbers run from `FIRST` to this many more.
const LAST_STEP: u8 = TINTS - 1 - FIRST;
/// The tints of categories are this far apart, so that far levels never take two for alike.
const CATEGORY_STEP: usize = LIKE_TINTS as usize + 1;
/// More colours than these cannot be told apart, so further categories repeat them.
const CATEGORY_COLORS: usize = 30;

/// Rounds `value` to the nearest of `steps` numbers that are spread evenly from 0 to `last`.
pub(super) fn nearest_step(value: u8, last: u8, steps: u8) -> u8 {
    let size = f64::from(last) / f64::from(steps - 1);
    ((f64::from(value) / size).round() * size).round() as u8
}

/// The colour of the category with this place among the names. Strong colours come first, then pale
/// ones, then dark ones. None is grey, which stands for a missing value.
pub fn category_color(category: usize) -> Color {
    use colorous::{CATEGORY10, DARK2, PAIRED, SET2, SET3};
    let strong = CATEGORY10
        .into_iter()
        .map(opaque)
        .filter(|[r, g, b, _]| r != g || g != b);
    let others = [SET3[0], SET3[7], SET2[5], DARK2[3], DARK2[0], SET3[11]];
    let pale = PAIRED.into_iter().step_by(2).chain(others).map(opaque);
    let dark = strong
        .clone()
        .map(|[r, g, b, alpha]| [r / 2, g / 2, b / 2, alpha]);
    strong
        .chain(pale)
        .chain(dark)
        .nth(category % CATEGORY_COLORS)
        .expect("there are that many")
}

/// Gives each value of a field its tint.
#[derive(Debug, PartialEq)]
pub enum ColorKey {
    Numbers(ValueAxis),
    Categories {
        /// The categories that have a colour of their own, the commonest first.
        names: Vec<String>,
        /// How many more categories there are. They share the colours of the named ones.
        unnamed: usize,
    },
}

impl ColorKey {
    /// `columns` are the field in each feature layer.
    pub(super) fn new(field: &ScaledField, columns: &[&Column]) -> Result<Self> {
        if let Some(axis) = ValueAxis::new(field, columns)? {
            return Ok(Self::Numbers(axis));
        }
        let unweighted = Vec::from_iter(columns.iter().map(|&column| (column, &[][..])));
        let counts = ranked_values(&unweighted);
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

    /// The tint of a value of `column`.
    pub(super) fn tint_of(&self, column: &Column, text: &str) -> u8 {
        match self {
            Self::Numbers(axis) => {
                match number_in(column, text).and_then(|number| axis.share_of(number)) {
                    Some(share) => FIRST + (share * f64::from(LAST_STEP)).round() as u8,
                    None => MISSING,
                }
            }
            Self::Categories { names, .. } => {
                let name = plain_text(text, column.kind);
                if name.is_empty() {
                    return MISSING;
                }
                let by_chance = || crc32fast::hash(name.as_bytes()) as usize % CATEGORY_COLORS;
                let category = names
                    .iter()
                    .position(|known| *known == name)
                    .unwrap_or_else(by_chance);
                FIRST + (category * CATEGORY_STEP) as u8
            }
        }
    }

    /// The tint that stands for this one where there is room for only `steps` colours.
    pub(super) fn coarsened(&self, tint: u8, steps: u8) -> u8 {
        match (self, tint.checked_sub(FIRST)) {
            (Self::Numbers(_), Some(step)) => FIRST + nearest_step(step, LAST_STEP, steps),
            _ => tint,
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
        let mut color = match (tint.checked_sub(FIRST), self.key) {
            (None, _) => self.by.missing,
            (Some(step), ColorKey::Numbers(_)) => self
                .by
                .ramp
                .color_at(f64::from(step) / f64::from(LAST_STEP)),
            (Some(step), ColorKey::Categories { .. }) => {
                category_color(usize::from(step) / CATEGORY_STEP)
            }
        };
        color[3] = (f64::from(color[3]) * self.by.opacity).round() as u8;
        color
    }

    /// The colour of a line that has this tint. `own` is the colour of the line's class.
    pub fn of_line(self, tint: u8, own: Color) -> Color {
        if tint == OWN_COLOR {
            own
        } else {
            self.color(tint)
        }
    }
}
