//! Resampling a raster into a grid. The exact transform is evaluated on a lattice and interpolated in between, and
//! the raster passes through memory a strip of rows at a time.

use super::grid::SampleGrid;
use super::placed::PlacedRaster;
use crate::error::Result;
use crate::geometry::Bounds;
use crate::io::raster::{Raster, Window};
use crate::progress::Step;
use glam::{DVec2, I64Vec2};
use rayon::prelude::*;
use std::ops::Range;

/// The side of the largest patch, in samples.
const PATCH: usize = 64;
/// How far interpolation may miss the exact transform, in pixels.
const TOLERANCE: f64 = 0.02;
const STRIP_PIXELS: usize = if cfg!(test) { 1 << 12 } else { 1 << 22 };
/// Positions in a strip are in fixed point, with this many bits of fraction.
pub const FRACTION_BITS: u32 = 32;

/// What is resampled: heights or colours.
pub trait Paint: Sync {
    type Pixel: Copy + Default + Send + Sync;
    type Sample: Send;

    fn read(&self, raster: &Raster, window: &Window, pixels: &mut [Self::Pixel]) -> Result<()>;

    fn mean<'a>(rows: impl Iterator<Item = &'a [Self::Pixel]>) -> Self::Pixel
    where
        Self::Pixel: 'a;

    /// Adds the strip's value at `position`, which may be outside it, beneath what `sample` holds already.
    fn add(strip: &Strip<Self::Pixel>, position: I64Vec2, sample: &mut Self::Sample);
}

/// Pixels whose centres lie at whole positions.
pub struct Strip<'a, T> {
    pub pixels: &'a [T],
    pub columns: usize,
    pub rows: usize,
    /// Whether more of the raster follows before the first row, and after the last.
    pub continues: [bool; 2],
}

/// A rectangle of samples over which the transform is as good as bilinear.
struct Patch {
    columns: Range<usize>,
    rows: Range<usize>,
    /// In the raster's pixels: the first and the last sample of the first row, then those of the last.
    corners: [DVec2; 4],
}

impl Patch {
    fn row_ends(&self, row: usize) -> [DVec2; 2] {
        let share = (row - self.rows.start) as f64 / (self.rows.len() - 1).max(1) as f64;
        [self.corners[0].lerp(self.corners[2], share), self.corners[1].lerp(self.corners[3], share)]
    }

    fn reach(&self) -> Bounds {
        Bounds::around(self.corners)
    }
}

pub fn warp<P: Paint>(
    paint: &P,
    source: &PlacedRaster,
    grid: &SampleGrid,
    samples: &mut [P::Sample],
    step: &Step,
) -> Result<()> {
    let raster = &source.raster;
    // Where several pixels fall on one sample they are averaged first, so that nothing aliases.
    let merge = (grid.cell.min_element() / source.pixel_size + 1e-6).floor().clamp(DVec2::ONE, source.size());
    let [merge_columns, merge_rows] = [merge.x as usize, merge.y as usize];
    let bands = patches(source, grid, merge);
    let reach = bands.iter().flatten().fold(Bounds::EMPTY, |reach, patch| reach.union(patch.reach()));
    let span = |axis: usize, count: usize| {
        let first = (reach.min[axis] / merge[axis] - 1.0).floor();
        let end = (reach.max[axis] / merge[axis] + 1.0).ceil();
        ((first * merge[axis]) as usize).min(count)..((end * merge[axis]) as usize).min(count)
    };
    let (columns, rows) = (span(0, raster.columns), span(1, raster.rows));
    if columns.is_empty() || rows.is_empty() {
        return Ok(());
    }
    let width = columns.len();
    let rows_at_once = (STRIP_PIXELS / width).max(1).next_multiple_of(raster.block_rows());
    let mut pixels = Vec::new();
    let mut merged = Vec::new();
    // `pixels` starts with the rows from `done` to `read`, which were too few to merge.
    let (mut done, mut read) = (rows.start, rows.start);
    while read < rows.end {
        let end = (read + 1).next_multiple_of(rows_at_once).min(rows.end);
        pixels.resize((end - done) * width, P::Pixel::default());
        paint.read(
            raster,
            &Window { columns: columns.clone(), rows: read..end },
            &mut pixels[(read - done) * width..],
        )?;
        let usable = if end == rows.end { end - done } else { (end - done) / merge_rows * merge_rows };
        let continues = [done > 0, end < raster.rows];
        let mut strip = Strip { pixels: &pixels[..usable * width], columns: width, rows: usable, continues };
        if merge != DVec2::ONE {
            strip = merge_pixels::<P>(&strip, merge_columns, merge_rows, &mut merged);
        }
        if usable > 0 {
            let corner = DVec2::new(columns.start as f64, done as f64);
            draw::<P>(&strip, corner, merge, &bands, grid, samples);
        }
        if end - done > usable {
            pixels.copy_within(usable * width.., 0);
        }
        step.advance((end - read) * raster.columns);
        done += usable;
        read = end;
    }
    Ok(())
}

