//! Esri's formats list a polygon's rings in any order, outer ones clockwise. This finds which hole
//! belongs to which.

use crate::base::Result;
use crate::features::builder::Builder;
use crate::features::layer::part_kind::{HOLE, OUTER_RING};
use crate::geometry::Bounds;
use glam::{DVec2, DVec4, Vec4Swizzles};
use rstar::RTree;
use rstar::primitives::{GeomWithData, Rectangle};
use std::cell::OnceCell;

/// Steps of search for each vertex. Only thousands of tangled rings take more, and are then told
/// apart by their turn.
const EFFORT: usize = 2000;

/// Twice the area; negative if clockwise.
pub fn signed_area(mut ring: impl Iterator<Item = DVec2>) -> f64 {
    let Some(origin) = ring.next() else {
        return 0.0;
    };
    ring.map(|point| point - origin)
        .fold((DVec2::ZERO, 0.0), |(before, sum), point| {
            (point, sum + before.perp_dot(point))
        })
        .1
}

/// Adds rings as polygons, with every hole after its outer ring. Positions are x, y, z and m.
pub fn add_polygons(builder: &mut Builder, rings: &[Vec<DVec4>]) -> Result<()> {
    let owners = if rings.len() == 1 {
        vec![0]
    } else {
        owners(&rings.iter().map(|ring| Ring::new(ring)).collect::<Vec<_>>())
    };
    let mut order: Vec<usize> = (0..rings.len()).collect();
    order.sort_by_key(|&ring| (owners[ring], owners[ring] != ring));
    order.into_iter().try_for_each(|ring| {
        builder.add_part(
            rings[ring].iter().copied(),
            if owners[ring] == ring {
                OUTER_RING
            } else {
                HOLE
            },
        )
    })
}

struct Ring<'a> {
    points: &'a [DVec4],
    area: f64,
    bounds: Bounds,
    /// The range of y of each run of edges, so that a test of a long ring can pass over most of it.
    runs: OnceCell<Vec<[f64; 2]>>,
}

/// For each ring, the outer ring that it is a hole of, or else itself.
///
/// A ring is a hole of the smallest ring around it, unless that is a hole itself or both turn
/// clockwise. So the turn of the rings matters only where polygons overlap, and a file that has it
/// backwards is read right too.
fn owners(rings: &[Ring]) -> Vec<usize> {
    let mut owners: Vec<usize> = (0..rings.len()).collect();
    // A coordinate that is no number is reported later.
    if rings.iter().all(Ring::is_clockwise) || !rings.iter().all(|ring| ring.area.abs() < 1e30) {
        return owners;
    }
    let mut by_size: Vec<usize> = (0..rings.len())
        .filter(|&ring| rings[ring].points.len() > 1)
        .collect();
    by_size.sort_by(|&a, &b| rings[b].area.abs().total_cmp(&rings[a].area.abs()));
    let box_of = |(rank, &ring): (usize, &usize)| {
        let Bounds { min, max } = rings[ring].bounds;
        let corners = [min, max].map(|corner| {
            corner
                .clamp(DVec2::splat(-1e15), DVec2::splat(1e15))
                .to_array()
        });
        GeomWithData::new(Rectangle::from_corners(corners[0], corners[1]), rank)
    };
    let boxes = RTree::bulk_load(by_size.iter().enumerate().map(box_of).collect());
    let mut effort_left = EFFORT * rings.iter().map(|ring| ring.points.len()).sum::<usize>();
    for (rank, &index) in by_size.iter().enumerate() {
        let ring = &rings[index];
        let around = if effort_left == 0 {
            (0..index)
                .rev()
                .take(EFFORT)
                .find(|&earlier| rings[earlier].is_clockwise() && rings[earlier].may_hold(ring))
        } else {
            let mut larger: Vec<usize> = boxes
                .locate_all_at_point(ring.points[0].xy().to_array())
                .map(|found| found.data)
                .collect();
            effort_left = effort_left.saturating_sub(larger.len());
            larger.retain(|&other| other < rank && rings[by_size[other]].may_hold(ring));
            larger.sort_unstable();
            larger
                .into_iter()
                .rev()
                .map(|other| by_size[other])
                .find(|&other| rings[other].holds(ring, &mut effort_left))
        };
        if let Some(outer) = around.filter(|&outer| {
            owners[outer] == outer && !(rings[outer].is_clockwise() && ring.is_clockwise())
        }) {
            owners[index] = outer;
        }
    }
    owners
}

impl<'a> Ring<'a> {
    fn new(points: &'a [DVec4]) -> Self {
        let plane = || points.iter().map(|point| point.xy());
        Self {
            points,
            area: signed_area(plane()),
            bounds: Bounds::around(plane()),
            runs: OnceCell::new(),
        }
    }

    fn is_clockwise(&self) -> bool {
        self.area < 0.0
    }

    fn may_hold(&self, other: &Self) -> bool {
        self.bounds.union(other.bounds) == self.bounds
    }

    /// Rings may touch, and a point on the boundary counts either way. So three edges of `other`
    /// vote.
    fn holds(&self, other: &Self, effort_left: &mut usize) -> bool {
        let edges = other.points.len() - 1;
        let middles = (0..3).map(|third| third * edges / 3).map(|edge| {
            other.points[edge]
                .xy()
                .midpoint(other.points[edge + 1].xy())
        });
        middles
            .filter(|&middle| self.contains(middle, effort_left))
            .count()
            >= 2
    }

    fn contains(&self, point: DVec2, effort_left: &mut usize) -> bool {
        let count = self.points.len();
        let run_length = count.isqrt();
        let edges_of = |run: usize| {
            let edges = run * run_length..count.min((run + 1) * run_length);
            edges.map(|edge| [self.points[edge].xy(), self.points[(edge + 1) % count].xy()])
        };
        let runs = self.runs.get_or_init(|| {
            let bounds =
                (0..count.div_ceil(run_length)).map(|run| Bounds::around(edges_of(run).flatten()));
            bounds.map(|bounds| [bounds.min.y, bounds.max.y]).collect()
        });
        let level: Vec<usize> = (0..runs.len())
            .filter(|&run| (runs[run][0]..=runs[run][1]).contains(&point.y))
            .collect();
        *effort_left = effort_left.saturating_sub(runs.len() + level.len() * run_length);
        let crosses = |edge: &[DVec2; 2]| {
            let [a, b] = edge.map(|end| end - point);
            (a.y > 0.0) != (b.y > 0.0) && (a.perp_dot(b) > 0.0) == (b.y > a.y)
        };
        level.into_iter().flat_map(edges_of).filter(crosses).count() % 2 == 1
    }
}
