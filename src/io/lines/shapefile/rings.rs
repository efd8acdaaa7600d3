//! A shapefile lists a polygon's rings in any order, outer ones clockwise. This finds which hole belongs to which.

use crate::features::layer::part_kind::{HOLE, OUTER_RING};
use crate::geometry::Bounds;
use glam::DVec2;

/// Steps of search for each vertex, past which the remaining holes stay with the outer ring before them.
const EFFORT: usize = 2000;

/// Twice the area; negative if clockwise.
pub fn signed_area(mut ring: impl Iterator<Item = DVec2>) -> f64 {
    let Some(origin) = ring.next() else { return 0.0 };
    ring.map(|point| point - origin)
        .fold((DVec2::ZERO, 0.0), |(before, sum), point| (point, sum + before.perp_dot(point)))
        .1
}

/// Each ring's index and kind, with every hole after its outer ring. A hole that lies in none is an outer ring.
pub fn arrange(rings: &[&[DVec2]]) -> Vec<(usize, u8)> {
    let areas: Vec<f64> = rings.iter().map(|ring| signed_area(ring.iter().copied())).collect();
    let bounds: Vec<Bounds> = rings.iter().map(|ring| Bounds::around(ring.iter().copied())).collect();
    let mut outers: Vec<usize> = (0..rings.len()).filter(|&ring| areas[ring] < 0.0).collect();
    outers.sort_by(|&a, &b| areas[b].total_cmp(&areas[a]));
    let mut effort_left = EFFORT * rings.iter().map(|ring| ring.len()).sum::<usize>();
    let mut previous_outer = None;
    let mut owner_of = |ring: usize| {
        if areas[ring] < 0.0 {
            return *previous_outer.insert(ring);
        } else if effort_left == 0 {
            return previous_outer.unwrap_or(ring);
        }
        effort_left = effort_left.saturating_sub(outers.len());
        let around: Vec<usize> =
            outers.iter().copied().filter(|&outer| bounds[outer].union(bounds[ring]) == bounds[outer]).collect();
        // The smallest outer ring around it. The largest needs no test: a hole must lie in one of them.
        let Some((&largest, smaller)) = around.split_last() else { return ring };
        let holds = |outer: &usize| {
            effort_left = effort_left.saturating_sub(rings[*outer].len());
            // A hole may touch its outer ring at a vertex, but not along an edge.
            rings[ring].first_chunk().is_some_and(|[a, b]| contains(rings[*outer], a.midpoint(*b)))
        };
        smaller.iter().copied().find(holds).unwrap_or(largest)
    };
    let mut order: Vec<(usize, u8, usize)> = (0..rings.len())
        .map(|ring| (owner_of(ring), ring))
        .map(|(owner, ring)| (owner, if owner == ring { OUTER_RING } else { HOLE }, ring))
        .collect();
    order.sort_unstable();
    order.into_iter().map(|(_, kind, ring)| (ring, kind)).collect()
}

fn contains(ring: &[DVec2], point: DVec2) -> bool {
    let crosses = |edge: &&[DVec2]| {
        let (a, b) = (edge[0] - point, edge[1] - point);
        (a.y > 0.0) != (b.y > 0.0) && (a.perp_dot(b) > 0.0) == (b.y > a.y)
    };
    ring.windows(2).filter(crosses).count() % 2 == 1
}
