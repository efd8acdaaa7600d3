//! The images that a frame is drawn into. They are made anew when the frame's size changes.

use super::constants::{MAX_FRAME_SIDE, RIDGE_SQUARE, SURFACE_SLOPE_STEPS};
use crate::base::settings::SIZE;
use crate::base::{Error, Result};
use crate::gpu::{Binding, Bindings, Buffer, Device, Image, ImageShape, Sampler, Use};
use ash::vk::{
    BufferUsageFlags, DrawIndirectCommand, Format, ImageLayout as Layout, ImageUsageFlags as Usage,
};
use bytemuck::{Pod, Zeroable};
use std::sync::Arc;

pub const COLOR: Format = Format::R8G8B8A8_SRGB;
pub const SURFACE: Format = Format::R32G32_UINT;
const TESTS: Format = Format::R32_SFLOAT;
/// The colours, the surface, the depth, the tests and the ridges together.
const BYTES_A_PIXEL: u64 = 4 + 8 + 4 + 4 + 4;

// The states that barriers move a target between. Each is a layout, and the use that goes with it.
/// Whatever the image holds is no longer needed.
pub const DISCARDED: (Layout, Use) = (Layout::UNDEFINED, Use::ANY);
/// The image is drawn into, or blended over.
pub const DRAWN: (Layout, Use) = (Layout::COLOR_ATTACHMENT_OPTIMAL, Use::COLOR_TARGET);
/// The image is ready for fragment shaders to read.
pub const READABLE: (Layout, Use) = (Layout::SHADER_READ_ONLY_OPTIMAL, Use::FRAGMENT);
/// The surface image is ready for any shader to load from.
pub const LOADABLE: (Layout, Use) = (Layout::GENERAL, Use::ANY);

/// A texel of the surface image, as `shaders/common/surface.glsl` packs it.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub struct SurfaceTexel {
    /// One over the ground's distance in metres along the camera's axis, or 0 for the sky.
    pub inverse_depth: f32,
    /// What `stretch` returns, times `SURFACE_SLOPE_STEPS`.
    depth_slope: [i16; 2],
}

impl SurfaceTexel {
    /// The relative change of the inverse depth to the next column and the next row, times the
    /// focal length.
    pub fn stretch(&self) -> [f32; 2] {
        self.depth_slope
            .map(|steps| f32::from(steps) / SURFACE_SLOPE_STEPS as f32)
    }
}

/// An image that can be drawn into, read by shaders and downloaded.
pub fn render_target(
    device: &Arc<Device>,
    name: &str,
    format: Format,
    size: [u32; 2],
) -> Result<Image> {
    let usage = Usage::COLOR_ATTACHMENT | Usage::SAMPLED | Usage::TRANSFER_SRC;
    Image::new(device, name, ImageShape::plain(format, size), usage)
}

pub struct Targets {
    pub size: [u32; 2],
    /// The picture, with premultiplied alpha. Between frames it is `READABLE`. It is shared, so
    /// that a download can hold on to it.
    pub color: Arc<Image>,
    /// The *surface image*: a `SurfaceTexel` for each pixel, which says where the ground is that
    /// the pixel sees. From the terrain's pass on it is `LOADABLE`.
    pub surface: Image,
    pub depth: Image,
    /// How many segments each pixel has fetched and tested. Only a frame that shows those counts as
    /// a heatmap writes it, and leaves it `READABLE`.
    pub tests: Image,
    /// A descriptor set of `surface` and `tests`, for the passes that need nothing else.
    pub overlay_set: Bindings,
    /// The colours that antialias the pixels beside *ridges*, the edges at which ground hides what
    /// is behind it. One draw finds these colours, and a second lays them over `color`.
    pub ridges: Image,
    /// The arguments of those two draws, and then the squares of the screen that they cover.
    pub ridge_squares: Buffer,
    /// A descriptor set of `surface`, `color` and `ridge_squares`.
    pub finding_ridges_set: Bindings,
    /// A descriptor set of `surface`, `ridges` and `ridge_squares`.
    pub laying_ridges_set: Bindings,
    /// The sampler for all of these images.
    pub nearest: Sampler,
}

impl Targets {
    /// Fails if a frame of this size is beyond the device's limits or its free memory.
    pub fn check_size(device: &Device, [width, height]: [u32; 2]) -> Result<()> {
        let limits = &device.adapter.limits;
        let side = limits.max_image_dimension2_d.min(MAX_FRAME_SIDE);
        let widest = side
            .min(limits.max_framebuffer_width)
            .min(limits.max_viewport_dimensions[0]);
        let tallest = side
            .min(limits.max_framebuffer_height)
            .min(limits.max_viewport_dimensions[1]);
        let frame = format!("a frame of {width}x{height}");
        if width > widest || height > tallest {
            let name = &device.adapter.name;
            let cause = format!("{frame} is larger than the {widest}x{tallest} that {name} allows");
            return Err(Error::too_large(cause, format!("Choose a smaller {SIZE}")));
        }
        device.ensure_room(&frame, u64::from(width) * u64::from(height) * BYTES_A_PIXEL)
    }

    pub fn new(device: &Arc<Device>, size: [u32; 2]) -> Result<Self> {
        Self::check_size(device, size)?;
        let surface = Image::new(
            device,
            "surface",
            ImageShape::plain(SURFACE, size),
            Usage::COLOR_ATTACHMENT | Usage::STORAGE | Usage::TRANSFER_SRC,
        )?;
        let tests = render_target(device, "tests per pixel", TESTS, size)?;
        let color = render_target(device, "color", COLOR, size)?;
        let ridges = render_target(device, "ridges", COLOR, size)?;
        let depth_shape = ImageShape::plain(Format::D32_SFLOAT, size);
        let nearest = Sampler::nearest(device)?;
        let [columns, rows] = size.map(|side| side.div_ceil(RIDGE_SQUARE));
        let ridge_squares = Buffer::on_device(
            device,
            "ridge squares",
            size_of::<DrawIndirectCommand>() + size_of::<u32>() * (columns * rows) as usize,
            BufferUsageFlags::STORAGE_BUFFER | BufferUsageFlags::INDIRECT_BUFFER,
        )?;
        let pixels = Binding::Pixels(&surface);
        let ridge_set = |name, image| {
            let texture = Binding::Texture(image, &nearest);
            Bindings::new(
                device,
                name,
                &[pixels, texture, Binding::Storage(&ridge_squares)],
            )
        };
        Ok(Self {
            size,
            depth: Image::new(
                device,
                "depth",
                depth_shape,
                Usage::DEPTH_STENCIL_ATTACHMENT,
            )?,
            overlay_set: Bindings::new(
                device,
                "overlays",
                &[pixels, Binding::Texture(&tests, &nearest)],
            )?,
            finding_ridges_set: ridge_set("finding ridges", &color)?,
            laying_ridges_set: ridge_set("laying ridges", &ridges)?,
            color: color.into(),
            ridges,
            ridge_squares,
            surface,
            tests,
            nearest,
        })
    }

    /// The surface image, for a pass that puts it into a descriptor set of its own.
    pub fn surface_binding(&self) -> Binding<'_> {
        Binding::Pixels(&self.surface)
    }
}
