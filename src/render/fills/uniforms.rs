//! What a frame chooses for its *fills*, the filled polygons: how finely their edges are selected,
//! and from which depth on they are drawn from the *tone*, their prefiltered image.
//!
//! A *tolerance* is how far simplification may move an edge, in pixels or in metres. The *lens* is
//! a circle on the ground with a tolerance of its own. A *cell* is the unit of the map's integer
//! grid.

use crate::camera::Pose;
use crate::geometry::Length;
use crate::index::fills::ToneLayout;
use crate::lod::CODES_AN_OCTAVE;
use crate::render::bins::ToneStart;
use crate::render::constants::TONE_FADE_PERCENT;
use crate::render::far_choice::FINE_TOLERANCE;
use crate::render::frame::Frame;
use crate::streaming::SHARP_ERROR;
use bytemuck::{Pod, Zeroable};
use glam::{I64Vec2, Vec2};
use std::f64::consts::FRAC_1_SQRT_2;

/// Under a tolerance that is too fine to see (up to `SHARP_ERROR` pixels), edges get one that is
/// this many octaves finer still. A line may stray by half a pixel, but a house of half a pixel
/// that becomes a triangle has lost half of its area.
const FINER_OCTAVES: u32 = 3;
/// A tone that starts nearer is blurred across the view, by at most this factor. Along the view a
/// pixel is longer anyway.
const MOST_MAGNIFICATION: f64 = 2.0;

/// This is `FillFrame` in `shaders/fills/fill_frame.glsl`, which describes the fields.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub struct FillFrame {
    pub tone_start: ToneStart,
    pub tone_at_eye: Vec2,
    pub tone_per_metre: f32,
    pub padding: u32,
    pub error_code_shifts: [u32; 2],
    pub slot_count: u32,
    pub last_tone_level: u32,
}

impl FillFrame {
    /// `slot_count` is the number of classes whose fill shows.
    pub fn new(frame: &Frame<'_>, tone: &ToneLayout, slot_count: u32) -> Self {
        let Frame { grid, pose, .. } = frame;
        // The tone's south-west corner and the side of its finest texels, in metres.
        let corner = grid.origin + I64Vec2::from(tone.origin).as_dvec2() * grid.cell;
        let texel = tone.texel() * grid.cell;
        let tolerances = tolerances(frame);
        Self {
            tone_start: tone_start(frame, tone),
            tone_at_eye: ((pose.eye.truncate() - corner) / texel).as_vec2(),
            tone_per_metre: texel.recip() as f32,
            padding: 0,
            // Points store their errors as logarithmic *codes*, so a finer tolerance is a shift.
            error_code_shifts: tolerances.map(|tolerance| match tolerance {
                Length::Pixels(pixels) if pixels <= SHARP_ERROR => FINER_OCTAVES * CODES_AN_OCTAVE,
                _ => 0,
            }),
            slot_count,
            last_tone_level: tone.level_count() - 1,
        }
    }
}

/// Where a frame's pixels pass from the edges to the tone.
pub fn tone_start(frame: &Frame<'_>, tone: &ToneLayout) -> ToneStart {
    let lens = frame.view.lens;
    ToneStart {
        inverse_depths: tolerances(frame)
            .map(|tolerance| depth_of_tone(frame, tone, tolerance).recip() as f32),
        lens_centre: lens.map_or(Vec2::ZERO, |lens| frame.ground_position(lens.centre)),
        lens_radius: lens.map_or(0.0, |lens| lens.radius as f32),
        padding: [0; 3],
    }
}

/// The view's tolerance outside its lens, and inside it.
fn tolerances(frame: &Frame<'_>) -> [Length; 2] {
    match frame.view.lens {
        None => [frame.view.tolerance; 2],
        // The shaders are not told of a lens that holds all the map, so all counts as outside.
        Some(lens) if frame.selection.lens_holds_all => [lens.tolerance; 2],
        Some(lens) => [frame.view.tolerance, lens.tolerance],
    }
}

