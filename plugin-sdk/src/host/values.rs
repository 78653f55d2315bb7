//! Between the core's values and blocks, and the SDK's.

use h5q_core::data::{self, Column};
use h5q_core::{Value, Width};

use crate::abi::{Layer, RawValue, ToRaw, tag};
use crate::{Block, Numbers};

impl ToRaw for Value<'_> {
    #[inline]
    fn top_layer(&self) -> Layer<'_, Self> {
        Layer::Scalar(match self {
            Self::Null => RawValue::NULL,
            Self::Bool(truth) => RawValue::scalar(tag::BOOL, (*truth).into(), ""),
            Self::Int(number) => RawValue::scalar(tag::INT, *number, ""),
            Self::Float(number, Width::Double) => {
                RawValue::scalar(tag::FLOAT, number.to_bits().into(), "")
            }
            Self::Float(number, _) => RawValue::scalar(tag::SINGLE, number.to_bits().into(), ""),
            Self::Text(text) => RawValue::text(text),
            Self::Member(name, number) => RawValue::scalar(tag::MEMBER, *number, name),
            Self::List(items) => return Layer::List(items),
            Self::Object(members) => return Layer::Object(members),
        })
    }
}

/// Converts a result from the SDK's value type to the core's.
pub(super) fn to_core_value(value: crate::Value<'static>) -> Value<'static> {
    use crate::Value as PluginValue;
    match value {
        PluginValue::Null => Value::Null,
        PluginValue::Bool(truth) => Value::Bool(truth),
        PluginValue::Int(number) => Value::Int(number),
        PluginValue::Float(number) => number.into(),
        PluginValue::Single(number) => Value::Float(number.into(), Width::Single),
        PluginValue::Text(text) => Value::Text(text),
        PluginValue::Member(name, number) => Value::Member(name, number),
        PluginValue::List(items) => items.into_iter().map(to_core_value).collect(),
        PluginValue::Object(members) => Value::Object(
            members
                .into_iter()
                .map(|(name, member)| (name, to_core_value(member)))
                .collect(),
        ),
    }
}

/// The block as a plugin sees it; `None` unless it holds machine numbers.
pub(super) fn lend(block: &data::Block) -> Option<Block<'_>> {
    let Column::Numbers(numbers) = block.column() else {
        return None;
    };
    let numbers = match numbers {
        data::Numbers::I8(vector) => Numbers::I8(vector),
        data::Numbers::I16(vector) => Numbers::I16(vector),
        data::Numbers::I32(vector) => Numbers::I32(vector),
        data::Numbers::I64(vector) => Numbers::I64(vector),
        data::Numbers::U8(vector) => Numbers::U8(vector),
        data::Numbers::U16(vector) => Numbers::U16(vector),
        data::Numbers::U32(vector) => Numbers::U32(vector),
        data::Numbers::U64(vector) => Numbers::U64(vector),
        data::Numbers::F32(vector) => Numbers::F32(vector),
        data::Numbers::F64(vector) => Numbers::F64(vector),
    };
    Some(Block::new(numbers, block.validity()))
}

/// As [`lend`], unless the numbers stand for booleans or names, which an operator or a function gets as such.
pub(super) fn lend_plain(block: &data::Block) -> Option<Block<'_>> {
    let is_named = matches!(
        block.presentation(),
        data::Presentation::Bool | data::Presentation::Enum(_)
    );
    lend(block).filter(|_| !is_named)
}
