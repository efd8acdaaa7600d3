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
        Err(Error::invalid_argument(
            format!("{azimuth}, {elevation} is no place for the sun"),
            "Give its azimuth, and then its elevation from 0 to 90, in degrees",
        ))
    }

    /// The unit vector towards the sun: east, north and up.
    pub fn direction(self) -> DVec3 {
        let (east, north) = self.azimuth.to_radians().sin_cos();
        let (up, level) = self.elevation.to_radians().sin_cos();
        DVec3::new(east * level, north * level, up)
    }
}

/// A scene's own lighting. A field that is `None` takes the renderer's default.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Lighting {
    pub sun: Option<Sun>,
    /// The factor on the usual haze.
    pub haze: Option<f64>,
    /// An sRGB colour that takes the place of the sky, of the haze's colour, and of the ground
    /// where there is no data.
    pub background: Option<[u8; 3]>,
}

impl Lighting {
    pub fn check_haze(factor: f64) -> Result<f64> {
        if (0.0..=1000.0).contains(&factor) {
            return Ok(factor);
        }
        Err(Error::invalid_argument(
            format!("{factor} is not a usable haze"),
            "Give a factor from 0, for none, to 1000; 1 is the usual",
        ))
    }

    pub fn parse_background(text: &str) -> Result<[u8; 3]> {
        if text.is_ascii()
            && let Ok(color) = csscolorparser::parse(text)
            && let [red, green, blue, u8::MAX] = color.to_rgba8()
        {
            return Ok([red, green, blue]);
        }
        Err(Error::invalid_argument(
            format!("{:?} is no opaque colour", excerpt(text)),
            "Write it like \"#f4f1ea\" or \"white\"",
        ))
    }
}
