//! The graph of what each vertex depends on: its children, its partners and its dependees (section
//! 3.4 of the LOCALIS paper).
//!
//! A dependee is a place in the triangle that a vertex makes with its baseline. While a dependee is
//! included, so is the vertex; hence no line is ever moved across an included point.

use super::junctions::Place;
use super::partners::Partners;
use super::paths::{Paths, Piece, batches};
use super::place_index::PlaceIndex;
use super::point::ALWAYS;
use super::tree::{self, NO_PARENT, Node};
use crate::base::Step;
use crate::geometry::{GridBox, Triangle};
use glam::IVec2;
use rayon::prelude::*;
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// A vertex with more dependees than this is pinned, which is always safe.
const MAX_DEPENDEES: usize = 256;
/// So is one whose search looks at more nodes and places than this.
const SEARCH_BUDGET: u32 = 4096;

/// For each vertex, those whose inclusion forces its own.
pub struct Graph {
    starts: Vec<usize>,
    targets: Vec<u32>,
}

impl Graph {
    #[inline]
    pub fn targets_of(&self, vertex: u32) -> &[u32] {
        &self.targets[self.starts[vertex as usize]..self.starts[vertex as usize + 1]]
    }
}

/// What the search for dependees needs.
pub struct Surroundings<'a> {
    pub index: PlaceIndex,
    /// See `Network::owners`.
    pub owners: &'a [u32],
    /// See `Rules::bend`; here per cell.
    pub bend: f64,
    /// See `Rules::region`.
    pub region: GridBox,
}

/// Links each vertex inside an arc to its children, its partners and, given `surroundings`, its
/// dependees. Vertices that prove to be needed always are pinned in `nodes` and get no links.
pub fn link(
    paths: &Paths,
    arcs: &[Piece],
    nodes: &mut [Node],
    partners: &Partners,
    surroundings: Option<Surroundings>,
) -> Graph {
    let positions = &paths.positions[..];
    let step = Step::begin("Finding dependees", positions.len());
    let parents = if surroundings.is_some() {
        tree::parents(nodes, arcs)
    } else {
        Vec::new()
    };
    let pinned: Vec<AtomicBool> = nodes
        .par_iter()
        .map(|node| AtomicBool::new(node.error == ALWAYS))
        .collect();
    let linker = Linker {
        paths,
        positions,
        nodes,
        partners,
        parents: &parents,
        pinned: &pinned,
        surroundings: surroundings.as_ref(),
    };

    let mut starts = vec![0; positions.len() + 1];
    let targets: Vec<Vec<u32>> = batches(arcs, &mut starts)
        .into_par_iter()
        .map_init(Scratch::default, |scratch, (arcs, counts)| {
            scratch.links.clear();
            arcs.iter().for_each(|&arc| linker.link_arc(arc, scratch));
            scratch
                .links
                .iter()
                .for_each(|&(vertex, _)| counts[(vertex - arcs[0].first) as usize] += 1);
            step.advance(counts.len());
            scratch.links.iter().map(|link| link.1).collect()
        })
        .collect();
    drop((surroundings, parents));

    nodes
        .par_iter_mut()
        .zip(pinned)
        .filter(|(_, pinned)| pinned.load(Relaxed))
        .for_each(|(node, _)| node.error = ALWAYS);
    let mut total = 0;
    for start in &mut starts {
        total += std::mem::replace(start, total);
    }
    Graph {
        starts,
        targets: targets.concat(),
    }
}

struct Linker<'a> {
    paths: &'a Paths,
    positions: &'a [IVec2],
    nodes: &'a [Node],
    partners: &'a Partners,
    parents: &'a [u32],
    /// Threads see each other's pins sooner or later, which changes no result: saturation pins
    /// whatever is linked to a pinned vertex anyway.
    pinned: &'a [AtomicBool],
    surroundings: Option<&'a Surroundings<'a>>,
}

