//! The grid of chunks that covers an array.

use h5q_core::data::{Slab, Span};

use crate::dataspace::Shape;

/// Chunks are numbered in row-major order. The array's size fits a `u64`.
pub struct Grid {
    chunk: Shape,
    lengths: Shape,
    /// The number of chunks along each axis.
    counts: Shape,
}

impl Grid {
    /// The grid over an array of these lengths. `chunk` has as many axes, and none of them is empty.
    pub fn new(lengths: &[u64], chunk: &[u64]) -> Self {
        let count = |(length, &chunk): (&u64, _)| length.div_ceil(chunk).max(1);
        Self {
            chunk: chunk.into(),
            lengths: lengths.into(),
            counts: lengths.iter().zip(chunk).map(count).collect(),
        }
    }

    /// The shape of each chunk.
    #[inline]
    pub fn chunk(&self) -> &[u64] {
        &self.chunk
    }

    /// The number of chunks along each axis.
    pub fn counts(&self) -> &[u64] {
        &self.counts
    }

    /// The number of the chunk at a position. `None` for one outside the array, which shrinking or a live writer can leave.
    #[inline]
    pub fn number(&self, position: &[u64]) -> Option<u64> {
        position
            .iter()
            .zip(&self.counts)
            .try_fold(0, |number, (at, count)| {
                (at < count).then(|| number * count + at)
            })
    }

    /// The inverse of [`number`](Self::number).
    pub fn position(&self, number: u64) -> Shape {
        let origin = self.origin(number).into_iter();
        origin
            .zip(&self.chunk)
            .map(|(start, length)| start / length)
            .collect()
    }

    /// The indices of a chunk's first element.
    pub fn origin(&self, mut number: u64) -> Shape {
        let mut origin = self.chunk.clone();
        for (length, count) in origin.iter_mut().zip(&self.counts).rev() {
            *length *= number % count;
            number /= count;
        }
        origin
    }

    /// The part of the array that a chunk holds.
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

    /// Whether a chunk reaches beyond the array.
    pub fn is_at_edge(&self, number: u64) -> bool {
        self.part(number)
            .spans()
            .iter()
            .zip(&self.chunk)
            .any(|(span, &chunk)| span.count < chunk)
    }

    /// The number of the chunk that holds one corner of a non-empty slab.
    pub fn number_at(&self, slab: &Slab, corner: impl Fn(&Span) -> u64) -> u64 {
        let axes = slab.spans().iter().zip(&self.chunk).zip(&self.counts);
        axes.fold(0, |number, ((span, chunk), count)| {
            number * count + corner(span) / chunk
        })
    }

    /// Whether a chunk holds an element of a slab.
    pub fn touches(&self, number: u64, slab: &Slab) -> bool {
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

    /// The next chunk that holds an element of a slab, after one that does.
    pub fn next_touched(&self, number: u64, slab: &Slab) -> Option<u64> {
        let mut position = self.position(number);
        for ((at, span), &length) in position.iter_mut().zip(slab.spans()).zip(&self.chunk).rev() {
            let end = (*at + 1).saturating_mul(length);
            let next = end.saturating_sub(span.start).div_ceil(span.step);
            if next < span.count {
                *at = (span.start + next * span.step) / length;
                return self.number(&position);
            }
            *at = span.start / length;
        }
        None
    }

    /// Of some chunks that are sorted by `number`, those from `first` on that hold an element of a non-empty slab.
    pub fn touched_among<'a, T>(
        &'a self,
        sorted: &'a [T],
        number: impl Fn(&T) -> u64 + Copy,
        first: u64,
        slab: &'a Slab,
    ) -> impl Iterator<Item = &'a T> {
        let last = self.number_at(slab, Span::last);
        let later = &sorted[sorted.partition_point(|chunk| number(chunk) < first)..];
        later
            .iter()
            .take_while(move |chunk| number(chunk) <= last)
            .filter(move |chunk| self.touches(number(chunk), slab))
    }

    /// The chunks that hold an element of a non-empty slab, in order.
    pub fn touched_by(&self, slab: &Slab) -> Vec<u64> {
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
