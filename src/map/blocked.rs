//! Warns the user when the camera faces a hillside, since the picture would show nothing else.

use super::Map;
use crate::base::settings::TILT;
use crate::camera::{Pose, Relief, View};
use crate::ground::Ground;

/// A view is blocked if its middle meets the ground before this share of the way to the point
/// looked at.
const LEAST_FREE_SHARE: f64 = 0.5;
/// The tilt that the warning offers instead leaves more than this share of the way free.
const WHOLLY_FREE: f64 = 0.95;
/// Degrees between the tilts that are tried.
const TILT_STEP: f64 = 5.0;

impl Map {
    /// The share of the way to the point looked at that is free of ground.
    fn free_share(&self, ground: &Ground, view: &View) -> f64 {
        let Pose {
            eye,
            target,
            forward,
            ..
        } = Pose::new(view, self.metres_per_unit(), ground);
        ground
            .first_hit(eye, forward, view.exaggeration, view.spread())
            .map_or(1.0, |hit| hit.distance(eye) / target.distance(eye))
    }

    /// The greatest tilt that frees a blocked view, or `None` if the view is not blocked.
    fn tilt_to_unblock(&self, ground: &Ground, mut view: View) -> Option<f64> {
        let is_blocked = ground.has_heights() && self.free_share(ground, &view) < LEAST_FREE_SHARE;
        if !is_blocked {
            return None;
        }
        for step in (1..(view.camera.tilt / TILT_STEP).ceil() as u32).rev() {
            view.camera.tilt = f64::from(step) * TILT_STEP;
            if self.free_share(ground, &view) > WHOLLY_FREE {
                return Some(view.camera.tilt);
            }
        }
        Some(0.0)
    }

    /// Logs a warning if a hill blocks the view. If the heights cannot be read it says nothing,
    /// since drawing reports that.
    pub(crate) fn warn_if_blocked(&self, view: &View) {
        if let Ok(Some(tilt)) = self
            .ground
            .checked(|ground| self.tilt_to_unblock(ground, *view))
        {
            log::warn!(
                "the camera is in or behind a hill, which hides the point that it looks at. Set \
                 {TILT} to {tilt} or less, or look from another side"
            );
        }
    }
}
