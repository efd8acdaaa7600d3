//! The demo's buildings. They line the roads, closely in a town's middle, and keep clear of roads
//! and of each other.

use super::Road;
use super::contour::Polygon;
use super::noise::{ease, hash};
use crate::geometry::Bounds;
use fastrand::Rng;
use glam::{DVec2, IVec2};

/// The side of a cell of `TakenGround`, in metres.
const CELL: f64 = 2.5;
/// The step along a road from one try at a building to the next, in metres.
const STATION: f64 = 6.0;
/// The chance that a building is tried at a station in open country.
const FARMS: f32 = 0.004;

/// A rectangle, as its middle and the vectors from there to two of its sides.
#[derive(Clone, Copy)]
struct Plot {
    middle: DVec2,
    along: DVec2,
    across: DVec2,
}

impl Plot {
    fn at(&self, along: f64, across: f64) -> DVec2 {
        self.middle + self.along * along + self.across * across
    }

    /// Places all over the plot and `margin` metres around it, closer together than the cells are.
    fn places(self, margin: f64) -> impl Iterator<Item = DVec2> {
        let shares = move |half: DVec2| {
            let reach = 1.0 + margin / half.length();
            let steps = (1.3 * (half.length() + margin) / CELL).ceil() as i32;
            (-steps..=steps).map(move |step| reach * f64::from(step) / f64::from(steps))
        };
        shares(self.along)
            .flat_map(move |along| shares(self.across).map(move |across| self.at(along, across)))
    }
}

/// A bit for each cell of the ground that has a road or a building.
struct TakenGround {
    area: Bounds,
    columns: usize,
    bits: Vec<u64>,
}

impl TakenGround {
    fn new(area: Bounds) -> Self {
        let size = (area.size() / CELL).as_usizevec2() + 1;
        Self {
            area,
            columns: size.x,
            bits: vec![0; size.element_product().div_ceil(64)],
        }
    }

    fn cell_of(&self, place: DVec2) -> Option<usize> {
        let cell = ((place - self.area.min) / CELL).as_usizevec2();
        (place.cmpge(self.area.min) & place.cmple(self.area.max))
            .all()
            .then(|| cell.y * self.columns + cell.x)
    }

    fn take(&mut self, plot: Plot) {
        for place in plot.places(0.0) {
            if let Some(cell) = self.cell_of(place) {
                self.bits[cell / 64] |= 1 << (cell % 64);
            }
        }
    }

    fn is_free(&self, place: DVec2) -> bool {
        self.cell_of(place)
            .is_some_and(|cell| self.bits[cell / 64] >> (cell % 64) & 1 == 0)
    }
}

/// Metres from a road's middle to its side.
fn half_width(road: Road) -> f64 {
    [12.0, 6.0, 5.0, 4.5, 4.0, 3.0, 2.0, 1.5, 1.0][road as usize]
}

/// Places buildings along the roads within `area`. `density_at` is 1 in a town's middle, 0 in open
/// country, and below 0 where nothing can be built.
pub fn buildings(
    seed: u32,
    area: Bounds,
    roads: &[(Road, &[DVec2])],
    density_at: impl Fn(DVec2) -> f32,
) -> Vec<Polygon> {
    let segments = || {
        let all = roads.iter().flat_map(|&(road, line)| {
            line.array_windows()
                .map(move |&[from, to]| (road, from, to))
        });
        all.filter(|&(_, from, to)| from != to && area.distance_to(from) == 0.0)
    };
    let mut taken = TakenGround::new(area);
    for (road, from, to) in segments() {
        let across = (to - from).normalize().perp() * half_width(road);
        taken.take(Plot {
            middle: from.midpoint(to),
            along: (to - from) / 2.0,
            across,
        });
    }
    let mut buildings = Vec::new();
    // The second row fills the backs of the blocks with what the first has left.
    for row in [0.0, 1.0] {
        for (road, from, to) in
            segments().filter(|segment| (Road::Primary..=Road::Track).contains(&segment.0))
        {
            let mut random =
                Rng::with_seed(hash(seed, from.as_ivec2() + IVec2::X * row as i32).into());
            let direction = (to - from).normalize();
            for station in 0..(from.distance(to) / STATION) as u32 + 1 {
                let place = from + direction * STATION * f64::from(station);
                let density = density_at(place);
                let likelihood = ease(density, 0.1, 0.8).max(if row == 0.0 { FARMS } else { 0.0 });
                for outwards in [direction.perp(), -direction.perp()] {
                    if density < 0.0 || random.f32() > likelihood {
                        continue;
                    }
                    let urbanity = f64::from(ease(density, 0.6, 1.0));
                    let length = 10.0 + random.f64() * (6.0 + 16.0 * urbanity * (1.0 - 0.6 * row));
                    let depth = 8.0 + 3.0 * urbanity + 3.0 * random.f64();
                    let garden = 3.5 + (1.0 - urbanity) * 6.0 * random.f64() + 20.0 * row;
                    let middle = place + outwards * (half_width(road) + garden + depth / 2.0);
                    let plot = Plot {
                        middle,
                        along: outwards.perp() * -length / 2.0,
                        across: outwards * depth / 2.0,
                    };
                    // Most tries fail, and these few places show that soonest.
                    let probes = [-1.0, 0.0, 1.0].map(|along| plot.at(along, 0.0));
                    if probes
                        .into_iter()
                        .chain(plot.places(1.5 + row))
                        .all(|place| taken.is_free(place))
                    {
                        taken.take(Plot {
                            along: plot.along * (1.5 - 0.5 * urbanity),
                            ..plot
                        });
                        let corners = outline(plot, &mut random);
                        if corners.iter().all(|&corner| density_at(corner) >= 0.0) {
                            buildings.push(vec![corners]);
                        }
                    }
                }
            }
        }
    }
    buildings
}

/// The corners of a building on a plot. Some have a wing at the back.
fn outline(plot: Plot, random: &mut Rng) -> Vec<DVec2> {
    let mut side = 1.0;
    let mut corners = vec![(-1.0, -1.0), (1.0, -1.0), (1.0, 1.0)];
    if random.f32() < 0.3 {
        side = if random.bool() { 1.0 } else { -1.0 };
        corners.extend([(0.1, 1.0), (0.1, 0.3), (-1.0, 0.3)]);
    } else {
        corners.push((-1.0, 1.0));
    }
    corners
        .into_iter()
        .map(|(along, across)| plot.at(along * side, across))
        .collect()
}
