//! Requests to a web server, through its redirects and its login service.
//!
//! NASA's Earthdata is the model. A data server redirects to an OAuth service, which takes the netrc login and redirects
//! back. The data server then sets a session cookie, and sends the file or redirects to a signed URL.

use std::collections::HashSet;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use h5q_core::{Fault, FaultKind};
use http::{HeaderMap, StatusCode};
use reqwest::Url;

use super::cookies::{Cookie, Jar};
use super::refusal::Refusal;
use super::reply::Reply;
use super::retry::{Failure, Retrier};
use super::session::Session;
use crate::locking::lock;
use crate::source::io_fault;

const MOST_REDIRECTS: usize = 20;

/// What the files of one web server or bucket share.
pub(super) struct Host {
    pub(super) session: Arc<Session>,
    pub(super) retrier: Retrier,
    /// Locked while one request logs in, so that the others can use its cookie. It keeps the fault of a refused
    /// login, because trying a wrong password once for each file would get the account locked.
    login: tokio::sync::Mutex<Option<Fault>>,
    logins_done: AtomicU64,
    /// Each server and the login that it got, so that the debug log has one line and not one for each request.
    logged_choices: Mutex<HashSet<(String, &'static str)>>,
}

/// The cookies of one chain of redirects. Other chains see the new ones only once it has ended: a server that keeps the
/// wanted URL in the session would otherwise send one chain to another's file.
struct ChainCookies {
    jar: Jar,
    received: Vec<Cookie>,
}

impl Host {
    pub(super) fn new(session: Arc<Session>) -> Self {
        Self {
            retrier: Retrier::new(session.retry_time),
            session,
            login: tokio::sync::Mutex::default(),
            logins_done: AtomicU64::new(0),
            logged_choices: Mutex::default(),
        }
    }

    /// Asks for `start` and follows its redirects. `named` is the URL that the user gave, which decides who gets a login.
    pub(super) async fn follow(
        &self,
        named: &Url,
        start: &Url,
        headers: &HeaderMap,
    ) -> Result<Reply, Failure> {
        let mut logins_seen = Some(self.logins_done.load(Relaxed));
        let mut cookies = self.cookies(named);
        let mut login_lock: Option<tokio::sync::MutexGuard<'_, _>> = None;
        let mut url = start.clone();
        for _ in 0..MOST_REDIRECTS {
            let reply = self.send(named, &url, headers, &mut cookies).await?;
            let Some(next) = reply.redirect_target()? else {
                self.keep_cookies(named, cookies);
                if let Some(refused) = login_lock.as_deref_mut() {
                    self.logins_done.fetch_add(1, Relaxed);
                    if reply.status() == StatusCode::UNAUTHORIZED && is_login_service(&url) {
                        let failure = self.failure(named, reply).await;
                        if let Failure::Permanent(fault) = &failure {
                            *refused = Some(fault.clone());
                        }
                        return Err(failure);
                    }
                }
                return Ok(reply);
            };
            reply.discard().await;
            url = next;
            if login_lock.is_none() && is_login_service(&url) {
                let locked = self.login.lock().await;
                if let Some(refused) = &*locked {
                    return Err(refused.clone().into());
                }
                if logins_seen
                    .take()
                    .is_some_and(|seen| seen != self.logins_done.load(Relaxed))
                {
                    // Another request has logged in meanwhile, so this one starts again with its cookie.
                    cookies = self.cookies(named);
                    url = start.clone();
                } else {
                    login_lock = Some(locked);
                }
            }
        }
        let host = url.host_str().unwrap_or_default();
        let message = format!("more than {MOST_REDIRECTS} redirects, the last to {host}");
        Err(io_fault(message).into())
    }

