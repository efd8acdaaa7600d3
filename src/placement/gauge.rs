//! How far vertices lie, on the Earth, from the segment that `simplify` would write in their place.
//!
//! That segment is straight in the file's coordinates, not in the scene's, and the scene's metres
//! need not be true.

use super::fit::EQUATOR_RADIUS;
use super::metric::{AngleRuler, MetricSegment, extreme_scales, metric, weighted};
use super::seam::Seam;
use super::{Placement, crs_of};
use crate::base::array::Array;
use crate::base::{Result, parallel};
use crate::crs::{Crs, Transform};
use crate::features::layer::Layer;
use crate::geometry::Bounds;
use glam::{DVec2, DVec3, Vec3};
use std::ops::Range;

/// A scale of exactly 1 measures this much at most, since a datum's ellipsoid lies a little off
/// that of WGS84.
const TRUE_WITHIN: f64 = 1.00002;
/// Vertices within this many metres share one measurement of a projection's scale.
const SAME_SCALE_WITHIN: f64 = 500.0;

/// Measures the error of a simplification on the Earth, for all feature layers of a map.
pub struct EarthGauge {
    /// The first vertex of each layer, numbered through all layers, and the systems in which it is
    /// measured.
    layers: Vec<(usize, Vec<MeasuredLayer>)>,
}

/// A layer's vertices in a system in which they may be written.
struct MeasuredLayer {
    vertices: Array<DVec2>,
    seam: Option<Seam>,
    /// The vertices after which a line crosses the seam or runs along a pole. Programs differ on
    /// the course of such a segment, so none is removed and none is made.
    ambiguous_steps: Vec<usize>,
    scale: EarthScale,
}

/// How long a small step in a system's coordinates is on the Earth.
enum EarthScale {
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
    /// Returns `None` if the scene's own distances are already no shorter than the true ones, so
    /// that no gauge is needed.
    pub fn new(layers: &[Layer], placement: &Placement) -> Result<Option<Self>> {
        let (Some(scene), Some(first)) = (&placement.crs, crs_of(&layers[0])?) else {
            return Ok(None);
        };
        let mut gauge = Self { layers: Vec::new() };
        let mut first_vertex = 0;
        for layer in layers {
            let mut systems = Vec::new();
            if let Some(own) = crs_of(layer)?
                && !layer.vertices.is_empty()
            {
                let measured = MeasuredLayer::new(layer.vertices.clone(), &own);
                let is_never_shortened = match measured.scale {
                    EarthScale::Even { metres_per_unit } => {
                        metres_per_unit < TRUE_WITHIN * placement.metres_per_unit
                    }
                    _ => false,
                };
                if !(is_never_shortened && own.same_as(scene)) {
                    systems.push(measured);
                }
                // Several layers are written in the system of the first.
                let to_first = Transform::quiet(&own, &first);
                if !to_first.is_identity() {
                    let vertices: &[DVec2] = &layer.vertices;
                    let moved = parallel::flat_map_indices(vertices.len(), |vertex| {
                        to_first.apply(vertices[vertex])
                    });
                    // The first layer's system may not reach all of this one.
                    if moved.len() == vertices.len() {
                        systems.push(MeasuredLayer::new(moved.into(), &first));
                    }
                }
            }
            gauge.layers.push((first_vertex, systems));
            first_vertex += layer.vertices.len();
        }
        Ok(gauge
            .layers
            .iter()
            .any(|(_, systems)| !systems.is_empty())
            .then_some(gauge))
    }

    /// The vertex of `span` that is farthest from the segment between its ends, and an upper bound
    /// on that distance in metres. It is infinite where no one segment may stand for the span, and
    /// the vertex is then where to split it.
    pub fn farthest(&self, span: Range<usize>) -> (usize, f64) {
        let (first, systems) =
            &self.layers[self.layers.partition_point(|layer| layer.0 <= span.start) - 1];
        let results = systems
            .iter()
            .map(|measured| measured.farthest(span.start - first..span.end - first));
        let (vertex, squared) = results
            .max_by(|a, b| a.1.total_cmp(&b.1))
            .unwrap_or((span.start - first, 0.0));
        (first + vertex, squared.sqrt())
    }
}

