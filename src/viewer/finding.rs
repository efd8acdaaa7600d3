//! Finds the features that have a value, and gathers those that lie together.

use crate::geometry::Bounds;
use crate::map::{Map, Picked};
use crate::style::NO_CLASS;
use glam::DVec2;
use rayon::prelude::*;
use std::ops::Range;

/// The most values that a search offers, and the most features of one value that are gathered.
const MOST_VALUES: usize = 10;
const MOST_FEATURES: usize = 2000;
/// Features that are no more metres apart than this are one place, as the pieces of a street are.
const GAP: f64 = 300.0;

#[derive(Clone)]
pub struct Match {
    pub layer: usize,
    pub field: String,
    pub value: String,
    /// Those that have the value and are drawn, each with its source parts.
    features: Vec<Range<usize>>,
}

/// Features of one value that lie together.
pub struct Place {
    /// Metres.
    pub bounds: Bounds,
    pub lines: Vec<Range<usize>>,
    pub first: Picked,
}

/// Neither case nor accents count.
fn folded(text: &str) -> String {
    if text.is_ascii() {
        text.trim().to_ascii_lowercase()
    } else {
        deunicode::deunicode(text).trim().to_ascii_lowercase()
    }
}

/// The class that draws a feature's line, or else its fill.
fn class_of(map: &Map, parts: &Range<usize>) -> Option<u8> {
    let line = map.lines().lines_of_parts(parts.clone()).next()?;
    let fill = map.fills().map(|fills| fills.class_of_part(parts.start));
    [map.lines().line_classes()[line]].into_iter().chain(fill).find(|class| *class != NO_CLASS)
}

/// Values that are the text come first, then those that start with it, then those that hold it. Short ones win ties.
pub fn search(map: &Map, text: &str) -> Vec<Match> {
    let wanted = folded(text);
    let layers = &map.features().layers;
    let mut hits = Vec::new();
    for (layer, own) in layers.iter().enumerate() {
        for (column, values) in own.columns.iter().enumerate() {
            let hit = |code: u32| {
                let value = folded(values.value(code)?);
                Some((value.find(&wanted)? > 0, value.len(), layer, column, code))
            };
            hits.par_extend((0..values.value_count() as u32).into_par_iter().filter_map(hit));
        }
    }
    hits.par_sort_unstable();
    let is_shown: Vec<bool> = map.styles().looks().map(|look| !look.hidden).collect();
    let to_match = |&(_, _, layer, column, code): &(bool, usize, usize, usize, u32)| {
        let own = &layers[layer];
        let first_part = map.features().first_part_of(layer);
        let with_value = own.columns[column].codes.iter().enumerate().filter(|(_, other)| **other == code);
        let parts = with_value
            .map(|(feature, _)| own.parts_of(feature))
            .map(|parts| first_part + parts.start..first_part + parts.end);
        let features: Vec<_> =
            parts.filter(|parts| class_of(map, parts).is_some_and(|class| is_shown[usize::from(class)])).collect();
        let value = own.columns[column].value(code)?.to_owned();
        (!features.is_empty()).then(|| Match { layer, field: own.columns[column].name.clone(), value, features })
    };
    // Each value costs a pass over its column, so only so many are tried.
    hits.iter().take(20 * MOST_VALUES).filter_map(to_match).take(MOST_VALUES).collect()
}

impl Match {
    pub fn feature_count(&self) -> usize {
        self.features.len()
    }

    /// The nearest to a point in metres is first.
    pub fn places(&self, map: &Map, near: DVec2) -> Vec<Place> {
        let locate =
            |parts: &Range<usize>| (map.lines().bounds_of(map.lines().lines_of_parts(parts.clone())), parts.clone());
        let mut left: Vec<_> = self.features.par_iter().map(locate).collect();
        left.par_sort_by(|one, other| one.0.distance_to(near).total_cmp(&other.0.distance_to(near)));
        left.truncate(MOST_FEATURES);
        let mut places = Vec::new();
        while !left.is_empty() {
            let (mut bounds, first) = left.remove(0);
            let mut parts = vec![first.clone()];
            while let Some(next) = left.iter().position(|(own, _)| own.intersects(bounds.grown(GAP))) {
                let (own, own_parts) = left.remove(next);
                bounds = bounds.union(own);
                parts.push(own_parts);
            }
            let lines = parts.into_iter().map(|parts| map.lines().lines_of_parts(parts)).collect();
            let first = map.describe(class_of(map, &first).unwrap_or(NO_CLASS), first.start, bounds.centre());
            places.push(Place { bounds, lines, first });
        }
        places
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Feature, LoadOptions, PrepareOptions, Scene};

    #[test]
    fn the_best_value_comes_first_and_its_pieces_are_gathered_by_town() {
        let street = |name: &str, x: f64| Feature::line([[x, 0.0], [x + 100.0, 0.0]]).with("name", name);
        let streets = [
            ("Alte Zürichstrasse", 0.0),
            ("Zürichstrasse", 9000.0),
            ("Zürichstrasse", 500.0),
            ("Zürichstrasse", 600.0),
        ];
        let scene = Scene::from_features(streets.map(|(name, x)| street(name, x)), &LoadOptions::default()).unwrap();
        let map = scene.prepare(&PrepareOptions::default()).unwrap();
        let matches = search(&map, " ZURICHstr");
        assert_eq!(
            matches.iter().map(|found| &*found.value).collect::<Vec<_>>(),
            ["Zürichstrasse", "Alte Zürichstrasse"]
        );
        let places = matches[0].places(&map, DVec2::ZERO);
        let spans: Vec<_> =
            places.iter().map(|place| [place.bounds.min.x, place.bounds.max.x].map(f64::round)).collect();
        assert_eq!(spans, [[500.0, 700.0], [9000.0, 9100.0]]);
        assert_eq!(places[0].first.feature, 2);
        assert!(search(&map, "Bern").is_empty());
    }
}
