//! A file that libhdf5 has open.

use std::path::Path;
use std::sync::Arc;

use h5q_core::backend::{Kind, Links, ObjectId};
use h5q_storage::ByteSource;
use hdf5_sys::{h5f, h5p};

use super::handle::{Handle, c_string, locked};
use super::{links, version};
use crate::Result;
use crate::model::paths::FirstPaths;

pub(super) struct LibraryFile {
    pub(super) source: Arc<dyn ByteSource>,
    pub(super) handle: Handle,
    pub(super) root: ObjectId,
    first_paths: FirstPaths,
}

impl LibraryFile {
    pub(super) fn open(source: Arc<dyn ByteSource>) -> Result<Arc<Self>> {
        if source.is_in_archive() {
            return Err(crate::unsupported(
                "libhdf5 reads no file in an archive; unpack it",
            ));
        }
        if source.site().is_some() {
            return Err(crate::unsupported("libhdf5 reads only local files"));
        }
        let handle = open_unlocked(source.path())?;
        let root = version::info(&handle)?.address;
        Ok(Arc::new(Self {
            source,
            handle,
            root,
            first_paths: FirstPaths::default(),
        }))
    }

    pub(super) fn first_path(&self, address: ObjectId) -> Option<String> {
        self.first_paths.get(address, self.root, |object| {
            let mut found = Links::default();
            if let Ok(handle) = version::open_object(&self.handle, object)
                && version::info(&handle).is_ok_and(|info| info.kind == Kind::Group)
            {
                _ = links::read(&handle, &mut found);
            }
            found
        })
    }
}

fn open_unlocked(path: &Path) -> Result<Handle> {
    // A chunk is read in several batches, so even a large one has to fit. Few slots keep small ones from piling up.
    const CHUNK_CACHE_BYTES: usize = 256 << 20;
    const CHUNK_CACHE_SLOTS: usize = 47;
    let name = c_string(path.as_os_str().as_encoded_bytes())?;
    // SAFETY: the call takes no pointer.
    let access = locked(|| unsafe { h5p::H5Pcreate(*h5p::H5P_CLS_FILE_ACCESS) }).map(Handle)?;
    // SAFETY: the call takes no pointer.
    locked(|| unsafe { h5p::H5Pset_file_locking(access.0, 0, 1) })?;
    // SAFETY: the call takes no pointer.
    locked(|| unsafe {
        h5p::H5Pset_cache(access.0, 0, CHUNK_CACHE_SLOTS, CHUNK_CACHE_BYTES, 0.75)
    })?;
    let open = |flags| {
        // SAFETY: `name` is a C string.
        locked(|| unsafe { h5f::H5Fopen(name.as_ptr(), h5f::H5F_ACC_RDONLY | flags, access.0) })
            .map(Handle)
    };
    open(0).or_else(|fault| open(h5f::H5F_ACC_SWMR_READ).map_err(|_| fault))
}
