//! Reads the records of a `.shp` file through the `shapefile` crate, several ranges of them at
//! once.

use super::index::{PARTS_OFFSET, RecordSpan};
use crate::base::{Result, parallel};
use crate::features::builder::Builder;
use crate::features::layer::part_kind::{HOLE, LINE, OUTER_RING};
use crate::io::source::Source;
use crate::io::vector::{damaged, rings};
use glam::DVec4;
use shapefile::{Patch, Point, PointM, PointZ, PolygonRing, ReadableShape, Shape};
use std::io::Cursor;

/// A measure below this means that there is none.
const NO_MEASURE: f64 = -1e38;
/// The most records that one parallel task reads.
const MOST_IN_RANGE: usize = 2048;

/// Reads `records`, of which the first has the index `first` in the file.
pub fn read(shp: &Source, records: &[RecordSpan], first: usize) -> Result<Builder> {
    let mut shapes = Builder::default();
    shapes
        .vertices
        .reserve(records.iter().map(RecordSpan::drawn_points).sum());
    // Only a few ranges are held at a time, so that the points are not in memory twice.
    let tasks = 4 * rayon::current_num_threads();
    let range = (records.len() / tasks).clamp(1, MOST_IN_RANGE);
    for round in records.chunks(range * tasks) {
        let first = first + shapes.feature_count();
        let ranges = parallel::map(round.chunks(range).enumerate(), |(index, part)| {
            read_range(shp, part, first + index * range)
        });
        for range in ranges {
            shapes.append(range?)?;
        }
    }
    Ok(shapes)
}

fn read_range(shp: &Source, records: &[RecordSpan], first: usize) -> Result<Builder> {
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

/// Checks that a record's parts start in order and among its points, since the crate reserves
/// memory by their lengths. The crate also takes the first part to start at the first point. This
/// makes that so, and gives the number of points that stood before that part.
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

/// Adds the parts of a shape. Its first `unused` points belong to no part.
fn add(shape: &Shape, unused: usize, shapes: &mut Builder) -> Result<()> {
    match shape {
        Shape::Polyline(line) => add_lines(line.parts(), unused, shapes),
        Shape::PolylineM(line) => add_lines(line.parts(), unused, shapes),
        Shape::PolylineZ(line) => add_lines(line.parts(), unused, shapes),
        Shape::Polygon(polygon) => add_rings(polygon.rings(), unused, shapes),
        Shape::PolygonM(polygon) => add_rings(polygon.rings(), unused, shapes),
        Shape::PolygonZ(polygon) => add_rings(polygon.rings(), unused, shapes),
        Shape::Multipatch(patches) => add_patches(patches.patches(), unused, shapes),
        _ => Ok(()),
    }
}

/// The positions of a part, after the `unused` ones. That count is then set to 0 for the later
/// parts.
fn positions<P: Position>(points: &[P], unused: &mut usize) -> impl Iterator<Item = DVec4> {
    points.iter().skip(std::mem::take(unused)).map(P::position)
}

fn add_lines(parts: &[Vec<impl Position>], mut unused: usize, shapes: &mut Builder) -> Result<()> {
    parts
        .iter()
        .try_for_each(|points| shapes.add_part(positions(points, &mut unused), LINE))
}

/// The crate calls each anticlockwise ring a hole, wherever it lies, so its verdict is not used.
fn add_rings(
    parts: &[PolygonRing<impl Position>],
    mut unused: usize,
    shapes: &mut Builder,
) -> Result<()> {
    let all = parts
        .iter()
        .map(|ring| positions(ring.points(), &mut unused).collect());
    rings::add_polygons(shapes, &Vec::from_iter(all))
}

/// Strips and fans become their triangles, as in GDAL.
fn add_patches(patches: &[Patch], mut unused: usize, shapes: &mut Builder) -> Result<()> {
    for patch in patches {
        let points: Vec<_> = positions(patch.points(), &mut unused).collect();
        match patch {
            Patch::OuterRing(_) | Patch::FirstRing(_) => shapes.add_part(points, OUTER_RING)?,
            Patch::InnerRing(_) | Patch::Ring(_) => shapes.add_part(points, HOLE)?,
            Patch::TriangleStrip(_) => {
                for &[a, b, c] in points.array_windows() {
                    shapes.add_part([a, b, c, a], OUTER_RING)?;
                }
            }
            Patch::TriangleFan(_) => {
                for &[b, c] in points.array_windows().skip(1) {
                    shapes.add_part([points[0], b, c, points[0]], OUTER_RING)?;
                }
            }
        }
    }
    Ok(())
}
