//! Simulates a display under vsync, for a flight that has no window. It decides when a frame may
//! begin, and at which refresh the frame would show.

use crate::base::{Error, Result};
use crate::gpu::{Device, Submission};
use crate::render::RefreshRate;
use std::sync::Arc;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

/// The most frames that may have begun and not be on the display yet. The viewer allows as many.
const QUEUED_FRAMES: usize = 2;

/// The refreshes at which frames show. Refresh 0 is at the flight's start, from which all times
/// count.
struct FrameQueue {
    period: Duration,
    /// For each frame that has ended on the device, the refresh at which it shows.
    shown_at: Vec<u32>,
}

impl FrameQueue {
    /// Notes that the next frame has ended on the device at `time`. Frames show in their order, and
    /// each stays for at least one refresh.
    fn note_end(&mut self, time: Duration) {
        let next_refresh = time.as_nanos().div_ceil(self.period.as_nanos()) as u32;
        let first_free = self.shown_at.last().map_or(0, |last| last + 1);
        self.shown_at.push(next_refresh.max(first_free));
    }

    /// Returns when the host may begin the frame with this index, if it last had a turn at
    /// `last_turn`. The frame that frees its place in the queue must have ended.
    fn next_turn(&self, frame: usize, last_turn: Duration) -> Duration {
        let after_last_turn = (last_turn.as_nanos() / self.period.as_nanos()) as u32 + 1;
        let with_room = frame
            .checked_sub(QUEUED_FRAMES)
            .map_or(0, |earlier| self.shown_at[earlier]);
        self.period * after_last_turn.max(with_room)
    }
}

pub struct SimulatedDisplay {
    queue: FrameQueue,
    /// The time of refresh 0.
    pub start: Instant,
    /// When the host was last allowed to begin a frame, counted from `start`.
    last_turn: Duration,
    presented_frames: usize,
    /// A marker, which is an empty submission, follows each frame in the device's queue. The
    /// watcher thread waits for it and sends it back with the time, since the flight's own thread
    /// may be at work when a frame ends. Dropping the sender ends the watcher.
    to_watcher: Option<Sender<Submission>>,
    from_watcher: Receiver<Result<(Submission, Instant)>>,
    watcher: Option<JoinHandle<()>>,
    spare_markers: Vec<Submission>,
    device: Arc<Device>,
}

impl SimulatedDisplay {
    pub fn start(device: &Arc<Device>, rate: RefreshRate) -> Result<Self> {
        let (to_watcher, markers) = channel::<Submission>();
        let (ends, from_watcher) = channel();
        let watch = move || {
            for mut marker in markers {
                let ended = marker.wait().map(|()| (marker, Instant::now()));
                // The receiver lives until this thread has been joined.
                let _ = ends.send(ended);
            }
        };
        let watcher = std::thread::Builder::new()
            .name("display".into())
            .spawn(watch)
            .map_err(Error::no_thread)?;
        Ok(Self {
            queue: FrameQueue {
                period: rate.period(),
                shown_at: Vec::new(),
            },
            start: Instant::now(),
            last_turn: Duration::ZERO,
            presented_frames: 0,
            to_watcher: Some(to_watcher),
            from_watcher,
            watcher: Some(watcher),
            spare_markers: Vec::new(),
            device: device.clone(),
        })
    }

    /// Waits as the viewer does before it reads its input: for a refresh, and for room in the
    /// queue.
    pub fn wait_for_turn(&mut self) -> Result<()> {
        self.wait_for_frames((self.presented_frames + 1).saturating_sub(QUEUED_FRAMES))?;
        let turn = self.queue.next_turn(self.presented_frames, self.last_turn);
        std::thread::sleep(turn.saturating_sub(self.start.elapsed()));
        self.last_turn = self.start.elapsed();
        Ok(())
    }

    /// Queues the frame that was submitted last.
    pub fn present(&mut self) -> Result<()> {
        let mut marker = match self.spare_markers.pop() {
            Some(marker) => marker,
            None => Submission::new(&self.device, "end of a frame")?,
        };
        marker.submit(|_| Ok(()))?;
        let to_watcher = self.to_watcher.as_ref().expect("only `drop` takes it");
        to_watcher
            .send(marker)
            .expect("the watcher runs for as long as its sender lives");
        self.presented_frames += 1;
        Ok(())
    }

    /// Waits for all frames, and returns the refresh at which each has shown.
    pub fn finish(mut self) -> Result<Vec<u32>> {
        self.wait_for_frames(self.presented_frames)?;
        Ok(std::mem::take(&mut self.queue.shown_at))
    }

    fn wait_for_frames(&mut self, count: usize) -> Result<()> {
        while self.queue.shown_at.len() < count {
            let (marker, ended_at) = self
                .from_watcher
                .recv()
                .expect("the watcher answers each marker")?;
            self.queue.note_end(ended_at - self.start);
            self.spare_markers.push(marker);
        }
        Ok(())
    }
}

impl Drop for SimulatedDisplay {
    /// Joins the watcher, since a driver can crash if the process ends while another thread is in
    /// one of its calls.
    fn drop(&mut self) {
        self.to_watcher = None;
        if let Some(watcher) = self.watcher.take() {
            let _ = watcher.join();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The refreshes at which twelve frames show on a display of 100 Hz, if the host and the device
    /// each take this many milliseconds for one.
    fn refreshes_of_frames(host: u64, device: u64) -> Vec<u32> {
        let mut queue = FrameQueue {
            period: Duration::from_millis(10),
            shown_at: Vec::new(),
        };
        let mut turn = Duration::ZERO;
        let mut host_is_free = Duration::ZERO;
        let mut device_is_free = Duration::ZERO;
        for frame in 0..12 {
            turn = queue.next_turn(frame, turn).max(host_is_free);
            host_is_free = turn + Duration::from_millis(host);
            device_is_free = device_is_free.max(host_is_free) + Duration::from_millis(device);
            queue.note_end(device_is_free);
        }
        queue.shown_at
    }

    #[test]
    fn frames_show_at_every_refresh_while_the_host_and_the_device_each_keep_up() {
        assert_eq!(refreshes_of_frames(1, 2), Vec::from_iter(2..14));
        // The two work side by side, so together they may take longer than a refresh.
        assert_eq!(refreshes_of_frames(8, 9), Vec::from_iter(3..15));
    }

    #[test]
    fn the_slower_of_the_host_and_the_device_sets_the_pace() {
        assert_eq!(
            refreshes_of_frames(1, 30),
            Vec::from_iter((5..).step_by(3).take(12))
        );
        assert_eq!(
            refreshes_of_frames(20, 1),
            Vec::from_iter((4..).step_by(2).take(12))
        );
        assert_eq!(refreshes_of_frames(1, 15)[..6], [3, 5, 6, 8, 9, 11]);
    }
}
