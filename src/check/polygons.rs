//! Made-up polygons for the check and the tests, and brute-force tests of what lies inside them.

use super::lines::{Line, squared_distance_to_segment};
use glam::DVec2;

/// The outer ring, then its holes. A ring may turn either way, and need not repeat its first
/// vertex.
pub type Polygon = Vec<Line>;

pub fn rectangle([west, south]: [f64; 2], [width, height]: [f64; 2]) -> Line {
    vec![
        [west, south],
        [west + width, south],
        [west + width, south + height],
        [west, south + height],
    ]
}

/// A ring whose vertices lie at 0.7 to 1 times `radius` from `centre`. Whether it runs clockwise is
/// random.
pub fn star(random: &mut fastrand::Rng, centre: [f64; 2], radius: f64, vertices: u32) -> Line {
    let turn = if random.bool() { 1.0 } else { -1.0 } * std::f64::consts::TAU / f64::from(vertices);
    let mut ring = Line::new();
    for step in 0..vertices {
        let offset =
            DVec2::from_angle(turn * f64::from(step)) * radius * (0.7 + 0.3 * random.f64());
        ring.push((DVec2::from(centre) + offset).into());
    }
    ring
}

/// Four lakes, each with an island that has a pond, and 40 houses, all of class 0. Some of each
/// overlap. The renderer treats small rings apart from large ones, so there are both.
pub fn countryside() -> Vec<(usize, Polygon)> {
    let random = &mut fastrand::Rng::with_seed(5);
    let mut polygons = Vec::new();
    for centre in [
        [-130.0, -90.0],
        [120.0, -40.0],
        [-20.0, 170.0],
        [200.0, 110.0],
    ] {
        polygons.push((
            0,
            vec![
                star(random, centre, 150.0, 60),
                star(random, centre, 80.0, 50),
            ],
        ));
        polygons.push((
            0,
            vec![
                star(random, centre, 40.0, 12),
                star(random, centre, 15.0, 7),
            ],
        ));
    }
    for _ in 0..40 {
        let centre = [(); 2].map(|()| random.f64() * 500.0 - 250.0);
        polygons.push((0, vec![star(random, centre, 9.0, 4)]));
    }
    polygons
}

fn edges_of(ring: &Line) -> impl Iterator<Item = [DVec2; 2]> {
    let before_first = ring.last().copied().unwrap_or_default();
    ring.iter().scan(before_first, |from, &to| {
        Some([std::mem::replace(from, to).into(), to.into()])
    })
}

/// The signed area of a ring, doubled. It is positive for a ring that runs counter-clockwise.
pub fn twice_the_area(ring: &Line) -> f64 {
    edges_of(ring).map(|[from, to]| from.perp_dot(to)).sum()
}

/// How often a ring goes round a point counter-clockwise.
pub fn winding(ring: &Line, point: DVec2) -> i32 {
    let mut turns = 0;
    for [from, to] in edges_of(ring) {
        let starts_below = from.y <= point.y;
        if starts_below == (to.y <= point.y) {
            continue;
        }
        let is_left = (to - from).perp_dot(point - from) > 0.0;
        if starts_below && is_left {
            turns += 1;
        } else if !starts_below && !is_left {
            turns -= 1;
        }
    }
    turns
}

/// Whether a point lies in any of the polygons, each of which comes with its class. No ring may
/// cross itself.
pub fn contain(polygons: &[(usize, Polygon)], point: DVec2) -> bool {
    polygons.iter().any(|(_, rings)| {
        winding(&rings[0], point) != 0 && rings[1..].iter().all(|hole| winding(hole, point) == 0)
    })
}

pub fn distance_to_rings<'a>(rings: impl IntoIterator<Item = &'a Line>, point: DVec2) -> f64 {
    let mut least = f64::INFINITY;
    for ring in rings {
        for edge in edges_of(ring) {
            least = least.min(squared_distance_to_segment(point, edge));
        }
    }
    least.sqrt()
}
