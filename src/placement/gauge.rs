//! How far vertices lie, on the Earth, from the segment that `simplify` would write in their place.
//!
//! That segment is straight in the file's coordinates, not in the scene's, and the scene's metres need not be true.

use super::fit::{ECCENTRICITY_SQUARED, EQUATOR_RADIUS};
use super::seam::Seam;
use super::{Placement, crs_of};
use crate::array::Array;
use crate::crs::{Crs, Transform};
use crate::error::Result;
use crate::features::layer::Layer;
use crate::geometry::Bounds;
use glam::{DVec2, DVec3, Vec3};
use rayon::prelude::*;
use std::ops::Range;

/// Vertices within this many metres share one measurement of a projection's scale.
const SAME_SCALE_WITHIN: f64 = 500.0;

pub struct EarthGauge {
    /// The first vertex of each layer, numbered through all layers, and the systems in which it is measured.
    layers: Vec<(usize, Vec<Frame>)>,
}

/// A layer's vertices in a system in which they may be written.
struct Frame {
    vertices: Array<DVec2>,
    seam: Option<Seam>,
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
        let (Some(scene), Some(first)) = (&placement.crs, crs_of(&layers[0])?) else { return Ok(None) };
        let mut gauge = Self { layers: Vec::new() };
        let mut first_vertex = 0;
        for layer in layers {
            let mut frames = Vec::new();
            if let Some(own) = crs_of(layer)? {
                let frame = Frame::new(layer.vertices.clone(), &own);
                let is_scene = own.same_as(scene)
                    && matches!(frame.scale, Scale::Even { metres_per_unit } if metres_per_unit < 1.00002 * placement.metres_per_unit);
                frames.extend((!is_scene).then_some(frame));
                // Several layers are written in the system of the first.
                let to_first = Some(Transform::quiet(&own, &first)).filter(|transform| !transform.is_identity());
                let moved = to_first.and_then(|transform| {
                    layer.vertices.par_iter().map(|vertex| transform.apply(*vertex)).collect::<Option<Vec<_>>>()
                });
                frames.extend(moved.map(|vertices| Frame::new(vertices.into(), &first)));
            }
            gauge.layers.push((first_vertex, frames));
            first_vertex += layer.vertices.len();
        }
        Ok(gauge.layers.iter().any(|(_, frames)| !frames.is_empty()).then_some(gauge))
    }

    /// The vertex of `span` that is farthest from the segment between its ends, and an upper bound on that distance in
    /// metres. It is infinite where no one segment may stand for the span, and the vertex is then where to split it.
    pub fn farthest(&self, span: Range<usize>) -> (usize, f64) {
        let (first, frames) = &self.layers[self.layers.partition_point(|layer| layer.0 <= span.start) - 1];
        let results = frames.iter().map(|frame| frame.farthest(span.start - first..span.end - first));
        let (vertex, squared) = results.max_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or((span.start - first, 0.0));
        (first + vertex, squared.sqrt())
    }
}

impl Frame {
    fn new(vertices: Array<DVec2>, crs: &Crs) -> Self {
        Self { scale: Scale::of(&vertices, crs), seam: Seam::of(crs), vertices }
    }

    /// The distance is squared.
    fn farthest(&self, span: Range<usize>) -> (usize, f64) {
        let vertices = &self.vertices[span.clone()];
        let start = vertices[0];
        let end = vertices[vertices.len() - 1];
        if let Some(seam) = self.seam {
            // Programs differ on which way these run, so none is removed and none is made.
            let is_ambiguous = |&[a, b]: &[DVec2; 2]| seam.turns_between(a, b) > 0.5 || seam.runs_along_a_pole(a, b);
            let ambiguous = vertices.array_windows().position(is_ambiguous);
            if let Some(at) = ambiguous.or((seam.turns_between(start, end) >= 0.5).then_some(vertices.len() / 2)) {
                return (span.start + at, f64::INFINITY);
            }
        }
        let mut farthest = (span.start, 0.0);
        for (vertex, index) in vertices[1..vertices.len() - 1].iter().zip(span.start + 1..) {
            let squared = self.scale.squared_distance(index, *vertex, start, end);
            if squared > farthest.1 {
                farthest = (index, squared);
            }
        }
        farthest
    }
}

