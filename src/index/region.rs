//! The levels of detail of one rectangle of the map, in memory (`RegionLod`) and as tables
//! (`StoredRegion`).
//!
//! A region is made of *runs*: whole source parts, or the stretches of them that lie in its
//! rectangle. All its tables are in the order of the source, except for the points. In a file, a
//! run's points are stored beside those of its neighbours on the ground, so that a view reads few
//! blocks. A point's *place* is its index in that stored order.

use super::hilbert::Curve;
use crate::base::Result;
use crate::base::array::{Array, is_partition};
use crate::base::classes::NO_CLASS;
use crate::geometry::Grid;
use crate::lod::{Closure, Lod, MAX_DEPTH, Point, Selection};
use crate::table::{Table, TableFile, TableReader};
use bytemuck::{Pod, Zeroable};
use glam::IVec2;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use std::ops::Range;

/// A source part, or a stretch of one. The region's `Lod` takes each run for a part of its own.
#[repr(C)]
#[derive(Clone, Copy, Default, Pod, Zeroable)]
pub struct Run {
    /// The run's source part, numbered through all feature layers. The number never falls from run
    /// to run.
    pub part: u32,
    /// How many runs of that part come before this one, in all regions.
    pub ordinal: u32,
    pub point_count: u32,
    /// The place of the run's first point.
    pub place: u32,
    /// If the run is cut from a ring, the area of that ring in square cells. The area is negative
    /// if the ring turns clockwise.
    pub ring_area: f32,
    /// A sum of the constants below.
    pub flags: u32,
}

impl Run {
    /// The run's part is a hole in a polygon.
    pub const HOLE: u32 = 1;
    /// The run is less than its whole part.
    pub const CUT: u32 = 2;
    /// The run starts where its part comes back onto the map.
    pub const FOLLOWS_GAP: u32 = 4;
    /// The run is one point of a line that another region holds. It keeps this region's lines from
    /// moving over that point, and is never drawn.
    pub const OBSTACLE: u32 = 8;

    pub fn has(&self, flag: u32) -> bool {
        self.flags & flag != 0
    }

    fn places(&self) -> Range<usize> {
        self.place as usize..self.place as usize + self.point_count as usize
    }
}

/// A whole region in memory, with its points in the order of the source.
pub struct RegionLod {
    pub lod: Lod,
    pub runs: Vec<Run>,
}

impl RegionLod {
    /// Fills in each run's `point_count` and `place`, with the points in the order of the source.
    pub fn new(lod: Lod, mut runs: Vec<Run>) -> Self {
        for run in &mut runs {
            run.point_count = 0;
        }
        for (&run, [start, end]) in lod.line_parts.iter().zip(lod.line_starts.array_windows()) {
            runs[run as usize].point_count += end - start;
        }
        let mut region = Self { lod, runs };
        region.place_in_order(0..region.runs.len());
        region
    }

    fn place_in_order(&mut self, order: impl Iterator<Item = usize>) {
        let mut place = 0;
        for run in order {
            self.runs[run].place = place;
            place += self.runs[run].point_count;
        }
    }

    /// Each run, with the range of its points in `lod`.
    pub fn runs_with_points(&self) -> impl Iterator<Item = (&Run, Range<usize>)> {
        self.runs.iter().scan(0, |end, run| {
            *end += run.point_count as usize;
            Some((run, *end - run.point_count as usize..*end))
        })
    }

    /// Whether each point's place is its index in `lod`.
    fn is_in_source_order(&self) -> bool {
        self.runs_with_points()
            .all(|(run, points)| run.places() == points)
    }

    /// Looks each run up in a table that has a byte for each source part. An obstacle gets
    /// `NO_CLASS`, and so does every run if the table is empty.
    pub fn look_up(&self, table_file: &TableFile, by_part: &Table<u8>) -> Result<Vec<u8>> {
        let mut reader = table_file.reader(by_part);
        let values = self.runs.iter().map(|run| {
            if by_part.is_empty() || run.has(Run::OBSTACLE) {
                return Ok(NO_CLASS);
            }
            reader.get(run.part as usize)
        });
        values.collect()
    }

