//! What one chunk and one slab have in common.

use h5q_core::data::{Slab, Span};

use super::grid::Grid;
use crate::array::fill_with;

/// An uncompressed chunk is read in place if the runs that are wanted of it have this length.
const SHORTEST_DIRECT_RUN: usize = 16 << 10;

/// Stretches of bytes that are unbroken both in a chunk and in a slab's buffer.
pub struct Runs {
    /// Where the first one starts in the chunk, and in the buffer.
    from: usize,
    to: usize,
    length: usize,
    /// The axes along which there are more, the outermost first.
    axes: Vec<Axis>,
}

/// How many steps to take along an axis, and how many bytes one step is on either side.
struct Axis {
    count: usize,
    from: usize,
    to: usize,
}

impl Runs {
    /// What a chunk and a slab have in common.
    pub fn new(grid: &Grid, element_size: usize, number: u64, slab: &Slab) -> Self {
        let mut runs = Self {
            from: 0,
            to: 0,
            length: element_size,
            axes: Vec::new(),
        };
        let (mut chunk_stride, mut out_stride) = (element_size, element_size);
        let origin = grid.origin(number);
        for ((&Span { start, count, step }, &origin), &length) in
            slab.spans().iter().zip(&origin).zip(grid.chunk()).rev()
        {
            let index_at = |position: u64| position.saturating_sub(start).div_ceil(step).min(count);
            let first = index_at(origin);
            let axis = Axis {
                count: (index_at(origin.saturating_add(length)) - first) as usize,
                from: step.min(length) as usize * chunk_stride,
                to: out_stride,
            };
            runs.from += (start + first * step - origin) as usize * chunk_stride;
            runs.to += first as usize * out_stride;
            if runs.axes.is_empty() && axis.from == runs.length && axis.to == runs.length {
                runs.length *= axis.count;
            } else if axis.count > 1 {
                runs.axes.insert(0, axis);
            }
            chunk_stride *= length as usize;
            out_stride *= count as usize;
        }
        runs
    }

    /// The bytes in each run.
    #[inline]
    pub fn length(&self) -> usize {
        self.length
    }

    /// Whether it pays to read the runs of an uncompressed chunk one by one, straight into the buffer.
    #[inline]
    pub fn are_worth_reading_in_place(&self, chunk_bytes: usize) -> bool {
        self.length >= SHORTEST_DIRECT_RUN || self.length == chunk_bytes
    }

    /// The bytes in all runs together.
    pub(super) fn total_length(&self) -> usize {
        self.axes
            .iter()
            .fold(self.length, |length, axis| length * axis.count)
    }

    /// Copies each run from a decoded chunk.
    #[inline]
    pub fn copy(&self, chunk: &[u8], out: &mut [u8]) {
        let length = self.length;
        let Ok(()) = self.try_for_each::<std::convert::Infallible>(|from, to| {
            out[to..][..length].copy_from_slice(&chunk[from..][..length]);
            Ok(())
        });
    }

    /// Fills each run in a zeroed buffer with copies of one element.
    pub fn fill(&self, element: &[u8], out: &mut [u8]) {
        let Ok(()) = self.try_for_each::<std::convert::Infallible>(|_, to| {
            fill_with(element, &mut out[to..][..self.length]);
            Ok(())
        });
    }

    /// Calls `visit` with where each run starts in the chunk, and in the buffer.
    ///
    /// # Errors
    ///
    /// The first error of `visit`.
    pub fn try_for_each<E>(
        &self,
        mut visit: impl FnMut(usize, usize) -> Result<(), E>,
    ) -> Result<(), E> {
        fn along<E>(
            axes: &[Axis],
            from: usize,
            to: usize,
            visit: &mut impl FnMut(usize, usize) -> Result<(), E>,
        ) -> Result<(), E> {
            match axes {
                [] => visit(from, to),
                [last] => (0..last.count)
                    .try_for_each(|step| visit(from + step * last.from, to + step * last.to)),
                [axis, inner @ ..] => (0..axis.count).try_for_each(|step| {
                    along(inner, from + step * axis.from, to + step * axis.to, visit)
                }),
            }
        }
        along(&self.axes, self.from, self.to, &mut visit)
    }
}
