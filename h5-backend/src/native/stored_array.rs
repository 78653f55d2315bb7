//! The elements of a dataset that is not virtual, in whichever layout they are stored.

use std::ops::ControlFlow;
use std::sync::Arc;

use h5q_core::backend::BlockVisitor;
use h5q_core::data::{Elements, Slab, strides};

use super::chunked::Chunked;
use super::entry::Entry;
use super::external::External;
use super::message::layout::Layout;
use super::message::{external_files, kind};
use super::open_file::NativeFile;
use crate::model::array::{Array, repeated};
use crate::model::dataset::{Dataspace, Filter};
use crate::model::datatype::Datatype;
use crate::model::limits::{self, MAX_CHUNK_BYTES};
use crate::model::trail::Trail;
use crate::{Result, damaged};

const CONTIGUOUS: &str = "contiguous data";

/// A scan hands on blocks that stay in the processor's cache.
const SCAN_BYTES: u64 = 64 << 10;

pub(super) struct StoredArray {
    store: Arc<NativeFile>,
    datatype: Datatype,
    dataspace: Dataspace,
    fill: Vec<u8>,
    storage: Storage,
}

enum Storage {
    Unwritten,
    Unbroken(Unbroken),
    Chunked(Box<Chunked>),
}

/// All elements in one row-major run of bytes.
enum Unbroken {
    Compact(Vec<u8>),
    Contiguous { address: u64 },
    External(External),
}

impl Storage {
    fn open(
        entry: &Entry<'_>,
        dataspace: &Dataspace,
        datatype: &Datatype,
        trail: &Trail,
    ) -> Result<Self> {
        let file = &entry.store.file;
        let length = dataspace.byte_count(datatype)?;
        if length == 0 {
            return Ok(Self::Unwritten);
        }
        if let Some(segments) = entry.optional(kind::EXTERNAL_FILES, external_files::parse)? {
            return Ok(Self::Unbroken(Unbroken::External(External::new(
                segments, length, trail,
            )?)));
        }
        Ok(match entry.layout()? {
            Layout::Compact(stored) if stored.len() as u64 >= length => {
                Self::Unbroken(Unbroken::Compact(stored))
            }
            Layout::Contiguous { address: None, .. } => Self::Unwritten,
            Layout::Contiguous {
                address: Some(address),
                size,
            } if size.is_none_or(|size| size >= length) => {
                file.retrying(|| file.check_range(address, length, CONTIGUOUS))?;
                Self::Unbroken(Unbroken::Contiguous { address })
            }
            Layout::Chunked(chunking) => Self::Chunked(Box::new(Chunked::open(
                file,
                chunking,
                entry.filters()?,
                dataspace,
                datatype.size,
            )?)),
            _ => {
                return Err(damaged(
                    "damaged data layout message: it holds less than the dataset's shape and type need",
                ));
            }
        })
    }
}

/// The bytes that a dataset's elements take where they are stored. A virtual dataset stores none.
pub(super) fn stored_bytes(entry: &Entry<'_>) -> Result<u64> {
    if matches!(entry.layout()?, Layout::Virtual(_)) {
        return Ok(0);
    }
    let datatype = entry.datatype()?;
    let dataspace = entry.stored_dataspace()?;
    match Storage::open(entry, &dataspace, &datatype, &Trail::default())? {
        Storage::Unwritten => Ok(0),
        Storage::Unbroken(_) => dataspace.byte_count(&datatype),
        Storage::Chunked(chunked) => Ok(chunked.stored_bytes()),
    }
}

impl StoredArray {
    pub(super) fn open(entry: &Entry<'_>, trail: &Trail) -> Result<Self> {
        let datatype = entry.datatype()?;
        let dataspace = entry.stored_dataspace()?;
        Ok(Self {
            store: Arc::clone(entry.store),
            fill: entry.fill_bytes(&datatype)?,
            storage: Storage::open(entry, &dataspace, &datatype, trail)?,
            datatype,
            dataspace,
        })
    }

