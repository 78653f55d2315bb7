//! The elements of a dataset that is not virtual, in whichever layout they are stored.

use std::sync::Arc;

use h5q_core::data::{Block, Slab, Split, strides};

use super::chunked::Chunked;
use super::entry::Entry;
use super::external::External;
use super::message::layout::Layout;
use super::message::{external_files, kind};
use super::open_file::NativeFile;
use crate::model::array::{Array, BLOCK_BYTES, fill_with};
use crate::model::blocks::BlockType;
use crate::model::dataset::{Dataspace, Filter};
use crate::model::datatype::{Class, Datatype};
use crate::model::trail::Trail;
use crate::{Result, damaged};

const CONTIGUOUS: &str = "contiguous data";

pub(super) struct StoredArray {
    store: Arc<NativeFile>,
    datatype: Datatype,
    block_type: BlockType,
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
                entry,
                chunking,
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
            block_type: BlockType::new(&datatype),
            datatype,
            dataspace,
        })
    }

    /// The filter that a chunk of a slab needs, if this reader cannot undo it.
    pub(super) fn unsupported_filter(&self, slab: &Slab) -> Option<&Filter> {
        let Storage::Chunked(chunked) = &self.storage else {
            return None;
        };
        chunked.unsupported_filter(slab)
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

    /// Whether the sequences and texts in a slab are too long to be read at once. Their descriptors tell.
    fn is_heavy(&self, slab: &Slab) -> bool {
        let total = |bytes: Vec<u8>| {
            bytes
                .chunks_exact(self.datatype.size)
                .map(|element| heap_bytes(&self.datatype, element))
                .fold(0, u64::saturating_add)
        };
        self.read_bytes(slab)
            .map(total)
            .is_ok_and(|bytes| bytes > BLOCK_BYTES)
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

    fn read_into(&self, slab: &Slab, out: &mut [u8]) -> Result<()> {
        match &self.storage {
            Storage::Unwritten => {
                fill_with(&self.fill, out);
                Ok(())
            }
            Storage::Chunked(chunked) => chunked.read(&self.store.file, slab, &self.fill, out),
            Storage::Unbroken(storage) => self.read_runs(storage, slab, out),
        }
    }

    fn read(&self, slab: &Slab) -> Result<Block> {
        self.block_type
            .read(slab.element_count(), &*self.store, |out| {
                self.read_into(slab, out)
            })
    }

    fn split(&self, slab: &Slab) -> Split {
        let most = self.block_length();
        let by_storage = match &self.storage {
            Storage::Unwritten => Split::Constant,
            Storage::Chunked(chunked) => chunked.split(slab, most),
            Storage::Unbroken(_) => slab.split_at_chunks(|_| 1, most),
        };
        // A chunk of descriptors is small beside what they point at, so it may be decoded more than once.
        let is_too_much = || slab.element_count() > most || self.is_heavy(slab);
        match by_storage {
            Split::Whole if self.datatype.is_indirect() && is_too_much() => {
                slab.split_at_chunks(|_| 1, 1)
            }
            split => split,
        }
    }

    fn will_read(&self, slab: &Slab) {
        if let Storage::Chunked(chunked) = &self.storage {
            chunked.will_read(slab);
        }
    }

    fn block_length(&self) -> u64 {
        (BLOCK_BYTES / self.datatype.size_with(128, 64)).max(1)
    }
}

/// The bytes that one element points at. Each descriptor starts with its number of items.
fn heap_bytes(datatype: &Datatype, element: &[u8]) -> u64 {
    let items = || {
        element
            .first_chunk()
            .map_or(0, |count| u64::from(u32::from_le_bytes(*count)))
    };
    match &datatype.class {
        Class::VariableText(_) => items(),
        Class::Sequence(base) => items().saturating_mul(base.size_with(1024, 64)),
        Class::Array(_, base) if base.is_indirect() => element
            .chunks_exact(base.size)
            .map(|item| heap_bytes(base, item))
            .fold(0, u64::saturating_add),
        Class::Compound(fields) => fields
            .iter()
            .map(|field| {
                heap_bytes(
                    &field.datatype,
                    &element[field.offset..][..field.datatype.size],
                )
            })
            .fold(0, u64::saturating_add),
        _ => 0,
    }
}