    /// Gives the runs new places: in the order of `sort_key`, and along the Hilbert curve where
    /// that is equal.
    pub fn arrange(&mut self, sort_key: impl Fn(usize) -> u16) {
        let points = &self.lod.points[..];
        let curve = Curve::over(points);
        let mut order = Vec::with_capacity(self.runs.len());
        for (run, (_, range)) in self.runs_with_points().enumerate() {
            let start = points[range].first();
            let on_curve = start.map_or(0, |start| curve.between(start.position, start.position));
            order.push((u64::from(sort_key(run)) << 32 | u64::from(on_curve), run));
        }
        order.par_sort_unstable();
        self.place_in_order(order.into_iter().map(|(_, run)| run));
    }

    /// The place of each point of a line. The result is empty if each place is the point's own
    /// index.
    pub fn places(&self) -> Vec<u32> {
        if self.is_in_source_order() {
            return Vec::new();
        }
        let mut places = Vec::with_capacity(self.lod.point_count());
        for run in &self.runs {
            places.extend(run.place..run.place + run.point_count);
        }
        places
    }

    /// Stores the region in `table_file`, with its points in the order of their places.
    pub fn put(&self, table_file: &TableFile) -> Result<StoredRegion> {
        let lod = &self.lod;
        let mut by_place: Vec<_> = self
            .runs_with_points()
            .filter(|(_, points)| !points.is_empty())
            .collect();
        by_place.par_sort_unstable_by_key(|(run, _)| run.place);
        let points = if by_place.is_sorted_by_key(|(_, points)| points.start) {
            table_file.put(lod.points.clone())?
        } else {
            let mut writer = table_file.writer();
            for (_, points) in &by_place {
                writer.extend(&lod.points[points.clone()])?;
            }
            writer.extend(&lod.points[lod.point_count()..])?;
            writer.finish()?
        };
        Ok(StoredRegion {
            points,
            depths: table_file.put(lod.depths.clone())?,
            line_starts: table_file.put(lod.line_starts.clone())?,
            line_runs: table_file.put(lod.line_parts.clone())?,
            added: table_file.put(lod.added.clone())?,
            cut_lines: table_file.put(lod.cut_lines.clone())?,
            closures: table_file.put(lod.closures.clone())?,
            runs: table_file.put(self.runs.clone())?,
            parts_by_place: table_file.put(Vec::from_iter(
                by_place.iter().map(|(run, _)| [run.place, run.part]),
            ))?,
        })
    }
}

/// The tables of a `RegionLod`. The names of the fields are part of the `.localis` format.
#[derive(Clone, Serialize, Deserialize)]
pub struct StoredRegion {
    points: Table<Point>,
    depths: Table<u8>,
    line_starts: Table<u32>,
    line_runs: Table<u32>,
    added: Table<u32>,
    cut_lines: Table<u32>,
    closures: Table<Closure>,
    runs: Table<Run>,
    /// The place and the source part of each run that has points, sorted by place.
    parts_by_place: Table<[u32; 2]>,
}

/// The vertices of a line that is drawn in one stroke, each with the record that decides whether it
/// is included.
pub type LineCourse = Vec<(IVec2, Point)>;

impl StoredRegion {
    /// The number of points that the region's lines have.
    fn point_count(&self) -> usize {
        self.depths.len()
    }

    pub fn points<'a>(&'a self, table_file: &'a TableFile) -> Points<'a> {
        Points(table_file.reader(&self.points))
    }

    /// Reads the whole region, and puts its points back into the order of the source.
    pub fn load(&self, table_file: &TableFile, grid: Grid) -> Result<RegionLod> {
        let stored = table_file.all(&self.points)?;
        let runs = table_file.all(&self.runs)?.to_vec();
        let lod = Lod {
            grid,
            points: stored.clone(),
            depths: table_file.all(&self.depths)?,
            line_starts: table_file.all(&self.line_starts)?,
            line_parts: table_file.all(&self.line_runs)?,
            repeats: Array::default(),
            added: table_file.all(&self.added)?,
            cut_lines: table_file.all(&self.cut_lines)?,
            closures: table_file.all(&self.closures)?,
        };
        let mut region = RegionLod { lod, runs };
        if !region.is_consistent() {
            return Err(table_file.damaged("its levels of detail do not fit its lines"));
        }
        if !region.is_in_source_order() {
            let mut points = Vec::with_capacity(stored.len());
            for run in &region.runs {
                points.extend_from_slice(&stored[run.places()]);
            }
            points.extend_from_slice(&stored[points.len()..]);
            region.lod.points = points.into();
        }
        Ok(region)
    }

