//! The second reader: libhdf5, through the `hdf5` crate's lock and its raw bindings.
//!
//! The crate's safe layer wants types at compile time and names in UTF-8, and a search has neither.
//! Elements are read in their stored type, so that libhdf5 converts nothing but pointers.
#![allow(unsafe_code)]

mod data;
mod datatype;
mod handle;
mod memory;
mod object;
mod sources;
mod version;

use std::os::unix::ffi::OsStrExt;
use std::sync::Arc;

use h5q_core::backend::{Data, Object, ObjectId, Store};
use handle::{Handle, c_string, call};
use hdf5_sys::{h5f, h5p};
use object::LibraryObject;

use crate::disk::ByteSource;
use crate::model::paths::FirstPaths;
use crate::{Hdf5, Result};

pub(crate) struct LibraryFile {
    source: Arc<dyn ByteSource>,
    backend: Hdf5,
    handle: Handle,
    root: ObjectId,
    first_paths: FirstPaths,
}

impl LibraryFile {
    pub(crate) fn open(source: Arc<dyn ByteSource>, backend: &Hdf5) -> Result<Self> {
        let handle = open_unlocked(source.path())?;
        let root = version::info(&handle)?.address;
        Ok(Self { source, backend: backend.clone(), handle, root, first_paths: FirstPaths::default() })
    }

    /// The array of the dataset at `address`.
    pub(crate) fn data(&self, address: ObjectId) -> Result<Box<dyn Data + '_>> {
        data::open(self, address)
    }
}

fn open_unlocked(path: &std::path::Path) -> Result<Handle> {
    const CHUNK_CACHE_BYTES: usize = 48 << 20;
    let name = c_string(path.as_os_str().as_bytes())?;
    let access = call!(h5p::H5Pcreate(*h5p::H5P_CLS_FILE_ACCESS)).map(Handle)?;
    call!(h5p::H5Pset_file_locking(access.0, 0, 1))?;
    call!(h5p::H5Pset_cache(access.0, 0, 4099, CHUNK_CACHE_BYTES, 0.75))?;
    let open = |flags| call!(h5f::H5Fopen(name.as_ptr(), h5f::H5F_ACC_RDONLY | flags, access.0)).map(Handle);
    open(0).or_else(|fault| open(h5f::H5F_ACC_SWMR_READ).map_err(|_| fault))
}

impl Store for LibraryFile {
    fn identity(&self) -> u128 {
        self.source.identity()
    }

    fn root(&self) -> ObjectId {
        self.root
    }

    fn object(&self, id: ObjectId) -> Result<Box<dyn Object + '_>> {
        Ok(Box::new(LibraryObject::open(self, id)?))
    }

    fn open_linked(&self, file: &[u8]) -> Result<Arc<dyn Store>> {
        self.backend.open_linked(&*self.source, file)
    }

    fn verify(&self) -> Result<()> {
        self.source.check_unchanged().map(|_| ())
    }
}
