//! Cameras, lenses and views, as a caller sets them, and the values that they may take.

use crate::base::{Error, Result};
use crate::geometry::Length;

/// A camera that orbits a point on the ground.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Camera {
    /// The ground point in the middle of the frame, in the units of the scene's CRS.
    pub look_at: [f64; 2],
    /// Metres from the eye to that point.
    pub range: f64,
    /// Degrees: 0 looks north and 90 east.
    pub heading: f64,
    /// Degrees: 0 looks straight down and 90 level.
    pub tilt: f64,
    /// The vertical field of view, in degrees.
    pub fov: f64,
}

/// A circle on the ground with its own tolerance, finer or coarser than outside.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Lens {
    /// The circle's centre, in the units of the scene's CRS.
    pub centre: [f64; 2],
    /// The circle's radius in metres.
    pub radius: f64,
    /// The largest error inside the circle.
    pub tolerance: Length,
}

/// All that decides which vertices a frame shows.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct View {
    /// Where the frame is seen from.
    pub camera: Camera,
    /// Width and height in pixels.
    pub size: [u32; 2],
    /// The largest error, on the screen or on the ground. Zero keeps every vertex.
    pub tolerance: Length,
    /// A region with another tolerance.
    pub lens: Option<Lens>,
    /// The factor on all heights.
    pub exaggeration: f64,
}

/// A number's name and the values that it may take, for the library and the command line alike.
pub struct Limit {
    name: &'static str,
    least: f64,
    most: f64,
}

impl Limit {
    pub const COORDINATE: Self = Self::new("coordinate", -1e12, 1e12);
    pub const LONGITUDE: Self = Self::new("longitude", -360.0, 360.0);
    pub const LATITUDE: Self = Self::new("latitude", -90.0, 90.0);
    pub const RANGE: Self = Self::new("range", 0.001, 1e10);
    pub const HEADING: Self = Self::new("heading", -1e6, 1e6);
    pub const TILT: Self = Self::new("tilt", 0.0, 90.0);
    pub const FOV: Self = Self::new("field of view", 0.001, 179.0);
    pub const EXAGGERATION: Self = Self::new("exaggeration", 0.0, 1000.0);
    pub const LENS_RADIUS: Self = Self::new("lens radius", 0.001, 1e12);
    pub const PICK_REACH: Self = Self::new("reach", 0.0, 1e6);
    pub const DISPLAY_SCALE: Self = Self::new("display scale", 0.1, 16.0);
    pub const SECONDS: Self = Self::new("number of seconds", 0.0, 3600.0);
    pub const MOTION: Self = Self::new("motion", 0.0, 100.0);
    pub const DISPLAY_RATE: Self = Self::new("display rate", 10.0, 1000.0);
    pub const LEG_SECONDS: Self = Self::new("number of seconds", 0.1, 600.0);
    const TOLERANCE: Self = Self::new("tolerance", 0.0, f64::INFINITY);
    const SIDE: Self = Self::new("frame side", 1.0, f64::INFINITY);

    const fn new(name: &'static str, least: f64, most: f64) -> Self {
        Self { name, least, most }
    }

    /// Returns the value if it is finite and within the limit, both ends included.
    pub fn check(&self, value: f64) -> Result<f64> {
        let Self { name, least, most } = *self;
        if value.is_finite() && (least..=most).contains(&value) {
            return Ok(value);
        }
        let allowed = if most.is_finite() {
            format!("from {least} to {most}")
        } else {
            format!("of {least} or more")
        };
        Err(Error::invalid_argument(
            format!("{value} is not a usable {name}"),
            format!("Give a number {allowed}"),
        ))
    }
}

impl Camera {
    /// Looks straight down on `look_at` from `range` metres, with north up and a field of view of
    /// 45°.
    pub fn new(look_at: [f64; 2], range: f64) -> Self {
        Self {
            look_at,
            range,
            heading: 0.0,
            tilt: 0.0,
            fov: 45.0,
        }
    }

    pub(crate) fn check(&self) -> Result<()> {
        Limit::COORDINATE.check(self.look_at[0])?;
        Limit::COORDINATE.check(self.look_at[1])?;
        Limit::RANGE.check(self.range)?;
        Limit::HEADING.check(self.heading)?;
        Limit::TILT.check(self.tilt)?;
        Limit::FOV.check(self.fov).map(drop)
    }
}

impl Lens {
    /// A lens of `radius` metres around `centre`.
    pub fn new(centre: [f64; 2], radius: f64, tolerance: Length) -> Self {
        Self {
            centre,
            radius,
            tolerance,
        }
    }

    pub(crate) fn check(&self) -> Result<()> {
        Limit::COORDINATE.check(self.centre[0])?;
        Limit::COORDINATE.check(self.centre[1])?;
        Limit::LENS_RADIUS.check(self.radius)?;
        Limit::TOLERANCE.check(self.tolerance.value()).map(drop)
    }
}

impl View {
    pub(crate) const DEFAULT_SIZE: [u32; 2] = [1920, 1080];

    /// A frame of 1920x1080 with a tolerance of half a pixel, no lens and true heights.
    pub fn new(camera: Camera) -> Self {
        Self {
            camera,
            size: Self::DEFAULT_SIZE,
            tolerance: Length::Pixels(0.5),
            lens: None,
            exaggeration: 1.0,
        }
    }

    /// For each metre from the eye, how far apart the heights that place the camera may be: about
    /// half a pixel of a usual frame. It does not depend on the frame's size, so that the camera
    /// does not either.
    pub(crate) fn spread(&self) -> f64 {
        (self.camera.fov.to_radians() / 2.0).tan().min(1.0) / 1024.0 / self.exaggeration.max(1.0)
    }

    /// The same view in a frame that has `factor` times as many pixels a side. It selects the same
    /// vertices.
    pub(crate) fn with_scaled_pixels(&self, size: [u32; 2], factor: f64) -> Self {
        let scale = |tolerance: &mut Length| {
            if let Length::Pixels(pixels) = tolerance {
                *pixels *= factor;
            }
        };
        let mut view = Self { size, ..*self };
        scale(&mut view.tolerance);
        if let Some(lens) = &mut view.lens {
            scale(&mut lens.tolerance);
        }
        view
    }

    /// Fails if any setting is beyond its `Limit`. Every public call that takes a view starts with
    /// this.
    pub(crate) fn check(&self) -> Result<()> {
        self.camera.check()?;
        self.lens.as_ref().map_or(Ok(()), Lens::check)?;
        Limit::SIDE.check(self.size[0].min(self.size[1]).into())?;
        Limit::TOLERANCE.check(self.tolerance.value())?;
        Limit::EXAGGERATION.check(self.exaggeration).map(drop)
    }
}
