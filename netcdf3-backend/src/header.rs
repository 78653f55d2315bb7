//! The header, by the grammar of the netCDF file format specification.
//!
//! Names and attribute values stay where they are in the header's bytes, and are decoded only when asked for.

use std::ops::Range;

use crate::cursor::{Cursor, Stop, damaged};
use crate::element::ElementType;

const DIMENSION_LIST: u64 = 0x0a;
const VARIABLE_LIST: u64 = 0x0b;
const ATTRIBUTE_LIST: u64 = 0x0c;

/// The library's own limit on a variable's axes.
const MAX_RANK: u64 = 1024;

pub(crate) struct Header {
    /// `None` if the writer was streaming, and so could not come back to say.
    pub(crate) record_count: Option<u64>,
    pub(crate) dimensions: Vec<Dimension>,
    pub(crate) attributes: Vec<Attribute>,
    pub(crate) variables: Vec<Variable>,
    /// The header's bytes behind the record count. These do not change as records are added.
    pub(crate) definitions: Range<usize>,
}

pub(crate) struct Dimension {
    pub(crate) name: Range<usize>,
    /// `None` for the record dimension.
    pub(crate) length: Option<u64>,
}

pub(crate) struct Attribute {
    pub(crate) name: Range<usize>,
    pub(crate) element_type: ElementType,
    pub(crate) value: Range<usize>,
}

pub(crate) struct Variable {
    pub(crate) name: Range<usize>,
    /// Indices into the header's dimensions. Only the first may be the record dimension.
    pub(crate) dimensions: Vec<usize>,
    pub(crate) attributes: Vec<Attribute>,
    pub(crate) element_type: ElementType,
    /// Where its data, or its part of the first record, starts in the file.
    pub(crate) begin: u64,
}

impl Header {
    pub(crate) fn parse(bytes: &[u8]) -> Result<Self, Stop> {
        let cursor = &mut Cursor::new(bytes)?;
        let streaming = u64::MAX >> (64 - 8 * cursor.count_width());
        let record_count = Some(cursor.count()?).filter(|&count| count != streaming);
        let start = cursor.position();
        let dimensions = list(cursor, DIMENSION_LIST, dimension)?;
        let attributes = list(cursor, ATTRIBUTE_LIST, attribute)?;
        let variables = list(cursor, VARIABLE_LIST, |cursor| {
            variable(cursor, &dimensions)
        })?;
        Ok(Self {
            record_count,
            dimensions,
            attributes,
            variables,
            definitions: start..cursor.position(),
        })
    }
}

/// The list grows as its items are read, so a count that the file cannot hold costs no memory.
fn list<T>(
    cursor: &mut Cursor<'_>,
    tag: u64,
    item: impl Fn(&mut Cursor<'_>) -> Result<T, Stop>,
) -> Result<Vec<T>, Stop> {
    let found_tag = cursor.tag()?;
    let count = cursor.count()?;
    let is_absent = found_tag == 0 && count == 0;
    if found_tag != tag && !is_absent {
        return Err(damaged(format_args!(
            "a list has the tag {found_tag} instead of {tag}"
        )));
    }
    let mut items = Vec::with_capacity(count.min(32) as usize);
    for _ in 0..count {
        items.push(item(cursor)?);
    }
    Ok(items)
}

fn dimension(cursor: &mut Cursor<'_>) -> Result<Dimension, Stop> {
    Ok(Dimension {
        name: cursor.name()?,
        length: Some(cursor.count()?).filter(|&length| length > 0),
    })
}

fn element_type(cursor: &mut Cursor<'_>) -> Result<ElementType, Stop> {
    let tag = cursor.tag()?;
    ElementType::from_tag(tag).ok_or_else(|| damaged(format_args!("unknown type {tag}")))
}

fn attribute(cursor: &mut Cursor<'_>) -> Result<Attribute, Stop> {
    let name = cursor.name()?;
    let element_type = element_type(cursor)?;
    let length = cursor.count()?.saturating_mul(element_type.size());
    Ok(Attribute {
        name,
        element_type,
        value: cursor.padded(length)?,
    })
}

fn variable(cursor: &mut Cursor<'_>, known: &[Dimension]) -> Result<Variable, Stop> {
    let name = cursor.name()?;
    let rank = cursor.count()?;
    if rank > MAX_RANK {
        return Err(damaged(format_args!("a variable has {rank} dimensions")));
    }
    let dimension_of = |axis| {
        let index = cursor.count()? as usize;
        match known.get(index) {
            None => Err(damaged("a variable has a dimension that does not exist")),
            Some(Dimension { length: None, .. }) if axis > 0 => {
                Err(damaged("the record dimension is not a variable's first"))
            }
            Some(_) => Ok(index),
        }
    };
    let dimensions = (0..rank).map(dimension_of).collect::<Result<_, _>>()?;
    let attributes = list(cursor, ATTRIBUTE_LIST, attribute)?;
    let element_type = element_type(cursor)?;
    // The stored size overflows for large variables, so it is worked out from the dimensions instead.
    cursor.count()?;
    Ok(Variable {
        name,
        dimensions,
        attributes,
        element_type,
        begin: cursor.offset()?,
    })
}
