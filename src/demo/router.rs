//! Grows a network of roads over a lattice: each new road takes the easiest way to the roads that
//! are there.

use super::Road;
use super::lattice::{Lattice, NODES, cell_of, depth, node};
use glam::IVec2;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// The steps to a node's neighbours, in turning order, so that the opposite of each is four further
/// on.
pub const DIRECTIONS: [IVec2; 8] = [
    IVec2::new(1, 0),
    IVec2::new(1, 1),
    IVec2::new(0, 1),
    IVec2::new(-1, 1),
    IVec2::new(-1, 0),
    IVec2::new(-1, -1),
    IVec2::new(0, -1),
    IVec2::new(1, -1),
];

/// A run of neighbouring nodes.
pub struct Way {
    pub road: Road,
    pub nodes: Vec<usize>,
}

/// A step from a node to a neighbour. A step that no road may take has an infinite length.
#[derive(Clone, Copy)]
struct Exit {
    to: u32,
    length: f32,
    grade: f32,
}

/// The steps from a node in all `DIRECTIONS`. The searches take each many times, so they are
/// measured once.
fn exits(lattice: &Lattice, at: usize) -> [Exit; 8] {
    let (points, heights) = (&lattice.points, &lattice.heights);
    let cell = cell_of(at);
    DIRECTIONS.map(|step| {
        let near = depth(cell).min(depth(cell + step));
        let far = depth(cell).max(depth(cell + step));
        // Roads touch the border only to cross it, at right angles.
        if near < 0 || (near == 0 && (far == 0 || step.length_squared() > 1)) {
            return Exit {
                to: at as u32,
                length: f32::INFINITY,
                grade: 0.0,
            };
        }
        let to = node(cell + step);
        let length = points[at].distance(points[to]).max(1.0);
        Exit {
            to: to as u32,
            length,
            grade: (heights[at] - heights[to]).abs() / length,
        }
    })
}

pub struct RoadNetwork<'a> {
    pub lattice: &'a Lattice,
    pub ways: Vec<Way>,
    /// The first road to reach each node.
    pub roads: Vec<Option<Road>>,
    /// Whether a town's street meets each node.
    pub is_in_town: Vec<bool>,
    /// For each node, a bit for each direction in which a road leaves it.
    links: Vec<u8>,
    exits: Vec<[Exit; 8]>,
    /// How much dearer than usual each node is to pass.
    tolls: Vec<f32>,
    /// The cost from each node to the network, and the first step of that way.
    costs: Vec<f32>,
    steps: Vec<usize>,
    /// The search's queue. Each entry has the bits of a cost in its upper half, and a node in its
    /// lower.
    open: BinaryHeap<Reverse<u64>>,
    climbing_cost: f32,
    /// What a stretch of existing road costs, as a share of a new one. Above 0, roads head for the
    /// first node.
    reuse_cost: f32,
}

impl<'a> RoadNetwork<'a> {
    pub fn new(lattice: &'a Lattice, tolls: Vec<f32>, root: usize, road: Road) -> Self {
        let mut network = Self {
            lattice,
            ways: Vec::new(),
            roads: vec![None; NODES],
            is_in_town: vec![false; NODES],
            links: vec![0; NODES],
            exits: (0..NODES).map(|at| exits(lattice, at)).collect(),
            tolls,
            costs: vec![0.0; NODES],
            steps: (0..NODES).collect(),
            open: BinaryHeap::new(),
            climbing_cost: 0.0,
            reuse_cost: 0.0,
        };
        network.roads[root] = Some(road);
        network
    }

    /// Starts the search afresh, with new values for the fields of these names.
    pub fn set_costs(&mut self, climbing_cost: f32, reuse_cost: f32) {
        self.climbing_cost = climbing_cost;
        self.reuse_cost = reuse_cost;
        self.open.clear();
        for at in 0..NODES {
            self.costs[at] = f32::INFINITY;
            if self.roads[at].is_some() {
                self.reach(at, at, 0.0);
            }
        }
    }

    pub fn is_linked(&self, at: usize, direction: usize) -> bool {
        self.links[at] & 1 << direction != 0
    }

    pub fn link(&mut self, from: usize, to: usize, road: Road) {
        let direction = DIRECTIONS
            .iter()
            .position(|step| *step == cell_of(to) - cell_of(from))
            .expect("neighbours");
        self.links[from] |= 1 << direction;
        self.links[to] |= 1 << ((direction + 4) % 8);
        self.roads[from].get_or_insert(road);
        self.roads[to].get_or_insert(road);
    }

    /// The nodes of the cheapest way from `start` to the network.
    pub fn route(&mut self, start: usize) -> Vec<usize> {
        self.search(start);
        let mut nodes = vec![start];
        let mut at = start;
        while self.roads[at].is_none() {
            let from = cell_of(at);
            let to = cell_of(self.steps[at]);
            // A diagonal between two nodes of the network would cross a road without meeting it.
            let beside = [IVec2::new(from.x, to.y), IVec2::new(to.x, from.y)].map(node);
            at = if beside.iter().all(|at| self.roads[*at].is_some()) {
                beside[0]
            } else {
                node(to)
            };
            nodes.push(at);
        }
        nodes
    }

    /// Adds a road along the nodes of a `route`.
    pub fn build(&mut self, nodes: Vec<usize>, road: Road) {
        let [_, .., junction] = nodes[..] else { return };
        for &at in &nodes {
            if self.roads[at].is_none() {
                let joining = self.costs[junction].min(self.costs[at]);
                let cost = joining + self.reuse_cost * (self.costs[at] - joining);
                self.reach(at, at, cost);
            }
        }
        for &[from, to] in nodes.array_windows() {
            self.link(from, to, road);
        }
        self.ways.push(Way { road, nodes });
    }

    pub fn connect(&mut self, start: usize, road: Road) {
        let nodes = self.route(start);
        self.build(nodes, road);
    }

    fn reach(&mut self, at: usize, from: usize, cost: f32) {
        self.costs[at] = cost;
        self.steps[at] = from;
        // The bits of positive floats are in the same order as the floats.
        self.open
            .push(Reverse(u64::from(cost.to_bits()) << 32 | at as u64));
    }

    /// Dijkstra's search, resumed until the cost of `goal` is final.
    fn search(&mut self, goal: usize) {
        while let Some(&Reverse(entry)) = self.open.peek() {
            let cost = f32::from_bits((entry >> 32) as u32);
            let at = entry as u32 as usize;
            if cost >= self.costs[goal] {
                break;
            }
            self.open.pop();
            // A new road may end on the border, but not go on from there.
            if cost > self.costs[at] || (depth(cell_of(at)) == 0 && self.roads[at].is_none()) {
                continue;
            }
            for Exit { to, length, grade } in self.exits[at] {
                let next = to as usize;
                // Past a point steepness costs no more per metre climbed, since hairpins will take
                // the slope head on.
                let climbing = self.climbing_cost * grade * grade.min(0.19);
                let total = cost + length * (self.tolls[next] + climbing);
                if total < self.costs[next] && self.roads[next].is_none() {
                    self.reach(next, at, total);
                }
            }
        }
    }
}
