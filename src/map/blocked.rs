//! Telling the user that the camera faces a hillside, since the picture would show nothing else.

use super::Map;
use crate::base::settings::TILT;
use crate::camera::{Camera, Pose, Relief, View};
use crate::ground::Ground;
use glam::DVec2;

/// A view is blocked if its middle meets the ground before this share of the way to the point
/// looked at.
const LEAST_FREE_SHARE: f64 = 0.5;
/// One that is offered in its place is free for this share.
const WHOLLY_FREE: f64 = 0.95;
/// Degrees between the tilts that are tried.
const TILT_STEP: f64 = 5.0;

impl Map {
    /// The share of the way to the point looked at that is free of ground.
    fn free_share(&self, ground: &Ground, view: &View) -> f64 {
        let Pose { eye, forward, .. } = Pose::new(view, self.metres_per_unit(), ground);
        let place = DVec2::from(view.camera.look_at) * self.metres_per_unit();
        let target = place.extend(
            ground.height_within(place, view.camera.range * view.spread()) * view.exaggeration,
        );
        ground
            .first_hit(eye, forward, view.exaggeration, view.spread())
            .map_or(1.0, |hit| hit.distance(eye) / target.distance(eye))
    }

    /// The greatest tilt that frees a blocked view.
    fn tilt_to_unblock(&self, ground: &Ground, view: &View) -> Option<f64> {
        let tilts = (1..(view.camera.tilt / TILT_STEP).ceil() as u32)
            .rev()
            .map(|step| f64::from(step) * TILT_STEP);
        let is_free = |&tilt: &f64| {
            self.free_share(
                ground,
                &View {
                    camera: Camera {
                        tilt,
                        ..view.camera
                    },
                    ..*view
                },
            ) > WHOLLY_FREE
        };
        (ground.has_heights() && self.free_share(ground, view) < LEAST_FREE_SHARE)
            .then(|| tilts.into_iter().find(is_free).unwrap_or(0.0))
    }

    /// It says nothing if the heights cannot be had, which drawing reports.
    pub(crate) fn warn_if_blocked(&self, view: &View) {
        if let Ok(Some(tilt)) = self
            .ground
            .checked(|ground| self.tilt_to_unblock(ground, view))
        {
            log::warn!(
                "the camera is in or behind a hill, which hides the point that it looks at. Set {TILT} to {tilt} or less, or \
                 look from another side"
            );
        }
    }
}
