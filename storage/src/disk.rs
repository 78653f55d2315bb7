//! A file on a local or mounted disk.
//!
//! All reads use `pread`. The file is never memory-mapped, since a mapped file that shrinks kills the process.

use std::fs::{self, File, Metadata};
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::io;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::time::{Duration, SystemTime};

use h5q_core::{Fault, FaultKind};

use crate::block_cache::BLOCK_BYTES;
use crate::cached_file::zeroed;
use crate::counters::Counters;
use crate::os;
use crate::read_ahead::{Fetch, ReadAhead};
use crate::source::{ByteSource, Change, changed};

pub(crate) struct DiskFile {
    path: PathBuf,
    file: File,
    when_opened: Metadata,
    length: AtomicU64,
    counters: Arc<Counters>,
    /// Used only once the storage has turned out to be slow.
    ahead: ReadAhead,
    /// Set by `refresh`. It turns read-ahead off, or a newly written pointer could lead to bytes that were read before it.
    is_being_written: AtomicBool,
}

impl DiskFile {
    pub(crate) fn open(path: &Path, counters: Arc<Counters>) -> Result<Self, Fault> {
        let file = counters.latency.timed(|| os::open_for_reading(path))?;
        let when_opened = file.metadata()?;
        check_regular(&when_opened)?;
        Ok(Self {
            path: path.to_owned(),
            file,
            length: when_opened.len().into(),
            when_opened,
            counters,
            ahead: ReadAhead::default(),
            is_being_written: AtomicBool::new(false),
        })
    }

    fn read_unbuffered(&self, offset: u64, buffer: &mut [u8]) -> Result<(), Fault> {
        self.counters.bytes_read.add(buffer.len());
        os::read_exact_at(&self.file, offset, buffer).map_err(|error| match error.kind() {
            io::ErrorKind::UnexpectedEof => changed("shrank"),
            _ => error.into(),
        })
    }

    /// The metadata of what the path leads to now. Looking up a path costs a round trip on NFS, so that is done only if
    /// the open file has changed.
    fn current_metadata(&self) -> io::Result<Metadata> {
        match self.file.metadata() {
            Ok(now) if os::is_unchanged(&self.when_opened, &now) => Ok(now),
            _ => fs::metadata(&self.path),
        }
    }
}

impl Fetch for DiskFile {
    fn fetch(&self, ranges: &[Range<u64>]) -> Vec<Result<Vec<u8>, Fault>> {
        let read = |range: &Range<u64>| {
            let mut bytes = zeroed((range.end - range.start) as usize)?;
            self.read_unbuffered(range.start, &mut bytes)
                .map(|()| bytes)
        };
        ranges.iter().map(read).collect()
    }
}

/// Fails unless this is a regular file.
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
        /// A read this long bypasses the read-ahead, which would only copy it once more.
        const LONG_READ_BYTES: usize = 1 << 20;
        let latency = &self.counters.latency;
        if latency.is_slow()
            && buffer.len() < LONG_READ_BYTES
            && !self.is_being_written.load(Relaxed)
        {
            self.ahead.read(self, self.length(), offset, buffer)
        } else if buffer.len() <= 4 * BLOCK_BYTES {
            // Only a short read is timed, since a long one takes a while on any disk.
            latency.timed(|| self.read_unbuffered(offset, buffer))
        } else {
            self.read_unbuffered(offset, buffer)
        }
    }

    fn is_slow(&self) -> bool {
        self.counters.latency.is_slow()
    }

    fn prefetch(&self, ranges: &[Range<u64>]) {
        for range in crate::read_ahead::merged(ranges, self.length()) {
            os::advise_will_need(&self.file, &range);
        }
    }

    fn identity(&self) -> u128 {
        os::identity(&self.when_opened)
    }

    fn version(&self) -> Option<u64> {
        /// A clock's tick with room for a server's clock, on file systems with fractions of a second and without.
        const FINE_MARGIN: Duration = Duration::from_millis(100);
        const COARSE_MARGIN: Duration = Duration::from_secs(3);
        let changed = os::change_time(&self.when_opened)?;
        let margin = match changed.subsec_nanos() {
            0 => COARSE_MARGIN,
            _ => FINE_MARGIN,
        };
        // A second write within the same tick would leave the times as they are.
        let has_settled = SystemTime::UNIX_EPOCH.elapsed().ok()? > changed + margin;
        let state = (changed, self.when_opened.len());
        has_settled.then(|| BuildHasherDefault::<DefaultHasher>::new().hash_one(state))
    }

    fn path(&self) -> &Path {
        &self.path
    }

    fn refresh(&self) {
        self.is_being_written.store(true, Relaxed);
        self.length
            .fetch_max(self.file.metadata().map_or(0, |now| now.len()), Relaxed);
    }

    fn check(&self) -> Result<Change, Fault> {
        match self.current_metadata() {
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_that_is_being_written_is_not_read_ahead() {
        let written = tempfile::NamedTempFile::new().unwrap();
        fs::write(&written, "ab").unwrap();
        let file = DiskFile::open(written.path(), Arc::default()).unwrap();
        file.counters.latency.set_slow("a test");
        file.refresh();
        let mut byte = [0];
        file.read_at(0, &mut byte).unwrap();
        fs::write(&written, "aB").unwrap();
        file.read_at(1, &mut byte).unwrap();
        assert_eq!(&byte, b"B");
    }
}
