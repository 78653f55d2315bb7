//! The type of an attribute's or dataset's elements.

use std::borrow::Cow;

use crate::number::{Float, Integer, Order};
use crate::{Result, damaged};

/// A type whose parts are known to lie within its size.
#[derive(Clone, Debug, PartialEq)]
pub struct Datatype {
    /// The bytes of one stored element.
    pub size: usize,
    /// What those bytes mean.
    pub class: Class,
}

/// The kinds of element.
#[derive(Clone, Debug, PartialEq)]
pub enum Class {
    /// A whole number.
    Integer(Integer),
    /// A set of bits.
    Bitfield(Integer),
    /// HDF5's time class.
    Time(Integer),
    /// A floating-point number.
    Float(Float),
    /// Text of a fixed number of bytes.
    Text(Padding),
    /// Text of a fixed number of UTF-32 characters, padded with NULs, as in NumPy's type `U`.
    WideText(Order),
    /// A descriptor of text that is stored elsewhere.
    VariableText(Padding),
    /// Bytes without a meaning.
    Opaque,
    /// A record.
    Compound(Vec<Field>),
    /// A pointer to an object.
    Reference(Reference),
    /// The members are sorted by number.
    Enum(Integer, Vec<(i128, String)>),
    /// A descriptor of a list that is stored elsewhere.
    Sequence(Box<Datatype>),
    /// An array of a fixed shape.
    Array(Vec<u64>, Box<Datatype>),
}

/// What follows text that is shorter than its room.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Padding {
    /// One NUL, and then whatever was in the writer's buffer.
    Terminator,
    /// Only NULs.
    Nuls,
    /// Only spaces.
    Spaces,
    /// Nothing, so a NUL is part of the text.
    None,
}

impl Padding {
    /// The padding that files and libhdf5 know by this number.
    pub fn from_code(code: u32) -> Self {
        match code {
            0 => Self::Terminator,
            2 => Self::Spaces,
            _ => Self::Nuls,
        }
    }
}

/// A member of a compound.
#[derive(Clone, Debug, PartialEq)]
pub struct Field {
    /// The member's name.
    pub name: String,
    /// Where it starts in the record, in bytes.
    pub offset: usize,
    /// The member's type.
    pub datatype: Datatype,
}

/// What a reference points at.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Reference {
    /// A whole object.
    Object,
    /// A selection in a dataset.
    Region,
    /// The references of HDF5 1.12, which say in each element what they are.
    Revised,
}

impl Datatype {
    /// A type of `size` bytes.
    ///
    /// # Errors
    ///
    /// Fails if the class does not fit that size.
    pub fn new(size: usize, class: Class) -> Result<Self> {
        let fits = match &class {
            Class::Integer(integer)
            | Class::Bitfield(integer)
            | Class::Time(integer)
            | Class::Enum(integer, _) => integer.fits(size)?,
            Class::Float(float) => float.fits(size)?,
            Class::Compound(fields) => fields
                .iter()
                .all(|field| field.offset.saturating_add(field.datatype.size) <= size),
            Class::Array(shape, base) => {
                !shape.contains(&0)
                    && shape
                        .iter()
                        .try_fold(base.size as u64, |bytes, &length| bytes.checked_mul(length))
                        == Some(size as u64)
            }
            _ => true,
        };
        if fits && size > 0 {
            Ok(Self { size, class })
        } else {
            Err(damaged(format_args!(
                "the datatype does not fit its {size} bytes"
            )))
        }
    }

    /// An enumeration of these numbers and names.
    ///
    /// # Errors
    ///
    /// Fails if `base` is no integer.
    pub fn enumeration(base: Self, mut members: Vec<(i128, String)>) -> Result<Self> {
        members.sort();
        Self::new(base.size, Class::Enum(base.enum_base()?, members))
    }

    /// The layout of this type as the base of an enumeration.
    ///
    /// # Errors
    ///
    /// Fails if it is no integer.
    pub fn enum_base(&self) -> Result<Integer> {
        match self.class {
            Class::Integer(integer) | Class::Bitfield(integer) => Ok(integer),
            _ => Err(damaged("an enumeration's base type is no integer")),
        }
    }

    /// HDF5 2.0's complex class, as the compound that h5py has always written.
    ///
    /// # Errors
    ///
    /// Fails if two parts do not fit `size`.
    pub fn complex(size: usize, part: Self) -> Result<Self> {
        let field = |name: &str, offset| Field {
            name: name.to_owned(),
            offset,
            datatype: part.clone(),
        };
        Self::new(
            size,
            Class::Compound(vec![field("r", 0), field("i", part.size)]),
        )
    }

    /// The type of both parts, if NumPy would call this type complex.
    pub fn complex_part(&self) -> Option<&Self> {
        let Class::Compound(fields) = &self.class else {
            return None;
        };
        let [real, imaginary] = &fields[..] else {
            return None;
        };
        let part = &real.datatype;
        let is_complex = real.name == "r" && imaginary.name == "i" && *part == imaginary.datatype;
        (is_complex && matches!(part.class, Class::Float(_)) && part.size >= 4).then_some(part)
    }

    /// Whether this is h5py's enumeration for booleans.
    pub fn is_bool(&self) -> bool {
        matches!(&self.class, Class::Enum(_, members) if matches!(&members[..], [(0, no), (1, yes)] if no == "FALSE" && yes == "TRUE"))
    }

    /// Whether an element is one text.
    pub fn is_text(&self) -> bool {
        matches!(
            self.class,
            Class::Text(_) | Class::WideText(_) | Class::VariableText(_)
        )
    }

    /// Whether an element points at other parts of its file, so that its bytes mean nothing elsewhere.
    pub fn is_indirect(&self) -> bool {
        match &self.class {
            Class::VariableText(_) | Class::Sequence(_) | Class::Reference(_) => true,
            Class::Array(_, base) => base.is_indirect(),
            Class::Compound(fields) => fields.iter().any(|field| field.datatype.is_indirect()),
            _ => false,
        }
    }

    /// Whether an element is a number, or a list of numbers.
    pub fn is_numeric(&self) -> bool {
        match &self.class {
            Class::Integer(_)
            | Class::Bitfield(_)
            | Class::Time(_)
            | Class::Float(_)
            | Class::Enum(..) => true,
            Class::Sequence(base) | Class::Array(_, base) => base.is_numeric(),
            _ => false,
        }
    }

    /// The value of `$dtype`.
    pub fn name(&self) -> Cow<'static, str> {
        let bits = self.size * 8;
        match &self.class {
            Class::Integer(Integer { signed: true, .. }) => format!("int{bits}").into(),
            Class::Integer(_) => format!("uint{bits}").into(),
            Class::Float(float) if bits == 16 && float.exponent_bits == 8 => "bfloat16".into(),
            Class::Float(_) => format!("float{bits}").into(),
            Class::Text(_) => format!("|S{}", self.size).into(),
            Class::WideText(_) => format!("<U{}", self.size / 4).into(),
            Class::VariableText(_) => "string".into(),
            Class::Compound(_) => self.complex_part().map_or("compound".into(), |part| {
                format!("complex{}", part.size * 16).into()
            }),
            Class::Enum(..) if self.is_bool() => "bool".into(),
            Class::Enum(..) => "enum".into(),
            Class::Bitfield(_) => "bitfield".into(),
            Class::Time(_) => "time".into(),
            Class::Opaque => "opaque".into(),
            Class::Reference(_) => "reference".into(),
            Class::Sequence(_) => "vlen".into(),
            Class::Array(..) => "array".into(),
        }
    }
}
