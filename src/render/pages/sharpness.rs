//! How coarsely a window draws while pages are on their way, or where they have no room.
//!
//! A coarser frame is a whole picture of the map with a larger error, so it has no hole and no
//! broken line. Each step of coarseness doubles that error.

use crate::camera::{Lens, View};
use crate::geometry::Length;
use crate::render::display::FrameClock;
use crate::render::far_choice::MOST_ERROR;
use std::time::{Duration, Instant};

/// A window's first frame is this coarse, which takes about a tenth of the pages.
const FIRST_COARSENESS: u8 = 2;
/// While pages are late it gets coarser by this many steps at a time, and up to this many.
const STAND_IN_STEPS: u8 = 2;
const MOST_STAND_IN: u8 = 6;
/// Beyond this the picture would be of no use.
const MOST_COARSENESS: u8 = 8;
/// The last whole frame stays while pages are late, which is less of a jolt than a coarse one. It
/// stays for this long to let them load, and for the refreshes that pass until a frame's requests
/// are known and a later one has the pages.
const LOADING_TIME: Duration = Duration::from_millis(80);
const ROUND_TRIP_REFRESHES: u32 = 3;
/// A view is at rest once it has not changed for this long. A fast display draws several frames
/// between two events of a mouse, so one repeated frame does not show that.
const REST: Duration = Duration::from_millis(50);

/// How one frame is drawn. The default is as it was asked for.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Detail {
    pub coarseness: u8,
    /// If it looks ahead, it does so for this many steps finer.
    pub steps_ahead: Option<u8>,
    /// The frames of one view, with the same options and looks, have the same number. Only a
    /// window's have one.
    pub subject: Option<u64>,
    /// When the window asked for the frame.
    pub clock: Option<FrameClock>,
}

impl Detail {
    /// In pixels. It is `None` for a frame that is drawn as it was asked for.
    pub fn coarse_error(self) -> Option<f64> {
        (self.coarseness > 0).then(|| MOST_ERROR * f64::from(1 << self.coarseness))
    }

    /// The view with the tolerances that are drawn.
    pub fn applied_to(self, view: &View) -> View {
        let Some(error) = self.coarse_error() else {
            return *view;
        };
        let coarsened = |tolerance| match tolerance {
            Length::Pixels(pixels) => Length::Pixels(pixels.max(error)),
            Length::Metres(_) => Length::Pixels(error),
        };
        let lens = view.lens.map(|lens| Lens {
            tolerance: coarsened(lens.tolerance),
            ..lens
        });
        View {
            tolerance: coarsened(view.tolerance),
            lens,
            ..*view
        }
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
    /// The subject of the newest frame, and when it was first asked for.
    subject: u64,
    subject_since: Option<Instant>,
    is_at_rest: bool,
    /// That of the frame in the window.
    shown: Option<u64>,
    /// When the first frame was asked for that has lacked pages since the last whole one, or since
    /// the last coarsening.
    late_since: Option<Instant>,
    /// The last subject and coarseness that had no room, unless a frame has been sharp since.
    too_fine: Option<(u64, u8)>,
}

impl Sharpness {
    pub fn new(has_all_pages: bool) -> Self {
        let coarseness = if has_all_pages { 0 } else { FIRST_COARSENESS };
        Self {
            coarseness,
            subject: 0,
            subject_since: None,
            is_at_rest: false,
            shown: None,
            late_since: None,
            too_fine: None,
        }
    }

    /// Whether it is coarse for lack of memory.
    pub fn is_held_back(&self) -> bool {
        self.too_fine.is_some()
    }

    pub fn next_frame(&mut self, subject: u64, has_all_pages: bool, clock: FrameClock) -> Detail {
        if subject != self.subject {
            self.subject = subject;
            self.subject_since = None;
        }
        self.is_at_rest = clock.now - *self.subject_since.get_or_insert(clock.now) >= REST;
        let steps_ahead = (!has_all_pages).then_some(if self.is_held_back() {
            0
        } else {
            self.coarseness
        });
        Detail {
            coarseness: self.coarseness,
            steps_ahead,
            subject: Some(subject),
            clock: Some(clock),
        }
    }

    /// Whether no frame of its subject will be sharper.
    pub fn is_final(&self, frame: Detail) -> bool {
        frame.coarseness == 0
            || self.too_fine == frame.subject.map(|subject| (subject, frame.coarseness - 1))
    }

    /// `is_ready_ahead` says that little of what it looked ahead to is missing, and
    /// `has_room_to_spare` that a finer frame is likely to fit.
    pub fn note_shown(&mut self, frame: Detail, is_ready_ahead: bool, has_room_to_spare: bool) {
        self.shown = frame.subject;
        self.late_since = None;
        if frame.coarseness != self.coarseness {
            return;
        }
        let is_at_rest = self.is_at_rest && frame.subject == Some(self.subject);
        if frame.coarseness == 0 {
            self.too_fine = None;
        } else if !self.is_held_back() && (is_ready_ahead || is_at_rest) {
            self.coarseness = 0;
        } else if self.is_held_back() && !self.is_final(frame) && (has_room_to_spare || is_at_rest)
        {
            self.coarseness -= 1;
        }
    }

