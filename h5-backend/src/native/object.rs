//! An object of the native reader.

use std::cell::OnceCell;

use h5q_core::backend::{Data, Decoded, Kind, Links, Object};
use h5q_core::{Property, Value};

use super::file::File;
use super::header::Header;
use super::links::{self, Dense};
use super::message::layout::{self, Layout};
use super::message::{dataspace, datatype, fill_value, kind, pipeline};
use super::{NativeFile, data, virtual_shape};
use crate::model::dataset::{Dataspace, Described, Filter, Shape, UNLIMITED};
use crate::model::datatype::Datatype;
use crate::model::decode::Decoder;
use crate::model::limits::{self, MAX_STRUCTURE_BYTES};
use crate::{Result, damaged};

pub(super) struct NativeObject<'a> {
    pub(super) store: &'a NativeFile,
    pub(super) address: u64,
    pub(super) header: Header,
    pub(super) dense_attributes: OnceCell<Result<Option<Box<Dense<'a>>>>>,
}

impl<'a> NativeObject<'a> {
    pub(super) fn read(store: &'a NativeFile, address: u64) -> Result<Box<Self>> {
        let mut object =
            Box::new(Self { store, address, header: Header::default(), dense_attributes: OnceCell::new() });
        object.header.read(&store.file, address)?;
        // Part of a group's header can still lead to intact objects.
        if object.kind() != Kind::Group || store.superblock.is_marked_open {
            object.check_complete()?;
        }
        if object.kind() == Kind::Datatype && !object.header.has(kind::DATATYPE) {
            return Err(damaged(format_args!("damaged object header at {address}: it describes no object")));
        }
        Ok(object)
    }

    pub(super) fn check_complete(&self) -> Result<()> {
        self.header.damage.clone().map_or(Ok(()), Err)
    }

    fn optional<T>(&self, kind: u16, parse: impl Fn(&File, &[u8]) -> Result<T>) -> Result<Option<T>> {
        self.header
            .find(kind)
            .map(|it| self.store.parse_message(kind, self.header.body(it), it.is_shared(), parse))
            .transpose()
    }

    fn required<T>(&self, kind: u16, name: &str, parse: impl Fn(&File, &[u8]) -> Result<T>) -> Result<T> {
        self.optional(kind, parse)?
            .ok_or_else(|| damaged(format_args!("damaged object header: it has no {name} message")))
    }

    pub(super) fn layout(&self) -> Result<Layout> {
        self.required(kind::LAYOUT, "data layout", layout::parse)
    }

    /// One element of what unwritten parts of the dataset read as.
    pub(super) fn fill_bytes(&self, datatype: &Datatype) -> Result<Vec<u8>> {
        let stored = match self.optional(kind::FILL_VALUE, fill_value::parse)? {
            Some(bytes) => bytes,
            None => self.optional(kind::OLD_FILL_VALUE, fill_value::parse_old)?.unwrap_or_default(),
        };
        match stored.len() {
            0 => limits::zeroed(limits::check("one element", datatype.size as u64, MAX_STRUCTURE_BYTES)?),
            size if size == datatype.size => Ok(stored),
            _ => Err(damaged("damaged fill value message: its size is not the datatype's")),
        }
    }
}

impl Object for NativeObject<'_> {
    fn kind(&self) -> Kind {
        let has = |kind| self.header.has(kind);
        if has(kind::SYMBOL_TABLE) || has(kind::LINK_INFO) || has(kind::LINK) {
            Kind::Group
        } else if has(kind::DATASPACE) || has(kind::LAYOUT) {
            Kind::Dataset
        } else {
            Kind::Datatype
        }
    }

    fn has_many_links(&self) -> bool {
        self.header.link_count != 1
    }

    fn attribute(&self, name: &str) -> Result<Option<Decoded<'_>>> {
        self.find_attribute(name, true)
    }

    fn has_attribute(&self, name: &str) -> Result<bool> {
        Ok(self.find_attribute(name, false)?.is_some())
    }

    fn attributes(&self, visit: &mut dyn FnMut(&str, Decoded<'_>)) -> Result<()> {
        self.visit_attributes(&mut |attribute| visit(&attribute.name(), attribute.value(self.store)))
    }

    fn links(&self, links: &mut Links) -> Result<()> {
        let file = &self.store.file;
        let read = file.retrying(|| {
            *links = Links::default();
            links::read(file, &self.header, links)
        });
        read.and(self.check_complete())
    }

    fn property(&self, property: Property) -> Result<Option<Value<'_>>> {
        self.dataset_property(property)
    }

    fn data(&self) -> Result<Option<Box<dyn Data + '_>>> {
        (self.kind() == Kind::Dataset).then(|| data::open(self)).transpose()
    }
}

impl Described for NativeObject<'_> {
    fn datatype(&self) -> Result<Datatype> {
        self.required(kind::DATATYPE, "datatype", datatype::parse)
    }

    fn dataspace(&self) -> Result<Dataspace> {
        let mut dataspace = self.required(kind::DATASPACE, "dataspace", dataspace::parse)?;
        if dataspace.max_lengths.contains(&UNLIMITED)
            && let Layout::Virtual(Some(mappings)) = self.layout()?
        {
            virtual_shape::update(&self.store.file, mappings, &mut dataspace.lengths)?;
        }
        Ok(dataspace)
    }

    fn chunk_shape(&self) -> Result<Option<Shape>> {
        Ok(if let Layout::Chunked(chunking) = self.layout()? { Some(chunking.shape) } else { None })
    }

    fn filters(&self) -> Result<Vec<Filter>> {
        Ok(self.optional(kind::FILTER_PIPELINE, pipeline::parse)?.unwrap_or_default())
    }

    fn fill_value(&self) -> Result<Value<'static>> {
        let datatype = self.datatype()?;
        Ok(Decoder::new(self.store).element(&datatype, &self.fill_bytes(&datatype)?)?.into_owned())
    }
}
