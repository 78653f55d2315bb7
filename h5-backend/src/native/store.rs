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

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

    use super::*;

    /// A file whose root header is half written until it has been looked at afresh this many times.
    struct Torn(Vec<u8>, AtomicU32);

    impl ByteSource for Torn {
        fn len(&self) -> u64 {
            ByteSource::len(&self.0)
        }

        fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
            self.0.read_at(offset, buffer)?;
            buffer[60] ^= u8::from(offset == 0 && self.1.load(Relaxed) > 0);
            Ok(())
        }

        fn refresh(&self) {
            self.1.store(self.1.load(Relaxed).saturating_sub(1), Relaxed);
        }
    }

    #[test]
    fn a_bad_checksum_is_retried_only_while_a_writer_is_at_work() {
        for (flags, looks, heals) in [(1, 3, true), (1, 100, false), (0, 1, false)] {
            let mut image = include_bytes!("../../tests/files/new_metadata.h5").to_vec();
            image[11] = flags;
            let checksum = crate::native::checksum::lookup3(&image[..44]);
            image[44..48].copy_from_slice(&checksum.to_le_bytes());
            let store = NativeFile::open(Arc::new(Torn(image, looks.into())), 0, &Hdf5::default()).unwrap();
            assert_eq!(store.object(store.root()).is_ok(), heals, "{flags} {looks}");
        }
    }
}
