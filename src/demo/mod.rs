//! A made-up country, from a seed: mountains, lakes, forests, towns and a connected network of roads.
//!
//! The land is endless and its districts are made one by one from the centre outwards until there are enough points.
//! So a larger demo holds every line of a smaller one.

mod areas;
mod buildings;
mod contour;
mod cover;
mod district;
mod land;
mod lattice;
mod names;
mod noise;
mod plan;
mod router;
#[cfg(test)]
mod tests;

use crate::array::span;
pub use cover::DemoGround;

use crate::camera::ViewEntry;
use crate::features::layer::{Layer, part_kind};
use crate::features::table::{Column, ColumnBuilder, Kind, NULL};
use crate::geometry::Bounds;
use crate::progress::Step;
use cover::Survey;
use district::District;
use glam::{DVec2, IVec2, Vec2};
use land::Land;
use lattice::DISTRICT_SIDE;
use rayon::prelude::*;
use std::collections::{BTreeSet, HashMap};

pub use areas::STYLE as AREA_STYLE;

pub const DEFAULT_POINTS: usize = 300_000;
/// Where the capital lies, so that all coordinates are positive.
const CENTRE: DVec2 = DVec2::splat(500_000.0);
/// Few districts have more.
const POINTS_PER_DISTRICT: usize = 16_000;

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

const ROADS: [Road; 9] = {
    use Road::*;
    [Motorway, Trunk, Primary, Secondary, Tertiary, Street, Service, Track, Path]
};

/// The `highway` of each `Road`.
const HIGHWAYS: [&str; 9] =
    ["motorway", "trunk", "primary", "secondary", "tertiary", "residential", "service", "track", "path"];

/// Stops at the end of the first feature that reaches `points`. The roads are the same with areas and without.
pub fn generate(points: usize, seed: u64, has_areas: bool) -> Demo {
    let land = Land::new(seed);
    let roads = Roads::grow(land, points.max(2));
    let bounds = Bounds::around(roads.vertices.iter().copied());
    let survey = Survey::new(land, bounds, &roads.built_up);
    let areas = has_areas.then(|| areas::layer(land, &survey, &roads.lines()));
    let under_polygons = if has_areas { areas::extent(&survey).bounds() } else { Bounds::EMPTY };
    let ground = survey.into_ground(land, under_polygons);
    let views = views(bounds, roads.square.unwrap_or_default());
    let mut layer = roads.into_layer();
    // One style can serve both layers only if both have its fields.
    layer.columns.extend(has_areas.then(|| empty_column("cover", layer.feature_count())));
    Demo { layer, areas, ground, views }
}

fn empty_column(name: &str, features: usize) -> Column {
    Column { codes: vec![NULL; features].into(), ..ColumnBuilder::default().finish(name, Kind::Text) }
}

/// The first `count` districts, nearest first, in an oval that lies along the valleys.
fn districts(count: usize) -> Vec<IVec2> {
    let reach = count.isqrt() as i32 + 2;
    let mut places: Vec<IVec2> =
        (-reach..=reach).flat_map(|y| (-reach..=reach).map(move |x| IVec2::new(x, y))).collect();
    places.sort_by_key(|place| (2 * place.x * place.x + 3 * place.y * place.y, place.y, -place.x));
    places.truncate(count);
    places
}

#[derive(Default)]
struct Roads {
    vertices: Vec<DVec2>,
    starts: Vec<u32>,
    highways: Vec<u32>,
    names: Vec<u32>,
    built_up: Vec<Vec2>,
    /// The middle of the capital.
    square: Option<Vec2>,
}

impl Roads {
    fn grow(land: Land, points: usize) -> Self {
        let step = Step::begin("Making the demo's roads", points);
        let mut roads = Self { vertices: Vec::with_capacity(points + 64), starts: vec![0], ..Default::default() };
        let mut made = 0;
        while roads.vertices.len() < points {
            let batch = ((points - roads.vertices.len()) / POINTS_PER_DISTRICT).clamp(2, 256);
            let places = &districts(made + batch)[made..];
            made += batch;
            let districts: Vec<District> = places.par_iter().map(|place| District::new(land, *place)).collect();
            for (place, district) in places.iter().zip(districts) {
                roads.square.get_or_insert(district.square);
                step.advance(district.vertices.len());
                match points.saturating_sub(roads.vertices.len()) {
                    0 => break,
                    wanted if wanted < district.vertices.len() => roads.add_part(&district, *place, wanted),
                    _ => roads.add_whole(&district),
                }
            }
        }
        roads
    }

