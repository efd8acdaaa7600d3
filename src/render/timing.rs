//! Timing frames as a GPU runs them under load.
//!
//! A GPU that waits for the host between frames stays at its idle clocks. So the device is first kept busy for a while,
//! and from then on the next frame is always queued before the last has ended.

use super::options::DrawOptions;
use super::renderer::Renderer;
use super::stats::{PassKind, Report, Stats};
use crate::camera::View;
use crate::error::Result;
use std::time::{Duration, Instant};

/// How long to time for. A round draws each of the frames that are compared once.
#[derive(Clone, Copy)]
pub struct Schedule {
    pub warm_up: Duration,
    /// It is at least 1.
    pub least_rounds: usize,
    pub least_time: Duration,
}

impl Schedule {
    pub const WARM_UP: Duration = Duration::from_millis(500);
}

pub struct Timings {
    /// For each frame that was asked for, its report from each round.
    pub rounds: Vec<Vec<Report>>,
    /// The share of the time that the device spent on frames. It is low where the host cannot keep up.
    pub busy_share: f64,
}

/// The round in which the passes of one kind took their median time.
fn median_round(rounds: &[Report], milliseconds: fn(&Report) -> f64) -> &Report {
    let mut sorted: Vec<_> = rounds.iter().collect();
    sorted.sort_by(|one, other| milliseconds(one).total_cmp(&milliseconds(other)));
    sorted[sorted.len() / 2]
}

impl Renderer {
    /// Warms the device up for half a second, and then times the frame for a second, and at least three times. The
    /// times are the medians. Under validation, which slows the host, it times three frames and no more.
    pub fn measure(&mut self, view: &View, options: &DrawOptions) -> Result<Stats> {
        let plain = DrawOptions { heatmap: false, ..*options };
        // A slow frame is all the warm-up that is needed.
        let first_frame = Duration::from_secs_f64(self.draw(view, &plain)?.total_ms() / 1e3);
        let (warm_up, least_time) = match self.device().instance.validates() {
            true => (Duration::ZERO, Duration::ZERO),
            false => (Schedule::WARM_UP.saturating_sub(first_frame), Duration::from_secs(1)),
        };
        let rounds = self.time(&[(*view, plain)], Schedule { warm_up, least_rounds: 3, least_time })?.rounds.remove(0);
        // Whole frames are chosen, so that the passes add up to the totals.
        let lines = median_round(&rounds, Report::lines_ms);
        let terrain = median_round(&rounds, Report::terrain_ms);
        let passes = lines.passes.iter().zip(&terrain.passes).map(|(&(pass, with_lines), &(_, with_terrain))| {
            (pass.name, if pass.kind == PassKind::Terrain { with_terrain } else { with_lines })
        });
        Ok(Stats {
            method: options.method,
            lines_ms: lines.lines_ms(),
            terrain_ms: terrain.terrain_ms(),
            frames: rounds.len(),
            tests_per_pixel: self.count_tests(view, options)?,
            gpu_line_bytes: self.line_bytes(options.method),
            segments_fetched: lines.segments.fetched,
            segments_drawn: lines.segments.drawn,
            terrain_triangles: lines.terrain_triangles,
            barriers: lines.overhead.barriers,
            dispatches: lines.overhead.dispatches,
            uploaded_bytes: lines.overhead.updated_bytes as u64,
            device: self.device().adapter.name.clone(),
            driver: self.device().adapter.driver.clone(),
            size: view.size,
            passes: passes.collect(),
        })
    }

    /// Times frames of one size against each other, interleaved. There is at least one. Each has been drawn before, so
    /// its pipelines are compiled and its lists have grown.
    pub(crate) fn time(&mut self, frames: &[(View, DrawOptions)], schedule: Schedule) -> Result<Timings> {
        self.begin_waiting()?;
        loop {
            if let Some(timings) = self.time_in_flight(frames, schedule)? {
                return Ok(timings);
            }
        }
    }

    /// Gives nothing if a frame has lacked pages or room, since frames are then lost.
    fn time_in_flight(&mut self, frames: &[(View, DrawOptions)], schedule: Schedule) -> Result<Option<Timings>> {
        let mut reports = Vec::new();
        let start = Instant::now();
        for (view, options) in frames.iter().cycle().take_while(|_| start.elapsed() < schedule.warm_up) {
            reports.extend(self.submit(view, options)?);
        }

        let timed_from = Instant::now();
        let mut random = fastrand::Rng::with_seed(1);
        let mut round: Vec<_> = (0..frames.len()).collect();
        let mut timed = Vec::new();
        while timed.len() < schedule.least_rounds * frames.len() || timed_from.elapsed() < schedule.least_time {
            // A frame finds the caches as the one before has left them, so none may always follow the same one.
            random.shuffle(&mut round);
            for &index in &round {
                reports.extend(self.submit(&frames[index].0, &frames[index].1)?);
                timed.push(index);
            }
        }
        reports.extend(self.finish_all()?);
        if reports.iter().any(|report| !report.verdict.is_complete) {
            return Ok(None);
        }

        let busy_share = reports.iter().map(Report::total_ms).sum::<f64>() / 1e3 / start.elapsed().as_secs_f64();
        let mut rounds = vec![Vec::new(); frames.len()];
        for (report, index) in reports.split_off(reports.len() - timed.len()).into_iter().zip(timed) {
            rounds[index].push(report);
        }
        Ok(Some(Timings { rounds, busy_share }))
    }
}
