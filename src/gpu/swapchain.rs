//! A window's surface and its swapchain.

use super::owned::Owned;
use super::{Adapter, Commands, Device, Instance, Submission, Use};
use crate::base::Result;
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
    /// `handles` are those of `window`, which the surface keeps alive. The instance must have the
    /// extensions that they need.
    pub fn new(
        instance: &Arc<Instance>,
        window: Arc<dyn Any>,
        handles: (RawDisplayHandle, RawWindowHandle),
    ) -> Result<Self> {
        // SAFETY: the window and the instance outlive the surface, since it holds both.
        let raw = unsafe {
            ash_window::create_surface(&instance.entry, &instance.raw, handles.0, handles.1, None)
        }?;
        let functions = khr::surface::Instance::new(&instance.entry, &instance.raw);
        Ok(Self {
            raw,
            functions,
            _instance: instance.clone(),
            _window: window,
        })
    }

    /// Whether the adapter can present to this surface.
    pub fn works_with(&self, adapter: &Adapter) -> bool {
        let (raw, family) = (adapter.raw, adapter.queue_family);
        // SAFETY: the adapter comes from the surface's instance.
        adapter.has_swapchain
            && unsafe {
                self.functions
                    .get_physical_device_surface_support(raw, family, self.raw)
            } == Ok(true)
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
    /// Signalled when the image has been drawn. Each image has its own, since only acquiring that
    /// image again shows that its presentation is done with the semaphore.
    drawn: Owned<vk::Semaphore>,
}

/// Decides whether a swapchain that is called suboptimal is worth making anew. That is worth one
/// try for each size: a compositor may have come to prefer other images. But some call every
/// swapchain suboptimal, and each new one makes the queue run dry.
#[derive(Default)]
struct Retry {
    /// The extent of the surface at the last try.
    tried_at: Option<vk::Extent2D>,
}

impl Retry {
    fn is_worth_it(&mut self, surface_extent: vk::Extent2D) -> bool {
        self.tried_at.replace(surface_extent) != Some(surface_extent)
    }
}

pub struct Swapchain {
    raw: vk::SwapchainKHR,
    images: Vec<SwapchainImage>,
    pub format: vk::SurfaceFormatKHR,
    extent: vk::Extent2D,
    /// The window size and vsync that it was made for; `None` once it is out of date.
    made_for: Option<([u32; 2], bool)>,
    /// The image that has been acquired and not yet shown.
    acquired: Option<u32>,
    image_is_free: Owned<vk::Fence>,
    retry: Retry,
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
        let formats = unsafe {
            surface
                .functions
                .get_physical_device_surface_formats(device.adapter.raw, surface.raw)
        }?;
        // Text looks best when it is blended in gamma space, which a plain format does.
        let plain = [vk::Format::B8G8R8A8_UNORM, vk::Format::R8G8B8A8_UNORM];
        let best = formats.into_iter().min_by_key(|offer| {
            let is_srgb = offer.color_space == vk::ColorSpaceKHR::SRGB_NONLINEAR;
            (!is_srgb, !plain.contains(&offer.format))
        });
        Ok(Self {
            raw: vk::SwapchainKHR::null(),
            images: Vec::new(),
            format: best.ok_or(vk::Result::ERROR_FORMAT_NOT_SUPPORTED)?,
            extent: vk::Extent2D::default(),
            made_for: None,
            acquired: None,
            image_is_free: device.new_fence("image is free")?,
            retry: Retry::default(),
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
            F::B8G8R8A8_SRGB
                | F::R8G8B8A8_SRGB
                | F::A8B8G8R8_SRGB_PACK32
                | F::B8G8R8_SRGB
                | F::R8G8B8_SRGB
        )
    }

    /// Destroys a swapchain and the views of its images.
    fn release(&mut self, raw: vk::SwapchainKHR) {
        // SAFETY: the wait ends all use of the images. Presentation has no fence, so the wait has
        // to be for the whole queue.
        unsafe {
            let _ = self.device.queue_wait_idle(*self.device.queue());
            self.images.clear();
            self.functions.destroy_swapchain(raw, None);
        }
    }