fn merge_pixels<'a, P: Paint>(
    strip: &Strip<P::Pixel>,
    across: usize,
    down: usize,
    merged: &'a mut Vec<P::Pixel>,
) -> Strip<'a, P::Pixel> {
    let (columns, rows) = (strip.columns.div_ceil(across), strip.rows.div_ceil(down));
    merged.resize(columns * rows, P::Pixel::default());
    merged.par_chunks_mut(columns).zip(strip.pixels.par_chunks(strip.columns * down)).for_each(|(out, band)| {
        for (column, pixel) in out.iter_mut().enumerate() {
            let span = column * across..strip.columns.min((column + 1) * across);
            *pixel = P::mean(band.chunks(strip.columns).map(|row| &row[span.clone()]));
        }
    });
    Strip { pixels: merged, columns, rows, continues: strip.continues }
}

/// `corner` is the raster's pixel at which the strip starts, and `merge` the size of the strip's pixels in those.
fn draw<P: Paint>(
    strip: &Strip<P::Pixel>,
    corner: DVec2,
    merge: DVec2,
    bands: &[Vec<Patch>],
    grid: &SampleGrid,
    samples: &mut [P::Sample],
) {
    let size = DVec2::new(strip.columns as f64, strip.rows as f64);
    let reach = Bounds { min: corner - merge, max: corner + (size + 1.0) * merge };
    let fixed = |position: DVec2| (position * (1u64 << FRACTION_BITS) as f64).round().as_i64vec2();
    let touched = samples.chunks_mut(PATCH * grid.columns).zip(bands).filter_map(|(band, patches)| {
        let patches: Vec<&Patch> = patches.iter().filter(|patch| patch.reach().intersects(reach)).collect();
        (!patches.is_empty()).then_some((band, patches))
    });
    touched.collect::<Vec<_>>().into_par_iter().for_each(|(band, patches)| {
        band.par_chunks_mut(grid.columns).enumerate().with_min_len(8).for_each(|(row_in_band, samples)| {
            let row = patches[0].rows.start / PATCH * PATCH + row_in_band;
            for patch in patches.iter().filter(|patch| patch.rows.contains(&row)) {
                let ends = patch.row_ends(row);
                if !Bounds::around(ends).intersects(reach) {
                    continue;
                }
                let [first, last] = ends.map(|end| (end - corner) / merge - 0.5);
                let mut position = fixed(first);
                let step = fixed((last - first) / (patch.columns.len() - 1).max(1) as f64);
                for sample in &mut samples[patch.columns.clone()] {
                    P::add(strip, position, sample);
                    position += step;
                }
            }
        });
    });
}

/// For each band of `PATCH` rows of the grid, the patches that touch the raster.
fn patches(source: &PlacedRaster, grid: &SampleGrid, merge: DVec2) -> Vec<Vec<Patch>> {
    let slack = source.footprint.size().max_element() / 100.0 + source.pixel_size.max_element();
    let [columns, rows] = grid.samples_near(source.footprint.grown(slack));
    let raster = Bounds { min: -merge, max: source.size() + merge };
    let band = |band: usize| {
        let rows = rows.start.max(band * PATCH)..rows.end.min((band + 1) * PATCH);
        let mut open: Vec<_> =
            columns.clone().step_by(PATCH).map(|first| (first..columns.end.min(first + PATCH), rows.clone())).collect();
        let mut patches = Vec::new();
        while let Some((columns, rows)) = open.pop() {
            if columns.is_empty() || rows.is_empty() {
                continue;
            }
            match fit_patch(source, grid, &columns, &rows, TOLERANCE * merge.min_element()) {
                Fit::Good(corners) => patches.push(Patch { columns, rows, corners }),
                Fit::Nowhere => {}
                Fit::Poor => {
                    let [across, down] = [columns, rows].map(|all| {
                        let middle = all.start.midpoint(all.end);
                        [all.start..middle, middle..all.end]
                    });
                    open.extend(down.iter().flat_map(|rows| across.clone().map(|columns| (columns, rows.clone()))));
                }
            }
        }
        patches.retain(|patch| patch.reach().intersects(raster));
        patches
    };
    (0..grid.rows.div_ceil(PATCH)).into_par_iter().map(band).collect()
}

enum Fit {
    Good([DVec2; 4]),
    Poor,
    Nowhere,
}

fn fit_patch(
    source: &PlacedRaster,
    grid: &SampleGrid,
    columns: &Range<usize>,
    rows: &Range<usize>,
    tolerance: f64,
) -> Fit {
    let first = grid.point(columns.start, rows.start);
    let last = grid.point(columns.end - 1, rows.end - 1);
    // Far beyond any raster, and within the range of fixed point.
    let is_near = |pixel: &DVec2| pixel.abs().max_element() < 1e8;
    let exact = |x: f64, y: f64| source.pixel_at(first + (last - first) * DVec2::new(x, y)).filter(is_near);
    let corners = [exact(0.0, 0.0), exact(1.0, 0.0), exact(0.0, 1.0), exact(1.0, 1.0)];
    let [Some(a), Some(b), Some(c), Some(d)] = corners else {
        return if corners.iter().all(Option::is_none) { Fit::Nowhere } else { Fit::Poor };
    };
    // The middle alone would not do: a conformal map's errors cancel there.
    let is_close = |(x, y)| exact(x, y).is_some_and(|at| at.distance(a.lerp(b, x).lerp(c.lerp(d, x), y)) <= tolerance);
    match first == last || [(0.5, 0.0), (0.0, 0.5), (0.5, 0.5)].into_iter().all(is_close) {
        true => Fit::Good([a, b, c, d]),
        false => Fit::Poor,
    }
}
