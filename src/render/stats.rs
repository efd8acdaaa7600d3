//! What a frame has cost: the times of its passes, and its counts. A `FrameReport` is about one
//! frame as it ends. `Stats` sums up a timing of several, for the library's users.

use super::baselines::Method;
use super::pass::{Pass, PassKind, SegmentCounts};
use crate::gpu::Overhead;
use crate::streaming::Verdict;
use serde::{Serialize, Serializer};
use std::time::{Duration, Instant};

/// What the device reports of a frame that has ended.
#[derive(Clone, Debug)]
pub struct FrameReport {
    pub size: [u32; 2],
    /// Each pass with its milliseconds, in the order in which they ran.
    pub passes: Vec<(Pass, f64)>,
    pub segments: SegmentCounts,
    pub terrain_triangles: u64,
    /// The frame's barriers, dispatches and inline uploads.
    pub overhead: Overhead,
    /// Unless the verdict is that the frame is complete, it should be drawn again.
    pub verdict: Verdict,
    /// The error in pixels of a window's frame that was drawn coarser than it was asked for.
    pub coarse_error: Option<f64>,
    /// When a window asked for the frame.
    pub asked_at: Option<Instant>,
}

impl FrameReport {
    /// Counts the time for which the host has painted tiles of the tones as one more pass of the
    /// lines. The device draws those lines and fills quickly only because of that work.
    pub fn add_painting(&mut self, time: Duration) {
        if !time.is_zero() {
            let pass = Pass {
                name: "tone_tiles",
                kind: PassKind::Lines,
            };
            self.passes.push((pass, 1e3 * time.as_secs_f64()));
        }
    }

    pub fn total_ms(&self) -> f64 {
        self.passes
            .iter()
            .map(|(_, milliseconds)| milliseconds)
            .sum()
    }

    pub fn lines_ms(&self) -> f64 {
        self.milliseconds_of(PassKind::Lines)
    }

    pub fn terrain_ms(&self) -> f64 {
        self.milliseconds_of(PassKind::Terrain)
    }

    /// The time of one pass, if the frame has it. A moving camera can make a pass come and go.
    pub fn pass_ms(&self, name: &str) -> Option<f64> {
        let found = self.passes.iter().find(|(pass, _)| pass.name == name);
        found.map(|&(_, milliseconds)| milliseconds)
    }

    fn milliseconds_of(&self, kind: PassKind) -> f64 {
        self.passes
            .iter()
            .filter(|(pass, _)| pass.kind == kind)
            .map(|(_, milliseconds)| milliseconds)
            .sum()
    }
}

/// What a frame cost. Times come from the device's timestamps, and counts from a frame of their
/// own.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Stats {
    /// How the lines were drawn.
    pub method: Method,
    /// Milliseconds for all that lines and fills add to the frame.
    pub lines_ms: f64,
    /// Milliseconds for the ground and the sky.
    pub terrain_ms: f64,
    /// How many frames were timed. Each time is their median.
    pub frames: usize,
    /// How far the picture moved between the timed frames. It is 0 if the device had room only for
    /// a still camera.
    pub motion_pixels: f64,
    /// The mean, over ground pixels, of what the fragment shaders fetch: segments of lines, edges
    /// of fills, and samples of the image that stands in for distant fills.
    pub tests_per_pixel: f64,
    /// The size of all that this method holds for lines and fills, per-frame lists included.
    pub gpu_line_bytes: u64,
    /// How many segments were tested for whether the view's level of detail includes them. It is
    /// `None` unless the method tests each segment once, and not once for each pixel.
    pub segments_fetched: Option<u64>,
    /// How many segments were selected and in view, where the method knows. That includes the edges
    /// of fills, and the segments of far levels: the coarse copies of the lines for the distance.
    pub segments_drawn: Option<u64>,
    /// The size of the terrain mesh.
    pub terrain_triangles: u64,
    /// The frame's pipeline barriers, without those that only a CPU device needs for its
    /// timestamps.
    pub barriers: u32,
    /// The frame's compute dispatches.
    pub dispatches: u32,
    /// The uniforms, tables and terrain patches that the host sends with the frame. Tiles of the
    /// ground travel apart.
    pub uploaded_bytes: u64,
    /// The device's name.
    pub device: String,
    /// The driver's name and version.
    pub driver: String,
    /// The frame's width and height.
    pub size: [u32; 2],
    /// The name and milliseconds of each pass, in the order in which they ran.
    #[serde(serialize_with = "as_object")]
    pub passes: Vec<(&'static str, f64)>,
}

fn as_object<S: Serializer>(passes: &[(&str, f64)], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_map(passes.iter().copied())
}
