//! Where a source's coordinates wrap round the Earth, and which way a segment is meant to run
//! there.

use crate::crs::Crs;
use glam::DVec2;

/// Longitudes within this many degrees, about 11 m, of the antimeridian lie on it. World data sets
/// miss it by their rounding.
pub const EDGE_SLACK_DEGREES: f64 = 1e-4;
/// `EDGE_SLACK_DEGREES` as a share of the way round the Earth.
const EDGE_SLACK: f64 = EDGE_SLACK_DEGREES / 360.0;
/// A step of at least this share of the way round the Earth leads from one edge to the other.
const EDGE_TO_EDGE: f64 = 1.0 - 2.0 * EDGE_SLACK;
/// The share of the way to a pole from which a vertex counts as lying on it.
const POLE_SHARE: f64 = 89.99 / 90.0;

/// The antimeridian of a system in degrees or of a cylindrical projection, in that system's units.
#[derive(Clone, Copy)]
pub struct Seam {
    /// The x that is opposite the seam.
    centre: f64,
    /// How much x grows once round the Earth.
    circumference: f64,
    /// The size of y from which a vertex lies on a pole. It is infinite for a projection.
    pole_y: f64,
}

impl Seam {
    pub fn of(crs: &Crs) -> Option<Self> {
        let (centre, circumference) = crs.centre_and_circumference()?;
        Some(Self {
            centre,
            circumference,
            pole_y: if crs.is_geographic() {
                POLE_SHARE * circumference / 4.0
            } else {
                f64::INFINITY
            },
        })
    }

    /// What share of the way round the Earth lies between the x of two points, taken as they stand.
    pub fn turns_between(self, start: DVec2, end: DVec2) -> f64 {
        (end.x - start.x).abs() / self.circumference
    }

    pub fn runs_along_a_pole(self, start: DVec2, end: DVec2) -> bool {
        start.x != end.x
            && (start.y.min(end.y) >= self.pole_y || start.y.max(end.y) <= -self.pole_y)
    }

    /// The ends of the segment that starts at `part[index]`, such that it runs straight between
    /// them.
    ///
    /// A step of more than half way round is taken the short way, across the seam, unless the data
    /// was cut there.
    pub fn segment_as_meant(self, part: &[DVec2], index: usize) -> [DVec2; 2] {
        let mut ends = [part[index], part[index + 1]];
        if self.crosses(part, index) {
            // Always moving the western end gives the same numbers whichever way a shared border is
            // passed.
            ends[usize::from(ends[1].x < ends[0].x)].x += self.circumference;
        }
        ends
    }

    /// Whether the segment that starts at `part[index]` is meant to cross the seam.
    fn crosses(self, part: &[DVec2], index: usize) -> bool {
        let [start, end] = [part[index], part[index + 1]];
        let turns = self.turns_between(start, end);
        if turns <= 0.5 + EDGE_SLACK || self.runs_along_a_pole(start, end) {
            return false;
        }
        if turns < EDGE_TO_EDGE {
            // A long step to the very edge is the side of a box that was cut there. A short one
            // only writes 180° as -180°.
            let is_on_edge = |end: DVec2| {
                (((end.x - self.centre) / self.circumference).abs() - 0.5).abs() <= EDGE_SLACK
            };
            return turns > 0.875 || !(is_on_edge(start) || is_on_edge(end));
        }
        self.only_changes_edge(part, index)
    }

    /// Whether a step from edge to edge only names a crossing twice, as in a line that arrives at
    /// one edge and goes on from the other. Otherwise it is a parallel, a side of the world or the
    /// base of Antarctica.
    fn only_changes_edge(self, part: &[DVec2], index: usize) -> bool {
        let steps = part.len() - 1;
        let is_ring = part.first() == part.last();
        let turns_of = |step: usize| self.turns_between(part[step], part[step + 1]);
        let before = index.checked_sub(1).or(is_ring.then_some(steps - 1));
        let after = if index + 1 < steps {
            Some(index + 1)
        } else {
            is_ring.then_some(0)
        };
        let neighbours = before.into_iter().chain(after).map(turns_of);
        let runs_along_edge = neighbours.clone().any(|turns| turns <= EDGE_SLACK);
        let leaves_edge = neighbours.clone().any(|turns| turns < EDGE_TO_EDGE);
        // A ring that crossed only once would not close. The nearest other crossing is found
        // soonest.
        let others =
            (1..steps).flat_map(|distance| [index.checked_sub(distance), Some(index + distance)]);
        let closes = !is_ring
            || others
                .flatten()
                .any(|step| step < steps && turns_of(step) > 0.5);
        // In a longer line, one vertex on the other edge has only the wrong sign.
        let turns_back = steps > 3 && neighbours.clone().any(|turns| turns >= EDGE_TO_EDGE);
        turns_back || (leaves_edge && !runs_along_edge && closes)
    }
}
