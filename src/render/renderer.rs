//! Draws frames of one map on one device.

use super::context::Context;
use super::device::DeviceOptions;
use super::frame::{Frame, Output};
use super::frame_set::FrameSet;
use super::kept::KeptFrame;
use super::loaded::LoadedMethods;
use super::method::{IndexSize, LineMethod};
use super::options::{DrawOptions, Method};
use super::overlays::{heatmap, lens, vertices};
use super::pipelines::Pipelines;
use super::stats::{Pass, PassKind, Report, Stats};
use super::targets::{SurfaceTexel, Targets};
use super::terrain::Terrain;
use crate::camera::View;
use crate::error::{Error, Result};
use crate::gpu::{Buffer, Device, DeviceArray, Element, Overhead, Submission, Transition, Use};
use crate::index::Clusters;
use crate::map::Map;
use crate::picture::Picture;
use crate::settings::BINNED;
use crate::style::Style;
use ash::vk::ImageLayout as Layout;
use std::collections::VecDeque;
use std::sync::Arc;

const FRAMES_IN_FLIGHT: usize = 2;
const COUNTER_BYTES: usize = 1024;

/// A [`Map`] on a Vulkan device.
///
/// ```
/// use localis::{DeviceOptions, DrawOptions, PrepareOptions, Renderer, Scene};
///
/// let map = Scene::demo(20_000, 1)?.prepare(&PrepareOptions::default())?;
/// let mut view = map.default_view();
/// view.size = [320, 180];
/// let mut device = DeviceOptions::default();
/// device.validate = true;
/// let picture = Renderer::new(map, &device)?.render(&view, &DrawOptions::default())?;
/// assert_eq!(picture.pixels.len(), 320 * 180);
/// # Ok::<(), localis::Error>(())
/// ```
pub struct Renderer {
    /// The oldest is first. Dropping one waits for its frame, so they are declared before all that frames use.
    slots: VecDeque<Slot>,
    methods: LoadedMethods,
    /// Only a window has one. It has the size of the targets.
    kept: Option<KeptFrame>,
    targets: Option<Targets>,
    terrain: Arc<Terrain>,
    frame_set: FrameSet,
    pipelines: Pipelines,
    map: Arc<Map>,
    device: Arc<Device>,
}

/// A frame that was submitted for a window.
#[cfg(any(test, feature = "app"))]
pub(crate) struct Showing {
    /// What the window is to show. A frame that overflows leaves it as it was.
    pub image: Arc<crate::gpu::Image>,
    /// Of the last frame that has ended, unless it has been given already.
    pub report: Option<Report>,
    /// Whether that is this very frame, which was then whole.
    pub has_ended: bool,
}

/// What one frame in flight needs for itself.
struct Slot {
    submission: Submission,
    counters: Buffer,
    /// The frame that was submitted here, until it has been reported.
    running: Option<Recorded>,
}

/// What the host knows of a frame once it is recorded.
struct Recorded {
    method: Method,
    passes: Vec<Pass>,
    terrain_triangles: u64,
    overhead: Overhead,
}

/// Records a frame, and the copy of its method's counters into `counters`.
fn record(
    context: Context<'_>,
    terrain: &Terrain,
    lines: &dyn LineMethod,
    kept: Option<&KeptFrame>,
    counters: &Buffer,
) -> Result<Recorded> {
    let Context { commands, frame, targets, .. } = context;
    let options = frame.options;
    commands.barrier(Use::ANY, Use::ANY);
    // Nearly all that this uploads is for the lines. The terrain's first barrier waits for it.
    context.pass("uniforms", PassKind::Lines, || {
        context.frame_set.update(commands, frame);
        lines.reset(commands);
    });
    let terrain_triangles = terrain.record(&context)?;
    commands.label(&options.method.to_string(), || lines.record(&context))?;
    if let Some(segments) = lines.drawn_segments().filter(|_| options.vertices && frame.output == Output::Colors) {
        vertices::record(&context, terrain, segments)?;
    }
    if options.heatmap {
        heatmap::record(&context)?;
    }
    if let Some(lens) = frame.view.lens.filter(|_| !options.lines_only) {
        lens::record(&context, lens)?;
    }

    let drawn = (Layout::COLOR_ATTACHMENT_OPTIMAL, Use::COLOR_TARGET);
    let ready =
        Transition { image: &targets.color, from: drawn, to: (Layout::SHADER_READ_ONLY_OPTIMAL, Use::FRAGMENT) };
    let transitions: Vec<_> = [ready].into_iter().chain(kept.map(KeptFrame::opening)).collect();
    commands.barrier_with(Use::COMPUTE, Use::TRANSFER, &transitions);
    if let Some(kept) = kept {
        commands.label("keep", || kept.record(&context, lines))?;
    }
    if let Some(source) = lines.counters() {
        commands.copy_buffer(source, counters, 0, source.bytes as usize);
    }
    commands.barrier_with(Use::TRANSFER, Use::HOST, kept.map(KeptFrame::closing).as_slice());
    let overhead = commands.overhead();
    Ok(Recorded { method: options.method, passes: context.passes.into_inner(), terrain_triangles, overhead })
}

