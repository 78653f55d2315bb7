//! Between blocks and the untyped forms: [`Value`]s, and the [`Elements`] of the older backend methods.

use half::slice::{HalfBitsSliceExt, HalfFloatSliceExt};

use super::column::{Block, Column, Presentation, Texts};
use super::numbers::{Number, NumberType, Numbers};
use super::records::Records;
use crate::array::Elements;
use crate::{Value, Width, with_numbers};

impl Block {
    /// A block of the one type that all these values have, or else of the values as they are.
    pub fn from_values(values: Vec<Value<'static>>) -> Self {
        Self::typed(&values.iter().collect::<Vec<_>>())
            .unwrap_or_else(|| Self::new(Column::Values(values)))
    }

    /// As [`from_values`](Self::from_values), with an invalid element that reads as null for each `None`.
    pub fn from_options(values: Vec<Option<Value<'static>>>) -> Self {
        let is_null: Vec<bool> = values.iter().map(Option::is_none).collect();
        // A gap holds a value of the others' type, so that the block stays typed.
        let filler = values
            .iter()
            .flatten()
            .next()
            .cloned()
            .unwrap_or(Value::Null);
        let filled = values
            .into_iter()
            .map(|value| value.unwrap_or_else(|| filler.clone()));
        let mut block = Self::from_values(filled.collect());
        block.set_null(&is_null);
        block
    }

    fn typed(values: &[&Value<'static>]) -> Option<Self> {
        fn each<'v, T, C: FromIterator<T>>(
            values: &[&'v Value<'static>],
            pick: impl Fn(&'v Value<'static>) -> Option<T>,
        ) -> Option<C> {
            values.iter().map(|value| pick(value)).collect()
        }
        let inner = |items: Vec<&Value<'static>>| {
            Self::typed(&items)
                .unwrap_or_else(|| Self::new(Column::Values(items.into_iter().cloned().collect())))
        };
        Some(match values.first()? {
            Value::Bool(_) => each(values, |value| {
                if let Value::Bool(truth) = value {
                    Some(*truth)
                } else {
                    None
                }
            })?,
            Value::Int(_) => {
                let wide: Vec<i128> = each(values, |value| {
                    if let Value::Int(number) = value {
                        Some(*number)
                    } else {
                        None
                    }
                })?;
                let signed: Option<Vec<i64>> =
                    wide.iter().map(|&number| number.try_into().ok()).collect();
                let unsigned = || {
                    wide.iter()
                        .map(|&number| number.try_into().ok())
                        .collect::<Option<Vec<u64>>>()
                };
                signed
                    .map(Self::from)
                    .or_else(|| unsigned().map(Self::from))?
            }
            Value::Float(_, width) => {
                let floats: Vec<f64> = each(values, |value| match value {
                    Value::Float(number, own) if own == width => Some(*number),
                    _ => None,
                })?;
                Self::floats(floats.into(), *width)
            }
            Value::Text(_) => each::<_, Texts>(values, |value| {
                if let Value::Text(text) = value {
                    Some(text)
                } else {
                    None
                }
            })?
            .into(),
            Value::List(_) => {
                let lists: Vec<_> = each(values, |value| {
                    if let Value::List(items) = value {
                        Some(items)
                    } else {
                        None
                    }
                })?;
                inner(lists.iter().copied().flatten().collect())
                    .into_lists(lists.iter().map(|list| list.len()))
            }
            Value::Object(first) => {
                let rows: Vec<_> = each(values, |value| match value {
                    Value::Object(members)
                        if members.iter().map(|m| &m.0).eq(first.iter().map(|m| &m.0)) =>
                    {
                        Some(members)
                    }
                    _ => None,
                })?;
                let member = |index: usize| {
                    (
                        first[index].0.to_string(),
                        inner(rows.iter().map(|row| &row[index].1).collect()),
                    )
                };
                Records::from_members(rows.len(), (0..first.len()).map(member)).into()
            }
            Value::Null | Value::Member(..) => return None,
        })
    }

    /// Numbers as a file stores them: the bits of half floats as `u16`, and booleans as any integer.
    pub fn from_stored(numbers: Numbers, presentation: &Presentation) -> Self {
        fn truths<T: Number>(numbers: &[T]) -> Numbers {
            numbers
                .iter()
                .map(|&number| u8::from(number != T::from_i128(0)))
                .collect::<Vec<_>>()
                .into()
        }
        let numbers = match (presentation, numbers) {
            (Presentation::Half, Numbers::U16(bits)) => {
                bits.reinterpret_cast::<half::f16>().to_f32_vec().into()
            }
            (Presentation::Bool, integers) => with_numbers!(&integers, |vector| truths(vector)),
            (_, numbers) => numbers,
        };
        Self::from(numbers).presented_as(presentation.clone())
    }

    /// Floats that were stored in this width.
    pub fn floats(numbers: Numbers, width: Width) -> Self {
        match width {
            Width::Half => {
                Self::from(numbers.cast(NumberType::F32)).presented_as(Presentation::Half)
            }
            Width::Single => numbers.cast(NumberType::F32).into(),
            Width::Double => numbers.cast(NumberType::F64).into(),
        }
    }

    /// The same block with its numbers [cast](Numbers::cast) to another type. Missing ones stay missing.
    #[must_use]
    pub fn cast(mut self, to: NumberType) -> Self {
        let numbers = match self.column {
            Column::Numbers(numbers) if numbers.number_type() != to => numbers,
            Column::Values(values) if to.is_float() => values
                .iter()
                .map(|value| value.as_f64().unwrap_or(f64::NAN))
                .collect::<Vec<_>>()
                .into(),
            column => return Self { column, ..self },
        };
        self.column = Column::Numbers(numbers.cast(to));
        if to.is_float() {
            self.presentation = Presentation::Plain;
            let validity = if self.has_nulls {
                self.validity.clone()
            } else {
                self.validity.take()
            };
            if let Some(mut flags) = validity {
                flags.iter_mut().for_each(|flag| *flag = !*flag);
                self.set_missing(&flags);
            }
        }
        self
    }

    /// Each number as the nearest `f64`, and NaN for a missing one; `None` if the elements are no numbers.
    pub fn into_f64(self) -> Option<Vec<f64>> {
        match self.cast(NumberType::F64).column {
            Column::Numbers(numbers) => Some(numbers.into_f64()),
            _ => None,
        }
    }

    /// The floats, to be changed in place; `None` for any other elements.
    pub fn floats_mut(&mut self) -> Option<&mut Numbers> {
        match &mut self.column {
            Column::Numbers(numbers) if numbers.number_type().is_float() => Some(numbers),
            _ => None,
        }
    }
}

