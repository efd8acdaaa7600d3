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
    /// The handles are those of `window`, which this keeps alive. The instance has the extensions
    /// that they need.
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

    pub fn works_with(&self, adapter: &Adapter) -> bool {
        // SAFETY: the adapter comes from the surface's instance.
        let support = || unsafe {
            self.functions.get_physical_device_surface_support(
                adapter.raw,
                adapter.queue_family,
                self.raw,
            )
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
    /// One for each image: only acquiring that image again shows that its presentation is done with
    /// the semaphore.
    drawn: Owned<vk::Semaphore>,
}

/// Whether a swapchain that is called suboptimal is worth making anew. It is once: a compositor may
/// have come to prefer other images. But some call every swapchain suboptimal, and each new one
/// makes the queue run dry.
#[derive(Default)]
struct Retry {
    /// The extent of the surface when it was last tried.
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
        let is_plain = |format| {
            matches!(
                format,
                vk::Format::B8G8R8A8_UNORM | vk::Format::R8G8B8A8_UNORM
            )
        };
        let rank = |offer: &vk::SurfaceFormatKHR| {
            (
                offer.color_space != vk::ColorSpaceKHR::SRGB_NONLINEAR,
                !is_plain(offer.format),
            )
        };
        // SAFETY: it needs nothing but a live device.
        let fence = unsafe { device.raw.create_fence(&Default::default(), None) }?;
        Ok(Self {
            raw: vk::SwapchainKHR::null(),
            images: Vec::new(),
            format: formats
                .into_iter()
                .min_by_key(rank)
                .ok_or(vk::Result::ERROR_FORMAT_NOT_SUPPORTED)?,
            extent: vk::Extent2D::default(),
            made_for: None,
            acquired: None,
            image_is_free: Owned::new(device, "image is free", fence),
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

    fn release(&mut self, raw: vk::SwapchainKHR) {
        // SAFETY: the wait ends all use of the images. Presentation has no fence, so it has to be
        // the queue's.
        unsafe {
            let _ = self.device.raw.queue_wait_idle(*self.device.queue());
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
        let (least, most) = (can.min_image_extent, can.max_image_extent);
        let wanted = vk::Extent2D {
            width: size[0].max(least.width).min(most.width),
            height: size[1].max(least.height).min(most.height),
        };
        Ok((
            can,
            if can.current_extent.width == u32::MAX {
                wanted
            } else {
                can.current_extent
            },
        ))
    }

    /// Leaves `made_for` empty while the window has no area.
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
        if self.extent.width == 0 || self.extent.height == 0 {
            return Ok(());
        }
        let unsynced = [vk::PresentModeKHR::IMMEDIATE, vk::PresentModeKHR::MAILBOX];
        // Under vsync each further image is a further frame of lag. With two, one late frame would
        // halve the rate.
        let image_count = if vsync {
            can.min_image_count.max(3)
        } else {
            can.min_image_count + 1
        };
        let most_images = if can.max_image_count == 0 {
            u32::MAX
        } else {
            can.max_image_count
        };
        let alpha = can.supported_composite_alpha.as_raw();
        let info = vk::SwapchainCreateInfoKHR::default()
            .surface(surface)
            .min_image_count(image_count.min(most_images))
            .image_format(self.format.format)
            .image_color_space(self.format.color_space)
            .image_extent(self.extent)
            .image_array_layers(1)
            .image_usage(vk::ImageUsageFlags::COLOR_ATTACHMENT)
            .pre_transform(can.current_transform)
            // The lowest bit is opaque, where that is offered.
            .composite_alpha(vk::CompositeAlphaFlagsKHR::from_raw(
                alpha & alpha.wrapping_neg(),
            ))
            .present_mode(
                unsynced
                    .into_iter()
                    .find(|mode| !vsync && modes.contains(mode))
                    .unwrap_or(vk::PresentModeKHR::FIFO),
            )
            .clipped(true)
            .old_swapchain(self.raw);
        // SAFETY: each value is one that the surface has just offered.
        let new = unsafe { self.functions.create_swapchain(&info, None) }?;
        let old = std::mem::replace(&mut self.raw, new);
        self.release(old);
        self.device.name(new, "window");
        let view = vk::ImageViewCreateInfo::default()
            .view_type(vk::ImageViewType::TYPE_2D)
            .format(self.format.format);
        // SAFETY: the swapchain is alive, and `release` drops the views before it.
        for raw in unsafe { self.functions.get_swapchain_images(new) }? {
            self.device.name(raw, "window");
            // SAFETY: as for the loop.
            let view = unsafe {
                self.device
                    .raw
                    .create_image_view(&view.image(raw).subresource_range(WHOLE_IMAGE), None)
            }?;
            let view = Owned::new(&self.device, "window", view);
            // SAFETY: it needs nothing but a live device.
            let drawn = unsafe { self.device.raw.create_semaphore(&Default::default(), None) }?;
            let drawn = Owned::new(&self.device, "image drawn", drawn);
            self.images.push(SwapchainImage { raw, view, drawn });
        }
        self.made_for = Some((size, vsync));
        Ok(())
    }

    /// Blocks until an image is free to be drawn into. It gets none if the window has no area or
    /// has just changed.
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
                    self.device.raw.wait_for_fences(&[fence], true, u64::MAX)?;
                    self.device.raw.reset_fences(&[fence])?;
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
            let target = vk::RenderingAttachmentInfo::default()
                .image_view(*image.view)
                .image_layout(drawing.0);
            commands.transition_raw(
                image.raw,
                WHOLE_IMAGE,
                (Layout::UNDEFINED, Use::COLOR_TARGET),
                drawing,
            );
            commands.label("window", || {
                let colors = [target.load_op(vk::AttachmentLoadOp::CLEAR)];
                commands.render_raw(self.extent, 0..self.extent.height, &colors, None, || {
                    draw(commands, self.extent)
                })
            })?;
            commands.transition_raw(
                image.raw,
                WHOLE_IMAGE,
                drawing,
                (Layout::PRESENT_SRC_KHR, Use::PRESENT),
            );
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
