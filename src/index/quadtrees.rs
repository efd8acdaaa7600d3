//! The paper's index (sections 3.6 and 4.1): a coarse grid whose cells hold quadtrees, whose leaves
//! list every segment that comes within its line's radius of them.

use super::records::{INDEX_BITS, SegmentRecord};
use crate::base::{Step, parallel};
use crate::lod::Point;
use glam::{DVec2, I64Vec2, IVec2, UVec2, Vec2};
use rayon::prelude::*;
use std::ops::Range;

/// Marks a node with children. The other bits say where its four children are.
pub const INNER: u32 = 1 << 31;
/// The two flags of an entry. They say that more entries follow, and not that this is the last, so
/// that a word of zeros ends the loops of a pixel. Lavapipe 22.3 keeps running the invocations that
/// were discarded or lie beyond the frame, and gives them zeros.
pub const CLASS_GOES_ON: u32 = 1 << INDEX_BITS;
pub const LEAF_GOES_ON: u32 = 2 << INDEX_BITS;

// docs/design/benchmarks.md says how the leaf and grid sizes were chosen.
/// A leaf with more entries is split.
const LEAF_ENTRIES: usize = 4;
/// A leaf is not split if its children would keep this share of its entries on average, as they do
/// within a wide road.
const USELESS_SPLIT: f32 = 0.9;
/// The grid has up to 2^this cells a side.
const GRID_LEVELS: u32 = 11;

/// Threads take blocks of cells, of which there are up to 2^this a side.
const BLOCK_LEVELS: u32 = 7;
/// The most levels that a quadtree has under its cell.
const MOST_DEPTH: u32 = 10;
/// The leaf size is chosen on a sample of blocks that hold about this many segments together.
const SAMPLE_SEGMENTS: usize = 600_000;
/// The share of the budget that is left after allowing for the sample's error.
const SAMPLE_SAFETY: f64 = 0.96;

#[derive(Default)]
pub struct Quadtrees {
    pub layout: QuadtreeLayout,
    /// The grid's cells row by row, then groups of four children. A leaf is where its entries
    /// start, or 0 if empty.
    pub nodes: Vec<u32>,
    /// Segment numbers, sorted by class within each leaf, with `CLASS_GOES_ON` and `LEAF_GOES_ON`.
    /// The first entry is zero, and stands for an empty leaf.
    pub entries: Vec<u32>,
}

#[derive(Clone, Copy, Default)]
pub struct QuadtreeLayout {
    /// The south-west corner, on the points' grid.
    pub origin: I64Vec2,
    /// A cell is 2^this units of the points' grid wide.
    pub cell_level: u32,
    pub cells: UVec2,
    /// The number of quadtree levels under a cell.
    pub depth: u32,
}

/// How fine the quadtrees are. A greater value means coarser leaves.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct LeafSize {
    /// The smallest leaves are 2^this units of the points' grid wide.
    level: u32,
    /// Only a node with more entries than this is split into the smallest leaves. That uses up a
    /// budget which a whole further level would exceed.
    last_split: usize,
}

/// A segment, widened by its line's radius. Positions are measured from a block's corner.
#[derive(Clone, Copy)]
struct Capsule {
    /// The corners of the box around the widened segment.
    low: Vec2,
    high: Vec2,
    /// The segment lies on the line where `normal · point = offset`.
    normal: Vec2,
    offset: f32,
    radius: f32,
    segment: u32,
    class: u8,
}

impl Capsule {
    fn touches(&self, centre: Vec2, half_side: f32) -> bool {
        let within_box =
            (centre + half_side).cmpge(self.low) & (centre - half_side).cmple(self.high);
        within_box.all()
            && (self.normal.dot(centre) - self.offset).abs()
                <= self.radius + half_side * self.normal.abs().element_sum()
    }
}

/// One block's part of the index, with its own numbering.
#[derive(Default)]
struct QuadtreeBlock {
    /// The block's cells that are not empty, each with its node.
    cells: Vec<(UVec2, u32)>,
    nodes: Vec<u32>,
    entries: Vec<u32>,
    /// The items of each node on the way down, one list after the other.
    stack: Vec<Capsule>,
    /// See `LeafSize::last_split`.
    last_split: usize,
}

/// The four squares that a square splits into.
fn quadrants(square: UVec2) -> [UVec2; 4] {
    [UVec2::ZERO, UVec2::X, UVec2::Y, UVec2::ONE].map(|quadrant| square * 2 + quadrant)
}

impl QuadtreeBlock {
    /// Pushes those of `items` that touch a square onto the stack, and returns their range there.
    fn narrow(&mut self, items: Range<usize>, square: UVec2, side: f32) -> Range<usize> {
        let start = self.stack.len();
        let centre = (square.as_vec2() + 0.5) * side;
        for index in items {
            let item = self.stack[index];
            if item.touches(centre, side / 2.0) {
                self.stack.push(item);
            }
        }
        start..self.stack.len()
    }

