//! Finding the edges of filled polygons.

use crate::base::Result;
use crate::index::clusters::Node;
use crate::index::map_lod::MapLod;
use crate::index::tree::{Found, Tree};
use crate::lod::Selection;
use glam::IVec2;

/// An edge of a ring, followed northwards. So both polygons on it work with the very same numbers.
#[derive(Clone, Copy)]
pub struct Edge {
    pub south: IVec2,
    pub north: IVec2,
    /// What the winding number gains across it towards the east: 1 or -1.
    pub gain: i32,
    /// The place of one of its ends, in the region of its cluster.
    pub place: u32,
}

impl Tree {
    /// In the tree of a `FillIndex`, visits the edges that a selection draws in the clusters that
    /// are `wanted`. With no selection they are those of the source.
    #[inline]
    pub fn search_edges(
        &self,
        map_lod: &MapLod,
        selection: Option<&Selection>,
        wanted: impl Fn(&Node) -> bool,
        mut visit: impl FnMut(&Node, Edge),
    ) -> Result<()> {
        let may_be_drawn = |node: &Node| {
            selection.map_or(node.splitter_code == 0, |own| {
                own.may_include(node.generator_code)
            })
        };
        let visit_record = |Found {
                                cluster,
                                segment,
                                end_level: reversal,
                                points,
                            }: Found<'_, '_>| {
            let is_ring = cluster.kind == Node::RINGS;
            let is_drawn = match selection {
                Some(selection) => segment.is_drawn(points.are_included(selection))?,
                None => segment.splitter.is_none(),
            };
            if !is_drawn {
                return Ok(());
            }
            let mut a = points.get(segment.a)?.position;
            for place in if is_ring {
                segment.a.saturating_add(1)
            } else {
                segment.b
            }..=segment.b
            {
                if let Some(selection) = selection.filter(|_| is_ring)
                    && !selection.passes(points.tested(place)?)
                {
                    continue;
                }
                let b = points.get(place)?.position;
                let gain = 2 * i32::from(reversal) - 1;
                let (south, north, gain) = if a.y < b.y {
                    (a, b, gain)
                } else {
                    (b, a, -gain)
                };
                visit(
                    cluster,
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
        };
        self.search(
            map_lod,
            |node| may_be_drawn(node) && wanted(node),
            visit_record,
        )
    }
}
