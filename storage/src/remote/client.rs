//! The runtime and the connections that all searches of one process share.

use std::pin::pin;
use std::sync::{Mutex, OnceLock};
use std::time::Duration;

use h5q_core::Fault;
use h5q_core::backend::is_search_stopped;
use reqwest::{Client, Url};
use tokio::runtime::{Builder, Runtime};

use crate::locking::lock;
use crate::source::{io_fault, stopped};

/// These threads only move bytes between sockets and buffers.
const MOST_RUNTIME_THREADS: usize = 4;

struct Network {
    process: u32,
    runtime: Runtime,
    /// One HTTP client for each `[is_local][is_secure]`, built when it is first needed.
    clients: [[OnceLock<Result<Client, Fault>>; 2]; 2],
}

/// The runtime of this process. A forked child gets a new one: it lacks its parent's threads, and must not use its sockets.
fn network() -> Result<&'static Network, Fault> {
    static CURRENT: Mutex<Option<&'static Network>> = Mutex::new(None);
    let process = std::process::id();
    let mut current = lock(&CURRENT);
    if let Some(network) = current.filter(|network| network.process == process) {
        return Ok(network);
    }
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    let runtime = Builder::new_multi_thread()
        .worker_threads(cores.div_ceil(2).min(MOST_RUNTIME_THREADS))
        .enable_all()
        .build()?;
    let clients = Default::default();
    Ok(current.insert(Box::leak(Box::new(Network {
        process,
        runtime,
        clients,
    }))))
}

/// Makes `ring` the provider of cryptography for TLS.
#[allow(deprecated, reason = "the other provider needs a long C build")]
pub(super) fn install_crypto_provider() {
    // A program that embeds h5q may have chosen its own already.
    _ = rustls::crypto::ring::default_provider().install_default();
}

/// Runs a future on this thread. Fails if the search is cancelled first.
pub(super) fn block_on<T>(future: impl Future<Output = T>) -> Result<T, Fault> {
    const POLL_INTERVAL: Duration = Duration::from_millis(50);
    let runtime = &network()?.runtime;
    let _inside = runtime.enter();
    let mut future = pin!(future);
    while !is_search_stopped() {
        // Tokio's own `block_on` would panic in a program that calls h5q from its own runtime.
        let waiting = tokio::time::timeout(POLL_INTERVAL, future.as_mut());
        if let Ok(result) = pollster::block_on(tokio::task::unconstrained(waiting)) {
            return Ok(result);
        }
    }
    Err(stopped())
}

/// Whether nobody on the way can read a request: it uses TLS, or stays on this machine.
pub(super) fn is_private(url: &Url) -> bool {
    url.scheme() == "https" || is_loopback(url)
}

fn is_loopback(url: &Url) -> bool {
    let host = url.host_str().unwrap_or_default();
    let address = host.trim_matches(['[', ']']).parse::<std::net::IpAddr>();
    host == "localhost" || address.is_ok_and(|address| address.is_loopback())
}

/// The HTTP client for a URL. It follows no redirects, and uses no proxy for loopback.
pub(super) fn client_for(url: &Url) -> Result<Client, Fault> {
    let is_local = is_loopback(url);
    let is_secure = url.scheme() == "https";
    let build = || {
        let mut builder = Client::builder()
            .user_agent(concat!("h5q/", env!("CARGO_PKG_VERSION")))
            .redirect(reqwest::redirect::Policy::none());
        if is_local {
            builder = builder.no_proxy();
        }
        if !is_secure {
            // Loading the system's certificates is slow, and fails where there are none.
            builder = builder.tls_certs_only([]);
        }
        builder.build().map_err(|error| io_fault(root_cause(error)))
    };
    network()?.clients[usize::from(is_local)][usize::from(is_secure)]
        .get_or_init(build)
        .clone()
}

/// The innermost cause of an error, such as "Connection refused". It never holds the URL, which may have secrets.
pub(super) fn root_cause(error: reqwest::Error) -> String {
    let error = error.without_url();
    let causes = std::iter::successors(Some(&error as &dyn std::error::Error), |error| {
        error.source()
    });
    causes.last().map(ToString::to_string).unwrap_or_default()
}
