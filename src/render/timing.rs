//! Times frames as a GPU runs them under load.
//!
//! A GPU that waits for the host between frames stays at its idle clocks. So the device is first
//! kept busy for a while, and from then on the next frame is always queued before the last has
//! ended. The camera moves a little from round to round, as `sway.rs` describes.
//!
//! Lines are loaded in *pages*, on demand, and sorted into lists that grow on demand. A frame that
//! lacked a page or overflowed a list is *lost*: it has not done all its work, so its time is void.

use super::baselines::Method;
use super::options::DrawOptions;
use super::pass::PassKind;
use super::renderer::Renderer;
use super::stats::{FrameReport, Stats};
use super::sway::{POSES, swayed};
use crate::base::{ErrorKind, Result};
use crate::camera::View;
use std::time::{Duration, Instant};

/// How long to time for. A *round* draws once each of the frames that are compared.
#[derive(Clone, Copy)]
pub struct Schedule {
    /// How long frames are drawn before any is timed.
    pub warm_up: Duration,
    /// The fewest rounds to time, which must be at least 1.
    pub least_rounds: usize,
    /// Rounds go on until they have taken this long too.
    pub least_time: Duration,
    /// How far the picture moves from one round to the next. With 0 the camera stands still.
    pub motion_pixels: f64,
}

impl Schedule {
    pub const WARM_UP: Duration = Duration::from_millis(500);
    pub const MOTION_PIXELS: f64 = 2.0;
    pub const ONE_FRAME: Self = Self {
        warm_up: Duration::ZERO,
        least_rounds: 1,
        least_time: Duration::ZERO,
        motion_pixels: 0.0,
    };
}

pub struct Timings {
    /// For each frame that was asked for, its report from each round. The first round shows the
    /// view itself.
    pub rounds: Vec<Vec<FrameReport>>,
    /// The share of the time that the device spent on frames. It is low where the host cannot keep
    /// up.
    pub busy_share: f64,
    /// The schedule's motion, or 0 if the camera had to stand still.
    pub motion_pixels: f64,
}

/// The round in which the passes of one kind took their median time.
fn median_round(rounds: &[FrameReport], milliseconds: fn(&FrameReport) -> f64) -> &FrameReport {
    let mut sorted: Vec<_> = rounds.iter().collect();
    sorted.sort_by(|one, other| milliseconds(one).total_cmp(&milliseconds(other)));
    sorted[sorted.len() / 2]
}

/// The ground's passes of the frame `terrain`, and all other passes of the frame `lines`.
fn combined_passes(lines: &FrameReport, terrain: &FrameReport) -> Vec<(&'static str, f64)> {
    let mut passes = Vec::new();
    for &(pass, milliseconds) in &lines.passes {
        if pass.kind != PassKind::Terrain {
            passes.push((pass.name, milliseconds));
        } else if let Some(milliseconds) = terrain.pass_ms(pass.name) {
            passes.push((pass.name, milliseconds));
        }
    }
    for &(pass, milliseconds) in &terrain.passes {
        if pass.kind == PassKind::Terrain && lines.pass_ms(pass.name).is_none() {
            passes.push((pass.name, milliseconds));
        }
    }
    passes
}

impl Renderer {
    /// Warms the device up for half a second, and then times the frame for a second, and at least
    /// three times. The times are the medians. Under validation, which slows the host, it times
    /// three frames and no more.
    ///
    /// The camera moves by two pixels between the timed frames. The counts are those of the view
    /// itself.
    pub fn measure(&mut self, view: &View, options: &DrawOptions) -> Result<Stats> {
        let mut schedule = Schedule {
            least_rounds: 3,
            motion_pixels: Schedule::MOTION_PIXELS,
            ..Schedule::ONE_FRAME
        };
        if !self.device().instance.validates() {
            schedule.warm_up = Schedule::WARM_UP;
            schedule.least_time = Duration::from_secs(1);
        }
        self.measure_by(view, options, schedule)
    }

    pub(super) fn measure_by(
        &mut self,
        view: &View,
        options: &DrawOptions,
        mut schedule: Schedule,
    ) -> Result<Stats> {
        let plain = DrawOptions {
            heatmap: false,
            ..*options
        };
        // A slow frame is all the warm-up that is needed.
        let first_frame = Duration::from_secs_f64(self.draw(view, &plain)?.total_ms() / 1e3);
        schedule.warm_up = schedule.warm_up.saturating_sub(first_frame);
        // The moved views may make the lists grow, so the memory of the view itself is read first.
        let tests_per_pixel = self.count_tests(view, options)?;
        let gpu_line_bytes = self.line_bytes(options.method);
        let mut timings = self.time(&[(*view, plain)], schedule)?;
        let rounds = timings.rounds.remove(0);
        let unmoved = &rounds[0];
        // The times come from two whole frames, and are not medians of each pass, so that the
        // passes add up to the totals.
        let lines = median_round(&rounds, FrameReport::lines_ms);
        let terrain = median_round(&rounds, FrameReport::terrain_ms);
        let passes = combined_passes(lines, terrain);
        Ok(Stats {
            method: options.method,
            lines_ms: lines.lines_ms(),
            terrain_ms: terrain.terrain_ms(),
            frames: rounds.len(),
            motion_pixels: timings.motion_pixels,
            tests_per_pixel,
            gpu_line_bytes,
            segments_fetched: unmoved.segments.fetched,
            segments_drawn: unmoved.segments.drawn,
            terrain_triangles: unmoved.terrain_triangles,
            barriers: unmoved.overhead.barriers,
            dispatches: unmoved.overhead.dispatches,
            uploaded_bytes: unmoved.overhead.updated_bytes as u64,
            device: self.device().adapter.name.clone(),
            driver: self.device().adapter.driver.clone(),
            size: view.size,
            passes,
        })
    }

