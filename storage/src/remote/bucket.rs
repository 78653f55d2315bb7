//! Signed requests to one bucket.

use std::collections::HashSet;
use std::sync::{Arc, Mutex};

use h5q_core::backend::Stamp;
use h5q_core::{Fault, FaultKind};
use http::header::RANGE;
use http::{HeaderMap, HeaderValue};
use object_store::client::{HttpRequest, HttpRequestBody};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use reqwest::Url;

use super::client::block_on;
use super::page::{Page, endless_listing};
use super::providers::{self, Access};
use super::refusal::Refusal;
use super::reply::Reply;
use super::retry::Failure;
use super::session::Session;
use super::web::Host;
use crate::locking::lock;
use crate::redact::redact;
use crate::source::io_fault;
use crate::url::Scheme;

/// The bytes that AWS's Signature Version 4 requires to be percent-encoded. Other stores accept the same.
const ESCAPED_IN_QUERY: &AsciiSet = &NON_ALPHANUMERIC
    .remove(b'-')
    .remove(b'.')
    .remove(b'_')
    .remove(b'~');
pub(super) const ESCAPED_IN_PATH: &AsciiSet = &ESCAPED_IN_QUERY.remove(b'/');

/// The first version of Azure's interface that lists whether a blob is a folder. The default version is from 2009.
const AZURE_VERSION: &str = "2020-10-02";

const LONGEST_PAGE: u64 = 64 << 20;

/// How much of what lies below a prefix is listed.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Depth {
    OneLevel,
    Any,
}

pub(crate) struct Bucket {
    scheme: Scheme,
    name: String,
    access: Access,
    /// The region that the server has named, once the configured one has turned out wrong.
    corrected_region: Mutex<Option<String>>,
    pub(super) host: Host,
}

impl Bucket {
    pub(super) fn new(scheme: Scheme, name: &str, session: Arc<Session>) -> Result<Self, Fault> {
        let access = providers::access(scheme, name, &session.config)?;
        log::debug!("the bucket is at {}", redact(access.address.as_str()));
        if access.signer.is_anonymous() {
            log::debug!("credentials: none, so requests are anonymous");
        }
        Ok(Self {
            scheme,
            name: name.to_owned(),
            access,
            corrected_region: Mutex::default(),
            host: Host::new(session),
        })
    }

    /// The next page that has any keys, or the last page. Stores send empty pages where many keys were deleted.
    pub(crate) fn list(
        &self,
        prefix: &str,
        depth: Depth,
        token: Option<&str>,
    ) -> Result<Page, Fault> {
        let mut page = self.request_page(prefix, depth, token)?;
        let mut used_tokens = HashSet::new();
        while page.is_empty()
            && let Some(token) = page.next
        {
            page = self.request_page(prefix, depth, Some(&token))?;
            if !used_tokens.insert(token) {
                return Err(endless_listing());
            }
        }
        Ok(page)
    }

    /// Sends S3's ListObjectsV2 or Azure's List Blobs, with retries.
    fn request_page(&self, prefix: &str, depth: Depth, token: Option<&str>) -> Result<Page, Fault> {
        let is_azure = self.scheme == Scheme::Azure;
        let (mut query, token_name) = if is_azure {
            (vec![("restype", "container"), ("comp", "list")], "marker")
        } else {
            (
                vec![("list-type", "2"), ("encoding-type", "url")],
                "continuation-token",
            )
        };
        query.extend((!prefix.is_empty()).then_some(("prefix", prefix)));
        query.extend((depth == Depth::OneLevel).then_some(("delimiter", "/")));
        query.extend(token.map(|token| (token_name, token)));
        let pair = |(name, value): &(&str, &str)| {
            format!("{name}={}", utf8_percent_encode(value, ESCAPED_IN_QUERY))
        };
        let suffix = format!("?{}", query.iter().map(pair).collect::<Vec<_>>().join("&"));
        let attempt = async || {
            self.get(&suffix, &HeaderMap::new())
                .await?
                .body(LONGEST_PAGE)
                .await
        };
        let body = block_on(self.host.retrier.run(attempt))??;
        let parse = if is_azure {
            Page::from_azure
        } else {
            Page::from_s3
        };
        let page = parse(&String::from_utf8_lossy(&body))?;
        let counters = &self.host.session.counters;
        counters.entries_listed.add(page.objects.len());
        Ok(page)
    }

