//! The renderer: owns all that one map has on one device, and keeps two frames in flight.
//!
//! A frame goes through three steps. `make_way` waits until one of the two *frame slots* is free,
//! and makes the targets and the method ready. `start` records and submits the frame. `retire`
//! waits for it, reads its times and its feedback, and loads whatever it has lacked.
//!
//! A *method* is one way to draw lines. The main one, `binned`, *streams* the map: it loads *pages*
//! of it on demand, and sorts their segments into *lists* of a fixed length. A frame's *feedback*
//! says which pages it wanted and how long the lists had to be.
//!
//! A frame that lacked pages or overflowed a list is incomplete. For a *still*, a picture off
//! screen, `draw` repeats it until it is complete. `window.rs` has what a window does instead, and
//! `still.rs` and `timing.rs` have more functions of `Renderer`.

use super::baselines::Method;
use super::context::{Context, RecordingLog};
use super::device::DeviceOptions;
use super::frame::Frame;
use super::frame_set::FrameSet;
use super::kept_frame::KeptFrame;
use super::kinds::drawn_kinds;
use super::line_method::IndexSize;
use super::loaded::LoadedMethods;
use super::options::DrawOptions;
use super::pass::{Pass, SegmentCounts};
use super::pipelines::{MissingPipelines, Pipelines};
use super::record::FrameContents;
use super::stats::FrameReport;
use super::steps;
use super::streamed::FeedbackTicket;
use super::targets::{SurfaceTexel, Targets};
use super::terrain::{PreparedGround, Terrain};
use crate::base::settings::BINNED;
use crate::base::{Error, Result};
use crate::camera::View;
use crate::gpu::{Buffer, CodePaths, Commands, Device, Image, Overhead, Submission};
use crate::map::Map;
use crate::picture::Picture;
use crate::streaming::{FrameDetail, Verdict};
use crate::style::{Style, StyleSheet};
use ash::vk::ImageLayout as Layout;
use std::collections::{HashMap, VecDeque};
use std::sync::Arc;

const FRAMES_IN_FLIGHT: usize = 2;
/// A frame of this many milliseconds comes near the two seconds after which a system's watchdog
/// resets the device.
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
    /// The slot with the oldest frame is first. Dropping a slot waits for its frame, so the slots
    /// are declared before all that frames use.
    slots: VecDeque<FrameSlot>,
    pub(super) methods: LoadedMethods,
    /// The last frame that lacked no page and overflowed no list, which only a window has. It has
    /// the size of the targets.
    pub(super) kept: Option<KeptFrame>,
    /// What a window has last asked for, and how often that has changed. Streaming tells by the
    /// number whether two frames draw the same picture.
    pub(super) window_picture: Option<(View, DrawOptions, StyleSheet)>,
    pub(super) window_picture_number: u64,
    /// The most work in one submission of a frame that is split, in the steps of `steps.rs`. No
    /// watchdog guards a CPU device, so that has no limit.
    pub(crate) most_steps: u64,
    /// For each method that has drawn, whether any of its frames was a `LONG_FRAME`.
    pub(crate) has_been_long: HashMap<Method, bool>,
    /// The targets and the terrain's pools depend on the size of the frames, so they are made with
    /// the first one.
    targets: Option<Targets>,
    terrain: Option<Terrain>,
    /// Descriptor set 0 of every pass: the camera and the style's tables.
    frame_set: FrameSet,
    pipelines: Arc<Pipelines>,
    map: Arc<Map>,
    device: Arc<Device>,
}

/// What has come of asking for a frame, where the caller is the one to compile pipelines.
pub(crate) enum Attempt<T> {
    Started(T),
    /// Nothing was submitted. The caller has to compile these, and ask again.
    Lacks(MissingPipelines),
}

/// Whether a frame that may be much work is split into several submissions, to stay clear of the
/// watchdog.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Splitting {
    /// For a still, which may be far heavier than any frame before it.
    Always,
    /// For a frame that is timed or shown. It stays one submission if its method has had frames,
    /// and no long one.
    IfLongBefore,
}

