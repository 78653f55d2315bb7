//! Matches in the order of a key.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use h5q_core::{BoundKey, Ordered, Subject};

pub(crate) struct SortOrder {
    pub(crate) key: BoundKey,
    pub(crate) is_reversed: bool,
}

/// Where a match belongs. The order of the variants puts a missing key last, in either direction.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Rank {
    Rising(Ordered),
    Falling(Reverse<Ordered>),
    Missing,
}

impl SortOrder {
    pub(crate) fn rank(&self, object: &Subject<'_>) -> Rank {
        match self
            .key
            .read(object)
            .map(|value| Ordered::new(self.key.key(), &value))
        {
            Some(value) if self.is_reversed => Rank::Falling(Reverse(value)),
            Some(value) => Rank::Rising(value),
            None => Rank::Missing,
        }
    }
}

/// The fields are compared in this order.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Entry {
    rank: Rank,
    search_order: u64,
    /// Where in `items` the match is.
    place: usize,
}

/// Keeps the first matches by rank, with ties in search order.
pub(crate) struct Leaders<T> {
    limit: u64,
    seen: u64,
    /// The worst on top.
    entries: BinaryHeap<Entry>,
    items: Vec<Option<T>>,
}

impl<T> Leaders<T> {
    pub(crate) fn new(limit: Option<u64>) -> Self {
        Self {
            limit: limit.unwrap_or(u64::MAX),
            seen: 0,
            entries: BinaryHeap::new(),
            items: Vec::new(),
        }
    }

    pub(crate) fn offer(&mut self, rank: Rank, item: T) {
        self.seen += 1;
        if self.seen <= self.limit {
            self.entries.push(Entry {
                rank,
                search_order: self.seen,
                place: self.items.len(),
            });
            self.items.push(Some(item));
        } else if let Some(mut worst) = self.entries.peek_mut().filter(|worst| rank < worst.rank) {
            self.items[worst.place] = Some(item);
            worst.rank = rank;
            worst.search_order = self.seen;
        }
    }

    pub(crate) fn len(&self) -> u64 {
        self.items.len() as u64
    }

    pub(crate) fn into_sorted(mut self) -> impl Iterator<Item = T> {
        self.entries
            .into_sorted_vec()
            .into_iter()
            .filter_map(move |entry| self.items[entry.place].take())
    }
}
