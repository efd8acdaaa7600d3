//! Surveys the filled rings: which way each turns, and how many and how large they are.

use crate::base::array::span;
use crate::base::classes::NO_CLASS;
use crate::base::parallel;
use crate::geometry::{GridBox, orientation};
use crate::index::clusters::FillRing;
use crate::index::region::{RegionLod, Run};
use crate::lod::{ALWAYS, Point};
use std::ops::Range;

/// Rings are counted by size in steps of half an octave of their side.
const SIZE_STEPS: usize = 64;
/// A *small ring* is indexed as one record, and each block of pixels in its box gets all its edges.
/// So such a ring has at most this many points, and covers at least `LEAST_SMALL_SHARE` of its box.
pub const MOST_SMALL_POINTS: usize = 48;
const LEAST_SMALL_SHARE: f64 = 0.1;
/// The longest side of a small ring's box, in metres. Its edges are never cut, and floats place
/// longer ones badly beside a camera on the ground.
const MOST_SMALL_SIZE: f64 = 250.0;

/// What the tone needs to know of all filled rings together. Lengths are in cells.
#[derive(Clone)]
pub struct RingSurvey {
    pub bounds: GridBox,
    pub edges: usize,
    /// The edges that even the coarsest tolerance leaves.
    pub lasting_edges: usize,
    /// How far all edges together run north and south.
    pub rise: u64,
    /// The area of all rings together, by the number of bits that each ring's own area has.
    areas: [u128; SIZE_STEPS],
}

impl RingSurvey {
    pub const EMPTY: Self = Self {
        bounds: GridBox::EMPTY,
        edges: 0,
        lasting_edges: 0,
        rise: 0,
        areas: [0; SIZE_STEPS],
    };

    /// The area of all rings, including holes and overlaps, but no more than the area of the
    /// bounds.
    pub fn area(&self) -> f64 {
        (self.areas.iter().sum::<u128>() as f64).min(
            (self.bounds.max - self.bounds.min)
                .as_dvec2()
                .element_product(),
        )
    }

    /// The side of a square such that the rings that are smaller hold less than this share of all
    /// area.
    pub fn size_of_smallest(&self, share: f64) -> f64 {
        let mut rest = self.areas.iter().sum::<u128>() as f64 * share;
        let step = self.areas.iter().position(|&area| {
            rest -= area as f64;
            rest <= 0.0
        });
        (step.unwrap_or(0) as f64 / 2.0).exp2()
    }

    pub fn joined(self, other: Self) -> Self {
        Self {
            bounds: self.bounds.union(other.bounds),
            edges: self.edges + other.edges,
            lasting_edges: self.lasting_edges + other.lasting_edges,
            rise: self.rise + other.rise,
            areas: std::array::from_fn(|step| self.areas[step] + other.areas[step]),
        }
    }

    /// Adds the edges along these runs of points. Returns the area of the ring that they form,
    /// which is negative if it turns clockwise.
    fn add_edges(&mut self, points: &[Point], runs: impl Iterator<Item = Range<usize>>) -> f64 {
        let mut twice_the_area = 0i128;
        let mut pivot = None;
        for end in runs.flat_map(|run| run.skip(1)) {
            let [a, b] = [end - 1, end].map(|point| points[point].position);
            twice_the_area += i128::from(orientation(*pivot.get_or_insert(a), a, b));
            self.bounds = self.bounds.union(GridBox::at(b));
            self.edges += 1;
            self.lasting_edges +=
                usize::from(Point::tested(points, end as u32).error_code() == ALWAYS);
            self.rise += u64::from(a.y.abs_diff(b.y));
        }
        twice_the_area as f64 / 2.0
    }

    pub(super) fn add_area(&mut self, area: f64) {
        let area = area.abs() as u128;
        self.areas[(area.max(1).ilog2() as usize).min(SIZE_STEPS - 1)] += area;
    }
}

fn is_small(ring: &[Point], area: f64, cell: f64) -> bool {
    if !(2..=MOST_SMALL_POINTS).contains(&ring.len()) {
        return false;
    }
    let GridBox { min, max } = GridBox::around(ring.iter().map(|point| point.position));
    let size = (max - min).as_dvec2();
    size.max_element() * cell <= MOST_SMALL_SIZE
        && area.abs() >= LEAST_SMALL_SHARE * size.element_product()
}

/// Surveys the filled runs of a region. Returns a ring for each run, and the sums over all of them.
pub fn survey(
    RegionLod { lod, runs }: &RegionLod,
    run_groups: &[u8],
) -> (Vec<FillRing>, RingSurvey) {
    const PARTS_A_TASK: usize = 1 << 12;
    let (points, starts, line_parts) = (&lod.points[..], &lod.line_starts[..], &lod.line_parts[..]);
    let mut rings: Vec<_> = run_groups
        .iter()
        .map(|&group| FillRing {
            group,
            is_reversed: false,
            small: None,
        })
        .collect();
    let tasks = rings.chunks_mut(PARTS_A_TASK).enumerate();
    let surveys = parallel::map(tasks, |(task, rings)| {
        let first_part = (task * PARTS_A_TASK) as u32;
        let mut survey = RingSurvey::EMPTY;
        let mut line = line_parts.partition_point(|&part| part < first_part);
        let mut closures = &lod.closures[lod
            .closures
            .partition_point(|closure| closure.part < first_part)..];
        for (part, ring) in (first_part..).zip(rings) {
            let lines = line..line
                + line_parts[line..]
                    .iter()
                    .take_while(|&&other| other == part)
                    .count();
            let (own_closures, later) =
                closures.split_at(closures.partition_point(|closure| closure.part == part));
            (line, closures) = (lines.end, later);
            if ring.group != NO_CLASS {
                let closing = own_closures
                    .iter()
                    .map(|closure| closure.first as usize..closure.last as usize + 1);
                let own_points = starts[lines.start] as usize..starts[lines.end] as usize;
                let run = &runs[part as usize];
                let own_area =
                    survey.add_edges(points, lines.map(|line| span(starts, line)).chain(closing));
                let area = if run.has(Run::CUT) {
                    run.ring_area.into()
                } else {
                    own_area
                };
                if run.ordinal == 0 {
                    survey.add_area(area);
                }
                ring.is_reversed = (area >= 0.0) == run.has(Run::HOLE);
                let is_in_one_piece = own_closures.is_empty() && !run.has(Run::CUT);
                if is_in_one_piece && is_small(&points[own_points.clone()], area, lod.grid.cell) {
                    ring.small = Some([own_points.start as u32, own_points.end as u32 - 1]);
                }
            }
        }
        survey
    });
    let survey = surveys
        .into_iter()
        .fold(RingSurvey::EMPTY, RingSurvey::joined);
    (rings, survey)
}
