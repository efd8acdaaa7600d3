//! Turns a district's planned ways into features: smoothed, with hairpins where they are steep, and
//! cut into pieces as surveyed roads are.

use super::land::Land;
use super::lattice::{DISTRICT_SIDE, Lattice, NODES, STEP, cell_of, depth, node};
use super::noise::{arrow, hash};
use super::router::{RoadNetwork, Way};
use super::{Road, names, plan};
use fastrand::Rng;
use glam::{IVec2, Vec2};
use std::ops::Range;

/// Metres between the vertices of a motorway, and between its two carriageways.
const MOTORWAY_STEP: f32 = 50.0;
const MOTORWAY_GAUGE: f32 = 17.0;

pub struct RoadPiece {
    pub road: Road,
    pub name: u32,
    pub vertices: Range<usize>,
}

pub struct District {
    pub features: Vec<RoadPiece>,
    /// The vertices of all features, in metres from the middle of the land.
    pub vertices: Vec<Vec2>,
    /// The vertices that have houses around them.
    pub built_up: Vec<Vec2>,
    /// Where the most important way in the middle of the largest town passes.
    pub square: Vec2,
    random: Rng,
}

impl District {
    pub fn new(land: Land, district: IVec2) -> Self {
        let mut random = Rng::with_seed(hash(land.seed(40), district).into());
        let lattice = Lattice::new(land, district, &mut random);
        let network = plan::plan(land, &lattice, &mut random);
        let points = smoothed(&network);
        let is_built_up = |at: &usize| network.is_in_town[*at];
        let mut made = Self {
            features: Vec::new(),
            vertices: Vec::new(),
            built_up: (0..NODES)
                .filter(is_built_up)
                .map(|at| points[at])
                .collect(),
            square: points[lattice.towns.first().map_or(0, |town| node(town.cell))],
            random,
        };
        for way in &network.ways {
            let is_urban = way.road == Road::Street && way.nodes.iter().all(is_built_up);
            let line = trace(land, &network, &points, way, is_urban);
            made.add(way.road, &line);
            if is_urban {
                made.add_driveways(&line);
            }
        }
        made.add_motorway(land, &network, &points);
        made
    }

    pub fn vertices_of(&self, feature: usize) -> &[Vec2] {
        &self.vertices[self.features[feature].vertices.clone()]
    }

    /// Cuts a line into features that share their ends.
    fn add(&mut self, road: Road, mut line: &[Vec2]) {
        let name = names::choose(road, &mut self.random);
        while line.len() > 1 {
            let wanted = 5 + self.random.usize(..9) + self.random.usize(..4).pow(2);
            let count = if line.len() < wanted + 3 {
                line.len()
            } else {
                wanted
            };
            self.features.push(RoadPiece {
                road,
                name,
                vertices: self.vertices.len()..self.vertices.len() + count,
            });
            self.vertices.extend_from_slice(&line[..count]);
            line = &line[count - 1..];
        }
    }

    /// Dead ends into the blocks, from the vertices between a street's nodes.
    fn add_driveways(&mut self, street: &[Vec2]) {
        for block in street.windows(3).step_by(2) {
            if self.random.f32() < 0.3 {
                let mut side = || if self.random.bool() { 1.0 } else { -1.0 };
                let along = (block[2] - block[0]) * side();
                let inward = (block[2] - block[0]).perp() * side();
                let [depth, length] = [0.2, 0.1].map(|least| least + 0.14 * self.random.f32());
                let turn = [
                    (0.0, 0.0),
                    (0.0, depth - 0.05),
                    (0.015, depth - 0.015),
                    (0.05, depth),
                    (length, depth),
                ];
                let line = turn.map(|(x, y)| block[1] + along * x + inward * y);
                self.add(Road::Service, &line);
            }
        }
    }

