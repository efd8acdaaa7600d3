//! The features of a scene as they were given, wherever they are kept.

use super::held::Held;
use super::workspace::Workspace;
use crate::base::Result;
use crate::features::layer::Layer;
use crate::placement::Placement;
use crate::store::{Batch, Counts, Reading, Source};
use crate::table::damaged;
use std::ops::Range;

/// All feature layers of a scene. Their source parts are numbered through all layers.
#[derive(Clone)]
pub struct Features {
    /// The source of each feature layer.
    pub sources: Vec<Source>,
    pub placement: Placement,
    pub workspace: Workspace,
}

/// A feature, with the batch that it was found in.
pub struct LocatedFeature {
    pub layer: usize,
    pub batch: Batch,
    /// The feature's number in the batch.
    pub feature: usize,
    /// The feature's source parts, numbered through all layers.
    pub parts: Range<usize>,
}

impl Features {
    pub fn counts(&self) -> Counts {
        self.counts_before(self.sources.len())
    }

    /// The sum of the counts of all feature layers before `layer`.
    pub fn counts_before(&self, layer: usize) -> Counts {
        self.sources[..layer]
            .iter()
            .fold(Counts::default(), |all, source| all + source.counts)
    }

    /// See `Source::outline`.
    pub fn outlines(&self) -> impl Iterator<Item = &Layer> + Clone {
        self.sources.iter().map(|source| &source.outline)
    }

    /// Reads all features into memory. The caller must have checked that they fit.
    pub fn held(&self) -> Result<Held<'_>> {
        Ok(Held {
            layers: self
                .sources
                .iter()
                .map(Source::whole)
                .collect::<Result<_>>()?,
            placement: &self.placement,
        })
    }

    /// The feature that a source part belongs to.
    pub fn locate(&self, part: usize, reading: Reading) -> Result<LocatedFeature> {
        let mut first_part = 0;
        for (layer, source) in self.sources.iter().enumerate() {
            if part < first_part + source.counts.parts {
                let (batch, feature) = source.batch_with_part(part - first_part, reading)?;
                let Range { start, end } = batch.layer.parts_of(feature);
                let before = first_part + batch.first_part;
                return Ok(LocatedFeature {
                    layer,
                    batch,
                    feature,
                    parts: before + start..before + end,
                });
            }
            first_part += source.counts.parts;
        }
        Err(damaged("its index names a part that it does not have")
            .in_file(&self.sources[0].outline.path))
    }
}