    /// A filter that some written chunk went through, and that this reader cannot undo.
    pub(super) fn unsupported_filter(&self) -> Option<&Filter> {
        let Storage::Chunked(chunked) = &self.storage else {
            return None;
        };
        chunked.unsupported_filter(&self.store.file)
    }

    /// Reads each stretch of the slab that is unbroken in the array.
    fn read_runs(&self, storage: &Unbroken, slab: &Slab, out: &mut [u8]) -> Result<()> {
        let element_size = self.datatype.size as u64;
        let strides = strides(&self.dataspace.lengths, element_size);
        let (run_length, offsets) = slab.runs(&strides, element_size);
        for (run, offset) in out.chunks_mut(run_length as usize).zip(offsets) {
            match storage {
                Unbroken::Compact(stored) => {
                    run.copy_from_slice(&stored[offset as usize..][..run.len()])
                }
                Unbroken::Contiguous { address } => {
                    self.store
                        .file
                        .read_run(address + offset, run, CONTIGUOUS)?
                }
                Unbroken::External(external) => external.read(&self.store.file, offset, run)?,
            }
        }
        Ok(())
    }

    fn visit_bytes(
        &self,
        bytes: &[u8],
        repeats: u64,
        visit: &mut BlockVisitor<'_>,
    ) -> Result<ControlFlow<()>> {
        for block in
            bytes.chunks(self.datatype.elements_in(SCAN_BYTES) as usize * self.datatype.size)
        {
            if visit(self.datatype.elements(block, &*self.store)?, repeats).is_break() {
                return Ok(ControlFlow::Break(()));
            }
        }
        Ok(ControlFlow::Continue(()))
    }
}

impl Array for StoredArray {
    fn datatype(&self) -> &Datatype {
        &self.datatype
    }

    fn dataspace(&self) -> &Dataspace {
        &self.dataspace
    }

    fn fill(&self) -> Option<&[u8]> {
        Some(&self.fill)
    }

    fn read_bytes(&self, slab: &Slab) -> Result<Vec<u8>> {
        let count = slab.element_count();
        match &self.storage {
            Storage::Unwritten => repeated(&self.fill, count),
            Storage::Chunked(chunked) => {
                let mut out = repeated(&self.fill, count)?;
                chunked.read(&self.store.file, slab, &mut out).map(|()| out)
            }
            Storage::Unbroken(storage) => {
                let length = count.saturating_mul(self.datatype.size as u64);
                let mut out = limits::zeroed(limits::check("the slab", length, MAX_CHUNK_BYTES)?)?;
                self.read_runs(storage, slab, &mut out).map(|()| out)
            }
        }
    }

    fn read(&self, slab: &Slab) -> Result<Elements> {
        self.datatype
            .elements(&self.read_bytes(slab)?, &*self.store)
    }

    fn scan(&self, visit: &mut BlockVisitor<'_>) -> Result<ControlFlow<()>> {
        let count = self.dataspace.element_count()?;
        match &self.storage {
            Storage::Unwritten => self.visit_bytes(&self.fill, count, visit),
            Storage::Chunked(chunked) => {
                let unwritten = count - chunked.written_elements();
                if unwritten > 0 && self.visit_bytes(&self.fill, unwritten, visit)?.is_break() {
                    return Ok(ControlFlow::Break(()));
                }
                chunked.scan(&self.store.file, &mut |bytes| {
                    self.visit_bytes(bytes, 1, visit)
                })
            }
            Storage::Unbroken(storage) => {
                let mut bytes = Vec::new();
                for block in Slab::whole(&self.dataspace.lengths)
                    .blocks(2 * SCAN_BYTES / self.datatype.size as u64)
                {
                    // Blocks are mostly of one length, so one buffer serves them without being cleared again.
                    if bytes.len() as u64
                        != block
                            .element_count()
                            .saturating_mul(self.datatype.size as u64)
                    {
                        bytes = self.read_bytes(&block)?;
                    } else {
                        self.read_runs(storage, &block, &mut bytes)?;
                    }
                    if self.visit_bytes(&bytes, 1, visit)?.is_break() {
                        return Ok(ControlFlow::Break(()));
                    }
                }
                Ok(ControlFlow::Continue(()))
            }
        }
    }
}
