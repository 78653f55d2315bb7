//! Writing a file so that it appears whole or not at all.

use std::fs::{self, File, Metadata};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use crate::error::{Error, WithPath};
use crate::fail_point::fail_point;

pub(super) const EXTENSION: &str = "draft";

/// A file that is written under a temporary name. Dropping it before [`persist`](Self::persist) deletes it.
pub(super) struct Draft {
    file: File,
    /// The name that it is to get.
    path: PathBuf,
}

impl Draft {
    /// Starts a file that gets the permissions of the file `model`, if that exists.
    pub(super) fn create(path: &Path, model: &Path) -> Result<Self, Error> {
        let draft = path.with_extension(EXTENSION);
        // A file of that name can only be an earlier draft, and may be a link to anything.
        _ = fs::remove_file(&draft);
        let file = File::create_new(&draft).at(path)?;
        if let Ok(model) = fs::metadata(model) {
            copy_permissions(&model, &draft);
        }
        Ok(Self {
            file,
            path: path.to_owned(),
        })
    }

    /// Flushes the file to the disk and renames it. `kind` is "table" or "manifest", and names the fail points.
    pub(super) fn persist(self, kind: &str) -> Result<(), Error> {
        let path = &self.path;
        self.file.sync_all().at(path)?;
        fail_point(&format!("{kind}-drafted"));
        fs::rename(path.with_extension(EXTENSION), path).at(path)?;
        // Some file systems cannot flush a folder, and need not.
        if let Some(folder) = path.parent() {
            _ = File::open(folder).and_then(|folder| folder.sync_all());
        }
        fail_point(&format!("{kind}-renamed"));
        Ok(())
    }
}

impl Write for Draft {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        _ = fs::remove_file(self.path.with_extension(EXTENSION));
    }
}

/// Gives `path` the owner, group and mode of `model`, so that a shared index stays shared and a private one private.
///
/// Failures are ignored: only root may give a file away, and some file systems have no modes.
pub(super) fn copy_permissions(model: &Metadata, path: &Path) {
    #[cfg(unix)]
    {
        use std::os::unix::fs::{MetadataExt, chown};
        _ = chown(path, Some(model.uid()), Some(model.gid()))
            .or_else(|_| chown(path, None, Some(model.gid())));
    }
    _ = fs::set_permissions(path, model.permissions());
}