/// Refuses a map that is too large before any of it is uploaded.
fn check_fit(device: &Device, map: &Map) -> Result<()> {
    let Clusters { segments, nodes, .. } = map.lines().clusters();
    let points = &map.lines().lod().points;
    let arrays = [("the points", points.bytes()), ("the segments", segments.bytes()), ("the nodes", nodes.bytes())];
    let line_bytes: usize = arrays.iter().map(|(_, bytes)| bytes.len()).sum();
    device.ensure_room("the lines and the ground", line_bytes as u64 + Terrain::bytes_for(map.ground()))?;
    let fits = |(name, bytes): (&str, &[u8])| {
        DeviceArray::ensure_reach(device, name, Element::Record, bytes.len() / Element::Record as usize)
    };
    arrays.into_iter().try_for_each(fits)
}

impl Renderer {
    /// Opens a device and uploads the ground. The lines follow with the first frame of each method.
    pub fn new(map: impl Into<Arc<Map>>, options: &DeviceOptions) -> Result<Self> {
        Self::on_device(options.open()?, map.into())
    }

    pub(crate) fn on_device(device: Arc<Device>, map: Arc<Map>) -> Result<Self> {
        check_fit(&device, &map)?;
        let slot = |index| {
            let submission = Submission::new(&device, &format!("frame {index}"))?;
            Ok(Slot { submission, counters: Buffer::for_download(&device, "counters", COUNTER_BYTES)?, running: None })
        };
        Ok(Self {
            slots: (0..FRAMES_IN_FLIGHT).map(slot).collect::<Result<_>>()?,
            methods: LoadedMethods::default(),
            kept: None,
            targets: None,
            terrain: Terrain::new(&device, map.ground())?.into(),
            frame_set: FrameSet::new(&device, map.styles())?,
            pipelines: Pipelines::new(&device),
            map,
            device,
        })
    }

    /// The map as it is drawn, with the style that was set last. [`Map::pick`] on it finds what the pictures show.
    pub fn map(&self) -> &Map {
        &self.map
    }

    /// Draws all the lines in this style from the next frame on. If it fails, the style stays as it was.
    ///
    /// New colours, widths and dashes cost next to nothing. A style that sorts the features into other classes has the
    /// lines uploaded again, and clustered again if it splits a class. The paper's methods build their index again for
    /// new widths.
    pub fn set_style(&mut self, style: &Style) -> Result<()> {
        let map = self.map.with_style(style)?;
        // A wider index would still serve, but it cuts soft edges elsewhere, so the picture would depend on the past.
        if map.styles().width_rules(true) != self.map.styles().width_rules(true) {
            self.unload(Method::indexes_by_width)?;
        }
        self.set_restyled(map)
    }

    /// Draws one frame and waits for it.
    pub fn render(&mut self, view: &View, options: &DrawOptions) -> Result<Picture> {
        self.draw(view, options)?;
        let mut picture = self.picture()?;
        if options.heatmap {
            heatmap::add_legend(&mut picture);
        }
        Ok(picture)
    }

