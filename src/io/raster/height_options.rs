//! What the user says about the numbers in elevation data, and how colours hold heights.

use crate::base::settings::{TERRAIN_ENCODING, TERRAIN_OFFSET, TERRAIN_SCALE};
use crate::base::{Error, Result};
use std::ops::RangeInclusive;

/// The heights in metres within which the Earth's surface lies.
pub const PLAUSIBLE_HEIGHTS: RangeInclusive<f32> = -11_000.0..=10_000.0;
/// How many numbers red, green and blue can hold together.
const CODES: i32 = 1 << 24;

/// The ways of holding a height in a colour that have a name.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Encoding {
    Terrarium,
    Mapbox,
}

impl Encoding {
    pub const ALL: [Self; 2] = [Self::Terrarium, Self::Mapbox];

    /// The encoding that has this name, in any case.
    pub fn named(name: &str) -> Option<Self> {
        Self::ALL
            .into_iter()
            .find(|encoding| encoding.name().eq_ignore_ascii_case(name.trim()))
    }

    pub fn parse(text: &str) -> Result<Self> {
        Self::named(text).ok_or_else(|| {
            Error::invalid_argument(
                format!("{text:?} is no encoding of heights"),
                "Write terrarium or mapbox",
            )
        })
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Terrarium => "terrarium",
            Self::Mapbox => "mapbox",
        }
    }

    pub fn formula(self) -> Formula {
        let (scale, offset) = match self {
            Self::Terrarium => (1.0 / 256.0, -32_768.0),
            Self::Mapbox => (0.1, -10_000.0),
        };
        Formula {
            scale,
            offset,
            name: Some(self),
            no_data: None,
        }
    }
}

/// A unit of height, under the name that the user gave.
#[derive(Clone, Debug, PartialEq)]
pub struct HeightUnit {
    pub name: String,
    pub metres: f64,
}

impl HeightUnit {
    pub fn parse(name: &str) -> Result<Self> {
        let metres = crate::crs::vertical::metres_in(name).ok_or_else(|| {
            Error::invalid_argument(
                format!("{name:?} is no unit of height"),
                "Write m, ft, us-ft, dm, cm, mm, km or fathom",
            )
        })?;
        Ok(Self {
            name: name.trim().into(),
            metres,
        })
    }
}

/// What the user has said about the numbers in the terrain's rasters.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct HeightOptions {
    pub encoding: Option<Encoding>,
    /// A height is the stored number times `scale`, plus `offset`.
    pub scale: Option<f64>,
    pub offset: Option<f64>,
    /// The stored number that marks a void. With a named encoding, this is a decoded height
    /// instead.
    pub no_data: Option<f64>,
    /// The unit of the heights in files that state none.
    pub unit: Option<HeightUnit>,
    /// Whether heights below 0 are raised to 0.
    pub holds_sea_level: bool,
}

impl HeightOptions {
    /// Refuses options that contradict each other, and numbers that are not finite.
    pub fn check(&self) -> Result<()> {
        if self.encoding.is_some() && self.has_own_formula() {
            return Err(Error::invalid_argument(
                "an encoding that has a name has its own scale and offset",
                format!("Give either {TERRAIN_ENCODING}, or {TERRAIN_SCALE} and {TERRAIN_OFFSET}"),
            ));
        }
        if self.scale == Some(0.0)
            || ![self.scale, self.offset, self.no_data]
                .into_iter()
                .flatten()
                .all(f64::is_finite)
        {
            return Err(Error::invalid_argument(
                "the scale, offset and no-data value of heights must be finite, and the scale \
                 cannot be 0",
                format!("Write {TERRAIN_SCALE} as in 0.01"),
            ));
        }
        Ok(())
    }

    /// Whether the user has given a scale or an offset.
    pub fn has_own_formula(&self) -> bool {
        self.scale.is_some() || self.offset.is_some()
    }

    /// How colours hold heights, if the user has said so.
    pub fn formula(&self) -> Option<Formula> {
        if !self.has_own_formula() {
            return self.encoding.map(|encoding| self.formula_of(encoding));
        }
        let metres = self.unit.as_ref().map_or(1.0, |unit| unit.metres);
        Some(Formula {
            scale: self.scale.unwrap_or(1.0) * metres,
            offset: self.offset.unwrap_or(0.0) * metres,
            name: None,
            no_data: self.no_data,
        })
    }

    /// The formula of a named encoding, with the user's no-data value.
    pub fn formula_of(&self, encoding: Encoding) -> Formula {
        let formula = encoding.formula();
        Formula {
            no_data: self.no_data.map(|height| formula.code_of(height).into()),
            ..formula
        }
    }
}

/// How colours hold heights: a height in metres is a pixel's *code* times `scale`, plus `offset`.
/// The code is 65536 times the red, plus 256 times the green, plus the blue.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Formula {
    scale: f64,
    offset: f64,
    pub name: Option<Encoding>,
    /// The code of a void.
    no_data: Option<f64>,
}

/// The code of a colour whose first channels are red, green and blue. Any alpha is ignored.
pub fn code_of_colour<const N: usize>(colour: [u8; N]) -> i32 {
    i32::from_be_bytes([0, colour[0], colour[1], colour[2]])
}

impl Formula {
    /// The code that a careless encoder writes for a height, also for one that is out of the
    /// encoding's range.
    pub fn code_of(self, height: f64) -> i32 {
        (((height - self.offset) / self.scale).round() as i32).rem_euclid(CODES)
    }

    /// Whether a code marks a void. The user's no-data code does, and in a named encoding so do
    /// black and white.
    pub fn is_void(self, code: i32) -> bool {
        let is_stated = self
            .no_data
            .is_some_and(|no_data| (no_data as i32).rem_euclid(CODES) == code);
        is_stated || (self.name.is_some() && (code == 0 || code == CODES - 1))
    }

    /// The height in metres, or `None` if no place on Earth has it.
    pub fn height(self, code: i32) -> Option<f32> {
        let unsigned = (f64::from(code) * self.scale + self.offset) as f32;
        if PLAUSIBLE_HEIGHTS.contains(&unsigned) {
            return Some(unsigned);
        }
        // Encodings that count from sea level write what lies below it in two's complement.
        let signed = (f64::from(code - CODES) * self.scale + self.offset) as f32;
        (self.name.is_none() && code > CODES / 2 && PLAUSIBLE_HEIGHTS.contains(&signed))
            .then_some(signed)
    }
}
