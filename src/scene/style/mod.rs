//! Styles: which class a feature belongs to, and how each class looks.

use crate::geometry::Length;

/// The most classes in one scene.
pub const MAX_CLASSES: usize = 128;
/// The class of a feature that is not drawn.
pub const NO_CLASS: u8 = u8::MAX;
/// The most numbers in a dash pattern.
pub const MAX_DASHES: usize = 8;

/// sRGB with straight alpha.
pub type Color = [u8; 4];

/// How a class is drawn. Changing it needs no new index.
#[derive(Clone, Debug, PartialEq)]
pub struct Look {
    /// Includes the casing.
    pub width: Length,
    /// From the centre line outwards: a positive share of the half width, and its colour. The shares add up to 1.
    pub stripes: Vec<(f32, Color)>,
    /// On, off, on, off, in line widths: an even count, or empty for a solid line.
    pub dash: Vec<f32>,
    /// 0 for none.
    pub min_pixels: f32,
    /// At least 1; infinite for no limit.
    pub max_growth: f32,
    /// Metres per pixel; infinite for never.
    pub fade_out: f32,
    pub hidden: bool,
}
