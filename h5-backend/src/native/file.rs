//! Reading structures at the file's own addresses.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::time::Duration;

use h5q_core::{Fault, FaultKind};
use h5q_storage::{ByteSource, Bytes, CachedFile};

use super::cursor::{Cursor, Sizes};
use super::deferred_checksums;
use crate::context::Context;
use crate::model::limits::{self, MAX_STRUCTURE_BYTES};
use crate::{Result, damaged};

/// How often one read is tried again while a writer has the file open.
const RETRIES: u32 = 4;

/// How many retries one file gets in all, so that a crashed and damaged one is not slow.
const RETRIES_PER_FILE: u32 = 100;

pub(super) struct File {
    bytes: CachedFile,
    pub(super) context: Arc<Context>,
    /// Where address zero is: behind the user block.
    pub(super) base: u64,
    pub(super) sizes: Sizes,
    /// Whether the file is shorter than its superblock says.
    pub(super) is_truncated: bool,
    retries_left: AtomicU32,
}

impl File {
    pub(super) fn new(source: Arc<dyn ByteSource>, base: u64, context: &Arc<Context>) -> Self {
        Self {
            bytes: CachedFile::new(source),
            context: Arc::clone(context),
            base,
            sizes: Sizes {
                offset: 8,
                length: 8,
            },
            is_truncated: false,
            retries_left: AtomicU32::new(0),
        }
    }

    pub(super) fn source(&self) -> &Arc<dyn ByteSource> {
        self.bytes.source()
    }

    /// Reads from another source from now on.
    pub(super) fn set_source(&mut self, source: Arc<dyn ByteSource>) {
        self.bytes = CachedFile::new(source);
    }

    /// Forgets what was read, and looks whether the file has grown.
    pub(super) fn refresh(&self) {
        self.bytes.refresh();
    }

    /// Changes whenever what was read of this file has to be forgotten.
    pub(super) fn epoch(&self) -> u64 {
        self.bytes.epoch()
    }

    /// The number of bytes from address zero on.
    pub(super) fn len(&self) -> u64 {
        self.source().length().saturating_sub(self.base)
    }

    pub(super) fn cursor<'a>(&self, bytes: &'a [u8], structure: &'static str) -> Cursor<'a> {
        Cursor::new(bytes, self.sizes, structure)
    }

    /// Exactly `length` bytes of a structure.
    #[inline(always)]
    pub(super) fn read(&self, address: u64, length: u64, structure: &str) -> Result<Bytes> {
        // A cached block holds only bytes of the file, so a hit needs no other check.
        let cached = self
            .bytes
            .cached(address.saturating_add(self.base), length as usize);
        match cached {
            Some(bytes) => Ok(bytes),
            None => self.read_uncached(address, length, structure),
        }
    }

    #[inline(never)]
    fn read_uncached(&self, address: u64, length: u64, structure: &str) -> Result<Bytes> {
        self.check_range(address, length, structure)?;
        self.bytes.read(
            self.base + address,
            limits::check(structure, length, MAX_STRUCTURE_BYTES)?,
        )
    }

    /// As many of `length` bytes as the file has, for a structure whose length is not known yet.
    #[inline]
    pub(super) fn read_up_to(&self, address: u64, length: u64, structure: &str) -> Result<Bytes> {
        let at_most = |_| {
            self.read(
                address,
                length.min(self.len().saturating_sub(address)).max(1),
                structure,
            )
        };
        self.read(address, length, structure).or_else(at_most)
    }

    /// `length` bytes that the file follows with their checksum.
    #[inline]
    pub(super) fn read_checked(&self, address: u64, length: u64, structure: &str) -> Result<Bytes> {
        checked(
            self.read(address, length.saturating_add(4), structure)?,
            address,
            structure,
        )
    }

    /// The same, for one of the structures that lie scattered over a file. Their blocks would be copied in vain.
    pub(super) fn read_checked_apart(
        &self,
        address: u64,
        length: u64,
        structure: &str,
    ) -> Result<Bytes> {
        let length = length.saturating_add(4);
        self.check_range(address, length, structure)?;
        let length = limits::check(structure, length, MAX_STRUCTURE_BYTES)?;
        let cached = self.bytes.cached(self.base + address, length);
        checked(
            cached.map_or_else(|| self.bytes.read_apart(self.base + address, length), Ok)?,
            address,
            structure,
        )
    }

    /// Bulk data, which would only push metadata out of the cache.
    pub(super) fn read_into(&self, address: u64, buffer: &mut [u8], structure: &str) -> Result<()> {
        self.check_range(address, buffer.len() as u64, structure)?;
        self.source().read_at(self.base + address, buffer)
    }

    /// Part of an array, which goes through the cache if it is short, since its neighbours may follow.
    pub(super) fn read_run(&self, address: u64, buffer: &mut [u8], structure: &str) -> Result<()> {
        self.check_range(address, buffer.len() as u64, structure)?;
        self.bytes.read_into(self.base + address, buffer)
    }

    #[inline]
    pub(super) fn check_range(&self, address: u64, length: u64, structure: &str) -> Result<()> {
        if address.saturating_add(length) <= self.len() {
            Ok(())
        } else {
            Err(self.beyond_the_end(address, structure))
        }
    }

    #[cold]
    fn beyond_the_end(&self, address: u64, structure: &str) -> Fault {
        let kind = if self.is_truncated {
            FaultKind::Truncated
        } else {
            FaultKind::Damaged
        };
        Fault::new(
            kind,
            format_args!("the {structure} at {address} reaches beyond the end of the file"),
        )
    }

    /// Says that a writer may be at work, so that what looks damaged can be half written.
    pub(super) fn allow_retries(&self) {
        self.retries_left.store(RETRIES_PER_FILE, Relaxed);
    }

    /// Runs `read`, and again on fresh bytes if a writer may have caused its failure.
    #[inline]
    pub(super) fn retrying<T>(&self, mut read: impl FnMut() -> Result<T>) -> Result<T> {
        let mut attempt = 0;
        loop {
            match read() {
                Err(fault) if attempt < RETRIES && self.prepare_retry(&fault, attempt) => {
                    attempt += 1
                }
                outcome => return outcome,
            }
        }
    }

    #[cold]
    fn prepare_retry(&self, fault: &Fault, attempt: u32) -> bool {
        let may_heal = matches!(fault.kind(), FaultKind::Damaged | FaultKind::Truncated);
        if !may_heal || self.retries_left.load(Relaxed) == 0 {
            return false;
        }
        // The first retry is free: a file that grows makes cached blocks stale all the time.
        if attempt > 0 && !cfg!(fuzzing) {
            _ = self
                .retries_left
                .fetch_update(Relaxed, Relaxed, |left| left.checked_sub(1));
            std::thread::sleep(Duration::from_millis(1 << (2 * (attempt - 1))));
        }
        self.refresh();
        true
    }
}

/// The bytes without the checksum at their end, if that is right.
#[inline(always)]
fn checked(bytes: Bytes, address: u64, structure: &str) -> Result<Bytes> {
    let stored = bytes.last_chunk().copied().unwrap_or_default();
    let length = bytes.len().saturating_sub(4);
    let body = bytes
        .slice(0, length)
        .filter(|body| deferred_checksums::is_sound(&[], body, stored));
    body.ok_or_else(|| checksum_mismatch(structure, address))
}

#[cold]
pub(super) fn checksum_mismatch(structure: &str, address: u64) -> Fault {
    damaged(format_args!(
        "damaged {structure} at {address}: its checksum does not match"
    ))
}
