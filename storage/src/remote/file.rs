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

use super::client::block_on;
use super::reply::Reply;
use super::retry::Failure;
use super::target::Target;
use crate::cached_file::zeroed;
use crate::keys::hashed_identity;
use crate::os;
use crate::read_ahead::{Fetch, HEAD_BYTES, ReadAhead};
use crate::signature::Format;
use crate::source::{ByteSource, Change, Site, changed, io_fault};

/// What must be the same in every reply about one file.
struct Version {
    length: u64,
    /// The ETag or else the date, if the first reply with bytes of the file had either.
    validator: OnceLock<Option<String>>,
}

pub(super) struct RemoteFile {
    target: Target,
    path: PathBuf,
    starts_as_html: bool,
    version: OnceLock<Version>,
    /// Set once a reply has shown that the file was replaced or deleted.
    change: OnceLock<Fault>,
    ahead: ReadAhead,
    /// A nameless temporary copy of the whole file, if its server ignores `Range`.
    copy: OnceLock<File>,
}

impl RemoteFile {
    /// Requests the start of the file. That one reply also shows that the file exists, and gives its length.
    pub(super) fn open(target: Target) -> Result<Self, Fault> {
        block_on(Self::request_head(target))??.unless_web_page()
    }

    /// As [`open`](Self::open) for each target, in parallel.
    pub(super) fn open_many(targets: Vec<Result<Target, Fault>>) -> Vec<Result<Self, Fault>> {
        let count = targets.len();
        let request = async |target: Result<Target, Fault>| Self::request_head(target?).await;
        match block_on(join_all(targets.into_iter().map(request))) {
            Ok(files) => files
                .into_iter()
                .map(|file| file?.unless_web_page())
                .collect(),
            Err(fault) => (0..count).map(|_| Err(fault.clone())).collect(),
        }
    }

    async fn request_head(target: Target) -> Result<Self, Fault> {
        let mut file = Self {
            starts_as_html: false,
            path: target.public_url().into(),
            ahead: ReadAhead::spilling_up_to(target.host().session.spill_limit),
            target,
            version: OnceLock::new(),
            change: OnceLock::new(),
            copy: OnceLock::new(),
        };
        let head = file.get_part(0..HEAD_BYTES).await?;
        file.starts_as_html = is_html(&head);
        file.ahead.keep_head(head);
        Ok(file)
    }

    fn unless_web_page(self) -> Result<Self, Fault> {
        if let Target::Web(web) = &self.target
            && self.starts_as_html
            // An HDF5 file may have HTML in its user block.
            && matches!(Format::of(&self)?, Format::Foreign(_))
        {
            return Err(web.web_page_fault());
        }
        Ok(self)
    }

    /// Fetches a whole range, in several requests if the server caps their size. The range lies within the file.
    async fn get(&self, range: Range<u64>) -> Result<Vec<u8>, Fault> {
        let mut bytes = self.get_part(range.clone()).await?;
        while range.start + (bytes.len() as u64) < range.end {
            let rest = range.start + bytes.len() as u64..range.end;
            bytes.extend(self.get_part(rest).await?);
        }
        Ok(bytes)
    }

    /// Fetches as much of a range as the server sends in one reply, with retries. Only an empty file gives no bytes.
    async fn get_part(&self, range: Range<u64>) -> Result<Vec<u8>, Fault> {
        if let Some(copy) = self.copy.get() {
            return self.read_copy(copy, range);
        }
        let attempt = async || self.try_part(&range).await;
        match self.target.host().retrier.run(attempt).await {
            Err(fault) if fault.kind() == FaultKind::NotFound && self.version.get().is_some() => {
                Err(self.note_change("vanished"))
            }
            outcome => outcome,
        }
    }

    /// Sends a request with this `Range`, such as `0-99`, or for the whole file.
    async fn request(&self, range: Option<&str>) -> Result<Reply, Failure> {
        let mut headers =
            HeaderMap::from_iter([(ACCEPT_ENCODING, HeaderValue::from_static("identity"))]);
        if let Some(range) = range {
            headers.insert(RANGE, format!("bytes={range}").parse().map_err(io_fault)?);
        }
        self.target.get(&headers).await
    }

    /// One try of [`get_part`](Self::get_part). It takes further requests only to learn the length from an unusual server.
    async fn try_part(&self, range: &Range<u64>) -> Result<Vec<u8>, Failure> {
        loop {
            let known_length = self.version.get().map(|version| version.length);
            let asked = range.start..range.end.min(known_length.unwrap_or(u64::MAX));
            let reply = self
                .request(Some(&format!("{}-{}", asked.start, asked.end - 1)))
                .await?;
            let (_, length) = content_range(&reply);
            match (reply.status(), length.or(known_length)) {
                (StatusCode::OK, _) => return self.read_whole(reply, &asked).await,
                (StatusCode::PARTIAL_CONTENT, Some(length)) => {
                    return self.read_partial(reply, &asked, length).await;
                }
                // The rest are 416, or 206 with `*` for the length.
                (_, _) if known_length.is_some() => {
                    return Err(self.note_change("was replaced").into());
                }
                (_, Some(0)) => return Ok(self.check_version(0, None).map(|()| Vec::new())?),
                // Some servers refuse a range that reaches beyond the end, but state the length.
                (_, Some(length)) => _ = self.version_with(length),
                // An object store answers so only for an empty object.
                (StatusCode::RANGE_NOT_SATISFIABLE, None)
                    if matches!(self.target, Target::Object { .. }) =>
                {
                    return Ok(self.check_version(0, None).map(|()| Vec::new())?);
                }
                (status, None) => {
                    drop(reply);
                    // After a 206, the position of the last byte tells the length. Otherwise only the whole file does.
                    if status == StatusCode::PARTIAL_CONTENT {
                        let reply = self.request(Some("-1")).await?;
                        if reply.status() == StatusCode::OK {
                            return self.read_whole(reply, &asked).await;
                        }
                        if let Some(last) = content_range(&reply).0 {
                            self.check_version(last.end, validator(&reply))?;
                            continue;
                        }
                    }
                    return self.read_whole(self.request(None).await?, &asked).await;
                }
            }
        }
    }

