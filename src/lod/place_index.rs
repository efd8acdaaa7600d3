//! A packed tree of boxes over all places, for finding the places in a triangle or a box.
//!
//! Each node splits its run of the Morton order at the highest bit in which the keys differ, so
//! boxes never overlap.

use super::junctions::GridPlace;
use crate::geometry::{GridBox, morton};
use std::ops::ControlFlow;

const LEAF_SIZE: usize = 24;

#[derive(Clone, Copy)]
struct BoxNode {
    bounds: GridBox,
    /// For a leaf, its first place. For a branch, its second child; the first child follows the
    /// branch itself.
    link: u32,
    /// The number of a leaf's places, or 0 for a branch.
    count: u32,
}

pub struct PlaceIndex {
    places: Vec<GridPlace>,
    nodes: Vec<BoxNode>,
}

impl PlaceIndex {
    /// Indexes `places`, which must be in Morton order.
    pub fn new(places: Vec<GridPlace>) -> Self {
        let mut nodes = Vec::with_capacity(places.len() / 6);
        if !places.is_empty() {
            add_node(&mut nodes, &places, 0);
        }
        Self { places, nodes }
    }

    /// Fills `starts` with a few nodes that hold all places in `area`. Searches within that area
    /// can start there, far from the root.
    pub fn narrow(&self, area: GridBox, starts: &mut Vec<u32>) {
        const MOST_STARTS: usize = 6;
        starts.clear();
        starts.push(0);
        let mut at = 0;
        while let Some(&index) = starts.get(at) {
            let node = &self.nodes[index as usize];
            if node.count > 0 {
                at += 1;
                continue;
            }
            let touches = |child: u32| self.nodes[child as usize].bounds.intersects(area);
            match (touches(index + 1), touches(node.link)) {
                (true, false) => starts[at] = index + 1,
                (false, true) => starts[at] = node.link,
                (false, false) => drop(starts.swap_remove(at)),
                (true, true) if starts.len() < MOST_STARTS => {
                    starts[at] = index + 1;
                    starts.push(node.link);
                }
                (true, true) => at += 1,
            }
        }
    }

    /// Goes down from the nodes in `pending` into the boxes that `intersects` accepts, and visits
    /// all places of each such leaf. The caller must test the places themselves. Breaks when
    /// `visit` does, or after looking at `budget` nodes and places.
    #[inline]
    pub fn search(
        &self,
        intersects: impl Fn(GridBox) -> bool,
        pending: &mut Vec<u32>,
        budget: u32,
        mut visit: impl FnMut(GridPlace) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let mut work = 0;
        while let Some(index) = pending.pop() {
            let node = &self.nodes[index as usize];
            if !intersects(node.bounds) {
                continue;
            }
            work += 1 + node.count;
            if work > budget {
                return ControlFlow::Break(());
            }
            if node.count == 0 {
                pending.extend([node.link, index + 1]);
                continue;
            }
            for &place in &self.places[node.link as usize..][..node.count as usize] {
                visit(place)?;
            }
        }
        ControlFlow::Continue(())
    }
}

/// Appends the subtree over `places`, which start at index `first` of all places, and returns its
/// box. Recurses at most once for each bit of a Morton code.
fn add_node(nodes: &mut Vec<BoxNode>, places: &[GridPlace], first: usize) -> GridBox {
    let index = nodes.len();
    let mut node = BoxNode {
        bounds: GridBox::EMPTY,
        link: first as u32,
        count: 0,
    };
    nodes.push(node);
    let key = |place: &GridPlace| morton::encode(place.position);
    let differing_bits = key(&places[0]) ^ key(&places[places.len() - 1]);
    if places.len() <= LEAF_SIZE || differing_bits == 0 {
        node.bounds = GridBox::around(places.iter().map(|place| place.position));
        node.count = places.len() as u32;
    } else {
        let bit = differing_bits.ilog2();
        let middle = places.partition_point(|place| key(place) >> bit & 1 == 0);
        let low = add_node(nodes, &places[..middle], first);
        node.link = nodes.len() as u32;
        node.bounds = low.union(add_node(nodes, &places[middle..], first + middle));
    }
    nodes[index] = node;
    node.bounds
}
