//! An object header in its file, and the messages that can be parsed from it.

use std::cell::OnceCell;
use std::sync::Arc;

use h5q_core::backend::{Kind, Links};

use super::dense::Dense;
use super::file::File;
use super::header::Header;
use super::links;
use super::message::layout::{self, Layout};
use super::message::{dataspace, datatype, fill_value, kind, pipeline};
use super::open_file::NativeFile;
use crate::model::dataset::{Dataspace, Filter};
use crate::model::datatype::Datatype;
use crate::model::limits::{self, MAX_STRUCTURE_BYTES};
use crate::{Result, damaged};

/// What one file says of one object. It knows nothing of other files.
pub(super) struct Entry<'a> {
    pub(super) store: &'a Arc<NativeFile>,
    pub(super) address: u64,
    pub(super) header: Header,
    pub(super) dense_attributes: OnceCell<Result<Option<Box<Dense<'a>>>>>,
}

impl<'a> Entry<'a> {
    pub(super) fn at(store: &'a Arc<NativeFile>, address: u64) -> Result<Self> {
        store.file.retrying(|| {
            let mut entry = Self::unread(store, address);
            entry.read().map(|()| entry)
        })
    }

    /// An empty entry, to be filled by [`read`](Self::read). An entry is large, so filling it in place spares a copy.
    #[inline]
    pub(super) fn unread(store: &'a Arc<NativeFile>, address: u64) -> Self {
        Self {
            store,
            address,
            header: Header::default(),
            dense_attributes: OnceCell::new(),
        }
    }

    #[inline]
    pub(super) fn read(&mut self) -> Result<()> {
        self.header.read(&self.store.file, self.address)?;
        let kind = self.header.object_kind();
        // Part of a group's header can still lead to intact objects.
        if kind != Kind::Group || self.store.superblock.is_marked_open {
            self.check_complete()?;
        }
        if kind == Kind::Datatype && !self.header.has(kind::DATATYPE) {
            return Err(damaged(format_args!(
                "damaged object header at {}: it describes no object",
                self.address
            )));
        }
        Ok(())
    }

    /// Reads another object's header into this entry, and so reuses its buffers.
    #[inline]
    pub(super) fn read_instead(&mut self, address: u64) -> Result<()> {
        self.address = address;
        self.header.clear();
        self.dense_attributes.take();
        self.read()
    }

    pub(super) fn check_complete(&self) -> Result<()> {
        self.header.damage.clone().map_or(Ok(()), Err)
    }

    pub(super) fn links(&self, links: &mut Links) -> Result<()> {
        let file = &self.store.file;
        let read = file.retrying(|| {
            *links = Links::default();
            links::read(file, &self.header, links)
        });
        read.and(self.check_complete())
    }

    pub(super) fn optional<T>(
        &self,
        kind: u16,
        parse: impl Fn(&File, &[u8]) -> Result<T>,
    ) -> Result<Option<T>> {
        let Some(message) = self.header.find(kind) else {
            return Ok(None);
        };
        self.store
            .parse_message(kind, self.header.body(message), message.is_shared(), parse)
            .map(Some)
    }

    fn required<T>(
        &self,
        kind: u16,
        name: &str,
        parse: impl Fn(&File, &[u8]) -> Result<T>,
    ) -> Result<T> {
        self.optional(kind, parse)?.ok_or_else(|| {
            damaged(format_args!(
                "damaged object header: it has no {name} message"
            ))
        })
    }

    pub(super) fn datatype(&self) -> Result<Datatype> {
        self.required(kind::DATATYPE, "datatype", datatype::parse)
    }

    /// The dataspace as it is stored, which for a virtual dataset can be out of date.
    pub(super) fn stored_dataspace(&self) -> Result<Dataspace> {
        self.required(kind::DATASPACE, "dataspace", dataspace::parse)
    }

    pub(super) fn layout(&self) -> Result<Layout> {
        self.required(kind::LAYOUT, "data layout", layout::parse)
    }

    pub(super) fn filters(&self) -> Result<Vec<Filter>> {
        Ok(self
            .optional(kind::FILTER_PIPELINE, pipeline::parse)?
            .unwrap_or_default())
    }

    /// One element of what unwritten parts of the dataset read as.
    pub(super) fn fill_bytes(&self, datatype: &Datatype) -> Result<Vec<u8>> {
        let stored = match self.optional(kind::FILL_VALUE, fill_value::parse)? {
            Some(bytes) => bytes,
            None => self
                .optional(kind::OLD_FILL_VALUE, fill_value::parse_old)?
                .unwrap_or_default(),
        };
        match stored.len() {
            0 => limits::zeroed(limits::check(
                "one element",
                datatype.size as u64,
                MAX_STRUCTURE_BYTES,
            )?),
            size if size == datatype.size => Ok(stored),
            _ => Err(damaged(
                "damaged fill value message: its size is not the datatype's",
            )),
        }
    }
}