/// What one frame in flight needs for itself.
struct FrameSlot {
    submission: Submission,
    /// The frame copies its counts and requests here for the host. The buffer grows as needed.
    feedback: Buffer,
    /// The frame that was submitted here, until it is retired.
    in_flight: Option<RecordedFrame>,
}

/// What the host knows of a frame once it is recorded.
struct RecordedFrame {
    method: Method,
    detail: FrameDetail,
    /// What is needed to read the feedback. It is `None` for a method that streams nothing.
    ticket: Option<FeedbackTicket>,
    passes: Vec<Pass>,
    terrain_triangles: u64,
    overhead: Overhead,
    /// If any pipeline is missing, the frame was not submitted.
    missing: MissingPipelines,
}

/// Waits for all frames, and forgets them. Their feedback could not be judged once the buffers that
/// they ran with have changed.
fn drain(slots: &mut VecDeque<FrameSlot>) -> Result<()> {
    for slot in slots {
        slot.submission.wait()?;
        slot.in_flight = None;
    }
    Ok(())
}

impl Renderer {
    /// Opens a device. The lines and the ground are uploaded later, as views need them.
    pub fn new(map: impl Into<Arc<Map>>, options: &DeviceOptions) -> Result<Self> {
        Self::on_device(options.open()?, map.into())
    }

    pub(crate) fn on_device(device: Arc<Device>, map: Arc<Map>) -> Result<Self> {
        Self::with_pipelines(Pipelines::new(&device).into(), map)
    }

