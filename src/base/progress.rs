//! Which long step is running, for whoever wants to show it. Warnings go through the `log` crate.

use super::lock;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

/// The time left is told once this much has passed, since the first moments say little.
const FIRST_ESTIMATE: Duration = Duration::from_secs(1);

struct State {
    name: String,
    total: AtomicU64,
    done: AtomicU64,
    start: Instant,
    /// Whether the steps within it are only parts of its work.
    is_task: bool,
}

static RUNNING: Mutex<Vec<Arc<State>>> = Mutex::new(Vec::new());

/// A step that runs until it is dropped, and then logs its duration at the `info` level.
pub struct Step(Arc<State>);

impl Step {
    /// `total` is in any unit that `advance` shares; 0 means unknown.
    pub fn begin(name: impl Into<String>, total: usize) -> Self {
        Self::start(name.into(), total, false)
    }

    /// A step whose share and time left are shown in place of those of the steps within it.
    pub fn begin_task(name: impl Into<String>, total: usize) -> Self {
        Self::start(name.into(), total, true)
    }

    fn start(name: String, total: usize, is_task: bool) -> Self {
        let total = AtomicU64::new(total as u64);
        let state = Arc::new(State {
            name,
            total,
            done: AtomicU64::new(0),
            start: Instant::now(),
            is_task,
        });
        lock(&RUNNING).push(state.clone());
        Self(state)
    }

    pub fn advance(&self, amount: usize) {
        self.0.done.fetch_add(amount as u64, Relaxed);
    }

    /// Corrects the total.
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

/// Visits the names of the running steps, from the oldest. It neither waits nor allocates, and may
/// visit none.
pub fn for_each_running(mut visit: impl FnMut(&str)) {
    RUNNING
        .try_lock()
        .iter()
        .flat_map(|steps| steps.iter())
        .for_each(|state| visit(&state.name));
}

pub struct Progress {
    /// Of the newest running step.
    pub name: String,
    pub share: Option<f32>,
    /// Only a task tells it.
    pub time_left: Option<Duration>,
}

pub fn current() -> Option<Progress> {
    let running = lock(&RUNNING);
    let newest = running.last()?;
    let counted = running.iter().find(|state| state.is_task).unwrap_or(newest);
    let total = counted.total.load(Relaxed);
    let share = (total > 0).then(|| (counted.done.load(Relaxed) as f32 / total as f32).min(1.0));
    let elapsed = counted.start.elapsed();
    let is_told = counted.is_task && elapsed >= FIRST_ESTIMATE;
    let left = |share: f32| {
        Duration::try_from_secs_f32(elapsed.as_secs_f32() * (1.0 - share) / share).ok()
    };
    Some(Progress {
        name: newest.name.clone(),
        share,
        time_left: share.filter(|_| is_told).and_then(left),
    })
}
