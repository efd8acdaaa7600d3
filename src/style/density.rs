//! How close together a layer's lines lie. They are drawn into a bitmap for that, so a line that is
//! retraced counts once.

use crate::base::parallel;
use crate::features::layer::Layer;
use crate::geometry::Bounds;
use glam::DVec2;
use serde::{Deserialize, Serialize};

/// Cells along the side of the bitmap, and of one of its blocks. A block's row is one word.
const CELLS: usize = 1024;
const BLOCK_CELLS: usize = 64;
const BLOCKS: usize = CELLS / BLOCK_CELLS;
/// A line marks about this many cells for each cell of its length.
const CELLS_A_LENGTH: f64 = 1.15;
/// The bitmap leaves out this share of the vertices on each side, so that a stray one does not
/// squeeze the rest.
const STRAY_SHARE: f64 = 0.01;
const SAMPLES: usize = 4096;

/// How close together a feature layer's lines lie. All lengths are in metres.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Density {
    /// The longer side of the box around the bulk of the lines.
    pub extent: f64,
    /// Half of the lines' length has its neighbours nearer than this, and half farther away.
    pub spacing: f64,
    /// The length of all lines, without what is retraced or too close to tell apart.
    pub length: f64,
}

/// A square of the bitmap, with one bit for each cell that a line crosses.
#[derive(Clone, Copy)]
struct BitmapBlock {
    rows: [u64; BLOCK_CELLS],
    /// The length of the lines in the block, in cells.
    length: f64,
}

impl BitmapBlock {
    fn marked(&self) -> f64 {
        self.rows
            .iter()
            .map(|row| row.count_ones())
            .sum::<u32>()
            .into()
    }

    /// The distance between the block's lines, in cells. Where most cells are marked, the bitmap
    /// can no longer tell it, so it is taken from the length.
    fn spacing(&self) -> f64 {
        let area = (BLOCK_CELLS * BLOCK_CELLS) as f64;
        if self.marked() < area / 2.0 {
            CELLS_A_LENGTH * area / self.marked()
        } else {
            area / self.length
        }
    }
}

/// Marks the cells that a segment crosses. Its `ends` are in cells.
fn draw(blocks: &mut [BitmapBlock], ends: [DVec2; 2]) {
    let length = ends[0].distance(ends[1]);
    let steps = (1.5 * length).ceil().clamp(1.0, 4.0 * CELLS as f64);
    for step in 0..steps as usize {
        let place = ends[0].lerp(ends[1], (step as f64 + 0.5) / steps);
        if place.min_element() >= 0.0 && place.max_element() < CELLS as f64 {
            let [column, row] = place.to_array().map(|cells| cells as usize);
            let block = &mut blocks[row / BLOCK_CELLS * BLOCKS + column / BLOCK_CELLS];
            block.rows[row % BLOCK_CELLS] |= 1 << (column % BLOCK_CELLS);
            block.length += length / steps;
        }
    }
}

fn empty_blocks() -> Vec<BitmapBlock> {
    vec![
        BitmapBlock {
            rows: [0; BLOCK_CELLS],
            length: 0.0
        };
        BLOCKS * BLOCKS
    ]
}

/// The bitmap into which a feature layer's lines are drawn, batch by batch.
pub struct Bitmap {
    blocks: Vec<BitmapBlock>,
    corner: DVec2,
    metres_per_unit: DVec2,
    extent: f64,
}

impl Bitmap {
    /// An empty bitmap over the bulk of `sample`. Returns `None` if that has no extent.
    pub fn new(sample: &Layer, metres_per_unit: DVec2) -> Option<Self> {
        if sample.vertices.is_empty() {
            return None;
        }
        let step = sample.vertices.len().div_ceil(SAMPLES);
        let points = sample.vertices.iter().step_by(step);
        let boxes = Vec::from_iter(points.map(|&min| Bounds { min, max: min }));
        let strays = (boxes.len() as f64 * STRAY_SHARE) as usize;
        let bounds = Bounds::of_bulk(boxes, strays);
        let extent = (bounds.size() * metres_per_unit).max_element();
        if !extent.is_normal() {
            return None;
        }
        Some(Self {
            blocks: empty_blocks(),
            corner: bounds.min,
            metres_per_unit,
            extent,
        })
    }

    /// The side of a cell, in metres.
    fn cell(&self) -> f64 {
        self.extent / (CELLS - 1) as f64
    }

    pub fn draw(&mut self, batch: &Layer) {
        let vertices = &batch.vertices[..];
        let in_cells =
            |vertex: DVec2| (vertex - self.corner) * self.metres_per_unit / self.cell() + 0.5;
        let draw_parts = |parts: &[usize]| {
            let mut blocks = empty_blocks();
            for &part in parts {
                for ends in vertices[batch.vertices_of(part)].array_windows() {
                    draw(&mut blocks, ends.map(in_cells));
                }
            }
            blocks
        };
        // The tasks and the order of their sums are fixed, so the style is the same on any number
        // of threads.
        let parts: Vec<usize> = (0..batch.part_kinds.len()).collect();
        for drawn in parallel::map(parts.chunks(parts.len().div_ceil(16).max(1)), draw_parts) {
            for (block, more) in self.blocks.iter_mut().zip(drawn) {
                block.rows = std::array::from_fn(|row| block.rows[row] | more.rows[row]);
                block.length += more.length;
            }
        }
    }

    /// The density of the lines that were drawn. It is `None` if they have no length.
    pub fn density(&self) -> Option<Density> {
        let cell = self.cell();
        let mut spacings: Vec<f64> = self
            .blocks
            .iter()
            .filter(|block| block.length > 0.0)
            .map(BitmapBlock::spacing)
            .collect();
        spacings.sort_unstable_by(f64::total_cmp);
        // The length in a block is in proportion to the inverse of its spacing.
        let mut left = spacings.iter().map(|spacing| spacing.recip()).sum::<f64>() / 2.0;
        let median = spacings.into_iter().find(|spacing| {
            left -= spacing.recip();
            left <= 0.0
        })?;
        let length =
            self.blocks.iter().map(BitmapBlock::marked).sum::<f64>() / CELLS_A_LENGTH * cell;
        Some(Density {
            extent: self.extent,
            spacing: median * cell,
            length,
        })
    }
}
