//! A window's surface and its swapchain.

use super::owned::Owned;
use super::{Adapter, Commands, Device, Instance, Submission, Use};
use crate::error::Result;
use ash::khr;
use ash::vk::{self, ImageLayout as Layout, PipelineStageFlags2 as Stage};
use raw_window_handle::{RawDisplayHandle, RawWindowHandle};
use std::any::Any;
use std::sync::Arc;

pub struct Surface {
    raw: vk::SurfaceKHR,
    functions: khr::surface::Instance,
    _instance: Arc<Instance>,
    _window: Arc<dyn Any>,
}

impl Surface {
    /// The handles are those of `window`, which this keeps alive. The instance has the extensions that they need.
    pub fn new(
        instance: &Arc<Instance>,
        window: Arc<dyn Any>,
        handles: (RawDisplayHandle, RawWindowHandle),
    ) -> Result<Self> {
        // SAFETY: the window and the instance outlive the surface, since it holds both.
        let raw = unsafe { ash_window::create_surface(&instance.entry, &instance.raw, handles.0, handles.1, None) }?;
        let functions = khr::surface::Instance::new(&instance.entry, &instance.raw);
        Ok(Self { raw, functions, _instance: instance.clone(), _window: window })
    }

    pub fn works_with(&self, adapter: &Adapter) -> bool {
        // SAFETY: the adapter comes from the surface's instance.
        let support = || unsafe {
            self.functions.get_physical_device_surface_support(adapter.raw, adapter.queue_family, self.raw)
        };
        adapter.has_swapchain && support() == Ok(true)
    }
}

impl Drop for Surface {
    fn drop(&mut self) {
        // SAFETY: a swapchain owns its surface, and is destroyed first.
        unsafe { self.functions.destroy_surface(self.raw, None) }
    }
}

struct SwapchainImage {
    raw: vk::Image,
    view: Owned<vk::ImageView>,
    /// One for each image: only acquiring that image again shows that its presentation is done with the semaphore.
    drawn: Owned<vk::Semaphore>,
}

/// A command buffer, and the semaphore that tells it when its image is free.
pub struct PresentSlot {
    pub submission: Submission,
    acquired: Owned<vk::Semaphore>,
}

fn semaphore(device: &Arc<Device>, name: &str) -> Result<Owned<vk::Semaphore>> {
    // SAFETY: it needs nothing but a live device.
    Ok(Owned::new(device, name, unsafe { device.raw.create_semaphore(&Default::default(), None) }?))
}

impl PresentSlot {
    pub fn new(device: &Arc<Device>) -> Result<Self> {
        Ok(Self { submission: Submission::new(device, "present")?, acquired: semaphore(device, "image acquired")? })
    }
}

pub struct Swapchain {
    raw: vk::SwapchainKHR,
    images: Vec<SwapchainImage>,
    pub format: vk::SurfaceFormatKHR,
    extent: vk::Extent2D,
    /// The window size and vsync that it was made for; `None` once it is out of date.
    made_for: Option<([u32; 2], bool)>,
    functions: khr::swapchain::Device,
    surface: Surface,
    device: Arc<Device>,
}

const WHOLE_IMAGE: vk::ImageSubresourceRange = vk::ImageSubresourceRange {
    aspect_mask: vk::ImageAspectFlags::COLOR,
    base_mip_level: 0,
    level_count: 1,
    base_array_layer: 0,
    layer_count: 1,
};

impl Swapchain {
    pub fn new(device: &Arc<Device>, surface: Surface) -> Result<Self> {
        // SAFETY: the device was chosen to work with the surface.
        let formats =
            unsafe { surface.functions.get_physical_device_surface_formats(device.adapter.raw, surface.raw) }?;
        // Text looks best when it is blended in gamma space, which a plain format does.
        let is_plain = |format| matches!(format, vk::Format::B8G8R8A8_UNORM | vk::Format::R8G8B8A8_UNORM);
        let rank = |offer: &vk::SurfaceFormatKHR| {
            (offer.color_space != vk::ColorSpaceKHR::SRGB_NONLINEAR, !is_plain(offer.format))
        };
        Ok(Self {
            raw: vk::SwapchainKHR::null(),
            images: Vec::new(),
            format: formats.into_iter().min_by_key(rank).ok_or(vk::Result::ERROR_FORMAT_NOT_SUPPORTED)?,
            extent: vk::Extent2D::default(),
            made_for: None,
            functions: khr::swapchain::Device::new(&device.instance.raw, &device.raw),
            surface,
            device: device.clone(),
        })
    }

    /// Whether the images turn linear light into sRGB by themselves.
    pub fn encodes_srgb(&self) -> bool {
        use vk::Format as F;
        matches!(
            self.format.format,
            F::B8G8R8A8_SRGB | F::R8G8B8A8_SRGB | F::A8B8G8R8_SRGB_PACK32 | F::B8G8R8_SRGB | F::R8G8B8_SRGB
        )
    }

    fn release(&mut self, raw: vk::SwapchainKHR) {
        // SAFETY: the wait ends all use of the images. Presentation has no fence, so it has to be the queue's.
        unsafe {
            let _ = self.device.raw.queue_wait_idle(*self.device.queue());
            self.images.clear();
            self.functions.destroy_swapchain(raw, None);
        }
    }

