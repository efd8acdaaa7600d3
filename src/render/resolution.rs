//! The resolution at which a window draws: lower while the camera moves, if the device cannot keep
//! up with the display.
//!
//! A *reduction* is the number of the window's pixels along the side of one pixel of the frame.
//! Each change of it makes new targets and waits for a frame, so the reduction follows only what
//! has lasted for a while.
//!
//! A frame's time is taken to follow its pixels, and so to fall with the square of the reduction.
//! The times and the share below are tuned.

use crate::gpu::CodePaths;
use crate::streaming::{FrameClock, RefreshRate};
use std::time::{Duration, Instant};

pub const REDUCTIONS: [u32; 3] = [1, 2, 4];
/// A moving frame may take the fewest refreshes that last this long. So a GPU aims at every refresh
/// of a display of up to 75 Hz, and gives up no pixels for the last refreshes of a faster one.
const GPU_FRAME_TIME: Duration = Duration::from_millis(13);
/// A CPU would reach the display's rate at no resolution that is of use, and aims at 15 frames a
/// second.
const CPU_FRAME_TIME: Duration = Duration::from_millis(66);
/// The resolution drops once frames have been slow for this long. A GPU's first frames after a rest
/// run at idle clocks.
const DROP_AFTER: Duration = Duration::from_millis(150);
/// The resolution rises once frames have had time to spare for this long.
const RISE_AFTER: Duration = Duration::from_secs(1);
/// Frames have time to spare if the next finer ones would take no more than this share of the time
/// allowed.
const HEADROOM: f64 = 0.75;
/// The picture returns to the window's resolution once nothing has changed for this long.
const REST: Duration = Duration::from_millis(200);

/// How what a window asks for differs from its last frame.
#[derive(Clone, Copy, PartialEq)]
pub enum Change {
    Nothing,
    /// The camera or the lens has moved.
    Movement,
    /// An edit or a new size, which the user wants to see in full.
    Other,
}

pub struct Resolution {
    /// `GPU_FRAME_TIME` or `CPU_FRAME_TIME`.
    least_frame_time: Duration,
    /// The reduction for frames that move.
    moving: u32,
    /// The reduction that `choose` gave last.
    chosen: u32,
    /// When the window first asked for the same again. It is `None` right after a change.
    unchanged_since: Option<Instant>,
    /// For how long frames have been too slow, or have had time to spare, with no frame of another
    /// kind between.
    slow_for: Duration,
    fast_for: Duration,
    /// Whether the resolution has risen in this movement.
    has_risen: bool,
    /// Whether a rise has had to be taken back in this movement. No other is tried until the next
    /// rest.
    stays_low: bool,
}

/// The least reduction at which a frame that takes `full_frame` at the window's resolution would
/// keep to `limit`.
fn reduction_within(limit: Duration, full_frame: Duration) -> u32 {
    let [.., most] = REDUCTIONS;
    REDUCTIONS
        .into_iter()
        .find(|reduction| full_frame / reduction.pow(2) <= limit)
        .unwrap_or(most)
}

impl Resolution {
    pub fn new(paths: CodePaths) -> Self {
        Self {
            least_frame_time: if paths == CodePaths::Cpu {
                CPU_FRAME_TIME
            } else {
                GPU_FRAME_TIME
            },
            moving: 1,
            chosen: 1,
            unchanged_since: None,
            slow_for: Duration::ZERO,
            fast_for: Duration::ZERO,
            has_risen: false,
            stays_low: false,
        }
    }

    /// The reduction for the next frame.
    pub fn choose(&mut self, change: Change, clock: FrameClock) -> u32 {
        if change == Change::Nothing {
            self.unchanged_since.get_or_insert(clock.now);
        } else {
            self.unchanged_since = None;
        }
        if change == Change::Movement {
            self.chosen = self.moving;
        } else if change == Change::Other || self.time_until_rest(clock).is_zero() {
            self.chosen = 1;
            self.has_risen = false;
            self.stays_low = false;
        }
        self.chosen
    }

