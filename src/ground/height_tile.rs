//! A tile of heights, the bounds on them, and how it is made.

use super::base::{Base, FilledHeights};
use super::heights::height_of;
use super::mosaic::RasterMosaic;
use super::tile_source::{TileMaker, TileSource};
use super::tiling::{BORDER, STORED_SIDE, TILE_SIDE, TileKey};
use super::voids;
use crate::base::Result;
use crate::io::raster::halve;
use glam::DVec2;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// The least and the greatest height, in metres.
pub type HeightRange = [f32; 2];
/// The empty range, which changes no `union`.
pub const NO_HEIGHTS: HeightRange = [f32::MAX, f32::MIN];

/// Cells along the side of the smallest block whose range is kept.
const BLOCK: usize = 4;
/// The invented heights that lie within this many samples of a tile's edge come from its parent
/// alone. So the tiles on both sides agree on them.
const SHARED_SAMPLES: usize = 2;

pub fn union([least, greatest]: HeightRange, [low, high]: HeightRange) -> HeightRange {
    [least.min(low), greatest.max(high)]
}

/// A bilinear surface with no voids. Positions in it count cells from its corner, without its
/// border.
pub struct HeightTile {
    /// `STORED_SIDE` rows of as many heights in metres, so the border is included.
    pub heights: Vec<f32>,
    /// A bit for each height, which is set if that lies beyond the data.
    beyond: Vec<u64>,
    /// The range of the surface over each block, and over each 2x2 of those, up to the whole tile.
    ranges: Vec<Vec<HeightRange>>,
}

impl HeightTile {
    fn new(FilledHeights { heights, is_beyond }: FilledHeights) -> Self {
        const BLOCKS: usize = TILE_SIDE as usize / BLOCK;
        // The surface over a block depends on one more sample on each side.
        let span = |block: usize| {
            BORDER as usize + block * BLOCK - 1..=BORDER as usize + (block + 1) * BLOCK
        };
        let mut finest = vec![NO_HEIGHTS; BLOCKS * BLOCKS];
        for (block, range) in finest.iter_mut().enumerate() {
            for row in span(block / BLOCKS) {
                for &height in &heights[row * STORED_SIDE..][span(block % BLOCKS)] {
                    *range = union(*range, [height; 2]);
                }
            }
        }
        let mut ranges = vec![finest];
        for level in 0..BLOCKS.ilog2() as usize {
            ranges.push(halve(&ranges[level], BLOCKS >> level, |[a, b, c, d]| {
                union(union(a, b), union(c, d))
            }));
        }
        let mut beyond = vec![0; is_beyond.len().div_ceil(64)];
        for (sample, flag) in is_beyond.into_iter().enumerate() {
            beyond[sample / 64] |= u64::from(flag) << (sample % 64);
        }
        Self {
            heights,
            beyond,
            ranges,
        }
    }

    pub fn is_beyond(&self, sample: usize) -> bool {
        self.beyond[sample / 64] >> (sample % 64) & 1 != 0
    }

    /// The index of the sample to the south-west of a position, and the way from that sample to the
    /// position, in cells.
    fn locate(position: DVec2) -> (usize, DVec2) {
        let position = (position + (f64::from(BORDER) - 0.5))
            .clamp(DVec2::ZERO, DVec2::splat(STORED_SIDE as f64 - 2.0));
        let corner = position.floor();
        (
            corner.y as usize * STORED_SIDE + corner.x as usize,
            position - corner,
        )
    }

    pub fn height_at(&self, position: DVec2) -> f64 {
        let (first, share) = Self::locate(position);
        let along = |at: usize| {
            f64::from(self.heights[at]) * (1.0 - share.x)
                + f64::from(self.heights[at + 1]) * share.x
        };
        along(first) * (1.0 - share.y) + along(first + STORED_SIDE) * share.y
    }

