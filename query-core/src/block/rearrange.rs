//! Picking and joining elements. Transposing, padding, reversing and filtering are all done with these two.

use std::ops::Range;

use super::column::{Block, Column, Lists, Texts, extent};
use super::numbers::Numbers;
use super::records::Records;
use crate::with_numbers;

impl Block {
    /// The elements with these numbers, in this order.
    #[must_use]
    pub fn take(&self, indices: &[u32]) -> Self {
        let each = || indices.iter().map(|&index| index as usize);
        let column = match &self.column {
            Column::Numbers(numbers) => {
                Column::Numbers(with_numbers!(numbers, |vector| Numbers::from(pick(
                    vector, indices
                ))))
            }
            Column::Texts(texts) => Column::Texts(each().map(|index| texts.get(index)).collect()),
            Column::Lists(lists) => {
                let mut items = lists.items.take(&[]);
                each().for_each(|index| items.append(&lists.items, lists.range(index)));
                items
                    .into_lists(each().map(|index| lists.range(index).len()))
                    .column
            }
            Column::Records(records) => {
                let size = records.size();
                let mut bytes = Vec::with_capacity(indices.len() * size);
                each().for_each(|index| {
                    bytes.extend_from_slice(&records.bytes[index * size..][..size])
                });
                Column::Records(Records {
                    record_type: records.record_type.clone(),
                    count: indices.len(),
                    bytes,
                    decoded: records
                        .decoded
                        .iter()
                        .map(|member| Some(member.as_ref()?.take(indices)))
                        .collect(),
                })
            }
            Column::Values(values) => Column::Values(pick(values, indices)),
        };
        Self {
            column,
            validity: self
                .validity
                .as_ref()
                .map(|validity| pick(validity, indices)),
            presentation: self.presentation.clone(),
            has_nulls: self.has_nulls,
        }
    }

    /// `count` zeros, empty texts or empty lists of this block's type; `None` if it has no one type.
    pub fn blank(&self, count: usize) -> Option<Self> {
        let column = match &self.column {
            Column::Numbers(numbers) => {
                Column::Numbers(Numbers::zeros(numbers.number_type(), count))
            }
            Column::Texts(_) => Column::Texts(std::iter::repeat_n("", count).collect()),
            Column::Lists(lists) => {
                lists
                    .items
                    .take(&[])
                    .into_lists(std::iter::repeat_n(0, count))
                    .column
            }
            Column::Records(records) => {
                let blank = |member: &Option<Self>| {
                    member
                        .as_ref()
                        .map_or(Some(None), |block| block.blank(count).map(Some))
                };
                Column::Records(Records {
                    record_type: records.record_type.clone(),
                    count,
                    bytes: vec![0; count * records.size()],
                    decoded: records.decoded.iter().map(blank).collect::<Option<_>>()?,
                })
            }
            Column::Values(_) => return None,
        };
        Some(Self {
            column,
            validity: None,
            presentation: self.presentation.clone(),
            has_nulls: self.has_nulls,
        })
    }

    /// The elements in a range.
    #[must_use]
    pub fn slice(&self, range: Range<usize>) -> Self {
        let mut part = self.take(&[]);
        part.append(self, range);
        part
    }

    /// Adds a range of another block's elements. If the two types differ, the result holds plain values.
    pub fn append(&mut self, other: &Self, range: Range<usize>) {
        if !self.has_type_of(other) {
            if self.is_empty() {
                *self = other.take(&[]);
            } else if !range.is_empty() {
                let more = range.map(|index| other.get(index).into_owned());
                let mut values = match std::mem::take(self) {
                    Self {
                        column: Column::Values(values),
                        validity: None,
                        ..
                    } => values,
                    typed => typed.into_values().collect(),
                };
                values.extend(more);
                return *self = Self::new(Column::Values(values));
            }
        }
        let length = self.len();
        if let Some(more) = &other.validity {
            self.validity
                .get_or_insert_with(|| vec![true; length])
                .extend_from_slice(&more[range.clone()]);
        } else if let Some(validity) = &mut self.validity {
            validity.resize(length + range.len(), true);
        }
        self.has_nulls |= other.has_nulls;
        match (&mut self.column, &other.column) {
            (Column::Numbers(numbers), Column::Numbers(more)) => {
                let size = more.number_type().size();
                let bytes = &more.as_bytes()[range.start * size..range.end * size];
                with_numbers!(numbers, |vector| vector
                    .extend_from_slice(bytemuck::cast_slice(bytes)));
            }
            (Column::Texts(Texts { buffer, ends }), Column::Texts(more)) => {
                buffer.push_str(&more.buffer[append_ends(ends, &more.ends, range)]);
            }
            (Column::Lists(Lists { items, ends }), Column::Lists(more)) => {
                items.append(&more.items, append_ends(ends, &more.ends, range));
            }
            (Column::Records(records), Column::Records(more)) => records.append(more, range),
            (Column::Values(values), Column::Values(more)) => {
                values.extend_from_slice(&more[range])
            }
            // Only an empty range of another type gets here.
            _ => {}
        }
    }

    fn has_type_of(&self, other: &Self) -> bool {
        let has_same_column = match (&self.column, &other.column) {
            (Column::Numbers(own), Column::Numbers(others)) => {
                own.number_type() == others.number_type()
            }
            (Column::Records(own), Column::Records(others)) => {
                own.size() == others.size() && own.names().eq(others.names())
            }
            (own, others) => std::mem::discriminant(own) == std::mem::discriminant(others),
        };
        has_same_column && self.presentation == other.presentation
    }
}

impl Records {
    fn append(&mut self, more: &Self, range: Range<usize>) {
        let bytes = &more.bytes[range.start * more.size()..range.end * more.size()];
        for index in 0..self.decoded.len() {
            if self.decoded[index].is_some() || more.decoded[index].is_some() {
                let mut member = self.decoded[index]
                    .take()
                    .unwrap_or_else(|| self.decode(index, &self.bytes));
                match &more.decoded[index] {
                    Some(block) => member.append(block, range.clone()),
                    None => member.append(&more.decode(index, bytes), 0..range.len()),
                }
                self.set_member(index, member);
            }
        }
        self.bytes.extend_from_slice(bytes);
        self.count += range.len();
    }
}

fn pick<T: Clone>(items: &[T], indices: &[u32]) -> Vec<T> {
    indices
        .iter()
        .map(|&index| items[index as usize].clone())
        .collect()
}

/// Adds the ends of a range of texts or lists, and returns the part of their buffer that has to follow.
fn append_ends(ends: &mut Vec<usize>, more: &[usize], range: Range<usize>) -> Range<usize> {
    let taken = extent(more, range.clone());
    let base = ends.last().copied().unwrap_or(0);
    ends.extend(more[range].iter().map(|end| end - taken.start + base));
    taken
}