    /// How long nothing may change before `choose` returns to the window's resolution.
    pub fn time_until_rest(&self, clock: FrameClock) -> Duration {
        match self.unchanged_since {
            Some(since) => REST.saturating_sub(clock.now - since),
            None => REST,
        }
    }

    /// Takes note of the device's time for a whole frame that was drawn with `reduction`.
    pub fn note_frame(&mut self, reduction: u32, time: Duration, rate: RefreshRate) {
        let allowed = rate.rounded_up(self.least_frame_time);
        let comfortable = allowed.mul_f64(HEADROOM);
        let full_frame = time * reduction.pow(2);
        if reduction != self.moving {
            // A frame at rest shows what the next movement can afford. Any other was in flight
            // during a change.
            if reduction == 1 && self.chosen == 1 {
                self.set_moving(self.moving.min(reduction_within(comfortable, full_frame)));
            }
            return;
        }

        let has_time_to_spare = reduction_within(comfortable, full_frame) < reduction;
        self.slow_for = if time > allowed {
            self.slow_for + time
        } else {
            Duration::ZERO
        };
        self.fast_for = if has_time_to_spare {
            self.fast_for + time.max(rate.period())
        } else {
            Duration::ZERO
        };
        if self.slow_for >= DROP_AFTER {
            self.stays_low |= self.has_risen;
            self.set_moving(reduction_within(allowed, full_frame));
        } else if self.fast_for >= RISE_AFTER && !self.stays_low {
            self.has_risen = true;
            self.set_moving(reduction / 2);
        }
    }

