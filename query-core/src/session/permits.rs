//! Bounding how many large arrays are read at once, when there are far more threads than cores.

use std::sync::{Arc, Condvar, Mutex, OnceLock, PoisonError};

use crate::Search;

/// Even on one core, this many reads overlap their waiting.
const FEWEST_PERMITS: usize = 4;

#[derive(Default)]
pub(super) struct Permits {
    total: OnceLock<usize>,
    taken: Mutex<usize>,
    returned: Condvar,
}

/// The right to read a large array. Dropping it returns it.
pub(super) struct Permit(Arc<Permits>);

impl Permits {
    /// Waits for a permit. There are as many as threads that compute.
    pub(super) fn take(self: &Arc<Self>, settings: &Search) -> Permit {
        let total = *self
            .total
            .get_or_init(|| settings.thread_count().max(FEWEST_PERMITS));
        let taken = self.taken.lock().unwrap_or_else(PoisonError::into_inner);
        *self
            .returned
            .wait_while(taken, |taken| *taken >= total)
            .unwrap_or_else(PoisonError::into_inner) += 1;
        Permit(Arc::clone(self))
    }
}

impl Drop for Permit {
    fn drop(&mut self) {
        let Self(permits) = self;
        *permits.taken.lock().unwrap_or_else(PoisonError::into_inner) -= 1;
        permits.returned.notify_one();
    }
}
