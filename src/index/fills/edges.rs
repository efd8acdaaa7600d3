//! Searches the tree of the fills for the edges of polygons.

use crate::base::Result;
use crate::index::clusters::Node;
use crate::index::map_lod::MapLod;
use crate::index::tree::Tree;
use crate::lod::Selection;
use glam::IVec2;

/// An edge of a ring, directed northwards, so that the polygons on both its sides work with the
/// very same numbers.
#[derive(Clone, Copy)]
pub struct Edge {
    pub south: IVec2,
    pub north: IVec2,
    /// What the winding number gains across the edge towards the east: 1 or -1.
    pub gain: i32,
    /// The place of one of the edge's ends, in the region of its cluster.
    pub place: u32,
}

impl Tree {
    /// In the tree of a `FillIndex`, visits the edges that `selection` draws in the clusters that
    /// are `wanted`. With no selection, visits the edges of the source.
    #[inline]
    pub fn search_edges(
        &self,
        map_lod: &MapLod,
        selection: Option<&Selection>,
        wanted: impl Fn(&Node) -> bool,
        mut visit: impl FnMut(&Node, Edge),
    ) -> Result<()> {
        let may_be_drawn = |node: &Node| match selection {
            Some(selection) => selection.may_include(node.generator_code),
            None => node.splitter_code == 0,
        };
        self.search(
            map_lod,
            |node| may_be_drawn(node) && wanted(node),
            |found| {
                let (segment, points) = (found.segment, found.points);
                let is_drawn = match selection {
                    Some(selection) => segment.is_drawn(points.are_included(selection))?,
                    None => segment.splitter.is_none(),
                };
                if !is_drawn {
                    return Ok(());
                }
                // The record of a small ring stands for all edges from its first point to its last.
                let is_ring = found.cluster.kind == Node::RINGS;
                let first_end = if is_ring {
                    segment.a.saturating_add(1)
                } else {
                    segment.b
                };
                // In a tree of fills, the end level is 1 for a reversed ring and else 0.
                let gain = 2 * i32::from(found.end_level) - 1;
                let mut a = points.get(segment.a)?.position;
                for place in first_end..=segment.b {
                    if is_ring
                        && let Some(selection) = selection
                        && !selection.passes(points.tested(place)?)
                    {
                        continue;
                    }
                    let b = points.get(place)?.position;
                    let (south, north, gain) = if a.y < b.y {
                        (a, b, gain)
                    } else {
                        (b, a, -gain)
                    };
                    visit(
                        found.cluster,
                        Edge {
                            south,
                            north,
                            gain,
                            place,
                        },
                    );
                    a = b;
                }
                Ok(())
            },
        )
    }
}
