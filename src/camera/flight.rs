//! A smooth way from one camera to another.

use super::pose::Pose;
use super::relief::Relief;
use super::view::{Camera, View};
use glam::{DVec2, DVec3};

/// The way is searched for mountains at this many places.
const LOOKOUTS: u32 = 48;
/// It passes over them by this share of its range.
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
    /// The camera at a share of the way, and how far its target has come.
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
        View {
            exaggeration: self.exaggeration,
            ..View::new(camera)
        }
        .spread()
    }

    fn height_of_target(&self, camera: Camera) -> f64 {
        let point = DVec2::from(camera.look_at) * self.metres_per_unit;
        self.relief
            .height_within(point, camera.range * self.spread(camera))
            * self.exaggeration
    }

    /// The target's height goes straight from one end to the other, or the eye would copy every
    /// bump beneath it.
    fn pose(&self, share: f64) -> (Camera, Pose) {
        let (camera, travelled) = self.blend(share);
        let [start, end] = [self.from, self.to].map(|own| self.height_of_target(own));
        let height = start + (end - start) * travelled;
        (
            camera,
            Pose::new(&View::new(camera), self.metres_per_unit, &|_: DVec2| height),
        )
    }

    /// The camera at a share of the flight's time. It starts and ends at rest.
    pub fn camera_at(&self, time: f64) -> Camera {
        if time <= 0.0 || time >= 1.0 {
            return if time <= 0.0 { self.from } else { self.to };
        }
        let arch = |share: f64| 4.0 * share * (1.0 - share);
        let lift_needed = |lookout: u32| {
            let share = f64::from(lookout) / f64::from(LOOKOUTS);
            let (camera, Pose { eye, .. }) = self.pose(share);
            -self
                .relief
                .clearance_of(eye, self.exaggeration, camera.range * self.spread(camera))
                / arch(share)
                + CLEARANCE * camera.range
        };
        let lift = (1..LOOKOUTS).map(lift_needed).fold(0.0, f64::max);
        let share = time * time * (3.0 - 2.0 * time);
        let (camera, Pose { eye, forward, .. }) = self.pose(share);
        let eye = eye + DVec3::Z * lift * arch(share);
        // A camera is given by the ground that it looks at.
        match self
            .relief
            .first_hit(eye, forward, self.exaggeration, self.spread(camera))
            .filter(|target| target.distance(eye) > 0.01)
        {
            Some(target) => Camera {
                look_at: (target.truncate() / self.metres_per_unit).into(),
                range: target.distance(eye),
                ..camera
            },
            None => camera,
        }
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
        let eye_at = |step: u32| {
            Pose::new(
                &View::new(flight.camera_at(f64::from(step) / 200.0)),
                1.0,
                &relief,
            )
            .eye
        };
        let eyes: Vec<DVec3> = (0..=200).map(eye_at).collect();
        let jolt = eyes
            .array_windows()
            .map(|[a, b, c]| (a + c - 2.0 * b).length())
            .fold(0.0, f64::max);
        assert!(jolt < 1.0, "{jolt}");
        assert!(eyes.iter().all(|eye| eye.z > relief(eye.truncate()) + 10.0));
        assert_eq!([flight.camera_at(0.0), flight.camera_at(1.0)], [from, to]);
    }
}
