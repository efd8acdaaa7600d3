//! Comparing a pixel with a colour.

pub use localis::check::color::{Rgb, to_linear, to_srgb};

/// Whether a pixel is opaque, and no channel is further than `tolerance` from `color`.
pub fn is_near(pixel: [u8; 4], color: Rgb, tolerance: u8) -> bool {
    pixel[3] == 255
        && pixel
            .into_iter()
            .zip(color)
            .all(|(drawn, expected)| drawn.abs_diff(expected) <= tolerance)
}

#[track_caller]
pub fn assert_near(pixel: [u8; 4], color: Rgb, tolerance: u8, place: impl std::fmt::Display) {
    assert!(
        is_near(pixel, color, tolerance),
        "{place} is {pixel:?}, not {color:?}"
    );
}
