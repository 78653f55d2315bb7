//! Random access to the bytes of one file.

use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use h5q_core::{Fault, FaultKind};

/// What has happened to a file that can still be read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Change {
    /// The file is as it was when it was opened.
    None,
    /// The file has been written to, which is expected only of one that says that it is being written.
    Written,
}

/// The bytes of one open file, shared by the threads that search it. A `Vec<u8>` is a file in memory.
pub trait ByteSource: Send + Sync {
    /// The greatest length seen so far.
    fn length(&self) -> u64;

    /// Fills all of `buffer` from `offset`.
    ///
    /// # Errors
    ///
    /// [`FaultKind::Io`] if the range reaches beyond the end, the disk or the server fails, or the file was replaced.
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<(), Fault>;

    /// Equal for two open sources exactly when they are the same file.
    fn identity(&self) -> u128;

    /// A hash of the state in which the file was opened, or `None` if a later change might leave it the same.
    fn version(&self) -> Option<u64> {
        None
    }

    /// The path that the file was opened by; empty if it has none.
    fn path(&self) -> &Path {
        Path::new("")
    }

    /// Whether each read has a network's latency, so that it pays to [`prefetch`](Self::prefetch).
    fn is_slow(&self) -> bool {
        false
    }

    /// Announces that these ranges are about to be read, so that the source can fetch them in parallel.
    fn prefetch(&self, _ranges: &[Range<u64>]) {}

    /// Up to `most` bytes from the start. A packed file gives them without being unpacked to its end.
    ///
    /// # Errors
    ///
    /// As [`read_at`](Self::read_at).
    fn head(&self, most: usize) -> Result<Vec<u8>, Fault> {
        let mut head = vec![0; self.length().min(most as u64) as usize];
        self.read_at(0, &mut head).map(|()| head)
    }

    /// Whether these are the bytes in a gzip file or a zip, so that no other library finds them at the [`path`](Self::path).
    fn is_in_archive(&self) -> bool {
        false
    }

    /// The bucket, host or zip that the file lies in; `None` for a file that has a local path.
    fn site(&self) -> Option<&dyn Site> {
        None
    }

    /// Checks whether a writer has made the file longer, and updates [`length`](Self::length).
    fn refresh(&self) {}

    /// Tells whether the file has been written to since it was opened.
    ///
    /// # Errors
    ///
    /// Fails if the file has shrunk, vanished or been replaced.
    fn check(&self) -> Result<Change, Fault> {
        Ok(Change::None)
    }
}

/// The bucket or host of a remote file. The file's external links and virtual sources are looked for only there.
pub trait Site {
    /// Opens a file by a name that is relative to the file that holds the link, or by its URL in the same bucket or host.
    ///
    /// # Errors
    ///
    /// [`FaultKind::NotFound`] if there is no such file, and for any other name, such as a local absolute path.
    /// Otherwise as [`Storage::open`](crate::Storage::open).
    fn open_named(&self, name: &str) -> Result<Arc<dyn ByteSource>, Fault>;
}

impl ByteSource for Vec<u8> {
    fn length(&self) -> u64 {
        self.len() as u64
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<(), Fault> {
        let bytes = self
            .get(offset as usize..)
            .and_then(|rest| rest.get(..buffer.len()));
        buffer.copy_from_slice(bytes.ok_or_else(|| changed("shrank"))?);
        Ok(())
    }

    fn identity(&self) -> u128 {
        // No device has this number, and no other live vector has this address.
        u128::from(u64::MAX) << 64 | std::ptr::from_ref(self).addr() as u128
    }
}

/// A fault of the kind [`FaultKind::Io`], which is the kind of nearly all that goes wrong in storage.
pub(crate) fn io_fault(reason: impl std::fmt::Display) -> Fault {
    Fault::new(FaultKind::Io, reason)
}

/// The fault of a file that changed under its reader. `how` is a verb, such as "shrank".
pub fn changed(how: &str) -> Fault {
    io_fault(format_args!("the file {how} while it was being searched"))
}

/// The fault that ends a wait when its search is cancelled. It is never reported.
pub(crate) fn stopped() -> Fault {
    io_fault("the search was stopped")
}
