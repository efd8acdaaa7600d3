//! `localis view`: turns the flags into a `Launch`, and hands over to the viewer.

use super::console::{self, print};
use super::draw_args::FrameArgs;
use crate::base::Result;
use crate::viewer::{self, Launch};
use std::path::PathBuf;

/// Explore the map in an interactive window. Press ? there for a list of the keys
#[derive(clap::Args)]
#[command(after_help = "Examples:
  localis view
  localis view roads.shp --terrain dem.tif
  localis view scene.toml --view city --size 1280x720")]
pub struct ViewerArgs {
    /// Show each frame as soon as it is drawn, without waiting for the display's refresh
    #[arg(long)]
    no_vsync: bool,
    /// Keep the full resolution while the camera moves. By default a slow device draws at a lower
    /// resolution until the camera rests
    #[arg(long)]
    full_resolution: bool,
    /// Attach the RenderDoc debugger. The panel then has a button that captures a frame into this
    /// file
    #[arg(long, value_name = "FILE.rdc")]
    capture: Option<PathBuf>,
    #[command(flatten)]
    frame: FrameArgs,
}

pub fn run(args: ViewerArgs) -> Result<()> {
    let mut frame = args.frame;
    console::collect_warnings();
    viewer::run(Launch {
        recipe: frame.recipe(),
        options: frame.draw.options(),
        device: frame.device_options(args.capture.is_some()),
        size: frame.view.size,
        display_scale: frame.draw.display_scale,
        vsync: !args.no_vsync,
        adapts_resolution: !args.full_resolution,
        capture: args.capture.clone(),
        print: |line| print(line).unwrap_or_else(|error| log::warn!("{error}")),
        take_warnings: console::take_warnings,
        first_view: Box::new(move |map, size| {
            if let Some(path) = &args.capture {
                map.info().inputs.check_output(path)?;
            }
            frame.view.size = Some(size);
            frame.view.resolve(map)
        }),
    })
}
