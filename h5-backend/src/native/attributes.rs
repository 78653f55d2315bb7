//! An object's attributes, whether they are in its header, in dense storage or shared.

use std::borrow::Cow;
use std::cmp::Ordering;

use h5q_core::backend::Decoded;
use h5q_core::{Value, text};
use h5q_storage::Bytes;

use super::checksum::lookup3;
use super::cursor::Cursor;
use super::dense::Dense;
use super::entry::Entry;
use super::message::attribute::{Attribute, Body};
use super::message::{dataspace, datatype, kind};
use super::open_file::NativeFile;
use crate::Result;
use crate::model::decode::{Decoder, Indirect, until_nul};

const SHARED: u8 = 0b10;

type Visitor<'a> = dyn FnMut(Attribute<'_>) + 'a;

impl Entry<'_> {
    /// The value of an attribute, borrowed if it lies in the header. With `decode` off it is null.
    pub(super) fn find_attribute(&self, name: &str, decode: bool) -> Result<Option<Decoded<'_>>> {
        self.find(
            name,
            |attribute| {
                if decode {
                    attribute.value(self.store)
                } else {
                    Ok(Value::Null)
                }
            },
            |attribute| {
                if decode {
                    attribute.value(self.store).map(Value::into_owned)
                } else {
                    Ok(Value::Null)
                }
            },
        )
    }

    /// Finds an attribute and passes it to one of two functions: the first if it lies in the header, and so can be borrowed
    /// for as long as this entry, and the second if it is dense or shared.
    #[inline]
    pub(super) fn find<'s, T>(
        &'s self,
        name: &str,
        in_header: impl FnOnce(Attribute<'s>) -> T,
        elsewhere: impl Fn(Attribute<'_>) -> T,
    ) -> Result<Option<T>> {
        let mut damage = None;
        for message in self
            .header
            .all(kind::ATTRIBUTE)
            .filter(|message| !message.is_shared())
        {
            match Attribute::parse(&self.store.file, self.header.body(message)) {
                Ok(attribute) if attribute.is_named(name) => return Ok(Some(in_header(attribute))),
                Ok(_) => {}
                Err(fault) => damage = Some(fault),
            }
        }
        let mut found = None;
        // A name in Windows-1252 has another hash, so only an ASCII one can be looked up.
        let outside =
            self.visit_outside_header(name.is_ascii().then_some(name), &mut |attribute| {
                if attribute.is_named(name) {
                    found = Some(elsewhere(attribute));
                }
            });
        if found.is_none() {
            damage.map_or(outside, Err).and(self.check_complete())?;
        }
        Ok(found)
    }

    pub(super) fn visit_attributes(&self, visit: &mut Visitor<'_>) -> Result<()> {
        let in_header = self
            .header
            .all(kind::ATTRIBUTE)
            .filter(|message| !message.is_shared());
        let parsed = in_header.map(|message| {
            Attribute::parse(&self.store.file, self.header.body(message)).map(&mut *visit)
        });
        parsed
            .fold(Ok(()), Result::and)
            .and(self.visit_outside_header(None, visit))
            .and(self.check_complete())
    }

    /// Visits shared and dense attributes; of the dense ones, only those that may be `sought`.
    fn visit_outside_header(&self, sought: Option<&str>, visit: &mut Visitor<'_>) -> Result<()> {
        let store = self.store;
        let file = &self.store.file;
        let mut outcome = Ok(());
        for message in self
            .header
            .all(kind::ATTRIBUTE)
            .filter(|message| message.is_shared())
        {
            let bytes = store.shared_message(kind::ATTRIBUTE, self.header.body(message), 0);
            outcome = outcome
                .and(bytes.and_then(|bytes| Attribute::parse(file, &bytes).map(&mut *visit)));
        }
        let Some(info) = self.header.find(kind::ATTRIBUTE_INFO) else {
            return outcome;
        };
        let open = || {
            file.retrying(|| Dense::read(file, self.header.body(info), 2, "attribute info message"))
        };
        let Some(dense) = self
            .dense_attributes
            .get_or_init(open)
            .as_ref()
            .map_err(Clone::clone)?
        else {
            return outcome;
        };
        let hash = sought.map(|name| lookup3(name.as_bytes()));
        let compare = |mut record: Cursor<'_>| {
            hash.map_or(Ok(Ordering::Equal), |hash| {
                Ok(record.skip(13)?.u32()?.cmp(&hash))
            })
        };
        outcome.and(file.retrying(|| {
            let mut allowance = Dense::allowance(file);
            dense.names.search(&compare, &mut |mut record| {
                let id = record.take(8)?;
                let is_shared = record.u8()? & SHARED != 0;
                let bytes = if is_shared {
                    store.shared_heap_object(kind::ATTRIBUTE, id)
                } else {
                    dense.object(id, &mut allowance)
                };
                Attribute::parse(file, &bytes?).map(&mut *visit)
            })
        }))
    }
}

impl<'a> Attribute<'a> {
    pub(super) fn value(&self, store: &NativeFile) -> Result<Value<'a>> {
        let body = self.body()?;
        if let Some(bytes) = body.variable_text(store)? {
            return Ok(text::decode(until_nul(&bytes)).into_owned().into());
        }
        let datatype = store.parse_message(
            kind::DATATYPE,
            body.datatype,
            body.is_datatype_shared,
            datatype::parse,
        )?;
        let dataspace = store.parse_message(
            kind::DATASPACE,
            body.dataspace,
            body.is_dataspace_shared,
            dataspace::parse,
        )?;
        Decoder::new(store).whole(&datatype, &dataspace, body.data.rest())
    }

    /// The type of the elements, as `$dtype` would name it.
    pub(super) fn type_name(&self, store: &NativeFile) -> Result<Cow<'static, str>> {
        let body = self.body()?;
        let is_shared = body.is_datatype_shared;
        let datatype =
            store.parse_message(kind::DATATYPE, body.datatype, is_shared, datatype::parse)?;
        Ok(datatype.name())
    }

    /// Decodes the value and returns `look(value)`. `None` if it is neither numbers nor text, or cannot be decoded.
    #[inline]
    pub(super) fn with_simple_value<T>(
        &self,
        store: &NativeFile,
        look: impl FnOnce(&Value<'_>) -> Option<T>,
    ) -> Option<T> {
        const INTEGER: u8 = 0;
        const FLOAT: u8 = 1;
        const FIXED_TEXT: u8 = 3;
        let body = self.body().ok()?;
        if let Some(bytes) = body.variable_text(store).ok()? {
            return look(&Value::Text(text::decode(until_nul(&bytes))));
        }
        let is_simple = !body.is_datatype_shared
            && matches!(body.datatype.first()? & 0xf, INTEGER | FLOAT | FIXED_TEXT);
        look(&is_simple.then(|| self.value(store))?.ok()?)
    }
}

impl Body<'_> {
    /// One string of variable length is most of what filters read, and needs no description built.
    #[inline(always)]
    fn variable_text(&self, store: &NativeFile) -> Result<Option<Bytes>> {
        let is_plain_scalar = !self.is_datatype_shared
            && !self.is_dataspace_shared
            && dataspace::is_scalar(self.dataspace);
        let size = datatype::plain_string_size(self.datatype).filter(|_| is_plain_scalar);
        size.map(|size| store.text(self.data.clone().take(size)?))
            .transpose()
    }
}
