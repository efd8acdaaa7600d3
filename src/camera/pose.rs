//! A camera that has been placed over the ground.

use super::relief::Relief;
use super::view::View;
use glam::{DVec2, DVec3};

/// The eye and its axes, in metres: x is east, y north and z up, with heights exaggerated.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Pose {
    pub eye: DVec3,
    /// The point of the ground that the camera looks at.
    pub target: DVec3,
    pub right: DVec3,
    pub up: DVec3,
    pub forward: DVec3,
    /// The focal length in pixels: `height / (2 tan(fov / 2))`.
    pub focal: f64,
    /// The frame's width and height in pixels.
    pub size: [u32; 2],
    /// Metres from the eye down to the ground.
    pub clearance: f64,
}

/// The inward normals of the four planes through the eye that bound the frame.
pub struct Frustum([DVec3; 4]);

impl Frustum {
    /// Whether a box, measured from the eye, may be in view.
    pub fn meets(&self, min: DVec3, max: DVec3) -> bool {
        self.0
            .iter()
            .all(|&normal| normal.dot(DVec3::select(normal.cmpgt(DVec3::ZERO), max, min)) >= 0.0)
    }
}

impl Pose {
    pub fn new(view: &View, metres_per_unit: f64, relief: &dyn Relief) -> Self {
        let camera = view.camera;
        let range = camera.range;
        let place = DVec2::from(camera.look_at) * metres_per_unit;
        let target =
            place.extend(relief.height_within(place, range * view.spread()) * view.exaggeration);
        let (east, north) = camera.heading.to_radians().sin_cos();
        let (level, down) = camera.tilt.to_radians().sin_cos();
        let mut forward = DVec3::new(east * level, north * level, -down);
        let mut eye = target - forward * range;

        // An eye in the ground rises to just above it, and keeps looking at the same point.
        // The last term is what the GPU's floats can still tell from the ground.
        let below = eye.z - relief.clearance_of(eye, view.exaggeration, 0.0);
        let lowest = below + (range * 0.005).min(2.0).max(below.abs() * 2e-6);
        if eye.z < lowest {
            eye.z = lowest;
            forward = (target - eye).normalize();
        }
        let right = DVec3::new(north, -east, 0.0);
        let focal = f64::from(view.size[1]) / (2.0 * (camera.fov.to_radians() / 2.0).tan());
        Self {
            eye,
            target,
            right,
            up: right.cross(forward),
            forward,
            focal,
            size: view.size,
            clearance: eye.z - below,
        }
    }

    /// The middle of the frame, in pixels from its top left corner.
    pub fn middle(&self) -> DVec2 {
        DVec2::from(self.size.map(f64::from)) / 2.0
    }

    /// Where a point shows, in pixels from the top left corner. It is `None` behind the eye.
    pub fn pixel_of(&self, point: DVec3) -> Option<DVec2> {
        let [right, up, depth] =
            [self.right, self.up, self.forward].map(|axis| axis.dot(point - self.eye));
        (depth > 0.0).then(|| DVec2::new(right, -up) * self.focal / depth + self.middle())
    }

    /// The unit vector from the eye through a place in the frame.
    pub fn ray_through(&self, pixel: DVec2) -> DVec3 {
        let offset = pixel - self.middle();
        (self.forward * self.focal + self.right * offset.x - self.up * offset.y).normalize()
    }

    /// The frustum of the frame, widened by a pixel on each side.
    pub fn frustum(&self) -> Frustum {
        let [wide, high] = self
            .size
            .map(|side| self.forward * (f64::from(side) / 2.0 + 1.0) / self.focal);
        Frustum([
            wide + self.right,
            wide - self.right,
            high + self.up,
            high - self.up,
        ])
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::camera::Camera;

    #[test]
    fn heading_90_looks_east_at_the_exaggerated_ground() {
        let mut view = View::new(Camera::new([10.0, 20.0], 100.0));
        view.camera.heading = 90.0;
        view.camera.tilt = 60.0;
        view.exaggeration = 2.0;
        let pose = Pose::new(&view, 0.5, &|_: DVec2| 300.0);
        assert!(
            pose.eye
                .abs_diff_eq(DVec3::new(5.0 - 7500f64.sqrt(), 10.0, 650.0), 1e-9)
        );
        assert!(pose.right.abs_diff_eq(DVec3::NEG_Y, 1e-12) && pose.up.z > 0.0);
    }

    #[test]
    fn an_eye_under_a_hill_is_lifted_and_keeps_its_aim() {
        let camera = Camera {
            tilt: 80.0,
            ..Camera::new([0.0, 0.0], 1000.0)
        };
        let pose = Pose::new(&View::new(camera), 1.0, &|point: DVec2| -point.y);
        assert!(pose.eye.z > -pose.eye.y);
        assert!((pose.eye + pose.forward * pose.eye.length()).length() < 1e-9);
    }
}
