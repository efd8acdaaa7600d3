//! Makes the summary of a feature layer. Millions of features have only a few hundred sets of
//! values in the fields that a style reads, so one feature for each set tells how the style sorts
//! them all.

use super::held::sample_scale;
use super::sample::sample_of;
use crate::base::Result;
use crate::features::layer::{Layer, part_kind};
use crate::placement::Placement;
use crate::store::{LayerSummary, Reading, Source};
use crate::style::{HEIGHT_FIELD, Style, Traits, column_number};
use crate::table::TableReader;
use glam::DVec2;
use std::hash::BuildHasher;

/// The most features in a summary. If there would be more, the column with the most values is left
/// out.
const MOST_FEATURES: usize = 1 << 16;

/// The groups that the parts of all layers have in one index. A summary records the groups of its
/// own parts, so that a later style can be compared with the index without reading the source.
pub struct IndexGroups<'a> {
    pub of_parts: TableReader<'a, u8>,
    /// The number of the layer's first part in `of_parts`.
    pub first_part: usize,
    /// Receives the group of each of the summary's parts.
    pub of_summary: Vec<u8>,
}

/// The traits of a layer's geometry: from its stored summary if the layer is not in memory, and
/// else measured.
pub fn traits_of(source: &Source, placement: &Placement) -> Result<Traits> {
    if !source.is_held()
        && let Some(summary) = &source.summary
        && let Some(traits) = &summary.traits
    {
        return Ok(traits.clone());
    }
    let sample = sample_of(source)?;
    let metres_per_unit = sample_scale(&sample, placement).unwrap_or(DVec2::ONE);
    let batches = source.batches(Reading::Geometry);
    Traits::of(
        &sample,
        metres_per_unit,
        batches.map(|batch| Ok(batch?.layer)),
    )
}

/// The numbers of the columns that `style` reads. With no style, the columns that decide which
/// built-in thematic style a layer gets.
fn columns_for(layer: &Layer, style: Option<&Style>) -> Vec<usize> {
    let fields = match style {
        Some(style) => style.fields().cloned().collect(),
        None => Style::thematic_fields(layer),
    };
    fields
        .iter()
        .filter_map(|field| column_number(layer, field))
        .collect()
}

/// Whether a summary tells features apart by every field that `style` reads. `None` stands for the
/// choice of a built-in style.
pub fn covers(summary: &LayerSummary, style: Option<&Style>) -> bool {
    let reads_heights =
        style.is_some_and(|style| style.fields().any(|field| field == HEIGHT_FIELD));
    !reads_heights
        && columns_for(&summary.layer, style)
            .iter()
            .all(|column| summary.columns.contains(column))
}

/// Makes a summary that serves the built-in styles and `style`, as far as its size allows. It also
/// tells apart the features whose `groups` differ.
pub fn summary_of(
    source: &Source,
    style: Option<&Style>,
    groups: &mut [IndexGroups<'_>],
) -> Result<LayerSummary> {
    let mut columns = [None, style]
        .map(|style| columns_for(&source.outline, style))
        .concat();
    columns.sort_unstable();
    columns.dedup();
    loop {
        let (layer, weights) = gather(source, &columns, groups)?;
        if weights.len() <= MOST_FEATURES || columns.is_empty() {
            return Ok(LayerSummary {
                layer,
                columns,
                weights,
                traits: None,
            });
        }
        let most_varied =
            (0..columns.len()).max_by_key(|&index| layer.columns[columns[index]].value_count());
        columns.remove(most_varied.expect("a column is left"));
    }
}

/// Returns the first feature with each set of values in `columns`, and how many features have that
/// set. Stops early if there are too many sets, unless `columns` is empty.
fn gather(
    source: &Source,
    columns: &[usize],
    groups: &mut [IndexGroups<'_>],
) -> Result<(Layer, Vec<u32>)> {
    // Sets are known by their hash. Among so few sets, no two have the same 64 bits.
    let hasher = foldhash::quality::FixedState::default();
    let mut numbers = foldhash::HashMap::default();
    let mut weights: Vec<u32> = Vec::new();
    let mut pieces = vec![Layer {
        z: Default::default(),
        ..source.outline.select(0..0)
    }];
    for index in &mut *groups {
        index.of_summary.clear();
    }
    for batch in source.batches(Reading::Attributes) {
        let batch = batch?;
        let layer = batch.layer.without_vertices();
        // For each column, the code of each feature and the hash of each code's value.
        let mut values = Vec::new();
        for &number in columns {
            let column = &layer.columns[number];
            let hashes =
                (0..column.value_count() as u32).map(|code| hasher.hash_one(column.value(code)));
            values.push((&column.codes[..], Vec::from_iter(hashes)));
        }
        let mut part_groups = Vec::new();
        for index in &mut *groups {
            let first = index.first_part + batch.first_part;
            part_groups.push(
                index
                    .of_parts
                    .range(first..first + layer.part_kinds.len())?,
            );
        }
        let mut firsts = Vec::new();
        for feature in 0..layer.feature_count() {
            let parts = layer.parts_of(feature);
            let kinds = &layer.part_kinds[parts.clone()];
            let mut key = hasher.hash_one((
                kinds.contains(&part_kind::LINE),
                kinds.contains(&part_kind::OUTER_RING),
            ));
            for (codes, hashes) in &values {
                key = hasher.hash_one((key, hashes.get(codes[feature] as usize)));
            }
            // A feature's parts have one group, or none.
            for of_batch in &part_groups {
                key = hasher.hash_one((key, of_batch[parts.clone()].iter().min()));
            }
            let number = *numbers.entry(key).or_insert(weights.len());
            if number == weights.len() {
                weights.push(0);
                firsts.push(feature);
                for (index, of_batch) in groups.iter_mut().zip(&part_groups) {
                    index.of_summary.extend(&of_batch[parts.clone()]);
                }
            }
            weights[number] += 1;
        }
        pieces.push(layer.select(firsts.into_iter()));
        if weights.len() > MOST_FEATURES && !columns.is_empty() {
            break;
        }
    }
    Ok((Layer::concat(&pieces), weights))
}
