//! The sRGB curve of IEC 61966-2-1, in f64 and apart from the library's own.

use glam::DVec3;

pub type Rgb = [u8; 3];

pub fn to_linear(color: Rgb) -> DVec3 {
    let decode =
        |encoded: f64| if encoded <= 0.04045 { encoded / 12.92 } else { ((encoded + 0.055) / 1.055).powf(2.4) };
    DVec3::from(color.map(|channel| decode(f64::from(channel) / 255.0)))
}

pub fn to_srgb(color: DVec3) -> Rgb {
    let encode =
        |linear: f64| if linear <= 0.0031308 { linear * 12.92 } else { 1.055 * linear.powf(1.0 / 2.4) - 0.055 };
    color.to_array().map(|channel| (encode(channel) * 255.0).round() as u8)
}

/// Whether a pixel is opaque, and no channel is further than `tolerance` from `color`.
pub fn is_near(pixel: [u8; 4], color: Rgb, tolerance: u8) -> bool {
    pixel[3] == 255 && pixel.into_iter().zip(color).all(|(drawn, expected)| drawn.abs_diff(expected) <= tolerance)
}

#[track_caller]
pub fn assert_near(pixel: [u8; 4], color: Rgb, tolerance: u8, place: impl std::fmt::Display) {
    assert!(is_near(pixel, color, tolerance), "{place} is {pixel:?}, not {color:?}");
}