    /// Quarters a square `levels` times to reach the cells, and gives each cell a quadtree of at
    /// most `depth` levels.
    fn add_cells(
        &mut self,
        items: Range<usize>,
        square: UVec2,
        side: f32,
        levels: u32,
        depth: u32,
    ) {
        if items.is_empty() {
            return;
        }
        if levels == 0 {
            let node = self.add_node(items, square, side, depth);
            return self.cells.push((square, node));
        }
        for child in quadrants(square) {
            let within = self.narrow(items.clone(), child, side / 2.0);
            self.add_cells(within.clone(), child, side / 2.0, levels - 1, depth);
            self.stack.truncate(within.start);
        }
    }

    /// Builds the quadtree of a square, and returns its node as `Quadtrees::nodes` has it.
    fn add_node(&mut self, items: Range<usize>, square: UVec2, side: f32, depth: u32) -> u32 {
        if items.is_empty() {
            return 0;
        }
        let most_entries = if depth == 1 {
            self.last_split
        } else {
            LEAF_ENTRIES
        };
        if depth > 0 && items.len() > most_entries {
            let (top, first) = (self.stack.len(), self.nodes.len());
            let children = quadrants(square)
                .map(|child| (self.narrow(items.clone(), child, side / 2.0), child));
            let pays = ((self.stack.len() - top) as f32) < USELESS_SPLIT * 4.0 * items.len() as f32;
            if pays {
                self.nodes.extend([0; 4]);
                for (index, (within, child)) in (first..).zip(children) {
                    self.nodes[index] = self.add_node(within, child, side / 2.0, depth - 1);
                }
            }
            self.stack.truncate(top);
            if pays {
                return INNER | first as u32;
            }
        }
        let start = self.entries.len() as u32 + 1;
        let items = &self.stack[items];
        for [item, next] in items.array_windows() {
            let class_flag = if item.class == next.class {
                CLASS_GOES_ON
            } else {
                0
            };
            self.entries.push(item.segment | class_flag | LEAF_GOES_ON);
        }
        self.entries.push(items[items.len() - 1].segment);
        start
    }
}

struct QuadtreeBuilder<'a> {
    points: &'a [Point],
    segments: &'a [SegmentRecord],
    radii: &'a [f64],
    layout: QuadtreeLayout,
    /// The number of quadtree levels from a block down to its cells.
    block_levels: u32,
    blocks: UVec2,
}

impl<'a> QuadtreeBuilder<'a> {
    fn new(points: &'a [Point], segments: &'a [SegmentRecord], radii: &'a [f64]) -> Self {
        let margin = radii.iter().copied().fold(1.0, f64::max).min(1e12) as i64 + 1;
        let extent = points
            .par_iter()
            .map(|point| point.position.abs())
            .reduce(|| IVec2::ZERO, IVec2::max);
        let reach = extent.as_i64vec2() + margin;
        // A small data set gets a coarser grid: about a cell for each few segments.
        let grid_levels = (segments.len().max(1).ilog2() / 2).min(GRID_LEVELS);
        let cell_level = ((2 * reach.max_element()).ilog2() + 1).saturating_sub(grid_levels);
        let block_levels = grid_levels.saturating_sub(BLOCK_LEVELS);
        let blocks = ((2 * reach) >> (cell_level + block_levels)).as_uvec2() + 1;
        Self {
            points,
            segments,
            radii,
            layout: QuadtreeLayout {
                origin: -reach,
                cell_level,
                ..QuadtreeLayout::default()
            },
            block_levels,
            blocks,
        }
    }

    fn block_side(&self) -> f64 {
        f64::from(self.layout.cell_level + self.block_levels).exp2()
    }

    /// A segment's ends, measured from the layout's origin, and its radius.
    fn ends(&self, segment: u32) -> ([DVec2; 2], f64) {
        let record = self.segments[segment as usize];
        let ends = record
            .ends()
            .map(|end| (self.points[end].position.as_i64vec2() - self.layout.origin).as_dvec2());
        (ends, self.radii[usize::from(record.class())])
    }

    fn item(&self, segment: u32, block: UVec2) -> Capsule {
        let (ends, radius) = self.ends(segment);
        let [a, b] = ends.map(|end| end - block.as_dvec2() * self.block_side());
        let normal = (b - a).perp().normalize_or_zero();
        Capsule {
            low: (a.min(b) - radius).as_vec2(),
            high: (a.max(b) + radius).as_vec2(),
            normal: normal.as_vec2(),
            offset: normal.dot(a) as f32,
            radius: radius as f32,
            segment,
            class: self.segments[segment as usize].class(),
        }
    }

    /// Lists the segments that touch each block.
    fn distribute(&self) -> Vec<Vec<u32>> {
        let side = self.block_side();
        let half = side as f32 / 2.0;
        let mut members = vec![Vec::new(); self.blocks.element_product() as usize];
        for segment in 0..self.segments.len() as u32 {
            let ([a, b], radius) = self.ends(segment);
            let [first, last] = [a.min(b) - radius, a.max(b) + radius]
                .map(|end| (end / side).as_uvec2().min(self.blocks - 1));
            for y in first.y..=last.y {
                for x in first.x..=last.x {
                    if first == last
                        || self
                            .item(segment, UVec2::new(x, y))
                            .touches(Vec2::splat(half), half)
                    {
                        members[(y * self.blocks.x + x) as usize].push(segment);
                    }
                }
            }
        }
        members
    }

