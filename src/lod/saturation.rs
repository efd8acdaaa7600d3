//! Saturates errors and distances over the dependency graph, so that one test of one point decides
//! its inclusion.
//!
//! Each vertex gets an error no smaller than that of any vertex it depends on, and a disc that
//! holds all of theirs. The vertices of a cycle share one proxy. Tarjan's algorithm finds the
//! cycles, and finishes each after all that it depends on, so one sweep does both.

use super::dependees::DependencyGraph;
use super::point::{ALWAYS, PINNED, PROXY, Point, pack_detail};
use super::tree::RefinementNode;
use crate::base::Step;
use crate::geometry::{GridBox, distance_squared};
use glam::IVec2;

/// The result of saturation.
pub struct Saturated {
    /// `Point::detail` for each vertex, except that proxies are numbered from 0.
    pub details: Vec<u32>,
    pub proxies: Vec<Point>,
}

// The ranks of vertices that the search has not reached yet, and of those that it has settled.
const UNSEEN: u32 = 0;
const FINISHED: u32 = u32::MAX;

/// A vertex on the path of the depth-first search.
struct SearchStep {
    vertex: u32,
    /// How many of the vertex's targets the search has followed.
    next_target: u32,
    /// The least rank that the search has reached from here.
    lowest: u32,
}

/// Saturates all vertices that are not pinned. The search keeps its own stack, since a chain of
/// dependencies can be millions of vertices long.
pub fn saturate(
    positions: &[IVec2],
    nodes: &[RefinementNode],
    graph: &DependencyGraph,
) -> Saturated {
    let _step = Step::begin("Saturating errors", 0);
    let mut result = Saturated {
        details: vec![PINNED; positions.len()],
        proxies: Vec::new(),
    };
    // While a vertex is unfinished, its rank is its index in `unfinished`, counted from 1.
    let mut ranks: Vec<u32> = nodes
        .iter()
        .map(|node| {
            if node.error == ALWAYS {
                FINISHED
            } else {
                UNSEEN
            }
        })
        .collect();
    let mut path = Vec::<SearchStep>::new();
    let mut unfinished = Vec::new();
    for start in 0..positions.len() as u32 {
        let mut entering = (ranks[start as usize] == UNSEEN).then_some(start);
        loop {
            if let Some(vertex) = entering.take() {
                unfinished.push(vertex);
                ranks[vertex as usize] = unfinished.len() as u32;
                path.push(SearchStep {
                    vertex,
                    next_target: 0,
                    lowest: unfinished.len() as u32,
                });
            }
            let Some(top) = path.last_mut() else { break };
            if let Some(&target) = graph.targets_of(top.vertex).get(top.next_target as usize) {
                top.next_target += 1;
                match ranks[target as usize] {
                    UNSEEN => entering = Some(target),
                    rank => top.lowest = top.lowest.min(rank),
                }
                continue;
            }
            let rank = ranks[top.vertex as usize];
            let lowest = top.lowest;
            path.pop();
            if lowest == rank {
                let members = &unfinished[rank as usize - 1..];
                result.finish(members, positions, nodes, graph, &ranks);
                for member in unfinished.drain(rank as usize - 1..) {
                    ranks[member as usize] = FINISHED;
                }
            } else if let Some(caller) = path.last_mut() {
                caller.lowest = caller.lowest.min(lowest);
            }
        }
    }
    result.number_proxies_by_first_member();
    result
}

impl Saturated {
    /// Works out the detail of one vertex, or of the members of one cycle. All their targets
    /// outside the cycle are finished.
    fn finish(
        &mut self,
        members: &[u32],
        positions: &[IVec2],
        nodes: &[RefinementNode],
        graph: &DependencyGraph,
        ranks: &[u32],
    ) {
        let centre =
            GridBox::around(members.iter().map(|&member| positions[member as usize])).centre();
        // One more than the rounded-down root is never too short.
        let distance_to = |position| match distance_squared(centre, position) {
            0 => 0,
            squared => ((squared as f64).sqrt() + 1.001) as u64,
        };
        let (mut error, mut radius) = (0, 0);
        for &member in members {
            error = error.max(nodes[member as usize].error);
            radius = radius.max(distance_to(positions[member as usize]));
            for &target in graph.targets_of(member) {
                if ranks[target as usize] != FINISHED {
                    continue;
                }
                let tested = match self.details[target as usize] {
                    detail if detail & PROXY != 0 => self.proxies[(detail & !PROXY) as usize],
                    detail => Point {
                        position: positions[target as usize],
                        detail,
                        along: 0,
                    },
                };
                error = error.max(tested.error_code());
                radius = radius.max(distance_to(tested.position) + u64::from(tested.radius()));
            }
        }
        let mut detail = pack_detail(error, radius);
        if members.len() > 1 && detail != PINNED {
            self.proxies.push(Point {
                position: centre,
                detail,
                along: 0,
            });
            detail = PROXY | (self.proxies.len() as u32 - 1);
        }
        for &member in members {
            self.details[member as usize] = detail;
        }
    }

    /// Renumbers the proxies in the order of their first members. The order in which the cycles
    /// were found depends on which pins the threads saw, and must not reach the result.
    fn number_proxies_by_first_member(&mut self) {
        let found = std::mem::take(&mut self.proxies);
        let mut numbers = vec![None; found.len()];
        for detail in self
            .details
            .iter_mut()
            .filter(|detail| **detail & PROXY != 0)
        {
            let old = (*detail & !PROXY) as usize;
            *detail = *numbers[old].get_or_insert_with(|| {
                self.proxies.push(found[old]);
                PROXY | (self.proxies.len() as u32 - 1)
            });
        }
    }
}
