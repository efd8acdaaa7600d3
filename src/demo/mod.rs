//! A made-up country, from a seed: mountains, lakes, forests, towns and a connected network of
//! roads.
//!
//! The land is endless and its districts are made one by one from the centre outwards until there
//! are enough points. So a larger demo holds every line of a smaller one.

mod areas;
mod buildings;
mod contour;
mod cover;
mod district;
mod growth;
mod land;
mod lattice;
mod names;
mod noise;
mod plan;
mod roads;
mod router;
#[cfg(test)]
mod tests;

pub use cover::DemoGround;

use crate::base::Result;
use crate::camera::ViewEntry;
use crate::features::layer::Layer;
use crate::geometry::Bounds;
use cover::LandSurvey;
use glam::{DVec2, Vec2};
use growth::Growth;
use land::Land;
use roads::Roads;

pub use areas::{REACH as AREA_REACH, STYLE as AREA_STYLE};

pub const DEFAULT_POINTS: usize = 300_000;
/// Where the capital lies, so that coordinates are positive up to about 150 million points.
const CENTRE: DVec2 = DVec2::splat(500_000.0);

pub struct Demo {
    /// The roads.
    pub layer: Layer,
    pub areas: Option<Layer>,
    pub ground: DemoGround,
    pub views: Vec<ViewEntry>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Road {
    Motorway,
    Trunk,
    Primary,
    Secondary,
    Tertiary,
    Street,
    Service,
    Track,
    Path,
}

/// The `highway` of each `Road`.
const HIGHWAYS: [&str; 9] = [
    "motorway",
    "trunk",
    "primary",
    "secondary",
    "tertiary",
    "residential",
    "service",
    "track",
    "path",
];

/// Makes the whole demo in memory. The roads stop at the end of the first feature that reaches
/// `points`, and are the same with areas and without. The areas lie within `area_reach` metres of
/// the centre, and there are none if that is `None`.
pub fn generate(points: usize, seed: u64, area_reach: Option<f64>) -> Demo {
    let land = Land::new(seed);
    let growth = Growth::new(land, points);
    let mut roads = Roads::with_capacity(points + 64);
    let mut built_up = Vec::new();
    let mut square = None;
    for share in growth {
        roads.add(&share.district, &share.features);
        built_up.extend(share.built_up);
        square.get_or_insert(share.district.square);
    }
    let bounds = roads.bounds();
    let survey = LandSurvey::new(land, bounds, &built_up);
    let areas = area_reach.map(|reach| areas::layer(land, &survey, &roads.lines(), reach));
    let under_polygons = match area_reach {
        Some(reach) => areas::extent(&survey, reach).bounds(),
        None => Bounds::EMPTY,
    };
    let ground = survey.into_ground(land, under_polygons);
    Demo {
        layer: roads.into_layer(area_reach.is_some()),
        areas,
        ground,
        views: views(bounds, square.unwrap_or_default()),
    }
}

/// Hands `take` the features of `generate` in batches, each with the number of its layer: first the
/// roads as 0, and then the areas as 1. The memory needed does not grow with `points`, since the
/// areas lie only around the centre.
pub fn stream(
    points: usize,
    seed: u64,
    area_reach: Option<f64>,
    batch_points: usize,
    take: &mut dyn FnMut(usize, Layer) -> Result<()>,
) -> Result<()> {
    let land = Land::new(seed);
    let mut batch = Roads::default();
    let mut bounds = Bounds::EMPTY;
    let mut hand_on = |batch: Roads| {
        bounds = bounds.union(batch.bounds());
        take(0, batch.into_layer(area_reach.is_some()))
    };
    let mut central_roads = Roads::default();
    let mut central_built_up = Vec::new();
    for share in Growth::new(land, points) {
        if area_reach.is_some_and(|reach| areas::may_depend_on(share.place, reach)) {
            central_roads.add(&share.district, &share.features);
            central_built_up.extend(share.built_up);
        }
        for feature in share.features {
            batch.add(&share.district, &[feature]);
            if batch.fill_a_batch(batch_points) {
                hand_on(std::mem::take(&mut batch))?;
            }
        }
    }
    if !batch.is_empty() {
        hand_on(batch)?;
    }
    let Some(reach) = area_reach else {
        return Ok(());
    };
    let survey = LandSurvey::new(land, bounds, &central_built_up);
    let areas = areas::layer(land, &survey, &central_roads.lines(), reach);
    areas
        .batches(batch_points)
        .try_for_each(|batch| take(1, batch))
}

/// The demo's named views. All but `country` are the same for every size of demo.
fn views(roads: Bounds, square: Vec2) -> Vec<ViewEntry> {
    let view = |name: &str, look_at: DVec2, range, heading, tilt| ViewEntry {
        name: name.into(),
        look_at: Some(look_at.round().to_array()),
        range: Some(range),
        heading: Some(heading),
        tilt: Some(tilt),
        ..Default::default()
    };
    let whole = (1.42 * roads.size().y.max(roads.size().x / 1.6))
        .round()
        .max(1000.0);
    let valley = CENTRE + DVec2::new(1700.0, -400.0);
    let country = roads.centre() - DVec2::Y * 0.075 * whole;
    vec![
        view("valley", valley, 6400.0, 118.0, 73.0),
        view("country", country, whole, 0.0, 30.0),
        view("region", CENTRE, 22_000.0, 150.0, 52.0),
        view("city", CENTRE, 4000.0, 150.0, 55.0),
        view("street", CENTRE + square.as_dvec2(), 550.0, 70.0, 62.0),
        view("horizon", CENTRE, 6000.0, 80.0, 82.0),
    ]
}