    /// Whether the sample nearest to a position lies beyond the data.
    pub fn is_beyond_at(&self, position: DVec2) -> bool {
        self.is_beyond(Self::locate(position + 0.5).0)
    }

    /// Bounds the surface between two positions, and up to half a cell further east and north. It
    /// looks at about `blocks_across` blocks each way, so more are slower and tighter.
    pub fn range_between(&self, min: DVec2, max: DVec2, blocks_across: f64) -> HeightRange {
        let [min, max] =
            [min, max].map(|position| position.clamp(DVec2::ZERO, DVec2::splat(TILE_SIDE.into())));
        let wanted = ((max - min).max_element() / blocks_across / BLOCK as f64).ceil() as usize;
        let level = wanted.next_power_of_two().ilog2() as usize;
        let count = (TILE_SIDE as usize / BLOCK) >> level;
        let [first, last] = [min, max].map(|position| {
            (position.as_usizevec2() / (BLOCK << level)).min([count - 1; 2].into())
        });
        let rows =
            (first.y..=last.y).flat_map(|row| &self.ranges[level][row * count..][first.x..=last.x]);
        rows.copied().fold(NO_HEIGHTS, union)
    }
}

/// Makes the tiles of heights: coarse ones from the base, and finer ones from the rasters.
pub struct HeightMaker {
    pub mosaic: RasterMosaic<f32>,
    pub base: Base,
    /// Whether the user has been told that some ground is invented.
    pub has_warned: AtomicBool,
}

impl TileMaker for HeightMaker {
    type Tile = HeightTile;
    const NAME: &str = "terrain";
    const KEPT_TILES: usize = 128;

    fn make(&self, key: TileKey, source: &TileSource<Self>) -> Result<HeightTile> {
        if key.level >= self.base.level {
            return Ok(HeightTile::new(self.base.samples_of(key)));
        }
        let sums = self.mosaic.paint(&self.base.tiling.grid_of(key))?;
        let mut heights: Vec<f32> = sums.into_iter().map(height_of).collect();
        let mut voids = voids::find(&heights);
        if voids.is_empty() {
            return Ok(HeightTile::new(FilledHeights {
                is_beyond: vec![false; heights.len()],
                heights,
            }));
        }

        // Voids take their heights from the parent, and lie beyond the data where the parent does.
        let parent = source.get(key.ancestor(key.level + 1))?;
        // The tile's first sample, counted in half cells from that of its parent.
        let offset = ((key.place % 2) * TILE_SIDE + BORDER).as_usizevec2();
        let in_parent = |at: usize| [at % STORED_SIDE + offset.x, at / STORED_SIDE + offset.y];
        let mut seeds = voids.clone();
        seeds.retain(|&at| {
            let [column, row] = in_parent(at);
            parent.is_beyond(row / 2 * STORED_SIDE + column / 2)
        });
        let is_beyond = voids::flood(&heights, STORED_SIDE, seeds);
        for &at in &voids {
            heights[at] = voids::enlarged(&parent.heights, STORED_SIDE, in_parent(at));
        }
        if voids.len() < heights.len() {
            let inner =
                BORDER as usize + SHARED_SAMPLES..STORED_SIDE - BORDER as usize - SHARED_SAMPLES;
            voids.retain(|at| {
                inner.contains(&(at % STORED_SIDE)) && inner.contains(&(at / STORED_SIDE))
            });
            voids::relax(&mut heights, STORED_SIDE, &voids);
            // The base is too coarse to show small voids, so the user is told of them here. At the
            // data's edge they cannot be told from its notches.
            if !voids.is_empty()
                && !is_beyond.contains(&true)
                && !self.has_warned.swap(true, Relaxed)
            {
                log::warn!(
                    "{}: the terrain has small voids, which are filled with invented ground",
                    self.mosaic.path().display()
                );
            }
        }
        Ok(HeightTile::new(FilledHeights { heights, is_beyond }))
    }
}
