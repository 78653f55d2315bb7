//! Retrying a failed request with exponential backoff, for as long as that can help.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use crate::source::io_fault;
use h5q_core::Fault;

const FIRST_BACKOFF: Duration = Duration::from_millis(40);
const LONGEST_BACKOFF: Duration = Duration::from_secs(5);

/// A site that has never answered is more likely mistyped than busy.
const TRIES_OF_SILENT_SITE: u32 = 3;

/// Why one try has failed.
pub(super) enum Failure {
    /// Another try would fail in the same way.
    Permanent(Fault),
    /// No connection could be made.
    Unreachable(String),
    /// A server error, a time-out, a cut connection, or throttling without `Retry-After`.
    Transient(String),
    /// The reply had a `Retry-After`. The host's throttle delays the next try, or makes it fail.
    Throttled,
}

impl From<Fault> for Failure {
    fn from(fault: Fault) -> Self {
        Self::Permanent(fault)
    }
}

/// Retries the requests to one site, and remembers whether the site seems to be down.
pub(super) struct Retrier {
    retry_time: Duration,
    has_answered: AtomicBool,
    /// Set when a request has used up its `retry_time`, so that a thousand more files do not each wait as long.
    seems_down: AtomicBool,
}

impl Retrier {
    pub(super) fn new(retry_time: Duration) -> Self {
        Self {
            retry_time,
            has_answered: AtomicBool::new(false),
            seems_down: AtomicBool::new(false),
        }
    }

    /// Calls `attempt` until it succeeds, fails for good, or has been failing for `retry_time`.
    pub(super) async fn run<T>(
        &self,
        mut attempt: impl AsyncFnMut() -> Result<T, Failure>,
    ) -> Result<T, Fault> {
        // The clock starts at the first failure, so that a long download which is cut gets another try.
        let mut first_failure = None;
        let mut backoff = FIRST_BACKOFF;
        let mut tries = 0;
        loop {
            let (reason, is_silent) = match attempt().await {
                Ok(result) => {
                    self.has_answered.store(true, Relaxed);
                    self.seems_down.store(false, Relaxed);
                    return Ok(result);
                }
                Err(Failure::Permanent(fault)) => return Err(fault),
                Err(Failure::Throttled) => {
                    first_failure = None;
                    continue;
                }
                Err(Failure::Transient(reason)) => (reason, false),
                Err(Failure::Unreachable(reason)) => (reason, !self.has_answered.load(Relaxed)),
            };
            tries += 1;
            let failing_for = first_failure.get_or_insert_with(Instant::now).elapsed();
            if failing_for + backoff > self.retry_time
                || is_silent && tries >= TRIES_OF_SILENT_SITE
                || tries > 1 && self.seems_down.load(Relaxed)
            {
                self.seems_down.store(true, Relaxed);
                let message = match tries {
                    1 => format!("{reason} (tried once)"),
                    _ => format!("{reason} (tried {tries} times)"),
                };
                return Err(io_fault(message));
            }
            // The jitter keeps threads that failed together from all coming back together.
            tokio::time::sleep(backoff.mul_f64(0.5 + fastrand::f64() / 2.0)).await;
            backoff = LONGEST_BACKOFF.min(backoff * 2);
        }
    }
}
