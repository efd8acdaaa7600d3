//! Submits a renderer's frames, keeps two of them in flight, and waits for them.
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
//! screen, `draw` repeats it until it is complete. `window.rs` has what a window does instead.

use super::baselines::Method;
use super::context::{Context, RecordingLog};
use super::frame::Frame;
use super::frame_slot::{RecordedFrame, drain};
use super::kinds::drawn_kinds;
use super::options::DrawOptions;
use super::pass::SegmentCounts;
use super::pipelines::MissingPipelines;
use super::record::FrameContents;
use super::renderer::Renderer;
use super::stats::FrameReport;
use super::terrain::PreparedGround;
use crate::base::settings::BINNED;
use crate::base::{Error, Result};
use crate::camera::View;
use crate::gpu::{Buffer, Commands, Submission};
use crate::streaming::{FrameDetail, Verdict};

/// A frame of this many milliseconds comes near the two seconds after which a system's watchdog
/// resets the device.
const LONG_FRAME: f64 = 500.0;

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

impl Renderer {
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
            if let Some(mut report) = self.finish()?
                && report.verdict.is_complete
            {
                if let Some(streamed) = self.methods.streamed(options.method) {
                    report.add_painting(streamed.painting_time());
                }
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
    /// The method that `options` names must be loaded, or else this panics.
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

    /// Waits for all frames, and returns the report of the last, unless that has been given
    /// already.
    pub(crate) fn finish(&mut self) -> Result<Option<FrameReport>> {
        Ok(self.finish_all()?.pop())
    }

    /// Waits for all frames, and returns the reports that have not been given yet, the oldest
    /// first.
    pub(super) fn finish_all(&mut self) -> Result<Vec<FrameReport>> {
        let mut reports = Vec::new();
        for index in 0..self.slots.len() {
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
