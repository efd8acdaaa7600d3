//! Plans the roads of a district: from its borders, between its towns, along their streets, and up
//! into the hills.

use super::Road;
use super::land::{Land, WATER_LEVEL};
use super::lattice::{Lattice, NODES, STEP, STEPS, cell_of, depth, node};
use super::noise::chance;
use super::router::{DIRECTIONS, RoadNetwork, Way};
use fastrand::Rng;
use glam::IVec2;
use std::collections::VecDeque;
use std::ops::RangeInclusive;

/// Plans a district's roads, the most important first. Each `set_costs` says how much the roads
/// after it mind climbing.
pub fn plan<'a>(land: Land, lattice: &'a Lattice, random: &mut Rng) -> RoadNetwork<'a> {
    let mut gates: Vec<(Road, usize)> =
        (0..4).flat_map(|side| gates(land, lattice, side)).collect();
    gates.sort();
    let (main_road, main_gate) = gates[0];
    // The network grows from the largest town, unless that lies well above the main gate.
    let root = match lattice.towns.first().map(|town| node(town.cell)) {
        Some(town) if lattice.heights[town] < lattice.heights[main_gate] + 40.0 => town,
        _ => main_gate,
    };
    let mut network = RoadNetwork::new(lattice, tolls(land, lattice), root, main_road);
    let connect_gates = |network: &mut RoadNetwork, roads: RangeInclusive<Road>| {
        for &(road, gate) in &gates {
            if roads.contains(&road) {
                network.connect(gate, road);
            }
        }
    };

    network.set_costs(110.0, 0.55);
    connect_gates(&mut network, Road::Motorway..=Road::Tertiary);
    for town in lattice.towns.iter().filter(|town| town.radius > 8.0) {
        for (index, step) in DIRECTIONS.into_iter().enumerate() {
            let suburb = town.cell + (step.as_vec2().normalize() * 0.75 * town.radius).as_ivec2();
            if depth(suburb) > 0
                && lattice.shores[node(suburb)] > 60.0
                && lattice.steepness(suburb) < 0.25
            {
                let is_main = town.radius > 18.0 && index % 2 == 0;
                let road = if is_main {
                    Road::Secondary
                } else {
                    Road::Tertiary
                };
                network.connect(node(suburb), road);
            }
        }
    }
    network.set_costs(80.0, 0.0);
    for town in &lattice.towns {
        network.connect(node(town.cell), Road::Tertiary);
    }
    wander(&mut network, random, Road::Tertiary, 7, 700.0);
    network.set_costs(12.0, 0.0);
    climb(&mut network, random);
    lay_streets(land, &mut network, random);
    network.set_costs(60.0, 0.0);
    connect_gates(&mut network, Road::Track..=Road::Track);
    wander(&mut network, random, Road::Street, 12, 600.0);
    wander(&mut network, random, Road::Track, 150, 1350.0);
    wander(&mut network, random, Road::Service, 25, 500.0);
    network.set_costs(14.0, 0.0);
    connect_gates(&mut network, Road::Path..=Road::Path);
    wander(&mut network, random, Road::Path, 110, 2100.0);
    network
}

/// For each node, how much dearer than usual it is for a road to pass.
fn tolls(land: Land, lattice: &Lattice) -> Vec<f32> {
    let toll = |at: usize| match lattice.shores[at] {
        ..-40.0 => 200.0,
        ..45.0 => 9.0,
        _ if depth(cell_of(at)) == 0 => 1.0,
        _ => {
            let obstacles = 0.8 * land.noise(30, lattice.points[at], 520.0).value.max(-0.8);
            1.0 + obstacles + 1.5 * lattice.steepness(cell_of(at)) + 2.0 / depth(cell_of(at)) as f32
        }
    };
    (0..NODES).map(toll).collect()
}

/// The gates of one side of the district: the nodes where roads cross it, each with its kind of
/// road. Both neighbours see the same heights there, and so agree.
fn gates(land: Land, lattice: &Lattice, side: i32) -> Vec<(Road, usize)> {
    let along = if side % 2 == 0 { IVec2::X } else { IVec2::Y };
    let start = (IVec2::ONE - along) * (side / 2 * STEPS);
    let luck = |cell: IVec2| chance(land.seed(31), lattice.district * STEPS + cell);
    let hardship = |cell: &IVec2| {
        let shore = lattice.shores[node(*cell)];
        lattice.heights[node(*cell)]
            + 12.0 * luck(*cell)
            + if shore < 120.0 { 5000.0 - shore } else { 0.0 }
    };
    let mut cells: Vec<IVec2> = (4..=STEPS - 4).map(|step| start + along * step).collect();
    cells.sort_by(|a, b| hardship(a).total_cmp(&hardship(b)));
    let mut gates: Vec<(Road, usize)> = Vec::new();
    for cell in cells {
        let is_apart = gates
            .iter()
            .all(|gate| (cell_of(gate.1) - cell).abs().max_element() > 8);
        if is_apart && (gates.is_empty() || lattice.shores[node(cell)] >= 120.0) {
            let road = match (gates.len(), lattice.heights[node(cell)] - WATER_LEVEL) {
                (0, ..25.0) => Road::Trunk,
                (0, ..210.0) | (1, ..25.0) => Road::Primary,
                (0, ..750.0) | (1, ..110.0) => Road::Secondary,
                (0, ..1200.0) | (1, ..400.0) | (2, ..200.0) => Road::Tertiary,
                (_, ..1000.0) => Road::Track,
                _ => Road::Path,
            };
            gates.push((road, node(cell)));
        }
    }
    gates
}

