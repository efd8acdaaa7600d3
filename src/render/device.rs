//! The options by which a user of the library chooses a Vulkan device, and the opening of that
//! device.

use super::reload::load_shaders;
use crate::base::Result;
use crate::gpu::{Adapter, ArrayKind, Device, Instance, Overrides, Purpose, VulkanLayers};
use std::path::PathBuf;
use std::sync::Arc;

/// Which Vulkan device draws, whether it is validated, and how much of its memory may be used.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct DeviceOptions {
    /// The device's number, as `localis devices` lists it. The default is the best usable one: a
    /// discrete GPU before an integrated one, and that before a CPU.
    pub device: Option<usize>,
    /// Runs under the validation layers, synchronization checks included. Any message fails the
    /// call that caused it, and all later ones. New device memory that the host can write is filled
    /// with garbage, so that a read of uninitialised data shows.
    pub validate: bool,
    /// The most bytes that the map's lines and polygons may take on the device, including each
    /// frame's work buffers. By default they take what a view needs, as far as the device has room.
    pub memory: Option<u64>,
    /// Loads RenderDoc's layer, so that a frame can be captured.
    pub(crate) renderdoc: bool,
    /// Whether shaders read arrays as storage buffers or as texel buffers. This replaces the
    /// default for the device, and the environment variable `LOCALIS_ARRAYS`.
    pub(crate) arrays: Option<ArrayKind>,
    /// A folder of GLSL files that take the place of the built-in shaders.
    pub(crate) shaders: Option<PathBuf>,
}

impl DeviceOptions {
    /// Opens a device that draws off screen, with no window.
    pub(crate) fn open(&self) -> Result<Arc<Device>> {
        self.open_on(self.instance(&[])?, Purpose::Pictures, |_| true)
    }

    /// `extensions` are those that the window system needs, if there is a window.
    pub(crate) fn instance(&self, extensions: &[*const std::ffi::c_char]) -> Result<Arc<Instance>> {
        Instance::new(
            VulkanLayers {
                validate: self.validate,
                renderdoc: self.renderdoc,
            },
            extensions,
        )
    }

    /// The choices that these options or the environment make in place of the device's defaults.
    pub(crate) fn overrides(&self) -> Result<Overrides> {
        let from_environment = Overrides::from_environment()?;
        Ok(Overrides {
            arrays: self.arrays.or(from_environment.arrays),
            ..from_environment
        })
    }

    /// Opens the chosen *adapter*, a physical device, or else the best usable one. `suits_window`
    /// says whether an adapter can draw to the window, if there is one.
    pub(crate) fn open_on(
        &self,
        instance: Arc<Instance>,
        purpose: Purpose,
        suits_window: impl Fn(&Adapter) -> bool,
    ) -> Result<Arc<Device>> {
        let mut adapters = instance.adapters(self.overrides()?)?;
        for adapter in &mut adapters {
            // An adapter that fails this stays in the list, marked as unusable for this reason.
            adapter.require(suits_window(adapter), "it cannot draw to this window");
        }
        let adapter = Adapter::choose(&adapters, self.device)?;
        let device = Device::new(instance, adapter, purpose)?;
        if let Some(folder) = &self.shaders {
            load_shaders(&device, folder)?;
        }
        Ok(device)
    }
}
