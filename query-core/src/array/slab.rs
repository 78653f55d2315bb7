//! A regular part of an array, which HDF5 calls a hyperslab.

use std::ops::Range;

/// A slab is not read in one go if its chunks hold more than this many times the elements that one read should have.
const MOST_DECODED_BLOCKS: u64 = 8;

/// The indices `start`, `start + step`, ... on one axis.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Span {
    /// The first index.
    pub start: u64,
    /// How many indices there are.
    pub count: u64,
    /// The distance between them; at least one.
    pub step: u64,
}

impl Span {
    /// The last index of a span that is not empty.
    pub fn last(&self) -> u64 {
        self.start + (self.count - 1) * self.step
    }
}

/// One [`Span`] for each axis of an array.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Slab {
    spans: Vec<Span>,
    /// How many leading axes were picked by an index, and so are no axes of the result.
    indexed: usize,
}

/// How a [`Slab`] of some array is best read. A scan asks again for each half of a cut.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Split {
    /// In one go: it is small, or lies in one chunk.
    Whole,
    /// As one element, since all are the same: it was never written.
    Constant,
    /// In two halves, which share no chunk.
    Cut {
        /// The axis to cut.
        axis: usize,
        /// How many of the slab's indices on that axis the first half gets: at least one, and not all.
        count: u64,
    },
}

impl Slab {
    /// The slab with these spans.
    pub fn new(spans: Vec<Span>) -> Self {
        Self { spans, indexed: 0 }
    }

    /// All of an array.
    pub fn whole(shape: &[u64]) -> Self {
        Self::new(
            shape
                .iter()
                .map(|&count| Span {
                    start: 0,
                    count,
                    step: 1,
                })
                .collect(),
        )
    }

    /// The span on each axis.
    pub fn spans(&self) -> &[Span] {
        &self.spans
    }

    /// How many elements it has.
    pub fn element_count(&self) -> u64 {
        self.spans
            .iter()
            .fold(1, |count, span| count.saturating_mul(span.count))
    }

    /// Cuts the slab into slabs of at most `most` elements that follow each other in row-major order.
    pub fn blocks(&self, most: u64) -> impl Iterator<Item = Slab> + use<> {
        let mut room = most.max(1);
        let mut lengths = vec![1; self.spans.len()];
        for (length, span) in lengths.iter_mut().zip(&self.spans).rev() {
            *length = span.count.clamp(1, room);
            room = if *length < span.count {
                1
            } else {
                room / *length
            };
        }
        let spans = self.spans.clone();
        let pieces: Vec<u64> = spans
            .iter()
            .zip(&lengths)
            .map(|(span, &length)| span.count.div_ceil(length))
            .collect();
        (0..pieces
            .iter()
            .fold(1, |count: u64, &on_axis| count.saturating_mul(on_axis)))
            .map(move |mut number| {
                let mut block = spans.clone();
                for axis in (0..block.len()).rev() {
                    let span = &mut block[axis];
                    let skipped = number % pieces[axis] * lengths[axis];
                    span.start += skipped * span.step;
                    span.count = lengths[axis].min(span.count - skipped);
                    number /= pieces[axis];
                }
                Self::new(block)
            })
    }

