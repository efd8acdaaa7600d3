//! Smooth random fields, with their gradients. Each is a pure function of its seed and the place.

use glam::{IVec2, IVec4, Vec2, Vec4};
use std::ops::{Add, Mul, Sub};

/// A field's value at one place, and how it changes per metre there.
#[derive(Clone, Copy)]
pub struct Sloped {
    pub value: f32,
    pub gradient: Vec2,
}

impl Sloped {
    pub fn new(value: f32, gradient: Vec2) -> Self {
        Self { value, gradient }
    }

    pub fn x(point: Vec2) -> Self {
        Self::new(point.x, Vec2::X)
    }

    pub fn y(point: Vec2) -> Self {
        Self::new(point.y, Vec2::Y)
    }

    /// The absolute value, with its crease rounded over `softness`.
    pub fn fold(self, softness: f32) -> Self {
        let root = (self.value * self.value + softness * softness).sqrt();
        Self::new(root - softness, self.gradient * (self.value / root))
    }

    /// The greater of this and 0, with the crease rounded over `softness`.
    pub fn ramp(self, softness: f32) -> Self {
        let share = ((self.value + softness) / (2.0 * softness)).clamp(0.0, 1.0);
        Self::new(
            self.value.max(softness * share * share),
            self.gradient * share,
        )
    }

    /// The lesser of the two, with the crease rounded over `softness`.
    pub fn least(self, other: Self, softness: f32) -> Self {
        self - (self - other).ramp(softness)
    }

    /// The free function `ease`, with its gradient.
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
        Self::new(self.value + other.value, self.gradient + other.gradient)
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
        Self {
            value: self.value * other.value,
            gradient: self.gradient * other.value + other.gradient * self.value,
        }
    }
}

impl Add<f32> for Sloped {
    type Output = Self;

    fn add(self, offset: f32) -> Self {
        Self::new(self.value + offset, self.gradient)
    }
}

impl Mul<f32> for Sloped {
    type Output = Self;

    fn mul(self, factor: f32) -> Self {
        Self::new(self.value * factor, self.gradient * factor)
    }
}

/// 0 at `from`, 1 at `to`, and smooth between them.
#[inline]
pub fn ease(value: f32, from: f32, to: f32) -> f32 {
    let share = ((value - from) * (to - from).recip()).clamp(0.0, 1.0);
    share * share * (3.0 - 2.0 * share)
}

#[inline]
pub fn hash(seed: u32, cell: IVec2) -> u32 {
    let mixed = (cell.x as u32).wrapping_mul(0x9e37_79b1)
        ^ (cell.y as u32).wrapping_mul(0x85eb_ca77)
        ^ seed;
    let mixed = (mixed ^ mixed >> 15).wrapping_mul(0x2c1b_3c6d);
    (mixed ^ mixed >> 13).wrapping_mul(0x297a_2d39)
}

/// A random number from 0 to 1 for each cell.
#[inline]
pub fn chance(seed: u32, cell: IVec2) -> f32 {
    (hash(seed, cell) >> 8) as f32 / (1 << 24) as f32
}

/// A random vector for each cell, with each component from -1 to 1.
#[inline]
pub fn arrow(seed: u32, cell: IVec2) -> Vec2 {
    let bits = hash(seed, cell);
    Vec2::new(
        f32::from((bits >> 16) as i16),
        f32::from((bits >> 4) as i16),
    ) / 32768.0
}

/// Rounds down. Plain x86-64 has no instruction for `f32::floor`.
#[inline]
pub fn floor(value: f32) -> i32 {
    value as i32 - i32::from(value < value as i32 as f32)
}

/// The unit cell that holds `point`, and the place within that cell.
#[inline]
pub fn split(point: Vec2) -> (IVec2, Vec2) {
    let cell = IVec2::new(floor(point.x), floor(point.y));
    (cell, point - cell.as_vec2())
}

/// A place within a square cell. Each `Vec4` has a lane for each corner: south-west, south-east,
/// then the northern two.
struct Corners {
    /// From each corner to the place, in cells.
    offsets: [Vec4; 2],
    /// Each corner's smooth share of the place is the product of these.
    shares: [Vec4; 2],
    /// Two random numbers from -1 to 1 for each corner.
    random: [Vec4; 2],
}

impl Corners {
    #[inline(always)]
    fn new(seed: u32, position: Vec2) -> Self {
        let (cell, within) = split(position);
        let offsets = [
            within.x - Vec4::new(0.0, 1.0, 0.0, 1.0),
            within.y - Vec4::new(0.0, 0.0, 1.0, 1.0),
        ];
        let share = |offset: Vec4| 1.0 - offset * offset * (3.0 - 2.0 * offset.abs());
        let bits_at = |x, y| hash(seed, cell.wrapping_add(IVec2::new(x, y))) as i32;
        let bits = IVec4::new(bits_at(0, 0), bits_at(1, 0), bits_at(0, 1), bits_at(1, 1));
        let signed = |bits: IVec4| (bits >> 16i32).as_vec4() / 32768.0;
        Self {
            offsets,
            shares: [share(offsets[0]), share(offsets[1])],
            random: [signed(bits), signed(bits << 12i32)],
        }
    }
}

/// Gradient noise, from about -1 to 1, with features `size` metres across. It is 0 at the origin.
#[inline(always)]
pub fn noise(seed: u32, point: Vec2, size: f32) -> Sloped {
    // Turned, so that no feature lines up with the grids of heights and roads.
    const TURN: Vec2 = Vec2::new(0.8, 0.6);
    let Corners {
        offsets: [x, y],
        shares: [across, up],
        random: [east, north],
    } = Corners::new(seed, TURN.rotate(point) * size.recip());
    let values = east * x + north * y;
    let weights = across * up;
    let rate = |offset: Vec4| 6.0 * offset * (offset.abs() - 1.0);
    let gradient = Vec2::new(
        (weights * east + rate(x) * up * values).element_sum(),
        (weights * north + rate(y) * across * values).element_sum(),
    );
    Sloped {
        value: weights.dot(values),
        gradient: Vec2::new(TURN.x, -TURN.y).rotate(gradient) * size.recip(),
    } * 2.0
}

/// Ribs and gullies, from -1 to 1 and `size` metres apart, that run along the unit vector
/// `downhill`.
#[inline(always)]
pub fn gullies(seed: u32, point: Vec2, size: f32, downhill: Vec2) -> Sloped {
    let Corners {
        offsets: [x, y],
        shares: [across, up],
        random,
    } = Corners::new(seed, point * size.recip());
    let phase = y * downhill.x - x * downhill.y + 0.5 * random[0] + 2.5;
    let saw = 2.0 * phase.fract() - 1.0;
    // A triangle wave, rounded in the gully and sharp on the rib.
    let values = saw.abs() * (1.0 + saw.abs()) - 0.83;
    let rates = 2.0 * (Vec4::ONE.copysign(saw) + 2.0 * saw) * (1.0 - saw * saw);
    let weights = across * up;
    Sloped {
        value: weights.dot(values),
        gradient: downhill.perp() * (weights.dot(rates) / size),
    }
}
