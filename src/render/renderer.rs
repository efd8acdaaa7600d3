//! Draws frames of one map on one device.

use super::context::Context;
use super::device::DeviceOptions;
use super::frame::Frame;
use super::frame_set::FrameSet;
use super::kept::KeptFrame;
use super::loaded::LoadedMethods;
use super::method::IndexSize;
use super::options::{DrawOptions, Method};
use super::pages::Detail;
use super::pipelines::{MissingPipelines, Pipelines};
use super::record::{Recorded, record};
use super::stats::Report;
use super::steps;
use super::targets::{SurfaceTexel, Targets};
use super::terrain::Terrain;
use crate::base::settings::BINNED;
use crate::base::{Error, Result};
use crate::camera::View;
use crate::gpu::{Buffer, Device, Image, Paths, Submission};
use crate::map::Map;
use crate::picture::Picture;
use crate::style::Style;
use ash::vk::ImageLayout as Layout;
use std::collections::{HashMap, VecDeque};
use std::sync::Arc;

const FRAMES_IN_FLIGHT: usize = 2;
/// A frame of this many milliseconds is within sight of a watchdog's two seconds.
const LONG_FRAME: f64 = 500.0;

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
    /// The oldest is first. Dropping one waits for its frame, so they are declared before all that
    /// frames use.
    slots: VecDeque<Slot>,
    pub(super) methods: LoadedMethods,
    /// Only a window has one. It has the size of the targets.
    pub(super) kept: Option<KeptFrame>,
    /// What a window has last asked for, and the number of that subject.
    #[cfg(any(test, feature = "app"))]
    pub(super) subject: (Option<(View, DrawOptions, crate::style::StyleSheet)>, u64),
    /// The most steps of one submission, for a frame that is split. No watchdog guards a CPU, so
    /// that has no limit.
    pub(crate) most_steps: u64,
    /// For each method that has drawn, whether any of its frames was long.
    pub(crate) has_been_long: HashMap<Method, bool>,
    targets: Option<Targets>,
    /// Its pools grow with the frames, and so are made with the first targets.
    terrain: Option<Arc<Terrain>>,
    frame_set: FrameSet,
    pipelines: Arc<Pipelines>,
    map: Arc<Map>,
    device: Arc<Device>,
}

/// What came of asking for a frame, where the caller is to compile what it lacks.
pub(crate) enum Attempt<T> {
    Started(T),
    /// Nothing was submitted.
    Lacks(MissingPipelines),
}

/// Whether a frame that may be much work is split into several submissions.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Splitting {
    /// For a still, which may be far heavier than any frame before it.
    Always,
    /// For a frame that is timed or shown. It stays one submission if its method has had frames,
    /// and no long one.
    IfLongBefore,
}

/// What one frame in flight needs for itself.
struct Slot {
    submission: Submission,
    /// It grows with what its method reports.
    report: Buffer,
    /// The frame that was submitted here, until it has been reported.
    running: Option<Recorded>,
}

/// Waits for all frames, and forgets them. They could not be judged once the buffers that they ran
/// with have changed.
fn drain(slots: &mut VecDeque<Slot>) -> Result<()> {
    slots
        .iter_mut()
        .try_for_each(|slot| slot.submission.wait().map(|()| slot.running = None))
}

impl Renderer {
    /// Opens a device. The lines and the ground follow as views need them.
    pub fn new(map: impl Into<Arc<Map>>, options: &DeviceOptions) -> Result<Self> {
        Self::on_device(options.open()?, map.into())
    }

    pub(crate) fn on_device(device: Arc<Device>, map: Arc<Map>) -> Result<Self> {
        Self::with_pipelines(Pipelines::new(&device).into(), map)
    }

    /// It draws on the device of the pipelines, which other renderers may share.
    pub(crate) fn with_pipelines(pipelines: Arc<Pipelines>, map: Arc<Map>) -> Result<Self> {
        let device = pipelines.device.clone();
        let slot = |index| {
            let submission = Submission::new(&device, &format!("frame {index}"))?;
            Ok(Slot {
                submission,
                report: Buffer::for_download(&device, "report", size_of::<u32>())?,
                running: None,
            })
        };
        Ok(Self {
            slots: (0..FRAMES_IN_FLIGHT).map(slot).collect::<Result<_>>()?,
            methods: LoadedMethods::default(),
            kept: None,
            #[cfg(any(test, feature = "app"))]
            subject: (None, 0),
            most_steps: if device.choices.paths == Paths::Cpu {
                u64::MAX
            } else {
                steps::MOST_A_SUBMISSION
            },
            has_been_long: HashMap::new(),
            targets: None,
            terrain: None,
            frame_set: FrameSet::new(&device, map.styles())?,
            pipelines,
            map,
            device,
        })
    }

