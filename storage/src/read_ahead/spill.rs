//! A nameless temporary file for the fetched bytes that no longer fit in memory.
//!
//! A model that writes one chunk of each variable per time step interleaves them, so the scan of each variable passes
//! over the whole file. Without the spill file, every pass would download the file again.

use std::fs::File;
use std::io::{self, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::os;

static SPILLED_BY_ALL: AtomicU64 = AtomicU64::new(0);

/// The default spills nothing.
#[derive(Default)]
pub(super) struct Spill {
    /// The most bytes that all spill files of the process may hold together.
    limit: u64,
    file: Option<Arc<File>>,
    length: u64,
}

impl Spill {
    #[cfg(any(test, feature = "remote"))]
    pub(super) fn up_to(limit: u64) -> Self {
        Self {
            limit,
            file: None,
            length: 0,
        }
    }

    /// Appends bytes, and returns the file and their offset in it. `None` if there is no room or no temporary folder.
    pub(super) fn store(&mut self, bytes: &[u8]) -> Option<(Arc<File>, u64)> {
        self.append(bytes).unwrap_or_else(|_| {
            self.limit = 0;
            None
        })
    }

    fn append(&mut self, bytes: &[u8]) -> io::Result<Option<(Arc<File>, u64)>> {
        let length = bytes.len() as u64;
        let total = SPILLED_BY_ALL.load(Relaxed) + length;
        if total > self.limit {
            return Ok(None);
        }
        let file = match &self.file {
            Some(file) => file,
            None => self.file.insert(Arc::new(tempfile::tempfile()?)),
        };
        // Other programs need the temporary folder too, and it may be in memory.
        if total > os::free_space(file)? / 4 {
            return Ok(None);
        }
        (&**file).write_all(bytes)?;
        SPILLED_BY_ALL.fetch_add(length, Relaxed);
        self.length += length;
        Ok(Some((Arc::clone(file), self.length - length)))
    }
}

impl Drop for Spill {
    fn drop(&mut self) {
        SPILLED_BY_ALL.fetch_sub(self.length, Relaxed);
    }
}
