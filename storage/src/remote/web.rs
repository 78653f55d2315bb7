//! Requests to a web server: redirects, and who may see which password.

use std::sync::{Arc, Mutex};

use h5q_core::{Fault, FaultKind};
use http::HeaderMap;
use reqwest::Url;

use super::client::{client_for, is_loopback};
use super::config::Config;
use super::netrc;
use super::reply::Reply;
use super::retry::{Failure, Patience};
use crate::locking::lock;
use crate::meter::Meter;

const MOST_REDIRECTS: usize = 10;

/// What the files of one host share.
pub(super) struct Host {
    pub(super) patience: Patience,
    pub(super) meter: Arc<Meter>,
    netrc: String,
}

impl Host {
    pub(super) fn new(config: &Config, meter: Arc<Meter>) -> Self {
        Self {
            patience: Patience::new(config),
            meter,
            netrc: config.read(&["NETRC"], ".netrc"),
        }
    }

    /// Asks for `url`, which `first` has led to, and follows redirects.
    pub(super) async fn follow(
        &self,
        first: &Url,
        mut url: Url,
        headers: &HeaderMap,
    ) -> Result<Reply<'_>, Failure> {
        for _ in 0..MOST_REDIRECTS {
            let mut request = client_for(&url)?.get(url.clone()).headers(headers.clone());
            if let Some((user, password)) = self.login(first, &url) {
                request = request.basic_auth(user, Some(password));
            }
            let reply = Reply::to(request, self.patience.timeout, &self.meter).await?;
            match redirection(&reply)? {
                Some(next) => url = next,
                None => return Ok(reply),
            }
        }
        let message = format!(
            "more than {MOST_REDIRECTS} redirects; a login that needs cookies cannot be followed"
        );
        Err(Fault::new(FaultKind::Io, message).into())
    }

    fn login(&self, first: &Url, url: &Url) -> Option<(String, String)> {
        let is_upgrade =
            first.host() == url.host() && first.port().is_none() && url.port().is_none();
        let is_same_server = first.origin() == url.origin() || is_upgrade;
        if !url.username().is_empty() {
            // The client sends what the URL itself holds.
            return None;
        }
        if is_same_server && !first.username().is_empty() {
            let decode = |text| {
                percent_encoding::percent_decode_str(text)
                    .decode_utf8_lossy()
                    .into_owned()
            };
            return Some((
                decode(first.username()),
                decode(first.password().unwrap_or_default()),
            ));
        }
        // Another port of the same host can be anybody's.
        let is_other_port = first.host() == url.host() && !is_same_server;
        let is_private = url.scheme() == "https" || is_loopback(url);
        netrc::login(&self.netrc, url.host_str()?).filter(|_| is_private && !is_other_port)
    }
}

/// Where a reply sends the client, if anywhere.
pub(super) fn redirection(reply: &Reply<'_>) -> Result<Option<Url>, Fault> {
    let Some(location) = reply
        .header("location")
        .filter(|_| reply.status().is_redirection())
    else {
        return Ok(None);
    };
    let next = reply.url().join(location).ok();
    let is_as_safe = |next: &Url| next.scheme() == "https" || next.scheme() == reply.url().scheme();
    let refused = || {
        Fault::new(
            FaultKind::Io,
            "the server redirects to an address that is less safe, or no web address",
        )
    };
    next.filter(is_as_safe).map(Some).ok_or_else(refused)
}

/// One file on a web server.
pub(super) struct WebFile {
    pub(super) host: Arc<Host>,
    pub(super) url: Url,
    /// Where the last request ended up, which spares the next its redirects.
    destination: Mutex<Option<Url>>,
}

impl WebFile {
    pub(super) fn new(host: Arc<Host>, url: Url) -> Self {
        Self {
            host,
            url,
            destination: Mutex::default(),
        }
    }

    /// One try to get a reply that is a success, or that says the range is beyond the end.
    pub(super) async fn get(&self, headers: &HeaderMap) -> Result<Reply<'_>, Failure> {
        let destination = || lock(&self.destination);
        let shortcut = destination().clone();
        let mut reply = self
            .host
            .follow(
                &self.url,
                shortcut.clone().unwrap_or(self.url.clone()),
                headers,
            )
            .await?;
        if shortcut.is_some() && reply.status().is_client_error() && !is_usable(&reply) {
            // A signed destination expires.
            reply = self
                .host
                .follow(&self.url, self.url.clone(), headers)
                .await?;
        }
        if !is_usable(&reply) {
            let remedy = "give a login in ~/.netrc, or a signed URL that has not expired";
            return Err(reply.into_refusal().await.into_failure(remedy));
        }
        *destination() = Some(reply.url().clone());
        Ok(reply)
    }
}

pub(super) fn is_usable(reply: &Reply<'_>) -> bool {
    matches!(reply.status().as_u16(), 200 | 206 | 416)
}
