//! Lengths on the ground or on the screen.

use crate::base::Error;
use std::fmt::{self, Display};
use std::str::FromStr;

/// The units on the ground, as `(name, metres, units)`: that many metres make that many units.
/// Whole numbers keep 30 cm from becoming 0.30000000000000004 m.
const UNITS: [(&str, f64, f64); 7] = [
    ("m", 1.0, 1.0),
    ("km", 1000.0, 1.0),
    ("cm", 1.0, 100.0),
    ("mm", 1.0, 1000.0),
    ("ft", 3048.0, 10_000.0),
    ("yd", 9144.0, 10_000.0),
    ("mi", 1_609_344.0, 1000.0),
];

/// A width or a tolerance. Parses from `12m`, `0.5 px` or `0`, and from other units such as `1km`
/// and `30ft`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Length {
    /// A length that is the same everywhere on the ground.
    Metres(f64),
    /// A length that is the same everywhere on the screen.
    Pixels(f64),
}

impl Length {
    /// The number without its unit.
    pub(crate) fn value(self) -> f64 {
        let (Self::Metres(value) | Self::Pixels(value)) = self;
        value
    }

    fn parse(text: &str) -> Option<Self> {
        let text = text.trim().to_lowercase();
        let digits = text.trim_end_matches(char::is_alphabetic);
        let value: f64 = digits.trim().parse().ok()?;
        let length = match &text[digits.len()..] {
            "px" => Self::Pixels(value),
            "" if value == 0.0 => Self::Metres(0.0),
            unit => {
                let (_, metres, units) = UNITS.into_iter().find(|known| known.0 == unit)?;
                Self::Metres(value * metres / units)
            }
        };
        (value >= 0.0 && length.value().is_finite()).then_some(length)
    }
}

impl FromStr for Length {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        Self::parse(text).ok_or_else(|| {
            Error::invalid_argument(
                format!("{text:?} is not a length"),
                "Write a number of 0 or more and its unit, as in 12m, 1km, 30ft or 0.5px",
            )
        })
    }
}

impl Display for Length {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Metres(value) => write!(formatter, "{value}m"),
            Self::Pixels(value) => write!(formatter, "{value}px"),
        }
    }
}
