//! The small motion of the camera between timed frames.
//!
//! A view that stands still flatters whatever keeps work from one frame for the next. So the camera
//! goes round a short cycle of poses. The cycle is fixed, so that the device memory that a timing
//! needs does not depend on its length.

use crate::camera::View;

/// The corners of a square, in steps east and north. The first is the view itself.
const CORNERS: [[f64; 2]; 4] = [[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]];
pub const POSES: usize = CORNERS.len();
/// The largest turn in radians, and the largest zoom as a share of the camera's *range*, its
/// distance from the point that it looks at. Only a tiny frame reaches it.
const LARGEST_TURN: f64 = 0.05;

/// The view in one pose of the cycle, which repeats. From each pose to the next, the point that is
/// looked at moves by `pixels`. The camera also turns or zooms, by as much as moves the frame's
/// corners that far. `metres_per_unit` is the unit of the scene's coordinates.
pub fn swayed(view: &View, pose: usize, pixels: f64, metres_per_unit: f64) -> View {
    let [east, north] = CORNERS[pose % POSES];
    let [width, height] = view.size.map(f64::from);
    let metres_per_pixel =
        2.0 * view.camera.range * (view.camera.fov.to_radians() / 2.0).tan() / height;
    let step = pixels * metres_per_pixel / metres_per_unit;
    let turn = (2.0 * pixels / width.hypot(height)).min(LARGEST_TURN);

    let mut moved = *view;
    moved.camera.look_at[0] += east * step;
    moved.camera.look_at[1] += north * step;
    moved.camera.heading += east * turn.to_degrees();
    moved.camera.range *= 1.0 - north * turn;
    // A camera at the very end of the allowed values has no room to move.
    if moved.check().is_ok() { moved } else { *view }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::camera::{Camera, Pose};
    use glam::{DVec2, DVec3};

    #[test]
    fn each_pose_moves_the_picture_by_a_few_pixels_at_any_scale() {
        for (range, size, metres_per_unit) in [(30.0, [320, 180], 1.0), (4e5, [3840, 2160], 0.3048)]
        {
            let view = View {
                size,
                ..View::new(Camera {
                    tilt: 0.0,
                    ..Camera::new([500.0, 700.0], range)
                })
            };
            let pixel_of = |point: DVec3, pose: usize| -> DVec2 {
                let view = swayed(&view, pose, 2.0, metres_per_unit);
                Pose::new(&view, metres_per_unit, &|_: DVec2| 0.0)
                    .pixel_of(point)
                    .unwrap()
            };
            let middle = DVec3::new(500.0, 700.0, 0.0) * metres_per_unit;
            let near_corner = middle + DVec3::new(0.7, 0.4, 0.0) * range;
            for pose in 0..POSES {
                let shift =
                    |point: DVec3| pixel_of(point, pose).distance(pixel_of(point, pose + 1));
                assert!(
                    (shift(middle) - 2.0).abs() < 0.1,
                    "{range} m, pose {pose}: {}",
                    shift(middle)
                );
                assert!(
                    shift(near_corner) < 4.2,
                    "{range} m, pose {pose}: {}",
                    shift(near_corner)
                );
            }
            assert_eq!(
                [swayed(&view, 0, 2.0, 1.0), swayed(&view, POSES, 2.0, 1.0)],
                [view; 2]
            );
            assert_eq!(swayed(&view, 2, 0.0, 1.0), view);
        }
    }

    #[test]
    fn a_valid_view_stays_valid() {
        let view = View {
            size: [1, 1],
            ..View::new(Camera {
                heading: 1e6,
                ..Camera::new([1e12, 0.0], 0.001)
            })
        };
        for pose in 0..POSES {
            swayed(&view, pose, 2.0, 1.0).check().unwrap();
        }
    }
}
