//! A packed tree of boxes over all places, for finding those in a triangle or a box.
//!
//! Each node splits its run of the Morton order at the highest bit in which the keys differ, so
//! boxes never overlap.

use super::junctions::Place;
use crate::geometry::{GridBox, Triangle, morton};
use glam::IVec2;
use std::ops::ControlFlow;

const LEAF_SIZE: usize = 24;

/// An area in which places are searched for.
pub trait Shape {
    fn intersects(&self, area: GridBox) -> bool;
    fn contains(&self, point: IVec2) -> bool;
}

impl Shape for Triangle {
    #[inline]
    fn intersects(&self, area: GridBox) -> bool {
        Triangle::intersects(self, area)
    }

    #[inline]
    fn contains(&self, point: IVec2) -> bool {
        Triangle::contains(self, point)
    }
}

impl Shape for GridBox {
    #[inline]
    fn intersects(&self, area: GridBox) -> bool {
        GridBox::intersects(*self, area)
    }

    #[inline]
    fn contains(&self, point: IVec2) -> bool {
        GridBox::contains(*self, point)
    }
}

struct Node {
    bounds: GridBox,
    /// A leaf's first place. For a branch, its second child; the first child follows the branch
    /// itself.
    link: u32,
    /// A leaf's places; 0 for a branch.
    count: u32,
}

pub struct PlaceIndex {
    places: Vec<Place>,
    nodes: Vec<Node>,
}

impl PlaceIndex {
    /// `places` are in Morton order.
    pub fn new(places: Vec<Place>) -> Self {
        let mut nodes = Vec::with_capacity(places.len() / 6);
        if !places.is_empty() {
            add_node(&mut nodes, &places, 0);
        }
        Self { places, nodes }
    }

    /// Collects a few nodes that hold all places in `area`. Searches within it can start there, far
    /// from the root.
    pub fn narrow(&self, area: GridBox, starts: &mut Vec<u32>) {
        const MOST: usize = 6;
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
                (true, true) if starts.len() < MOST => {
                    starts[at] = index + 1;
                    starts.push(node.link);
                }
                (true, true) => at += 1,
            }
        }
    }

    /// Visits the places in `shape` under the nodes in `pending`. Breaks when `visit` does, or
    /// after looking at `budget` nodes and places.
    #[inline]
    pub fn search(
        &self,
        shape: &impl Shape,
        pending: &mut Vec<u32>,
        budget: u32,
        mut visit: impl FnMut(Place) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let mut work = 0;
        while let Some(index) = pending.pop() {
            let node = &self.nodes[index as usize];
            if !shape.intersects(node.bounds) {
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
                if shape.contains(place.position) {
                    visit(place)?;
                }
            }
        }
        ControlFlow::Continue(())
    }
}

/// Recurses at most once for each bit of a key.
fn add_node(nodes: &mut Vec<Node>, places: &[Place], first: usize) -> GridBox {
    if places.len() <= LEAF_SIZE || places[0].position == places[places.len() - 1].position {
        let bounds = GridBox::around(places.iter().map(|place| place.position));
        nodes.push(Node {
            bounds,
            link: first as u32,
            count: places.len() as u32,
        });
        return bounds;
    }
    let bit = (morton::encode(places[0].position)
        ^ morton::encode(places[places.len() - 1].position))
    .ilog2();
    let middle = places.partition_point(|place| morton::encode(place.position) >> bit & 1 == 0);
    let index = nodes.len();
    nodes.push(Node {
        bounds: GridBox::EMPTY,
        link: 0,
        count: 0,
    });
    let low = add_node(nodes, &places[..middle], first);
    let link = nodes.len() as u32;
    let bounds = low.union(add_node(nodes, &places[middle..], first + middle));
    nodes[index] = Node {
        bounds,
        link,
        count: 0,
    };
    bounds
}