    /// The motorway keeps to the north side of each main valley, passes over other roads, and joins
    /// them by ramps.
    fn add_motorway(&mut self, land: Land, network: &RoadNetwork, points: &[Vec2]) {
        // The carriageways lie at the sides -1 and 1 of the motorway's middle.
        let middle = network.lattice.district.as_vec2() * DISTRICT_SIDE;
        let number = land.valley_near(middle).number;
        let at = |step: i32, side: f32| {
            let x = middle.x + step as f32 * MOTORWAY_STEP;
            let valley = land.valley(number, x);
            Vec2::new(
                x,
                valley.middle.value
                    + 760.0
                    + 900.0 * valley.lake.value * (2.0 - valley.lake.value)
                    + side * MOTORWAY_GAUGE / 2.0,
            )
        };
        let reach = (DISTRICT_SIDE / 2.0 / MOTORWAY_STEP) as i32;
        let is_ours =
            |step: &i32| (-0.5..0.5).contains(&((at(*step, 0.0).y - middle.y) / DISTRICT_SIDE));
        let steps: Vec<i32> = (-reach..reach).filter(is_ours).collect();
        for run in steps.chunk_by(|a, b| a + 1 == *b) {
            let first = run[0];
            let last = run[run.len() - 1] + 1;
            let exit = first.midpoint(last);
            let beside = at(exit, 0.0) - Vec2::Y * 170.0;
            let remoteness = |at: &usize| {
                let minor = if network.roads[*at] > Some(Road::Tertiary) {
                    600.0
                } else {
                    0.0
                };
                points[*at].distance(beside) + minor + 3.0 * (points[*at].y - beside.y).max(0.0)
            };
            let joined = (0..NODES).filter(|at| network.roads[*at].is_some());
            let junction = points[joined
                .min_by(|a, b| remoteness(a).total_cmp(&remoteness(b)))
                .expect("it has gates")];
            for (side, step) in [(-1.0, (exit - 6).max(first)), (1.0, (exit + 6).min(last))] {
                let carriageway: Vec<_> = (first..=last).map(|step| at(step, side)).collect();
                self.add(Road::Motorway, &carriageway);
                let start = at(step, side);
                let bend = at(exit, 3.0 * side);
                let mut ramp = vec![start];
                for step in 1..10 {
                    let share = step as f32 / 10.0;
                    ramp.push(
                        start
                            .lerp(bend, share)
                            .lerp(bend.lerp(junction, share), share),
                    );
                }
                ramp.push(junction);
                self.add(Road::Trunk, &ramp);
            }
        }
    }
}

/// The place of each node after each way has been pulled taut. A node moves by less than half a
/// step, so that a way keeps clear of its neighbours.
fn smoothed(network: &RoadNetwork) -> Vec<Vec2> {
    let rest = &network.lattice.points;
    let mut points = rest.clone();
    let mut is_fixed = vec![false; NODES];
    for way in &network.ways {
        let rounds = match way.road {
            Road::Motorway | Road::Trunk | Road::Primary => 10,
            Road::Secondary | Road::Tertiary => 4,
            _ => 1,
        };
        for run in std::iter::repeat_n(&way.nodes, rounds).flat_map(|nodes| nodes.windows(3)) {
            if !is_fixed[run[1]] {
                let taut = points[run[0]]
                    .midpoint(points[run[2]])
                    .midpoint(points[run[1]]);
                points[run[1]] = rest[run[1]] + (taut - rest[run[1]]).clamp_length_max(0.42 * STEP);
            }
        }
        for &at in &way.nodes {
            is_fixed[at] = true;
        }
    }
    points
}