    fn set_moving(&mut self, reduction: u32) {
        self.moving = reduction;
        self.slow_for = Duration::ZERO;
        self.fast_for = Duration::ZERO;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const RATES: [f64; 3] = [30.0, 60.0, 144.0];

    /// A window under vsync, on a clock that only its frames advance.
    struct Window {
        resolution: Resolution,
        clock: FrameClock,
    }

    impl Window {
        fn new(paths: CodePaths, hertz: f64) -> Self {
            Self {
                resolution: Resolution::new(paths),
                clock: FrameClock::read(RefreshRate::from_hertz(Some(hertz))),
            }
        }

        /// Draws for some seconds, and returns the reductions that were taken in turn.
        /// `milliseconds` gives a frame's time at a reduction.
        fn run(
            &mut self,
            change: Change,
            seconds: f64,
            mut milliseconds: impl FnMut(u32) -> f64,
        ) -> Vec<u32> {
            let end = self.clock.now + Duration::from_secs_f64(seconds);
            let mut reductions: Vec<u32> = Vec::new();
            while self.clock.now < end {
                let reduction = self.resolution.choose(change, self.clock);
                let time = Duration::from_secs_f64(milliseconds(reduction) / 1e3);
                self.resolution.note_frame(reduction, time, self.clock.rate);
                self.clock.now += self.clock.rate.rounded_up(time);
                reductions.push(reduction);
            }
            reductions.dedup();
            reductions
        }
    }

    /// The time of a frame that follows its pixels.
    fn by_pixels(full_frame: f64) -> impl Fn(u32) -> f64 {
        move |reduction| full_frame / f64::from(reduction.pow(2))
    }

    #[test]
    fn the_reduction_follows_the_displays_rate_and_the_kind_of_device() {
        // Each row has the milliseconds of a full frame, and the reductions at 30, 60 and 144 Hz.
        let cases: [(CodePaths, f64, [u32; 3]); 8] = [
            (CodePaths::Gpu, 10.0, [1, 1, 1]),
            (CodePaths::Gpu, 15.0, [1, 1, 2]),
            (CodePaths::Gpu, 25.0, [1, 2, 2]),
            (CodePaths::Gpu, 60.0, [2, 2, 4]),
            (CodePaths::Gpu, 900.0, [4, 4, 4]),
            (CodePaths::Cpu, 60.0, [1, 1, 1]),
            (CodePaths::Cpu, 200.0, [2, 2, 2]),
            (CodePaths::Cpu, 400.0, [4, 4, 4]),
        ];
        for (paths, full_frame, expected) in cases {
            for (hertz, reduction) in RATES.into_iter().zip(expected) {
                let mut window = Window::new(paths, hertz);
                window.run(Change::Movement, 0.3, by_pixels(full_frame));
                let later = window.run(Change::Movement, 20.0, by_pixels(full_frame));
                assert_eq!(later, [reduction], "{paths:?}, {full_frame} ms, {hertz} Hz");
            }
        }
    }

    #[test]
    fn a_few_slow_frames_change_nothing() {
        for hertz in RATES {
            let mut window = Window::new(CodePaths::Gpu, hertz);
            for _ in 0..10 {
                assert_eq!(window.run(Change::Movement, 0.1, |_| 40.0), [1]);
                assert_eq!(window.run(Change::Movement, 0.1, |_| 5.0), [1]);
            }
        }
    }

    #[test]
    fn noisy_frames_of_any_cost_do_not_make_the_resolution_swing() {
        let mut random = fastrand::Rng::with_seed(2);
        for hertz in RATES {
            for full_frame in 5..200 {
                let noisy = |reduction| {
                    by_pixels(full_frame.into())(reduction) * (0.9 + 0.2 * random.f64())
                };
                let reductions =
                    Window::new(CodePaths::Gpu, hertz).run(Change::Movement, 10.0, noisy);
                assert!(
                    reductions.is_sorted(),
                    "{full_frame} ms, {hertz} Hz: {reductions:?}"
                );
            }
        }
    }

    #[test]
    fn a_rise_that_fails_is_not_tried_again_in_the_same_movement() {
        for hertz in RATES {
            // A full frame costs far more than its pixels suggest, as when it outgrows a cache.
            let milliseconds = |reduction| if reduction == 1 { 50.0 } else { 1.0 };
            assert_eq!(
                Window::new(CodePaths::Gpu, hertz).run(Change::Movement, 60.0, milliseconds),
                [1, 2, 1, 2]
            );
        }
    }

    #[test]
    fn the_resolution_rises_over_lighter_ground_and_on_a_slower_display() {
        for hertz in RATES {
            let mut window = Window::new(CodePaths::Gpu, hertz);
            assert_eq!(window.run(Change::Movement, 1.0, by_pixels(200.0)), [1, 4]);
            assert_eq!(window.run(Change::Movement, 0.9, by_pixels(5.0)), [4]);
            assert_eq!(window.run(Change::Movement, 1.3, by_pixels(5.0)), [4, 2, 1]);
        }
        let mut window = Window::new(CodePaths::Gpu, 144.0);
        assert_eq!(window.run(Change::Movement, 3.0, by_pixels(20.0)), [1, 2]);
        window.clock.rate = RefreshRate::from_hertz(Some(30.0));
        assert_eq!(window.run(Change::Movement, 3.0, by_pixels(20.0)), [2, 1]);
    }

    #[test]
    fn a_rest_or_an_edit_is_drawn_in_full_and_tells_what_the_next_movement_can_afford() {
        for hertz in RATES {
            let mut window = Window::new(CodePaths::Gpu, hertz);
            window.run(Change::Movement, 1.0, by_pixels(40.0));
            assert_eq!(window.run(Change::Nothing, 0.15, by_pixels(40.0)), [2]);
            assert_eq!(window.run(Change::Nothing, 0.15, by_pixels(40.0)), [2, 1]);
            assert_eq!(window.run(Change::Movement, 1.0, by_pixels(40.0)), [2]);
            assert_eq!(window.run(Change::Other, 0.01, by_pixels(5.0)), [1]);
            assert_eq!(window.run(Change::Movement, 1.0, by_pixels(5.0)), [1]);
        }
    }
}
