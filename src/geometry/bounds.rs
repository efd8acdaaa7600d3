//! Axis-aligned boxes in real coordinates.

use glam::DVec2;
use serde::{Deserialize, Serialize};

/// A closed box. The caller decides its unit, which is mostly the scene's metres.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Bounds {
    pub min: DVec2,
    pub max: DVec2,
}

impl Bounds {
    pub const EMPTY: Self = Self {
        min: DVec2::INFINITY,
        max: DVec2::NEG_INFINITY,
    };

    /// The smallest box that holds all `points`.
    pub fn around(points: impl IntoIterator<Item = DVec2>) -> Self {
        let boxes = points.into_iter().map(|min| Self { min, max: min });
        boxes.fold(Self::EMPTY, Self::union)
    }

    /// The smallest box that holds all `boxes`.
    pub fn of_all(boxes: &[Self]) -> Self {
        boxes.iter().copied().fold(Self::EMPTY, Self::union)
    }

    /// The box around `boxes` that leaves out the `strays` outermost ones on each side. There must
    /// be more boxes than `strays`.
    pub fn of_bulk(mut boxes: Vec<Self>, strays: usize) -> Self {
        let mut bulk = Self::EMPTY;
        for axis in 0..2 {
            boxes.sort_unstable_by(|a, b| a.min[axis].total_cmp(&b.min[axis]));
            bulk.min[axis] = boxes[strays].min[axis];
            boxes.sort_unstable_by(|a, b| b.max[axis].total_cmp(&a.max[axis]));
            bulk.max[axis] = boxes[strays].max[axis];
        }
        bulk
    }

    pub fn is_empty(self) -> bool {
        self.min.x > self.max.x || self.min.y > self.max.y
    }

    pub fn union(self, other: Self) -> Self {
        Self {
            min: self.min.min(other.min),
            max: self.max.max(other.max),
        }
    }

    /// The area that both boxes cover, which is `EMPTY` if they do not meet.
    pub fn intersection(self, other: Self) -> Self {
        let shared = Self {
            min: self.min.max(other.min),
            max: self.max.min(other.max),
        };
        if shared.is_empty() {
            Self::EMPTY
        } else {
            shared
        }
    }

    pub fn grown(self, margin: f64) -> Self {
        Self {
            min: self.min - margin,
            max: self.max + margin,
        }
    }

    pub fn intersects(self, other: Self) -> bool {
        self.min.cmple(other.max).all() && other.min.cmple(self.max).all()
    }

    pub fn corners(self) -> [DVec2; 4] {
        [
            self.min,
            self.max,
            self.min.with_x(self.max.x),
            self.max.with_x(self.min.x),
        ]
    }

    pub fn centre(self) -> DVec2 {
        (self.min + self.max) / 2.0
    }

    pub fn size(self) -> DVec2 {
        self.max - self.min
    }

    /// The distance from `point` to the box, which is 0 for a point inside.
    pub fn distance_to(self, point: DVec2) -> f64 {
        (self.min - point)
            .max(point - self.max)
            .max(DVec2::ZERO)
            .length()
    }
}
