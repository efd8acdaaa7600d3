//! What a frame cost.

use super::options::Method;
use crate::gpu::Overhead;
use serde::{Serialize, Serializer};
use std::time::Instant;

/// What the time of a pass counts towards.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PassKind {
    /// It would run with no lines at all.
    Terrain,
    /// The lines or the fills add it to the frame.
    Lines,
    /// It draws over the lines, and counts towards neither.
    Overlay,
}

#[derive(Clone, Copy, Debug)]
pub struct Pass {
    pub name: &'static str,
    pub kind: PassKind,
}

/// The name under which a pass is shown where there is no room for all.
#[cfg(feature = "app")]
pub fn family_of_pass(name: &str) -> &str {
    match name {
        "shading" | "ridges" => "terrain",
        _ if name.starts_with("fill") => "fills",
        _ => name,
    }
}

/// How many segments a frame touched, where its method knows.
#[derive(Clone, Copy, Debug, Default)]
pub struct SegmentCounts {
    /// Those that were given the generator and splitter test.
    pub fetched: Option<u64>,
    /// Those that were selected and in view.
    pub drawn: Option<u64>,
}

/// What has come of a frame.
#[derive(Clone, Copy, Debug)]
pub struct Verdict {
    /// It is a whole picture of the map, though perhaps a coarse one.
    pub is_shown: bool,
    /// Drawing it again would not make it better.
    pub is_complete: bool,
    /// It is coarse for lack of memory.
    pub is_held_back: bool,
}

/// What the device reports of a frame that has ended.
#[derive(Clone, Debug)]
pub struct Report {
    pub size: [u32; 2],
    /// Each with its milliseconds, in the order in which they ran.
    pub passes: Vec<(Pass, f64)>,
    pub segments: SegmentCounts,
    pub terrain_triangles: u64,
    pub overhead: Overhead,
    /// Unless it is complete, the frame should be drawn again.
    pub verdict: Verdict,
    /// The error in pixels of a window's frame that was drawn coarser than it was asked for.
    pub coarse_error: Option<f64>,
    /// When a window asked for the frame.
    pub asked_at: Option<Instant>,
}

impl Report {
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
    /// The mean, over ground pixels, of the segments, edges and samples of tone that the fragment
    /// shaders fetch.
    pub tests_per_pixel: f64,
    /// The size of all that this method holds for lines and fills, per-frame lists included.
    pub gpu_line_bytes: u64,
    /// How many segments were given the generator and splitter test, where the method runs it once
    /// a segment.
    pub segments_fetched: Option<u64>,
    /// How many segments were selected and in view, those of far levels and fills included, where
    /// the method knows.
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