    /// Draws the frame three times: to warm up, to time it, and to count its tests.
    pub fn measure(&mut self, view: &View, options: &DrawOptions) -> Result<Stats> {
        let plain = DrawOptions { heatmap: false, ..*options };
        self.draw(view, &plain)?;
        let report = self.draw(view, &plain)?;
        Ok(Stats {
            method: options.method,
            lines_ms: report.lines_ms(),
            terrain_ms: report.terrain_ms(),
            tests_per_pixel: self.count_tests(view, options)?,
            gpu_line_bytes: self.line_bytes(options.method),
            segments_fetched: report.segments.fetched,
            segments_drawn: report.segments.drawn,
            terrain_triangles: report.terrain_triangles,
            barriers: report.overhead.barriers,
            dispatches: report.overhead.dispatches,
            uploaded_bytes: report.overhead.updated_bytes as u64,
            device: self.device.adapter.name.clone(),
            driver: self.device.adapter.driver.clone(),
            size: view.size,
            passes: report.passes.iter().map(|(pass, milliseconds)| (pass.name, *milliseconds)).collect(),
        })
    }

    /// Takes the place of the map by one that differs from it only in its styles.
    pub(crate) fn set_restyled(&mut self, map: Map) -> Result<()> {
        if !Arc::ptr_eq(map.lines(), self.map.lines()) {
            self.unload(|_| true)?;
        }
        if map.styles().looks().map(|look| &look.stripes).ne(self.map.styles().looks().map(|look| &look.stripes)) {
            self.frame_set.paint_styles(map.styles())?;
        }
        self.map = map.into();
        Ok(())
    }

    /// Reads the last frame back.
    pub(crate) fn picture(&self) -> Result<Picture> {
        let pixels = self.targets().color.download(Layout::SHADER_READ_ONLY_OPTIMAL)?;
        self.device.instance.check()?;
        Ok(Picture::from_premultiplied(self.targets().size, pixels, self.map.credit().map(String::from)))
    }

    /// Draws the heatmap, and returns the mean over its ground pixels.
    pub(crate) fn count_tests(&mut self, view: &View, options: &DrawOptions) -> Result<f64> {
        self.draw(view, &DrawOptions { heatmap: true, ..*options })?;
        let tests: Vec<f32> = self.targets().tests.download(Layout::SHADER_READ_ONLY_OPTIMAL)?;
        let surface: Vec<SurfaceTexel> = self.targets().surface.download(Layout::SHADER_READ_ONLY_OPTIMAL)?;
        self.device.instance.check()?;
        let on_ground = || tests.iter().zip(&surface).filter(|(_, texel)| texel.inverse_depth != 0.0);
        Ok(on_ground().map(|(&tests, _)| f64::from(tests)).sum::<f64>() / on_ground().count().max(1) as f64)
    }

    /// The device memory that a method takes for lines. The method is loaded.
    pub(crate) fn line_bytes(&self, method: Method) -> u64 {
        self.methods.get(method).bytes() + self.frame_set.bytes()
    }

    /// The method is loaded.
    pub(crate) fn index_size(&self, method: Method) -> IndexSize {
        self.methods.get(method).index_size()
    }

    /// Whether a frame can start without building an index first.
    pub(crate) fn is_loaded(&self, options: &DrawOptions) -> bool {
        self.methods.is_ready_for(&self.map, options)
    }

    /// Builds and uploads what a frame would need, without drawing it.
    pub(crate) fn load(&mut self, view: &View, options: &DrawOptions) -> Result<()> {
        self.finish()?;
        self.get_ready(view.size, options)
    }

    /// Frees the device memory of some methods.
    pub(crate) fn unload(&mut self, is_unwanted: impl Fn(Method) -> bool) -> Result<()> {
        self.finish().map(|_| self.methods.unload(is_unwanted))
    }

    /// The targets of the last frame.
    pub(crate) fn targets(&self) -> &Targets {
        self.targets.as_ref().expect("a frame has been submitted")
    }

    /// Draws a frame, and draws it again for as long as a buffer overflows.
    pub(crate) fn draw(&mut self, view: &View, options: &DrawOptions) -> Result<Report> {
        self.finish()?;
        loop {
            self.submit(view, options)?;
            if let Some(report) = self.finish()?.filter(|report| report.is_complete) {
                return Ok(report);
            }
        }
    }

