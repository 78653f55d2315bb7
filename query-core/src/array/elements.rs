//! A run of a dataset's elements.

use crate::{Value, Width};

/// Elements in a row, with all integers widened. A [`Block`](crate::data::Block) keeps their stored type, and converts to and from this.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Elements {
    /// Integers, and the number of bits that they were stored in.
    Int(Vec<i64>, u16),
    /// Integers, some of which are missing. Those read as NaN.
    IntWithGaps {
        /// The integers that are there, in order.
        present: Vec<i64>,
        /// For each element, whether it is there.
        is_present: Vec<bool>,
    },
    /// Floats that an `f32` holds exactly, and their stored width.
    Single(Vec<f32>, Width),
    /// Wider floats.
    Double(Vec<f64>),
    /// Anything else.
    Other(Vec<Value<'static>>),
}

impl Elements {
    /// The elements, each as a value.
    pub fn into_values(self) -> Box<dyn Iterator<Item = Value<'static>>> {
        match self {
            Self::Int(numbers, _) => {
                Box::new(numbers.into_iter().map(|number| Value::Int(number.into())))
            }
            Self::IntWithGaps {
                present,
                is_present,
            } => {
                let mut present = present.into_iter();
                Box::new(is_present.into_iter().map(move |is_present| {
                    let number = if is_present { present.next() } else { None };
                    number.map_or(f64::NAN.into(), |number| Value::Int(number.into()))
                }))
            }
            Self::Single(numbers, width) => Box::new(
                numbers
                    .into_iter()
                    .map(move |number| Value::Float(number.into(), width)),
            ),
            Self::Double(numbers) => Box::new(numbers.into_iter().map(Value::from)),
            Self::Other(values) => Box::new(values.into_iter()),
        }
    }
}
