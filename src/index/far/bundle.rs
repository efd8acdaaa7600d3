//! A *chord* is a straight segment that a far level keeps. Its *bundle* sums up the lines that it
//! stands for. All lengths are in units of the far level's error.

use super::scale::ROOM;
use glam::DVec2;

/// A chord shorter than this may be lengthened, since much of what it stands for can lie beyond its
/// ends.
const SHORT_CHORD: f64 = 2.0;

/// A stretch, or a part of one, in the coordinates of its tile.
#[derive(Clone, Copy)]
pub struct TilePiece {
    pub ends: [DVec2; 2],
    /// These four have the same meaning as in `LineStretch`.
    pub length: f64,
    pub error: f64,
    pub shift: f64,
    pub variance: f64,
}

impl TilePiece {
    /// How far from a chord the piece may lie, if its source lines are to stay within the level's
    /// error.
    pub fn room(&self) -> f64 {
        ROOM - self.error
    }
}

#[derive(Clone, Copy)]
pub struct Chord {
    start: DVec2,
    direction: DVec2,
    length: f64,
}

impl Chord {
    pub fn new(start: DVec2, end: DVec2) -> Self {
        Self {
            start,
            direction: (end - start).normalize_or(DVec2::X),
            length: start.distance(end),
        }
    }

    pub fn length(&self) -> f64 {
        self.length
    }

    /// The point that is `x` along the chord and `y` to its left.
    pub fn point_at(&self, local: DVec2) -> DVec2 {
        self.start + self.direction.rotate(local)
    }

    fn to_local(self, point: DVec2) -> DVec2 {
        let offset = point - self.start;
        DVec2::new(self.direction.dot(offset), self.direction.perp_dot(offset))
    }

    /// How far a position `x` along the chord lies beyond the chord's ends. Negative before its
    /// start.
    fn overshoot(&self, x: f64) -> f64 {
        // Comparisons compile to single instructions, which `clamp` with its care for NaN does not.
        let not_before = if x > 0.0 { x } else { 0.0 };
        x - if not_before < self.length {
            not_before
        } else {
            self.length
        }
    }

    pub fn distance_squared(&self, point: DVec2) -> f64 {
        let local = self.to_local(point);
        self.overshoot(local.x).powi(2) + local.y * local.y
    }
}

/// A chord, and statistics of the lines that it stands for. Positions are in the chord's own axes.
pub struct Bundle {
    pub chord: Chord,
    /// The length of all the lines.
    pub length: f64,
    /// The largest distance of any of the lines from the chord.
    pub error: f64,
    /// The sums of the positions and of their squares, weighted by length.
    sum: DVec2,
    sum_of_squares: DVec2,
    /// The mean distance to the left of the stretch of stroke that the chord was made from.
    own_offset: f64,
    /// The least and the greatest position of the lines along the chord.
    extent: [f64; 2],
    /// Moved to the left by anything between these two, the chord still has all its lines within
    /// the level's error.
    leeway: [f64; 2],
}

impl Bundle {
    /// `own` is the stretch of stroke that the chord replaces.
    pub fn new(chord: Chord, own: &[TilePiece]) -> Self {
        let mut bundle = Self {
            chord,
            length: 0.0,
            error: 0.0,
            sum: DVec2::ZERO,
            sum_of_squares: DVec2::ZERO,
            own_offset: 0.0,
            extent: [0.0, chord.length],
            leeway: [-ROOM, ROOM],
        };
        for piece in own {
            bundle.add(piece);
        }
        let middle = |piece: &TilePiece| chord.to_local(piece.ends[0].midpoint(piece.ends[1])).y;
        bundle.own_offset =
            bundle.mean_of(own.iter().map(|piece| piece.length * middle(piece)).sum());
        bundle
    }

    /// Takes in a piece, which must lie within its `room` of the chord.
    pub fn add(&mut self, piece: &TilePiece) {
        let [a, b] = piece.ends.map(|end| self.chord.to_local(end));
        for end in [a, b] {
            let overshoot_squared = self.chord.overshoot(end.x).powi(2);
            let sideways = (piece.room().powi(2) - overshoot_squared).max(0.0).sqrt();
            self.leeway = [
                self.leeway[0].max(end.y - sideways),
                self.leeway[1].min(end.y + sideways),
            ];
            self.extent = [self.extent[0].min(end.x), self.extent[1].max(end.x)];
            self.error = self
                .error
                .max((overshoot_squared + end.y * end.y).sqrt() + piece.error);
        }
        let step = b - a;
        let mut middle = a.midpoint(b);
        if piece.shift != 0.0 {
            middle += piece.shift * step.normalize_or_zero().perp();
        }
        self.length += piece.length;
        self.sum += piece.length * middle;
        self.sum_of_squares +=
            piece.length * (middle * middle + step * step / 12.0 + DVec2::Y * piece.variance);
    }

    fn mean_of(&self, sum: f64) -> f64 {
        sum / self.length.max(1e-30)
    }

    /// How far the lines that the bundle took in pull its chord to the left. The bends of the
    /// chord's own stroke do not count, so a lone line stays connected.
    pub fn shift(&self) -> f64 {
        self.mean_of(self.sum.y) - self.own_offset
    }

    /// The variance of the lines' distances to the left of the chord.
    pub fn variance(&self) -> f64 {
        (self.mean_of(self.sum_of_squares.y) - self.mean_of(self.sum.y).powi(2)).max(0.0)
    }

    /// The ends of the segment that is drawn: the chord, moved to the middle of its lines as far as
    /// the error allows.
    pub fn drawn_ends(&self) -> [DVec2; 2] {
        let mut ends = [0.0, self.chord.length];
        if self.chord.length < SHORT_CHORD {
            // Ink that is spread evenly over this half length has the variance that the lines have.
            let mean = self.mean_of(self.sum.x);
            let half_length = (3.0 * (self.mean_of(self.sum_of_squares.x) - mean * mean))
                .max(0.0)
                .sqrt();
            let before = (half_length - mean).clamp(0.0, -self.extent[0]);
            let after =
                (mean + half_length).clamp(self.chord.length, self.extent[1]) - self.chord.length;
            // A segment must not be longer than its lines, or it would have more ink than they.
            let share =
                ((self.length - self.chord.length) / (before + after).max(1e-30)).clamp(0.0, 1.0);
            ends = [-share * before, self.chord.length + share * after];
        }
        let shift = self
            .shift()
            .min(self.leeway[1].max(0.0))
            .max(self.leeway[0].min(0.0));
        ends.map(|x| self.chord.point_at(DVec2::new(x, shift)))
    }
}
