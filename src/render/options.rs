//! What a caller may choose about a device and a frame.

use crate::error::Result;
use crate::gpu::{Adapter, ArrayKind, Device, Instance, Layers, Surface};
use crate::scene::style::Look;
use std::fmt::{self, Display};
use std::sync::Arc;

/// Which Vulkan device draws, and how it is watched.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct DeviceOptions {
    /// Its number in `localis devices`. The default is the best usable one.
    pub device: Option<usize>,
    /// Runs under the validation layers, synchronization checks included. Any message fails the call that caused it, and all later ones.
    pub validate: bool,
    pub(crate) renderdoc: bool,
}

impl DeviceOptions {
    pub(crate) fn open(&self) -> Result<Arc<Device>> {
        self.open_on(self.instance(&[])?, None)
    }

    pub(crate) fn instance(&self, extensions: &[*const std::ffi::c_char]) -> Result<Arc<Instance>> {
        Instance::new(Layers { validate: self.validate, renderdoc: self.renderdoc }, extensions)
    }

    pub(crate) fn open_on(&self, instance: Arc<Instance>, window: Option<&Surface>) -> Result<Arc<Device>> {
        let mut adapters = instance.adapters()?;
        for adapter in &mut adapters {
            adapter.require(window.is_none_or(|window| window.works_with(adapter)), "it cannot draw to this window");
        }
        let adapter = Adapter::choose(&adapters, self.device)?;
        // The override lets one device test, and time, the path that others take.
        let array_kind = match std::env::var("LOCALIS_ARRAYS").as_deref() {
            Ok("storage") => ArrayKind::Storage,
            Ok("texel") => ArrayKind::Texel,
            _ => adapter.array_kind(),
        };
        Device::new(instance, adapter, array_kind, window.is_some())
    }
}

/// How lines get to pixels.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, clap::ValueEnum, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Method {
    /// The fast path: segments are selected and binned to screen tiles in each frame
    #[default]
    Binned,
    /// The paper's renderer: all possible segments, the visibility check, and dynamic thickness
    Avd,
    /// As avd, with static thickness
    Avs,
    /// As avs, with no visibility check, so that all levels of detail are drawn at once
    Anvs,
    /// As anvs, with only the original segments
    Onvs,
    /// The forward baseline: a quad for each original segment
    Quads,
}

impl Method {
    pub(crate) fn has_dynamic_thickness(self) -> bool {
        !matches!(self, Self::Avs | Self::Anvs | Self::Onvs)
    }
}

impl Display for Method {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(&format!("{self:?}").to_lowercase())
    }
}

/// How a view is drawn. None of this changes which vertices it shows.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct DrawOptions {
    /// How lines get to pixels.
    pub method: Method,
    /// Leaves the ground and the sky transparent, so that alpha is the lines' coverage times their opacity.
    pub lines_only: bool,
    /// Honours the style's `min_pixels`, `max_growth` and `fade_out`. On by default.
    pub dynamic_thickness: bool,
    /// Shows how many segments each pixel fetches, in place of the lines.
    pub heatmap: bool,
    /// Puts a dot on each vertex that is drawn. Only [`Method::Binned`] can.
    pub vertices: bool,
}

impl DrawOptions {
    pub(crate) fn looks_as_drawn(&self, looks: &[Look]) -> Vec<Look> {
        let is_dynamic = self.dynamic_thickness && self.method.has_dynamic_thickness();
        looks.iter().map(|look| super::pens::as_drawn(look, is_dynamic)).collect()
    }
}

impl Default for DrawOptions {
    fn default() -> Self {
        Self { method: Method::default(), lines_only: false, dynamic_thickness: true, heatmap: false, vertices: false }
    }
}
