//! The layout of a block: a column of one type, and which of its elements are missing.

use std::ops::Range;
use std::sync::Arc;

use super::numbers::Numbers;
use super::records::Records;
use crate::Value;

/// Some elements of a dataset, in a row.
///
/// ```
/// use h5q_core::{Value, data::Block};
///
/// let mut block = Block::from(vec![7_i16, -1]);
/// block.set_missing(&[false, true]);
/// assert_eq!(block.get(0), Value::Int(7));
/// assert!(!block.is_valid(1));
/// ```
#[derive(Clone, Debug)]
pub struct Block {
    pub(super) column: Column,
    /// For each element, whether it is present; `None` if all are. A missing float is NaN, with or without this.
    pub(super) validity: Option<Vec<bool>>,
    pub(super) presentation: Presentation,
    /// Whether a missing number reads as null, as a categorical's does. Otherwise it reads as NaN.
    pub(super) has_nulls: bool,
}

/// The elements of a [`Block`]. What stands in the place of a missing one means nothing.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Column {
    /// Integers, floats, booleans or the members of an enumeration; the [`Presentation`] says which.
    Numbers(Numbers),
    /// Text.
    Texts(Texts),
    /// Elements that are arrays, of fixed or of variable length.
    Lists(Lists),
    /// Elements with named members.
    Records(Records),
    /// Elements of mixed or unusual types, such as 128-bit integers.
    Values(Vec<Value<'static>>),
}

/// What the numbers of a [`Block`] are as [`Value`]s.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Presentation {
    /// Integers and floats of their own type.
    #[default]
    Plain,
    /// `f32`s that were stored in 16 bits.
    Half,
    /// `u8`s that are 0 or 1.
    Bool,
    /// Integers with names, sorted by number.
    Enum(Arc<[(i128, String)]>),
    /// HDF5's 64-bit `time` type. It prints as an integer, and a convention may split it into seconds and microseconds.
    Timeval,
    /// Integers that print as floats, as xarray shows those beside a fill value, unless the float is another number.
    Float,
    /// The same up to 2^53 only. Conditions use this, since beyond that a float also equals its neighbours.
    SmallFloat,
}

/// Texts in one buffer.
#[derive(Clone, Debug, Default)]
pub struct Texts {
    pub(super) buffer: String,
    /// Where each text ends in the buffer.
    pub(super) ends: Vec<usize>,
}

/// Lists whose items all lie in one block.
#[derive(Clone, Debug)]
pub struct Lists {
    pub(super) items: Box<Block>,
    /// Where each list ends among the items.
    pub(super) ends: Vec<usize>,
}

/// The part of a shared buffer that some neighbouring texts or lists take.
pub(super) fn extent(ends: &[usize], elements: Range<usize>) -> Range<usize> {
    let start_of = |element: usize| element.checked_sub(1).map_or(0, |before| ends[before]);
    start_of(elements.start)..start_of(elements.end)
}

impl Texts {
    /// Adds a text.
    pub fn push(&mut self, text: &str) {
        self.buffer.push_str(text);
        self.ends.push(self.buffer.len());
    }

    /// The text with this number.
    pub fn get(&self, index: usize) -> &str {
        &self.buffer[extent(&self.ends, index..index + 1)]
    }

    /// Each text.
    pub fn iter(&self) -> impl Iterator<Item = &str> {
        (0..self.ends.len()).map(|index| self.get(index))
    }
}

impl<T: AsRef<str>> FromIterator<T> for Texts {
    fn from_iter<I: IntoIterator<Item = T>>(texts: I) -> Self {
        let mut all = Self::default();
        texts.into_iter().for_each(|text| all.push(text.as_ref()));
        all
    }
}

impl Lists {
    /// The items of all the lists.
    pub fn items(&self) -> &Block {
        &self.items
    }

    /// Where the list with this number lies among the [`items`](Self::items).
    pub fn range(&self, index: usize) -> Range<usize> {
        extent(&self.ends, index..index + 1)
    }
}

impl Block {
    pub(super) fn new(column: Column) -> Self {
        Self {
            column,
            validity: None,
            presentation: Presentation::Plain,
            has_nulls: false,
        }
    }

    /// The same numbers, presented otherwise.
    #[must_use]
    pub fn presented_as(self, presentation: Presentation) -> Self {
        Self {
            presentation,
            ..self
        }
    }

    /// The elements cut into lists of these lengths, which must add up to their number.
    #[must_use]
    pub fn into_lists(self, lengths: impl IntoIterator<Item = usize>) -> Self {
        let mut end = 0;
        let ends = lengths.into_iter().map(|length| {
            end += length;
            end
        });
        Self::new(Column::Lists(Lists {
            items: Box::new(self),
            ends: ends.collect(),
        }))
    }

    /// The elements, in row-major order, as `count` arrays of one shape.
    #[must_use]
    pub fn into_arrays(self, count: usize, shape: &[u64]) -> Self {
        (0..shape.len()).rev().fold(self, |items, axis| {
            let lists = count * shape[..axis].iter().product::<u64>() as usize;
            items.into_lists(std::iter::repeat_n(shape[axis] as usize, lists))
        })
    }

