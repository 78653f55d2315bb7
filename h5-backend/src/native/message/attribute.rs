//! The attribute message.

use h5q_core::text;

use crate::Result;
use crate::model::decode::until_nul;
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
    #[inline(always)]
    pub(in crate::native) fn parse(file: &File, bytes: &'a [u8]) -> Result<Self> {
        let mut cursor = file.cursor(bytes, "attribute message");
        let version = cursor.version(1..=3)?;
        let (flags, alignment) = if version == 1 {
            (cursor.skip(1).map(|_| 0)?, 8)
        } else {
            (cursor.u8()?, 1)
        };
        let name_length = usize::from(cursor.u16()?);
        let datatype_length = cursor.u16()?.into();
        let dataspace_length = cursor.u16()?.into();
        let name = padded(
            cursor.skip(usize::from(version == 3))?,
            name_length,
            alignment,
        )?;
        Ok(Self {
            name,
            alignment,
            flags,
            datatype_length,
            dataspace_length,
            rest: cursor,
        })
    }

    pub(in crate::native) fn name(&self) -> std::borrow::Cow<'a, str> {
        text::decode(until_nul(self.name))
    }

    #[inline(always)]
    pub(in crate::native) fn is_named(&self, name: &str) -> bool {
        match self.name.split_at_checked(name.len()) {
            Some((head, [] | [0, ..])) if head == name.as_bytes() => true,
            _ => !name.is_ascii() && self.name() == name,
        }
    }

    #[inline(always)]
    pub(in crate::native) fn body(&self) -> Result<Body<'a>> {
        let mut cursor = self.rest.clone();
        Ok(Body {
            datatype: padded(&mut cursor, self.datatype_length, self.alignment)?,
            dataspace: padded(&mut cursor, self.dataspace_length, self.alignment)?,
            is_datatype_shared: self.flags & 0b01 != 0,
            is_dataspace_shared: self.flags & 0b10 != 0,
            data: cursor,
        })
    }
}

/// What follows an attribute's name, not yet parsed.
pub(in crate::native) struct Body<'a> {
    pub(in crate::native) datatype: &'a [u8],
    pub(in crate::native) dataspace: &'a [u8],
    pub(in crate::native) is_datatype_shared: bool,
    pub(in crate::native) is_dataspace_shared: bool,
    pub(in crate::native) data: Cursor<'a>,
}

/// `length` bytes, and then past their padding. `alignment` is a power of two.
#[inline(always)]
fn padded<'a>(cursor: &mut Cursor<'a>, length: usize, alignment: usize) -> Result<&'a [u8]> {
    Ok(&cursor.take((length + alignment - 1) & !(alignment - 1))?[..length])
}
