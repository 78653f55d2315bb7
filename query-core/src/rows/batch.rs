//! Some rows, column by column.

use std::sync::Arc;

use super::schema::Schema;
use crate::block::{Block, Column, Mask};
use crate::{Ordered, Property};

/// What a search for rows gives as its matches.
#[derive(Debug)]
pub enum RowEvent<T> {
    /// The columns. It comes once, before any rows.
    Schema(Arc<Schema>),
    /// What was made of a [`RowBatch`].
    Rows(T),
}

/// Some rows, with a block for each column of a [`Schema`]. An invalid element is null.
#[derive(Clone, Debug, Default)]
pub struct RowBatch {
    len: usize,
    columns: Vec<Block>,
}

impl RowBatch {
    /// `len` rows. Each block has that many cells, or else one cell that all the rows have.
    pub fn new(len: usize, columns: Vec<Block>) -> Self {
        Self { len, columns }
    }

    /// The number of rows.
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether there are no rows.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// The columns. A block of one cell stands for all the rows.
    pub fn columns(&self) -> &[Block] {
        &self.columns
    }

    /// The cells of one row, each as a block and a place in it.
    pub fn row(&self, row: usize) -> impl Iterator<Item = (&Block, usize)> {
        self.columns
            .iter()
            .map(move |block| (block, row.min(block.len() - 1)))
    }

    /// The rows with these numbers, in this order.
    #[must_use]
    pub fn take(&self, rows: &[u32]) -> Self {
        let take = |block: &Block| {
            if block.len() == 1 {
                block.clone()
            } else {
                block.take(rows)
            }
        };
        Self::new(rows.len(), self.columns.iter().map(take).collect())
    }

    pub(super) fn append(&mut self, more: &Self) {
        self.columns.resize_with(more.columns.len(), Block::default);
        for (column, more_cells) in self.columns.iter_mut().zip(&more.columns) {
            if column.len() < self.len {
                *column = column.take(&vec![0; self.len]);
            }
            (0..more.len / more_cells.len())
                .for_each(|_| column.append(more_cells, 0..more_cells.len()));
        }
        self.len += more.len;
    }

    /// The first `limit` rows in the order of the last column.
    pub(super) fn sorted(mut self, limit: usize, is_reversed: bool) -> Self {
        // Appending cells of another type has left plain values, among which the nulls are not marked.
        for column in self
            .columns
            .iter_mut()
            .filter(|column| matches!(column.column(), Column::Values(_)))
        {
            *column = std::mem::take(column).with_nulls();
        }
        let order = self
            .columns
            .last()
            .map(|keys| first_in_order(keys, limit, is_reversed));
        self.take(&order.unwrap_or_default())
    }

    pub(super) fn pop_column(&mut self) {
        self.columns.pop();
    }
}

/// The numbers of the first `limit` cells in sorted order. Ties keep their order, and nulls come last in either direction.
pub(super) fn first_in_order(keys: &Block, limit: usize, is_reversed: bool) -> Vec<u32> {
    let is_valid = keys
        .validity()
        .map_or_else(|| vec![true; keys.len()], <[bool]>::to_vec);
    let mut candidates = Mask::from(is_valid).indices();
    let nulls = (0..keys.len() as u32).filter(|&index| !keys.is_valid(index as usize));

    // Rounding to floats keeps the order, so a quick selection among those leaves few to compare exactly.
    let is_numeric = matches!(super::ColumnType::of(keys), super::ColumnType::Number(_));
    if let Some(floats) = (is_numeric && candidates.len() > limit)
        .then(|| keys.take(&candidates).into_f64())
        .flatten()
    {
        let rank = |float: &f64| if is_reversed { -float } else { *float };
        let mut ranks: Vec<f64> = floats.iter().map(rank).collect();
        let worst = *ranks.select_nth_unstable_by(limit, f64::total_cmp).1;
        candidates = candidates
            .into_iter()
            .zip(&floats)
            .filter(|(_, float)| rank(float) <= worst)
            .map(|(index, _)| index)
            .collect();
    }
    let key = Property::Value.into();
    let mut ranked: Vec<_> = candidates
        .into_iter()
        .map(|index| (Ordered::new(&key, &keys.get(index as usize)), index))
        .collect();
    ranked.sort_by(|(one, _), (other, _)| {
        if is_reversed {
            other.cmp(one)
        } else {
            one.cmp(other)
        }
    });
    ranked
        .into_iter()
        .map(|(_, index)| index)
        .chain(nulls)
        .take(limit)
        .collect()
}
