//! The type of a column, and the type that holds the cells of two.

use std::fmt;

use crate::block::{Block, Column, NumberType, Presentation};
use crate::{Value, Width};

/// What the cells of a column are. Any cell can be null.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum ColumnType {
    /// Nothing but null.
    Null,
    /// True or false.
    Bool,
    /// Numbers of one type.
    Number(NumberType),
    /// Integers that no 64-bit type holds, such as `int64` and `uint64` in one column.
    WideInteger,
    /// Text. The members of an enumeration are their names, and cells of mixed types are as they print.
    Text,
    /// Lists of items of one type.
    List(Box<Self>),
    /// Named members.
    Struct(Vec<(String, Self)>),
}

impl ColumnType {
    /// The type of a block's elements.
    pub fn of(block: &Block) -> Self {
        match (block.column(), block.presentation()) {
            (Column::Numbers(_), Presentation::Bool) => Self::Bool,
            (Column::Numbers(_), Presentation::Enum(_)) | (Column::Texts(_), _) => Self::Text,
            (Column::Numbers(numbers), _) => Self::Number(numbers.number_type()),
            (Column::Lists(lists), _) => Self::List(Box::new(Self::of(lists.items()))),
            (Column::Records(records), _) => {
                let member = |(index, name): (usize, &str)| {
                    (name.to_owned(), Self::of(&records.member(index)))
                };
                Self::Struct(records.names().enumerate().map(member).collect())
            }
            (Column::Values(values), _) => Self::of_values(
                values
                    .iter()
                    .enumerate()
                    .filter(|(index, _)| block.is_valid(*index))
                    .map(|(_, value)| value),
            ),
        }
    }

    /// The type that holds all these values, or else text.
    pub fn of_values<'a, 'v: 'a>(values: impl IntoIterator<Item = &'a Value<'v>>) -> Self {
        values
            .into_iter()
            .try_fold(Self::Null, |so_far, value| {
                so_far.unify(&Self::of_value(value))
            })
            .unwrap_or(Self::Text)
    }

    fn of_value(value: &Value<'_>) -> Self {
        match value {
            Value::Null => Self::Null,
            Value::Bool(_) => Self::Bool,
            Value::Int(number) if i64::try_from(*number).is_ok() => Self::Number(NumberType::I64),
            Value::Int(_) => Self::WideInteger,
            Value::Float(_, Width::Double) => Self::Number(NumberType::F64),
            Value::Float(..) => Self::Number(NumberType::F32),
            Value::Text(_) | Value::Member(..) => Self::Text,
            Value::List(items) => Self::List(Box::new(Self::of_values(items))),
            Value::Object(members) => Self::Struct(
                members
                    .iter()
                    .map(|(name, member)| (name.to_string(), Self::of_value(member)))
                    .collect(),
            ),
        }
    }

    /// The type that holds the cells of both, by NumPy's rules for numbers; `None` if there is none.
    pub(crate) fn unify(&self, other: &Self) -> Option<Self> {
        Some(match (self, other) {
            _ if self == other => self.clone(),
            (Self::Null, any) | (any, Self::Null) => any.clone(),
            (Self::Bool, number @ (Self::Number(_) | Self::WideInteger))
            | (number @ (Self::Number(_) | Self::WideInteger), Self::Bool) => number.clone(),
            (Self::Number(left), Self::Number(right)) => unify_numbers(*left, *right),
            (Self::Number(number), Self::WideInteger)
            | (Self::WideInteger, Self::Number(number)) => {
                if number.is_float() {
                    Self::Number(NumberType::F64)
                } else {
                    Self::WideInteger
                }
            }
            (Self::List(left), Self::List(right)) => Self::List(Box::new(left.unify(right)?)),
            (Self::Struct(left), Self::Struct(right)) => {
                let mut members = left.clone();
                for (name, member) in right {
                    match members.iter_mut().find(|(known, _)| known == name) {
                        Some((_, known)) => *known = known.unify(member)?,
                        None => members.push((name.clone(), member.clone())),
                    }
                }
                Self::Struct(members)
            }
            _ => return None,
        })
    }

    /// Whether the cells, or the innermost items of lists, are floats.
    pub(super) fn has_floats(&self) -> bool {
        matches!(self.leaves(), Self::Number(number) if number.is_float())
    }

    pub(super) fn leaves(&self) -> &Self {
        if let Self::List(items) = self {
            items.leaves()
        } else {
            self
        }
    }
}

fn unify_numbers(left: NumberType, right: NumberType) -> ColumnType {
    if left.is_float() || right.is_float() {
        let fits_single = |number: NumberType| number == NumberType::F32 || number.size() <= 2;
        return ColumnType::Number(if fits_single(left) && fits_single(right) {
            NumberType::F32
        } else {
            NumberType::F64
        });
    }
    let is_signed = left.is_signed() || right.is_signed();
    let size = |number: NumberType| {
        number.size()
            * if is_signed && !number.is_signed() {
                2
            } else {
                1
            }
    };
    NumberType::integer(size(left).max(size(right)), is_signed)
        .map_or(ColumnType::WideInteger, ColumnType::Number)
}

impl fmt::Display for ColumnType {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Null => formatter.write_str("null"),
            Self::Bool => formatter.write_str("bool"),
            Self::Number(number) => formatter.write_str(number.name()),
            Self::WideInteger => formatter.write_str("int128"),
            Self::Text => formatter.write_str("text"),
            Self::List(items) => write!(formatter, "list of {items}"),
            Self::Struct(_) => formatter.write_str("compound"),
        }
    }
}

#[test]
fn a_unified_type_holds_both() {
    let named = |name| NumberType::named(name).map_or(ColumnType::Text, ColumnType::Number);
    for (left, right, unified) in [
        ("int8", "uint8", "int16"),
        ("uint16", "uint64", "uint64"),
        ("int8", "uint64", "int128"),
        ("int16", "float32", "float32"),
        ("int32", "float32", "float64"),
        ("text", "int8", "none"),
    ] {
        for (one, other) in [(left, right), (right, left)] {
            assert_eq!(
                named(one)
                    .unify(&named(other))
                    .map_or("none".to_owned(), |both| both.to_string()),
                unified
            );
        }
    }
}
