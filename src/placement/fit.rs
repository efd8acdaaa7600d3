//! Projections made to fit some places, and how true a projection is there. Places are WGS84
//! degrees.

use crate::crs::Crs;
use crate::geometry::Bounds;
use glam::{DMat2, DVec2, DVec3};

/// The semi-major axis of WGS84's ellipsoid, in metres.
pub const EQUATOR_RADIUS: f64 = 6_378_137.0;
pub const ECCENTRICITY_SQUARED: f64 = 0.006_694_38;

/// Transverse Mercator for a country, an azimuthal projection for a continent or a pole, else Equal
/// Earth. The result is a PROJ string with no datum.
pub fn projection_for(places: &[DVec2]) -> String {
    let touches_both_edges = [-180.0, 180.0]
        .iter()
        .all(|edge| places.iter().any(|place| (place.x - edge).abs() < 1e-6));
    let (west, width) = longitude_span(places);
    let bounds = Bounds::around(places.iter().copied());
    let (south, north) = (bounds.min.y.min(90.0), bounds.max.y.max(-90.0));
    // Round numbers read well, and do not move when a feature is edited.
    let round = |degrees: f64| (degrees * 100.0).round() / 100.0 + 0.0;
    let mut centre = DVec2::new(
        (west + width / 2.0 + 180.0).rem_euclid(360.0) - 180.0,
        (south + north) / 2.0,
    )
    .map(round);
    if width > 180.0 && south * north > 0.0 {
        centre = DVec2::new(
            if width > 270.0 { 0.0 } else { centre.x },
            90f64.copysign(north),
        );
    }
    let widest_parallel = 0f64
        .clamp(south.min(north), north.max(south))
        .to_radians()
        .cos();
    let radius = places
        .iter()
        .map(|place| direction(*place).angle_between(direction(centre)))
        .fold(0.0, f64::max);
    if width <= 60.0 && width * widest_parallel <= 16.0 {
        format!("+proj=tmerc +lat_0={} +lon_0={}", centre.y, centre.x)
    } else if radius.to_degrees() <= 75.0 {
        format!("+proj=laea +lat_0={} +lon_0={}", centre.y, centre.x)
    } else if width < 240.0 && !touches_both_edges {
        format!("+proj=eqearth +lon_0={}", centre.x)
    } else {
        "+proj=eqearth +over".to_owned()
    }
}

/// The western end and the width of the shortest arc that holds every longitude.
fn longitude_span(places: &[DVec2]) -> (f64, f64) {
    let mut longitudes: Vec<f64> = places
        .iter()
        .map(|place| place.x.rem_euclid(360.0))
        .collect();
    longitudes.sort_by(f64::total_cmp);
    longitudes.push(longitudes.first().map_or(0.0, |first| first + 360.0));
    let gaps = longitudes
        .windows(2)
        .map(|pair| (pair[1], pair[1] - pair[0]));
    let (west, gap) = gaps
        .max_by(|a, b| a.1.total_cmp(&b.1))
        .unwrap_or((0.0, 360.0));
    (west, 360.0 - gap)
}

/// The unit vector from the Earth's centre to a place, on a sphere.
fn direction(place: DVec2) -> DVec3 {
    let east = DVec2::from_angle(place.x.to_radians());
    let north = DVec2::from_angle(place.y.to_radians());
    (east * north.x).extend(north.y)
}

/// The least and the most that a metre of ground measures in `crs`, in metres, at about a hundred
/// of the places. An entry is `None` where `crs` does not reach.
fn stretches(crs: &Crs, places: &[DVec2]) -> Vec<Option<(f64, f64)>> {
    const STEP: f64 = 1e-4;
    let transform = crs.transform_from_wgs84();
    let at = |place: &DVec2| {
        let place = DVec2::new(place.x, place.y.clamp(-89.9, 89.9));
        let (sine, cosine) = place.y.to_radians().sin_cos();
        let across = EQUATOR_RADIUS / (1.0 - ECCENTRICITY_SQUARED * sine * sine).sqrt();
        let along = across.powi(3) * (1.0 - ECCENTRICITY_SQUARED) / EQUATOR_RADIUS.powi(2);
        // The shorter of a step forwards and one back, in case the other crosses the map's edge or
        // a datum's area.
        let derivative = |axis: DVec2, radius: f64| {
            let here = transform.apply(place)?;
            let on = transform.apply(place + axis * STEP)? - here;
            let back = here - transform.apply(place - axis * STEP)?;
            let scaled =
                [on, back].map(|step| step * crs.metres_per_unit() / (radius * STEP.to_radians()));
            scaled.into_iter().min_by(|a, b| {
                (a.length() - 1.0)
                    .abs()
                    .total_cmp(&(b.length() - 1.0).abs())
            })
        };
        let matrix = DMat2::from_cols(
            derivative(DVec2::X, across * cosine)?,
            derivative(DVec2::Y, along)?,
        );
        let squares = matrix.x_axis.length_squared() + matrix.y_axis.length_squared();
        let area = matrix.determinant();
        let sum = (squares + 2.0 * area).max(0.0).sqrt();
        let difference = (squares - 2.0 * area).max(0.0).sqrt();
        Some(((sum - difference) / 2.0, (sum + difference) / 2.0))
    };
    places
        .iter()
        .take(4)
        .chain(places.iter().step_by(places.len().div_ceil(100).max(1)))
        .map(at)
        .collect()
}

/// The largest share by which a length in `crs` is off at the places. It is infinite if `crs` does
/// not reach them all.
pub fn distortion(crs: &Crs, places: &[DVec2]) -> f64 {
    let mut largest = 0f64;
    for stretch in stretches(crs, places) {
        let Some((least, most)) = stretch else {
            return f64::INFINITY;
        };
        largest = largest.max(1.0 - least).max(most - 1.0);
    }
    largest
}

/// The factor by which `crs` stretches lengths at the places, if it is about the same in every
/// direction and place.
pub fn even_stretch(crs: &Crs, places: &[DVec2]) -> Option<f64> {
    let mut all = stretches(crs, places).into_iter();
    let (mut least, mut most) = all.next()??;
    for stretch in all {
        least = least.min(stretch?.0);
        most = most.max(stretch?.1);
    }
    (least > 0.0 && most / least < 1.5).then(|| (least * most).sqrt())
}
