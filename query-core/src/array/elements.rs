//! A run of a dataset's elements.

use crate::{Value, Width};

/// Elements in a row. Numbers stay in plain vectors, so that loops over them vectorise.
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

    /// How many there are, counting those inside an element that is a list.
    pub(crate) fn count(&self) -> u64 {
        match self {
            Self::Int(numbers, _) => numbers.len() as u64,
            Self::IntWithGaps { is_present, .. } => is_present.len() as u64,
            Self::Single(numbers, _) => numbers.len() as u64,
            Self::Double(numbers) => numbers.len() as u64,
            Self::Other(values) => values.iter().map(Value::element_count).sum(),
        }
    }

    /// The least and greatest of plain numbers, NaN aside.
    pub(crate) fn range(&self) -> Option<(Value<'static>, Value<'static>)> {
        let floats = |low: f64, high: f64, width| {
            (low <= high).then_some((Value::Float(low, width), Value::Float(high, width)))
        };
        match self {
            Self::Int(numbers, _)
            | Self::IntWithGaps {
                present: numbers, ..
            } => {
                let (low, high) = integer_extremes(numbers);
                (low <= high).then_some((Value::Int(low.into()), Value::Int(high.into())))
            }
            Self::Single(numbers, width) => {
                let (low, high) = extremes(numbers, f32::INFINITY, f32::NEG_INFINITY);
                floats(low.into(), high.into(), *width)
            }
            Self::Double(numbers) => {
                let (low, high) = extremes(numbers, f64::INFINITY, f64::NEG_INFINITY);
                floats(low, high, Width::Double)
            }
            Self::Other(_) => None,
        }
    }
}

/// Independent lanes let the compiler use vector instructions without reordering arithmetic.
pub(crate) const LANES: usize = 16;

/// Not every processor can compare 64-bit integers in vectors, so small counts are compared as 16-bit ones.
fn integer_extremes(numbers: &[i64]) -> (i64, i64) {
    let all_bits = numbers.iter().fold(0, |bits, number| bits | number);
    if numbers.is_empty() || !(0..=i16::MAX.into()).contains(&all_bits) {
        return extremes(numbers, i64::MAX, i64::MIN);
    }
    let small: Vec<i16> = numbers.iter().map(|&number| number as i16).collect();
    let (low, high) = extremes(&small, i16::MAX, i16::MIN);
    (low.into(), high.into())
}

/// A comparison with NaN is false, so NaN never replaces an extreme.
fn extremes<T: Copy + PartialOrd>(numbers: &[T], top: T, bottom: T) -> (T, T) {
    (
        extreme(numbers, top, |a, b| a < b),
        extreme(numbers, bottom, |a, b| a > b),
    )
}

/// It has a function of its own, since beside other loops the compiler gives up on vectorising it.
#[multiversion::multiversion(targets("x86_64+avx2"))]
#[inline(never)]
fn extreme<T: Copy, F: Fn(T, T) -> bool>(numbers: &[T], start: T, beats: F) -> T {
    let better = |kept: T, number: T| if beats(number, kept) { number } else { kept };
    let (rows, rest) = numbers.as_chunks::<LANES>();
    let mut lanes = [start; LANES];
    for row in rows {
        lanes = std::array::from_fn(|lane| better(lanes[lane], row[lane]));
    }
    lanes.iter().chain(rest).copied().fold(start, better)
}
