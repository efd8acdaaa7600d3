//! The parts of `localis render --path`, a flight through named views: the view and the file name
//! of each frame, and the statistics.

use crate::camera::View;
use crate::map::Map;
use crate::render::{FrameReport, Method};
use serde::Serialize;
use std::path::{Path, PathBuf};

/// The content of the `--stats` file for a flight.
#[derive(Serialize)]
pub struct FlightStats<'a> {
    /// The names of the views that were flown through.
    pub path: &'a [String],
    pub method: Method,
    pub device: String,
    pub driver: String,
    pub size: [u32; 2],
    pub frames: Vec<FrameStats>,
}

/// The camera and the cost of one frame. Each frame is timed once, right after the one before it.
#[derive(Serialize)]
pub struct FrameStats {
    /// The frame's number, from 1.
    frame: usize,
    look_at: [f64; 2],
    range: f64,
    heading: f64,
    tilt: f64,
    fov: f64,
    lines_ms: f64,
    terrain_ms: f64,
    segments_fetched: Option<u64>,
    segments_drawn: Option<u64>,
    terrain_triangles: u64,
    passes: serde_json::Map<String, serde_json::Value>,
}

impl FrameStats {
    pub fn new(frame: usize, view: &View, report: &FrameReport) -> Self {
        let camera = view.camera;
        Self {
            frame,
            look_at: camera.look_at,
            range: camera.range,
            heading: camera.heading,
            tilt: camera.tilt,
            fov: camera.fov,
            lines_ms: report.lines_ms(),
            terrain_ms: report.terrain_ms(),
            segments_fetched: report.segments.fetched,
            segments_drawn: report.segments.drawn,
            terrain_triangles: report.terrain_triangles,
            passes: report
                .passes
                .iter()
                .map(|(pass, time)| (pass.name.to_owned(), (*time).into()))
                .collect(),
        }
    }
}

/// Numbers the pictures: `flight.png` gives `flight-0001.png` and so on.
pub fn file_names(output: &Path, frames: usize) -> Vec<PathBuf> {
    let digits = frames.to_string().len().max(4);
    let mut paths = Vec::new();
    for frame in 1..=frames {
        let mut name = output.file_stem().unwrap_or_default().to_owned();
        name.push(format!("-{frame:0digits$}.png"));
        paths.push(output.with_file_name(name));
    }
    paths
}

/// Returns the view of each frame, from the first stop to the last, with an equal share of the
/// frames for each leg. There must be at least two stops and two frames.
pub fn views(map: &Map, stops: &[View], frames: usize) -> Vec<View> {
    let legs = stops.len() - 1;
    (0..frames)
        .map(|frame| map.view_in_flight(stops, (frame * legs) as f64 / (frames - 1) as f64))
        .collect()
}
