//! The types of netCDF-3, all of them big-endian.

use h5q_core::data::Elements;
use h5q_core::{Value, Width, text};

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum ElementType {
    Char,
    Signed { size: u8 },
    Unsigned { size: u8 },
    Float,
    Double,
}

impl ElementType {
    pub(crate) fn from_tag(tag: u64) -> Option<Self> {
        Some(match tag {
            1 => Self::Signed { size: 1 },
            2 => Self::Char,
            3 => Self::Signed { size: 2 },
            4 => Self::Signed { size: 4 },
            5 => Self::Float,
            6 => Self::Double,
            7 => Self::Unsigned { size: 1 },
            8 => Self::Unsigned { size: 2 },
            9 => Self::Unsigned { size: 4 },
            10 => Self::Signed { size: 8 },
            11 => Self::Unsigned { size: 8 },
            _ => return None,
        })
    }

    pub(crate) fn size(self) -> u64 {
        match self {
            Self::Char => 1,
            Self::Signed { size } | Self::Unsigned { size } => size.into(),
            Self::Float => 4,
            Self::Double => 8,
        }
    }

    /// The value of `$dtype`.
    pub(crate) fn name(self) -> String {
        let bits = 8 * self.size();
        match self {
            Self::Char => "|S1".to_owned(),
            Self::Signed { .. } => format!("int{bits}"),
            Self::Unsigned { .. } => format!("uint{bits}"),
            Self::Float | Self::Double => format!("float{bits}"),
        }
    }

    /// The `descr` of a `.npy` header, for elements whose bytes have been reversed.
    pub(crate) fn little_endian_descr(self) -> String {
        let kind = match self {
            Self::Char => "|S",
            Self::Signed { .. } => "<i",
            Self::Unsigned { .. } => "<u",
            Self::Float | Self::Double => "<f",
        };
        format!("'{kind}{}'", self.size())
    }

    /// What the library writes where a variable without a `_FillValue` has been given nothing.
    pub(crate) fn default_fill(self) -> Value<'static> {
        const FLOAT_FILL: f64 = 9.969_209_968_386_869e36;
        let bits = 8 * self.size();
        // The 64-bit types stay one further from the end of their range than the others.
        let margin = i128::from(bits == 64);
        match self {
            Self::Char => "".into(),
            Self::Signed { .. } => Value::Int(-(1 << (bits - 1)) + 1 + margin),
            Self::Unsigned { .. } => Value::Int((1 << bits) - 1 - margin),
            Self::Float => Value::Float(FLOAT_FILL, Width::Single),
            Self::Double => FLOAT_FILL.into(),
        }
    }

    pub(crate) fn elements(self, bytes: &[u8]) -> Elements {
        let integers = |numbers| Elements::Int(numbers, 8 * self.size() as u16);
        match self {
            Self::Char => Elements::Other(
                bytes
                    .chunks(1)
                    .map(|byte| text_value(byte).into_owned())
                    .collect(),
            ),
            Self::Float => Elements::Single(each(bytes, f32::from_be_bytes), Width::Single),
            Self::Double => Elements::Double(each(bytes, f64::from_be_bytes)),
            Self::Signed { size: 1 } => {
                integers(each(bytes, |word| i8::from_be_bytes(word).into()))
            }
            Self::Signed { size: 2 } => {
                integers(each(bytes, |word| i16::from_be_bytes(word).into()))
            }
            Self::Signed { size: 4 } => {
                integers(each(bytes, |word| i32::from_be_bytes(word).into()))
            }
            Self::Signed { .. } => integers(each(bytes, i64::from_be_bytes)),
            Self::Unsigned { size: 1 } => {
                integers(each(bytes, |word| u8::from_be_bytes(word).into()))
            }
            Self::Unsigned { size: 2 } => {
                integers(each(bytes, |word| u16::from_be_bytes(word).into()))
            }
            Self::Unsigned { size: 4 } => {
                integers(each(bytes, |word| u32::from_be_bytes(word).into()))
            }
            Self::Unsigned { .. } => {
                Elements::Other(each(bytes, |word| u64::from_be_bytes(word).into()))
            }
        }
    }

    /// An attribute as netCDF-4 stores it: characters as one text, numbers as a list even if there is only one.
    pub(crate) fn attribute(self, bytes: &[u8]) -> Value<'_> {
        match self {
            Self::Char => text_value(bytes),
            _ if bytes.is_empty() => Value::Null,
            _ => self.elements(bytes).into_values().collect(),
        }
    }
}

fn each<const SIZE: usize, T>(bytes: &[u8], read: impl Fn([u8; SIZE]) -> T) -> Vec<T> {
    bytes.as_chunks().0.iter().map(|word| read(*word)).collect()
}

fn text_value(bytes: &[u8]) -> Value<'_> {
    Value::Text(text::decode(
        bytes.split(|&byte| byte == 0).next().unwrap_or_default(),
    ))
}
