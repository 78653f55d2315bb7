//! Listing the files to search, in search order.

use std::ffi::OsString;
use std::fs::{self, FileType};
use std::io;
use std::path::{Path, PathBuf};

use globset::{GlobBuilder, GlobMatcher};
use h5q_core::backend::Source;
use h5q_core::{Fault, FaultKind, Problem};
use rustc_hash::FxHashSet;

use crate::location::parse_location;
use crate::os::identity;

/// A pattern for file names cannot be read.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("invalid glob {pattern:?}: {reason}")]
#[non_exhaustive]
pub struct GlobError {
    /// The pattern as it was given.
    pub pattern: String,
    /// What is wrong with it.
    pub reason: String,
}

/// Something in a folder.
struct Entry {
    path: PathBuf,
    file_type: io::Result<FileType>,
}

/// The sources that some paths stand for: files as they are, folders to any depth, by name.
///
/// Symbolic links are followed, and each folder is entered once per path given, so loops end.
pub struct Files {
    locations: std::vec::IntoIter<Source>,
    /// Entries still to look at, the next one last.
    pending: Vec<Entry>,
    entered: FxHashSet<u128>,
    included: Vec<GlobMatcher>,
    excluded: Vec<GlobMatcher>,
}

impl Files {
    /// Lists files, folders and `FILE::/object` locations, as [`parse_location`] reads them.
    pub fn new(paths: impl IntoIterator<Item = impl Into<OsString>>) -> Self {
        Self::from_sources(
            paths
                .into_iter()
                .map(|path| parse_location(&path.into()))
                .collect(),
        )
    }

    /// Lists sources whose files may be folders.
    pub fn from_sources(sources: Vec<Source>) -> Self {
        Self {
            locations: sources.into_iter(),
            pending: Vec::new(),
            entered: FxHashSet::default(),
            included: Vec::new(),
            excluded: Vec::new(),
        }
    }

    /// Keeps only the files in folders whose path ends in something that fits one of the patterns
    /// given. A pattern that starts with `!` leaves out files and whole folders instead.
    pub fn matching(mut self, pattern: &str) -> Result<Self, GlobError> {
        let (list, bare) = match pattern.strip_prefix('!') {
            Some(bare) => (&mut self.excluded, bare),
            None => (&mut self.included, pattern),
        };
        let anywhere = if bare.starts_with('/') {
            bare.to_owned()
        } else {
            format!("**/{}", bare.trim_start_matches("./"))
        };
        let glob = GlobBuilder::new(anywhere.trim_end_matches('/'))
            .literal_separator(true)
            .build();
        let glob = glob.map_err(|error| GlobError {
            pattern: pattern.to_owned(),
            reason: error.kind().to_string(),
        })?;
        list.push(glob.compile_matcher());
        Ok(self)
    }

    /// As [`matching`](Self::matching), with the error as text.
    pub fn glob(self, pattern: &str) -> Result<Self, String> {
        self.matching(pattern).map_err(|error| error.to_string())
    }

    fn enter(&mut self, folder: &Path) -> io::Result<()> {
        if !self.entered.insert(identity(&fs::metadata(folder)?)) {
            return Ok(());
        }
        let first = self.pending.len();
        let listed = fs::read_dir(folder)?.try_for_each(|entry| {
            entry.map(|entry| {
                self.pending.push(Entry {
                    path: entry.path(),
                    file_type: entry.file_type(),
                })
            })
        });
        self.pending[first..]
            .sort_unstable_by(|left, right| right.path.as_os_str().cmp(left.path.as_os_str()));
        listed
    }

    /// Enters a folder, or gives the source for a wanted file.
    fn look_at(
        &mut self,
        path: &Path,
        file_type: io::Result<FileType>,
    ) -> Result<Option<Source>, Fault> {
        if self.excluded.iter().any(|glob| glob.is_match(path)) {
            return Ok(None);
        }
        let wanted =
            self.included.is_empty() || self.included.iter().any(|glob| glob.is_match(path));
        let mut file_type = file_type?;
        if file_type.is_symlink() {
            file_type = match fs::metadata(path) {
                Ok(target) => target.file_type(),
                Err(_) if !wanted => return Ok(None),
                Err(denied) if denied.kind() == io::ErrorKind::PermissionDenied => {
                    return Err(denied.into());
                }
                Err(error) => {
                    return Err(Fault::new(
                        FaultKind::Warning,
                        format_args!("broken symbolic link: {error}"),
                    ));
                }
            };
        }
        if file_type.is_dir() {
            self.enter(path)?;
        }
        Ok((wanted && file_type.is_file()).then(|| {
            let mut source = Source::new(path);
            source.discovered = true;
            source
        }))
    }
}

impl Iterator for Files {
    type Item = Result<Source, Problem>;

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            let (outcome, path) = match self.pending.pop() {
                Some(Entry { path, file_type }) => (self.look_at(&path, file_type), path),
                None => match self.locations.next()? {
                    folder if folder.start.is_empty() && folder.file.is_dir() => {
                        self.entered.clear();
                        (
                            self.enter(&folder.file).map(|()| None).map_err(Fault::from),
                            folder.file,
                        )
                    }
                    file => return Some(Ok(file)),
                },
            };
            if let Some(item) = outcome
                .map_err(|fault| Problem::new(&path, None, fault))
                .transpose()
            {
                return Some(item);
            }
        }
    }
}
