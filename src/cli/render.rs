//! `localis render`: draws one view, or a flight through several, into PNG files.

use super::console::print;
use super::draw_args::FrameArgs;
use super::flight::{self, FlightStats, FrameStats};
use super::output::{require_extension, write_json};
use crate::base::{Error, Result, Step};
use crate::camera::View;
use crate::gpu::Capturer;
use crate::map::Map;
use crate::picture::Picture;
use crate::render::{DrawOptions, Renderer, Stats, Targets};
use crate::scene::Needs;
use std::path::PathBuf;

const DEFAULT_FRAMES: u32 = 120;

/// Draw a view to a PNG file, or a flight to numbered PNG files. No display is needed
#[derive(clap::Args)]
#[command(after_help = "Examples:
  localis render -o demo.png
  localis render scene.toml --view city -o city.png --stats city.json
  localis render roads.shp --terrain dem.tif --look-at-lonlat 9.52,47.14 --range 5000 --tilt 60 \
    -o roads.png
  localis render districts.gpkg --color-by population --show-legend --show-scale-bar \
    -o districts.png
  localis render scene.toml --path country,city,street --frames 240 -o flight.png \
    --stats flight.json")]
pub struct RenderArgs {
    /// The PNG file to write. With --path, the pictures are named FILE-0001.png and so on
    #[arg(short, long, value_name = "FILE.png")]
    output: PathBuf,
    /// Also write the times of the frame's passes and its counts of segments to this JSON file.
    /// With --path, the file lists every frame
    #[arg(long, value_name = "FILE.json")]
    stats: Option<PathBuf>,
    /// Also capture the frame into this file for the RenderDoc debugger, which must be installed
    #[arg(long, value_name = "FILE.rdc")]
    capture: Option<PathBuf>,
    /// Draw only the lines and fills, on a transparent background. A pixel's alpha is their
    /// coverage times their opacity
    #[arg(long)]
    lines_only: bool,
    /// Draw N x N samples for each pixel and average them, which makes the ground finer. N is from
    /// 1 to 8. --stats reports the time of a single sample
    #[arg(long, value_name = "N", default_value_t = 1, alias = "supersampling")]
    #[arg(value_parser = clap::value_parser!(u32).range(1..=8))]
    supersample: u32,
    /// Draw the data's attribution (see --credit) into a corner of the picture. The PNG's metadata
    /// holds it in any case
    #[arg(long)]
    show_credit: bool,
    /// Draw the legend into the picture
    #[arg(long, alias = "legend")]
    show_legend: bool,
    /// Draw a scale bar into the picture
    #[arg(long, alias = "scale-bar")]
    show_scale_bar: bool,
    /// Fly through two or more named views of the scene, and write a picture for each frame. Cannot
    /// be combined with --view or --capture
    #[arg(long = "path", value_name = "VIEW,VIEW,...", value_delimiter = ',')]
    #[arg(conflicts_with_all = ["view", "capture"])]
    stops: Vec<String>,
    /// The number of pictures in the whole flight of --path, at least 2 [default: 120]
    #[arg(long, value_name = "N", requires = "stops")]
    #[arg(value_parser = clap::value_parser!(u32).range(2..=1_000_000))]
    frames: Option<u32>,
    #[command(flatten)]
    frame: FrameArgs,
}

/// The content of the `--stats` file for a single view.
#[derive(serde::Serialize)]
struct ViewStats<'a> {
    view: &'a str,
    #[serde(flatten)]
    stats: Stats,
}

impl RenderArgs {
    fn picture_paths(&self) -> Vec<PathBuf> {
        if self.stops.is_empty() {
            return vec![self.output.clone()];
        }
        flight::file_names(&self.output, self.frames.unwrap_or(DEFAULT_FRAMES) as usize)
    }

