//! Lets a test see what its thread submits and waits for, so that it can count where it would
//! otherwise have to time.

use std::cell::{Cell, RefCell};

/// Each event has the name of its `Submission`.
#[derive(Clone, Debug, PartialEq)]
pub enum Event {
    Submitted(String),
    /// The thread has waited for commands that, as far as it knew, were still running.
    Waited(String),
}

thread_local! {
    static EVENTS: RefCell<Vec<Event>> = const { RefCell::new(Vec::new()) };
    static SEEMS_BUSY: Cell<bool> = const { Cell::new(false) };
}

pub(super) fn note(event: Event) {
    EVENTS.with_borrow_mut(|events| events.push(event));
}

/// Returns the events of this thread since the last call.
pub fn take() -> Vec<Event> {
    EVENTS.take()
}

/// Returns the result of `work`, and the events during it.
pub fn record<T>(work: impl FnOnce() -> T) -> (T, Vec<Event>) {
    take();
    (work(), take())
}

pub fn waits(events: &[Event]) -> usize {
    events
        .iter()
        .filter(|event| matches!(event, Event::Waited(_)))
        .count()
}

/// Counts the submissions whose name starts with `prefix`.
pub fn submissions(events: &[Event], prefix: &str) -> usize {
    events
        .iter()
        .filter(|event| matches!(event, Event::Submitted(name) if name.starts_with(prefix)))
        .count()
}

pub struct BusyGuard;

/// Until the guard is dropped, all commands that this thread has not waited for seem to be still
/// running. That is how a device looks whose queue holds a long frame.
pub fn pretend_to_be_busy() -> BusyGuard {
    SEEMS_BUSY.set(true);
    BusyGuard
}

impl Drop for BusyGuard {
    fn drop(&mut self) {
        SEEMS_BUSY.set(false);
    }
}

pub(super) fn seems_busy() -> bool {
    SEEMS_BUSY.get()
}