    /// What the surface can do now, and the extent that it wants for a window of this size.
    fn capabilities(&self, size: [u32; 2]) -> Result<(vk::SurfaceCapabilitiesKHR, vk::Extent2D)> {
        let Surface { functions, raw, .. } = &self.surface;
        // SAFETY: the device was chosen to work with the surface.
        let can = unsafe {
            functions.get_physical_device_surface_capabilities(self.device.adapter.raw, *raw)
        }?;
        let mut extent = can.current_extent;
        // This width means that the surface takes its size from the swapchain.
        if extent.width == u32::MAX {
            let (least, most) = (can.min_image_extent, can.max_image_extent);
            extent.width = size[0].max(least.width).min(most.width);
            extent.height = size[1].max(least.height).min(most.height);
        }
        Ok((can, extent))
    }

    /// Makes the swapchain anew. `made_for` stays `None` while the window has no area.
    fn rebuild(&mut self, size: [u32; 2], vsync: bool) -> Result<()> {
        let surface = self.surface.raw;
        // SAFETY: the device was chosen to work with the surface.
        let modes = unsafe {
            self.surface
                .functions
                .get_physical_device_surface_present_modes(self.device.adapter.raw, surface)
        }?;
        let (can, extent) = self.capabilities(size)?;
        self.extent = extent;
        self.made_for = None;
        self.acquired = None;
        if extent.width == 0 || extent.height == 0 {
            return Ok(());
        }
        let unsynced = [vk::PresentModeKHR::IMMEDIATE, vk::PresentModeKHR::MAILBOX];
        let mode = unsynced
            .into_iter()
            .find(|mode| !vsync && modes.contains(mode));
        // Under vsync each further image is a further frame of lag. With two, one late frame would
        // halve the rate.
        let mut image_count = if vsync {
            can.min_image_count.max(3)
        } else {
            can.min_image_count + 1
        };
        if can.max_image_count != 0 {
            image_count = image_count.min(can.max_image_count);
        }
        let alpha = can.supported_composite_alpha.as_raw();
        let info = vk::SwapchainCreateInfoKHR::default()
            .surface(surface)
            .min_image_count(image_count)
            .image_format(self.format.format)
            .image_color_space(self.format.color_space)
            .image_extent(extent)
            .image_array_layers(1)
            .image_usage(vk::ImageUsageFlags::COLOR_ATTACHMENT)
            .pre_transform(can.current_transform)
            // The lowest bit is opaque, where that is offered.
            .composite_alpha(vk::CompositeAlphaFlagsKHR::from_raw(
                alpha & alpha.wrapping_neg(),
            ))
            .present_mode(mode.unwrap_or(vk::PresentModeKHR::FIFO))
            .clipped(true)
            .old_swapchain(self.raw);
        // SAFETY: each value is one that the surface has just offered.
        let new = unsafe { self.functions.create_swapchain(&info, None) }?;
        let old = std::mem::replace(&mut self.raw, new);
        self.release(old);
        let device = &self.device;
        device.name(new, "window");
        let view = vk::ImageViewCreateInfo::default()
            .view_type(vk::ImageViewType::TYPE_2D)
            .format(self.format.format)
            .subresource_range(WHOLE_IMAGE);
        // SAFETY: the swapchain is alive, and `release` drops the views before it. A semaphore
        // needs nothing but a live device.
        unsafe {
            for raw in self.functions.get_swapchain_images(new)? {
                device.name(raw, "window");
                let view = device.create_image_view(&view.image(raw), None)?;
                let view = Owned::new(device, "window", view);
                let drawn = device.create_semaphore(&Default::default(), None)?;
                let drawn = Owned::new(device, "image drawn", drawn);
                self.images.push(SwapchainImage { raw, view, drawn });
            }
        }
        self.made_for = Some((size, vsync));
        Ok(())
    }

