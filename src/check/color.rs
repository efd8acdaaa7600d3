//! The sRGB curve of IEC 61966-2-1, in f64. The reference has its own copy, so that it cannot share
//! a mistake with the renderer.

use glam::DVec3;

pub type Rgb = [u8; 3];

/// Turns sRGB into linear light. The channels of both run from 0 to 1.
pub fn decode(encoded: DVec3) -> DVec3 {
    encoded.map(|channel| {
        if channel <= 0.04045 {
            channel / 12.92
        } else {
            ((channel + 0.055) / 1.055).powf(2.4)
        }
    })
}

pub fn to_linear(color: Rgb) -> DVec3 {
    decode(DVec3::from(color.map(f64::from)) / 255.0)
}

pub fn to_srgb(color: DVec3) -> Rgb {
    let encoded = color.map(|channel| {
        if channel <= 0.0031308 {
            channel * 12.92
        } else {
            1.055 * channel.powf(1.0 / 2.4) - 0.055
        }
    });
    encoded
        .to_array()
        .map(|channel| (channel * 255.0).round() as u8)
}
