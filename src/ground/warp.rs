//! Resampling a raster into a grid. The exact transform is evaluated on a lattice, and interpolated
//! in between.

use super::grid::SampleGrid;
use super::placed::PlacedRaster;
use crate::base::Result;
use crate::geometry::Bounds;
use crate::io::raster::{Pixel, PixelWindow, RasterLevel, RasterPyramid};
use glam::{DVec2, I64Vec2};
use std::ops::Range;

/// The side of the largest piece, in samples. Four span a tile.
const PIECE: usize = 68;
/// The most pixels that are read for one piece. Near a pole, a few samples span whole rows.
const MOST_PIXELS: f64 = (1 << 18) as f64;
/// How far interpolation may miss the exact transform, in pixels.
const TOLERANCE: f64 = 0.02;
/// Positions in an excerpt are in fixed point, with this many bits of fraction.
pub const FRACTION_BITS: u32 = 32;

/// A kind of pixel that can be resampled: a height or a colour.
pub trait Paint: Pixel {
    /// What a grid accumulates at each point. It starts as the default, which is empty.
    type Sample: Copy + Default + Send + Sync;

    /// Adds the excerpt's value at `position`, which may be outside it, beneath what `sample` holds
    /// already.
    fn add(excerpt: &Excerpt<Self>, position: I64Vec2, sample: &mut Self::Sample);

    /// Whether the sample is complete, so that no further raster could change it.
    fn is_full(sample: &Self::Sample) -> bool;
}

/// A rectangle of one level of a raster. The centres of its pixels lie at whole positions.
pub struct Excerpt<P> {
    pub pixels: Vec<P>,
    pub columns: usize,
    pub rows: usize,
    /// The outer edges of the whole raster. Halving may have left them short of those of its last
    /// pixels.
    pub edges: Bounds,
    /// How far apart the centres of the level's last two pixels are, in pixels. It matters only
    /// where the excerpt ends with the raster.
    pub last_step: DVec2,
    /// Whether the level is coarser than the raster's full resolution.
    pub is_reduced: bool,
}

/// A rectangle of samples over which the transform is as good as bilinear, with the pixels under
/// it.
pub struct WarpedPiece<P> {
    /// The grid's columns and rows that the piece covers.
    spans: [Range<usize>; 2],
    /// Where the corner samples lie in the excerpt: the first and the last of the first row, then
    /// those of the last row.
    corners: [DVec2; 4],
    excerpt: Excerpt<P>,
}

impl<P: Paint> WarpedPiece<P> {
    /// Adds the piece's pixels to `samples`, which are those of a grid of `grid_columns` columns.
    pub fn draw(&self, samples: &mut [P::Sample], grid_columns: usize) {
        let [columns, rows] = &self.spans;
        let fixed = |position: DVec2| {
            (position * (1u64 << FRACTION_BITS) as f64)
                .round()
                .as_i64vec2()
        };
        for row in rows.clone() {
            let share = (row - rows.start) as f64 / (rows.len() - 1).max(1) as f64;
            let first = self.corners[0].lerp(self.corners[2], share);
            let last = self.corners[1].lerp(self.corners[3], share);
            let step = fixed((last - first) / (columns.len() - 1).max(1) as f64);
            let mut position = fixed(first);
            for sample in &mut samples[row * grid_columns..][columns.clone()] {
                if !P::is_full(sample) {
                    P::add(&self.excerpt, position, sample);
                }
                position += step;
            }
        }
    }
}

/// One raster on its way into one grid.
pub struct Warp<'a, P> {
    placed: &'a PlacedRaster,
    pyramid: &'a RasterPyramid<P>,
    grid: &'a SampleGrid,
    level: RasterLevel,
    /// The size of the level's pixels in those of the raster.
    scale: DVec2,
}

/// How well bilinear interpolation follows the exact transform over a rectangle of samples.
enum Fit {
    /// Holds the positions of the corners, in the level's pixels.
    Good([DVec2; 4]),
    /// The rectangle has to be split.
    Poor,
    /// No corner has a place in the raster's coordinate system.
    Nowhere,
}

impl<'a, P: Paint> Warp<'a, P> {
    /// Picks the raster's level whose pixels are nearest to the grid's cells in size, so that
    /// nothing aliases.
    pub fn new(
        placed: &'a PlacedRaster,
        pyramid: &'a RasterPyramid<P>,
        grid: &'a SampleGrid,
    ) -> Self {
        let level = pyramid.level_for((grid.cell / placed.pixel_size).element_product().sqrt());
        Self {
            placed,
            pyramid,
            grid,
            level,
            scale: pyramid.scale(level),
        }
    }

