//! Draws frames of a map on a Vulkan device.
//!
//! A frame is the ground, and then a list of *drawn kinds*: the fills (filled polygons), the lines,
//! and the overlays that explain them. To find your way, read these in order:
//!
//! - `renderer.rs` owns all objects on the device, and `in_flight.rs` submits its frames.
//! - `kinds.rs` lists the drawn kinds of a frame, and `record.rs` records them in order.
//! - `terrain/` draws the ground. `binned/` draws the lines and `fills/` the polygons. Both sort
//!   their segments into squares of the screen, with `bins/`. `streamed/` loads the parts of the
//!   map that frames ask for into the `pools/` on the device.
//! - `baselines/` has the other ways to draw lines, which `binned` is measured against.

mod baselines;
mod binned;
mod bins;
mod constants;
mod context;
mod device;
mod drawn_kind;
mod far_choice;
mod fills;
#[cfg(any(test, feature = "app"))]
mod for_tests;
mod frame;
mod frame_set;
mod frame_slot;
mod frame_tables;
#[cfg(feature = "shader-reload")]
mod glsl;
mod hairline_plan;
mod in_flight;
mod kept_frame;
mod kinds;
mod line_method;
#[cfg(feature = "app")]
mod live;
mod loaded;
mod options;
mod overlays;
mod pass;
mod pens;
mod pipelines;
mod pools;
mod record;
mod reload;
mod renderer;
#[cfg(feature = "app")]
mod resolution;
pub mod shaders;
mod stats;
mod steps;
mod still;
mod streamed;
mod sway;
mod targets;
mod terrain;
#[cfg(test)]
mod tests;
mod timing;
#[cfg(feature = "app")]
mod variants;
#[cfg(any(test, feature = "app"))]
mod window;

pub use baselines::Method;
pub use device::DeviceOptions;
#[cfg(all(test, feature = "app"))]
pub(crate) use for_tests::SHARED_PIPELINES;
#[cfg(all(test, feature = "app"))]
pub(crate) use in_flight::Attempt;
pub use options::DrawOptions;
#[cfg(any(test, feature = "app"))]
pub use pipelines::Pipelines;
pub use renderer::Renderer;
#[cfg(any(test, feature = "app"))]
pub use stats::FrameReport;
pub use stats::Stats;
#[cfg(feature = "app")]
pub use {
    crate::streaming::{FrameClock, RefreshRate},
    live::{FrameRequest, LiveProgress, LiveView},
    overlays::heatmap,
    pass::family_of_pass,
    pipelines::MissingPipelines,
    reload::load_shaders,
    targets::{SurfaceTexel, Targets},
    timing::{Schedule, Timings},
};
