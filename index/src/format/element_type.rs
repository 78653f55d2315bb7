//! The type of an array's elements. JSON values alone do not show it, and conventions and hashes depend on it.

use h5q_core::data::{Block, Column, Number, NumberType, Numbers, Presentation, Records, Texts};
use h5q_core::{Value, with_numbers};
use serde::{Deserialize, Serialize};

#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum ElementType {
    /// By NumPy's name, such as `uint8`.
    Number(String),
    Float16,
    Bool,
    /// The type of the integers, and each one's digits with its name.
    Enum(String, Vec<(String, String)>),
    Timeval(String),
    Text,
    List(Box<Self>),
    Record(Vec<(String, Self)>),
    /// Values of no machine type, such as 128-bit integers.
    Other,
}

impl ElementType {
    /// `None` for a type that the format has no form for.
    pub(super) fn of(block: &Block) -> Option<Self> {
        Some(match block.column() {
            Column::Numbers(numbers) => {
                let name = numbers.number_type().name().to_owned();
                match block.presentation() {
                    Presentation::Plain => Self::Number(name),
                    Presentation::Half => Self::Float16,
                    Presentation::Bool => Self::Bool,
                    Presentation::Timeval => Self::Timeval(name),
                    Presentation::Enum(members) => {
                        let as_text =
                            |(number, name): &(i128, String)| (number.to_string(), name.clone());
                        Self::Enum(name, members.iter().map(as_text).collect())
                    }
                    _ => return None,
                }
            }
            Column::Texts(_) => Self::Text,
            Column::Lists(lists) => Self::List(Self::of(lists.items())?.into()),
            Column::Records(records) => {
                let member = |(index, name): (usize, &str)| {
                    Some((name.to_owned(), Self::of(&records.member(index))?))
                };
                Self::Record(
                    records
                        .names()
                        .enumerate()
                        .map(member)
                        .collect::<Option<_>>()?,
                )
            }
            Column::Values(_) => Self::Other,
            _ => return None,
        })
    }

    /// A block of this type; `None` if the values are not of it.
    pub(super) fn block(&self, values: &[&Value<'static>]) -> Option<Block> {
        Some(match self {
            Self::Number(name) => numbers(name, values)?,
            Self::Float16 => numbers("float32", values)?.presented_as(Presentation::Half),
            Self::Bool => numbers("uint8", values)?.presented_as(Presentation::Bool),
            Self::Timeval(name) => integers(name, values)?.presented_as(Presentation::Timeval),
            Self::Enum(name, members) => {
                let parsed =
                    |(digits, name): &(String, String)| Some((digits.parse().ok()?, name.clone()));
                let members = members.iter().map(parsed).collect::<Option<_>>()?;
                integers(name, values)?.presented_as(Presentation::Enum(members))
            }
            Self::Text => {
                let texts = values.iter().map(|value| value.as_text());
                let mut block = Block::from(Texts::from_iter(
                    texts.clone().map(Option::unwrap_or_default),
                ));
                block.set_missing(&Vec::from_iter(texts.map(|text| text.is_none())));
                block
            }
            Self::List(item_type) => {
                let lists = values.iter().map(|value| match value {
                    Value::List(items) => Some(items),
                    _ => None,
                });
                let lists: Vec<_> = lists.collect::<Option<_>>()?;
                let items = item_type.block(&Vec::from_iter(lists.iter().copied().flatten()))?;
                items.into_lists(lists.iter().map(|list| list.len()))
            }
            Self::Record(members) => {
                let column = |(index, (name, member_type)): (usize, &(String, Self))| {
                    let cells = values.iter().map(|value| match value {
                        Value::Object(cells) => Some(&cells.get(index)?.1),
                        _ => None,
                    });
                    Some((
                        name.clone(),
                        member_type.block(&cells.collect::<Option<Vec<_>>>()?)?,
                    ))
                };
                let columns = members.iter().enumerate().map(column);
                Records::from_members(values.len(), columns.collect::<Option<Vec<_>>>()?).into()
            }
            Self::Other => Block::from_values(values.iter().copied().cloned().collect()),
        })
    }
}

fn integers(type_name: &str, values: &[&Value<'_>]) -> Option<Block> {
    numbers(type_name, values)
        .filter(|block| block.number_type().is_some_and(|found| !found.is_float()))
}

fn numbers(type_name: &str, values: &[&Value<'_>]) -> Option<Block> {
    fn fill<T: Number>(numbers: &mut [T], values: &[&Value<'_>]) -> Option<()> {
        for (number, value) in numbers.iter_mut().zip(values) {
            *number = match T::TYPE.is_float() {
                true => T::from_f64(value.as_f64()?),
                false => T::from_i128(value.as_int()?),
            };
        }
        Some(())
    }
    let mut numbers = Numbers::zeros(NumberType::named(type_name)?, values.len());
    with_numbers!(&mut numbers, |vector| fill(vector, values))?;
    Some(numbers.into())
}
