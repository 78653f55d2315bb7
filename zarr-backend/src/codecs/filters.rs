//! The filters of numcodecs that turn numbers into other numbers.

use h5q_arrays::codec::framing::corrupt;
use h5q_arrays::datatype::{Class, Datatype};
use h5q_arrays::number::{Float, Integer, Order};
use h5q_arrays::{Result, unsupported};
use h5q_core::data::{ByteOrder, NumberType, Numbers};
use h5q_core::{Fault, Value};

use super::entry::CodecEntry;
use crate::dtype;
use crate::json::invalid;

/// A type of number, and its byte order.
#[derive(Clone, Copy)]
pub(super) struct Stored(NumberType, ByteOrder);

impl Stored {
    fn of(datatype: &Datatype) -> Option<Self> {
        let (Class::Integer(Integer { order, .. }) | Class::Float(Float { order, .. })) =
            datatype.class
        else {
            return None;
        };
        let order = if order == Order::Big {
            ByteOrder::Big
        } else {
            ByteOrder::Little
        };
        Some(Self(NumberType::named(&datatype.name())?, order))
    }

    pub(super) fn size(self) -> usize {
        self.0.size()
    }
}

enum Operation {
    /// Each number was replaced by its difference from the one before.
    Delta,
    /// Each number was replaced by `(number - offset) * scale`, rounded.
    ScaleOffset { scale: f64, offset: f64 },
    /// The numbers were rounded, and perhaps stored in a narrower type.
    Cast,
}

pub(super) struct Filter {
    operation: Operation,
    pub(super) decoded: Stored,
    pub(super) encoded: Stored,
}

impl Filter {
    /// `order` is that of all numbers in Zarr 3, where the filter may also leave its type to be that of `elements`.
    pub(super) fn new(
        codec: &CodecEntry,
        elements: &Datatype,
        order: Option<Order>,
    ) -> Result<(Self, Datatype)> {
        let datatype = |setting: &str, default: &Datatype| match codec.setting(setting) {
            Value::Null => Some(default.clone()),
            name => {
                let name = name.as_text()?;
                dtype::of_type_string(name, order)
                    .or_else(|| dtype::of_name(name, order.unwrap_or(Order::Little)))
            }
        };
        let unknown_type = || -> Fault {
            unsupported(format_args!(
                "the codec {} is not supported for this data type",
                codec.name
            ))
        };
        let decoded = datatype("dtype", elements).ok_or_else(unknown_type)?;
        let encoded = datatype("astype", &decoded).ok_or_else(unknown_type)?;
        let number = |name| {
            codec
                .setting(name)
                .as_f64()
                .ok_or_else(|| invalid(name, codec.setting(name)))
        };
        let filter = Self {
            operation: match &*codec.name {
                "delta" => Operation::Delta,
                "fixedscaleoffset" => Operation::ScaleOffset {
                    scale: number("scale")?,
                    offset: number("offset")?,
                },
                _ => Operation::Cast,
            },
            decoded: Stored::of(&decoded).ok_or_else(unknown_type)?,
            encoded: Stored::of(&encoded).ok_or_else(unknown_type)?,
        };
        Ok((filter, encoded))
    }

    pub(super) fn undo(&self, bytes: &[u8]) -> Result<Vec<u8>> {
        let Self {
            decoded: Stored(decoded, decoded_order),
            encoded: Stored(encoded, encoded_order),
            ..
        } = *self;
        if !bytes.len().is_multiple_of(encoded.size()) {
            return Err(corrupt());
        }
        let numbers = Numbers::gather(encoded, encoded_order, bytes, encoded.size(), 0);
        let numbers = match self.operation {
            Operation::Delta => running_sums(numbers, decoded),
            // NumPy divides 32-bit floats as such, and all else as 64-bit floats.
            Operation::ScaleOffset { scale, offset } => match numbers {
                Numbers::F32(floats) => {
                    mapped(floats, |float| float / scale as f32 + offset as f32).into()
                }
                others => mapped(others.into_f64(), |float| float / scale + offset).into(),
            },
            Operation::Cast => numbers,
        };
        let mut out = numbers.cast(decoded).as_bytes().to_vec();
        if (decoded_order == ByteOrder::Big) != cfg!(target_endian = "big") {
            out.chunks_exact_mut(decoded.size())
                .for_each(<[u8]>::reverse);
        }
        Ok(out)
    }
}

fn mapped<T: Copy>(mut numbers: Vec<T>, mut map: impl FnMut(T) -> T) -> Vec<T> {
    numbers.iter_mut().for_each(|number| *number = map(*number));
    numbers
}

/// Adds up in the decoded type, as NumPy does. Integers wrap round, so the low bits of 64-bit sums are right for all.
fn running_sums(differences: Numbers, decoded: NumberType) -> Numbers {
    fn sums<T: Copy + Default>(numbers: Vec<T>, add: impl Fn(T, T) -> T) -> Vec<T> {
        let mut sum = T::default();
        mapped(numbers, |number| {
            sum = add(sum, number);
            sum
        })
    }
    match differences.cast(if decoded.is_float() {
        decoded
    } else {
        NumberType::I64
    }) {
        Numbers::I64(integers) => sums(integers, i64::wrapping_add).into(),
        Numbers::F32(floats) => sums(floats, |sum, float| sum + float).into(),
        others => sums(others.into_f64(), |sum, float| sum + float).into(),
    }
}
