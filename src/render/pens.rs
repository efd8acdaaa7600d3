//! A class's look as shaders read it: a pen, its colours, a dash pattern and a row of the style
//! texture.

use super::constants::{
    PEN_DASHED, PEN_MANY_STRIPES, PEN_PIXELS, PEN_TRACED, STYLE_TEXELS, TRACED_SHARE_PERCENT,
};
use crate::geometry::Length;
use crate::picture::srgb::byte_to_linear;
use crate::style::{Drawn, Look, TINTS, WidthRule};
use bytemuck::{Pod, Zeroable};
use glam::Vec4;
use half::f16;

const _: () = assert!(TRACED_SHARE_PERCENT as f64 / 100.0 == WidthRule::TRACED_SHARE);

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

/// `unpack_pen_extras` in `common/pen.glsl` reads this as one record.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub struct PenExtras {
    screen_radius: f32,
    merge_group: u32,
    is_tinted: u32,
    padding: u32,
}

/// `unpack_colors` in `common/stripes.glsl` reads this as one record: the first and the last
/// stripe, as half floats.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub struct Colors([[u16; 4]; 2]);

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
    pub fn new(class: usize, width: &WidthRule, look: &Look, is_traced: bool) -> Self {
        let flags = (PEN_PIXELS * u32::from(width.in_pixels))
            | (PEN_TRACED * u32::from(is_traced))
            | (PEN_DASHED * u32::from(!look.dash.is_empty()))
            | (PEN_MANY_STRIPES * u32::from(has_many_stripes(look)));
        let inner_stripe = (look.stripes[0].0 * f32::from(u16::MAX)).round() as u16;
        let growth = [
            width.least_pixels.min(f16::MAX.to_f32()),
            if width.least_pixels > 0.0 {
                width.max_growth
            } else {
                1.0
            },
        ];
        Self {
            class_and_flags: u32::from(inner_stripe) | (class as u32) << 16 | flags,
            radius: width.radius as f32,
            growth: growth.map(|value| f16::from_f32(value).to_bits()),
            fade_rate: width.fade_out.recip(),
        }
    }

    /// The pen of a group of clusters, which also says from which far level on its rough lines are
    /// stood in for.
    pub fn for_group(self, rough_from: u8) -> Self {
        Self {
            class_and_flags: self.class_and_flags | u32::from(rough_from) << 27,
            ..self
        }
    }
}

impl PenExtras {
    pub fn new(width: &WidthRule, merge_group: u32, is_tinted: bool) -> Self {
        Self {
            screen_radius: width.screen_radius,
            merge_group,
            is_tinted: is_tinted.into(),
            padding: 0,
        }
    }
}

impl Colors {
    pub fn new(look: &Look) -> Self {
        Self(
            [0, look.stripes.len() - 1]
                .map(|stripe| to_halves(premultiplied(look.stripes[stripe].1))),
        )
    }
}

impl Dashes {
    /// `width` is the pen's, before it grows. `cell` is the grid's, in metres.
    pub fn new(look: &Look, width: f64, cell: f64) -> Self {
        let mut dashes = Self::zeroed();
        let period = look.dash.iter().sum::<f32>();
        let mut start = 0.0;
        for (index, &[on, off]) in look.dash.as_chunks().0.iter().enumerate() {
            (dashes.starts[index], dashes.lengths[index]) = (start / period, on / period);
            dashes.duty += on / period;
            start += on + off;
        }
        let octave = (f64::from(period) * width / cell).max(1e-9).log2() as f32;
        // A line in metres keeps its styled width over many scales, and must not be caught between
        // two periods there.
        dashes.octave = if matches!(look.width, Length::Metres(_)) {
            octave.round()
        } else {
            octave
        };
        dashes
    }
}

/// Such a class takes its colours from the style texture. Filtering that costs more than working
/// two stripes out.
pub fn has_many_stripes(look: &Look) -> bool {
    look.stripes.len() > 2
}

/// From sRGB bytes to linear light.
pub fn premultiplied([red, green, blue, alpha]: [u8; 4]) -> Vec4 {
    Vec4::new(
        byte_to_linear(red),
        byte_to_linear(green),
        byte_to_linear(blue),
        1.0,
    ) * (f32::from(alpha) / 255.0)
}

fn to_halves(color: Vec4) -> [u16; 4] {
    color
        .to_array()
        .map(|channel| f16::from_f32(channel).to_bits())
}

/// The colour of each tint, or else the stripes from the centre line to the edge. They are
/// premultiplied linear colours in half floats.
pub fn style_row(class: &Drawn<'_>) -> impl Iterator<Item = [u16; 4]> {
    let stripes = &class.look.stripes;
    (0..STYLE_TEXELS).map(move |texel| {
        if let Some(palette) = class.palette {
            return to_halves(premultiplied(
                palette.of_line(texel as u8 % TINTS, stripes[0].1),
            ));
        }
        let mut sum = Vec4::ZERO;
        let mut start = 0.0;
        for &(share, color) in stripes {
            let end = start + share * STYLE_TEXELS as f32;
            let overlap = (end.min(texel as f32 + 1.0) - start.max(texel as f32)).max(0.0);
            sum += premultiplied(color) * overlap;
            start = end;
        }
        to_halves(sum)
    })
}
