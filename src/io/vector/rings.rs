//! Finds which hole belongs to which outer ring. Esri's formats list a polygon's rings in any
//! order, outer ones clockwise, and the roles in OpenStreetMap's multipolygons are often wrong.

use crate::base::Result;
use crate::features::builder::Builder;
use crate::features::layer::part_kind::{HOLE, OUTER_RING};
use crate::geometry::Bounds;
use glam::{DVec2, DVec4, Vec4Swizzles};
use static_aabb2d_index::{StaticAABB2DIndex, StaticAABB2DIndexBuilder};
use std::cell::OnceCell;

/// The steps of search that a polygon may take for each of its vertices. Only thousands of tangled
/// rings take more, and are then told apart by which way they turn.
const EFFORT: usize = 2000;

/// Twice the area of a ring, by x and y. It is negative if the ring runs clockwise.
pub fn signed_area(ring: &[DVec4]) -> f64 {
    let mut sum = 0.0;
    for [before, point] in ring.array_windows() {
        sum += (before - ring[0]).xy().perp_dot((point - ring[0]).xy());
    }
    sum
}

/// Whether an edge crosses the ray that runs east from `point`.
pub fn crosses_ray(edge: [DVec2; 2], point: DVec2) -> bool {
    let [a, b] = edge.map(|end| end - point);
    (a.y > 0.0) != (b.y > 0.0) && (a.perp_dot(b) > 0.0) == (b.y > a.y)
}

/// An R-tree of boxes, none of which may be empty. A query gives their indices, in no particular
/// order.
pub fn box_tree(boxes: impl ExactSizeIterator<Item = Bounds>) -> StaticAABB2DIndex<f64> {
    let mut tree = StaticAABB2DIndexBuilder::new(boxes.len());
    for Bounds { min, max } in boxes {
        tree.add(min.x, min.y, max.x, max.y);
    }
    tree.build().expect("it has as many boxes as it was told")
}

/// Adds rings as polygons, with every hole after its outer ring. Positions are x, y, z and m.
pub fn add_polygons(builder: &mut Builder, rings: &[Vec<DVec4>]) -> Result<()> {
    let owners = if rings.len() == 1 {
        vec![0]
    } else {
        owners(
            &rings
                .iter()
                .map(|ring| MeasuredRing::new(ring))
                .collect::<Vec<_>>(),
        )
    };
    let mut order: Vec<usize> = (0..rings.len()).collect();
    order.sort_by_key(|&ring| (owners[ring], owners[ring] != ring));
    for ring in order {
        let kind = if owners[ring] == ring {
            OUTER_RING
        } else {
            HOLE
        };
        builder.add_part(rings[ring].iter().copied(), kind)?;
    }
    Ok(())
}

struct MeasuredRing<'a> {
    points: &'a [DVec4],
    /// The ring's `signed_area`.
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
fn owners(rings: &[MeasuredRing]) -> Vec<usize> {
    let mut owners: Vec<usize> = (0..rings.len()).collect();
    // A coordinate that is no number is reported later.
    if rings.iter().all(MeasuredRing::is_clockwise)
        || !rings.iter().all(|ring| ring.area.abs() < 1e30)
    {
        return owners;
    }
    let mut by_size: Vec<usize> = (0..rings.len())
        .filter(|&ring| rings[ring].points.len() > 1)
        .collect();
    by_size.sort_by(|&a, &b| rings[b].area.abs().total_cmp(&rings[a].area.abs()));
    let boxes = box_tree(by_size.iter().map(|&ring| rings[ring].bounds));
    let mut effort_left = EFFORT * rings.iter().map(|ring| ring.points.len()).sum::<usize>();
    for (rank, &index) in by_size.iter().enumerate() {
        let ring = &rings[index];
        let around = if effort_left == 0 {
            (0..index)
                .rev()
                .take(EFFORT)
                .find(|&earlier| rings[earlier].is_clockwise() && rings[earlier].may_hold(ring))
        } else {
            let first = ring.points[0];
            let mut larger = boxes.query(first.x, first.y, first.x, first.y);
            effort_left = effort_left.saturating_sub(larger.len());
            larger.retain(|&other| other < rank && rings[by_size[other]].may_hold(ring));
            larger.sort_unstable();
            larger
                .into_iter()
                .rev()
                .map(|other| by_size[other])
                .find(|&other| rings[other].holds(ring, &mut effort_left))
        };
        if let Some(outer) = around
            && owners[outer] == outer
            && !(rings[outer].is_clockwise() && ring.is_clockwise())
        {
            owners[index] = outer;
        }
    }
    owners
}

impl<'a> MeasuredRing<'a> {
    fn new(points: &'a [DVec4]) -> Self {
        Self {
            points,
            area: signed_area(points),
            bounds: Bounds::around(points.iter().map(|point| point.xy())),
            runs: OnceCell::new(),
        }
    }

    fn is_clockwise(&self) -> bool {
        self.area < 0.0
    }

    /// Whether this ring's box contains that of `other`.
    fn may_hold(&self, other: &Self) -> bool {
        self.bounds.union(other.bounds) == self.bounds
    }

    /// Whether `other` lies inside this ring. Rings may touch, and a point on the boundary counts
    /// either way. So the middles of three edges of `other` vote.
    fn holds(&self, other: &Self, effort_left: &mut usize) -> bool {
        let mut votes = 0;
        for third in 0..3 {
            let edge = third * (other.points.len() - 1) / 3;
            let middle = other.points[edge].midpoint(other.points[edge + 1]).xy();
            votes += usize::from(self.contains(middle, effort_left));
        }
        votes >= 2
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
        let mut is_inside = false;
        for (run, &[low, high]) in runs.iter().enumerate() {
            if (low..=high).contains(&point.y) {
                *effort_left = effort_left.saturating_sub(run_length);
                for edge in edges_of(run) {
                    is_inside ^= crosses_ray(edge, point);
                }
            }
        }
        *effort_left = effort_left.saturating_sub(runs.len());
        is_inside
    }
}
