//! What a frame chooses for its fills: how finely their edges are selected, and where the tone
//! takes over.

use crate::geometry::Length;
use crate::index::fills::ToneLayout;
use crate::lod::CODES_AN_OCTAVE;
use crate::render::constants::TONE_FADE_PERCENT;
use crate::render::far_choice::{FINE_TOLERANCE, MOST_ERROR};
use crate::render::frame::Frame;
use bytemuck::{Pod, Zeroable};
use glam::{I64Vec2, Vec2};

/// Under a tolerance too fine to see, edges get one that is this many octaves finer still. A line
/// may stray by half a pixel, but a house of half a pixel that becomes a triangle has lost half of
/// its tone.
const FINER_OCTAVES: u32 = 3;
/// A slanting view shows far more ground at each scale than one from above. If the map has over
/// this many edges, the tone then starts sooner, and may be this much blurred across the view.
/// Along the view a pixel is longer anyway.
const MANY_EDGES: usize = 2_000_000;
const MOST_MAGNIFICATION: f64 = 2.0;

/// This is `FillFrame` in `fills/fill_frame.glsl`, which describes the fields.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub struct FillFrame {
    pub tone_at_eye: Vec2,
    pub tone_per_metre: Vec2,
    pub tone_starts: [f32; 2],
    pub error_code_shifts: [u32; 2],
    pub lens_centre: Vec2,
    pub lens_radius: f32,
    pub slot_count: u32,
    pub last_tone_level: u32,
    pub padding: [u32; 3],
}

impl FillFrame {
    pub fn new(frame: &Frame<'_>, tone: &ToneLayout, slot_count: u32) -> Self {
        let Frame {
            view, grid, pose, ..
        } = frame;
        let corner = grid.origin + I64Vec2::from(tone.origin).as_dvec2() * grid.cell;
        let texel = tone.texel() * grid.cell;
        let tolerances = tolerances(frame);
        let is_unseen =
            |tolerance| matches!(tolerance, Length::Pixels(pixels) if pixels <= MOST_ERROR);
        Self {
            tone_at_eye: ((pose.eye.truncate() - corner) / texel).as_vec2(),
            tone_per_metre: Vec2::splat(texel.recip() as f32),
            tone_starts: tolerances
                .map(|tolerance| depth_of_tone(frame, tone, tolerance).recip() as f32),
            error_code_shifts: tolerances.map(|own| {
                if is_unseen(own) {
                    FINER_OCTAVES * CODES_AN_OCTAVE
                } else {
                    0
                }
            }),
            lens_centre: view
                .lens
                .map_or(Vec2::ZERO, |lens| frame.ground_position(lens.centre)),
            lens_radius: view.lens.map_or(0.0, |lens| lens.radius as f32),
            slot_count,
            last_tone_level: tone.level_count() - 1,
            padding: [0; 3],
        }
    }
}

/// Outside the lens, and inside it.
fn tolerances(frame: &Frame<'_>) -> [Length; 2] {
    let inside_lens = frame
        .view
        .lens
        .map_or(frame.view.tolerance, |lens| lens.tolerance);
    // A lens that holds all the map is not given to the shaders.
    [
        if frame.lens_holds_all() {
            inside_lens
        } else {
            frame.view.tolerance
        },
        inside_lens,
    ]
}

/// Whether all ground is so far away that the frame needs no edge.
pub fn is_all_tone(frame: &Frame<'_>, tone: &ToneLayout) -> bool {
    let longest_ray = (frame.pose.middle().length() / frame.pose.focal).hypot(1.0);
    let faded_in = |tolerance| {
        depth_of_tone(frame, tone, tolerance) * (1.0 + f64::from(TONE_FADE_PERCENT) / 100.0)
    };
    tolerances(frame)
        .into_iter()
        .all(|tolerance| frame.nearest_ground / longest_ray >= faded_in(tolerance))
}

/// The depth from which the tone fades in. It shows the source, so it waits for a coarse tolerance
/// to shrink below a pixel, or else for the polygons to.
fn depth_of_tone(frame: &Frame<'_>, tone: &ToneLayout, tolerance: Length) -> f64 {
    let [stands_in_from, crowded_from] =
        [tone.stands_in_from, tone.crowded_from].map(|cells| cells * frame.grid.cell);
    let depth_at = |scale: f64| {
        let from_above = scale * frame.pose.focal;
        let steepness = if tone.edges > MANY_EDGES {
            frame.clearance.max(0.0) / from_above
        } else {
            1.0
        };
        from_above
            * steepness
                .powf(2.0 / 3.0)
                .clamp(1.0 / MOST_MAGNIFICATION, 1.0)
    };
    match tolerance {
        _ if frame.detail.coarseness > 0 => {
            depth_at(stands_in_from) / f64::from(1 << frame.detail.coarseness)
        }
        _ if tolerance.value() == 0.0 => f64::INFINITY,
        Length::Pixels(pixels) if pixels <= FINE_TOLERANCE => depth_at(stands_in_from),
        Length::Pixels(_) => depth_at(crowded_from),
        Length::Metres(metres) => (metres / FINE_TOLERANCE * frame.pose.focal)
            .clamp(depth_at(stands_in_from), depth_at(crowded_from)),
    }
}