    fn add(&mut self, district: &District, feature: usize) {
        let feature = &district.features[feature];
        self.vertices
            .extend(district.vertices[feature.vertices.clone()].iter().map(|vertex| vertex.as_dvec2() + CENTRE));
        self.starts.push(self.vertices.len() as u32);
        self.highways.push(feature.road as u32);
        self.names.push(feature.name);
    }

    fn add_whole(&mut self, district: &District) {
        (0..district.features.len()).for_each(|feature| self.add(district, feature));
        self.built_up.extend(&district.built_up);
    }

    /// Spreads from the border that faces the centre, main roads first, so that the network stays connected.
    fn add_part(&mut self, district: &District, place: IVec2, wanted: usize) {
        let key = |vertex: &Vec2| vertex.to_array().map(f32::to_bits);
        let vertices_of = |feature: usize| &district.vertices[district.features[feature].vertices.clone()];
        let features = 0..district.features.len();
        let mut waiting: HashMap<_, Vec<usize>> = HashMap::new();
        for feature in features.clone() {
            vertices_of(feature).iter().for_each(|vertex| waiting.entry(key(vertex)).or_default().push(feature));
        }
        let axis = usize::from(place.x == 0);
        let border = (place[axis] as f32 - 0.5 * place[axis].signum() as f32) * DISTRICT_SIDE;
        let is_entrance = |feature: &usize| vertices_of(*feature)[0][axis] == border;
        let mut open = BTreeSet::from([features.clone().find(is_entrance).unwrap_or(0)]);
        let mut is_added = vec![false; features.len()];
        let goal = self.vertices.len() + wanted;
        while let (Some(feature), true) = (open.pop_first(), self.vertices.len() < goal) {
            is_added[feature] = true;
            self.add(district, feature);
            let met = vertices_of(feature).iter().flat_map(|vertex| waiting.remove(&key(vertex))).flatten();
            open.extend(met.filter(|feature| !is_added[*feature]));
        }
        self.built_up.extend(district.built_up.iter().filter(|place| !waiting.contains_key(&key(place))));
    }

    fn lines(&self) -> Vec<(Road, &[DVec2])> {
        let line =
            |(feature, &road): (usize, &u32)| (ROADS[road as usize], &self.vertices[span(&self.starts, feature)]);
        self.highways.iter().enumerate().map(line).collect()
    }

    fn into_layer(self) -> Layer {
        let count = self.highways.len();
        let mut highways = ColumnBuilder::default();
        HIGHWAYS.into_iter().for_each(|highway| highways.push(Some(highway)));
        let highways = Column { codes: self.highways.into(), ..highways.finish("highway", Kind::Text) };
        Layer {
            path: "the demo".into(),
            crs: None,
            vertices: self.vertices.into(),
            z: Default::default(),
            m: Default::default(),
            part_starts: self.starts.into(),
            part_kinds: vec![part_kind::LINE; count].into(),
            feature_starts: Vec::from_iter(0..=count as u32).into(),
            columns: vec![highways, names::column(self.names)],
        }
    }
}

/// All but `country` are the same at every size.
fn views(roads: Bounds, square: Vec2) -> Vec<ViewEntry> {
    let view = |name: &str, look_at: DVec2, range, heading, tilt| ViewEntry {
        name: name.into(),
        look_at: Some(look_at.round().to_array()),
        range: Some(range),
        heading: Some(heading),
        tilt: Some(tilt),
        ..Default::default()
    };
    let whole = (1.42 * roads.size().y.max(roads.size().x / 1.6)).round().max(1000.0);
    vec![
        view("valley", CENTRE + DVec2::new(1700.0, -400.0), 6400.0, 118.0, 73.0),
        view("country", roads.centre() - DVec2::Y * 0.075 * whole, whole, 0.0, 30.0),
        view("region", CENTRE, 22_000.0, 150.0, 52.0),
        view("city", CENTRE, 4000.0, 150.0, 55.0),
        view("street", CENTRE + square.as_dvec2(), 550.0, 70.0, 62.0),
        view("horizon", CENTRE, 6000.0, 80.0, 82.0),
    ]
}
