//! The fetched ranges of one file, within a budget that all files share.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use h5q_core::Fault;

/// What all open files may hold together, and what each may hold whatever the others do.
const SHARED_BYTES: u64 = 64 << 20;
const OWN_BYTES: u64 = 512 << 10;

static HELD_BY_ALL: AtomicU64 = AtomicU64::new(0);

/// A range that has been fetched, or is on its way. Whoever needs it meanwhile waits for the same request.
pub(super) struct Extent {
    pub(super) range: Range<u64>,
    pub(super) bytes: OnceLock<Result<Vec<u8>, Fault>>,
    last_use: AtomicU64,
}

impl Extent {
    fn length(&self) -> u64 {
        self.range.end - self.range.start
    }
}

impl Drop for Extent {
    fn drop(&mut self) {
        HELD_BY_ALL.fetch_sub(self.length(), Relaxed);
    }
}

/// No extent lies within another, so the last that starts before a position is the one to look at.
#[derive(Default)]
pub(super) struct Extents {
    by_start: BTreeMap<u64, Arc<Extent>>,
    held: u64,
    clock: u64,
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

    /// The range without what is held at either end of it.
    pub(super) fn trimmed(&mut self, mut range: Range<u64>) -> Range<u64> {
        while let Some(held) = self.find(range.start).filter(|_| !range.is_empty()) {
            range.start = held.range.end.min(range.end);
        }
        while !range.is_empty()
            && let Some(held) = self.find(range.end - 1)
        {
            range.end = held.range.start.max(range.start);
        }
        range
    }

    /// Drops the extents that were used longest ago until `length` more bytes fit. Returns whether they do.
    pub(super) fn make_room(&mut self, length: u64, mut dropped: impl FnMut(&Range<u64>)) -> bool {
        let held_by_others = HELD_BY_ALL.load(Relaxed).saturating_sub(self.held);
        let allowance = SHARED_BYTES.saturating_sub(held_by_others).max(OWN_BYTES);
        while length <= allowance && self.held + length > allowance {
            let arrived = self
                .by_start
                .values()
                .filter(|extent| extent.bytes.get().is_some());
            let Some(oldest) = arrived.min_by_key(|extent| extent.last_use.load(Relaxed)) else {
                break;
            };
            let range = oldest.range.clone();
            self.remove(range.start);
            dropped(&range);
        }
        self.held + length <= allowance
    }

    /// Adds an extent for a [trimmed](Self::trimmed) range, in place of those within it.
    pub(super) fn insert(&mut self, range: Range<u64>) -> Arc<Extent> {
        while let Some((&start, _)) = self.by_start.range(range.clone()).next() {
            self.remove(start);
        }
        let extent = Arc::new(Extent {
            range,
            bytes: OnceLock::new(),
            last_use: self.clock.into(),
        });
        HELD_BY_ALL.fetch_add(extent.length(), Relaxed);
        self.held += extent.length();
        self.by_start
            .insert(extent.range.start, Arc::clone(&extent));
        extent
    }

    pub(super) fn remove(&mut self, start: u64) {
        self.held -= self
            .by_start
            .remove(&start)
            .map_or(0, |extent| extent.length());
    }
}
