//! The lines as they are selected and drawn: their levels of detail, their classes and their index.

use crate::base::Result;
use crate::geometry::Bounds;
use crate::index::{MapLod, Tree};
use crate::lod::Lod;
use crate::preprocess::Classed;
use std::sync::Arc;

pub struct LineSet {
    pub map_lod: Arc<MapLod>,
    pub classed: Classed<Tree>,
    /// For each group, the length of its lines in a square cell, in cells, at a typical place.
    pub group_densities: Vec<f64>,
}

impl LineSet {
    pub fn new(map_lod: Arc<MapLod>, classed: Classed<Tree>) -> Result<Self> {
        let tree = &classed.grouped.index;
        let group_densities = tree.group_densities(classed.group_classes.len())?;
        Ok(Self {
            map_lod,
            classed,
            group_densities,
        })
    }

    /// The bounds of all lines, in the scene's metres.
    pub fn bounds(&self) -> Bounds {
        self.map_lod.bounds()
    }

    pub fn tree(&self) -> &Tree {
        &self.classed.grouped.index
    }

    /// Whether any line takes its colour from an attribute.
    pub fn has_tints(&self) -> bool {
        !self.classed.grouped.part_tints.is_empty()
    }

    /// The class of each line of `MapLod::whole`, or `NO_CLASS`.
    pub fn line_classes(&self, whole: &Lod) -> Result<Vec<u8>> {
        let mut class_of = self.classed.classes_of_parts(&self.tree().table_file);
        whole
            .line_parts
            .iter()
            .map(|&part| class_of(part as usize))
            .collect()
    }

    /// Visits all lines with their classes, and holds no more than one region in memory for that.
    #[cfg(feature = "app")]
    pub fn for_each_region(&self, mut visit: impl FnMut(&Lod, &[u8])) -> Result<()> {
        for number in 0..self.map_lod.regions.len() {
            let region = self.map_lod.load(number)?;
            let groups =
                region.look_up(&self.tree().table_file, &self.classed.grouped.part_groups)?;
            let classes = region
                .lod
                .line_parts
                .iter()
                .map(|&run| self.classed.class_of(groups[run as usize]));
            visit(&region.lod, &classes.collect::<Vec<_>>());
        }
        Ok(())
    }
}
