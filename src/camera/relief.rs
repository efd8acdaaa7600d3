//! What a camera needs to know of the ground, and where a ray meets the ground.

use glam::{DVec2, DVec3};

/// A ray that has not met the ground after this many metres counts as sky.
const FARTHEST_GROUND: f64 = 1e9;
/// The spacing of the samples with which a clearance is first tried, in metres.
const FIRST_SPACING: f64 = 4096.0;
/// The finest spacing that a clearance needs, in metres.
const FINEST_SPACING: f64 = 1e-3;
/// A clearance is final once it is this many times the spacing of the samples.
const SAMPLES_PER_CLEARANCE: f64 = 64.0;

pub trait Relief {
    /// The height of the ground as it is drawn but with no exaggeration, at a place in metres.
    fn height_at(&self, point: DVec2) -> f64;

    /// The height from samples that may be up to `spacing` metres apart, which are cheaper to come
    /// by.
    fn height_within(&self, point: DVec2, _spacing: f64) -> f64 {
        self.height_at(point)
    }

    /// How far a point is above the exaggerated ground. The nearer it is, the finer are the
    /// samples, down to `spacing`.
    fn clearance_of(&self, point: DVec3, exaggeration: f64, spacing: f64) -> f64 {
        let mut tried = FIRST_SPACING.max(spacing);
        loop {
            let clearance = point.z - self.height_within(point.truncate(), tried) * exaggeration;
            let needed = (clearance / SAMPLES_PER_CLEARANCE / exaggeration.max(1.0))
                .max(spacing)
                .max(FINEST_SPACING);
            if tried <= needed {
                return clearance;
            }
            tried = (needed / 2.0).max(tried / 16.0).max(spacing);
        }
    }

    /// The point of the ground at a place, with its height exaggerated.
    fn point_at(&self, point: DVec2, exaggeration: f64) -> DVec3 {
        point.extend(self.height_at(point) * exaggeration)
    }

    /// Whether a hill stands between the eye and a point of the exaggerated ground. The hill must
    /// rise above the line of sight by `margin` times its own distance from the eye.
    fn hides(&self, eye: DVec3, point: DVec3, exaggeration: f64, margin: f64) -> bool {
        let height = margin * point.distance(eye);
        let mut share = margin;
        while share < 1.0 {
            let sight = point.lerp(eye, share);
            if self.point_at(sight.truncate(), exaggeration).z > sight.z + height * (1.0 - share) {
                return true;
            }
            // What hides a point is mostly near it, so the steps start short there.
            share += (0.15 * share).min(0.02);
        }
        false
    }

    /// Where a ray first meets the exaggerated ground. `ray` has the length 1, and `spread` is
    /// `View::spread`.
    fn first_hit(&self, from: DVec3, ray: DVec3, exaggeration: f64, spread: f64) -> Option<DVec3> {
        let clearance_at = |distance: f64| {
            self.clearance_of(from + ray * distance, exaggeration, distance * spread)
        };
        // These are distances along the ray: one at which it is above the ground, and the next one
        // to try.
        let (mut above, mut below) = (0.0, 0.0);
        while let clearance @ 1e-9.. = clearance_at(below) {
            // Steps are short enough for slopes of 75 degrees. They grow, so that a ray along the
            // ground ends too.
            above = below;
            below += (clearance / 4.0).max(below / 500.0 + 0.01);
            if below > FARTHEST_GROUND {
                return None;
            }
        }
        for _ in 0..50 {
            let middle = (above + below) / 2.0;
            if clearance_at(middle) > 0.0 {
                above = middle;
            } else {
                below = middle;
            }
        }
        Some(from + ray * below)
    }
}

impl<F: Fn(DVec2) -> f64> Relief for F {
    fn height_at(&self, point: DVec2) -> f64 {
        self(point)
    }
}
