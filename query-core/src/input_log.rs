//! Explaining an empty result that comes from an operator which understood none of its input.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// Records whether a bound operator or function has understood any of the values that it was given.
///
/// `$geoIntersects` answers "no" both for a file that lies elsewhere and for one without coordinates. If all were of
/// the second kind, an empty result says nothing about places, and the user has to be told.
#[derive(Debug, Default)]
pub struct InputLog {
    has_understood: AtomicBool,
    hint: OnceLock<String>,
}

impl InputLog {
    /// Notes a value that was understood, whether or not it passed.
    #[inline]
    pub fn understood(&self) {
        // Storing for each element would make the threads fight over the cache line.
        if !self.has_understood.load(Relaxed) {
            self.has_understood.store(true, Relaxed);
        }
    }

    /// Notes a value that was not understood. Only the first `hint` is made and kept.
    pub fn not_understood(&self, hint: impl FnOnce() -> String) {
        self.hint.get_or_init(hint);
    }

    /// The hint, if there were values and none was understood.
    pub(crate) fn hint(&self) -> Option<&str> {
        let hint = self.hint.get().map(String::as_str);
        hint.filter(|_| !self.has_understood.load(Relaxed))
    }
}
