//! Which long step is running, for whoever wants to show it. Warnings go through the `log` crate.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Instant;

struct State {
    name: String,
    total: u64,
    done: AtomicU64,
}

static RUNNING: Mutex<Vec<Arc<State>>> = Mutex::new(Vec::new());

fn running() -> MutexGuard<'static, Vec<Arc<State>>> {
    RUNNING.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A step that runs until it is dropped, and then logs its duration at the `info` level.
pub struct Step {
    state: Arc<State>,
    start: Instant,
}

impl Step {
    /// `total` is in any unit that `advance` shares; 0 means unknown.
    pub fn begin(name: impl Into<String>, total: usize) -> Self {
        let state = Arc::new(State { name: name.into(), total: total as u64, done: AtomicU64::new(0) });
        running().push(state.clone());
        Self { state, start: Instant::now() }
    }

    pub fn advance(&self, amount: usize) {
        self.state.done.fetch_add(amount as u64, Relaxed);
    }
}

impl Drop for Step {
    fn drop(&mut self) {
        running().retain(|state| !Arc::ptr_eq(state, &self.state));
        log::info!("{}: {:.3} s", self.state.name, self.start.elapsed().as_secs_f64());
    }
}

/// Visits the names of the running steps, from the oldest. It neither waits nor allocates, and may visit none.
pub fn for_each_running(mut visit: impl FnMut(&str)) {
    RUNNING.try_lock().iter().flat_map(|steps| steps.iter()).for_each(|state| visit(&state.name));
}

/// The newest running step, and the share of it that is done where that is known.
pub fn current() -> Option<(String, Option<f32>)> {
    let state = running().last()?.clone();
    let share = (state.total > 0).then(|| (state.done.load(Relaxed) as f32 / state.total as f32).min(1.0));
    Some((state.name.clone(), share))
}
