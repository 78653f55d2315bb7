//! Detecting high-latency storage, such as NFS, by timing system calls.

use std::cell::Cell;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

/// A call that the page cache answers is quicker than this, and a round trip over a network is not.
const SLOW_CALL: Duration = Duration::from_micros(150);

/// One slow call may only mean that the thread was preempted, so it takes this many in quick succession.
const SLOW_CALLS_IN_A_ROW: u32 = 6;

thread_local! {
    /// When this thread's last slow call ended, and how many came in quick succession up to it.
    static STREAK: Cell<Option<(Instant, u32)>> = const { Cell::new(None) };
}

/// Tells whether the storage is slow. A search is then in *waiting mode*, with more threads and read-ahead, until it ends.
#[derive(Default)]
pub(crate) struct LatencyMonitor {
    is_slow: AtomicBool,
}

impl LatencyMonitor {
    #[inline]
    pub(crate) fn is_slow(&self) -> bool {
        self.is_slow.load(Relaxed)
    }

    pub(crate) fn set_slow(&self, reason: &str) {
        if !self.is_slow.swap(true, Relaxed) {
            log::debug!("switching to waiting mode, with more threads and read-ahead: {reason}");
        }
    }

    /// Makes a call and times it. The call must move few bytes, so that its duration is latency and not transfer.
    #[inline]
    pub(crate) fn timed<T>(&self, call: impl FnOnce() -> T) -> T {
        let start = Instant::now();
        let result = call();
        self.note(start, start.elapsed());
        result
    }

    /// Counts a slow call. It continues the thread's streak if the gap since the last one is shorter than the call itself.
    fn note(&self, start: Instant, length: Duration) {
        if length < SLOW_CALL {
            return;
        }
        let streak = match STREAK.get() {
            Some((last_end, streak)) if start.duration_since(last_end) < length => streak + 1,
            _ => 1,
        };
        STREAK.set(Some((start + length, streak)));
        if streak >= SLOW_CALLS_IN_A_ROW {
            self.set_slow("several calls in a row took as long as on a network");
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn is_slow_after(calls: u32, length_us: u64, gap_us: u64) -> bool {
        STREAK.set(None);
        let latency = LatencyMonitor::default();
        let first = Instant::now();
        for call in 0..calls {
            let start = first + Duration::from_micros(length_us + gap_us) * call;
            latency.note(start, Duration::from_micros(length_us));
        }
        latency.is_slow()
    }

    #[test]
    fn only_steady_waiting_counts() {
        assert!(is_slow_after(SLOW_CALLS_IN_A_ROW, 1000, 300));
        assert!(!is_slow_after(SLOW_CALLS_IN_A_ROW - 1, 1000, 300));
        assert!(!is_slow_after(1000, 5, 1));
        assert!(!is_slow_after(1000, 1000, 20_000));
    }
}
