//! An open dataset, and the part of it that is wanted.

use h5q_core::data::{Slab, Span, Values};
use h5q_core::{Fault, Subject, Value};

use super::error::ArrayError;
use super::slice::{self, Axis};

/// A slice of a dataset, which can be read a block at a time.
pub struct Selection<'a> {
    object: &'a Subject<'a>,
    values: Values<'a>,
    axes: Vec<Axis>,
}

impl<'a> Selection<'a> {
    /// The part of a dataset that a slice picks, as in NumPy: `0:10,::2`, or `...` for all.
    pub fn new(object: &'a Subject<'a>, slice: &str) -> Result<Self, ArrayError> {
        let values = object
            .values()
            .ok_or(ArrayError::NoDataset(object.kind()))?;
        Ok(Self {
            object,
            axes: slice::parse(slice, values.shape())?,
            values,
        })
    }

    /// The dataset.
    pub fn object(&self) -> &'a Subject<'a> {
        self.object
    }

    /// All of the dataset's values.
    pub fn values(&self) -> &Values<'a> {
        &self.values
    }

    /// What is taken on each axis of the dataset.
    pub fn axes(&self) -> &[Axis] {
        &self.axes
    }

    /// The shape of the result.
    pub fn shape(&self) -> Vec<u64> {
        self.axes
            .iter()
            .filter(|axis| !axis.is_dropped)
            .map(Axis::count)
            .collect()
    }

    /// The result's elements in row-major order, a block at a time.
    pub fn blocks(&self) -> impl Iterator<Item = Result<Vec<Value<'static>>, Fault>> {
        self.slabs().map(|slab| {
            let mut elements = Vec::new();
            for block in self.values.blocks(&slab) {
                elements.extend(block?.into_values());
            }
            self.reverse(&slab, &mut elements);
            Ok(elements)
        })
    }

    /// As [`blocks`](Self::blocks), but the stored bytes.
    pub(crate) fn byte_blocks(&self) -> impl Iterator<Item = Result<Vec<u8>, Fault>> {
        self.slabs().map(|slab| {
            let mut bytes = self.values.stored_bytes(&slab)?;
            self.reverse(&slab, &mut bytes);
            Ok(bytes)
        })
    }

    /// Cuts the result into blocks, and gives the part of the dataset that each comes from.
    fn slabs(&self) -> impl Iterator<Item = Slab> {
        /// An element takes far more room as a value than as stored.
        const MOST: u64 = 1 << 20;
        let lengths: Vec<u64> = self.axes.iter().map(Axis::count).collect();
        Slab::whole(&lengths)
            .blocks(self.values.stored().block_length().min(MOST))
            .map(|block| {
                let source = |(part, axis): (&Span, &Axis)| {
                    let start = axis
                        .index(part.start)
                        .min(axis.index(part.start + part.count - 1));
                    Span {
                        start,
                        count: part.count,
                        step: axis.span.step,
                    }
                };
                Slab::new(block.spans().iter().zip(&self.axes).map(source).collect())
            })
    }

    fn reverse<T>(&self, slab: &Slab, items: &mut [T]) {
        let mut length = items.len();
        for (span, axis) in slab.spans().iter().zip(&self.axes) {
            let inner = length / span.count as usize;
            if axis.is_reversed && inner > 0 {
                items.chunks_mut(length).for_each(<[T]>::reverse);
                items.chunks_mut(inner).for_each(<[T]>::reverse);
            }
            length = inner;
        }
    }
}
