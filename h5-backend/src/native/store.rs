//! An open file of the native reader.

use std::sync::{Arc, OnceLock};

use h5q_core::backend::{Object, ObjectId, Store};
use h5q_core::{Fault, FaultKind};

use super::file::File;
use super::object::NativeObject;
use super::superblock::Superblock;
use crate::disk::{self, ByteSource};
use crate::model::paths::FirstPaths;
use crate::{Hdf5, Result};

/// For each index of shared messages, the kinds that it holds and the address of its heap.
type SharedHeaps = Vec<(u16, Option<u64>)>;

pub(crate) struct NativeFile {
    pub(super) file: File,
    pub(super) superblock: Superblock,
    pub(super) shared_heaps: OnceLock<Result<SharedHeaps>>,
    pub(super) first_paths: FirstPaths,
    /// The same file in libhdf5, opened for the first dataset that needs it.
    #[cfg(feature = "libhdf5")]
    pub(super) library: OnceLock<Result<crate::library::LibraryFile>>,
}

impl NativeFile {
    /// Opens the file whose signature is at `base`.
    pub(crate) fn open(source: Arc<dyn ByteSource>, base: u64, backend: &Hdf5) -> Result<Self> {
        let mut file = File::new(Arc::clone(&source), base, backend);
        // A writer rewrites the superblock at each flush, so one bad read proves nothing.
        let superblock = Superblock::read(&file).or_else(|_| {
            file = File::new(source, base, backend);
            Superblock::read(&file)
        })?;
        if superblock.is_marked_open {
            file.source.refresh();
            file.allow_retries();
        }
        superblock.check_whole(&file)?;
        file.sizes = superblock.sizes;
        file.is_truncated = superblock.length > file.len() && !superblock.is_marked_open;
        Ok(Self {
            file,
            superblock,
            shared_heaps: OnceLock::new(),
            first_paths: FirstPaths::default(),
            #[cfg(feature = "libhdf5")]
            library: OnceLock::new(),
        })
    }
}

impl Store for NativeFile {
    fn identity(&self) -> u128 {
        self.file.source.identity()
    }

    fn root(&self) -> ObjectId {
        self.superblock.root
    }

    fn object(&self, id: ObjectId) -> Result<Box<dyn Object + '_>> {
        Ok(self.file.retrying(|| NativeObject::read(self, id))?)
    }

    fn open_linked(&self, file: &[u8]) -> Result<Arc<dyn Store>> {
        self.file.backend.open_linked(&*self.file.source, file)
    }

    fn notice(&self) -> Option<Fault> {
        if self.file.is_truncated {
            let (has, needs) = (self.file.len(), self.superblock.length);
            return Some(Fault::new(
                FaultKind::Truncated,
                format_args!("the file is truncated: it has {has} of {needs} bytes"),
            ));
        }
        let message = "the file is marked as open for writing; it is read as far as it was flushed";
        self.superblock.is_marked_open.then(|| Fault::new(FaultKind::Warning, message))
    }

    fn verify(&self) -> Result<()> {
        let was_written = self.file.source.check_unchanged()?;
        if was_written && !self.superblock.is_marked_open {
            Err(disk::changed("was rewritten"))
        } else {
            Ok(())
        }
    }
}
