//! The fetched ranges of one file, within a memory budget that all files share.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::File;
use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use h5q_core::Fault;

use super::spill::Spill;
use crate::os;

/// The memory that all open files may hold together, and what each may hold whatever the others do.
const SHARED_BYTES: u64 = 64 << 20;
const OWN_BYTES: u64 = 512 << 10;

static HELD_BY_ALL: AtomicU64 = AtomicU64::new(0);

/// Why a range was fetched.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Cause {
    /// A read missed, and its range was widened on a guess.
    Miss,
    /// The reader announced that it would need the range.
    Prefetch,
}

pub(super) enum Content {
    InMemory(Vec<u8>),
    Spilled { file: Arc<File>, offset: u64 },
}

/// A range that has been fetched, or is on its way. Threads that need it meanwhile wait for the same request.
pub(super) struct Extent {
    pub(super) range: Range<u64>,
    pub(super) cause: Cause,
    pub(super) content: OnceLock<Result<Content, Fault>>,
    last_use: AtomicU64,
}

impl Extent {
    pub(super) fn length(&self) -> u64 {
        self.range.end - self.range.start
    }

    /// Waits for the bytes, and fills `buffer` from `position` in the source file.
    pub(super) fn read(&self, position: u64, buffer: &mut [u8]) -> Result<(), Fault> {
        let start = position - self.range.start;
        match self.content.wait().as_ref().map_err(Fault::clone)? {
            Content::InMemory(bytes) => {
                buffer.copy_from_slice(&bytes[start as usize..][..buffer.len()])
            }
            Content::Spilled { file, offset } => os::read_exact_at(file, offset + start, buffer)?,
        }
        Ok(())
    }
}

/// Extents that do not overlap.
#[derive(Default)]
pub(super) struct Extents {
    by_start: BTreeMap<u64, Arc<Extent>>,
    /// The starts of the extents that count against the memory budget, and their total length.
    in_memory: BTreeSet<u64>,
    held: u64,
    /// Counts lookups, to find the least recently used extent.
    clock: u64,
    pub(super) spill: Spill,
}

impl Extents {
    pub(super) fn find(&mut self, position: u64) -> Option<Arc<Extent>> {
        let (_, extent) = self.by_start.range(..=position).next_back()?;
        self.clock += 1;
        extent.range.contains(&position).then(|| {
            extent.last_use.store(self.clock, Relaxed);
            Arc::clone(extent)
        })
    }

    /// The parts of a range that no extent covers, in order.
    pub(super) fn gaps(&self, range: Range<u64>) -> Vec<Range<u64>> {
        let before = self.by_start.range(..range.start).next_back();
        let mut position = range.start;
        let mut gaps = Vec::new();
        for (_, held) in before.into_iter().chain(self.by_start.range(range.clone())) {
            gaps.push(position..held.range.start);
            position = position.max(held.range.end);
        }
        gaps.push(position..range.end);
        gaps.retain(|gap| !gap.is_empty());
        gaps
    }

    /// Evicts the least recently used extents until `length` more bytes fit in memory. Returns whether they do.
    pub(super) fn make_room(&mut self, length: u64, mut on_eviction: impl FnMut(&Extent)) -> bool {
        // Spilling takes time, in which other files can take memory, so the allowance is worked out anew each time.
        while length <= self.allowance() && self.held + length > self.allowance() {
            let in_memory = self.in_memory.iter().map(|start| &self.by_start[start]);
            let arrived = in_memory.filter(|extent| extent.content.get().is_some());
            let Some(oldest) = arrived.min_by_key(|extent| extent.last_use.load(Relaxed)) else {
                break;
            };
            on_eviction(oldest);
            self.evict(&Arc::clone(oldest));
        }
        self.held + length <= self.allowance()
    }

    /// How much memory this file may hold now.
    fn allowance(&self) -> u64 {
        let held_by_others = HELD_BY_ALL.load(Relaxed).saturating_sub(self.held);
        SHARED_BYTES.saturating_sub(held_by_others).max(OWN_BYTES)
    }

    /// Moves an extent to the spill file, or forgets it if that has no room.
    fn evict(&mut self, extent: &Extent) {
        let stored = match extent.content.get() {
            Some(Ok(Content::InMemory(bytes))) => self.spill.store(bytes),
            _ => None,
        };
        self.remove(extent.range.start);
        if let Some((file, offset)) = stored {
            let spilled = self.add(extent.range.clone(), extent.cause);
            _ = spilled.content.set(Ok(Content::Spilled { file, offset }));
        }
    }

    fn remove(&mut self, start: u64) {
        if let Some(extent) = self.by_start.remove(&start)
            && self.in_memory.remove(&start)
        {
            self.held -= extent.length();
            HELD_BY_ALL.fetch_sub(extent.length(), Relaxed);
        }
    }

    /// Adds an extent that starts and ends in [gaps](Self::gaps), in place of those within it.
    /// The caller must fetch it and set its content.
    pub(super) fn reserve(&mut self, range: Range<u64>, cause: Cause) -> Arc<Extent> {
        while let Some((&start, _)) = self.by_start.range(range.clone()).next() {
            self.remove(start);
        }
        let extent = self.add(range, cause);
        self.in_memory.insert(extent.range.start);
        self.held += extent.length();
        HELD_BY_ALL.fetch_add(extent.length(), Relaxed);
        extent
    }

    fn add(&mut self, range: Range<u64>, cause: Cause) -> Arc<Extent> {
        let extent = Arc::new(Extent {
            range,
            cause,
            content: OnceLock::new(),
            last_use: self.clock.into(),
        });
        self.by_start
            .insert(extent.range.start, Arc::clone(&extent));
        extent
    }
}

impl Drop for Extents {
    fn drop(&mut self) {
        HELD_BY_ALL.fetch_sub(self.held, Relaxed);
    }
}
