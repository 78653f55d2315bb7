//! From a run of stored elements to [`Elements`], with plain loops for machine numbers.

use h5q_core::Width;
use h5q_core::data::Elements;

use super::datatype::{Class, Datatype};
use super::decode::{Decoder, Indirect};
use super::number::Order;
use crate::Result;

/// Converts each element of `bytes`, a `$stored` in `$order`, with `$convert`.
macro_rules! numbers {
    ($bytes:expr, $order:expr, $stored:ty, $convert:expr) => {{
        let words = $bytes.as_chunks().0.iter();
        match $order {
            Order::Little => words
                .map(|word| $convert(<$stored>::from_le_bytes(*word)))
                .collect(),
            _ => words
                .map(|word| $convert(<$stored>::from_be_bytes(*word)))
                .collect(),
        }
    }};
}

impl Datatype {
    pub(crate) fn elements(&self, bytes: &[u8], indirect: &impl Indirect) -> Result<Elements> {
        if let Some(numbers) = self.machine_numbers(bytes) {
            return Ok(numbers);
        }
        let mut decoder = Decoder::new(indirect);
        let values = bytes
            .chunks_exact(self.size)
            .map(|element| Ok(decoder.element(self, element)?.into_owned()));
        values.collect::<Result<_>>().map(Elements::Other)
    }

    fn machine_numbers(&self, bytes: &[u8]) -> Option<Elements> {
        match self.class {
            Class::Float(float) => Some(match float.ieee(self.size)? {
                Width::Half => Elements::Single(
                    numbers!(bytes, float.order, half::f16, f32::from),
                    Width::Half,
                ),
                Width::Single => {
                    Elements::Single(numbers!(bytes, float.order, f32, f32::from), Width::Single)
                }
                Width::Double => Elements::Double(numbers!(bytes, float.order, f64, f64::from)),
            }),
            Class::Integer(integer) | Class::Bitfield(integer) if integer.is_plain(self.size) => {
                let numbers: Vec<i64> = match (self.size, integer.signed) {
                    (1, true) => numbers!(bytes, integer.order, i8, i64::from),
                    (1, false) => numbers!(bytes, integer.order, u8, i64::from),
                    (2, true) => numbers!(bytes, integer.order, i16, i64::from),
                    (2, false) => numbers!(bytes, integer.order, u16, i64::from),
                    (4, true) => numbers!(bytes, integer.order, i32, i64::from),
                    (4, false) => numbers!(bytes, integer.order, u32, i64::from),
                    _ => numbers!(bytes, integer.order, i64, i64::from),
                };
                let overflowed = self.size == 8
                    && !integer.signed
                    && numbers.iter().fold(0, |bits, number| bits | number) < 0;
                (!overflowed).then_some(Elements::Int(numbers, integer.precision as u16))
            }
            _ => None,
        }
    }

    /// How many elements decode into about `bytes` of memory; at least one.
    pub(crate) fn elements_in(&self, bytes: u64) -> u64 {
        let weight = if self.machine_numbers(&[]).is_some() {
            8
        } else {
            self.decoded_weight()
        };
        (bytes / weight.max(self.size as u64)).max(1)
    }

    /// A guess where the length is variable: on the high side for sequences, which can hold whole images.
    fn decoded_weight(&self) -> u64 {
        match &self.class {
            Class::Compound(fields) => fields.iter().fold(64, |sum, field| {
                field
                    .datatype
                    .decoded_weight()
                    .saturating_add(sum)
                    .saturating_add(64)
            }),
            Class::Array(_, base) => base
                .decoded_weight()
                .saturating_mul((self.size / base.size) as u64),
            Class::Sequence(_) => 1 << 22,
            Class::VariableText(_) => 1 << 13,
            _ => 64 + self.size as u64,
        }
    }
}
