//! The groups of flags for the commands that draw: how to draw, and on which device. The doc
//! comment of each field is its text in `--help`.

use super::args::{InputArgs, ViewArgs};
use super::parsers::within;
use crate::base::size;
use crate::camera::Limit;
use crate::render::{DeviceOptions, DrawOptions, Method};
use crate::scene::Recipe;
use clap::Args;
use std::path::PathBuf;

// All the flags that `render` and `view` share. A doc comment here would become a help text.
#[derive(Args)]
pub struct FrameArgs {
    #[command(flatten)]
    input: InputArgs,
    #[command(flatten)]
    pub view: ViewArgs,
    #[command(flatten)]
    pub draw: DrawArgs,
    #[command(flatten)]
    device: DeviceArgs,
}

impl FrameArgs {
    pub fn recipe(&self) -> Recipe {
        self.view.aim(self.input.recipe_to_show())
    }

    /// `renderdoc` attaches RenderDoc's layer, which a capture needs.
    pub fn device_options(&self, renderdoc: bool) -> DeviceOptions {
        DeviceOptions {
            renderdoc,
            ..self.device.options()
        }
    }
}

#[derive(Args)]
#[command(next_help_heading = "Drawing")]
pub struct DrawArgs {
    /// The algorithm that draws the lines. Only binned draws fills and colours by a field; the
    /// others are there for comparison
    #[arg(long, value_enum, default_value_t)]
    method: Method,
    /// Keep lines from growing, narrowing or fading with distance, by ignoring the style's
    /// min_pixels, min_screen_pixels, max_growth, max_pixels and fade_out
    #[arg(long)]
    static_thickness: bool,
    /// In place of the lines, colour each pixel by the number of segments that it tests, with a
    /// legend
    #[arg(long)]
    heatmap: bool,
    /// Put a dot on each vertex that is drawn. Needs --method binned
    #[arg(long)]
    vertices: bool,
    /// Multiply the style's sizes in pixels by this factor, from 0.1 to 16, as in 2 for a
    /// high-density display. --size and --tolerance are not scaled [default: 1; in a window, the
    /// display's own scale]
    #[arg(long, value_name = "FACTOR", value_parser = within(&Limit::DISPLAY_SCALE))]
    pub display_scale: Option<f64>,
}

impl DrawArgs {
    pub fn options(&self) -> DrawOptions {
        DrawOptions {
            method: self.method,
            dynamic_thickness: !self.static_thickness,
            heatmap: self.heatmap,
            vertices: self.vertices,
            ..DrawOptions::default()
        }
    }
}

#[derive(Args)]
#[command(next_help_heading = "Device")]
pub struct DeviceArgs {
    /// The Vulkan device to use, by its number in `localis devices` [default: the best usable one]
    #[arg(long, value_name = "N")]
    device: Option<usize>,
    /// The most device memory that lines and fills may take, as in 96M or 2G. A view that needs
    /// more is drawn coarser. The ground and the frame's images do not count [default: as much as
    /// the view needs and the device has free]
    #[arg(long, value_name = "SIZE", value_parser = size::parse)]
    device_memory: Option<u64>,
    /// Run under the Vulkan validation layer, and fail if it reports anything
    #[arg(long)]
    validate: bool,
    /// Compile the shaders from this folder, which is a copy of the source's `shaders`. The viewer
    /// reloads them when they change. Needs a build with the cargo feature shader-reload [default:
    /// the built-in shaders]
    #[arg(long, value_name = "DIR")]
    shaders: Option<PathBuf>,
}

impl DeviceArgs {
    pub fn options(&self) -> DeviceOptions {
        DeviceOptions {
            device: self.device,
            memory: self.device_memory,
            validate: self.validate,
            shaders: self.shaders.clone(),
            ..DeviceOptions::default()
        }
    }
}
