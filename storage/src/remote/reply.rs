//! Sending one request, and reading its reply.

use std::sync::Arc;
use std::time::Duration;

use h5q_core::Fault;
use http::StatusCode;
use percent_encoding::{CONTROLS, percent_encode};
use reqwest::{RequestBuilder, Response, Url};

use super::client::root_cause;
use super::retry::Failure;
use super::throttle::Permit;
use crate::counters::Counters;
use crate::source::io_fault;

/// A reply whose body is yet to be read.
pub(super) struct Reply {
    response: Response,
    timeout: Duration,
    counters: Arc<Counters>,
    _permit: Permit,
}

fn timed_out(timeout: Duration) -> Failure {
    Failure::Transient(format!(
        "the server was silent for {} s",
        timeout.as_secs_f64()
    ))
}

impl Reply {
    /// Sends a request and waits for the reply's headers. `timeout` limits each silence, and not the whole transfer.
    pub(super) async fn receive(
        request: RequestBuilder,
        permit: Permit,
        timeout: Duration,
        counters: Arc<Counters>,
    ) -> Result<Self, Failure> {
        counters.requests.add(1);
        match tokio::time::timeout(timeout, request.send()).await {
            Ok(Ok(response)) => Ok(Self {
                response,
                timeout,
                counters,
                _permit: permit,
            }),
            Ok(Err(error)) if error.is_builder() => Err(io_fault(root_cause(error)).into()),
            Ok(Err(error)) if error.is_connect() => {
                let host = error.url().and_then(Url::host_str).unwrap_or("the server");
                let start = format!("cannot connect to {host}: ");
                Err(Failure::Unreachable(start + &root_cause(error)))
            }
            Ok(Err(error)) => Err(Failure::Transient(root_cause(error))),
            Err(_) => Err(timed_out(timeout)),
        }
    }

    pub(super) fn status(&self) -> StatusCode {
        self.response.status()
    }

    pub(super) fn url(&self) -> &Url {
        self.response.url()
    }

    pub(super) fn header(&self, name: &str) -> Option<&str> {
        self.headers(name).next()
    }

    pub(super) fn headers(&self, name: &str) -> impl Iterator<Item = &str> + use<'_> {
        let values = self.response.headers().get_all(name).into_iter();
        values.filter_map(|value| value.to_str().ok())
    }

    /// Whether the reply brings the whole file or a part of it, or says that the range lies beyond its end.
    pub(super) fn answers_range(&self) -> bool {
        matches!(self.status().as_u16(), 200 | 206 | 416)
    }

    /// Where a redirect leads; `None` for any other reply. One from HTTPS to HTTP is an error.
    pub(super) fn redirect_target(&self) -> Result<Option<Url>, Fault> {
        let location = self.response.headers().get("location");
        let Some(location) = location.filter(|_| self.status().is_redirection()) else {
            return Ok(None);
        };
        // Servers put raw UTF-8 or Latin-1 here, and expect the same bytes back.
        let location = percent_encode(location.as_bytes(), CONTROLS).to_string();
        match self.url().join(&location) {
            Ok(next) if next.scheme() == "https" || next.scheme() == self.url().scheme() => {
                Ok(Some(next))
            }
            _ => Err(io_fault(
                "the server redirects to an address that is less safe, or no web address",
            )),
        }
    }

    /// Hands the body to `take`, piece by piece.
    pub(super) async fn stream(
        mut self,
        mut take: impl FnMut(&[u8]) -> Result<(), Fault>,
    ) -> Result<(), Failure> {
        let cut =
            |error| Failure::Transient(format!("the reply was cut short: {}", root_cause(error)));
        loop {
            let next = tokio::time::timeout(self.timeout, self.response.chunk()).await;
            let Some(piece) = next.map_err(|_| timed_out(self.timeout))?.map_err(cut)? else {
                return Ok(());
            };
            self.counters.bytes_read.add(piece.len());
            take(&piece)?;
        }
    }

    /// The whole body, which must not be longer than `limit`.
    pub(super) async fn body(self, limit: u64) -> Result<Vec<u8>, Failure> {
        let expected = self.response.content_length().unwrap_or(0).min(limit);
        let mut body = Vec::with_capacity(expected as usize);
        self.stream(|piece| {
            if (body.len() + piece.len()) as u64 > limit {
                return Err(io_fault("the server sends more than was asked for"));
            }
            body.extend_from_slice(piece);
            Ok(())
        })
        .await?;
        Ok(body)
    }

    /// Reads the body of a redirect or an error, so that its connection can be used again. Empty if it is long or cut.
    pub(super) async fn discard(self) -> Vec<u8> {
        const LONGEST_BODY: u64 = 64 << 10;
        self.body(LONGEST_BODY).await.unwrap_or_default()
    }
}
