//! Measures along scanlines what share of each texel the groups cover, for a strip of the tone's
//! rows.
//!
//! Each scanline is exact from west to east, and knows the winding number of every group. So a
//! share is true however the polygons overlap or abut. The cost follows the crossings of edges and
//! scanlines, and not the strip's width.

use super::layout::{STEP_BITS, ToneLayout};
use super::tile::{BARE, SIDE, StackShare, TileTexels, texel_of};
use crate::base::Result;
use crate::index::clusters::Node;
use crate::index::map_lod::MapLod;
use crate::index::tree::Tree;
use std::ops::Range;

/// A set of groups that lie on top of each other, with a bit for each group.
pub type Stack = u128;

const GROUPS: usize = Stack::BITS as usize;

/// Numbers stacks in the order in which they come.
pub struct StackNumbers {
    pub list: Vec<Stack>,
    numbers: foldhash::HashMap<Stack, u32>,
}

impl Default for StackNumbers {
    fn default() -> Self {
        Self {
            list: vec![0],
            numbers: [(0, BARE)].into_iter().collect(),
        }
    }
}

impl StackNumbers {
    /// Returns the number of a stack, which it gets now if it is new. Once the numbers are nearly
    /// used up, a new stack keeps only its first group.
    pub fn number_of(&mut self, stack: Stack) -> u32 {
        if let Some(&number) = self.numbers.get(&stack) {
            return number;
        }
        if stack.count_ones() > 1 && self.list.len() + GROUPS + 1 >= StackShare::NUMBERS as usize {
            return self.number_of(1 << stack.trailing_zeros());
        }
        self.numbers.insert(stack, self.list.len() as u32);
        self.list.push(stack);
        self.list.len() as u32 - 1
    }
}

/// Where an edge crosses a scanline.
#[derive(Clone, Copy)]
struct Crossing {
    /// The distance from the raster's western edge, in steps of `2^-STEP_BITS` texels.
    x: u32,
    /// The number of the scanline within its row of texels.
    scanline: u8,
    group: u8,
    /// What the winding number gains towards the east.
    gain: i16,
}

/// One row of tiles.
pub struct Strip {
    /// The tiles from the west. Their entries number the stacks as `stacks` does.
    pub tiles: Vec<TileTexels>,
    pub stacks: StackNumbers,
}

impl Strip {
    pub fn scan(
        map_lod: &MapLod,
        edges: &Tree,
        layout: &ToneLayout,
        scanlines: u32,
        rows: Range<u32>,
    ) -> Result<Self> {
        let mut sweep = Sweep {
            strip: Self {
                tiles: vec![TileTexels::default(); layout.tiles_on(0)[0] as usize],
                stacks: StackNumbers::default(),
            },
            scanlines: vec![
                Scanline {
                    stack: 0,
                    since: 0,
                    windings: [0; GROUPS]
                };
                scanlines as usize
            ],
            lengths: Vec::new(),
            texel: Vec::new(),
        };
        for mut row in crossings_by_row(map_lod, edges, layout, scanlines, rows)? {
            // This order decides the order of a texel's entries, so it must not be left to the
            // search.
            row.sort_unstable_by_key(|crossing| {
                u64::from(crossing.x) << 16
                    | u64::from(crossing.scanline) << 8
                    | u64::from(crossing.group)
            });
            sweep.row(&row);
        }
        Ok(sweep.strip)
    }
}