    /// Reads what the raster has to add to `samples`.
    pub fn pieces(&self, samples: &[P::Sample]) -> Result<Vec<WarpedPiece<P>>> {
        let footprint = self
            .placed
            .loose_footprint(self.placed.pixel_size * self.scale);
        let [columns, rows] = self.grid.samples_near(footprint);
        let runs = |all: Range<usize>| {
            all.clone()
                .step_by(PIECE)
                .map(move |first| first..all.end.min(first + PIECE))
        };
        let mut open: Vec<_> = runs(rows)
            .flat_map(|rows| runs(columns.clone()).map(move |columns| [columns, rows.clone()]))
            .collect();
        let mut pieces = Vec::new();
        while let Some(spans) = open.pop() {
            let [columns, rows] = spans.clone();
            if rows
                .flat_map(|row| &samples[row * self.grid.columns..][columns.clone()])
                .all(P::is_full)
            {
                continue;
            }
            match self.fit(&spans) {
                Fit::Good(corners) => pieces.extend(self.read(spans, corners)?),
                Fit::Nowhere => {}
                Fit::Poor => {
                    let [across, down] = spans.map(|all| {
                        let middle = all.start.midpoint(all.end);
                        [all.start..middle, middle..all.end]
                    });
                    for rows in down {
                        open.extend(across.clone().map(|columns| [columns, rows.clone()]));
                    }
                }
            }
        }
        Ok(pieces)
    }

    /// Where a point lies in the level's pixels.
    fn pixel_at(&self, point: DVec2) -> Option<DVec2> {
        let footprint = self.placed.footprint;
        // A raster that is thinner than a cell could fall between the samples, so it is taken to
        // reach the nearest.
        let is_thin = footprint.size().cmplt(0.99 * self.grid.cell);
        let nearest = point
            .clamp(footprint.min, footprint.max)
            .lerp(footprint.centre(), 0.5);
        let is_near = (point - footprint.centre())
            .abs()
            .cmple(0.51 * self.grid.cell);
        let point = DVec2::select(is_thin & is_near, nearest, point);
        let pixel = self.placed.pixel_at(point)? / self.scale;
        // The limit is far beyond any raster.
        (pixel.abs().max_element() < 1e11).then_some(pixel)
    }

    fn fit(&self, [columns, rows]: &[Range<usize>; 2]) -> Fit {
        let first = self.grid.point(columns.start, rows.start);
        let last = self.grid.point(columns.end - 1, rows.end - 1);
        let is_single = columns.len() * rows.len() == 1;
        let is_thin = self.placed.footprint.size().cmplt(0.99 * self.grid.cell);
        if !is_single && is_thin.any() {
            return Fit::Poor;
        }
        let exact = |x: f64, y: f64| self.pixel_at(first + (last - first) * DVec2::new(x, y));
        let corners = [
            exact(0.0, 0.0),
            exact(1.0, 0.0),
            exact(0.0, 1.0),
            exact(1.0, 1.0),
        ];
        let [Some(a), Some(b), Some(c), Some(d)] = corners else {
            return if corners.iter().all(Option::is_none) {
                Fit::Nowhere
            } else {
                Fit::Poor
            };
        };
        let is_small = (Bounds::around([a, b, c, d]).size() + 4.0).element_product() <= MOST_PIXELS;
        // The middle alone would not do: a conformal map's errors cancel there.
        let is_close = |(x, y)| {
            exact(x, y)
                .is_some_and(|at| at.distance(a.lerp(b, x).lerp(c.lerp(d, x), y)) <= TOLERANCE)
        };
        if is_single
            || is_small
                && [(0.5, 0.0), (0.0, 0.5), (0.5, 0.5)]
                    .into_iter()
                    .all(is_close)
        {
            Fit::Good([a, b, c, d])
        } else {
            Fit::Poor
        }
    }

    /// Reads the pixels under a rectangle of samples, or gives `None` where it misses the raster.
    fn read(
        &self,
        spans: [Range<usize>; 2],
        corners: [DVec2; 4],
    ) -> Result<Option<WarpedPiece<P>>> {
        let reach = Bounds::around(corners).grown(2.0);
        let size = self.pyramid.size(self.level);
        let [columns, rows] = [0, 1].map(|axis| {
            reach.min[axis] as usize..(reach.max[axis].ceil() as usize).min(size[axis])
        });
        if columns.is_empty() || rows.is_empty() {
            return Ok(None);
        }
        let first_centre = DVec2::new(columns.start as f64, rows.start as f64) + 0.5;
        let excerpt = Excerpt {
            columns: columns.len(),
            rows: rows.len(),
            pixels: self
                .pyramid
                .read(self.level, &PixelWindow { columns, rows })?,
            edges: Bounds {
                min: -first_centre,
                max: self.placed.size() / self.scale - first_centre,
            },
            last_step: self.pyramid.last_step(self.level),
            is_reduced: self.level != RasterLevel::FULL,
        };
        Ok(Some(WarpedPiece {
            spans,
            corners: corners.map(|corner| corner - first_centre),
            excerpt,
        }))
    }
}
