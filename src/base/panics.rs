//! Some crates for file formats panic on damaged input. This turns that into a value.

use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind};

thread_local! {
    static IS_EXPECTED: Cell<bool> = const { Cell::new(false) };
}

/// Runs `read`, and returns `None` if it panics. The caller must then not use anything that `read`
/// was changing.
pub fn contain<T>(read: impl FnOnce() -> T) -> Option<T> {
    let before = IS_EXPECTED.replace(true);
    let result = catch_unwind(AssertUnwindSafe(read)).ok();
    IS_EXPECTED.set(before);
    result
}

/// Whether a panic on this thread would be contained, so that the program need not print it.
pub fn is_expected() -> bool {
    IS_EXPECTED.get()
}
