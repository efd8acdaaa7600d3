//! Finds the features that have a value, and gathers those that lie together.

use super::highlight::Highlight;
use crate::base::{Result, Step};
use crate::geometry::Bounds;
use crate::index::LineCourse;
use crate::map::Map;
use crate::store::{Batch, Reading};
use crate::style::NO_CLASS;
use glam::DVec2;
use rayon::prelude::*;
use std::collections::BTreeMap;
use std::ops::Range;

/// The most values that a search offers.
const MOST_VALUES: usize = 10;
/// Of the features of one value, this many are looked up, and of those the nearest this many are
/// gathered.
const MOST_LOCATED: usize = 100_000;
const MOST_GATHERED: usize = 2000;
/// Features that are no more metres apart than this are one place, as the pieces of a street are.
const GAP: f64 = 300.0;

#[derive(Clone)]
pub struct Match {
    pub layer: usize,
    pub field: String,
    pub value: String,
    /// How many features have the value and are drawn.
    pub feature_count: usize,
    /// The first of those, each as its class and its source parts.
    features: Vec<(u8, Range<usize>)>,
}

/// The best is the least: whether the text is only within the value, the value's length, its layer,
/// its column, and the value itself.
type Rank = (bool, usize, usize, usize, String);

/// Features of one value that lie together.
pub struct Place {
    /// Metres.
    pub bounds: Bounds,
    lines: Vec<LineCourse>,
    /// The class and the first part of its first feature.
    first: (u8, usize),
}

/// Neither case nor accents count.
fn folded(text: &str) -> String {
    if text.is_ascii() {
        text.trim().to_ascii_lowercase()
    } else {
        deunicode::deunicode(text).trim().to_ascii_lowercase()
    }
}

/// Values that are the text come first, then those that start with it, then those that hold it.
/// Short ones win ties. It reads the attributes, and none of the vertices.
pub fn search(map: &Map, text: &str) -> Result<Vec<Match>> {
    let wanted = folded(text);
    let sources = map.features().sources.iter().enumerate();
    let batches: Vec<_> = sources
        .flat_map(|(layer, own)| (0..own.batch_count()).map(move |batch| (layer, batch)))
        .collect();
    let step = Step::begin("Searching", batches.len());
    let search = |&(layer, number): &(usize, usize)| {
        let batch = map.features().sources[layer].batch(number, Reading::Attributes)?;
        step.advance(1);
        search_batch(map, layer, &batch, &wanted)
    };
    let best = batches
        .par_iter()
        .map(search)
        .try_reduce(BTreeMap::new, |mut best, later| {
            for (rank, found) in later {
                let known = best.entry(rank).or_insert(Match {
                    feature_count: 0,
                    features: Vec::new(),
                    ..found.clone()
                });
                known.feature_count += found.feature_count;
                known.features.extend(
                    found
                        .features
                        .into_iter()
                        .take(MOST_LOCATED - known.features.len()),
                );
            }
            Ok(best.into_iter().take(MOST_VALUES).collect())
        })?;
    Ok(best.into_values().collect())
}

fn search_batch(
    map: &Map,
    layer: usize,
    batch: &Batch,
    wanted: &str,
) -> Result<BTreeMap<Rank, Match>> {
    let columns = &batch.layer.columns;
    let mut hits = Vec::new();
    for (column, values) in columns.iter().enumerate() {
        let hit = |code: u32| {
            let text = values.value(code)?;
            let value = folded(text);
            Some((value.find(wanted)? > 0, value.len(), column, text, code))
        };
        hits.par_extend(
            (0..values.value_count() as u32)
                .into_par_iter()
                .filter_map(hit),
        );
    }
    hits.par_sort_unstable();

    let is_shown: Vec<bool> = map.styles().looks().map(|look| !look.hidden).collect();
    let mut line_class = map
        .lines()
        .classed
        .classes_of_parts(&map.lines().tree().table_file);
    let mut fill_class = map
        .fills()
        .map(|fills| fills.classes_of_parts(&fills.grouped.index.edges.table_file));
    let first_part = map.features().counts_before(layer).parts + batch.first_part;
    let mut matches = BTreeMap::new();
    // Each value costs a pass over its column, so only so many are tried.
    for (is_within, length, column, text, code) in hits.into_iter().take(20 * MOST_VALUES) {
        let mut features = Vec::new();
        let with_value = columns[column]
            .codes
            .iter()
            .enumerate()
            .filter(|(_, other)| **other == code);
        for parts in with_value
            .map(|(feature, _)| batch.layer.parts_of(feature))
            .filter(|parts| !parts.is_empty())
        {
            let parts = first_part + parts.start..first_part + parts.end;
            let class = match (line_class(parts.start)?, &mut fill_class) {
                (NO_CLASS, Some(fill_class)) => fill_class(parts.start)?,
                (class, _) => class,
            };
            features.extend(
                (is_shown.get(usize::from(class)) == Some(&true)).then_some((class, parts)),
            );
        }
        let feature_count = features.len();
        features.truncate(MOST_LOCATED);
        if feature_count > 0 {
            let found = Match {
                layer,
                field: columns[column].name.clone(),
                value: text.into(),
                feature_count,
                features,
            };
            matches.insert((is_within, length, layer, column, text.into()), found);
        }
        if matches.len() == MOST_VALUES {
            break;
        }
    }
    Ok(matches)
}

