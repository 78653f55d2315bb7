//! A dataset's elements as libhdf5 reads them.

use std::ptr::null;

use h5q_core::Fault;
use h5q_core::backend::{Data, ObjectId};
use h5q_core::data::{Elements, Slab, Span};
use hdf5_sys::h5p::H5P_DEFAULT;
use hdf5_sys::{h5d, h5s, h5z};

use super::datatype::describe;
use super::handle::{Handle, call};
use super::memory::Buffer;
use super::object::LibraryObject;
use super::{LibraryFile, sources};
use crate::model::dataset::{Dataspace, Described};
use crate::model::datatype::Datatype;
use crate::model::decode;
use crate::{Result, unsupported};

struct LibraryData<'a> {
    object: LibraryObject<'a>,
    stored: Handle,
    datatype: Datatype,
    dataspace: Dataspace,
}

pub(super) fn open(file: &LibraryFile, address: ObjectId) -> Result<Box<dyn Data + '_>> {
    let object = sources::with_sources_checked(LibraryObject::open(file, address)?, address)?;
    let stored = call!(h5d::H5Dget_type(object.handle.0)).map(Handle)?;
    let (datatype, dataspace) = (describe(&stored, 0)?, object.dataspace()?);
    dataspace.element_count()?;
    Ok(Box::new(LibraryData { object, stored, datatype, dataspace }))
}

impl LibraryData<'_> {
    fn buffer(&self, slab: &Slab) -> Result<Buffer<'_>> {
        self.dataspace.slab_bytes(slab, &self.datatype)?;
        let dataset = self.object.handle.0;
        let read = |into| {
            let column = |field: fn(&Span) -> u64| slab.spans().iter().map(field).collect::<Vec<u64>>();
            let (start, step, count) = (column(|it| it.start), column(|it| it.step), column(|it| it.count));
            let selected = call!(h5d::H5Dget_space(dataset)).map(Handle)?;
            if !count.is_empty() {
                call!(h5s::H5Sselect_hyperslab(
                    selected.0,
                    h5s::H5S_SELECT_SET,
                    start.as_ptr(),
                    step.as_ptr(),
                    count.as_ptr(),
                    null()
                ))?;
            }
            // With the same shape on both sides, libhdf5 copies rows instead of single elements.
            let memory =
                call!(h5s::H5Screate_simple(count.len() as i32, count.as_ptr(), null())).map(Handle)?;
            call!(h5d::H5Dread(dataset, self.stored.0, memory.0, selected.0, H5P_DEFAULT, into))
                .map_err(|it| self.explain(it))
        };
        Buffer::fill(self.object.file, (&self.stored, &self.datatype), slab.element_count(), read)
    }

    /// libhdf5 blames its plugin folder for an absent filter, and does not say which.
    fn explain(&self, fault: Fault) -> Fault {
        let mut filters = self.object.filters().into_iter().flatten();
        filters.find(|it| call!(h5z::H5Zfilter_avail(it.id.into())) != Ok(1)).map_or(fault, |absent| {
            let (id, name) = (absent.id, absent.name());
            unsupported(format_args!(
                "filter {id} ({name}) is not available; put its plugin in a folder on HDF5_PLUGIN_PATH"
            ))
        })
    }
}

impl Data for LibraryData<'_> {
    fn shape(&self) -> &[u64] {
        &self.dataspace.lengths
    }

    fn is_numeric(&self) -> bool {
        self.datatype.is_numeric() && !self.dataspace.is_null
    }

    fn block_length(&self) -> u64 {
        self.datatype.elements_in(8 << 20)
    }

    fn read(&self, slab: &Slab) -> Result<Elements> {
        if self.dataspace.is_null {
            return Ok(Elements::Other(vec![decode::empty(&self.datatype)]));
        }
        let buffer = self.buffer(slab)?;
        self.datatype.elements(&buffer.bytes, &buffer)
    }

    fn numpy_type(&self) -> Option<String> {
        self.datatype.numpy_type().filter(|_| !self.dataspace.is_null)
    }

    fn read_bytes(&self, slab: &Slab) -> Result<Vec<u8>> {
        Ok(self.buffer(slab)?.bytes.clone())
    }
}
