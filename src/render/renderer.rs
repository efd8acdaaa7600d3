//! Draws frames of one map on one device.

use super::context::{Context, Pipelines};
use super::frame::{Frame, FrameSet};
use super::method::{self, IndexSize, LineMethod};
use super::options::{DeviceOptions, DrawOptions, Method};
use super::stats::{Report, Stats};
use super::targets::Targets;
use super::terrain::Terrain;
use super::uploads::Uploads;
use super::{Picture, heatmap, lens};
use crate::error::{Error, Result};
use crate::gpu::{Buffer, Device, DeviceArray, Element, Submission, Use};
use crate::index::Clusters;
use crate::scene::camera::View;
use crate::scene::map::Map;
use crate::scene::style::Look;
use ash::vk::ImageLayout as Layout;
use std::collections::{HashMap, VecDeque};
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
    /// Oldest first. Dropping one waits for its frame, so they come before all that frames use.
    slots: VecDeque<Slot>,
    methods: HashMap<Method, Box<dyn LineMethod>>,
    uploads: Uploads,
    targets: Option<Targets>,
    terrain: Terrain,
    frame_set: FrameSet,
    pipelines: Pipelines,
    looks: Vec<Look>,
    map: Arc<Map>,
    device: Arc<Device>,
}

/// One frame in flight.
struct Slot {
    submission: Submission,
    counters: Buffer,
    /// The method and the terrain triangles of a frame that has not been reported yet.
    running: Option<(Method, u64)>,
}

/// The frame. It returns the number of terrain triangles.
fn record(context: &Context<'_>, lines: &dyn LineMethod, counters: &Buffer) -> Result<u64> {
    let Context { commands, frame, targets, .. } = *context;
    commands.barrier(Use::ANY, Use::ANY);
    commands.pass("uniforms", || context.frame_set.update(commands, frame));
    let triangles = context.terrain.record(context)?;
    commands.label(&frame.options.method.to_string(), || lines.record(context))?;
    if frame.options.heatmap {
        heatmap::record(context)?;
    }
    if let Some(lens) = frame.view.lens.filter(|_| !frame.options.lines_only) {
        lens::record(context, lens)?;
    }

    let drawn = (Layout::COLOR_ATTACHMENT_OPTIMAL, Use::COLOR_TARGET);
    commands.transition(&targets.color, drawn, (Layout::SHADER_READ_ONLY_OPTIMAL, Use::FRAGMENT));
    if let Some(source) = lines.counters() {
        commands.barrier(Use::COMPUTE, Use::TRANSFER);
        commands.copy_buffer(source, counters, 0, source.bytes as usize);
        commands.barrier(Use::TRANSFER, Use::HOST);
    }
    Ok(triangles)
}

