//! `localis view`

use super::args::{InputArgs, ViewArgs};
use super::console::{self, print};
use super::draw_args::{DeviceArgs, DrawArgs};
use crate::base::Result;
use crate::render::DeviceOptions;
use crate::viewer::{self, Launch};
use std::path::PathBuf;

/// Explore the map in a window; press ? there for the keys
#[derive(clap::Args, Debug)]
#[command(after_help = "Examples:
  localis view
  localis view roads.shp --terrain dem.tif
  localis view scene.toml --view city --size 1280x720")]
pub struct Args {
    /// Show each frame at once, without waiting for the display
    #[arg(long)]
    no_vsync: bool,
    /// Keep the full resolution while moving, also on a slow device
    #[arg(long)]
    full_resolution: bool,
    /// Attach RenderDoc; the panel's capture button then writes this file
    #[arg(long, value_name = "FILE.rdc")]
    capture: Option<PathBuf>,
    #[command(flatten)]
    input: InputArgs,
    #[command(flatten)]
    view: ViewArgs,
    #[command(flatten)]
    draw: DrawArgs,
    #[command(flatten)]
    device: DeviceArgs,
}

pub fn run(
    Args {
        no_vsync,
        full_resolution,
        capture,
        input,
        mut view,
        draw,
        device,
    }: Args,
) -> Result<()> {
    console::keep_warnings();
    viewer::run(Launch {
        recipe: view.aim(input.recipe_to_show()),
        options: draw.options(),
        device: DeviceOptions {
            renderdoc: capture.is_some(),
            ..device.options()
        },
        size: view.size,
        display_scale: draw.display_scale,
        vsync: !no_vsync,
        adapts_resolution: !full_resolution,
        capture: capture.clone(),
        print: |line| print(line).unwrap_or_else(|error| log::warn!("{error}")),
        take_warnings: console::take_warnings,
        first_view: Box::new(move |map, size| {
            capture
                .iter()
                .try_for_each(|path| map.info().inputs.check_output(path))?;
            view.size = Some(size);
            view.resolve(map)
        }),
    })
}
