//! A file on a local or mounted disk.
//!
//! Reads are positioned and nothing is mapped: a mapped file that shrinks kills the process.

use std::fs::{self, File, Metadata};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use h5q_core::{Fault, FaultKind};

use crate::os;
use crate::source::{ByteSource, Change, changed};

pub(crate) struct DiskFile {
    path: PathBuf,
    file: File,
    when_opened: Metadata,
    length: AtomicU64,
    /// The total over all files of one storage.
    bytes_read: Arc<AtomicU64>,
}

impl DiskFile {
    pub(crate) fn open(path: &Path, bytes_read: Arc<AtomicU64>) -> Result<Self, Fault> {
        let file = os::open_for_reading(path)?;
        let when_opened = file.metadata()?;
        check_regular(&when_opened)?;
        Ok(Self {
            path: path.to_owned(),
            file,
            length: when_opened.len().into(),
            when_opened,
            bytes_read,
        })
    }
}

pub(crate) fn check_regular(metadata: &Metadata) -> Result<(), Fault> {
    if metadata.is_file() {
        return Ok(());
    }
    let what = if metadata.is_dir() {
        "a folder"
    } else {
        "a pipe, socket or device"
    };
    Err(Fault::new(
        FaultKind::Unsupported,
        format_args!("not an HDF5 file: it is {what}"),
    ))
}

impl ByteSource for DiskFile {
    fn length(&self) -> u64 {
        self.length.load(Relaxed)
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<(), Fault> {
        self.bytes_read.fetch_add(buffer.len() as u64, Relaxed);
        os::read_exact_at(&self.file, offset, buffer).map_err(|error| match error.kind() {
            io::ErrorKind::UnexpectedEof => changed("shrank"),
            _ => error.into(),
        })
    }

    fn identity(&self) -> u128 {
        os::identity(&self.when_opened)
    }

    fn path(&self) -> &Path {
        &self.path
    }

    fn refresh(&self) {
        self.length
            .fetch_max(self.file.metadata().map_or(0, |now| now.len()), Relaxed);
    }

    fn check(&self) -> Result<Change, Fault> {
        match fs::metadata(&self.path) {
            Err(_) => Err(changed("vanished")),
            Ok(now) if os::identity(&now) != self.identity() => Err(changed("was replaced")),
            Ok(now) if now.len() < self.when_opened.len() => Err(changed("shrank")),
            Ok(now) if now.modified().ok() != self.when_opened.modified().ok() => {
                Ok(Change::Written)
            }
            Ok(_) => Ok(Change::None),
        }
    }
}
