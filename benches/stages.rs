//! The preprocess, stage by stage, and a small frame of each method. `cargo bench -- 3000000` sets
//! the demo's points.

use localis::{DeviceOptions, DrawOptions, Method, PrepareOptions, Renderer, Result, Scene};
use std::sync::{Arc, Mutex};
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

/// The library logs each step as `name: seconds s`.
impl log::Log for Stages {
    fn enabled(&self, _: &log::Metadata) -> bool {
        true
    }

    fn log(&self, record: &log::Record) {
        let text = record.args().to_string();
        if let Some((stage, Ok(seconds))) = text
            .strip_suffix(" s")
            .and_then(|text| text.rsplit_once(": "))
            .map(|(stage, time)| (stage, time.parse()))
        {
            self.add(stage, seconds);
        }
    }

    fn flush(&self) {}
}

fn main() -> Result<()> {
    let points = std::env::args()
        .find_map(|argument| argument.parse().ok())
        .unwrap_or(1_000_000);
    log::set_logger(&STAGES).expect("no other logger is set");
    log::set_max_level(log::LevelFilter::Info);
    let prepare = || {
        let (scene, start) = (Scene::demo(points, 1)?, Instant::now());
        scene
            .prepare(&PrepareOptions::default())
            .inspect(|_| STAGES.add("All of the preprocess", start.elapsed().as_secs_f64()))
    };
    (1..ROUNDS).try_for_each(|_| prepare().map(drop))?;
    let map = Arc::new(prepare()?);
    println!("A demo of {points} points:");
    STAGES.print();

    log::set_max_level(log::LevelFilter::Off);
    let (mut renderer, mut view) = (
        Renderer::new(map.clone(), &DeviceOptions::default())?,
        map.view("city")?,
    );
    view.size = [640, 360];
    let (mut options, mut device) = (DrawOptions::default(), String::new());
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
