//! Formats that store one file's content under many keys, as Zarr does in a folder.

use std::ops::ControlFlow;
use std::sync::Arc;

use h5q_core::backend::{Stamp, Store};
use h5q_core::{Fault, FaultKind};

use crate::source::ByteSource;

/// The values below one folder, bucket prefix, web URL or folder of a zip.
///
/// A key is a relative path with `/` between its parts, such as `tas/c/0`. A folder is empty or ends in `/`.
pub trait KeyStore: Send + Sync {
    /// The whole value of a key, or `None` if it is absent.
    ///
    /// # Errors
    ///
    /// Fails if the value is longer than `limit`, or cannot be read. A key that is denied is not absent.
    fn get(&self, key: &str, limit: u64) -> Result<Option<Vec<u8>>, Fault>;

    /// As [`get`](Self::get) for each key, in parallel where that saves waiting.
    fn get_many(&self, keys: &[String], limit: u64) -> Vec<Result<Option<Vec<u8>>, Fault>> {
        keys.iter().map(|key| self.get(key, limit)).collect()
    }

    /// Opens a value to read ranges of it, or returns `None` if it is absent.
    ///
    /// # Errors
    ///
    /// Fails if the value cannot be read.
    fn open(&self, key: &str) -> Result<Option<Arc<dyn ByteSource>>, Fault>;

    /// The names of the folders directly in a folder.
    ///
    /// # Errors
    ///
    /// Fails if the folder cannot be listed. On a web server none can, and the fault is [`FaultKind::Unsupported`].
    fn subfolders(&self, folder: &str) -> Result<Vec<String>, Fault>;

    /// Visits the keys at all depths below a folder, without that folder, in any order.
    ///
    /// # Errors
    ///
    /// As [`subfolders`](Self::subfolders).
    fn walk(&self, folder: &str, visit: &mut KeyVisitor<'_>) -> Result<(), Fault>;

    /// Equal for two stores exactly when they are the same folder.
    fn identity(&self) -> u128;

    /// Whether each read is a request to a server.
    fn is_remote(&self) -> bool {
        false
    }

    /// Whether a summary of the metadata is to be read in place of the metadata, although it can be stale.
    fn trusts_consolidated(&self) -> bool {
        false
    }

    /// Makes sure that the store is still there, since otherwise all its keys would seem to be absent.
    ///
    /// # Errors
    ///
    /// Fails if the store has vanished or been replaced.
    fn check(&self) -> Result<(), Fault> {
        Ok(())
    }
}

/// Takes a key and its stamp, which is `None` if the storage cannot vouch for one.
pub type KeyVisitor<'a> = dyn FnMut(&str, Option<Stamp>) -> ControlFlow<()> + 'a;

/// Tells whether a folder of a store holds only chunks, so that a listing need not enter it.
pub type ChunkFolders = Box<dyn Fn(&str) -> bool + Send + Sync>;

/// A format in which a folder is one file, such as Zarr.
pub trait StoreFormat: Send + Sync {
    /// What to call it.
    fn name(&self) -> &'static str;

