//! The levels of detail of one rectangle of the map, as they are kept.
//!
//! A region is made of runs: whole source parts, or what lies of them in its rectangle. All its
//! tables are in the order of the source, but for the points. In a file those of a run are put
//! beside those of its neighbours on the ground, so that a view reads few blocks.

use super::NO_CLASS;
use super::hilbert::Curve;
use crate::base::Result;
use crate::base::array::{Array, is_partition};
use crate::geometry::Grid;
use crate::lod::{Closure, Lod, MAX_DEPTH, Point, Selection};
use crate::table::{Reader, Table, TableFile};
use bytemuck::{Pod, Zeroable};
use glam::IVec2;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use std::ops::Range;

/// To a region's `Lod`, each run is a source part.
#[repr(C)]
#[derive(Clone, Copy, Default, Pod, Zeroable)]
pub struct Run {
    /// Its source part, numbered through all layers. It never falls from run to run.
    pub part: u32,
    /// How many runs of that part come before it, in all regions.
    pub ordinal: u32,
    pub point_count: u32,
    /// Where its points are kept.
    pub place: u32,
    /// If it is cut from a ring, the area of that ring in square cells. It is negative if that
    /// turns clockwise.
    pub ring_area: f32,
    /// A sum of the constants below.
    pub flags: u32,
}

impl Run {
    pub const HOLE: u32 = 1;
    /// It is less than its whole part.
    pub const CUT: u32 = 2;
    /// It starts where its part comes back onto the map.
    pub const FOLLOWS_GAP: u32 = 4;
    /// It is one point of a line that another region holds. It keeps lines from moving over that,
    /// and is never drawn.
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
    /// It fills in the runs' counts and places.
    pub fn new(lod: Lod, mut runs: Vec<Run>) -> Self {
        runs.iter_mut().for_each(|run| run.point_count = 0);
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

    /// Each run, with its points among those of `lod`.
    pub fn runs_with_points(&self) -> impl Iterator<Item = (&Run, Range<usize>)> {
        self.runs.iter().scan(0, |end, run| {
            *end += run.point_count as usize;
            Some((run, *end - run.point_count as usize..*end))
        })
    }

    /// For each run, what a table by source part has for it. That is `NO_CLASS` for an obstacle, or
    /// if it is empty.
    pub fn look_up(&self, table_file: &TableFile, by_part: &Table<u8>) -> Result<Vec<u8>> {
        let mut reader = table_file.reader(by_part);
        let of_run = |run: &Run| match by_part.is_empty() || run.has(Run::OBSTACLE) {
            true => Ok(NO_CLASS),
            false => reader.get(run.part as usize),
        };
        self.runs.iter().map(of_run).collect()
    }

    /// Gives the runs places by their kind, which is any number, and within that along the Hilbert
    /// curve.
    pub fn arrange(&mut self, kind_of: impl Fn(usize) -> u16) {
        let points = &self.lod.points[..];
        let curve = Curve::over(points);
        let key = |(run, (_, own)): (usize, (_, Range<usize>))| {
            let place = points[own]
                .first()
                .map_or(0, |start| curve.between(start.position, start.position));
            (u64::from(kind_of(run)) << 32 | u64::from(place), run)
        };
        let mut order: Vec<_> = self.runs_with_points().enumerate().map(key).collect();
        order.par_sort_unstable();
        self.place_in_order(order.into_iter().map(|(_, run)| run));
    }

    /// For each point of a line, where it is kept. It is empty if each is kept at its own index.
    pub fn places(&self) -> Vec<u32> {
        if self
            .runs_with_points()
            .all(|(run, points)| run.places() == points)
        {
            return Vec::new();
        }
        let mut places = Vec::with_capacity(self.lod.point_count());
        self.runs
            .iter()
            .for_each(|run| places.extend(run.place..run.place + run.point_count));
        places
    }

    pub fn put(&self, table_file: &TableFile) -> Result<Region> {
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
            by_place
                .iter()
                .try_for_each(|(_, points)| writer.extend(&lod.points[points.clone()]))?;
            writer.extend(&lod.points[lod.point_count()..])?;
            writer.finish()?
        };
        Ok(Region {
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

/// The tables of a `RegionLod`.
#[derive(Clone, Serialize, Deserialize)]
pub struct Region {
    points: Table<Point>,
    depths: Table<u8>,
    line_starts: Table<u32>,
    line_runs: Table<u32>,
    added: Table<u32>,
    cut_lines: Table<u32>,
    closures: Table<Closure>,
    runs: Table<Run>,
    /// The place and the part of each run that has points, by place.
    parts_by_place: Table<[u32; 2]>,
}

/// The vertices of a line that is drawn in one stroke, each with the record that decides whether it
/// is included.
pub type Course = Vec<(IVec2, Point)>;

impl Region {
    /// Those of its lines.
    pub fn point_count(&self) -> usize {
        self.depths.len()
    }

    pub fn points<'a>(&'a self, table_file: &'a TableFile) -> Points<'a> {
        Points(table_file.reader(&self.points))
    }

    pub fn load(&self, table_file: &TableFile, grid: Grid) -> Result<RegionLod> {
        let kept = table_file.all(&self.points)?;
        let runs = table_file.all(&self.runs)?.to_vec();
        let lod = Lod {
            grid,
            points: kept.clone(),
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
        if region
            .runs_with_points()
            .any(|(run, points)| run.places() != points)
        {
            let mut points = Vec::with_capacity(kept.len());
            region
                .runs
                .iter()
                .for_each(|run| points.extend_from_slice(&kept[run.places()]));
            points.extend_from_slice(&kept[points.len()..]);
            region.lod.points = points.into();
        }
        Ok(region)
    }

    /// The source part of the point that is kept at this place.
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

    /// What it holds of some source parts.
    pub fn courses(&self, table_file: &TableFile, parts: Range<usize>) -> Result<Vec<Course>> {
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
                let vertex = |place| Ok((points.get(place)?.position, points.tested(place)?));
                let course = places
                    .by_ref()
                    .take(count as usize)
                    .map(vertex)
                    .collect::<Result<_>>()?;
                courses.extend((!run.has(Run::OBSTACLE)).then_some(course));
                line += 1;
            }
        }
        Ok(courses)
    }
}

impl RegionLod {
    /// Whether nothing that works on it would reach beyond an array.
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
                .all(|own| own.first <= own.last && is_point(own.last) && is_run(own.part))
            && runs
                .iter()
                .map(|run| run.point_count as usize)
                .sum::<usize>()
                == lod.point_count()
            && runs.iter().all(|run| run.places().end <= lod.point_count())
    }
}

/// Reads a region's points by their places.
pub struct Points<'a>(Reader<'a, Point>);

impl Points<'_> {
    #[inline]
    pub fn get(&mut self, place: u32) -> Result<Point> {
        self.0.get(place as usize)
    }

    /// As `Point::tested`.
    #[inline]
    pub fn tested(&mut self, place: u32) -> Result<Point> {
        let point = self.get(place)?;
        point.proxy().map_or(Ok(point), |proxy| self.get(proxy))
    }

    #[inline]
    pub fn are_included(&mut self, selection: &Selection) -> impl FnMut(u32) -> Result<bool> {
        move |place| Ok(selection.passes(self.tested(place)?))
    }
}
