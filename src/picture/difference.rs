//! The colours in which a picture shows how a frame differs from its reference.

/// A colour scale that is white where a frame and its reference agree. Its colours are in sRGB.
pub struct DifferenceScale {
    pub too_much_ink: [u8; 3],
    pub too_little_ink: [u8; 3],
    /// The difference at which the two colours are reached, as a share from 0 to 1.
    pub full_difference: f64,
}

impl DifferenceScale {
    /// `excess` is the frame's ink less the reference's, from -1 to 1.
    pub fn color_of(&self, excess: f64) -> [u8; 3] {
        let strength = (excess.abs() / self.full_difference).min(1.0);
        let color = if excess > 0.0 {
            self.too_much_ink
        } else {
            self.too_little_ink
        };
        color.map(|channel| 255 - (f64::from(255 - channel) * strength).round() as u8)
    }
}
