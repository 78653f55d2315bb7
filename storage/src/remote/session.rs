//! What all requests of one storage share: the settings, the logins, the cookies and each host's limits.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use http::HeaderMap;
use reqwest::Url;

use super::client::client_for;
use super::config::Config;
use super::cookies::Jar;
use super::login::Logins;
use super::reply::Reply;
use super::retry::Failure;
use super::throttle::{Throttle, retry_after};
use crate::counters::Counters;
use crate::locking::lock;
use crate::os;

const DEFAULT_TIMEOUT: Duration = Duration::from_secs(15);
const DEFAULT_RETRY_TIME: Duration = Duration::from_secs(30);
/// Enough for the 64 files and 32 listings that a search keeps in flight.
const DEFAULT_CONNECTIONS: usize = 96;
/// One thread asks for several ranges at once, such as the chunks of one read.
const CONNECTIONS_PER_THREAD: usize = 4;
const DEFAULT_TEMPORARY_MIB: usize = 4096;

pub(super) struct Session {
    pub(super) config: Config,
    pub(super) counters: Arc<Counters>,
    pub(super) logins: Logins,
    /// The cookies for each user that a URL names, and under the empty name for URLs without one.
    pub(super) jars: Mutex<HashMap<String, Jar>>,
    /// The longest silence within one request.
    pub(super) timeout: Duration,
    pub(super) retry_time: Duration,
    /// How many bytes may be spilled to temporary files.
    pub(super) spill_limit: u64,
    connections: usize,
    throttles: Mutex<HashMap<String, Arc<Throttle>>>,
}

impl Session {
    /// `thread_limit` is the user's limit on threads, or 0.
    pub(super) fn new(config: Config, thread_limit: usize, counters: Arc<Counters>) -> Self {
        let usual_connections = match thread_limit {
            0 => DEFAULT_CONNECTIONS,
            threads => threads.saturating_mul(CONNECTIONS_PER_THREAD),
        };
        let connections = config.count("connections").unwrap_or(usual_connections);
        Self {
            counters,
            logins: Logins::new(&config),
            jars: Mutex::default(),
            timeout: config.duration("timeout").unwrap_or(DEFAULT_TIMEOUT),
            retry_time: config.duration("retry_time").unwrap_or(DEFAULT_RETRY_TIME),
            spill_limit: (config
                .count("temporary_space")
                .unwrap_or(DEFAULT_TEMPORARY_MIB) as u64)
                << 20,
            connections: connections
                .min(os::descriptor_limit() / 2)
                .clamp(1, u16::MAX.into()),
            throttles: Mutex::default(),
            config,
        }
    }

    /// Sends one GET request, as soon as the host's limit on connections and its last `Retry-After` allow.
    ///
    /// The reply occupies a connection until it is dropped. Drop it before the next request, or both may wait forever.
    pub(super) async fn send(&self, url: &Url, headers: HeaderMap) -> Result<Reply, Failure> {
        let throttle = Arc::clone(
            lock(&self.throttles)
                .entry(url.origin().ascii_serialization())
                .or_insert_with(|| Arc::new(Throttle::new(self.connections))),
        );
        let permit = throttle.admit().await?;
        let request = client_for(url)?.get(url.clone()).headers(headers);
        let reply =
            Reply::receive(request, permit, self.timeout, Arc::clone(&self.counters)).await?;
        let wait = reply
            .header("retry-after")
            .filter(|_| matches!(reply.status().as_u16(), 403 | 408 | 429 | 500..))
            .and_then(|value| retry_after(value, reply.header("date")));
        let Some(wait) = wait else {
            throttle.note_answer();
            return Ok(reply);
        };
        log::debug!("{} asks for a pause of {wait:?}", url.authority());
        throttle.pause(wait, reply.status(), self.retry_time);
        reply.discard().await;
        Err(Failure::Throttled)
    }
}
