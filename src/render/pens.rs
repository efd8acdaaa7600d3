//! Packs the look of a *class*, a kind of line in the style, into the records of 16 bytes that
//! shaders read.
//!
//! A *pen* has what every shader needs: the class's width, and flags. Its colours, its dashes and
//! its rarer properties are records of their own, so that only frames that use them pay for them. A
//! line is a set of *stripes* from its centre outwards, such as a road and its casing. A class that
//! is coloured by a field has one of `TINTS` colours for each line instead.

use super::constants::*;
use crate::geometry::Length;
use crate::picture::srgb::byte_to_linear;
use crate::style::{Drawn, Look, TINTS, WidthRule};
use bytemuck::{Pod, Zeroable};
use glam::Vec4;
use half::f16;

const _: () = assert!(TRACED_SHARE_PERCENT as f64 / 100.0 == WidthRule::TRACED_SHARE);

/// `unpack_pen` in `shaders/common/pen.glsl` reads this as one record.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub struct Pen {
    /// Bits 0 to 15 have the innermost stripe's share of the radius, in 65,535ths, and bits 16 to
    /// 22 the class. Then come the `PEN_` flags, and from bit 27 on the first octave of its tone.
    class_and_flags: u32,
    /// Half of the line's width, in metres or in pixels.
    radius: f32,
    /// The least radius in pixels that a distant line grows to keep, and the largest factor by
    /// which it may grow for that, as half floats.
    growth: [u16; 2],
    /// One over the scale, in metres a pixel, at which the line has faded out. It is 0 for a line
    /// that never fades.
    fade_rate: f32,
}

/// `unpack_pen_extras` in `shaders/common/pen.glsl` reads this as one record.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub struct PenExtras {
    /// The least radius in pixels that the line has on the screen, however flat it is seen.
    screen_radius: f32,
    /// Classes with the same number, other than 0, have their casings beneath all their centres.
    merge_group: u32,
    /// 1 if the class is coloured by a field.
    is_tinted: u32,
    padding: u32,
}

/// The colours of the first and the last stripe, as half floats. `unpack_colors` in
/// `shaders/common/stripes.glsl` reads this as one record.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub struct Colors([[u16; 4]; 2]);

/// A pattern of up to four dashes. `unpack_dashes` in `shaders/common/dashes.glsl` reads this as
/// three records.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub struct Dashes {
    /// Where each dash starts and how long it is, as shares of the pattern's length.
    starts: [f32; 4],
    lengths: [f32; 4],
    /// The binary logarithm of the pattern's length, in cells of the map's grid.
    octave: f32,
    /// The share of the pattern that is ink.
    duty: f32,
    padding: [f32; 2],
}

impl Pen {
    /// `is_traced` says that a pass first finds the lines' course on the screen, and that their
    /// width is measured there. `tone_octave` is the class's among `HairlinePlan::first_octaves`.
    pub fn new(
        class: usize,
        width: &WidthRule,
        look: &Look,
        is_traced: bool,
        tone_octave: u32,
    ) -> Self {
        let flags = (PEN_PIXELS * u32::from(width.in_pixels))
            | (PEN_TRACED * u32::from(is_traced))
            | (PEN_DASHED * u32::from(!look.dash.is_empty()))
            | (PEN_MANY_STRIPES * u32::from(has_many_stripes(look)));
        let inner_stripe = (look.stripes[0].0 * f32::from(u16::MAX)).round() as u16;
        let max_growth = if width.least_pixels > 0.0 {
            width.max_growth
        } else {
            1.0
        };
        let growth = [width.least_pixels.min(f16::MAX.to_f32()), max_growth];
        Self {
            class_and_flags: u32::from(inner_stripe)
                | (class as u32) << 16
                | flags
                | tone_octave << 27,
            radius: width.radius as f32,
            growth: growth.map(|value| f16::from_f32(value).to_bits()),
            fade_rate: width.fade_out.recip(),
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
    /// `width` is the line's width before it grows with the distance. A style gives dashes as
    /// multiples of it. `cell` is the spacing of the map's grid, in metres.
    pub fn new(look: &Look, width: f64, cell: f64) -> Self {
        let mut dashes = Self::zeroed();
        let pattern_length = look.dash.iter().sum::<f32>();
        let mut start = 0.0;
        for (index, &[on, off]) in look.dash.as_chunks().0.iter().enumerate() {
            dashes.starts[index] = start / pattern_length;
            dashes.lengths[index] = on / pattern_length;
            dashes.duty += on / pattern_length;
            start += on + off;
        }
        // The lower bound keeps the logarithm finite for a class with no dashes.
        dashes.octave = (f64::from(pattern_length) * width / cell).max(1e-9).log2() as f32;
        // Shaders blend between the two patterns whose lengths are the nearest powers of two. A
        // line in metres keeps its styled width over many scales, and must not be caught between
        // two patterns there.
        if matches!(look.width, Length::Metres(_)) {
            dashes.octave = dashes.octave.round();
        }
        dashes
    }
}

/// A class with more than two stripes takes its colours from the style texture. The others do not,
/// since filtering that costs more than working two stripes out.
pub fn has_many_stripes(look: &Look) -> bool {
    look.stripes.len() > 2
}

/// Turns sRGB bytes with straight alpha into linear light with premultiplied alpha.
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

/// A class's row of the style texture: the colour of each tint, or else the stripes from the centre
/// line to the edge. The texels are premultiplied linear colours in half floats.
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
