//! Telling the user that the camera faces a hillside, since the picture would show nothing else.

use super::Map;
use crate::camera::{Camera, Relief, View};
use crate::settings::TILT;

/// A view is blocked if its middle meets the ground before this share of the way to the point looked at.
const LEAST_FREE_SHARE: f64 = 0.5;
/// Degrees between the tilts that are tried in its place.
const TILT_STEP: f64 = 5.0;

impl Map {
    /// The share of the way to the point looked at that is free of ground, and the metres that this is.
    fn free_way(&self, view: &View) -> (f64, f64) {
        let pose = self.pose(view);
        let target = glam::DVec2::from(view.camera.look_at) * self.metres_per_unit();
        let height = self.ground.height_within(target, view.camera.range * view.spread()) * view.exaggeration;
        let hit = self.ground.first_hit(pose.eye, pose.forward, view.exaggeration, view.spread());
        let distance = hit.map_or(f64::INFINITY, |hit| hit.distance(pose.eye));
        (distance / pose.eye.distance(target.extend(height)), distance)
    }

    pub(crate) fn warn_if_blocked(&self, view: &View) {
        let Some((_, distance)) =
            self.ground.has_heights().then(|| self.free_way(view)).filter(|(share, _)| *share < LEAST_FREE_SHARE)
        else {
            return;
        };
        let steps = (1..(view.camera.tilt / TILT_STEP).ceil() as u32).rev().map(|step| f64::from(step) * TILT_STEP);
        let is_free = |&tilt: &f64| self.free_way(&View { camera: Camera { tilt, ..view.camera }, ..*view }).0 > 0.95;
        let tilt = steps.into_iter().find(is_free).unwrap_or(0.0);
        log::warn!(
            "the camera is in or behind a hill: the ground {distance:.0} m ahead hides the point that it looks at. Set \
             {TILT} to {tilt} or less, or look from another side"
        );
    }
}
