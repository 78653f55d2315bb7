//! A dataset's elements as libhdf5 reads them.

use std::ptr::null;
use std::sync::Arc;

use h5q_core::Fault;
use h5q_core::backend::ObjectId;
use h5q_core::data::{Block, Slab, Span, Split};
use h5q_storage::ByteSource;
use hdf5_sys::h5p::H5P_DEFAULT;
use hdf5_sys::{h5d, h5s, h5z};

use super::datatype::describe;
use super::description::Description;
use super::file::LibraryFile;
use super::handle::{Handle, locked};
use super::memory::Buffer;
use super::version;
use crate::model::array::Array;
use crate::model::blocks::BlockType;
use crate::model::dataset::{Dataspace, Described, Shape};
use crate::model::datatype::Datatype;
use crate::{Result, unsupported};

pub(super) struct LibraryArray {
    dataset: Handle,
    stored_type: Handle,
    datatype: Datatype,
    block_type: BlockType,
    dataspace: Dataspace,
    chunk_shape: Shape,
    file: Arc<LibraryFile>,
}

/// The array of the dataset at `address`, for the other reader.
pub(crate) fn open_array(source: Arc<dyn ByteSource>, address: ObjectId) -> Result<Box<dyn Array>> {
    Ok(Box::new(LibraryArray::open(
        LibraryFile::open(source)?,
        address,
    )?))
}

impl LibraryArray {
    pub(super) fn open(file: Arc<LibraryFile>, address: ObjectId) -> Result<Self> {
        let dataset = version::open_object(&file.handle, address)?;
        let stored_type = dataset.ask(h5d::H5Dget_type).map(Handle)?;
        let description = Description {
            file: &file,
            handle: &dataset,
        };
        let dataspace = description.dataspace()?;
        dataspace.element_count()?;
        let datatype = describe(&stored_type, 0)?;
        Ok(Self {
            chunk_shape: description.chunk_shape()?.unwrap_or_default(),
            block_type: BlockType::new(&datatype),
            datatype,
            dataset,
            stored_type,
            dataspace,
            file,
        })
    }

    fn buffer(&self, slab: &Slab) -> Result<Buffer<'_>> {
        let dataset = self.dataset.0;
        let read = |into| {
            let column =
                |field: fn(&Span) -> u64| slab.spans().iter().map(field).collect::<Vec<u64>>();
            let start = column(|span| span.start);
            let step = column(|span| span.step);
            let count = column(|span| span.count);
            // SAFETY: the call takes no pointer.
            let selected = locked(|| unsafe { h5d::H5Dget_space(dataset) }).map(Handle)?;
            if !count.is_empty() {
                // SAFETY: the slab has been checked to have a span for each axis.
                locked(|| unsafe {
                    h5s::H5Sselect_hyperslab(
                        selected.0,
                        h5s::H5S_SELECT_SET,
                        start.as_ptr(),
                        step.as_ptr(),
                        count.as_ptr(),
                        null(),
                    )
                })?;
            }
            // With the same shape on both sides, libhdf5 copies rows instead of single elements.
            let memory =
// SAFETY: there are as many lengths as the call is told.
                locked(|| unsafe { h5s::H5Screate_simple(count.len() as i32, count.as_ptr(), null()) }).map(Handle)?;
            // SAFETY: the buffer has room for the selected elements, in the type that is passed.
            locked(|| unsafe {
                h5d::H5Dread(
                    dataset,
                    self.stored_type.0,
                    memory.0,
                    selected.0,
                    H5P_DEFAULT,
                    into,
                )
            })
            .map_err(|fault| self.explain(fault))
        };
        Buffer::fill(
            &self.file,
            (&self.stored_type, &self.datatype),
            slab.element_count(),
            read,
        )
    }

    /// libhdf5 blames its plugin folder for an absent filter, and does not say which.
    fn explain(&self, fault: Fault) -> Fault {
        let mut filters = Description {
            file: &self.file,
            handle: &self.dataset,
        }
        .filters()
        .into_iter()
        .flatten();
        // SAFETY: the call takes no pointer.
        filters.find(|filter| locked(|| unsafe { h5z::H5Zfilter_avail(filter.id.into()) }) != Ok(1)).map_or(fault, |absent| {
            let id = absent.id;
let name = absent.name();
            unsupported(format_args!(
                "filter {id} ({name}) is not available; put its plugin in a folder on HDF5_PLUGIN_PATH"
            ))
        })
    }
}

impl Array for LibraryArray {
    fn datatype(&self) -> &Datatype {
        &self.datatype
    }

    fn dataspace(&self) -> &Dataspace {
        &self.dataspace
    }

    fn read_into(&self, slab: &Slab, out: &mut [u8]) -> Result<()> {
        out.copy_from_slice(&self.buffer(slab)?.bytes);
        Ok(())
    }

    fn read(&self, slab: &Slab) -> Result<Block> {
        let buffer = self.buffer(slab)?;
        self.block_type.read(slab.element_count(), &buffer, |out| {
            out.copy_from_slice(&buffer.bytes);
            Ok(())
        })
    }

    fn split(&self, slab: &Slab) -> Split {
        // What the elements of a chunk point at can be far more than memory holds.
        let chunk_shape = if self.datatype.is_indirect() {
            &[][..]
        } else {
            &self.chunk_shape
        };
        slab.split_at_chunks(
            |axis| chunk_shape.get(axis).copied().unwrap_or(1),
            self.block_length(),
        )
    }
}
