//! Which long step is running, for whoever wants to show it. Warnings go through the `log` crate.

use super::lock;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

/// The time left is estimated only after this long, since the first moments say little.
const FIRST_ESTIMATE: Duration = Duration::from_secs(1);

struct StepState {
    name: String,
    total: AtomicU64,
    done: AtomicU64,
    start: Instant,
    /// Whether this step is a task: one whose progress is shown in place of that of the steps
    /// within it.
    is_task: bool,
}

static RUNNING: Mutex<Vec<Arc<StepState>>> = Mutex::new(Vec::new());

/// A step that runs until it is dropped, and then logs its duration at the `info` level.
pub struct Step(Arc<StepState>);

impl Step {
    /// Starts a step. `total` is the amount of work, in the unit that `advance` is given, or 0 if
    /// it is unknown.
    pub fn begin(name: impl Into<String>, total: usize) -> Self {
        Self::start(name.into(), total, false)
    }

    /// Starts a task: a step whose share and time left are shown in place of those of the steps
    /// within it.
    pub fn begin_task(name: impl Into<String>, total: usize) -> Self {
        Self::start(name.into(), total, true)
    }

    fn start(name: String, total: usize, is_task: bool) -> Self {
        let state = Arc::new(StepState {
            name,
            total: AtomicU64::new(total as u64),
            done: 0.into(),
            start: Instant::now(),
            is_task,
        });
        lock(&RUNNING).push(state.clone());
        Self(state)
    }

    pub fn advance(&self, amount: usize) {
        self.0.done.fetch_add(amount as u64, Relaxed);
    }

    /// Corrects the total, so that `amount` of work is left.
    pub fn set_left(&self, amount: usize) {
        self.0
            .total
            .store(self.0.done.load(Relaxed) + amount as u64, Relaxed);
    }
}

impl Drop for Step {
    fn drop(&mut self) {
        lock(&RUNNING).retain(|state| !Arc::ptr_eq(state, &self.0));
        log::info!(
            "{}: {:.3} s",
            self.0.name,
            self.0.start.elapsed().as_secs_f64()
        );
    }
}

/// Visits the names of the running steps, from the oldest. It neither waits nor allocates, so it
/// visits none while another thread holds the list.
pub fn for_each_running(mut visit: impl FnMut(&str)) {
    if let Ok(running) = RUNNING.try_lock() {
        for state in running.iter() {
            visit(&state.name);
        }
    }
}

/// What a progress bar shows.
pub struct Progress {
    /// The name of the newest running step.
    pub name: String,
    /// The share of the work that is done, from 0 to 1. It is `None` if the total is unknown.
    pub share: Option<f32>,
    /// The estimated time to the end. Only a task has one: see `Step::begin_task`.
    pub time_left: Option<Duration>,
}

/// The progress of the oldest running task, or else of the newest step. It is `None` if no step is
/// running.
pub fn current() -> Option<Progress> {
    let running = lock(&RUNNING);
    let newest = running.last()?;
    let counted = running.iter().find(|state| state.is_task).unwrap_or(newest);
    let total = counted.total.load(Relaxed);
    let share = (counted.done.load(Relaxed) as f32 / total as f32).min(1.0);
    let elapsed = counted.start.elapsed();
    let mut time_left = None;
    if total > 0 && counted.is_task && elapsed >= FIRST_ESTIMATE {
        time_left = Duration::try_from_secs_f32(elapsed.as_secs_f32() * (1.0 - share) / share).ok();
    }
    Some(Progress {
        name: newest.name.clone(),
        share: (total > 0).then_some(share),
        time_left,
    })
}