    fn output_paths(&self) -> impl Iterator<Item = PathBuf> {
        self.picture_paths()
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

    /// Finds the mistakes that show in the flags alone.
    fn check(&self) -> Result<()> {
        require_extension(
            &self.output,
            "png",
            "pictures are written as PNG only",
            "End the name in .png",
        )?;
        let mut seen = std::collections::HashSet::new();
        for path in self.output_paths() {
            if !seen.insert(std::path::absolute(&path).ok()) {
                return Err(Error::invalid_argument(
                    "it is named for two outputs",
                    "Give each its own name",
                )
                .in_file(&path));
            }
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

pub fn run(args: RenderArgs) -> Result<()> {
    // Every quick check comes before the slow preprocess.
    args.check()?;
    let FrameArgs { view, draw, .. } = &args.frame;
    let device_options = args.frame.device_options(args.capture.is_some());
    let device = device_options.open()?;
    Targets::check_size(&device, view.size())?;
    let samples = view
        .size()
        .map(|side| side.saturating_mul(args.supersample));
    Targets::check_size(&device, samples).map_err(|error| error.within("with --supersample"))?;
    let recipe = args.frame.recipe();
    let scene = recipe.read()?;
    for path in args.output_paths() {
        scene.info().inputs.check_output(&path)?;
    }
    for name in &args.stops {
        scene.check_view(name)?;
    }
    view.check(&scene)?;

    let needs = Needs {
        heights: true,
        image: !args.lines_only,
        drawing: true,
    };
    let map = scene.prepare_only(&recipe.prepare, needs)?;
    let map = map.with_looks(map.styles().scaled(draw.display_scale.unwrap_or(1.0)));
    let options = DrawOptions {
        lines_only: args.lines_only,
        supersampling: args.supersample,
        ..draw.options()
    };
    let renderer = Renderer::on_device(device, map.clone().into(), device_options.memory)?;
    if args.stops.is_empty() {
        draw_view(&args, &map, renderer, &options)
    } else {
        draw_flight(&args, &map, renderer, &options)
    }
}

/// Drops the renderer, and fails if the validation layer has reported anything, even about that.
fn close(renderer: Renderer) -> Result<()> {
    let instance = renderer.device().instance.clone();
    drop(renderer);
    instance.check()
}

fn draw_view(
    args: &RenderArgs,
    map: &Map,
    mut renderer: Renderer,
    options: &DrawOptions,
) -> Result<()> {
    let view = args.frame.view.resolve(map)?;
    let name = &map.info().view_entry(args.frame.view.view.as_deref())?.name;
    let step = Step::begin("Drawing", 0);
    let mut picture = renderer.render(&view, options)?;
    let mut stats_file = None;
    if let Some(path) = &args.stats {
        stats_file = Some((path, renderer.measure(&view, options)?));
    }
    if let Some(path) = &args.capture {
        Capturer::new()?.capture(path, || renderer.draw(&view, options))?;
    }
    args.annotate(&mut picture, map, &view);
    drop(step);
    close(renderer)?;

    picture.save(&args.output)?;
    if let Some((path, stats)) = stats_file {
        write_json(path, &ViewStats { view: name, stats })?;
    }
    print(args.output.display())
}

fn draw_flight(
    args: &RenderArgs,
    map: &Map,
    mut renderer: Renderer,
    options: &DrawOptions,
) -> Result<()> {
    let paths = args.picture_paths();
    let mut stops = Vec::new();
    for name in &args.stops {
        stops.push(args.frame.view.resolve_named(map, Some(name))?);
    }
    let views = flight::views(map, &stops, paths.len());

    let step = Step::begin("Drawing", views.len());
    // A driver may finish compiling in the first frame, which would count as that frame's time.
    renderer.draw(&views[0], options)?;
    let mut frames = Vec::new();
    renderer.render_each(&views, options, |index, mut picture, report| {
        frames.push(FrameStats::new(index + 1, &views[index], &report));
        args.annotate(&mut picture, map, &views[index]);
        picture.save(&paths[index])?;
        print(paths[index].display())?;
        step.advance(1);
        Ok(())
    })?;
    drop(step);

    let adapter = &renderer.device().adapter;
    let stats = FlightStats {
        path: &args.stops,
        method: options.method,
        device: adapter.name.clone(),
        driver: adapter.driver.clone(),
        size: views[0].size,
        frames,
    };
    close(renderer)?;
    if let Some(path) = &args.stats {
        write_json(path, &stats)?;
    }
    Ok(())
}
