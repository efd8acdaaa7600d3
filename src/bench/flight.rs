//! `localis bench --flight`: flies the camera in real time with no window. It draws through
//! `LiveView`, as the viewer does, for a simulated display.

use super::flight_display::SimulatedDisplay;
use super::flight_results::{FlightFrame, FlightResult, FlightSummary};
use crate::base::{Result, Step};
use crate::camera::View;
use crate::map::Map;
use crate::render::{
    DrawOptions, FrameClock, FrameReport, FrameRequest, LiveProgress, LiveView, Method,
    RefreshRate, Renderer,
};
use std::collections::HashMap;
use std::time::{Duration, Instant};

pub struct FlightPlan {
    /// The views to fly through. There are at least two, of one size.
    pub stops: Vec<View>,
    pub stop_names: Vec<String>,
    /// The time from each stop to the next, which must not be zero.
    pub leg_time: Duration,
    /// The refresh rate of the simulated display.
    pub rate: RefreshRate,
    /// Whether a slow device may draw at a lower resolution while the camera moves.
    pub adapts_resolution: bool,
}

impl FlightPlan {
    fn duration(&self) -> Duration {
        self.leg_time * (self.stops.len() as u32 - 1)
    }
}

/// What came of one turn of the frame loop.
#[derive(PartialEq)]
enum TurnOutcome {
    BeganFrame,
    /// No frame was begun, but the picture may still change.
    Waiting,
    /// The picture is final until the view changes.
    Settled,
}

/// The part of the viewer that draws, without its window.
struct HeadlessViewer<'a> {
    plan: &'a FlightPlan,
    renderer: &'a mut Renderer,
    /// The map in its own styles, with a streaming ground.
    map: Map,
    options: DrawOptions,
    live: LiveView,
    /// The reports of the frames that have ended, by the time at which each was asked for.
    reports: HashMap<Instant, FrameReport>,
    compile_time: Duration,
}

impl HeadlessViewer<'_> {
    /// Runs one turn of the frame loop. The viewer compiles pipelines and loads indexes on other
    /// threads, and begins no frame meanwhile. So doing both on this thread drops the same frames.
    fn take_turn(&mut self, view: View, clock: FrameClock) -> Result<TurnOutcome> {
        if let Some(failure) = self.map.ground().take_failure() {
            return Err(failure);
        }
        let styles = self.map.styles().clone();
        let request = FrameRequest {
            view,
            options: self.options,
            styles,
            display_scale: 1.0,
        };
        match self.live.advance(
            self.renderer,
            &self.map,
            &request,
            clock,
            self.plan.adapts_resolution,
        )? {
            LiveProgress::Idle(None) => return Ok(TurnOutcome::Settled),
            LiveProgress::Idle(Some(_)) => {}
            LiveProgress::NeedsIndex(view) => self.renderer.load(&view, &self.options)?,
            LiveProgress::NeedsPipelines(missing) => {
                let start = Instant::now();
                self.renderer.pipelines().compile(missing)?;
                self.compile_time += start.elapsed();
            }
            LiveProgress::Advanced(advance) => {
                for report in advance.reports {
                    self.reports.insert(
                        report
                            .asked_at
                            .expect("`LiveView` notes the time of each frame"),
                        report,
                    );
                }
                if advance.image.is_some() {
                    return Ok(TurnOutcome::BeganFrame);
                }
            }
        }
        Ok(TurnOutcome::Waiting)
    }

    /// Stays at the first stop until its picture is final. None of that is measured.
    fn settle_at_start(&mut self) -> Result<()> {
        while self.take_turn(self.plan.stops[0], FrameClock::read(self.plan.rate))?
            != TurnOutcome::Settled
        {
            std::thread::sleep(self.plan.rate.period());
        }
        self.compile_time = Duration::ZERO;
        Ok(())
    }

    /// Flies, and stays at the last stop until its picture is final. Returns all frames, and the
    /// time from the start until the picture was final.
    fn fly(&mut self) -> Result<(Vec<FlightFrame>, Duration)> {
        let mut display = SimulatedDisplay::start(self.renderer.device(), self.plan.rate)?;
        let start = display.start;
        let mut begun = Vec::new();
        let settled_after = loop {
            display.wait_for_turn()?;
            let clock = FrameClock::read(self.plan.rate);
            let time = clock.now - start;
            let view = self
                .map
                .view_in_flight(&self.plan.stops, time.div_duration_f64(self.plan.leg_time));
            let turn = self.take_turn(view, clock)?;
            if turn == TurnOutcome::BeganFrame {
                let frame = FlightFrame {
                    begun_ms: milliseconds(time),
                    host_ms: milliseconds(clock.now.elapsed()),
                    coarse_ground: self.map.ground().is_busy(),
                    ..FlightFrame::default()
                };
                begun.push((clock.now, frame));
                display.present()?;
            } else if turn == TurnOutcome::Settled && time >= self.plan.duration() {
                if !begun.is_empty() {
                    break time;
                }
                // The stops are all alike, and the summary needs a frame.
                self.live.invalidate();
            }
        };

        let mut frames = Vec::new();
        for ((asked_at, mut frame), refresh) in begun.into_iter().zip(display.finish()?) {
            frame.refresh = refresh;
            if let Some(report) = self.reports.get(&asked_at) {
                frame.whole = report.verdict.is_shown;
                frame.device_ms = Some(report.total_ms());
                frame.size = Some(report.size);
                frame.coarse_error = report.coarse_error;
            }
            frames.push(frame);
        }
        Ok((frames, settled_after))
    }
}

fn milliseconds(time: Duration) -> f64 {
    1e3 * time.as_secs_f64()
}

/// Flies with one method. The renderer must be new, so that the flight starts with no pages
/// resident but those of the first stop.
pub fn fly(
    plan: &FlightPlan,
    mut renderer: Renderer,
    dataset: String,
    method: Method,
) -> Result<FlightResult> {
    let _step = Step::begin(format!("Flying with {method}"), 0);
    let mut viewer = HeadlessViewer {
        plan,
        map: renderer.map().with_streaming(true),
        options: DrawOptions {
            method,
            ..DrawOptions::default()
        },
        live: LiveView::new(&renderer),
        reports: HashMap::new(),
        compile_time: Duration::ZERO,
        renderer: &mut renderer,
    };
    viewer.settle_at_start()?;
    let (mut frames, settled_after) = viewer.fly()?;
    let compile_time = viewer.compile_time;

    // The flight ends with the first picture of the last stop. The frames after that only sharpen
    // it.
    let end_ms = milliseconds(plan.duration());
    if let Some(arrival) = frames
        .iter()
        .position(|frame| frame.whole && frame.begun_ms >= end_ms)
    {
        frames.truncate(arrival + 1);
    }
    Ok(FlightResult {
        dataset,
        method: method.to_string(),
        path: plan.stop_names.clone(),
        seconds: plan.duration().as_secs_f64(),
        display_hz: plan.rate.hertz(),
        adapts_resolution: plan.adapts_resolution,
        device_memory: renderer.allowance(),
        gpu_line_bytes: renderer.line_bytes(method),
        compile_ms: milliseconds(compile_time),
        settle_ms: milliseconds(settled_after - plan.duration()),
        summary: FlightSummary::of(&frames, plan.stops[0].size, plan.rate.hertz()),
        frames,
    })
}