    /// Times frames of one size against each other, interleaved. There is at least one frame, and
    /// each has been drawn before. The camera stands still if the device has no room for all of its
    /// poses together.
    pub(crate) fn time(
        &mut self,
        frames: &[(View, DrawOptions)],
        schedule: Schedule,
    ) -> Result<Timings> {
        match self.time_in_motion(frames, schedule) {
            Err(error)
                if error.kind() == ErrorKind::OutOfDeviceMemory && schedule.motion_pixels > 0.0 =>
            {
                log::info!("the camera stands still, since a moving one does not fit: {error}");
                self.time_in_motion(
                    frames,
                    Schedule {
                        motion_pixels: 0.0,
                        ..schedule
                    },
                )
            }
            timings => timings,
        }
    }

    fn time_in_motion(
        &mut self,
        frames: &[(View, DrawOptions)],
        schedule: Schedule,
    ) -> Result<Timings> {
        // The camera goes round a few *poses*. From here on, no page that one pose has asked for is
        // evicted for another. So each frame that is lost for lack of a page brings the end nearer:
        // either all poses fit together, or the memory runs out.
        self.begin_still()?;
        for frame @ (_, options) in frames {
            if schedule.motion_pixels > 0.0 && options.method == Method::Binned {
                self.load_poses(frame, schedule)?;
            }
        }
        loop {
            if let Some(timings) = self.time_in_flight(frames, schedule)? {
                return Ok(timings);
            }
        }
    }

    /// Draws a frame in each of the moved poses until it has its pages and its lists have grown.
    fn load_poses(&mut self, frame: &(View, DrawOptions), schedule: Schedule) -> Result<()> {
        for pose in 1..POSES {
            loop {
                self.submit_in_pose(frame, pose, schedule)?;
                if self
                    .finish()?
                    .is_some_and(|report| report.verdict.is_complete)
                {
                    break;
                }
            }
        }
        Ok(())
    }

    /// Starts a frame. Returns the report of an earlier one, if it had to wait for that.
    fn submit_in_pose(
        &mut self,
        frame: &(View, DrawOptions),
        pose: usize,
        schedule: Schedule,
    ) -> Result<Option<FrameReport>> {
        let (view, options) = frame;
        let moved = swayed(
            view,
            pose,
            schedule.motion_pixels,
            self.map().metres_per_unit(),
        );
        self.submit(&moved, options)
    }

    /// Runs the whole schedule once. Returns `None` as soon as a frame has lacked pages or room,
    /// since the frames in flight are then lost, and the timing has to start again.
    fn time_in_flight(
        &mut self,
        frames: &[(View, DrawOptions)],
        schedule: Schedule,
    ) -> Result<Option<Timings>> {
        let mut reports: Vec<FrameReport> = Vec::new();
        let start = Instant::now();
        let mut warming: usize = 0;
        while start.elapsed() < schedule.warm_up {
            // The warm-up leaves out pose 0, so that the first round follows another pose too.
            let pose = 1 + warming / frames.len() % (POSES - 1);
            reports.extend(self.submit_in_pose(&frames[warming % frames.len()], pose, schedule)?);
            if has_lost_a_frame(&reports) {
                return self.finish().map(|_| None);
            }
            warming += 1;
        }

        let timed_from = Instant::now();
        let mut random = fastrand::Rng::with_seed(1);
        let mut order: Vec<usize> = (0..frames.len()).collect();
        let mut timed: Vec<usize> = Vec::new();
        let mut round: usize = 0;
        while round < schedule.least_rounds || timed_from.elapsed() < schedule.least_time {
            // A frame finds the caches as the one before has left them, so none may always follow
            // the same one.
            random.shuffle(&mut order);
            for &index in &order {
                reports.extend(self.submit_in_pose(&frames[index], round, schedule)?);
                if has_lost_a_frame(&reports) {
                    return self.finish().map(|_| None);
                }
                timed.push(index);
            }
            round += 1;
        }
        reports.extend(self.finish_all()?);
        if reports.iter().any(|report| !report.verdict.is_complete) {
            return Ok(None);
        }

        let busy_share = reports.iter().map(FrameReport::total_ms).sum::<f64>()
            / 1e3
            / start.elapsed().as_secs_f64();
        let mut rounds = vec![Vec::new(); frames.len()];
        // The reports of the warm-up come first.
        let timed_reports = reports.split_off(reports.len() - timed.len());
        for (report, index) in timed_reports.into_iter().zip(timed) {
            rounds[index].push(report);
        }
        Ok(Some(Timings {
            rounds,
            busy_share,
            motion_pixels: schedule.motion_pixels,
        }))
    }
}

fn has_lost_a_frame(reports: &[FrameReport]) -> bool {
    reports
        .last()
        .is_some_and(|report| !report.verdict.is_complete)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::render::pass::Pass;
    use PassKind::{Lines, Terrain};

    #[test]
    fn two_frames_with_different_passes_are_combined_by_name() {
        let frame = |passes: [(&'static str, PassKind, f64); 3]| FrameReport {
            passes: Vec::from(passes.map(|(name, kind, time)| (Pass { name, kind }, time))),
            ..FrameReport::without_passes()
        };
        let lines = frame([
            ("trace", Lines, 1.0),
            ("shading", Terrain, 2.0),
            ("lines", Lines, 3.0),
        ]);
        let terrain = frame([
            ("shading", Terrain, 4.0),
            ("ridges", Terrain, 5.0),
            ("lines", Lines, 6.0),
        ]);
        assert_eq!(
            combined_passes(&lines, &terrain),
            [
                ("trace", 1.0),
                ("shading", 4.0),
                ("lines", 3.0),
                ("ridges", 5.0)
            ]
        );
    }
}
