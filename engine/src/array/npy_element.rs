//! The NumPy type for elements that are not written as they are stored, and their bytes in it.

use h5q_core::Value;
use h5q_core::data::{Block, ByteOrder, Column, NumberType, Presentation};

use super::error::ArrayError;

/// Whether NumPy's `longdouble` is the x87's, whose 64 bits of mantissa hold every integer as well as NaN.
const HAS_EXTENDED: bool = cfg!(all(target_arch = "x86_64", not(windows)));

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Element {
    Bool,
    Number(NumberType),
    /// Integers of more than 53 bits, some of which are missing.
    Extended,
    Text {
        longest: usize,
    },
}

/// What a pass over the elements has found, which decides their type.
#[derive(Clone, Copy, Default)]
pub(super) struct Seen {
    element: Option<Element>,
    has_missing: bool,
    /// Whether a 64-bit float would round one of the integers.
    has_long_integer: bool,
    prints_floats: bool,
}

impl Seen {
    /// The type that any elements like those of this empty block have, if it does not depend on their values.
    pub(super) fn in_advance(empty: &Block) -> Option<Element> {
        let number_type = empty.number_type()?;
        let is_float_anyway =
            *empty.presentation() == Presentation::Float && number_type.size() < 8;
        match number_type {
            float if float.is_float() => Some(Element::Number(float)),
            _ => is_float_anyway.then_some(Element::Number(NumberType::F64)),
        }
    }

    pub(super) fn of(block: &Block) -> Result<Self, ArrayError> {
        let has_missing = block
            .validity()
            .is_some_and(|validity| validity.contains(&false));
        let element = match (block.column(), block.presentation()) {
            _ if block.is_empty() => return Ok(Self::default()),
            (Column::Numbers(_), Presentation::Enum(_)) => return Err(ArrayError::NeedsPickling),
            (Column::Numbers(_), Presentation::Bool) => Element::Bool,
            (Column::Numbers(numbers), _) => Element::Number(numbers.number_type()),
            (Column::Texts(texts), _) if !has_missing => Element::Text {
                longest: texts
                    .iter()
                    .map(|text| text.chars().count())
                    .max()
                    .unwrap_or(0)
                    .max(1),
            },
            (Column::Values(_), _) => {
                return (0..block.len()).try_fold(Self::default(), |seen, index| {
                    seen.and(Self::of_value(block.get(index))?)
                });
            }
            _ => return Err(ArrayError::NeedsPickling),
        };
        let is_long = |index| {
            block
                .get(index)
                .as_int()
                .is_some_and(|number| number as f64 as i128 != number)
        };
        let may_be_long = block.range().is_some_and(|ends| {
            <[_; 2]>::from(ends)
                .iter()
                .any(|end| end.as_int().is_some_and(|end| end.unsigned_abs() >> 53 > 0))
        });
        Ok(Self {
            element: Some(element),
            has_missing,
            has_long_integer: may_be_long && (0..block.len()).any(is_long),
            prints_floats: *block.presentation() == Presentation::Float,
        })
    }

    fn of_value(value: Value<'_>) -> Result<Self, ArrayError> {
        let block = Block::from_values(vec![value.into_owned()]);
        match block.column() {
            Column::Values(values) if matches!(values[0], Value::Int(_)) => {
                Self::of(&block.cast(NumberType::F64))
            }
            Column::Values(_) => Err(ArrayError::NeedsPickling),
            _ => Self::of(&block),
        }
    }

    pub(super) fn and(self, other: Self) -> Result<Self, ArrayError> {
        let element = match (self.element, other.element) {
            (None, only) | (only, None) => only,
            (Some(Element::Text { longest }), Some(Element::Text { longest: more })) => {
                Some(Element::Text {
                    longest: longest.max(more),
                })
            }
            (Some(Element::Text { .. }), _) | (_, Some(Element::Text { .. })) => {
                return Err(ArrayError::NeedsPickling);
            }
            (own, others) if own == others => own,
            _ => Some(Element::Number(NumberType::F64)),
        };
        Ok(Self {
            element,
            has_missing: self.has_missing || other.has_missing,
            has_long_integer: self.has_long_integer || other.has_long_integer,
            prints_floats: self.prints_floats || other.prints_floats,
        })
    }