impl Scale {
    fn of(vertices: &[DVec2], crs: &Crs) -> Self {
        if crs.is_geographic() {
            return Self::Angles { radians_per_unit: crs.radians_per_unit() };
        }
        let to_degrees = Transform::quiet(crs, &Crs::wgs84());
        let unit = crs.metres_per_unit();
        let metric_at = |point: DVec2| metric(&to_degrees, point, 100.0 / unit);
        let bounds = Bounds::around(vertices.iter().copied());
        let lattice =
            (0..33 * 33).map(|at| bounds.min + bounds.size() * DVec2::new((at % 33).into(), (at / 33).into()) / 32.0);
        let (least, most) = lattice
            .map(|point| metric_at(point).map_or((0.0, f64::INFINITY), extreme_scales))
            .fold((f64::INFINITY, 0f64), |(least, most), scales| (least.min(scales.0), most.max(scales.1)));
        if most < 1.01 * least {
            return Self::Even { metres_per_unit: most };
        }
        let measure = |chunk: &[DVec2]| {
            let mut known = (DVec2::INFINITY, Vec3::ZERO);
            let metric_of = |vertex: &DVec2| {
                if vertex.distance(known.0) * unit > SAME_SCALE_WITHIN {
                    // Only the very rim of a projection has no scale, and a large one keeps its vertices.
                    known = (*vertex, metric_at(*vertex).map_or(Vec3::new(1e12, 0.0, 1e12), DVec3::as_vec3));
                }
                known.1
            };
            chunk.iter().map(metric_of).collect::<Vec<_>>()
        };
        Self::Varying { metrics: vertices.par_chunks(1 << 14).flat_map_iter(measure).collect(), metres_per_unit: unit }
    }

    /// The way to any point of the segment is an upper bound. This takes the point that the scale at `vertex` shows to
    /// be nearest, and allows for the scale changing on the way there.
    #[inline]
    fn squared_distance(&self, index: usize, vertex: DVec2, start: DVec2, end: DVec2) -> f64 {
        let way_by = |metric: DVec3| {
            let along = end - start;
            let share = dot(metric, vertex - start, along) / dot(metric, along, along).max(f64::MIN_POSITIVE);
            start - vertex + along * share.clamp(0.0, 1.0)
        };
        match self {
            Self::Angles { radians_per_unit } => {
                // These lie just above the radii of the parallel and of the meridian, on any of the Earth's ellipsoids.
                let cosine = (vertex.y * radians_per_unit).cos().abs();
                let sine_squared = 1.0 - cosine * cosine;
                let radii =
                    DVec2::new(cosine * (6_378_400.0 + 21_600.0 * sine_squared), 6_335_600.0 + 64_400.0 * sine_squared);
                let way = way_by(DVec3::new(radii.x * radii.x, 0.0, radii.y * radii.y)) * *radians_per_unit;
                let most_growth = DVec2::new(6_400_000.0, 64_400.0) * way.y.abs();
                (way * (radii + most_growth)).length_squared()
            }
            Self::Even { metres_per_unit } => {
                way_by(DVec3::new(1.0, 0.0, 1.0)).length_squared() * metres_per_unit.powi(2)
            }
            Self::Varying { metrics, metres_per_unit } => {
                let metric = metrics[index].as_dvec3();
                let way = way_by(metric);
                // The scale of Mercator's projection changes by a factor of e in one radius, and others' about as fast.
                let allowance = 1.0 + 4.0 * (SAME_SCALE_WITHIN + way.length() * metres_per_unit) / EQUATOR_RADIUS;
                dot(metric, way, way) * allowance * allowance
            }
        }
    }
}

/// The first fundamental form at `point`: with the steps of one unit along x and y as vectors in space, their products
/// x·x, x·y and y·y.
fn metric(to_degrees: &Transform, point: DVec2, step: f64) -> Option<DVec3> {
    let in_space = |point: DVec2| to_degrees.apply(point).map(on_ellipsoid);
    let here = in_space(point)?;
    // The shorter of a step forwards and one back, in case the other crosses the map's edge or a datum's area.
    let derivative = |axis: DVec2| {
        let both = [step, -step].into_iter().filter_map(|step| Some((in_space(point + axis * step)? - here) / step));
        both.min_by(|a, b| a.length_squared().total_cmp(&b.length_squared()))
    };
    let [x, y] = [derivative(DVec2::X)?, derivative(DVec2::Y)?];
    Some(DVec3::new(x.dot(x), x.dot(y), y.dot(y)))
}

#[inline]
fn dot(metric: DVec3, a: DVec2, b: DVec2) -> f64 {
    metric.x * a.x * b.x + metric.y * (a.x * b.y + a.y * b.x) + metric.z * a.y * b.y
}

/// The least and the most metres that one unit measures, over all directions.
fn extreme_scales(metric: DVec3) -> (f64, f64) {
    let mean = metric.x.midpoint(metric.z);
    let spread = (metric.x - mean).hypot(metric.y);
    ((mean - spread).max(0.0).sqrt(), (mean + spread).sqrt())
}

fn on_ellipsoid(degrees: DVec2) -> DVec3 {
    let (sine, cosine) = degrees.y.to_radians().sin_cos();
    let across = EQUATOR_RADIUS / (1.0 - ECCENTRICITY_SQUARED * sine * sine).sqrt();
    (DVec2::from_angle(degrees.x.to_radians()) * cosine).extend(sine * (1.0 - ECCENTRICITY_SQUARED)) * across
}