impl Match {
    /// The nearest to a point in metres is first.
    pub fn places(&self, map: &Map, near: DVec2) -> Result<Vec<Place>> {
        let map_lod = &map.lines().map_lod;
        let locate = |(class, parts): &(u8, Range<usize>)| {
            let lines = map_lod.courses(parts.clone())?;
            let bounds = Bounds::around(
                lines
                    .iter()
                    .flatten()
                    .map(|&(position, _)| map_lod.grid.to_metres(position)),
            );
            Ok(Place {
                bounds,
                lines,
                first: (*class, parts.start),
            })
        };
        let mut left = Vec::new();
        for features in self.features.chunks(MOST_GATHERED) {
            left.extend(
                features
                    .par_iter()
                    .map(locate)
                    .collect::<Result<Vec<_>>>()?,
            );
            left.retain(|place| !place.bounds.is_empty());
            left.sort_by(|one, other| {
                one.bounds
                    .distance_to(near)
                    .total_cmp(&other.bounds.distance_to(near))
            });
            left.truncate(MOST_GATHERED);
        }
        let mut places = Vec::new();
        while !left.is_empty() {
            let mut place = left.remove(0);
            while let Some(next) = left
                .iter()
                .position(|own| own.bounds.intersects(place.bounds.grown(GAP)))
            {
                let own = left.remove(next);
                place.bounds = place.bounds.union(own.bounds);
                place.lines.extend(own.lines);
            }
            places.push(place);
        }
        Ok(places)
    }
}

impl Place {
    /// It marks all its lines, and describes its first feature.
    pub fn highlight(&self, map: &Map) -> Result<Highlight> {
        let first = map.describe(self.first.0, self.first.1, self.bounds.centre())?;
        Ok(Highlight {
            lines: self.lines.clone(),
            ..Highlight::of(map, first)?
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Feature, LoadOptions, PrepareOptions, Scene};

    #[test]
    fn the_best_value_comes_first_and_its_pieces_are_gathered_by_town() {
        let street =
            |name: &str, x: f64| Feature::line([[x, 0.0], [x + 100.0, 0.0]]).with("name", name);
        let streets = [
            ("Alte Zürichstrasse", 0.0),
            ("Zürichstrasse", 9000.0),
            ("Zürichstrasse", 500.0),
            ("Zürichstrasse", 600.0),
        ];
        let scene = Scene::from_features(
            streets.map(|(name, x)| street(name, x)),
            &LoadOptions::default(),
        )
        .unwrap();
        let map = scene.prepare(&PrepareOptions::default()).unwrap();
        let matches = search(&map, " ZURICHstr").unwrap();
        assert_eq!(
            matches
                .iter()
                .map(|found| &*found.value)
                .collect::<Vec<_>>(),
            ["Zürichstrasse", "Alte Zürichstrasse"]
        );
        let places = matches[0].places(&map, DVec2::ZERO).unwrap();
        let spans: Vec<_> = places
            .iter()
            .map(|place| [place.bounds.min.x, place.bounds.max.x].map(f64::round))
            .collect();
        assert_eq!(spans, [[500.0, 700.0], [9000.0, 9100.0]]);
        assert_eq!(
            places[0]
                .highlight(&map)
                .unwrap()
                .feature
                .unwrap()
                .0
                .feature,
            2
        );
        assert!(search(&map, "Bern").unwrap().is_empty());
    }
}
