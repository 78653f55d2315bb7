//! Selections as a file stores them.

use std::ops::Range;

use crate::model::dataset::{Shape, UNLIMITED};

/// The indices on one axis that lie in blocks at a regular distance. The last block may be cut short.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Pattern {
    pub(super) start: u64,
    /// At least `block`.
    pub(super) stride: u64,
    /// At least one.
    pub(super) block: u64,
    /// How many indices there are in all; perhaps [`UNLIMITED`].
    pub(super) length: u64,
}

impl Pattern {
    /// A hyperslab's axis. `count` or `block` may be [`UNLIMITED`].
    pub(crate) fn new(start: u64, stride: u64, count: u64, block: u64) -> Self {
        let length = count.saturating_mul(block);
        let block = block.max(1);
        Self {
            start,
            stride: if count <= 1 { block } else { stride.max(block) },
            block,
            length,
        }
    }

    pub(super) fn range(range: Range<u64>) -> Self {
        Self::new(range.start, 1, 1, range.end.saturating_sub(range.start))
    }

    /// Whether there is no gap between any two of the indices.
    pub(super) fn is_solid(self) -> bool {
        self.stride == self.block || self.length <= self.block
    }

    /// The index that has this many before it.
    pub(super) fn index(self, ordinal: u64) -> u64 {
        (ordinal / self.block)
            .saturating_mul(self.stride)
            .saturating_add(ordinal % self.block)
            .saturating_add(self.start)
    }

    /// One past the last index; 0 if there is none.
    pub(super) fn end(self) -> u64 {
        self.length
            .checked_sub(1)
            .map_or(0, |last| self.index(last).saturating_add(1))
    }

    /// How many of the indices lie below `limit`.
    pub(super) fn count_below(self, limit: u64) -> u64 {
        let span = limit.saturating_sub(self.start);
        (span / self.stride * self.block + (span % self.stride).min(self.block)).min(self.length)
    }

    /// How many indices follow without a gap from the one that has `ordinal` before it, itself included.
    pub(super) fn run_from(self, ordinal: u64) -> u64 {
        let left = self.length - ordinal;
        if self.is_solid() {
            left
        } else {
            left.min(self.block - ordinal % self.block)
        }
    }
}

/// A box of elements, by its range on each axis.
pub(crate) type Block = Vec<Range<u64>>;

#[derive(Clone, Debug)]
pub(crate) enum Selection {
    /// Every element, however many the dataset has.
    All,
    /// A pattern on each axis.
    Regular(Vec<Pattern>),
    /// The elements of all these blocks, in row-major order.
    Blocks(Vec<Block>),
    /// These elements, in this order.
    Points(Vec<Shape>),
}

impl Selection {
    /// The axis on which the selection has no end, and its pattern there.
    pub(super) fn unlimited_axis(&self) -> Option<(usize, Pattern)> {
        let Self::Regular(patterns) = self else {
            return None;
        };
        patterns
            .iter()
            .copied()
            .enumerate()
            .find(|(_, pattern)| pattern.length == UNLIMITED)
    }

    /// The same regular selection with another pattern on one axis.
    pub(super) fn with_pattern(&self, axis: usize, pattern: Pattern) -> Self {
        let mut selection = self.clone();
        if let Self::Regular(patterns) = &mut selection {
            patterns[axis] = pattern;
        }
        selection
    }

    /// One past the last selected index on an axis; `None` if that depends on the dataset.
    pub(super) fn end(&self, axis: usize) -> Option<u64> {
        let end = match self {
            Self::All => return None,
            Self::Regular(patterns) => patterns.get(axis).map(|pattern| pattern.end()),
            Self::Blocks(blocks) => blocks
                .iter()
                .filter_map(|block| Some(block.get(axis)?.end))
                .max(),
            Self::Points(points) => points
                .iter()
                .filter_map(|point| Some(point.get(axis)?.saturating_add(1)))
                .max(),
        };
        Some(end.unwrap_or(0))
    }
}
