//! `localis render --path`: a flight through named views, as numbered pictures.

use crate::base::{Result, Step};
use crate::camera::View;
use crate::map::Map;
use crate::picture::Picture;
use crate::render::{DrawOptions, Method, Renderer, Report};
use serde::Serialize;
use std::path::{Path, PathBuf};

#[derive(Serialize)]
pub struct FlightStats<'a> {
    path: &'a [String],
    method: Method,
    device: String,
    driver: String,
    size: [u32; 2],
    frames: Vec<FrameStats>,
}

/// Each frame is timed once, right after the one before it.
#[derive(Serialize)]
struct FrameStats {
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
    fn new(frame: usize, view: &View, report: &Report) -> Self {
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

/// `flight.png` gives `flight-0001.png` and so on.
pub fn file_names(output: &Path, frames: usize) -> Vec<PathBuf> {
    let digits = frames.to_string().len().max(4);
    let name = |frame: usize| {
        let mut name = output.file_stem().unwrap_or_default().to_owned();
        name.push(format!("-{frame:0digits$}.png"));
        output.with_file_name(name)
    };
    (1..=frames).map(name).collect()
}

/// There are at least two stops and two frames. Each leg gets as many frames, and the first and the
/// last are at the ends.
pub fn views(map: &Map, stops: &[View], frames: usize) -> Vec<View> {
    let legs = stops.len() - 1;
    (0..frames)
        .map(|frame| map.view_in_flight(stops, (frame * legs) as f64 / (frames - 1) as f64))
        .collect()
}

/// `finish` gets each picture with its index, and the map that it shows.
pub fn fly<'a>(
    renderer: &mut Renderer,
    path: &'a [String],
    views: &[View],
    options: &DrawOptions,
    mut finish: impl FnMut(usize, Picture, &Map) -> Result<()>,
) -> Result<FlightStats<'a>> {
    let step = Step::begin("Drawing", views.len());
    // A driver may finish compiling in the first frame, which would count as that frame's time.
    renderer.draw(&views[0], options)?;
    let mut frames = Vec::new();
    let map = renderer.map().clone();
    renderer.render_each(views, options, |index, picture, report| {
        frames.push(FrameStats::new(index + 1, &views[index], &report));
        finish(index, picture, &map)?;
        step.advance(1);
        Ok(())
    })?;
    let adapter = &renderer.device().adapter;
    let [device, driver] = [&adapter.name, &adapter.driver].map(String::clone);
    Ok(FlightStats {
        path,
        method: options.method,
        device,
        driver,
        size: views[0].size,
        frames,
    })
}
