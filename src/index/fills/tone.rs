//! The tone of the polygons: a raster that says, for each texel, what share of it each stack of groups covers.
//!
//! It holds no colour, so any style can paint it: with its classes in any order, hidden or translucent.

use super::layout::ToneLayout;
use super::rings::Survey;
use super::scan::{self, Stack, Strip};
use crate::array::{Array, span};
use crate::index::Clusters;
use crate::lod::Lod;
use crate::progress::Step;
use glam::Vec4;
use rayon::prelude::*;

const STRIP_ROWS: u32 = 64;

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
