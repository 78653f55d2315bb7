//! The head of a matrix element: the array's flags, its shape and its name, and what its class puts after those.

use std::ops::Range;

use h5q_core::data::NumberType;
use h5q_core::{Fault, FaultKind, text};

use crate::element::{Content, MATRIX};
use crate::fault::damaged;

const MAX_NAME_BYTES: u64 = 1 << 12;
const MAX_FIELD_NAMES_BYTES: u64 = 16 << 20;

const IS_LOGICAL: u64 = 1 << 9;
const IS_GLOBAL: u64 = 1 << 10;
const IS_COMPLEX: u64 = 1 << 11;

/// The classes of numbers, whose codes start at 6.
const NUMBER_CLASSES: [(&str, NumberType); 10] = [
    ("double", NumberType::F64),
    ("single", NumberType::F32),
    ("int8", NumberType::I8),
    ("uint8", NumberType::U8),
    ("int16", NumberType::I16),
    ("uint16", NumberType::U16),
    ("int32", NumberType::I32),
    ("uint32", NumberType::U32),
    ("int64", NumberType::I64),
    ("uint64", NumberType::U64),
];

/// What follows the head.
#[derive(Clone, PartialEq)]
pub(crate) enum Body {
    /// The real parts, and perhaps the imaginary ones.
    Numbers(NumberType),
    Characters,
    /// A matrix for each cell.
    Cells,
    /// A matrix for each of these fields of each element.
    Structs(Vec<String>),
    /// The row of each number, the first number of each column, and the numbers.
    Sparse(NumberType),
}

#[derive(Clone)]
pub(crate) struct Matrix {
    pub(crate) name: Vec<u8>,
    /// As MATLAB's `class` gives it.
    pub(crate) class: String,
    /// In MATLAB's order. The product fits a `u64`.
    pub(crate) shape: Vec<u64>,
    pub(crate) is_complex: bool,
    pub(crate) is_global: bool,
    /// What version 7.3 has as `MATLAB_object_decode`: 1 for a function, 2 for an old object and 3 for a new one.
    pub(crate) object_kind: Option<u64>,
    pub(crate) body: Body,
    /// Where the body lies in the variable.
    pub(crate) rest: Range<u64>,
}

impl Matrix {
    /// The matrix at the start of a range.
    pub(crate) fn read(content: &Content, within: Range<u64>) -> Result<Self, Fault> {
        Self::read_nested(content, within, false)
    }

    pub(crate) fn count(&self) -> u64 {
        self.shape.iter().product()
    }

    /// Whether version 7.3 would store only its shape, as it does for an empty array and a struct without fields.
    pub(crate) fn is_stored_as_shape(&self) -> bool {
        match &self.body {
            Body::Sparse(_) => false,
            Body::Structs(fields) if fields.is_empty() => true,
            _ => self.count() == 0,
        }
    }

    fn read_nested(
        content: &Content,
        within: Range<u64>,
        is_in_object: bool,
    ) -> Result<Self, Fault> {
        let element = content.element(within)?;
        if element.data_type != MATRIX {
            return Err(damaged(format_args!(
                "an array is expected, and not the type {}",
                element.data_type
            )));
        }
        let mut rest = element.data;
        if rest.is_empty() {
            return Ok(Self::unassigned());
        }
        let flags = content
            .counts(&content.next(&mut rest)?)?
            .first()
            .copied()
            .unwrap_or(0);
        let class_code = flags as u8;
        let name = |rest: &mut _| content.bytes(&content.next(rest)?, MAX_NAME_BYTES);
        let class_name = |rest: &mut _| name(rest).map(|name| text::decode(&name).into_owned());
        let has_shape = class_code != 17;
        let shape = if has_shape {
            read_shape(content, &mut rest)?
        } else {
            Vec::new()
        };
        let own_name = name(&mut rest)?;
        let is_logical = flags & IS_LOGICAL != 0;
        let (class, body, object_kind) = match class_code {
            1 => ("cell".to_owned(), Body::Cells, None),
            2 => ("struct".to_owned(), read_fields(content, &mut rest)?, None),
            3 => (
                class_name(&mut rest)?,
                read_fields(content, &mut rest)?,
                Some(2),
            ),
            4 => ("char".to_owned(), Body::Characters, None),
            5 if is_logical => ("logical".to_owned(), Body::Sparse(NumberType::U8), None),
            5 => ("double".to_owned(), Body::Sparse(NumberType::F64), None),
            6..=15 if is_logical => ("logical".to_owned(), Body::Numbers(NumberType::U8), None),
            6..=15 => {
                let (class, number_type) = NUMBER_CLASSES[usize::from(class_code) - 6];
                (class.to_owned(), Body::Numbers(number_type), None)
            }
            // A function or a new object wraps one plain matrix, which version 7.3 shows in its place.
            16 | 17 if !is_in_object => {
                let (class, kind) = match class_code {
                    16 => ("function_handle".to_owned(), 1),
                    _ => (
                        name(&mut rest).and_then(|_type_system| class_name(&mut rest))?,
                        3,
                    ),
                };
                let wrapped = Self::read_nested(content, rest, true)?;
                return Ok(Self {
                    name: own_name,
                    class,
                    object_kind: Some(kind),
                    ..wrapped
                });
            }
            other => {
                let message = format!("MATLAB's class with the code {other} is not supported here");
                return Err(Fault::new(FaultKind::Unsupported, message));
            }
        };
        Ok(Self {
            name: own_name,
            class,
            shape,
            is_complex: flags & IS_COMPLEX != 0,
            is_global: flags & IS_GLOBAL != 0,
            object_kind,
            body,
            rest,
        })
    }

    /// A cell or a field that was never assigned is a tag without data, and stands for `[]`.
    fn unassigned() -> Self {
        Self {
            name: Vec::new(),
            class: "double".to_owned(),
            shape: vec![0, 0],
            is_complex: false,
            is_global: false,
            object_kind: None,
            body: Body::Numbers(NumberType::F64),
            rest: 0..0,
        }
    }
}

fn read_shape(content: &Content, rest: &mut Range<u64>) -> Result<Vec<u64>, Fault> {
    let mut shape = content.counts(&content.next(rest)?)?;
    shape.resize(shape.len().max(2), 1);
    let count = shape
        .iter()
        .try_fold(1_u64, |count, &length| count.checked_mul(length.max(1)));
    count
        .map(|_| shape)
        .ok_or_else(|| damaged("an array has more than 2^64 elements"))
}

/// The names all have one length, and are padded with NUL.
fn read_fields(content: &Content, rest: &mut Range<u64>) -> Result<Body, Fault> {
    let length = content
        .counts(&content.next(rest)?)?
        .first()
        .copied()
        .unwrap_or(0);
    let names = content.bytes(&content.next(rest)?, MAX_FIELD_NAMES_BYTES)?;
    let name = |padded: &[u8]| {
        text::decode(padded.split(|&byte| byte == 0).next().unwrap_or_default()).into_owned()
    };
    Ok(Body::Structs(
        names
            .chunks_exact(length.max(1) as usize)
            .map(name)
            .collect(),
    ))
}
