//! The shape of an endless land: long valleys with rivers and lakes, side valleys, and eroded
//! ranges between them.

use super::noise::{Sloped, ease, floor, gullies, hash, noise};
use glam::{IVec2, Vec2};

/// The height of every lake and river, in metres above the sea.
pub const WATER_LEVEL: f32 = 430.0;
/// Metres north for each metre east that the main valleys run.
const VALLEY_TREND: f32 = 0.22;
const VALLEY_SPACING: f32 = 34_000.0;
const LAKE_SPACING: f32 = 32_000.0;
/// How many metres east of the capital the middle of its lake lies, and half that lake's length.
const FIRST_LAKE: f32 = 4600.0;
const LAKE_REACH: f32 = 4100.0;

#[derive(Clone, Copy)]
pub struct Land {
    seed: u32,
}

/// The main valley nearest to some place, at that place's easting.
pub struct Valley {
    pub number: i32,
    /// The northing of the valley's middle.
    pub middle: Sloped,
    /// How much of a lake there is: 1 at its widest, and 0 away from lakes.
    pub lake: Sloped,
}

impl Land {
    pub fn new(seed: u64) -> Self {
        Self {
            seed: hash(0x51ed, IVec2::new(seed as i32, (seed >> 32) as i32)),
        }
    }

    /// A seed of its own for each use of randomness. `purpose` is any number that tells the uses
    /// apart.
    #[inline]
    pub fn seed(self, purpose: u32) -> u32 {
        self.seed.wrapping_add(purpose.wrapping_mul(0x6c8e_9cf5))
    }

    /// Noise for a `purpose`, as in `seed`, with features `size` metres across.
    #[inline(always)]
    pub fn noise(self, purpose: u32, point: Vec2, size: f32) -> Sloped {
        noise(self.seed(purpose), point, size)
    }

    pub fn valley_near(self, point: Vec2) -> Valley {
        let number = floor((point.y - VALLEY_TREND * point.x) / VALLEY_SPACING + 0.5);
        self.valley(number, point.x)
    }

    pub fn valley(self, number: i32, x: f32) -> Valley {
        let along = Vec2::new(x, number as f32 * 71_000.0);
        let mut bends = self.noise(1, along, 17_000.0) * 3400.0;
        bends.gradient.y = 0.0;
        let shift = (number * 2 % 5) as f32 * LAKE_SPACING / 5.0;
        let from_lake = offset_from_whole((x - FIRST_LAKE + shift) / LAKE_SPACING) * LAKE_SPACING;
        let lake = Sloped::new(from_lake, Vec2::X)
            .fold(1.0)
            .ease(LAKE_REACH + 1200.0, 0.0);
        Valley {
            number,
            middle: Sloped::x(along) * VALLEY_TREND + bends + number as f32 * VALLEY_SPACING,
            lake,
        }
    }

    /// Roughly the metres to the nearest water. It is negative in the water.
    pub fn shore_distance(self, point: Vec2) -> f32 {
        self.shore_distance_in(point, &self.valley_near(point))
    }

    fn shore_distance_in(self, point: Vec2, valley: &Valley) -> f32 {
        let across = point.y - valley.middle.value;
        if across.abs() > 2200.0 {
            return across.abs();
        }
        let along = Vec2::new(point.x, valley.number as f32 * 9000.0);
        let meander = 300.0 * self.noise(2, along, 900.0).value;
        let river = (across - meander).abs() - 36.0;
        if valley.lake.value == 0.0 {
            return river;
        }
        let bays = 1.0
            + 0.36 * self.noise(3, point, 1500.0).value
            + 0.07 * self.noise(4, point, 330.0).value;
        river.min(across.abs() - (valley.lake.value.sqrt().sqrt() * 1750.0 - 700.0) * bays)
    }

    /// The height in metres above the sea, at a point in metres from the capital.
    pub fn height(self, point: Vec2) -> f32 {
        let valley = self.valley_near(point);
        let mut ground = self.massif(point, &valley);
        let loftiness = ground.ease(700.0, 2300.0);
        if loftiness.value > 0.0 {
            let crests = |purpose, size| self.noise(purpose, point, size).fold(0.01) * -1.0 + 0.34;
            ground = ground + (crests(14, 2300.0) * 620.0 + crests(15, 900.0) * 190.0) * loftiness;
        }
        let ruggedness =
            ease(ground.gradient.length(), 0.02, 0.55) * ease(ground.value, 0.0, 260.0);
        if ruggedness > 0.0 {
            // Each finer set of gullies runs down the sides of the last, so that they branch.
            for (purpose, size, depth) in [
                (10, 1900.0, 150.0),
                (11, 830.0, 66.0),
                (12, 370.0, 30.0),
                (13, 170.0, 11.0),
            ] {
                let steepness = ground.gradient.length().max(1e-6);
                let gullies = gullies(self.seed(purpose), point, size, ground.gradient / steepness);
                ground = ground + gullies * (depth * ruggedness * ease(steepness, 0.0, 0.25));
            }
        }
        let shore = self.shore_distance_in(point, &valley);
        WATER_LEVEL + (ground.value.max(0.0) + 4.0) * ease(shore, 20.0, 260.0)
    }

    /// The height in metres above the water, before erosion.
    fn massif(self, point: Vec2, valley: &Valley) -> Sloped {
        let field = |purpose, size| self.noise(purpose, point, size);
        let across = (Sloped::y(point) - valley.middle).fold(1.0);
        let spurs = field(5, 3700.0);
        let wall =
            (across - valley.lake * 650.0 + spurs * 520.0 + -1350.0).ramp(800.0) * (1.0 / 4600.0);
        // Ranges and hill country take turns from north to south. The capital lies where they meet.
        let band = Sloped::y(point) - Sloped::x(point) * VALLEY_TREND + field(6, 30_000.0) * 6000.0;
        let from_range = offset_from_whole((band.value + 12_000.0) / (2.0 * VALLEY_SPACING)) * 2.0;
        let alpine = Sloped::new(from_range * VALLEY_SPACING, band.gradient)
            .fold(1.0)
            .ease(27_000.0, 2000.0);
        // Valleys follow the lines where a field is zero, and ridges stand where the slopes of two
        // valleys meet.
        let side_valleys =
            (field(7, 10_000.0) + spurs * 0.14 + field(9, 1700.0) * 0.04).fold(0.05) * 1.7;
        let glens = (field(8, 4700.0) + spurs * 0.2).fold(0.04) * 0.85 + side_valleys * 0.33 + 0.07;
        let upland = across.ease(0.0, 14_000.0) * 0.15 + 0.03;
        let shape = (upland + side_valleys.least(glens, 0.07))
            .least(wall, 0.06)
            .ramp(0.01)
            .least(Sloped::new(1.1, Vec2::ZERO), 0.3);
        shape * (alpine * alpine * 2350.0 + 680.0)
    }
}

/// How far a value lies from the nearest whole number, from -0.5 to 0.5.
fn offset_from_whole(value: f32) -> f32 {
    let shifted = value + 0.5;
    shifted - floor(shifted) as f32 - 0.5
}