    /// Reads the body of a 206 reply about a file of `length` bytes.
    async fn read_partial(
        &self,
        reply: Reply,
        asked: &Range<u64>,
        length: u64,
    ) -> Result<Vec<u8>, Failure> {
        let wrong = || io_fault("the server sends another range than was asked for");
        let sent = content_range(&reply).0.ok_or_else(wrong)?;
        self.check_version(length, validator(&reply))?;
        if sent.start != asked.start || sent.is_empty() || sent.end > asked.end.min(length) {
            return Err(wrong().into());
        }
        let bytes = reply.body(sent.end - sent.start).await?;
        if (bytes.len() as u64) < sent.end - sent.start {
            return Err(Failure::Transient("the reply was cut short".to_owned()));
        }
        Ok(bytes)
    }

    /// Reads the body of a 200 reply, and returns the part that was asked for. A long body is kept in `copy`.
    async fn read_whole(&self, reply: Reply, asked: &Range<u64>) -> Result<Vec<u8>, Failure> {
        let no_room = |error| {
            Fault::from(error).within("the server ignores ranges, and a temporary copy fails")
        };
        if reply.status() != StatusCode::OK {
            return Err(io_fault("the server does not tell the file's length").into());
        }
        let validator = validator(&reply);
        let stated_length = reply
            .header("content-length")
            .and_then(|text| text.parse::<u64>().ok());
        if asked.start == 0 && stated_length.is_some_and(|length| length <= asked.end) {
            let bytes = reply.body(asked.end).await?;
            self.check_version(bytes.len() as u64, validator)?;
            return Ok(bytes);
        }
        log::debug!("copying {}: no ranges are sent", self.path.display());
        let mut copy = tempfile::tempfile().map_err(no_room)?;
        reply
            .stream(|piece| copy.write_all(piece).map_err(no_room))
            .await?;
        self.check_version(copy.metadata().map_err(no_room)?.len(), validator)?;
        Ok(self.read_copy(self.copy.get_or_init(|| copy), asked.clone())?)
    }

    fn read_copy(&self, copy: &File, range: Range<u64>) -> Result<Vec<u8>, Fault> {
        let mut bytes = zeroed((range.end.min(self.length()) - range.start) as usize)?;
        os::read_exact_at(copy, range.start, &mut bytes)?;
        Ok(bytes)
    }

    /// Records the file's length, unless an earlier reply has.
    fn version_with(&self, length: u64) -> &Version {
        self.version.get_or_init(|| Version {
            length,
            validator: OnceLock::new(),
        })
    }

    /// Fails unless a reply is about the same version of the file as the first.
    fn check_version(&self, length: u64, validator: Option<String>) -> Result<(), Fault> {
        let first = self.version_with(length);
        if first.length == length && *first.validator.get_or_init(|| validator.clone()) == validator
        {
            Ok(())
        } else {
            Err(self.note_change("was replaced"))
        }
    }

    fn note_change(&self, how: &str) -> Fault {
        self.change.get_or_init(|| changed(how)).clone()
    }
}

/// The ETag or else the date, by which two replies show that they are about one version of a file.
fn validator(reply: &Reply) -> Option<String> {
    let value = reply.header("etag").or(reply.header("last-modified"))?;
    Some(value.trim_start_matches("W/").trim_matches('"').to_owned())
}

/// The range and the file's length in `Content-Range: bytes FIRST-LAST/LENGTH`. Either can be `*`.
fn content_range(reply: &Reply) -> (Option<Range<u64>>, Option<u64>) {
    let parts = reply
        .header("content-range")
        .and_then(|header| header.strip_prefix("bytes")?.trim().split_once('/'));
    let (range, length) = parts.unwrap_or_default();
    // Offsets are added up without checks, so they must stay within what a file system allows.
    let number = |text: &str| u64::try_from(text.parse::<i64>().ok()?).ok();
    let range = range
        .split_once('-')
        .and_then(|(first, last)| Some(number(first)?..number(last)? + 1));
    (range, number(length))
}

fn is_html(head: &[u8]) -> bool {
    let start = String::from_utf8_lossy(&head[..head.len().min(1024)]).to_ascii_lowercase();
    start
        .trim_start_matches('\u{feff}')
        .trim_start()
        .starts_with('<')
        && (start.contains("<html") || start.contains("<!doctype html"))
}

impl Fetch for RemoteFile {
    fn fetch(&self, ranges: &[Range<u64>]) -> Vec<Result<Vec<u8>, Fault>> {
        let all = join_all(ranges.iter().map(|range| self.get(range.clone())));
        block_on(all).unwrap_or_else(|fault| vec![Err(fault); ranges.len()])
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
        hashed_identity(1, self.target.whole_url())
    }

    fn version(&self) -> Option<u64> {
        let Version { length, validator } = self.version.get()?;
        // A date has only whole seconds, so it takes an ETag.
        let etag = validator
            .get()?
            .as_ref()
            .filter(|it| !it.ends_with(" GMT"))?;
        let mut hasher = DefaultHasher::new();
        (length, etag).hash(&mut hasher);
        Some(hasher.finish())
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
            self.target.resolve(name).ok_or_else(elsewhere)?,
        )?))
    }
}
