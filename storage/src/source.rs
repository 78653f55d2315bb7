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

    /// Fills `buffer` from `offset`, or fails.
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<(), Fault>;

    /// Equal for two open sources exactly when they are the same file.
    fn identity(&self) -> u128;

    /// The path that the file was opened by; empty if it has none.
    fn path(&self) -> &Path {
        Path::new("")
    }

    /// Whether each read is a wait, so that it pays to [`prefetch`](Self::prefetch).
    fn is_slow(&self) -> bool {
        false
    }

    /// Says that these ranges are about to be read, so that they can be waited for together.
    fn prefetch(&self, _ranges: &[Range<u64>]) {}

    /// The bucket or host that the file lies on; `None` for a file that has a local path.
    fn site(&self) -> Option<&dyn Site> {
        None
    }

    /// Looks whether a writer has made the file longer.
    fn refresh(&self) {}

    /// Fails if the file has shrunk, vanished or been replaced.
    fn check(&self) -> Result<Change, Fault> {
        Ok(Change::None)
    }
}

/// Where a remote file lies, and so the only place where the files that it names are looked for.
pub trait Site {
    /// Opens a file by a name that is relative to the holder, or by its URL in the same bucket or host.
    ///
    /// Any other name, such as a local absolute path, is a fault of the kind [`FaultKind::NotFound`].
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

/// The fault of a file that changed under its reader. `how` is a verb, such as "shrank".
pub fn changed(how: &str) -> Fault {
    Fault::new(
        FaultKind::Io,
        format_args!("the file {how} while it was being searched"),
    )
}

/// The fault of a wait that was given up because its search had ended. Nobody sees it.
pub(crate) fn stopped() -> Fault {
    Fault::new(FaultKind::Io, "the search was stopped")
}
