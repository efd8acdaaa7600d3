//! Where a frame lets far levels stand in for the exact lines. `shaders/binned/far_levels.glsl`
//! applies it to each pixel.

use super::constants::{FAR_ERROR_UNITS, NO_FAR_LEVEL};
use super::options::{DrawOptions, Method};
use crate::camera::{Pose, View};
use crate::geometry::Length;
use crate::index::far::{ERROR_UNITS, NO_LEVEL, error_of, level_with_error};
use crate::map::LineSet;

const _: () = assert!(ERROR_UNITS == FAR_ERROR_UNITS && NO_LEVEL as u32 == NO_FAR_LEVEL);

/// A far level strays from the source by no more than this many pixels, or the tolerance if that is
/// less.
pub const MOST_ERROR: f64 = 0.5;
/// A tolerance of more pixels than this changes rough lines visibly, so they are drawn from the
/// exact hierarchy.
pub const FINE_TOLERANCE: f64 = 1.0;
/// Lines that are thinner than this many pixels are drawn as a tone.
const HAIRLINE: f64 = 0.25;

pub struct FarChoice {
    /// It serves all depths beyond its own.
    pub last_level: u8,
    /// The allowed error at a depth of one metre, in times that of level 0.
    pub units_per_depth: f64,
    /// The radius of a hairline at a depth of one metre, in metres.
    pub hairline_radius_per_depth: f64,
    /// The first level that may stand in for rough lines too.
    pub rough_from: u8,
}

impl FarChoice {
    /// Far segments have no vertices of the source, so a frame that marks those has none. A frame
    /// that is drawn coarser has all that stay within its `coarse_error`.
    pub fn new(
        lines: &LineSet,
        view: &View,
        options: &DrawOptions,
        coarse_error: Option<f64>,
        pose: &Pose,
    ) -> Option<Self> {
        let is_wanted =
            coarse_error.is_some() || (!options.vertices && view.tolerance.value() > 0.0);
        if options.method != Method::Binned || !is_wanted || !lines.tree().has_far_levels {
            return None;
        }
        let cell = lines.map_lod.grid.cell;
        let error_pixels = coarse_error.unwrap_or(match view.tolerance {
            Length::Pixels(pixels) => pixels.min(MOST_ERROR),
            Length::Metres(_) => MOST_ERROR,
        });
        // A level step looks longest in the frame's corner. Both of these bound by how much.
        let corner = pose.middle().length() / pose.focal;
        let stretch = corner.hypot(1.0).min(1.0 + corner * pose.up.z.abs());

        let first_that_hides = |tolerance: Length| match tolerance {
            Length::Pixels(pixels) if pixels <= FINE_TOLERANCE => 0,
            Length::Pixels(_) => NO_LEVEL,
            Length::Metres(metres) => level_with_error(metres / cell * MOST_ERROR / FINE_TOLERANCE),
        };
        let allowed_from = first_that_hides(view.tolerance)
            .max(view.lens.map_or(0, |lens| first_that_hides(lens.tolerance)));
        Some(Self {
            last_level: lines.map_lod.last_far_level(),
            // Shaders divide by it.
            units_per_depth: (error_pixels / (pose.focal * stretch * error_of(0) * cell))
                .max(1e-20),
            hairline_radius_per_depth: 0.5 * HAIRLINE / pose.focal,
            rough_from: if coarse_error.is_some() {
                0
            } else {
                allowed_from
            },
        })
    }
}
