//! The way round the rim of a world map, from where a ring leaves it to where the ring comes back.

use super::Placement;
use crate::crs::Transform;
use glam::DVec2;

/// Degrees of latitude between the points of the rim. A chord strays from it by a few hundred
/// metres at most.
const STEP: f64 = 0.5;
/// Degrees by which a meridian is moved to fall on one side of the map: about 0.1 m.
const NUDGE: f64 = 1e-6;
/// A gap whose ends lie more than this many metres from a meridian's two images is not at the rim.
const MOST_MISS: f64 = 1000.0;

struct Rim {
    to_degrees: Transform,
    from_degrees: Transform,
    metres_per_unit: f64,
}

impl Placement {
    /// For each gap of one ring, the points that lead across it, in metres. The way runs along the
    /// rim to a pole and back on the other side. Where the ring leaves twice the ways cancel beyond
    /// it, and where it leaves once it goes round that pole. A gap anywhere else gets no points,
    /// and so is closed by a straight line.
    pub fn ways_round_the_rim(&self, gaps: &[[DVec2; 2]]) -> Vec<Vec<DVec2>> {
        let Some(crs) = &self.crs else {
            return vec![Vec::new(); gaps.len()];
        };
        let rim = Rim {
            to_degrees: crs.transform_to_wgs84(),
            from_degrees: crs.transform_from_wgs84(),
            metres_per_unit: self.metres_per_unit,
        };
        let places: Vec<_> = gaps.iter().map(|gap| rim.place_of(*gap)).collect();
        let pole = 90f64.copysign(places.iter().flatten().map(|place| place.y).sum());
        let way = |(gap, place): (&[DVec2; 2], Option<DVec2>)| {
            let [out, back] = gap.map(|end| rim.to_pole(end, place?, pole));
            Some(out?.into_iter().chain(back?.into_iter().rev()).collect())
        };
        gaps.iter()
            .zip(places)
            .map(|gap| way(gap).unwrap_or_default())
            .collect()
    }
}

impl Rim {
    /// The longitude and latitude at which a gap starts. The longitude is rounded, so that all gaps
    /// have the very same meridian.
    fn place_of(&self, gap: [DVec2; 2]) -> Option<DVec2> {
        // Rounding may have put an end just off the map.
        let just_inside = gap[0].move_towards(gap[1], 1.0);
        let place = self.to_degrees.apply(just_inside / self.metres_per_unit)?;
        Some(place.with_x((place.x * 1e3).round() / 1e3))
    }

    fn project(&self, longitude: f64, latitude: f64) -> Option<DVec2> {
        let point =
            self.from_degrees.apply(DVec2::new(longitude, latitude))? * self.metres_per_unit;
        point.is_finite().then_some(point)
    }

    /// The points from `place` towards the pole at latitude `pole`, as far as the projection
    /// reaches. They follow that image of the place's meridian on which `end` lies, and there are
    /// none if it lies on neither.
    fn to_pole(&self, end: DVec2, place: DVec2, pole: f64) -> Option<Vec<DVec2>> {
        let longitudes = [-360.0, 0.0, 360.0]
            .into_iter()
            .flat_map(|turn| [turn - NUDGE, turn + NUDGE]);
        let miss = |longitude: f64| {
            self.project(longitude, place.y)
                .map_or(f64::INFINITY, |own| own.distance(end))
        };
        let longitude = longitudes
            .map(|shift| place.x + shift)
            .min_by(|a, b| miss(*a).total_cmp(&miss(*b)))?;
        let steps = (0..).map(|step| pole - f64::from(step) * STEP.copysign(pole));
        let latitudes: Vec<f64> = steps
            .take_while(|latitude| (latitude - place.y) * pole > 0.0)
            .collect();
        let points = latitudes
            .into_iter()
            .rev()
            .map_while(|latitude| self.project(longitude, latitude));
        (miss(longitude) < MOST_MISS).then(|| points.collect())
    }
}
