//! From stored bytes to values.

use std::borrow::Cow;
use std::fmt::Write;
use std::ops::Deref;

use h5q_core::{Value, text};

use crate::dataspace::Dataspace;
use crate::datatype::{Class, Datatype, Padding, Reference};
use crate::limits::{self, MAX_DECODED_BYTES};
use crate::number::Order;
use crate::{Result, damaged};

/// Follows the parts of an element that point elsewhere: into the file, or into libhdf5's memory.
pub trait Indirect {
    /// The bytes that a descriptor leads to.
    type Bytes: Deref<Target = [u8]>;

    /// The elements of a variable-length sequence.
    ///
    /// # Errors
    ///
    /// Fails if the descriptor leads nowhere.
    fn sequence(&self, descriptor: &[u8], element_size: usize) -> Result<Self::Bytes>;

    /// The bytes of variable-length text.
    ///
    /// # Errors
    ///
    /// Fails if the descriptor leads nowhere.
    fn text(&self, descriptor: &[u8]) -> Result<Self::Bytes>;

    /// The first path of what a reference points at.
    ///
    /// # Errors
    ///
    /// Fails if the descriptor leads nowhere.
    fn referent(&self, kind: Reference, descriptor: &[u8]) -> Result<Option<String>>;
}

/// For bytes that point at nothing.
pub struct Nowhere;

impl Indirect for Nowhere {
    type Bytes = Vec<u8>;

    fn sequence(&self, _: &[u8], _: usize) -> Result<Vec<u8>> {
        Ok(Vec::new())
    }

    fn text(&self, _: &[u8]) -> Result<Vec<u8>> {
        Ok(Vec::new())
    }

    fn referent(&self, _: Reference, _: &[u8]) -> Result<Option<String>> {
        Ok(None)
    }
}

/// Turns stored elements into values, up to a limit on their memory.
pub struct Decoder<'a, I> {
    indirect: &'a I,
    /// Many elements can point at one large heap object, so the stored size bounds nothing.
    allowance: u64,
}

const VALUE_BYTES: usize = size_of::<Value<'_>>();

impl<'a, I: Indirect> Decoder<'a, I> {
    /// A decoder with the usual limit.
    pub fn new(indirect: &'a I) -> Self {
        Self {
            indirect,
            allowance: MAX_DECODED_BYTES,
        }
    }

    /// For bytes that are in memory and point at nothing, whose own length bounds the result.
    pub(crate) fn unlimited(indirect: &'a I) -> Self {
        Self {
            indirect,
            allowance: u64::MAX,
        }
    }

    /// The stored items of one variable-length sequence.
    pub(crate) fn sequence(&mut self, descriptor: &[u8], item_size: usize) -> Result<I::Bytes> {
        let items = self.indirect.sequence(descriptor, item_size)?;
        self.charge(items.len() as u64).map(|()| items)
    }

