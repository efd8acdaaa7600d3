//! `localis bench`

use super::args::{InputArgs, ViewArgs};
use super::console::{print, report};
use super::draw_args::DeviceArgs;
use crate::bench::{self, Bench, Results, Settings};
use crate::error::{Error, Result};
use crate::files::output::Staged;
use crate::render::{Method, Targets};
use crate::scene::{Origin, Recipe};
use clap::ValueEnum;
use std::path::{Path, PathBuf};

/// The points of the paper's DS1 and DS2.
const DEMO_POINTS: [usize; 2] = [7_700_000, 12_400_000];
/// The demo's views that stand for the paper's four zoom levels.
const DEMO_VIEWS: [&str; 4] = ["country", "region", "city", "street"];
const QUICK_DIVISOR: usize = 25;
const FILES: [&str; 3] = ["results.json", "results.csv", "report.html"];

/// Run the paper's experiments and ours, and write results.json, results.csv and report.html
///
/// With no INPUT it makes two demo data sets of the paper's sizes, and runs four zoom levels of each.
#[derive(clap::Args, Debug)]
#[command(after_help = "Examples:
  localis bench -o results
  localis bench scene.toml --methods binned,avd --views city,street --frames 30 -o results
  localis bench --compare results other/results.json")]
#[command(mut_arg("size", |size| size.default_value_if("quick", "true", "640x360")))]
pub struct Args {
    /// The folder to write to; it is made if need be
    #[arg(short, long, value_name = "DIR", required_unless_present = "compare")]
    output: Option<PathBuf>,
    /// Which methods to run [default: all]
    #[arg(long, value_name = "A,B", value_enum, value_delimiter = ',')]
    methods: Vec<Method>,
    /// Which of the scene's views to run [default: all]
    #[arg(long, value_name = "A,B", value_delimiter = ',', conflicts_with = "view")]
    views: Vec<String>,
    /// Timed frames of each view and method
    #[arg(long, value_name = "N", default_value = "11", default_value_if("quick", "true", "3"))]
    #[arg(value_parser = clap::value_parser!(u32).range(1..=100_000))]
    frames: u32,
    /// A short run: smaller demo data, a frame of 640x360, and 3 frames
    #[arg(long)]
    quick: bool,
    /// Print two earlier runs side by side; each is a results.json or its folder
    #[arg(long, num_args = 2, value_names = ["A", "B"], conflicts_with_all = ["path", "output"], action = clap::ArgAction::Set)]
    compare: Vec<PathBuf>,
    #[command(flatten)]
    input: InputArgs,
    #[command(flatten)]
    view: ViewArgs,
    #[command(flatten)]
    device: DeviceArgs,
}

fn distinct<T: PartialEq>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut kept = Vec::new();
    items.into_iter().for_each(|item| {
        if !kept.contains(&item) {
            kept.push(item)
        }
    });
    kept
}

impl Args {
    fn recipes(&self) -> Vec<Recipe> {
        let recipe = self.input.recipe();
        let (Origin::Demo { seed, .. }, None) = (&recipe.origin, self.input.demo_points) else { return vec![recipe] };
        let sizes = DEMO_POINTS.map(|points| if self.quick { points / QUICK_DIVISOR } else { points });
        sizes.map(|points| Recipe { origin: Origin::Demo { points, seed: *seed }, ..recipe.clone() }).into()
    }

    fn run_on(&self, bench: &mut Bench, recipe: &Recipe, folder: &Path) -> Result<()> {
        let scene = recipe.read()?;
        let mut names = distinct(self.views.iter().chain(&self.view.view).cloned());
        names.iter().try_for_each(|name| scene.check_view(name))?;
        std::fs::create_dir_all(folder).map_err(|error| Error::writing(folder, error))?;
        FILES.iter().try_for_each(|file| scene.info().inputs.check_output(&folder.join(file)))?;
        let map = scene.prepare(&recipe.prepare)?;
        if names.is_empty() {
            let is_wanted = |name: &&str| self.input.path.is_some() || DEMO_VIEWS.contains(name);
            names = map.view_names().filter(is_wanted).map(String::from).collect();
        }
        let view = |name: String| self.view.resolve_named(&map, Some(&name)).map(|view| (name, view));
        let views = names.into_iter().map(view).collect::<Result<Vec<_>>>()?;
        bench.run(&recipe.name(), map, &views)
    }
}

fn write(results: &Results, folder: &Path) -> Result<()> {
    let json = serde_json::to_string_pretty(results).expect("all keys are strings") + "\n";
    let stage =
        |(file, text): (&str, String)| Staged::write(&folder.join(file), |writer| writer.write_all(text.as_bytes()));
    let staged =
        FILES.into_iter().zip([json, results.to_csv(), results.to_html()]).map(stage).collect::<Result<Vec<_>>>()?;
    staged.into_iter().try_for_each(Staged::commit)
}

pub fn run(args: Args) -> Result<()> {
    let Some(folder) = &args.output else {
        return print(bench::compare([&args.compare[0], &args.compare[1]])?);
    };
    let device_options = args.device.options();
    let device = device_options.open()?;
    Targets::check_size(&device, args.view.size())?;
    let methods =
        distinct(if args.methods.is_empty() { Method::value_variants() } else { &args.methods }.iter().copied());
    let settings = Settings {
        frames: args.frames as usize,
        tolerance: args.view.tolerance.to_string(),
        topology: args.input.prepare_options().topology,
        validate: device_options.validate,
    };
    let mut bench = Bench::new(device.clone(), methods, args.view.size(), settings);
    args.recipes().iter().try_for_each(|recipe| args.run_on(&mut bench, recipe, folder))?;
    device.instance.check()?;

    let results = bench.results;
    if let Some(skipped) = results.skipped.first().filter(|_| results.results.is_empty()) {
        let reason = skipped.reason.trim_end_matches('.');
        return Err(Error::unsupported(format!("no method could run: {reason}"), "Or choose other --methods"));
    }
    write(&results, folder)?;
    print(results.to_text())?;
    report(format_args!("The report is {}", folder.join(FILES[2]).display()));
    Ok(())
}
