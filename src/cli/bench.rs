//! `localis bench`

use super::args::{InputArgs, ViewArgs, number};
use super::bench_flight::FlightArgs;
use super::console::{print, report};
use super::draw_args::DeviceArgs;
use super::words;
use crate::base::array::distinct;
use crate::base::settings::name_flags_of_bench_from_now_on;
use crate::base::{Error, Result};
use crate::bench::{self, Dataset, Plan, Results, Settings, figures};
use crate::camera::Limit;
use crate::files::inputs::Inputs;
use crate::files::output::Staged;
use crate::geometry::Length;
use crate::gpu::Device;
use crate::render::{Method, Renderer, Schedule, Targets};
use crate::scene::{DemoSource, Origin, Recipe};
use crate::viewer::shell::command_line;
use clap::ValueEnum;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

/// The points of the paper's DS1 and DS2.
const DEMO_POINTS: [usize; 2] = [7_700_000, 12_400_000];
/// The demo's views that stand for the paper's four zoom levels.
const DEMO_VIEWS: [&str; 4] = ["country", "region", "city", "street"];
const QUICK_DIVISOR: usize = 25;
const FILES: [&str; 3] = ["results.json", "results.csv", "report.html"];

/// Run the paper's experiments and ours, and write results.json, results.csv, report.html and
/// figures/*.svg
///
/// With no INPUT it makes two demo data sets of the paper's sizes, and runs four zoom levels of
/// each.
#[derive(clap::Args, Debug)]
#[command(after_help = "Examples:
  localis bench -o results
  localis bench scene.toml --methods binned,avd --views city,street --frames 30 -o results
  localis bench scene.toml --flight --display-rate 144 --device-memory 256M -o flight
  localis bench --compare results other/results.json")]
#[command(mut_arg("size", |size| size.default_value_if("quick", "true", "640x360")))]
pub struct Args {
    /// The folder to write to; it is made if need be
    #[arg(short, long, value_name = "DIR", required_unless_present = "compare")]
    output: Option<PathBuf>,
    /// Which methods to run [default: all]
    #[arg(
        long,
        value_name = "A,B",
        value_enum,
        value_delimiter = ',',
        alias = "method"
    )]
    methods: Vec<Method>,
    /// Which of the scene's views to run [default: all]
    #[arg(
        long,
        value_name = "A,B",
        value_delimiter = ',',
        conflicts_with = "view"
    )]
    views: Vec<String>,
    /// The least timed frames of each view and method [default: 20]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=100_000))]
    frames: Option<u32>,
    /// The least time that each view is timed for [default: 3, or 0 with --frames]
    #[arg(long, value_name = "S", value_parser = |text: &str| number(text, Limit::SECONDS))]
    seconds: Option<f64>,
    /// How many pixels the picture moves between timed frames; 0 keeps the camera still
    #[arg(long, value_name = "PIXELS", default_value_t = Schedule::MOTION_PIXELS, allow_hyphen_values = true)]
    #[arg(value_parser = |text: &str| number(text.strip_suffix("px").unwrap_or(text), Limit::MOTION))]
    motion: f64,
    /// The tolerances at which binned and avd also draw the middle view
    #[arg(
        long,
        value_name = "A,B",
        value_delimiter = ',',
        default_value = "0.25px,0.5px,1px,2px,4px,8px"
    )]
    #[arg(default_value_if("quick", "true", "0.5px,2px,8px"))]
    sweep: Vec<Length>,
    /// Leave that sweep out
    #[arg(long, conflicts_with = "sweep")]
    no_sweep: bool,
    /// A short run: smaller demo data, a frame of 640x360, and at least 3 frames and half a second
    #[arg(long)]
    quick: bool,
    /// Compare the time and the quality of each method in two earlier runs; each is a results.json
    /// or its folder
    #[arg(long, num_args = 2, value_names = ["A", "B"], conflicts_with_all = ["path", "output"], action = clap::ArgAction::Set)]
    compare: Vec<PathBuf>,
    #[command(flatten)]
    flight: FlightArgs,
    #[command(flatten)]
    input: InputArgs,
    #[command(flatten)]
    view: ViewArgs,
    #[command(flatten)]
    device: DeviceArgs,
}

