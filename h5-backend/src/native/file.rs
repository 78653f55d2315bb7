//! Reading structures at the file's own addresses.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use h5q_core::{Fault, FaultKind};

use super::cache::{self, BLOCK_BYTES, Bytes};
use super::checksum::{agree, lookup3};
use super::cursor::{Cursor, Sizes};
use crate::disk::ByteSource;
use crate::model::limits::{self, MAX_STRUCTURE_BYTES};
use crate::{Hdf5, Result, damaged};

/// How often one read is tried again while a writer has the file open.
const RETRIES: u32 = 4;

/// How many retries one file gets in all, so that a crashed and damaged one is not slow.
const RETRIES_PER_FILE: u32 = 100;

pub(super) struct File {
    pub(super) source: Arc<dyn ByteSource>,
    pub(super) backend: Hdf5,
    /// Where address zero is: behind the user block.
    base: u64,
    pub(super) sizes: Sizes,
    /// Whether the file is shorter than its superblock says.
    pub(super) is_truncated: bool,
    /// The key of this file's entries in the threads' caches. A new one makes them all stale.
    epoch: AtomicU64,
    retries_left: AtomicU32,
}

fn new_epoch() -> u64 {
    static NEXT: AtomicU64 = AtomicU64::new(1);
    NEXT.fetch_add(1, Relaxed)
}

impl File {
    pub(super) fn new(source: Arc<dyn ByteSource>, base: u64, backend: &Hdf5) -> Self {
        let sizes = Sizes { offset: 8, length: 8 };
        Self {
            source,
            backend: backend.clone(),
            base,
            sizes,
            is_truncated: false,
            epoch: new_epoch().into(),
            retries_left: 0.into(),
        }
    }

    pub(super) fn epoch(&self) -> u64 {
        self.epoch.load(Relaxed)
    }

    /// The number of bytes from address zero on.
    pub(super) fn len(&self) -> u64 {
        self.source.len() - self.base
    }

    pub(super) fn cursor<'a>(&self, bytes: &'a [u8], structure: &'static str) -> Cursor<'a> {
        Cursor::new(bytes, self.sizes, structure)
    }

    /// Exactly `length` bytes of a structure.
    #[inline]
    pub(super) fn read(&self, address: u64, length: u64, structure: &str) -> Result<Bytes> {
        // A cached block holds only bytes of the file, so a hit needs no other check.
        let (key, range) = self.block_of(address.saturating_add(self.base), length as usize);
        cache::get(key, range).map_or_else(|| self.read_uncached(address, length, structure), Ok)
    }

    #[inline(never)]
    fn read_uncached(&self, address: u64, length: u64, structure: &str) -> Result<Bytes> {
        self.check_range(address, length, structure)?;
        let (position, length) =
            (self.base + address, limits::check(structure, length, MAX_STRUCTURE_BYTES)?);
        let in_first_block = BLOCK_BYTES - position as usize % BLOCK_BYTES;
        if length <= in_first_block {
            self.cached(position, length)
        } else {
            self.read_across(position, length, in_first_block)
        }
    }

    /// As many of `length` bytes as the file has, for a structure whose length is not known yet.
    #[inline]
    pub(super) fn read_up_to(&self, address: u64, length: u64, structure: &str) -> Result<Bytes> {
        let at_most =
            |_| self.read(address, length.min(self.len().saturating_sub(address)).max(1), structure);
        self.read(address, length, structure).or_else(at_most)
    }

    /// `length` bytes that the file follows with their checksum.
    #[inline]
    pub(super) fn read_checked(&self, address: u64, length: u64, structure: &str) -> Result<Bytes> {
        let bytes = self.read(address, length.saturating_add(4), structure)?;
        let (body, stored) = bytes.split_at(length as usize);
        let is_sound = agree(lookup3(body), stored);
        bytes
            .slice(0, length as usize)
            .filter(|_| is_sound)
            .ok_or_else(|| checksum_mismatch(structure, address))
    }

    /// Bulk data, which would only push metadata out of the cache.
    pub(super) fn read_into(&self, address: u64, buffer: &mut [u8], structure: &str) -> Result<()> {
        self.check_range(address, buffer.len() as u64, structure)?;
        self.fill(self.base + address, buffer)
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
        let kind = if self.is_truncated { FaultKind::Truncated } else { FaultKind::Damaged };
        Fault::new(kind, format_args!("the {structure} at {address} reaches beyond the end of the file"))
    }

    /// The cache's key for the block at `position`, and where `length` bytes from there lie in it.
    #[inline]
    fn block_of(&self, position: u64, length: usize) -> ((u64, u64), Range<usize>) {
        let start = position as usize % BLOCK_BYTES;
        ((self.epoch(), position / BLOCK_BYTES as u64), start..start.saturating_add(length))
    }

    fn cached(&self, position: u64, length: usize) -> Result<Bytes> {
        let (key, range) = self.block_of(position, length);
        let first = position - range.start as u64;
        let fill = |block: &mut Vec<u8>| {
            block.resize((self.source.len() - first).min(BLOCK_BYTES as u64) as usize, 0);
            self.fill(first, block)
        };
        cache::get(key, range.clone()).map_or_else(|| cache::load(key, range, fill), Ok)
    }

    fn read_across(&self, position: u64, length: usize, in_first_block: usize) -> Result<Bytes> {
        if length > BLOCK_BYTES {
            let mut bytes = limits::zeroed(length)?;
            return self.fill(position, &mut bytes).map(|()| bytes.into());
        }
        let head = self.cached(position, in_first_block)?;
        let tail = self.cached(position + in_first_block as u64, length - in_first_block)?;
        Ok([&*head, &*tail].concat().into())
    }

    fn fill(&self, position: u64, buffer: &mut [u8]) -> Result<()> {
        self.backend.shared.bytes_read.fetch_add(buffer.len() as u64, Relaxed);
        self.source.read_at(position, buffer)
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
                Err(fault) if attempt < RETRIES && self.prepare_retry(&fault, attempt) => attempt += 1,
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
            _ = self.retries_left.fetch_update(Relaxed, Relaxed, |left| left.checked_sub(1));
            std::thread::sleep(Duration::from_millis(1 << (2 * (attempt - 1))));
        }
        self.source.refresh();
        self.epoch.store(new_epoch(), Relaxed);
        true
    }
}

#[cold]
pub(super) fn checksum_mismatch(structure: &str, address: u64) -> Fault {
    damaged(format_args!("damaged {structure} at {address}: its checksum does not match"))
}
