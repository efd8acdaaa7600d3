//! Which filled polygon a place lies in, as a view simplifies it.

use super::{FillSet, Map};
use crate::base::Result;
use crate::geometry::orientation;
use crate::index::Node;
use crate::index::fills::Edge;
use crate::lod::Selection;
use crate::store::Reading;
use glam::DVec2;
use std::collections::BTreeMap;

/// A winding number, and the least x at which the edges that add up to it cross the way east.
#[derive(Clone, Copy)]
struct Crossed {
    winding: i32,
    nearest: i64,
}

fn add_crossing(all: &mut BTreeMap<(u8, usize), Crossed>, key: (u8, usize), more: Crossed) {
    let known = all.entry(key).or_insert(Crossed { winding: 0, ..more });
    *known = Crossed {
        winding: known.winding + more.winding,
        nearest: known.nearest.min(more.nearest),
    };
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
        // Snapping would move a place beyond the grid onto it.
        let holds_place = |fills: &&FillSet| {
            map_lod
                .grid
                .box_to_metres(fills.grouped.index.bounds)
                .distance_to(place)
                == 0.0
        };
        let Some(fills) = self.fills.as_deref().filter(holds_place) else {
            return Ok(None);
        };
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
        fills.grouped.index.edges.search_edges(
            map_lod,
            Some(selection),
            lies_east,
            |cluster, edge| {
                let Edge {
                    south, north, gain, ..
                } = edge;
                let side = orientation(south, north, place);
                if (south.y..north.y).contains(&place.y) && side > 0 {
                    crossings.push((
                        *cluster,
                        edge.place,
                        Crossed {
                            winding: gain,
                            nearest: side / i64::from(north.y - south.y),
                        },
                    ));
                }
            },
        )?;

        let mut rings = BTreeMap::new();
        for (cluster, point, crossed) in crossings {
            add_crossing(
                &mut rings,
                (
                    fills.class_of(cluster.group),
                    map_lod.part_at(&cluster, point)?,
                ),
                crossed,
            );
        }
        // Only the few rings around the place are worth reading their features for.
        let is_around = |(_, crossed): &(_, Crossed)| crossed.winding != 0;
        let mut features = BTreeMap::new();
        for ((class, part), crossed) in rings.into_iter().filter(is_around) {
            add_crossing(
                &mut features,
                (
                    class,
                    self.features.locate(part, Reading::Attributes)?.parts.start,
                ),
                crossed,
            );
        }
        let around = features.into_iter().filter(is_around);
        Ok(around
            .min_by_key(|&((class, _), crossed)| (class, crossed.nearest))
            .map(|(found, _)| found))
    }
}
