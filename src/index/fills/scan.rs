//! Measures the shares of a strip of the tone's rows, along scanlines.
//!
//! Each scanline is exact from west to east, and knows the winding number of every group. So a share is true however
//! the polygons overlap or abut. The cost follows the crossings of edges and scanlines, and not the strip's width.

use super::layout::{STEP_BITS, ToneLayout};
use crate::index::{Clusters, Node};
use crate::lod::Lod;
use std::ops::Range;

/// A bit for each of the groups that lie on top of each other.
pub type Stack = u128;

const GROUPS: usize = Stack::BITS as usize;

/// The share that one stack has of a texel: the stack's number in 20 bits, the share in 1,024ths in the next 11, and a
/// bit for the texel's last entry. With a share of 0, the number says how often the texel before is repeated.
#[derive(Clone, Copy)]
pub struct Entry(pub u32);

impl Entry {
    const NUMBERS: u32 = 1 << 20;
    const WHOLE: u32 = 1024;
    const ENDS_TEXEL: u32 = 1 << 31;

    fn new(stack: u32, share: u32) -> Self {
        Self(stack + share * Self::NUMBERS)
    }

    pub fn stack(self) -> usize {
        (self.0 % Self::NUMBERS) as usize
    }

    pub fn share(self) -> f32 {
        ((self.0 & !Self::ENDS_TEXEL) / Self::NUMBERS) as f32 / Self::WHOLE as f32
    }

    pub fn ends_texel(self) -> bool {
        self.0 >= Self::ENDS_TEXEL
    }

    pub fn repeats(self) -> Option<usize> {
        (self.0 < Self::NUMBERS).then_some(self.0 as usize)
    }

    pub fn renumbered(self, numbers: &[u32]) -> Self {
        if self.repeats().is_some() { self } else { Self(self.0 - self.stack() as u32 + numbers[self.stack()]) }
    }
}

/// Numbers stacks in the order in which they come.
#[derive(Default)]
pub struct Palette {
    pub list: Vec<Stack>,
    numbers: foldhash::HashMap<Stack, u32>,
}

impl Palette {
    /// Once the numbers are nearly used up, a new stack keeps only its first group.
    pub fn number_of(&mut self, stack: Stack) -> u32 {
        if let Some(&number) = self.numbers.get(&stack) {
            return number;
        }
        if stack.count_ones() > 1 && self.list.len() + GROUPS + 1 >= Entry::NUMBERS as usize {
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
    /// In steps from the west.
    x: u32,
    /// Within its row.
    scanline: u8,
    group: u8,
    /// What the winding number gains towards the east.
    gain: i16,
}

#[derive(Default)]
pub struct Strip {
    pub entries: Vec<Entry>,
    pub row_ends: Vec<usize>,
    pub stacks: Palette,
}

impl Strip {
    pub fn scan(lod: &Lod, edges: &Clusters, layout: &ToneLayout, scanlines: u32, rows: Range<u32>) -> Self {
        let mut sweep = Sweep {
            strip: Self::default(),
            scanlines: vec![Scanline { stack: 0, since: 0, windings: [0; GROUPS] }; scanlines as usize],
            lengths: Vec::new(),
        };
        for mut row in crossings_by_row(lod, edges, layout, scanlines, rows) {
            row.sort_unstable_by_key(|crossing| crossing.x);
            sweep.row(&row);
        }
        sweep.strip
    }
}

fn crossings_by_row(
    lod: &Lod,
    edges: &Clusters,
    layout: &ToneLayout,
    scanlines: u32,
    rows: Range<u32>,
) -> Vec<Vec<Crossing>> {
    let [west, origin_y] = layout.origin;
    let south = origin_y + (i64::from(rows.start) << layout.texel_bits);
    let north = origin_y + (i64::from(rows.end) << layout.texel_bits);
    let band_bits = layout.texel_bits - scanlines.ilog2();
    // Each scanline has a place of its own within its band, by the golden ratio. Even spacing would beat with rows of
    // small polygons.
    let height_of = |band: u32| {
        let jitter = (rows.start * scanlines + band).wrapping_mul(0x9e37_79b9);
        south + (i64::from(band) << band_bits) + ((i128::from(jitter) << band_bits) >> 32) as i64
    };
    let heights: Vec<i64> = (0..rows.len() as u32 * scanlines).map(height_of).collect();
    let first_from = |y: i64| {
        let band = ((y - south).max(0) >> band_bits) as usize;
        band.min(heights.len()) + usize::from(heights.get(band).is_some_and(|&height| height < y))
    };
    let steps_a_cell = (f64::from(STEP_BITS) - f64::from(layout.texel_bits)).exp2();

    let mut by_row = vec![Vec::new(); rows.len()];
    let is_in_strip = |node: &Node| i64::from(node.min.y) < north && i64::from(node.max.y) >= south;
    edges.search_edges(&lod.points, None, is_in_strip, |node, edge| {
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
    });
    by_row
}

#[derive(Clone)]
struct Scanline {
    /// The groups whose winding number is not zero.
    stack: Stack,
    /// The step within the current texel up to which its length has been counted.
    since: u32,
    windings: [i32; GROUPS],
}

/// Goes along all scanlines of a row at once. Rings are closed, so each scanline ends as it began.
struct Sweep {
    strip: Strip,
    scanlines: Vec<Scanline>,
    /// The steps that each stack has in the current texel, on all scanlines together.
    lengths: Vec<(Stack, u32)>,
}

impl Sweep {
    fn row(&mut self, crossings: &[Crossing]) {
        let mut next_column = 0;
        for in_texel in crossings.chunk_by(|one, next| one.x >> STEP_BITS == next.x >> STEP_BITS) {
            let column = in_texel[0].x >> STEP_BITS;
            if column > next_column {
                self.end_texel();
            }
            if column > next_column + 1 {
                self.strip.entries.push(Entry(column - next_column - 1));
            }
            in_texel.iter().for_each(|&crossing| self.cross(crossing));
            self.end_texel();
            next_column = column + 1;
        }
        self.strip.row_ends.push(self.strip.entries.len());
    }

    fn cross(&mut self, Crossing { x, scanline, group, gain }: Crossing) {
        let own = &mut self.scanlines[usize::from(scanline)];
        own.count_up_to(x % (1 << STEP_BITS), &mut self.lengths);
        let winding = &mut own.windings[usize::from(group)];
        *winding += i32::from(gain);
        own.stack = own.stack & !(1 << group) | Stack::from(*winding != 0) << group;
    }

    fn end_texel(&mut self) {
        for scanline in &mut self.scanlines {
            scanline.count_up_to(1 << STEP_BITS, &mut self.lengths);
            scanline.since = 0;
        }
        let Strip { entries, stacks, .. } = &mut self.strip;
        let first_entry = entries.len();
        let all_steps = (self.scanlines.len() as u32) << STEP_BITS;
        // The running sum is rounded, so that the shares of a full texel add up exactly.
        let (mut steps, mut given) = (0, 0);
        for (stack, length) in self.lengths.drain(..) {
            steps += length;
            let due = (steps * Entry::WHOLE + all_steps / 2) / all_steps;
            if due > given {
                entries.push(Entry::new(stacks.number_of(stack), due - given));
            }
            given = due;
        }
        if entries.len() == first_entry {
            entries.push(Entry::new(stacks.number_of(0), Entry::WHOLE));
        }
        entries.last_mut().expect("the texel has one").0 |= Entry::ENDS_TEXEL;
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
