//! When a window asks for a frame, and how often its display refreshes. The policies that choose a
//! frame's coarseness and resolution are given these and never read the clock themselves, so that a
//! test can give them any time.

use crate::camera::Limit;
use std::time::{Duration, Instant};

/// How often a display shows a new frame.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct RefreshRate {
    hertz: f64,
}

impl RefreshRate {
    /// A rate that is unknown gives the default, and so does an implausible one, such as the zero
    /// of a virtual display.
    pub fn from_hertz(hertz: Option<f64>) -> Self {
        match hertz {
            Some(hertz) if Limit::DISPLAY_RATE.check(hertz).is_ok() => Self { hertz },
            _ => Self::default(),
        }
    }

    pub fn hertz(self) -> f64 {
        self.hertz
    }

    /// The time from one refresh to the next.
    pub fn period(self) -> Duration {
        Duration::from_secs_f64(self.hertz.recip())
    }

    /// The time of the fewest refreshes that last at least `time`. Under vsync a frame stays for
    /// whole refreshes.
    pub fn rounded_up(self, time: Duration) -> Duration {
        self.period()
            .mul_f64((time.as_secs_f64() * self.hertz).ceil())
    }
}

impl Default for RefreshRate {
    fn default() -> Self {
        Self { hertz: 60.0 }
    }
}

/// When a window asks for a frame, and the rate of the display that it is on at that time.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct FrameClock {
    pub now: Instant,
    pub rate: RefreshRate,
}

impl FrameClock {
    pub fn read(rate: RefreshRate) -> Self {
        Self {
            now: Instant::now(),
            rate,
        }
    }

    /// The same display, some refreshes later.
    #[cfg(test)]
    pub fn after(self, refreshes: u32) -> Self {
        Self {
            now: self.now + self.rate.period() * refreshes,
            ..self
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_rate_that_is_unknown_or_implausible_counts_as_60_hertz() {
        for hertz in [None, Some(0.0), Some(f64::NAN), Some(4e6)] {
            assert_eq!(RefreshRate::from_hertz(hertz).hertz(), 60.0);
        }
        assert_eq!(
            RefreshRate::from_hertz(Some(125.0)).period(),
            Duration::from_millis(8)
        );
    }
}
