//! The inclusion test. It uses integers only, so `shaders/common/inclusion.glsl` gives the same answer on every device.

use super::point::{ERROR_CODES, Point};
use crate::geometry::distance_squared;
use glam::IVec2;

/// For each error code, the ground distance from the eye within which that error shows, in cells. 0 means nowhere,
/// whatever d* is, and `u32::MAX` everywhere. It never falls as the code rises.
pub type Reach = Box<[u32; ERROR_CODES]>;

/// Which points one frame includes. Both centres lie on the grid.
#[derive(Clone, Debug, PartialEq)]
pub struct Selection {
    pub eye: IVec2,
    pub reach: Reach,
    pub lens: Option<LensSelection>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct LensSelection {
    pub centre: IVec2,
    /// Cells; at most `MAX_RADIUS`.
    pub radius: u32,
    pub reach: Reach,
}

impl Selection {
    /// Whenever this holds for a point, it holds for all that have a larger error and a disc around that point's.
    #[inline]
    pub fn includes(&self, points: &[Point], index: u32) -> bool {
        let point = Point::tested(points, index);
        let code = usize::from(point.error_code());
        let radius = point.radius();
        let squared = |length: u32| u64::from(length).pow(2);
        let to_eye = distance_squared(point.position, self.eye);
        let passes = |reach: &Reach| reach[code] != 0 && to_eye < squared(radius.saturating_add(reach[code]));
        let Some(lens) = &self.lens else { return passes(&self.reach) };

        let to_lens = distance_squared(point.position, lens.centre);
        let touches_inside = to_lens <= squared(lens.radius.saturating_add(radius));
        let touches_outside = to_lens >= squared(lens.radius.saturating_sub(radius));
        (touches_outside && passes(&self.reach)) || (touches_inside && passes(&lens.reach))
    }

    /// False if no point with this error code, or a smaller one, is included anywhere.
    pub fn may_include(&self, error_code: u16) -> bool {
        let code = usize::from(error_code);
        self.reach[code] != 0 || self.lens.as_ref().is_some_and(|lens| lens.reach[code] != 0)
    }

    /// A segment is drawn when its generator is included and its splitter is not.
    pub fn draws(&self, points: &[Point], segment: super::Segment) -> bool {
        segment.generator.is_none_or(|generator| self.includes(points, generator))
            && !segment.splitter.is_some_and(|splitter| self.includes(points, splitter))
    }
}
