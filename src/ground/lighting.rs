//! The sun, the haze and the background that a scene may set.

use crate::base::{Error, Result, excerpt};
use glam::DVec3;

/// Where the light comes from, in degrees.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Sun {
    /// 0 is north and 90 east.
    pub azimuth: f64,
    pub elevation: f64,
}

impl Default for Sun {
    /// From the north-west, as on a printed relief map.
    fn default() -> Self {
        Self {
            azimuth: 315.0,
            elevation: 48.0,
        }
    }
}

impl Sun {
    pub fn new([azimuth, elevation]: [f64; 2]) -> Result<Self> {
        if (-360.0..=360.0).contains(&azimuth) && (0.0..=90.0).contains(&elevation) {
            return Ok(Self { azimuth, elevation });
        }
        let cause = format!("{azimuth}, {elevation} is no place for the sun");
        Err(Error::invalid_argument(
            cause,
            "Give its azimuth, and then its elevation from 0 to 90, in degrees",
        ))
    }

    /// East, north and up, towards the sun.
    pub fn direction(self) -> DVec3 {
        let (east, north) = self.azimuth.to_radians().sin_cos();
        let (up, level) = self.elevation.to_radians().sin_cos();
        DVec3::new(east * level, north * level, up)
    }
}

/// What is `None` is left to the defaults.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Lighting {
    pub sun: Option<Sun>,
    /// The factor on the usual haze.
    pub haze: Option<f64>,
    /// In sRGB. It takes the place of the sky, of the haze's colour, and of the ground where there
    /// is no data.
    pub background: Option<[u8; 3]>,
}

impl Lighting {
    pub fn check_haze(factor: f64) -> Result<f64> {
        let cause = || format!("{factor} is not a usable haze");
        let remedy = "Give a factor from 0, for none, to 1000; 1 is the usual";
        (0.0..=1000.0)
            .contains(&factor)
            .then_some(factor)
            .ok_or_else(|| Error::invalid_argument(cause(), remedy))
    }

    pub fn parse_background(text: &str) -> Result<[u8; 3]> {
        match text
            .is_ascii()
            .then(|| csscolorparser::parse(text).ok())
            .flatten()
            .map(|color| color.to_rgba8())
        {
            Some([red, green, blue, u8::MAX]) => Ok([red, green, blue]),
            _ => Err(Error::invalid_argument(
                format!("{:?} is no opaque colour", excerpt(text)),
                "Write it like \"#f4f1ea\" or \"white\"",
            )),
        }
    }
}
