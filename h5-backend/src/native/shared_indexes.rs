//! Sharing a chunk index, which can have millions of entries, among the threads that read one dataset.

use std::sync::{Arc, Mutex, PoisonError, Weak};

use super::index::Chunk;
use crate::Result;
use crate::model::dataset::Shape;

/// A dataset's address and its shape, which can grow while the file is written.
type Key = (u64, Shape);

/// The chunk indexes that are in use.
#[derive(Default)]
pub(super) struct SharedIndexes(Mutex<Vec<(Key, Weak<Vec<Chunk>>)>>);

impl SharedIndexes {
    pub(super) fn get_or_read(
        &self,
        key: Key,
        read: impl FnOnce() -> Result<Vec<Chunk>>,
    ) -> Result<Arc<Vec<Chunk>>> {
        let lock = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let known = lock()
            .iter()
            .filter(|(other, _)| *other == key)
            .find_map(|(_, chunks)| chunks.upgrade());
        known.map_or_else(
            || {
                let chunks = Arc::new(read()?);
                let mut indexes = lock();
                indexes.retain(|(_, chunks)| chunks.strong_count() > 0);
                indexes.push((key, Arc::downgrade(&chunks)));
                Ok(chunks)
            },
            Ok,
        )
    }
}
