//! Where the lines lie: the scene's coordinate system, and the way into its metres.

mod curves;
mod fit;
mod gauge;
mod lost_fixes;
mod metric;
mod projector;
mod rim;
mod seam;
#[cfg(test)]
mod tests;

pub use gauge::EarthGauge;
pub use lost_fixes::warn_of_lost_fixes;

use crate::base::array::Array;
use crate::base::settings::{CRS, INPUT_CRS, LOOK_AT};
use crate::base::{Error, Result, parallel};
use crate::crs::{Crs, Transform};
use crate::features::layer::Layer;
use crate::geometry::AddedPoint;
use glam::DVec2;
use projector::Projector;
use seam::Seam;

/// A projection counts as true to scale while no length in it is off by more than this share.
const TRUE_TO_SCALE: f64 = 0.01;

/// The scene's coordinate system, into whose metres all feature layers and rasters are projected.
#[derive(Clone)]
pub struct Placement {
    /// The scene's system, which is a projected one. It is `None` if the lines are plain numbers
    /// with no place on Earth.
    pub crs: Option<Crs>,
    /// Scene metres are the coordinates of `crs` times this.
    pub metres_per_unit: f64,
}

/// A layer in the scene's metres.
pub struct Projected {
    pub vertices: Array<DVec2>,
    /// The points that follow its long segments, in order.
    pub added: Vec<AddedPoint>,
}

/// Gives a layer that carries no usable system the one that the user names, or WGS84 if its numbers
/// can be degrees. If the layer's own system contradicts the named one, the layer keeps its own,
/// and the error for that is returned within `Ok`: the named system may be meant for another file.
pub fn assume_crs(layer: &mut Layer, input_crs: Option<&str>) -> Result<Option<Error>> {
    let Some(given) = Crs::parse_optional(&input_crs)? else {
        if crs_of(layer)?.is_none() {
            guess_crs(layer);
        }
        return Ok(None);
    };
    let path = layer.path.display();
    match crs_of(layer) {
        Ok(Some(own))
            if own.is_geographic()
                && !given.is_geographic()
                && first_beyond(layer, 360.001).is_some() =>
        {
            log::warn!(
                "{path}: its numbers cannot be the degrees of {}, so {} stands in",
                own.label(),
                given.label()
            );
        }
        Ok(Some(own)) if own.same_as(&given) => return Ok(None),
        Ok(Some(own)) if !given.refines(&own) => {
            let cause = format!(
                "it is in {}, which contradicts the {} of {INPUT_CRS}",
                own.label(),
                given.label()
            );
            let remedy = format!(
                "Leave that out, or choose the scene's system with {CRS}. If the file is wrong, \
                     mend it with `ogr2ogr -a_srs`"
            );
            return Ok(Some(
                Error::coordinate_system(cause, remedy).in_file(&layer.path),
            ));
        }
        Ok(_) => {}
        Err(_) => log::warn!(
            "{path}: its own coordinate system cannot be used, so {} stands in",
            given.label()
        ),
    }
    layer.crs = Some(given.definition().to_owned());
    Ok(None)
}

/// Gives WGS84 to a layer that names no system, if its numbers can be degrees, and warns either
/// way.
fn guess_crs(layer: &mut Layer) {
    let path = layer.path.display();
    if let Some(vertex) = first_beyond(layer, 180.001) {
        log::warn!(
            "{path}: it names no coordinate system and {}, so its numbers are taken as metres. Set \
                 {INPUT_CRS} to place them on Earth",
            layer.describe_vertex(vertex)
        );
    } else {
        log::warn!(
            "{path}: it names no coordinate system; taking its numbers as WGS84 degrees. Set \
                 {INPUT_CRS} if not"
        );
        layer.crs = Some("EPSG:4326".to_owned());
    }
}

/// The first vertex that, read as degrees, lies beyond a pole or beyond this longitude, east or
/// west.
fn first_beyond(layer: &Layer, longitude: f64) -> Option<usize> {
    let vertices: &[DVec2] = &layer.vertices;
    parallel::first_index(vertices.len(), |vertex| {
        vertices[vertex].x.abs() > longitude || vertices[vertex].y.abs() > 90.0005
    })
}

fn crs_of(layer: &Layer) -> Result<Option<Crs>> {
    Crs::parse_optional(&layer.crs).map_err(|error| error.in_file(&layer.path))
}

/// Fails if no shift between the layer's datum and that of `to` is known at the layer's middle
/// vertex.
fn check_shift(layer: &Layer, to: &Crs) -> Result<()> {
    let (Some(from), Some(&middle)) =
        (crs_of(layer)?, layer.vertices.get(layer.vertices.len() / 2))
    else {
        return Ok(());
    };
    Transform::quiet(&from, to)
        .check_shift_at(middle)
        .map_err(|error| error.in_file(&layer.path))
}

