//! The input and the result of listing one folder, on a disk or in a bucket.

use std::path::PathBuf;

use h5q_core::Fault;
use h5q_core::backend::Stamp;

use super::globs::Globs;
use crate::storage::Storage;

/// The settings that all folders of one listing share.
#[derive(Clone, Default)]
pub(super) struct Request {
    pub(super) storage: Storage,
    pub(super) globs: Globs,
    /// Whether each file needs its size and times, as for an index.
    pub(super) wants_stamps: bool,
}

/// A folder to list, or a path that the user gave and that may turn out to be one.
pub(super) struct Folder {
    pub(super) path: PathBuf,
    pub(super) role: Role,
}

/// How the listing came to a folder.
pub(super) enum Role {
    /// The user named it.
    Root,
    Subfolder,
    /// A symbolic link leads to it, so it may be part of a loop.
    Linked,
    /// The rest of a prefix in a bucket. This is the last entry of the page before.
    #[cfg(feature = "remote")]
    NextPage(Box<Progress>),
}

/// How far the listing of a prefix has come.
#[cfg(feature = "remote")]
#[derive(Default)]
pub(super) struct Progress {
    pub(super) prefix: String,
    /// The continuation token for the next page.
    pub(super) token: Option<String>,
    /// The tokens so far, to notice a server that goes round in circles.
    pub(super) used_tokens: std::collections::HashSet<String>,
    /// The folders that a request has asked about, so that none is asked about twice.
    pub(super) probed_folders: std::collections::HashSet<String>,
    /// The keys that are held back, without the prefix.
    pub(super) order: super::key_order::KeyOrder<Option<Stamp>>,
}

/// What an entry of a folder is.
pub(super) enum Content {
    File(Option<Stamp>),
    /// `None` once the folder has been handed over to be listed.
    Folder(Option<Role>),
    /// A broken link, or an entry that may not be examined.
    Unusable(Fault),
}

pub(super) struct Entry {
    pub(super) path: PathBuf,
    pub(super) content: Content,
}

/// The entries of a folder that pass the globs, sorted by name.
#[derive(Default)]
pub(super) struct Listing {
    /// Equal for two paths to one folder. Prefixes in a bucket have none.
    pub(super) identity: Option<u128>,
    pub(super) entries: Vec<Entry>,
    /// Set if the listing failed, so that `entries` may be incomplete.
    pub(super) fault: Option<Fault>,
}

pub(super) enum Listed {
    Folder(Listing),
    /// The root is no folder. If it is absent or unreadable, opening it will report that.
    File(Option<Stamp>),
}

impl From<Fault> for Listed {
    fn from(fault: Fault) -> Self {
        Self::Folder(Listing {
            fault: Some(fault),
            ..Listing::default()
        })
    }
}
