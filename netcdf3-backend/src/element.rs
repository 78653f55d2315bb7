//! The types of netCDF-3, all of them big-endian.

use h5q_core::data::{Block, ByteOrder, NumberType, Numbers, Texts};
use h5q_core::{Value, Width, text};

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum ElementType {
    Char,
    Number(NumberType),
}

impl ElementType {
    pub(crate) fn from_tag(tag: u64) -> Option<Self> {
        Some(Self::Number(match tag {
            1 => NumberType::I8,
            2 => return Some(Self::Char),
            3 => NumberType::I16,
            4 => NumberType::I32,
            5 => NumberType::F32,
            6 => NumberType::F64,
            7 => NumberType::U8,
            8 => NumberType::U16,
            9 => NumberType::U32,
            10 => NumberType::I64,
            11 => NumberType::U64,
            _ => return None,
        }))
    }

    pub(crate) fn size(self) -> u64 {
        match self {
            Self::Char => 1,
            Self::Number(number_type) => number_type.size() as u64,
        }
    }

    /// The value of `$dtype`.
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Char => "|S1",
            Self::Number(number_type) => number_type.name(),
        }
    }

    /// The `descr` of a `.npy` header, for elements whose bytes have been reversed.
    pub(crate) fn little_endian_descr(self) -> String {
        match self {
            Self::Char => "'|S1'".to_owned(),
            Self::Number(number_type) => format!("'<{}'", number_type.numpy_code()),
        }
    }

    /// What the library writes where a variable without a `_FillValue` has been given nothing.
    pub(crate) fn default_fill(self) -> Value<'static> {
        const FLOAT_FILL: f64 = 9.969_209_968_386_869e36;
        let bits = 8 * self.size();
        // The 64-bit types stay one further from the end of their range than the others.
        let margin = i128::from(bits == 64);
        match self {
            Self::Char => "".into(),
            Self::Number(NumberType::F32) => Value::Float(FLOAT_FILL, Width::Single),
            Self::Number(NumberType::F64) => FLOAT_FILL.into(),
            Self::Number(integer) if integer.is_signed() => {
                Value::Int(-(1 << (bits - 1)) + 1 + margin)
            }
            Self::Number(_) => Value::Int((1 << bits) - 1 - margin),
        }
    }

    pub(crate) fn block(self, bytes: &[u8]) -> Block {
        match self {
            Self::Char => bytes.chunks(1).map(text_of).collect::<Texts>().into(),
            Self::Number(number_type) => {
                Numbers::gather(number_type, ByteOrder::Big, bytes, number_type.size(), 0).into()
            }
        }
    }

    /// An attribute as netCDF-4 stores it: characters as one text, numbers as a list even if there is only one.
    pub(crate) fn attribute(self, bytes: &[u8]) -> Value<'_> {
        match self {
            Self::Char => Value::Text(text_of(bytes)),
            _ if bytes.is_empty() => Value::Null,
            _ => self.block(bytes).into_values().collect(),
        }
    }
}

fn text_of(bytes: &[u8]) -> std::borrow::Cow<'_, str> {
    text::decode(bytes.split(|&byte| byte == 0).next().unwrap_or_default())
}
