//! The frame: terrain and fills, then one of the line methods, then overlays. `record` in
//! `record.rs` lists the passes.

mod baselines;
mod binned;
mod constants;
mod context;
mod device;
mod display;
mod far_choice;
mod fills;
mod frame;
mod frame_set;
#[cfg(feature = "shader-reload")]
mod glsl;
mod kept;
#[cfg(feature = "app")]
mod live;
mod loaded;
mod method;
mod options;
mod overlays;
mod paged;
mod pages;
mod pens;
mod pipelines;
mod record;
mod reload;
mod renderer;
#[cfg(feature = "app")]
mod resolution;
pub mod shaders;
mod shared;
mod stats;
mod steps;
mod still;
mod sway;
mod tables;
mod targets;
mod terrain;
#[cfg(test)]
mod tests;
mod timing;
#[cfg(feature = "app")]
mod variants;
#[cfg(any(test, feature = "app"))]
mod window;

pub use device::DeviceOptions;
pub use options::{DrawOptions, Method};
#[cfg(all(test, feature = "app"))]
pub(crate) use renderer::Attempt;
pub use renderer::Renderer;
#[cfg(any(test, feature = "app"))]
pub use stats::Report;
pub use stats::Stats;
#[cfg(feature = "app")]
pub use {
    display::{FrameClock, RefreshRate},
    live::{FrameRequest, LiveView, Progress},
    overlays::heatmap,
    pipelines::{MissingPipelines, Pipelines},
    reload::load_shaders,
    stats::family_of_pass,
    targets::{SurfaceTexel, Targets},
    timing::{Schedule, Timings},
};
