//! A class's look as shaders read it: a pen, a dash pattern and a row of the style texture.

use super::constants::{PEN_DASHED, PEN_PIXELS, STYLE_TEXELS};
use super::picture::to_linear;
use crate::geometry::Length;
use crate::scene::style::Look;
use bytemuck::{Pod, Zeroable};
use glam::Vec4;
use half::f16;

/// `unpack_pen` in `pen.glsl` reads this as one record.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub struct Pen {
    class_and_flags: u32,
    radius: f32,
    /// Half floats: half of `min_pixels`, and `max_growth`.
    growth: [u16; 2],
    fade_rate: f32,
}

/// `dashes_of` in `pixel.glsl` reads this as three records.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub struct Dashes {
    starts: [f32; 4],
    lengths: [f32; 4],
    octave: f32,
    duty: f32,
    padding: [f32; 2],
}

pub fn is_in_pixels(look: &Look) -> bool {
    matches!(look.width, Length::Pixels(_))
}

/// A line of no width leaves no ink, whatever its growth.
pub fn is_drawn(look: &Look) -> bool {
    !look.hidden && look.width.value() as f32 > 0.0
}

pub fn has_dynamic_width(look: &Look) -> bool {
    look.min_pixels > 0.0 || look.fade_out.is_finite()
}

/// With static thickness unless `is_dynamic`, and with no width if it is not drawn.
pub fn as_drawn(look: &Look, is_dynamic: bool) -> Look {
    match (is_drawn(look), is_dynamic) {
        (false, _) => Look { width: Length::Metres(0.0), ..Look::default() },
        (true, false) => Look { min_pixels: 0.0, max_growth: 1.0, fade_out: f32::INFINITY, ..look.clone() },
        (true, true) => look.clone(),
    }
}

/// The largest half width of a line whose width is in pixels.
pub fn pixel_radius(look: &Look) -> f32 {
    if is_in_pixels(look) { look.min_pixels.max(look.width.value() as f32) / 2.0 } else { 0.0 }
}

impl Pen {
    pub fn new(class: usize, look: &Look) -> Self {
        let flags = (PEN_PIXELS * u32::from(is_in_pixels(look))) | (PEN_DASHED * u32::from(!look.dash.is_empty()));
        Self {
            class_and_flags: (class as u32) << 16 | flags,
            radius: look.width.value() as f32 / 2.0,
            growth: [(look.min_pixels / 2.0).min(f16::MAX.to_f32()), look.max_growth]
                .map(|value| f16::from_f32(value).to_bits()),
            fade_rate: look.fade_out.recip(),
        }
    }
}

impl Dashes {
    /// `cell` is the grid's, in metres.
    pub fn new(look: &Look, cell: f64) -> Self {
        let mut dashes = Self::zeroed();
        let (period, mut start) = (look.dash.iter().sum::<f32>(), 0.0);
        for (index, &[on, off]) in look.dash.as_chunks().0.iter().enumerate() {
            (dashes.starts[index], dashes.lengths[index]) = (start / period, on / period);
            dashes.duty += on / period;
            start += on + off;
        }
        // A whole octave, so that a line at its styled width shows one pattern and not a blend of two.
        dashes.octave = (f64::from(period) * look.width.value() / cell).max(1e-9).log2().round() as f32;
        dashes
    }
}

/// From the centre line to the edge: premultiplied linear colour, in half floats.
pub fn style_row(look: &Look) -> impl Iterator<Item = [u16; 4]> {
    (0..STYLE_TEXELS).map(|texel| {
        let (mut sum, mut start) = (Vec4::ZERO, 0.0);
        for &(share, [red, green, blue, alpha]) in &look.stripes {
            let end = start + share * STYLE_TEXELS as f32;
            let overlap = (end.min(texel as f32 + 1.0) - start.max(texel as f32)).max(0.0);
            sum += Vec4::new(to_linear(red), to_linear(green), to_linear(blue), 1.0)
                * (f32::from(alpha) / 255.0 * overlap);
            start = end;
        }
        sum.to_array().map(|channel| f16::from_f32(channel).to_bits())
    })
}
