//! The graph of what each vertex depends on: its children, its partners and its dependees (section
//! 3.4 of the LOCALIS paper).
//!
//! A dependee is a place in the triangle that a vertex makes with its baseline. While a dependee is
//! included, so is the vertex; hence no line is ever moved across an included point.

use super::partners::Partners;
use super::paths::{PathPiece, Paths, batches};
use super::place_index::PlaceIndex;
use super::point::ALWAYS;
use super::tree::{self, NO_PARENT, RefinementNode};
use crate::base::Step;
use crate::base::parallel::CollectVec;
use crate::geometry::{GridBox, Triangle};
use rayon::prelude::*;
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// A vertex with more dependees than this is pinned, which is always safe.
const MAX_DEPENDEES: usize = 256;
/// A vertex is also pinned if the search for its dependees looks at more nodes and places than
/// this.
const SEARCH_BUDGET: u32 = 4096;

/// For each vertex, its *targets*: the vertices whose inclusion forces its own.
pub struct DependencyGraph {
    /// The first of `targets` for each vertex, then their number.
    starts: Vec<usize>,
    targets: Vec<u32>,
}

impl DependencyGraph {
    #[inline]
    pub fn targets_of(&self, vertex: u32) -> &[u32] {
        &self.targets[self.starts[vertex as usize]..self.starts[vertex as usize + 1]]
    }
}

/// What the search for dependees needs.
pub struct Surroundings<'a> {
    pub index: PlaceIndex,
    /// See `Junctions::owners`.
    pub owners: &'a [u32],
    /// `Rules::bend` for lengths in cells.
    pub bend: f64,
    /// See `Rules::region`.
    pub region: GridBox,
}

/// Links each vertex inside an arc to its children, its partners and, given `surroundings`, its
/// dependees. Vertices that prove to be needed always are pinned in `nodes` and get no links.
pub fn link(
    paths: &Paths,
    arcs: &[PathPiece],
    nodes: &mut [RefinementNode],
    partners: &Partners,
    surroundings: Option<Surroundings>,
) -> DependencyGraph {
    let vertex_count = paths.positions.len();
    let step = Step::begin("Finding dependees", vertex_count);
    let parents = if surroundings.is_some() {
        tree::parents(nodes, arcs)
    } else {
        Vec::new()
    };
    let pinned: Vec<AtomicBool> = nodes
        .par_iter()
        .map(|node| AtomicBool::new(node.error == ALWAYS))
        .collect_vec();
    let linker = Linker {
        paths,
        nodes,
        partners,
        parents: &parents,
        pinned: &pinned,
        surroundings: surroundings.as_ref(),
    };

    // Each vertex first gets the number of its links here, which is then summed up.
    let mut starts = vec![0; vertex_count + 1];
    let targets: Vec<Vec<u32>> = batches(arcs, &mut starts)
        .into_par_iter()
        .map_init(LinkScratch::default, |scratch, (arcs, counts)| {
            scratch.links.clear();
            for &arc in arcs {
                linker.link_arc(arc, scratch);
            }
            for (vertex, _) in &scratch.links {
                counts[(vertex - arcs[0].first) as usize] += 1;
            }
            step.advance(counts.len());
            scratch.links.iter().map(|link| link.1).collect()
        })
        .collect_vec();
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
    DependencyGraph {
        starts,
        targets: targets.concat(),
    }
}

/// What the threads share while they link their arcs.
struct Linker<'a> {
    paths: &'a Paths,
    nodes: &'a [RefinementNode],
    partners: &'a Partners,
    /// The result of `tree::parents`. Empty without `surroundings`.
    parents: &'a [u32],
    /// Threads see each other's pins sooner or later, which changes no result: saturation pins
    /// whatever is linked to a pinned vertex anyway.
    pinned: &'a [AtomicBool],
    surroundings: Option<&'a Surroundings<'a>>,
}

/// The buffers that one thread reuses from arc to arc.
#[derive(Default)]
struct LinkScratch {
    /// Pairs of a vertex and one that it depends on, sorted by the former.
    links: Vec<(u32, u32)>,
    /// A stack with the splitter of each baseline whose parent has not been visited yet.
    children: Vec<Option<u32>>,
    /// The nodes of the `PlaceIndex` at which the searches of the current arc start.
    index_starts: Vec<u32>,
    /// The nodes that the current search has still to visit.
    pending: Vec<u32>,
}

impl Linker<'_> {
    fn link_arc(&self, arc: PathPiece, scratch: &mut LinkScratch) {
        if let Some(Surroundings { index, bend, .. }) = self.surroundings {
            let area = GridBox::around(self.paths.positions[arc.vertices()].iter().copied());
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

    /// Adds the links of `vertex`, whose baseline runs from `left` to `right`. Breaks if the vertex
    /// must be pinned instead.
    fn link_vertex(
        &self,
        vertices @ [left, vertex, right]: [u32; 3],
        scratch: &mut LinkScratch,
    ) -> ControlFlow<()> {
        let LinkScratch {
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

        let corners = self.paths.positions_of(vertices);
        let area = GridBox::around(corners);
        let margin = margin(area, *bend);
        if region.union(area.grown(margin)) != *region {
            return ControlFlow::Break(());
        }
        let triangle = Triangle::new(corners, margin);
        let is_dependee = |position, place| {
            !corners.contains(&position)
                && !self
                    .partners
                    .is_clear_of(self.paths, place, vertices, owners)
        };
        let most_links = links.len() + MAX_DEPENDEES;
        pending.clone_from(index_starts);
        index.search(
            |area| triangle.intersects(area),
            pending,
            SEARCH_BUDGET,
            |place| {
                let other = place.vertex;
                // Descendants reach this vertex through its children.
                if !triangle.contains(place.position)
                    || (left..=right).contains(&other)
                    || !is_dependee(place.position, other)
                {
                    return ControlFlow::Continue(());
                }
                if is_pinned(other) || links.len() == most_links {
                    return ControlFlow::Break(());
                }
                // A vertex is never included without its parent, so it needs no link if its parent
                // is a dependee too.
                let parent = self.parents[other as usize];
                let is_implied = parent != NO_PARENT && {
                    let position = self.paths.position(parent);
                    triangle.contains(position) && is_dependee(position, parent)
                };
                if !is_implied {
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
