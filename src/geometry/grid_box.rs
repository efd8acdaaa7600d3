//! Axis-aligned boxes in the integer coordinates of a [`Grid`](super::Grid).

use glam::IVec2;
use serde::{Deserialize, Serialize};

/// A closed box of grid points.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct GridBox {
    pub min: IVec2,
    pub max: IVec2,
}

impl GridBox {
    pub const EMPTY: Self = Self {
        min: IVec2::MAX,
        max: IVec2::MIN,
    };
    pub const EVERYWHERE: Self = Self {
        min: IVec2::MIN,
        max: IVec2::MAX,
    };

    /// The smallest box that holds all `points`.
    #[inline]
    pub fn around(points: impl IntoIterator<Item = IVec2>) -> Self {
        points
            .into_iter()
            .map(Self::at)
            .fold(Self::EMPTY, Self::union)
    }

    /// The box that holds only `point`.
    #[inline]
    pub fn at(point: IVec2) -> Self {
        Self {
            min: point,
            max: point,
        }
    }

    #[inline]
    pub fn union(self, other: Self) -> Self {
        Self {
            min: self.min.min(other.min),
            max: self.max.max(other.max),
        }
    }

    #[inline]
    pub fn grown(self, margin: i32) -> Self {
        Self {
            min: self.min - margin,
            max: self.max + margin,
        }
    }

    #[inline]
    pub fn intersects(self, other: Self) -> bool {
        let (low, high) = (self.min.max(other.min), self.max.min(other.max));
        (low.x <= high.x) & (low.y <= high.y)
    }

    #[inline]
    pub fn contains(self, point: IVec2) -> bool {
        self.intersects(Self::at(point))
    }

    pub fn centre(self) -> IVec2 {
        self.min + (self.max - self.min) / 2
    }
}
