//! The datatype message, versions 1 to 5.

use h5q_core::text;

use crate::Result;
use crate::model::datatype::{Class, Datatype, Field, Padding, Reference};
use crate::model::limits::{self, MAX_RANK};
use crate::model::number::{Float, Integer, Order};
use crate::native::cursor::{Cursor, width_of};
use crate::native::file::File;

pub(in crate::native) fn parse(file: &File, bytes: &[u8]) -> Result<Datatype> {
    datatype(&mut file.cursor(bytes, "datatype message"), 0)
}

/// The size of an element, if the type is variable-length text without space padding.
pub(in crate::native) fn plain_string_size(bytes: &[u8]) -> Option<usize> {
    match *bytes {
        [
            0x19 | 0x29 | 0x39 | 0x49 | 0x59,
            0x01 | 0x11,
            _,
            _,
            size,
            0,
            0,
            0,
            ..,
        ] => Some(size.into()),
        _ => None,
    }
}

/// The fields that every class starts with.
#[derive(Clone, Copy)]
struct Prefix {
    version: u8,
    bits: u32,
    size: usize,
    depth: usize,
}

impl Prefix {
    fn order(self) -> Order {
        if self.bits & 1 == 0 {
            Order::Little
        } else {
            Order::Big
        }
    }

    fn member_count(self) -> usize {
        (self.bits & 0xffff) as usize
    }

    fn name(self, cursor: &mut Cursor<'_>) -> Result<String> {
        Ok(text::decode(cursor.name(if self.version < 3 { 8 } else { 1 })?).into_owned())
    }

    fn inner(self, cursor: &mut Cursor<'_>) -> Result<Datatype> {
        datatype(cursor, self.depth + 1)
    }
}

fn datatype(cursor: &mut Cursor<'_>, depth: usize) -> Result<Datatype> {
    limits::check_nesting(depth)?;
    let word = cursor.u32()?;
    let prefix = Prefix {
        version: word as u8 >> 4,
        bits: word >> 8,
        size: cursor.u32()? as usize,
        depth,
    };
    let Prefix {
        version,
        bits,
        size,
        ..
    } = prefix;
    if !(1..=5).contains(&version) {
        return Err(cursor.invalid(format_args!("unknown version {version}")));
    }
    let class = match word & 0xf {
        0 => Class::Integer(integer(cursor, prefix, bits & 0b1000 != 0)?),
        1 => Class::Float(float(cursor, prefix)?),
        2 => Class::Time(Integer {
            order: prefix.order(),
            signed: true,
            bit_offset: 0,
            precision: cursor.u16()?.into(),
        }),
        3 => Class::Text(Padding::from_code(bits & 0xf)),
        4 => Class::Bitfield(integer(cursor, prefix, false)?),
        5 => cursor
            .skip((bits & 0xff) as usize)
            .map(|_tag| Class::Opaque)?,
        6 => Class::Compound(
            (0..prefix.member_count())
                .map(|_| field(cursor, prefix))
                .collect::<Result<_>>()?,
        ),
        7 => Class::Reference(match bits & 0xf {
            0 => Reference::Object,
            1 => Reference::Region,
            _ => Reference::Revised,
        }),
        8 => return enumeration(cursor, prefix),
        9 => match prefix.inner(cursor)? {
            _ if bits & 0xf == 1 => Class::VariableText(Padding::from_code(bits >> 4 & 0xf)),
            base => Class::Sequence(Box::new(base)),
        },
        10 => array(cursor, prefix)?,
        11 => return Datatype::complex(size, prefix.inner(cursor)?),
        class => return Err(cursor.invalid(format_args!("unknown class {class}"))),
    };
    Datatype::new(size, class)
}

fn integer(cursor: &mut Cursor<'_>, prefix: Prefix, signed: bool) -> Result<Integer> {
    Ok(Integer {
        order: prefix.order(),
        signed,
        bit_offset: cursor.u16()?.into(),
        precision: cursor.u16()?.into(),
    })
}

fn float(cursor: &mut Cursor<'_>, prefix: Prefix) -> Result<Float> {
    let [exponent_at, exponent_bits, mantissa_at, mantissa_bits] =
        cursor.skip(4)?.array()?.map(u32::from);
    let order = if prefix.bits & 0x40 == 0 {
        prefix.order()
    } else {
        Order::Vax
    };
    let sign_at = prefix.bits >> 8 & 0xff;
    let implied_one = prefix.bits >> 4 & 0b11 == 2;
    Ok(Float {
        order,
        sign_at,
        exponent_at,
        exponent_bits,
        mantissa_at,
        mantissa_bits,
        bias: cursor.u32()?,
        implied_one,
    })
}

fn field(cursor: &mut Cursor<'_>, prefix: Prefix) -> Result<Field> {
    let name = prefix.name(cursor)?;
    let offset = cursor.uint(if prefix.version < 3 {
        4
    } else {
        width_of(prefix.size as u64)
    })? as usize;
    // Before there was an array class, a member could have up to four axes of its own.
    let mut shape = Vec::new();
    if prefix.version == 1 {
        let rank = cursor.u8()?;
        shape = lengths(&mut cursor.skip(11)?.part(16)?, rank.into())?;
    }
    let mut datatype = prefix.inner(cursor)?;
    if !shape.is_empty() {
        let size = shape.iter().fold(datatype.size, |size, &length| {
            size.saturating_mul(length as usize)
        });
        datatype = Datatype::new(size, Class::Array(shape, Box::new(datatype)))?;
    }
    Ok(Field {
        name,
        offset,
        datatype,
    })
}

fn enumeration(cursor: &mut Cursor<'_>, prefix: Prefix) -> Result<Datatype> {
    let base = prefix.inner(cursor)?;
    let integer = base.enum_base()?;
    let names = (0..prefix.member_count())
        .map(|_| prefix.name(cursor))
        .collect::<Result<Vec<_>>>()?;
    let members = names
        .into_iter()
        .map(|name| Ok((integer.read(cursor.take(base.size)?), name)))
        .collect::<Result<_>>()?;
    Datatype::enumeration(base, members)
}

fn array(cursor: &mut Cursor<'_>, prefix: Prefix) -> Result<Class> {
    let rank = usize::from(cursor.u8()?);
    let is_old = usize::from(prefix.version < 3);
    let shape = lengths(cursor.skip(3 * is_old)?, rank)?;
    let permutation = 4 * rank * is_old;
    Ok(Class::Array(
        shape,
        Box::new(prefix.inner(cursor.skip(permutation)?)?),
    ))
}

fn lengths(cursor: &mut Cursor<'_>, rank: usize) -> Result<Vec<u64>> {
    if rank > MAX_RANK {
        return Err(cursor.invalid(format_args!("an array has {rank} axes")));
    }
    (0..rank).map(|_| cursor.uint(4)).collect()
}