    /// Starts a frame. Returns the report of an earlier one, if it had to wait for that.
    pub(crate) fn submit(&mut self, view: &View, options: &DrawOptions) -> Result<Option<Report>> {
        view.check()?;
        if options.vertices && options.method != Method::Binned {
            return Err(Error::unsupported(
                format!("{} cannot show its vertices", options.method),
                format!("Use {BINNED}"),
            ));
        }
        let mut earlier = self.retire(0)?;
        let has_targets = self.targets.as_ref().is_some_and(|targets| targets.size == view.size);
        if !has_targets || !self.is_loaded(options) {
            earlier = self.finish()?.or(earlier);
            self.get_ready(view.size, options)?;
        }
        let Self { frame_set, terrain, pipelines, kept, .. } = self;
        let frame = &Frame::new(&self.map, view, options);
        let targets = self.targets.as_ref().expect("it is ready");
        let lines = self.methods.get(options.method);
        let Slot { submission, counters, running } = &mut self.slots[0];
        *running = Some(submission.submit(|commands| {
            let context = Context { commands, frame, targets, frame_set, pipelines, passes: Default::default() };
            record(context, terrain, lines, kept.as_ref(), counters)
        })?);
        self.slots.rotate_left(1);
        Ok(earlier)
    }

    /// As `submit`, for a window.
    #[cfg(any(test, feature = "app"))]
    pub(crate) fn submit_to_show(&mut self, view: &View, options: &DrawOptions) -> Result<Showing> {
        if let Some(kept) = self.kept.as_ref().filter(|kept| kept.image.shape.size == view.size) {
            return Ok(Showing { image: kept.image.clone(), report: self.submit(view, options)?, has_ended: false });
        }
        // At a new size there is no earlier frame to fall back on, so this one is waited for.
        view.check()?;
        self.load(view, options)?;
        let kept = KeptFrame::new(&self.device, self.targets())?;
        let image = self.kept.insert(kept).image.clone();
        let report = self.draw(view, options).inspect_err(|_| self.kept = None)?;
        Ok(Showing { image, report: Some(report), has_ended: true })
    }

    /// Waits for all frames, and returns the report of the last, unless it has been given already.
    pub(crate) fn finish(&mut self) -> Result<Option<Report>> {
        (0..FRAMES_IN_FLIGHT).try_fold(None, |earlier, slot| Ok(self.retire(slot)?.or(earlier)))
    }

    /// Waits for the frame in a slot, if there is one, and grows the buffers that it overflowed.
    fn retire(&mut self, index: usize) -> Result<Option<Report>> {
        let slot = &mut self.slots[index];
        let Some(Recorded { method, passes, terrain_triangles, overhead }) = slot.running.take() else {
            return Ok(None);
        };
        let passes = passes.into_iter().zip(slot.submission.pass_times()?).collect();
        self.device.instance.check()?;
        let counters: Vec<u32> = bytemuck::pod_collect_to_vec(slot.counters.mapped());
        let targets = self.targets.as_ref().expect("a frame has run");
        let segments = self.methods.get(method).segment_counts(&counters);
        let is_complete = !self.methods.get(method).overflowed(&counters);
        if !is_complete {
            // Later frames ran with the same small buffers, and could no longer be judged once those have grown.
            for slot in &mut self.slots {
                slot.submission.wait()?;
                slot.running = None;
            }
            self.methods.grow(method, &counters, targets)?;
        }
        Ok(Some(Report { size: targets.size, passes, segments, terrain_triangles, overhead, is_complete }))
    }

    /// Makes targets of a frame's size, and loads its method. No frame is in flight.
    fn get_ready(&mut self, size: [u32; 2], options: &DrawOptions) -> Result<()> {
        if self.targets.as_ref().is_none_or(|targets| targets.size != size) {
            self.kept = None;
            self.targets = None;
            let targets = Targets::new(&self.device, size)?;
            self.methods.resize(&targets)?;
            self.targets = Some(targets);
        }
        let targets = self.targets.as_ref().expect("they were just made");
        self.methods.load(&self.device, &self.map, options, targets, &self.terrain)
    }
}
