//! The grid of chunks that covers a dataset.

use h5q_core::data::{Slab, Span};

use crate::model::dataset::{Dataspace, Shape, UNLIMITED};

/// Chunks are numbered in row-major order. The dataset is not empty, and its size fits a `u64`.
pub(in crate::native) struct Grid {
    pub(in crate::native) chunk: Shape,
    lengths: Shape,
    /// Chunks along each axis: now, and at the dataset's largest.
    counts: Shape,
    max_counts: Shape,
    unlimited_axis: usize,
}

impl Grid {
    pub(in crate::native) fn new(dataspace: &Dataspace, chunk: &Shape) -> Self {
        let count = |lengths: &Shape| {
            lengths
                .iter()
                .zip(chunk)
                .map(|(length, &chunk)| length.div_ceil(chunk).max(1))
                .collect()
        };
        Self {
            chunk: chunk.clone(),
            lengths: dataspace.lengths.clone(),
            counts: count(&dataspace.lengths),
            max_counts: count(&dataspace.max_lengths),
            unlimited_axis: dataspace
                .max_lengths
                .iter()
                .position(|&length| length == UNLIMITED)
                .unwrap_or(0),
        }
    }

    pub(super) fn capacity(&self) -> u64 {
        self.max_counts
            .iter()
            .fold(1, |all, &count| all.saturating_mul(count))
    }

    /// The position of an array's entry. An extensible array counts its unlimited axis slowest.
    pub(super) fn array_position(&self, mut index: u64, is_extensible: bool) -> Shape {
        let slowest = if is_extensible {
            self.unlimited_axis
        } else {
            0
        };
        let mut position = Shape::from_elem(0, self.chunk.len());
        for axis in (0..self.chunk.len()).rev().filter(|&axis| axis != slowest) {
            position[axis] = index % self.max_counts[axis];
            index /= self.max_counts[axis];
        }
        position[slowest] = index;
        position
    }

    /// `None` for a chunk outside the dataset, which shrinking or a live writer can leave.
    pub(super) fn number(&self, position: &[u64]) -> Option<u64> {
        position
            .iter()
            .zip(&self.counts)
            .try_fold(0, |number, (at, count)| {
                (at < count).then(|| number * count + at)
            })
    }

    /// The indices of a chunk's first element.
    pub(in crate::native) fn origin(&self, mut number: u64) -> Shape {
        let mut origin = self.chunk.clone();
        for (length, count) in origin.iter_mut().zip(&self.counts).rev() {
            *length *= number % count;
            number /= count;
        }
        origin
    }

    /// The part of the dataset that a chunk holds.
    fn part(&self, number: u64) -> Slab {
        let axes = self
            .origin(number)
            .into_iter()
            .zip(self.chunk.iter().zip(&self.lengths));
        Slab::new(
            axes.map(|(start, (&chunk, length))| Span {
                start,
                count: chunk.min(length - start),
                step: 1,
            })
            .collect(),
        )
    }

    pub(super) fn is_at_edge(&self, number: u64) -> bool {
        self.part(number)
            .spans()
            .iter()
            .zip(&self.chunk)
            .any(|(span, &chunk)| span.count < chunk)
    }

    /// The number of the chunk that holds one corner of a non-empty slab.
    pub(in crate::native) fn number_at(&self, slab: &Slab, corner: impl Fn(&Span) -> u64) -> u64 {
        let axes = slab.spans().iter().zip(&self.chunk).zip(&self.counts);
        axes.fold(0, |number, ((span, chunk), count)| {
            number * count + corner(span) / chunk
        })
    }

    /// Whether a chunk holds an element of a slab.
    pub(in crate::native) fn touches(&self, number: u64, slab: &Slab) -> bool {
        let mut axes = self
            .origin(number)
            .into_iter()
            .zip(&self.chunk)
            .zip(slab.spans());
        axes.all(|((origin, &length), span)| {
            let first = origin.saturating_sub(span.start).div_ceil(span.step);
            first < span.count && span.start + first * span.step - origin < length
        })
    }

    /// The chunks that hold an element of a non-empty slab, in order.
    pub(in crate::native) fn touched_by(&self, slab: &Slab) -> Vec<u64> {
        let mut numbers = vec![0];
        for ((span, &chunk), &count) in slab.spans().iter().zip(&self.chunk).zip(&self.counts) {
            let position = |index: u64| (span.start + index * span.step) / chunk;
            let positions: Vec<u64> = if span.step <= chunk {
                (position(0)..=position(span.count - 1)).collect()
            } else {
                (0..span.count).map(position).collect()
            };
            numbers = numbers
                .iter()
                .flat_map(|outer| positions.iter().map(move |at| outer * count + at))
                .collect();
        }
        numbers
    }
}
