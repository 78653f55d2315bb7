//! Trying again, for as long as that can help.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use h5q_core::{Fault, FaultKind};

use super::config::Config;

const DEFAULT_TIMEOUT: Duration = Duration::from_secs(15);
const DEFAULT_RETRY_TIME: Duration = Duration::from_secs(30);
const FIRST_PAUSE: Duration = Duration::from_millis(40);
const LONGEST_PAUSE: Duration = Duration::from_secs(5);

/// A site that has never answered is more likely mistyped than busy.
const TRIES_OF_SILENT_SITE: u32 = 3;

/// Why one try has failed.
pub(super) enum Failure {
    /// Another try would fail alike.
    Final(Fault),
    /// No connection could be made.
    Unreachable(String),
    /// Throttling, a server's error, a time-out or a cut connection.
    Passing(String),
}

impl From<Fault> for Failure {
    fn from(fault: Fault) -> Self {
        Self::Final(fault)
    }
}

/// How long to wait for one site, and how it has fared.
pub(super) struct Patience {
    /// The longest silence within one request.
    pub(super) timeout: Duration,
    retry_time: Duration,
    has_answered: AtomicBool,
    /// Set when a request has used up its time, so that a thousand more files do not each wait as long.
    is_given_up: AtomicBool,
}

impl Patience {
    pub(super) fn new(config: &Config) -> Self {
        Self {
            timeout: config.duration("timeout").unwrap_or(DEFAULT_TIMEOUT),
            retry_time: config.duration("retry_time").unwrap_or(DEFAULT_RETRY_TIME),
            has_answered: AtomicBool::new(false),
            is_given_up: AtomicBool::new(false),
        }
    }

    pub(super) async fn retrying<T>(
        &self,
        mut attempt: impl AsyncFnMut() -> Result<T, Failure>,
    ) -> Result<T, Fault> {
        let start = Instant::now();
        let mut pause = FIRST_PAUSE;
        let mut tries = 0;
        loop {
            tries += 1;
            let (reason, is_hopeless) = match attempt().await {
                Ok(result) => {
                    self.has_answered.store(true, Relaxed);
                    self.is_given_up.store(false, Relaxed);
                    return Ok(result);
                }
                Err(Failure::Final(fault)) => return Err(fault),
                Err(Failure::Passing(reason)) => (reason, false),
                Err(Failure::Unreachable(reason)) => (
                    reason,
                    tries >= TRIES_OF_SILENT_SITE && !self.has_answered.load(Relaxed),
                ),
            };
            let is_late = start.elapsed() + pause > self.retry_time;
            if is_hopeless || is_late || tries > 1 && self.is_given_up.load(Relaxed) {
                self.is_given_up.store(true, Relaxed);
                let times = if tries == 1 {
                    "once".to_owned()
                } else {
                    format!("{tries} times")
                };
                return Err(Fault::new(
                    FaultKind::Io,
                    format_args!("{reason} (tried {times})"),
                ));
            }
            // Threads that were throttled together should not all come back together.
            tokio::time::sleep(pause.mul_f64(0.5 + fastrand::f64() / 2.0)).await;
            pause = LONGEST_PAUSE.min(pause * 2);
        }
    }
}