    /// The map as it is drawn, with the style that was set last. [`Map::pick`] on it finds what the
    /// pictures show.
    pub fn map(&self) -> &Map {
        &self.map
    }

    /// Draws all the lines in this style from the next frame on. If it fails, the style stays as it
    /// was.
    ///
    /// New colours, widths and dashes cost next to nothing. A style that sorts the features into
    /// other classes has the lines uploaded again, and clustered again if it splits a class. The
    /// paper's methods build their index again for new widths.
    pub fn set_style(&mut self, style: &Style) -> Result<()> {
        let map = self.map.with_style(style)?;
        // A wider index would still serve, but it cuts soft edges elsewhere, so the picture would
        // depend on the past.
        if map.styles().width_rules(true) != self.map.styles().width_rules(true) {
            self.unload(Method::indexes_by_width)?;
        }
        self.set_restyled(map)
    }

    /// Draws one frame and waits for it, and first for the lines and the ground that it shows. The
    /// picture is the same under any [`DeviceOptions::memory`] that holds the view. Under a smaller
    /// one, the error says how much it needs.
    pub fn render(&mut self, view: &View, options: &DrawOptions) -> Result<Picture> {
        let (picture, _) = self.render_and_report(view, options)?;
        self.map.warn_if_blocked(view);
        Ok(picture)
    }

    pub(crate) fn device(&self) -> &Arc<Device> {
        &self.device
    }

    pub(crate) fn pipelines(&self) -> &Arc<Pipelines> {
        &self.pipelines
    }

    /// Draws with other pipelines of the same device from the next frame on.
    pub(crate) fn set_pipelines(&mut self, pipelines: Arc<Pipelines>) -> Result<()> {
        self.finish()?;
        self.pipelines = pipelines;
        Ok(())
    }

    /// Takes the place of the map by one that differs from it only in its styles.
    pub(crate) fn set_restyled(&mut self, map: Map) -> Result<()> {
        if !Arc::ptr_eq(map.lines(), self.map.lines()) {
            self.unload(|_| true)?;
        }
        if map.styles().looks().map(|look| look.shown_fill()).ne(self
            .map
            .styles()
            .looks()
            .map(|look| look.shown_fill()))
        {
            self.finish()?;
            let targets = self.targets.as_ref();
            targets.map_or(Ok(()), |targets| {
                self.methods
                    .change(Method::Binned, |lines| lines.repaint_fills(&map, targets))
            })?;
        }
        if !map.styles().paints_like(self.map.styles()) {
            self.frame_set.paint_styles(map.styles())?;
        }
        self.map = map.into();
        Ok(())
    }

    /// Reads the ground of the last frame back.
    pub(crate) fn surface(&self) -> Result<Vec<SurfaceTexel>> {
        self.targets()
            .surface
            .download(Layout::SHADER_READ_ONLY_OPTIMAL)
    }