impl Placement {
    /// Chooses the scene's system: `wanted` if it is given, else the first layer's system that is
    /// projected and true to scale, else one made to fit.
    pub fn choose(layers: &[Layer], wanted: Option<&str>) -> Result<Self> {
        let mut systems = Vec::new();
        let mut places = Vec::new();
        for layer in layers {
            if let Some(crs) = crs_of(layer)? {
                places.extend(sample_places(layer, &crs)?);
                systems.push(crs);
            }
        }
        if let Some(unplaced) = layers.iter().find(|layer| layer.crs.is_none())
            && !(systems.is_empty() && wanted.is_none())
        {
            let cause = "it names no coordinate system, so it cannot be moved into the scene's";
            return Err(Error::coordinate_system(
                cause,
                format!("Name the system of its numbers with {INPUT_CRS}"),
            )
            .in_file(&unplaced.path));
        }
        let placement = match wanted {
            Some(wanted) => Self::in_wanted(Crs::parse(wanted)?, &places)?,
            None if systems.is_empty() => Self {
                crs: None,
                metres_per_unit: 1.0,
            },
            None => Self::fitting(systems, &places, &layers[0])?,
        };
        if let Some(crs) = &placement.crs {
            for layer in layers {
                check_shift(layer, crs)?;
            }
        }
        Ok(placement)
    }

    /// The first of the layers' `systems` that suits the places, or else a projection that is made
    /// for them.
    fn fitting(systems: Vec<Crs>, places: &[DVec2], first_layer: &Layer) -> Result<Self> {
        let projection = fit::projection_for(places);
        // Lines that cannot be shifted to WGS84 stay on their own datum, where a raster on that
        // datum meets them.
        let fitted = match check_shift(first_layer, &Crs::wgs84()) {
            Ok(()) => Crs::parse(&format!("{projection} +datum=WGS84 +units=m"))?,
            Err(_) => systems[0].with_projection(&projection)?,
        };
        // No projection is true across a continent; there, one that does about as well as ours may
        // stay.
        let tolerable = TRUE_TO_SCALE
            .max(1.5 * fit::distortion(&fitted, places))
            .min(0.25);
        let is_fit = |crs: &Crs| {
            !crs.is_geographic()
                && crs.points_east_and_north()
                && fit::distortion(crs, places) <= tolerable
        };
        let crs = systems.into_iter().find(is_fit).unwrap_or(fitted);
        Ok(Self {
            metres_per_unit: crs.metres_per_unit(),
            crs: Some(crs),
        })
    }

    fn in_wanted(crs: Crs, places: &[DVec2]) -> Result<Self> {
        if crs.is_geographic() {
            return Err(Error::coordinate_system(
                format!(
                    "the scene's coordinate system {} is in degrees, and a scene needs a projected \
                     one",
                    crs.label()
                ),
                format!(
                    "Leave it out to get a fitting projection, or name the lines' own system with \
                     {INPUT_CRS}"
                ),
            ));
        }
        // Mercator stretches all directions alike, so one factor makes its metres true again.
        let stretch =
            fit::even_stretch(&crs, places).filter(|stretch| (stretch - 1.0).abs() > TRUE_TO_SCALE);
        Ok(Self {
            metres_per_unit: crs.metres_per_unit() / stretch.unwrap_or(1.0),
            crs: Some(crs),
        })
    }

    /// Projects a layer into the scene's metres. The result shares the layer's vertices where they
    /// need no change.
    pub fn project(&self, layer: &Layer) -> Result<Projected> {
        let unchanged = Projected {
            vertices: layer.vertices.clone(),
            added: Vec::new(),
        };
        let (Some(from), Some(to)) = (crs_of(layer)?, &self.crs) else {
            return Ok(unchanged);
        };
        let projector = Projector::new(&from, to, self.metres_per_unit);
        if projector.transform.is_identity() && self.metres_per_unit == 1.0 {
            return Ok(unchanged);
        }
        let vertices: &[DVec2] = &layer.vertices;
        if let Some(&middle) = vertices.get(vertices.len() / 2) {
            projector.transform.warn_if_rough_at(middle);
        }
        let projected = projector.vertices(layer);
        let unreached = parallel::first_index(projected.len(), |vertex| {
            !projected[vertex].abs().cmplt(DVec2::splat(1e11)).all()
        });
        if let Some(vertex) = unreached {
            place_of(layer, vertex, &from, &from.transform_to_wgs84())?;
            let cause = format!(
                "{}, which the scene's system {} does not reach",
                layer.describe_vertex(vertex),
                to.label()
            );
            let remedy = format!("Choose another with {CRS}, or leave that out");
            return Err(Error::coordinate_system(cause, remedy).in_file(&layer.path));
        }
        let mut added = Vec::new();
        if !projector.transform.is_identity() {
            let unit = if from.is_geographic() {
                from.radians_per_unit() * fit::EQUATOR_RADIUS
            } else {
                from.metres_per_unit()
            };
            added = curves::follow(layer, &projected, &projector, unit);
        }
        Ok(Projected {
            vertices: projected.into(),
            added,
        })
    }

