//! Which filled polygon a place lies in, as a view simplifies it.

use super::Map;
use crate::geometry::orientation;
use crate::index::Node;
use crate::index::fills::Edge;
use crate::lod::Selection;
use glam::DVec2;
use std::collections::BTreeMap;

impl Map {
    /// The class and a part of the polygon that shows at a place, given in metres. Of several in one class it is the
    /// one whose edge is nearest to the east, so that a house is found before the block around it.
    pub(super) fn polygon_at(&self, selection: &Selection, place: DVec2) -> Option<(u8, usize)> {
        let fills = self.fills.as_ref()?;
        let lod = self.lines.lod();
        // Snapping would move a place beyond the grid onto it.
        if fills.bounds(lod.grid).distance_to(place) > 0.0 {
            return None;
        }
        let place = lod.grid.snap(place);
        let is_shown: Vec<bool> = self.styles.looks().map(|look| look.shown_fill().is_some()).collect();
        let class_of = |node: &Node| fills.group_classes()[usize::from(node.group)];
        let lies_east = |node: &Node| {
            (node.min.y..node.max.y).contains(&place.y)
                && node.max.x >= place.x
                && is_shown[usize::from(class_of(node))]
        };
        // By class and first part, each feature's winding number and the least x at which it crosses the way east.
        let mut crossed = BTreeMap::<(u8, usize), (i32, i64)>::new();
        fills.index().edges.search_edges(&lod.points, Some(selection), lies_east, |node, edge| {
            let Edge { south, north, gain, point } = edge;
            let side = orientation(south, north, place);
            if (south.y..north.y).contains(&place.y) && side > 0 {
                let feature = self.features.feature_of_part(self.lines.part_of_point(point));
                let (winding, nearest) = crossed.entry((class_of(node), feature.parts.start)).or_insert((0, i64::MAX));
                *winding += gain;
                *nearest = (side / i64::from(north.y - south.y)).min(*nearest);
            }
        });
        let around = crossed.into_iter().filter(|(_, (winding, _))| *winding != 0);
        around.min_by_key(|&((class, _), (_, nearest))| (class, nearest)).map(|(found, _)| found)
    }
}
