//! Random access to the bytes of one file.

use std::path::Path;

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

    /// Looks whether a writer has made the file longer.
    fn refresh(&self) {}

    /// Fails if the file has shrunk, vanished or been replaced.
    fn check(&self) -> Result<Change, Fault> {
        Ok(Change::None)
    }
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