    /// The stretches of the slab that are unbroken in storage: the length that all of them have, and each one's
    /// offset. `strides` is the distance between neighbours on each axis. All of these count bytes.
    pub fn runs<'a>(
        &'a self,
        strides: &'a [u64],
        element_size: u64,
    ) -> (u64, impl Iterator<Item = u64> + 'a) {
        let mut run_length = element_size;
        let mut outer_axes = self.spans.len();
        for (span, &stride) in self.spans.iter().zip(strides).rev() {
            let is_unbroken = span.count == 1 || span.step == 1 && stride == run_length;
            if !is_unbroken {
                break;
            }
            run_length = run_length.saturating_mul(span.count);
            outer_axes -= 1;
        }
        let first: u64 = self
            .spans
            .iter()
            .zip(strides)
            .map(|(span, stride)| span.start * stride)
            .sum();
        let outer = &self.spans[..outer_axes];
        let mut position = vec![0; outer_axes];
        let mut next = first;
        let offsets = (0..outer.iter().map(|span| span.count).product()).map(move |_: u64| {
            let offset = next;
            for ((index, span), stride) in position.iter_mut().zip(outer).zip(strides).rev() {
                let distance = span.step.wrapping_mul(*stride);
                *index += 1;
                next = next.wrapping_add(distance);
                if *index < span.count {
                    break;
                }
                next = next.wrapping_sub(std::mem::take(index).wrapping_mul(distance));
            }
            offset
        });
        (run_length, offsets)
    }

    /// Visits the stretches of this slab that are unbroken in `outer`, as ranges of its elements in row-major order.
    ///
    /// The slab must be a part of `outer`, with the same steps.
    ///
    /// # Errors
    ///
    /// Stops at the first error of `visit`.
    pub fn for_each_run_in<E>(
        &self,
        outer: &Self,
        mut visit: impl FnMut(Range<u64>) -> Result<(), E>,
    ) -> Result<(), E> {
        let relative = |(span, outer): (&Span, &Span)| Span {
            start: (span.start - outer.start) / outer.step,
            count: span.count,
            step: 1,
        };
        let relative = Self::new(self.spans.iter().zip(&outer.spans).map(relative).collect());
        let strides = strides(&outer.counts(), 1);
        let (length, mut offsets) = relative.runs(&strides, 1);
        offsets.try_for_each(|offset| visit(offset..offset + length))
    }

    /// How to read this slab of an array that is stored in chunks, in parts of about `most` elements or one chunk.
    ///
    /// `chunk_length` gives the chunks' length on an axis. It is 1 for an array that is stored in one piece.
    pub fn split_at_chunks(&self, chunk_length: impl Fn(usize) -> u64, most: u64) -> Split {
        let cut = |(axis, span): (usize, &Span)| {
            let length = chunk_length(axis).max(1);
            let (first, last) = (span.start / length, span.last() / length);
            let boundary = (first + (last - first).div_ceil(2)) * length;
            (first < last).then(|| Split::Cut {
                axis,
                count: (boundary - span.start).div_ceil(span.step),
            })
        };
        // A thin slab, such as one place's time series, can lie in far more chunks than its few elements suggest.
        let decoded = |(axis, span): (usize, &Span)| {
            let length = chunk_length(axis).max(1);
            (span.last() / length - span.start / length + 1)
                .min(span.count)
                .saturating_mul(length)
        };
        let decoded = || {
            self.spans
                .iter()
                .enumerate()
                .map(decoded)
                .fold(1, u64::saturating_mul)
        };
        if self.element_count() == 0
            || self.element_count() <= most && decoded() / MOST_DECODED_BLOCKS <= most
        {
            return Split::Whole;
        }
        self.spans
            .iter()
            .enumerate()
            .find_map(cut)
            .unwrap_or(Split::Whole)
    }

    /// The nearest thing to a split at chunks whose halves follow each other in row-major order.
    ///
    /// Only a cut of the leading axis is of that sort. If the chunks allow none, the slab is a row of chunks. It then
    /// stays whole if it `fits_memory`, and is otherwise cut through its chunks.
    pub(crate) fn split_in_row_order(&self, by_chunks: Split, fits_memory: bool) -> Split {
        match (by_chunks, self.spans.iter().position(|span| span.count > 1)) {
            (Split::Cut { axis, .. }, leading) if Some(axis) == leading => by_chunks,
            (_, Some(axis)) if !fits_memory => Split::Cut {
                axis,
                count: self.spans[axis].count / 2,
            },
            _ => Split::Whole,
        }
    }

    /// The two halves of a [cut](Split::Cut).
    pub fn halves(&self, axis: usize, count: u64) -> [Self; 2] {
        let (mut first, mut second) = (self.spans.clone(), self.spans.clone());
        first[axis].count = count;
        second[axis].start += count * second[axis].step;
        second[axis].count -= count;
        [first, second].map(Self::new)
    }

    /// The parts that `split` cuts the slab into, each with whether it is constant.
    pub(crate) fn parts<F: Fn(&Self) -> Split>(
        &self,
        split: F,
    ) -> impl Iterator<Item = (Self, bool)> + use<F> {
        let mut pending = Vec::from_iter((self.element_count() > 0).then(|| self.clone()));
        std::iter::from_fn(move || {
            loop {
                let slab = pending.pop()?;
                match split(&slab) {
                    Split::Cut { axis, count } => {
                        pending.extend(slab.halves(axis, count).into_iter().rev())
                    }
                    leaf => return Some((slab, leaf == Split::Constant)),
                }
            }
        })
    }

    /// What two parts of one slab have in common.
    pub(crate) fn intersection(&self, other: &Self) -> Option<Self> {
        let common = |(own, others): (&Span, &Span)| {
            let start = own.start.max(others.start);
            let count = own.last().min(others.last()).checked_sub(start)? / own.step + 1;
            Some(Span {
                start,
                count,
                step: own.step,
            })
        };
        self.spans
            .iter()
            .zip(&other.spans)
            .map(common)
            .collect::<Option<_>>()
            .map(Self::new)
    }

    /// The slab of only the first element.
    pub(crate) fn first_element(&self) -> Self {
        Self::new(
            self.spans
                .iter()
                .map(|span| Span { count: 1, ..*span })
                .collect(),
        )
    }

    /// The number of indices on each axis.
    pub fn counts(&self) -> Vec<u64> {
        self.spans.iter().map(|span| span.count).collect()
    }

    /// Whether the slab has a span for each axis of this shape, and stays within it.
    pub fn lies_within(&self, shape: &[u64]) -> bool {
        let fits = |(span, &length): (&Span, &u64)| match span.count.checked_sub(1) {
            None => true,
            Some(steps) => {
                span.step > 0 && steps.saturating_mul(span.step).saturating_add(span.start) < length
            }
        };
        self.spans.len() == shape.len() && self.spans.iter().zip(shape).all(fits)
    }

    pub(crate) fn shape(&self) -> Vec<u64> {
        self.spans[self.indexed..]
            .iter()
            .map(|span| span.count)
            .collect()
    }

    /// Fixes the leading axes of a whole slab; `None` if an index is out of range.
    pub(crate) fn indexed(mut self, indices: &[u64]) -> Option<Self> {
        for (span, &start) in self.spans.iter_mut().zip(indices) {
            *span = (start < span.count).then_some(Span {
                start,
                count: 1,
                step: 1,
            })?;
        }
        self.indexed = indices.len();
        Some(self)
    }
}

