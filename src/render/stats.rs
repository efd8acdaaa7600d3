//! What a frame cost.

use super::method::SegmentCounts;
use super::options::Method;
use serde::{Serialize, Serializer};

/// The passes that would run with no lines at all, or that draw over them.
const OTHER_PASSES: [&str; 4] = ["terrain", "vertices", "lens", "heatmap"];

/// What the device reports of a frame that has ended.
#[derive(Clone, Debug)]
pub struct Report {
    pub size: [u32; 2],
    /// Milliseconds, in the order in which they ran.
    pub passes: Vec<(&'static str, f64)>,
    pub segments: SegmentCounts,
    pub terrain_triangles: u64,
    /// False if a list overflowed. It has grown since, and the frame should be drawn again.
    pub is_complete: bool,
}

impl Report {
    pub fn total_ms(&self) -> f64 {
        self.passes.iter().map(|pass| pass.1).sum()
    }

    pub fn lines_ms(&self) -> f64 {
        self.passes.iter().filter(|(name, _)| !OTHER_PASSES.contains(name)).map(|pass| pass.1).sum()
    }

    pub fn terrain_ms(&self) -> f64 {
        self.passes.iter().filter(|(name, _)| *name == "terrain").map(|pass| pass.1).sum()
    }
}

/// What a frame cost. Times come from the device's timestamps, and counts from a frame of their own.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Stats {
    /// How the lines were drawn.
    pub method: Method,
    /// Milliseconds for all that lines add to the frame.
    pub lines_ms: f64,
    /// Milliseconds for the ground and the sky.
    pub terrain_ms: f64,
    /// The mean, over ground pixels, of the segments that the fragment shader fetches.
    pub tests_per_pixel: f64,
    /// The size of all buffers that this method uses for lines, per-frame lists included.
    pub gpu_line_bytes: u64,
    /// How many segments were given the generator and splitter test, where the method runs it once a segment.
    pub segments_fetched: Option<u64>,
    /// How many segments were selected and in view, where the method knows.
    pub segments_drawn: Option<u64>,
    /// The size of the terrain mesh.
    pub terrain_triangles: u64,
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
