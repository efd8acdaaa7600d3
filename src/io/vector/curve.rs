//! Turns the curves of WKB, FlatGeobuf and Esri JSON into lines. A curve is straight or circular
//! pieces, end to end, and its arcs become short segments.

use crate::base::Result;
use crate::features::builder::{Builder, check_count};
use glam::{DVec2, DVec4, Vec4Swizzles};
use std::f64::consts::TAU;

/// The largest angle that one segment of an arc spans, in degrees. GDAL uses the same.
const ARC_STEP: f64 = 4.0;

/// The codes for types of geometry, which WKB and FlatGeobuf share.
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

/// Adds one piece of a curve to the part that `builder` has open. Positions are x, y, z and m, with
/// NaN for a z or m that is missing. If the piece `is_circular`, each two positions after the first
/// are the middle and the end of an arc.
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
        if is_circular && let Some(end) = positions.next() {
            follow_arc(start, next, end, |at| push(builder, at));
            start = end;
            check_count(builder.vertices.len(), "points")?;
        } else {
            push(builder, next);
        }
    }
    Ok(())
}

/// Visits points along the circular arc from `start` through `middle` to `end`, without `start`
/// itself.
pub fn follow_arc(start: DVec4, middle: DVec4, end: DVec4, mut visit: impl FnMut(DVec4)) {
    let circle = circle_through(start.xy(), middle.xy(), end.xy());
    for (from, to) in [(start, middle), (middle, end)] {
        if let Some((centre, sense)) = circle {
            let radius = from.xy() - centre;
            let sweep = (radius.angle_to(to.xy() - centre) * sense).rem_euclid(TAU);
            let steps = (sweep.to_degrees() / ARC_STEP).ceil() as usize;
            for step in 1..steps {
                let share = step as f64 / steps as f64;
                let point = centre + DVec2::from_angle(sense * sweep * share).rotate(radius);
                visit(from.lerp(to, share).with_x(point.x).with_y(point.y));
            }
        }
        visit(to);
    }
}

/// The centre of the circle through three points, and 1 if they run anticlockwise, else -1. Gives
/// `None` if they lie on a line.
fn circle_through(start: DVec2, middle: DVec2, end: DVec2) -> Option<(DVec2, f64)> {
    if start == end {
        return (start != middle).then(|| (start.midpoint(middle), 1.0));
    }
    let (a, b) = (middle - start, end - start);
    let turn = a.perp_dot(b);
    let centre = start + (b * a.length_squared() - a * b.length_squared()).perp() / (-2.0 * turn);
    (turn.abs() > 1e-7 * a.length() * b.length()).then_some((centre, turn.signum()))
}
