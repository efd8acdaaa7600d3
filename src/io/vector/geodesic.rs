//! Follows segments that a file defines as the shortest way over the globe. The segments of localis
//! are straight in degrees, so points are added along the geodesic.

use crate::base::Result;
use crate::features::builder::Builder;
use geographiclib_rs::{DirectGeodesic, Geodesic, InverseGeodesic};
use glam::{DVec2, DVec4, Vec4Swizzles};

/// The Earth's mean radius, in metres.
const MEAN_RADIUS: f64 = 6_371_008.8;
/// The added points follow a geodesic to within this many metres.
const TOLERANCE: f64 = 0.1;
/// The tolerance as a share of a segment's length. It applies where it is more than `TOLERANCE`,
/// which keeps a flight to a few hundred points.
const RELATIVE_TOLERANCE: f64 = 2e-6;
/// A segment of fewer degrees than this bends by less than the tolerance, at any latitude.
const SHORT: f64 = 0.005;
/// The limit on how often a segment is halved. One over a pole needs the most halvings, and only
/// around the pole.
const MOST_HALVINGS: u32 = 24;

/// The surface on which a file's segments are the shortest way.
pub struct Globe(Geodesic);

impl Globe {
    pub fn sphere() -> Self {
        Self(Geodesic::new(MEAN_RADIUS, 0.0))
    }

    pub fn ellipsoid() -> Self {
        Self(Geodesic::wgs84())
    }

    /// Adds points to the parts of the feature that `builder` has open, which are in degrees.
    pub fn follow_open_feature(&self, builder: &mut Builder) -> Result<()> {
        for (kind, positions) in builder.take_open_feature() {
            let mut followed = positions[..1].to_vec();
            for &[start, end] in positions.array_windows() {
                followed.extend(self.points_between(start, end));
                followed.push(end);
            }
            builder.add_part(followed, kind)?;
        }
        Ok(())
    }

    /// The points to add between two vertices, without those two.
    fn points_between(&self, start: DVec4, end: DVec4) -> Vec<DVec4> {
        let is_on_earth = |at: DVec4| at.x.abs() <= 360.0 && at.y.abs() <= 90.0;
        if !is_on_earth(start)
            || !is_on_earth(end)
            || (end - start).xy().abs().max_element() < SHORT
        {
            return Vec::new();
        }
        // Neighbours run along their common border in opposite directions, and must get the same
        // points.
        if (end.x, end.y) < (start.x, start.y) {
            return self.points_between(end, start).into_iter().rev().collect();
        }
        let (length, azimuth, _, _): (f64, f64, f64, f64) =
            self.0.inverse(start.y, start.x, end.y, end.x);
        let arc = GeodesicArc {
            globe: &self.0,
            start,
            end,
            azimuth,
            length,
            tolerance: TOLERANCE.max(RELATIVE_TOLERANCE * length),
        };
        let mut points = Vec::new();
        arc.halve((0.0, start.xy()), (1.0, end.xy()), 0, &mut points);
        points
    }
}

/// One geodesic segment. Its `start` has the lower longitude, taken as a plain number.
struct GeodesicArc<'a> {
    globe: &'a Geodesic,
    start: DVec4,
    end: DVec4,
    /// The direction at `start`, in degrees from north.
    azimuth: f64,
    /// The length in metres.
    length: f64,
    /// How far the straight pieces may stray from the geodesic, in metres.
    tolerance: f64,
}

impl GeodesicArc<'_> {
    /// The longitude and latitude at a share of the way.
    fn at(&self, share: f64) -> DVec2 {
        let (latitude, mut longitude) = self.globe.direct(
            self.start.y,
            self.start.x,
            self.azimuth,
            share * self.length,
        );
        let crosses_edge = self.end.x - self.start.x > 180.0;
        if !crosses_edge {
            // A file's longitudes may run to 360°.
            longitude = nearest_turn(longitude, self.start.x);
        }
        DVec2::new(longitude, latitude)
    }

    /// Halves the stretch between `from` and `to` until it is straight enough, and adds the new
    /// points in order. Each end is a share of the way, with its longitude and latitude.
    fn halve(&self, from: (f64, DVec2), to: (f64, DVec2), halvings: u32, points: &mut Vec<DVec4>) {
        let straight_end = to.1.with_x(nearest_turn(to.1.x, from.1.x));
        // An arc across the equator is an S, whose middle lies on the straight line.
        let strays = [0.25, 0.5, 0.75].into_iter().any(|step| {
            let straight = from.1.lerp(straight_end, step);
            let curved = self.at(from.0 + step * (to.0 - from.0));
            let east =
                (nearest_turn(curved.x, straight.x) - straight.x) * curved.y.to_radians().cos();
            east.hypot(curved.y - straight.y).to_radians() * MEAN_RADIUS > self.tolerance
        });
        if !strays || halvings == MOST_HALVINGS {
            return;
        }
        let share = from.0.midpoint(to.0);
        let middle = self.at(share);
        self.halve(from, (share, middle), halvings + 1, points);
        points.push(
            self.start
                .lerp(self.end, share)
                .with_x(middle.x)
                .with_y(middle.y),
        );
        self.halve((share, middle), to, halvings + 1, points);
    }
}

/// `longitude`, moved by whole turns to the number that is nearest to `reference`.
fn nearest_turn(longitude: f64, reference: f64) -> f64 {
    longitude - 360.0 * ((longitude - reference) / 360.0).round()
}
