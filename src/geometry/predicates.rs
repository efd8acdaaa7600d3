//! Exact tests on grid points. No sum overflows while coordinates lie within `Grid::LIMIT`.

use super::GridBox;
use glam::{I64Vec2, IVec2};

/// Twice the signed area of the triangle: positive if `c` lies to the left of the way from `a` to
/// `b`.
#[inline]
pub fn orientation(a: IVec2, b: IVec2, c: IVec2) -> i64 {
    (b - a).as_i64vec2().perp_dot((c - a).as_i64vec2())
}

#[inline]
pub fn distance_squared(a: IVec2, b: IVec2) -> u64 {
    (b - a).as_i64vec2().length_squared() as u64
}

/// The distance between two grid points, in cells. Only the square under the root is exact.
#[inline]
pub fn grid_distance(a: IVec2, b: IVec2) -> f64 {
    (distance_squared(a, b) as f64).sqrt()
}

/// A closed triangle, which may be degenerate, together with all that lies within a margin of it
/// along both axes.
pub struct Triangle {
    bounds: GridBox,
    /// For each side, its inward normal, and the least dot product of that normal with a point
    /// inside.
    sides: [(I64Vec2, i64); 3],
}

impl Triangle {
    /// The largest margin, in cells, for which the tests cannot overflow.
    pub const MAX_MARGIN: i32 = 1 << 28;

    #[inline]
    pub fn new([a, mut b, mut c]: [IVec2; 3], margin: i32) -> Self {
        if orientation(a, b, c) < 0 {
            (b, c) = (c, b);
        }
        let side = |from: IVec2, to: IVec2| {
            let normal = (to - from).as_i64vec2().perp();
            let widening = i64::from(margin) * normal.abs().element_sum();
            (normal, normal.dot(from.as_i64vec2()) - widening)
        };
        Self {
            bounds: GridBox::around([a, b, c]).grown(margin),
            sides: [side(a, b), side(b, c), side(c, a)],
        }
    }

    #[inline]
    pub fn contains(&self, point: IVec2) -> bool {
        self.bounds.contains(point)
            && self
                .sides
                .iter()
                .all(|(normal, least)| normal.dot(point.as_i64vec2()) >= *least)
    }

    #[inline]
    pub fn intersects(&self, area: GridBox) -> bool {
        self.bounds.intersects(area)
            && self.sides.iter().all(|(normal, least)| {
                let innermost = IVec2::select(normal.cmpgt(I64Vec2::ZERO), area.max, area.min);
                normal.dot(innermost.as_i64vec2()) >= *least
            })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::Grid;
    use glam::ivec2;

    #[test]
    fn a_triangle_holds_its_edges_whichever_way_it_turns() {
        for corners in [
            [ivec2(0, 0), ivec2(8, 0), ivec2(0, 8)],
            [ivec2(0, 8), ivec2(8, 0), ivec2(0, 0)],
        ] {
            let (exact, grown) = (Triangle::new(corners, 0), Triangle::new(corners, 1));
            assert!(
                exact.contains(ivec2(4, 4))
                    && exact.contains(ivec2(0, 3))
                    && !exact.contains(ivec2(4, 5))
            );
            assert!(
                grown.contains(ivec2(5, 5))
                    && !grown.contains(ivec2(5, 6))
                    && !grown.contains(ivec2(10, -1))
            );
            assert!(exact.intersects(GridBox::around([ivec2(4, 4), ivec2(9, 9)])));
            assert!(!exact.intersects(GridBox::around([ivec2(4, 5), ivec2(9, 9)])));
        }
    }

    #[test]
    fn a_flat_triangle_is_a_segment() {
        let flat = Triangle::new([ivec2(0, 0), ivec2(6, 6), ivec2(2, 2)], 0);
        assert!(
            flat.contains(ivec2(5, 5))
                && !flat.contains(ivec2(7, 7))
                && !flat.contains(ivec2(3, 4))
        );
    }

    #[test]
    fn the_whole_grid_is_exact() {
        let (low, high) = (-Grid::LIMIT, Grid::LIMIT - 1);
        let corners = [ivec2(low, low), ivec2(high, high), ivec2(high, low)];
        assert!(Triangle::new(corners, 0).contains(ivec2(high - 1, high - 1)));
        assert!(!Triangle::new(corners, 0).contains(ivec2(high - 1, high)));
        assert!(!Triangle::new(corners, Triangle::MAX_MARGIN).contains(ivec2(low, high)));
    }
}
