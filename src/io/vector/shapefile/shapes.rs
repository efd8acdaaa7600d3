//! Reads the records of a `.shp` file through the `shapefile` crate, several ranges of them at
//! once.

use super::index::{PARTS_OFFSET, Record};
use crate::base::Result;
use crate::features::builder::Builder;
use crate::features::layer::part_kind::{HOLE, LINE, OUTER_RING};
use crate::io::source::Source;
use crate::io::vector::{damaged, rings};
use glam::DVec4;
use rayon::prelude::*;
use shapefile::{Patch, Point, PointM, PointZ, PolygonRing, ReadableShape, Shape};
use std::io::Cursor;

/// A measure below this means that there is none.
const NO_MEASURE: f64 = -1e38;
/// The most records of one task.
const MOST_IN_RANGE: usize = 2048;

/// `first` is the index in the file of the first of the records.
pub fn read(shp: &Source, records: &[Record], first: usize) -> Result<Builder> {
    let mut shapes = Builder::default();
    shapes
        .vertices
        .reserve(records.iter().map(Record::drawn_points).sum());
    // Only a few ranges are held at a time, so that the points are not in memory twice.
    let tasks = 4 * rayon::current_num_threads();
    let range = (records.len() / tasks).clamp(1, MOST_IN_RANGE);
    for round in records.chunks(range * tasks) {
        let first = first + shapes.feature_count();
        let ranges = round
            .par_chunks(range)
            .enumerate()
            .map(|(index, part)| read_range(shp, part, first + index * range));
        ranges
            .collect::<Vec<_>>()
            .into_iter()
            .try_for_each(|range| shapes.append(range?))?;
    }
    Ok(shapes)
}

fn read_range(shp: &Source, records: &[Record], first: usize) -> Result<Builder> {
    let mut shapes = Builder::default();
    let mut reader = shp.reader()?;
    let mut position = 0;
    let mut content = Vec::new();
    for (record, number) in records.iter().zip(first + 1..) {
        if record.length == 0 {
            shapes.skipped_points += record.points as usize;
        } else {
            reader.step(record.offset as i64 - position as i64)?;
            reader.fill(&mut content, record.length as usize)?;
            position = record.offset + u64::from(record.length);
            let broken = || damaged(format!("shape {number} is damaged"));
            let unused = start_at_first_point(&mut content, record.points).ok_or_else(broken)?;
            let shape = Shape::read_from(&mut Cursor::new(&content), content.len() as i32)
                .map_err(|_| broken())?;
            add(&shape, unused, &mut shapes)?;
        }
        shapes.end_feature()?;
    }
    Ok(shapes)
}

/// Checks that the parts start in order and among the points, since the crate reserves memory by
/// their lengths. It also takes the first part to start at the first point; this makes it so, and
/// gives the number of points before its start.
fn start_at_first_point(content: &mut [u8], points: u32) -> Option<usize> {
    let words = content.as_chunks_mut::<4>().0;
    let part_count = u32::from_le_bytes(*words.get(PARTS_OFFSET / 4 - 2)?) as usize;
    let starts = words.get_mut(PARTS_OFFSET / 4..)?.get_mut(..part_count)?;
    let is_sound = starts
        .iter()
        .map(|start| u32::from_le_bytes(*start))
        .chain([points])
        .is_sorted();
    is_sound.then_some(u32::from_le_bytes(std::mem::take(starts.first_mut()?)) as usize)
}

/// A point as x, y, z and m, with NaN for what it lacks.
trait Position {
    fn position(&self) -> DVec4;
}

impl Position for Point {
    fn position(&self) -> DVec4 {
        DVec4::new(self.x, self.y, f64::NAN, f64::NAN)
    }
}

impl Position for PointM {
    fn position(&self) -> DVec4 {
        DVec4::new(self.x, self.y, f64::NAN, measure(self.m))
    }
}

impl Position for PointZ {
    fn position(&self) -> DVec4 {
        DVec4::new(self.x, self.y, self.z, measure(self.m))
    }
}

fn measure(m: f64) -> f64 {
    if m > NO_MEASURE { m } else { f64::NAN }
}

/// The first `unused` points belong to no part.
fn add(shape: &Shape, unused: usize, shapes: &mut Builder) -> Result<()> {
    fn positions(
        points: &[impl Position],
        part: usize,
        unused: usize,
    ) -> impl Iterator<Item = DVec4> {
        points
            .iter()
            .skip(if part == 0 { unused } else { 0 })
            .map(Position::position)
    }
    fn lines(parts: &[Vec<impl Position>], unused: usize, shapes: &mut Builder) -> Result<()> {
        parts
            .iter()
            .enumerate()
            .try_for_each(|(part, points)| shapes.add_part(positions(points, part, unused), LINE))
    }
    // The crate calls each anticlockwise ring a hole, wherever it lies.
    fn polygons(
        parts: &[PolygonRing<impl Position>],
        unused: usize,
        shapes: &mut Builder,
    ) -> Result<()> {
        let all = parts
            .iter()
            .enumerate()
            .map(|(part, ring)| positions(ring.points(), part, unused).collect());
        rings::add_polygons(shapes, &all.collect::<Vec<_>>())
    }
    match shape {
        Shape::Polyline(line) => lines(line.parts(), unused, shapes),
        Shape::PolylineM(line) => lines(line.parts(), unused, shapes),
        Shape::PolylineZ(line) => lines(line.parts(), unused, shapes),
        Shape::Polygon(polygon) => polygons(polygon.rings(), unused, shapes),
        Shape::PolygonM(polygon) => polygons(polygon.rings(), unused, shapes),
        Shape::PolygonZ(polygon) => polygons(polygon.rings(), unused, shapes),
        Shape::Multipatch(patches) => {
            patches
                .patches()
                .iter()
                .enumerate()
                .try_for_each(|(part, patch)| {
                    add_patch(
                        patch,
                        &positions(patch.points(), part, unused).collect::<Vec<_>>(),
                        shapes,
                    )
                })
        }
        _ => Ok(()),
    }
}

/// Strips and fans become their triangles, as in GDAL.
fn add_patch(patch: &Patch, points: &[DVec4], shapes: &mut Builder) -> Result<()> {
    match patch {
        Patch::OuterRing(_) | Patch::FirstRing(_) => {
            shapes.add_part(points.iter().copied(), OUTER_RING)
        }
        Patch::InnerRing(_) | Patch::Ring(_) => shapes.add_part(points.iter().copied(), HOLE),
        Patch::TriangleStrip(_) | Patch::TriangleFan(_) => (2..points.len()).try_for_each(|last| {
            let first = if matches!(patch, Patch::TriangleFan(_)) {
                0
            } else {
                last - 2
            };
            shapes.add_part(
                [first, last - 1, last, first].map(|corner| points[corner]),
                OUTER_RING,
            )
        }),
    }
}
