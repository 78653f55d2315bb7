//! The limits that all requests to one host share: a number of connections, and the pause that `Retry-After` asks for.

use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant, SystemTime};

use h5q_core::Fault;
use http::StatusCode;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use crate::locking::lock;
use crate::source::io_fault;

const LONGEST_PAUSE: Duration = Duration::from_secs(300);

/// This many pauses in a row are obeyed even if they outlast `retry_time`.
const PAUSES_ALWAYS_OBEYED: u32 = 3;

pub(super) struct Throttle {
    connections: Arc<Semaphore>,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    paused_until: Option<Instant>,
    /// Set if the pause is not worth waiting for. Requests then fail with this until it ends, without being sent.
    refusal: Option<Fault>,
    /// When the present run of pauses began, and how many it has. Any other reply ends the run.
    run: Option<(Instant, u32)>,
}

/// The right to use one connection to a host.
pub(super) struct Permit(Option<OwnedSemaphorePermit>);

impl Drop for Permit {
    fn drop(&mut self) {
        // The HTTP client returns a connection to its pool a moment after the body ends, on the runtime's thread.
        // A request that started before then would open one connection more than the limit.
        if let Ok(runtime) = tokio::runtime::Handle::try_current() {
            let permit = self.0.take();
            runtime.spawn(async move {
                tokio::task::yield_now().await;
                drop(permit);
            });
        }
    }
}

impl Throttle {
    pub(super) fn new(connections: usize) -> Self {
        Self {
            connections: Arc::new(Semaphore::new(connections)),
            state: Mutex::default(),
        }
    }

    /// Waits for a free connection, and then for the end of any pause.
    pub(super) async fn admit(&self) -> Result<Permit, Fault> {
        let permit = Permit(Arc::clone(&self.connections).acquire_owned().await.ok());
        while let Some(end) = self.end_of_pause()? {
            tokio::time::sleep_until(end.into()).await;
        }
        Ok(permit)
    }

    fn end_of_pause(&self) -> Result<Option<Instant>, Fault> {
        let state = lock(&self.state);
        match (
            state.paused_until.filter(|&end| end > Instant::now()),
            &state.refusal,
        ) {
            (Some(_), Some(refusal)) => Err(refusal.clone()),
            (end, _) => Ok(end),
        }
    }

    /// Records a reply that asks for no pause.
    pub(super) fn note_answer(&self) {
        lock(&self.state).run = None;
    }

    /// Holds back all requests for `wait`, or makes them fail if that is too long or the host asks for nothing else.
    pub(super) fn pause(&self, wait: Duration, status: StatusCode, retry_time: Duration) {
        let now = Instant::now();
        let mut state = lock(&self.state);
        // The requests that were in flight together report the same pause.
        let is_new = state.paused_until.is_none_or(|end| end <= now);
        let (start, earlier_pauses) = state.run.unwrap_or((now, 0));
        let pauses = earlier_pauses + u32::from(is_new);
        state.run = Some((start, pauses));
        state.paused_until = state.paused_until.max(Some(now + wait));
        let reason = if wait > LONGEST_PAUSE {
            format!(
                "asks for a pause of {} s, and h5q waits at most {} s",
                wait.as_secs(),
                LONGEST_PAUSE.as_secs()
            )
        } else if pauses > PAUSES_ALWAYS_OBEYED && now - start > retry_time {
            format!("has asked for {pauses} pauses in a row")
        } else {
            state.refusal.take_if(|_| is_new);
            return;
        };
        let message = format!("the server answers {status} and {reason}");
        state.refusal = Some(io_fault(message));
    }
}

/// The pause in a `Retry-After` header, which holds seconds or a date. `None` if it is unreadable or zero.
///
/// A date counts from the reply's own `Date`, since the two clocks can differ.
pub(super) fn retry_after(value: &str, date: Option<&str>) -> Option<Duration> {
    let time = |text| httpdate::parse_http_date(text).ok();
    let wait = match value.trim().parse::<f64>() {
        Ok(seconds) if seconds >= 0.0 => Duration::from_secs_f64(seconds.min(u32::MAX.into())),
        _ => {
            let now = date.and_then(time).unwrap_or_else(SystemTime::now);
            time(value)?.duration_since(now).ok()?
        }
    };
    Some(wait).filter(|wait| !wait.is_zero())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn retry_after_holds_seconds_or_a_date() {
        let date = Some("Sun, 06 Nov 1994 08:49:37 GMT");
        for (value, seconds) in [
            ("120", Some(120)),
            ("1e99", Some(u32::MAX.into())),
            ("Sun, 06 Nov 1994 08:50:07 GMT", Some(30)),
            ("Sun, 06 Nov 1994 08:49:00 GMT", None),
            ("0", None),
            ("-1", None),
            ("NaN", None),
            ("soon", None),
        ] {
            assert_eq!(
                retry_after(value, date),
                seconds.map(Duration::from_secs),
                "{value}"
            );
        }
    }
}
