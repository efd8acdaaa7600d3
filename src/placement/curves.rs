//! A segment is straight in its file's coordinates, so in the scene a long one is a curve, which
//! may leave the map at one edge and come back at another. This adds the points that follow it.

use super::projector::Projector;
use crate::base::limits::MAX_POINTS;
use crate::base::{Step, parallel};
use crate::features::layer::Layer;
use crate::geometry::AddedPoint;
use glam::DVec2;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// Metres by which the pieces may stray from a segment's course, if the budget allows it.
const FINEST_TOLERANCE: f64 = 0.1;
/// A layer may gain this many points, and a quarter of its own on top.
const BASE_BUDGET: usize = 1 << 19;
/// A segment that is shorter than this many metres, both in its file's system and in the scene,
/// bends by less than the tolerance, up to 89° of latitude.
const SHORT: f64 = 200.0;
/// A piece that is shorter than this many metres, and whose middle is in place, strays by a few
/// centimetres at most.
const NO_INFLECTION: f64 = 20_000.0;
/// A leap of fewer metres than this is no edge of the map, but the border between two shifts of a
/// datum.
const LEAST_CUT: f64 = 2000.0;
/// Halving the equator this often leaves pieces of a few metres.
const MAX_HALVINGS: u32 = 24;

/// The points to add to `projected`, the layer's vertices in the scene, in the order of the lines.
/// `metres_per_unit` is about how long a unit of the layer's coordinates is.
pub fn follow(
    layer: &Layer,
    projected: &[DVec2],
    projector: &Projector,
    metres_per_unit: f64,
) -> Vec<AddedPoint> {
    let _step = Step::begin("Following long segments", 0);
    let vertices: &[DVec2] = &layer.vertices;
    let is_long = |vertex: usize| {
        let in_source =
            vertices[vertex].distance_squared(vertices[vertex + 1]) * metres_per_unit.powi(2);
        in_source.max(projected[vertex].distance_squared(projected[vertex + 1])) > SHORT * SHORT
    };
    let long_segments: Vec<(usize, usize)> =
        parallel::flat_map_indices(layer.part_kinds.len(), |part| {
            let all = layer.vertices_of(part);
            (all.start..all.end.saturating_sub(1))
                .filter(|vertex| is_long(*vertex))
                .map(move |vertex| (part, vertex))
        });
    let budget = (BASE_BUDGET + vertices.len() / 4).min(MAX_POINTS / 4);
    let mut tracer = Tracer {
        projector,
        tolerance: FINEST_TOLERANCE,
        budget,
        spent: 0.into(),
    };
    loop {
        let added = parallel::flat_map_indices(long_segments.len(), |index| {
            let (part, vertex) = long_segments[index];
            let all = layer.vertices_of(part);
            let ends = projector.segment(&vertices[all.clone()], vertex - all.start);
            tracer.segment(
                ends,
                [projected[vertex], projected[vertex + 1]],
                vertex as u32 + 1,
            )
        });
        if tracer.spent.swap(0, Relaxed) > budget {
            // Each round needs about half as many points as the one before.
            tracer.tolerance *= 4.0;
            continue;
        }
        let tolerance = tracer.tolerance;
        if tolerance > FINEST_TOLERANCE {
            log::info!(
                "{}: its long segments are followed to within {tolerance:.1} m",
                layer.path.display()
            );
        }
        return added;
    }
}

/// One attempt to follow all long segments of a layer.
struct Tracer<'a> {
    projector: &'a Projector,
    /// Metres by which the pieces may stray from a segment's course.
    tolerance: f64,
    /// The most points that may be added.
    budget: usize,
    /// How many points have been asked for, on all threads. The attempt has failed if it exceeds
    /// `budget`.
    spent: AtomicUsize,
}

/// A point of a segment.
#[derive(Clone, Copy)]
struct CurvePoint {
    /// How far along the segment the point lies, from 0 at its start to 1 at its end.
    share: f64,
    /// The point in the scene's metres.
    position: DVec2,
}

/// One segment, and the points that were found on it so far.
struct TracedSegment<'a> {
    tracer: &'a Tracer<'a>,
    /// The segment's ends in the layer's coordinates.
    ends: [DVec2; 2],
    /// The sign of `side` picks the map's edge for a point on the antimeridian: see
    /// `Projector::point`.
    side: f64,
    points: Vec<AddedPoint>,
    /// The vertex before which the points are inserted.
    before: u32,
}

