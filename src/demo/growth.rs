//! Makes the districts from the centre outwards, a few at a time, until they have enough points.

use super::district::District;
use super::land::Land;
use super::lattice::DISTRICT_SIDE;
use crate::base::Step;
use glam::{IVec2, Vec2};
use rayon::prelude::*;
use std::collections::{BTreeSet, HashMap};

/// Few districts have more.
const POINTS_PER_DISTRICT: usize = 16_000;

/// What a district adds to the demo. That is all of it, except where the points run out.
pub struct Share {
    pub place: IVec2,
    pub district: District,
    pub features: Vec<usize>,
    /// The vertices of those features that have houses around them.
    pub built_up: Vec<Vec2>,
}

/// Ends with the first feature that reaches the points.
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
        let make = |&place: &IVec2| (place, District::new(self.land, place));
        self.ready = self.places[self.made..end]
            .par_iter()
            .map(make)
            .collect::<Vec<_>>()
            .into_iter();
        self.made = end;
    }
}

impl Iterator for Growth {
    type Item = Share;

    fn next(&mut self) -> Option<Share> {
        if self.points_left == 0 {
            return None;
        }
        if self.ready.as_slice().is_empty() {
            self.make_more();
        }
        let (place, district) = self.ready.next()?;
        let share = match self.points_left < district.vertices.len() {
            true => Share::part(place, district, self.points_left),
            false => Share::whole(place, district),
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

/// Those of the first `count` districts, nearest first, in an oval that lies along the valleys.
fn places(count: usize) -> Vec<IVec2> {
    let reach = count.isqrt() as i32 + 2;
    let mut places: Vec<IVec2> = (-reach..=reach)
        .flat_map(|y| (-reach..=reach).map(move |x| IVec2::new(x, y)))
        .collect();
    places.sort_by_key(|place| {
        (
            2 * place.x * place.x + 3 * place.y * place.y,
            place.y,
            -place.x,
        )
    });
    places.truncate(count);
    places
}

impl Share {
    fn whole(place: IVec2, district: District) -> Self {
        Self {
            place,
            features: (0..district.features.len()).collect(),
            built_up: district.built_up.clone(),
            district,
        }
    }

    /// Spreads from the border that faces the centre, main roads first, so that the network stays
    /// connected.
    fn part(place: IVec2, district: District, wanted: usize) -> Self {
        let key = |vertex: &Vec2| vertex.to_array().map(f32::to_bits);
        let all = 0..district.features.len();
        let mut waiting: HashMap<_, Vec<usize>> = HashMap::new();
        for feature in all.clone() {
            district
                .vertices_of(feature)
                .iter()
                .for_each(|vertex| waiting.entry(key(vertex)).or_default().push(feature));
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
        let built_up = district
            .built_up
            .iter()
            .copied()
            .filter(|place| !waiting.contains_key(&key(place)))
            .collect();
        Self {
            place,
            district,
            features,
            built_up,
        }
    }
}