    /// The column and the row of a block.
    fn position_of(&self, block: usize) -> UVec2 {
        UVec2::new(block as u32 % self.blocks.x, block as u32 / self.blocks.x)
    }

    /// The numbers of quadtree levels from a block down to its cells, and from those to the
    /// smallest leaves.
    fn levels_for(&self, leaves: LeafSize) -> (u32, u32) {
        let levels = (self.layout.cell_level + self.block_levels).saturating_sub(leaves.level);
        (
            levels.min(self.block_levels),
            levels.saturating_sub(self.block_levels),
        )
    }

    fn build(&self, index: usize, members: &[u32], leaves: LeafSize) -> QuadtreeBlock {
        let items = members
            .iter()
            .map(|&segment| self.item(segment, self.position_of(index)));
        let mut block = QuadtreeBlock {
            stack: items.collect(),
            last_split: leaves.last_split,
            ..QuadtreeBlock::default()
        };
        let (levels, depth) = self.levels_for(leaves);
        block.stack.sort_by_key(|item| item.class);
        block.add_cells(
            0..members.len(),
            UVec2::ZERO,
            self.block_side() as f32,
            levels,
            depth,
        );
        block.stack = Vec::new();
        block
    }
}

impl LeafSize {
    /// The finest leaf size for which, judging by a sample, the index has no more than
    /// `most_entries`.
    pub fn within_budget(
        points: &[Point],
        segments: &[SegmentRecord],
        radii: &[f64],
        most_entries: usize,
    ) -> Self {
        let _step = Step::begin("Sizing quadtrees", 0);
        let builder = QuadtreeBuilder::new(points, segments, radii);
        let members = builder.distribute();
        let total: usize = members.iter().map(Vec::len).sum();
        let sample: Vec<_> = members
            .iter()
            .enumerate()
            .step_by((total / SAMPLE_SEGMENTS) | 1)
            .collect();
        let sampled = sample
            .iter()
            .map(|(_, members)| members.len())
            .sum::<usize>()
            .max(1);
        let fits = |leaves: &Self| {
            let entries = parallel::map(&sample, |&(index, members)| {
                builder.build(index, members, *leaves).entries.len()
            });
            entries.iter().sum::<usize>() as f64 * total as f64 / sampled as f64
                <= SAMPLE_SAFETY * most_entries as f64
        };
        let whole = |level| Self {
            level,
            last_split: LEAF_ENTRIES,
        };
        let cell_level = builder.layout.cell_level;
        let block_level = cell_level + builder.block_levels;
        let finest = cell_level.saturating_sub(MOST_DEPTH);
        let best = (finest..block_level)
            .rev()
            .map(whole)
            .take_while(fits)
            .last()
            .unwrap_or(whole(block_level));
        if best.level <= finest {
            return best;
        }
        let partly_finer = [256, 128, 64, 32, 16, 8].map(|last_split| Self {
            level: best.level - 1,
            last_split,
        });
        partly_finer
            .into_iter()
            .take_while(fits)
            .last()
            .unwrap_or(best)
    }
}

impl Quadtrees {
    /// `radii` has the radius of each class, in units of the points' grid.
    pub fn build(
        points: &[Point],
        segments: &[SegmentRecord],
        radii: &[f64],
        leaves: LeafSize,
    ) -> Self {
        let step = Step::begin("Building quadtrees", segments.len());
        let builder = QuadtreeBuilder::new(points, segments, radii);
        let blocks = builder.distribute().into_iter().enumerate();
        let built = parallel::map(blocks, |(index, members)| {
            step.advance(members.len());
            builder.build(index, &members, leaves)
        });

        let (levels, depth) = builder.levels_for(leaves);
        let layout = QuadtreeLayout {
            cell_level: builder.layout.cell_level + builder.block_levels - levels,
            cells: builder.blocks << levels,
            depth,
            ..builder.layout
        };
        let mut all = Self {
            layout,
            nodes: vec![0; layout.cells.element_product() as usize],
            entries: vec![0],
        };
        all.entries
            .reserve_exact(built.iter().map(|block| block.entries.len()).sum());
        for (index, block) in built.into_iter().enumerate() {
            all.append(builder.position_of(index) << levels, block);
        }
        all
    }

    fn append(&mut self, first_cell: UVec2, block: QuadtreeBlock) {
        let (node_offset, entry_offset) = (self.nodes.len() as u32, self.entries.len() as u32 - 1);
        let renumber = |node: u32| match node {
            0 => 0,
            INNER.. => node + node_offset,
            _ => node + entry_offset,
        };
        for (cell, node) in block.cells {
            let cell = first_cell + cell;
            self.nodes[(cell.y * self.layout.cells.x + cell.x) as usize] = renumber(node);
        }
        self.nodes.extend(block.nodes.into_iter().map(renumber));
        self.entries.extend(block.entries);
    }
}