    /// The elements.
    pub fn column(&self) -> &Column {
        &self.column
    }

    /// The type of the elements, if they are machine numbers.
    pub fn number_type(&self) -> Option<super::NumberType> {
        match &self.column {
            Column::Numbers(numbers) => Some(numbers.number_type()),
            _ => None,
        }
    }

    /// What the numbers are as values.
    pub fn presentation(&self) -> &Presentation {
        &self.presentation
    }

    /// For each element, whether it is present; `None` if all are. A missing float may show only as NaN.
    pub fn validity(&self) -> Option<&[bool]> {
        self.validity.as_deref()
    }

    /// Whether the [`validity`](Self::validity) has this element as present.
    #[inline]
    pub fn is_valid(&self, index: usize) -> bool {
        self.validity
            .as_ref()
            .is_none_or(|validity| validity[index])
    }

    /// The number of elements.
    pub fn len(&self) -> usize {
        match &self.column {
            Column::Numbers(numbers) => numbers.len(),
            Column::Texts(Texts { ends, .. }) | Column::Lists(Lists { ends, .. }) => ends.len(),
            Column::Records(records) => records.count,
            Column::Values(values) => values.len(),
        }
    }

    /// Whether there are no elements.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Marks the elements whose flag is set as missing.
    pub fn set_missing(&mut self, is_missing: &[bool]) {
        if !super::selection::has_any(is_missing) {
            return;
        }
        match &mut self.column {
            Column::Numbers(Numbers::F32(floats)) => make_nan(floats, is_missing),
            Column::Numbers(Numbers::F64(floats)) => make_nan(floats, is_missing),
            _ => self.invalidate(is_missing),
        }
    }

    /// As [`set_missing`](Self::set_missing), but missing numbers then read as null and not as NaN.
    pub fn set_null(&mut self, is_null: &[bool]) {
        self.has_nulls = true;
        self.set_missing(is_null);
        if super::selection::has_any(is_null) {
            self.invalidate(is_null);
        }
    }

    /// The same block with every element taken as present.
    pub(crate) fn without_validity(self) -> Self {
        Self {
            validity: None,
            ..self
        }
    }

    pub(super) fn invalidate(&mut self, is_missing: &[bool]) {
        let validity = self
            .validity
            .get_or_insert_with(|| vec![true; is_missing.len()]);
        for (is_valid, is_missing) in validity.iter_mut().zip(is_missing) {
            *is_valid &= !is_missing;
        }
    }

    /// Replaces the innermost items of lists, or the elements themselves if they are no lists.
    #[must_use]
    pub fn map_leaves(mut self, map: impl FnOnce(Self) -> Self) -> Self {
        fn leaves(block: &mut Block) -> &mut Block {
            if !matches!(block.column, Column::Lists(_)) {
                return block;
            }
            match &mut block.column {
                Column::Lists(lists) => leaves(&mut lists.items),
                _ => unreachable!("the column was just seen to hold lists"),
            }
        }
        let place = leaves(&mut self);
        *place = map(std::mem::take(place));
        self
    }

    /// The innermost items of lists, or the elements themselves if they are no lists.
    pub fn leaves(&self) -> &Self {
        match &self.column {
            Column::Lists(lists) => lists.items.leaves(),
            _ => self,
        }
    }

    /// As [`leaves`](Self::leaves), by value.
    pub(crate) fn into_leaves(self) -> Self {
        match self.column {
            Column::Lists(lists) => lists.items.into_leaves(),
            _ => self,
        }
    }
}

/// Adds NaN or -0.0, which changes no number. An assignment would become a masked store, which is slow on AMD's processors.
#[multiversion::multiversion(targets("x86_64+avx2"))]
fn make_nan<T: Copy + std::ops::AddAssign + From<f32>>(numbers: &mut [T], flags: &[bool]) {
    // The compiler would turn the addition of these constants back into that assignment.
    let (nan, nothing) = std::hint::black_box((T::from(f32::NAN), T::from(-0.0)));
    for (number, &flag) in numbers.iter_mut().zip(flags) {
        *number += if flag { nan } else { nothing };
    }
}

impl Default for Block {
    /// No elements, of no particular type.
    fn default() -> Self {
        Self::new(Column::Values(Vec::new()))
    }
}

impl From<Numbers> for Block {
    fn from(numbers: Numbers) -> Self {
        Self::new(Column::Numbers(numbers))
    }
}

impl<T: super::Number> From<Vec<T>> for Block
where
    Numbers: From<Vec<T>>,
{
    fn from(numbers: Vec<T>) -> Self {
        Numbers::from(numbers).into()
    }
}

impl From<Texts> for Block {
    fn from(texts: Texts) -> Self {
        Self::new(Column::Texts(texts))
    }
}

impl From<Records> for Block {
    fn from(records: Records) -> Self {
        Self::new(Column::Records(records))
    }
}

impl FromIterator<bool> for Block {
    fn from_iter<I: IntoIterator<Item = bool>>(truths: I) -> Self {
        Self::from(truths.into_iter().map(u8::from).collect::<Vec<_>>())
            .presented_as(Presentation::Bool)
    }
}