    /// The source part of the point at `place`, which may belong to a line or to a closure.
    pub fn part_at(&self, table_file: &TableFile, place: u32) -> Result<usize> {
        if place as usize >= self.point_count() {
            let closures = table_file.all(&self.closures)?;
            let run = closures
                .iter()
                .rfind(|closure| closure.first <= place)
                .map_or(u32::MAX, |closure| closure.part);
            return Ok(table_file.reader(&self.runs).get(run as usize)?.part as usize);
        }
        let mut parts = table_file.reader(&self.parts_by_place);
        let next = parts.partition_point(|&[start, _]| start <= place)?;
        Ok(parts.get(next.wrapping_sub(1))?[1] as usize)
    }

    /// The lines that this region holds of some source parts.
    pub fn courses(&self, table_file: &TableFile, parts: Range<usize>) -> Result<Vec<LineCourse>> {
        let mut runs = table_file.reader(&self.runs);
        let mut line_runs = table_file.reader(&self.line_runs);
        let mut line_starts = table_file.reader(&self.line_starts);
        let mut points = self.points(table_file);
        let first_run = runs.partition_point(|run| (run.part as usize) < parts.start)?;
        let end_run = runs.partition_point(|run| (run.part as usize) < parts.end)?;
        let mut courses = Vec::new();
        if first_run == end_run {
            return Ok(courses);
        }
        let mut line = line_runs.partition_point(|&run| (run as usize) < first_run)?;
        for run in runs.range(first_run..end_run)? {
            let mut places = run.place..run.place.saturating_add(run.point_count);
            while !places.is_empty() {
                let count = line_starts
                    .get(line + 1)?
                    .wrapping_sub(line_starts.get(line)?)
                    .max(1);
                let mut course = Vec::new();
                for place in places.by_ref().take(count as usize) {
                    course.push((points.get(place)?.position, points.tested(place)?));
                }
                if !run.has(Run::OBSTACLE) {
                    courses.push(course);
                }
                line += 1;
            }
        }
        Ok(courses)
    }
}

impl RegionLod {
    /// Whether all indices in the region stay within their arrays. A file's checksums do not show
    /// that.
    fn is_consistent(&self) -> bool {
        let Self { lod, runs } = self;
        let is_point = |index: u32| (index as usize) < lod.points.len();
        let is_run = |index: u32| (index as usize) < runs.len();
        is_partition(&lod.line_starts, lod.point_count())
            && lod
                .line_starts
                .array_windows()
                .all(|[start, end]| end - start >= 2)
            && lod.line_starts.len() == lod.line_count() + 1
            && lod.line_parts.is_sorted()
            && lod.line_parts.last().is_none_or(|&run| is_run(run))
            && lod.point_count() <= lod.points.len()
            && lod.depths.iter().all(|&depth| depth <= MAX_DEPTH)
            && lod
                .points
                .par_iter()
                .all(|point| point.proxy().is_none_or(is_point))
            && lod
                .closures
                .iter()
                .all(|way| way.first <= way.last && is_point(way.last) && is_run(way.part))
            && runs
                .iter()
                .map(|run| run.point_count as usize)
                .sum::<usize>()
                == lod.point_count()
            && runs.iter().all(|run| run.places().end <= lod.point_count())
    }
}

/// Reads a region's points by their places.
pub struct Points<'a>(TableReader<'a, Point>);

impl Points<'_> {
    #[inline]
    pub fn get(&mut self, place: u32) -> Result<Point> {
        self.0.get(place as usize)
    }

    /// The record that decides whether the point is included. See `Point::tested`.
    #[inline]
    pub fn tested(&mut self, place: u32) -> Result<Point> {
        let point = self.get(place)?;
        point.proxy().map_or(Ok(point), |proxy| self.get(proxy))
    }

    /// The inclusion test for places, as `Segment::is_drawn` takes it.
    #[inline]
    pub fn are_included(&mut self, selection: &Selection) -> impl FnMut(u32) -> Result<bool> {
        move |place| Ok(selection.passes(self.tested(place)?))
    }
}
