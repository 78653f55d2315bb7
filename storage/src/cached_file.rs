//! Reading a file through the block cache. Long reads bypass the cache.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use h5q_core::{Fault, FaultKind};

use crate::block_cache::{self, BLOCK_BYTES, Bytes, Key, MOST_BYTES};
use crate::source::ByteSource;

/// A file whose structures can be parsed in place, without a system call for each.
pub struct CachedFile {
    source: Arc<dyn ByteSource>,
    /// Part of the key of this file's blocks in every thread's cache. Changing it invalidates them all.
    epoch: AtomicU64,
}

fn new_epoch() -> u64 {
    static NEXT: AtomicU64 = AtomicU64::new(1);
    NEXT.fetch_add(1, Relaxed)
}

impl CachedFile {
    /// Wraps a source. Nothing is read yet.
    pub fn new(source: Arc<dyn ByteSource>) -> Self {
        Self {
            source,
            epoch: new_epoch().into(),
        }
    }

    /// The source, for reads that should bypass the cache.
    pub fn source(&self) -> &Arc<dyn ByteSource> {
        &self.source
    }

    /// A number that no other file has, and that changes at each [`refresh`](Self::refresh). Other caches can use it as a key.
    #[inline]
    pub fn epoch(&self) -> u64 {
        self.epoch.load(Relaxed)
    }

    /// Invalidates the cached blocks, and checks whether a writer has made the file longer.
    pub fn refresh(&self) {
        self.source.refresh();
        self.epoch.store(new_epoch(), Relaxed);
    }

    /// Returns `length` bytes from `position` if one cached block holds them all. Never reads the file.
    #[inline(always)]
    pub fn cached(&self, position: u64, length: usize) -> Option<Bytes> {
        let (key, range) = self.locate(position, length);
        block_cache::get(key, range)
    }

    /// Reads exactly `length` bytes from `position`.
    ///
    /// # Errors
    ///
    /// [`FaultKind::Truncated`] if the range reaches beyond the end, and otherwise as [`read_apart`](Self::read_apart).
    pub fn read(&self, position: u64, length: usize) -> Result<Bytes, Fault> {
        if position.saturating_add(length as u64) > self.source.length() {
            return Err(Fault::new(FaultKind::Truncated, "the file ends too early"));
        }
        let in_first_block = BLOCK_BYTES - position as usize % BLOCK_BYTES;
        if length <= in_first_block {
            return self.read_within_block(position, length);
        }
        if length > BLOCK_BYTES {
            return self.read_apart(position, length);
        }
        let head = self.read_within_block(position, in_first_block)?;
        let tail =
            self.read_within_block(position + in_first_block as u64, length - in_first_block)?;
        Ok([&*head, &*tail].concat().into())
    }

    /// Reads exactly `length` bytes without loading their block, for a structure whose neighbours are not needed.
    ///
    /// # Errors
    ///
    /// [`FaultKind::Limit`] if `length` is 4 GiB or more or memory runs out, and any fault of [`ByteSource::read_at`].
    pub fn read_apart(&self, position: u64, length: usize) -> Result<Bytes, Fault> {
        if length > MOST_BYTES {
            return Err(Fault::new(
                FaultKind::Limit,
                "a structure is larger than 4 GiB",
            ));
        }
        let mut bytes = zeroed(length)?;
        self.source.read_at(position, &mut bytes)?;
        Ok(bytes.into())
    }

    /// Fills `buffer` from `position`. A long read bypasses the cache, where it would only evict metadata.
    ///
    /// # Errors
    ///
    /// Fails if the range reaches beyond the end, or the source cannot be read.
    pub fn read_into(&self, position: u64, buffer: &mut [u8]) -> Result<(), Fault> {
        if buffer.len() >= BLOCK_BYTES {
            return self.source.read_at(position, buffer);
        }
        buffer.copy_from_slice(&self.read(position, buffer.len())?);
        Ok(())
    }

    /// The block that holds `position`, and where `length` bytes from there lie in it.
    #[inline]
    fn locate(&self, position: u64, length: usize) -> (Key, Range<usize>) {
        let start = position as usize % BLOCK_BYTES;
        let key = Key {
            epoch: self.epoch(),
            number: position / BLOCK_BYTES as u64,
        };
        (key, start..start.saturating_add(length))
    }

    fn read_within_block(&self, position: u64, length: usize) -> Result<Bytes, Fault> {
        let (key, range) = self.locate(position, length);
        let block_start = position - range.start as u64;
        let fill = |block: &mut Vec<u8>| {
            block.resize(
                (self.source.length() - block_start).min(BLOCK_BYTES as u64) as usize,
                0,
            );
            self.source.read_at(block_start, block)
        };
        block_cache::get(key, range.clone()).map_or_else(|| block_cache::load(key, range, fill), Ok)
    }
}

/// Allocates a buffer of zeros.
///
/// # Errors
///
/// [`FaultKind::Limit`] if memory runs out. A damaged length then fails one object, and does not abort the process.
pub fn zeroed(length: usize) -> Result<Vec<u8>, Fault> {
    let mut buffer = Vec::new();
    let no_memory = |_| Fault::new(FaultKind::Limit, format!("no memory for {length} bytes"));
    buffer.try_reserve_exact(length).map_err(no_memory)?;
    buffer.resize(length, 0);
    Ok(buffer)
}
