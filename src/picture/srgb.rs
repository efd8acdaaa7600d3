//! The sRGB transfer curve. Encoded values and linear light both run from 0 to 1.

pub fn to_linear(encoded: f32) -> f32 {
    if encoded <= 0.04045 {
        encoded / 12.92
    } else {
        ((encoded + 0.055) / 1.055).powf(2.4)
    }
}

pub fn from_linear(linear: f32) -> f32 {
    if linear <= 0.003_130_8 {
        linear * 12.92
    } else {
        1.055 * linear.powf(1.0 / 2.4) - 0.055
    }
}

pub fn byte_to_linear(encoded: u8) -> f32 {
    to_linear(f32::from(encoded) / 255.0)
}
