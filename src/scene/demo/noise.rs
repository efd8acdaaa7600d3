//! Smooth random fields, with their gradients. Each is a pure function of its seed and the place.

use glam::{IVec2, Vec2};
use std::ops::{Add, Mul, Sub};

/// A field's value at one place, and how it changes per metre there.
#[derive(Clone, Copy)]
pub struct Sloped {
    pub value: f32,
    pub gradient: Vec2,
}

impl Sloped {
    pub fn flat(value: f32) -> Self {
        Self { value, gradient: Vec2::ZERO }
    }

    pub fn x(point: Vec2) -> Self {
        Self { value: point.x, gradient: Vec2::X }
    }

    pub fn y(point: Vec2) -> Self {
        Self { value: point.y, gradient: Vec2::Y }
    }

    /// The absolute value, with its crease rounded over `softness`.
    pub fn fold(self, softness: f32) -> Self {
        let root = (self.value * self.value + softness * softness).sqrt();
        Self { value: root - softness, gradient: self.gradient * (self.value / root) }
    }

    /// The greater of this and 0, with the crease rounded over `softness`.
    pub fn ramp(self, softness: f32) -> Self {
        let share = ((self.value + softness) / (2.0 * softness)).clamp(0.0, 1.0);
        Self { value: self.value.max(softness * share * share), gradient: self.gradient * share }
    }

    /// The lesser of the two, with the crease rounded over `softness`.
    pub fn least(self, other: Self, softness: f32) -> Self {
        self - (self - other).ramp(softness)
    }

    pub fn ease(self, from: f32, to: f32) -> Self {
        let share = ((self.value - from) / (to - from)).clamp(0.0, 1.0);
        Self {
            value: ease(self.value, from, to),
            gradient: self.gradient * (6.0 * share * (1.0 - share) / (to - from)),
        }
    }
}

impl Add for Sloped {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { value: self.value + other.value, gradient: self.gradient + other.gradient }
    }
}

impl Sub for Sloped {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self + other * -1.0
    }
}

impl Mul for Sloped {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        Self { value: self.value * other.value, gradient: self.gradient * other.value + other.gradient * self.value }
    }
}

impl Add<f32> for Sloped {
    type Output = Self;

    fn add(self, offset: f32) -> Self {
        Self { value: self.value + offset, ..self }
    }
}

impl Mul<f32> for Sloped {
    type Output = Self;

    fn mul(self, factor: f32) -> Self {
        Self { value: self.value * factor, gradient: self.gradient * factor }
    }
}

/// 0 at `from`, 1 at `to`, and smooth between them.
#[inline]
pub fn ease(value: f32, from: f32, to: f32) -> f32 {
    let share = ((value - from) / (to - from)).clamp(0.0, 1.0);
    share * share * (3.0 - 2.0 * share)
}

#[inline]
pub fn hash(seed: u32, cell: IVec2) -> u32 {
    let mixed = (cell.x as u32).wrapping_mul(0x9e37_79b1) ^ (cell.y as u32).wrapping_mul(0x85eb_ca77) ^ seed;
    let mixed = (mixed ^ mixed >> 15).wrapping_mul(0x2c1b_3c6d);
    (mixed ^ mixed >> 13).wrapping_mul(0x297a_2d39)
}

/// From 0 to 1.
#[inline]
pub fn chance(seed: u32, cell: IVec2) -> f32 {
    (hash(seed, cell) >> 8) as f32 / (1 << 24) as f32
}

/// Each part from -1 to 1.
#[inline]
pub fn arrow(seed: u32, cell: IVec2) -> Vec2 {
    let bits = hash(seed, cell);
    Vec2::new(f32::from((bits >> 16) as i16), f32::from((bits >> 4) as i16)) / 32768.0
}

/// The cell that holds `point`, and the place within it. Plain x86-64 has no instruction for `floor`.
#[inline]
pub fn split(point: Vec2) -> (IVec2, Vec2) {
    let floor = |value: f32| value as i32 - i32::from(value < value as i32 as f32);
    let cell = IVec2::new(floor(point.x), floor(point.y));
    (cell, point - cell.as_vec2())
}

const CORNERS: [IVec2; 4] = [IVec2::ZERO, IVec2::X, IVec2::Y, IVec2::ONE];

/// Gradient noise, from about -1 to 1, with features `size` metres across. It is 0 at the origin.
#[inline]
pub fn noise(seed: u32, point: Vec2, size: f32) -> Sloped {
    // Turned, so that no feature lines up with the grids of heights and roads.
    const TURN: Vec2 = Vec2::new(0.8, 0.6);
    let (cell, within) = split(TURN.rotate(point) * size.recip());
    let [a, b, c, d] = CORNERS.map(|corner| {
        let gradient = arrow(seed, cell + corner);
        Sloped { value: gradient.dot(within - corner.as_vec2()), gradient }
    });
    let (share, rate) = (within * within * (3.0 - 2.0 * within), 6.0 * within * (1.0 - within));
    let across = Sloped { value: share.x, gradient: Vec2::new(rate.x, 0.0) };
    let up = Sloped { value: share.y, gradient: Vec2::new(0.0, rate.y) };
    let (lower, upper) = (a + (b - a) * across, c + (d - c) * across);
    let Sloped { value, gradient } = (lower + (upper - lower) * up) * 2.0;
    Sloped { value, gradient: Vec2::new(TURN.x, -TURN.y).rotate(gradient) * size.recip() }
}

/// Ribs and gullies, from -1 to 1 and `size` metres apart, that run along the unit vector `downhill`.
#[inline]
pub fn gullies(seed: u32, point: Vec2, size: f32, downhill: Vec2) -> Sloped {
    let (cell, within) = split(point * size.recip());
    let share = within * within * (3.0 - 2.0 * within);
    let weights =
        [(1.0 - share.x) * (1.0 - share.y), share.x * (1.0 - share.y), (1.0 - share.x) * share.y, share.x * share.y];
    let (mut value, mut rate) = (0.0, 0.0);
    for (corner, weight) in CORNERS.into_iter().zip(weights) {
        let phase = (within - corner.as_vec2()).dot(downhill.perp()) + chance(seed, cell + corner) + 2.0;
        let saw = 2.0 * (phase - phase as i32 as f32) - 1.0;
        // A triangle wave, rounded in the gully and sharp on the rib.
        value += weight * (saw.abs() * (1.0 + saw.abs()) - 0.83);
        rate += weight * 2.0 * (saw.signum() + 2.0 * saw) * (1.0 - saw * saw);
    }
    Sloped { value, gradient: downhill.perp() * (rate / size) }
}
