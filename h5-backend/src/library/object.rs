//! An object as libhdf5 reads it.

use std::ffi::{CStr, CString, c_char, c_int, c_void};
use std::ptr::null_mut;

use h5q_core::backend::{Data, Decoded, Kind, Links, Object, ObjectId, Target};
use h5q_core::{Property, Value, text};
use hdf5_sys::h5::{H5_INDEX_NAME, H5_ITER_NATIVE, herr_t};
use hdf5_sys::h5i::hid_t;
use hdf5_sys::h5p::H5P_DEFAULT;
use hdf5_sys::{h5a, h5d, h5l, h5p};

use super::datatype::{dataspace, describe};
use super::handle::{Handle, c_string, call};
use super::memory::Buffer;
use super::{LibraryFile, version};
use crate::Result;
use crate::model::dataset::{Dataspace, Described, Filter, Shape};
use crate::model::datatype::Datatype;
use crate::model::decode::{Decoder, until_nul};
use crate::model::limits::MAX_RANK;

pub(super) struct LibraryObject<'a> {
    pub(super) file: &'a LibraryFile,
    pub(super) handle: Handle,
    info: version::Info,
}

impl<'a> LibraryObject<'a> {
    pub(super) fn open(file: &'a LibraryFile, address: ObjectId) -> Result<Self> {
        Self::from_handle(file, version::open_object(&file.handle, address)?)
    }

    pub(super) fn from_handle(file: &'a LibraryFile, handle: Handle) -> Result<Self> {
        Ok(Self { file, info: version::info(&handle)?, handle })
    }

    pub(super) fn creation_properties(&self) -> Result<Handle> {
        call!(h5d::H5Dget_create_plist(self.handle.0)).map(Handle)
    }

    fn attribute_names(&self) -> Result<Vec<CString>> {
        unsafe extern "C" fn collect(
            _: hid_t,
            name: *const c_char,
            _: *const h5a::H5A_info_t,
            names: *mut c_void,
        ) -> herr_t {
            // SAFETY: libhdf5 passes a C string, and the vector below, which nothing else uses meanwhile.
            unsafe { (*names.cast::<Vec<CString>>()).push(CStr::from_ptr(name).to_owned()) };
            0
        }
        let mut names = Vec::<CString>::new();
        call!(h5a::H5Aiterate2(
            self.handle.0,
            H5_INDEX_NAME,
            H5_ITER_NATIVE,
            null_mut(),
            Some(collect),
            (&raw mut names).cast()
        ))?;
        Ok(names)
    }

    fn read_attribute(&self, name: &CStr) -> Decoded<'static> {
        let attribute = call!(h5a::H5Aopen(self.handle.0, name.as_ptr(), H5P_DEFAULT)).map(Handle)?;
        let stored = call!(h5a::H5Aget_type(attribute.0)).map(Handle)?;
        let (datatype, space) =
            (describe(&stored, 0)?, dataspace(&call!(h5a::H5Aget_space(attribute.0)).map(Handle)?)?);
        let read = |into| call!(h5a::H5Aread(attribute.0, stored.0, into));
        let buffer = Buffer::fill(self.file, (&stored, &datatype), space.element_count()?, read)?;
        Ok(Decoder::new(&buffer).whole(&datatype, &space, &buffer.bytes)?.into_owned())
    }

    /// `detail` is a hard link's address, or the size of another link's value.
    fn target(&self, name: &CStr, link_type: c_int, detail: u64) -> Result<Target> {
        let value = || {
            let mut value = vec![0_u8; detail as usize];
            call!(h5l::H5Lget_val(
                self.handle.0,
                name.as_ptr(),
                value.as_mut_ptr().cast(),
                value.len(),
                H5P_DEFAULT
            ))
            .map(|_| value)
        };
        Ok(match link_type {
            0 => Target::Hard(detail),
            1 => Target::Soft(until_nul(&value()?).into()),
            64 => {
                let value = value()?;
                let mut parts =
                    value.get(1..).unwrap_or_default().split(|&byte| byte == 0).map(<[u8]>::to_vec);
                Target::External(Box::new((
                    parts.next().unwrap_or_default(),
                    parts.next().unwrap_or_default(),
                )))
            }
            _ => Target::Unknown,
        })
    }
}

