//! Curves: straight or circular pieces, end to end. Arcs become short segments.

use crate::base::Result;
use crate::features::builder::{Builder, check_count};
use glam::{DVec2, DVec4, Vec4Swizzles};
use std::f64::consts::TAU;

/// In degrees, as in GDAL.
const ARC_STEP: f64 = 4.0;

/// The numbers that WKB and FlatGeobuf share.
pub mod geometry_type {
    pub const POINT: u32 = 1;
    pub const LINE_STRING: u32 = 2;
    pub const POLYGON: u32 = 3;
    pub const MULTI_POINT: u32 = 4;
    pub const MULTI_LINE_STRING: u32 = 5;
    pub const MULTI_POLYGON: u32 = 6;
    pub const COLLECTION: u32 = 7;
    pub const CIRCULAR_STRING: u32 = 8;
    pub const COMPOUND_CURVE: u32 = 9;
    pub const CURVE_POLYGON: u32 = 10;
    pub const MULTI_CURVE: u32 = 11;
    pub const MULTI_SURFACE: u32 = 12;
    pub const POLYHEDRAL_SURFACE: u32 = 15;
    pub const TIN: u32 = 16;
    pub const TRIANGLE: u32 = 17;
}

/// Adds a piece to the part that is open. Positions are x, y, z and m, with NaN for a z or m that
/// is missing.
pub fn extend(
    builder: &mut Builder,
    positions: impl Iterator<Item = DVec4>,
    is_circular: bool,
) -> Result<()> {
    let push = |builder: &mut Builder, at: DVec4| builder.push(at.xy(), Some(at.z), Some(at.w));
    let mut positions = positions.fuse();
    let Some(mut start) = positions.next() else {
        return Ok(());
    };
    if builder.open_part().last() != Some(&start.xy()) {
        push(builder, start);
    }
    while let Some(next) = positions.next() {
        let Some(end) = is_circular.then(|| positions.next()).flatten() else {
            push(builder, next);
            continue;
        };
        follow_arc(start, next, end, |at| push(builder, at));
        start = end;
        check_count(builder.vertices.len(), "points")?;
    }
    Ok(())
}

/// Visits the points after `start` that follow the circle through the three.
pub fn follow_arc(start: DVec4, middle: DVec4, end: DVec4, mut visit: impl FnMut(DVec4)) {
    let circle = circle_through(start.xy(), middle.xy(), end.xy());
    for (from, to) in [(start, middle), (middle, end)] {
        if let Some((centre, sense)) = circle {
            let radius = from.xy() - centre;
            let sweep = (radius.angle_to(to.xy() - centre) * sense).rem_euclid(TAU);
            let steps = (sweep.to_degrees() / ARC_STEP).ceil() as usize;
            for share in (1..steps).map(|step| step as f64 / steps as f64) {
                let point = centre + DVec2::from_angle(sense * sweep * share).rotate(radius);
                visit(from.lerp(to, share).with_x(point.x).with_y(point.y));
            }
        }
        visit(to);
    }
}

/// The centre, and 1 if the points run anticlockwise, else -1. `None` if they lie on a line.
fn circle_through(start: DVec2, middle: DVec2, end: DVec2) -> Option<(DVec2, f64)> {
    if start == end {
        return (start != middle).then(|| (start.midpoint(middle), 1.0));
    }
    let (a, b) = (middle - start, end - start);
    let turn = a.perp_dot(b);
    let centre = start + (b * a.length_squared() - a * b.length_squared()).perp() / (-2.0 * turn);
    (turn.abs() > 1e-7 * a.length() * b.length()).then_some((centre, turn.signum()))
}
