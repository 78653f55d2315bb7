//! The statistics that all files of one storage share.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::latency::LatencyMonitor;

#[derive(Default)]
pub(crate) struct Counters {
    pub(crate) latency: LatencyMonitor,
    pub(crate) bytes_read: Counter,
    pub(crate) requests: Counter,
    pub(crate) entries_listed: Counter,
}

#[derive(Default)]
pub(crate) struct Counter(AtomicU64);

impl Counter {
    #[inline]
    pub(crate) fn add(&self, amount: usize) {
        self.0.fetch_add(amount as u64, Relaxed);
    }

    pub(crate) fn get(&self) -> u64 {
        self.0.load(Relaxed)
    }
}