    /// The names of the files that make their folder a store, or a part of the store around it.
    fn marks(&self) -> &[&'static str];

    /// The names of its other files of metadata. Like the marks, they are not searched as files.
    fn other_metadata(&self) -> &[&'static str] {
        &[]
    }

    /// Prepares to tell the folders of chunks in one store. All other folders are searched for files of other formats.
    fn chunk_folders(&self, _keys: Arc<dyn KeyStore>) -> ChunkFolders {
        Box::new(|_| false)
    }

    /// Opens a store that has one of the marks.
    ///
    /// # Errors
    ///
    /// If the store is damaged or cannot be read. The search reports that with the store's name, and goes on.
    fn open(&self, keys: Arc<dyn KeyStore>) -> Result<Arc<dyn Store>, Fault>;
}

/// A store, and the format whose mark it has.
#[derive(Clone)]
#[non_exhaustive]
pub struct OpenedStore {
    /// The store's keys.
    pub keys: Arc<dyn KeyStore>,
    /// The store's format.
    pub format: Arc<dyn StoreFormat>,
}

impl OpenedStore {
    /// A stamp that changes with that of any key. `None` if a key has none, or there are more than `most_keys`.
    pub(crate) fn stamp(&self, most_keys: usize) -> Option<Stamp> {
        let mut whole = Some(Stamp::default());
        let mut count = 0;
        let walked = self.keys.walk("", &mut |key, stamp| {
            count += 1;
            let both = whole.zip(stamp).filter(|_| count <= most_keys);
            whole = both.map(|(whole, stamp)| with_key(whole, key, stamp));
            whole.map_or(ControlFlow::Break(()), |_| ControlFlow::Continue(()))
        });
        walked.ok().and(whole)
    }
}

/// Adds a key to the stamp of its store. The result does not depend on the order of the keys.
fn with_key(whole: Stamp, key: &str, stamp: Stamp) -> Stamp {
    // Indexes store this hash, so it must not change with the compiler or the machine.
    let hash = twox_hash::XxHash64::oneshot;
    let parts = [
        stamp.size,
        stamp.modified as u64,
        stamp.changed as u64,
        stamp.version,
    ];
    let version = hash(
        hash(0, key.as_bytes()),
        parts.map(u64::to_le_bytes).as_flattened(),
    );
    Stamp {
        size: whole.size.wrapping_add(stamp.size),
        modified: whole.modified.max(stamp.modified),
        changed: whole.changed.max(stamp.changed),
        version: whole.version.wrapping_add(version),
    }
}

/// The formats of stores that a storage knows, in the order in which they are asked.
#[derive(Clone, Default)]
pub(crate) struct StoreFormats(pub(crate) Arc<[Arc<dyn StoreFormat>]>);

impl StoreFormats {
    /// The first format of whose marks `has_file` finds one.
    pub(crate) fn marked(
        &self,
        mut has_file: impl FnMut(&str) -> bool,
    ) -> Option<Arc<dyn StoreFormat>> {
        let mut formats = self.0.iter();
        let found = formats.find(|format| format.marks().iter().any(|mark| has_file(mark)));
        found.cloned()
    }

    /// The names of all formats' marks and other metadata.
    pub(crate) fn metadata_files(&self) -> impl Iterator<Item = &'static str> {
        let formats = self.0.iter();
        formats.flat_map(|format| {
            format
                .marks()
                .iter()
                .chain(format.other_metadata())
                .copied()
        })
    }

    /// Whether the last part of a key names a file of metadata.
    pub(crate) fn is_metadata(&self, key: &str) -> bool {
        let (_, name) = split_key(key);
        self.metadata_files().any(|known| known == name)
    }
}

/// A key's folder, with its slash, and its last part.
pub(crate) fn split_key(key: &str) -> (&str, &str) {
    key.split_at(key.rfind('/').map_or(0, |at| at + 1))
}

/// The key that a relative path leads to from another key, unless it climbs out of the bucket or archive.
pub(crate) fn resolve_key(key: &str, relative: &str) -> Option<String> {
    let mut parts: Vec<&str> = key.split('/').collect();
    parts.pop();
    for part in relative.split('/') {
        match part {
            "" | "." => {}
            ".." => _ = parts.pop()?,
            name => parts.push(name),
        }
    }
    Some(parts.join("/"))
}

/// Whether a part of a key can belong to a chunk's key: `0`, `3.14`, `c` or `c.3.14`.
pub(crate) fn looks_like_chunk(name: &str) -> bool {
    let is_number = |text: &str| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
    name == "c"
        || name
            .strip_prefix("c.")
            .unwrap_or(name)
            .split('.')
            .all(is_number)
}

pub(crate) fn too_long(limit: u64) -> Fault {
    let message = format!("it is larger than the limit of {} MiB", limit >> 20);
    Fault::new(FaultKind::Limit, message)
}

/// An identity for what has no inode. `sort` keeps apart the kinds of such things, and is no device's number.
pub(crate) fn hashed_identity(sort: u64, parts: impl std::hash::Hash) -> u128 {
    use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
    let hash = BuildHasherDefault::<DefaultHasher>::new().hash_one(parts);
    u128::from(u64::MAX - sort) << 64 | u128::from(hash)
}
