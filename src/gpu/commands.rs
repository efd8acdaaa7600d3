//! Command recording.
//!
//! A [`Commands`] exists only while its buffer records, on one thread, and takes each object by its live owner. That
//! is what each "as above" below means. The validation layers check the rest in every test.

use super::{Bindings, Buffer, Device, Image, Pipeline};
use ash::vk::{self, AccessFlags2 as Access, ImageLayout as Layout, PipelineStageFlags2 as Stage};
use bytemuck::Pod;
use std::cell::Cell;
use std::ffi::CString;

/// The size of a query pool: one more than the most timed passes.
pub(super) const TIMESTAMPS: u32 = 32;

/// One side of a barrier: stages, and all the accesses that the passes make in them.
#[derive(Clone, Copy)]
pub struct Use(Stage, Access);

impl Use {
    const SHADER: Access =
        Access::from_raw(Access::SHADER_READ.as_raw() | Access::SHADER_WRITE.as_raw() | Access::UNIFORM_READ.as_raw());

    pub const ANY: Self = Self(Stage::ALL_COMMANDS, Access::MEMORY_READ).and(Self(Stage::NONE, Access::MEMORY_WRITE));
    /// A semaphore orders what follows.
    pub(super) const PRESENT: Self = Self(Stage::ALL_COMMANDS, Access::NONE);
    pub const HOST: Self = Self(Stage::HOST, Access::HOST_READ);
    pub const TRANSFER: Self =
        Self(Stage::TRANSFER, Access::TRANSFER_READ).and(Self(Stage::NONE, Access::TRANSFER_WRITE));
    /// Includes reading the dispatch's own size.
    pub const COMPUTE: Self =
        Self(Stage::COMPUTE_SHADER, Self::SHADER).and(Self(Stage::DRAW_INDIRECT, Access::INDIRECT_COMMAND_READ));
    pub const FRAGMENT: Self = Self(Stage::FRAGMENT_SHADER, Self::SHADER);
    pub const COLOR_TARGET: Self = Self(Stage::COLOR_ATTACHMENT_OUTPUT, Access::COLOR_ATTACHMENT_READ)
        .and(Self(Stage::NONE, Access::COLOR_ATTACHMENT_WRITE));
    pub const DEPTH_TARGET: Self = Self(Stage::EARLY_FRAGMENT_TESTS, Access::DEPTH_STENCIL_ATTACHMENT_READ)
        .and(Self(Stage::LATE_FRAGMENT_TESTS, Access::DEPTH_STENCIL_ATTACHMENT_WRITE));

    pub const fn and(self, other: Self) -> Self {
        Self(Stage::from_raw(self.0.as_raw() | other.0.as_raw()), Access::from_raw(self.1.as_raw() | other.1.as_raw()))
    }
}

/// An image in the layout for its kind of attachment.
#[derive(Clone, Copy)]
pub struct Attachment<'a> {
    pub image: &'a Image,
    /// Starts from zero, not from what the image holds.
    pub clears: bool,
}

impl Attachment<'_> {
    fn info(self, layout: Layout) -> vk::RenderingAttachmentInfo<'static> {
        vk::RenderingAttachmentInfo::default()
            .image_view(*self.image.view)
            .image_layout(layout)
            .load_op(if self.clears { vk::AttachmentLoadOp::CLEAR } else { vk::AttachmentLoadOp::LOAD })
            .store_op(vk::AttachmentStoreOp::STORE)
    }
}

pub struct Commands<'a> {
    pub(super) device: &'a Device,
    pub(super) raw: vk::CommandBuffer,
    pub(super) timestamps: vk::QueryPool,
    /// How many passes have been timed. Pass `n` lies between the timestamps `n` and `n + 1`.
    pub(super) timed_passes: Cell<u32>,
}

