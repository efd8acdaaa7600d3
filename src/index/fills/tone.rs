//! The tone of the polygons: a raster that says, for each texel, what share of it each stack of groups covers.
//!
//! It holds no colour, so any style can paint it: with its classes in any order, hidden or translucent.

use super::rings::Survey;
use super::scan::{self, Strip};
use crate::array::{Array, span};
use crate::index::Clusters;
use crate::lod::Lod;
use crate::progress::Step;
use glam::Vec4;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

/// Metres. Up to this scale houses are still drawn by their edges, unless the polygons are far smaller than those.
const USUAL_TEXEL: f64 = 32.0;
/// The raster may have this many texels, or `TEXELS_AN_EDGE` for each edge if that is more.
const LEAST_BUDGET: f64 = (1 << 22) as f64;
const TEXELS_AN_EDGE: f64 = 3.0;
const LONGEST_SIDE: u32 = 16384;
/// So few edges cost little even if all fall into a few pixels.
const FEW_EDGES: usize = 10_000;
/// Polygons that together hold less of the area than this may lose their shape before the tone takes over.
const NEGLIGIBLE_AREA: f64 = 0.005;
/// The crossings of edges and scanlines that building may spend: this many, or `CROSSINGS_AN_EDGE` for each edge.
const LEAST_CROSSINGS: f64 = (1 << 24) as f64;
const CROSSINGS_AN_EDGE: f64 = 4.0;
const STRIP_ROWS: u32 = 64;

/// A bit for each of the groups that lie on top of each other.
pub type Stack = u128;

/// Where the raster lies, and when it is to be drawn. Lengths are in cells.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct ToneLayout {
    /// The south-west corner.
    pub origin: [i64; 2],
    /// A texel's side is 2 to this power.
    pub texel_bits: u32,
    /// Columns and rows. Both can be halved evenly until few texels are left, so that mip levels are exact.
    pub size: [u32; 2],
    /// From this many cells a pixel on, the tone is a better picture than the edges, or a much cheaper one.
    pub stands_in_from: f64,
    /// From this many on, the polygons are smaller than pixels, so that no tolerance changes their picture.
    pub crowded_from: f64,
    /// How many edges the source has.
    pub edges: usize,
}

#[derive(Clone)]
pub struct Tone {
    pub layout: ToneLayout,
    /// The first entry of each row from the south, then the number of entries.
    pub row_starts: Array<u32>,
    /// `scan::Entry` packs them. What a row does not list is empty.
    pub entries: Array<u32>,
    /// Each is a `Stack`, low word first.
    pub stacks: Array<[u64; 2]>,
}

impl ToneLayout {
    pub fn texel(&self) -> f64 {
        f64::from(self.texel_bits).exp2()
    }

    /// Returns the number of scanlines in a row too.
    fn choose(survey: &Survey, cell: f64) -> (Self, u32) {
        let spacing = (survey.area() / survey.lasting_edges.max(1) as f64).sqrt();
        let extent = (survey.bounds.max - survey.bounds.min).as_dvec2();
        let crowded_from = if survey.edges < FEW_EDGES { spacing.max(extent.max_element()) } else { spacing };
        let least_scale = (USUAL_TEXEL / cell).min(8.0 * crowded_from);
        let wanted_from = (4.0 * survey.size_of_smallest(NEGLIGIBLE_AREA)).min(crowded_from / 2.0);

        let most_texels = LEAST_BUDGET.max(TEXELS_AN_EDGE * survey.edges as f64);
        let most_crossings = LEAST_CROSSINGS.max(CROSSINGS_AN_EDGE * survey.edges as f64);
        let with_texel = |texel_bits: u32| {
            let texel = f64::from(texel_bits).exp2();
            let unpadded = (extent / texel).floor().as_uvec2() + 1;
            let multiple = 1 << unpadded.max_element().ilog2().saturating_sub(5);
            let size = unpadded.to_array().map(|side| side.next_multiple_of(multiple));
            let scanlines = (most_crossings * texel / survey.rise as f64).min(scan::MOST_SCANLINES.into()) as u32;
            let fits = size.iter().all(|&side| side <= LONGEST_SIDE) && f64::from(size[0] * size[1]) <= most_texels;
            let layout = Self {
                origin: survey.bounds.min.as_i64vec2().into(),
                texel_bits,
                size,
                stands_in_from: wanted_from.max(texel),
                crowded_from: crowded_from.max(texel),
                edges: survey.edges,
            };
            (fits && scanlines >= scan::FEWEST_SCANLINES).then(|| (layout, 1 << scanlines.ilog2()))
        };
        let finest = (least_scale.max(wanted_from / 2.0).log2() as u32).max(scan::LEAST_TEXEL_BITS);
        (finest..).find_map(with_texel).expect("one texel fits")
    }
}

impl Tone {
    pub(super) fn build(lod: &Lod, edges: &Clusters, survey: &Survey) -> Self {
        let (layout, scanlines) = ToneLayout::choose(survey, lod.grid.cell);
        let rows = layout.size[1];
        let step = Step::begin("Making the tone of the fills", rows as usize);
        let scan_strip = |strip: u32| {
            let own_rows = strip * STRIP_ROWS..rows.min((strip + 1) * STRIP_ROWS);
            let strip = Strip::scan(lod, edges, &layout, scanlines, own_rows);
            step.advance(strip.row_ends.len());
            strip
        };
        let strips: Vec<Strip> = (0..rows.div_ceil(STRIP_ROWS)).into_par_iter().map(scan_strip).collect();

        let mut stacks = scan::Palette::default();
        let mut row_starts = vec![0];
        let mut entries = Vec::with_capacity(strips.iter().map(|strip| strip.entries.len()).sum());
        for strip in strips {
            let numbers: Vec<u32> = strip.stacks.list.iter().map(|&stack| stacks.number_of(stack)).collect();
            row_starts.extend(strip.row_ends.iter().map(|end| (entries.len() + end) as u32));
            entries.extend(strip.entries.iter().map(|entry| entry.renumbered(&numbers).0));
        }
        let stacks: Vec<_> = stacks.list.iter().map(|&stack| [stack as u64, (stack >> 64) as u64]).collect();
        Self { layout, row_starts: row_starts.into(), entries: entries.into(), stacks: stacks.into() }
    }

    /// The colour of each stack, for `paint_row`.
    pub fn palette(&self, color_of: impl Fn(Stack) -> Vec4) -> Vec<Vec4> {
        self.stacks.iter().map(|&[low, high]| color_of(Stack::from(low) | Stack::from(high) << 64)).collect()
    }

    /// Gives each texel of a row the mean of its stacks' colours, as `encode` has it.
    pub fn paint_row<T: Copy>(&self, row: usize, palette: &[Vec4], texels: &mut [T], encode: impl Fn(Vec4) -> T) {
        let mut sum = Vec4::ZERO;
        let mut last = encode(sum);
        let mut unpainted = texels.iter_mut();
        for &word in &self.entries[span(&self.row_starts, row)] {
            let entry = scan::Entry(word);
            if let Some(count) = entry.repeats() {
                unpainted.by_ref().take(count).for_each(|texel| *texel = last);
                continue;
            }
            sum += palette.get(entry.stack()).map_or(Vec4::ZERO, |color| color * entry.share());
            if entry.ends_texel() {
                last = encode(std::mem::take(&mut sum));
                unpainted.next().into_iter().for_each(|texel| *texel = last);
            }
        }
        let empty = encode(Vec4::ZERO);
        unpainted.for_each(|texel| *texel = empty);
    }
}
