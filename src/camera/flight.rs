//! A smooth way from one camera to another.

use super::pose::Pose;
use super::relief::Relief;
use super::view::{Camera, View};
use glam::{DVec2, DVec3};

/// The way is checked for mountains at this many places.
const LOOKOUTS: u32 = 48;
/// The eye passes over the mountains by this share of the camera's range.
const CLEARANCE: f64 = 0.02;

#[derive(Clone, Copy)]
pub struct Flight<'a> {
    pub from: Camera,
    pub to: Camera,
    pub metres_per_unit: f64,
    pub exaggeration: f64,
    pub relief: &'a dyn Relief,
}

impl Flight<'_> {
    /// The camera at a share of the way, and the share of its own way that the point looked at has
    /// travelled.
    fn blend(&self, share: f64) -> (Camera, f64) {
        let Self { from, to, .. } = *self;
        let blend = |start: f64, end: f64| start + (end - start) * share;
        let [start, end] = [from, to].map(|camera| DVec2::from(camera.look_at));
        let range = blend(from.range.ln(), to.range.ln()).exp();
        // The place changes in step with the range, so that a descent does not race sideways at its
        // end.
        let changes_height = (from.range / to.range).ln().abs() > 0.5;
        let travelled = if changes_height {
            (range - from.range) / (to.range - from.range)
        } else {
            share
        };
        // A long way is flown high enough to see where it goes.
        let climb =
            (start.distance(end) * self.metres_per_unit - from.range.max(to.range)).max(0.0);
        let camera = Camera {
            look_at: start.lerp(end, travelled).into(),
            range: range + climb * 4.0 * travelled * (1.0 - travelled),
            heading: from.heading
                + ((to.heading - from.heading + 180.0).rem_euclid(360.0) - 180.0) * share,
            tilt: blend(from.tilt, to.tilt),
            fov: blend(from.fov, to.fov),
        };
        (camera, travelled)
    }

    fn spread(&self, camera: Camera) -> f64 {
        let mut view = View::new(camera);
        view.exaggeration = self.exaggeration;
        view.spread()
    }

    fn height_of_target(&self, camera: Camera) -> f64 {
        let point = DVec2::from(camera.look_at) * self.metres_per_unit;
        self.relief
            .height_within(point, camera.range * self.spread(camera))
            * self.exaggeration
    }

    /// The camera and its pose at a share of the way. The height of the point looked at goes
    /// straight from one end to the other, or the eye would copy every bump beneath it.
    fn pose(&self, share: f64) -> (Camera, Pose) {
        let (camera, travelled) = self.blend(share);
        let [start, end] = [self.from, self.to].map(|camera| self.height_of_target(camera));
        let height = start + (end - start) * travelled;
        let pose = Pose::new(&View::new(camera), self.metres_per_unit, &|_: DVec2| height);
        (camera, pose)
    }

    /// The camera at a share of the flight's time, from 0 to 1. The flight starts and ends at rest.
    pub fn camera_at(&self, time: f64) -> Camera {
        if time <= 0.0 || time >= 1.0 {
            return if time <= 0.0 { self.from } else { self.to };
        }
        // The way is bent upwards into an arch, whose height is the least that clears the ground.
        let arch = |share: f64| 4.0 * share * (1.0 - share);
        let mut lift: f64 = 0.0;
        for lookout in 1..LOOKOUTS {
            let share = f64::from(lookout) / f64::from(LOOKOUTS);
            let (camera, pose) = self.pose(share);
            let spacing = camera.range * self.spread(camera);
            let clearance = self
                .relief
                .clearance_of(pose.eye, self.exaggeration, spacing);
            lift = lift.max(-clearance / arch(share) + CLEARANCE * camera.range);
        }
        let share = time * time * (3.0 - 2.0 * time);
        let (mut camera, Pose { eye, forward, .. }) = self.pose(share);
        let eye = eye + DVec3::Z * lift * arch(share);
        // A camera is given by the ground that it looks at.
        let hit = self
            .relief
            .first_hit(eye, forward, self.exaggeration, self.spread(camera));
        if let Some(target) = hit
            && target.distance(eye) > 0.01
        {
            camera.look_at = (target.truncate() / self.metres_per_unit).into();
            camera.range = target.distance(eye);
        }
        camera
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_eye_glides_over_rough_ground_and_clears_a_ridge() {
        let relief = |point: DVec2| {
            60.0 * (point.x / 40.0).sin() + 900.0 * (-((point.x - 1000.0) / 200.0).powi(2)).exp()
        };
        let [from, to] = [0.0, 2000.0].map(|east| Camera {
            tilt: 80.0,
            ..Camera::new([east, 0.0], 2000.0)
        });
        let flight = Flight {
            from,
            to,
            metres_per_unit: 1.0,
            exaggeration: 1.0,
            relief: &relief,
        };
        let eyes: Vec<DVec3> = (0..=200)
            .map(|step| {
                let view = View::new(flight.camera_at(f64::from(step) / 200.0));
                Pose::new(&view, 1.0, &relief).eye
            })
            .collect();
        let jolt = eyes
            .array_windows()
            .map(|[a, b, c]| (a + c - 2.0 * b).length())
            .fold(0.0, f64::max);
        assert!(jolt < 1.0, "{jolt}");
        assert!(eyes.iter().all(|eye| eye.z > relief(eye.truncate()) + 10.0));
        assert_eq!([flight.camera_at(0.0), flight.camera_at(1.0)], [from, to]);
    }
}
