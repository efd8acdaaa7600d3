//! How far vertices lie, on the Earth, from the segment that `simplify` would write in their place.
//!
//! That segment is straight in the file's coordinates, not in the scene's, and the scene's metres
//! need not be true.

use super::fit::EQUATOR_RADIUS;
use super::metric::{AngleRuler, Segment, extreme_scales, metric, weighted};
use super::seam::Seam;
use super::{Placement, crs_of};
use crate::base::Result;
use crate::base::array::Array;
use crate::crs::{Crs, Transform};
use crate::features::layer::Layer;
use crate::geometry::Bounds;
use glam::{DVec2, DVec3, Vec3};
use rayon::prelude::*;
use std::ops::Range;

/// A scale of exactly 1 measures this much at most, since a datum's ellipsoid lies a little off
/// that of WGS84.
const TRUE_WITHIN: f64 = 1.00002;
/// Vertices within this many metres share one measurement of a projection's scale.
const SAME_SCALE_WITHIN: f64 = 500.0;

pub struct EarthGauge {
    /// The first vertex of each layer, numbered through all layers, and the systems in which it is
    /// measured.
    layers: Vec<(usize, Vec<Frame>)>,
}

/// A layer's vertices in a system in which they may be written.
struct Frame {
    vertices: Array<DVec2>,
    seam: Option<Seam>,
    /// The vertices after which a line crosses the seam or runs along a pole. Programs differ on
    /// the course of such a segment, so none is removed and none is made.
    ambiguous_steps: Vec<usize>,
    scale: Scale,
}

/// How long a small step in a system's coordinates is on the Earth.
enum Scale {
    Angles {
        radians_per_unit: f64,
    },
    /// The most that a unit measures, in a projection that is about as true everywhere.
    Even {
        metres_per_unit: f64,
    },
    /// A `metric` for each vertex.
    Varying {
        metrics: Vec<Vec3>,
        metres_per_unit: f64,
    },
}

impl EarthGauge {
    /// `None` if the scene's own distances are already no shorter than the true ones.
    pub fn new(layers: &[Layer], placement: &Placement) -> Result<Option<Self>> {
        let (Some(scene), Some(first)) = (&placement.crs, crs_of(&layers[0])?) else {
            return Ok(None);
        };
        let mut gauge = Self { layers: Vec::new() };
        let mut first_vertex = 0;
        for layer in layers {
            let mut frames = Vec::new();
            if let Some(own) = crs_of(layer)?.filter(|_| !layer.vertices.is_empty()) {
                let frame = Frame::new(layer.vertices.clone(), &own);
                let is_never_shortened = match frame.scale {
                    Scale::Even { metres_per_unit } => {
                        metres_per_unit < TRUE_WITHIN * placement.metres_per_unit
                    }
                    _ => false,
                };
                let is_scene = is_never_shortened && own.same_as(scene);
                frames.extend((!is_scene).then_some(frame));
                // Several layers are written in the system of the first.
                let to_first = Some(Transform::quiet(&own, &first))
                    .filter(|transform| !transform.is_identity());
                let moved = to_first.and_then(|transform| {
                    layer
                        .vertices
                        .par_iter()
                        .map(|vertex| transform.apply(*vertex))
                        .collect::<Option<Vec<_>>>()
                });
                frames.extend(moved.map(|vertices| Frame::new(vertices.into(), &first)));
            }
            gauge.layers.push((first_vertex, frames));
            first_vertex += layer.vertices.len();
        }
        Ok(gauge
            .layers
            .iter()
            .any(|(_, frames)| !frames.is_empty())
            .then_some(gauge))
    }

    /// The vertex of `span` that is farthest from the segment between its ends, and an upper bound
    /// on that distance in metres. It is infinite where no one segment may stand for the span, and
    /// the vertex is then where to split it.
    pub fn farthest(&self, span: Range<usize>) -> (usize, f64) {
        let (first, frames) =
            &self.layers[self.layers.partition_point(|layer| layer.0 <= span.start) - 1];
        let results = frames
            .iter()
            .map(|frame| frame.farthest(span.start - first..span.end - first));
        let (vertex, squared) = results
            .max_by(|a, b| a.1.total_cmp(&b.1))
            .unwrap_or((span.start - first, 0.0));
        (first + vertex, squared.sqrt())
    }
}

impl Frame {
    fn new(vertices: Array<DVec2>, crs: &Crs) -> Self {
        let seam = Seam::of(crs);
        let is_ambiguous = |step: &[DVec2]| {
            seam.is_some_and(|seam| {
                seam.turns_between(step[0], step[1]) > 0.5
                    || seam.runs_along_a_pole(step[0], step[1])
            })
        };
        let ambiguous_steps = vertices.par_windows(2).positions(is_ambiguous).collect();
        Self {
            scale: Scale::of(&vertices, crs),
            seam,
            ambiguous_steps,
            vertices,
        }
    }

