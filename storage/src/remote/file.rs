//! The bytes of one object or one file on a web server.

use std::fs::File;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::Write;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use futures_util::future::join_all;
use h5q_core::{Fault, FaultKind};
use http::header::{ACCEPT_ENCODING, RANGE};
use http::{HeaderMap, HeaderValue, StatusCode};

use super::client::wait_for;
use super::config::misconfigured;
use super::reply::Reply;
use super::retry::Failure;
use super::target::Target;
use crate::cached_file::zeroed;
use crate::os;
use crate::read_ahead::{Fetch, HEAD_BYTES, ReadAhead};
use crate::source::{ByteSource, Change, Site, changed};

/// What must be the same in every reply about one file.
#[derive(PartialEq)]
struct Version {
    length: u64,
    /// The ETag, or else the date.
    mark: Option<String>,
}

pub(super) struct RemoteFile {
    target: Target,
    path: PathBuf,
    version: OnceLock<Version>,
    /// Why the file can no longer be trusted.
    change: OnceLock<Fault>,
    ahead: ReadAhead,
    /// All of the file, without a name on the disk, if its server does not send parts.
    copy: OnceLock<File>,
}

impl RemoteFile {
    /// One request tells that the file exists and how long it is, and brings its start.
    pub(super) fn open(target: Target) -> Result<Self, Fault> {
        let file = Self {
            path: target.public_url().into(),
            target,
            version: OnceLock::new(),
            change: OnceLock::new(),
            ahead: ReadAhead::default(),
            copy: OnceLock::new(),
        };
        file.ahead
            .keep_head(wait_for(file.get_part(0..HEAD_BYTES))??);
        Ok(file)
    }

    /// All of a range that lies within the file.
    async fn get(&self, range: Range<u64>) -> Result<Vec<u8>, Fault> {
        let mut bytes = self.get_part(range.clone()).await?;
        while range.start + (bytes.len() as u64) < range.end {
            bytes.extend(
                self.get_part(range.start + bytes.len() as u64..range.end)
                    .await?,
            );
        }
        Ok(bytes)
    }

    /// As much of a range as the server sends at once, which is nothing only for an empty file.
    async fn get_part(&self, range: Range<u64>) -> Result<Vec<u8>, Fault> {
        if let Some(copy) = self.copy.get() {
            return self.read_copy(copy, range);
        }
        let asked = format!("bytes={}-{}", range.start, range.end - 1);
        let headers = HeaderMap::from_iter([
            (RANGE, asked.parse().map_err(misconfigured)?),
            (ACCEPT_ENCODING, HeaderValue::from_static("identity")),
        ]);
        let attempt = async || {
            let reply = self.target.get(&headers).await?;
            match reply.status() {
                StatusCode::PARTIAL_CONTENT => self.take_part(reply, &range).await,
                StatusCode::OK => self.take_whole(reply, &range).await,
                _ => Ok(self.confirm(0, None).map(|()| Vec::new())?),
            }
        };
        match self.target.host().patience.retrying(attempt).await {
            Err(fault) if fault.kind() == FaultKind::NotFound && self.version.get().is_some() => {
                Err(self.change.get_or_init(|| changed("vanished")).clone())
            }
            outcome => outcome,
        }
    }

    async fn take_part(&self, reply: Reply<'_>, asked: &Range<u64>) -> Result<Vec<u8>, Failure> {
        let wrong = || {
            Fault::new(
                FaultKind::Io,
                "the server sends another range than was asked for",
            )
        };
        let (sent, length) = reply
            .header("content-range")
            .and_then(content_range)
            .ok_or_else(wrong)?;
        self.confirm(length, mark(&reply))?;
        if sent.start != asked.start || sent.is_empty() || sent.end > asked.end.min(length) {
            return Err(wrong().into());
        }
        let bytes = reply.body(sent.end - sent.start).await?;
        if (bytes.len() as u64) < sent.end - sent.start {
            return Err(Failure::Passing("the reply was cut short".to_owned()));
        }
        Ok(bytes)
    }

