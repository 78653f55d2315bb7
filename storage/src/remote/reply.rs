//! Sending one request, and reading its reply.

use std::time::Duration;

use h5q_core::{Fault, FaultKind};
use http::{HeaderMap, StatusCode};
use reqwest::{RequestBuilder, Response, Url};

use super::client::describe;
use super::retry::Failure;
use crate::meter::Meter;

/// A reply whose body is yet to be read.
pub(super) struct Reply<'a> {
    response: Response,
    timeout: Duration,
    meter: &'a Meter,
}

fn silence(timeout: Duration) -> Failure {
    Failure::Passing(format!(
        "the server was silent for {} s",
        timeout.as_secs_f64()
    ))
}

impl<'a> Reply<'a> {
    pub(super) async fn to(
        request: RequestBuilder,
        timeout: Duration,
        meter: &'a Meter,
    ) -> Result<Self, Failure> {
        meter.requests.add(1);
        match tokio::time::timeout(timeout, request.send()).await {
            Ok(Ok(response)) => Ok(Self {
                response,
                timeout,
                meter,
            }),
            Ok(Err(error)) if error.is_builder() => {
                Err(Fault::new(FaultKind::Io, describe(error)).into())
            }
            Ok(Err(error)) if error.is_connect() => {
                let host = error
                    .url()
                    .and_then(Url::host_str)
                    .unwrap_or("the server")
                    .to_owned();
                Err(Failure::Unreachable(format!(
                    "cannot connect to {host}: {}",
                    describe(error)
                )))
            }
            Ok(Err(error)) => Err(Failure::Passing(describe(error))),
            Err(_) => Err(silence(timeout)),
        }
    }

    pub(super) fn status(&self) -> StatusCode {
        self.response.status()
    }

    pub(super) fn url(&self) -> &Url {
        self.response.url()
    }

    pub(super) fn header(&self, name: &str) -> Option<&str> {
        let headers: &HeaderMap = self.response.headers();
        headers.get(name)?.to_str().ok()
    }

    /// Hands the body to `take`, piece by piece.
    pub(super) async fn stream(
        mut self,
        mut take: impl FnMut(&[u8]) -> Result<(), Fault>,
    ) -> Result<(), Failure> {
        let cut = |error| Failure::Passing(format!("the reply was cut short: {}", describe(error)));
        loop {
            let next = tokio::time::timeout(self.timeout, self.response.chunk()).await;
            let Some(piece) = next.map_err(|_| silence(self.timeout))?.map_err(cut)? else {
                return Ok(());
            };
            self.meter.bytes_read.add(piece.len());
            take(&piece)?;
        }
    }

    /// The whole body, which must not be longer than `limit`.
    pub(super) async fn body(self, limit: u64) -> Result<Vec<u8>, Failure> {
        let expected = self.response.content_length().unwrap_or(0).min(limit);
        let mut body = Vec::with_capacity(expected as usize);
        self.stream(|piece| {
            if (body.len() + piece.len()) as u64 > limit {
                return Err(Fault::new(
                    FaultKind::Io,
                    "the server sends more than was asked for",
                ));
            }
            body.extend_from_slice(piece);
            Ok(())
        })
        .await?;
        Ok(body)
    }

    /// What a reply that is no success says.
    pub(super) async fn into_refusal(self) -> Refusal {
        const LONGEST_BODY: u64 = 64 << 10;
        let status = self.status();
        let region = self.header("x-amz-bucket-region").map(str::to_owned);
        let body = self.body(LONGEST_BODY).await.unwrap_or_default();
        let body = String::from_utf8_lossy(&body);
        // The rest of the body can quote the request, keys and all.
        let word_in = |tag: &str| {
            let (word, _) = body.split_once(&format!("<{tag}>"))?.1.split_once('<')?;
            let is_plain = word
                .bytes()
                .all(|byte| byte.is_ascii_alphanumeric() || byte == b'-');
            (is_plain && word.len() < 64).then(|| word.to_owned())
        };
        Refusal {
            status,
            code: word_in("Code"),
            region: region.or_else(|| word_in("Region")),
        }
    }
}

pub(super) struct Refusal {
    pub(super) status: StatusCode,
    code: Option<String>,
    /// Where S3 says that the bucket is.
    pub(super) region: Option<String>,
}

impl Refusal {
    /// `remedy` says what to do if access was denied.
    pub(super) fn into_failure(self, remedy: &str) -> Failure {
        let Self { status, code, .. } = self;
        let is_passing = matches!(code.as_deref(), Some("RequestTimeout" | "SlowDown"));
        let said = code.map_or_else(|| status.to_string(), |code| format!("{status}, {code}"));
        let (kind, message) = match status.as_u16() {
            408 | 429 | 500 | 502..=504 => {
                return Failure::Passing(format!("the server answers {said}"));
            }
            _ if is_passing => return Failure::Passing(format!("the server answers {said}")),
            404 | 410 => (FaultKind::NotFound, format!("not found ({said})")),
            401 | 403 => (FaultKind::Io, format!("access denied ({said}); {remedy}")),
            _ => (FaultKind::Io, format!("the server answers {said}")),
        };
        Fault::new(kind, message).into()
    }
}
