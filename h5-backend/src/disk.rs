//! Where a file's bytes come from.
//!
//! Reads are positioned and nothing is mapped: a mapped file that shrinks kills the process.

use std::fs::{File, Metadata};
use std::io;
use std::os::unix::fs::{FileExt, MetadataExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use h5q_core::{Fault, FaultKind};

use crate::{Result, unsupported};

/// Random access to the bytes of one file.
pub(crate) trait ByteSource: Send + Sync {
    /// The greatest length seen so far.
    fn len(&self) -> u64;

    /// Fills `buffer` from `offset`, or fails.
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<()>;

    /// Looks whether a writer has made the file longer.
    fn refresh(&self) {}

    fn path(&self) -> &Path {
        Path::new("")
    }

    fn identity(&self) -> u128 {
        0
    }

    /// Fails if the file has shrunk, vanished or been replaced. Else says whether it was written to.
    fn check_unchanged(&self) -> Result<bool> {
        Ok(false)
    }
}

pub(crate) struct DiskFile {
    path: PathBuf,
    file: File,
    opened: Metadata,
    length: AtomicU64,
}

impl DiskFile {
    pub(crate) fn open(path: &Path) -> Result<Self> {
        // Without the flag, a FIFO put in the file's place would block forever.
        let file = File::options().read(true).custom_flags(libc::O_NONBLOCK).open(path)?;
        let opened = file.metadata()?;
        Self::check_regular(&opened)?;
        Ok(Self { path: path.to_owned(), file, length: opened.len().into(), opened })
    }

    pub(crate) fn check_regular(metadata: &Metadata) -> Result<()> {
        let what = if metadata.is_dir() { "a folder" } else { "a pipe, socket or device" };
        if metadata.is_file() {
            Ok(())
        } else {
            Err(unsupported(format_args!("not an HDF5 file: it is {what}")))
        }
    }
}

impl ByteSource for DiskFile {
    fn len(&self) -> u64 {
        self.length.load(Relaxed)
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        self.file.read_exact_at(buffer, offset).map_err(|error| match error.kind() {
            io::ErrorKind::UnexpectedEof => changed("shrank"),
            _ => error.into(),
        })
    }

    fn refresh(&self) {
        self.length.fetch_max(self.file.metadata().map_or(0, |now| now.len()), Relaxed);
    }

    fn path(&self) -> &Path {
        &self.path
    }

    fn identity(&self) -> u128 {
        identity(&self.opened)
    }

    fn check_unchanged(&self) -> Result<bool> {
        match std::fs::metadata(&self.path) {
            Err(_) => Err(changed("vanished")),
            Ok(now) if identity(&now) != self.identity() => Err(changed("was replaced")),
            Ok(now) if now.len() < self.opened.len() => Err(changed("shrank")),
            Ok(now) => Ok(now.modified().ok() != self.opened.modified().ok()),
        }
    }
}

impl ByteSource for Vec<u8> {
    fn len(&self) -> u64 {
        self.as_slice().len() as u64
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        let bytes = self.get(offset as usize..).and_then(|rest| rest.get(..buffer.len()));
        buffer.copy_from_slice(bytes.ok_or_else(|| changed("shrank"))?);
        Ok(())
    }
}

pub(crate) fn identity(metadata: &Metadata) -> u128 {
    u128::from(metadata.dev()) << 64 | u128::from(metadata.ino())
}

pub(crate) fn changed(how: &str) -> Fault {
    Fault::new(FaultKind::Io, format_args!("the file {how} while it was being searched"))
}
