//! An open file of the native reader.

use std::sync::{Arc, OnceLock};

use h5q_core::{Fault, FaultKind};
use h5q_storage::{ByteSource, Change, Format, changed};

use super::cache_image;
use super::file::File;
use super::shared_indexes::SharedIndexes;
use super::superblock::Superblock;
use crate::Result;
use crate::context::Context;
use crate::lookup::{self, Purpose};
use crate::model::paths::FirstPaths;

/// One index of the shared message table.
pub(super) struct SharedHeap {
    /// A bit for each kind of message that it holds.
    pub(super) kinds: u16,
    pub(super) address: Option<u64>,
}

pub(crate) struct NativeFile {
    pub(super) file: File,
    pub(super) superblock: Superblock,
    pub(super) shared_heaps: OnceLock<Result<Vec<SharedHeap>>>,
    pub(super) first_paths: FirstPaths,
    pub(super) chunk_indexes: SharedIndexes,
    /// Present if another file's name for this one was only guessed to mean it.
    pub(super) warning: Option<Fault>,
}

impl NativeFile {
    pub(crate) fn open(source: Arc<dyn ByteSource>, context: &Arc<Context>) -> Result<Arc<Self>> {
        Self::find_and_read(source, context).map(Arc::new)
    }

    /// Opens the file whose signature is at `base`.
    pub(crate) fn open_at(
        source: Arc<dyn ByteSource>,
        base: u64,
        context: &Arc<Context>,
    ) -> Result<Arc<Self>> {
        Self::read(File::new(source, base, context)).map(Arc::new)
    }

    /// Opens a file that this one names.
    pub(super) fn open_other(&self, name: &[u8], purpose: Purpose) -> Result<Arc<Self>> {
        let context = &self.file.context;
        let found = lookup::open(&context.storage, &**self.file.source(), name, purpose)?;
        Ok(Arc::new(Self {
            warning: found.warning,
            ..Self::find_and_read(found.bytes, context)?
        }))
    }

    fn find_and_read(source: Arc<dyn ByteSource>, context: &Arc<Context>) -> Result<Self> {
        match Format::of(&*source)? {
            Format::Hdf5 { base } => Self::read(File::new(source, base, context)),
            other => Err(other.refusal()),
        }
    }

    fn read(mut file: File) -> Result<Self> {
        // A writer rewrites the superblock at each flush, so one bad read proves nothing.
        let superblock = Superblock::read(&file).or_else(|_| {
            file.refresh();
            Superblock::read(&file)
        })?;
        if superblock.is_marked_open {
            file.source().refresh();
            file.allow_retries();
        }
        superblock.check_whole(&file)?;
        file.sizes = superblock.sizes;
        file.is_truncated = superblock.length > file.len() && !superblock.is_marked_open;
        if let Some(extension) = superblock.extension {
            cache_image::apply(&mut file, extension)?;
        }
        Ok(Self {
            file,
            superblock,
            shared_heaps: OnceLock::new(),
            first_paths: FirstPaths::default(),
            chunk_indexes: SharedIndexes::default(),
            warning: None,
        })
    }

    /// What a user should know of the file, although it can be searched.
    pub(super) fn notice(&self) -> Option<Fault> {
        if self.warning.is_some() {
            return self.warning.clone();
        }
        if self.file.is_truncated {
            let message = format!(
                "the file is truncated: it has {} of {} bytes",
                self.file.len(),
                self.superblock.length
            );
            return Some(Fault::new(FaultKind::Truncated, message));
        }
        let message = "the file is marked as open for writing; it is read as far as it was flushed";
        self.superblock
            .is_marked_open
            .then(|| Fault::new(FaultKind::Warning, message))
    }

    /// Fails if what was read may be a mixture of two states of the file.
    pub(super) fn verify(&self) -> Result<()> {
        let is_unexpected =
            self.file.source().check()? == Change::Written && !self.superblock.is_marked_open;
        if is_unexpected {
            Err(changed("was rewritten"))
        } else {
            Ok(())
        }
    }
}
