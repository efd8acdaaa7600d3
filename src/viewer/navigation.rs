//! Movement that takes time: smooth zooms, and flights from one camera to another.

use super::rig::Rig;
use crate::camera::{Camera, Flight};
use glam::DVec2;

/// Seconds in which a zoom covers all but 1/e of what is left of it.
const ZOOM_LAG: f64 = 0.07;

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

    /// Where the camera will be once it has landed.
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

    /// A factor below 1 goes nearer.
    pub fn zoom(&mut self, pixel: DVec2, factor: f64) {
        *self = Self {
            flight: None,
            zoom: Some((pixel, self.zoom.map_or(0.0, |(_, left)| left) + factor.ln())),
        };
    }

    /// The camera after `seconds` more.
    pub fn advance(&mut self, rig: &Rig<'_>, seconds: f64, most_distance: f64) -> Camera {
        if let Some(mut flight) = self.flight.take() {
            flight.elapsed += seconds;
            if flight.elapsed >= flight.seconds {
                return flight.to;
            }
            let Trip {
                from,
                to,
                seconds,
                elapsed,
            } = *self.flight.insert(flight);
            let Rig {
                view,
                metres_per_unit,
                relief,
            } = *rig;
            return Flight {
                from,
                to,
                metres_per_unit,
                exaggeration: view.exaggeration,
                relief,
            }
            .camera_at(elapsed / seconds);
        }
        let Some((pixel, left)) = self.zoom else {
            return rig.view.camera;
        };
        let later = Some(left * (-seconds / ZOOM_LAG).exp()).filter(|later| later.abs() > 5e-4);
        self.zoom = later.map(|later| (pixel, later));
        rig.zoomed(pixel, (left - later.unwrap_or(0.0)).exp(), most_distance)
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
        let next = || {
            rig.view.camera = navigation
                .is_moving()
                .then(|| navigation.advance(&rig, seconds_a_frame, 1e9))?;
            Some(rig.view.camera)
        };
        std::iter::from_fn(next).collect()
    }

    #[test]
    fn a_zoom_ends_at_its_factor_at_any_frame_rate() {
        for seconds in [0.004, 0.5] {
            let mut navigation = Navigation::default();
            navigation.zoom(DVec2::new(100.0, 200.0), 0.5);
            navigation.zoom(DVec2::new(100.0, 200.0), 0.5);
            assert!(
                (run(&mut navigation, Camera::new([0.0; 2], 1000.0), seconds)
                    .last()
                    .unwrap()
                    .range
                    - 250.0)
                    .abs()
                    < 1e-6
            );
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
