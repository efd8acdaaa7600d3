//! From which scale on each class of lines is drawn as a *tone*, a prefiltered image, in place of
//! its segments.
//!
//! A *hairline* is far thinner than a pixel, so only its ink shows and not its shape. Scales go by
//! *octaves*: in octave n a pixel is from 2^n to 2^(n+1) cells of the map's grid wide. A *band* is
//! a run of octaves in which the same classes are hairlines, and has an image of its own.
//!
//! An image cannot lie between two classes that are drawn from segments. So there are two tones,
//! one on each *side* of all segments: under them and over them. A hairline that has wider lines
//! both above and beneath it keeps its segments.

use super::constants::{HAIRLINE_OCTAVES, NO_OCTAVE};
use crate::geometry::GridBox;
use crate::map::LineSet;
use crate::style::WidthRule;

/// A line is a hairline once it is at most this many pixels wide.
pub const HAIRLINE: f64 = 0.25;
/// Hairlines become a tone once they have this many pixels of length in a square pixel, at a
/// typical place. Fewer are drawn faster from their segments, and also sharper.
const CROWDED: f64 = 0.1;
/// The finest texels are this many times smaller than the map, at most. That bounds the table of
/// tiles, and lets floats place a pixel within a texel.
const MOST_TEXELS_A_SIDE: u32 = 1 << 17;

#[derive(Clone, Debug, PartialEq)]
pub struct Band {
    pub first_octave: u32,
    /// The classes in the band's image, from the topmost down. There may be none.
    pub classes: Vec<u8>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct HairlinePlan {
    /// The box around all lines. The tones start at its south-west corner.
    pub area: GridBox,
    /// For each class, the octave at which its tone fades in, or `NO_OCTAVE`.
    pub first_octaves: Vec<u32>,
    /// The bands of the tone under the segments, and those of the tone over them.
    pub sides: [Vec<Band>; 2],
}

/// How a class is drawn throughout an octave.
#[derive(Clone, Copy, PartialEq)]
enum Drawing {
    Nothing,
    Hairline,
    Segments,
}

/// `scale` is the metres of a pixel at the start of the octave. A tone has one width for each
/// class, so a hairline must have stopped growing, and must never fade.
fn drawing_from(scale: f64, width: &WidthRule) -> Drawing {
    if !width.is_drawn() || scale >= width.fade_out.into() {
        return Drawing::Nothing;
    }
    let radius = width.widest_radius();
    let is_steady = !width.in_pixels
        && width.screen_radius == 0.0
        && width.fade_out.is_infinite()
        && width.radius_bound(scale) >= radius;
    if is_steady && 2.0 * radius <= HAIRLINE * scale {
        Drawing::Hairline
    } else {
        Drawing::Segments
    }
}

/// The hairlines that lie under all segments, and those that lie over them.
fn hairlines_by_side(drawings: &[Drawing]) -> [Vec<u8>; 2] {
    let is_wide = |drawing: &Drawing| *drawing == Drawing::Segments;
    let [mut under, mut over] = [Vec::new(), Vec::new()];
    for (class, &drawing) in drawings.iter().enumerate() {
        if drawing != Drawing::Hairline {
            continue;
        }
        if !drawings[class..].iter().any(is_wide) {
            under.push(class as u8);
        } else if !drawings[..class].iter().any(is_wide) {
            over.push(class as u8);
        }
    }
    [under, over]
}

impl HairlinePlan {
    /// `widths` has the rule of each class. Returns `None` if no class is ever a tone.
    pub fn new(lines: &LineSet, widths: &[WidthRule]) -> Option<Self> {
        // A class that no line has is `None`.
        let mut densities: Vec<Option<f64>> = vec![None; widths.len()];
        for (&class, density) in lines
            .classed
            .group_classes
            .iter()
            .zip(&lines.group_densities)
        {
            *densities[usize::from(class)].get_or_insert(0.0) += density;
        }
        let (grid, bounds) = (lines.map_lod.grid, lines.bounds());
        let area = GridBox::around([bounds.min, bounds.max].map(|corner| grid.snap(corner)));
        let side = (area.max - area.min).max_element() as u32;
        let finest = side
            .div_ceil(MOST_TEXELS_A_SIDE)
            .next_power_of_two()
            .ilog2();

        let mut plan = Self {
            area,
            first_octaves: vec![NO_OCTAVE; widths.len()],
            sides: Default::default(),
        };
        for octave in finest..HAIRLINE_OCTAVES {
            let pixel = f64::from(1u32 << octave);
            let mut drawings = Vec::new();
            for (width, density) in widths.iter().zip(&densities) {
                drawings.push(match density {
                    Some(_) => drawing_from(pixel * grid.cell, width),
                    None => Drawing::Nothing,
                });
            }
            for (bands, mut classes) in plan.sides.iter_mut().zip(hairlines_by_side(&drawings)) {
                let of_class = |&class: &u8| densities[usize::from(class)];
                if classes.iter().filter_map(of_class).sum::<f64>() * pixel < CROWDED {
                    classes.clear();
                }
                for &class in &classes {
                    let first = &mut plan.first_octaves[usize::from(class)];
                    *first = octave.min(*first);
                }
                if bands.last().map_or(&[][..], |last| &last.classes) != classes {
                    bands.push(Band {
                        first_octave: octave,
                        classes,
                    });
                }
            }
        }
        plan.sides
            .iter()
            .any(|bands| !bands.is_empty())
            .then_some(plan)
    }
}