/// The distance in bytes between neighbours on each axis of an array that is stored in row-major order.
pub fn strides(shape: &[u64], element_size: u64) -> Vec<u64> {
    let mut strides = vec![element_size; shape.len()];
    for axis in (1..shape.len()).rev() {
        strides[axis - 1] = strides[axis].saturating_mul(shape[axis]);
    }
    strides
}

#[cfg(test)]
mod tests {
    use super::*;

    fn positions(slab: &Slab) -> Vec<Vec<u64>> {
        slab.spans.iter().fold(vec![vec![]], |outer, span| {
            let indices = || (0..span.count).map(|index| span.start + index * span.step);
            outer
                .iter()
                .flat_map(|head| indices().map(move |index| [&head[..], &[index]].concat()))
                .collect()
        })
    }

    #[test]
    fn blocks_cover_a_slab_in_order() {
        let span = |start, count, step| Span { start, count, step };
        for slab in [
            Slab::whole(&[]),
            Slab::whole(&[3, 0]),
            Slab::new(vec![span(1, 3, 2), span(0, 4, 1), span(2, 5, 3)]),
        ] {
            for most in 1..70 {
                assert!(slab.blocks(most).all(|block| block.element_count() <= most));
                assert_eq!(
                    slab.blocks(most)
                        .flat_map(|block| positions(&block))
                        .collect::<Vec<_>>(),
                    positions(&slab)
                );
            }
        }
    }
}
