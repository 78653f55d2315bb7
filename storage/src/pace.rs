//! Noticing that storage is slow, from how long its calls take.

use std::cell::Cell;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

/// No cached call takes this long, and no round trip over a network much less.
const SLOW_CALL: Duration = Duration::from_micros(150);

/// One slow call may only mean that the thread lost its core. This many in quick succession do not.
const TELLING_STREAK: u32 = 6;

thread_local! {
    /// When this thread's last slow call ended, and how many came in quick succession up to it.
    static STREAK: Cell<Option<(Instant, u32)>> = const { Cell::new(None) };
}

/// Whether a search spends its time waiting. Once it has, it is expected to go on.
#[derive(Default)]
pub(crate) struct Pace {
    is_slow: AtomicBool,
}

impl Pace {
    #[inline]
    pub(crate) fn is_slow(&self) -> bool {
        self.is_slow.load(Relaxed)
    }

    pub(crate) fn set_slow(&self) {
        self.is_slow.store(true, Relaxed);
    }

    /// Makes a call that moves too few bytes for its time to be anything but waiting.
    #[inline]
    pub(crate) fn timed<T>(&self, call: impl FnOnce() -> T) -> T {
        let start = Instant::now();
        let result = call();
        self.note(start, start.elapsed());
        result
    }

    fn note(&self, start: Instant, length: Duration) {
        if length < SLOW_CALL {
            return;
        }
        let streak = match STREAK.get() {
            Some((last_end, streak)) if start.duration_since(last_end) < length => streak + 1,
            _ => 1,
        };
        STREAK.set(Some((start + length, streak)));
        if streak >= TELLING_STREAK {
            self.set_slow();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn is_slow_after(calls: u32, length_us: u64, gap_us: u64) -> bool {
        STREAK.set(None);
        let pace = Pace::default();
        let first = Instant::now();
        for call in 0..calls {
            let start = first + Duration::from_micros(length_us + gap_us) * call;
            pace.note(start, Duration::from_micros(length_us));
        }
        pace.is_slow()
    }

    #[test]
    fn only_steady_waiting_counts() {
        assert!(is_slow_after(TELLING_STREAK, 1000, 300));
        assert!(!is_slow_after(TELLING_STREAK - 1, 1000, 300));
        assert!(!is_slow_after(1000, 5, 1));
        assert!(!is_slow_after(1000, 1000, 20_000));
    }
}