    /// A renderer on the device of these pipelines, which other renderers may share.
    pub(crate) fn with_pipelines(pipelines: Arc<Pipelines>, map: Arc<Map>) -> Result<Self> {
        let device = pipelines.device.clone();
        let mut slots = VecDeque::new();
        for index in 0..FRAMES_IN_FLIGHT {
            slots.push_back(FrameSlot {
                submission: Submission::new(&device, &format!("frame {index}"))?,
                feedback: Buffer::for_download(&device, "feedback", size_of::<u32>())?,
                in_flight: None,
            });
        }
        Ok(Self {
            slots,
            methods: LoadedMethods::default(),
            kept: None,
            window_picture: None,
            window_picture_number: 0,
            most_steps: if device.choices.paths == CodePaths::Cpu {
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

    /// Draws the map in this style from the next frame on. After an error the style stays as it
    /// was.
    ///
    /// New colours, widths and dashes cost next to nothing. A style that sorts the features into
    /// other classes has the lines uploaded again, and clustered again if it splits a class. The
    /// paper's methods build their index again for new widths.
    pub fn set_style(&mut self, style: &Style) -> Result<()> {
        let map = self.map.with_style(style)?;
        // An index for wider lines would still serve, but it cuts soft edges off elsewhere, so the
        // picture would depend on earlier styles.
        if map.styles().width_rules(true) != self.map.styles().width_rules(true) {
            self.unload(Method::indexes_by_width)?;
        }
        self.set_restyled(map)
    }

    /// Draws one picture. It waits for all the lines and the ground that the view shows, and then
    /// for the device.
    ///
    /// The picture is the same under any [`DeviceOptions::memory`] that holds the view. Under a
    /// smaller one, the error says how much the view needs.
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

    /// Replaces the map by one that differs from it only in its styles.
    pub(crate) fn set_restyled(&mut self, map: Map) -> Result<()> {
        // A style that sorts the lines into other classes has lines of its own.
        if !Arc::ptr_eq(map.lines(), self.map.lines()) {
            self.unload(|_| true)?;
        }
        // Distant fills are drawn from an image that has their colours painted in.
        let [old_fills, new_fills] = [&*self.map, &map]
            .map(|map| Vec::from_iter(map.styles().looks().map(|look| look.shown_fill())));
        if old_fills != new_fills {
            self.finish()?;
            if let Some(targets) = &self.targets {
                self.methods.change_streamed(Method::Binned, |streamed| {
                    streamed.repaint_fills(&map, targets)
                })?;
            }
        }
        if !map.styles().paints_like(self.map.styles()) {
            self.frame_set.paint_styles(map.styles())?;
        }
        self.map = map.into();
        Ok(())
    }

    /// Downloads the surface image of the last frame, which says where each pixel's ground is.
    pub(crate) fn surface(&self) -> Result<Vec<SurfaceTexel>> {
        self.targets()
            .surface
            .download(Layout::SHADER_READ_ONLY_OPTIMAL)
    }

    /// Draws the heatmap, and returns the mean number of *tests*, the segments that a pixel
    /// fetches, over the pixels that see ground.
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
        let mut sum = 0.0;
        let mut ground_pixels: u32 = 0;
        for (&count, texel) in tests.iter().zip(self.surface()?) {
            if texel.inverse_depth != 0.0 {
                sum += f64::from(count);
                ground_pixels += 1;
            }
        }
        self.device.instance.check()?;
        Ok(sum / f64::from(ground_pixels.max(1)))
    }

    /// The device memory that a loaded method takes for lines and fills.
    pub(crate) fn line_bytes(&self, method: Method) -> u64 {
        self.methods.get(method).bytes() + self.frame_set.bytes()
    }

    /// The size of a loaded method's index.
    pub(crate) fn index_size(&self, method: Method) -> IndexSize {
        self.methods.get(method).index_size()
    }

    /// Whether a frame can start without building an index first.
    pub(crate) fn is_loaded(&self, options: &DrawOptions) -> bool {
        self.methods.is_ready_for(&self.map, options)
    }

    /// Makes the targets and the terrain's pools for a view's size and loads the options' method,
    /// without drawing.
    pub(crate) fn load(&mut self, view: &View, options: &DrawOptions) -> Result<()> {
        self.finish()?;
        let size = view.size;
        if self
            .targets
            .as_ref()
            .is_none_or(|targets| targets.size != size)
        {
            // Here and below the old object is freed first, since both may not fit.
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
            self.terrain = None;
            // With no targets, the next frame comes here again.
            let terrain = Terrain::new(&self.device, self.map.ground(), size)
                .inspect_err(|_| self.targets = None)?;
            self.terrain = Some(terrain);
        }
        let targets = self.targets.as_ref().expect("they were just made");
        self.methods.load(
            &self.device,
            &self.map,
            options,
            targets,
            self.frame_set.bytes(),
        )
    }

    /// Frees the device memory of some methods.
    pub(crate) fn unload(&mut self, is_unwanted: impl Fn(Method) -> bool) -> Result<()> {
        self.finish()?;
        self.methods.unload(is_unwanted);
        Ok(())
    }

    /// The targets of the last frame.
    pub(crate) fn targets(&self) -> &Targets {
        self.targets.as_ref().expect("a frame has been submitted")
    }

    fn terrain(&self) -> &Terrain {
        self.terrain.as_ref().expect("a method has been loaded")
    }

    /// Draws a frame, and draws it again for as long as it lacks pages or room.
    pub(crate) fn draw(&mut self, view: &View, options: &DrawOptions) -> Result<FrameReport> {
        self.begin_drawing(view, options)?;
        self.finish_drawing(view, options)
    }

    /// The first half of `draw`, which leaves the frame in flight.
    pub(super) fn begin_drawing(&mut self, view: &View, options: &DrawOptions) -> Result<()> {
        self.begin_still()?;
        self.submit_with(view, options, Splitting::Always)?;
        Ok(())
    }

    /// The second half of `draw`. The last call must have been `begin_drawing`, with the same
    /// arguments.
    pub(super) fn finish_drawing(
        &mut self,
        view: &View,
        options: &DrawOptions,
    ) -> Result<FrameReport> {
        loop {
            if let Some(report) = self.finish()?
                && report.verdict.is_complete
            {
                return Ok(report);
            }
            self.submit_with(view, options, Splitting::Always)?;
        }
    }

    /// Says that the frames from here on are waited for, and that the pages of all of them have to
    /// fit the device together.
    pub(super) fn begin_still(&mut self) -> Result<()> {
        self.finish()?;
        if let Some(streamed) = self.methods.streamed_mut(Method::Binned) {
            streamed.begin_still();
        }
        Ok(())
    }

    /// Starts a frame, and compiles its pipelines first if need be. Returns the report of an
    /// earlier frame, if it had to wait for one.
    pub(crate) fn submit(
        &mut self,
        view: &View,
        options: &DrawOptions,
    ) -> Result<Option<FrameReport>> {
        self.submit_with(view, options, Splitting::IfLongBefore)
    }

    fn submit_with(
        &mut self,
        view: &View,
        options: &DrawOptions,
        splitting: Splitting,
    ) -> Result<Option<FrameReport>> {
        let earlier = self.make_way(view, options)?.pop();
        while let Attempt::Lacks(missing) =
            self.start(view, options, FrameDetail::default(), splitting)?
        {
            self.pipelines.compile(missing)?;
        }
        Ok(earlier)
    }

    /// Frees the first frame slot, and makes all that a frame needs but for its pipelines. Returns
    /// the reports of the frames that it has waited for, the oldest first.
    pub(super) fn make_way(
        &mut self,
        view: &View,
        options: &DrawOptions,
    ) -> Result<Vec<FrameReport>> {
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
            self.load(view, options)?;
        }
        Ok(earlier)
    }

    /// Records and submits a frame. The caller must have called `make_way` for it, or else the
    /// first slot may still be in use.
    pub(super) fn start(
        &mut self,
        view: &View,
        options: &DrawOptions,
        detail: FrameDetail,
        splitting: Splitting,
    ) -> Result<Attempt<()>> {
        let ground = self
            .terrain()
            .prepare(&self.map, view, options.for_frame().shows_ground())?;
        let feedback_bytes = self
            .methods
            .streamed(options.method)
            .map_or(0, |streamed| streamed.feedback_bytes());
        if self.slots[0].feedback.bytes < feedback_bytes as u64 {
            self.slots[0].feedback =
                Buffer::for_download(&self.device, "feedback", feedback_bytes.next_power_of_two())?;
        }
        let has_only_been_short = self.has_been_long.get(&options.method) == Some(&false);
        let mut slot = self.slots.pop_front().expect("there are slots");
        let recorded = slot.submission.submit(|commands| {
            if splitting == Splitting::Always || !has_only_been_short {
                commands.limit_steps(self.most_steps);
            }
            Ok(self.record(commands, view, options, detail, &ground, &slot.feedback))
        });
        self.slots.push_front(slot);
        let recorded = recorded?;
        if !recorded.missing.is_empty() {
            return Ok(Attempt::Lacks(recorded.missing));
        }
        self.slots[0].in_flight = Some(recorded);
        self.slots.rotate_left(1);
        Ok(Attempt::Started(()))
    }

    /// Goes through a frame without submitting it, and returns the pipelines that it would lack.
    /// Its method must be loaded.
    pub(super) fn rehearse(&self, view: &View, options: &DrawOptions) -> MissingPipelines {
        let ground = self.terrain().prepare_rehearsal(&self.map, view);
        Submission::rehearse(&self.device, |commands| {
            self.record(
                commands,
                view,
                options,
                FrameDetail::default(),
                &ground,
                &self.slots[0].feedback,
            )
            .missing
        })
    }

    fn record(
        &self,
        commands: &Commands<'_>,
        view: &View,
        options: &DrawOptions,
        detail: FrameDetail,
        ground: &PreparedGround,
        feedback: &Buffer,
    ) -> RecordedFrame {
        let method = options.method;
        let view = &detail.applied_to(view);
        let frame = &Frame::new(&self.map, view, options.for_frame(), detail, ground.cut());
        let terrain = self.terrain();
        let context = Context {
            commands,
            frame,
            targets: self.targets(),
            frame_set: &self.frame_set,
            ground_set: &terrain.bindings,
            pipelines: &self.pipelines,
            log: RecordingLog::default(),
        };
        let streamed = self.methods.streamed(method);
        let kinds = drawn_kinds(frame, method, &self.methods);
        FrameContents {
            terrain,
            ground,
            kinds,
            streamed,
            feedback,
            kept: self.kept.as_ref(),
        }
        .record(&context);
        RecordedFrame {
            method,
            detail,
            ticket: streamed.map(|streamed| streamed.ticket_for(frame)),
            passes: context.log.passes.into_inner(),
            terrain_triangles: ground.cut().mesh.triangles() as u64,
            overhead: commands.overhead(),
            missing: context.log.missing.into_inner(),
        }
    }

    /// Adds the passes for *overfull* lists, those too long for a pixel to walk, which only a very
    /// dense frame has. The method must be loaded, and no frame in flight.
    pub(super) fn expect_overfull_lists(&mut self, method: Method) -> Result<()> {
        let targets = self.targets.as_ref().expect("the method is loaded");
        self.methods
            .change_streamed(method, |streamed| streamed.expect_overfull_lists(targets))
    }

    /// Has each whole frame copied into the image that this returns, until the size changes. No
    /// frame may be in flight.
    pub(super) fn keep_frames(&mut self) -> Result<Arc<Image>> {
        let kept = KeptFrame::new(&self.device, self.targets())?;
        Ok(self.kept.insert(kept).image.clone())
    }

    /// Waits for all frames, and returns the report of the last, unless that has been given
    /// already.
    pub(crate) fn finish(&mut self) -> Result<Option<FrameReport>> {
        Ok(self.finish_all()?.pop())
    }

    /// Waits for all frames, and returns the reports that have not been given yet, the oldest
    /// first.
    pub(super) fn finish_all(&mut self) -> Result<Vec<FrameReport>> {
        let mut reports = Vec::new();
        for index in 0..FRAMES_IN_FLIGHT {
            reports.extend(self.retire(index)?);
        }
        Ok(reports)
    }

    /// Waits for the frame in a slot, if there is one, and supplies what it has lacked.
    fn retire(&mut self, index: usize) -> Result<Option<FrameReport>> {
        let slot = &mut self.slots[index];
        let Some(RecordedFrame {
            method,
            detail,
            ticket,
            passes,
            terrain_triangles,
            overhead,
            ..
        }) = slot.in_flight.take()
        else {
            return Ok(None);
        };
        let times = slot.submission.pass_times()?;
        *self.has_been_long.entry(method).or_default() |= times.iter().sum::<f64>() > LONG_FRAME;
        // This fails if the validation layers have reported anything.
        self.device.instance.check()?;
        let (verdict, segments) = match (ticket, self.methods.streamed_mut(method)) {
            (Some(ticket), Some(streamed)) => {
                streamed.review(slot.feedback.mapped(), detail, ticket)
            }
            _ => (Verdict::COMPLETE, SegmentCounts::default()),
        };
        // Only a window's frame has a `picture`. The later frames of a still lack the same as this
        // one, so they are of no use. A window may yet show its own.
        if !verdict.is_complete && detail.picture.is_none() {
            drain(&mut self.slots)?;
        }
        self.supply(method)?;
        Ok(Some(FrameReport {
            size: self.targets().size,
            passes: passes.into_iter().zip(times).collect(),
            segments,
            terrain_triangles,
            overhead,
            verdict,
            coarse_error: detail.coarse_error(),
            asked_at: detail.clock.map(|clock| clock.now),
        }))
    }

    /// Brings to the device what a loaded method's frames have lacked. After an error the method is
    /// unloaded.
    pub(super) fn supply(&mut self, method: Method) -> Result<()> {
        let Self {
            methods,
            targets,
            slots,
            ..
        } = self;
        let targets = targets.as_ref().expect("the method is loaded");
        methods.change_streamed(method, |streamed| {
            let supplied = streamed.supply(targets, || drain(slots));
            // The method's buffers are about to be freed, so no frame may still use them.
            if supplied.is_err() {
                drain(slots)?;
            }
            supplied
        })
    }
}