    pub fn note_lost(&mut self, frame: Detail, trouble: Trouble) {
        let Trouble::MissingPages { is_loader_behind } = trouble else {
            return;
        };
        // A window that shows this very subject can wait for as long as it takes.
        if frame.coarseness != self.coarseness || self.shown == Some(self.subject) {
            return;
        }
        let FrameClock { now, rate } = frame.clock.expect("the frame is a window's");
        // The frame that is lost would have stayed for a refresh too.
        let stood_still = now - *self.late_since.get_or_insert(now) + rate.period();
        let patience = LOADING_TIME + rate.period() * ROUND_TRIP_REFRESHES;
        if stood_still >= patience && (is_loader_behind || !self.is_at_rest) {
            self.coarseness = (self.coarseness + STAND_IN_STEPS)
                .min(MOST_STAND_IN)
                .max(self.coarseness);
            self.late_since = None;
        }
    }

    /// Returns false if nothing coarser is left to try.
    pub fn note_no_room(&mut self, frame: Detail) -> bool {
        self.too_fine = frame.subject.map(|subject| (subject, frame.coarseness));
        self.coarseness = self
            .coarseness
            .max(frame.coarseness + 1)
            .min(MOST_COARSENESS);
        frame.coarseness < MOST_COARSENESS
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::render::display::RefreshRate;

    const RATES: [f64; 3] = [30.0, 60.0, 144.0];
    const LATE: Trouble = Trouble::MissingPages {
        is_loader_behind: false,
    };

    fn clock_at(hertz: f64) -> FrameClock {
        FrameClock::read(RefreshRate::from_hertz(Some(hertz)))
    }

    /// Moves the camera, with a frame every `stride` refreshes, while no page arrives. Returns the
    /// milliseconds from `start` to the first frame that is coarser than the one before.
    fn milliseconds_until_coarser(
        sharpness: &mut Sharpness,
        start: FrameClock,
        stride: u32,
    ) -> u128 {
        let before = sharpness.coarseness;
        for index in 0..1000 {
            let clock = start.after(index * stride);
            let frame = sharpness.next_frame(sharpness.subject + 1, false, clock);
            if frame.coarseness > before {
                return (clock.now - start.now).as_millis();
            }
            sharpness.note_lost(frame, LATE);
        }
        panic!("the frames never get coarser")
    }

    #[test]
    fn late_pages_get_their_loading_time_and_three_refreshes_at_any_rate() {
        // These are 80 ms and three refreshes, rounded up to a refresh.
        for (hertz, expected) in RATES.into_iter().zip([200, 133, 104]) {
            let waited = milliseconds_until_coarser(&mut Sharpness::new(true), clock_at(hertz), 1);
            assert!(waited.abs_diff(expected) <= 1, "{waited} ms at {hertz} Hz");
        }
    }

    #[test]
    fn a_slow_device_gets_coarser_after_two_lost_frames() {
        assert_eq!(
            milliseconds_until_coarser(&mut Sharpness::new(true), clock_at(50.0), 15),
            600
        );
    }

    #[test]
    fn pages_that_come_in_time_never_cause_a_coarse_frame() {
        for hertz in RATES {
            let start = clock_at(hertz);
            let mut sharpness = Sharpness::new(true);
            // Each page takes 60 ms and the round trip, and the next is missed right after one
            // whole frame.
            let lost_in_a_row = (0.06 * hertz) as u32 + ROUND_TRIP_REFRESHES;
            for index in 0..500 {
                let frame = sharpness.next_frame(index.into(), false, start.after(index));
                assert_eq!(frame.coarseness, 0, "frame {index} at {hertz} Hz");
                if index % (lost_in_a_row + 1) == 0 {
                    sharpness.note_shown(frame, false, false);
                } else {
                    sharpness.note_lost(frame, LATE);
                }
            }
        }
    }

    #[test]
    fn a_frame_between_two_events_of_a_mouse_is_no_rest() {
        for hertz in RATES {
            let start = clock_at(hertz);
            let mut sharpness = Sharpness::new(false);
            // The mouse reports 40 times a second for two seconds, and then stops.
            let mut seconds = 0.0;
            for index in 0.. {
                seconds = f64::from(index) / hertz;
                let frame = sharpness.next_frame(
                    (40.0 * seconds.min(2.0)) as u64,
                    false,
                    start.after(index),
                );
                if frame.coarseness == 0 || seconds > 3.0 {
                    break;
                }
                sharpness.note_shown(frame, false, false);
            }
            assert!(
                (2.05..2.11).contains(&seconds),
                "sharp after {seconds} s at {hertz} Hz"
            );
        }
    }
}
