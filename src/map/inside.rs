//! Finds the filled polygon that a place lies in, as a view simplifies it. It adds up the edges
//! that cross a ray from the place to the east.

use super::Map;
use crate::base::Result;
use crate::geometry::orientation;
use crate::index::Node;
use crate::index::fills::Edge;
use crate::lod::Selection;
use crate::store::Reading;
use glam::DVec2;
use std::collections::BTreeMap;

/// A winding number, and the distance in grid steps to the nearest of the crossings that add up to
/// it.
#[derive(Clone, Copy)]
struct Crossed {
    winding: i32,
    nearest: i64,
}

/// Adds crossings to those of a class and a part.
fn add_crossing(all: &mut BTreeMap<(u8, usize), Crossed>, key: (u8, usize), more: Crossed) {
    let known = all.entry(key).or_insert(Crossed { winding: 0, ..more });
    known.winding += more.winding;
    known.nearest = known.nearest.min(more.nearest);
}

impl Map {
    /// The class and a part of the polygon that shows at a place, given in metres. Of several in
    /// one class it is the one whose edge is nearest to the east, so that a house is found before
    /// the block around it.
    pub(super) fn polygon_at(
        &self,
        selection: &Selection,
        place: DVec2,
    ) -> Result<Option<(u8, usize)>> {
        let map_lod = &*self.lines.map_lod;
        let Some(fills) = &self.fills else {
            return Ok(None);
        };
        let index = &fills.grouped.index;
        // Snapping would move a place beyond the grid onto it.
        if map_lod.grid.box_to_metres(index.bounds).distance_to(place) != 0.0 {
            return Ok(None);
        }
        let place = map_lod.grid.snap(place);
        let is_shown: Vec<bool> = self
            .styles
            .looks()
            .map(|look| look.shown_fill().is_some())
            .collect();
        let lies_east = |node: &Node| {
            (node.min.y..node.max.y).contains(&place.y)
                && node.max.x >= place.x
                && is_shown.get(usize::from(fills.class_of(node.group))) == Some(&true)
        };
        let mut crossings = Vec::new();
        index
            .edges
            .search_edges(map_lod, Some(selection), lies_east, |cluster, edge| {
                let Edge { south, north, .. } = edge;
                let side = orientation(south, north, place);
                if (south.y..north.y).contains(&place.y) && side > 0 {
                    let crossed = Crossed {
                        winding: edge.gain,
                        nearest: side / i64::from(north.y - south.y),
                    };
                    crossings.push((*cluster, edge.place, crossed));
                }
            })?;

        let mut rings = BTreeMap::new();
        for (cluster, point, crossed) in crossings {
            let part = map_lod.part_at(&cluster, point)?;
            add_crossing(&mut rings, (fills.class_of(cluster.group), part), crossed);
        }
        // Only the few rings around the place are worth reading their features for.
        let mut features = BTreeMap::new();
        for ((class, part), crossed) in rings {
            if crossed.winding != 0 {
                let feature = self.features.locate(part, Reading::Attributes)?;
                add_crossing(&mut features, (class, feature.parts.start), crossed);
            }
        }
        let around = features
            .into_iter()
            .filter(|(_, crossed)| crossed.winding != 0);
        let top = around.min_by_key(|&((class, _), crossed)| (class, crossed.nearest));
        Ok(top.map(|(found, _)| found))
    }
}
