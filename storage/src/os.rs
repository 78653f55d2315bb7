//! The system calls. No other file of this crate depends on the operating system.

use std::ffi::OsStr;
use std::fs::{File, Metadata};
use std::io;
use std::ops::Range;
use std::os::fd::BorrowedFd;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{FileExt, MetadataExt, OpenOptionsExt};
use std::path::{Path, PathBuf};

use h5q_core::backend::Stamp;
use rustix::fs::{Access, AtFlags, CWD, Dir, FileType, Mode, OFlags};
use rustix::process::{Resource, geteuid, getrlimit};

/// Converts raw bytes to a path, such as the target of an external link or a line of a file list.
pub fn path_from_bytes(bytes: &[u8]) -> PathBuf {
    OsStr::from_bytes(bytes).into()
}

/// How many files this process may have open.
pub fn descriptor_limit() -> usize {
    getrlimit(Resource::Nofile)
        .current
        .map_or(usize::MAX, |limit| limit as usize)
}

/// How many more bytes the file system that holds this file has room for.
pub(crate) fn free_space(file: &File) -> io::Result<u64> {
    let status = rustix::fs::fstatvfs(file)?;
    Ok(status.f_bavail.saturating_mul(status.f_frsize))
}

/// The device and inode numbers, which are equal exactly when two paths lead to the same file or folder.
pub(crate) fn identity(metadata: &Metadata) -> u128 {
    u128::from(metadata.dev()) << 64 | u128::from(metadata.ino())
}

/// When anything about a file last changed, since 1970. No user can set this time.
pub(crate) fn change_time(metadata: &Metadata) -> Option<std::time::Duration> {
    let seconds = metadata.ctime().try_into().ok()?;
    Some(std::time::Duration::new(
        seconds,
        metadata.ctime_nsec() as u32,
    ))
}

pub(crate) fn open_for_reading(path: &Path) -> io::Result<File> {
    // Without NONBLOCK, a FIFO put in the file's place would block forever.
    File::options()
        .read(true)
        .custom_flags(OFlags::NONBLOCK.bits() as i32)
        .open(path)
}

pub(crate) fn read_exact_at(file: &File, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
    file.read_exact_at(buffer, offset)
}

/// Tells the kernel that a range is about to be read, so that it can fetch several ranges in parallel.
#[cfg(target_os = "linux")]
pub(crate) fn advise_will_need(file: &File, range: &Range<u64>) {
    let length = std::num::NonZeroU64::new(range.end - range.start);
    _ = rustix::fs::fadvise(file, range.start, length, rustix::fs::Advice::WillNeed);
}

#[cfg(not(target_os = "linux"))]
pub(crate) fn advise_will_need(_: &File, _: &Range<u64>) {}

/// Whether an open file has been neither written, renamed nor deleted between two `fstat` calls.
pub(crate) fn is_unchanged(before: &Metadata, now: &Metadata) -> bool {
    let marks = |state: &Metadata| (state.nlink(), state.ctime(), state.ctime_nsec());
    marks(before) == marks(now)
}

/// The type of a folder's entry.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum EntryType {
    File,
    Folder,
    SymbolicLink,
    /// The file system does not say.
    Unknown,
    /// A pipe, socket or device.
    Other,
}

impl From<FileType> for EntryType {
    fn from(file_type: FileType) -> Self {
        match file_type {
            FileType::RegularFile => Self::File,
            FileType::Directory => Self::Folder,
            FileType::Symlink => Self::SymbolicLink,
            FileType::Unknown => Self::Unknown,
            _ => Self::Other,
        }
    }
}

/// An open folder. `fstatat` on its descriptor saves the kernel from resolving each entry's whole path.
pub(crate) struct OpenFolder {
    entries: Dir,
    pub(crate) identity: u128,
    user: u32,
}

impl OpenFolder {
    pub(crate) fn open(path: &Path) -> io::Result<Self> {
        let flags = OFlags::RDONLY | OFlags::DIRECTORY | OFlags::CLOEXEC;
        let folder = File::from(rustix::fs::open(path, flags, Mode::empty())?);
        Ok(Self {
            identity: identity(&folder.metadata()?),
            entries: Dir::new(folder)?,
            user: geteuid().as_raw(),
        })
    }

    /// The name and type of the next entry.
    pub(crate) fn next_entry(&mut self) -> io::Result<Option<(PathBuf, EntryType)>> {
        while let Some(entry) = self.entries.read().transpose()? {
            let name = entry.file_name().to_bytes();
            if !matches!(name, b"." | b"..") {
                return Ok(Some((path_from_bytes(name), entry.file_type().into())));
            }
        }
        Ok(None)
    }

    /// The type and stamp of what an entry leads to, through any symbolic links.
    pub(crate) fn stat_entry(&self, name: &Path) -> io::Result<(EntryType, Option<Stamp>)> {
        stat_entry(self.entries.fd()?, name, self.user)
    }
}

/// The stamp of the file that a path leads to.
pub(crate) fn stamp_of(path: &Path) -> Option<Stamp> {
    stat_entry(CWD, path, geteuid().as_raw()).ok()?.1
}

/// A file that `user` may not read gets no stamp. No index then stands in for it, and opening it gives the error.
fn stat_entry(
    folder: BorrowedFd<'_>,
    name: &Path,
    user: u32,
) -> io::Result<(EntryType, Option<Stamp>)> {
    let status = rustix::fs::statat(folder, name, AtFlags::empty())?;
    // The mode settles it only for the owner, since an access control list can name anybody else.
    let may_read = status.st_uid == user
        && Mode::from_raw_mode(status.st_mode).contains(Mode::RUSR)
        || rustix::fs::accessat(folder, name, Access::READ_OK, AtFlags::EACCESS).is_ok();
    Ok((
        FileType::from_raw_mode(status.st_mode).into(),
        may_read.then(|| stamp(&status)),
    ))
}

#[allow(
    clippy::unnecessary_cast,
    reason = "the fields' types differ between systems"
)]
fn stamp(status: &rustix::fs::Stat) -> Stamp {
    let nanoseconds =
        |seconds: i64, rest: i64| seconds.wrapping_mul(1_000_000_000).wrapping_add(rest);
    Stamp {
        size: status.st_size as u64,
        modified: nanoseconds(status.st_mtime as i64, status.st_mtime_nsec as i64),
        changed: nanoseconds(status.st_ctime as i64, status.st_ctime_nsec as i64),
        version: status.st_ino as u64,
    }
}
