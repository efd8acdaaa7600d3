//! Makes the districts from the centre outwards, a few at a time, until they have enough points.

use super::district::District;
use super::land::Land;
use super::lattice::DISTRICT_SIDE;
use crate::base::{Step, parallel};
use glam::{IVec2, Vec2};
use std::collections::{BTreeSet, HashMap};

/// Few districts have more points than this, so it bounds how many districts are made at once.
const POINTS_PER_DISTRICT: usize = 16_000;

/// What a district adds to the demo. That is all of it, except where the points run out.
pub struct DistrictShare {
    pub place: IVec2,
    pub district: District,
    pub features: Vec<usize>,
    /// The vertices of those features that have houses around them.
    pub built_up: Vec<Vec2>,
}

/// Yields the districts' shares, and ends with the first feature that reaches the wanted number of
/// points.
pub struct Growth {
    land: Land,
    points_left: usize,
    /// The places of the first districts, of which `made` have been made.
    places: Vec<IVec2>,
    made: usize,
    ready: std::vec::IntoIter<(IVec2, District)>,
    step: Step,
}

impl Growth {
    pub fn new(land: Land, points: usize) -> Self {
        let points_left = points.max(2);
        let step = Step::begin("Making the demo's roads", points_left);
        Self {
            land,
            points_left,
            places: Vec::new(),
            made: 0,
            ready: Default::default(),
            step,
        }
    }

    fn make_more(&mut self) {
        let end = self.made + (self.points_left / POINTS_PER_DISTRICT).clamp(2, 256);
        if end > self.places.len() {
            // Doubling keeps the sorting from growing with the square of the count.
            self.places = places(2 * end);
        }
        let districts = parallel::map(&self.places[self.made..end], |&place| {
            (place, District::new(self.land, place))
        });
        self.ready = districts.into_iter();
        self.made = end;
    }
}

impl Iterator for Growth {
    type Item = DistrictShare;

    fn next(&mut self) -> Option<DistrictShare> {
        if self.points_left == 0 {
            return None;
        }
        if self.ready.as_slice().is_empty() {
            self.make_more();
        }
        let (place, district) = self.ready.next()?;
        let share = if self.points_left < district.vertices.len() {
            DistrictShare::part(place, district, self.points_left)
        } else {
            DistrictShare {
                place,
                features: (0..district.features.len()).collect(),
                built_up: district.built_up.clone(),
                district,
            }
        };
        let points = share
            .features
            .iter()
            .map(|&feature| share.district.vertices_of(feature).len())
            .sum();
        self.points_left = self.points_left.saturating_sub(points);
        self.step.advance(points);
        Some(share)
    }
}

/// The places of the first `count` districts, nearest first, in an oval that lies along the
/// valleys.
fn places(count: usize) -> Vec<IVec2> {
    let reach = count.isqrt() as i32 + 2;
    let mut places: Vec<IVec2> = (-reach..=reach)
        .flat_map(|y| (-reach..=reach).map(move |x| IVec2::new(x, y)))
        .collect();
    places.sort_by_key(|&IVec2 { x, y }| (2 * x * x + 3 * y * y, y, -x));
    places.truncate(count);
    places
}

impl DistrictShare {
    /// Takes features until they have `wanted` points. It spreads from the border that faces the
    /// centre, main roads first, so that the network stays connected.
    fn part(place: IVec2, district: District, wanted: usize) -> Self {
        let key = |vertex: &Vec2| vertex.to_array().map(f32::to_bits);
        let all = 0..district.features.len();
        let mut waiting: HashMap<_, Vec<usize>> = HashMap::new();
        for feature in all.clone() {
            for vertex in district.vertices_of(feature) {
                waiting.entry(key(vertex)).or_default().push(feature);
            }
        }
        let axis = usize::from(place.x == 0);
        let border = (place[axis] as f32 - 0.5 * place[axis].signum() as f32) * DISTRICT_SIDE;
        let is_entrance = |feature: &usize| district.vertices_of(*feature)[0][axis] == border;
        let mut open = BTreeSet::from([all.clone().find(is_entrance).unwrap_or(0)]);
        let mut is_added = vec![false; all.len()];
        let mut features = Vec::new();
        let mut points = 0;
        while points < wanted
            && let Some(feature) = open.pop_first()
        {
            let vertices = district.vertices_of(feature);
            is_added[feature] = true;
            features.push(feature);
            points += vertices.len();
            let met = vertices
                .iter()
                .flat_map(|vertex| waiting.remove(&key(vertex)))
                .flatten();
            open.extend(met.filter(|feature| !is_added[*feature]));
        }
        let mut built_up = district.built_up.clone();
        built_up.retain(|place| !waiting.contains_key(&key(place)));
        Self {
            place,
            district,
            features,
            built_up,
        }
    }
}
