//! What the loops over a block need of each type of number.

use std::borrow::Cow;

use h5q_plugin_sdk::Value;

pub(super) trait Number: Copy + PartialOrd {
    /// A type that holds the difference of any two.
    type Step: Copy + PartialOrd;

    /// The least and the greatest step.
    const STEP_RANGE: [Self::Step; 2];

    const KEYS: KeyType;

    fn is_nan(self) -> bool;

    /// An integer that sorts as the number does.
    fn key(self) -> u64;

    fn step_from(self, before: Self) -> Self::Step;

    fn to_value(self) -> Value<'static>;

    fn step_to_value(step: Self::Step) -> Value<'static>;
}

/// How the numbers of one type become [keys](Number::key).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum KeyType {
    /// The key is the distance from the type's least number.
    Integer {
        least: i128,
        bits: u32,
    },
    Single,
    Double,
}

impl KeyType {
    pub(super) fn greatest_key(self) -> u64 {
        match self {
            Self::Integer { bits, .. } => u64::MAX >> (64 - bits),
            Self::Single => u32::MAX.into(),
            Self::Double => u64::MAX,
        }
    }

    /// The number that has this key.
    pub(super) fn number(self, key: u64) -> Value<'static> {
        let bits = |sign: u64| if key & sign == 0 { !key } else { key ^ sign };
        match self {
            Self::Integer { least, .. } => Value::Int(least + i128::from(key)),
            Self::Single => Value::Single(f32::from_bits(bits(1 << 31) as u32)),
            Self::Double => Value::Float(f64::from_bits(bits(1 << 63))),
        }
    }
}

macro_rules! integers {
    ($($type:ident $step:ident,)*) => {$(
        impl Number for $type {
            type Step = $step;
            const STEP_RANGE: [$step; 2] = [$step::MIN, $step::MAX];
            const KEYS: KeyType = KeyType::Integer { least: $type::MIN as i128, bits: $type::BITS };

            #[inline]
            fn is_nan(self) -> bool {
                false
            }

            #[inline]
            fn key(self) -> u64 {
                self.abs_diff($type::MIN).into()
            }

            #[inline]
            fn step_from(self, before: Self) -> $step {
                $step::from(self) - $step::from(before)
            }

            fn to_value(self) -> Value<'static> {
                Value::Int(self.into())
            }

            fn step_to_value(step: $step) -> Value<'static> {
                Value::Int(step.into())
            }
        }
    )*};
}

integers!(i8 i16, u8 i16, i16 i32, u16 i32, i32 i64, u32 i64, i64 i128, u64 i128,);

macro_rules! floats {
    ($($type:ident $signed:ident $keys:ident $variant:ident,)*) => {$(
        impl Number for $type {
            type Step = $type;
            const STEP_RANGE: [$type; 2] = [$type::NEG_INFINITY, $type::INFINITY];
            const KEYS: KeyType = KeyType::$keys;

            #[inline]
            fn is_nan(self) -> bool {
                $type::is_nan(self)
            }

            /// Positive floats sort as their bits do. Negative ones sort in reverse, so their bits are flipped.
            #[inline]
            fn key(self) -> u64 {
                let bits = self.to_bits().cast_signed();
                let flipped = (bits >> ($signed::BITS - 1)) | $signed::MIN;
                (bits ^ flipped).cast_unsigned().into()
            }

            #[inline]
            fn step_from(self, before: Self) -> Self {
                self - before
            }

            fn to_value(self) -> Value<'static> {
                Value::$variant(self)
            }

            fn step_to_value(step: Self) -> Value<'static> {
                Value::$variant(step)
            }
        }
    )*};
}

floats!(f32 i32 Single Single, f64 i64 Double Float,);

/// The numbers that are neither missing nor NaN. They are copied only if there are others.
pub(super) fn valid<'a, T: Number>(numbers: &'a [T], validity: Option<&[bool]>) -> Cow<'a, [T]> {
    // Without an early end, the compiler tests many numbers at once.
    let has_nan = numbers
        .iter()
        .fold(false, |found, number| found | number.is_nan());
    if !has_nan && validity.is_none() {
        return numbers.into();
    }
    // Writing each number and then keeping only some avoids a branch that cannot be predicted.
    let mut kept = numbers.to_vec();
    let mut count = 0;
    for (index, &number) in numbers.iter().enumerate() {
        kept[count] = number;
        count += usize::from(!number.is_nan() & validity.is_none_or(|flags| flags[index]));
    }
    kept.truncate(count);
    kept.into()
}