    /// Leaves `made_for` empty while the window has no area.
    fn rebuild(&mut self, size: [u32; 2], vsync: bool) -> Result<()> {
        let queries = &self.surface.functions;
        let adapter = self.device.adapter.raw;
        let surface = self.surface.raw;
        // SAFETY: the device was chosen to work with the surface.
        let (can, modes) = unsafe {
            (
                queries.get_physical_device_surface_capabilities(adapter, surface)?,
                queries.get_physical_device_surface_present_modes(adapter, surface)?,
            )
        };
        let (least, most) = (can.min_image_extent, can.max_image_extent);
        let wanted = vk::Extent2D {
            width: size[0].max(least.width).min(most.width),
            height: size[1].max(least.height).min(most.height),
        };
        self.extent = if can.current_extent.width == u32::MAX { wanted } else { can.current_extent };
        self.made_for = None;
        if self.extent.width == 0 || self.extent.height == 0 {
            return Ok(());
        }
        let unsynced = [vk::PresentModeKHR::IMMEDIATE, vk::PresentModeKHR::MAILBOX];
        let alpha = can.supported_composite_alpha.as_raw();
        let info = vk::SwapchainCreateInfoKHR::default()
            .surface(surface)
            .min_image_count((can.min_image_count + 1).min(if can.max_image_count == 0 {
                u32::MAX
            } else {
                can.max_image_count
            }))
            .image_format(self.format.format)
            .image_color_space(self.format.color_space)
            .image_extent(self.extent)
            .image_array_layers(1)
            .image_usage(vk::ImageUsageFlags::COLOR_ATTACHMENT)
            .pre_transform(can.current_transform)
            // The lowest bit is opaque, where that is offered.
            .composite_alpha(vk::CompositeAlphaFlagsKHR::from_raw(alpha & alpha.wrapping_neg()))
            .present_mode(
                unsynced.into_iter().find(|mode| !vsync && modes.contains(mode)).unwrap_or(vk::PresentModeKHR::FIFO),
            )
            .clipped(true)
            .old_swapchain(self.raw);
        // SAFETY: each value is one that the surface has just offered.
        let new = unsafe { self.functions.create_swapchain(&info, None) }?;
        let old = std::mem::replace(&mut self.raw, new);
        self.release(old);
        self.device.name(new, "window");
        let view = vk::ImageViewCreateInfo::default().view_type(vk::ImageViewType::TYPE_2D).format(self.format.format);
        // SAFETY: the swapchain is alive, and `release` drops the views before it.
        for raw in unsafe { self.functions.get_swapchain_images(new) }? {
            self.device.name(raw, "window");
            // SAFETY: as for the loop.
            let view =
                unsafe { self.device.raw.create_image_view(&view.image(raw).subresource_range(WHOLE_IMAGE), None) }?;
            let view = Owned::new(&self.device, "window", view);
            let drawn = semaphore(&self.device, "image drawn")?;
            self.images.push(SwapchainImage { raw, view, drawn });
        }
        self.made_for = Some((size, vsync));
        Ok(())
    }

    /// Draws over the whole window and shows it. Returns false if the window has changed, and needs another frame.
    pub fn present(
        &mut self,
        slot: &mut PresentSlot,
        (size, vsync): ([u32; 2], bool),
        draw: impl FnOnce(&Commands<'_>, vk::Extent2D) -> Result<()>,
    ) -> Result<bool> {
        if self.made_for != Some((size, vsync)) {
            self.rebuild(size, vsync)?;
        }
        if self.made_for.is_none() {
            return Ok(true);
        }
        slot.submission.wait()?;
        // SAFETY: the slot's last commands have ended, so its semaphore is free.
        let acquired =
            unsafe { self.functions.acquire_next_image(self.raw, u64::MAX, *slot.acquired, vk::Fence::null()) };
        let outcome = match acquired {
            Ok((index, _)) => self.draw_and_show(slot, index, draw)?,
            Err(error) => Err(error),
        };
        match outcome {
            Ok(false) => return Ok(true),
            Ok(true) | Err(vk::Result::ERROR_OUT_OF_DATE_KHR) => self.made_for = None,
            Err(error) => return Err(error.into()),
        }
        // A suboptimal image has still been shown.
        Ok(outcome.is_ok())
    }

    /// The inner result is the presentation's: whether the swapchain is suboptimal.
    fn draw_and_show(
        &self,
        slot: &mut PresentSlot,
        index: u32,
        draw: impl FnOnce(&Commands<'_>, vk::Extent2D) -> Result<()>,
    ) -> Result<ash::prelude::VkResult<bool>> {
        let image = &self.images[index as usize];
        let at = |semaphore, stage| [vk::SemaphoreSubmitInfo::default().semaphore(semaphore).stage_mask(stage)];
        let wait = at(*slot.acquired, Stage::COLOR_ATTACHMENT_OUTPUT);
        let signal = at(*image.drawn, Stage::ALL_COMMANDS);
        slot.submission.submit_between(&wait, &signal, |commands| {
            let drawing = (Layout::COLOR_ATTACHMENT_OPTIMAL, Use::COLOR_TARGET);
            let target = vk::RenderingAttachmentInfo::default().image_view(*image.view).image_layout(drawing.0);
            commands.transition_raw(image.raw, WHOLE_IMAGE, (Layout::UNDEFINED, Use::COLOR_TARGET), drawing);
            commands.label("window", || {
                commands.render_raw(self.extent, &[target.load_op(vk::AttachmentLoadOp::CLEAR)], None, || {
                    draw(commands, self.extent)
                })
            })?;
            commands.transition_raw(image.raw, WHOLE_IMAGE, drawing, (Layout::PRESENT_SRC_KHR, Use::PRESENT));
            Ok(())
        })?;
        let waits = [*image.drawn];
        let swapchains = [self.raw];
        let indices = [index];
        let info =
            vk::PresentInfoKHR::default().wait_semaphores(&waits).swapchains(&swapchains).image_indices(&indices);
        // SAFETY: the image was acquired, and the queue is locked for the call.
        Ok(unsafe { self.functions.queue_present(*self.device.queue(), &info) })
    }
}

impl Drop for Swapchain {
    fn drop(&mut self) {
        self.release(self.raw);
    }
}
