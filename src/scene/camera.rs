//! Where the map is seen from, and in how much detail.

use crate::error::{Error, Result};
use crate::geometry::Length;
use glam::{DVec2, DVec3};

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
    /// In the units of the scene's CRS.
    pub centre: [f64; 2],
    /// Metres.
    pub radius: f64,
    /// The largest error inside.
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

/// A camera placed over the ground. x is east, y north and z up.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Pose {
    /// Metres, with the height exaggerated.
    pub eye: DVec3,
    pub right: DVec3,
    pub up: DVec3,
    pub forward: DVec3,
    /// Pixels: `height / (2 tan(fov / 2))`.
    pub focal: f64,
    pub size: [u32; 2],
}

/// A number's name and the values that it may take, for the library and the command line alike.
pub struct Limit {
    name: &'static str,
    least: f64,
    most: f64,
}

impl Limit {
    pub const COORDINATE: Self = Self { name: "coordinate", least: -1e12, most: 1e12 };
    pub const LONGITUDE: Self = Self { name: "longitude", least: -360.0, most: 360.0 };
    pub const LATITUDE: Self = Self { name: "latitude", least: -90.0, most: 90.0 };
    pub const RANGE: Self = Self { name: "range", least: 0.001, most: 1e10 };
    pub const HEADING: Self = Self { name: "heading", least: -1e6, most: 1e6 };
    pub const TILT: Self = Self { name: "tilt", least: 0.0, most: 90.0 };
    pub const FOV: Self = Self { name: "field of view", least: 0.001, most: 179.0 };
    pub const EXAGGERATION: Self = Self { name: "exaggeration", least: 0.0, most: 1000.0 };
    pub const LENS_RADIUS: Self = Self { name: "lens radius", least: 0.001, most: 1e12 };
    const TOLERANCE: Self = Self { name: "tolerance", least: 0.0, most: f64::INFINITY };
    const SIDE: Self = Self { name: "frame side", least: 1.0, most: f64::INFINITY };

    pub fn check(&self, value: f64) -> Result<f64> {
        let Self { name, least, most } = *self;
        if value.is_finite() && (least..=most).contains(&value) {
            return Ok(value);
        }
        let allowed = if most.is_finite() { format!("from {least} to {most}") } else { format!("of {least} or more") };
        Err(Error::new(format!("{value} is not a usable {name}"), format!("Give a number {allowed}")))
    }
}

impl Camera {
    /// Looks straight down on `look_at` from `range` metres, with north up and a field of view of 45°.
    pub fn new(look_at: [f64; 2], range: f64) -> Self {
        Self { look_at, range, heading: 0.0, tilt: 0.0, fov: 45.0 }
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
        Self { centre, radius, tolerance }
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
        Self { camera, size: Self::DEFAULT_SIZE, tolerance: Length::Pixels(0.5), lens: None, exaggeration: 1.0 }
    }

    /// Every public call that takes a view starts with this.
    pub(crate) fn check(&self) -> Result<()> {
        self.camera.check()?;
        self.lens.as_ref().map_or(Ok(()), Lens::check)?;
        Limit::SIDE.check(self.size[0].min(self.size[1]).into())?;
        Limit::TOLERANCE.check(self.tolerance.value())?;
        Limit::EXAGGERATION.check(self.exaggeration).map(drop)
    }
}

impl Pose {
    /// Where a point shows, in pixels from the top left corner. `None` behind the eye.
    pub fn pixel_of(&self, point: DVec3) -> Option<DVec2> {
        let [right, up, depth] = [self.right, self.up, self.forward].map(|axis| axis.dot(point - self.eye));
        (depth > 0.0).then(|| DVec2::new(right, -up) * self.focal / depth + DVec2::from(self.size.map(f64::from)) / 2.0)
    }

    /// `height_at` gives the ground's true height at a point in metres.
    pub fn new(view: &View, metres_per_unit: f64, height_at: impl Fn(DVec2) -> f64) -> Self {
        let Camera { look_at, range, heading, tilt, fov } = view.camera;
        let ground = |point: DVec2| height_at(point) * view.exaggeration;
        let look_at = DVec2::from(look_at) * metres_per_unit;
        let target = look_at.extend(ground(look_at));
        let ((east, north), (level, down)) = (heading.to_radians().sin_cos(), tilt.to_radians().sin_cos());
        let mut forward = DVec3::new(east * level, north * level, -down);
        let mut eye = target - forward * range;

        // An eye in the ground rises to just above it, and keeps looking at the same point.
        // The last term is what the GPU's floats can still tell from the ground.
        let below = ground(eye.truncate());
        let lowest = below + (range * 0.005).min(2.0).max(below.abs() * 2e-6);
        if eye.z < lowest {
            eye.z = lowest;
            forward = (target - eye).normalize();
        }
        let right = DVec3::new(north, -east, 0.0);
        let focal = f64::from(view.size[1]) / (2.0 * (fov.to_radians() / 2.0).tan());
        Self { eye, right, up: right.cross(forward), forward, focal, size: view.size }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn heading_90_looks_east_at_the_exaggerated_ground() {
        let camera = Camera { heading: 90.0, tilt: 60.0, ..Camera::new([10.0, 20.0], 100.0) };
        let pose = Pose::new(&View { exaggeration: 2.0, ..View::new(camera) }, 0.5, |_| 300.0);
        assert!(pose.eye.abs_diff_eq(DVec3::new(5.0 - 7500f64.sqrt(), 10.0, 650.0), 1e-9));
        assert!(pose.right.abs_diff_eq(DVec3::NEG_Y, 1e-12) && pose.up.z > 0.0);
    }

    #[test]
    fn an_eye_under_a_hill_is_lifted_and_keeps_its_aim() {
        let camera = Camera { tilt: 80.0, ..Camera::new([0.0, 0.0], 1000.0) };
        let pose = Pose::new(&View::new(camera), 1.0, |point| -point.y);
        assert!(pose.eye.z > -pose.eye.y);
        assert!((pose.eye + pose.forward * pose.eye.length()).length() < 1e-9);
    }
}
