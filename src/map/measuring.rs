//! Measures lengths and areas as they are on the Earth, whatever the scene's projection makes of
//! them. Where the lines have no coordinate system, it measures on the plane.

use super::Map;
use super::picking::Picked;
use crate::base::Result;
use crate::camera::{Relief, View};
use crate::crs::{Crs, Transform};
use crate::features::layer::part_kind;
use crate::preprocess::LocatedFeature;
use crate::store::Reading;
use geographiclib_rs::{Geodesic, InverseGeodesic, PolygonArea, Winding};
use glam::DVec2;
use std::sync::LazyLock;

static ELLIPSOID: LazyLock<Geodesic> = LazyLock::new(Geodesic::wgs84);
/// A path's profile has about this many samples of its height.
const PROFILE_SAMPLES: f64 = 20_000.0;
/// The samples are about this many metres apart at the least.
const FINEST_STEP: f64 = 0.25;
/// What is straight on the map is measured as this many geodesics.
const LEG_PARTS: u32 = 16;

/// The size of a feature on the Earth.
#[derive(Clone, Copy, Default)]
pub struct FeatureSize {
    /// The metres along its lines, and around its polygons and their holes.
    pub length: f64,
    /// The square metres of its polygons, if it has any.
    pub area: Option<f64>,
}

/// A path over the ground, in true metres. Heights are never exaggerated.
#[derive(Default)]
pub struct Profile {
    pub on_map: f64,
    pub along_ground: f64,
    pub ascent: f64,
    pub descent: f64,
    /// Each sample has the length on the map from the start as x, and the height there as y.
    pub samples: Vec<DVec2>,
}

/// Measures points that are given in the units of one coordinate system.
struct Ruler {
    to_degrees: Option<Transform>,
    metres_per_unit: f64,
}

impl Ruler {
    fn new(crs: Option<&Crs>) -> Self {
        Self {
            to_degrees: crs.map(Crs::transform_to_wgs84),
            metres_per_unit: crs.map_or(1.0, Crs::metres_per_unit),
        }
    }

    fn in_degrees(&self, points: &[DVec2]) -> Option<Vec<DVec2>> {
        points
            .iter()
            .map(|&point| self.to_degrees.as_ref()?.apply(point))
            .collect()
    }

    fn length(&self, points: &[DVec2]) -> f64 {
        match self.in_degrees(points) {
            Some(places) => places
                .array_windows()
                .map(|[a, b]| -> f64 { ELLIPSOID.inverse(a.y, a.x, b.y, b.x) })
                .sum(),
            None => points
                .array_windows()
                .map(|[a, b]| a.distance(*b) * self.metres_per_unit)
                .sum(),
        }
    }

    fn area(&self, ring: &[DVec2]) -> f64 {
        let Some(places) = self.in_degrees(ring) else {
            let twice: f64 = ring
                .array_windows()
                .map(|[a, b]| (a - ring[0]).perp_dot(b - ring[0]))
                .sum();
            return twice.abs() / 2.0 * self.metres_per_unit.powi(2);
        };
        let mut polygon = PolygonArea::new(&ELLIPSOID, Winding::CounterClockwise);
        for place in places {
            polygon.add_point(place.y, place.x);
        }
        polygon.compute(true).1.abs()
    }
}

impl Map {
    fn ruler(&self) -> Ruler {
        Ruler::new(self.features.placement.crs.as_ref())
    }

    /// WGS84 degrees, for a point in the scene's CRS.
    pub(crate) fn lonlat_of(&self, point: [f64; 2]) -> Option<[f64; 2]> {
        Some(self.ruler().to_degrees?.apply(point.into())?.into())
    }

    /// The true metres that a pixel spans across the middle of the frame.
    pub(crate) fn metres_a_pixel(&self, view: &View) -> f64 {
        let pose = self.pose(view);
        let target = DVec2::from(view.camera.look_at);
        let distance = pose.eye.distance(pose.target);
        let one_metre = pose.right.truncate() / self.metres_per_unit();
        distance / pose.focal * self.ruler().length(&[target, target + one_metre])
    }

    /// Measures a feature as its file gave it, with no simplification.
    pub(crate) fn size_of(&self, picked: &Picked) -> Result<FeatureSize> {
        let LocatedFeature { batch, feature, .. } = self
            .features
            .locate(picked.parts.start, Reading::Geometry)?;
        let layer = &batch.layer;
        let crs = layer.crs.as_deref().and_then(|crs| Crs::parse(crs).ok());
        let ruler = Ruler::new(crs.as_ref());
        let mut size = FeatureSize::default();
        for part in layer.parts_of(feature) {
            let vertices = &layer.vertices[layer.vertices_of(part)];
            size.length += ruler.length(vertices);
            match layer.part_kinds[part] {
                part_kind::LINE => {}
                part_kind::HOLE => *size.area.get_or_insert(0.0) -= ruler.area(vertices),
                _ => *size.area.get_or_insert(0.0) += ruler.area(vertices),
            }
        }
        Ok(size)
    }

    /// Measures a path over the ground. Its points are in the scene's metres.
    pub(crate) fn profile(&self, path: &[DVec2]) -> Profile {
        let ruler = self.ruler();
        let leg_length = |&[start, end]: &[DVec2; 2]| {
            let part = |part: u32| {
                start.lerp(end, f64::from(part) / f64::from(LEG_PARTS)) / self.metres_per_unit()
            };
            ruler.length(&(0..=LEG_PARTS).map(part).collect::<Vec<_>>())
        };
        let lengths: Vec<f64> = path.array_windows().map(leg_length).collect();
        let step = (lengths.iter().sum::<f64>() / PROFILE_SAMPLES).max(FINEST_STEP);
        let height_at = |point: DVec2| self.ground.height_within(point, step);
        let mut profile = Profile::default();
        if let Some(&start) = path.first() {
            profile.samples.push(DVec2::new(0.0, height_at(start)));
        }
        for (&[start, end], length) in path.array_windows().zip(lengths) {
            let steps = (length / step).ceil();
            for count in 1..=steps as u32 {
                let share = f64::from(count) / steps;
                let height = height_at(start.lerp(end, share));
                profile
                    .samples
                    .push(DVec2::new(profile.on_map + length * share, height));
            }
            profile.on_map += length;
        }
        for [one, next] in profile.samples.array_windows() {
            profile.along_ground += one.distance(*next);
            profile.ascent += (next.y - one.y).max(0.0);
            profile.descent += (one.y - next.y).max(0.0);
        }
        profile
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The figures are those of PROJ's geodesic routines.
    #[test]
    fn a_square_degree_has_its_size_on_the_ellipsoid_in_any_system() {
        let ring = [
            [8.0, 47.0],
            [9.0, 47.0],
            [9.0, 48.0],
            [8.0, 48.0],
            [8.0, 47.0],
        ]
        .map(DVec2::from);
        let mercator = Crs::from_epsg(3857).unwrap();
        let projected = ring.map(|place| {
            Transform::quiet(&Crs::wgs84(), &mercator)
                .apply(place)
                .unwrap()
        });
        for (crs, ring) in [(Crs::wgs84(), ring), (mercator, projected)] {
            let ruler = Ruler::new(Some(&crs));
            let (length, area) = (ruler.length(&ring), ruler.area(&ring));
            assert!((length - 373_041.49).abs() < 0.1, "{length}");
            assert!((area / 8_376_498_721.2 - 1.0).abs() < 1e-8, "{area}");
        }
        assert_eq!(
            [Ruler::new(None).length(&ring), Ruler::new(None).area(&ring)],
            [4.0, 1.0]
        );
    }
}
