//! Thin owners of Vulkan objects. Each frees its object on drop and gives it a debug name. Nothing
//! here knows of maps.
//!
//! Two rules make the `unsafe` calls sound, and the comments on them lean on these:
//!
//! 1. Every owner holds its [`Device`], so a parent outlives its children.
//! 2. Whoever submits commands waits for them before dropping what they use: a [`Submission`] waits
//!    when it is dropped, so it is declared before the objects that its commands name.
#![allow(unsafe_code)]

mod adapter;
mod barriers;
mod bindings;
mod buffer;
#[cfg(feature = "app")]
mod capture;
mod choices;
mod commands;
mod device;
#[cfg(feature = "app")]
mod gui;
#[cfg(feature = "app")]
mod gui_memory;
mod heaps;
mod image;
mod instance;
#[cfg(test)]
pub mod journal;
mod layers;
mod memory;
mod owned;
mod pipeline;
mod pipeline_cache;
mod pool;
mod recording;
mod scatter;
mod staging;
mod statistics;
mod submission;
#[cfg(feature = "app")]
mod swapchain;
#[cfg(test)]
pub mod tests;
mod transfer;
mod workload;

pub use adapter::{Adapter, Purpose};
pub use barriers::{Transition, Use};
pub use bindings::{Binding, Bindings, SetLayout, WINDOW_BINDINGS};
pub use buffer::{Buffer, DeviceArray, Element};
pub use choices::{Appending, ArrayKind, CodePaths, DeviceChoices, Overrides};
pub use commands::{Attachment, Commands, Overhead};
pub use device::Device;
pub use image::{Image, ImageShape, Layering, Sampler};
pub use instance::{Instance, VulkanLayers};
pub use layers::{LayerContents, LayerUploader};
pub use pipeline::{Depth, Graphics, Pipeline, Primitives, Program, Shader};
pub use pipeline_cache::PipelineCache;
pub use scatter::Scatterer;
pub use submission::Submission;
pub use transfer::Download;
pub use workload::Workload;
#[cfg(feature = "app")]
pub use {
    capture::Capturer,
    choices::{ARRAYS_VARIABLE, PATHS_VARIABLE},
    gui::GuiPainter,
    statistics::Executable,
    swapchain::{Surface, Swapchain},
};

use crate::base::Error;
use crate::base::settings::{BINNED, CHECK, DEVICE, SIZE, SUPERSAMPLING, TOLERANCE};
use ash::vk;

impl From<vk::Result> for Error {
    fn from(result: vk::Result) -> Self {
        match result {
            vk::Result::ERROR_DEVICE_LOST => Self::device(
                "the Vulkan device was lost: either its driver has failed, or the system's \
                 watchdog has reset it, as Windows does when one piece of work takes two seconds",
                format!(
                    "Start again with less work: a smaller {SIZE} or {SUPERSAMPLING}, a larger \
                     {TOLERANCE}, or {BINNED}. If light frames fail too, test the driver with \
                     {CHECK} and update it"
                ),
            ),
            vk::Result::ERROR_OUT_OF_DEVICE_MEMORY | vk::Result::ERROR_OUT_OF_HOST_MEMORY => {
                Self::out_of_device_memory(
                    "the Vulkan device is out of memory",
                    format!(
                        "Close other programs, use less data or a smaller frame, or choose \
                         another {DEVICE}"
                    ),
                )
            }
            _ => Self::device(
                format!("a Vulkan call failed with {result:?}"),
                format!("Update the graphics driver, or choose another {DEVICE}"),
            ),
        }
    }
}
