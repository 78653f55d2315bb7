//! A block as the cells of a column, where whatever is missing is null.

use super::column::{Block, Column, Lists, Presentation};
use super::numbers::{Number, Numbers};
use super::selection::has_any;
use crate::Value;

impl Block {
    /// `count` nulls, of no particular type.
    pub fn nulls(count: usize) -> Self {
        Self::new(Column::Values(vec![Value::Null; count])).with_nulls()
    }

    /// The same elements, with NaN and all else that is missing as null, at any depth. Integers read as integers.
    #[must_use]
    pub fn with_nulls(mut self) -> Self {
        self.has_nulls = true;
        if matches!(
            self.presentation,
            Presentation::Float | Presentation::SmallFloat
        ) {
            self.presentation = Presentation::Plain;
        }
        let is_null = match &mut self.column {
            Column::Numbers(Numbers::F32(floats)) => nans(floats),
            Column::Numbers(Numbers::F64(floats)) => nans(floats),
            Column::Values(values) => values
                .iter()
                .map(|value| *value == Value::Null || value.as_f64().is_some_and(f64::is_nan))
                .collect(),
            Column::Lists(lists) => {
                *lists.items = std::mem::take(&mut *lists.items).with_nulls();
                Vec::new()
            }
            Column::Records(records) => {
                (0..records.decoded.len()).for_each(|index| {
                    records.set_member(index, records.member(index).into_owned().with_nulls())
                });
                Vec::new()
            }
            Column::Numbers(_) | Column::Texts(_) => Vec::new(),
        };
        if has_any(&is_null) {
            self.invalidate(&is_null);
        }
        self
    }

    /// One step of a dotted key, in each element: a member by its name, or an item by its number.
    ///
    /// `None` if the elements' type has nothing of the sort. A list that is too short gives null.
    pub(crate) fn descend(&self, step: &str) -> Option<Self> {
        match (&self.column, step.parse::<usize>()) {
            (Column::Records(_), _) => self.member(&[step]).map(std::borrow::Cow::into_owned),
            (Column::Lists(lists), Ok(position)) => {
                let item = |list| {
                    lists
                        .range(list)
                        .nth(position)
                        .filter(|_| self.is_valid(list))
                };
                if lists.items.is_empty() {
                    let mut blank = lists
                        .items
                        .blank(self.len())
                        .unwrap_or_else(|| Self::nulls(self.len()));
                    blank.set_null(&vec![true; self.len()]);
                    return Some(blank);
                }
                let mut items = lists.items.take(
                    &(0..self.len())
                        .map(|list| item(list).unwrap_or(0) as u32)
                        .collect::<Vec<_>>(),
                );
                items.set_null(
                    &(0..self.len())
                        .map(|list| item(list).is_none())
                        .collect::<Vec<_>>(),
                );
                Some(items)
            }
            (Column::Lists(Lists { items, ends }), Err(_)) => {
                let members = Lists {
                    items: Box::new(items.descend(step)?),
                    ends: ends.clone(),
                };
                Some(Self {
                    validity: self.validity.clone(),
                    ..Self::new(Column::Lists(members))
                })
            }
            (Column::Values(_), _) => {
                let steps = [step.to_owned()];
                Some(Self::from_options(
                    (0..self.len())
                        .map(|index| self.get(index).descend(&steps).map(Value::into_owned))
                        .collect(),
                ))
            }
            (Column::Numbers(_) | Column::Texts(_), _) => None,
        }
    }
}

#[multiversion::multiversion(targets("x86_64+avx2"))]
fn nans<T: Number>(floats: &[T]) -> Vec<bool> {
    let mut flags = vec![false; floats.len()];
    for (flag, float) in flags.iter_mut().zip(floats) {
        *flag = float.partial_cmp(float).is_none();
    }
    flags
}