impl Object for LibraryObject<'_> {
    fn kind(&self) -> Kind {
        self.info.kind
    }

    fn has_many_links(&self) -> bool {
        self.info.link_count != 1
    }

    fn attribute(&self, name: &str) -> Result<Option<Decoded<'_>>> {
        let stored = match c_string(name.as_bytes()) {
            Ok(_) if !name.is_ascii() => {
                self.attribute_names()?.into_iter().find(|it| text::decode(it.to_bytes()) == name)
            }
            Ok(stored) if !name.is_empty() => {
                (call!(h5a::H5Aexists(self.handle.0, stored.as_ptr()))? > 0).then_some(stored)
            }
            _ => None,
        };
        Ok(stored.map(|stored| self.read_attribute(&stored)))
    }

    fn attributes(&self, visit: &mut dyn FnMut(&str, Decoded<'_>)) -> Result<()> {
        self.attribute_names()?
            .iter()
            .for_each(|name| visit(&text::decode(name.to_bytes()), self.read_attribute(name)));
        Ok(())
    }

    fn links(&self, links: &mut Links) -> Result<()> {
        type Listed = Vec<(CString, c_int, u64)>;
        unsafe extern "C" fn collect(
            _: hid_t,
            name: *const c_char,
            info: *const h5l::H5L_info_t,
            listed: *mut c_void,
        ) -> herr_t {
            // SAFETY: libhdf5 passes a C string, a link's info and the vector below. The type is read as
            // an integer because user-defined links lie outside the binding's enum; every member of the
            // union starts with the eight bytes that are read from it.
            unsafe {
                let (link_type, detail) = (
                    (&raw const (*info).type_).cast::<c_int>().read(),
                    (&raw const (*info).u).cast::<u64>().read_unaligned(),
                );
                (*listed.cast::<Listed>()).push((CStr::from_ptr(name).to_owned(), link_type, detail));
            }
            0
        }
        let mut listed = Listed::new();
        let outcome = call!(h5l::H5Literate(
            self.handle.0,
            H5_INDEX_NAME,
            H5_ITER_NATIVE,
            null_mut(),
            Some(collect),
            (&raw mut listed).cast()
        ));
        for (name, link_type, detail) in listed {
            links.push(name.to_bytes(), self.target(&name, link_type, detail)?);
        }
        outcome.map(|_| ())
    }

    fn property(&self, property: Property) -> Result<Option<Value<'_>>> {
        self.dataset_property(property)
    }

    fn data(&self) -> Result<Option<Box<dyn Data + '_>>> {
        (self.info.kind == Kind::Dataset).then(|| self.file.data(self.info.address)).transpose()
    }
}

impl Described for LibraryObject<'_> {
    fn datatype(&self) -> Result<Datatype> {
        describe(&call!(h5d::H5Dget_type(self.handle.0)).map(Handle)?, 0)
    }

    fn dataspace(&self) -> Result<Dataspace> {
        dataspace(&call!(h5d::H5Dget_space(self.handle.0)).map(Handle)?)
    }

    fn chunk_shape(&self) -> Result<Option<Shape>> {
        let (properties, mut shape) = (self.creation_properties()?, [0; MAX_RANK]);
        if call!(h5p::H5Pget_layout(properties.0))? != h5d::H5D_CHUNKED {
            return Ok(None);
        }
        let rank = call!(h5p::H5Pget_chunk(properties.0, MAX_RANK as c_int, shape.as_mut_ptr()))?;
        Ok(Some(Shape::from_slice(&shape[..rank as usize])))
    }

    fn filters(&self) -> Result<Vec<Filter>> {
        let properties = self.creation_properties()?;
        let filter = |index| {
            // libhdf5 takes a larger count for an uninitialised argument.
            let (mut settings, mut count, mut flags) = (vec![0; 256], 256, 0);
            let id = call!(h5p::H5Pget_filter2(
                properties.0,
                index,
                &mut flags,
                &mut count,
                settings.as_mut_ptr(),
                0,
                null_mut(),
                null_mut()
            ))?;
            settings.truncate(count);
            Ok(Filter { id: id as u16, settings })
        };
        (0..call!(h5p::H5Pget_nfilters(properties.0))? as u32).map(filter).collect()
    }

    fn fill_value(&self) -> Result<Value<'static>> {
        let (properties, stored) =
            (self.creation_properties()?, call!(h5d::H5Dget_type(self.handle.0)).map(Handle)?);
        let (datatype, mut status) = (describe(&stored, 0)?, h5d::H5D_FILL_VALUE_UNDEFINED);
        call!(h5p::H5Pfill_value_defined(properties.0, &mut status))?;
        let buffer = Buffer::fill(self.file, (&stored, &datatype), 1, |into| match status {
            h5d::H5D_FILL_VALUE_USER_DEFINED => call!(h5p::H5Pget_fill_value(properties.0, stored.0, into)),
            _ => Ok(0),
        })?;
        Ok(Decoder::new(&buffer).element(&datatype, &buffer.bytes)?.into_owned())
    }
}