impl Args {
    fn recipes(&self) -> Vec<Recipe> {
        let recipe = self.view.aim(self.input.recipe());
        let (Origin::Demo(demo), None) = (&recipe.origin, self.input.demo_points) else {
            return vec![recipe];
        };
        let sizes = DEMO_POINTS.map(|points| {
            if self.quick {
                points / QUICK_DIVISOR
            } else {
                points
            }
        });
        sizes
            .map(|points| Recipe {
                origin: Origin::Demo(DemoSource { points, ..*demo }),
                ..recipe.clone()
            })
            .into()
    }

    fn plan(&self) -> Plan {
        let methods = if self.methods.is_empty() {
            Method::value_variants()
        } else {
            &self.methods
        };
        let (frames, seconds) = if self.quick { (3, 0.5) } else { (20, 3.0) };
        let seconds = self
            .seconds
            .unwrap_or(if self.frames.is_some() { 0.0 } else { seconds });
        let schedule = Schedule {
            warm_up: Schedule::WARM_UP,
            least_rounds: self.frames.unwrap_or(frames) as usize,
            least_time: Duration::from_secs_f64(seconds),
            motion_pixels: self.motion,
        };
        let sweep = distinct(self.sweep.iter().copied().filter(|_| !self.no_sweep));
        Plan {
            methods: distinct(methods.iter().copied()),
            sweep,
            schedule,
        }
    }

    /// The files are written after each view, so that an error or an interrupt loses nothing.
    fn run_on(
        &self,
        device: &Arc<Device>,
        recipe: &Recipe,
        folder: &Path,
        results: &mut Results,
    ) -> Result<()> {
        let start = Instant::now();
        let mut scene = recipe.read()?;
        // A flight of `binned` alone draws what the viewer draws.
        if !self.flight.flight || self.methods.iter().any(|&method| method != Method::Binned) {
            scene.suit_all_methods();
        }
        let read_seconds = start.elapsed().as_secs_f64();
        let mut names: Vec<String> = self.views.iter().chain(&self.view.view).cloned().collect();
        if !self.flight.flight {
            names = distinct(names);
        }
        names.iter().try_for_each(|name| scene.check_view(name))?;
        prepare_folder(
            folder,
            &scene.info().inputs,
            results.datasets.len(),
            &recipe.name(),
        )?;
        let start = Instant::now();
        let map = scene.prepare(&recipe.prepare)?;
        let preprocess_seconds = start.elapsed().as_secs_f64();
        let dataset = Dataset {
            read_seconds,
            preprocess_seconds,
            ..Dataset::describe(recipe.name(), &map)
        };
        if names.is_empty() {
            let is_wanted = |name: &&str| self.input.path.is_some() || DEMO_VIEWS.contains(name);
            names = map
                .view_names()
                .filter(is_wanted)
                .map(String::from)
                .collect();
        }
        let view = |name: String| {
            self.view
                .resolve_named(&map, Some(&name))
                .map(|view| (name, view))
        };
        let views = names.into_iter().map(view).collect::<Result<Vec<_>>>()?;
        if self.flight.flight {
            let plan = self.flight.plan(views, self.quick);
            let methods = if self.methods.is_empty() {
                vec![Method::Binned]
            } else {
                self.plan().methods
            };
            for method in methods {
                let renderer = Renderer::on_device(device.clone(), map.clone().into())?;
                results
                    .flights
                    .push(bench::fly(&plan, renderer, dataset.name.clone(), method)?);
                write(results, folder)?;
            }
            return Ok(());
        }
        let renderer = Renderer::on_device(device.clone(), map.into())?;
        let mut save = |results: &Results| {
            if results.results.is_empty() {
                Ok(())
            } else {
                write(results, folder)
            }
        };
        bench::run(&self.plan(), renderer, dataset, &views, results, &mut save)
    }
}

