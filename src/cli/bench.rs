//! `localis bench`: loads the data sets, and runs the experiments or a flight on each.
//!
//! "The paper" is Amiraghdam, Diehl and Pajarola, "LOCALIS", Computer Graphics Forum 39(3), 2020.

use super::args::{InputArgs, ViewArgs};
use super::bench_flight::FlightArgs;
use super::console::{print, report};
use super::draw_args::DeviceArgs;
use super::parsers::{self, within};
use super::redaction::redacted_arguments;
use crate::base::array::distinct;
use crate::base::settings::name_flags_of_bench_from_now_on;
use crate::base::{Error, Result};
use crate::bench::{self, BenchPlan, Dataset, Results, Settings, output};
use crate::camera::Limit;
use crate::geometry::Length;
use crate::render::{Method, Pipelines, Renderer, Schedule, Targets};
use crate::scene::{DemoSource, Origin, Recipe};
use crate::viewer::shell::command_line;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

/// The numbers of points in the paper's two data sets, DS1 and DS2.
const DEMO_POINTS: [usize; 2] = [7_700_000, 12_400_000];
/// The demo's views that stand for the paper's four zoom levels.
const DEMO_VIEWS: [&str; 4] = ["country", "region", "city", "street"];
/// `--quick` divides the demo's points by this.
const QUICK_DIVISOR: usize = 25;

/// Measure the speed and the quality of the drawing methods, and write a report
///
/// The experiments are those of the LOCALIS paper (2020) and some more. The output folder gets
/// results.json, results.csv, report.html and figures/*.svg. With no INPUT and no --demo-points,
/// the command makes two demo data sets of the paper's sizes (7.7 and 12.4 million points), and
/// measures four views of each.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  localis bench -o results
  localis bench scene.toml --methods binned,avd --views city,street --frames 30 -o results
  localis bench scene.toml --flight --display-rate 144 --device-memory 256M -o flight
  localis bench --compare results other/results.json")]
#[command(mut_arg("size", |size| size.default_value_if("quick", "true", "640x360")))]
pub struct BenchArgs {
    /// The folder for the results. It is created if it is missing, and the files of an earlier run
    /// are replaced. Required, except with --compare
    #[arg(short, long, value_name = "DIR", required_unless_present = "compare")]
    output: Option<PathBuf>,
    /// The drawing methods to measure, separated by commas [default: all]
    #[arg(
        long,
        value_name = "A,B",
        value_enum,
        value_delimiter = ',',
        alias = "method"
    )]
    methods: Vec<Method>,
    /// The named views to measure, separated by commas. Cannot be combined with --view [default:
    /// all views of the scene; for the demo country, region, city and street]
    #[arg(
        long,
        value_name = "A,B",
        value_delimiter = ',',
        conflicts_with = "view"
    )]
    views: Vec<String>,
    /// Time at least this many frames of each view and method [default: 20, or 3 with --quick]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=100_000))]
    frames: Option<u32>,
    /// Time each view for at least this many seconds [default: 3, or 0.5 with --quick, or 0 with
    /// --frames]
    #[arg(long, value_name = "S", value_parser = within(&Limit::SECONDS))]
    seconds: Option<f64>,
    /// How many pixels the picture moves between timed frames, from 0 (a still camera) to 100
    #[arg(long, value_name = "PIXELS", default_value_t = Schedule::MOTION_PIXELS)]
    #[arg(allow_hyphen_values = true, value_parser = parsers::motion)]
    motion: f64,
    /// Also measure binned and avd at each of these tolerances, in the middle one of the views.
    /// Separate tolerances by commas, and write each as for --tolerance. With --quick the default
    /// is 0.5px,2px,8px
    #[arg(
        long,
        value_name = "A,B",
        value_delimiter = ',',
        default_value = "0.25px,0.5px,1px,2px,4px,8px"
    )]
    #[arg(default_value_if("quick", "true", "0.5px,2px,8px"))]
    sweep: Vec<Length>,
    /// Skip the measurements of --sweep
    #[arg(long, conflicts_with = "sweep")]
    no_sweep: bool,
    /// Make a short run by changing the defaults: demo data of a 25th of the size, a frame of
    /// 640x360, fewer timed frames and a shorter sweep
    #[arg(long)]
    quick: bool,
    /// Measure nothing, and compare the time and the quality of each method in two earlier runs. A
    /// and B are each a results.json or its folder. Cannot be combined with INPUT or --output
    #[arg(long, num_args = 2, value_names = ["A", "B"], action = clap::ArgAction::Set)]
    #[arg(conflicts_with_all = ["path", "output"])]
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

impl BenchArgs {
    /// Returns a recipe for each data set: the input, or else the demo at the paper's two sizes.
    fn recipes(&self) -> Vec<Recipe> {
        let recipe = self.view.aim(self.input.recipe());
        let (Origin::Demo(demo), None) = (&recipe.origin, self.input.demo_points) else {
            return vec![recipe];
        };
        let divisor = if self.quick { QUICK_DIVISOR } else { 1 };
        DEMO_POINTS
            .map(|points| Recipe {
                origin: Origin::Demo(DemoSource {
                    points: points / divisor,
                    ..*demo
                }),
                ..recipe.clone()
            })
            .into()
    }

