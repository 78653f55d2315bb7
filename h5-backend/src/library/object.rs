//! The libhdf5 reader behind the core's traits.

use std::ffi::{CStr, CString, c_char, c_void};
use std::ptr::null_mut;
use std::sync::Arc;

use h5q_core::backend::{Data, Decoded, Kind, Links, Object, ObjectId, Store};
use h5q_core::{Fault, Property, Value, text};
use h5q_storage::{ByteSource, Format};
use hdf5_sys::h5::{H5_INDEX_NAME, H5_ITER_NATIVE, herr_t};
use hdf5_sys::h5a;
use hdf5_sys::h5i::hid_t;
use hdf5_sys::h5p::H5P_DEFAULT;

use super::array::LibraryArray;
use super::datatype::{dataspace, describe};
use super::description::Description;
use super::file::LibraryFile;
use super::handle::{Handle, c_string, locked};
use super::memory::Buffer;
use super::{links, version};
use crate::Result;
use crate::context::Context;
use crate::lookup::{self, Purpose};
use crate::model::array::{Array, ArrayData};
use crate::model::dataset::{Dataspace, Described, Filter, Shape};
use crate::model::datatype::Datatype;
use crate::model::decode::Decoder;
use crate::model::trail::Trail;

/// Opens the array at an address with the native reader.
///
/// That reads all datasets whose elements lie in other files. libhdf5 gives fill values in silence for a source
/// that it cannot open, which may only be because the source is being written.
type OpenNatively =
    fn(Arc<dyn ByteSource>, &Arc<Context>, ObjectId, &Trail) -> Result<Box<dyn Array>>;

pub(crate) struct LibraryStore {
    file: Arc<LibraryFile>,
    context: Arc<Context>,
    open_natively: OpenNatively,
    /// Present if another file's name for this one was only guessed to mean it.
    warning: Option<Fault>,
}

impl LibraryStore {
    pub(crate) fn open(
        source: Arc<dyn ByteSource>,
        context: &Arc<Context>,
        open_natively: OpenNatively,
    ) -> Result<Self> {
        Ok(Self {
            file: LibraryFile::open(source)?,
            context: Arc::clone(context),
            open_natively,
            warning: None,
        })
    }
}

impl Store for LibraryStore {
    fn identity(&self) -> u128 {
        self.file.source.identity()
    }

    fn root(&self) -> ObjectId {
        self.file.root
    }

    fn object(&self, id: ObjectId) -> Result<Box<dyn Object + '_>> {
        let handle = version::open_object(&self.file.handle, id)?;
        Ok(Box::new(LibraryObject {
            store: self,
            info: version::info(&handle)?,
            handle,
            trail: Trail::default(),
        }))
    }

    fn open_linked(&self, file: &[u8]) -> Result<Arc<dyn Store>> {
        let found = lookup::open(
            &self.context.storage,
            &*self.file.source,
            file,
            Purpose::ExternalLink,
        )?;
        match Format::of(&*found.bytes)? {
            Format::Hdf5 { .. } => Ok(Arc::new(Self {
                warning: found.warning,
                ..Self::open(found.bytes, &self.context, self.open_natively)?
            })),
            other => Err(other.refusal()),
        }
    }

    fn notice(&self) -> Option<Fault> {
        self.warning.clone()
    }

    fn verify(&self) -> Result<()> {
        self.file.source.check().map(|_| ())
    }
}

struct LibraryObject<'a> {
    store: &'a LibraryStore,
    handle: Handle,
    info: version::Info,
    trail: Trail,
}

impl LibraryObject<'_> {
    fn description(&self) -> Description<'_> {
        Description {
            file: &self.store.file,
            handle: &self.handle,
        }
    }

    fn native_array(&self) -> Result<Box<dyn Array>> {
        let LibraryStore {
            file,
            context,
            open_natively,
            ..
        } = self.store;
        open_natively(
            Arc::clone(&file.source),
            context,
            self.info.address,
            &self.trail,
        )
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
        // SAFETY: `collect` gets the vector that it expects, which outlives the call.
        locked(|| unsafe {
            h5a::H5Aiterate2(
                self.handle.0,
                H5_INDEX_NAME,
                H5_ITER_NATIVE,
                null_mut(),
                Some(collect),
                (&raw mut names).cast(),
            )
        })?;
        Ok(names)
    }

    fn read_attribute(&self, name: &CStr) -> Decoded<'static> {
        // SAFETY: `name` is a C string.
        let attribute =
            locked(|| unsafe { h5a::H5Aopen(self.handle.0, name.as_ptr(), H5P_DEFAULT) })
                .map(Handle)?;
        let stored = attribute.ask(h5a::H5Aget_type).map(Handle)?;
        let datatype = describe(&stored, 0)?;
        let space = dataspace(&attribute.ask(h5a::H5Aget_space).map(Handle)?)?;
        // SAFETY: the buffer has room for all elements, in the type that is passed.
        let read = |into| locked(|| unsafe { h5a::H5Aread(attribute.0, stored.0, into) });
        let buffer = Buffer::fill(
            &self.store.file,
            (&stored, &datatype),
            space.element_count()?,
            read,
        )?;
        Ok(Decoder::new(&buffer)
            .whole(&datatype, &space, &buffer.bytes)?
            .into_owned())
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
            Ok(_) if !name.is_ascii() => self
                .attribute_names()?
                .into_iter()
                .find(|stored| text::decode(stored.to_bytes()) == name),
            Ok(stored) if !name.is_empty() => {
                // SAFETY: `stored` is a C string.
                (locked(|| unsafe { h5a::H5Aexists(self.handle.0, stored.as_ptr()) })? > 0)
                    .then_some(stored)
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
        links::read(&self.handle, links)
    }

    fn property(&self, property: Property) -> Result<Option<Value<'_>>> {
        self.dataset_property(property)
    }

    fn data(&self) -> Result<Option<Box<dyn Data + '_>>> {
        if self.info.kind != Kind::Dataset {
            return Ok(None);
        }
        let lies_in_other_files =
            self.description().is_virtual()? || self.description().is_external()?;
        let array = match lies_in_other_files {
            true => self.native_array()?,
            false => Box::new(LibraryArray::open(
                Arc::clone(&self.store.file),
                self.info.address,
            )?),
        };
        Ok(Some(Box::new(ArrayData(array))))
    }

    fn take_warnings(&self) -> Vec<Fault> {
        self.trail.take_warnings()
    }
}

impl Described for LibraryObject<'_> {
    fn datatype(&self) -> Result<Datatype> {
        self.description().datatype()
    }

    fn dataspace(&self) -> Result<Dataspace> {
        match self.description().is_virtual()? {
            true => Ok(self.native_array()?.dataspace().clone()),
            false => self.description().dataspace(),
        }
    }

    fn chunk_shape(&self) -> Result<Option<Shape>> {
        self.description().chunk_shape()
    }

    fn filters(&self) -> Result<Vec<Filter>> {
        self.description().filters()
    }

    fn stored_bytes(&self) -> Result<u64> {
        self.description().stored_bytes()
    }

    fn fill_value(&self) -> Result<Value<'static>> {
        self.description().fill_value()
    }
}
