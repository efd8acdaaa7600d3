//! The images that a frame is drawn into.

use super::constants::MAX_FRAME_SIDE;
use crate::base::settings::SIZE;
use crate::base::{Error, Result};
use crate::gpu::{Binding, Bindings, Device, Image, ImageShape, Sampler};
use ash::vk::{Format, ImageUsageFlags as Usage};
use bytemuck::{Pod, Zeroable};
use std::sync::Arc;

pub const COLOR: Format = Format::R8G8B8A8_SRGB;
pub const SURFACE: Format = Format::R32G32_UINT;
pub const TESTS: Format = Format::R32_SFLOAT;

/// The colours, the surface, the depth, the tests and the ridges together.
const BYTES_A_PIXEL: u64 = 4 + 8 + 4 + 4 + 4;

/// A texel of the surface image, as `common/surface.glsl` packs it.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub struct SurfaceTexel {
    /// It is zero for the sky.
    pub inverse_depth: f32,
    depth_slope: [u16; 2],
}

impl SurfaceTexel {
    /// The relative change of the inverse depth to the next column and the next row, times the
    /// focal length.
    pub fn stretch(&self) -> [f32; 2] {
        self.depth_slope
            .map(|bits| half::f16::from_bits(bits).to_f32())
    }
}

pub struct Targets {
    pub size: [u32; 2],
    /// It is premultiplied. Between frames it is ready for shaders. A window holds on to it while
    /// it shows it.
    pub color: Arc<Image>,
    /// It holds `SurfaceTexel`s. After the terrain pass it is ready for shaders.
    pub surface: Image,
    pub depth: Image,
    /// Segments fetched by each pixel. After a counting frame it is ready for shaders.
    pub tests: Image,
    /// A set of `surface` and `tests`, for the passes that need nothing else.
    pub overlay_set: Bindings,
    /// What is to be blended over the pixels beside ridges.
    pub ridges: Image,
    /// A set of `surface` and `color`, and one of `surface` and `ridges`.
    pub ridge_sets: [Bindings; 2],
    nearest: Sampler,
}

impl Targets {
    pub fn check_size(device: &Device, [width, height]: [u32; 2]) -> Result<()> {
        let limits = &device.adapter.limits;
        let side = limits.max_image_dimension2_d.min(MAX_FRAME_SIDE);
        let widest = side
            .min(limits.max_framebuffer_width)
            .min(limits.max_viewport_dimensions[0]);
        let tallest = side
            .min(limits.max_framebuffer_height)
            .min(limits.max_viewport_dimensions[1]);
        if width > widest || height > tallest {
            let name = &device.adapter.name;
            let cause = format!(
                "a frame of {width}x{height} is larger than the {widest}x{tallest} that {name} allows"
            );
            return Err(Error::too_large(cause, format!("Choose a smaller {SIZE}")));
        }
        device.ensure_room(
            &format!("a frame of {width}x{height}"),
            u64::from(width) * u64::from(height) * BYTES_A_PIXEL,
        )
    }

    pub fn new(device: &Arc<Device>, size: [u32; 2]) -> Result<Self> {
        Self::check_size(device, size)?;
        let image =
            |name, format, usage| Image::new(device, name, ImageShape::plain(format, size), usage);
        let readable = Usage::COLOR_ATTACHMENT | Usage::SAMPLED | Usage::TRANSFER_SRC;
        let surface = image("surface", SURFACE, readable)?;
        let tests = image("tests per pixel", TESTS, readable)?;
        let nearest = Sampler::nearest(device)?;
        let color = image("color", COLOR, readable)?;
        let ridges = image("ridges", COLOR, readable)?;
        let with_surface = |name, image| {
            Bindings::new(
                device,
                name,
                &[&surface, image].map(|image| Binding::Texture(image, &nearest)),
            )
        };
        Ok(Self {
            size,
            depth: image("depth", Format::D32_SFLOAT, Usage::DEPTH_STENCIL_ATTACHMENT)?,
            overlay_set: with_surface("overlays", &tests)?,
            ridge_sets: [
                with_surface("finding ridges", &color)?,
                with_surface("laying ridges", &ridges)?,
            ],
            color: color.into(),
            ridges,
            surface,
            tests,
            nearest,
        })
    }

    pub fn surface_binding(&self) -> Binding<'_> {
        Binding::Texture(&self.surface, &self.nearest)
    }
}
