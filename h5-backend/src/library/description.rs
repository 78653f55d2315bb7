//! A dataset's description as libhdf5 gives it.

use std::ffi::c_int;
use std::ptr::null_mut;

use h5q_core::Value;
use hdf5_sys::{h5d, h5p};

use super::datatype::{dataspace, describe};
use super::file::LibraryFile;
use super::handle::{Handle, locked};
use super::memory::Buffer;
use crate::Result;
use crate::model::dataset::{Dataspace, Described, Filter, Shape};
use crate::model::datatype::Datatype;
use crate::model::decode::Decoder;
use crate::model::limits::MAX_RANK;

pub(super) struct Description<'a> {
    pub(super) file: &'a LibraryFile,
    pub(super) handle: &'a Handle,
}

impl Description<'_> {
    fn creation_properties(&self) -> Result<Handle> {
        self.handle.ask(h5d::H5Dget_create_plist).map(Handle)
    }

    pub(super) fn is_virtual(&self) -> Result<bool> {
        let properties = self.creation_properties()?;
        Ok(properties.ask(h5p::H5Pget_layout)? == h5d::H5D_VIRTUAL)
    }

    pub(super) fn is_external(&self) -> Result<bool> {
        let properties = self.creation_properties()?;
        Ok(properties.ask(h5p::H5Pget_external_count)? > 0)
    }
}

impl Described for Description<'_> {
    fn datatype(&self) -> Result<Datatype> {
        describe(&self.handle.ask(h5d::H5Dget_type).map(Handle)?, 0)
    }

    fn dataspace(&self) -> Result<Dataspace> {
        dataspace(&self.handle.ask(h5d::H5Dget_space).map(Handle)?)
    }

    fn chunk_shape(&self) -> Result<Option<Shape>> {
        let properties = self.creation_properties()?;
        let mut shape = [0; MAX_RANK];
        if properties.ask(h5p::H5Pget_layout)? != h5d::H5D_CHUNKED {
            return Ok(None);
        }
        // SAFETY: `shape` is as long as the call is told.
        let rank = locked(|| unsafe {
            h5p::H5Pget_chunk(properties.0, MAX_RANK as c_int, shape.as_mut_ptr())
        })?;
        Ok(Some(Shape::from_slice(&shape[..rank as usize])))
    }

    fn filters(&self) -> Result<Vec<Filter>> {
        let properties = self.creation_properties()?;
        let filter = |index| {
            // libhdf5 takes a larger count for an uninitialised argument.
            let mut settings = vec![0; 256];
            let mut count = 256;
            let mut flags = 0;
            // SAFETY: `settings` is as long as `count` says, and no name is asked for.
            let id = locked(|| unsafe {
                h5p::H5Pget_filter2(
                    properties.0,
                    index,
                    &mut flags,
                    &mut count,
                    settings.as_mut_ptr(),
                    0,
                    null_mut(),
                    null_mut(),
                )
            })?;
            settings.truncate(count);
            Ok(Filter {
                id: id as u16,
                settings,
            })
        };
        (0..properties.ask(h5p::H5Pget_nfilters)? as u32)
            .map(filter)
            .collect()
    }

    fn stored_bytes(&self) -> Result<u64> {
        let mut bytes = 0;
        locked(|| {
            // SAFETY: the handle is an open dataset's.
            bytes = unsafe { h5d::H5Dget_storage_size(self.handle.0) };
            0
        })?;
        Ok(bytes)
    }

    fn fill_value(&self) -> Result<Value<'static>> {
        let properties = self.creation_properties()?;
        let stored = self.handle.ask(h5d::H5Dget_type).map(Handle)?;
        let datatype = describe(&stored, 0)?;
        let mut status = h5d::H5D_FILL_VALUE_UNDEFINED;
        // SAFETY: the pointer is to one status.
        locked(|| unsafe { h5p::H5Pfill_value_defined(properties.0, &mut status) })?;
        let buffer = Buffer::fill(self.file, (&stored, &datatype), 1, |into| match status {
            h5d::H5D_FILL_VALUE_USER_DEFINED => {
                // SAFETY: the buffer has room for one element, in the type that is passed.
                locked(|| unsafe { h5p::H5Pget_fill_value(properties.0, stored.0, into) })
            }
            _ => Ok(0),
        })?;
        Ok(Decoder::new(&buffer)
            .element(&datatype, &buffer.bytes)?
            .into_owned())
    }
}
