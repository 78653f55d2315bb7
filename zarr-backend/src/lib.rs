//! Zarr 2 and 3 behind the traits of `h5q-core`, written from their specifications.
//!
//! ```
//! use std::sync::Arc;
//!
//! use h5q_core::Value;
//! use h5q_core::backend::Source;
//! use h5q_storage::{Input, Storage};
//! use h5q_zarr::Zarr;
//!
//! let folder = tempfile::tempdir()?;
//! let group = r#"{"zarr_format": 3, "node_type": "group", "attributes": {"site": "Oslo"}}"#;
//! std::fs::write(folder.path().join("zarr.json"), group)?;
//!
//! let storage = Storage::default().with_store_formats([Arc::new(Zarr::V3) as _]);
//! let Input::Store(found) = storage.open_input(&Source::new(folder.path()))? else { panic!() };
//! let store = found.format.open(found.keys)?;
//! assert_eq!(store.object(store.root())?.attribute("site")?, Some(Ok(Value::from("Oslo"))));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod array;
mod chunk_keys;
mod codecs;
mod documents;
mod dtype;
mod fetch;
mod fill;
mod hierarchy;
mod json;
mod metadata;
mod object;
mod texts;
mod version;

use std::sync::{Arc, OnceLock};

use h5q_core::Fault;
use h5q_core::backend::Store;
use h5q_storage::{ChunkFolders, KeyStore, StoreFormat};

use documents::Documents;
use hierarchy::Hierarchy;
pub use version::Zarr;
use version::{ZARR_JSON, ZARRAY, ZATTRS, ZGROUP, ZMETADATA};

impl StoreFormat for Zarr {
    fn name(&self) -> &'static str {
        match self {
            Self::V2 => "Zarr 2",
            Self::V3 => "Zarr 3",
        }
    }

    fn marks(&self) -> &[&'static str] {
        match self {
            Self::V2 => &[ZGROUP, ZARRAY],
            Self::V3 => &[ZARR_JSON],
        }
    }

    fn other_metadata(&self) -> &[&'static str] {
        match self {
            Self::V2 => &[ZATTRS, ZMETADATA],
            Self::V3 => &[],
        }
    }

    fn chunk_folders(&self, keys: Arc<dyn KeyStore>) -> ChunkFolders {
        let (version, documents) = (*self, OnceLock::new());
        Box::new(move |folder| {
            let documents = documents.get_or_init(|| Documents::open(Arc::clone(&keys), version));
            // The search reports what cannot be read. Any folder may have a file called zarr.json, so the top is still listed.
            let is_array = documents.is_array(folder);
            is_array.unwrap_or(!folder.is_empty())
        })
    }

    fn open(&self, keys: Arc<dyn KeyStore>) -> Result<Arc<dyn Store>, Fault> {
        Ok(Arc::new(Hierarchy::open(Documents::open(keys, *self))?))
    }
}