impl Tracer<'_> {
    fn segment(
        &self,
        mut ends: [DVec2; 2],
        mut projected: [DVec2; 2],
        before: u32,
    ) -> Vec<AddedPoint> {
        // Two polygons pass their common border in opposite directions, and must get the very same
        // points.
        let is_reversed = ends[0].to_array() > ends[1].to_array();
        if is_reversed {
            ends.reverse();
            projected.reverse();
        }
        let mut course = TracedSegment {
            tracer: self,
            ends,
            side: projected[0].x,
            points: Vec::new(),
            before,
        };
        let start = CurvePoint {
            share: 0.0,
            position: projected[0],
        };
        course.trace(
            start,
            course.at(0.5),
            CurvePoint {
                share: 1.0,
                position: projected[1],
            },
            0,
        );
        let mut points = course.points;
        if is_reversed {
            points.reverse();
            // A cut lies between two added points, and is now marked on the first of them.
            for index in (1..points.len()).rev() {
                points[index].follows_cut = std::mem::take(&mut points[index - 1].follows_cut);
            }
        }
        points
    }
}

impl TracedSegment<'_> {
    fn at(&self, share: f64) -> CurvePoint {
        CurvePoint {
            share,
            position: self
                .tracer
                .projector
                .point(self.ends[0].lerp(self.ends[1], share), self.side),
        }
    }

    fn between(&self, start: CurvePoint, end: CurvePoint) -> CurvePoint {
        self.at(start.share.midpoint(end.share))
    }

    fn add(&mut self, sample: CurvePoint, follows_cut: bool) {
        self.points.push(AddedPoint {
            before: self.before,
            position: sample.position,
            follows_cut,
        });
    }

    /// Adds the points strictly between `start` and `end`. The middle alone would miss a curve like
    /// an S.
    fn trace(&mut self, start: CurvePoint, middle: CurvePoint, end: CurvePoint, halvings: u32) {
        // A cut at a segment's very end leaves nothing on one side. And nearly all segments are too
        // short for an S.
        let is_short = start.position.distance(end.position) < NO_INFLECTION;
        let is_straight = middle
            .position
            .distance(start.position.midpoint(end.position))
            < self.tracer.tolerance / 2.0;
        if end.share - start.share < 1e-10 || (is_short && is_straight) {
            return;
        }
        let samples = [
            start,
            self.between(start, middle),
            middle,
            self.between(middle, end),
            end,
        ];
        let is_reached = samples
            .iter()
            .all(|sample| sample.position.abs().cmplt(DVec2::splat(1e9)).all());
        if !is_reached || halvings == MAX_HALVINGS {
            return;
        }
        if let Some([leaves, returns]) = self.find_cut(&samples) {
            self.trace(start, self.between(start, leaves), leaves, halvings + 1);
            self.add(leaves, false);
            self.add(returns, true);
            return self.trace(returns, self.between(returns, end), end, halvings + 1);
        }
        let chord = end.position - start.position;
        let strays = |sample: &CurvePoint| {
            let offset = sample.position - start.position;
            let share =
                (offset.dot(chord) / chord.length_squared().max(f64::MIN_POSITIVE)).clamp(0.0, 1.0);
            offset.distance(chord * share) > self.tracer.tolerance
        };
        if samples.iter().any(strays)
            && self.tracer.spent.fetch_add(1, Relaxed) < self.tracer.budget
        {
            self.trace(start, samples[1], middle, halvings + 1);
            self.add(middle, false);
            self.trace(middle, samples[3], end, halvings + 1);
        }
    }

    /// The last point before a leap, and the first after it. A leap is a step that halving does not
    /// shorten.
    fn find_cut(&self, samples: &[CurvePoint; 5]) -> Option<[CurvePoint; 2]> {
        let length = |step: &[CurvePoint; 2]| step[0].position.distance(step[1].position);
        let steps = samples.array_windows::<2>();
        let mut step = *steps
            .clone()
            .max_by(|a, b| length(a).total_cmp(&length(b)))?;
        if 2.0 * length(&step) < steps.map(length).sum() {
            return None;
        }
        for _ in 0..40 {
            let middle = self.between(step[0], step[1]);
            let halves = [[step[0], middle], [middle, step[1]]];
            step = halves[usize::from(length(&halves[1]) > length(&halves[0]))];
            if length(&step).is_nan() || length(&step) < LEAST_CUT {
                return None;
            }
        }
        Some(step)
    }
}
