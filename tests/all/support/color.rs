//! Comparing pixels with colours and with each other.

pub use localis::check::color::{Rgb, to_linear, to_srgb};

/// Whether no channel of two pixels differs by more than `tolerance`. If one pixel is RGB and the
/// other RGBA, alpha is ignored.
pub fn are_close(one: &[u8], other: &[u8], tolerance: u8) -> bool {
    one.iter()
        .zip(other)
        .all(|(a, b)| a.abs_diff(*b) <= tolerance)
}

/// Whether a pixel is opaque, and no channel is further than `tolerance` from `color`.
pub fn is_near(pixel: [u8; 4], color: Rgb, tolerance: u8) -> bool {
    pixel[3] == 255 && are_close(&pixel, &color, tolerance)
}

/// Each pixel's alpha, from 0 to 1. In a picture of lines only, that is coverage times opacity.
pub fn alpha_of(pixels: &[[u8; 4]]) -> Vec<f64> {
    pixels
        .iter()
        .map(|pixel| f64::from(pixel[3]) / 255.0)
        .collect()
}

#[track_caller]
pub fn assert_near(pixel: [u8; 4], color: Rgb, tolerance: u8, place: impl std::fmt::Display) {
    assert!(
        is_near(pixel, color, tolerance),
        "{place} is {pixel:?}, not {color:?}"
    );
}
