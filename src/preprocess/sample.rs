//! Samples of a feature layer, for work that needs a look at the layer but cannot have all of it in
//! memory.

use crate::base::{Result, Step};
use crate::features::layer::Layer;
use crate::store::{Reading, Source};
use crate::style::{HEIGHT_FIELD, Style, column_number, with_height_field};
use std::iter::StepBy;
use std::ops::Range;

/// About how many vertices a sample has.
const SAMPLE_VERTICES: usize = 1 << 18;
/// Up to this many features, the scales of colours and widths are made from every value.
const MOST_VALUES: usize = 1 << 23;

/// The numbers within `batch` of the features whose number in the whole layer is a multiple of
/// `stride`.
fn every(stride: usize, first_feature: usize, batch: &Layer) -> StepBy<Range<usize>> {
    (first_feature.next_multiple_of(stride) - first_feature..batch.feature_count()).step_by(stride)
}

/// Returns the whole layer if it is in memory. Otherwise returns its features at even steps, and
/// the feature that reaches furthest on each side.
pub fn sample_of(source: &Source) -> Result<Layer> {
    if source.is_held() {
        return Ok(source.outline.clone());
    }
    let step = Step::begin(
        format!("Sampling {}", source.outline.file_name()),
        source.batch_count(),
    );
    let stride = source.counts.vertices.div_ceil(SAMPLE_VERTICES).max(1);
    let mut pieces = Vec::new();
    let mut outermost: [Option<(f64, Layer)>; 4] = Default::default();
    for batch in source.batches(Reading::All) {
        let batch = batch?;
        let layer = &batch.layer;
        pieces.push(layer.select(every(stride, batch.first_feature, layer)));
        let mut furthest = [(f64::NEG_INFINITY, 0); 4];
        for feature in 0..layer.feature_count() {
            for vertex in &layer.vertices[layer.vertices_of_feature(feature)] {
                for (known, reach) in furthest
                    .iter_mut()
                    .zip([-vertex.x, -vertex.y, vertex.x, vertex.y])
                {
                    if reach > known.0 {
                        *known = (reach, feature);
                    }
                }
            }
        }
        for (known, (reach, feature)) in outermost.iter_mut().zip(furthest) {
            if reach > known.as_ref().map_or(f64::NEG_INFINITY, |known| known.0) {
                *known = Some((reach, layer.select(feature..feature + 1)));
            }
        }
        step.advance(1);
    }
    pieces.extend(outermost.into_iter().flatten().map(|(_, feature)| feature));
    if pieces.is_empty() {
        return Ok(source.outline.clone());
    }
    Ok(Layer {
        is_sample: true,
        ..Layer::concat(&pieces)
    })
}

/// What must be read of a batch for a style that uses `fields`.
pub fn reading_for<'a>(mut fields: impl Iterator<Item = &'a String>) -> Reading {
    if fields.any(|field| field == HEIGHT_FIELD) {
        Reading::All
    } else {
        Reading::Attributes
    }
}

/// The columns that give a style its colours and widths, for all features or for an even sample of
/// them.
pub fn scaled_values(source: &Source, style: &Style) -> Result<Layer> {
    let outline = with_height_field(&source.outline, style);
    let wanted: Option<Vec<usize>> = style
        .scaled_fields()
        .map(|field| column_number(&outline, field))
        .collect();
    // If a field is missing, the outline lets the error list the fields that exist.
    let Some(mut wanted) = wanted.filter(|wanted| !wanted.is_empty() && !source.is_held()) else {
        return Ok(outline);
    };
    wanted.dedup();
    let stride = source.counts.features.div_ceil(MOST_VALUES).max(1);
    let mut pieces = Vec::new();
    for batch in source.batches(reading_for(style.fields())) {
        let batch = batch?;
        let mut layer = with_height_field(&batch.layer, style).without_vertices();
        layer.columns = wanted
            .iter()
            .map(|&column| layer.columns[column].clone())
            .collect();
        pieces.push(layer.select(every(stride, batch.first_feature, &layer)));
    }
    Ok(if pieces.is_empty() {
        outline
    } else {
        Layer::concat(&pieces)
    })
}