    /// The type that holds all that was seen. With `widens`, integers get 64 bits whatever their stored width.
    pub(super) fn element(self, widens: bool) -> Option<Element> {
        Some(match self.element? {
            Element::Number(float) if float.is_float() => Element::Number(float),
            _ if self.has_missing && self.has_long_integer && HAS_EXTENDED => Element::Extended,
            _ if self.has_missing || self.prints_floats && !self.has_long_integer => {
                Element::Number(NumberType::F64)
            }
            Element::Number(integer) if widens && integer.size() < 8 => {
                Element::Number(NumberType::I64)
            }
            other => other,
        })
    }

    /// Whether no type holds all that was seen, so that integers lose digits.
    pub(super) fn is_rounded(self) -> bool {
        self.has_long_integer && self.element(false) == Some(Element::Number(NumberType::F64))
    }
}

impl Element {
    pub(super) fn descr(self) -> String {
        let order = if ByteOrder::NATIVE == ByteOrder::Little {
            '<'
        } else {
            '>'
        };
        match self {
            Self::Bool => "'|b1'".to_owned(),
            Self::Number(number_type) => format!("'{order}{}'", number_type.numpy_code()),
            Self::Extended => "'<f16'".to_owned(),
            Self::Text { longest } => format!("'<U{longest}'"),
        }
    }

    pub(super) fn size(self) -> usize {
        match self {
            Self::Bool => 1,
            Self::Number(number_type) => number_type.size(),
            Self::Extended => 16,
            Self::Text { longest } => 4 * longest,
        }
    }

    /// The bytes of a block's elements in this type.
    pub(super) fn encode(self, block: Block) -> Vec<u8> {
        let block = match (self, block.column()) {
            (Self::Bool | Self::Number(_), Column::Values(_)) => {
                Block::from_values(block.into_values().collect())
            }
            _ => block,
        };
        let values = || (0..block.len()).map(|index| block.get(index));
        let number_type = match self {
            Self::Extended => return values().flat_map(|value| extended(&value)).collect(),
            Self::Text { longest } => {
                let mut bytes = vec![0; block.len() * 4 * longest];
                for (text, out) in values().zip(bytes.chunks_exact_mut(4 * longest)) {
                    let characters = text.as_text().unwrap_or_default().chars();
                    characters
                        .zip(out.as_chunks_mut().0)
                        .for_each(|(character, out)| *out = u32::from(character).to_le_bytes());
                }
                return bytes;
            }
            Self::Bool => NumberType::U8,
            Self::Number(number_type) => number_type,
        };
        match block.cast(number_type).column() {
            Column::Numbers(numbers) => numbers.as_bytes().to_vec(),
            _ => Vec::new(),
        }
    }
}

/// An integer, or NaN, as an x87 number: 64 bits of mantissa with the leading one, 15 of exponent, and the sign.
fn extended(value: &Value<'_>) -> [u8; 16] {
    const BIAS: u128 = 16_383;
    let whole_float = || {
        value
            .as_f64()
            .filter(|float| !float.is_nan())
            .map(|float| float as i128)
    };
    let (top, mantissa) = match value.as_int().or_else(whole_float) {
        None => (0x7fff, 0b11 << 62),
        Some(0) => (0, 0),
        Some(number) => {
            let magnitude = number.unsigned_abs() as u64;
            (
                u128::from(number < 0) << 15 | (BIAS + u128::from(magnitude.ilog2())),
                magnitude << magnitude.leading_zeros(),
            )
        }
    };
    (top << 64 | u128::from(mantissa)).to_le_bytes()
}
