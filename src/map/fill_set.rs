//! The polygons that are filled: their index, and the class that draws each of its groups.

use super::features::Features;
use super::line_set::group_classes;
use crate::array::{Array, span};
use crate::features::layer::part_kind;
use crate::geometry::{Bounds, Grid};
use crate::index::Clusters;
use crate::index::fills::FillIndex;
use crate::lod::Lod;
use crate::store::Filling;
use crate::style::NO_CLASS;
use glam::IVec2;

/// As with lines, the index is sorted by group, so that it serves every style that does not split one.
pub struct FillSet {
    filling: Filling,
    group_classes: Vec<u8>,
}

impl FillSet {
    /// `part_classes` has the class that fills each source part. It is `None` where nothing is filled. The index of
    /// `earlier` is kept if it serves these classes.
    pub fn new(features: &Features, lod: &Lod, part_classes: Vec<u8>, earlier: Option<Filling>) -> Option<Self> {
        let is_filled = |&part: &u32| part_classes.get(part as usize).is_some_and(|&class| class != NO_CLASS);
        if !lod.line_parts.iter().any(is_filled) {
            return None;
        }
        let serves = |filling: &Filling| group_classes(&filling.part_groups, &part_classes).is_some();
        let filling = earlier.filter(serves).unwrap_or_else(|| {
            let kinds = features.part_kinds();
            let index = FillIndex::build(lod, &part_classes, |part| kinds[part] == part_kind::HOLE);
            Filling { index, part_groups: Array::from(part_classes.clone()) }
        });
        Some(Self { group_classes: group_classes(&filling.part_groups, &part_classes)?, filling })
    }

    pub fn filling(&self) -> &Filling {
        &self.filling
    }

    pub fn index(&self) -> &FillIndex {
        &self.filling.index
    }

    /// In metres.
    pub fn bounds(&self, grid: Grid) -> Bounds {
        let Clusters { nodes, level_starts, .. } = &self.index().edges;
        Bounds::around(
            nodes[span(level_starts, 0)]
                .iter()
                .flat_map(|root| [root.min, root.max])
                .map(|corner| grid.to_metres(corner)),
        )
    }

    /// The bounds without what few polygons stick far out of the rest, in metres.
    pub fn bounds_of_bulk(&self, grid: Grid) -> Bounds {
        const MOST_SAMPLES: usize = 4096;
        const ONE_STRAY_IN: usize = 25;
        let edges = &self.index().edges;
        let clusters = &edges.nodes[edges.first_cluster()..];
        let samples = || clusters.iter().step_by(clusters.len().div_ceil(MOST_SAMPLES));
        let strays = samples().len() / ONE_STRAY_IN;
        let nth_least = |values: &mut Vec<i32>| *values.select_nth_unstable(strays).1;
        let min = IVec2::from([0, 1].map(|axis| nth_least(&mut samples().map(|node| node.min[axis]).collect())));
        let max = -IVec2::from([0, 1].map(|axis| nth_least(&mut samples().map(|node| -node.max[axis]).collect())));
        let bulk = Bounds::around([min, max].map(|corner| grid.to_metres(corner)));
        // The margin takes in the strays that lie near.
        bulk.grown(0.1 * bulk.size().max_element()).intersection(self.bounds(grid))
    }

    /// The class that fills a source part, or `NO_CLASS`.
    pub fn class_of_part(&self, part: usize) -> u8 {
        self.group_classes.get(usize::from(self.filling.part_groups[part])).copied().unwrap_or(NO_CLASS)
    }

    /// A group that has no polygons has some class too.
    pub fn group_classes(&self) -> &[u8] {
        &self.group_classes
    }
}
