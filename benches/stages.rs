//! Times each stage of preparing the demo map, and a small frame of three methods. `cargo bench --
//! 3000000` sets the number of the demo's vertices.

use localis::{DeviceOptions, DrawOptions, Map, Method, PrepareOptions, Renderer, Result, Scene};
use std::sync::Mutex;
use std::time::Instant;

const ROUNDS: usize = 5;

/// The seconds of each round of each stage, in the order in which the stages first ran.
struct Stages(Mutex<Vec<(String, Vec<f64>)>>);

static STAGES: Stages = Stages(Mutex::new(Vec::new()));

impl Stages {
    fn add(&self, stage: &str, seconds: f64) {
        let mut stages = self.0.lock().unwrap();
        match stages.iter_mut().find(|(name, _)| name == stage) {
            Some((_, rounds)) => rounds.push(seconds),
            None => stages.push((stage.to_owned(), vec![seconds])),
        }
    }

    fn print(&self) {
        for (stage, mut rounds) in self.0.lock().unwrap().drain(..) {
            rounds.sort_by(f64::total_cmp);
            println!(
                "  {stage:<32} median {:9.2} ms, least {:9.2} ms",
                rounds[rounds.len() / 2] * 1e3,
                rounds[0] * 1e3
            );
        }
    }
}

/// Gathers the times of the stages from the library's log, which has `name: seconds s` for each.
impl log::Log for Stages {
    fn enabled(&self, _: &log::Metadata) -> bool {
        true
    }

    fn log(&self, record: &log::Record) {
        let text = record.args().to_string();
        if let Some(text) = text.strip_suffix(" s")
            && let Some((stage, time)) = text.rsplit_once(": ")
            && let Ok(seconds) = time.parse()
        {
            self.add(stage, seconds);
        }
    }

    fn flush(&self) {}
}

/// Prepares the demo, and records the time that this takes in all.
fn prepare_demo(points: usize) -> Result<Map> {
    let scene = Scene::demo(points, 1)?;
    let start = Instant::now();
    let map = scene.prepare(&PrepareOptions::default())?;
    STAGES.add("All of the preprocess", start.elapsed().as_secs_f64());
    Ok(map)
}

fn main() -> Result<()> {
    let points = std::env::args()
        .find_map(|argument| argument.parse().ok())
        .unwrap_or(1_000_000);
    log::set_logger(&STAGES).expect("no other logger is set");
    log::set_max_level(log::LevelFilter::Info);
    for _ in 1..ROUNDS {
        prepare_demo(points)?;
    }
    let map = prepare_demo(points)?;
    println!("A demo of {points} points:");
    STAGES.print();

    log::set_max_level(log::LevelFilter::Off);
    let mut view = map.view("city")?;
    view.size = [640, 360];
    let mut renderer = Renderer::new(map, &DeviceOptions::default())?;
    let mut options = DrawOptions::default();
    let mut device = String::new();
    for method in [Method::Binned, Method::Avd, Method::Quads].repeat(ROUNDS) {
        options.method = method;
        let stats = renderer.measure(&view, &options)?;
        STAGES.add(&format!("Lines with {method}"), stats.lines_ms / 1e3);
        device = stats.device;
    }
    println!("Its city at 640x360 on {device}:");
    STAGES.print();
    Ok(())
}