#[derive(Default)]
struct Scratch {
    /// A vertex and one that it depends on, sorted by the former.
    links: Vec<(u32, u32)>,
    /// The splitter of each baseline that awaits its parent.
    children: Vec<Option<u32>>,
    index_starts: Vec<u32>,
    pending: Vec<u32>,
}

impl Linker<'_> {
    fn link_arc(&self, arc: Piece, scratch: &mut Scratch) {
        if let Some(Surroundings { index, bend, .. }) = self.surroundings {
            let area = GridBox::around(self.positions[arc.vertices()].iter().copied());
            index.narrow(area.grown(margin(area, *bend)), &mut scratch.index_starts);
        }
        let first_link = scratch.links.len();
        scratch.children.clear();
        tree::for_each_baseline(
            arc,
            |vertex| self.nodes[vertex as usize].depth,
            |left, right, splitter| {
                if let Some(vertex) = splitter {
                    let before = scratch.links.len();
                    if self.link_vertex([left, vertex, right], scratch).is_break() {
                        scratch.links.truncate(before);
                        self.pinned[vertex as usize].store(true, Relaxed);
                    }
                }
                scratch.children.push(splitter);
            },
        );
        scratch.links[first_link..].sort_unstable_by_key(|link| link.0);
    }

    /// Breaks if the vertex must be pinned.
    fn link_vertex(
        &self,
        vertices @ [left, vertex, right]: [u32; 3],
        scratch: &mut Scratch,
    ) -> ControlFlow<()> {
        let Scratch {
            links,
            children,
            index_starts,
            pending,
        } = scratch;
        let is_pinned = |vertex: u32| self.pinned[vertex as usize].load(Relaxed);
        let children = [children.pop().flatten(), children.pop().flatten()]
            .into_iter()
            .flatten();
        if is_pinned(vertex) || children.clone().any(is_pinned) {
            return ControlFlow::Break(());
        }
        links.extend(
            children
                .chain(self.partners.next(vertex))
                .map(|other| (vertex, other)),
        );
        let Some(Surroundings {
            index,
            owners,
            bend,
            region,
        }) = self.surroundings
        else {
            return ControlFlow::Continue(());
        };

        let corners = vertices.map(|corner| self.positions[corner as usize]);
        let area = GridBox::around(corners);
        let margin = margin(area, *bend);
        if region.union(area.grown(margin)) != *region {
            return ControlFlow::Break(());
        }
        let triangle = Triangle::new(corners, margin);
        let is_dependee = |place: u32| {
            let position = self.positions[place as usize];
            triangle.contains(position)
                && !corners.contains(&position)
                && !self
                    .partners
                    .is_clear_of(self.paths, place, vertices, owners)
        };
        let most_links = links.len() + MAX_DEPENDEES;
        pending.clone_from(index_starts);
        index.search(
            &triangle,
            pending,
            SEARCH_BUDGET,
            |Place {
                 position,
                 vertex: other,
             }| {
                // Descendants reach this vertex through its children.
                if (left..=right).contains(&other) || corners.contains(&position) {
                    return ControlFlow::Continue(());
                }
                if self
                    .partners
                    .is_clear_of(self.paths, other, vertices, owners)
                {
                    return ControlFlow::Continue(());
                }
                if is_pinned(other) || links.len() == most_links {
                    return ControlFlow::Break(());
                }
                // A vertex is never included without its parent, so a parent in the triangle speaks for
                // it.
                let parent = self.parents[other as usize];
                if parent == NO_PARENT || !is_dependee(parent) {
                    links.push((vertex, other));
                }
                ControlFlow::Continue(())
            },
        )
    }
}

/// How far around a triangle within `area` to search, so that no place is missed that lies inside
/// it in the source's own coordinates: one cell for snapping, and more where reprojection bends the
/// sides.
#[inline]
fn margin(area: GridBox, bend: f64) -> i32 {
    let bulge = bend * (area.max - area.min).as_dvec2().length_squared();
    if bend == 0.0 {
        1
    } else {
        (bulge as i32).min(Triangle::MAX_MARGIN - 2) + 2
    }
}