/// Finds where the source's edges cross the scanlines of each of `rows`.
fn crossings_by_row(
    map_lod: &MapLod,
    edges: &Tree,
    layout: &ToneLayout,
    scanlines: u32,
    rows: Range<u32>,
) -> Result<Vec<Vec<Crossing>>> {
    let [west, origin_y] = layout.origin;
    let south = origin_y + (i64::from(rows.start) << layout.texel_bits);
    let north = origin_y + (i64::from(rows.end) << layout.texel_bits);
    let band_bits = layout.texel_bits - scanlines.ilog2();
    // Each scanline has its own height within its band, by the golden ratio. Even spacing would
    // beat with rows of small polygons.
    let heights = Vec::from_iter((0..rows.len() as u32 * scanlines).map(|band| {
        let jitter = (rows.start * scanlines + band).wrapping_mul(0x9e37_79b9);
        south + (i64::from(band) << band_bits) + ((i128::from(jitter) << band_bits) >> 32) as i64
    }));
    // The first scanline that is not south of `y`.
    let first_from = |y: i64| {
        let band = ((y - south).max(0) >> band_bits) as usize;
        band.min(heights.len()) + usize::from(heights.get(band).is_some_and(|&height| height < y))
    };
    let steps_a_cell = (f64::from(STEP_BITS) - f64::from(layout.texel_bits)).exp2();

    let mut by_row = vec![Vec::new(); rows.len()];
    let is_in_strip = |node: &Node| i64::from(node.min.y) < north && i64::from(node.max.y) >= south;
    edges.search_edges(map_lod, None, is_in_strip, |node, edge| {
        let [low, high] = [edge.south, edge.north].map(|end| end.as_i64vec2());
        let slope = (high.x - low.x) as f64 / (high.y - low.y) as f64;
        for band in first_from(low.y)..first_from(high.y) {
            let x = (low.x - west) as f64 + slope * (heights[band] - low.y) as f64;
            by_row[band / scanlines as usize].push(Crossing {
                x: (x * steps_a_cell + 0.5) as u32,
                scanline: (band % scanlines as usize) as u8,
                group: node.group,
                gain: edge.gain as i16,
            });
        }
    })?;
    Ok(by_row)
}

#[derive(Clone)]
struct Scanline {
    /// The groups whose winding number is not zero.
    stack: Stack,
    /// The step within the current texel up to which the scanline's length has been counted.
    since: u32,
    windings: [i32; GROUPS],
}

/// Goes along all scanlines of a row at once. Rings are closed, so each scanline ends as it began.
struct Sweep {
    strip: Strip,
    scanlines: Vec<Scanline>,
    /// The steps that each stack has in the current texel, on all scanlines together.
    lengths: Vec<(Stack, u32)>,
    /// Scratch space for the entries of the current texel.
    texel: Vec<StackShare>,
}

impl Sweep {
    fn row(&mut self, crossings: &[Crossing]) {
        let mut next_column = 0;
        for in_texel in crossings.chunk_by(|one, next| one.x >> STEP_BITS == next.x >> STEP_BITS) {
            let column = in_texel[0].x >> STEP_BITS;
            if column > next_column {
                self.end_texels(next_column..column);
            }
            for crossing in in_texel {
                self.cross(crossing);
            }
            self.end_texels(column..column + 1);
            next_column = column + 1;
        }
        self.strip.tiles.iter_mut().for_each(TileTexels::end_row);
    }

    fn cross(&mut self, crossing: &Crossing) {
        let scanline = &mut self.scanlines[usize::from(crossing.scanline)];
        scanline.count_up_to(crossing.x % (1 << STEP_BITS), &mut self.lengths);
        let group = usize::from(crossing.group);
        scanline.windings[group] += i32::from(crossing.gain);
        scanline.stack =
            scanline.stack & !(1 << group) | Stack::from(scanline.windings[group] != 0) << group;
    }

    /// Finishes the current texel, and writes it to all of `columns`.
    fn end_texels(&mut self, columns: Range<u32>) {
        for scanline in &mut self.scanlines {
            scanline.count_up_to(1 << STEP_BITS, &mut self.lengths);
            scanline.since = 0;
        }
        let Strip { tiles, stacks } = &mut self.strip;
        let amounts = self
            .lengths
            .drain(..)
            .map(|(stack, length)| (stacks.number_of(stack), length));
        texel_of(
            amounts,
            (self.scanlines.len() as u32) << STEP_BITS,
            &mut self.texel,
        );
        let (mut column, end) = (columns.start as usize, columns.end as usize);
        while column < end
            && let Some(tile) = tiles.get_mut(column / SIDE)
        {
            let count = (SIDE - column % SIDE).min(end - column);
            tile.push(&self.texel, count);
            column += count;
        }
    }
}

impl Scanline {
    #[inline]
    fn count_up_to(&mut self, step: u32, lengths: &mut Vec<(Stack, u32)>) {
        let length = step - std::mem::replace(&mut self.since, step);
        if self.stack == 0 || length == 0 {
            return;
        }
        match lengths.iter_mut().find(|known| known.0 == self.stack) {
            Some(known) => known.1 += length,
            None => lengths.push((self.stack, length)),
        }
    }
}
