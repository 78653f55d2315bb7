//! Handing the chunks that need a third-party filter to libhdf5, whose plugins may undo it.

use std::cell::OnceCell;
use std::sync::Arc;

use h5q_core::FaultKind;
use h5q_core::data::{Block, Slab, Split};

use super::entry::Entry;
use super::open_file::NativeFile;
use super::stored_array::StoredArray;
use crate::model::array::Array;
use crate::model::dataset::Dataspace;
use crate::model::datatype::Datatype;
use crate::{Result, unsupported};

/// Reads natively where it can. A writer may skip a filter for some chunks, so this is decided read by read.
pub(super) struct WithFallback {
    native: StoredArray,
    store: Arc<NativeFile>,
    address: u64,
    library: OnceCell<Result<Box<dyn Array>>>,
}

impl WithFallback {
    pub(super) fn new(native: StoredArray, entry: &Entry<'_>) -> Self {
        Self {
            native,
            store: Arc::clone(entry.store),
            address: entry.address,
            library: OnceCell::new(),
        }
    }

    fn with_either<T>(
        &self,
        slab: &Slab,
        mut read: impl FnMut(&dyn Array) -> Result<T>,
    ) -> Result<T> {
        let refusal = match read(&self.native) {
            Err(fault) if fault.kind() == FaultKind::Unsupported => fault,
            outcome => return outcome,
        };
        let filter = self.native.unsupported_filter(slab).ok_or(refusal)?;
        let open = || self.open_library(&format!("filter {} ({})", filter.id, filter.name()));
        read(
            self.library
                .get_or_init(open)
                .as_deref()
                .map_err(Clone::clone)?,
        )
    }

    fn open_library(&self, filter: &str) -> Result<Box<dyn Array>> {
        let file = &self.store.file;
        if file.context.reader == crate::context::Reader::Native {
            return Err(unsupported(format_args!(
                "the native reader cannot read {filter}; the auto reader uses libhdf5 for it"
            )));
        }
        log::debug!(
            "the dataset at address {} of {} goes to libhdf5 for {filter}",
            self.address,
            file.source().path().display()
        );
        #[cfg(feature = "libhdf5")]
        return crate::library::open_array(file.source().clone(), self.address)
            .map_err(|fault| fault.within(format_args!("reading {filter}")));
        #[cfg(not(feature = "libhdf5"))]
        Err(unsupported(format_args!(
            "the dataset needs {filter}, and this h5q was built without libhdf5"
        )))
    }
}

impl Array for WithFallback {
    fn datatype(&self) -> &Datatype {
        self.native.datatype()
    }

    fn dataspace(&self) -> &Dataspace {
        self.native.dataspace()
    }

    fn fill(&self) -> Option<&[u8]> {
        self.native.fill()
    }

    fn read_into(&self, slab: &Slab, out: &mut [u8]) -> Result<()> {
        self.with_either(slab, |array| array.read_into(slab, out))
    }

    fn read(&self, slab: &Slab) -> Result<Block> {
        self.with_either(slab, |array| array.read(slab))
    }

    fn split(&self, slab: &Slab) -> Split {
        self.native.split(slab)
    }

    fn will_read(&self, slab: &Slab) {
        self.native.will_read(slab);
    }

    fn block_length(&self) -> u64 {
        self.native.block_length()
    }
}
