//! The inclusion test. It uses integers only, so `shaders/common/inclusion.glsl` gives the same
//! answer on every device.

use super::Segment;
use super::point::{ERROR_CODES, Point};
use crate::base::Result;
use crate::geometry::distance_squared;
use glam::IVec2;

/// For each error code, the ground distance from the eye within which that error shows, in cells. 0
/// means nowhere, whatever d* is, and `u32::MAX` means everywhere. The distance never falls as the
/// code rises.
pub type Reach = Box<[u32; ERROR_CODES]>;

/// Decides which points one frame includes. The eye and the lens's centre lie on the grid.
#[derive(Clone, Debug, PartialEq)]
pub struct Selection {
    pub eye: IVec2,
    pub reach: Reach,
    pub lens: Option<LensSelection>,
    /// Whether the view's lens covers the whole grid. `reach` is then that of the lens, and `lens`
    /// is `None`.
    pub lens_holds_all: bool,
}

/// A circle in which points are tested against a reach of its own.
#[derive(Clone, Debug, PartialEq)]
pub struct LensSelection {
    pub centre: IVec2,
    /// The radius in cells, at most `MAX_RADIUS`.
    pub radius: u32,
    pub reach: Reach,
}

impl Selection {
    #[inline]
    pub fn includes(&self, points: &[Point], index: u32) -> bool {
        self.passes(Point::tested(points, index))
    }

    /// Tests a record from `Point::tested`. Whenever a point passes, so does every point that has a
    /// larger error and whose disc holds that point's disc.
    #[inline]
    pub fn passes(&self, point: Point) -> bool {
        let code = usize::from(point.error_code());
        let radius = point.radius();
        let squared = |length: u32| u64::from(length).pow(2);
        let to_eye = distance_squared(point.position, self.eye);
        let is_within = |reach: &Reach| {
            reach[code] != 0 && to_eye < squared(radius.saturating_add(reach[code]))
        };
        let Some(lens) = &self.lens else {
            return is_within(&self.reach);
        };

        let to_lens = distance_squared(point.position, lens.centre);
        let touches_inside = to_lens <= squared(lens.radius.saturating_add(radius));
        let touches_outside = to_lens >= squared(lens.radius.saturating_sub(radius));
        (touches_outside && is_within(&self.reach)) || (touches_inside && is_within(&lens.reach))
    }

    /// False if no point with this error code, or a smaller one, is included anywhere.
    pub fn may_include(&self, error_code: u16) -> bool {
        let code = usize::from(error_code);
        self.reach[code] != 0 || self.lens.as_ref().is_some_and(|lens| lens.reach[code] != 0)
    }

    #[cfg(test)]
    pub fn draws(&self, points: &[Point], segment: Segment) -> bool {
        segment
            .is_drawn(|point| Ok(self.includes(points, point)))
            .unwrap()
    }
}

impl Segment {
    /// A segment is drawn when its generator is included and its splitter is not.
    #[inline]
    pub fn is_drawn(self, mut includes: impl FnMut(u32) -> Result<bool>) -> Result<bool> {
        Ok(self.generator.map_or(Ok(true), &mut includes)?
            && !self.splitter.map_or(Ok(false), includes)?)
    }
}
