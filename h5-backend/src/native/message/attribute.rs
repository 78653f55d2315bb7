//! The attribute message.

use h5q_core::{Value, text};

use super::{dataspace, datatype, kind};
use crate::Result;
use crate::model::decode::{Decoder, Indirect, until_nul};
use crate::native::NativeFile;
use crate::native::cursor::Cursor;
use crate::native::file::File;

/// An attribute of which only the name has been looked at.
pub(in crate::native) struct Attribute<'a> {
    /// With its terminator, and whatever a writer left behind that.
    name: &'a [u8],
    alignment: usize,
    flags: u8,
    datatype_length: usize,
    dataspace_length: usize,
    rest: Cursor<'a>,
}

impl<'a> Attribute<'a> {
    #[inline]
    pub(in crate::native) fn parse(file: &File, bytes: &'a [u8]) -> Result<Self> {
        let mut cursor = file.cursor(bytes, "attribute message");
        let version = cursor.version(1..=3)?;
        let (flags, alignment) =
            if version == 1 { (cursor.skip(1).map(|_| 0)?, 8) } else { (cursor.u8()?, 1) };
        let name_length = usize::from(cursor.u16()?);
        let (datatype_length, dataspace_length) = (cursor.u16()?.into(), cursor.u16()?.into());
        let name = padded(cursor.skip(usize::from(version == 3))?, name_length, alignment)?;
        Ok(Self { name, alignment, flags, datatype_length, dataspace_length, rest: cursor })
    }

    pub(in crate::native) fn name(&self) -> std::borrow::Cow<'a, str> {
        text::decode(until_nul(self.name))
    }

    #[inline]
    pub(in crate::native) fn is_named(&self, name: &str) -> bool {
        match self.name.split_at_checked(name.len()) {
            Some((head, [] | [0, ..])) if head == name.as_bytes() => true,
            _ => !name.is_ascii() && self.name() == name,
        }
    }

    pub(in crate::native) fn value(&self, store: &NativeFile) -> Result<Value<'a>> {
        let mut cursor = self.rest.clone();
        let type_bytes = padded(&mut cursor, self.datatype_length, self.alignment)?;
        let space_bytes = padded(&mut cursor, self.dataspace_length, self.alignment)?;
        // One string of variable length is most of what filters read, and needs no description built.
        if self.flags == 0
            && dataspace::is_scalar(space_bytes)
            && let Some(size) = datatype::plain_string_size(type_bytes)
        {
            return Ok(text::decode(until_nul(&store.text(cursor.take(size)?)?)).into_owned().into());
        }
        let datatype =
            store.parse_message(kind::DATATYPE, type_bytes, self.flags & 1 != 0, datatype::parse)?;
        let dataspace =
            store.parse_message(kind::DATASPACE, space_bytes, self.flags & 2 != 0, dataspace::parse)?;
        Decoder::new(store).whole(&datatype, &dataspace, cursor.rest())
    }
}

/// `length` bytes, and then past their padding. `alignment` is a power of two.
#[inline]
fn padded<'a>(cursor: &mut Cursor<'a>, length: usize, alignment: usize) -> Result<&'a [u8]> {
    Ok(&cursor.take((length + alignment - 1) & !(alignment - 1))?[..length])
}
