//! `localis render`

use super::args::{InputArgs, ViewArgs};
use super::console::print;
use super::draw_args::{DeviceArgs, DrawArgs};
use super::flight;
use crate::base::{Error, Result, Step};
use crate::camera::View;
use crate::files::output::write_file;
use crate::gpu::Capturer;
use crate::map::Map;
use crate::picture::Picture;
use crate::render::{DeviceOptions, DrawOptions, Renderer, Stats, Targets};
use crate::scene::Needs;
use std::path::PathBuf;

const DEFAULT_FRAMES: u32 = 120;

/// Draw one frame to a PNG file, or a flight to many; no display is needed
#[derive(clap::Args, Debug)]
#[command(after_help = "Examples:
  localis render -o demo.png
  localis render scene.toml --view city -o city.png --stats city.json
  localis render roads.shp --terrain dem.tif --look-at-lonlat 9.52,47.14 --range 5000 --tilt 60 -o roads.png
  localis render districts.gpkg --color-by population --show-legend --show-scale-bar -o districts.png
  localis render scene.toml --path country,city,street --frames 240 -o flight.png --stats flight.json")]
pub struct Args {
    /// The PNG file to write
    #[arg(short, long, value_name = "FILE.png")]
    output: PathBuf,
    /// Also write what the frame cost
    #[arg(long, value_name = "FILE.json")]
    stats: Option<PathBuf>,
    /// Also write a RenderDoc capture of the frame
    #[arg(long, value_name = "FILE.rdc")]
    capture: Option<PathBuf>,
    /// Transparent ground; alpha is the coverage of lines and fills times their opacity
    #[arg(long)]
    lines_only: bool,
    /// Draw N x N samples for each pixel, for a finer still; --stats is about one
    #[arg(long, value_name = "N", default_value_t = 1, alias = "supersampling", value_parser = clap::value_parser!(u32).range(1..=8))]
    supersample: u32,
    /// Print the scene's credit in the picture's corner; the PNG's metadata always has it
    #[arg(long)]
    show_credit: bool,
    /// Draw the legend into the picture
    #[arg(long, alias = "legend")]
    show_legend: bool,
    /// Draw a scale bar into the picture
    #[arg(long, alias = "scale-bar")]
    show_scale_bar: bool,
    /// Fly through these named views, and number the pictures: FILE-0001.png and so on
    #[arg(long = "path", value_name = "VIEW,VIEW,...", value_delimiter = ',', conflicts_with_all = ["view", "capture"])]
    stops: Vec<String>,
    /// How many pictures the whole flight has [default: 120]
    #[arg(long, value_name = "N", requires = "stops", value_parser = clap::value_parser!(u32).range(2..=1_000_000))]
    frames: Option<u32>,
    #[command(flatten)]
    input: InputArgs,
    #[command(flatten)]
    view: ViewArgs,
    #[command(flatten)]
    draw: DrawArgs,
    #[command(flatten)]
    device: DeviceArgs,
}

#[derive(serde::Serialize)]
struct ViewStats<'a> {
    view: &'a str,
    #[serde(flatten)]
    stats: Stats,
}

impl Args {
    fn pictures(&self) -> Vec<PathBuf> {
        if self.stops.is_empty() {
            return vec![self.output.clone()];
        }
        flight::file_names(&self.output, self.frames.unwrap_or(DEFAULT_FRAMES) as usize)
    }

    fn outputs(&self) -> impl Iterator<Item = PathBuf> {
        self.pictures()
            .into_iter()
            .chain(self.stats.clone())
            .chain(self.capture.clone())
    }

    fn annotate(&self, picture: &mut Picture, map: &Map, view: &View) {
        if self.show_legend {
            picture.show_legend(map, view);
        }
        if self.show_scale_bar {
            picture.show_scale_bar(map, view);
        }
        if self.show_credit {
            picture.show_credit();
        }
    }

    fn write_stats(&self, stats: &impl serde::Serialize) -> Result<()> {
        let json = serde_json::to_string_pretty(stats).expect("all keys are strings") + "\n";
        self.stats
            .iter()
            .try_for_each(|path| write_file(path, json.as_bytes()))
    }