impl MeasuredLayer {
    fn new(vertices: Array<DVec2>, crs: &Crs) -> Self {
        let seam = Seam::of(crs);
        let is_ambiguous = |step: &[DVec2]| {
            seam.is_some_and(|seam| {
                seam.turns_between(step[0], step[1]) > 0.5
                    || seam.runs_along_a_pole(step[0], step[1])
            })
        };
        let ambiguous_steps =
            parallel::flat_map_indices(vertices.len().saturating_sub(1), |start| {
                is_ambiguous(&vertices[start..start + 2]).then_some(start)
            });
        Self {
            scale: EarthScale::of(&vertices, crs),
            seam,
            ambiguous_steps,
            vertices,
        }
    }

    /// The vertex of `span` that is farthest from the segment between its ends, and a bound on the
    /// square of that distance in metres.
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
        if let Some(&at) = next_ambiguous
            && at + 1 < span.end
        {
            return (at, f64::INFINITY);
        }
        if self
            .seam
            .is_some_and(|seam| seam.turns_between(start, end) >= 0.5)
        {
            return (span.start.midpoint(span.end), f64::INFINITY);
        }
        let numbered = inner.iter().copied().zip(span.start + 1..);
        let farthest = match &self.scale {
            EarthScale::Angles { radians_per_unit } => {
                let ruler = AngleRuler::new(start * *radians_per_unit, end * *radians_per_unit);
                greatest(numbered.map(|(vertex, index)| {
                    (index, ruler.squared_distance(vertex * *radians_per_unit))
                }))
            }
            EarthScale::Even { metres_per_unit } => {
                let segment = MetricSegment::new(start, end, DVec3::new(1.0, 0.0, 1.0));
                greatest(numbered.map(|(vertex, index)| {
                    (
                        index,
                        (segment.way_from(vertex) * *metres_per_unit).length_squared(),
                    )
                }))
            }
            EarthScale::Varying {
                metrics,
                metres_per_unit,
            } => greatest(numbered.map(|(vertex, index)| {
                let metric = metrics[index].as_dvec3();
                let way = MetricSegment::new(start, end, metric).way_from(vertex);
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

/// The first of the numbered vertices that has the greatest distance.
#[inline]
fn greatest(distances: impl Iterator<Item = (usize, f64)>) -> Option<(usize, f64)> {
    distances.reduce(|best, next| if next.1 > best.1 { next } else { best })
}

impl EarthScale {
    fn of(vertices: &[DVec2], crs: &Crs) -> Self {
        if crs.is_geographic() {
            return Self::Angles {
                radians_per_unit: crs.radians_per_unit(),
            };
        }
        let to_degrees = crs.transform_to_wgs84();
        let unit = crs.metres_per_unit();
        let metric_at = |point: DVec2| metric(&to_degrees, point, 100.0 / unit);
        let bounds = Bounds::around(vertices.iter().copied());
        let (mut least, mut most) = (f64::INFINITY, 0f64);
        for at in 0..33 * 33 {
            let point =
                bounds.min + bounds.size() * DVec2::new((at % 33).into(), (at / 33).into()) / 32.0;
            let scales = metric_at(point).map_or((0.0, f64::INFINITY), extreme_scales);
            least = least.min(scales.0);
            most = most.max(scales.1);
        }
        if most < 1.01 * least {
            return Self::Even {
                metres_per_unit: most,
            };
        }
        let measure = |chunk: &[DVec2]| {
            let (mut measured_at, mut metric) = (DVec2::INFINITY, Vec3::ZERO);
            let mut metrics = Vec::with_capacity(chunk.len());
            for &vertex in chunk {
                if vertex.distance(measured_at) * unit > SAME_SCALE_WITHIN {
                    measured_at = vertex;
                    // Only the very rim of a projection has no scale, and a large one keeps its
                    // vertices.
                    metric = metric_at(vertex).map_or(Vec3::new(1e12, 0.0, 1e12), DVec3::as_vec3);
                }
                metrics.push(metric);
            }
            metrics
        };
        Self::Varying {
            metrics: parallel::flat_map(vertices.chunks(1 << 14), measure),
            metres_per_unit: unit,
        }
    }
}
