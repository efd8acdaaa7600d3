//! Frames for a window, which waits neither for the compiler of pipelines nor for *pages*, the
//! pieces in which the map is loaded.
//!
//! A frame is *whole* if it lacked no page and overflowed none of its lists of segments. A window
//! shows the *kept frame*, a copy of the last whole one. So a frame that has lacked a page costs
//! only its time, and never shows a hole.

use super::in_flight::{Attempt, Splitting};
use super::options::DrawOptions;
use super::renderer::Renderer;
use super::stats::FrameReport;
use crate::base::Result;
use crate::camera::View;
use crate::gpu::Image;
use crate::streaming::{FrameClock, FrameDetail, RefreshRate};
use std::sync::Arc;

/// A frame that was submitted for a window.
pub struct Showing {
    /// The kept frame, which the window is to show.
    pub image: Arc<Image>,
    /// The reports of the frames that have ended since the last call, the oldest first.
    pub reports: Vec<FrameReport>,
    /// Whether this very frame was waited for. Its report is then the last one, and it was whole.
    has_ended: bool,
}

impl Showing {
    /// The report of this very frame, if it was waited for.
    pub fn own_report(&self) -> Option<&FrameReport> {
        if self.has_ended {
            self.reports.last()
        } else {
            None
        }
    }
}

impl Renderer {
    /// Starts a frame. It may be coarser than it is asked for, and its report says whether to ask
    /// again.
    pub(crate) fn submit_to_show(
        &mut self,
        view: &View,
        options: &DrawOptions,
        clock: FrameClock,
    ) -> Result<Attempt<Showing>> {
        let mut reports = self.make_way(view, options)?;
        if let Some(kept) = &self.kept {
            let image = kept.image.clone();
            return Ok(match self.start_for_window(view, options, clock)? {
                Attempt::Started(()) => Attempt::Started(Showing {
                    image,
                    reports,
                    has_ended: false,
                }),
                Attempt::Lacks(missing) => Attempt::Lacks(missing),
            });
        }
        // At a new size there is no earlier frame to fall back on, so this one is waited for.
        reports.extend(self.finish_all()?);
        let attempt = self.draw_first_kept_frame(view, options, clock, reports);
        if !matches!(attempt, Ok(Attempt::Started(_))) {
            self.kept = None;
        }
        attempt
    }

    /// Submits a frame for a window from outside its loop, and compiles the missing pipelines on
    /// this thread.
    pub(crate) fn compile_and_show(
        &mut self,
        view: &View,
        options: &DrawOptions,
    ) -> Result<Showing> {
        loop {
            match self.submit_to_show(view, options, FrameClock::read(RefreshRate::default()))? {
                Attempt::Started(showing) => return Ok(showing),
                Attempt::Lacks(missing) => self.pipelines().compile(missing)?,
            }
        }
    }

    /// Sends the pages that have arrived to the device, asks streaming how coarse the frame has to
    /// be, and starts it. Frames that draw the same have the same picture number.
    fn start_for_window(
        &mut self,
        view: &View,
        options: &DrawOptions,
        clock: FrameClock,
    ) -> Result<Attempt<()>> {
        let picture = Some((*view, *options, self.map().styles().clone()));
        if self.window_picture != picture {
            self.window_picture = picture;
            self.window_picture_number += 1;
        }
        self.supply(options.method)?;
        let detail = match self.methods.streamed_mut(options.method) {
            Some(streamed) => streamed
                .streamer
                .detail_for_window(self.window_picture_number, clock),
            None => FrameDetail {
                clock: Some(clock),
                ..FrameDetail::default()
            },
        };
        self.start(view, options, detail, Splitting::IfLongBefore)
    }

    /// Draws until a frame is whole. `reports` are those of earlier frames, which the result passes
    /// on.
    fn draw_first_kept_frame(
        &mut self,
        view: &View,
        options: &DrawOptions,
        clock: FrameClock,
        mut reports: Vec<FrameReport>,
    ) -> Result<Attempt<Showing>> {
        let image = self.keep_frames()?;
        loop {
            if let Attempt::Lacks(missing) = self.start_for_window(view, options, clock)? {
                return Ok(Attempt::Lacks(missing));
            }
            if let Some(report) = self.finish()?
                && report.verdict.is_shown
            {
                reports.push(report);
                return Ok(Attempt::Started(Showing {
                    image,
                    reports,
                    has_ended: true,
                }));
            }
            if let Some(streamed) = self.methods.streamed(options.method) {
                streamed.wait_for_loader();
            }
        }
    }
}
