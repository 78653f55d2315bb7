//! One element of a block as a [`Value`], for whatever has no loop over whole vectors.

use std::borrow::Cow;
use std::ops::Range;

use super::column::{Block, Column, Presentation, extent};
use super::numbers::{Number, Numbers};
use super::records::Records;
use crate::{Value, Width, with_numbers};

impl Block {
    /// The element with this number. A missing number is NaN, and anything else that is missing is null.
    #[inline]
    pub fn get(&self, index: usize) -> Value<'_> {
        if !self.is_valid(index) {
            return self.missing_value();
        }
        match &self.column {
            Column::Numbers(Numbers::F64(floats)) => floats[index].into(),
            Column::Numbers(Numbers::F32(floats)) => {
                Value::Float(floats[index].into(), self.width())
            }
            Column::Numbers(integers) => self
                .presentation
                .integer(with_numbers!(integers, |vector| vector[index].to_i128())),
            Column::Texts(texts) => texts.get(index).into(),
            Column::Lists(lists) => lists
                .range(index)
                .map(|item| lists.items.get(item))
                .collect(),
            Column::Records(records) => records.get(index),
            Column::Values(values) => values[index].clone(),
        }
    }

    /// Appends an element as JSON, without building it as a value: it can be a large matrix.
    pub fn write_json(&self, index: usize, out: &mut String) {
        match &self.column {
            Column::Lists(lists) if self.is_valid(index) => {
                out.push('[');
                for (position, item) in lists.range(index).enumerate() {
                    out.push_str(if position == 0 { "" } else { "," });
                    lists.items.write_json(item, out);
                }
                out.push(']');
            }
            Column::Records(records)
                if self.is_valid(index) && records.decoded.iter().all(Option::is_some) =>
            {
                out.push('{');
                for (position, name) in records.names().enumerate() {
                    out.push_str(if position == 0 { "" } else { "," });
                    Value::from(name).write_json(out);
                    out.push(':');
                    records.member(position).write_json(index, out);
                }
                out.push('}');
            }
            _ => self.get(index).write_json(out),
        }
    }

    /// The elements, each as a value.
    pub fn into_values(mut self) -> impl ExactSizeIterator<Item = Value<'static>> {
        self.decode_members();
        (0..self.len()).map(move |index| self.get(index).into_owned())
    }

    /// What a missing element reads as.
    pub(crate) fn missing_value(&self) -> Value<'static> {
        let is_numeric = match &self.leaves().column {
            Column::Numbers(_) => true,
            Column::Values(values) => values.iter().any(|value| value.as_f64().is_some()),
            _ => false,
        };
        if is_numeric && !self.has_nulls {
            f64::NAN.into()
        } else {
            Value::Null
        }
    }

    /// The stored width of the floats.
    pub(crate) fn width(&self) -> Width {
        match (&self.column, &self.presentation) {
            (_, Presentation::Half) => Width::Half,
            (Column::Numbers(Numbers::F32(_)), _) => Width::Single,
            _ => Width::Double,
        }
    }

    /// How many [`Value`]s some elements are made of, counting a long text as several. Limits on memory count these.
    pub fn weight(&self, elements: Range<usize>) -> u64 {
        /// A text of this length counts as one more value.
        const TEXT_BYTES: usize = 128;
        let count = elements.len() as u64;
        match &self.column {
            Column::Numbers(_) => count,
            Column::Texts(texts) => {
                count + (extent(&texts.ends, elements).len() / TEXT_BYTES) as u64
            }
            Column::Lists(lists) => lists.items.weight(extent(&lists.ends, elements)).max(count),
            Column::Records(records) => {
                let of_member = |member: &Option<Block>| {
                    member
                        .as_ref()
                        .map_or(count, |block| block.weight(elements.clone()))
                };
                // A member that is still in the bytes can be an array, of at most one number for each byte.
                let packed = count * (records.size() / 8) as u64;
                records
                    .decoded
                    .iter()
                    .map(of_member)
                    .sum::<u64>()
                    .max(packed)
            }
            Column::Values(values) => values[elements]
                .iter()
                .map(|value| value.element_count().max(1))
                .sum(),
        }
    }
}

impl Presentation {
    /// An integer as a value.
    #[inline]
    pub(crate) fn integer(&self, number: i128) -> Value<'_> {
        const LARGEST_DENSE_FLOAT: u128 = 1 << f64::MANTISSA_DIGITS;
        let is_small = number.unsigned_abs() < LARGEST_DENSE_FLOAT;
        match self {
            Self::Bool => Value::Bool(number != 0),
            Self::Enum(members) => match members.binary_search_by_key(&number, |member| member.0) {
                Ok(index) => Value::Member(Cow::Borrowed(&members[index].1), number),
                Err(_) => Value::Int(number),
            },
            Self::Float | Self::SmallFloat if is_small => (number as i64 as f64).into(),
            Self::Float if number as f64 as i128 == number => (number as f64).into(),
            _ => Value::Int(number),
        }
    }
}

impl Records {
    fn get(&self, index: usize) -> Value<'_> {
        let bytes = &self.bytes[index * self.size()..][..self.size()];
        let value = |member: usize| match &self.decoded[member] {
            Some(block) => block.get(index),
            None => self.decode(member, bytes).get(0).into_owned(),
        };
        Value::Object(
            self.names()
                .enumerate()
                .map(|(member, name)| (name.into(), value(member)))
                .collect(),
        )
    }
}
