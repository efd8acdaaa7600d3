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
use crate::base::{Error, Result};
use crate::crs::{Crs, Transform};
use crate::features::layer::Layer;
use crate::geometry::AddedPoint;
use glam::DVec2;
use projector::Projector;
use rayon::prelude::*;
use seam::Seam;

/// A projection counts as true to scale while no length in it is off by more than this share.
const TRUE_TO_SCALE: f64 = 0.01;

#[derive(Clone)]
pub struct Placement {
    /// Projected. `None` if the lines are plain numbers with no place on Earth.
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
    let given = input_crs.map(Crs::parse).transpose()?;
    let path = layer.path.display();
    let first_beyond = |longitude: f64| {
        layer
            .vertices
            .par_iter()
            .position_first(|vertex| vertex.x.abs() > longitude || vertex.y.abs() > 90.0005)
    };
    match (crs_of(layer), given) {
        (Ok(Some(own)), Some(given))
            if own.is_geographic() && !given.is_geographic() && first_beyond(360.001).is_some() =>
        {
            log::warn!(
                "{path}: its numbers cannot be the degrees of {}, so {} stands in",
                own.label(),
                given.label()
            );
            layer.crs = Some(given.definition().to_owned());
        }
        (Ok(Some(own)), Some(given)) if !own.same_as(&given) && given.refines(&own) => {
            layer.crs = Some(given.definition().to_owned());
        }
        (Ok(Some(own)), Some(given)) if !own.same_as(&given) => {
            let cause = format!(
                "it is in {}, which contradicts the {} of {INPUT_CRS}",
                own.label(),
                given.label()
            );
            let remedy = format!(
                "Leave that out, or choose the scene's system with {CRS}. If the file is wrong, mend it with `ogr2ogr \
                 -a_srs`"
            );
            return Ok(Some(
                Error::coordinate_system(cause, remedy).in_file(&layer.path),
            ));
        }
        (Ok(Some(_)), _) => {}
        (Ok(None), Some(given)) => layer.crs = Some(given.definition().to_owned()),
        (Err(_), Some(given)) => {
            log::warn!(
                "{path}: its own coordinate system cannot be used, so {} stands in",
                given.label()
            );
            layer.crs = Some(given.definition().to_owned());
        }
        (Err(error), None) => return Err(error),
        (Ok(None), None) => match first_beyond(180.001) {
            Some(vertex) => log::warn!(
                "{path}: it names no coordinate system and {}, so its numbers are taken as metres. Set {INPUT_CRS} to \
                 place them on Earth",
                layer.describe_vertex(vertex)
            ),
            None => {
                log::warn!(
                    "{path}: it names no coordinate system; taking its numbers as WGS84 degrees. Set {INPUT_CRS} if not"
                );
                layer.crs = Some("EPSG:4326".to_owned());
            }
        },
    }
    Ok(None)
}