/// Whether all ground is so far away that the frame needs no edge.
pub fn is_all_tone(frame: &Frame<'_>, tone: &ToneLayout) -> bool {
    // Depth is measured along the camera's axis, so in the frame's corner it is less than the
    // distance. `longest_ray` is the ratio of the two there, and `fade` that of the depths at which
    // the tone ends and starts fading in.
    let longest_ray = (frame.pose.middle().length() / frame.pose.focal).hypot(1.0);
    let least_depth = frame.nearest_ground / longest_ray;
    let fade = 1.0 + f64::from(TONE_FADE_PERCENT) / 100.0;
    tolerances(frame)
        .into_iter()
        .all(|tolerance| least_depth >= depth_of_tone(frame, tone, tolerance) * fade)
}

/// The share of the depth `from_above` at which the tone starts. A slanting view shows far more
/// ground at each scale than a view from above, so in a map of many edges its tone starts nearer.
fn nearer_share(pose: &Pose, tone: &ToneLayout, from_above: f64) -> f64 {
    if !tone.has_many_edges() {
        return 1.0;
    }
    // `steepness` is about the sine of the angle at which the ground at that depth is seen. Its
    // exponent is tuned.
    let steepness = pose.clearance.max(0.0) / from_above;
    let share = steepness
        .powf(2.0 / 3.0)
        .clamp(1.0 / MOST_MAGNIFICATION, 1.0);
    if !tone.has_finer_level() {
        return share;
    }
    // A finer level than a view from above needs is worth an octave. Half of that goes to
    // sharpness, and half to a nearer start as the camera tilts to 45 degrees.
    share * (-pose.forward.z).max(FRAC_1_SQRT_2)
}

/// The depth in metres from which the tone fades in.
///
/// The tone shows the polygons unsimplified, so it would hide what a coarse tolerance does to them.
/// It therefore waits until either the tolerance or the polygons have shrunk below a pixel.
fn depth_of_tone(frame: &Frame<'_>, tone: &ToneLayout, tolerance: Length) -> f64 {
    let depth_at = |cells: f64| {
        // The depth at which a pixel spans `cells` cells.
        let from_above = cells * frame.grid.cell * frame.pose.focal;
        from_above * nearer_share(&frame.pose, tone, from_above)
    };
    // From the first depth on the tone can replace the edges. From the second on the polygons are
    // smaller than pixels, so that no tolerance changes their picture.
    let sharp_enough = depth_at(tone.stands_in_from);
    let too_crowded_for_edges = depth_at(tone.crowded_from);
    match tolerance {
        // A window that lacks time or memory draws with a *coarseness*, each step of which doubles
        // the error on the screen.
        _ if frame.detail.coarseness > 0 => sharp_enough / f64::from(1 << frame.detail.coarseness),
        // With no tolerance, the edges are drawn at any distance.
        _ if tolerance.value() == 0.0 => f64::INFINITY,
        Length::Pixels(pixels) if pixels <= FINE_TOLERANCE => sharp_enough,
        Length::Pixels(_) => too_crowded_for_edges,
        // The depth at which those metres have shrunk to `FINE_TOLERANCE`, which is a pixel.
        Length::Metres(metres) => {
            (metres / FINE_TOLERANCE * frame.pose.focal).clamp(sharp_enough, too_crowded_for_edges)
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::camera::{Camera, View};

    #[test]
    fn only_a_slanting_view_starts_the_tone_nearer_and_a_finer_tone_is_then_sharper() {
        let start = |texel_bits: u32, edges: usize, tilt: f64, range: f64| {
            let tone = ToneLayout {
                origin: [0; 2],
                texel_bits,
                size: [1; 2],
                stands_in_from: 32.0,
                crowded_from: 32.0,
                edges,
            };
            let camera = Camera {
                tilt,
                ..Camera::new([0.0; 2], range)
            };
            let pose = Pose::new(&View::new(camera), 1.0, &|_| 0.0);
            nearer_share(&pose, &tone, 40_000.0)
        };
        for range in [500.0, 15_000.0, 39_000.0] {
            assert_eq!(start(4, 1000, 80.0, range), 1.0);
            assert!(40_000.0 * start(4, 3_000_000, 0.0, range) > range);
        }
        // A texel is then 2 pixels wide, or 1.41 if it is half as large.
        assert_eq!(start(5, 3_000_000, 80.0, 6000.0), 0.5);
        assert_eq!(start(4, 3_000_000, 80.0, 6000.0), 0.5 * FRAC_1_SQRT_2);
    }
}
