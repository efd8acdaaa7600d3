//! Where a frame lets far levels stand in for the exact lines.
//!
//! A *far level* is a coarse copy of a map's lines, in which a few segments carry the ink of many.
//! Level 0 is the finest, and each further one strays more from the source. The host only works out
//! how much error a depth allows. `shaders/binned/far_levels.glsl` then picks the level for each
//! pixel.
//!
//! The view's *tolerance* is the error that simplifying the exact lines may make, and its *lens* is
//! a circle on the ground with a tolerance of its own. A *depth* is a distance along the camera's
//! axis, at which a pixel spans `depth / focal` metres. `SHARP_ERROR` is the half pixel by which a
//! far level may stray in an ordinary frame.

use super::constants::{FAR_ERROR_UNITS, NO_FAR_LEVEL};
use super::hairline_plan::{HAIRLINE, HairlinePlan};
use crate::camera::{Pose, View};
use crate::geometry::Length;
use crate::index::far::{ERROR_UNITS, NO_LEVEL, error_of, level_with_error};
use crate::map::LineSet;
use crate::streaming::SHARP_ERROR;
use crate::style::WidthRule;

const _: () = assert!(ERROR_UNITS == FAR_ERROR_UNITS && NO_LEVEL as u32 == NO_FAR_LEVEL);

/// A tolerance of more pixels than this visibly changes *rough* lines, those with bends for it to
/// remove. Far levels do not show that change, so such lines are then drawn from their own
/// vertices.
pub const FINE_TOLERANCE: f64 = 1.0;
/// Ground that is seen at an angle with a lesser sine has footprints so long that most lines are
/// far thinner on the screen than from above. The tones then start up to `MOST_NEARER` times
/// nearer. Both values are tuned.
const GRAZING: f64 = 0.25;
const MOST_NEARER: f64 = 1.75;

pub struct FarChoice {
    /// The coarsest far level of the map. It also serves all depths that would allow a coarser one.
    pub last_level: u8,
    /// The error that is allowed at a depth of one metre, as a multiple of the error of level 0.
    pub units_per_depth: f64,
    /// The radius of a hairline at a depth of one metre, in metres.
    pub hairline_radius_per_depth: f64,
    /// The first far level that may stand in for rough lines too, which are those that the
    /// tolerance would change.
    pub rough_from: u8,
    /// The error that is allowed, over that of an ordinary frame.
    error_share: f64,
}

/// Where a frame draws hairlines as a tone, which `hairline_plan.rs` describes.
pub struct ToneChoice {
    pub plan: HairlinePlan,
    /// The depth times this is 2 to the power of a pixel's octave. In an ordinary frame that is the
    /// pixel's width in cells. A finer tolerance puts the tones farther away, and a grazing
    /// view nearer.
    pub units_per_depth: f64,
}

impl ToneChoice {
    /// Returns `None` if the frame has no tone. A tone shows the source, so it is not drawn where
    /// it would hide what a coarse tolerance does to the lines.
    pub fn new(
        lines: &LineSet,
        widths: &[WidthRule],
        far: &FarChoice,
        pose: &Pose,
    ) -> Option<Self> {
        let plan = HairlinePlan::new(lines, widths)?;
        let first_units = f64::from(*plan.first_octaves.iter().min()?).exp2();
        if far.rough_from > level_with_error(SHARP_ERROR * first_units) {
            return None;
        }
        let from_above = far.error_share / (pose.focal * lines.map_lod.grid.cell);
        // About the sine of the angle at which the ground is seen where the first tone starts.
        let steepness = pose.clearance.max(0.0) * from_above / first_units;
        let nearer = (GRAZING / steepness).sqrt().clamp(1.0, MOST_NEARER);
        Some(Self {
            plan,
            units_per_depth: from_above * nearer,
        })
    }
}

impl FarChoice {
    /// Returns `None` for a frame that is to draw no far levels. That is one with a tolerance of 0,
    /// or one that marks its vertices, since far segments have none of the source's.
    ///
    /// `coarse_error` is the error in pixels of a frame that a window draws coarser than it was
    /// asked for. Such a frame takes every far level that stays within it.
    pub fn new(
        lines: &LineSet,
        view: &View,
        marks_vertices: bool,
        coarse_error: Option<f64>,
        pose: &Pose,
    ) -> Option<Self> {
        let is_wanted = coarse_error.is_some() || (!marks_vertices && view.tolerance.value() > 0.0);
        if !is_wanted || !lines.tree().has_far_levels {
            return None;
        }
        let cell = lines.map_lod.grid.cell;
        let error_pixels = coarse_error.unwrap_or(match view.tolerance {
            Length::Pixels(pixels) => pixels.min(SHARP_ERROR),
            Length::Metres(_) => SHARP_ERROR,
        });
        // A step on level ground looks longest in the frame's corner. `stretch` is by how much, as
        // the lesser of two upper bounds. `corner` is the tangent of that corner's angle to the
        // axis.
        let corner = pose.middle().length() / pose.focal;
        let stretch = corner.hypot(1.0).min(1.0 + corner * pose.up.z.abs());
        let outside_lens = first_level_that_hides(view.tolerance, cell);
        let inside_lens = view
            .lens
            .map_or(0, |lens| first_level_that_hides(lens.tolerance, cell));
        Some(Self {
            last_level: lines.map_lod.last_far_level(),
            // Shaders divide by this, so it must not be 0.
            units_per_depth: (error_pixels / (pose.focal * stretch * error_of(0) * cell))
                .max(1e-20),
            hairline_radius_per_depth: 0.5 * HAIRLINE / pose.focal,
            error_share: error_pixels / SHARP_ERROR,
            rough_from: if coarse_error.is_some() {
                0
            } else {
                outside_lens.max(inside_lens)
            },
        })
    }
}

/// The first far level that is drawn so far away that a tolerance is too fine to see there. `cell`
/// is the grid's spacing in metres.
///
/// A level is drawn where its error is at most `SHARP_ERROR` pixels, which gives the scale there. A
/// tolerance in pixels is the same at any depth, so all levels hide it or none does.
fn first_level_that_hides(tolerance: Length, cell: f64) -> u8 {
    match tolerance {
        Length::Pixels(pixels) if pixels <= FINE_TOLERANCE => 0,
        Length::Pixels(_) => NO_LEVEL,
        Length::Metres(metres) => level_with_error(metres / cell * SHARP_ERROR / FINE_TOLERANCE),
    }
}
