//! Records commands, times the passes, and splits a long recording into several submissions.
//!
//! A [`Commands`] exists only while its buffer records, on one thread, and takes each object by its
//! live owner. That is what each "as above" below means. The validation layers check the rest in
//! every test.

use super::barriers::{Transition, Use, image_barrier, memory_barrier};
use super::recording::Recording;
use super::{Bindings, Buffer, CodePaths, Device, Image, Pipeline, Workload};
use crate::base::{Error, Result};
use ash::vk::{self, ImageLayout as Layout};
use bytemuck::Pod;
use std::cell::{Cell, RefCell};
use std::ffi::CString;
use std::ops::Range;

/// An image in the layout for its kind of attachment.
#[derive(Clone, Copy)]
pub struct Attachment<'a> {
    pub image: &'a Image,
    /// Whether the rendering starts from zero, and not from what the image holds.
    pub clears: bool,
}

impl Attachment<'_> {
    fn info(self, layout: Layout, may_clear: bool) -> vk::RenderingAttachmentInfo<'static> {
        vk::RenderingAttachmentInfo::default()
            .image_view(*self.image.view)
            .image_layout(layout)
            .load_op(if self.clears && may_clear {
                vk::AttachmentLoadOp::CLEAR
            } else {
                vk::AttachmentLoadOp::LOAD
            })
            .store_op(vk::AttachmentStoreOp::STORE)
    }
}

fn area_of_rows(width: u32, rows: &Range<u32>) -> vk::Rect2D {
    vk::Rect2D {
        offset: vk::Offset2D {
            x: 0,
            y: rows.start as i32,
        },
        extent: vk::Extent2D {
            width,
            height: rows.len() as u32,
        },
    }
}

/// What a recording costs a GPU besides its work.
#[derive(Clone, Copy, Debug, Default)]
pub struct Overhead {
    /// The count leaves out the barriers that only a CPU device needs, and those between the parts
    /// of a recording.
    pub barriers: u32,
    pub dispatches: u32,
    /// How often a further submission was begun.
    pub splits: u32,
    /// The bytes of data that travel in the command buffer.
    pub updated_bytes: usize,
}

pub struct Commands<'a> {
    device: &'a Device,
    /// The buffer of the present part. It is `None` once the recording has been abandoned.
    pub(super) raw: Cell<Option<vk::CommandBuffer>>,
    /// The recording is `None` in `Submission::rehearse`, which records nothing.
    recording: Option<&'a RefCell<Recording>>,
    /// The error that has ended the recording early, if any has.
    failure: Cell<Option<Error>>,
    /// The most steps of work that one part of the recording may have, and the steps of the present
    /// part so far.
    most_steps: Cell<u64>,
    steps: Cell<u64>,
    /// How many passes have ended, and whether another has begun.
    ended_passes: Cell<usize>,
    is_in_pass: Cell<bool>,
    /// Whether the present part has a timestamp to measure from.
    has_timestamp: Cell<bool>,
    /// The labels that have been begun and not ended, the outermost first.
    open_labels: RefCell<Vec<CString>>,
    /// The rows that the open rendering draws into.
    rendered_rows: RefCell<Option<Range<u32>>>,
    /// The total that the last pass's time counts towards.
    last_total: Cell<Option<u32>>,
    /// Whether the next work has to wait for all earlier work, so that the two are timed apart.
    is_wait_due: Cell<bool>,
    overhead: RefCell<Overhead>,
    /// The pipeline that was bound last in the present part.
    bound: Cell<vk::Pipeline>,
}

