//! The owner of egui's Vulkan painter.

use super::gui_memory::GuiAllocator;
use super::owned::Owned;
use super::{Commands, Device, Swapchain};
use crate::base::settings::DEVICE;
use crate::base::{Error, Result};
use ash::vk;
use egui::epaint::ImageDelta;
use egui::{ColorImage, ImageData, TextureId};
use egui_ash_renderer::{DynamicRendering, Options, RenderMode, Renderer, RendererError};
use std::collections::HashMap;
use std::sync::Arc;

pub struct GuiPainter {
    renderer: Renderer<GuiAllocator>,
    pool: Owned<vk::CommandPool>,
    /// The painter's partial update leaves the rest of an image undefined, so each is patched here
    /// and sent whole.
    images: HashMap<TextureId, ColorImage>,
}

fn failure(error: RendererError) -> Error {
    match error {
        RendererError::Vulkan(result) => result.into(),
        other => Error::device(
            format!("cannot draw the panel: {other}"),
            format!("Close other programs, or choose another {DEVICE}"),
        ),
    }
}

fn patch(image: &mut ColorImage, delta: &ImageDelta) {
    let ImageData::Color(part) = &delta.image;
    let Some([left, top]) = delta.pos else {
        return image.clone_from(part);
    };
    for (row, pixels) in (top..).zip(part.pixels.chunks(part.size[0].max(1))) {
        image.pixels[row * image.size[0] + left..][..pixels.len()].copy_from_slice(pixels);
    }
}

impl GuiPainter {
    pub fn new(
        device: &Arc<Device>,
        swapchain: &Swapchain,
        in_flight_frames: usize,
    ) -> Result<Self> {
        let mode = RenderMode::DynamicRendering(DynamicRendering {
            color_attachment_format: swapchain.format.format,
            depth_attachment_format: None,
            stencil_attachment_format: None,
        });
        let options = Options {
            in_flight_frames,
            srgb_framebuffer: swapchain.encodes_srgb(),
            ..Options::default()
        };
        let renderer = Renderer::with_allocator(
            GuiAllocator(device.clone()),
            device.raw.clone(),
            mode,
            options,
        )
        .map_err(failure)?;
        Ok(Self {
            renderer,
            pool: device.new_command_pool("panel uploads")?,
            images: HashMap::new(),
        })
    }

    /// Uploads and frees egui's textures. No frame that was painted with them may be in flight.
    pub fn update_textures(&mut self, changes: &egui::TexturesDelta) -> Result<()> {
        let queue = self.pool.device.queue();
        for (&id, deltas) in &changes.set {
            let image = self.images.entry(id).or_default();
            for delta in deltas {
                patch(image, delta);
            }
            let Some(last) = deltas.last() else { continue };
            let whole = ImageDelta::full(image.clone(), last.options);
            self.renderer
                .set_texture(*queue, *self.pool, id, &whole)
                .map_err(failure)?;
        }
        for &id in &changes.free {
            self.images.remove(&id);
            self.renderer.free_texture(id).map_err(failure)?;
        }
        Ok(())
    }

    pub fn paint(
        &mut self,
        commands: &Commands<'_>,
        extent: vk::Extent2D,
        scale: f32,
        meshes: &[egui::ClippedPrimitive],
    ) -> Result<()> {
        let Some(raw) = commands.raw.get() else {
            return Ok(());
        };
        self.renderer
            .cmd_draw(raw, extent, scale, meshes)
            .map_err(failure)
    }
}
