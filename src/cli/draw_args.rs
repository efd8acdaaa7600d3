//! The groups of flags that the commands which draw share.

use super::args::number;
use crate::base::size;
use crate::camera::Limit;
use crate::render::{DeviceOptions, DrawOptions, Method};
use clap::Args;
use std::path::PathBuf;

#[derive(Args, Clone, Debug)]
#[command(next_help_heading = "Drawing")]
pub struct DrawArgs {
    /// How lines get to pixels
    #[arg(long, value_enum, default_value_t)]
    method: Method,
    /// Ignore the style's min_pixels, max_growth and fade_out
    #[arg(long)]
    static_thickness: bool,
    /// Show the distance tests of each pixel, with a legend
    #[arg(long)]
    heatmap: bool,
    /// Put a dot on each vertex that is drawn
    #[arg(long)]
    vertices: bool,
    /// The frame's pixels to one pixel of the style, as in 2 for a dense display [default: 1; in a
    /// window, the display's]
    #[arg(long, value_name = "FACTOR", value_parser = |text: &str| number(text, Limit::DISPLAY_SCALE))]
    pub display_scale: Option<f64>,
}

impl DrawArgs {
    pub fn options(&self) -> DrawOptions {
        let Self {
            method,
            static_thickness,
            heatmap,
            vertices,
            ..
        } = *self;
        DrawOptions {
            method,
            dynamic_thickness: !static_thickness,
            heatmap,
            vertices,
            ..DrawOptions::default()
        }
    }
}

#[derive(Args, Clone, Debug)]
#[command(next_help_heading = "Device")]
pub struct DeviceArgs {
    /// The device's number in `localis devices` [default: the best usable one]
    #[arg(long, value_name = "N")]
    device: Option<usize>,
    /// The most device memory that lines and fills may take, as in 96M or 2G [default: by the
    /// device's budget]
    #[arg(long, value_name = "SIZE", value_parser = size::parse)]
    device_memory: Option<u64>,
    /// Run under the Vulkan validation layers, and fail on any message
    #[arg(long)]
    validate: bool,
    /// Compile the shaders from this folder, a copy of the source's `shaders`; the viewer reloads
    /// them when they change. It needs a build with the feature shader-reload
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
