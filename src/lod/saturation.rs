//! Saturates errors and distances over the dependency graph, so that one test of one point decides
//! its inclusion.
//!
//! Each vertex gets an error no smaller than that of any vertex it depends on, and a disc that
//! holds all of theirs. The vertices of a cycle share one proxy. Tarjan's algorithm finds the
//! cycles, and finishes each after all that it depends on, so one sweep does both.

use super::dependees::Graph;
use super::point::{ALWAYS, PINNED, PROXY, Point, pack_detail};
use super::tree::Node;
use crate::base::Step;
use crate::geometry::{GridBox, distance_squared};
use glam::IVec2;

pub struct Saturated {
    /// `Point::detail` for each vertex, except that proxies are numbered from 0.
    pub details: Vec<u32>,
    pub proxies: Vec<Point>,
}

const UNSEEN: u32 = 0;
const FINISHED: u32 = u32::MAX;

/// A vertex on the path of the depth-first search.
struct Frame {
    vertex: u32,
    next_target: u32,
    /// The least rank that the search has reached from here.
    lowest: u32,
}

pub fn saturate(positions: &[IVec2], nodes: &[Node], graph: &Graph) -> Saturated {
    let _step = Step::begin("Saturating errors", 0);
    let mut result = Saturated {
        details: vec![PINNED; positions.len()],
        proxies: Vec::new(),
    };
    // While a vertex is unfinished, its rank is its place in `unfinished`, counted from 1.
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
    let mut path = Vec::<Frame>::new();
    let mut unfinished = Vec::new();
    for start in 0..positions.len() as u32 {
        let mut entering = (ranks[start as usize] == UNSEEN).then_some(start);
        loop {
            if let Some(vertex) = entering.take() {
                unfinished.push(vertex);
                ranks[vertex as usize] = unfinished.len() as u32;
                path.push(Frame {
                    vertex,
                    next_target: 0,
                    lowest: unfinished.len() as u32,
                });
            }
            let Some(frame) = path.last_mut() else { break };
            if let Some(&target) = graph
                .targets_of(frame.vertex)
                .get(frame.next_target as usize)
            {
                frame.next_target += 1;
                match ranks[target as usize] {
                    UNSEEN => entering = Some(target),
                    rank => frame.lowest = frame.lowest.min(rank),
                }
                continue;
            }
            let rank = ranks[frame.vertex as usize];
            let lowest = frame.lowest;
            path.pop();
            if lowest == rank {
                let members = &unfinished[rank as usize - 1..];
                result.finish(members, positions, nodes, graph, &ranks);
                unfinished
                    .drain(rank as usize - 1..)
                    .for_each(|member| ranks[member as usize] = FINISHED);
            } else if let Some(caller) = path.last_mut() {
                caller.lowest = caller.lowest.min(lowest);
            }
        }
    }
    result.number_proxies_by_first_member();
    result
}

impl Saturated {
    /// Settles one vertex, or the members of one cycle.
    fn finish(
        &mut self,
        members: &[u32],
        positions: &[IVec2],
        nodes: &[Node],
        graph: &Graph,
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
            for &target in graph
                .targets_of(member)
                .iter()
                .filter(|&&target| ranks[target as usize] == FINISHED)
            {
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
        members
            .iter()
            .for_each(|&member| self.details[member as usize] = detail);
    }

    /// The order in which cycles are found depends on which pins the threads saw; this order does
    /// not.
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