    /// Sends one request with its cookies and login. After a 401, tries the next login if there is one.
    async fn send(
        &self,
        named: &Url,
        url: &Url,
        headers: &HeaderMap,
        cookies: &mut ChainCookies,
    ) -> Result<Reply, Failure> {
        let logins = &self.session.logins;
        let choices = logins.choices(named, url);
        let mut bare = url.clone();
        _ = (bare.set_username(""), bare.set_password(None));
        let mut tried = 0;
        loop {
            let login = &choices[tried];
            let mut headers = headers.clone();
            let cookie = cookies.jar.header(&bare);
            if let (false, Ok(value)) = (cookie.is_empty(), cookie.parse()) {
                headers.insert(http::header::COOKIE, value);
            }
            login.authorization.add_to(&mut headers)?;
            if lock(&self.logged_choices).insert((bare.authority().to_owned(), login.source)) {
                log::debug!("{} gets {}", bare.authority(), login.source);
            }
            let reply = self.session.send(&bare, headers).await?;
            for cookie in reply
                .headers("set-cookie")
                .filter_map(|header| Cookie::parse(header, &bare))
            {
                cookies.jar.store(cookie.clone());
                cookies.received.push(cookie);
            }
            let is_refused = reply.status() == StatusCode::UNAUTHORIZED;
            if tried > 0 && !is_refused {
                logins.prefer(url, login);
            }
            tried += 1;
            if !is_refused || tried == choices.len() {
                return Ok(reply);
            }
            reply.discard().await;
        }
    }

    fn cookies(&self, named: &Url) -> ChainCookies {
        let jar = lock(&self.session.jars).get(named.username()).cloned();
        ChainCookies {
            jar: jar.unwrap_or_default(),
            received: Vec::new(),
        }
    }

    fn keep_cookies(&self, named: &Url, cookies: ChainCookies) {
        let mut jars = lock(&self.session.jars);
        for cookie in cookies.received {
            jars.entry(named.username().to_owned())
                .or_default()
                .store(cookie);
        }
    }

    /// The failure for a reply that brings no data.
    pub(super) async fn failure(&self, named: &Url, reply: Reply) -> Failure {
        let advice = self.session.logins.explain_denial(named, reply.url());
        let advice = advice + &self.session.config.unreadable_files();
        Refusal::of(reply).await.into_failure(&advice)
    }
}

/// Whether a redirect leads to an OAuth authorization endpoint, such as `urs.earthdata.nasa.gov/oauth/authorize`.
fn is_login_service(url: &Url) -> bool {
    url.path().ends_with("/authorize") || url.query_pairs().any(|(name, _)| name == "redirect_uri")
}

/// One file on a web server.
pub(super) struct WebFile {
    pub(super) host: Arc<Host>,
    pub(super) url: Url,
    /// Where the redirects of the last request ended. The next request goes there directly.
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

    fn destination(&self) -> Option<Url> {
        lock(&self.destination).clone()
    }

    /// The fault for a URL that gave HTML: a folder's index, or the login form that a redirect led to.
    pub(super) fn web_page_fault(&self) -> Fault {
        let is_login_form = |url: &Url| url.host() != self.url.host() || is_login_service(url);
        let advice = match self.destination().filter(is_login_form) {
            Some(form) => format!(
                "it may be a login form: {}",
                self.host.session.logins.explain_denial(&self.url, &form)
            ),
            None => "a web URL is one file, and --files-from takes a list of them".to_owned(),
        };
        Fault::new(
            FaultKind::Unsupported,
            format_args!("not an HDF5 file: it is a web page (HTML); {advice}"),
        )
    }

    /// Makes one try to get a reply that [answers a range](Reply::answers_range).
    pub(super) async fn get(&self, headers: &HeaderMap) -> Result<Reply, Failure> {
        if let Some(destination) = self.destination() {
            let reply = self.host.follow(&self.url, &destination, headers).await?;
            // A signed destination expires, and the named URL then leads to a new one.
            if !matches!(reply.status().as_u16(), 400..=404 | 410) {
                return self.accept(reply).await;
            }
            reply.discard().await;
        }
        self.accept(self.host.follow(&self.url, &self.url, headers).await?)
            .await
    }

    async fn accept(&self, reply: Reply) -> Result<Reply, Failure> {
        if !reply.answers_range() {
            return Err(self.host.failure(&self.url, reply).await);
        }
        *lock(&self.destination) = Some(reply.url().clone());
        Ok(reply)
    }
}
