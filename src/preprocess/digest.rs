//! Makes the digest of a layer. Millions of features have a few hundred sets of values in the
//! fields that a style reads, so one feature for each set tells how a style sorts them all.

use super::held::sample_scale;
use super::sample::sample_of;
use crate::base::Result;
use crate::features::layer::{Layer, part_kind};
use crate::features::table::Column;
use crate::placement::Placement;
use crate::store::{Digest, Reading, Source};
use crate::style::{HEIGHT_FIELD, Style, Traits, column_number};
use crate::table::Reader;
use glam::DVec2;
use std::hash::BuildHasher;

/// Where there would be more, the column with the most values is left out.
const MOST_FEATURES: usize = 1 << 16;

/// The groups of a layer's parts in some index, which is then not applied to the source but to the
/// digest.
pub struct Groups<'a> {
    pub of_parts: Reader<'a, u8>,
    /// The number of the layer's first part.
    pub first_part: usize,
    /// It gets those of the digest's parts.
    pub of_digest: Vec<u8>,
}

pub fn traits_of(source: &Source, placement: &Placement) -> Result<Traits> {
    if let Some(traits) = source
        .digest
        .as_ref()
        .and_then(|digest| digest.traits.clone())
        .filter(|_| !source.is_held())
    {
        return Ok(traits);
    }
    let sample = sample_of(source)?;
    let metres_per_unit = sample_scale(&sample, placement).unwrap_or(DVec2::ONE);
    Traits::of(
        &sample,
        metres_per_unit,
        source
            .batches(Reading::Geometry)
            .map(|batch| Ok(batch?.layer)),
    )
}

/// The numbers of the columns that a style reads, or with none those that the choice of a thematic
/// one does.
fn columns_for(layer: &Layer, style: Option<&Style>) -> Vec<usize> {
    let fields = style.map_or_else(
        || Style::thematic_fields(layer),
        |style| style.fields().cloned().collect(),
    );
    fields
        .iter()
        .filter_map(|field| column_number(layer, field))
        .collect()
}

/// Whether a digest tells features apart by all that a style reads. `None` stands for the choice of
/// a built-in one.
pub fn covers(digest: &Digest, style: Option<&Style>) -> bool {
    let reads_heights =
        style.is_some_and(|style| style.fields().any(|field| field == HEIGHT_FIELD));
    !reads_heights
        && columns_for(&digest.layer, style)
            .iter()
            .all(|column| digest.columns.contains(column))
}

/// It serves the built-in styles and `style`, as far as its size allows. Its features also differ
/// in `groups`.
pub fn digest_of(
    source: &Source,
    style: Option<&Style>,
    groups: &mut [Groups<'_>],
) -> Result<Digest> {
    let mut columns = [None, style]
        .map(|style| columns_for(&source.outline, style))
        .concat();
    columns.sort_unstable();
    columns.dedup();
    loop {
        let (layer, weights) = gather(source, &columns, groups)?;
        let most_varied =
            (0..columns.len()).max_by_key(|&place| layer.columns[columns[place]].value_count());
        match most_varied.filter(|_| weights.len() > MOST_FEATURES) {
            Some(place) => _ = columns.remove(place),
            None => {
                return Ok(Digest {
                    layer,
                    columns,
                    weights,
                    traits: None,
                });
            }
        }
    }
}

/// It stops early where there are too many, unless it has no column left.
fn gather(
    source: &Source,
    columns: &[usize],
    groups: &mut [Groups<'_>],
) -> Result<(Layer, Vec<u32>)> {
    // Among so few sets, no two have the same 64 bits.
    let hasher = foldhash::quality::FixedState::default();
    let mut numbers = foldhash::HashMap::default();
    let mut weights: Vec<u32> = Vec::new();
    let mut pieces = vec![Layer {
        z: Default::default(),
        ..source.outline.select(0..0)
    }];
    groups.iter_mut().for_each(|own| own.of_digest.clear());
    for batch in source.batches(Reading::Attributes) {
        let batch = batch?;
        let layer = batch.layer.without_vertices();
        let hashes_of = |column: &Column| -> Vec<u64> {
            (0..column.value_count() as u32)
                .map(|code| hasher.hash_one(column.value(code)))
                .collect()
        };
        let values: Vec<_> = columns
            .iter()
            .map(|&at| (&layer.columns[at].codes[..], hashes_of(&layer.columns[at])))
            .collect();
        let read_groups = |own: &mut Groups<'_>| {
            let first = own.first_part + batch.first_part;
            own.of_parts.range(first..first + layer.part_kinds.len())
        };
        let part_groups = groups
            .iter_mut()
            .map(read_groups)
            .collect::<Result<Vec<_>>>()?;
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
            key = part_groups.iter().fold(key, |key, own| {
                hasher.hash_one((key, own[parts.clone()].iter().min()))
            });
            let number = *numbers.entry(key).or_insert(weights.len());
            if number == weights.len() {
                weights.push(0);
                firsts.push(feature);
                groups
                    .iter_mut()
                    .zip(&part_groups)
                    .for_each(|(own, all)| own.of_digest.extend(&all[parts.clone()]));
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