/// Refuses a map that is too large before any of it is uploaded.
fn check_fit(device: &Device, map: &Map) -> Result<()> {
    let Clusters { segments, nodes, .. } = &map.clusters;
    let arrays =
        [("the points", map.lod.points.bytes()), ("the segments", segments.bytes()), ("the nodes", nodes.bytes())];
    let line_bytes: usize = arrays.iter().map(|(_, bytes)| bytes.len()).sum();
    device.ensure_room("the lines and the ground", line_bytes as u64 + Terrain::bytes_for(&map.ground))?;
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
        let looks: Vec<_> = map.classes.iter().map(|class| class.look.clone()).collect();
        Ok(Self {
            slots: (0..FRAMES_IN_FLIGHT).map(slot).collect::<Result<_>>()?,
            methods: HashMap::new(),
            uploads: Uploads::default(),
            targets: None,
            terrain: Terrain::new(&device, &map.ground)?,
            frame_set: FrameSet::new(&device, &looks)?,
            pipelines: Pipelines::default(),
            looks,
            map,
            device,
        })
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
            device: self.device.adapter.name.clone(),
            driver: self.device.adapter.driver.clone(),
            size: view.size,
            passes: report.passes,
        })
    }

    /// The last frame.
    pub(crate) fn picture(&self) -> Result<Picture> {
        let pixels = self.targets().color.download(Layout::SHADER_READ_ONLY_OPTIMAL)?;
        self.device.instance.check()?;
        Ok(Picture::from_premultiplied(self.targets().size, pixels, self.map.credit.clone()))
    }

    /// Draws the heatmap, and returns the mean over its ground pixels.
    pub(crate) fn count_tests(&mut self, view: &View, options: &DrawOptions) -> Result<f64> {
        self.draw(view, &DrawOptions { heatmap: true, ..*options })?;
        let tests: Vec<f32> = self.targets().tests.download(Layout::SHADER_READ_ONLY_OPTIMAL)?;
        let surface: Vec<[u32; 2]> = self.targets().surface.download(Layout::SHADER_READ_ONLY_OPTIMAL)?;
        self.device.instance.check()?;
        let on_ground = || tests.iter().zip(&surface).filter(|(_, [nearness, _])| *nearness != 0);
        Ok(on_ground().map(|(&tests, _)| f64::from(tests)).sum::<f64>() / on_ground().count().max(1) as f64)
    }

    /// For a method that has drawn.
    pub(crate) fn line_bytes(&self, method: Method) -> u64 {
        self.methods[&method].bytes() + self.frame_set.bytes()
    }

    /// For a method that has drawn.
    pub(crate) fn index_size(&self, method: Method) -> IndexSize {
        self.methods[&method].index_size()
    }

    /// Whether a frame can start without building an index first.
    pub(crate) fn is_loaded(&self, options: &DrawOptions) -> bool {
        self.methods.get(&options.method).is_some_and(|lines| lines.suits(&options.looks_as_drawn(&self.looks)))
    }

    /// Builds and uploads what a frame would need, without drawing it.
    pub(crate) fn load(&mut self, view: &View, options: &DrawOptions) -> Result<()> {
        self.finish()?;
        self.get_ready(&Frame::new(&self.map.clone(), view, options, &self.looks))
    }

    /// Frees the device memory of all lines.
    pub(crate) fn unload_methods(&mut self) -> Result<()> {
        self.finish().map(|_| self.methods.clear())
    }

    /// Changes colours, widths and which classes are hidden, from the next frame on.
    pub(crate) fn set_looks(&mut self, looks: &[Look]) -> Result<()> {
        assert_eq!(looks.len(), self.looks.len());
        if looks.iter().zip(&self.looks).any(|(new, old)| new.stripes != old.stripes) {
            self.frame_set.paint_styles(looks)?;
        }
        self.looks = looks.to_vec();
        Ok(())
    }

    /// Those of the last frame.
    pub(crate) fn targets(&self) -> &Targets {
        self.targets.as_ref().expect("a frame has been submitted")
    }

    /// Draws until no list overflows.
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
            return Err(Error::new(format!("{} cannot show its vertices", options.method), "Use --method binned"));
        }
        let map = self.map.clone();
        let frame = Frame::new(&map, view, options, &self.looks);
        let mut earlier = self.retire(0)?;
        let is_ready =
            self.targets.as_ref().is_some_and(|targets| targets.size == view.size) && self.is_loaded(options);
        if !is_ready {
            earlier = self.finish()?.or(earlier);
            self.get_ready(&frame)?;
        }
        let Self { device, frame_set, terrain, pipelines, .. } = self;
        let (targets, lines) = (self.targets.as_ref().expect("it is ready"), &*self.methods[&options.method]);
        let Slot { submission, counters, running } = &mut self.slots[0];
        let triangles = submission.submit(|commands| {
            record(
                &Context { device, commands, frame: &frame, targets, frame_set, terrain, pipelines },
                lines,
                counters,
            )
        })?;
        *running = Some((options.method, triangles));
        self.slots.rotate_left(1);
        Ok(earlier)
    }

    /// Waits for all frames, and returns the report of the last, unless it has been given already.
    pub(crate) fn finish(&mut self) -> Result<Option<Report>> {
        (0..FRAMES_IN_FLIGHT).try_fold(None, |earlier, slot| Ok(self.retire(slot)?.or(earlier)))
    }

    fn retire(&mut self, index: usize) -> Result<Option<Report>> {
        let slot = &mut self.slots[index];
        let Some((method, terrain_triangles)) = slot.running.take() else { return Ok(None) };
        let passes = slot.submission.pass_times()?;
        self.device.instance.check()?;
        let counters: Vec<u32> = bytemuck::pod_collect_to_vec(slot.counters.mapped());
        let targets = self.targets.as_ref().expect("a frame has run");
        let size = targets.size;
        let lines = self.methods.get_mut(&method).expect("a method stays while its frames run");
        let (segments, is_complete) = (lines.segment_counts(&counters), !lines.overflowed(&counters));
        if !is_complete {
            // Later frames ran with the same short lists, and could no longer be judged once those have grown.
            for slot in &mut self.slots {
                slot.submission.wait()?;
                slot.running = None;
            }
            let grown = lines.grow(&counters, targets);
            grown.inspect_err(|_| drop(self.methods.remove(&method)))?;
        }
        Ok(Some(Report { size, passes, segments, terrain_triangles, is_complete }))
    }

    /// Makes targets of the frame's size, and loads its method. No frame is in flight.
    fn get_ready(&mut self, frame: &Frame<'_>) -> Result<()> {
        if self.targets.as_ref().is_none_or(|targets| targets.size != frame.view.size) {
            self.targets = None;
            let targets = Targets::new(&self.device, frame.view.size)?;
            self.methods.values_mut().try_for_each(|lines| lines.resize(&targets))?;
            self.targets = Some(targets);
        }
        let (method, targets) = (frame.options.method, self.targets.as_ref().expect("they were just made"));
        if !self.is_loaded(frame.options) {
            self.methods.remove(&method);
            self.methods.insert(method, method::load(&self.device, frame, targets, &mut self.uploads)?);
        }
        Ok(())
    }
}