/// A curve through the way's nodes, each of which is one of its vertices.
fn trace(
    land: Land,
    network: &RoadNetwork,
    points: &[Vec2],
    way: &Way,
    is_urban: bool,
) -> Vec<Vec2> {
    let nodes = &way.nodes;
    let heights = &network.lattice.heights;
    let (steepest, pieces, wobble) = match way.road {
        _ if is_urban => (f32::INFINITY, 2, 0.0),
        Road::Path => (0.5, 5, 5.0),
        Road::Track => (0.3, 4, 2.5),
        _ => (0.15, 4, 0.0),
    };
    let tangent = |index: usize| {
        let before = index.saturating_sub(1);
        let after = (index + 1).min(nodes.len() - 1);
        match depth(cell_of(nodes[index])) {
            0 => (cell_of(nodes[after]) - cell_of(nodes[before])).as_vec2() * STEP,
            _ => (points[nodes[after]] - points[nodes[before]]) / (after - before) as f32,
        }
    };
    let grade = |pair: &[usize]| {
        (heights[pair[0]] - heights[pair[1]]).abs()
            / points[pair[0]].distance(points[pair[1]]).max(1.0)
    };
    let is_steep = |index: usize| {
        nodes
            .get(index..index + 2)
            .is_some_and(|pair| grade(pair) > steepest)
    };
    let mut line = Vec::new();
    let mut side = 1;
    for (index, pair) in nodes.windows(2).enumerate() {
        let (from, to) = (points[pair[0]], points[pair[1]]);
        let (out, back) = (from + tangent(index) / 3.0, to - tangent(index + 1) / 3.0);
        let curve = |share: f32| {
            let middle = out.lerp(back, share);
            from.lerp(out, share)
                .lerp(middle, share)
                .lerp(middle.lerp(back.lerp(to, share), share), share)
        };
        line.push(from);
        // One short climb is no reason for a bend.
        let is_ascent =
            is_steep(index) && (is_steep(index + 1) || (index > 0 && is_steep(index - 1)));
        if is_ascent && from.distance(to) > 0.6 * STEP {
            let bends = if grade(pair) > 1.35 * steepest { 2 } else { 1 };
            let wanted = if way.road == Road::Path {
                32.0
            } else {
                80.0 * grade(pair) / steepest
            };
            for bend in 0..bends {
                side = -side;
                let whim = 0.8 + 0.2 * arrow(land.seed(41), IVec2::new(pair[0] as i32, bend)).x;
                let outwards = (to - from).perp().normalize() * side as f32;
                let reach = wanted.min(room(network, pair, side)) * whim;
                let shape = hairpin(reach, STEP / bends as f32);
                line.extend(shape.map(|(share, aside)| {
                    curve((bend as f32 + share) / bends as f32) + outwards * aside
                }));
            }
        } else {
            for piece in 1..pieces {
                let stray = arrow(land.seed(42), IVec2::new(pair[0] as i32, piece)) * wobble;
                line.push(curve(piece as f32 / pieces as f32) + stray);
            }
        }
    }
    line.push(points[nodes[nodes.len() - 1]]);
    line
}

/// How many metres a hairpin may reach to the left (1) or right (-1) of a step without meeting
/// another road.
fn room(network: &RoadNetwork, pair: &[usize], side: i32) -> f32 {
    let aside = (cell_of(pair[1]) - cell_of(pair[0])).perp() * side;
    let is_free = |cell: IVec2| depth(cell) > 0 && network.roads[node(cell)].is_none();
    let is_clear = |steps: &i32| pair.iter().all(|at| is_free(cell_of(*at) + aside * *steps));
    [30.0, 85.0, 150.0][(1..=2).take_while(is_clear).count()]
}

/// A bend that goes `reach` metres out and comes back `span` metres on, as shares of the span and
/// metres outwards.
fn hairpin(reach: f32, span: f32) -> [(f32, f32); 9] {
    let radius = (0.4 * reach).min(7.0 + 0.1 * span);
    let turn = |along: f32, back: f32| (0.5 + along * radius / span, reach - back * radius);
    let leg = 0.45 * (reach - radius);
    [
        (0.16, leg),
        turn(-1.0, 0.8),
        turn(-0.8, 0.36),
        turn(-0.45, 0.1),
        turn(0.0, 0.0),
        turn(0.45, 0.1),
        turn(0.8, 0.36),
        turn(1.0, 0.8),
        (0.84, leg),
    ]
}
