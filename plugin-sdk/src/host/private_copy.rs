//! A copy of a library that only this process knows.
#![allow(unsafe_code)]

use std::fs::{self, File};
use std::io::{self, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};
use std::time::{SystemTime, UNIX_EPOCH};

pub(super) enum PrivateCopy {
    #[cfg_attr(not(target_os = "linux"), allow(dead_code))]
    InMemory { _file: File, path: PathBuf },
    /// A hidden file in the library's folder. Dropping this deletes it, which a loaded library does not notice.
    Beside(PathBuf),
}

impl PrivateCopy {
    /// A nameless copy, unless the library needs to know its folder, to find its own libraries or files there.
    #[cfg(target_os = "linux")]
    pub(super) fn in_memory(library: &[u8]) -> Option<Self> {
        use std::os::fd::FromRawFd;

        let mentions = |word: &str| memchr::memmem::find(library, word.as_bytes()).is_some();
        if ["$ORIGIN", "${ORIGIN}", "\0dladdr\0"]
            .into_iter()
            .any(mentions)
        {
            return None;
        }
        // SAFETY: the name is a C string.
        let descriptor = unsafe { libc::memfd_create(c"h5q-plugin".as_ptr(), libc::MFD_CLOEXEC) };
        // SAFETY: the descriptor is new, so nothing else owns it.
        let mut file = (descriptor >= 0).then(|| unsafe { File::from_raw_fd(descriptor) })?;
        file.write_all(library).ok()?;
        let path = format!("/proc/self/fd/{descriptor}").into();
        Some(Self::InMemory { _file: file, path })
    }

    #[cfg(not(target_os = "linux"))]
    pub(super) fn in_memory(_library: &[u8]) -> Option<Self> {
        None
    }

    pub(super) fn beside(original: &Path, library: &[u8]) -> io::Result<Self> {
        // Several machines can share the folder, so the process's number alone is not unique.
        let now = SystemTime::now()
            .duration_since(UNIX_EPOCH)
            .unwrap_or_default();
        let path =
            original.with_file_name(format!(".h5q-{}-{}", std::process::id(), now.as_nanos()));
        let mut file = File::options()
            .write(true)
            .create_new(true)
            .mode(0o700)
            .open(&path)?;
        let copy = Self::Beside(path);
        file.write_all(library)?;
        Ok(copy)
    }

    pub(super) fn path(&self) -> &Path {
        match self {
            Self::InMemory { path, .. } | Self::Beside(path) => path,
        }
    }

    /// Leaves the descriptor open. Another copy with the same number would be taken for the library that is loaded.
    pub(super) fn keep_name_taken(self) {
        if let Self::InMemory { .. } = self {
            std::mem::forget(self);
        }
    }
}

impl Drop for PrivateCopy {
    fn drop(&mut self) {
        if let Self::Beside(path) = self {
            _ = fs::remove_file(path);
        }
    }
}
