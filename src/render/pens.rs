//! A class's look as shaders read it: a pen, a dash pattern and a row of the style texture.

use super::constants::{PEN_DASHED, PEN_PIXELS, STYLE_TEXELS};
use crate::srgb::byte_to_linear;
use crate::style::{Look, WidthRule};
use bytemuck::{Pod, Zeroable};
use glam::Vec4;
use half::f16;

/// `unpack_pen` in `common/pen.glsl` reads this as one record.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub struct Pen {
    class_and_flags: u32,
    radius: f32,
    /// The rule's `least_pixels` and `max_growth`, as half floats.
    growth: [u16; 2],
    fade_rate: f32,
}

/// `unpack_dashes` in `common/dashes.glsl` reads this as three records.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub struct Dashes {
    starts: [f32; 4],
    lengths: [f32; 4],
    octave: f32,
    duty: f32,
    padding: [f32; 2],
}

impl Pen {
    pub fn new(class: usize, width: &WidthRule, is_dashed: bool) -> Self {
        let flags = (PEN_PIXELS * u32::from(width.in_pixels)) | (PEN_DASHED * u32::from(is_dashed));
        let growth = [width.least_pixels.min(f16::MAX.to_f32()), width.max_growth];
        Self {
            class_and_flags: (class as u32) << 16 | flags,
            radius: width.radius as f32,
            growth: growth.map(|value| f16::from_f32(value).to_bits()),
            fade_rate: width.fade_out.recip(),
        }
    }
}

impl Dashes {
    /// `cell` is the grid's, in metres.
    pub fn new(look: &Look, cell: f64) -> Self {
        let mut dashes = Self::zeroed();
        let period = look.dash.iter().sum::<f32>();
        let mut start = 0.0;
        for (index, &[on, off]) in look.dash.as_chunks().0.iter().enumerate() {
            (dashes.starts[index], dashes.lengths[index]) = (start / period, on / period);
            dashes.duty += on / period;
            start += on + off;
        }
        // The octave is whole, so that a line at its styled width shows one pattern and not a blend of two.
        dashes.octave = (f64::from(period) * look.width.value() / cell).max(1e-9).log2().round() as f32;
        dashes
    }
}

/// The stripes from the centre line to the edge, as premultiplied linear colours in half floats.
pub fn style_row(look: &Look) -> impl Iterator<Item = [u16; 4]> {
    (0..STYLE_TEXELS).map(|texel| {
        let mut sum = Vec4::ZERO;
        let mut start = 0.0;
        for &(share, [red, green, blue, alpha]) in &look.stripes {
            let end = start + share * STYLE_TEXELS as f32;
            let overlap = (end.min(texel as f32 + 1.0) - start.max(texel as f32)).max(0.0);
            sum += Vec4::new(byte_to_linear(red), byte_to_linear(green), byte_to_linear(blue), 1.0)
                * (f32::from(alpha) / 255.0 * overlap);
            start = end;
        }
        sum.to_array().map(|channel| f16::from_f32(channel).to_bits())
    })
}
