//! What can go wrong with an index as a whole.

use std::io;
use std::path::{Path, PathBuf};

use h5q_core::{Fault, FaultKind};

/// An index cannot be used, or cannot be updated.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A file of the index cannot be read or written.
    #[error("{}: {}", .0.display(), .1)]
    Io(PathBuf, io::Error),
    /// The folder holds no index.
    #[error("{} is no index; `h5q index update INDEX PATH` makes one", .0.display())]
    Absent(PathBuf),
    /// The folder to update holds something else.
    #[error("{} is no part of an index, so its folder is not written to", .0.display())]
    Foreign(PathBuf),
    /// The manifest is not as it was written.
    #[error("{}: the index is damaged; `h5q index update INDEX PATH --rebuild` makes it again", .0.display())]
    DamagedManifest(PathBuf),
    /// A table is missing, or is not as it was written.
    #[error("{}: the index is damaged ({}); `h5q index update` rebuilds what is lost", .0.display(), .1)]
    DamagedTable(PathBuf, String),
    /// A later h5q has written the index.
    #[error("{}: the index has format version {}, which needs a newer h5q", .0.display(), .1)]
    Newer(PathBuf, u64),
    /// Another update is running.
    #[error("{}: another update of this index is running", .0.display())]
    Busy(PathBuf),
    /// What was asked for cannot be done, for this reason.
    #[error("{0}")]
    Refused(String),
    /// The update was told to stop.
    #[error("the update was stopped")]
    Stopped,
}

impl From<Error> for Fault {
    fn from(error: Error) -> Self {
        Self::new(FaultKind::Io, error)
    }
}

/// Turns an I/O error into an [`Error::Io`] that names the path.
pub(crate) trait WithPath<T> {
    fn at(self, path: &Path) -> Result<T, Error>;
}

impl<T, E: Into<io::Error>> WithPath<T> for Result<T, E> {
    fn at(self, path: &Path) -> Result<T, Error> {
        self.map_err(|cause| Error::Io(path.to_owned(), cause.into()))
    }
}
