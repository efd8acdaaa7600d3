//! How coarsely a window draws while pages are on their way, or where they have no room.
//!
//! A coarser frame is a whole picture of the map with a larger error, so it has no hole and no broken line. Each step
//! of coarseness doubles that error.

use crate::camera::{Lens, View};
use crate::geometry::Length;
use crate::render::far_choice::MOST_ERROR;

/// A window's first frame is this coarse, which takes about a tenth of the pages.
const FIRST_COARSENESS: u8 = 2;
/// While pages are late it gets coarser by this many steps at a time, and up to this many.
const STAND_IN_STEPS: u8 = 2;
const MOST_STAND_IN: u8 = 6;
/// Beyond this the picture would be of no use.
const MOST_COARSENESS: u8 = 8;
/// The last whole frame stays for up to this many that lack pages. That is less of a jolt than a coarse one.
const MOST_LOST_FRAMES: u8 = 3;

/// How one frame is drawn. The default is as it was asked for.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Detail {
    pub coarseness: u8,
    /// If it looks ahead, it does so for this many steps finer.
    pub steps_ahead: Option<u8>,
    /// The frames of one view, with the same options and looks, have the same number. Only a window's have one.
    pub subject: Option<u64>,
}

impl Detail {
    /// In pixels. It is `None` for a frame that is drawn as it was asked for.
    pub fn coarse_error(self) -> Option<f64> {
        (self.coarseness > 0).then(|| MOST_ERROR * f64::from(1 << self.coarseness))
    }

    /// The view with the tolerances that are drawn.
    pub fn applied_to(self, view: &View) -> View {
        let Some(error) = self.coarse_error() else { return *view };
        let coarsened = |tolerance| match tolerance {
            Length::Pixels(pixels) => Length::Pixels(pixels.max(error)),
            Length::Metres(_) => Length::Pixels(error),
        };
        let lens = view.lens.map(|lens| Lens { tolerance: coarsened(lens.tolerance), ..lens });
        View { tolerance: coarsened(view.tolerance), lens, ..*view }
    }
}

/// What has kept a frame from being shown.
#[derive(Clone, Copy)]
pub enum Trouble {
    /// With whether the loader has yet to begin some that earlier frames lacked.
    MissingPages { is_loader_behind: bool },
    /// They will have grown by the next frame.
    SmallLists,
}

pub struct Sharpness {
    coarseness: u8,
    /// That of the newest frame, and whether the one before had the same.
    subject: u64,
    is_at_rest: bool,
    /// That of the frame in the window.
    shown: Option<u64>,
    lost_frames: u8,
    /// The last subject and coarseness that had no room, unless a frame has been sharp since.
    too_fine: Option<(u64, u8)>,
}

impl Sharpness {
    pub fn new(has_all_pages: bool) -> Self {
        let coarseness = if has_all_pages { 0 } else { FIRST_COARSENESS };
        Self { coarseness, subject: 0, is_at_rest: false, shown: None, lost_frames: 0, too_fine: None }
    }

    /// Whether it is coarse for lack of memory.
    pub fn is_held_back(&self) -> bool {
        self.too_fine.is_some()
    }

    pub fn next_frame(&mut self, subject: u64, has_all_pages: bool) -> Detail {
        self.is_at_rest = std::mem::replace(&mut self.subject, subject) == subject;
        let steps_ahead = (!has_all_pages).then_some(if self.is_held_back() { 0 } else { self.coarseness });
        Detail { coarseness: self.coarseness, steps_ahead, subject: Some(subject) }
    }

    /// Whether no frame of its subject will be sharper.
    pub fn is_final(&self, frame: Detail) -> bool {
        frame.coarseness == 0 || self.too_fine == frame.subject.map(|subject| (subject, frame.coarseness - 1))
    }

    /// `is_ready_ahead` says that little of what it looked ahead to is missing, and `has_room_to_spare` that a finer
    /// frame is likely to fit.
    pub fn note_shown(&mut self, frame: Detail, is_ready_ahead: bool, has_room_to_spare: bool) {
        self.shown = frame.subject;
        self.lost_frames = 0;
        if frame.coarseness != self.coarseness {
            return;
        }
        let is_at_rest = self.is_at_rest && frame.subject == Some(self.subject);
        if frame.coarseness == 0 {
            self.too_fine = None;
        } else if !self.is_held_back() && (is_ready_ahead || is_at_rest) {
            self.coarseness = 0;
        } else if self.is_held_back() && !self.is_final(frame) && (has_room_to_spare || is_at_rest) {
            self.coarseness -= 1;
        }
    }

    pub fn note_lost(&mut self, frame: Detail, trouble: Trouble) {
        let Trouble::MissingPages { is_loader_behind } = trouble else { return };
        // A window that shows this very subject can wait for as long as it takes.
        if frame.coarseness != self.coarseness || self.shown == Some(self.subject) {
            return;
        }
        self.lost_frames = self.lost_frames.saturating_add(1);
        if self.lost_frames >= MOST_LOST_FRAMES && (is_loader_behind || !self.is_at_rest) {
            self.coarseness = (self.coarseness + STAND_IN_STEPS).min(MOST_STAND_IN).max(self.coarseness);
            self.lost_frames = 0;
        }
    }

    /// Returns false if nothing coarser is left to try.
    pub fn note_no_room(&mut self, frame: Detail) -> bool {
        self.too_fine = frame.subject.map(|subject| (subject, frame.coarseness));
        self.coarseness = self.coarseness.max(frame.coarseness + 1).min(MOST_COARSENESS);
        frame.coarseness < MOST_COARSENESS
    }
}