    /// The distance is squared.
    ///
    /// The way to any point of the segment is an upper bound. This takes the point that the scale
    /// near a vertex shows to be nearest, and allows for the scale changing on the way there.
    fn farthest(&self, span: Range<usize>) -> (usize, f64) {
        let [start, ref inner @ .., end] = self.vertices[span.clone()] else {
            return (span.start, 0.0);
        };
        let next_ambiguous = self
            .ambiguous_steps
            .get(self.ambiguous_steps.partition_point(|&at| at < span.start));
        let goes_half_way_round = self
            .seam
            .is_some_and(|seam| seam.turns_between(start, end) >= 0.5);
        let middle = span.start.midpoint(span.end);
        if let Some(at) = next_ambiguous
            .copied()
            .filter(|at| at + 1 < span.end)
            .or(goes_half_way_round.then_some(middle))
        {
            return (at, f64::INFINITY);
        }
        let numbered = inner.iter().copied().zip(span.start + 1..);
        let farthest = match &self.scale {
            Scale::Angles { radians_per_unit } => {
                let ruler = AngleRuler::new(start * *radians_per_unit, end * *radians_per_unit);
                greatest(numbered.map(|(vertex, index)| {
                    (index, ruler.squared_distance(vertex * *radians_per_unit))
                }))
            }
            Scale::Even { metres_per_unit } => {
                let segment = Segment::new(start, end, DVec3::new(1.0, 0.0, 1.0));
                greatest(numbered.map(|(vertex, index)| {
                    (
                        index,
                        (segment.way_from(vertex) * *metres_per_unit).length_squared(),
                    )
                }))
            }
            Scale::Varying {
                metrics,
                metres_per_unit,
            } => greatest(numbered.map(|(vertex, index)| {
                let metric = metrics[index].as_dvec3();
                let way = Segment::new(start, end, metric).way_from(vertex);
                // The scale of Mercator's projection changes by a factor of e in one radius, and
                // others' about as fast.
                let allowance = 1.0
                    + 4.0 * (SAME_SCALE_WITHIN + way.length() * metres_per_unit) / EQUATOR_RADIUS;
                (
                    index,
                    way.dot(weighted(metric, way)) * allowance * allowance,
                )
            })),
        };
        farthest.unwrap_or((span.start, 0.0))
    }
}

/// The first of those with the greatest distance.
#[inline]
fn greatest(distances: impl Iterator<Item = (usize, f64)>) -> Option<(usize, f64)> {
    distances.reduce(|best, next| if next.1 > best.1 { next } else { best })
}

impl Scale {
    fn of(vertices: &[DVec2], crs: &Crs) -> Self {
        if crs.is_geographic() {
            return Self::Angles {
                radians_per_unit: crs.radians_per_unit(),
            };
        }
        let to_degrees = Transform::quiet(crs, &Crs::wgs84());
        let unit = crs.metres_per_unit();
        let metric_at = |point: DVec2| metric(&to_degrees, point, 100.0 / unit);
        let bounds = Bounds::around(vertices.iter().copied());
        let lattice = (0..33 * 33).map(|at| {
            bounds.min + bounds.size() * DVec2::new((at % 33).into(), (at / 33).into()) / 32.0
        });
        let (least, most) = lattice
            .map(|point| metric_at(point).map_or((0.0, f64::INFINITY), extreme_scales))
            .fold((f64::INFINITY, 0f64), |(least, most), scales| {
                (least.min(scales.0), most.max(scales.1))
            });
        if most < 1.01 * least {
            return Self::Even {
                metres_per_unit: most,
            };
        }
        let measure = |chunk: &[DVec2]| {
            let mut known = (DVec2::INFINITY, Vec3::ZERO);
            let metric_of = |vertex: &DVec2| {
                if vertex.distance(known.0) * unit > SAME_SCALE_WITHIN {
                    // Only the very rim of a projection has no scale, and a large one keeps its
                    // vertices.
                    known = (
                        *vertex,
                        metric_at(*vertex).map_or(Vec3::new(1e12, 0.0, 1e12), DVec3::as_vec3),
                    );
                }
                known.1
            };
            chunk.iter().map(metric_of).collect::<Vec<_>>()
        };
        Self::Varying {
            metrics: vertices
                .par_chunks(1 << 14)
                .flat_map_iter(measure)
                .collect(),
            metres_per_unit: unit,
        }
    }
}