    /// Blocks until an image is free to be drawn into. No image is acquired if the window has no
    /// area or has just changed.
    pub fn acquire(&mut self, size: [u32; 2], vsync: bool) -> Result<()> {
        if self.made_for != Some((size, vsync)) {
            self.rebuild(size, vsync)?;
        }
        if self.made_for.is_none() || self.acquired.is_some() {
            return Ok(());
        }
        // With a semaphore, many drivers would return at once and hold the frame back later, once
        // its input is read.
        let fence = *self.image_is_free;
        // SAFETY: no image is held, and the fence was reset after its last use.
        match unsafe {
            self.functions
                .acquire_next_image(self.raw, u64::MAX, vk::Semaphore::null(), fence)
        } {
            Ok((index, _)) => {
                // SAFETY: the acquisition signals the fence, and nothing else uses it.
                unsafe {
                    self.device.wait_for_fences(&[fence], true, u64::MAX)?;
                    self.device.reset_fences(&[fence])?;
                }
                self.acquired = Some(index);
            }
            Err(vk::Result::ERROR_OUT_OF_DATE_KHR) => self.made_for = None,
            Err(error) => return Err(error.into()),
        }
        Ok(())
    }

    /// Draws over the whole window and shows it. Returns false if the window has changed, and needs
    /// another frame.
    pub fn present(
        &mut self,
        submission: &mut Submission,
        (size, vsync): ([u32; 2], bool),
        draw: impl FnOnce(&Commands<'_>, vk::Extent2D) -> Result<()>,
    ) -> Result<bool> {
        // This waits only if the window has changed since the caller acquired an image.
        self.acquire(size, vsync)?;
        let Some(index) = self.acquired.take() else {
            return Ok(self.extent.width == 0 || self.extent.height == 0);
        };
        let outcome = self.draw_and_show(submission, index, draw)?;
        let is_outdated = match outcome {
            Ok(false) => false,
            Ok(true) => {
                let (_, extent) = self.capabilities(size)?;
                self.retry.is_worth_it(extent) || extent != self.extent
            }
            Err(vk::Result::ERROR_OUT_OF_DATE_KHR) => true,
            Err(error) => return Err(error.into()),
        };
        if is_outdated {
            self.made_for = None;
        }
        // A suboptimal image has still been shown.
        Ok(outcome.is_ok())
    }

    /// The inner result is the presentation's: whether the swapchain is suboptimal.
    fn draw_and_show(
        &self,
        submission: &mut Submission,
        index: u32,
        draw: impl FnOnce(&Commands<'_>, vk::Extent2D) -> Result<()>,
    ) -> Result<ash::prelude::VkResult<bool>> {
        let image = &self.images[index as usize];
        let signal = vk::SemaphoreSubmitInfo::default()
            .semaphore(*image.drawn)
            .stage_mask(Stage::ALL_COMMANDS);
        submission.submit_and_signal(&[signal], |commands| {
            let drawing = (Layout::COLOR_ATTACHMENT_OPTIMAL, Use::COLOR_TARGET);
            let colors = [vk::RenderingAttachmentInfo::default()
                .image_view(*image.view)
                .image_layout(drawing.0)
                .load_op(vk::AttachmentLoadOp::CLEAR)];
            let undefined = (Layout::UNDEFINED, Use::COLOR_TARGET);
            commands.transition_raw(image.raw, WHOLE_IMAGE, undefined, drawing);
            commands.label("window", || {
                commands.render_raw(self.extent, 0..self.extent.height, &colors, None, || {
                    draw(commands, self.extent)
                })
            })?;
            // The semaphore orders the presentation, so no access needs to be named.
            let presenting = (Layout::PRESENT_SRC_KHR, Use::EVERY_STAGE);
            commands.transition_raw(image.raw, WHOLE_IMAGE, drawing, presenting);
            Ok(())
        })?;
        let waits = [*image.drawn];
        let swapchains = [self.raw];
        let indices = [index];
        let info = vk::PresentInfoKHR::default()
            .wait_semaphores(&waits)
            .swapchains(&swapchains)
            .image_indices(&indices);
        // SAFETY: the image was acquired, and the queue is locked for the call.
        Ok(unsafe { self.functions.queue_present(*self.device.queue(), &info) })
    }
}

impl Drop for Swapchain {
    fn drop(&mut self) {
        self.release(self.raw);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_swapchain_that_stays_suboptimal_is_made_anew_once_for_each_size() {
        let mut retry = Retry::default();
        let answers = [640, 640, 640, 800, 800]
            .map(|width| retry.is_worth_it(vk::Extent2D { width, height: 400 }));
        assert_eq!(answers, [true, false, false, true, false]);
    }
}
