//! The frame: terrain, then one of the line methods, then overlays. `renderer.rs` lists the passes.

mod binned;
mod constants;
mod context;
mod frame;
pub mod heatmap;
#[cfg(test)]
mod layout_test;
mod lens;
mod lettering;
mod method;
mod options;
mod paper;
mod pens;
mod picture;
mod quads;
mod renderer;
mod stats;
mod targets;
mod terrain;
mod uploads;

/// The SPIR-V of `shaders/`: `bin.comp` is `BIN_COMP`.
pub mod shaders {
    use crate::gpu::Shader;
    include!(concat!(env!("OUT_DIR"), "/shaders.rs"));
}

pub use options::{DeviceOptions, DrawOptions, Method};
pub use picture::Picture;
pub use renderer::Renderer;
pub use stats::{Report, Stats};
pub use targets::Targets;
