//! Movement that takes time: smooth zooms, and flights from one camera to another.

use super::rig::Rig;
use crate::camera::{Camera, Flight};
use glam::DVec2;

/// Seconds in which a zoom covers all but 1/e of what is left of it.
const ZOOM_LAG: f64 = 0.07;

/// A flight that is under way. It takes `seconds` in all.
struct Trip {
    from: Camera,
    to: Camera,
    seconds: f64,
    elapsed: f64,
}

#[derive(Default)]
pub struct Navigation {
    flight: Option<Trip>,
    /// The pixel to zoom towards, and the logarithm of the factor that is still to come.
    zoom: Option<(DVec2, f64)>,
}

impl Navigation {
    pub fn is_moving(&self) -> bool {
        self.flight.is_some() || self.zoom.is_some()
    }

    /// Returns where the flight under way will end, or `now` if there is none.
    pub fn destination(&self, now: Camera) -> Camera {
        self.flight.as_ref().map_or(now, |flight| flight.to)
    }

    pub fn fly(&mut self, from: Camera, to: Camera, seconds: f64) {
        *self = Self {
            flight: Some(Trip {
                from,
                to,
                seconds,
                elapsed: 0.0,
            }),
            zoom: None,
        };
    }

    /// Starts a smooth zoom towards a pixel, or adds to one under way. A factor below 1 goes
    /// nearer.
    pub fn zoom(&mut self, pixel: DVec2, factor: f64) {
        *self = Self {
            flight: None,
            zoom: Some((pixel, self.zoom.map_or(0.0, |(_, left)| left) + factor.ln())),
        };
    }

    /// Returns the camera after `seconds` more. A zoom goes no farther than `most_distance` metres
    /// from the ground.
    pub fn advance(&mut self, rig: &Rig<'_>, seconds: f64, most_distance: f64) -> Camera {
        if let Some(mut trip) = self.flight.take() {
            trip.elapsed += seconds;
            if trip.elapsed >= trip.seconds {
                return trip.to;
            }
            let flight = Flight {
                from: trip.from,
                to: trip.to,
                metres_per_unit: rig.metres_per_unit,
                exaggeration: rig.view.exaggeration,
                relief: rig.relief,
            };
            let camera = flight.camera_at(trip.elapsed / trip.seconds);
            self.flight = Some(trip);
            return camera;
        }
        let Some((pixel, mut now)) = self.zoom.take() else {
            return rig.view.camera;
        };
        // A remainder that is too small to see is covered at once, so that the zoom ends.
        let later = now * (-seconds / ZOOM_LAG).exp();
        if later.abs() > 5e-4 {
            self.zoom = Some((pixel, later));
            now -= later;
        }
        rig.zoomed(pixel, now.exp(), most_distance)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::camera::View;

    fn run(navigation: &mut Navigation, camera: Camera, seconds_a_frame: f64) -> Vec<Camera> {
        let mut rig = Rig {
            view: View::new(camera),
            metres_per_unit: 1.0,
            relief: &|_: DVec2| 0.0,
        };
        let mut path = Vec::new();
        while navigation.is_moving() {
            rig.view.camera = navigation.advance(&rig, seconds_a_frame, 1e9);
            path.push(rig.view.camera);
        }
        path
    }

    #[test]
    fn a_zoom_ends_at_its_factor_at_any_frame_rate() {
        for seconds in [0.004, 0.5] {
            let mut navigation = Navigation::default();
            navigation.zoom(DVec2::new(100.0, 200.0), 0.5);
            navigation.zoom(DVec2::new(100.0, 200.0), 0.5);
            let path = run(&mut navigation, Camera::new([0.0; 2], 1000.0), seconds);
            assert!((path.last().unwrap().range - 250.0).abs() < 1e-6);
        }
    }

    #[test]
    fn a_flight_climbs_turns_the_short_way_and_lands_exactly() {
        let from = Camera {
            heading: 350.0,
            ..Camera::new([0.0; 2], 500.0)
        };
        let to = Camera {
            heading: 20.0,
            ..Camera::new([9e4, 0.0], 400.0)
        };
        let mut navigation = Navigation::default();
        navigation.fly(from, to, 1.0);
        let path = run(&mut navigation, from, 0.1);
        assert!(
            path[4].range > 5e4
                && (path[4].heading - 365.0).abs() < 1e-9
                && path.last() == Some(&to)
        );
    }
}