    async fn take_whole(&self, reply: Reply<'_>, asked: &Range<u64>) -> Result<Vec<u8>, Failure> {
        let no_room = |error| {
            Fault::from(error).within("the server ignores ranges, and a temporary copy fails")
        };
        let mark = mark(&reply);
        let stated_length = reply
            .header("content-length")
            .and_then(|text| text.parse::<u64>().ok());
        if asked.start == 0 && stated_length.is_some_and(|length| length <= asked.end) {
            let bytes = reply.body(asked.end).await?;
            self.confirm(bytes.len() as u64, mark)?;
            return Ok(bytes);
        }
        let mut copy = tempfile::tempfile().map_err(no_room)?;
        reply
            .stream(|piece| copy.write_all(piece).map_err(no_room))
            .await?;
        self.confirm(copy.metadata().map_err(no_room)?.len(), mark)?;
        Ok(self.read_copy(self.copy.get_or_init(|| copy), asked.clone())?)
    }

    fn read_copy(&self, copy: &File, range: Range<u64>) -> Result<Vec<u8>, Fault> {
        let mut bytes = zeroed((range.end.min(self.length()) - range.start) as usize)?;
        os::read_exact_at(copy, range.start, &mut bytes)?;
        Ok(bytes)
    }

    /// Fails unless a reply is about the same file as the first.
    fn confirm(&self, length: u64, mark: Option<String>) -> Result<(), Fault> {
        let first = self.version.get_or_init(|| Version {
            length,
            mark: mark.clone(),
        });
        if *first == (Version { length, mark }) {
            Ok(())
        } else {
            Err(self.change.get_or_init(|| changed("was replaced")).clone())
        }
    }
}

fn mark(reply: &Reply<'_>) -> Option<String> {
    let mark = reply.header("etag").or(reply.header("last-modified"))?;
    Some(mark.trim_start_matches("W/").trim_matches('"').to_owned())
}

/// The range and the file's length in `bytes FIRST-LAST/LENGTH`.
fn content_range(header: &str) -> Option<(Range<u64>, u64)> {
    let (range, length) = header.strip_prefix("bytes")?.trim().split_once('/')?;
    let (first, last) = range.split_once('-')?;
    let end = last.parse::<u64>().ok()?.checked_add(1)?;
    // Lengths are added up without checks, so they stay within what a file system allows.
    let length = u64::try_from(length.parse::<i64>().ok()?).ok()?;
    Some((first.parse().ok()?..end, length))
}

impl Fetch for RemoteFile {
    fn fetch(&self, ranges: &[Range<u64>]) -> Vec<Result<Vec<u8>, Fault>> {
        let all = join_all(ranges.iter().map(|range| self.get(range.clone())));
        wait_for(all).unwrap_or_else(|fault| vec![Err(fault); ranges.len()])
    }
}

impl ByteSource for RemoteFile {
    fn length(&self) -> u64 {
        self.version.get().map_or(0, |version| version.length)
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<(), Fault> {
        self.ahead.read(self, self.length(), offset, buffer)
    }

    fn identity(&self) -> u128 {
        let mut hasher = DefaultHasher::new();
        self.path.as_os_str().hash(&mut hasher);
        // No device has this number.
        u128::from(u64::MAX - 1) << 64 | u128::from(hasher.finish())
    }

    fn path(&self) -> &Path {
        &self.path
    }

    fn is_slow(&self) -> bool {
        true
    }

    fn prefetch(&self, ranges: &[Range<u64>]) {
        self.ahead.prefetch(self, self.length(), ranges);
    }

    fn site(&self) -> Option<&dyn Site> {
        Some(self)
    }

    fn check(&self) -> Result<Change, Fault> {
        self.change.get().cloned().map_or(Ok(Change::None), Err)
    }
}

impl Site for RemoteFile {
    fn open_named(&self, name: &str) -> Result<Arc<dyn ByteSource>, Fault> {
        let elsewhere = || {
            Fault::new(
                FaultKind::NotFound,
                format_args!("{name} is not in the same bucket or host"),
            )
        };
        Ok(Arc::new(Self::open(
            self.target.neighbour(name).ok_or_else(elsewhere)?,
        )?))
    }
}