fn crs_of(layer: &Layer) -> Result<Option<Crs>> {
    layer
        .crs
        .as_deref()
        .map(Crs::parse)
        .transpose()
        .map_err(|error| error.in_file(&layer.path))
}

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
    /// `wanted` if given, else the first layer's system that is projected and true to scale, else
    /// one made to fit.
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
        if let Some(wanted) = wanted {
            return Self::in_wanted(Crs::parse(wanted)?, &places)?.checked_for(layers);
        }
        if systems.is_empty() {
            return Ok(Self {
                crs: None,
                metres_per_unit: 1.0,
            });
        }
        let projection = fit::projection_for(&places);
        // Lines that cannot be shifted to WGS84 stay on their own datum, where a raster on that
        // datum meets them.
        let fitted = match check_shift(&layers[0], &Crs::wgs84()) {
            Ok(()) => Crs::parse(&format!("{projection} +datum=WGS84 +units=m"))?,
            Err(_) => systems[0].with_projection(&projection)?,
        };
        // No projection is true across a continent; there, one that does about as well as ours may
        // stay.
        let tolerable = TRUE_TO_SCALE
            .max(1.5 * fit::distortion(&fitted, &places))
            .min(0.25);
        let is_fit = |crs: &Crs| {
            !crs.is_geographic()
                && crs.points_east_and_north()
                && fit::distortion(crs, &places) <= tolerable
        };
        let crs = systems.into_iter().find(is_fit).unwrap_or(fitted);
        Self {
            metres_per_unit: crs.metres_per_unit(),
            crs: Some(crs),
        }
        .checked_for(layers)
    }

    /// Fails if a layer is on another datum than the scene, and no shift between the two is known.
    fn checked_for(self, layers: &[Layer]) -> Result<Self> {
        if let Some(crs) = &self.crs {
            layers
                .iter()
                .try_for_each(|layer| check_shift(layer, crs))?;
        }
        Ok(self)
    }

    fn in_wanted(crs: Crs, places: &[DVec2]) -> Result<Self> {
        if crs.is_geographic() {
            return Err(Error::coordinate_system(
                format!(
                    "the scene's coordinate system {} is in degrees, and a scene needs a projected one",
                    crs.label()
                ),
                format!(
                    "Leave it out to get a fitting projection, or name the lines' own system with {INPUT_CRS}"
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

    /// Shares the layer's vertices where they need no change.
    pub fn project(&self, layer: &Layer) -> Result<Projected> {
        let unchanged = || Projected {
            vertices: layer.vertices.clone(),
            added: Vec::new(),
        };
        let (Some(from), Some(to)) = (crs_of(layer)?, &self.crs) else {
            return Ok(unchanged());
        };
        let projector = Projector::new(&from, to, self);
        if projector.transform.is_identity() && self.metres_per_unit == 1.0 {
            return Ok(unchanged());
        }
        let vertices: &[DVec2] = &layer.vertices;
        if let Some(&middle) = vertices.get(vertices.len() / 2) {
            projector.transform.warn_if_rough_at(middle);
        }
        let projected = projector.vertices(layer);
        match projected
            .par_iter()
            .position_first(|point| !point.abs().cmplt(DVec2::splat(1e11)).all())
        {
            None if projector.transform.is_identity() => Ok(Projected {
                vertices: projected.into(),
                ..unchanged()
            }),
            None => {
                let unit = if from.is_geographic() {
                    from.radians_per_unit() * fit::EQUATOR_RADIUS
                } else {
                    from.metres_per_unit()
                };
                Ok(Projected {
                    added: curves::follow(layer, &projected, &projector, unit),
                    vertices: projected.into(),
                })
            }
            Some(vertex)
                if Transform::quiet(&from, &Crs::wgs84())
                    .apply(vertices[vertex])
                    .is_some_and(is_on_earth) =>
            {
                let cause = format!(
                    "{}, which the scene's system {} does not reach",
                    layer.describe_vertex(vertex),
                    to.label()
                );
                Err(Error::coordinate_system(
                    cause,
                    format!("Choose another with {CRS}, or leave that out"),
                )
                .in_file(&layer.path))
            }
            Some(vertex) => Err(off_the_earth(layer, vertex, &from)),
        }
    }

    /// WGS84 degrees to scene metres.
    pub fn locate_lonlat(&self, lonlat: DVec2) -> Result<DVec2> {
        let Some(crs) = &self.crs else {
            let cause = "the lines name no coordinate system, so a longitude and latitude mean nothing here";
            return Err(Error::coordinate_system(
                cause,
                format!("Name their system with {INPUT_CRS}, or use {LOOK_AT}"),
            ));
        };
        let point = Some(lonlat).filter(|place| is_on_earth(*place));
        // With no shift to WGS84, the angles are taken to be on the scene's own datum.
        let transform = Transform::quiet(&Crs::wgs84(), crs);
        point
            .and_then(|place| transform.apply(place))
            .map(|point| point * self.metres_per_unit)
            .ok_or_else(|| {
                Error::coordinate_system(
                    format!(
                        "longitude {} and latitude {} lie outside the scene's coordinate system",
                        lonlat.x, lonlat.y
                    ),
                    "Give the longitude first, and both in degrees",
                )
            })
    }
}

fn is_on_earth(place: DVec2) -> bool {
    place.x.abs() <= 360.001 && place.y.abs() <= 90.0005
}

fn off_the_earth(layer: &Layer, vertex: usize, crs: &Crs) -> Error {
    Error::invalid_data(
        format!("{}, which is no place on Earth in {}", layer.describe_vertex(vertex), crs.label()),
        "Mend that feature, or check the coordinate system and that easting or longitude comes first",
    )
    .in_file(&layer.path)
}

/// Longitudes and latitudes that stand for the layer: its outermost vertices, an even sample, and
/// points along its longest segments.
fn sample_places(layer: &Layer, crs: &Crs) -> Result<Vec<DVec2>> {
    let vertices: &[DVec2] = &layer.vertices;
    if vertices.is_empty() {
        return Ok(Vec::new());
    }
    let reach = |vertex: usize| {
        [
            -vertices[vertex].x,
            -vertices[vertex].y,
            vertices[vertex].x,
            vertices[vertex].y,
        ]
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
    let to_degrees = Transform::quiet(crs, &Crs::wgs84());
    let sample = outermost
        .into_iter()
        .chain((0..vertices.len()).step_by(vertices.len().div_ceil(2000)));
    let place = |vertex| {
        to_degrees
            .apply(vertices[vertex])
            .filter(|place| is_on_earth(*place))
    };
    let mut places: Vec<DVec2> = sample
        .map(|vertex| place(vertex).ok_or_else(|| off_the_earth(layer, vertex, crs)))
        .collect::<Result<_>>()?;
    let on_the_way = Seam::of(crs)
        .map(|seam| along_wide_segments(layer, seam))
        .unwrap_or_default();
    places.extend(
        on_the_way
            .into_iter()
            .filter_map(|point| to_degrees.apply(point))
            .filter(|place| place.y.abs() <= 90.0),
    );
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
    let wide: Vec<[DVec2; 2]> = (0..layer.part_kinds.len())
        .into_par_iter()
        .flat_map_iter(of_part)
        .collect();
    let chosen = wide.iter().step_by(wide.len() / 100 + 1);
    chosen
        .flat_map(|&[start, end]| {
            (1..STEPS).map(move |step| start.lerp(end, f64::from(step) / f64::from(STEPS)))
        })
        .collect()
}
