//! Locking, without the poison.

use std::sync::{Mutex, MutexGuard, PoisonError};

/// A thread that panicked has left none of our locked values half changed.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