impl From<Elements> for Block {
    fn from(elements: Elements) -> Self {
        match elements {
            Elements::Int(numbers, bits) => {
                // The elements do not say whether their type had a sign, so this takes the signed one if that fits.
                let (low, high) = super::extremes(&numbers);
                let size = usize::from(bits).div_ceil(8).next_power_of_two().min(8);
                let fits = |number: i64| (number << (64 - 8 * size)) >> (64 - 8 * size) == number;
                let is_signed = numbers.is_empty() || fits(low) && fits(high);
                let is_unsigned = low >= 0 && size < 8 && high >> (8 * size) == 0;
                let narrow =
                    NumberType::integer(size, is_signed).filter(|_| is_signed || is_unsigned);
                Self::from(numbers).cast(narrow.unwrap_or(NumberType::I64))
            }
            Elements::IntWithGaps {
                present,
                is_present,
            } => {
                let mut present = present.into_iter();
                let numbers = is_present
                    .iter()
                    .map(|&is_present| is_present.then(|| present.next()).flatten().unwrap_or(0));
                let block = Self::from(numbers.collect::<Vec<i64>>());
                Self {
                    validity: Some(is_present),
                    ..block
                }
            }
            Elements::Single(numbers, width) => Self::floats(numbers.into(), width),
            Elements::Double(numbers) => numbers.into(),
            Elements::Other(values) => Self::from_values(values),
        }
    }
}

impl From<Block> for Elements {
    fn from(block: Block) -> Self {
        let width = block.width();
        let Column::Numbers(numbers) = &block.column else {
            return Self::Other(block.into_values().collect());
        };
        let narrowed = |number: i128| i64::try_from(number).ok();
        let integers: Option<Vec<i64>> = match (numbers, &block.presentation) {
            _ if block.has_nulls => None,
            (Numbers::F32(floats), _) => return Self::Single(floats.clone(), width),
            (Numbers::F64(floats), _) => return Self::Double(floats.clone()),
            (_, Presentation::Float) if numbers.number_type().size() < 8 => {
                return Self::Double(block.into_f64().unwrap_or_default());
            }
            (_, Presentation::Plain | Presentation::Timeval) => {
                with_numbers!(numbers, |vector| vector
                    .iter()
                    .map(|number| narrowed(number.to_i128()))
                    .collect())
            }
            _ => None,
        };
        match (integers, &block.validity) {
            (Some(integers), None) => Self::Int(integers, 8 * numbers.number_type().size() as u16),
            (Some(integers), Some(is_present)) => Self::IntWithGaps {
                present: integers
                    .into_iter()
                    .zip(is_present)
                    .filter_map(|(number, &is)| is.then_some(number))
                    .collect(),
                is_present: is_present.clone(),
            },
            (None, _) => Self::Other(block.into_values().collect()),
        }
    }
}
