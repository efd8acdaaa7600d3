//! The search itself: finds the features that have an attribute value, and gathers those that lie
//! together into places.

use super::highlight::Highlight;
use crate::base::{Result, Step, parallel};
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
/// Of the features with one value, the first `MOST_LOCATED` are located, and the nearest
/// `MOST_GATHERED` of those are gathered into places.
const MOST_LOCATED: usize = 100_000;
const MOST_GATHERED: usize = 2000;
/// Features that are no more metres apart than this are one place, as the pieces of a street are.
const GAP: f64 = 300.0;

/// A value of one field that matches the search, with the features that have it.
#[derive(Clone)]
pub struct Match {
    /// The index of the feature layer.
    pub layer: usize,
    pub field: String,
    pub value: String,
    /// How many features have the value and are drawn.
    pub feature_count: usize,
    /// Up to `MOST_LOCATED` of those features, each as its class and the range of its source parts.
    features: Vec<(u8, Range<usize>)>,
}

/// Sorts matches, with the best first. Its fields are: whether the text starts after the value's
/// start, the value's length, its feature layer, its column, and the value itself.
type MatchRank = (bool, usize, usize, usize, String);

/// Features of one value that lie together.
pub struct FoundPlace {
    /// In metres.
    pub bounds: Bounds,
    lines: Vec<LineCourse>,
    /// The class and the first source part of the place's first feature.
    first: (u8, usize),
}

/// Normalises a text, so that neither case nor accents count in a comparison.
fn folded(text: &str) -> String {
    if text.is_ascii() {
        text.trim().to_ascii_lowercase()
    } else {
        deunicode::deunicode(text).trim().to_ascii_lowercase()
    }
}

/// Returns the best matches for a text. Values that equal the text come first, then those that
/// start with it, then those that contain it. Short values win ties. The search reads only
/// attributes, and no vertices.
pub fn search(map: &Map, text: &str) -> Result<Vec<Match>> {
    let wanted = folded(text);
    let sources = &map.features().sources;
    let mut batches = Vec::new();
    for (layer, source) in sources.iter().enumerate() {
        batches.extend((0..source.batch_count()).map(|batch| (layer, batch)));
    }
    let step = Step::begin("Searching", batches.len());
    let mut best: BTreeMap<MatchRank, Match> = BTreeMap::new();
    // Only a few batches' matches are held at a time, since each may name many features.
    for some in batches.chunks(4 * rayon::current_num_threads()) {
        let found = parallel::try_map(some, |&(layer, number)| {
            let batch = sources[layer].batch(number, Reading::Attributes)?;
            step.advance(1);
            search_batch(map, layer, &batch, &wanted)
        })?;
        for (rank, found) in found.into_iter().flatten() {
            if let Some(known) = best.get_mut(&rank) {
                known.feature_count += found.feature_count;
                known.features.extend(found.features);
                known.features.truncate(MOST_LOCATED);
            } else {
                best.insert(rank, found);
            }
            if best.len() > MOST_VALUES {
                best.pop_last();
            }
        }
    }
    Ok(best.into_values().collect())
}

/// Returns the best matches among the drawn features of one batch. `wanted` is folded already.
fn search_batch(
    map: &Map,
    layer: usize,
    batch: &Batch,
    wanted: &str,
) -> Result<Vec<(MatchRank, Match)>> {
    let columns = &batch.layer.columns;
    let mut hits = Vec::new();
    for (column, values) in columns.iter().enumerate() {
        let hit = |code: u32| {
            let text = values.value(code)?;
            let value = folded(text);
            Some((value.find(wanted)? > 0, value.len(), column, text, code))
        };
        hits.extend(parallel::flat_map_indices(values.value_count(), |code| {
            hit(code as u32)
        }));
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
    let mut matches = Vec::new();
    // Each value costs a pass over its column, so only so many are tried.
    for (is_within, length, column, text, code) in hits.into_iter().take(20 * MOST_VALUES) {
        let mut features = Vec::new();
        for (feature, &other) in columns[column].codes.iter().enumerate() {
            if other != code {
                continue;
            }
            let parts = batch.layer.parts_of(feature);
            if parts.is_empty() {
                continue;
            }
            let parts = first_part + parts.start..first_part + parts.end;
            let class = match (line_class(parts.start)?, &mut fill_class) {
                (NO_CLASS, Some(fill_class)) => fill_class(parts.start)?,
                (class, _) => class,
            };
            if is_shown.get(usize::from(class)) == Some(&true) {
                features.push((class, parts));
            }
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
            matches.push(((is_within, length, layer, column, text.into()), found));
        }
        if matches.len() == MOST_VALUES {
            break;
        }
    }
    Ok(matches)
}

impl Match {
    /// Gathers the features into places. The place nearest to `near`, which is in metres, comes
    /// first.
    pub fn places(&self, map: &Map, near: DVec2) -> Result<Vec<FoundPlace>> {
        let map_lod = &map.lines().map_lod;
        let locate = |(class, parts): &(u8, Range<usize>)| {
            let lines = map_lod.courses(parts.clone())?;
            let bounds = Bounds::around(
                lines
                    .iter()
                    .flatten()
                    .map(|&(position, _)| map_lod.grid.to_metres(position)),
            );
            Ok(FoundPlace {
                bounds,
                lines,
                first: (*class, parts.start),
            })
        };
        let mut ungathered = Vec::new();
        for features in self.features.chunks(MOST_GATHERED) {
            ungathered.extend(parallel::try_map(features, locate)?);
            ungathered.retain(|place| !place.bounds.is_empty());
            ungathered.sort_by(|one, other| {
                one.bounds
                    .distance_to(near)
                    .total_cmp(&other.bounds.distance_to(near))
            });
            ungathered.truncate(MOST_GATHERED);
        }
        let mut places = Vec::new();
        while !ungathered.is_empty() {
            let mut place = ungathered.remove(0);
            while let Some(next) = ungathered
                .iter()
                .position(|other| other.bounds.intersects(place.bounds.grown(GAP)))
            {
                let other = ungathered.remove(next);
                place.bounds = place.bounds.union(other.bounds);
                place.lines.extend(other.lines);
            }
            places.push(place);
        }
        Ok(places)
    }
}

impl FoundPlace {
    /// Returns a highlight that marks all the place's lines, and describes its first feature.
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
        let streets = [
            ("Alte Zürichstrasse", 0.0),
            ("Zürichstrasse", 9000.0),
            ("Zürichstrasse", 500.0),
            ("Zürichstrasse", 600.0),
        ];
        let features =
            streets.map(|(name, x)| Feature::line([[x, 0.0], [x + 100.0, 0.0]]).with("name", name));
        let scene = Scene::from_features(features, &LoadOptions::default()).unwrap();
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
        let (picked, _) = places[0].highlight(&map).unwrap().feature.unwrap();
        assert_eq!(picked.feature, 2);
        assert!(search(&map, "Bern").unwrap().is_empty());
    }
}
