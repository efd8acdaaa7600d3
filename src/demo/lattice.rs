//! The land is cut into square districts, each made by itself. A district's roads run between the
//! nodes of a bent lattice, which in its towns is the grid of streets.

use super::land::{Land, WATER_LEVEL};
use super::noise::{arrow, ease, hash};
use fastrand::Rng;
use glam::{IVec2, Vec2};

/// Metres between neighbouring nodes, before the lattice is bent.
pub const STEP: f32 = 100.0;
/// Steps along a district's side. The nodes of its border are those of its neighbours too.
pub const STEPS: i32 = 64;
pub const NODES: usize = ((STEPS + 1) * (STEPS + 1)) as usize;
pub const DISTRICT_SIDE: f32 = STEP * STEPS as f32;

/// The number of the node in this column and row of a district.
pub fn node(cell: IVec2) -> usize {
    (cell.y * (STEPS + 1) + cell.x) as usize
}

pub fn cell_of(node: usize) -> IVec2 {
    IVec2::new(node as i32 % (STEPS + 1), node as i32 / (STEPS + 1))
}

/// The steps from a node to the district's border. It is negative beyond the border.
pub fn depth(cell: IVec2) -> i32 {
    cell.min(STEPS - cell).min_element()
}

pub struct Town {
    pub cell: IVec2,
    /// The town's radius, in steps.
    pub radius: f32,
    /// How far its streets are turned, as the tangent of the angle.
    turn: f32,
}

pub struct Lattice {
    pub district: IVec2,
    /// The largest town is first.
    pub towns: Vec<Town>,
    /// The place of each node, in metres from the middle of the land.
    pub points: Vec<Vec2>,
    pub heights: Vec<f32>,
    /// The metres from each node to water, which are negative in it.
    pub shores: Vec<f32>,
}

impl Lattice {
    pub fn new(land: Land, district: IVec2, random: &mut Rng) -> Self {
        let towns = choose_towns(land, district, random);
        let points: Vec<Vec2> = (0..NODES)
            .map(|node| place(land, district, &towns, cell_of(node)))
            .collect();
        let heights = points.iter().map(|point| land.height(*point)).collect();
        let shores = points
            .iter()
            .map(|point| land.shore_distance(*point))
            .collect();
        Self {
            district,
            towns,
            points,
            heights,
            shores,
        }
    }

    /// Rise over run, at a node within the border.
    pub fn steepness(&self, cell: IVec2) -> f32 {
        let rise = |step: IVec2| self.heights[node(cell + step)] - self.heights[node(cell - step)];
        Vec2::new(rise(IVec2::X), rise(IVec2::Y)).length() / (2.0 * STEP)
    }

    /// How urban a node is: above 0 in a town, and 1 in its middle.
    pub fn urbanity(&self, cell: IVec2) -> f32 {
        let within = |town: &Town| 1.0 - (cell - town.cell).as_vec2().length() / town.radius;
        self.towns.iter().map(within).fold(-1.0, f32::max)
    }
}

/// Where a node would lie if the lattice were straight, in metres.
fn unbent(district: IVec2, cell: Vec2) -> Vec2 {
    (district.as_vec2() - 0.5) * DISTRICT_SIDE + cell * STEP
}

/// Where a node lies in the bent lattice, in metres. The border stays straight.
fn place(land: Land, district: IVec2, towns: &[Town], cell: IVec2) -> Vec2 {
    let mut bent = cell.as_vec2();
    if depth(cell) == 0 {
        return unbent(district, bent);
    }
    // Each town turns the lattice about its middle, and draws it in to make smaller blocks there.
    for town in towns.iter().rev() {
        let offset = bent - town.cell.as_vec2();
        let reach = (2.0 * town.radius + 4.0).min(depth(town.cell) as f32);
        let pull = ease(offset.length(), reach, 0.25 * reach);
        bent += Vec2::new(1.0, town.turn * pull).normalize().rotate(offset) * (1.0 - 0.2 * pull)
            - offset;
    }
    let point = unbent(district, bent);
    let sway = |purpose: u32, size| {
        Vec2::from([0, 1].map(|axis| land.noise(purpose + axis, point, size).value))
    };
    let jitter = arrow(land.seed(24), district * STEPS + cell);
    point
        + (sway(20, 1100.0) * 120.0 + sway(22, 340.0) * 26.0 + jitter * 7.0)
            * ease(depth(cell) as f32, 0.0, 7.0)
}

/// Chooses up to six towns. People settle where the land is low and level.
fn choose_towns(land: Land, district: IVec2, random: &mut Rng) -> Vec<Town> {
    let mut sites = Vec::new();
    for _ in 0..70 {
        let cell = IVec2::new(random.i32(7..=STEPS - 7), random.i32(7..=STEPS - 7));
        let point = unbent(district, cell.as_vec2());
        let height = land.height(point);
        let rise =
            Vec2::from([Vec2::X, Vec2::Y].map(|axis| land.height(point + axis * 150.0) - height));
        let hardship = (height - WATER_LEVEL) / 1500.0 + rise.length() / 55.0;
        if hardship < 1.1 && land.shore_distance(point) > 200.0 {
            sites.push((hardship + 0.2 * ease(depth(cell) as f32, 20.0, 7.0), cell));
        }
    }
    sites.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut towns = Vec::new();
    if district == IVec2::ZERO {
        towns.push(Town {
            cell: IVec2::new(STEPS / 2 - 2, STEPS / 2 + 2),
            radius: 26.0,
            turn: 0.3,
        });
    }
    let prosperity = 0.6 + (hash(land.seed(25), district) >> 24) as f32 / 255.0;
    for (hardship, cell) in sites {
        let size = if towns.is_empty() {
            11.0 * prosperity
        } else {
            3.0 + 6.0 * random.f32()
        };
        let radius = (size * (1.0 - 0.7 * hardship)).clamp(2.2, depth(cell) as f32 + 1.0);
        let is_apart =
            |town: &Town| (town.cell - cell).as_vec2().length() > town.radius + radius + 7.0;
        if towns.len() < 6 && towns.iter().all(is_apart) {
            towns.push(Town {
                cell,
                radius,
                turn: 1.6 * random.f32() - 0.8,
            });
        }
    }
    towns
}