    fn check_names(&self) -> Result<()> {
        if !self
            .output
            .extension()
            .is_some_and(|extension| extension.eq_ignore_ascii_case("png"))
        {
            return Err(Error::invalid_argument(
                "pictures are written as PNG only",
                "End the name in .png",
            )
            .in_file(&self.output));
        }
        let mut seen = std::collections::HashSet::new();
        if let Some(twice) = self
            .outputs()
            .find(|path| !seen.insert(std::path::absolute(path).ok()))
        {
            return Err(Error::invalid_argument(
                "it is named for two outputs",
                "Give each its own name",
            )
            .in_file(&twice));
        }
        if self.stops.len() == 1 {
            return Err(Error::invalid_argument(
                "a flight needs two views or more",
                "Name them as in --path country,city",
            ));
        }
        Ok(())
    }
}

pub fn run(args: Args) -> Result<()> {
    // All that can fail quickly does so before the preprocess.
    args.check_names()?;
    let device = DeviceOptions {
        renderdoc: args.capture.is_some(),
        ..args.device.options()
    }
    .open()?;
    Targets::check_size(&device, args.view.size())?;
    let samples = args
        .view
        .size()
        .map(|side| side.saturating_mul(args.supersample));
    Targets::check_size(&device, samples).map_err(|error| error.within("with --supersample"))?;
    let scene = args.view.aim(args.input.recipe_to_show()).read()?;
    args.outputs()
        .try_for_each(|path| scene.info().inputs.check_output(&path))?;
    args.stops
        .iter()
        .try_for_each(|name| scene.check_view(name))?;
    args.view.check(&scene)?;
    let needs = Needs {
        heights: true,
        image: !args.lines_only,
        drawing: true,
    };
    let map = scene.prepare_only(&args.input.prepare_options(), needs)?;
    let map = map.with_looks(map.styles().scaled(args.draw.display_scale.unwrap_or(1.0)));

    let options = DrawOptions {
        lines_only: args.lines_only,
        supersampling: args.supersample,
        ..args.draw.options()
    };
    let renderer = Renderer::on_device(device, map.into())?;
    if args.stops.is_empty() {
        draw_one(&args, renderer, &options)
    } else {
        draw_flight(&args, renderer, &options)
    }
}

/// Fails if the validation layers had anything to say, about the teardown too.
fn close(renderer: Renderer) -> Result<()> {
    let instance = renderer.device().instance.clone();
    drop(renderer);
    instance.check()
}

fn draw_one(args: &Args, mut renderer: Renderer, options: &DrawOptions) -> Result<()> {
    let view = args.view.resolve(renderer.map())?;
    let name = renderer
        .map()
        .info()
        .view_entry(args.view.view.as_deref())?
        .name
        .clone();
    let step = Step::begin("Drawing", 0);
    let mut picture = renderer.render(&view, options)?;
    let stats = args
        .stats
        .as_ref()
        .map(|_| renderer.measure(&view, options))
        .transpose()?;
    if let Some(path) = &args.capture {
        Capturer::new()?.capture(path, || renderer.draw(&view, options))?;
    }
    args.annotate(&mut picture, renderer.map(), &view);
    drop(step);
    close(renderer)?;

    picture.save(&args.output)?;
    stats.map_or(Ok(()), |stats| {
        args.write_stats(&ViewStats { view: &name, stats })
    })?;
    print(args.output.display())
}

fn draw_flight(args: &Args, mut renderer: Renderer, options: &DrawOptions) -> Result<()> {
    let files = args.pictures();
    let stop = |name: &String| args.view.resolve_named(renderer.map(), Some(name));
    let stops = args.stops.iter().map(stop).collect::<Result<Vec<_>>>()?;
    let views = flight::views(renderer.map(), &stops, files.len());
    let stats = flight::fly(
        &mut renderer,
        &args.stops,
        &views,
        options,
        |index, mut picture, map| {
            args.annotate(&mut picture, map, &views[index]);
            picture.save(&files[index])?;
            print(files[index].display())
        },
    )?;
    close(renderer)?;
    args.write_stats(&stats)
}
