//! Finds the longest chord from the start of a stroke that keeps within the level's error. After
//! Zhao and Saalfeld, "Linear-time sleeve-fitting polyline simplification algorithms".

use super::bundle::TilePiece;
use super::scale::LONGEST;
use glam::DVec2;

/// The search ends after this many vertices in a row at which no chord can end, which keeps its
/// cost linear.
const LOOK_AHEAD: usize = 16;

/// The directions from the start that pass close enough to all vertices so far, as slopes against
/// an axis.
struct Cone {
    axis: DVec2,
    least_slope: f64,
    most_slope: f64,
    /// A chord must be this long to reach those vertices.
    reach: f64,
}

impl Cone {
    fn to_local(&self, offset: DVec2) -> DVec2 {
        DVec2::new(self.axis.dot(offset), self.axis.perp_dot(offset))
    }

    fn admits(&self, offset: DVec2, distance: f64) -> bool {
        let DVec2 { x, y } = self.to_local(offset);
        distance >= self.reach
            && x > 0.0
            && (self.least_slope * x..=self.most_slope * x).contains(&y)
    }

    /// Keeps the directions that pass within `room` of a vertex, and says whether any are left.
    fn narrow(&mut self, offset: DVec2, distance: f64, room: f64) -> bool {
        let local = self.to_local(offset);
        let ahead = (distance * distance - room * room).sqrt();
        let left_tangent = local.rotate(DVec2::new(ahead, room));
        let right_tangent = local.rotate(DVec2::new(ahead, -room));
        if left_tangent.x > 0.0 {
            self.most_slope = self.most_slope.min(left_tangent.y / left_tangent.x);
        }
        if right_tangent.x > 0.0 {
            self.least_slope = self.least_slope.max(right_tangent.y / right_tangent.x);
        }
        self.reach = self.reach.max(distance);
        local.x > 0.0 && self.least_slope <= self.most_slope
    }
}

/// Returns how many pieces the chord replaces, which is at least one, and the index of the piece at
/// whose end the chord ends.
pub fn longest_chord(stroke: &[TilePiece]) -> (usize, usize) {
    let start = stroke[0].ends[0];
    let distance_to_end = |index: usize| stroke[index].ends[1].distance(start);
    let mut cone: Option<Cone> = None;
    let mut last = 0;
    for (index, [piece, next]) in (1..).zip(stroke.array_windows()) {
        let offset = piece.ends[1] - start;
        let distance = offset.length();
        let room = piece.room().min(next.room());
        if distance > room {
            let open = Cone {
                axis: offset / distance,
                least_slope: f64::MIN,
                most_slope: f64::MAX,
                reach: 0.0,
            };
            if !cone.get_or_insert(open).narrow(offset, distance, room) {
                break;
            }
        }
        let distance = distance_to_end(index);
        if distance > LONGEST || index > last + LOOK_AHEAD {
            break;
        }
        if cone
            .as_ref()
            .is_none_or(|cone| cone.admits(next.ends[1] - start, distance))
        {
            last = index;
        }
    }
    // A small loop ends where it began. The chord to its far side keeps the loop's size, and is
    // just as close to the loop.
    if distance_to_end(last) < stroke[last].room() {
        let farthest = (0..=last)
            .max_by(|&one, &other| distance_to_end(one).total_cmp(&distance_to_end(other)));
        return (last + 1, farthest.unwrap_or(last));
    }
    (last + 1, last)
}