/// Makes the folders, and fails if a file of the data set at this place in the run could not be
/// written there.
fn prepare_folder(folder: &Path, inputs: &Inputs, place: usize, dataset: &str) -> Result<()> {
    let figure_folder = folder.join(figures::FOLDER);
    for folder in [folder, &figure_folder] {
        if folder.is_file() {
            let error = Error::invalid_argument(
                "it is a file, and must be a folder",
                "Move it, or choose another --output",
            );
            return Err(error.in_file(folder));
        }
        std::fs::create_dir_all(folder).map_err(|error| Error::writing(folder, error))?;
    }
    for file in FILES {
        inputs.check_output(&folder.join(file))?;
    }
    for figure in figures::Figure::ALL {
        inputs.check_output(&figure_folder.join(figure.file_name(place, dataset)))?;
    }
    Ok(())
}

/// Replaces all files of an earlier run in one step, and deletes those of its figures that this run
/// does not have.
fn write(results: &Results, folder: &Path) -> Result<()> {
    let figure_folder = folder.join(figures::FOLDER);
    std::fs::create_dir_all(&figure_folder)
        .map_err(|error| Error::writing(&figure_folder, error))?;
    let mut files: Vec<(PathBuf, String)> = Vec::new();
    for (name, text) in results.figure_files() {
        files.push((figure_folder.join(name), text));
    }
    let json = serde_json::to_string_pretty(results).expect("all keys are strings") + "\n";
    for (name, text) in FILES
        .into_iter()
        .zip([json, results.to_csv(), results.to_html()])
    {
        files.push((folder.join(name), text));
    }
    let mut staged: Vec<Staged> = Vec::new();
    for (path, text) in files {
        staged.push(Staged::write(&path, |writer| {
            writer.write_all(text.as_bytes())
        })?);
    }
    Staged::commit_together(staged, &figures::sealed_figures(&figure_folder)?)
}

pub fn run(args: Args) -> Result<()> {
    name_flags_of_bench_from_now_on();
    let Some(folder) = &args.output else {
        return print(bench::compare([&args.compare[0], &args.compare[1]])?);
    };
    let device_options = args.device.options();
    let device = device_options.open()?;
    Targets::check_size(&device, args.view.size())?;
    let schedule = args.plan().schedule;
    let settings = Settings {
        frames: schedule.least_rounds,
        seconds: schedule.least_time.as_secs_f64(),
        motion_pixels: schedule.motion_pixels,
        tolerance: args.view.tolerance.to_string(),
        topology: args.input.prepare_options().topology,
        validate: device_options.validate,
    };
    let command = format!("localis {}", command_line(words::without_their_keys()));
    let mut results = Results::begin(&device, command, args.view.size(), settings);
    let outcome = args
        .recipes()
        .iter()
        .try_for_each(|recipe| args.run_on(&device, recipe, folder, &mut results));
    if let Err(error) = outcome.and_then(|()| device.instance.check()) {
        if !results.results.is_empty() || !results.flights.is_empty() {
            print(results.to_text())?;
            log::warn!(
                "the run ended early; {} has the results so far",
                folder.display()
            );
        }
        return Err(error);
    }

    if let Some(skipped) = results
        .skipped
        .first()
        .filter(|_| results.results.is_empty())
    {
        let reason = skipped.reason.trim_end_matches('.');
        return Err(Error::unsupported(
            format!("no method could run: {reason}"),
            "Or choose other --methods",
        ));
    }
    results.complete = true;
    print(results.to_text())?;
    write(&results, folder)?;
    for dataset in &results.datasets {
        results
            .warnings(dataset)
            .iter()
            .for_each(|warning| log::warn!("{}: {warning}", dataset.name));
    }
    report(format_args!(
        "The report is {}",
        folder.join(FILES[2]).display()
    ));
    Ok(())
}
