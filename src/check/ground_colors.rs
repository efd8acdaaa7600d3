//! The colours of the ground and the sky in linear light, from the model in `docs/design/ground.md`
//! and not from the shaders.

use super::scenes::Heights;
use glam::{DVec2, DVec3};

pub const BARE_GROUND: DVec3 = DVec3::new(0.46, 0.48, 0.40);
/// Degrees of azimuth and elevation.
pub const USUAL_SUN: [f64; 2] = [315.0, 48.0];
pub const HAZE: DVec3 = DVec3::new(0.66, 0.74, 0.84);
const ZENITH: DVec3 = DVec3::new(0.16, 0.33, 0.68);

fn slope_at(heights: Heights, ground: DVec2) -> DVec2 {
    let DVec2 { x, y } = ground;
    DVec2::new(
        heights(x + 1.0, y) - heights(x - 1.0, y),
        heights(x, y + 1.0) - heights(x, y - 1.0),
    ) / 2.0
}

fn softened(facing: f64) -> f64 {
    facing + (facing * facing + 0.4).sqrt()
}

pub fn light_at(heights: Heights, ground: DVec2, [azimuth, elevation]: [f64; 2]) -> DVec3 {
    let normal = (-slope_at(heights, ground)).extend(1.0).normalize();
    let towards = DVec2::new(azimuth.to_radians().sin(), azimuth.to_radians().cos());
    let sun = (towards * elevation.to_radians().cos()).extend(elevation.to_radians().sin());
    let sunlight = softened(1.0 + 1.45 * (normal.dot(sun) - sun.z)) / softened(1.0);
    let skylight = 0.7 + 0.3 * normal.z + 0.65 * sun.truncate().perp_dot(normal.truncate());
    (DVec3::new(0.15, 0.18, 0.26) * skylight).lerp(DVec3::ONE, sunlight)
}

/// For heights from 0 to 2,400 m.
pub fn tint_at(heights: Heights, ground: DVec2) -> DVec3 {
    let stops: [(f64, [f64; 3]); 4] = [
        (0.0, [0.36, 0.53, 0.31]),
        (700.0, [0.50, 0.59, 0.33]),
        (1500.0, [0.64, 0.60, 0.37]),
        (2400.0, [0.60, 0.50, 0.37]),
    ];
    let height = heights(ground.x, ground.y);
    let around = stops.array_windows().find(|[_, (high, _)]| height < *high);
    let [(low, below), (high, above)] = *around.expect("the ground is lower than the last stop");
    let by_height = DVec3::from(below).lerp(above.into(), (height - low) / (high - low));
    let rock = 0.7 * ((slope_at(heights, ground).length_squared() - 0.25) / 1.5).clamp(0.0, 1.0);
    by_height.lerp(DVec3::new(0.52, 0.47, 0.43), rock)
}

/// A colour on level ground at a height of 0, as the eye sees it. `strength` is the scene's `haze`.
pub fn hazed(color: DVec3, ground: DVec2, eye: DVec3, strength: f64) -> DVec3 {
    let haze = strength * ground.distance(eye.truncate()) / (70e3 + 8.0 * eye.z);
    HAZE.lerp(color, 1.0 / (1.0 + haze * haze))
}

/// `ray` has a length of 1, and passes through the middle of the pixel's row.
pub fn sky_along(ray: DVec3) -> DVec3 {
    ZENITH.lerp(HAZE, 1.0 / (1.0 + 7.0 * ray.z))
}