/// Builds roads straight up from the valley to a few high pastures, which makes them wind.
fn climb(network: &mut RoadNetwork, random: &mut Rng) {
    let heights = &network.lattice.heights;
    let pastures = (0..150).map(|_| {
        node(IVec2::new(
            random.i32(3..STEPS - 2),
            random.i32(3..STEPS - 2),
        ))
    });
    for pasture in pastures
        .filter(|at| (500.0..1200.0).contains(&(heights[*at] - WATER_LEVEL)))
        .take(12)
    {
        let nodes = network.route(pasture);
        let rise = heights[pasture] - heights[nodes[nodes.len() - 1]];
        if rise > 420.0 && (0.16..0.5).contains(&(rise / (nodes.len() as f32 * STEP))) {
            network.build(nodes, Road::Tertiary);
        }
    }
}

/// Builds roads to random places below `ceiling` metres above the water. Most go on from there to
/// another road.
fn wander(network: &mut RoadNetwork, random: &mut Rng, road: Road, tries: usize, ceiling: f32) {
    let lattice = network.lattice;
    let is_free = |network: &RoadNetwork, cell: IVec2| {
        depth(cell) > 1 && network.roads[node(cell)].is_none() && lattice.shores[node(cell)] > 60.0
    };
    for _ in 0..tries {
        let mut cell = IVec2::new(
            random.i32(..).rem_euclid(STEPS),
            random.i32(..).rem_euclid(STEPS),
        );
        let is_low =
            lattice.heights[node(cell)] - WATER_LEVEL < ceiling * (0.45 + 0.55 * random.f32());
        if !is_free(network, cell) || !is_low || lattice.urbanity(cell) > 0.3 {
            continue;
        }
        let mut nodes = network.route(node(cell));
        let step = DIRECTIONS[2 * random.usize(..4)];
        for _ in 0..if road == Road::Service { 0 } else { 9 } {
            cell += step;
            if !is_free(network, cell) {
                break;
            }
            let onward = network.route(node(cell));
            let ends = [&nodes, &onward].map(|nodes| cell_of(nodes[nodes.len() - 1]));
            if ends[0].distance_squared(ends[1]) > 20 && !onward.iter().any(|at| nodes.contains(at))
            {
                nodes = onward.into_iter().rev().chain(nodes).collect();
                break;
            }
            nodes = onward;
        }
        if nodes.len() > 2 && nodes.iter().all(|at| lattice.shores[*at] > -40.0) {
            network.build(nodes, road);
        }
    }
}

/// Streets spread from the roads along the lattice, more thinly towards the edge of town.
fn lay_streets(land: Land, network: &mut RoadNetwork, random: &mut Rng) {
    let lattice = network.lattice;
    let density = |cell: IVec2| {
        if depth(cell) > 0 && lattice.shores[node(cell)] > 25.0 {
            let ragged = 0.42 * land.noise(32, lattice.points[node(cell)], 800.0).value;
            lattice.urbanity(cell) + ragged - 2.2 * (lattice.steepness(cell) - 0.16).max(0.0)
        } else {
            -1.0
        }
    };
    let mut open: VecDeque<usize> = (0..NODES)
        .filter(|at| network.roads[*at].is_some())
        .collect();
    // Whether a street leads from each node to the next one east, and to the next one north.
    let mut streets = vec![[false; 2]; NODES];
    while let Some(at) = open.pop_front() {
        for direction in [0, 2, 4, 6] {
            let to = cell_of(at) + DIRECTIONS[direction];
            if depth(cell_of(at)) == 0 || network.is_linked(at, direction) || density(to) <= 0.0 {
                continue;
            }
            let next = node(to);
            let is_main = |at: usize| network.roads[at].is_some_and(|road| road < Road::Street);
            let is_new = network.roads[next].is_none();
            let likelihood = if is_new {
                0.5 + density(to)
            } else {
                (0.22 + 0.6 * density(to)).min(0.62)
            };
            if !(is_main(at) && is_main(next)) && random.f32() < likelihood {
                if is_new {
                    open.push_back(next);
                }
                network.link(at, next, Road::Street);
                network.is_in_town[at] = true;
                network.is_in_town[next] = true;
                streets[at.min(next)][direction / 2 % 2] = true;
            }
        }
    }
    // Each straight run of streets becomes one way.
    for (axis, stride) in [node(IVec2::X), node(IVec2::Y)].into_iter().enumerate() {
        for start in 0..NODES {
            let mut nodes = vec![];
            let mut at = start;
            while std::mem::take(&mut streets[at][axis]) {
                nodes.push(at);
                at += stride;
            }
            if !nodes.is_empty() {
                nodes.push(at);
                network.ways.push(Way {
                    road: Road::Street,
                    nodes,
                });
            }
        }
    }
}
