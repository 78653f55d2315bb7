//! The content of a deflate stream, as a file with random access.

use std::fs::File;
use std::io::Write;
use std::ops::ControlFlow;
use std::path::Path;
use std::sync::{Arc, Mutex, OnceLock};

use h5q_core::{Fault, FaultKind};

use super::inflate::{Deflated, Wrapper};
use crate::os;
use crate::source::{ByteSource, Change, Site};

/// This much is unpacked into memory to tell the format. A file of no use is then passed over without the rest.
pub(crate) const HEAD_BYTES: usize = 1 << 20;

/// From this many bytes on, the rate so far predicts whether the content will pass the limit.
const BYTES_BEFORE_PREDICTING: u64 = 256 << 20;

/// The content that was unpacked last. Python opens a file again for each slice that it reads.
static LATEST: Mutex<Option<(Origin, Arc<Whole>)>> = Mutex::new(None);

/// The identity and the version of a file, and where in it a stream starts.
type Origin = (u128, u64, u64);

/// All of the content, in a nameless temporary file.
struct Whole {
    file: File,
    length: u64,
}

pub(crate) struct Unpacked {
    stream: Deflated,
    limit: u64,
    head: Vec<u8>,
    is_all_in_head: bool,
    /// Made when more than the head is needed.
    whole: OnceLock<Result<Arc<Whole>, Fault>>,
}

fn too_large(limit: u64) -> Fault {
    let message = format!(
        "it unpacks to more than the limit of {} MiB; the storage option unpack_limit raises that",
        limit >> 20
    );
    Fault::new(FaultKind::Limit, message)
}

impl Unpacked {
    /// The content of a gzip file, which may have up to `limit` bytes.
    pub(crate) fn of_gzip(file: Arc<dyn ByteSource>, limit: u64) -> Result<Self, Fault> {
        let (range, wrapper) = (0..file.length(), Wrapper::Gzip);
        Self::new(
            Deflated {
                file,
                range,
                wrapper,
            },
            limit,
        )
    }

    pub(super) fn new(stream: Deflated, limit: u64) -> Result<Self, Fault> {
        if matches!(stream.wrapper, Wrapper::Zip { size, .. } if size > limit) {
            return Err(too_large(limit));
        }
        let mut head = Vec::new();
        let flow = stream.inflate(&mut |piece, _| {
            head.extend_from_slice(piece);
            Ok(match head.len() > HEAD_BYTES {
                true => ControlFlow::Break(()),
                false => ControlFlow::Continue(()),
            })
        })?;
        Ok(Self {
            stream,
            limit,
            head,
            is_all_in_head: flow.is_continue(),
            whole: OnceLock::new(),
        })
    }

    fn whole(&self) -> Result<&Whole, Fault> {
        let whole = self.whole.get_or_init(|| self.recall_or_unpack());
        whole.as_deref().map_err(Fault::clone)
    }

    fn recall_or_unpack(&self) -> Result<Arc<Whole>, Fault> {
        let origin = self
            .version()
            .map(|version| (self.identity(), version, self.stream.range.start));
        // Nobody waits for the lock: a miss only costs time, and after a fork its holder may be gone.
        if let Ok(mut latest) = LATEST.try_lock() {
            latest.take_if(|(known, whole)| Some(*known) != origin || whole.length > self.limit);
            if let Some((_, whole)) = &*latest {
                return Ok(Arc::clone(whole));
            }
        }
        log::debug!(
            "unpacking from {} to a temporary file",
            self.path().display()
        );
        // A bomb is counted up to the limit without being written, which takes seconds and no room on the disk.
        let whole = match self.write_out(true)? {
            Some(whole) => whole,
            None => self
                .write_out(false)?
                .ok_or_else(|| too_large(self.limit))?,
        };
        let whole = Arc::new(whole);
        if let Ok(mut latest) = LATEST.try_lock() {
            *latest = origin.map(|origin| (origin, Arc::clone(&whole)));
        }
        Ok(whole)
    }

    /// Unpacks to a temporary file. If the limit is predicted to be passed, it may go on without writing, and then returns `None`.
    fn write_out(&self, may_stop_writing: bool) -> Result<Option<Whole>, Fault> {
        let no_room = |error| Fault::from(error).within("cannot unpack to a temporary file");
        let mut file = Some(tempfile::tempfile().map_err(no_room)?);
        let mut length = 0;
        _ = self.stream.inflate(&mut |piece, share_read| {
            length += piece.len() as u64;
            if length > self.limit {
                return Err(too_large(self.limit));
            }
            let predicted = length as f64 / share_read;
            if may_stop_writing && length > BYTES_BEFORE_PREDICTING && predicted > self.limit as f64
            {
                file = None;
            }
            if let Some(file) = &mut file {
                file.write_all(piece).map_err(no_room)?;
            }
            Ok(ControlFlow::Continue(()))
        })?;
        Ok(file.map(|file| Whole { file, length }))
    }
}

impl ByteSource for Unpacked {
    /// If the content cannot be unpacked, this is the length of the head, and each read fails.
    fn length(&self) -> u64 {
        match self.stream.wrapper {
            Wrapper::Zip { size, .. } => size,
            Wrapper::Gzip if self.is_all_in_head => self.head.len() as u64,
            Wrapper::Gzip => self
                .whole()
                .map_or(self.head.len() as u64, |whole| whole.length),
        }
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<(), Fault> {
        if self.is_all_in_head {
            return self.head.read_at(offset, buffer);
        }
        Ok(os::read_exact_at(&self.whole()?.file, offset, buffer)?)
    }

    fn head(&self, most: usize) -> Result<Vec<u8>, Fault> {
        if most <= self.head.len() || self.is_all_in_head {
            return self.head.head(most);
        }
        let mut head = vec![0; self.length().min(most as u64) as usize];
        self.read_at(0, &mut head).map(|()| head)
    }

    fn identity(&self) -> u128 {
        self.stream.file.identity()
    }

    fn version(&self) -> Option<u64> {
        self.stream.file.version()
    }

    fn path(&self) -> &Path {
        self.stream.file.path()
    }

    fn is_in_archive(&self) -> bool {
        true
    }

    fn site(&self) -> Option<&dyn Site> {
        self.stream.file.site()
    }

    fn check(&self) -> Result<Change, Fault> {
        self.stream.file.check()
    }
}
