//! Lengths on the Earth, from steps in a coordinate system.

use super::fit::{ECCENTRICITY_SQUARED, EQUATOR_RADIUS};
use crate::crs::Transform;
use glam::{DVec2, DVec3};

/// The first fundamental form at `point`: with the steps of one unit along x and y as vectors in
/// space, their products x·x, x·y and y·y.
pub fn metric(to_degrees: &Transform, point: DVec2, step: f64) -> Option<DVec3> {
    let in_space = |point: DVec2| to_degrees.apply(point).map(on_ellipsoid);
    let here = in_space(point)?;
    // The shorter of a step forwards and one back, in case the other crosses the map's edge or a
    // datum's area.
    let derivative = |axis: DVec2| {
        let both = [step, -step]
            .into_iter()
            .filter_map(|step| Some((in_space(point + axis * step)? - here) / step));
        both.min_by(|a, b| a.length_squared().total_cmp(&b.length_squared()))
    };
    let [x, y] = [derivative(DVec2::X)?, derivative(DVec2::Y)?];
    Some(DVec3::new(x.dot(x), x.dot(y), y.dot(y)))
}

/// Applies `metric` to `step`. The dot product of the result with `step` is that step's squared
/// length in metres.
#[inline]
pub fn weighted(metric: DVec3, step: DVec2) -> DVec2 {
    DVec2::new(
        metric.x * step.x + metric.y * step.y,
        metric.y * step.x + metric.z * step.y,
    )
}

/// The least and the most metres that one unit measures, over all directions.
pub fn extreme_scales(metric: DVec3) -> (f64, f64) {
    let mean = metric.x.midpoint(metric.z);
    let spread = (metric.x - mean).hypot(metric.y);
    ((mean - spread).max(0.0).sqrt(), (mean + spread).sqrt())
}

/// The point in space, in metres from the Earth's centre, of a longitude and latitude on WGS84.
fn on_ellipsoid(degrees: DVec2) -> DVec3 {
    let (sine, cosine) = degrees.y.to_radians().sin_cos();
    let across = EQUATOR_RADIUS / (1.0 - ECCENTRICITY_SQUARED * sine * sine).sqrt();
    (DVec2::from_angle(degrees.x.to_radians()) * cosine).extend(sine * (1.0 - ECCENTRICITY_SQUARED))
        * across
}

/// A segment, seen under one `metric`.
#[derive(Clone, Copy)]
pub struct MetricSegment {
    start: DVec2,
    along: DVec2,
    /// The dot product of this with a step from `start` is the share of `along` that comes nearest
    /// to the step's end.
    share_of_step: DVec2,
}

impl MetricSegment {
    #[inline]
    pub fn new(start: DVec2, end: DVec2, metric: DVec3) -> Self {
        let along = end - start;
        let weighted = weighted(metric, along);
        Self {
            start,
            along,
            share_of_step: weighted / along.dot(weighted).max(f64::MIN_POSITIVE),
        }
    }

    /// The step from `vertex` to the segment's nearest point.
    #[inline]
    pub fn way_from(self, vertex: DVec2) -> DVec2 {
        let step = vertex - self.start;
        self.along * step.dot(self.share_of_step).clamp(0.0, 1.0) - step
    }
}

/// Measures distances on the Earth from a segment whose ends are longitudes and latitudes in
/// radians.
pub struct AngleRuler {
    /// The segment under the metric at its start.
    segment: MetricSegment,
    /// The sine and the cosine of the start's latitude.
    sine: f64,
    cosine: f64,
}

impl AngleRuler {
    pub fn new(start: DVec2, end: DVec2) -> Self {
        let (sine, cosine) = start.y.sin_cos();
        Self {
            segment: MetricSegment::new(start, end, Self::metric(cosine)),
            sine,
            cosine,
        }
    }

    /// Metres per radian of longitude and of latitude, given the cosine of the latitude. Both lie
    /// just above the true values on any of the Earth's ellipsoids.
    #[inline]
    fn radii(cosine: f64) -> DVec2 {
        let sine_squared = 1.0 - cosine * cosine;
        DVec2::new(
            cosine.abs() * (6_378_400.0 + 21_600.0 * sine_squared),
            6_335_600.0 + 64_400.0 * sine_squared,
        )
    }

    fn metric(cosine: f64) -> DVec3 {
        let radii = Self::radii(cosine);
        DVec3::new(radii.x * radii.x, 0.0, radii.y * radii.y)
    }

    /// An upper bound on the squared distance of `vertex` from the segment, in square metres.
    #[inline]
    pub fn squared_distance(&self, vertex: DVec2) -> f64 {
        let MetricSegment { start, along, .. } = self.segment;
        let rise = vertex.y - start.y;
        // Nearly all vertices are so near the start that its metric serves, and the cosine's
        // tangent lies just above it.
        let (cosine, segment) = if rise.abs() < 0.01 * self.cosine {
            (self.cosine - self.sine * rise, self.segment)
        } else {
            (
                vertex.y.cos(),
                MetricSegment::new(start, start + along, Self::metric(vertex.y.cos())),
            )
        };
        let way = segment.way_from(vertex);
        let most_growth = DVec2::new(6_400_000.0, 64_400.0) * way.y.abs();
        (way * (Self::radii(cosine) + most_growth)).length_squared()
    }
}