    /// The value of an attribute.
    ///
    /// # Errors
    ///
    /// Fails if the bytes are too few, a descriptor leads nowhere, or the value is too large.
    pub fn whole<'b>(
        &mut self,
        datatype: &Datatype,
        dataspace: &Dataspace,
        bytes: &'b [u8],
    ) -> Result<Value<'b>> {
        let Some(shape) = dataspace.shape() else {
            return Ok(empty(datatype));
        };
        let bytes = usize::try_from(dataspace.byte_count(datatype)?)
            .ok()
            .and_then(|length| bytes.get(..length));
        self.array(
            datatype,
            shape,
            bytes.ok_or_else(|| damaged("its data is shorter than its shape and type need"))?,
        )
    }

    fn array<'b>(
        &mut self,
        datatype: &Datatype,
        shape: &[u64],
        bytes: &'b [u8],
    ) -> Result<Value<'b>> {
        let Some((&length, inner)) = shape.split_first() else {
            return self.element(datatype, bytes);
        };
        self.charge(length.saturating_mul(VALUE_BYTES as u64))?;
        let stride = bytes.len().checked_div(length as usize).unwrap_or(0);
        let mut items = Vec::with_capacity(length as usize);
        for index in 0..length as usize {
            items.push(self.array(datatype, inner, &bytes[index * stride..][..stride])?);
        }
        Ok(Value::List(items))
    }

    /// One element, from exactly `datatype.size` bytes.
    ///
    /// # Errors
    ///
    /// Fails if a descriptor leads nowhere, or the value is too large.
    pub fn element<'b>(&mut self, datatype: &Datatype, bytes: &'b [u8]) -> Result<Value<'b>> {
        Ok(match &datatype.class {
            Class::Integer(integer) | Class::Bitfield(integer) | Class::Time(integer) => {
                Value::Int(integer.read(bytes))
            }
            Class::Float(float) => float.read(bytes),
            Class::Text(padding) => Value::Text(self.text(bytes, *padding)?),
            Class::WideText(order) => {
                self.charge(bytes.len() as u64)?;
                wide_text(bytes, *order).into()
            }
            Class::VariableText(padding) => self
                .text(&self.indirect.text(bytes)?, *padding)?
                .into_owned()
                .into(),
            Class::Enum(integer, _) if datatype.is_bool() => Value::Bool(integer.read(bytes) != 0),
            Class::Enum(integer, members) => {
                let number = integer.read(bytes);
                match members.binary_search_by_key(&number, |member| member.0) {
                    Ok(index) => Value::Member(self.copy(&members[index].1)?, number),
                    Err(_) => Value::Int(number),
                }
            }
            Class::Opaque => {
                self.charge(2 * bytes.len() as u64)?;
                let mut hex = String::new();
                bytes.iter().for_each(|byte| _ = write!(hex, "{byte:02x}"));
                hex.into()
            }
            Class::Compound(fields) => {
                self.charge(fields.len() as u64 * 2 * VALUE_BYTES as u64)?;
                let members = fields.iter().map(|field| {
                    Ok((
                        self.copy(&field.name)?,
                        self.element(
                            &field.datatype,
                            &bytes[field.offset..][..field.datatype.size],
                        )?,
                    ))
                });
                Value::Object(members.collect::<Result<_>>()?)
            }
            Class::Reference(kind) => match self.indirect.referent(*kind, bytes)? {
                Some(path) => self.charge(path.len() as u64).map(|()| path.into())?,
                None => Value::Null,
            },
            Class::Array(shape, base) => self.array(base, shape, bytes)?,
            Class::Sequence(base) => {
                let elements = self.indirect.sequence(bytes, base.size)?;
                self.array(base, &[(elements.len() / base.size) as u64], &elements)?
                    .into_owned()
            }
        })
    }

    fn text<'b>(&mut self, bytes: &'b [u8], padding: Padding) -> Result<Cow<'b, str>> {
        let bytes = unpadded(bytes, padding);
        self.charge(bytes.len() as u64)?;
        Ok(text::decode(bytes))
    }

    fn copy(&mut self, name: &str) -> Result<Cow<'static, str>> {
        self.charge(name.len() as u64)
            .map(|()| name.to_owned().into())
    }

    fn charge(&mut self, bytes: u64) -> Result<()> {
        self.allowance = self
            .allowance
            .checked_sub(bytes)
            .ok_or_else(|| limits::exceeded("the decoded value", MAX_DECODED_BYTES))?;
        Ok(())
    }
}

fn wide_text(bytes: &[u8], order: Order) -> String {
    let character = |&code: &[u8; 4]| match order {
        Order::Big => char::from_u32(u32::from_be_bytes(code)),
        _ => char::from_u32(u32::from_le_bytes(code)),
    };
    let codes = bytes.as_chunks::<4>().0;
    let length = codes
        .iter()
        .rposition(|code| *code != [0; 4])
        .map_or(0, |last| last + 1);
    let characters = codes[..length].iter().map(character);
    characters
        .map(|character| character.unwrap_or(char::REPLACEMENT_CHARACTER))
        .collect()
}

/// What a null dataspace reads as.
pub fn empty(datatype: &Datatype) -> Value<'static> {
    if datatype.is_text() {
        "".into()
    } else {
        Value::Null
    }
}

/// The bytes before the first NUL.
#[inline]
pub fn until_nul(bytes: &[u8]) -> &[u8] {
    /// A loop is done with this many bytes before the vectorised search has begun.
    const SHORT: usize = 16;
    let end = if bytes.len() <= SHORT {
        bytes.iter().position(|&byte| byte == 0)
    } else {
        memchr::memchr(0, bytes)
    };
    end.map_or(bytes, |end| &bytes[..end])
}

/// Fixed text without its padding.
pub fn unpadded(bytes: &[u8], padding: Padding) -> &[u8] {
    if padding == Padding::None {
        return bytes;
    }
    let mut bytes = until_nul(bytes);
    while padding == Padding::Spaces
        && let [rest @ .., b' '] = bytes
    {
        bytes = rest;
    }
    bytes
}