    /// Converts a longitude and latitude in WGS84 degrees to the scene's metres.
    pub fn locate_lonlat(&self, lonlat: DVec2) -> Result<DVec2> {
        let Some(crs) = &self.crs else {
            return Err(Error::coordinate_system(
                "the lines name no coordinate system, so a longitude and latitude mean nothing \
                         here",
                format!("Name their system with {INPUT_CRS}, or use {LOOK_AT}"),
            ));
        };
        // With no shift to WGS84, the angles are taken to be on the scene's own datum.
        if is_on_earth(lonlat)
            && let Some(point) = crs.transform_from_wgs84().apply(lonlat)
        {
            return Ok(point * self.metres_per_unit);
        }
        Err(Error::coordinate_system(
            format!(
                "longitude {} and latitude {} lie outside the scene's coordinate system",
                lonlat.x, lonlat.y
            ),
            "Give the longitude first, and both in degrees",
        ))
    }
}

fn is_on_earth(place: DVec2) -> bool {
    place.x.abs() <= 360.001 && place.y.abs() <= 90.0005
}

/// The longitude and latitude of a vertex. `to_degrees` leads there from `crs`, the layer's system.
/// Fails if the vertex is no place on Earth.
fn place_of(layer: &Layer, vertex: usize, crs: &Crs, to_degrees: &Transform) -> Result<DVec2> {
    if let Some(place) = to_degrees.apply(layer.vertices[vertex])
        && is_on_earth(place)
    {
        return Ok(place);
    }
    let cause = format!(
        "{}, which is no place on Earth in {}",
        layer.describe_vertex(vertex),
        crs.label()
    );
    let remedy = "Mend that feature, or check the coordinate system and that easting or longitude \
                  comes first";
    Err(Error::invalid_data(cause, remedy).in_file(&layer.path))
}

/// Longitudes and latitudes that stand for the layer: its outermost vertices, an even sample, and
/// points along its longest segments.
fn sample_places(layer: &Layer, crs: &Crs) -> Result<Vec<DVec2>> {
    let vertices: &[DVec2] = &layer.vertices;
    if vertices.is_empty() {
        return Ok(Vec::new());
    }
    let reach = |vertex: usize| {
        let DVec2 { x, y } = vertices[vertex];
        [-x, -y, x, y]
    };
    let mut outermost = [0; 4];
    let mut furthest = reach(0);
    for vertex in 0..vertices.len() {
        for (side, distance) in reach(vertex).into_iter().enumerate() {
            if distance > furthest[side] {
                outermost[side] = vertex;
                furthest[side] = distance;
            }
        }
    }
    let to_degrees = crs.transform_to_wgs84();
    let sample = outermost
        .into_iter()
        .chain((0..vertices.len()).step_by(vertices.len().div_ceil(2000)));
    let mut places = Vec::new();
    for vertex in sample {
        places.push(place_of(layer, vertex, crs, &to_degrees)?);
    }
    if let Some(seam) = Seam::of(crs) {
        for point in along_wide_segments(layer, seam) {
            places.extend(
                to_degrees
                    .apply(point)
                    .filter(|place| place.y.abs() <= 90.0),
            );
        }
    }
    Ok(places)
}

/// Points along some of the segments that span many degrees of longitude, since the map must hold
/// all their way.
fn along_wide_segments(layer: &Layer, seam: Seam) -> Vec<DVec2> {
    const STEPS: u32 = 24;
    let of_part = |part: usize| {
        let part = &layer.vertices[layer.vertices_of(part)];
        let segments = (1..part.len()).map(move |end| seam.segment_as_meant(part, end - 1));
        segments
            .filter(move |&[start, end]| seam.turns_between(start, end) > 1.0 / f64::from(STEPS))
    };
    let wide: Vec<[DVec2; 2]> = parallel::flat_map_indices(layer.part_kinds.len(), of_part);
    let chosen = wide.iter().step_by(wide.len() / 100 + 1);
    chosen
        .flat_map(|&[start, end]| {
            (1..STEPS).map(move |step| start.lerp(end, f64::from(step) / f64::from(STEPS)))
        })
        .collect()
}