    fn methods(&self) -> Vec<Method> {
        if !self.methods.is_empty() {
            distinct(self.methods.clone())
        } else if self.flight.flight {
            vec![Method::Binned]
        } else {
            Method::ALL.into()
        }
    }

    fn plan(&self) -> BenchPlan {
        let (frames, seconds) = match self.frames {
            Some(frames) => (frames, 0.0),
            None if self.quick => (3, 0.5),
            None => (20, 3.0),
        };
        // A run under the validation layers looks for faults, and its times count for little. A
        // short warm-up is enough for the layers to see such frames.
        let warm_up = if self.device.options().validate {
            Duration::from_millis(20)
        } else {
            Schedule::WARM_UP
        };
        BenchPlan {
            methods: self.methods(),
            sweep: if self.no_sweep {
                Vec::new()
            } else {
                distinct(self.sweep.clone())
            },
            schedule: Schedule {
                warm_up,
                least_rounds: frames as usize,
                least_time: Duration::from_secs_f64(self.seconds.unwrap_or(seconds)),
                motion_pixels: self.motion,
            },
        }
    }

    /// Measures one data set, and adds it to `results`. The files are written after each view or
    /// flight, so that an error or an interrupt loses nothing.
    fn run_on(
        &self,
        pipelines: &Arc<Pipelines>,
        recipe: &Recipe,
        folder: &Path,
        results: &mut Results,
    ) -> Result<()> {
        let is_flight = self.flight.flight;
        let allowance = self.device.options().memory;
        let start = Instant::now();
        let mut scene = recipe.read()?;
        // A flight of `binned` alone keeps the styles that the viewer would draw.
        if !is_flight || self.methods() != [Method::Binned] {
            scene.suit_all_methods();
        }
        let read_seconds = start.elapsed().as_secs_f64();

        let mut names: Vec<String> = self.views.iter().chain(&self.view.view).cloned().collect();
        // Only a flight may come back to a view.
        if !is_flight {
            names = distinct(names);
        }
        for name in &names {
            scene.check_view(name)?;
        }
        output::prepare_folder(
            folder,
            &scene.info().inputs,
            results.datasets.len(),
            &recipe.name(),
        )?;

        let start = Instant::now();
        let map = scene.prepare(&recipe.prepare)?;
        let dataset = Dataset {
            read_seconds,
            preprocess_seconds: start.elapsed().as_secs_f64(),
            ..Dataset::describe(recipe.name(), &map)
        };
        if names.is_empty() {
            names = map
                .view_names()
                .filter(|name| self.input.path.is_some() || DEMO_VIEWS.contains(name))
                .map(String::from)
                .collect();
        }
        let mut views = Vec::new();
        for name in names {
            let view = self.view.resolve_named(&map, Some(&name))?;
            views.push((name, view));
        }

        if is_flight {
            let plan = self.flight.plan(views, self.quick);
            for method in self.methods() {
                // A flight reports how long its pipelines took to compile, so it shares none.
                let renderer =
                    Renderer::on_device(pipelines.device.clone(), map.clone().into(), allowance)?;
                results
                    .flights
                    .push(bench::fly(&plan, renderer, dataset.name.clone(), method)?);
                output::write(results, folder)?;
            }
            return Ok(());
        }
        let renderer = Renderer::with_pipelines(pipelines.clone(), map.into(), allowance)?;
        bench::run(
            &self.plan(),
            renderer,
            dataset,
            &views,
            results,
            &mut |results| {
                if results.results.is_empty() {
                    return Ok(());
                }
                output::write(results, folder)
            },
        )
    }
}

pub fn run(args: BenchArgs) -> Result<()> {
    name_flags_of_bench_from_now_on();
    let Some(folder) = &args.output else {
        return print(bench::compare(&args.compare[0], &args.compare[1])?);
    };
    let device_options = args.device.options();
    let device = device_options.open()?;
    Targets::check_size(&device, args.view.size())?;
    let recipes = args.recipes();
    let schedule = args.plan().schedule;
    let settings = Settings {
        frames: schedule.least_rounds,
        seconds: schedule.least_time.as_secs_f64(),
        motion_pixels: schedule.motion_pixels,
        tolerance: args.view.tolerance.to_string(),
        topology: recipes[0].prepare.topology,
        validate: device_options.validate,
    };
    let command = format!("localis {}", command_line(redacted_arguments()));
    let mut results = Results::begin(&device, command, args.view.size(), settings);
    let pipelines = Arc::new(Pipelines::new(&device));
    let outcome = recipes
        .iter()
        .try_for_each(|recipe| args.run_on(&pipelines, recipe, folder, &mut results));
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
    if results.results.is_empty()
        && let Some(skipped) = results.skipped.first()
    {
        let reason = skipped.reason.trim_end_matches('.');
        return Err(Error::unsupported(
            format!("no method could run: {reason}"),
            "Or choose other --methods",
        ));
    }

    results.complete = true;
    print(results.to_text())?;
    output::write(&results, folder)?;
    for dataset in &results.datasets {
        for warning in results.warnings(dataset) {
            log::warn!("{}: {warning}", dataset.name);
        }
    }
    report(format_args!(
        "The report is {}",
        folder.join(output::REPORT_FILE).display()
    ));
    Ok(())
}

#[cfg(test)]
mod tests;
