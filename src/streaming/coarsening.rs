//! How coarsely a window draws while the pages of its lines are on their way, or have no room.
//!
//! A *page* is the unit in which lines are loaded onto the device, and a frame is *whole* if it has
//! all that it needs. Any other would have a hole, so it is never shown. But a frame with a larger
//! *tolerance*, the error that simplification may make, needs fewer pages, and is still a whole map
//! with no broken line. So a window that would otherwise stand still is given a *coarseness*. Each
//! step of it doubles the error on the screen, and a frame with none is *sharp*.
//!
//! To *prefetch* is to load pages that no frame needs yet. The steps and times below are tuned.

use super::clock::FrameClock;
use crate::camera::{Lens, View};
use crate::geometry::Length;
use std::time::{Duration, Instant};

/// The most pixels by which a frame with no coarseness lets distant lines stray.
pub const SHARP_ERROR: f64 = 0.5;

/// A window's first frame is this coarse, which takes about a tenth of the pages.
const FIRST_COARSENESS: u8 = 2;
/// While pages are late, frames get coarser by this many steps at a time.
const STEPS_WHEN_LATE: u8 = 2;
const MOST_COARSENESS_WHEN_LATE: u8 = 6;
/// A lack of memory can make frames this coarse. Beyond this the picture would be of no use.
const MOST_COARSENESS: u8 = 8;
/// While pages are late the last whole frame stays, which is less of a jolt than a coarse one. It
/// stays for this long to let them load, and then for `ROUND_TRIP_REFRESHES` more.
const LOADING_TIME: Duration = Duration::from_millis(80);
/// The refreshes that pass until a frame's requests are known and a later frame has the pages.
const ROUND_TRIP_REFRESHES: u32 = 3;
/// A view is at rest once it has not changed for this long. A fast display draws several frames
/// between two events of a mouse, so one repeated frame does not show that.
const REST: Duration = Duration::from_millis(50);

/// How one frame is drawn. The default is a *still*: an off-screen frame, which waits for its pages
/// and so is drawn as it was asked for.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct FrameDetail {
    pub coarseness: u8,
    /// If the frame prefetches pages, it does so for a frame that is this many steps finer.
    pub prefetch_steps: Option<u8>,
    /// The number of the picture that a window has asked for. It stays the same for as long as the
    /// view, the options and the styles do. A still has none.
    pub picture: Option<u64>,
    /// When the window asked for the frame.
    pub clock: Option<FrameClock>,
}

impl FrameDetail {
    /// The error in pixels, or `None` for a frame that is drawn as it was asked for.
    pub fn coarse_error(self) -> Option<f64> {
        if self.coarseness == 0 {
            return None;
        }
        Some(SHARP_ERROR * f64::from(1 << self.coarseness))
    }

    /// Whether two frames of a window need the same pages.
    pub fn draws_the_same_as(self, other: Self) -> bool {
        self.picture == other.picture && self.coarseness == other.coarseness
    }

    /// The view with its tolerances raised to the coarse error: its own, and that inside its lens.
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

/// Chooses the coarseness of each frame of a window, from what has become of the earlier ones.
/// Frames report late, so each `note_` function is told the detail that its frame was drawn with.
#[derive(Default)]
pub struct Coarsener {
    /// The coarseness of the next frame.
    coarseness: u8,
    /// The picture that the newest frame draws, and when that was first asked for.
    picture: u64,
    picture_since: Option<Instant>,
    /// Whether the picture has lasted for `REST`.
    is_at_rest: bool,
    /// The picture that the window shows.
    shown: Option<u64>,
    /// When the first frame was asked for that has lacked pages since the last whole frame, or
    /// since the last coarsening.
    late_since: Option<Instant>,
    /// The last picture and coarseness that had no room, unless a frame has been sharp since.
    too_fine: Option<(u64, u8)>,
}

impl Coarsener {
    /// `has_all_pages` says that the whole map is on the device, so that no page can be late.
    pub fn new(has_all_pages: bool) -> Self {
        Self {
            coarseness: if has_all_pages { 0 } else { FIRST_COARSENESS },
            ..Self::default()
        }
    }

    /// Whether frames are coarse for lack of memory.
    pub fn is_held_back(&self) -> bool {
        self.too_fine.is_some()
    }

    /// The detail for the window's next frame, which draws the picture of this number.
    pub fn next_frame(
        &mut self,
        picture: u64,
        has_all_pages: bool,
        clock: FrameClock,
    ) -> FrameDetail {
        if picture != self.picture {
            self.picture = picture;
            self.picture_since = None;
        }
        self.is_at_rest = clock.now - *self.picture_since.get_or_insert(clock.now) >= REST;
        // A coarse frame prefetches the pages of the sharp one, unless those would have no room.
        let steps = if self.is_held_back() {
            0
        } else {
            self.coarseness
        };
        FrameDetail {
            coarseness: self.coarseness,
            prefetch_steps: if has_all_pages { None } else { Some(steps) },
            picture: Some(picture),
            clock: Some(clock),
        }
    }

    /// Whether no later frame of the same picture will be sharper than this one.
    pub fn is_final(&self, frame: FrameDetail) -> bool {
        frame.coarseness == 0
            || self.too_fine == frame.picture.map(|picture| (picture, frame.coarseness - 1))
    }

