//! Holding a file's statistics until their datasets' rows are written.
//!
//! A search of the view works them out depth first, while the rows go breadth first. A file can have millions of
//! datasets, so the statistics wait in a temporary file once they are many.

use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::Path;

use h5q_core::backend::ObjectId;
use tempfile::SpooledTempFile;

use crate::format::text::Text;

const MOST_BYTES_IN_MEMORY: usize = 4 << 20;

/// Texts by the id of their object. All are added before the first is looked up.
pub(super) struct Spool {
    file: SpooledTempFile,
    length: u64,
    /// Each id with the offset and length of its text.
    entries: Vec<(ObjectId, u64, u32)>,
}

impl Spool {
    /// The temporary file has no name, and lies in `folder`.
    pub(super) fn new(folder: &Path) -> Self {
        Self {
            file: SpooledTempFile::new_in(MOST_BYTES_IN_MEMORY, folder),
            length: 0,
            entries: Vec::new(),
        }
    }

    pub(super) fn add(&mut self, id: ObjectId, text: &[u8]) -> io::Result<()> {
        self.file.write_all(text)?;
        self.entries.push((id, self.length, text.len() as u32));
        self.length += text.len() as u64;
        Ok(())
    }

    pub(super) fn finish_adding(&mut self) {
        self.entries.sort_unstable();
    }

    pub(super) fn get(&mut self, id: ObjectId) -> io::Result<Option<Text>> {
        let Ok(found) = self.entries.binary_search_by_key(&id, |entry| entry.0) else {
            return Ok(None);
        };
        let (_, offset, length) = self.entries[found];
        let mut text = vec![0; length as usize];
        self.file.seek(SeekFrom::Start(offset))?;
        self.file.read_exact(&mut text)?;
        Ok(Some(text.into()))
    }
}
