//! Times each method on each view: warmed up, interleaved, and with counters kept to frames of their own.

use super::results::{Dataset, Index, Measurement, Results, Settings, Skipped, spread};
use crate::camera::View;
use crate::error::Result;
use crate::gpu::Device;
use crate::map::Map;
use crate::picture::Picture;
use crate::progress::Step;
use crate::render::{DrawOptions, Method, Renderer, Report};
use std::sync::Arc;

/// The report's pictures are at most this wide.
const THUMBNAIL_WIDTH: u32 = 640;

pub struct Bench {
    device: Arc<Device>,
    methods: Vec<Method>,
    pub results: Results,
}

fn drawn_by(method: Method) -> DrawOptions {
    DrawOptions { method, ..DrawOptions::default() }
}

fn thumbnail(picture: &Picture) -> Vec<u8> {
    let factor = picture.size[0].div_ceil(THUMBNAIL_WIDTH);
    let size = picture.size.map(|side| side.div_ceil(factor));
    let pixel = |index: u32| {
        let [columns, rows] = [(index % size[0], 0), (index / size[0], 1)]
            .map(|(place, axis)| place * factor..((place + 1) * factor).min(picture.size[axis]));
        let block = || rows.clone().flat_map(|row| columns.clone().map(move |column| row * picture.size[0] + column));
        let sum = |channel: usize| block().map(|at| usize::from(picture.pixels[at as usize][channel])).sum::<usize>();
        std::array::from_fn(|channel| (sum(channel) / (rows.len() * columns.len())) as u8)
    };
    let small = Picture { size, pixels: (0..size[0] * size[1]).map(pixel).collect(), credit: None };
    let mut png = Vec::new();
    small.encode(&mut png).expect("memory takes all that is written");
    png
}

fn describe(name: &str, map: &Map) -> Dataset {
    let points = map.lines().lod().point_count() as u64;
    let lines = map.lines().lod().line_count() as u64;
    Dataset {
        name: name.to_owned(),
        credit: map.credit().map(String::from),
        source_points: map.features().source_points() as u64,
        points,
        segments: points - lines,
        all_segments: 2 * points - 3 * lines,
        point_bytes: map.lines().lod().points.bytes().len() as u64,
        indexes: Vec::new(),
    }
}

fn summarize(frames: &[Report]) -> Measurement {
    let [lines_ms, lines_ms_min, lines_ms_p95] = spread(frames.iter().map(Report::lines_ms));
    let [terrain_ms, terrain_ms_min, terrain_ms_p95] = spread(frames.iter().map(Report::terrain_ms));
    let median = |pass: usize| spread(frames.iter().map(|frame| frame.passes[pass].1))[0];
    Measurement {
        lines_ms,
        lines_ms_min,
        lines_ms_p95,
        terrain_ms,
        terrain_ms_min,
        terrain_ms_p95,
        segments_fetched: frames[0].segments.fetched,
        segments_drawn: frames[0].segments.drawn,
        passes: frames[0]
            .passes
            .iter()
            .enumerate()
            .map(|(index, (pass, _))| (pass.name.to_owned(), median(index).into()))
            .collect(),
        ..Measurement::default()
    }
}

impl Bench {
    pub fn new(device: Arc<Device>, methods: Vec<Method>, size: [u32; 2], settings: Settings) -> Self {
        let adapter = &device.adapter;
        let results = Results {
            version: env!("CARGO_PKG_VERSION").into(),
            device: adapter.name.clone(),
            device_type: adapter.class().0.into(),
            driver: adapter.driver.clone(),
            vulkan: adapter.vulkan_version(),
            size,
            settings,
            ..Results::default()
        };
        Self { device, methods, results }
    }

    /// Adds a data set's results. `views` is not empty.
    pub fn run(&mut self, name: &str, map: Map, views: &[(String, View)]) -> Result<()> {
        let mut dataset = describe(name, &map);
        let mut renderer = Renderer::on_device(self.device.clone(), map.into())?;
        let mut waiting = self.methods.clone();
        let mut measured = Vec::new();
        let mut batch = 0;
        while !waiting.is_empty() {
            let loaded = self.load_batch(&mut renderer, name, &views[0].1, &mut waiting);
            let step = Step::begin(format!("Timing {name}"), views.len() * self.results.settings.frames);
            for (place, (view_name, view)) in views.iter().enumerate() {
                for (&method, one) in loaded.iter().zip(self.time(&mut renderer, view, &loaded, &step)?) {
                    let labels = (name.to_owned(), view_name.clone(), method.to_string());
                    let one = Measurement { dataset: labels.0, view: labels.1, method: labels.2, batch, ..one };
                    measured.push(((place, self.methods.iter().position(|&other| other == method)), one));
                }
            }
            dataset.indexes.extend(loaded.iter().map(|&method| {
                let size = renderer.index_size(method);
                Index { method: method.to_string(), entries: size.entries, bytes: size.bytes }
            }));
            renderer.unload(|_| true)?;
            batch += 1;
        }
        measured.sort_by_key(|(order, _)| *order);
        self.results.results.extend(measured.into_iter().map(|(_, one)| one));
        self.results.datasets.push(dataset);
        Ok(())
    }

    /// Loads as many of the waiting methods as fit together. One that fails with the device to itself is skipped.
    fn load_batch(
        &mut self,
        renderer: &mut Renderer,
        dataset: &str,
        view: &View,
        waiting: &mut Vec<Method>,
    ) -> Vec<Method> {
        let mut loaded = Vec::new();
        for method in std::mem::take(waiting) {
            match renderer.load(view, &drawn_by(method)) {
                Ok(()) => loaded.push(method),
                Err(_) if !loaded.is_empty() => waiting.push(method),
                Err(error) => {
                    let dataset = dataset.to_owned();
                    let method = method.to_string();
                    let reason = error.to_string();
                    self.results.skipped.push(Skipped { dataset, method, reason });
                }
            }
        }
        loaded
    }

    fn time(&self, renderer: &mut Renderer, view: &View, methods: &[Method], step: &Step) -> Result<Vec<Measurement>> {
        let mut picture = Vec::new();
        for &method in methods {
            renderer.draw(view, &drawn_by(method))?;
            if picture.is_empty() {
                picture = thumbnail(&renderer.picture()?);
            }
        }
        let mut frames = vec![Vec::new(); methods.len()];
        for round in 0..self.results.settings.frames {
            // Each round starts with another method, so that none always follows the same one.
            for index in (0..methods.len()).map(|turn| (turn + round) % methods.len()) {
                frames[index].push(renderer.draw(view, &drawn_by(methods[index]))?);
            }
            step.advance(1);
        }
        let finish = |(&method, frames): (&Method, Vec<Report>)| {
            Ok(Measurement {
                tests_per_pixel: renderer.count_tests(view, &drawn_by(method))?,
                heatmap: thumbnail(&renderer.picture()?),
                picture: std::mem::take(&mut picture),
                gpu_line_bytes: renderer.line_bytes(method),
                ..summarize(&frames)
            })
        };
        methods.iter().zip(frames).map(finish).collect()
    }
}