impl Commands<'_> {
    /// Groups commands under a name, for RenderDoc.
    pub fn label<T>(&self, name: &str, record: impl FnOnce() -> T) -> T {
        let (Some(debug), Ok(name)) = (&self.device.debug, CString::new(name)) else { return record() };
        // SAFETY: as above, and the label is ended below.
        unsafe { debug.cmd_begin_debug_utils_label(self.raw, &vk::DebugUtilsLabelEXT::default().label_name(&name)) };
        let result = record();
        // SAFETY: as above.
        unsafe { debug.cmd_end_debug_utils_label(self.raw) };
        result
    }

    /// Labels and times a pass. It starts where the pass before it ended, so that no time goes unbooked.
    pub fn pass<T>(&self, name: &str, record: impl FnOnce() -> T) -> T {
        let earlier = self.timed_passes.replace(self.timed_passes.get() + 1);
        assert!(earlier + 1 < TIMESTAMPS, "too many passes");
        if earlier == 0 {
            self.stamp(0);
        }
        let result = self.label(name, record);
        self.stamp(earlier + 1);
        result
    }

    /// Without the barrier, lavapipe writes the timestamp only once the next pass has done some of its work.
    fn stamp(&self, query: u32) {
        // SAFETY: as above; the query is within the pool, which was reset when recording began.
        unsafe { self.device.sync.cmd_write_timestamp2(self.raw, Stage::ALL_COMMANDS, self.timestamps, query) };
        let every_stage = Use(Stage::ALL_COMMANDS, Access::NONE);
        self.barrier(every_stage, every_stage);
    }

    /// One barrier over all memory: drivers make no finer distinction between buffers.
    pub fn barrier(&self, from: Use, to: Use) {
        let barrier = vk::MemoryBarrier2::default().src_stage_mask(from.0).src_access_mask(from.1);
        let barriers = [barrier.dst_stage_mask(to.0).dst_access_mask(to.1)];
        // SAFETY: as above.
        unsafe {
            self.device.sync.cmd_pipeline_barrier2(self.raw, &vk::DependencyInfo::default().memory_barriers(&barriers))
        }
    }

    pub fn transition(&self, image: &Image, from: (Layout, Use), to: (Layout, Use)) {
        self.transition_raw(*image.raw, image.shape.whole(), from, to);
    }

    pub(super) fn transition_raw(
        &self,
        image: vk::Image,
        range: vk::ImageSubresourceRange,
        (old_layout, from): (Layout, Use),
        (new_layout, to): (Layout, Use),
    ) {
        let barriers = [vk::ImageMemoryBarrier2::default()
            .src_stage_mask(from.0)
            .src_access_mask(from.1)
            .dst_stage_mask(to.0)
            .dst_access_mask(to.1)
            .old_layout(old_layout)
            .new_layout(new_layout)
            .image(image)
            .subresource_range(range)];
        let dependency = vk::DependencyInfo::default().image_memory_barriers(&barriers);
        // SAFETY: as above.
        unsafe { self.device.sync.cmd_pipeline_barrier2(self.raw, &dependency) }
    }

    /// Writes a little data to the start of a buffer. It travels in the command buffer, so frames in flight need no
    /// copies of their own.
    pub fn update<T: Pod>(&self, buffer: &Buffer, items: &[T]) {
        const MOST_BYTES: usize = 65536;
        assert!(size_of_val(items) as u64 <= buffer.bytes);
        for (index, chunk) in bytemuck::cast_slice::<T, u8>(items).chunks(MOST_BYTES).enumerate() {
            // SAFETY: as above, and the chunk is within the buffer and the command's limit.
            unsafe { self.device.raw.cmd_update_buffer(self.raw, *buffer.raw, (index * MOST_BYTES) as u64, chunk) }
        }
    }

    /// Zeroes the first `bytes`.
    pub fn zero(&self, buffer: &Buffer, bytes: u64) {
        assert!((4..=buffer.bytes).contains(&bytes) && bytes.is_multiple_of(4));
        // SAFETY: as above, and the range is whole words within the buffer.
        unsafe { self.device.raw.cmd_fill_buffer(self.raw, *buffer.raw, 0, bytes, 0) }
    }

    /// Copies the first `bytes` of `from`.
    pub fn copy_buffer(&self, from: &Buffer, to: &Buffer, to_offset: usize, bytes: usize) {
        assert!(bytes as u64 <= from.bytes && (to_offset + bytes) as u64 <= to.bytes);
        let region = vk::BufferCopy { src_offset: 0, dst_offset: to_offset as u64, size: bytes as u64 };
        // SAFETY: as above, and the region is within both buffers.
        unsafe { self.device.raw.cmd_copy_buffer(self.raw, *from.raw, *to.raw, &[region]) }
    }

    pub(super) fn copy_to_image(&self, from: &Buffer, to: &Image, region: vk::BufferImageCopy) {
        // SAFETY: as above; `Image::upload` keeps the region within both.
        unsafe {
            self.device.raw.cmd_copy_buffer_to_image(
                self.raw,
                *from.raw,
                *to.raw,
                Layout::TRANSFER_DST_OPTIMAL,
                &[region],
            )
        }
    }

    /// Filters a mip level down from the one before it.
    pub(super) fn make_mip_level(&self, image: &Image, level: u32) {
        let corners = |level| {
            let vk::Extent3D { width, height, .. } = image.shape.extent(level);
            [vk::Offset3D::default(), vk::Offset3D { x: width as i32, y: height as i32, z: 1 }]
        };
        let blit =
            vk::ImageBlit::default().src_subresource(image.shape.level(level - 1)).src_offsets(corners(level - 1));
        let blits = [blit.dst_subresource(image.shape.level(level)).dst_offsets(corners(level))];
        let raw = *image.raw;
        let from = Layout::TRANSFER_SRC_OPTIMAL;
        let to = Layout::TRANSFER_DST_OPTIMAL;
        // SAFETY: as above; the adapter has checked that each mipmapped format can be filtered and blitted.
        unsafe { self.device.raw.cmd_blit_image(self.raw, raw, from, raw, to, &blits, vk::Filter::LINEAR) }
    }

    pub(super) fn copy_from_image(&self, from: &Image, to: &Buffer) {
        let region =
            vk::BufferImageCopy::default().image_subresource(from.shape.level(0)).image_extent(from.shape.extent(0));
        let layout = Layout::TRANSFER_SRC_OPTIMAL;
        // SAFETY: as above; `Image::download` sizes the buffer for the image.
        unsafe { self.device.raw.cmd_copy_image_to_buffer(self.raw, *from.raw, layout, *to.raw, &[region]) }
    }

    pub fn bind(&self, pipeline: &Pipeline, sets: &[&Bindings], push: &[u8]) {
        let sets: Vec<_> = sets.iter().map(|bindings| bindings.set).collect();
        // SAFETY: as above.
        unsafe {
            self.device.raw.cmd_bind_pipeline(self.raw, pipeline.bind_point, *pipeline.raw);
            self.device.raw.cmd_bind_descriptor_sets(self.raw, pipeline.bind_point, *pipeline.layout, 0, &sets, &[]);
            if !push.is_empty() {
                self.device.raw.cmd_push_constants(self.raw, *pipeline.layout, pipeline.stages, 0, push);
            }
        }
    }

    pub fn dispatch(&self, groups: [u32; 2]) {
        // SAFETY: as above.
        unsafe { self.device.raw.cmd_dispatch(self.raw, groups[0], groups[1], 1) }
    }

    pub fn dispatch_indirect(&self, buffer: &Buffer, offset: usize) {
        // SAFETY: as above.
        unsafe { self.device.raw.cmd_dispatch_indirect(self.raw, *buffer.raw, offset as u64) }
    }

    /// Draws into the whole of `colors` and `depth`, which have one size.
    pub fn render<T>(&self, colors: &[Attachment<'_>], depth: Option<Attachment<'_>>, record: impl FnOnce() -> T) -> T {
        let [width, height] = colors[0].image.shape.size;
        let colors: Vec<_> = colors.iter().map(|color| color.info(Layout::COLOR_ATTACHMENT_OPTIMAL)).collect();
        let depth = depth.map(|depth| depth.info(Layout::DEPTH_STENCIL_ATTACHMENT_OPTIMAL));
        self.render_raw(vk::Extent2D { width, height }, &colors, depth.as_ref(), record)
    }

    pub(super) fn render_raw<T>(
        &self,
        extent: vk::Extent2D,
        colors: &[vk::RenderingAttachmentInfo<'_>],
        depth: Option<&vk::RenderingAttachmentInfo<'_>>,
        record: impl FnOnce() -> T,
    ) -> T {
        let mut info = vk::RenderingInfo::default().render_area(extent.into()).layer_count(1).color_attachments(colors);
        if let Some(depth) = depth {
            info = info.depth_attachment(depth);
        }
        // SAFETY: as above, and rendering is ended below.
        unsafe {
            self.device.rendering.cmd_begin_rendering(self.raw, &info);
            self.device.raw.cmd_set_scissor(self.raw, 0, &[extent.into()]);
        }
        self.set_viewport([extent.width, extent.height]);
        let result = record();
        // SAFETY: as above.
        unsafe { self.device.rendering.cmd_end_rendering(self.raw) };
        result
    }

    /// Within `render`, and it may reach beyond the attachments.
    pub fn set_viewport(&self, [width, height]: [u32; 2]) {
        let viewport = vk::Viewport::default().width(width as f32).height(height as f32).max_depth(1.0);
        // SAFETY: as above.
        unsafe { self.device.raw.cmd_set_viewport(self.raw, 0, &[viewport]) }
    }

    pub fn draw_indirect(&self, buffer: &Buffer, offset: usize) {
        // SAFETY: as above.
        unsafe { self.device.raw.cmd_draw_indirect(self.raw, *buffer.raw, offset as u64, 1, 0) }
    }

    pub fn draw_triangle(&self) {
        // SAFETY: as above.
        unsafe { self.device.raw.cmd_draw(self.raw, 3, 1, 0, 0) }
    }

    /// `indices` holds nothing but 16-bit indices.
    pub fn draw_indexed(&self, indices: &Buffer, instances: std::ops::Range<u32>) {
        // SAFETY: as above.
        unsafe {
            self.device.raw.cmd_bind_index_buffer(self.raw, *indices.raw, 0, vk::IndexType::UINT16);
            self.device.raw.cmd_draw_indexed(
                self.raw,
                indices.bytes as u32 / 2,
                instances.len() as u32,
                0,
                0,
                instances.start,
            );
        }
    }
}