    /// Notes a frame that is shown, and sharpens the next if that is likely to succeed.
    /// `has_prefetched` says that few pages of the sharp frame are still missing, and
    /// `has_room_to_spare` that a frame of one step finer is likely to fit the budget.
    pub fn note_whole(
        &mut self,
        frame: FrameDetail,
        has_prefetched: bool,
        has_room_to_spare: bool,
    ) {
        self.shown = frame.picture;
        self.late_since = None;
        if frame.coarseness != self.coarseness {
            return;
        }
        let is_at_rest = self.is_at_rest && frame.picture == Some(self.picture);
        // After late pages, frames return to sharp at once. After a lack of memory they try one
        // step at a time, until the next finer one has had no room.
        if frame.coarseness == 0 {
            self.too_fine = None;
        } else if !self.is_held_back() && (has_prefetched || is_at_rest) {
            self.coarseness = 0;
        } else if self.is_held_back() && !self.is_final(frame) && (has_room_to_spare || is_at_rest)
        {
            self.coarseness -= 1;
        }
    }

    /// Notes a frame that lacked pages, and coarsens the next if the window has stood still for too
    /// long. `is_loader_behind` says that the loading of earlier frames' pages has not even begun.
    pub fn note_late_pages(&mut self, frame: FrameDetail, is_loader_behind: bool) {
        // A window that shows this very picture, if only coarsely, can wait for as long as it
        // takes.
        if frame.coarseness != self.coarseness || self.shown == Some(self.picture) {
            return;
        }
        let FrameClock { now, rate } = frame.clock.expect("the frame is a window's");
        // The frame that is lost would have stayed for a refresh too.
        let stood_still = now - *self.late_since.get_or_insert(now) + rate.period();
        let patience = LOADING_TIME + rate.period() * ROUND_TRIP_REFRESHES;
        // At rest, a loader that has begun all the needed pages is about to make the frame whole.
        if stood_still >= patience && (is_loader_behind || !self.is_at_rest) {
            let coarser = (self.coarseness + STEPS_WHEN_LATE).min(MOST_COARSENESS_WHEN_LATE);
            self.coarseness = self.coarseness.max(coarser);
            self.late_since = None;
        }
    }

    /// Notes a frame that does not fit the budget. Returns false if nothing coarser is left to try.
    pub fn note_no_room(&mut self, frame: FrameDetail) -> bool {
        self.too_fine = frame.picture.map(|picture| (picture, frame.coarseness));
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
    use crate::streaming::RefreshRate;

    const RATES: [f64; 3] = [30.0, 60.0, 144.0];

    fn clock_at(hertz: f64) -> FrameClock {
        FrameClock::read(RefreshRate::from_hertz(Some(hertz)))
    }

    /// Moves the camera, with a frame every `stride` refreshes, while no page arrives. Returns the
    /// milliseconds from `start` to the first frame that is coarser than the one before.
    fn milliseconds_until_coarser(
        coarsener: &mut Coarsener,
        start: FrameClock,
        stride: u32,
    ) -> u128 {
        let before = coarsener.coarseness;
        for index in 0..1000 {
            let clock = start.after(index * stride);
            let frame = coarsener.next_frame(coarsener.picture + 1, false, clock);
            if frame.coarseness > before {
                return (clock.now - start.now).as_millis();
            }
            coarsener.note_late_pages(frame, false);
        }
        panic!("the frames never get coarser")
    }

    #[test]
    fn late_pages_get_their_loading_time_and_three_refreshes_at_any_rate() {
        // These are 80 ms and three refreshes, rounded up to a refresh.
        for (hertz, expected) in RATES.into_iter().zip([200, 133, 104]) {
            let waited = milliseconds_until_coarser(&mut Coarsener::new(true), clock_at(hertz), 1);
            assert!(waited.abs_diff(expected) <= 1, "{waited} ms at {hertz} Hz");
        }
    }

    #[test]
    fn a_slow_device_gets_coarser_after_two_lost_frames() {
        assert_eq!(
            milliseconds_until_coarser(&mut Coarsener::new(true), clock_at(50.0), 15),
            600
        );
    }

    #[test]
    fn pages_that_come_in_time_never_cause_a_coarse_frame() {
        for hertz in RATES {
            let start = clock_at(hertz);
            let mut coarsener = Coarsener::new(true);
            // Each page takes 60 ms and the round trip, and the next is missed right after one
            // whole frame.
            let lost_in_a_row = (0.06 * hertz) as u32 + ROUND_TRIP_REFRESHES;
            for index in 0..500 {
                let frame = coarsener.next_frame(index.into(), false, start.after(index));
                assert_eq!(frame.coarseness, 0, "frame {index} at {hertz} Hz");
                if index % (lost_in_a_row + 1) == 0 {
                    coarsener.note_whole(frame, false, false);
                } else {
                    coarsener.note_late_pages(frame, false);
                }
            }
        }
    }

    #[test]
    fn a_frame_between_two_events_of_a_mouse_is_no_rest() {
        for hertz in RATES {
            let start = clock_at(hertz);
            let mut coarsener = Coarsener::new(false);
            // The mouse reports 40 times a second for two seconds, and then stops.
            let mut seconds = 0.0;
            for index in 0.. {
                seconds = f64::from(index) / hertz;
                let frame = coarsener.next_frame(
                    (40.0 * seconds.min(2.0)) as u64,
                    false,
                    start.after(index),
                );
                if frame.coarseness == 0 || seconds > 3.0 {
                    break;
                }
                coarsener.note_whole(frame, false, false);
            }
            assert!(
                (2.05..2.11).contains(&seconds),
                "sharp after {seconds} s at {hertz} Hz"
            );
        }
    }
}