    /// Draws the heatmap, and returns the mean over its ground pixels.
    pub(crate) fn count_tests(&mut self, view: &View, options: &DrawOptions) -> Result<f64> {
        self.draw(
            view,
            &DrawOptions {
                heatmap: true,
                ..*options
            },
        )?;
        let tests: Vec<f32> = self
            .targets()
            .tests
            .download(Layout::SHADER_READ_ONLY_OPTIMAL)?;
        let surface = self.surface()?;
        self.device.instance.check()?;
        let on_ground = || {
            tests
                .iter()
                .zip(&surface)
                .filter(|(_, texel)| texel.inverse_depth != 0.0)
        };
        Ok(on_ground().map(|(&tests, _)| f64::from(tests)).sum::<f64>()
            / on_ground().count().max(1) as f64)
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

    /// Draws a frame, and draws it again for as long as it lacks pages or room.
    pub(crate) fn draw(&mut self, view: &View, options: &DrawOptions) -> Result<Report> {
        self.begin_drawing(view, options)?;
        self.finish_drawing(view, options)
    }

    /// The first half of `draw`, which leaves the frame in flight.
    pub(super) fn begin_drawing(&mut self, view: &View, options: &DrawOptions) -> Result<()> {
        self.begin_waiting()?;
        self.submit_with(view, options, Splitting::Always)?;
        Ok(())
    }

    /// The second half of `draw`. `begin_drawing` was the last call, and had the same arguments.
    pub(super) fn finish_drawing(&mut self, view: &View, options: &DrawOptions) -> Result<Report> {
        loop {
            if let Some(report) = self.finish()?.filter(|report| report.verdict.is_complete) {
                return Ok(report);
            }
            self.submit_with(view, options, Splitting::Always)?;
        }
    }

    /// The frames from here on are waited for, and have to fit the device together.
    pub(super) fn begin_waiting(&mut self) -> Result<()> {
        self.finish().map(|_| self.methods.begin_waiting())
    }

    /// Starts a frame. Returns the report of an earlier one, if it had to wait for that.
    pub(crate) fn submit(&mut self, view: &View, options: &DrawOptions) -> Result<Option<Report>> {
        self.submit_with(view, options, Splitting::IfLongBefore)
    }

    fn submit_with(
        &mut self,
        view: &View,
        options: &DrawOptions,
        splitting: Splitting,
    ) -> Result<Option<Report>> {
        let earlier = self.make_way(view, options)?.pop();
        while let Attempt::Lacks(missing) =
            self.start(view, options, Detail::default(), splitting)?
        {
            self.pipelines.compile(missing)?;
        }
        Ok(earlier)
    }

    /// Frees the first slot, and makes all that a frame needs but for its pipelines. Returns the
    /// reports of the frames that it has waited for, the oldest first.
    pub(super) fn make_way(&mut self, view: &View, options: &DrawOptions) -> Result<Vec<Report>> {
        view.check()?;
        if options.vertices && options.method != Method::Binned {
            return Err(Error::unsupported(
                format!("{} cannot show its vertices", options.method),
                format!("Use {BINNED}"),
            ));
        }
        let mut earlier = Vec::from_iter(self.retire(0)?);
        let has_targets = self
            .targets
            .as_ref()
            .is_some_and(|targets| targets.size == view.size);
        if !has_targets || !self.is_loaded(options) {
            earlier.extend(self.finish_all()?);
            self.get_ready(view.size, options)?;
        }
        Ok(earlier)
    }

    /// Records and submits a frame. The caller has called `make_way` for it, so that its slot is
    /// free.
    pub(super) fn start(
        &mut self,
        view: &View,
        options: &DrawOptions,
        detail: Detail,
        splitting: Splitting,
    ) -> Result<Attempt<()>> {
        let is_split = splitting == Splitting::Always
            || self.has_been_long.get(&options.method) != Some(&false);
        let Self {
            frame_set,
            terrain,
            pipelines,
            kept,
            ..
        } = self;
        let terrain = terrain.as_deref().expect("it is ready");
        let ready = &terrain.get_ready(&self.map, view, options.shows_ground())?;
        let view = &detail.applied_to(view);
        let frame = &Frame::new(&self.map, view, options, detail, ready.cut());
        let targets = self.targets.as_ref().expect("it is ready");
        let lines = self.methods.get(options.method);
        let Slot {
            submission,
            report,
            running,
        } = &mut self.slots[0];
        if report.bytes < lines.report_bytes() as u64 {
            *report = Buffer::for_download(
                &self.device,
                "report",
                lines.report_bytes().next_power_of_two(),
            )?;
        }
        let recorded = submission.submit(|commands| {
            if is_split {
                commands.limit_steps(self.most_steps);
            }
            let context = Context::new(commands, frame, targets, frame_set, pipelines);
            Ok(record(
                context,
                (terrain, ready),
                lines,
                kept.as_ref(),
                report,
            ))
        })?;
        if !recorded.missing.is_empty() {
            return Ok(Attempt::Lacks(recorded.missing));
        }
        *running = Some(recorded);
        self.slots.rotate_left(1);
        Ok(Attempt::Started(()))
    }

    /// The pipelines that a frame would lack. Its method is loaded.
    pub(super) fn rehearse(&self, view: &View, options: &DrawOptions) -> MissingPipelines {
        let terrain = self.terrain.as_deref().expect("it is loaded");
        let ready = &terrain.pretend_to_be_ready(&self.map, view);
        let frame = &Frame::new(&self.map, view, options, Detail::default(), ready.cut());
        let lines = self.methods.get(options.method);
        Submission::rehearse(&self.device, |commands| {
            let context = Context::new(
                commands,
                frame,
                self.targets(),
                &self.frame_set,
                &self.pipelines,
            );
            record(
                context,
                (terrain, ready),
                lines,
                self.kept.as_ref(),
                &self.slots[0].report,
            )
            .missing
        })
    }

    /// The method is loaded, and no frame is in flight.
    pub(super) fn expect_overfull_lists(&mut self, method: Method) -> Result<()> {
        self.methods.change(method, |lines| {
            lines.expect_overfull_lists(self.targets.as_ref().expect("it is loaded"))
        })
    }

    /// From now on, and until the size changes, each frame that is whole is copied. No frame is in
    /// flight.
    pub(super) fn keep_frames(&mut self) -> Result<Arc<Image>> {
        let kept = KeptFrame::new(&self.device, self.targets())?;
        Ok(self.kept.insert(kept).image.clone())
    }

    /// Waits for all frames, and returns the report of the last, unless it has been given already.
    pub(crate) fn finish(&mut self) -> Result<Option<Report>> {
        Ok(self.finish_all()?.pop())
    }

    /// Waits for all frames, and returns the reports that have not been given yet, the oldest
    /// first.
    pub(super) fn finish_all(&mut self) -> Result<Vec<Report>> {
        (0..FRAMES_IN_FLIGHT)
            .filter_map(|slot| self.retire(slot).transpose())
            .collect()
    }

    /// Waits for the frame in a slot, if there is one, and supplies what it lacked.
    fn retire(&mut self, index: usize) -> Result<Option<Report>> {
        let slot = &mut self.slots[index];
        let Some(Recorded {
            method,
            sent,
            passes,
            terrain_triangles,
            overhead,
            ..
        }) = slot.running.take()
        else {
            return Ok(None);
        };
        let times = slot.submission.pass_times()?;
        *self.has_been_long.entry(method).or_default() |= times.iter().sum::<f64>() > LONG_FRAME;
        let passes = passes.into_iter().zip(times).collect();
        self.device.instance.check()?;
        let report = bytemuck::cast_slice(slot.report.mapped());
        let lines = self.methods.get_mut(method);
        let segments = lines.segment_counts(report);
        let verdict = lines.review(report, sent);
        // Unless a window is to show them, later frames lack the same.
        if !verdict.is_complete && sent.detail.subject.is_none() {
            drain(&mut self.slots)?;
        }
        self.supply(method)?;
        let coarse_error = sent.detail.coarse_error();
        Ok(Some(Report {
            size: self.targets().size,
            passes,
            segments,
            terrain_triangles,
            overhead,
            verdict,
            coarse_error,
            asked_at: sent.detail.clock.map(|clock| clock.now),
        }))
    }

    /// The method is loaded. It is dropped if that fails.
    pub(super) fn supply(&mut self, method: Method) -> Result<()> {
        let Self {
            methods,
            targets,
            slots,
            ..
        } = self;
        let targets = targets.as_ref().expect("the method is loaded");
        methods.change(method, |lines| {
            lines
                .supply(targets, &mut || drain(slots))
                .or_else(|error| drain(slots).and(Err(error)))
        })
    }

    /// Makes targets and pools for a frame's size, and loads its method. No frame is in flight.
    fn get_ready(&mut self, size: [u32; 2], options: &DrawOptions) -> Result<()> {
        if self
            .targets
            .as_ref()
            .is_none_or(|targets| targets.size != size)
        {
            self.kept = None;
            self.targets = None;
            let targets = Targets::new(&self.device, size)?;
            self.methods.resize(&targets)?;
            self.targets = Some(targets);
        }
        if self
            .terrain
            .as_ref()
            .is_none_or(|terrain| !terrain.has_room_for(size))
        {
            // `quads` reads the terrain's heights. The old pools are freed first, since both may
            // not fit.
            self.methods.unload(|method| method == Method::Quads);
            self.terrain = None;
            self.terrain = Some(
                Terrain::new(&self.device, self.map.ground(), size)
                    .inspect_err(|_| self.targets = None)?
                    .into(),
            );
        }
        let (targets, terrain) = self
            .targets
            .as_ref()
            .zip(self.terrain.as_ref())
            .expect("they were just made");
        self.methods.load(
            &self.device,
            &self.map,
            options,
            targets,
            terrain,
            self.frame_set.bytes(),
        )
    }
}
