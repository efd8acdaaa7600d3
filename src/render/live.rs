//! Keeps a window's picture in step with what is asked for, while pages and tiles arrive and the
//! camera moves.
//!
//! The viewer and the benchmark's flights both draw through this. They call `LiveView::advance` in
//! a loop. It draws only if something has changed or the last frame was incomplete, and it never
//! does slow work itself, but tells its caller to.
//!
//! *Pages* are the pieces in which lines are loaded, and *tiles* those of the ground. A frame that
//! lacks a page is not shown. A *reduction* is the number of the window's pixels along the side of
//! one pixel of the frame.

use super::in_flight::Attempt;
use super::options::DrawOptions;
use super::pipelines::MissingPipelines;
use super::renderer::Renderer;
use super::resolution::{Change, REDUCTIONS, Resolution};
use super::stats::FrameReport;
use crate::base::Result;
use crate::camera::View;
use crate::gpu::Image;
use crate::map::Map;
use crate::streaming::{FrameClock, RefreshRate};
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
    /// The window's pixels to one pixel of the style, which is more than 1 on a dense display.
    pub display_scale: f64,
}

impl FrameRequest {
    /// What to draw, in pixels that are `reduction` times as large as the window's. A window lowers
    /// its resolution in this way while the camera moves. Lines keep their widths, fades and
    /// detail.
    pub fn reduced(&self, reduction: u32) -> (View, StyleSheet) {
        let scale = f64::from(reduction);
        let view = self
            .view
            .with_scaled_pixels(self.reduced_size(reduction), scale.recip());
        (view, self.styles.scaled(self.display_scale / scale))
    }

    fn reduced_size(&self, reduction: u32) -> [u32; 2] {
        self.view.size.map(|side| side.div_ceil(reduction))
    }
}

/// What a call of [`LiveView::advance`] has done.
pub enum LiveProgress {
    /// The picture is up to date. If there is a time, the next call is due after it: by then the
    /// camera has rested, or tiles may have arrived.
    Idle(Option<Duration>),
    /// Nothing was drawn. The caller has to load the request's method of drawing lines for this
    /// view, which may build an index of the whole map.
    NeedsIndex(View),
    /// Nothing was drawn. The caller has to compile these pipelines.
    NeedsPipelines(MissingPipelines),
    /// A frame has begun or ended, and the next call is due at once.
    Advanced(Advance),
}

pub struct Advance {
    /// What the window is to show, if a frame has begun.
    pub image: Option<Arc<Image>>,
    /// The reports of the frames that have ended since the last call, the oldest first.
    pub reports: Vec<FrameReport>,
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

    /// Starts a frame if one is due. The ground of `map` must be streaming, so that no frame waits
    /// for its tiles. `adapts_resolution` lets frames be reduced while the camera moves.
    pub fn advance(
        &mut self,
        renderer: &mut Renderer,
        map: &Map,
        wanted: &FrameRequest,
        clock: FrameClock,
        adapts_resolution: bool,
    ) -> Result<LiveProgress> {
        let change = self.change_to(wanted, adapts_resolution);
        let reduction = self.resolution.choose(change, clock);
        // These two are asked in this order, so that no tile can arrive unseen between them.
        let awaits_tiles = map.ground().is_busy();
        let arrivals = map.ground().arrivals();
        let has_new_ground = arrivals != self.arrivals;
        let has_same_reduction = self
            .shown
            .as_ref()
            .is_some_and(|(_, own)| *own == reduction);
        let is_shown = change == Change::Nothing && has_same_reduction;
        if is_shown && !has_new_ground && !self.is_unfinished {
            // Nothing is moving, so there is time to wait for the last frame's report.
            let reports = renderer.finish_all()?;
            let Some(last) = reports.last() else {
                let mut waits = Vec::new();
                if reduction > 1 {
                    waits.push(self.resolution.time_until_rest(clock));
                }
                if awaits_tiles {
                    waits.push(TILE_POLL);
                }
                return Ok(LiveProgress::Idle(waits.into_iter().min()));
            };
            self.is_unfinished = !last.verdict.is_complete;
            let is_proven = !self.is_unfinished && reduction == 1;
            self.note_times(&reports, wanted, clock.rate);
            return Ok(LiveProgress::Advanced(Advance {
                image: None,
                reports,
                is_proven,
                has_new_ground,
            }));
        }

        let (view, styles) = wanted.reduced(reduction);
        renderer.set_restyled(map.with_looks(styles))?;
        if !renderer.is_loaded(&wanted.options) {
            return Ok(LiveProgress::NeedsIndex(view));
        }
        let showing = match renderer.submit_to_show(&view, &wanted.options, clock)? {
            Attempt::Started(showing) => showing,
            Attempt::Lacks(missing) => {
                self.invalidate();
                return Ok(LiveProgress::NeedsPipelines(missing));
            }
        };
        // Mostly the frame is still in flight. If it has been waited for, no later call will get
        // its report.
        let is_complete = showing
            .own_report()
            .map(|report| report.verdict.is_complete);
        self.is_unfinished = is_complete == Some(false);
        self.shown = Some((wanted.clone(), reduction));
        self.arrivals = arrivals;
        self.note_times(&showing.reports, wanted, clock.rate);
        Ok(LiveProgress::Advanced(Advance {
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

    /// Tells the choice of resolution how long frames have taken. That leaves out a frame that
    /// lacked pages, which has drawn no lines, and one from before a resize, which says nothing
    /// about this window.
    fn note_times(&mut self, reports: &[FrameReport], wanted: &FrameRequest, rate: RefreshRate) {
        for report in reports.iter().filter(|report| report.verdict.is_shown) {
            let has_size = |&reduction: &u32| wanted.reduced_size(reduction) == report.size;
            if let Some(reduction) = REDUCTIONS.into_iter().find(has_size) {
                let time = Duration::from_secs_f64(report.total_ms() / 1e3);
                self.resolution.note_frame(reduction, time, rate);
            }
        }
    }
}
