//! The images that a frame is drawn into.

use crate::error::{Error, Result};
use crate::gpu::{Binding, Bindings, Device, Image, ImageShape, Sampler};
use ash::vk::{Format, ImageUsageFlags as Usage};
use std::sync::Arc;

pub const COLOR: Format = Format::R8G8B8A8_SRGB;
pub const SURFACE: Format = Format::R32G32_UINT;
pub const TESTS: Format = Format::R32_SFLOAT;

/// A pair names its tile in 12 bits an axis.
const LONGEST_SIDE: u32 = super::constants::TILE << 12;

pub struct Targets {
    pub size: [u32; 2],
    /// Premultiplied. Between frames it is ready for shaders. A window holds on to it while it shows it.
    pub color: Arc<Image>,
    /// See `surface.glsl`. After the terrain pass it is ready for shaders.
    pub surface: Image,
    pub depth: Image,
    /// Segments fetched by each pixel. After a counting frame it is ready for shaders.
    pub tests: Image,
    /// `surface`, then `tests`.
    pub overlay_set: Bindings,
    nearest: Sampler,
}

impl Targets {
    pub fn check_size(device: &Device, [width, height]: [u32; 2]) -> Result<()> {
        let limits = &device.adapter.limits;
        let side = limits.max_image_dimension2_d.min(LONGEST_SIDE);
        let widest = side.min(limits.max_framebuffer_width).min(limits.max_viewport_dimensions[0]);
        let tallest = side.min(limits.max_framebuffer_height).min(limits.max_viewport_dimensions[1]);
        if width > widest || height > tallest {
            let name = &device.adapter.name;
            let cause = format!("a frame of {width}x{height} is larger than the {widest}x{tallest} that {name} allows");
            return Err(Error::new(cause, "Choose a smaller --size"));
        }
        device.ensure_room(&format!("a frame of {width}x{height}"), u64::from(width) * u64::from(height) * 20)
    }

    pub fn new(device: &Arc<Device>, size: [u32; 2]) -> Result<Self> {
        Self::check_size(device, size)?;
        let image = |name, format, usage| Image::new(device, name, ImageShape::plain(format, size), usage);
        let readable = Usage::COLOR_ATTACHMENT | Usage::SAMPLED | Usage::TRANSFER_SRC;
        let (surface, tests) = (image("surface", SURFACE, readable)?, image("tests per pixel", TESTS, readable)?);
        let nearest = Sampler::nearest(device)?;
        let overlay_inputs = [&surface, &tests].map(|image| Binding::Texture(image, &nearest));
        Ok(Self {
            size,
            color: image("color", COLOR, readable)?.into(),
            depth: image("depth", Format::D32_SFLOAT, Usage::DEPTH_STENCIL_ATTACHMENT)?,
            overlay_set: Bindings::new(device, "overlays", &overlay_inputs)?,
            surface,
            tests,
            nearest,
        })
    }

    pub fn surface_binding(&self) -> Binding<'_> {
        Binding::Texture(&self.surface, &self.nearest)
    }
}
