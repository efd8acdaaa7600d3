//! Lengths on the ground or on the screen.

use crate::error::Error;
use std::fmt::{self, Display};
use std::str::FromStr;

/// A width or a tolerance. Parses from `12m`, `0.5 px` or `0`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Length {
    /// The same on the ground everywhere.
    Metres(f64),
    /// The same on the screen everywhere.
    Pixels(f64),
}

impl Length {
    pub(crate) fn value(self) -> f64 {
        let (Self::Metres(value) | Self::Pixels(value)) = self;
        value
    }
}

impl FromStr for Length {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let lower = text.trim().to_lowercase();
        let number =
            |digits: &str| digits.trim().parse::<f64>().ok().filter(|value| value.is_finite() && *value >= 0.0);
        let length = match (lower.strip_suffix("px"), lower.strip_suffix('m')) {
            (Some(digits), _) => number(digits).map(Self::Pixels),
            (_, Some(digits)) => number(digits).map(Self::Metres),
            _ => number(&lower).filter(|value| *value == 0.0).map(Self::Metres),
        };
        length.ok_or_else(|| {
            Error::invalid_argument(
                format!("{text:?} is not a length"),
                "Write a number of 0 or more and its unit, as in 12m or 0.5px",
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
