//! `localis render`

use super::args::{InputArgs, ViewArgs};
use super::console::print;
use super::draw_args::{DeviceArgs, DrawArgs};
use crate::error::{Error, Result};
use crate::files::output::write_file;
use crate::gpu::Capturer;
use crate::progress::Step;
use crate::render::{DeviceOptions, DrawOptions, Renderer, Stats, Targets};
use crate::scene::Needs;
use std::path::PathBuf;

/// Draw one frame to a PNG file; no display is needed
#[derive(clap::Args, Debug)]
#[command(after_help = "Examples:
  localis render -o demo.png
  localis render scene.toml --view city -o city.png --stats city.json
  localis render roads.shp --terrain dem.tif --look-at-lonlat 9.52,47.14 --range 5000 --tilt 60 -o roads.png")]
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
    /// Print the scene's credit in the picture's corner; the PNG's metadata always has it
    #[arg(long)]
    show_credit: bool,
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
    fn outputs(&self) -> impl Iterator<Item = &PathBuf> {
        [&self.output].into_iter().chain(&self.stats).chain(&self.capture)
    }

    fn check_names(&self) -> Result<()> {
        if !self.output.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("png")) {
            return Err(Error::invalid_argument("pictures are written as PNG only", "End the name in .png")
                .in_file(&self.output));
        }
        let mut seen = std::collections::HashSet::new();
        if let Some(twice) = self.outputs().find(|path| !seen.insert(std::path::absolute(path).ok())) {
            return Err(Error::invalid_argument("it is named for two outputs", "Give each its own name").in_file(twice));
        }
        Ok(())
    }
}

pub fn run(args: Args) -> Result<()> {
    // All that can fail quickly does so before the preprocess.
    args.check_names()?;
    let device = DeviceOptions { renderdoc: args.capture.is_some(), ..args.device.options() }.open()?;
    Targets::check_size(&device, args.view.size())?;
    let scene = args.input.recipe_to_show().read()?;
    args.outputs().try_for_each(|path| scene.info().inputs.check_output(path))?;
    args.view.check(&scene)?;
    let needs = Needs { heights: true, image: !args.lines_only, drawing: true };
    let map = scene.prepare_only(&args.input.prepare_options(), needs)?;
    let map = map.with_looks(map.styles().scaled(args.draw.display_scale.unwrap_or(1.0)));

    let view = args.view.resolve(&map)?;
    let name = map.info().view_entry(args.view.view.as_deref())?.name.clone();
    let options = DrawOptions { lines_only: args.lines_only, ..args.draw.options() };
    let mut renderer = Renderer::on_device(device.clone(), map.into())?;
    let step = Step::begin("Drawing", 0);
    let mut picture = renderer.render(&view, &options)?;
    let stats = args.stats.as_ref().map(|_| renderer.measure(&view, &options)).transpose()?;
    if let Some(path) = &args.capture {
        Capturer::new()?.capture(path, || renderer.draw(&view, &options))?;
    }
    drop((step, renderer));
    device.instance.check()?;

    if args.show_credit {
        picture.show_credit();
    }
    picture.save(&args.output)?;
    if let Some((path, stats)) = args.stats.zip(stats) {
        let json = serde_json::to_string_pretty(&ViewStats { view: &name, stats }).expect("all keys are strings");
        write_file(&path, (json + "\n").as_bytes())?;
    }
    print(args.output.display())
}