    /// An object's stamp, as the listing of its folder would give it.
    pub(crate) fn stamp(&self, key: &str) -> Option<Stamp> {
        let page = self.list(key, Depth::OneLevel, None).ok()?;
        page.objects
            .into_iter()
            .find(|object| object.key == key)?
            .stamp
    }

    /// Whether it is certain that no key starts with this prefix.
    pub(crate) fn lacks_prefix(&self, prefix: &str) -> bool {
        self.list(prefix, Depth::OneLevel, None)
            .is_ok_and(|page| page.is_empty())
    }

    /// Whether an object can be read.
    pub(crate) fn can_read(&self, key: &str) -> bool {
        let headers = HeaderMap::from_iter([(RANGE, HeaderValue::from_static("bytes=0-0"))]);
        let attempt = async || self.get_object(key, &headers).await.map(drop);
        matches!(block_on(self.host.retrier.run(attempt)), Ok(Ok(())))
    }

    pub(super) async fn get_object(
        &self,
        key: &str,
        headers: &HeaderMap,
    ) -> Result<Reply, Failure> {
        // The HTTP client would normalise `a/../b` to `b`, and so read another object.
        if key.split('/').any(|part| matches!(part, "." | "..")) {
            return Err(Fault::new(
                FaultKind::Unsupported,
                "a key with a part . or .. cannot be requested",
            )
            .into());
        }
        self.get(
            &format!("/{}", utf8_percent_encode(key, ESCAPED_IN_PATH)),
            headers,
        )
        .await
    }

    /// Makes one try of a GET. `suffix` is `/KEY` or `?QUERY`. If S3 names another region, the request is repeated there once.
    async fn get(&self, suffix: &str, headers: &HeaderMap) -> Result<Reply, Failure> {
        let corrected_region = || lock(&self.corrected_region);
        let mut region = corrected_region()
            .clone()
            .unwrap_or_else(|| self.access.region.clone());
        let mut may_correct_region = self.scheme == Scheme::S3;
        loop {
            let mut reply = self.send(suffix, headers, &region).await?;
            let names_other_region = reply
                .header("x-amz-bucket-region")
                .is_some_and(|named| named != region);
            if !names_other_region && let Some(next) = reply.redirect_target()? {
                reply.discard().await;
                // The signature does not go along.
                let named = &self.access.address;
                reply = self.host.follow(named, &next, headers).await?;
            }
            if reply.answers_range() {
                return Ok(reply);
            }
            let refusal = Refusal::of(reply).await;
            let is_other = |named: &&String| **named != region && refusal.status.as_u16() < 500;
            match refusal.region.as_ref().filter(is_other) {
                Some(named) if may_correct_region => {
                    region = corrected_region().insert(named.clone()).clone()
                }
                _ => return Err(refusal.into_failure(&self.login_advice(suffix))),
            }
            log::debug!("the server corrects the region to {region}");
            may_correct_region = false;
        }
    }

    /// Signs one request for `region`, and sends it.
    async fn send(
        &self,
        suffix: &str,
        headers: &HeaderMap,
        region: &str,
    ) -> Result<Reply, Failure> {
        let address = match &self.access.amazon {
            Some(amazon) => &amazon.address(&self.name, region)?,
            None => &self.access.address,
        };
        let url = format!("{}{suffix}", address.as_str().trim_end_matches('/'));
        let mut request = HttpRequest::new(HttpRequestBody::empty());
        *request.uri_mut() = url.parse().map_err(io_fault)?;
        request.headers_mut().clone_from(headers);
        if self.scheme == Scheme::Azure {
            let version = HeaderValue::from_static(AZURE_VERSION);
            request.headers_mut().insert("x-ms-version", version);
        }
        let timeout = self.host.session.timeout;
        let signing = tokio::time::timeout(timeout, self.access.signer.sign(&mut request, region));
        signing
            .await
            .map_err(|_| io_fault("cannot get credentials: their service is silent"))??;
        let (signed, _) = request.into_parts();
        let url = Url::parse(&signed.uri.to_string()).map_err(io_fault)?;
        self.host.session.send(&url, signed.headers).await
    }

    /// What to do if the request with this suffix is denied.
    fn login_advice(&self, suffix: &str) -> String {
        let advice = if self.access.signer.is_anonymous() {
            format!("the request was anonymous, {}", self.access.how_to_sign_in)
        } else {
            let right = if suffix.starts_with('?') {
                "list the bucket"
            } else {
                "read the object"
            };
            format!(
                "check the keys and that they may {right} or, for a public bucket, set the storage option anonymous=true"
            )
        };
        advice + &self.host.session.config.unreadable_files()
    }
}