impl<'a> Commands<'a> {
    /// `target` is a recording and its first part, which has just been begun.
    pub(super) fn new(
        device: &'a Device,
        target: Option<(&'a RefCell<Recording>, vk::CommandBuffer)>,
    ) -> Self {
        let (recording, raw) = target.unzip();
        Self {
            device,
            raw: raw.into(),
            recording,
            failure: Cell::default(),
            most_steps: u64::MAX.into(),
            steps: Cell::default(),
            ended_passes: Cell::default(),
            is_in_pass: Cell::default(),
            has_timestamp: Cell::default(),
            open_labels: RefCell::default(),
            rendered_rows: RefCell::default(),
            last_total: Cell::default(),
            is_wait_due: Cell::default(),
            overhead: RefCell::default(),
            bound: Cell::default(),
        }
    }

    /// Returns whether the recording is to be submitted.
    pub(super) fn finish(self) -> Result<bool> {
        match self.failure.take() {
            Some(error) => Err(error),
            None => Ok(self.raw.get().is_some()),
        }
    }

    /// From here on nothing is recorded, and nothing of the recording is submitted. So a caller can
    /// go through its passes without the pipelines that they draw with.
    pub fn abandon(&self) {
        self.raw.set(None);
    }

    fn fail(&self, error: Error) {
        self.failure.set(Some(error));
        self.abandon();
    }

    /// From here on the recording is split into submissions of about this many steps. See
    /// [`Workload`].
    pub fn limit_steps(&self, most_steps: u64) {
        self.most_steps.set(most_steps);
    }

    /// Announces work that cannot be cut, and begins a new submission for it if the present one has
    /// no room. No pipeline stays bound, so this comes before `bind`, and outside `render`.
    pub fn expect_steps(&self, steps: u64) {
        let steps_so_far = self.steps.get();
        if steps_so_far > 0 && steps_so_far.saturating_add(steps) > self.most_steps.get() {
            self.split();
        }
        self.steps.update(|so_far| so_far.saturating_add(steps));
    }

    /// Ends the present part of the recording, and begins one that waits for it.
    fn split(&self) {
        assert!(
            self.rendered_rows.borrow().is_none(),
            "a rendering cannot span two submissions"
        );
        let (Some(_), Some(recording)) = (self.raw.get(), self.recording) else {
            return;
        };
        if self.is_in_pass.get() {
            self.stamp(Some(self.ended_passes.get()));
        }
        let labels = self.open_labels.borrow();
        for _ in 0..labels.len() {
            self.end_label();
        }
        match recording.borrow_mut().begin_part() {
            Ok(part) => self.raw.set(Some(part)),
            Err(error) => self.fail(error),
        }
        self.overhead.borrow_mut().splits += 1;
        self.steps.set(0);
        self.bound.set(vk::Pipeline::null());
        self.has_timestamp.set(false);
        for label in labels.iter() {
            self.begin_label(label);
        }
        self.pipeline_barrier(&[memory_barrier(Use::ANY, Use::ANY)], &[]);
        if self.is_in_pass.get() {
            self.stamp(None);
        }
    }

    /// The overhead of what has been recorded so far.
    pub fn overhead(&self) -> Overhead {
        *self.overhead.borrow()
    }

    /// Groups commands under a name, for RenderDoc.
    pub fn label<T>(&self, name: &str, record: impl FnOnce() -> T) -> T {
        let (Some(_), Ok(name)) = (&self.device.debug, CString::new(name)) else {
            return record();
        };
        self.begin_label(&name);
        self.open_labels.borrow_mut().push(name);
        let result = record();
        self.open_labels.borrow_mut().pop();
        self.end_label();
        result
    }

    fn begin_label(&self, name: &CString) {
        let (Some(raw), Some(debug)) = (self.raw.get(), &self.device.debug) else {
            return;
        };
        let label = vk::DebugUtilsLabelEXT::default().label_name(name);
        // SAFETY: as above; `label` and `split` end it, unless the buffer is never submitted.
        unsafe { debug.cmd_begin_debug_utils_label(raw, &label) }
    }

    fn end_label(&self) {
        let (Some(raw), Some(debug)) = (self.raw.get(), &self.device.debug) else {
            return;
        };
        // SAFETY: as above, and a label is open in this buffer.
        unsafe { debug.cmd_end_debug_utils_label(raw) }
    }

    /// Labels and times a pass. It starts where the pass before it ended, so that no time goes
    /// unbooked.
    ///
    /// `total` identifies the sum that the pass's time goes into. A timestamp waits for earlier
    /// work but holds no later work back, so a GPU may overlap two passes. Those with different
    /// totals are kept apart.
    pub fn pass<T>(&self, name: &str, total: u32, record: impl FnOnce() -> T) -> T {
        if let Some(last) = self.last_total.replace(Some(total))
            && last != total
        {
            self.is_wait_due.set(true);
        }
        if !self.has_timestamp.get() {
            self.stamp(None);
        }
        self.is_in_pass.set(true);
        let result = self.label(name, record);
        self.is_in_pass.set(false);
        self.stamp(Some(self.ended_passes.replace(self.ended_passes.get() + 1)));
        result
    }

    /// Writes a timestamp. The time since the last one counts towards the pass of this number, if
    /// any.
    fn stamp(&self, pass: Option<usize>) {
        assert!(
            self.rendered_rows.borrow().is_none(),
            "a pass cannot begin or end within a rendering"
        );
        let (Some(_), Some(recording)) = (self.raw.get(), self.recording) else {
            return;
        };
        // SAFETY: the newest part is being recorded, and no rendering is open, as was just checked.
        if let Err(error) = unsafe { recording.borrow_mut().write_timestamp(pass) } {
            self.fail(error);
        }
        self.has_timestamp.set(true);
        // Without this, lavapipe writes the timestamp only once the next pass has done some of its
        // work.
        if self.device.choices.paths == CodePaths::Cpu {
            self.pipeline_barrier(&[memory_barrier(Use::EVERY_STAGE, Use::EVERY_STAGE)], &[]);
        }
    }

    /// The buffer to record work into, once any wait that is due has been recorded.
    fn ready_for_work(&self) -> Option<vk::CommandBuffer> {
        if self.is_wait_due.get() {
            self.overhead.borrow_mut().barriers += 1;
            self.pipeline_barrier(&[], &[]);
        }
        self.raw.get()
    }

    /// Records a barrier. A wait that is due joins it, so a pass that begins with a barrier needs
    /// no second.
    fn pipeline_barrier(
        &self,
        memory: &[vk::MemoryBarrier2<'_>],
        images: &[vk::ImageMemoryBarrier2<'_>],
    ) {
        let mut memory = memory.to_vec();
        if self.is_wait_due.take() {
            memory.push(memory_barrier(Use::EVERY_STAGE, Use::EVERY_STAGE));
        }
        let Some(raw) = self.raw.get() else { return };
        let dependency = vk::DependencyInfo::default()
            .memory_barriers(&memory)
            .image_memory_barriers(images);
        // SAFETY: as above.
        unsafe { self.device.sync.cmd_pipeline_barrier2(raw, &dependency) }
    }

    /// Records one barrier over all memory: drivers make no finer distinction between buffers.
    pub fn barrier(&self, from: Use, to: Use) {
        self.barrier_with(from, to, &[]);
    }

    /// A barrier that also changes the layouts of images, so that the device waits only once.
    pub fn barrier_with(&self, from: Use, to: Use, transitions: &[Transition<'_>]) {
        let images: Vec<_> = transitions
            .iter()
            .map(|own| image_barrier(*own.image.raw, own.image.shape.whole(), own.from, own.to))
            .collect();
        self.overhead.borrow_mut().barriers += 1;
        self.pipeline_barrier(&[memory_barrier(from, to)], &images);
    }

    pub fn transition(&self, image: &Image, from: (Layout, Use), to: (Layout, Use)) {
        self.transition_raw(*image.raw, image.shape.whole(), from, to);
    }

    pub(super) fn transition_raw(
        &self,
        image: vk::Image,
        range: vk::ImageSubresourceRange,
        from: (Layout, Use),
        to: (Layout, Use),
    ) {
        self.overhead.borrow_mut().barriers += 1;
        self.pipeline_barrier(&[], &[image_barrier(image, range, from, to)]);
    }

    /// Writes a little data to the start of a buffer. It travels in the command buffer, so frames
    /// in flight need no copies of their own.
    pub fn update<T: Pod>(&self, buffer: &Buffer, items: &[T]) {
        self.update_at(buffer, 0, items);
    }

    /// Does what `update` does, at an offset in bytes that is a multiple of 4.
    pub fn update_at<T: Pod>(&self, buffer: &Buffer, offset: usize, items: &[T]) {
        // So little data takes no time worth a barrier, so a wait that is due stays due.
        let Some(raw) = self.raw.get() else { return };
        const MOST_BYTES: usize = 65536;
        let bytes: &[u8] = bytemuck::cast_slice(items);
        assert!((offset + bytes.len()) as u64 <= buffer.bytes && offset.is_multiple_of(4));
        self.overhead.borrow_mut().updated_bytes += bytes.len();
        for (index, chunk) in bytes.chunks(MOST_BYTES).enumerate() {
            let offset = (offset + index * MOST_BYTES) as u64;
            // SAFETY: as above, and the chunk is within the buffer and the command's limit.
            unsafe {
                self.device
                    .cmd_update_buffer(raw, *buffer.raw, offset, chunk)
            }
        }
    }

    /// Zeroes the first `bytes`.
    pub fn zero(&self, buffer: &Buffer, bytes: u64) {
        let Some(raw) = self.ready_for_work() else {
            return;
        };
        assert!((4..=buffer.bytes).contains(&bytes) && bytes.is_multiple_of(4));
        // SAFETY: as above, and the range is whole words within the buffer.
        unsafe { self.device.cmd_fill_buffer(raw, *buffer.raw, 0, bytes, 0) }
    }

    /// Copies the first `bytes` of `from`.
    pub fn copy_buffer(&self, from: &Buffer, to: &Buffer, to_offset: usize, bytes: usize) {
        let region = vk::BufferCopy::default()
            .dst_offset(to_offset as u64)
            .size(bytes as u64);
        self.copy_regions(from, to, &[region])
    }

    /// No region may be empty, and no two may overlap in the target.
    pub(super) fn copy_regions(&self, from: &Buffer, to: &Buffer, regions: &[vk::BufferCopy]) {
        if regions.is_empty() {
            return;
        }
        let Some(raw) = self.ready_for_work() else {
            return;
        };
        assert!(
            regions
                .iter()
                .all(|own| own.src_offset + own.size <= from.bytes
                    && own.dst_offset + own.size <= to.bytes)
        );
        // SAFETY: as above, and the regions are within both buffers.
        unsafe {
            self.device
                .cmd_copy_buffer(raw, *from.raw, *to.raw, regions)
        }
    }

    pub(super) fn copy_to_image(&self, from: &Buffer, to: &Image, region: vk::BufferImageCopy) {
        let Some(raw) = self.raw.get() else { return };
        let layout = Layout::TRANSFER_DST_OPTIMAL;
        // SAFETY: as above; the uploads keep the region within both.
        unsafe {
            self.device
                .cmd_copy_buffer_to_image(raw, *from.raw, *to.raw, layout, &[region])
        }
    }

    /// Filters a mip level down from the one before it.
    pub(super) fn make_mip_level(&self, image: &Image, level: u32) {
        let Some(raw) = self.raw.get() else { return };
        let corners = |level| {
            let extent = image.shape.extent(level);
            let end = vk::Offset3D {
                x: extent.width as i32,
                y: extent.height as i32,
                z: 1,
            };
            [vk::Offset3D::default(), end]
        };
        let blits = [vk::ImageBlit {
            src_subresource: image.shape.level(level - 1),
            src_offsets: corners(level - 1),
            dst_subresource: image.shape.level(level),
            dst_offsets: corners(level),
        }];
        let image = *image.raw;
        let from = Layout::TRANSFER_SRC_OPTIMAL;
        let to = Layout::TRANSFER_DST_OPTIMAL;
        // SAFETY: as above; the adapter has checked that each mipmapped format can be filtered and
        // blitted.
        unsafe {
            self.device
                .cmd_blit_image(raw, image, from, image, to, &blits, vk::Filter::LINEAR)
        }
    }

    pub(super) fn copy_from_image(&self, from: &Image, to: &Buffer) {
        let Some(raw) = self.raw.get() else { return };
        let region = from.shape.region(0);
        let layout = Layout::TRANSFER_SRC_OPTIMAL;
        // SAFETY: as above; `Image::download` sizes the buffer for the image.
        unsafe {
            self.device
                .cmd_copy_image_to_buffer(raw, *from.raw, layout, *to.raw, &[region])
        }
    }

    /// Binds a pipeline with its descriptor sets, from set 0 on, and its push constants.
    pub fn bind(&self, pipeline: &Pipeline, sets: &[&Bindings], push: &[u8]) {
        let Some(raw) = self.raw.get() else { return };
        let sets: Vec<_> = sets.iter().map(|bindings| bindings.set).collect();
        let (device, point, layout) = (self.device, pipeline.bind_point, *pipeline.layout);
        // SAFETY: as above.
        unsafe {
            // Lavapipe loads a vertex shader anew each time that it is bound, or with no shader
            // cache compiles it.
            if self.bound.replace(*pipeline.raw) != *pipeline.raw {
                device.cmd_bind_pipeline(raw, point, *pipeline.raw);
            }
            device.cmd_bind_descriptor_sets(raw, point, layout, 0, &sets, &[]);
            if !push.is_empty() {
                device.cmd_push_constants(raw, layout, pipeline.stages, 0, push);
            }
        }
    }

    pub fn dispatch(&self, groups: [u32; 2]) {
        let Some(raw) = self.ready_for_work() else {
            return;
        };
        self.overhead.borrow_mut().dispatches += 1;
        // SAFETY: as above.
        unsafe { self.device.cmd_dispatch(raw, groups[0], groups[1], 1) }
    }

    pub fn dispatch_indirect(&self, buffer: &Buffer, offset: usize) {
        let Some(raw) = self.ready_for_work() else {
            return;
        };
        self.overhead.borrow_mut().dispatches += 1;
        // SAFETY: as above.
        unsafe {
            self.device
                .cmd_dispatch_indirect(raw, *buffer.raw, offset as u64)
        }
    }

    /// Draws into the whole of `colors` and `depth`, which have one size.
    ///
    /// A `workload` beyond the limit on steps is cut into pieces, each in a submission of its own.
    /// So `record` may be called several times, binds all that it needs each time, and draws only
    /// those instances that it is given.
    pub fn render(
        &self,
        colors: &[Attachment<'_>],
        depth: Option<Attachment<'_>>,
        workload: Workload,
        record: impl Fn(Range<u32>),
    ) {
        let [width, height] = colors[0].image.shape.size;
        let pieces = workload.pieces(height, self.most_steps.get());
        for (index, piece) in pieces.into_iter().enumerate() {
            if index > 0 {
                self.split();
            }
            self.expect_steps(piece.steps);
            // Later runs of instances draw over the first.
            let may_clear = piece.instances.start == 0;
            let colors: Vec<_> = colors
                .iter()
                .map(|color| color.info(Layout::COLOR_ATTACHMENT_OPTIMAL, may_clear))
                .collect();
            let depth =
                depth.map(|depth| depth.info(Layout::DEPTH_STENCIL_ATTACHMENT_OPTIMAL, may_clear));
            let extent = vk::Extent2D { width, height };
            self.render_raw(extent, piece.rows, &colors, depth.as_ref(), || {
                record(piece.instances)
            });
        }
    }

    /// Loads, draws and stores only `rows` of attachments that have the size `extent`.
    pub(super) fn render_raw<T>(
        &self,
        extent: vk::Extent2D,
        rows: Range<u32>,
        colors: &[vk::RenderingAttachmentInfo<'_>],
        depth: Option<&vk::RenderingAttachmentInfo<'_>>,
        record: impl FnOnce() -> T,
    ) -> T {
        let Some(raw) = self.ready_for_work() else {
            return record();
        };
        let area = area_of_rows(extent.width, &rows);
        let mut info = vk::RenderingInfo::default()
            .render_area(area)
            .layer_count(1)
            .color_attachments(colors);
        if let Some(depth) = depth {
            info = info.depth_attachment(depth);
        }
        // SAFETY: as above; the scissor keeps all draws within the render area, and rendering is
        // ended below.
        unsafe {
            self.device.rendering.cmd_begin_rendering(raw, &info);
            self.device.cmd_set_scissor(raw, 0, &[area]);
        }
        self.set_viewport([extent.width, extent.height]);
        self.rendered_rows.replace(Some(rows));
        let result = record();
        self.rendered_rows.take();
        // SAFETY: as above.
        unsafe { self.device.rendering.cmd_end_rendering(raw) };
        result
    }

    /// Sets the viewport, which may reach beyond the attachments. Call it only within `render`.
    pub fn set_viewport(&self, [width, height]: [u32; 2]) {
        let Some(raw) = self.raw.get() else { return };
        let viewport = vk::Viewport::default()
            .width(width as f32)
            .height(height as f32)
            .max_depth(1.0);
        // SAFETY: as above.
        unsafe { self.device.cmd_set_viewport(raw, 0, &[viewport]) }
    }

    pub fn draw_indirect(&self, buffer: &Buffer, offset: usize) {
        let Some(raw) = self.raw.get() else { return };
        // SAFETY: as above.
        unsafe {
            self.device
                .cmd_draw_indirect(raw, *buffer.raw, offset as u64, 1, 0)
        }
    }

    /// Draws three vertices, for a vertex shader that covers the frame with one triangle.
    pub fn draw_triangle(&self) {
        self.draw(3)
    }

    /// Does what `draw_triangle` does, but only in these rows of the attachments. Later draws of
    /// this `render` keep to the rows too.
    pub fn draw_rows(&self, width: u32, rows: Range<u32>) {
        let (Some(raw), Some(rendered)) = (self.raw.get(), self.rendered_rows.borrow().clone())
        else {
            return;
        };
        let rows = rows.start.max(rendered.start)..rows.end.min(rendered.end);
        if rows.is_empty() {
            return;
        }
        // SAFETY: as above, and the rows lie within the render area.
        unsafe {
            self.device
                .cmd_set_scissor(raw, 0, &[area_of_rows(width, &rows)])
        };
        self.draw_triangle();
    }

    pub fn draw(&self, vertices: u32) {
        let Some(raw) = self.raw.get() else { return };
        // SAFETY: as above.
        unsafe { self.device.cmd_draw(raw, vertices, 1, 0, 0) }
    }

    /// Draws all of `indices` for each instance. The buffer holds nothing but 16-bit indices.
    pub fn draw_indexed(&self, indices: &Buffer, instances: Range<u32>) {
        let Some(raw) = self.raw.get() else { return };
        let (count, instance_count) = (indices.bytes as u32 / 2, instances.len() as u32);
        // SAFETY: as above.
        unsafe {
            self.device
                .cmd_bind_index_buffer(raw, *indices.raw, 0, vk::IndexType::UINT16);
            self.device
                .cmd_draw_indexed(raw, count, instance_count, 0, 0, instances.start);
        }
    }
}
