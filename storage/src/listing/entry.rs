//! The input and the result of listing one folder, on a disk or in a bucket.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use h5q_core::Fault;
use h5q_core::backend::{Handoff, Secret, Source, Stamp};

use super::globs::Globs;
use crate::keys::{ChunkFolders, StoreFormat};
use crate::storage::Storage;

/// The settings that all folders of one listing share.
#[derive(Clone, Default)]
pub(super) struct Request {
    pub(super) storage: Storage,
    pub(super) globs: Globs,
    /// Whether each file needs its size and times, as for an index.
    pub(super) wants_stamps: bool,
    /// The most keys that a store with a stamp may have, if that is not the usual number.
    pub(super) most_stamped_keys: Option<usize>,
}

impl Request {
    /// Whether the globs keep a file or, since that may be a zip, perhaps one of its members.
    pub(super) fn may_want(&self, file: &Path) -> bool {
        self.globs.includes(file) || self.storage.opens_archives()
    }
}

/// A folder to list, or a path that the user gave and that may turn out to be one.
pub(super) struct Folder {
    pub(super) path: PathBuf,
    pub(super) role: Role,
}

/// How the listing came to a folder.
pub(super) enum Role {
    /// The user named it.
    Root(Box<Source>),
    Subfolder {
        /// Whether a symbolic link leads to it, so that it may be part of a loop.
        is_linked: bool,
        /// Set if the folder above it belongs to a store.
        in_store: Option<Box<InStore>>,
    },
    /// A file in a folder, which is opened if it is an archive.
    File(Option<Stamp>),
    /// The rest of a prefix in a bucket. This is the last entry of the page before.
    #[cfg(feature = "remote")]
    NextPage(Box<Progress>),
}

impl Role {
    pub(super) fn subfolder(is_linked: bool) -> Self {
        Self::Subfolder {
            is_linked,
            in_store: None,
        }
    }

    pub(super) fn in_store(&self) -> Option<&InStore> {
        match self {
            Self::Subfolder { in_store, .. } => in_store.as_deref(),
            _ => None,
        }
    }
}

/// Where a folder lies in a store.
#[derive(Clone)]
pub(super) struct InStore {
    pub(super) format: Arc<dyn StoreFormat>,
    pub(super) chunk_folders: Arc<ChunkFolders>,
    /// The folder's key, with its slash.
    pub(super) folder: String,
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
    /// The path of the last file that has been delivered.
    pub(super) last_path: Option<PathBuf>,
    /// The keys that are held back, without the prefix.
    pub(super) order: super::key_order::KeyOrder<Option<Stamp>>,
}

/// What an entry of a folder is.
pub(super) enum Content {
    File(Option<Stamp>),
    /// A member of a zip, or a store in one.
    InZip(Box<Item>),
    /// `None` once the folder has been handed over to be listed.
    Folder(Option<Role>),
    /// A broken link, or an entry that may not be examined.
    Unusable(Fault),
}

/// What a listing knows of a file or a store, besides its path.
#[derive(Default)]
pub(super) struct Item {
    pub(super) stamp: Option<Stamp>,
    pub(super) handoff: Handoff,
    pub(super) secret: Option<Secret>,
}

impl Item {
    pub(super) fn stamped(stamp: Option<Stamp>) -> Self {
        Self {
            stamp,
            ..Self::default()
        }
    }

    pub(super) fn added_to(self, mut source: Source) -> Source {
        source.stamp = self.stamp;
        source.handoff = self.handoff;
        source.secret = source.secret.or(self.secret);
        source
    }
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
    /// Set if the folder is a store, which is searched before the files in it.
    pub(super) store: Option<Box<Item>>,
    pub(super) entries: Vec<Entry>,
    /// Set if the listing of a prefix has started again. The files up to this one have been delivered already.
    pub(super) resumes_after: Option<PathBuf>,
    /// Set if the listing failed, so that `entries` may be incomplete.
    pub(super) fault: Option<Fault>,
}

pub(super) enum Listed {
    Folder(Listing),
    /// It is no folder. If it is absent or unreadable, opening it will report that.
    File(Item),
}

impl From<Fault> for Listed {
    fn from(fault: Fault) -> Self {
        Self::Folder(Listing {
            fault: Some(fault),
            ..Listing::default()
        })
    }
}

/// Whether an entry has been delivered in full, if the files up to `last` have. Paths compare in search order.
pub(super) fn is_delivered(entry: &Entry, last: &Path) -> bool {
    let holds_last = entry.path != last && last.starts_with(&entry.path);
    entry.path.as_path() <= last && !holds_last
}
