//! What listing one folder gives, on any kind of storage.

use std::path::PathBuf;

use h5q_core::Fault;
use h5q_core::backend::Stamp;

/// A folder to list, or a path that the user gave and that may turn out to be one.
pub(super) struct Folder {
    pub(super) path: PathBuf,
    pub(super) role: Role,
}

pub(super) enum Role {
    /// The user named it.
    Root,
    Subfolder,
    /// A symbolic link leads to it, so it may be part of a loop.
    Linked,
    /// A prefix in a bucket whose objects came with the listing of a prefix above.
    #[cfg(feature = "remote")]
    Known(Vec<crate::remote::Object>),
}

pub(super) enum Content {
    File(Option<Stamp>),
    /// `None` once the folder has been handed over to be listed.
    Folder(Option<Role>),
    Unusable(Fault),
}

pub(super) struct Entry {
    pub(super) path: PathBuf,
    pub(super) content: Content,
}

/// The wanted entries of a folder, by name.
#[derive(Default)]
pub(super) struct Listing {
    /// Equal for two paths to one folder. Prefixes in a bucket have none.
    pub(super) identity: Option<u128>,
    pub(super) entries: Vec<Entry>,
    /// Why there may be more entries than these.
    pub(super) fault: Option<Fault>,
}

pub(super) enum Listed {
    Folder(Listing),
    /// A root that is no folder. Whatever else is wrong with it shows when it is opened.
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
