//! The ramps of colour for numbers. The first five are perceptually uniform.

use super::Color;
use crate::base::{Error, Result};
use colorous::Gradient;
use std::fmt::{self, Display};

const RAMPS: [(&str, Gradient); 13] = [
    ("plasma", colorous::PLASMA),
    ("viridis", colorous::VIRIDIS),
    ("magma", colorous::MAGMA),
    ("inferno", colorous::INFERNO),
    ("cividis", colorous::CIVIDIS),
    ("turbo", colorous::TURBO),
    ("blues", colorous::BLUES),
    ("greens", colorous::GREENS),
    ("reds", colorous::REDS),
    ("oranges", colorous::ORANGES),
    ("greys", colorous::GREYS),
    ("red-blue", colorous::RED_BLUE),
    ("spectral", colorous::SPECTRAL),
];
const REVERSED: &str = "-reversed";

/// One of `RAMPS`, in either direction.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Ramp {
    index: usize,
    is_reversed: bool,
}

impl Ramp {
    pub fn all() -> impl Iterator<Item = Self> {
        (0..RAMPS.len())
            .flat_map(|index| [false, true].map(|is_reversed| Self { index, is_reversed }))
    }

    pub fn parse(text: &str) -> Result<Self> {
        let typed = text.trim().to_lowercase().replace('_', "-");
        if let Some(ramp) = Self::all().find(|ramp| ramp.to_string() == typed) {
            return Ok(ramp);
        }
        let names = RAMPS.map(|(name, _)| name).join(", ");
        let remedy = format!("Use one of these, with or without {REVERSED} after it: {names}");
        Err(Error::invalid_argument(
            format!("there is no ramp {text:?}"),
            remedy,
        ))
    }

    pub fn color_at(self, share: f64) -> Color {
        let share = if self.is_reversed { 1.0 - share } else { share };
        opaque(RAMPS[self.index].1.eval_continuous(share))
    }
}

impl Display for Ramp {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            formatter,
            "{}{}",
            RAMPS[self.index].0,
            if self.is_reversed { REVERSED } else { "" }
        )
    }
}

pub(super) fn opaque(color: colorous::Color) -> Color {
    [color.r, color.g, color.b, u8::MAX]
}
