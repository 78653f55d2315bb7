//! Many numbers of a dataset at once, in their own type.
#![allow(unsafe_code)]

use crate::Value;
use crate::abi::RawBlock;

macro_rules! number_types {
    ($($code:literal $variant:ident $type:ident,)*) => {
        /// The numbers of a [`Block`]. [`with_numbers!`](crate::with_numbers) writes one loop for all types.
        #[derive(Clone, Copy, Debug, PartialEq)]
        pub enum Numbers<'a> {
            $(#[doc = concat!("`", stringify!($type), "`.")] $variant(&'a [$type]),)*
        }

        impl<'a> Block<'a> {
            /// The block in C layout. The result borrows what the block does.
            pub(crate) fn to_raw(self) -> RawBlock<'a> {
                let (number_type, numbers) = match self.numbers {
                    $(Numbers::$variant(slice) => ($code, slice.as_ptr().cast()),)*
                };
                RawBlock::new(number_type, numbers, self.len(), self.validity)
            }

            /// `None` for a type that a later version has added.
            pub(crate) fn from_raw(raw: &RawBlock<'a>) -> Option<Self> {
                let numbers = match raw.number_type {
                    // SAFETY: `to_raw` has paired this code with a slice of this type and length, which lives for `'a`.
                    $($code => Numbers::$variant(unsafe { std::slice::from_raw_parts(raw.numbers.cast(), raw.length) }),)*
                    _ => return None,
                };
                // SAFETY: as above; `new` has checked that there is a flag for each number.
                let validity = (!raw.validity.is_null()).then(|| unsafe { std::slice::from_raw_parts(raw.validity, raw.length) });
                Some(Self { numbers, validity })
            }
        }
    };
}

// The codes are part of the ABI.
number_types! {
    0 I8 i8,
    1 I16 i16,
    2 I32 i32,
    3 I64 i64,
    4 U8 u8,
    5 U16 u16,
    6 U32 u32,
    7 U64 u64,
    8 F32 f32,
    9 F64 f64,
}

/// Evaluates one expression for whichever slice a [`Numbers`] holds.
///
/// ```
/// use h5q_plugin_sdk::{Numbers, with_numbers};
///
/// let numbers = Numbers::I16(&[1, 2, 2]);
/// assert!(with_numbers!(numbers, |slice| slice.is_sorted()));
/// ```
#[macro_export]
macro_rules! with_numbers {
    ($numbers:expr, |$slice:ident| $body:expr) => {
        match $numbers {
            $crate::Numbers::I8($slice) => $body,
            $crate::Numbers::I16($slice) => $body,
            $crate::Numbers::I32($slice) => $body,
            $crate::Numbers::I64($slice) => $body,
            $crate::Numbers::U8($slice) => $body,
            $crate::Numbers::U16($slice) => $body,
            $crate::Numbers::U32($slice) => $body,
            $crate::Numbers::U64($slice) => $body,
            $crate::Numbers::F32($slice) => $body,
            $crate::Numbers::F64($slice) => $body,
        }
    };
}

/// Some neighbouring elements of a dataset, masked and scaled, as one slice that h5q lends.
///
/// ```
/// use h5q_plugin_sdk::{Block, Numbers};
///
/// let block = Block::new(Numbers::I16(&[7, -1, 9]), Some(&[true, false, true]));
/// assert_eq!(block.valid_floats(), [7.0, 9.0]);
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Block<'a> {
    numbers: Numbers<'a>,
    validity: Option<&'a [bool]>,
}

impl<'a> Block<'a> {
    /// A block for a test of your own.
    ///
    /// # Panics
    ///
    /// If `validity` has another length than `numbers`.
    pub fn new(numbers: Numbers<'a>, validity: Option<&'a [bool]>) -> Self {
        let block = Self { numbers, validity };
        assert!(validity.is_none_or(|flags| flags.len() == block.len()));
        block
    }

    /// The numbers. What stands in the place of a missing integer means nothing, and a missing float is NaN.
    pub fn numbers(&self) -> Numbers<'a> {
        self.numbers
    }

    /// For each element, whether it is present; `None` if all are. A missing float may show only as NaN.
    pub fn validity(&self) -> Option<&'a [bool]> {
        self.validity
    }

    /// The number of elements, missing ones included.
    pub fn len(&self) -> usize {
        with_numbers!(self.numbers, |slice| slice.len())
    }

    /// Whether there are no elements.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The element with this number, as an operator would get it. A missing one is NaN.
    #[inline]
    pub fn get(&self, index: usize) -> Value<'static> {
        match self.numbers {
            _ if self.validity.is_some_and(|flags| !flags[index]) => Value::Float(f64::NAN),
            Numbers::F32(floats) => Value::Single(floats[index]),
            Numbers::F64(floats) => Value::Float(floats[index]),
            integers => Value::Int(with_numbers!(integers, |slice| slice[index] as i128)),
        }
    }

    /// Each element as the nearest `f64`, and NaN for a missing one.
    #[allow(clippy::unnecessary_cast)]
    pub fn floats(&self) -> Vec<f64> {
        let mut floats: Vec<f64> = with_numbers!(self.numbers, |slice| slice
            .iter()
            .map(|&number| number as f64)
            .collect());
        for (float, &is_valid) in floats.iter_mut().zip(self.validity.unwrap_or_default()) {
            *float = if is_valid { *float } else { f64::NAN };
        }
        floats
    }

    /// As [`floats`](Self::floats), without those that are missing or NaN.
    pub fn valid_floats(&self) -> Vec<f64> {
        let mut floats = self.floats();
        floats.retain(|float| !float.is_nan());
        floats
    }
}
