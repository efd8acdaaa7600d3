//! The geometry of moving a camera over the ground. It knows nothing of windows or of time.

use crate::camera::{Camera, Pose, Relief, View};
use glam::{DVec2, DVec3};

/// The greatest tilt, in degrees. It is far enough below level that the middle of the frame always
/// meets the ground.
pub const MOST_TILT: f64 = 87.0;
/// A zoom stops this many metres from the ground.
const NEAREST_ZOOM: f64 = 1.5;

/// A view over its ground. Points are in metres, with exaggerated heights.
pub struct Rig<'a> {
    pub view: View,
    pub metres_per_unit: f64,
    pub relief: &'a dyn Relief,
}

impl Rig<'_> {
    pub fn pose(&self) -> Pose {
        Pose::new(&self.view, self.metres_per_unit, self.relief)
    }

    pub fn on_ground(&self, point: DVec2) -> DVec3 {
        self.relief.point_at(point, self.view.exaggeration)
    }

    /// The height of a point above the ground, in metres.
    fn clearance(&self, point: DVec3) -> f64 {
        self.relief.clearance_of(point, self.view.exaggeration, 0.0)
    }

    fn first_hit(&self, from: DVec3, ray: DVec3) -> Option<DVec3> {
        self.relief
            .first_hit(from, ray, self.view.exaggeration, self.view.spread())
    }

    pub fn ground_under(&self, pixel: DVec2) -> Option<DVec3> {
        let pose = self.pose();
        self.first_hit(pose.eye, pose.ray_through(pixel))
    }

    /// Returns the camera whose eye is at `eye`, with the present heading and tilt. An eye that is
    /// in the ground backs out along `ray`, so that what the ray shows stays in its place.
    fn with_eye_at(&self, mut eye: DVec3, ray: DVec3) -> Camera {
        let camera = Camera {
            tilt: self.tilt(),
            ..self.view.camera
        };
        let (east, north) = camera.heading.to_radians().sin_cos();
        let (level, down) = camera.tilt.to_radians().sin_cos();
        let way_out = if ray.z < -0.02 { -ray } else { DVec3::Z };
        for _ in 0..1000 {
            let clearance = self.clearance(eye);
            let Some(target) = self.first_hit(eye, DVec3::new(east * level, north * level, -down))
            else {
                break;
            };
            // The eye stays somewhat above the height to which `Pose` would lift it, since lifting
            // would change its aim.
            let lacking = (eye.distance(target) * 0.006).clamp(0.3, 2.4) - clearance;
            if lacking <= 0.0 {
                return Camera {
                    look_at: (target.truncate() / self.metres_per_unit).into(),
                    range: eye.distance(target),
                    ..camera
                };
            }
            eye += way_out * (lacking + 0.01);
        }
        self.view.camera
    }

    /// The tilt that is seen, which is less than the camera's where the eye has been lifted.
    fn tilt(&self) -> f64 {
        let forward = self.pose().forward;
        forward
            .truncate()
            .length()
            .atan2(-forward.z)
            .to_degrees()
            .min(MOST_TILT)
    }

    /// Slides the camera so that `anchor` is under `pixel`.
    pub fn dragged(&self, anchor: DVec3, pixel: DVec2) -> Camera {
        let ray = self.pose().ray_through(pixel);
        let to_anchor = anchor - self.pose().eye;
        // The eye keeps its height, except near the horizon, where that would take it endlessly
        // far.
        let is_steep = ray.z < -0.03 && to_anchor.normalize().z < -0.03;
        let distance = if is_steep {
            to_anchor.z / ray.z
        } else {
            to_anchor.length()
        };
        self.with_eye_at(anchor - ray * distance, ray)
    }

    /// Scales the eye's distance to the ground under `pixel` by `factor`, up to `most_distance`
    /// metres. If the pixel shows sky, the ground in the middle of the frame takes its place.
    pub fn zoomed(&self, pixel: DVec2, factor: f64, most_distance: f64) -> Camera {
        let eye = self.pose().eye;
        let camera = self.view.camera;
        let target = self
            .ground_under(pixel)
            .unwrap_or(self.on_ground(DVec2::from(camera.look_at) * self.metres_per_unit));
        let (ray, distance) = (target - eye).normalize_and_length();
        let wanted =
            (distance * factor).clamp(NEAREST_ZOOM.min(distance), most_distance.max(distance));
        self.with_eye_at(target - ray * wanted, ray)
    }

    /// Orbits the point in the middle of the frame. `heading` and `tilt` are the changes, in
    /// degrees.
    pub fn turned(&self, heading: f64, tilt: f64) -> Camera {
        let camera = self.view.camera;
        Camera {
            heading: (camera.heading + heading).rem_euclid(360.0),
            tilt: (self.tilt() + tilt).clamp(0.0, MOST_TILT),
            ..camera
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn mountains(point: DVec2) -> f64 {
        700.0
            + 500.0 * (point.x / 900.0).sin() * (point.y / 700.0).cos()
            + 60.0 * (point.x / 130.0 + point.y / 170.0).sin()
    }

    /// A rig that looks down at the mountains, a pixel, and the ground under it.
    fn grab(random: &mut fastrand::Rng) -> (Rig<'static>, DVec2, DVec3) {
        loop {
            let mut camera = Camera::new(
                [random.f64() * 9e3, random.f64() * 9e3],
                30.0 * 3000f64.powf(random.f64()),
            );
            (camera.heading, camera.tilt) = (random.f64() * 360.0, random.f64() * 80.0);
            let view = View {
                exaggeration: 1.5,
                size: [1280, 720],
                ..View::new(camera)
            };
            let rig = Rig {
                view,
                metres_per_unit: 0.3048,
                relief: &mountains,
            };
            let pixel = DVec2::new(random.f64() * 1280.0, 360.0 + random.f64() * 360.0);
            if let Some(anchor) = rig.ground_under(pixel)
                && rig.tilt() < MOST_TILT
            {
                return (rig, pixel, anchor);
            }
        }
    }

    fn assert_holds(rig: &Rig<'_>, anchor: DVec3, pixel: DVec2) {
        let pose = rig.pose();
        assert!(
            pose.pixel_of(anchor).unwrap().distance(pixel) < 0.01,
            "{:?} at {pixel}",
            rig.view.camera
        );
        assert!(rig.clearance(pose.eye) >= 0.29 && rig.view.check().is_ok());
    }

    #[test]
    fn a_drag_holds_the_ground_under_the_cursor() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..60 {
            let (mut rig, mut pixel, anchor) = grab(&mut random);
            for _ in 0..20 {
                pixel = (pixel + DVec2::new(random.f64(), random.f64()) * 160.0 - 80.0)
                    .max(DVec2::new(0.0, 360.0));
                rig.view.camera = rig.dragged(anchor, pixel);
                assert_holds(&rig, anchor, pixel);
            }
        }
    }

    #[test]
    fn a_zoom_holds_it_too_and_stops_short_of_the_ground() {
        let mut random = fastrand::Rng::with_seed(2);
        for _ in 0..60 {
            let (mut rig, pixel, anchor) = grab(&mut random);
            // An eye that was lifted out of a hillside starts nearer than a zoom would go.
            let nearest = NEAREST_ZOOM.min(rig.pose().eye.distance(anchor));
            for _ in 0..40 {
                rig.view.camera = rig.zoomed(pixel, 0.7, 1e6);
                assert_holds(&rig, anchor, pixel);
            }
            assert!(rig.pose().eye.distance(anchor) >= nearest - 1e-6);
        }
        let mut rig = Rig {
            view: View::new(Camera::new([0.0, 0.0], 1e5)),
            metres_per_unit: 1.0,
            relief: &mountains,
        };
        for _ in 0..40 {
            rig.view.camera = rig.zoomed(DVec2::new(960.0, 540.0), 0.7, 1e6);
        }
        assert!((rig.view.camera.range - NEAREST_ZOOM).abs() < 1e-6);
    }
}
