//! Taking a lock.

use std::sync::{Mutex, MutexGuard, PoisonError};

/// A panic elsewhere is reported by its own thread, and is no reason for a second one here.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
