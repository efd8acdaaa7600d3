//! Keeps a window's picture in step with what is asked for, while pages and tiles arrive and the
//! camera moves.
//!
//! The viewer and the benchmark's flights both draw through this.

use super::display::{FrameClock, RefreshRate};
use super::options::DrawOptions;
use super::pipelines::MissingPipelines;
use super::renderer::{Attempt, Renderer};
use super::resolution::{Change, REDUCTIONS, Resolution};
use super::stats::Report;
use crate::base::Result;
use crate::camera::View;
use crate::gpu::Image;
use crate::map::Map;
use crate::style::StyleSheet;
use std::sync::Arc;
use std::time::Duration;

/// How often a view that lacks tiles of the ground looks whether any have arrived.
const TILE_POLL: Duration = Duration::from_millis(30);

/// All that a frame depends on.
#[derive(Clone, PartialEq)]
pub struct FrameRequest {
    pub view: View,
    pub options: DrawOptions,
    pub styles: StyleSheet,
    /// The window's pixels to one pixel of the style.
    pub display_scale: f64,
}

impl FrameRequest {
    /// What to draw, in pixels that are `reduction` times as large as the window's. Lines keep
    /// their widths, fades and detail.
    pub fn reduced(&self, reduction: u32) -> (View, StyleSheet) {
        let view = self
            .view
            .with_scaled_pixels(self.reduced_size(reduction), f64::from(reduction).recip());
        (
            view,
            self.styles
                .scaled(self.display_scale / f64::from(reduction)),
        )
    }

    fn reduced_size(&self, reduction: u32) -> [u32; 2] {
        self.view.size.map(|side| side.div_ceil(reduction))
    }
}

/// What a call of [`LiveView::advance`] has done.
pub enum Progress {
    /// The picture is up to date. It may still change after this long, when the camera has rested
    /// or tiles are due.
    Idle(Option<Duration>),
    /// Nothing was drawn. The caller has to load the request's method for this view.
    NeedsIndex(View),
    /// Nothing was drawn. The caller has to compile these.
    NeedsPipelines(MissingPipelines),
    /// A frame has begun or ended, and the next call is due at once.
    Advanced(Advance),
}

pub struct Advance {
    /// What the window is to show, if a frame has begun.
    pub image: Option<Arc<Image>>,
    /// The reports of the frames that have ended since the last call, the oldest first.
    pub reports: Vec<Report>,
    /// Whether the request is now known to have been drawn whole, at the window's resolution.
    pub is_proven: bool,
    /// Whether tiles of the ground have arrived since the frame before.
    pub has_new_ground: bool,
}

pub struct LiveView {
    /// What the newest frame shows, and its reduction. `None` asks for a new frame.
    shown: Option<(FrameRequest, u32)>,
    /// Whether that frame is to be drawn again, since it has lacked pages or room.
    is_unfinished: bool,
    /// How many tiles of the ground had arrived when that frame was begun.
    arrivals: u64,
    resolution: Resolution,
}

impl LiveView {
    pub fn new(renderer: &Renderer) -> Self {
        let resolution = Resolution::new(renderer.device().choices.paths);
        Self {
            shown: None,
            is_unfinished: false,
            arrivals: 0,
            resolution,
        }
    }

    /// Has the next call of `advance` draw, even if it is asked for the same.
    pub fn invalidate(&mut self) {
        self.shown = None;
    }

    /// Starts a frame if one is due. The ground of `map` is streaming.
    pub fn advance(
        &mut self,
        renderer: &mut Renderer,
        map: &Map,
        wanted: &FrameRequest,
        clock: FrameClock,
        adapts_resolution: bool,
    ) -> Result<Progress> {
        let change = self.change_to(wanted, adapts_resolution);
        let reduction = self.resolution.choose(change, clock);
        // In this order no tile can arrive unseen between the two questions.
        let awaits_tiles = map.ground().is_busy();
        let arrivals = map.ground().arrivals();
        let has_new_ground = arrivals != self.arrivals;
        let is_shown = change == Change::Nothing
            && self
                .shown
                .as_ref()
                .is_some_and(|shown| shown.1 == reduction);
        if is_shown && !has_new_ground && !self.is_unfinished {
            // Nothing is moving, so there is time to wait for the last frame's report.
            let reports = renderer.finish_all()?;
            let Some(last) = reports.last() else {
                let until_sharp = (reduction > 1).then(|| self.resolution.time_until_rest(clock));
                return Ok(Progress::Idle(
                    until_sharp
                        .into_iter()
                        .chain(awaits_tiles.then_some(TILE_POLL))
                        .min(),
                ));
            };
            self.is_unfinished = !last.verdict.is_complete;
            let is_proven = !self.is_unfinished && reduction == 1;
            self.note_times(&reports, wanted, clock.rate);
            return Ok(Progress::Advanced(Advance {
                image: None,
                reports,
                is_proven,
                has_new_ground,
            }));
        }

        let (view, styles) = wanted.reduced(reduction);
        renderer.set_restyled(map.with_looks(styles))?;
        if !renderer.is_loaded(&wanted.options) {
            return Ok(Progress::NeedsIndex(view));
        }
        let showing = match renderer.submit_to_show(&view, &wanted.options, clock)? {
            Attempt::Started(showing) => showing,
            Attempt::Lacks(missing) => {
                self.invalidate();
                return Ok(Progress::NeedsPipelines(missing));
            }
        };
        // A frame that has ended will not report again.
        let is_complete = showing
            .own_report()
            .map(|report| report.verdict.is_complete);
        self.is_unfinished = is_complete == Some(false);
        self.shown = Some((wanted.clone(), reduction));
        self.arrivals = arrivals;
        self.note_times(&showing.reports, wanted, clock.rate);
        Ok(Progress::Advanced(Advance {
            image: Some(showing.image),
            reports: showing.reports,
            is_proven: is_complete == Some(true) && reduction == 1,
            has_new_ground,
        }))
    }

    fn change_to(&self, wanted: &FrameRequest, adapts_resolution: bool) -> Change {
        let Some((shown, _)) = &self.shown else {
            return Change::Other;
        };
        let has_moved =
            shown.view.camera != wanted.view.camera || shown.view.lens != wanted.view.lens;
        if shown == wanted {
            Change::Nothing
        } else if has_moved && adapts_resolution {
            Change::Movement
        } else {
            Change::Other
        }
    }

    /// A frame that lacked pages has drawn no lines, and one from before a resize says nothing
    /// about this window.
    fn note_times(&mut self, reports: &[Report], wanted: &FrameRequest, rate: RefreshRate) {
        for report in reports.iter().filter(|report| report.verdict.is_shown) {
            if let Some(reduction) = REDUCTIONS
                .into_iter()
                .find(|&own| wanted.reduced_size(own) == report.size)
            {
                self.resolution.note_frame(
                    reduction,
                    Duration::from_secs_f64(report.total_ms() / 1e3),
                    rate,
                );
            }
        }
    }
}
