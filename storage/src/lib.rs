//! Lists folders and buckets, and reads byte ranges of files on a disk or a server. The format readers get all their
//! bytes from here.
//!
//! [`Files`] lists the files to search. A [`Storage`] opens each as a [`ByteSource`] and detects its [`Format`].
//! A path can lead into a zip, and a folder of a [`StoreFormat`] is one file, which is read as a [`KeyStore`].
//! A [`CachedFile`] serves the many small reads of a parser from a block cache. Any path can be a URL:
//! [`StorageOptions`] hold the endpoints and credentials, and [`redact`] keeps those out of messages.
//!
//! ```
//! use h5q_storage::{Files, Format, Storage};
//!
//! let folder = tempfile::tempdir()?;
//! std::fs::write(folder.path().join("old.dat"), b"CDF\x01")?;
//!
//! let source = Files::new([folder.path()]).next().unwrap()?;
//! let bytes = Storage::default().open(&source.file)?;
//! assert_eq!(Format::of(&*bytes)?, Format::NetCdf3);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod archive;
mod block_cache;
mod cached_file;
mod counters;
mod detachable;
mod disk;
mod disk_keys;
mod input;
mod keys;
mod latency;
mod listing;
mod location;
mod locking;
mod options;
mod os;
mod overwriting;
mod passed_over;
mod place;
mod read_ahead;
mod redact;
#[cfg(feature = "remote")]
mod remote;
mod signature;
mod source;
mod storage;
mod url;

pub use block_cache::Bytes;
pub use cached_file::{CachedFile, zeroed};
pub use detachable::Detachable;
pub use input::{Input, Opened};
pub use keys::{ChunkFolders, KeyStore, KeyVisitor, OpenedStore, StoreFormat};
pub use listing::{Files, GlobError, Globs};
pub use location::parse_location;
pub use options::{OptionError, StorageOptions};
pub use os::{descriptor_limit, path_from_bytes};
pub use overwriting::data_in;
pub use redact::{redact, source_for};
pub use signature::{Foreign, Format};
pub use source::{ByteSource, Change, Site, changed};
pub use storage::Storage;
pub use url::{is_named_like_data, is_url, is_web_url};
